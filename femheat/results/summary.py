"""A solution's results as tables, for the terminal and for HTML."""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

from femheat.model.model import Model
from femheat.results.estimate import Estimate, figures
from femheat.results.record import Record, flattened

_MOST_TIMES = 12
_PRETTY = {"degC": "°C", "degF": "°F", "W/(m^2 K)": "W/(m² K)"}


@dataclass(frozen=True)
class Table:
    """Text in rows. The first column holds names."""

    heading: list[str]
    rows: list[list[str]]


def pretty_unit(unit: str) -> str:
    """A unit as it is printed."""
    return _PRETTY.get(unit, unit)


def tables(results: Record, model: Model, every_time: bool = False) -> list[Table]:
    """The results in groups. A long transient is thinned, unless `every_time`."""
    degrees = pretty_unit(model.temperature_unit)
    if model.transient is None:
        found = list(_state_tables(results, degrees))
    else:
        found = list(_history_tables(results, degrees, every_time))
    found += _whole_run_tables(results)
    return [table for table in found if table.rows]


def status(results: Record, model: Model) -> str:
    """One line on how far the results can be trusted."""
    if model.solve.fixed:
        outcome = "Solved once on a fixed mesh, with no error estimate"
    else:
        verdict = "Converged to" if results.converged else "NOT converged to"
        outcome = f"{verdict} a tolerance of {model.solve.tolerance:g}"
    balance = f"{results.imbalance:.0e}" if results.imbalance else "0"
    return f"{outcome}: {results.unknowns:,} unknowns, relative heat imbalance {balance}."


def _cell(estimate: Estimate) -> str:
    return figures(estimate.value, estimate.error)


def _heat_rates(results: Record) -> dict[str, Estimate]:
    generated = {"(generated)": results.generation} if np.any(results.generation.value) else {}
    return dict(results.heat_rates) | generated


def _temperatures(results: Record) -> dict[str, Estimate]:
    named = {"lowest": results.temperature.min, "highest": results.temperature.max}
    named |= {f"probe {name}": estimate for name, estimate in results.probes.items()}
    return named | {f"fluid {name}": estimate for name, estimate in results.fluids.items()}


def _state_tables(results: Record, degrees: str) -> Iterator[Table]:
    areas = {name: f"{surface.area:.6g}" for name, surface in results.surfaces.items()}
    yield Table(
        ["boundary", "heat in (W)", "area (m²)"],
        [[name, _cell(rate), areas.get(name, "")] for name, rate in _heat_rates(results).items()],
    )
    yield Table(
        ["temperature", degrees], [[n, _cell(e)] for n, e in _temperatures(results).items()]
    )
    yield Table(
        ["surface", *(f"{which} ({degrees})" for which in ("mean", "lowest", "highest"))],
        [[name, *map(_cell, (s.mean, s.min, s.max))] for name, s in results.surfaces.items()],
    )
    rows = []
    for name, face in results.interfaces.items():
        rows.append([name, _cell(face.heat_rate), _cell(face.mean)])
        rows += [
            [f"  side of {side}", "", _cell(mean)] for side, mean in face.get("sides", {}).items()
        ]
    yield Table(["interface", "heat across (W)", f"mean ({degrees})"], rows)
    yield Table(["fin", "ratio"], [[n.replace("_", " "), _cell(e)] for n, e in results.fin.items()])


def _history_tables(results: Record, degrees: str, every_time: bool) -> Iterator[Table]:
    count = len(results.times)
    shown = np.unique(
        np.linspace(0, count - 1, count if every_time else _MOST_TIMES).round()
    ).astype(int)
    means = {f"mean of {name}": surface.mean for name, surface in results.surfaces.items()}
    rates = {f"into {name}": e for name, e in _heat_rates(results).items() if np.any(e.value)}
    for unit, group in ((degrees, _temperatures(results)), ("W", rates), (degrees, means)):
        names = list(group)
        for start in range(0, len(names), 3):
            part = names[start : start + 3]
            yield Table(
                ["time (s)" if len(shown) == count else f"time (s), {len(shown)} of {count}"]
                + [f"{name} ({unit})" for name in part],
                [
                    [f"{results.times[i]:g}", *(_cell(group[name][i]) for name in part)]
                    for i in shown
                ],
            )


def _whole_run_tables(results: Record) -> Iterator[Table]:
    def last(value: Any) -> str:
        return f"{np.ravel(value)[-1]:.3g}"

    energies = flattened(results.get("energy", {}))
    yield Table(
        ["energy over the run", "J"],
        [[path.replace("supplied.", "into "), _cell(e)] for path, e in energies if e.value != 0],
    )
    for name, air in results.get("air", {}).items():
        rows = [
            ["h", f"{last(air.h)} W/(m² K)"],
            ["h of radiation", f"{last(air.h_radiation)} W/(m² K)"],
        ]
        named = enumerate(air.correlation.replace(", with", "\nwith").split("\n"))
        yield Table(
            [f"air on {name}", "value"],
            rows + [["" if i else "correlation", text] for i, text in named],
        )
    bridge = results.get("thermal_bridge", {})
    rows = [
        [path.replace("_", " "), _cell(e), pretty_unit(e.unit)] for path, e in flattened(bridge)
    ]
    if bridge:
        rows.append(["coldest point", "({:.5g}, {:.5g})".format(*bridge.coldest_point), ""])
    yield Table(["thermal bridge", "value", "unit"], rows)


def aligned(table: Table) -> str:
    """A table as plain text."""
    widths = [max(map(len, column)) for column in zip(table.heading, *table.rows, strict=True)]
    lines = [table.heading, ["-" * width for width in widths], *table.rows]
    return "\n".join("   ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def as_text(results: Record, model: Model, with_warnings: bool = True) -> str:
    """All tables as plain text."""
    title = "".join(filter(str.isprintable, model.title))
    warnings = [f"Warning: {text}" for text in results.warnings if with_warnings]
    parts = [
        title,
        *map(aligned, tables(results, model)),
        "\n".join([status(results, model), *warnings]),
    ]
    return "\n\n".join(filter(None, parts))


def as_html(results: Record, model: Model) -> str:
    """All tables as a fragment of HTML."""

    def row(cells: list[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    def whole(table: Table) -> str:
        body = "".join(row(cells, "td") for cells in table.rows)
        return f"<table>{row(table.heading, 'th')}{body}</table>"

    parts = map(whole, tables(results, model))
    notes = [status(results, model), *(f"Warning: {text}" for text in results.warnings)]
    return "\n".join([*parts, *(f"<p>{escape(note)}</p>" for note in notes)])
