"""How the cells of a refined mesh are joined. Nothing here knows where they lie.

A cell is a box in the unit square of a coarse cell, so it follows curved sides exactly, and a
box of 2**-100 loses no digits of its size. Neighbours differ by at most one halving.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from femheat.arrays import Flags, Floats, Integers
from femheat.geometry.coarse import SIDE_CORNERS
from femheat.reuse import reused


class Tree(NamedTuple):
    """Every cell that there has been. The first ones are the coarse cells."""

    roots: Integers
    boxes: Floats  # (cells, 4): where the box starts along each axis, then its two widths
    corners: Integers
    sides: Integers  # edges; -1 at a triangle's apex
    parents: Integers
    children: Integers  # the first of the two halves, or -1
    axes: Integers  # the axis that was halved


class Edges(NamedTuple):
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


class Joins:
    """The cells that have not been halved, which are numbered from 0 in the tree's order."""

    def __init__(
        self, leaves: Integers, coarse_regions: Integers, tree: Tree, edges: Edges, vertices: int
    ) -> None:
        self.leaves, self.coarse_regions, self.tree = leaves, coarse_regions, tree
        self.edges, self.vertices = edges, vertices
        self.roots = tree.roots[self.leaves]
        self.boxes = tree.boxes[self.leaves]
        self.corners = tree.corners[self.leaves]
        self.sides = tree.sides[self.leaves]
        self.regions = coarse_regions[self.roots]

    def __len__(self) -> int:
        return len(self.leaves)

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

    def ancestors(self, earlier: "Joins") -> Integers:
        """For each cell, the one that holds it in a mesh that this one was refined from."""
        nodes = self.leaves.copy()
        while (newer := nodes >= len(earlier.tree.roots)).any():
            nodes[newer] = self.tree.parents[nodes[newer]]
        return np.searchsorted(earlier.leaves, nodes)


# One object for equal joins, so that what follows from them can be reused in its turn.
shared_joins = reused(Joins)


@reused
def coarse_joins(
    corners: Integers, sides: Integers, ends: Integers, regions: Integers, cuts: Flags
) -> Joins:
    """Those of a coarse mesh, cut open along the chosen edges so that a field can jump there."""
    count = len(corners)
    roots: Integers = np.arange(len(ends))
    twins: Integers = np.full(len(ends), -1)
    if cuts.any():
        corners, sides, ends, roots, twins = _cut_open(corners, sides, ends, cuts)
    cells, none = np.arange(count), np.full(count, -1)
    boxes = np.tile([0.0, 0.0, 1.0, 1.0], (count, 1))
    tree = Tree(cells, boxes, corners, sides, none, none, none)
    whole = np.full(len(ends), -1)
    edges = Edges(ends, roots, whole, whole, twins)
    return Joins(cells, regions, tree, edges, int(corners.max()) + 1)


def _cut_open(
    cells: Integers, cell_facets: Integers, edges: Integers, cuts: Flags
) -> tuple[Integers, ...]:
    """Give each fan of cells round a vertex, between cuts, a vertex of its own."""
    cell, side = np.nonzero(cell_facets >= 0)
    edge = cell_facets[cell, side]
    slots = 4 * cell[:, None] + SIDE_CORNERS[side]
    against = cells.ravel()[slots[:, 0]] != edges[edge, 0]
    slots = np.where(against[:, None], slots[:, ::-1], slots)
    order = np.argsort(edge, kind="stable")
    shared = np.flatnonzero(np.diff(edge[order]) == 0)
    one, other = order[shared], order[shared + 1]
    cut = cuts[edge[one]]
    apexes = 4 * np.flatnonzero(cell_facets[:, 0] < 0)
    joins = np.append(slots[one[~cut]], apexes), np.append(slots[other[~cut]], apexes + 1)
    graph = coo_array((np.ones(len(joins[0])), joins), shape=(cells.size,) * 2)
    vertices = connected_components(graph, directed=False)[1].astype(int)

    originals = edge[one[cut]]
    copies = len(edges) + np.arange(len(originals))
    edge[other[cut]] = copies
    sides = cell_facets.copy()
    sides[cell, side] = edge
    ends = np.zeros((len(edges) + len(copies), 2), dtype=int)
    ends[edge] = vertices[slots]
    twins = np.full(len(ends), -1)
    twins[originals], twins[copies] = copies, originals
    roots = np.append(np.arange(len(edges)), originals)
    return vertices.reshape(-1, 4), sides, ends, roots, twins
