"""The commands that check the numbers: verify and converge."""

from pathlib import Path
from typing import Annotated

import typer

from femheat.cli.common import (
    VERIFICATION_FAILED,
    AsJson,
    Case,
    Settings,
    check_outputs,
    opened_for_study,
    option,
    parse_value,
    print_outcome,
    progress_bar,
)
from femheat.errors import InputError


def verify(
    only: Annotated[
        list[str] | None, option("TEXT", "Only the cases or groups so named. May be repeated.")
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
    print_outcome(outcome, as_json, outcome.to_markdown if markdown else None)
    if not outcome.passed:
        raise typer.Exit(VERIFICATION_FAILED)


def converge(
    case: Case,
    result: Annotated[
        str | None, option("PATH", "By default the largest heat rate that depends on the mesh.")
    ] = None,
    orders: Annotated[
        list[int] | None,
        option("N", "An element order. May be repeated; by default 1, 2 and 3.", "--order"),
    ] = None,
    levels: Annotated[
        int | None, option("N", "How many meshes, each halving the last. Usually 5.")
    ] = None,
    sizes: Annotated[
        list[str] | None,
        option(
            "LENGTH",
            "The first mesh's cell size. Given three times or more, each is meshed anew.",
            "--size",
        ),
    ] = None,
    plot: Annotated[Path | None, option("FILE", "Write a log-log chart.")] = None,
    as_json: AsJson = False,
    settings: Settings = None,
) -> None:
    """Follow one result of a case over ever finer meshes."""
    from femheat.study.convergence.run import ORDERS, convergence

    check_outputs(plot=plot)
    lengths = [parse_value(size) for size in sizes or ()]
    with opened_for_study(case, settings) as (model, progress):
        study = convergence(model, result, orders or ORDERS, lengths, levels, progress=progress)
    print_outcome(study, as_json)
    if plot:
        study.plot(plot)
