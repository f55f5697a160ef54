"""The commands that act on one case: run, new, show and mesh."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from femheat.cli.common import (
    AsJson,
    Case,
    Settings,
    check_outputs,
    exit_unless_converged,
    opened,
    option,
    print_outcome,
    progress_bar,
)
from femheat.errors import FemheatWarning, InputError, suggest, warn_caller

_TEMPLATES = Path(__file__).with_name("templates")

Window = Annotated[str | None, option("X0,Y0,X1,Y1", "Zoom the picture in on a rectangle.")]


def _picture_options(**texts: str | None) -> dict[str, Any]:
    """The keywords of `Solution.plot`, from the options that were given."""
    found: dict[str, Any] = {
        key: [part.strip() for part in text.split(",") if part.strip()]
        for key, text in texts.items()
        if text
    }
    if (levels := texts["levels"]) and levels.isdecimal():
        found["levels"] = int(levels)
    if texts["mark"] == "none":
        found["mark"] = []
    return found


def run(
    case: Case,
    as_json: AsJson = False,
    settings: Settings = None,
    plot: Annotated[
        Path | None, option("FILE", "Write a picture (.png, .jpg, .svg, .pdf) or a .gif.")
    ] = None,
    view: Annotated[
        str | None,
        option(
            "KIND",
            "What --plot shows: temperature, heat_flux, mesh or history; for a section also "
            "revolved or profile; for a volume also cut, slices or isosurfaces.",
        ),
    ] = None,
    window: Window = None,
    save: Annotated[
        list[Path] | None,
        option(
            "FILE",
            "Write the fields (.vtu, .pvd, .vtk, .xdmf, .msh, .med), the results (.json, "
            ".csv) or the whole solution (.femheat). May be repeated.",
        ),
    ] = None,
    report: Annotated[Path | None, option("FILE", "Write a self-contained page (.html).")] = None,
    ends: Annotated[
        str | None, option("LOW,HIGH", "The ends of the picture's scale.", "--range")
    ] = None,
    levels: Annotated[
        str | None, option("N|T1,T2,...", "At most so many isotherms, or these.")
    ] = None,
    colormap: Annotated[str | None, option("NAME", "One of matplotlib's colour maps.")] = None,
    size: Annotated[
        str | None, option("WIDTH,HEIGHT", "In pixels, or with units: 16cm,10cm.")
    ] = None,
    mark: Annotated[
        str | None, option("WHAT,...", "Temperatures, coldest or hottest; or none.")
    ] = None,
    planes: Annotated[str | None, option("x=20,...", "Where a volume is cut or sliced.")] = None,
    eye: Annotated[str | None, option("X,Y,Z", "The direction that a body is seen from.")] = None,
) -> None:
    """Solve a case, and print its results with their error bars."""
    from femheat.output.pictures import plotting
    from femheat.output.pictures.charts import check_output
    from femheat.output.saving import export
    from femheat.output.saving.report import SUFFIXES, write_report
    from femheat.output.summary import as_text
    from femheat.solution import results_of, solve

    look = {"range": ends, "levels": levels, "colormap": colormap, "size": size, "mark": mark}
    options = _picture_options(window=window, planes=planes, eye=eye, **look)
    if (view or options) and not plot:
        first = "view" if view else next(iter(options))
        raise InputError("needs a file to draw in. Add --plot FILE.", f"--{first}")
    kind = view.lower().replace("-", "_") if view else None
    with opened(case, settings) as model, progress_bar() as progress:
        for path in save or ():
            export.check_save(model, path)
        if report:
            check_output(report, SUFFIXES)
        if plot:
            plotting.check_plot(model, plot, kind, **options)
        solution, ranges = solve(model, progress=progress), None
        if report and model.uncertain:
            from femheat.study.uncertainty.result import report_section
            from femheat.study.uncertainty.run import uncertainty

            ranges = report_section(uncertainty(model, progress=progress))
    results = results_of(solution)
    print_outcome(solution, as_json, lambda: as_text(results, with_warnings=False))
    for path in save or ():
        solution.save(path)
    if report:
        write_report(results, report, ranges)
    if plot:  # last, as only this can fail for want of OpenGL
        with progress_bar() as progress:
            plotting.plot(results, plot, kind, progress=progress, **options)
    exit_unless_converged(solution.converged)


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
        Path | None, option("FILE", "Write the drawing (.png, .jpg, .svg, .pdf).")
    ] = None,
    window: Window = None,
) -> None:
    """List and draw the regions and boundaries of a case, without solving it."""
    from femheat.geometry import build_mesh
    from femheat.output.pictures.charts import can_show, finish
    from femheat.output.pictures.show import sketch_of
    from femheat.output.pictures.window import window_corners

    check_outputs(plot=plot)
    with opened(case, settings) as model:
        corners = window_corners(model, window.split(",") if window else None)
        sketch = sketch_of(model, build_mesh(model))
    warn_caller(sketch.coarse.warnings)
    print(sketch.listing(), flush=True)
    if plot or (sys.stdout.isatty() and can_show()):  # a script must not wait for a window
        finish(sketch.chart(corners), plot)


def mesh(
    case: Case,
    out: Annotated[Path, option("FILE", "The Gmsh file to write (.msh).")],
    settings: Settings = None,
) -> None:
    """Write the first mesh of a case, in metres, with its names as physical groups."""
    from femheat.files import check_writable
    from femheat.geometry import build_mesh
    from femheat.geometry.mesh_files.write_gmsh import write_gmsh
    from femheat.model.model import model_fields

    if out.suffix != ".msh":
        raise InputError(f"must end in .msh. Call it {out.stem}.msh.", "--out")
    check_writable(out)
    with opened(case, settings) as model:
        size = model_fields(model).get("solve.fixed.size")
        coarse = build_mesh(model, size() if size else None)
    warn_caller(coarse.warnings)
    if coarse.axisymmetric and coarse.extent != 1:
        pitch = f"the mesh is one pitch of the tube, whose length is {coarse.extent:.6g} pitches."
        warn_caller([FemheatWarning(pitch, code="written-mesh")])
    written = write_gmsh(coarse, out, model.solve.tolerance)
    warn_caller(written.warnings)
    print(f"{out}: {len(written.cells):,} cell{'s' * (len(written.cells) > 1)}, in metres")
