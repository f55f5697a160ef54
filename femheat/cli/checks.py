"""The commands that check the numbers: verify and converge."""

from pathlib import Path
from typing import Annotated

import typer

from femheat.cli.common import (
    VERIFICATION_FAILED,
    AsJson,
    Case,
    Settings,
    opened_for_study,
    parse_value,
    print_json,
    progress_bar,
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
    slow: Annotated[
        bool, typer.Option("--slow", help="Add the two volumes of ISO 10211: about a minute.")
    ] = False,
) -> None:
    """Check the solver against exact answers and benchmarks."""
    from femheat import verification

    if as_json and markdown:
        raise InputError("--json and --markdown exclude each other. Give one of them.")
    with progress_bar() as progress:
        outcome = verification.verify(only, slow=slow, progress=progress)
    if as_json:
        print_json(outcome.to_dict())
    else:
        print(outcome.to_markdown() if markdown else outcome)
    if not outcome.passed:
        raise typer.Exit(VERIFICATION_FAILED)


def converge(
    case: Case,
    result: Annotated[
        str | None,
        typer.Option(
            metavar="PATH", help="By default the largest heat rate that depends on the mesh."
        ),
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
    from femheat.output.pictures.charts import check_output
    from femheat.study.convergence.run import ORDERS, convergence

    if plot:
        check_output(plot)
    lengths = [parse_value(size) for size in sizes or ()]
    with opened_for_study(case, settings) as model, progress_bar() as progress:
        study = convergence(model, result, orders or ORDERS, lengths, levels, progress=progress)
    if as_json:
        print_json(study.to_dict())
    else:
        print(study)
    if plot:
        study.plot(plot)


COMMANDS = (verify, converge)
