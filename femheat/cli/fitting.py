"""The command that finds a case's values from measurements."""

from pathlib import Path
from typing import Annotated, Any

import typer

from femheat.cli.common import (
    NOT_CONVERGED,
    AsJson,
    Case,
    Settings,
    opened_for_study,
    option,
    parse_value,
    print_json,
    progress_bar,
    split_assignment,
)
from femheat.errors import InputError


def fit(
    case: Case,
    vary: Annotated[
        list[str], option("PATH=LOW:HIGH", "A value to find, and its limits. May be repeated.")
    ],
    match: Annotated[
        list[str],
        option(
            "RESULT_PATH=FILE:COLUMN",
            "A result and its readings; in a steady case also a number. May be repeated.",
        ),
    ],
    noise: Annotated[
        list[str] | None,
        option("RESULT_PATH=VALUE", "A reading's standard deviation. By default, the residuals'."),
    ] = None,
    given: Annotated[
        list[str] | None,
        option("PATH=FILE:COLUMN", "A steady case's value for each row of the readings."),
    ] = None,
    after: Annotated[str | None, option("TIME", "Leave out earlier readings.")] = None,
    until: Annotated[str | None, option("TIME", "Leave out later readings.")] = None,
    out: Annotated[Path | None, option("FILE.toml", "Write the fitted case.")] = None,
    plot: Annotated[Path | None, option("FILE", "Draw the fit and its residuals.")] = None,
    as_json: AsJson = False,
    settings: Settings = None,
) -> None:
    """Find the values with which a case best matches measurements, each with its errors."""
    from femheat.cli.ranges import limits_of
    from femheat.output.pictures.charts import check_output
    from femheat.study.fitting.run import fit as run_fit

    if out:
        check_output(out, (".toml",))
    if plot:
        check_output(plot)
    with opened_for_study(case, settings) as model, progress_bar() as progress:
        found = run_fit(
            model,
            _each_once([limits_of(model, text) for text in vary], "--vary"),
            _by_path(match, "--match", "probes.centre=log.csv:T1"),
            noise=_by_path(noise, "--noise", "probes.centre=0.1"),
            given=_by_path(given, "--given", "boundaries.0.power=runs.csv:P"),
            after=after,
            until=until,
            progress=progress,
        )
    if as_json:
        print_json(found.to_dict())
    else:
        print(found, flush=True)
    if out:
        found.model.save(out)
    if plot:
        found.plot(plot)
    if not found.converged:
        raise typer.Exit(NOT_CONVERGED)


def _by_path(texts: list[str] | None, name: str, example: str) -> dict[str, Any]:
    pairs = [split_assignment(text, name, example) for text in texts or ()]
    return _each_once([(path, parse_value(text)) for path, text in pairs], name)


def _each_once(pairs: list[tuple[str, Any]], name: str) -> dict[str, Any]:
    paths = [path for path, _ in pairs]
    for path in paths:
        if paths.count(path) > 1:
            raise InputError(f"{path} is given twice. Keep one.", name)
    return dict(pairs)


COMMANDS = (fit,)
