"""What the commands share: their case argument, their messages and their progress bar."""

from __future__ import annotations

import json
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from femheat.errors import FemheatWarning, InputError, SolveError

if TYPE_CHECKING:
    from femheat.model.model import Model

VERIFICATION_FAILED, REFUSED, NOT_CONVERGED = 1, 2, 3

warned: set[str] = set()  # by the command that is running

Case = Annotated[Path, typer.Argument(metavar="CASE", help="A case file.", show_default=False)]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="PATH=VALUE", help="Change a value of the case. May be repeated."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of tables.")]


def option(metavar: str, help_text: str) -> Any:
    """An option whose help says what its default is."""
    return typer.Option(metavar=metavar, help=help_text, show_default=False)


def tell(message: str) -> None:
    """Write to standard error, without any control characters that a user's file held."""
    print("".join(c if c >= " " or c == "\n" else "?" for c in message), file=sys.stderr)


def warn(texts: Iterable[str]) -> None:
    """Write warnings to standard error, each once in a command."""
    for text in texts:
        if text not in warned:
            warned.add(text)
            tell(f"warning: {text}")


@contextmanager
def warnings_told() -> Iterator[None]:
    """Hold femheat's warnings back during the block, and then `warn` of them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FemheatWarning)
        yield
    warn(str(one.message) for one in caught if one.category is FemheatWarning)


def print_json(results: dict[str, Any]) -> None:
    """What `--json` prints: one object on one line."""
    print(json.dumps(results, allow_nan=False), flush=True)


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
    from femheat.model.model import load
    from femheat.solution import early_warnings

    pairs = [split_assignment(s, "--set", "materials.fin.conductivity=180") for s in settings or ()]
    try:
        model = load(case)
        if pairs:
            model = model.with_values({path: parse_value(text) for path, text in pairs})
        with early_warnings(model, warn):
            yield model
    except InputError as problem:
        raise problem.in_file(case) from None
    except SolveError as problem:
        raise SolveError(f"{case}: {problem}") from None


@contextmanager
def progress_bar(patience: float = 1.0) -> Iterator[Callable[[str, float | None], None]]:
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
