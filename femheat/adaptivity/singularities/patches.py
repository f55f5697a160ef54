"""The cells of a refined mesh that touch each corner."""

from collections.abc import Sequence

import numpy as np

from femheat.adaptivity.singularities.corners import LARGE_BIOT, Corner
from femheat.arrays import Flags, Floats, Integers
from femheat.fem.cube import SPANS
from femheat.fem.mesh.mesh import Mesh
from femheat.fem.mesh.tree import Tree


class Patches:
    """The cells that touch some corners. A row is one leaf of the tree at one corner."""

    def __init__(self, corners: Sequence[Corner], tree: Tree) -> None:
        self._corners, none = corners, np.zeros((0, tree.dim), dtype=int)
        self.corners = np.repeat(np.arange(len(corners)), [len(c.cells) for c in corners])
        self.nodes = np.concatenate([none[:, 0], *(corner.cells for corner in corners)])
        self.entities = np.concatenate([none, *(corner.entities for corner in corners)])
        self._root_lengths = np.concatenate([none, *(corner.lengths for corner in corners)])
        self.sources = np.arange(
            len(self.nodes)
        )  # the row that each came from; a caller may reset it
        self.follow(tree)

    def follow(self, tree: Tree) -> None:
        """Replace each cell that this tree has halved by its halves that touch the corner."""
        self.tree = tree
        while (first := tree.children[self.nodes]).max(initial=-1) >= 0:
            rows = np.append(np.arange(len(first)), np.flatnonzero(first >= 0))
            nodes = np.append(np.where(first >= 0, first, self.nodes), first[first >= 0] + 1)
            ends = self.entities[rows]
            reaches = tree.touches[nodes[:, None], np.arange(tree.dim), ends % 2]
            touches = (reaches | (ends == SPANS)).all(axis=1)
            rows, self.nodes = rows[touches], nodes[touches]
            self.corners, self.entities = self.corners[rows], self.entities[rows]
            self._root_lengths, self.sources = self._root_lengths[rows], self.sources[rows]

    @property
    def cells(self) -> Integers:
        """The rows' numbers in the tree's mesh."""
        return np.searchsorted(self.tree.leaves, self.nodes)

    @property
    def lengths(self) -> Floats:
        """As (rows, axes): how far each cell reaches from its corner; 0 along the corner itself."""
        return np.asarray(self._root_lengths * self.tree.widths[self.nodes])

    def by_corner(self, pick: np.ufunc, by_row: Floats, start: float) -> Floats:
        """The least or the greatest over each corner's rows."""
        found = np.full(len(self._corners), start)
        pick.at(found, self.corners, by_row)
        return found

    def shortest(self) -> Floats:
        """The least reach of a cell from each corner."""
        lengths = np.where(self.lengths > 0, self.lengths, np.inf)
        return self.by_corner(np.minimum, lengths.min(axis=1), np.inf)

    def exponents(self) -> Floats:
        """Each corner's, as its present cells see it."""
        longest = self.by_corner(np.maximum, self.lengths.max(axis=1), 0.0)
        pairs = zip(self._corners, longest.tolist(), strict=True)
        return np.array(
            [c.exponent if c.biot * r > LARGE_BIOT else c.inner_exponent for c, r in pairs]
        )

    def halve(self, marks: Flags) -> bool:
        """Halve rows along the axes that `marks` chooses, and tell whether any could be."""
        distinct, rows = np.unique(self.nodes, return_inverse=True)  # a cell may be at two corners
        merged, count = np.zeros((len(distinct), self.tree.dim), dtype=bool), len(self.tree)
        np.logical_or.at(merged, rows, marks)
        self.follow(self.tree.halved(distinct, merged))
        return len(self.tree) > count


def cell_exponents(mesh: Mesh, corners: Sequence[Corner]) -> Floats:
    """The exponent of the sharpest corner that each cell touches, or infinity."""
    patches, found = Patches(corners, mesh.tree), np.full(len(mesh), np.inf)
    np.minimum.at(found, patches.cells, patches.exponents()[patches.corners])
    return found
