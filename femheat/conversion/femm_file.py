"""The text of a heat flow problem of FEMM, as settings, properties and rows of numbers."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from femheat.conversion.draft import number
from femheat.errors import InputError
from femheat.model.geometry.sections import MAX_VERTICES
from femheat.model.node import shown
from femheat.text.encodings import read_text

_ENTRY = re.compile(r"([<\[])(\w+)[>\]]\s*(?:=(.*))?")
# The fewest numbers that a row has, and as many as it is filled up to with zeros.
_ROWS = {
    "numpoints": (2, 5),
    "numsegments": (4, 7),
    "numarcsegments": (5, 8),
    "numholes": (2, 2),
    "numblocklabels": (3, 6),
    "tkpoints": (2, 2),
}


@dataclass
class Properties:
    """Those of a material, a boundary, a conductor or a point. Keys are in lower case."""

    values: dict[str, str] = field(default_factory=dict)
    table: list[list[float]] = field(default_factory=list)  # a conductivity over the temperature

    @property
    def name(self) -> str:
        """Whichever key holds it."""
        return next((text for key, text in self.values.items() if key.endswith("name")), "")

    def __getitem__(self, key: str) -> float:
        return number(self.values.get(key, "0"), f"<{key}>")


class FemmFile:
    """`properties` are by the word after "Begin", and `rows` by their heading."""

    def __init__(self, path: Path) -> None:
        self.settings = Properties()
        self.properties: dict[str, list[Properties]] = defaultdict(list)
        self.rows: dict[str, list[list[float]]] = defaultdict(list)
        lines, current = filter(None, map(str.strip, read_text(path).splitlines())), Properties()
        for line in lines:
            if not (entry := _ENTRY.fullmatch(line)):
                raise InputError(f"is no problem of FEMM's: it has the line {shown(line)}.")
            key, value = entry[2].lower(), (entry[3] or "").strip().strip('"')
            if key == "tkpoints":
                current.table = list(_rows(lines, key, value))
            elif key in _ROWS:
                self.rows[key] = list(_rows(lines, key, value))
            elif key.startswith("begin"):
                self.properties[key.removeprefix("begin")].append(current := Properties())
            else:
                (self.settings if entry[1] == "[" else current).values[key] = value

    def referred(self, kind: str, index: float) -> Properties:
        """The properties that a row refers to, counting from 1."""
        if not 1 <= index <= len(self.properties[kind]):
            raise InputError(f"refers to <Begin{kind.title()}> number {index:g}, which it lacks.")
        return self.properties[kind][int(index) - 1]


def _rows(lines: Iterator[str], key: str, stated: str) -> Iterator[list[float]]:
    count, (fewest, width) = int(number(stated, key)), _ROWS[key]
    if not 0 <= count <= MAX_VERTICES:
        raise InputError(f"has {count} rows of {key}; the limit is {MAX_VERTICES}. Simplify it.")
    rows = [line.split()[:width] for line in islice(lines, count)]
    if len(rows) < count or any(len(row) < fewest for row in rows):
        raise InputError(f"is cut short in its {key}. Save the problem again.")
    for row in rows:
        yield [number(word, f"a row of {key}") for word in row] + [0.0] * (width - len(row))
