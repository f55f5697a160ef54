"""A case that is being put together from another program's model."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from femheat.errors import InputError
from femheat.model.casefile import case_text
from femheat.model.geometry.sections import VOID
from femheat.model.model import Model
from femheat.model.node import shown

Point = tuple[float, float]
_LONGEST_NAME = 40


@dataclass
class Draft:
    """The keys of a section, with what its reader has to tell."""

    settings: dict[str, Any] = field(default_factory=dict)  # the other keys at the top
    section: dict[str, Any] = field(default_factory=dict)  # the other keys of the geometry
    regions: list[dict[str, Any]] = field(default_factory=list)
    edges: dict[str, Any] = field(default_factory=dict)
    materials: dict[str, dict[str, Any]] = field(default_factory=dict)
    boundaries: list[dict[str, Any]] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # on how something was carried over

    def leave_out(self, what: str) -> None:
        """List something that the case does not hold, once."""
        if what not in self.left_out:
            self.left_out.append(what)

    def remark(self, text: str) -> None:
        """Add a remark, once."""
        if text not in self.remarks:
            self.remarks.append(text)

    def add_edge(
        self, stated: str, lines: Iterable[Sequence[Point]], circles: Iterable[Any] = ()
    ) -> str:
        """Add an edge, and give the name that it gets."""
        name = fresh_name(stated, self.edges)
        parts = [*_joined(lines), *({"circle": circle} for circle in circles)]
        self.edges[name] = parts[0] if len(parts) == 1 else parts
        return name

    def text(self, source: str) -> str:
        """The case file, which opens with the lists as comments."""
        if not self.materials:
            raise InputError("has no region with a material. Draw one, and save the model again.")
        geometry = {"type": "section", **self.section, "regions": self.regions, "edges": self.edges}
        keys = dict(self.settings)
        keys.update(geometry=geometry, materials=self.materials, boundaries=self.boundaries)
        try:
            model = Model(**keys)
        except InputError as problem:
            raise InputError(f"gives a case that is refused, at {problem}") from None
        lines = [printable(f"Converted from {source}.")]
        for heading, entries in (("Not carried over:", self.left_out), ("Remarks:", self.remarks)):
            lines += ["", heading] if entries else []
            for entry in entries:
                lines += textwrap.wrap(printable(f"- {entry}"), 98, subsequent_indent="  ")
        return (
            "".join(f"# {line}".rstrip() + "\n" for line in lines) + "\n" + case_text(model, None)
        )


def printable(text: str) -> str:
    """With no line break or control character, so that a name cannot leave its comment."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def fresh_name(stated: str, taken: Iterable[str]) -> str:
    """A short, plain name that is not yet taken."""
    words = " ".join(re.findall(r"[^\W_]+", stated[:200].lower())) or "unnamed"
    plain = textwrap.wrap(words, _LONGEST_NAME)[0].replace(" ", "_")
    used, name, count = {VOID, *taken}, plain, 1
    while name in used:
        count += 1
        name = f"{plain}_{count}"
    return name


def number(text: str | None, what: str) -> float:
    """A finite number, as a file states it."""
    try:
        value = float(text or "")
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        found = "nothing" if text is None else shown(text)
        raise InputError(f"has {found} for {what}, where a number belongs. Save the model again.")
    return value


def _joined(lines: Iterable[Sequence[Point]]) -> list[list[Point]]:
    """Polylines, of lines that follow on each other."""
    joined: list[list[Point]] = []
    for line in lines:
        if joined and joined[-1][-1] == line[0]:
            joined[-1] += line[1:]
        else:
            joined.append(list(line))
    return joined
