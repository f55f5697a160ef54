"""The cards of a Nastran file, rewritten in the one plain form that meshio reads safely."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from femheat.errors import InputError
from femheat.geometry.mesh_files.file_mesh import damaged, decoded

# The most nodes that each card has. Angles, offsets and the like may follow them.
_SHELLS = {"CTRIA3": 3, "CTRIAR": 3, "CTRIA6": 6, "CTRAX6": 6, "CTRIAX6": 6}
_SHELLS |= {"CQUAD4": 4, "CQUADR": 4, "CQUAD8": 8, "CQUAD9": 9}
_SOLIDS = {"CTETRA": 10, "CPENTA": 15, "CHEXA": 20}
_NODES = _SHELLS | _SOLIDS | {"CBAR": 2, "CBEAM": 2, "CROD": 2}
_ANY_CELL = re.compile(r"C(TR[AI]|QU|QD|TET|PEN|HEX|PYR|PLST)")
_LINKS = {"RBE2", "RBE3", "RBAR", "MPC", "CELAS1", "CELAS2", "CONROD", "BGSET", "BCTSET"}
_BEAM_SECTIONS = {"PROD", "PBAR", "PBARL", "PBEAM", "PBEAML"}
_FIELDS = slice(8, 72)  # of a line in fixed columns: a name stands before them, and a mark after


@dataclass(frozen=True)
class Deck:
    """The nodes and cells in free fields, and what the other cards say of them."""

    plain: bytes
    thicknesses: dict[str, float]  # of the shells, by property number
    warnings: list[str]


def read_deck(content: bytes) -> Deck:
    """Read small, large and free fields, in any letter case."""
    text = decoded(content).upper()
    if re.search(r"(?m)^[ \t]*INCLUDE\b", text):
        raise InputError("includes other files. Write all its nodes and cells into one.")
    end = re.search(r"(?m)^[ \t]*ENDDATA", text)
    if end is None:
        raise InputError("is cut short: it has no line ENDDATA. Export it again.")
    bulk = re.split(r"(?m)^[ \t]*BEGIN +BULK.*", text[: end.start()], maxsplit=1)[-1]
    cards = _cards(bulk)
    try:
        plain = "\n".join(["BEGIN BULK", *_plain_lines(cards), "ENDDATA\n"])
        shells = {str(int(c[1])): _real(c[3]) for c in cards if c[0] == "PSHELL" and c[3]}
    except InputError:
        raise
    except ValueError:
        raise damaged("nastran") from None
    return Deck(plain.encode(), shells, list(_unused({card[0] for card in cards})))


def _cards(bulk: str) -> list[list[str]]:
    """Each card's name and fields, with its continuation lines joined on."""
    cards: list[list[str]] = []
    for whole in bulk.splitlines():
        line = whole.partition("$")[0].expandtabs(8).rstrip()
        if not line or line.startswith(("#", "//")):
            continue
        name, *fields = line.split(",") if "," in line else [line[: _FIELDS.start]]
        width = 16 if "*" in name else 8
        starts = range(_FIELDS.start, _FIELDS.stop, width)
        fields = fields or [line[start : start + width] for start in starts]
        fields = [field.strip() for field in fields]
        if len(fields) == len(starts) + 1 and not fields[-1].isdigit():
            fields.pop()  # the mark of a continuation
        fields += [""] * (len(starts) - len(fields))
        if name.strip() and name[0] not in "+*":
            cards.append([name.strip(" *"), *fields])
        elif cards:
            cards[-1] += fields
    return cards


def _plain_lines(cards: list[list[str]]) -> Iterator[str]:
    # Nastran gives a cell with no property its own number. If none has one, there are no groups.
    has_groups = any(card[2] for card in cards if card[0] in _NODES)
    for name, number, second, *rest in cards:
        if name in ("GRID", "GRDSET") and int(second or 0):
            raise InputError(
                "gives nodes in coordinate systems of their own. Write them in the basic one."
            )
        if name == "GRID":
            yield ",".join([name, number, "", *(repr(_real(x)) for x in [*rest, ""][:3])])
        elif name in _NODES:
            nodes = [node for node in rest[: _NODES[name]] if node]
            yield ",".join([name, number, second or number * has_groups, *nodes])
        elif _ANY_CELL.match(name):  # meshio would pass over it
            raise InputError(
                f"has {name[:20]} cards. Write the cells as CTRIA3, CQUAD4, CTETRA and the like."
            )


def _real(field: str) -> float:
    """A number whose exponent may lack its letter, as in 1.5-3. An empty field is zero."""
    value = float(re.sub(r"(?<=[\d.])(?=[-+])", "E", field.replace("D", "E")) or 0)
    if not math.isfinite(value):
        raise ValueError(field)
    return value


def _unused(names: set[str]) -> Iterator[str]:
    """Warnings of the cards that carry heat in Nastran, and none here."""
    if links := sorted(names & _LINKS):
        yield f"its {', '.join(links)} cards are not used: only cells that touch pass heat."
    has_shells_on_solids = "PSHELL" in names and bool(names & _SOLIDS.keys())
    if sections := sorted(names & _BEAM_SECTIONS) + ["PSHELL"] * has_shells_on_solids:
        yield (
            f"its elements with a {' or '.join(sections)} card have a section, but conduct no heat "
            "here. Mesh them as cells like the rest."
        )
