"""`femheat materials`: the library."""

from typing import Annotated

import typer


def materials(
    words: Annotated[
        list[str] | None, typer.Argument(help="List only the entries with these words.")
    ] = None,
) -> None:
    """List the library of materials, with each entry's range and source."""
    from femheat.errors import InputError
    from femheat.materials.entry import PROPERTIES
    from femheat.materials.library import search, suggestions

    text = " ".join(words or ())
    entries = search(text)
    if not entries:
        raise InputError(f"no material has {text[:80]!r} in its name. {suggestions(text)}")
    labels = ("k = {} W/(m K)", "density = {} kg/m³", "c = {} J/(kg K)")
    for entry in entries:
        values = zip(labels, map(entry.summary, PROPERTIES), strict=True)
        print(entry.name)
        print("    " + ", ".join(label.format(value) for label, value in values if value))
        print(f"    For {entry.span}. From {entry.source}. {entry.note}".rstrip())
