"""Abaqus and CalculiX input files. meshio knows neither their heat nor their revolved cells."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from femheat.arrays import Integers
from femheat.errors import InputError
from femheat.geometry.mesh_files.file_mesh import FileMesh, decoded, unknown_cells, volume_mesh
from femheat.model.stored import MAX_GEOMETRY_BYTES

_CELL = re.compile(r"(?:DCC?2D|DCC?AX|CG?AX|CPS|CPEG?|AC2D|ACAX|M3D|DS|STRI|S)([34689])\w*")
_LINE = re.compile(r"(?:T[23]D|DCC?1D|D?SAX|MAX|B[23]|R2D|RAX)\w+")
_VOLUME = re.compile(r"(?:DCC?|A?C|F)3D\w+|SC\d\w*")
# Keywords that make or move nodes and cells, so that skipping them would change the shape.
_GENERATING = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY")
_MOST_INCLUDES = 200
_FLATTEN = "Write the file without parts and assemblies, with every node and cell listed."


@dataclass
class _Card:
    """A keyword with its options and its lines of data."""

    keyword: str
    options: dict[str, str]
    lines: list[str]

    def words(self) -> list[str]:
        return [word for line in self.lines for word in _split(line) if word]


def read_abaqus(path: Path, content: bytes) -> FileMesh:
    """Cells with their element sets; node sets, surfaces and sets of lines as boundaries."""
    deck = _Deck()
    for card in _cards(_lines(path, content, [])):
        try:
            deck.take(card)
        except InputError:
            raise
        except (ValueError, IndexError, KeyError, OverflowError) as problem:
            raise InputError(f"a *{card.keyword} block cannot be read ({problem}).") from None
    return deck.file_mesh()


class _Deck:
    def __init__(self) -> None:
        self.nodes: dict[int, list[float]] = {}
        self.cells: dict[int, list[int]] = {}
        self.lines: dict[int, list[int]] = {}
        self.sets: dict[str, defaultdict[str, list[int]]] = {
            kind: defaultdict(list) for kind in ("NSET", "ELSET")
        }
        self.faces: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)  # cell and side
        self.spellings: dict[str, str] = {}  # names are the same in any letter case
        self.hidden: set[str] = set()
        self.seen: set[str] = set()

    def take(self, card: _Card) -> None:
        keyword = card.keyword
        if keyword == "NODE":
            self._take_nodes(card)
        elif keyword == "ELEMENT":
            self._take_elements(card)
        elif keyword in self.sets:
            self._add(card, keyword, self._listed(card))
        elif keyword == "SURFACE":
            self._take_surface(card)
        elif keyword in ("PART", "INSTANCE") and keyword in self.seen:
            raise InputError(f"has more than one *{keyword}. {_FLATTEN}")
        elif keyword in _GENERATING or (
            keyword in ("INSTANCE", "SYSTEM") and any(map(float, card.words()))
        ):
            raise InputError(f"uses *{keyword} to make or move nodes or cells. {_FLATTEN}")
        self.seen.add(keyword)

    def _name(self, word: str) -> str:
        return self.spellings.setdefault(word.upper(), word)

    def _add(self, card: _Card, kind: str, members: list[int]) -> None:
        if kind in card.options:
            self.sets[kind][self._name(card.options[kind])] += members
            if "INTERNAL" in card.options:
                self.hidden.add(self._name(card.options[kind]))

    def _members(self, kind: str, word: str) -> list[int]:
        for key in (word, word.rpartition(".")[2]):  # an instance's name may stand before it
            if key.isdigit():
                return [int(key)]
            if self._name(key) in self.sets[kind]:
                return self.sets[kind][self._name(key)]
        raise InputError(f"uses the set {word[:80]!r} before it defines it.")

    def _listed(self, card: _Card) -> list[int]:
        if card.keyword == "NSET" and "ELSET" in card.options:
            elements = self.cells | self.lines
            return [n for e in self._members("ELSET", card.options["ELSET"]) for n in elements[e]]
        if "GENERATE" not in card.options:
            return [member for word in card.words() for member in self._members(card.keyword, word)]
        known = self.nodes if card.keyword == "NSET" else self.cells | self.lines
        members: list[int] = []
        for line in card.lines:
            first, last, step = [*(int(word) for word in _split(line) if word), 1][:3]
            span = range(first, last + 1, step)
            members += span if len(span) <= len(known) else [n for n in known if n in span]
        return members

    def _take_nodes(self, card: _Card) -> None:
        if card.options.get("SYSTEM", "R").upper() != "R":
            raise InputError("gives nodes in polar coordinates. Write them as x and y.")
        rows = [_split(line.upper().replace("D", "E")) for line in card.lines]
        nodes = {int(row[0]): [float(x or 0) for x in [*row, "", ""][1:4]] for row in rows}
        if any(self.nodes.get(number, point) != point for number, point in nodes.items()):
            raise InputError(f"gives one node number to two places. {_FLATTEN}")
        self.nodes |= nodes
        self._add(card, "NSET", list(nodes))

    def _take_elements(self, card: _Card) -> None:
        kind = card.options["TYPE"].upper()
        if _VOLUME.fullmatch(kind):
            raise volume_mesh(kind)
        if cell := _CELL.fullmatch(kind):
            rows = np.array(card.words(), dtype=np.int64).reshape(-1, 1 + int(cell[1])).tolist()
        elif _LINE.fullmatch(kind):
            rows = [[int(word) for word in _split(line) if word] for line in card.lines]
        else:
            raise unknown_cells(kind)
        (self.cells if cell else self.lines).update({row[0]: row[1:] for row in rows})
        self._add(card, "ELSET", [row[0] for row in rows])

    def _take_surface(self, card: _Card) -> None:
        name, kind = self._name(card.options["NAME"]), card.options.get("TYPE", "ELEMENT").upper()
        for line in card.lines:
            where, face, *_ = [*_split(line), ""]
            if kind == "NODE":
                self.sets["NSET"][name] += self._members("NSET", where)
            elif kind == "ELEMENT" and re.fullmatch(r"(S[1-4])?", face.upper()):
                # With no face stated, it is every side that is on the outline.
                sides = [int(face[1]) - 1] if face else range(4)
                cells = [cell for cell in self._members("ELSET", where) if cell in self.cells]
                self.faces[name] += [(cell, side) for cell in cells for side in sides]

    def file_mesh(self) -> FileMesh:
        found = FileMesh(np.array(list(self.nodes.values())).reshape(-1, 3))
        row_of = {number: row for row, number in enumerate(self.nodes)}

        def rows(nodes: list[int]) -> Integers:
            if missing := set(nodes) - row_of.keys():
                raise InputError(f"uses node {min(missing)}, which it does not define.")
            return np.array([row_of[node] for node in nodes], dtype=np.int64)

        cell_of: dict[int, int] = {}
        for count in sorted({len(nodes) for nodes in self.cells.values()}):
            alike = {number: nodes for number, nodes in self.cells.items() if len(nodes) == count}
            nodes = rows([node for cell in alike.values() for node in cell]).reshape(-1, count)
            cell_of.update(zip(alike, found.add_cells(nodes).tolist(), strict=True))
        for name, members in self.sets["ELSET"].items():
            if name not in self.hidden:
                cells = [cell_of[member] for member in members if member in cell_of]
                ends = [self.lines[m][end] for m in members if m in self.lines for end in (0, -1)]
                found.cell_groups[name].append(np.array(cells, dtype=np.int64))
                found.line_groups[name].append(rows(ends).reshape(-1, 2))
        for name, faces in self.faces.items():
            ends = [node for cell, side in faces for node in _side(self.cells[cell], side)]
            found.line_groups[name].append(rows(ends).reshape(-1, 2))
        for name, members in self.sets["NSET"].items():
            if name not in self.hidden:
                found.node_groups[name].append(rows([m for m in members if m in row_of]))
        return found


def _side(nodes: list[int], side: int) -> list[int]:
    corners = 3 if len(nodes) in (3, 6) else 4
    return [nodes[side], nodes[(side + 1) % corners]] if side < corners else []


def _split(line: str) -> list[str]:
    return [word.strip().strip('"') for word in line.split(",")]


def _options(line: str) -> tuple[str, dict[str, str]]:
    keyword, *pairs = (part.partition("=") for part in line[1:].split(","))
    options = {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}
    return keyword[0].strip().upper(), options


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


def _cards(lines: Iterator[str]) -> list[_Card]:
    cards = [_Card("", {}, [])]
    for line in lines:
        if line[0] == "*":
            cards.append(_Card(*_options(line), []))
        elif "=" in line and not cards[-1].lines:  # the keyword's line goes on
            cards[-1].options |= _options(f"*,{line}")[1]
        else:
            cards[-1].lines.append(line)
    return cards
