"""The command that carries the doubt in a case's inputs to its results."""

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
)
from femheat.errors import InputError


def uncertainty(
    case: Case,
    limit: Annotated[
        list[str] | None,
        option("RESULT_PATH=VALUE", "Give the chance of passing it. The value may be 'dewpoint'."),
    ] = None,
    humidity: Annotated[str | None, option("PERCENT%", "The air's, for a dew point.")] = None,
    air_temperature: Annotated[
        str | None, option("VALUE", "For a dew point. By default, the surface's ambient.")
    ] = None,
    samples: Annotated[
        int | None, option("N", "By default 4,096 if they can be projected, or else 256.")
    ] = None,
    seed: Annotated[int, option("N", "Of the samples. By default 0.")] = 0,
    workers: Annotated[int | None, option("N", "Solve on this many local processes.")] = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Solve on this Dask cluster.")] = None,
    plot: Annotated[Path | None, option("FILE", "Draw a result's range and shares.")] = None,
    result: Annotated[str | None, option("RESULT_PATH", "What to draw.")] = None,
    report: Annotated[Path | None, option("FILE.html", "Write a report with the ranges.")] = None,
    as_json: AsJson = False,
    settings: Settings = None,
) -> None:
    """Give each result's range, from the doubts that the case states in [uncertain]."""
    from femheat.output.pictures.charts import check_output
    from femheat.output.saving.report import SUFFIXES
    from femheat.study.uncertainty.run import uncertainty as run_uncertainty

    limits = [split_assignment(text, "--limit", "surfaces.outer.max=60") for text in limit or ()]
    if len(dict(limits)) < len(limits):
        raise InputError("names a result twice. Give each one limit.", "--limit")
    if plot:
        check_output(plot)
    if report:
        check_output(report, SUFFIXES)
    with opened_for_study(case, settings) as model, progress_bar() as progress:
        found = run_uncertainty(
            model,
            dict(limits),
            samples=samples,
            seed=seed,
            humidity=humidity,
            air_temperature=air_temperature,
            workers=workers,
            executor=scheduler,
            progress=progress,
        )
    if as_json:
        print_json(found.to_dict())
    else:
        print(found, flush=True)
    if plot:
        found.plot(plot, result)
    if report:
        found.report(report)
    if not found.converged:
        raise typer.Exit(NOT_CONVERGED)


COMMANDS = (uncertainty,)
