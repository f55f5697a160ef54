"""A solution's results as tables, for the terminal and for HTML."""

from collections.abc import Callable, Iterator
from html import escape
from typing import Any

import numpy as np

from femheat.output.building import bridge_table, cavity_table
from femheat.output.clock import clock_for
from femheat.results.estimate import Estimate, figures
from femheat.results.record import flattened
from femheat.results.results import Results
from femheat.results.text import Table, aligned, pretty_unit, printable

_MOST_TIMES = 12


def tables(results: Results, every_time: bool = False) -> list[Table]:
    """The results in groups. A long transient is thinned, unless `every_time`."""
    degrees = pretty_unit(results.model.temperature_unit)
    if results.model.transient is None:
        found = list(_state_tables(results, degrees))
    else:
        found = list(_history_tables(results, degrees, every_time))
        found.append(_peak_table(results, degrees))
    found += _whole_run_tables(results)
    return [table for table in found if table.rows]


def status(results: Results) -> str:
    """One line on how far the results can be trusted."""
    if results.model.solve.fixed:
        outcome = "Solved once on a fixed mesh, with no error estimate"
    else:
        verdict = "Converged to" if results.record.converged else "NOT converged to"
        outcome = f"{verdict} a tolerance of {results.model.solve.tolerance:g}"
    balance = f"{results.record.imbalance:.0e}" if results.record.imbalance else "0"
    return f"{outcome}: {results.record.unknowns:,} unknowns, relative heat imbalance {balance}."


def rounding(results: Results) -> Callable[[Estimate], str]:
    """What writes a solution's estimates for people, with the digits that its tolerance asks."""
    model = results.model
    joules = [
        abs(estimate.value or 0) for _, estimate in flattened(results.record.get("energy", {}))
    ]
    allowed = {"J": model.solve.tolerance * max(joules, default=0), **results.allowed_errors}

    def cell(estimate: Estimate) -> str:
        of_itself = model.solve.tolerance * abs(estimate.value or 0)
        return figures(estimate.value, estimate.error, allowed.get(estimate.unit, of_itself))

    return cell


def _heat_rates(results: Results) -> dict[str, Estimate]:
    generated = (
        {"(generated)": results.record.generation}
        if np.any(results.record.generation.value)
        else {}
    )
    return dict(results.record.heat_rates) | generated


def _temperatures(results: Results) -> dict[str, Estimate]:
    named = {"lowest": results.record.temperature.min, "highest": results.record.temperature.max}
    named |= {f"probe {name}": estimate for name, estimate in results.record.probes.items()}
    return named | {f"fluid {name}": estimate for name, estimate in results.record.fluids.items()}


def _state_tables(results: Results, degrees: str) -> Iterator[Table]:
    cell = rounding(results)
    areas = {name: f"{surface.area:.6g}" for name, surface in results.record.surfaces.items()}
    yield Table(
        ["boundary", "heat in (W)", "area (m²)"],
        [[name, cell(rate), areas.get(name, "")] for name, rate in _heat_rates(results).items()],
    )
    yield Table(["temperature", degrees], [[n, cell(e)] for n, e in _temperatures(results).items()])
    yield Table(
        ["surface", *(f"{which} ({degrees})" for which in ("mean", "lowest", "highest"))],
        [[name, *map(cell, (s.mean, s.min, s.max))] for name, s in results.record.surfaces.items()],
    )
    rows = []
    for name, face in results.record.interfaces.items():
        rows.append([name, cell(face.heat_rate), cell(face.mean)])
        rows += [
            [f"  side of {side}", "", cell(mean)] for side, mean in face.get("sides", {}).items()
        ]
    yield Table(["interface", "heat across (W)", f"mean ({degrees})"], rows)
    yield Table(
        ["fin", "ratio"], [[n.replace("_", " "), cell(e)] for n, e in results.record.fin.items()]
    )


def _history_tables(results: Results, degrees: str, every_time: bool) -> Iterator[Table]:
    times = np.asarray(results.record.times)
    count, cell, clock = len(times), rounding(results), clock_for(results.model, times, exact=True)
    shown = np.unique(
        np.linspace(0, count - 1, count if every_time else _MOST_TIMES).round()
    ).astype(int)
    means = {f"mean of {name}": surface.mean for name, surface in results.record.surfaces.items()}
    for name, face in results.record.interfaces.items():
        sides = {f"{name}, side of {side}": mean for side, mean in face.get("sides", {}).items()}
        means |= sides or {f"mean of {name}": face.mean}
    rates = {f"into {name}": rate for name, rate in results.record.heat_rates.items()}
    rates = {
        n: e
        for n, e in (rates | {"generated": results.record.generation}).items()
        if np.any(e.value)
    }
    melted = results.record.get("liquid_fraction", {})
    liquid = {f"liquid in {name}": fraction for name, fraction in melted.items()}
    groups = (degrees, _temperatures(results)), ("W", rates), ("0 to 1", liquid), (degrees, means)
    for unit, group in groups:
        names = list(group)
        for start in range(0, len(names), 3):
            part = names[start : start + 3]
            yield Table(
                [clock.label if len(shown) == count else f"{clock.label}, {len(shown)} of {count}"]
                + [f"{name} ({unit})" for name in part],
                [[clock.text(times[i]), *(cell(group[name][i]) for name in part)] for i in shown],
            )


def _whole(results: Results) -> str:
    transient = results.model.transient
    return "over a cycle" if transient and transient.period else "over the run"


def _peak_table(results: Results, degrees: str) -> Table:
    peaks, cell = results.whole_run.peaks, rounding(results)
    clock = clock_for(results.model, results.whole_run.times)
    body = {word: peaks.temperature.min[word] for word in ("lowest", "lowest_at")}
    named = {f"the body ({degrees})": {**peaks.temperature.max, **body}}
    for group, word in (("probes", "probe"), ("fluids", "fluid")):
        named |= {f"{word} {name} ({degrees})": one for name, one in peaks.get(group, {}).items()}
    for name, one in peaks.heat_rates.items():
        if one.lowest.value != 0 or one.highest.value != 0:
            named[f"into {name} (W)"] = one
    rows = [
        [
            name,
            *(
                t
                for w in ("lowest", "highest")
                for t in (cell(one[w]), clock.text(one[f"{w}_at"], True))
            ),
        ]
        for name, one in named.items()
    ]
    return Table([_whole(results), "lowest", clock.label, "highest", clock.label], rows)


def _whole_run_tables(results: Results) -> Iterator[Table]:
    def last(value: Any) -> str:
        return f"{np.ravel(value)[-1]:.3g}"

    energies, cell = flattened(results.record.get("energy", {})), rounding(results)
    yield Table(
        [f"energy {_whole(results)}", "J"],
        [[path.replace("supplied.", "into "), cell(e)] for path, e in energies if e.value != 0],
    )
    wall = flattened(results.record.get("periodic", {}))
    rows = [
        [path.replace("_", " ").replace(".", ", "), cell(e), pretty_unit(e.unit)]
        for path, e in wall
    ]
    yield Table(["the wall, by ISO 13786", "value", "unit"], rows)
    for name, air in results.record.get("air", {}).items():
        rows = [
            ["h", f"{last(air.h)} W/(m² K)"],
            ["h of radiation", f"{last(air.h_radiation)} W/(m² K)"],
        ]
        named = enumerate(air.correlation.replace(", with", "\nwith").split("\n"))
        yield Table(
            [f"air on {name}", "value"],
            rows + [["" if i else "correlation", text] for i, text in named],
        )
    yield cavity_table(results)
    yield bridge_table(results, cell)


def as_text(results: Results, with_warnings: bool = True) -> str:
    """All tables as plain text."""
    title = printable(results.model.title)
    warnings = [f"Warning: {text}" for text in results.record.warnings if with_warnings]
    parts = [
        title,
        *map(aligned, tables(results)),
        "\n".join([status(results), *warnings]),
    ]
    return "\n\n".join(filter(None, parts))


def as_html(results: Results) -> str:
    """All tables as a fragment of HTML."""

    def row(cells: list[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    def whole(table: Table) -> str:
        body = "".join(row(cells, "td") for cells in table.rows)
        return f"<table>{row(table.heading, 'th')}{body}</table>"

    parts = map(whole, tables(results))
    notes = [status(results), *(f"Warning: {text}" for text in results.record.warnings)]
    return "\n".join([*parts, *(f"<p>{escape(note)}</p>" for note in notes)])
