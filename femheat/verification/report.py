"""What `verify` finds, as data and as tables."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from itertools import groupby
from typing import Any

from femheat.results.record import RESULT_FORMAT
from femheat.results.text import ShownAsText, Table, aligned, pretty_unit
from femheat.verification.checks import RATE_SLACK, Check, Rate
from femheat.version import __version__


@dataclass
class Group:
    """Checks of one kind, and the cases that gave no result, each with its reason."""

    title: str
    checks: list[Check | Rate] = field(default_factory=list)
    unsolved: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, repr=False)
class Verification(ShownAsText):
    """The outcome of `verify`. It prints as tables."""

    groups: list[Group]

    @property
    def checks(self) -> list[Check | Rate]:
        """Every comparison: `case`, `quantity`, `reference`, `result`, `error` and `passed`."""
        return [check for group in self.groups for check in group.checks]

    @property
    def failures(self) -> list[str]:
        """A line for each check that failed, and for each case that could not be solved."""
        lines = [_failure(check) for check in self.checks if not check.passed]
        return lines + [f"{case}: {why}" for g in self.groups for case, why in g.unsolved.items()]

    @property
    def passed(self) -> bool:
        """Whether every case was solved and every check holds."""
        return not self.failures

    def to_dict(self) -> dict[str, Any]:
        """The outcome as `femheat verify --json` prints it."""
        return {
            "format": RESULT_FORMAT,
            "version": __version__,
            "passed": self.passed,
            "failures": self.failures,
            "checks": [_entry(group, check) for group in self.groups for check in group.checks],
        }

    def to_markdown(self) -> str:
        """The tables in Markdown."""
        return self._written(lambda title, table: f"### {title}\n\n{_markdown(table)}")

    def __str__(self) -> str:
        return self._written(lambda title, table: f"{title}\n\n{aligned(table)}")

    def _written(self, write: Callable[[str, Table], str]) -> str:
        parts = [write(group.title, _table(group.checks)) for group in self.groups if group.checks]
        if self.passed:
            return "\n\n".join([*parts, f"All {len(self.checks)} checks pass."])
        return "\n\n".join([*parts, "FAILED:", "\n".join(f"- {line}" for line in self.failures)])


def _entry(group: Group, check: Check | Rate) -> dict[str, Any]:
    slack = {"allowance": RATE_SLACK} if isinstance(check, Rate) else {}
    entry = {"group": group.title, **asdict(check), **slack, "error": check.error}
    lost = [key for key, x in entry.items() if isinstance(x, float) and not math.isfinite(x)]
    return entry | dict.fromkeys(lost) | {"passed": check.passed}


def _failure(check: Check | Rate) -> str:
    if isinstance(check, Rate):
        found = f"falls at a rate of {check.result:.2f} with elements of order {check.order}"
        return f"{check.case}: {check.quantity} {found}, not {check.reference:g}."
    found = f"is off by {check.error:.2g}, and {check.bar + check.allowance:.2g} is allowed"
    return f"{check.case}: {check.quantity} {found}."


def _verdict(passed: bool) -> str:
    return "pass" if passed else "FAIL"


def _table(checks: list[Check | Rate]) -> Table:
    rates = [check for check in checks if isinstance(check, Rate)]
    if not rates:
        return _values([check for check in checks if isinstance(check, Check)])
    if len({rate.order for rate in rates}) > 1:
        return _rates_by_order(rates)
    return Table(
        ["case", "error of", "theory", "observed", "verdict"],
        [
            [r.case, r.quantity, f"{r.reference:g}", f"{r.result:.2f}", _verdict(r.passed)]
            for r in rates
        ],
    )


def _values(checks: list[Check]) -> Table:
    rows = [
        [
            *(check.case, check.quantity, pretty_unit(check.unit)),
            *(f"{value:.9g}" for value in (check.reference, check.result)),
            *(f"{error:.1e}" for error in (check.error, check.bar, check.allowance)),
            _verdict(check.passed),
        ]
        for check in checks
    ]
    numbers = ["reference", "result", "true error", "bar", "allowance"]
    return Table(["case", "quantity", "unit", *numbers, "verdict"], rows)


def _rates_by_order(rates: list[Rate]) -> Table:
    """A row for each case and norm, with a column for each order of element."""
    rows = []
    for case, found in groupby(rates, lambda rate: rate.case):
        by_norm: dict[str, list[Rate]] = {}
        for rate in found:
            by_norm.setdefault(rate.quantity, []).append(rate)
        for norm, row in by_norm.items():
            theory = f"p + {excess:g}" if (excess := row[0].reference - row[0].order) else "p"
            observed = [f"{rate.result:.2f}" for rate in row]
            rows.append([case, norm, theory, *observed, _verdict(all(r.passed for r in row))])
    orders = [f"p = {order}" for order in sorted({rate.order for rate in rates})]
    return Table(["case", "norm", "theory", *orders, "verdict"], rows)


def _markdown(table: Table) -> str:
    lines = [table.heading, ["---"] * len(table.heading), *table.rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
