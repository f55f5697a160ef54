"""One self-contained page about a solution, to hand over."""

from __future__ import annotations

import base64
import io
import platform
import re
from collections.abc import Iterator
from datetime import date
from importlib import metadata, resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

from femheat.errors import FemheatWarning, SetupError, warn_caller
from femheat.files import PathLike, write_text
from femheat.model.model import case_file
from femheat.output.cells import Cells
from femheat.output.pictures import rendering
from femheat.output.pictures.charts import any_letters, check_output
from femheat.output.pictures.history_chart import history_chart
from femheat.output.pictures.options import Options
from femheat.output.pictures.plotting import scene
from femheat.output.pictures.profile import profile_chart, varies_one_way
from femheat.output.pictures.show import sketch_of
from femheat.output.saving.inputs import input_tables
from femheat.output.summary import notes, status, tables
from femheat.results.results import Results
from femheat.results.text import Table
from femheat.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure


SUFFIXES = (".html", ".htm")
_LIBRARIES = ("numpy", "scipy", "scikit-fem", "pygmsh", "gmsh", "pyvista", "ht")
_MOST_TIMES_IN_FULL = 100
_MOST_TABLES_IN_ANSWER, _MOST_ROWS_IN_ANSWER = 2, 14  # so that the picture is on the first page
# The kinds of picture, with their captions.
_OF_SECTIONS = {
    "temperature": "Temperature",
    "heat_flux": "Heat flux",
    "revolved": "The body, cut open",
    "mesh": "Mesh",
}
_OF_VOLUMES = {
    "temperature": "The temperature of the surface",
    "cut": "The body, cut open",
    "slices": "Slices through the body",
    "isosurfaces": "Surfaces of equal temperature",
    "heat_flux": "Heat flux",
    "mesh": "Mesh",
}


def write_report(
    results: Results, path: PathLike, ranges: tuple[str, list[Table]] | None = None
) -> None:
    """Write the page, and warn of what had to be left out of it.

    `ranges` are a caption and tables, on what the doubt in the inputs does to the results.
    """
    import jinja2

    check_output(path, SUFFIXES)
    model = results.model
    pictures, omissions = _pictures(results)
    in_full = len(results.fields) <= _MOST_TIMES_IN_FULL
    answer, rest = _answer_and_rest(results, in_full)
    versions = {"femheat": __version__, "Python": platform.python_version()}
    source = resources.files(__package__).joinpath("report.html").read_text("utf-8")
    page = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined).render(
        title=model.title or Path(case_file(model)).stem or "Heat conduction",
        case=Path(case_file(model)).name,
        date=date.today().isoformat(),
        warnings=results.record.warnings,
        is_transient=model.transient is not None,
        status=status(results),
        trusted=results.record.converged and not model.solve.fixed,
        answer=answer,
        results=rest,
        notes=list(_notes(results, in_full)),
        ranges=ranges,
        pictures=list(pictures.items()),
        omissions=omissions,
        balance=_balance(results),
        rounds=_rounds(results),
        order=results.order,
        sketch=_sketch(results),
        inputs=input_tables(model, results.record.get("materials")),
        versions=versions | {name: metadata.version(name) for name in _LIBRARIES},
    )
    write_text(path, page)
    warn_caller(FemheatWarning(text, code="no-pictures") for text in omissions)


def _pictures(results: Results) -> tuple[dict[str, str], list[str]]:
    """By their captions, with the most telling one first."""
    model, found = results.model, {}
    is_volume = len(model.geometry._axes) == 3
    if model.transient:
        found["History"] = _chart(history_chart(results))
    if is_one_way := varies_one_way(results):
        found["The temperature across the layers"] = _chart(profile_chart(results, None, Options()))
    views = dict(_OF_VOLUMES if is_volume else _OF_SECTIONS)
    if is_one_way:  # the flat section would tell nothing more
        views = {"revolved": views["revolved"]}
    if not model.geometry.axisymmetric:
        views.pop("revolved", None)
    options = Options(extremes=("coldest",) if model.thermal_bridge and not is_volume else None)
    try:
        if views:
            with rendering.plotter(on_screen=False) as plotter:
                field = scene(results, None, options)
                for kind, caption in views.items():
                    field.draw(plotter, kind).image().save(buffer := io.BytesIO(), format="png")
                    found[caption] = _embedded(buffer)
    except SetupError as problem:
        return found, [f"the report has no pictures of the fields: {problem}"]
    return found, []


def _sketch(results: Results) -> str:
    """Nothing for a volume where there is no OpenGL, of which `_pictures` warns."""
    try:
        return _chart(sketch_of(results.model, results.fields[0].space.mesh.coarse).chart())
    except SetupError:
        return ""


def _answer_and_rest(results: Results, in_full: bool) -> tuple[list[Table], list[Table]]:
    """The first tables are what was asked for. The answer is those that fit above a picture."""
    found, count, rows = tables(results, every_time=in_full), 0, 0
    while count < min(len(found), _MOST_TABLES_IN_ANSWER):
        rows += len(found[count].rows) + 1
        if count and rows > _MOST_ROWS_IN_ANSWER:
            break
        count += 1
    return found[:count], found[count:]


def _notes(results: Results, in_full: bool) -> Iterator[str]:
    """The summary's notes, less their sentences on how to run the program."""
    for note in notes(results, in_full):
        yield re.sub(r" (Add --|For all of them, add --).*", "", note)


def _chart(figure: Figure) -> str:
    with any_letters():
        figure.savefig(buffer := io.BytesIO(), format="png")
    return _embedded(buffer)


def _embedded(png: io.BytesIO) -> str:
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"


def _balance(results: Results) -> dict[str, Any]:
    """What enters and leaves, each with its share of the largest: watts, or joules over a run."""
    if energy := results.record.get("energy", {}):
        terms = {f"through {name}": joules for name, joules in energy.supplied.items()}
        terms |= {"generated": energy.generated, "stored in the body": energy.stored}
    else:
        terms = {f"through {name}": watts for name, watts in results.record.heat_rates.items()}
        terms |= {"generated": results.record.generation}
    terms = {name: term for name, term in terms.items() if term.value != 0}
    largest = max((abs(term.value or 0) for term in terms.values()), default=0) or 1
    cell = Cells(results)
    return {
        "terms": [
            (
                name,
                cell(term) + f" {cell.display.label(term.unit)}" * (term.value is not None),
                (term.value or 0) / largest,
            )
            for name, term in terms.items()
        ],
        "imbalance": energy.imbalance if energy else results.record.imbalance,
    }


def _rounds(results: Results) -> Table:
    in_time = all(step.time_steps for step in results.refinements)
    return Table(
        ["round", "unknowns", *["time steps"] * in_time, "largest relative error"],
        [
            [str(number), f"{unknowns:,}", *[str(time_steps)] * in_time, f"{error:.1e}"]
            for number, (unknowns, time_steps, error) in enumerate(results.refinements, 1)
        ],
    )
