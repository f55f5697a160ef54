"""I-DEAS universal files. meshio cannot read them, and gmsh crashes on a damaged one."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

import numpy as np

from femheat.arrays import Integers
from femheat.errors import InputError
from femheat.geometry.mesh_files.file_mesh import FileMesh, Groups, damaged, decoded, unknown_cells

_UNITS, _NODES, _ELEMENTS, _GROUPS = "164", "2411", "2412", ("2435", "2452", "2467", "2477")
_NODE, _ELEMENT = 7, 8  # the kinds of a group's members
# The highest type of a line, and of a plane cell or a shell. Only some higher ones are solids.
_LAST_LINE, _LAST_PLANE = 32, 96
_SOLIDS = range(111, 119)
# Cells of second order list their nodes round each face. These are the corners' places, by the
# dimension and the number of nodes.
_CORNERS = {
    (1, 3): [0, 2],
    (2, 6): [0, 2, 4],
    (2, 8): [0, 2, 4, 6],
    (3, 10): [0, 2, 4, 9],
    (3, 15): [0, 2, 4, 9, 11, 13],
    (3, 20): [0, 2, 4, 6, 12, 14, 16, 18],
}
_SHAPES = {*_CORNERS, (1, 2), (2, 3), (2, 4), (3, 4), (3, 6), (3, 8)}


def read_universal(content: bytes) -> FileMesh:
    """The cells, and the groups of elements and of nodes."""
    *between, after = re.split(r"(?m)^ {0,4}-1[ \t\r]*(?:\n|\Z)", decoded(content))
    datasets: defaultdict[str, list[str]] = defaultdict(list)
    try:
        for first, *lines in (text.splitlines() for text in between[1::2]):
            datasets[first.strip()] += lines
        if after.strip() or not datasets[_NODES]:
            raise ValueError
        return _mesh(datasets)
    except InputError:
        raise
    except (ValueError, KeyError, IndexError, StopIteration, OverflowError):
        raise damaged("a universal file") from None


def _numbers(lines: list[str]) -> list[str]:
    return " ".join(lines).upper().replace("D", "E").split()


def _mesh(datasets: defaultdict[str, list[str]]) -> FileMesh:
    nodes = np.array(_numbers(datasets[_NODES]), dtype=float).reshape(-1, 7)
    row_of = {int(label): row for row, label in enumerate(nodes[:, 0])}
    alike = _elements(datasets[_ELEMENTS])
    found = FileMesh(nodes[:, 4:], max([2, *(dim for dim, _ in alike)]))
    taken: dict[int, tuple[Groups, Integers]] = {}
    for (dim, count), elements in alike.items():
        rows = np.array([[row_of[node] for node in own] for own in elements.values()])
        corners = _CORNERS.get((dim, count), [])
        order = corners + [place for place in range(count) if place not in corners]
        groups, members = found.add_elements(dim, rows[:, order], f"{count}-node")
        taken |= {label: (groups, one) for label, one in zip(elements, members, strict=True)}
    for name, listed in _groups([line for number in _GROUPS for line in datasets[number]]):
        held = [taken[label] for label in listed[listed[:, 0] == _ELEMENT, 1].tolist()]
        for groups in (found.cell_groups, found.facet_groups):
            if own := [member for holder, member in held if holder is groups]:
                groups[name].append(np.array(own))
        # gmsh may list the nodes of a group beside its elements.
        if not held and (labels := listed[listed[:, 0] == _NODE, 1].tolist()):
            found.node_groups[name].append(np.array([row_of[label] for label in labels]))
    # Writers that know of no unit state metres, so only another one tells anything.
    if datasets[_UNITS] and (per_metre := float(_numbers(datasets[_UNITS][1:])[0])) not in (0, 1):
        found.unit = 1 / per_metre
    return found


def _elements(lines: list[str]) -> dict[tuple[int, int], dict[int, list[int]]]:
    """The nodes of each element by its label, for each dimension and number of nodes."""
    alike: defaultdict[tuple[int, int], dict[int, list[int]]] = defaultdict(dict)
    rows = ([*map(int, line.split())] for line in lines if line.strip())
    for label, kind, _, _, _, count in rows:
        dim = 1 if kind <= _LAST_LINE else 2 if kind <= _LAST_PLANE else 3
        if (dim, count) not in _SHAPES or (dim == 3 and kind not in _SOLIDS):
            raise unknown_cells(f"type {kind}")
        if dim == 1:
            next(rows)  # a beam's cross-section
        nodes = [node for row in islice(rows, -(-count // 8)) for node in row]  # eight to a line
        if len(nodes) != count:
            raise ValueError
        alike[dim, count][label] = nodes
    return alike


def _groups(lines: list[str]) -> Iterator[tuple[str, Integers]]:
    """Each group's name, and a row for each member that begins with its kind and its label."""
    start = 0
    while start < len(lines):
        number, *_, count = map(int, lines[start].split())
        end = start + 2 + (max(count, 0) + 1) // 2  # two members to a line
        members = np.array(_numbers(lines[start + 2 : end]), dtype=np.int64).reshape(count, 4)
        yield lines[start + 1].strip() or str(number), members
        start = end
