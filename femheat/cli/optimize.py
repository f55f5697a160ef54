"""The command that finds the best fin."""

from pathlib import Path
from typing import Annotated, Any

import typer

from femheat.cli.common import (
    NOT_CONVERGED,
    AsJson,
    Case,
    Settings,
    opened_for_study,
    parse_value,
    print_json,
    progress_bar,
)


def _limit(help_text: str) -> Any:
    return typer.Option(metavar="LIMIT", help=help_text)


def _parse_limit(text: str) -> Any:
    ends = [parse_value(end.strip()) for end in text.split(":")]
    return ends if len(ends) > 1 else ends[0]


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
        str | None, typer.Option(metavar="VALUE", help="Such as '12 cm^3'. By default the case's.")
    ] = None,
    degree: Annotated[int, typer.Option(help="A higher one lets the profile bend more.")] = 8,
    max_iterations: Annotated[int, typer.Option(help="Of each search.")] = 100,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="Write the best fin as a case file.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the profiles.")] = None,
    as_json: AsJson = False,
    settings: Settings = None,
) -> None:
    """Find the fin profile that sheds most heat for its volume."""
    from femheat.output.pictures.charts import check_output
    from femheat.study.best_fin.optimize import optimize_fin

    if out:
        check_output(out, (".toml",))
    if plot:
        check_output(plot)
    with opened_for_study(case, settings) as model, progress_bar() as progress:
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
    if as_json:
        print_json(best.to_dict())
    else:
        print(best.as_text())
    if out:
        best.model.save(out)
    if plot:
        best.plot(plot)
    if not best.converged:
        raise typer.Exit(NOT_CONVERGED)


COMMANDS = (optimize,)
