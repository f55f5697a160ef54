"""The command line: parse, call, print. Each command imports what it needs only when it runs."""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer

from femheat.cli import cases, checks, convert, design, inputs, materials
from femheat.cli.common import REFUSED, tell, warnings_printed
from femheat.errors import FemheatError
from femheat.version import __version__

app = typer.Typer(
    help="Heat conduction by finite elements, with error bars that hold.",
    epilog="Exit status: 0 done, 1 verification failed, 2 input refused or no solution, "
    "3 tolerance not reached, 130 interrupted.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for command in (
    cases.run,
    cases.new,
    cases.show,
    cases.mesh,
    checks.verify,
    checks.converge,
    convert.convert,
    design.sweep,
    design.size,
    inputs.fit,
    materials.materials,
    design.optimize,
    design.reach,
    inputs.sensitivities,
    inputs.uncertainty,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"femheat {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with its status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A console may lack ± or a user's letters.
            stream.reconfigure(errors="backslashreplace")
    atexit.register(gc.freeze)  # or Python spends a fifth of a short run collecting garbage at exit
    try:
        with warnings_printed() as told:
            app(arguments, prog_name="femheat", obj=told)
    except FemheatError as problem:
        tell(f"error: {problem}")
        sys.exit(REFUSED)
