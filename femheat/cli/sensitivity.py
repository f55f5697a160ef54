"""The command that ranks what a result depends on."""

from pathlib import Path
from typing import Annotated

import typer

from femheat.cli.common import NOT_CONVERGED, AsJson, Case, Settings, opened, print_json


def sensitivities(
    context: typer.Context,  # holds the warnings that were told
    case: Case,
    result: Annotated[
        str | None, typer.Option(metavar="PATH", help="By default the largest heat rate.")
    ] = None,
    paths: Annotated[
        list[str] | None,
        typer.Option("--by", metavar="PATH", help="A value to differentiate by. May be repeated."),
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw a ranked chart.")] = None,
    as_json: AsJson = False,
    settings: Settings = None,
) -> None:
    """Rank the values of a steady case by how much they move a result."""
    from femheat.results.estimate import Estimate, figures
    from femheat.results.record import RESULT_FORMAT
    from femheat.results.text import Table, aligned
    from femheat.study.sensitivity import sensitivities as ranked

    with opened(case, settings) as model:
        table = ranked(model, result, paths or None, plot=plot)
    name, estimate, converged = (table.attrs[key] for key in ("result", "estimate", "converged"))
    if as_json:
        print_json(
            {
                "format": RESULT_FORMAT,
                "converged": converged,
                "warnings": context.obj,
                "result": {name: estimate},
                "by": table.to_dict("index"),
            }
        )
    else:
        rows = [
            [
                path,
                f"{value:g} {unit}",
                figures(slope, error),
                f"{change:+.3g}" if abs(slope) > error else "0",
            ]
            for path, value, unit, slope, error, change in table.itertuples()
        ]
        heading = ["by", "value", "derivative, per that unit", "change for 1 % more"]
        print(f"{name} = {Estimate(**estimate)}\n\n{aligned(Table(heading, rows))}")
    if not converged:
        raise typer.Exit(NOT_CONVERGED)


COMMANDS = (sensitivities,)
