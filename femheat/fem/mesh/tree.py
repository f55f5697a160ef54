"""The refinement tree: every cell that there has been, and how it was halved.

A cell is a box in the reference cell of a coarse one, its root. So it follows curved sides
exactly, and a box of 2**-100 loses no digits of its size.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.mesh.keys import scrambled, with_midpoints

NARROWEST = 2.0**-200  # squares of widths must stay far from underflow


@dataclass(frozen=True)
class Tree:
    """Arrays have a row for each node. The coarse cells come first, and nodes are only added."""

    roots: Integers
    origins: Floats  # (nodes, dim) where the box starts
    widths: Floats  # (nodes, dim)
    touches: Flags  # (nodes, dim, 2) whether it reaches the root's two ends along each axis
    keys: Integers  # of its corners
    parents: Integers
    children: Integers  # the first of the two halves, or -1
    axes: Integers  # the axis that was halved

    @classmethod
    def of(cls, cells: Integers) -> "Tree":
        """That of a coarse mesh's cells."""
        count, dim = len(cells), cells.shape[1].bit_length() - 1
        keys = scrambled(cells).reshape(count, *[2] * dim).transpose(0, *range(dim, 0, -1))
        none, whole = np.full(count, -1), np.ones((count, dim))
        touches = np.ones((count, dim, 2), dtype=bool)
        return cls(np.arange(count), 0 * whole, whole, touches, keys.copy(), none, none, none)

    def __len__(self) -> int:
        return len(self.roots)

    @property
    def dim(self) -> int:
        """How many axes a cell has."""
        return int(self.widths.shape[1])

    @cached_property
    def leaves(self) -> Integers:
        """The nodes that have not been halved. In this order they are the mesh's cells."""
        return np.flatnonzero(self.children < 0)

    def halved(self, nodes: Integers, marks: Flags) -> "Tree":
        """With some leaves halved along the axes that `marks` (nodes, dim) chooses."""
        tree, marks = self, marks & (self.widths[nodes] > NARROWEST)
        for axis in np.flatnonzero(marks.any(axis=0)).tolist():
            is_halved, count = marks[:, axis], len(tree)
            tree = tree._halved_along(nodes[is_halved], axis)
            nodes = np.append(nodes[~is_halved], np.arange(count, len(tree)))
            marks = np.vstack([marks[~is_halved], marks[is_halved].repeat(2, axis=0)])
        return tree

    def _halved_along(self, nodes: Integers, axis: int) -> "Tree":
        pairs = nodes.repeat(2)
        origins, widths, touches = self.origins[pairs], self.widths[pairs], self.touches[pairs]
        widths[:, axis] /= 2
        origins[1::2, axis] += widths[1::2, axis]
        touches[::2, axis, 1] = touches[1::2, axis, 0] = False
        keys, lattice = self.keys[pairs], with_midpoints(self.keys[nodes], axis + 1)
        keys[::2], keys[1::2] = lattice.take([0, 2], axis + 1), lattice.take([2, 1], axis + 1)
        none = np.full(len(pairs), -1)
        halves = Tree(self.roots[pairs], origins, widths, touches, keys, pairs, none, none)
        names = [field.name for field in fields(self)]
        grown = {n: np.concatenate([getattr(self, n), getattr(halves, n)]) for n in names}
        grown["children"][nodes] = len(self) + 2 * np.arange(len(nodes))
        grown["axes"][nodes] = axis
        return replace(self, **grown)

    def descend(self, roots: Integers, places: Floats) -> tuple[Integers, Floats]:
        """The cells that hold points (n, dim) of coarse cells, and the points in those cells."""
        nodes, places = roots.copy(), places.copy()
        going = np.flatnonzero(self.children[nodes] >= 0)
        while going.size:
            axes = self.axes[nodes[going]]
            is_upper = places[going, axes] > 0.5
            places[going, axes] = 2 * places[going, axes] - is_upper
            nodes[going] = self.children[nodes[going]] + is_upper
            going = going[self.children[nodes[going]] >= 0]
        return np.searchsorted(self.leaves, nodes), places

    def ancestors(self, earlier: "Tree") -> Integers:
        """For each cell, the one that holds it in a mesh that this one was refined from."""
        nodes = self.leaves.copy()
        while (is_newer := nodes >= len(earlier)).any():
            nodes[is_newer] = self.parents[nodes[is_newer]]
        return np.searchsorted(earlier.leaves, nodes)
