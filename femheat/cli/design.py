"""The commands that search a case for a design: sweep, size, optimize and reach."""

from pathlib import Path
from typing import Annotated, Any

import typer

from femheat.cli.common import (
    AirTemperature,
    AsJson,
    Case,
    Humidity,
    Scheduler,
    Settings,
    Workers,
    check_outputs,
    exit_unless_converged,
    opened_for_study,
    option,
    parse_value,
    print_json,
    print_outcome,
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
    workers: Workers = None,
    scheduler: Scheduler = None,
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
        with opened_for_study(case, settings) as (model, progress):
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
    exit_unless_converged(table["converged"].all())


def size(
    case: Case,
    vary: Annotated[str, option("PATH=LOW:HIGH", "The value to find, and where to look.")],
    target: Annotated[
        str, option("RESULT_PATH=VALUE", "The result to meet. The value may be 'dewpoint'.")
    ],
    humidity: Humidity = None,
    air_temperature: AirTemperature = None,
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
    with opened_for_study(case, settings) as (model, progress):
        sizing = run_sizing(
            model,
            *limits_of(model, vary),
            dict([goal]),
            time=time,
            humidity=humidity,
            air_temperature=air_temperature,
            progress=progress,
        )
    results = results_of(sizing.solution)
    print_outcome(sizing, as_json, lambda: f"{sizing}\n\n{as_text(results, with_warnings=False)}")
    exit_unless_converged(sizing.converged)


def _limit(help_text: str) -> Any:
    return typer.Option(metavar="LIMIT", help=help_text)


def optimize(
    case: Case,
    base_thickness: Annotated[
        str, _limit("'fixed' as in the case, a value such as 4mm, or a range such as 2mm:6mm.")
    ] = "fixed",
    tip_thickness: Annotated[
        str, _limit("The same, or 'free': down to a twentieth of the base's.")
    ] = "free",
    length: Annotated[str, _limit("From base to tip: the same, or 'free'.")] = "free",
    volume: Annotated[
        str | None, option("VALUE", "Such as '12 cm^3'. By default the case's.")
    ] = None,
    degree: Annotated[int, typer.Option(help="A higher one lets the profile bend more.")] = 8,
    max_iterations: Annotated[int, typer.Option(help="Of each search.")] = 100,
    out: Annotated[Path | None, option("FILE.toml", "Write the best fin as a case file.")] = None,
    plot: Annotated[Path | None, option("FILE", "Draw the profiles.")] = None,
    as_json: AsJson = False,
    settings: Settings = None,
) -> None:
    """Find the fin profile that sheds most heat for its volume."""
    from femheat.study.best_fin.optimize import optimize_fin

    check_outputs(case=out, plot=plot)
    with opened_for_study(case, settings) as (model, progress):
        best = optimize_fin(
            model,
            base_thickness=_parse_limit(base_thickness),
            tip_thickness=_parse_limit(tip_thickness),
            length=_parse_limit(length),
            volume=None if volume is None else parse_value(volume),
            degree=degree,
            max_iterations=max_iterations,
            progress=progress,
        )
    print_outcome(best, as_json, best.as_text)
    if out:
        best.model.save(out)
    if plot:
        best.plot(plot)
    exit_unless_converged(best.converged)


def _parse_limit(text: str) -> Any:
    ends = [parse_value(end.strip()) for end in text.split(":")]
    return ends if len(ends) > 1 else ends[0]


def reach(
    context: typer.Context,  # holds the warnings that were told
    case: Case,
    target: Annotated[str, option("RESULT_PATH=VALUE", "Such as fluids.tank=50.")],
    as_json: AsJson = False,
    settings: Settings = None,
) -> None:
    """Find when a temperature of a transient first reaches a value."""
    from femheat.results.record import RESULT_FORMAT
    from femheat.study.reaching import time_to_reach

    result, value = split_assignment(target, "--target", "fluids.tank=50")
    with opened_for_study(case, settings) as (model, progress):
        found = time_to_reach(model, result, value, progress=progress)
    if as_json:
        print_json(
            {"format": RESULT_FORMAT, "time": found and found.to_dict(), "warnings": context.obj}
        )
    else:
        print(
            f"{result} reaches {value} at {found}"
            if found
            else f"{result} does not reach {value} by the last time"
        )
