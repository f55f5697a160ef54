"""The commands that check the numbers: verify and converge."""

import json
from pathlib import Path
from typing import Annotated

import typer

from femheat.cli.common import (
    VERIFICATION_FAILED,
    AsJson,
    Case,
    Settings,
    opened,
    parse_value,
    progress_bar,
    warn,
)
from femheat.errors import InputError


def verify(
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="TEXT", help="Only the cases or groups so named. May be repeated."),
    ] = None,
    as_json: AsJson = False,
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print the tables in Markdown.")
    ] = False,
) -> None:
    """Check the solver against exact answers and benchmarks."""
    from femheat.study import verification

    if as_json and markdown:
        raise InputError("--json and --markdown exclude each other. Give one of them.")
    with progress_bar() as progress:
        outcome = verification.verify(only, progress=progress)
    if as_json:
        print(json.dumps(outcome.to_dict(), allow_nan=False))
    else:
        print(outcome.to_markdown() if markdown else outcome)
    if not outcome.passed:
        raise typer.Exit(VERIFICATION_FAILED)


def converge(
    case: Case,
    result: Annotated[
        str | None,
        typer.Option(metavar="PATH", help="The result to follow. By default a heat rate."),
    ] = None,
    orders: Annotated[
        list[int] | None,
        typer.Option(
            "--order", metavar="N", help="An element order. May be repeated; by default 1, 2 and 3."
        ),
    ] = None,
    levels: Annotated[
        int | None,
        typer.Option(metavar="N", help="How many meshes, each halving the last. Usually 5."),
    ] = None,
    sizes: Annotated[
        list[str] | None,
        typer.Option(
            "--size",
            metavar="LENGTH",
            help="The first mesh's cell size. Given three times or more, each is meshed anew.",
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a log-log chart.")
    ] = None,
    as_json: AsJson = False,
    settings: Settings = None,
) -> None:
    """Follow one result of a case over ever finer meshes."""
    from femheat.results.pictures.charts import check_output
    from femheat.study.convergence.run import ORDERS, study_quietly

    if plot:
        check_output(plot)
    lengths = [parse_value(size) for size in sizes or ()]
    with opened(case, settings) as model, progress_bar() as progress:
        study = study_quietly(model, result, orders or ORDERS, lengths, levels, progress)
    warn(study.warnings)
    print(json.dumps(study.to_dict(), allow_nan=False) if as_json else study)
    if plot:
        study.plot(plot)


COMMANDS = (verify, converge)
