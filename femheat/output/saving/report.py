"""One self-contained page about a solution, to hand over."""

from __future__ import annotations

import base64
import io
import platform
from datetime import date
from importlib import metadata, resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

from femheat.errors import SetupError
from femheat.files import PathLike, write_text
from femheat.model.model import case_file
from femheat.output.pictures.charts import any_letters, check_output
from femheat.output.pictures.history_chart import history_chart
from femheat.output.pictures.plotting import images
from femheat.output.pictures.show import Sketch
from femheat.output.saving.inputs import input_tables
from femheat.output.summary import rounding, status, tables
from femheat.results.results import Results
from femheat.results.text import Table
from femheat.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure


SUFFIXES = (".html", ".htm")
_LIBRARIES = ("numpy", "scipy", "scikit-fem", "pygmsh", "gmsh", "pyvista", "ht")
_MOST_TIMES_IN_FULL = 100


def write_report(
    results: Results, path: PathLike, ranges: tuple[str, list[Table]] | None = None
) -> list[str]:
    """Write the page. Gives warnings about what had to be left out of it.

    `ranges` are a caption and tables, on what the doubt in the inputs does to the results.
    """
    import jinja2

    check_output(path, SUFFIXES)
    model = results.model
    pictures, omissions = _pictures(results)
    in_full = len(results.fields) <= _MOST_TIMES_IN_FULL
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
        results=tables(results, every_time=in_full),
        ranges=ranges,
        pictures=pictures,
        omissions=omissions,
        balance=_balance(results),
        rounds=_rounds(results),
        order=results.order,
        sketch=_chart(Sketch(model, results.fields[0].space.mesh.coarse).chart()),
        inputs=input_tables(model),
        versions=versions | {name: metadata.version(name) for name in _LIBRARIES},
    )
    write_text(path, page)
    return omissions


def _pictures(results: Results) -> tuple[dict[str, str], list[str]]:
    found = {"History": _chart(history_chart(results))} if results.model.transient else {}
    body = "The body, cut open" if results.model.geometry.axisymmetric else None
    captions = {"temperature": "Temperature", "heat_flux": "Heat flux", "revolved": body}
    views = {kind: caption for kind, caption in (captions | {"mesh": "Mesh"}).items() if caption}
    try:
        drawn = list(images(results, [(kind, None) for kind in views]))
    except SetupError as problem:
        return found, [f"the report has no pictures of the fields: {problem}"]
    for caption, picture in zip(views.values(), drawn, strict=True):
        picture.save(buffer := io.BytesIO(), format="png")
        found[caption] = _embedded(buffer)
    return found, []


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
    largest = max(abs(term.value or 0) for term in terms.values()) or 1
    cell = rounding(results)
    return {
        "terms": [
            (
                name,
                cell(term) + f" {term.unit}" * (term.value is not None),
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
