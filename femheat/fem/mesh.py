"""A coarse mesh with its cells halved, in either direction and to any depth.

A cell is a box in the unit square of a coarse cell, so it follows curved sides exactly, and a
box of 2**-100 loses no digits of its size. Neighbours differ by at most one halving.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from femheat.arrays import Flags, Floats, Integers
from femheat.geometry.coarse import SIDE_CORNERS, CoarseMesh


@dataclass(frozen=True)
class Tree:
    """Every cell that there has been. The first ones are the coarse cells."""

    roots: Integers
    boxes: Floats  # (cells, 4): where the box starts along each axis, then its two widths
    corners: Integers
    sides: Integers  # edges; -1 at a triangle's apex
    parents: Integers
    children: Integers  # the first of the two halves, or -1
    axes: Integers  # the axis that was halved


@dataclass(frozen=True)
class Edges:
    """Every edge that there has been."""

    ends: Integers
    roots: Integers  # the coarse edge that each lies on, or -1
    parents: Integers
    children: Integers  # the first of the two halves, or -1
    twins: Integers  # the same edge across a cut, or -1


@dataclass(frozen=True)
class Facets:
    """Sides of cells."""

    cells: Integers
    sides: Integers

    @classmethod
    def joined(cls, parts: Collection["Facets"]) -> "Facets":
        """One after another."""
        none = np.zeros(0, dtype=int)
        return cls(
            np.concatenate([none, *(p.cells for p in parts)]),
            np.concatenate([none, *(p.sides for p in parts)]),
        )

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, chosen: Flags | Integers) -> "Facets":
        return Facets(self.cells[chosen], self.sides[chosen])


class Mesh:
    """The cells that have not been halved, which are numbered from 0 in the tree's order."""

    def __init__(self, coarse: CoarseMesh, tree: Tree, edges: Edges, vertices: int) -> None:
        self.coarse, self.tree, self.edges, self.vertices = coarse, tree, edges, vertices
        self.leaves = np.flatnonzero(tree.children < 0)
        self.roots = tree.roots[self.leaves]
        self.boxes = tree.boxes[self.leaves]
        self.corners = tree.corners[self.leaves]
        self.sides = tree.sides[self.leaves]
        self.regions = coarse.cell_regions[self.roots]

    def __len__(self) -> int:
        return len(self.leaves)

    def locus(self, cells: Integers, xi: Floats, eta: Floats) -> tuple[Floats, Floats, Floats]:
        """Position and its derivatives at points of the cells' own unit squares."""
        x0, y0, width, height = self.boxes[cells].T.reshape(4, -1, *[1] * (xi.ndim - 1))
        x, along_xi, along_eta = self.coarse.locus(
            self.roots[cells], x0 + width * xi, y0 + height * eta
        )
        return x, along_xi * width, along_eta * height

    @cached_property
    def spans(self) -> Floats:
        """The length of each cell along its two axes, through its middle."""
        middle = np.full((1, 1), 0.5)
        _, along_xi, along_eta = self.locus(np.arange(len(self)), middle, middle)
        return np.hstack([np.hypot(*along_xi), np.hypot(*along_eta)])

    @cached_property
    def is_tiny(self) -> Flags:
        """Which cells are at most a thousandth of their coarse cell's width, both ways."""
        coarse = self.coarse.points[self.coarse.cells[self.roots]]
        lengths = np.linalg.norm(coarse[:, [3, 3, 2]] - coarse[:, [2, 1, 0]], axis=2)
        tiny: Flags = self.spans.max(axis=1) <= 1e-3 * lengths.min(axis=1)
        return tiny

    def vertex_points(self, vertices: Integers) -> Floats:
        """Where some vertices are, as (n, 2)."""
        if not len(vertices):
            return np.zeros((0, 2))
        slot = np.zeros(self.vertices, dtype=int)
        slot[self.corners.ravel()] = np.arange(self.corners.size)
        cells, corners = np.divmod(slot[vertices], 4)
        return self.locus(cells, corners % 2 + 0.0, corners // 2 + 0.0)[0].T

    @cached_property
    def side_roots(self) -> Integers:
        """The coarse edge under each side of each cell, or -1."""
        return np.where(self.sides < 0, -1, self.edges.roots[self.sides])

    @cached_property
    def flipped(self) -> Flags:
        """Where a side runs against its edge."""
        flipped: Flags = self.edges.ends[self.sides, 0] != self.corners[:, SIDE_CORNERS[:, 0]]
        return flipped

    def facets(self, on_coarse_edge: Flags) -> Facets:
        """The sides that lie on the chosen coarse edges."""
        return Facets(*np.nonzero(np.append(on_coarse_edge, False)[self.side_roots]))

    def facet_ends(self, facets: Facets) -> Integers:
        """The two vertices of each facet."""
        return np.take_along_axis(self.corners[facets.cells], SIDE_CORNERS[facets.sides], axis=1)

    def opposite(self, facets: Facets) -> Facets:
        """The facets that face these across a cut."""
        place = np.zeros(len(self.edges.ends) + 1, dtype=int)
        place[self.sides.ravel()] = np.arange(self.sides.size)
        return Facets(
            *np.divmod(place[self.edges.twins[self.sides[facets.cells, facets.sides]]], 4)
        )

    def descend(self, roots: Integers, local: Floats) -> tuple[Integers, Floats]:
        """The cells that hold points (n, 2) of coarse cells, and the points in those cells."""
        nodes, local = roots.copy(), local.copy()
        going = np.flatnonzero(self.tree.children[nodes] >= 0)
        while going.size:
            axes = self.tree.axes[nodes[going]]
            upper = local[going, axes] > 0.5
            local[going, axes] = 2 * local[going, axes] - upper
            nodes[going] = self.tree.children[nodes[going]] + upper
            going = going[self.tree.children[nodes[going]] >= 0]
        return np.searchsorted(self.leaves, nodes), local

    def ancestors(self, earlier: "Mesh") -> Integers:
        """For each cell, the one that holds it in a mesh that this one was refined from."""
        nodes = self.leaves.copy()
        while (newer := nodes >= len(earlier.tree.roots)).any():
            nodes[newer] = self.tree.parents[nodes[newer]]
        return np.searchsorted(earlier.leaves, nodes)


def unrefined(coarse: CoarseMesh, cuts: Flags) -> Mesh:
    """The coarse mesh itself, cut open along the chosen edges so that a field can jump there."""
    count = len(coarse.cells)
    corners, sides, ends = coarse.cells, coarse.cell_edges, coarse.edges
    roots: Integers = np.arange(len(ends))
    twins: Integers = np.full(len(ends), -1)
    if cuts.any():
        corners, sides, ends, roots, twins = _cut_open(coarse, cuts)
    none = np.full(count, -1)
    boxes = np.tile([0.0, 0.0, 1.0, 1.0], (count, 1))
    tree = Tree(np.arange(count), boxes, corners, sides, none, none, none)
    whole = np.full(len(ends), -1)
    return Mesh(coarse, tree, Edges(ends, roots, whole, whole, twins), int(corners.max()) + 1)


def _cut_open(coarse: CoarseMesh, cuts: Flags) -> tuple[Integers, ...]:
    """Give each fan of cells round a vertex, between cuts, a vertex of its own."""
    cell, side = np.nonzero(coarse.cell_edges >= 0)
    edge = coarse.cell_edges[cell, side]
    slots = 4 * cell[:, None] + SIDE_CORNERS[side]
    against = coarse.cells.ravel()[slots[:, 0]] != coarse.edges[edge, 0]
    slots = np.where(against[:, None], slots[:, ::-1], slots)
    order = np.argsort(edge, kind="stable")
    shared = np.flatnonzero(np.diff(edge[order]) == 0)
    one, other = order[shared], order[shared + 1]
    cut = cuts[edge[one]]
    apexes = 4 * np.flatnonzero(coarse.cell_edges[:, 0] < 0)
    joins = np.append(slots[one[~cut]], apexes), np.append(slots[other[~cut]], apexes + 1)
    graph = coo_array((np.ones(len(joins[0])), joins), shape=(coarse.cells.size,) * 2)
    vertices = connected_components(graph, directed=False)[1].astype(int)

    originals = edge[one[cut]]
    copies = len(coarse.edges) + np.arange(len(originals))
    edge[other[cut]] = copies
    sides = coarse.cell_edges.copy()
    sides[cell, side] = edge
    ends = np.zeros((len(coarse.edges) + len(copies), 2), dtype=int)
    ends[edge] = vertices[slots]
    twins = np.full(len(ends), -1)
    twins[originals], twins[copies] = copies, originals
    roots = np.append(np.arange(len(coarse.edges)), originals)
    return vertices.reshape(-1, 4), sides, ends, roots, twins
