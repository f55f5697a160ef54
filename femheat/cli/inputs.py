"""The commands that weigh a case's inputs: fit, sensitivities and uncertainty."""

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
    opened,
    opened_for_study,
    option,
    parse_value,
    print_json,
    print_outcome,
    split_assignment,
)
from femheat.errors import InputError, suggest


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
    from femheat.study.fitting.run import fit as run_fit

    check_outputs(case=out, plot=plot)
    with opened_for_study(case, settings) as (model, progress):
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
    print_outcome(found, as_json)
    if out:
        found.model.save(out)
    if plot:
        found.plot(plot)
    exit_unless_converged(found.converged)


def _by_path(texts: list[str] | None, name: str, example: str) -> dict[str, Any]:
    pairs = [split_assignment(text, name, example) for text in texts or ()]
    return _each_once([(path, parse_value(text)) for path, text in pairs], name)


def _each_once(pairs: list[tuple[str, Any]], name: str) -> dict[str, Any]:
    paths = [path for path, _ in pairs]
    for path in paths:
        if paths.count(path) > 1:
            raise InputError(f"{path} is given twice. Keep one.", name)
    return dict(pairs)


def sensitivities(
    context: typer.Context,  # holds the warnings that were told
    case: Case,
    result: Annotated[str | None, option("PATH", "By default the largest heat rate.")] = None,
    paths: Annotated[
        list[str] | None, option("PATH", "A value to differentiate by. May be repeated.", "--by")
    ] = None,
    plot: Annotated[Path | None, option("FILE", "Draw a ranked chart.")] = None,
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
    exit_unless_converged(converged)


def uncertainty(
    case: Case,
    limit: Annotated[
        list[str] | None,
        option("RESULT_PATH=VALUE", "Give the chance of passing it. The value may be 'dewpoint'."),
    ] = None,
    humidity: Humidity = None,
    air_temperature: AirTemperature = None,
    samples: Annotated[
        int | None, option("N", "By default 4,096 if they can be projected, or else 256.")
    ] = None,
    seed: Annotated[int, option("N", "Of the samples. By default 0.")] = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    plot: Annotated[Path | None, option("FILE", "Draw a result's range and shares.")] = None,
    result: Annotated[str | None, option("RESULT_PATH", "What to draw.")] = None,
    report: Annotated[Path | None, option("FILE.html", "Write a report with the ranges.")] = None,
    as_json: AsJson = False,
    settings: Settings = None,
) -> None:
    """Give each result's range, from the doubts that the case states in [uncertain]."""
    from femheat.output.pictures.charts import check_output
    from femheat.output.saving.report import SUFFIXES
    from femheat.solution import solve_quietly
    from femheat.study.uncertainty.run import uncertainty as run_uncertainty

    limits = [split_assignment(text, "--limit", "surfaces.outer.max=60") for text in limit or ()]
    if len(dict(limits)) < len(limits):
        raise InputError("names a result twice. Give each one limit.", "--limit")
    check_outputs(plot=plot)
    if report:
        check_output(report, SUFFIXES)
    with opened_for_study(case, settings) as (model, progress):
        if plot and result:  # one solve names the results, and so spares all the samples
            known = solve_quietly(model, progress=progress).estimates
            if result not in known:
                reason = f"there is no result {result!r}. {suggest(result, known)}"
                raise InputError(reason, "--result")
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
    print_outcome(found, as_json)
    if plot:
        found.plot(plot, result)
    if report:
        found.report(report)
    exit_unless_converged(found.converged)
