"""The commands that vary a case: sweep and size."""

from pathlib import Path
from typing import Annotated

import typer

from femheat.cli.common import (
    NOT_CONVERGED,
    AsJson,
    Case,
    Settings,
    opened_for_study,
    option,
    print_json,
    progress_bar,
    split_assignment,
    tell,
)
from femheat.errors import InputError, SolveError


def sweep(
    case: Case,
    out: Annotated[Path, option("FILE.csv", "The table. An interrupted sweep resumes from it.")],
    vary: Annotated[
        list[str] | None,
        option(
            "PATH=LOW:HIGH:COUNT",
            "Evenly spaced values; add :log for even ratios, or give a [list]. Repeat for a grid.",
        ),
    ] = None,
    rows: Annotated[
        Path | None, option("FILE.csv", "Instead of a grid: a line of paths, then one a point.")
    ] = None,
    workers: Annotated[int | None, option("N", "Solve on this many local processes.")] = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Solve on this Dask cluster.")] = None,
    plot: Annotated[Path | None, option("FILE", "Draw a result over one or two paths.")] = None,
    result: Annotated[
        str | None, option("RESULT_PATH", "What to draw. By default, the largest heat rate.")
    ] = None,
    settings: Settings = None,
) -> None:
    """Solve a case over many values, into a table with error bars.

    The status is 3 if any point failed or missed the tolerance, and 2 if every point failed.
    """
    from femheat.cli.ranges import grid_of, rows_of
    from femheat.study.sweep.run import sweep as run_sweep

    if bool(vary) == bool(rows):
        raise InputError("give either --vary PATH=LOW:HIGH:COUNT or --rows FILE.csv.")
    try:
        with opened_for_study(case, settings) as model, progress_bar() as progress:
            table = run_sweep(
                model,
                rows_of(rows) if rows else grid_of(model, vary or []),
                out=out,
                plot=plot,
                result=result,
                workers=workers,
                executor=scheduler,
                progress=progress,
            )
    except KeyboardInterrupt:
        tell(f"Interrupted. The same command resumes from the points that {out} holds.")
        raise
    if (table["reason"] != "").all():
        raise SolveError(f"{case}: no point was solved. {out} gives the reason for each.")
    print(f"{out}: {len(table):,} rows, {table['converged'].sum():,} of them converged.")
    if not table["converged"].all():
        raise typer.Exit(NOT_CONVERGED)


def size(
    case: Case,
    vary: Annotated[str, option("PATH=LOW:HIGH", "The value to find, and where to look.")],
    target: Annotated[
        str, option("RESULT_PATH=VALUE", "The result to meet. The value may be 'dewpoint'.")
    ],
    humidity: Annotated[str | None, option("PERCENT%", "The air's, for a dew point.")] = None,
    air_temperature: Annotated[
        str | None, option("VALUE", "For a dew point. By default, the surface's ambient.")
    ] = None,
    time: Annotated[
        str | None, option("VALUE", "When a transient is judged. By default, at its end.")
    ] = None,
    as_json: AsJson = False,
    settings: Settings = None,
) -> None:
    """Find every value at which a result meets a target, each with its error bar.

    The status is 2 if the target is out of reach.
    """
    from femheat.cli.ranges import limits_of
    from femheat.output.summary import as_text
    from femheat.solution import results_of
    from femheat.study.sizing.run import size as run_sizing

    goal = split_assignment(target, "--target", "surfaces.outer.max=50")
    with opened_for_study(case, settings) as model, progress_bar() as progress:
        sizing = run_sizing(
            model,
            *limits_of(model, vary),
            dict([goal]),
            time=time,
            humidity=humidity,
            air_temperature=air_temperature,
            progress=progress,
        )
    if as_json:
        print_json(sizing.to_dict())
    else:
        print(sizing, as_text(results_of(sizing.solution), with_warnings=False), sep="\n\n")
    if not sizing.converged:
        raise typer.Exit(NOT_CONVERGED)


COMMANDS = (sweep, size)
