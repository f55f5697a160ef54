"""What `uncertainty` gives, as numbers, tables and a chart."""

import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.errors import InputError, suggest
from femheat.files import PathLike
from femheat.output.cells import rounding
from femheat.output.pictures.charts import finish, new_figure, plain_label
from femheat.output.words import input_words, result_words
from femheat.results.record import Record, plain
from femheat.results.text import ShownAsText, Table, aligned
from femheat.solution import Solution, largest_heat_rate, results_of

_LEAST_SHARE = 0.05  # that a table names
_MOST_NAMED = 3


@dataclass(frozen=True, repr=False)
class Uncertainty(ShownAsText):
    """What `uncertainty` gives. `solution` is the model solved at its stated values.

    `spread` maps each result's path to its `mean`, `standard_deviation`, 95 % `interval` and the
    inputs' `shares` of its variance, with their `sampling_error` and the samples' largest numerical
    `error`. `chances` maps the path of each limit to the chance of being `above` and `below` it.
    In a transient, each number is an array over the times.
    """

    spread: Record
    chances: Record
    samples: int
    seed: int
    solution: Solution
    converged: bool
    warnings: list[str]
    _values: Mapping[str, Floats]  # by result, as (samples, times)

    def to_dict(self) -> dict[str, Any]:
        """The results as `femheat uncertainty --json` prints them."""
        return self.solution.to_dict() | {
            "converged": self.converged,
            "warnings": self.warnings,
            "samples": self.samples,
            "seed": self.seed,
            "spread": _as_json(plain(self.spread)),
            "chances": _as_json(plain(self.chances)),
        }

    def report(self, path: PathLike) -> None:
        """Write the solution's report, with each result's range beside its error bar."""
        from femheat.output.saving.report import write_report

        write_report(results_of(self.solution), path, report_section(self))

    def plot(self, path: PathLike | None = None, result: str | None = None) -> None:
        """Draw one result's range and shares: by default a limit's, or the largest heat rate."""
        result = result or next(iter(self.chances), None) or largest_heat_rate(self.solution)
        if result not in self.spread:
            raise InputError(f"there is no result {result!r}. {suggest(result, self.spread)}")
        spread, times = self.spread[result], self.solution.times
        model, display = self.solution.model, results_of(self.solution).display
        unit = f" ({display.label(spread.unit)})" * bool(spread.unit)
        label = plain_label(result_words(result) + unit)

        def shown(values: Any) -> Any:
            return display.value(np.asarray(values), spread.unit)

        figure, (left, right) = new_figure(ncols=2, figsize=(10, 4), width_ratios=[3, 2])
        if times is None:
            left.hist(shown(self._values[result][:, 0]), 40, density=True, color="tab:blue")
            left.axvspan(*shown(spread.interval), color="0.9", zorder=0, label="95 % interval")
            left.set(xlabel=label, ylabel="probability density")
        else:
            left.fill_between(times, *shown(spread.interval), color="0.85", label="95 % interval")
            left.plot(times, shown(spread.mean), label="mean")
            left.set(xlabel="time (s)", ylabel=label)
        if result in self.chances:
            line = left.axvline if times is None else left.axhline
            line(shown(self.chances[result].limit), color="tab:red", label="limit")
        left.legend()
        shares = sorted((_last(share), name) for name, share in spread.shares.items())
        names = [plain_label(input_words(model, name)) for _, name in shares]
        bars = right.barh(range(len(names)), [100 * s for s, _ in shares], tick_label=names)
        right.bar_label(bars, fmt="%.0f", padding=3)
        right.margins(x=0.12)
        right.set_xlabel("share of the variance (%)" + ", at the end" * (times is not None))
        finish(figure, path)

    def __str__(self) -> str:
        caption, tables = report_section(self)
        return "\n\n".join([textwrap.fill(caption, 100), *map(aligned, tables)])


def report_section(found: Uncertainty) -> tuple[str, list[Table]]:
    """A caption, and tables: each result's error bar beside its range, the shares, the limits."""
    times, results = found.solution.times, results_of(found.solution)
    cell, display = rounding(results), results.display
    ranges = Table(["result", "numerical bar", "95 % interval", "mean", "standard deviation"], [])
    causes = Table(["result", "largest shares of the variance"], [])
    worst = 0.0  # sampling error of an interval's end, in standard deviations
    for path, spread in found.spread.items():
        shares = sorted(((_last(s), name) for name, s in spread.shares.items()), reverse=True)
        if not shares[0][0]:
            continue
        estimate = found.solution[path] if times is None else found.solution[path][-1]
        deviation, unit = _last(spread.standard_deviation), spread.unit
        numbers = [display.value(_last(x), unit) for x in (*spread.interval, spread.mean)]
        numbers.append(display.difference(deviation, unit))
        low, high, *moments = (_rounded(number, numbers[-1]) for number in numbers)
        name = path + f" ({display.label(unit)})" * bool(unit)
        ranges.rows.append([name, cell(display.estimate(estimate)), f"{low} to {high}", *moments])
        named = [f"{name} {s:.0%}" for s, name in shares[:_MOST_NAMED] if s >= _LEAST_SHARE]
        causes.rows.append([path, ", ".join(named)])
        worst = max(worst, *(_last(end) / deviation for end in spread.sampling_error.interval))
    limits = Table(["result", "limit", "above", "below", "sampling error"], [])
    for path, one in found.chances.items():
        chances = (f"{_last(one[key]):.2%}" for key in ("above", "below", "sampling_error"))
        limit = f"{display.value(one.limit, one.unit):.4g} {display.label(one.unit)}"
        limits.rows.append([path, limit.rstrip(), *chances])
    when = "" if times is None else f" at {times[-1]:g} s"
    caption = (
        f"From {found.samples:,} samples{when}, with the seed {found.seed}. The sampling error of "
        f"an interval's end is at most {worst:.2f} standard deviations. Results that move by less "
        "than their numerical bar are left out."
    )
    return caption, [table for table in (ranges, causes, limits) if table.rows]


def _last(over_times: Any) -> float:
    return float(np.ravel(over_times)[-1])


def _rounded(number: float, deviation: float) -> str:
    """To the place of a standard deviation's third digit."""
    decimals = 2 - math.floor(math.log10(deviation))
    return f"{round(number, decimals) + 0.0:.{max(decimals, 0)}f}"


def _as_json(entry: Any) -> Any:
    """With lists for arrays, and None for what is unbounded."""
    if isinstance(entry, dict):
        return {name: _as_json(inner) for name, inner in entry.items()}
    if isinstance(entry, list | np.ndarray):
        return [_as_json(inner) for inner in entry]
    if isinstance(entry, float):
        return float(entry) if math.isfinite(entry) else None
    return entry
