"""The command that finds when a temperature is reached."""

from typing import Annotated

import typer

from femheat.cli.common import (
    AsJson,
    Case,
    Settings,
    opened_for_study,
    print_json,
    progress_bar,
    split_assignment,
)


def reach(
    context: typer.Context,  # holds the warnings that were told
    case: Case,
    target: Annotated[
        str, typer.Option(metavar="RESULT_PATH=VALUE", help="Such as fluids.tank=50.")
    ],
    as_json: AsJson = False,
    settings: Settings = None,
) -> None:
    """Find when a temperature of a transient first reaches a value."""
    from femheat.results.record import RESULT_FORMAT
    from femheat.study.reaching import time_to_reach

    result, value = split_assignment(target, "--target", "fluids.tank=50")
    with opened_for_study(case, settings) as model, progress_bar() as progress:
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


COMMANDS = (reach,)
