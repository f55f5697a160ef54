"""Halving cells, and halving their neighbours as far as the mesh's rules need."""

from collections.abc import Iterable

import numpy as np

from femheat.arrays import Flags
from femheat.fem.joins import Edges, Joins, Tree, shared_joins
from femheat.fem.mesh import Mesh
from femheat.reuse import reused

# Squares of widths must stay far from underflow.
NARROWEST = 2.0**-200


class Refiner:
    """A mesh while it is being refined. Cells go by their number in the tree."""

    def __init__(self, joins: Joins) -> None:
        tree, edges = joins.tree, joins.edges
        self._start, self.vertices = joins, joins.vertices
        self.roots: list[int] = tree.roots.tolist()
        self.boxes: list[list[float]] = tree.boxes.tolist()
        self.corners: list[list[int]] = tree.corners.tolist()
        self.sides: list[list[int]] = tree.sides.tolist()
        self.parents: list[int] = tree.parents.tolist()
        self.children: list[int] = tree.children.tolist()
        self.axes: list[int] = tree.axes.tolist()
        self.ends: list[list[int]] = edges.ends.tolist()
        self.edge_roots: list[int] = edges.roots.tolist()
        self.edge_parents: list[int] = edges.parents.tolist()
        self.edge_children: list[int] = edges.children.tolist()
        self.twins: list[int] = edges.twins.tolist()
        # One more than the edges, so that the apex's -1 has a list to be noted in.
        self._users: dict[int, set[int]] = {edge: set() for edge in range(-1, len(self.ends))}
        for cell in joins.leaves.tolist():
            for edge in self.sides[cell]:
                self._users[edge].add(cell)
        self._too_long: list[int] = []

    def halve(self, wanted: Iterable[tuple[int, bool, bool]]) -> None:
        """Halve whole cells along their first axis, their second or both."""
        for cell, *axes in wanted:
            parts = [cell]
            for axis in (0, 1):
                if axes[axis] and self.boxes[cell][2 + axis] > NARROWEST:
                    parts = [half for part in parts for half in self._halve_cell(part, axis)]
        while self._too_long:
            edge = self._too_long.pop()
            while self._users[edge]:
                cell = min(self._users[edge])
                self._halve_cell(cell, self.sides[cell].index(edge) // 2)

    def halve_marked(self, marks: Flags) -> None:
        """Halve the mesh that this started from, along the axes that `marks` (cells, 2) chooses."""
        chosen = marks.any(axis=1)
        cells = self._start.leaves[chosen]
        self.halve(zip(cells.tolist(), *marks[chosen].T.tolist(), strict=True))

    def at_vertex(self, cells: Iterable[int], vertex: int) -> list[int]:
        """The whole cells, among these and their parts, that touch a vertex."""
        found, waiting = [], list(cells)
        while waiting:
            cell = waiting.pop()
            if vertex not in self.corners[cell]:
                continue
            if (first := self.children[cell]) < 0:
                found.append(cell)
            else:
                waiting += (first, first + 1)
        return found

    def joins(self) -> Joins:
        """As they now stand."""
        cells = (
            self.roots,
            self.boxes,
            self.corners,
            self.sides,
            self.parents,
            self.children,
            self.axes,
        )
        edges = self.ends, self.edge_roots, self.edge_parents, self.edge_children, self.twins
        tree = Tree(*map(np.array, cells))
        leaves, regions = np.flatnonzero(tree.children < 0), self._start.coarse_regions
        return shared_joins(leaves, regions, tree, Edges(*map(np.array, edges)), self.vertices)

    def _halve_cell(self, cell: int, axis: int) -> tuple[int, int]:
        a, b, c, d = self.corners[cell]
        bottom, top, left, right = self.sides[cell]
        x, y, width, height = self.boxes[cell]
        if axis == 0:
            (low, low_a, low_b), (high, high_a, high_b) = (
                self._halves(bottom, a),
                self._halves(top, c),
            )
            middle = self._new_edge(low, high, -1, -1)
            width /= 2
            self.corners += [a, low, c, high], [low, b, high, d]
            self.sides += [low_a, high_a, left, middle], [low_b, high_b, middle, right]
            self.boxes += [x, y, width, height], [x + width, y, width, height]
        else:
            (low, low_a, low_b), (high, high_a, high_b) = (
                self._halves(left, a),
                self._halves(right, b),
            )
            middle = self._new_edge(low, high, -1, -1)
            height /= 2
            self.corners += [a, b, low, high], [low, high, c, d]
            self.sides += [bottom, middle, low_a, high_a], [middle, top, low_b, high_b]
            self.boxes += [x, y, width, height], [x, y + height, width, height]
        first = len(self.roots)
        self.children[cell], self.axes[cell] = first, axis
        self.roots += [self.roots[cell]] * 2
        self.parents += cell, cell
        self.children += -1, -1
        self.axes += -1, -1
        for edge in self.sides[cell]:
            self._users[edge].discard(cell)
        for half in (first, first + 1):
            for edge in self.sides[half]:
                self._users[edge].add(half)
        return first, first + 1

    def _halves(self, edge: int, start: int) -> tuple[int, int, int]:
        """An edge's middle vertex and its halves, the one at `start` first."""
        if edge < 0:
            return start, -1, -1
        if self.edge_children[edge] < 0:
            self._halve_edge(edge)
        first = self.edge_children[edge]
        begin, middle = self.ends[first]
        return (middle, first, first + 1) if begin == start else (middle, first + 1, first)

    def _halve_edge(self, edge: int) -> None:
        (begin, end), middle, root = self.ends[edge], self.vertices, self.edge_roots[edge]
        self.vertices += 1
        self.edge_children[edge] = first = self._new_edge(begin, middle, root, edge)
        self._new_edge(middle, end, root, edge)
        if self.edge_parents[edge] >= 0:
            self._too_long.append(self.edge_parents[edge])
        if (twin := self.twins[edge]) < 0:
            return
        # The two faces of a cut are kept alike, so that their facets pair up.
        if (facing := self.edge_children[twin]) < 0:
            self._too_long.append(twin)
        else:
            for half in (0, 1):
                self.twins[first + half], self.twins[facing + half] = facing + half, first + half

    def _new_edge(self, begin: int, end: int, root: int, parent: int) -> int:
        number = len(self.ends)
        self.ends.append([begin, end])
        self.edge_roots.append(root)
        self.edge_parents.append(parent)
        self.edge_children.append(-1)
        self.twins.append(-1)
        self._users[number] = set()
        return number


def refined(mesh: Mesh, marks: Flags) -> Mesh:
    """The mesh with cells halved along the axes that `marks` (cells, 2) chooses."""
    return Mesh(mesh.coarse, _halved(mesh.joins, marks))


@reused
def _halved(joins: Joins, marks: Flags) -> Joins:
    refiner = Refiner(joins)
    refiner.halve_marked(marks)
    return refiner.joins()
