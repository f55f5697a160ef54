"""The commands that act on one case: run, new and show."""

import json

import typer

from femheat.cli.common import NOT_CONVERGED, AsJson, Case, Settings, opened, progress_bar, warn


def run(case: Case, as_json: AsJson = False, settings: Settings = None) -> None:
    """Solve a case, and print its results with their error bars."""
    from femheat.results.solving import solve_quietly
    from femheat.results.summary import as_text

    with opened(case, settings) as model, progress_bar() as progress:
        solution = solve_quietly(model, progress=progress)
    warn(solution.warnings)
    if as_json:
        print(json.dumps(solution.to_dict(), allow_nan=False))
    else:
        print(as_text(solution._results, model, with_warnings=False))
    if not solution.converged:
        raise typer.Exit(NOT_CONVERGED)
