"""`femheat convert`: a model of THERM or FEMM as a case file."""

from pathlib import Path
from typing import Annotated

import typer

from femheat.cli.common import option


def convert(
    file: Annotated[Path, typer.Argument(help="A .thmx or .thmz of THERM, or a .feh of FEMM.")],
    out: Annotated[Path, option("CASE", "The case file to write, ending in .toml.")],
) -> None:
    """Turn a model of THERM or FEMM into a case file, and list what is not carried over."""
    from femheat import conversion
    from femheat.conversion.draft import printable
    from femheat.errors import InputError

    if out.suffix.lower() != ".toml":
        raise InputError("must name a file that ends in .toml.", "--out")
    draft = conversion.convert(file, out)
    print(f"Wrote {out}.")
    for heading, entries in (("Not carried over:", draft.left_out), ("Remarks:", draft.remarks)):
        if entries:
            print("", heading, *(f"- {printable(entry)}" for entry in entries), sep="\n")
