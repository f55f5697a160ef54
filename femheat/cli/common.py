"""What the commands share: their case argument, their messages and their progress bar."""

from __future__ import annotations

import json
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from femheat.errors import FemheatWarning, InputError, SolveError, warn_caller

if TYPE_CHECKING:
    from femheat.model.model import Model
    from femheat.solver.progress import Progress

VERIFICATION_FAILED, REFUSED, NOT_CONVERGED = 1, 2, 3


def option(metavar: str, help_text: str, *name: str) -> Any:
    """An option whose help says what its default is. Its `name` is by default its parameter's."""
    return typer.Option(*name, metavar=metavar, help=help_text, show_default=False)


Case = Annotated[Path, typer.Argument(metavar="CASE", help="A case file.", show_default=False)]
Settings = Annotated[
    list[str] | None, option("PATH=VALUE", "Change a value of the case. May be repeated.", "--set")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of tables.")]
Workers = Annotated[int | None, option("N", "Solve on this many local processes.")]
Scheduler = Annotated[str | None, option("ADDRESS", "Solve on this Dask cluster.")]
Humidity = Annotated[str | None, option("PERCENT%", "The air's, for a dew point.")]
AirTemperature = Annotated[
    str | None, option("VALUE", "For a dew point. By default, the surface's ambient.")
]


def tell(message: str) -> None:
    """Write to standard error, without any control characters that a user's file held."""
    print("".join(c if c >= " " or c == "\n" else "?" for c in message), file=sys.stderr)


@contextmanager
def warnings_printed() -> Iterator[list[str]]:
    """Write femheat's warnings to standard error as they are issued, each once. Yields their texts.

    The command is the host program here, so the filters are its own to set, and it restores them.
    """
    told: list[str] = []
    show_usually = warnings.showwarning

    def show(message: Warning | str, *where: Any, **keys: Any) -> None:
        if not isinstance(message, FemheatWarning):
            if sys.warnoptions:  # those of libraries are for developers, who ask with -W
                show_usually(message, *where, **keys)
        elif str(message) not in told:
            told.append(str(message))
            tell(f"warning: {message}")

    with warnings.catch_warnings(action="always", category=FemheatWarning):
        warnings.showwarning = show
        yield told


def print_json(results: dict[str, Any]) -> None:
    """What `--json` prints: one object on one line."""
    print(json.dumps(results, allow_nan=False), flush=True)


def print_outcome(outcome: Any, as_json: bool, as_text: Callable[[], str] | None = None) -> None:
    """A solution or a study's outcome, as JSON or else as text, by default its own."""
    if as_json:
        print_json(outcome.to_dict())
    else:
        print(as_text() if as_text else outcome, flush=True)


def exit_unless_converged(converged: bool) -> None:
    """End with the status for a tolerance that was not reached."""
    if not converged:
        raise typer.Exit(NOT_CONVERGED)


def check_outputs(*, case: Path | None = None, plot: Path | None = None) -> None:
    """Refuse a case file or a chart that could not be written, before the long work."""
    from femheat.output.pictures.charts import check_output

    if case:
        check_output(case, (".toml",))
    if plot:
        check_output(plot)


def split_assignment(text: str, option: str, example: str) -> tuple[str, str]:
    """The two sides of PATH=VALUE."""
    path, equals, value = text.partition("=")
    if not (path.strip() and equals and value.strip()):
        raise InputError(f"{text!r} must look like {example}.", option)
    return path.strip(), value.strip()


def parse_value(text: str) -> Any:
    """A value as TOML reads it, or else as text, so that 6mm needs no quotes."""
    import tomllib

    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


@contextmanager
def opened(case: Path, settings: list[str] | None) -> Iterator[Model]:
    """The case with its `--set` values, and its likely mistakes told. A refusal names the file."""
    from femheat.model.checks import likely_slips
    from femheat.model.model import load, model_fields

    pairs = [split_assignment(s, "--set", "materials.fin.conductivity=180") for s in settings or ()]
    try:
        model = load(case)
        if pairs:
            model = model.with_values({path: parse_value(text) for path, text in pairs})
        warn_caller(likely_slips(model, model_fields(model)))
        yield model
    except InputError as problem:
        raise problem.in_file(case) from None
    except SolveError as problem:
        raise SolveError(f"{case}: {problem}") from None


@contextmanager
def opened_for_study(case: Path, settings: list[str] | None) -> Iterator[tuple[Model, Progress]]:
    """`opened`, and a progress bar. Its geometry's slips are told now, as a study warns late."""
    from femheat.geometry import build_mesh

    with opened(case, settings) as model:
        if model.geometry.type in ("mesh", "drawing"):
            with suppress(InputError):  # the study refuses it, unless its own values mend it
                warn_caller(build_mesh(model).warnings)
        with progress_bar() as progress:
            yield model, progress


@contextmanager
def progress_bar(patience: float = 1.0) -> Iterator[Progress]:
    """A callback that shows progress on standard error, once the work has turned out to be long."""
    started = told = time.monotonic()
    bar: Any = None

    def show(activity: str, fraction: float | None) -> None:
        nonlocal bar, told
        now = time.monotonic()
        if now - started < patience:
            return
        if not sys.stderr.isatty():  # a log gets a line now and then
            if now - told > 5:
                told = now
                tell(activity if fraction is None else f"{activity} ({fraction:.0%})")
            return
        if bar is None:
            from rich import console, progress

            text = progress.TextColumn("{task.description}", markup=False)
            columns = text, progress.BarColumn(), progress.TimeElapsedColumn()
            terminal = console.Console(stderr=True)
            bar = progress.Progress(
                *columns,
                console=terminal,
                transient=True,
                redirect_stdout=False,
                get_time=time.monotonic,
            )
            bar.add_task(activity, total=None)
            bar.tasks[0].start_time = started
            bar.start()
        bar.tasks[0].total = None if fraction is None else 1.0
        bar.update(bar.task_ids[0], description=activity, completed=fraction or 0.0)

    try:
        yield show
    finally:
        if bar is not None:
            bar.stop()
