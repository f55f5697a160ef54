"""Text for people: plain tables, and units as they are printed."""

from dataclasses import dataclass
from html import escape

_PRETTY = {"degC": "°C", "degF": "°F", "^2": "²", "^3": "³"}


@dataclass(frozen=True)
class Table:
    """Text in rows. The first column holds names."""

    heading: list[str]
    rows: list[list[str]]


def aligned(table: Table) -> str:
    """A table as plain text."""
    widths = [max(map(len, column)) for column in zip(table.heading, *table.rows, strict=True)]
    lines = [table.heading, ["-" * width for width in widths], *table.rows]
    return "\n".join("   ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def pretty_unit(unit: str) -> str:
    """A unit as it is printed."""
    for plain, pretty in _PRETTY.items():
        unit = unit.replace(plain, pretty)
    return unit


def printable(text: str) -> str:
    """A user's text without its control characters."""
    return "".join(filter(str.isprintable, text))


class ShownAsText:
    """An outcome that a prompt and a notebook show just as it prints."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"
