"""A solution's results as tables, for the terminal and for HTML."""

from collections.abc import Iterator
from html import escape

import numpy as np

from femheat.output.building import bridge_table, cavity_table, periodic_table
from femheat.output.cells import Cells
from femheat.output.steady_tables import insulated, insulated_ends, steady_tables
from femheat.output.transient_tables import MOST_TIMES, transient_tables
from femheat.results.results import Results
from femheat.results.text import Table, aligned, printable

_FILM = "W/(m^2 K)"


def tables(results: Results, every_time: bool = False) -> list[Table]:
    """The results, with what was asked for first. A long run is thinned, unless `every_time`."""
    cell = Cells(results)
    found = [bridge_table(results, cell), periodic_table(results, cell)]
    if results.model.transient is None:
        found += steady_tables(results, cell)
    else:
        found += transient_tables(results, cell, every_time)
    found += [*_film_tables(results, cell), cavity_table(results, cell)]
    return [table for table in found if table.rows]


def notes(results: Results, every_time: bool = False) -> Iterator[str]:
    """What the heat rates refer to, what the tables leave out, and how to see that."""
    display, record = results.display, results.record
    if display.per == "area":
        area = f"{display.value(display.size, 'm^2'):.6g} {display.label('m^2')}"
        yield f"Heat is divided by the area of {display.surface}, {area}."
    if names := insulated(results):
        hint = " Add --json for their temperatures." if insulated_ends(results) else ""
        yield f"Insulated, so no heat passes: {', '.join(names)}.{hint}"
    if not every_time and (count := len(record.get("times", ()))) > MOST_TIMES:
        yield (
            f"{MOST_TIMES} of {count:,} times are shown. For all of them, add --save FILE.csv, or "
            "call history() in Python."
        )


def status(results: Results) -> str:
    """One line on how far the results can be trusted."""
    if results.model.solve.fixed:
        outcome = "Solved once on a fixed mesh, with no error estimate"
    else:
        verdict = "Converged to" if results.record.converged else "NOT converged to"
        outcome = f"{verdict} a tolerance of {results.model.solve.tolerance:g}"
    balance = f"{results.record.imbalance:.0e}" if results.record.imbalance else "0"
    return f"{outcome}: {results.record.unknowns:,} unknowns, relative heat imbalance {balance}."


def _film_tables(results: Results, cell: Cells) -> Iterator[Table]:
    """The heat transfer coefficients that correlations gave, at the last time."""

    def film(values: float | list[float]) -> str:
        return f"{cell.number(np.ravel(values)[-1], _FILM, 3)} {cell.display.label(_FILM)}"

    for name, air in results.record.get("air", {}).items():
        rows = [["h", film(air.h)], ["h of radiation", film(air.h_radiation)]]
        lines = air.correlation.replace(", with", "\nwith").split("\n")
        rows += [["" if number else "correlation", line] for number, line in enumerate(lines)]
        yield Table([f"air on {name}", "value"], rows)
    for name, flow in results.record.get("flows", {}).items():
        rows = [["h", film(flow.h)], ["Re", f"{flow.reynolds:,.0f}"], ["Pr", f"{flow.prandtl:.3g}"]]
        yield Table([f"flow of {name}", "value"], [*rows, ["correlation", flow.correlation]])


def as_text(results: Results, with_warnings: bool = True) -> str:
    """All tables as plain text."""
    title = printable(results.model.title)
    warnings = [f"Warning: {text}" for text in results.record.warnings if with_warnings]
    parts = [
        title,
        *map(aligned, tables(results)),
        "\n".join([*notes(results), status(results), *warnings]),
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
    warnings = [f"Warning: {text}" for text in results.record.warnings]
    remarks = [*notes(results), status(results), *warnings]
    return "\n".join([*parts, *(f"<p>{escape(note)}</p>" for note in remarks)])
