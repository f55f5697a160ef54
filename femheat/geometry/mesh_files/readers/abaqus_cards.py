"""The keywords of an Abaqus or CalculiX input file, with each part put where it is placed."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from femheat.errors import InputError
from femheat.geometry.mesh_files.file_mesh import decoded
from femheat.model.stored import MAX_GEOMETRY_BYTES

_MOST_INCLUDES = 200
# Of all instances together: a small file could otherwise place a large part thousands of times.
_MOST_LINES = 20_000_000


@dataclass
class Card:
    """A keyword with its options and its lines of data."""

    keyword: str
    options: dict[str, str]
    lines: list[str]

    def words(self) -> list[str]:
        return [word for line in self.lines for word in split(line) if word]


@dataclass
class Instance:
    """A part as it is placed. The assembly, which is all that is outside parts, has no name."""

    name: str
    part: str
    placing: list[str] = field(default_factory=list)  # a line for a shift, and one for a turn
    cards: list[Card] = field(default_factory=list)


def read_instances(path: Path, content: bytes) -> list[Instance]:
    """Each placed part with its cards, and last the assembly."""
    parts: dict[str, Instance] = {}
    placed: list[Instance] = []
    current = assembly = Instance("", "")
    for card in _cards(_lines(path, content, [])):
        name = card.options.get("NAME", "")
        if card.keyword == "PART":
            current = parts[name.upper()] = Instance(name or "part", name.upper())
        elif card.keyword == "INSTANCE":
            part = card.options.get("PART", "").upper()
            if part not in parts:
                raise InputError(f"places the part {part[:80]!r}, which it does not define.")
            current = Instance(name or "instance", part, card.lines, [*parts[part].cards])
            placed.append(current)
        elif card.keyword in ("END PART", "END INSTANCE"):
            current = assembly
        else:
            current.cards.append(card)
    if sum(len(card.lines) for one in placed for card in one.cards) > _MOST_LINES:
        raise InputError(f"places parts with over {_MOST_LINES:,} lines in all. Use fewer cells.")
    return [*(placed or parts.values()), assembly]


def split(line: str) -> list[str]:
    """The words of a line of data."""
    return [word.strip().strip('"') for word in line.split(",")]


def _options(line: str) -> tuple[str, dict[str, str]]:
    keyword, *pairs = (part.partition("=") for part in line[1:].split(","))
    options = {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}
    return " ".join(keyword[0].upper().split()), options


def _lines(path: Path, content: bytes, included: list[Path]) -> Iterator[str]:
    """The lines that are not comments, with other files put where they are included."""
    for line in map(str.strip, decoded(content).splitlines()):
        if not line or line.startswith("**"):
            continue
        keyword, options = _options(line) if line[0] == "*" else ("", {})
        if keyword != "INCLUDE":
            yield line
        if keyword in ("INCLUDE", "NODE", "ELEMENT") and "INPUT" in options:
            other = path.parent / options["INPUT"].replace("\\", "/")
            included.append(other)
            if len(included) > _MOST_INCLUDES:
                raise InputError(f"includes files over {_MOST_INCLUDES} times, or includes itself.")
            if not other.is_file() or other.stat().st_size > MAX_GEOMETRY_BYTES:
                raise InputError(f"includes {other}, which is missing or too large.")
            yield from _lines(path, other.read_bytes(), included)


def _cards(lines: Iterator[str]) -> list[Card]:
    cards = [Card("", {}, [])]
    for line in lines:
        if line[0] == "*":
            cards.append(Card(*_options(line), []))
        elif "=" in line and not cards[-1].lines:  # the keyword's line goes on
            cards[-1].options |= _options(f"*,{line}")[1]
        else:
            cards[-1].lines.append(line)
    return cards
