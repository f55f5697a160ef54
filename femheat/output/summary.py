"""A solution's results as tables, for the terminal and for HTML."""

from collections.abc import Callable, Iterator
from html import escape
from typing import Any

import numpy as np

from femheat.text import units
from femheat.model.model import bare_units
from femheat.results.bridge import Bridge
from femheat.results.estimate import Estimate, figures
from femheat.results.record import flattened
from femheat.results.solution import Solution, answer_of
from femheat.results.text import Table, aligned, pretty_unit, printable

_MOST_TIMES = 12


def tables(solution: Solution, every_time: bool = False) -> list[Table]:
    """The results in groups. A long transient is thinned, unless `every_time`."""
    degrees = pretty_unit(solution.model.temperature_unit)
    if solution.model.transient is None:
        found = list(_state_tables(solution, degrees))
    else:
        found = list(_history_tables(solution, degrees, every_time))
    found += _whole_run_tables(solution)
    return [table for table in found if table.rows]


def status(solution: Solution) -> str:
    """One line on how far the results can be trusted."""
    if solution.model.solve.fixed:
        outcome = "Solved once on a fixed mesh, with no error estimate"
    else:
        verdict = "Converged to" if solution.converged else "NOT converged to"
        outcome = f"{verdict} a tolerance of {solution.model.solve.tolerance:g}"
    balance = f"{solution.imbalance:.0e}" if solution.imbalance else "0"
    return f"{outcome}: {solution.unknowns:,} unknowns, relative heat imbalance {balance}."


def rounding(solution: Solution) -> Callable[[Estimate], str]:
    """What writes a solution's estimates for people, with the digits that its tolerance asks."""
    answer, model = answer_of(solution), solution.model
    joules = [abs(estimate.value or 0) for _, estimate in flattened(solution.energy)]
    allowed = {"J": model.solve.tolerance * max(joules, default=0)}
    if answer.allowed is not None:
        is_heat, degree = answer.outputs.is_heat, bare_units(model).conversion(units.TEMPERATURE)[0]
        allowed["W"] = answer.allowed[..., is_heat].min()
        allowed[model.temperature_unit] = answer.allowed[..., ~is_heat].min() / degree

    def cell(estimate: Estimate) -> str:
        of_itself = model.solve.tolerance * abs(estimate.value or 0)
        return figures(estimate.value, estimate.error, allowed.get(estimate.unit, of_itself))

    return cell


def _heat_rates(solution: Solution) -> dict[str, Estimate]:
    generated = {"(generated)": solution.generation} if np.any(solution.generation.value) else {}
    return dict(solution.heat_rates) | generated


def _temperatures(solution: Solution) -> dict[str, Estimate]:
    named = {"lowest": solution.temperature.min, "highest": solution.temperature.max}
    named |= {f"probe {name}": estimate for name, estimate in solution.probes.items()}
    return named | {f"fluid {name}": estimate for name, estimate in solution.fluids.items()}


def _state_tables(solution: Solution, degrees: str) -> Iterator[Table]:
    cell = rounding(solution)
    areas = {name: f"{surface.area:.6g}" for name, surface in solution.surfaces.items()}
    yield Table(
        ["boundary", "heat in (W)", "area (m²)"],
        [[name, cell(rate), areas.get(name, "")] for name, rate in _heat_rates(solution).items()],
    )
    yield Table(
        ["temperature", degrees], [[n, cell(e)] for n, e in _temperatures(solution).items()]
    )
    yield Table(
        ["surface", *(f"{which} ({degrees})" for which in ("mean", "lowest", "highest"))],
        [[name, *map(cell, (s.mean, s.min, s.max))] for name, s in solution.surfaces.items()],
    )
    rows = []
    for name, face in solution.interfaces.items():
        rows.append([name, cell(face.heat_rate), cell(face.mean)])
        rows += [
            [f"  side of {side}", "", cell(mean)] for side, mean in face.get("sides", {}).items()
        ]
    yield Table(["interface", "heat across (W)", f"mean ({degrees})"], rows)
    yield Table(["fin", "ratio"], [[n.replace("_", " "), cell(e)] for n, e in solution.fin.items()])


def _history_tables(solution: Solution, degrees: str, every_time: bool) -> Iterator[Table]:
    times = np.asarray(solution.times)
    count, cell = len(times), rounding(solution)
    shown = np.unique(
        np.linspace(0, count - 1, count if every_time else _MOST_TIMES).round()
    ).astype(int)
    means = {f"mean of {name}": surface.mean for name, surface in solution.surfaces.items()}
    for name, face in solution.interfaces.items():
        sides = {f"{name}, side of {side}": mean for side, mean in face.get("sides", {}).items()}
        means |= sides or {f"mean of {name}": face.mean}
    rates = {f"into {name}": rate for name, rate in solution.heat_rates.items()}
    rates = {
        n: e for n, e in (rates | {"generated": solution.generation}).items() if np.any(e.value)
    }
    for unit, group in ((degrees, _temperatures(solution)), ("W", rates), (degrees, means)):
        names = list(group)
        for start in range(0, len(names), 3):
            part = names[start : start + 3]
            yield Table(
                ["time (s)" if len(shown) == count else f"time (s), {len(shown)} of {count}"]
                + [f"{name} ({unit})" for name in part],
                [[f"{times[i]:g}", *(cell(group[name][i]) for name in part)] for i in shown],
            )


def _whole_run_tables(solution: Solution) -> Iterator[Table]:
    def last(value: Any) -> str:
        return f"{np.ravel(value)[-1]:.3g}"

    energies, cell = flattened(solution.energy), rounding(solution)
    yield Table(
        ["energy over the run", "J"],
        [[path.replace("supplied.", "into "), cell(e)] for path, e in energies if e.value != 0],
    )
    for name, air in solution.air.items():
        rows = [
            ["h", f"{last(air.h)} W/(m² K)"],
            ["h of radiation", f"{last(air.h_radiation)} W/(m² K)"],
        ]
        named = enumerate(air.correlation.replace(", with", "\nwith").split("\n"))
        yield Table(
            [f"air on {name}", "value"],
            rows + [["" if i else "correlation", text] for i, text in named],
        )
    bridge = solution.thermal_bridge
    rows = [[path.replace("_", " "), cell(e), pretty_unit(e.unit)] for path, e in flattened(bridge)]
    if bridge:
        model = solution.model
        length = bare_units(model).bare(Bridge(model).length(answer_of(solution)), units.LENGTH)
        rows += [
            ["coldest point", "({:.5g}, {:.5g})".format(*bridge.coldest_point), model.length_unit],
            ["length for the u value", f"{length:.6g}", model.length_unit],
        ]
    yield Table(["thermal bridge", "value", "unit"], rows)


def as_text(solution: Solution, with_warnings: bool = True) -> str:
    """All tables as plain text."""
    title = printable(solution.model.title)
    warnings = [f"Warning: {text}" for text in solution.warnings if with_warnings]
    parts = [
        title,
        *map(aligned, tables(solution)),
        "\n".join([status(solution), *warnings]),
    ]
    return "\n\n".join(filter(None, parts))


def as_html(solution: Solution) -> str:
    """All tables as a fragment of HTML."""

    def row(cells: list[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    def whole(table: Table) -> str:
        body = "".join(row(cells, "td") for cells in table.rows)
        return f"<table>{row(table.heading, 'th')}{body}</table>"

    parts = map(whole, tables(solution))
    notes = [status(solution), *(f"Warning: {text}" for text in solution.warnings)]
    return "\n".join([*parts, *(f"<p>{escape(note)}</p>" for note in notes)])
