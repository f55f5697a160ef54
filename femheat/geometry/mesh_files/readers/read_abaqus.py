"""Abaqus and CalculiX input files. meshio knows neither their heat nor their revolved cells."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.errors import InputError
from femheat.geometry.mesh_files.cell_shapes import facet_corners
from femheat.geometry.mesh_files.file_mesh import FileMesh, Groups, unknown_cells
from femheat.geometry.mesh_files.readers.abaqus_cards import Card, Instance, read_instances, split

# Each family of elements: its dimension, and the names of its types, with their count of nodes.
_FAMILIES = {
    "volume": (3, re.compile(r"(?:(?:DCC?|A?C|F)3D|SC)(\d+)\w*")),
    "planar": (2, re.compile(r"(?:DCC?2D|CPS|CPEG?|AC2D)([34689])\w*")),
    "axisymmetric": (2, re.compile(r"(?:DCC?AX|CG?AX|ACAX)([34689])\w*")),
    "shell": (2, re.compile(r"(?:M3D|SFM3D|R3D|DS|STRI|S)([34689])\w*")),
    "line": (1, re.compile(r"(?:T[23]D|DCC?1D|D?SAX|MAX|B[23]|R2D|RAX)\w+")),
}
# Keywords that make or move nodes and cells, so that skipping them would change the shape.
_GENERATING = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY")
# Keywords that pass heat between parts which share no nodes.
_JOINING = ("TIE", "CONTACT PAIR", "GAP CONDUCTANCE", "EQUATION", "MPC", "EMBEDDED ELEMENT")
_FLATTEN = "Write the file with every node and cell listed."
_SECTIONS = ("SOLID SECTION", "SHELL SECTION", "MEMBRANE SECTION", "BEAM SECTION")

# Each instance counts its own nodes and elements, so a key is the instance's place and a number.
_Key = tuple[int, int]
# A set's instance, and its name in capitals.
_Name = tuple[int, str]
_T = TypeVar("_T")


class _Element(NamedTuple):
    family: str
    kind: str
    nodes: list[_Key]

    @property
    def dim(self) -> int:
        return _FAMILIES[self.family][0]


def read_abaqus(path: Path, content: bytes) -> FileMesh:
    """Cells with their element sets; node sets, surfaces and sets of facets as boundaries."""
    instances = read_instances(path, content)
    deck = _Deck(instances)
    for place, instance in enumerate(instances):
        for card in instance.cards:
            try:
                deck.take(place, card)
            except InputError:
                raise
            except (ValueError, IndexError, KeyError, OverflowError):
                start = f", which begins {card.lines[0][:60]!r}" if card.lines else ""
                raise InputError(
                    f"a *{card.keyword} block cannot be read{start}. Check that it has its "
                    "options, and the right count of numbers in each line."
                ) from None
    return _Translation(deck).found


class _Deck:
    """What the cards state."""

    def __init__(self, instances: list[Instance]) -> None:
        self.instances, self.assembly = instances, len(instances) - 1
        self.places = {one.name.upper(): place for place, one in enumerate(instances)}
        self.nodes: dict[_Key, list[float]] = {}
        self.elements: dict[_Key, _Element] = {}
        self.sets: dict[str, defaultdict[_Name, list[_Key]]] = {
            kind: defaultdict(list) for kind in ("NSET", "ELSET")
        }
        self.surfaces: defaultdict[_Name, list[tuple[_Key, str]]] = defaultdict(list)
        self.sections: list[tuple[str, list[_Key], float]] = []  # with a thickness, or NaN
        self.spellings: dict[str, str] = {}  # names are the same in any letter case
        self.hidden: set[_Name] = set()
        self.warnings: list[str] = []

    def take(self, place: int, card: Card) -> None:
        keyword = card.keyword
        if keyword == "NODE":
            self._take_nodes(place, card)
        elif keyword == "ELEMENT":
            self._take_elements(place, card)
        elif keyword in self.sets:
            self._add(place, card, keyword, self._listed(place, card))
        elif keyword == "SURFACE":
            self._take_surface(place, card)
        elif keyword in _SECTIONS:
            self._take_section(place, card)
        elif keyword == "NODAL THICKNESS":
            self.warnings.append("its *NODAL THICKNESS is not used: the whole body has one depth.")
        elif keyword == "MODEL CHANGE":
            self.warnings.append("its *MODEL CHANGE is not used: every cell is part of the body.")
        elif keyword in _JOINING:
            self.warnings.append(
                f"its *{keyword} is not used: heat passes freely between cells that touch, and "
                "not across a gap. For a joint that resists heat, add [[contacts]]."
            )
        elif keyword in _GENERATING or (keyword == "SYSTEM" and any(map(float, card.words()))):
            raise InputError(f"uses *{keyword} to make or move nodes or cells. {_FLATTEN}")

    def _name(self, place: int, word: str) -> _Name:
        self.spellings.setdefault(word.upper(), word)
        return place, word.upper()

    def _add(self, place: int, card: Card, kind: str, members: list[_Key]) -> None:
        if kind in card.options:
            name = self._name(place, card.options[kind])
            self.sets[kind][name] += members
            if "INTERNAL" in card.options:
                self.hidden.add(name)

    def _scopes(self, place: int, card: Card) -> list[int]:
        """The instances in which a card's bare numbers and names are sought, in turn."""
        if "INSTANCE" in card.options:
            return [self.places[card.options["INSTANCE"].upper()], place]
        return [place, 0] if place == self.assembly == 1 else [place]

    def _members(self, scopes: list[int], kind: str, word: str) -> list[_Key]:
        instance, _, local = word.upper().rpartition(".")
        candidates = [(scope, word.upper()) for scope in scopes]
        if instance and instance in self.places:
            candidates.append((self.places[instance], local))
        known = self.nodes if kind == "NSET" else self.elements
        keys = [(scope, int(name)) for scope, name in candidates if name.isdigit()]
        if keys:
            return [key for key in keys if key in known][:1] or keys[:1]
        for name in filter(self.sets[kind].__contains__, candidates):
            return self.sets[kind][name]
        raise InputError(f"uses the set {word[:80]!r} before it defines it.")

    def _listed(self, place: int, card: Card) -> list[_Key]:
        scopes = self._scopes(place, card)
        if card.keyword == "NSET" and "ELSET" in card.options:
            elements = self._members(scopes, "ELSET", card.options["ELSET"])
            return [node for key in elements for node in self.elements[key].nodes]
        words = card.words()
        if "GENERATE" in card.options:
            known, words = self.nodes if card.keyword == "NSET" else self.elements, []
            for line in card.lines:
                first, last, step = [*(int(word) for word in split(line) if word), 1][:3]
                span = range(first, last + 1, step)
                words += map(
                    str, span if len(span) <= len(known) else {n for _, n in known if n in span}
                )
        return [member for word in words for member in self._members(scopes, card.keyword, word)]

    def _take_nodes(self, place: int, card: Card) -> None:
        if card.options.get("SYSTEM", "R").upper() != "R":
            raise InputError("gives nodes in polar coordinates. Write them as x, y and z.")
        rows = [split(line.upper().replace("D", "E")) for line in card.lines]
        points = np.array([[float(x or 0) for x in [*row, "", "", ""][1:4]] for row in rows])
        points = _placed(points.reshape(-1, 3), self.instances[place].placing)
        nodes = {(place, int(row[0])): at for row, at in zip(rows, points.tolist(), strict=True)}
        if any(self.nodes.get(key, point) != point for key, point in nodes.items()):
            raise InputError("gives one node number to two places. Number the nodes again.")
        self.nodes |= nodes
        self._add(place, card, "NSET", list(nodes))

    def _take_elements(self, place: int, card: Card) -> None:
        kind = card.options["TYPE"].upper()
        matches = {family: pattern.fullmatch(kind) for family, (_, pattern) in _FAMILIES.items()}
        family, match = next(((f, m) for f, m in matches.items() if m), ("", None))
        if match is None:
            raise unknown_cells(kind)
        if family == "line":
            rows = [[int(word) for word in split(line) if word] for line in card.lines]
        else:
            rows = np.array(card.words(), dtype=np.int64).reshape(-1, 1 + int(match[1])).tolist()
        for number, *nodes in rows:
            element = _Element(family, kind, [(place, n) for n in nodes])
            if self.elements.get((place, number), element).nodes != element.nodes:
                raise InputError(f"gives the number {number} to two elements. Number them again.")
            self.elements[place, number] = element
        self._add(place, card, "ELSET", [(place, row[0]) for row in rows])

    def _take_surface(self, place: int, card: Card) -> None:
        name, scopes = self._name(place, card.options["NAME"]), self._scopes(place, card)
        kind = card.options.get("TYPE", "ELEMENT").upper()
        if "COMBINE" in card.options:
            self.warnings.append(
                f"the surface {card.options['NAME']!r} uses COMBINE: it is not read."
            )
            return
        for line in card.lines:
            where, face, *_ = [*split(line), ""]
            if kind == "NODE":
                self.sets["NSET"][name] += self._members(scopes, "NSET", where)
            elif kind == "ELEMENT":
                keys = self._members(scopes, "ELSET", where) if where else list(self.elements)
                self.surfaces[name] += [(key, face.upper()) for key in keys]

    def _take_section(self, place: int, card: Card) -> None:
        name, first = card.options["ELSET"], split(card.lines[0])[0] if card.lines else ""
        try:
            members = self._members(self._scopes(place, card), "ELSET", name)
            self.sections.append((name, members, float(first.upper().replace("D", "E") or "nan")))
        except ValueError:  # a set that comes later, or a parameter for the thickness
            return


def _placed(points: Floats, placing: list[str]) -> Floats:
    """A part's points, shifted and then turned about the axis between two points, in degrees."""
    shift, turn, *_ = [[float(word or 0) for word in split(line)] for line in [*placing, "", ""]]
    points = points + [*shift, 0, 0][:3]
    if not any(turn[6:]):
        return points
    from scipy.spatial.transform import Rotation

    start, axis = np.array(turn[:3]), np.subtract(turn[3:6], turn[:3])
    rotation = Rotation.from_rotvec(np.radians(turn[6]) * axis / np.linalg.norm(axis))
    return np.asarray(start + rotation.apply(points - start))


class _Translation:
    """A deck as a `FileMesh`."""

    def __init__(self, deck: _Deck) -> None:
        self.deck = deck
        dim = max([2, *(element.dim for element in deck.elements.values())])
        points = np.array(list(deck.nodes.values())).reshape(-1, 3)
        self.found = found = FileMesh(points, dim, warnings=list(dict.fromkeys(deck.warnings)))
        self._row_of = {key: row for row, key in enumerate(deck.nodes)}
        # For each element: the groups that it can be in, and what stands for it there.
        self._taken: dict[_Key, tuple[Groups, Integers]] = {}
        self._add_elements()
        for name, members in self._public(deck.sets["ELSET"], deck.sets["ELSET"]):
            taken = [self._taken[key] for key in members if key in self._taken]
            for groups in (found.cell_groups, found.facet_groups):
                if own := [member for holder, member in taken if holder is groups]:
                    groups[name].append(np.array(own))
        boundaries = [*deck.sets["NSET"], *deck.surfaces]
        for name, faces in self._public(deck.surfaces, boundaries):
            self._add_surface(name, faces)
        for name, members in self._public(deck.sets["NSET"], boundaries):
            found.node_groups[name].append(self._rows([m for m in members if m in self._row_of]))
        self._add_sections()

    def _rows(self, nodes: list[_Key]) -> Integers:
        if missing := [key for key in nodes if key not in self._row_of]:
            raise InputError(f"uses node {min(missing)[1]}, which it does not define.")
        return np.array([self._row_of[key] for key in nodes], dtype=np.int64)

    def _add_elements(self) -> None:
        alike = defaultdict(list)
        for key, element in self.deck.elements.items():
            alike[element.dim, len(element.nodes)].append(key)
            if element.family in ("planar", "axisymmetric"):
                self.found.coordinates[element.family] = element.kind
        for (dim, count), keys in sorted(alike.items()):
            elements = [self.deck.elements[key] for key in keys]
            nodes = self._rows([node for one in elements for node in one.nodes]).reshape(-1, count)
            nodes = nodes[:, [0, -1]] if dim == 1 else nodes  # a middle node stands between them
            groups, members = self.found.add_elements(dim, nodes, elements[0].kind)
            self._taken |= {key: (groups, one) for key, one in zip(keys, members, strict=True)}

    def _public(
        self, sets: Mapping[_Name, _T], rivals: Iterable[_Name]
    ) -> Iterator[tuple[str, _T]]:
        """Each set that is not internal, with its name.

        A part's set goes by its bare name, unless the assembly or another part has that name too.
        Then it is `instance.name`. Instances of one part share their bare names.
        """
        deck, owners = self.deck, defaultdict(set)
        for place, name in rivals:
            owners[name].add(deck.instances[place].part if place < deck.assembly else None)
        for (place, name), members in sets.items():
            is_bare = place == deck.assembly or len(owners[name]) == 1
            prefix = "" if is_bare else f"{deck.instances[place].name}."
            if (place, name) not in deck.hidden:
                yield prefix + deck.spellings[name], members

    def _add_surface(self, name: str, faces: list[tuple[_Key, str]]) -> None:
        found, facets, skin = self.found, [], []
        for key, face in (pair for pair in faces if pair[0] in self._taken):
            element, (groups, member) = self.deck.elements[key], self._taken[key]
            if groups is found.cell_groups and not face:
                skin.append(member)
            elif groups is found.cell_groups and (side := _side(element, face)) is not None:
                facets.append(self._rows([element.nodes[corner] for corner in side]))
            elif groups is found.facet_groups and not face.startswith("E"):
                facets.append(member)  # a beam along a section, or a shell on a volume
            else:
                found.caveats[name] = (
                    f"its face {face[:20]} of element {key[1]} ({element.kind}) is not on the "
                    f"outline of a {'volume' if found.dim == 3 else 'section'}, and is left out. "
                    "The sides of a shell are S3 to S6, or E1 to E4."
                )
        for groups, members in ((found.facet_groups, facets), (found.skin_groups, skin)):
            if members:
                groups[name].append(np.array(members))

    def _add_sections(self) -> None:
        found, elements = self.found, self.deck.elements
        for name, members, thickness in self.deck.sections:
            if not (own := [elements[key] for key in members if key in elements]):
                continue
            if own[0].dim < found.dim:
                found.warnings.append(
                    f"the {own[0].kind} elements of {name!r} have a section, but conduct no heat "
                    "here. Mesh them as cells like the rest."
                )
            elif own[0].family in ("planar", "shell"):
                label = name if found.thicknesses.get(name, thickness) == thickness else f"{name}'"
                found.thicknesses[label] = thickness


def _side(element: _Element, face: str) -> list[int] | None:
    """The corners of the facet that a label such as S3 stands for, if it is one.

    A shell's broad faces come first in CalculiX, and its sides are E1 to E4 in Abaqus.
    """
    label = re.fullmatch(r"([SE])(\d)", face)
    if label is None or (label[1] == "E" and element.dim == 3):
        return None
    side = int(label[2]) - (3 if element.family == "shell" and label[1] == "S" else 1)
    facets = facet_corners(element.dim, len(element.nodes))
    return facets[side].tolist() if 0 <= side < len(facets) else None
