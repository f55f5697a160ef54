"""The commands that act on one case: run, new, show and mesh."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from femheat.cli.common import (
    NOT_CONVERGED,
    AsJson,
    Case,
    Settings,
    opened,
    print_json,
    progress_bar,
    warn,
    warnings_told,
)
from femheat.errors import InputError, suggest

_TEMPLATES = Path(__file__).with_name("templates")

Window = Annotated[
    str | None,
    typer.Option(metavar="X0,Y0,X1,Y1", help="Zoom the picture in on a rectangle."),
]


def run(
    case: Case,
    as_json: AsJson = False,
    settings: Settings = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a picture (.png, .jpg) or an animation (.gif)."),
    ] = None,
    view: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            help="What --plot shows: temperature (default), heat_flux, mesh, revolved or history.",
        ),
    ] = None,
    window: Window = None,
    save: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="Write the fields (.vtu, .pvd, .vtk, .xdmf, .msh, .med), the results (.json, "
            ".csv) or the whole solution (.femheat). May be repeated.",
        ),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a self-contained page (.html).")
    ] = None,
) -> None:
    """Solve a case, and print its results with their error bars."""
    from femheat.output.pictures import plotting
    from femheat.output.pictures.charts import check_output
    from femheat.output.saving import export
    from femheat.output.saving.report import SUFFIXES, write_report
    from femheat.output.summary import as_text
    from femheat.solution import results_of, solve_quietly

    if (view or window) and not plot:
        raise InputError(
            "needs a file to draw in. Add --plot FILE.", "--view" if view else "--window"
        )
    lengths = window.split(",") if window else None
    kind = (view or "temperature").lower().replace("-", "_")
    with opened(case, settings) as model, progress_bar() as progress:
        for path in save or ():
            export.check_save(model, path)
        if report:
            check_output(report, SUFFIXES)
        if plot:
            plotting.check_plot(model, plot, kind, lengths)
        solution, ranges = solve_quietly(model, progress=progress), None
        if report and model.uncertain:
            from femheat.study.uncertainty.result import report_section
            from femheat.study.uncertainty.run import uncertainty

            with warnings_told():
                ranges = report_section(uncertainty(model, progress=progress))
    results = results_of(solution)
    warn(solution.warnings)
    if as_json:
        print_json(solution.to_dict())
    else:
        print(as_text(results, with_warnings=False), flush=True)
    for path in save or ():
        solution.save(path)
    if report:
        warn(write_report(results, report, ranges))
    if plot:  # last, as only this can fail for want of OpenGL
        with progress_bar() as progress:
            plotting.plot(results, plot, kind, progress=progress, window=lengths)
    if not solution.converged:
        raise typer.Exit(NOT_CONVERGED)


def new(
    geometry: Annotated[
        str,
        typer.Argument(
            metavar="TYPE",
            help="wall, pipe, sphere, annular_fin, straight_fin, finned_tube, vessel, section, "
            "mesh, drawing, solid or cad.",
        ),
    ],
) -> None:
    """Print a commented case file to start from."""
    templates = {path.stem: path for path in sorted(_TEMPLATES.glob("*.toml"))}
    template = templates.get(geometry.lower().replace("-", "_"))
    if template is None:
        raise InputError(f"there is no geometry {geometry!r}. {suggest(geometry, templates)}")
    print(template.read_text(encoding="utf-8"), end="")


def show(
    case: Case,
    settings: Settings = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the drawing (.png, .jpg, .svg, .pdf)."),
    ] = None,
    window: Window = None,
) -> None:
    """List and draw the regions and boundaries of a case, without solving it."""
    from femheat.geometry import build_mesh
    from femheat.output.pictures.charts import can_show, check_output, finish
    from femheat.output.pictures.show import Sketch
    from femheat.output.pictures.window import window_corners

    if plot:
        check_output(plot)
    with opened(case, settings) as model:
        corners = window_corners(model, window.split(",") if window else None)
        sketch = Sketch(model, build_mesh(model))
    warn(sketch.coarse.warnings)
    print(sketch.listing(), flush=True)
    if plot or (sys.stdout.isatty() and can_show()):  # a script must not wait for a window
        finish(sketch.chart(corners), plot)


def mesh(
    case: Case,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The Gmsh file to write (.msh).")],
    settings: Settings = None,
) -> None:
    """Write the first mesh of a case, in metres, with its names as physical groups."""
    from femheat.files import check_writable
    from femheat.geometry import build_mesh
    from femheat.geometry.mesh_files.write_gmsh import write_gmsh
    from femheat.geometry.mesh_files.write_volume import write_volume
    from femheat.model.model import model_fields

    if out.suffix != ".msh":
        raise InputError(f"must end in .msh. Call it {out.stem}.msh.", "--out")
    check_writable(out)
    with opened(case, settings) as model:
        size = model_fields(model).get("solve.fixed.size")
        coarse = build_mesh(model, size() if size else None)
    warn(coarse.warnings)
    if coarse.axisymmetric and coarse.extent != 1:
        warn([f"the mesh is one pitch of the tube, whose length is {coarse.extent:.6g} pitches."])
    if coarse.dim == 3:
        written = write_volume(coarse, out, model.solve.tolerance)
        warn(written.warnings)
    else:
        written = write_gmsh(coarse, out, model.solve.tolerance)
    print(f"{out}: {len(written.cells):,} cell{'s' * (len(written.cells) > 1)}, in metres")


COMMANDS = (run, new, show, mesh)
