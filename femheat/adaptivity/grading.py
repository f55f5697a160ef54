"""Geometric grading: cells that shrink towards a corner, and are square as heat sees them."""

from collections.abc import Iterable, Sequence

import numpy as np

from femheat.adaptivity.corners import Corner
from femheat.arrays import Flags, Floats, Integers
from femheat.fem.mesh.balance import balanced
from femheat.fem.mesh.mesh import Mesh, mesh_of
from femheat.fem.mesh.tree import Tree

_SQUARE = 1.42  # halving can always bring a cell's sides within this ratio


def graded(
    mesh: Mesh,
    targets: Sequence[tuple[Corner, int]],
    marks: Flags | None = None,
    kept_alike: Sequence[Corner] = (),
) -> Mesh:
    """The marked cells halved, and those at some corners made square and halved so many times.

    After that, the cells at each corner that is `kept_alike` are brought to the size of its least.
    """
    fans, tree = _Fans(mesh, [corner for corner, _ in targets]), mesh.tree
    goals = fans.shortest(tree) / 2.0 ** np.array([halvings for _, halvings in targets])
    if marks is not None:
        tree = tree.halved(tree.leaves, marks)
    tree = balanced(fans.shrunk(tree, goals), mesh.cuts.sides)
    fans, count = _Fans(mesh, kept_alike), len(tree)
    if len(tree := fans.shrunk(tree, fans.shortest(tree))) > count:
        tree = balanced(tree, mesh.cuts.sides)
    return mesh_of(mesh.coarse, tree, mesh.cuts) if len(tree) > len(mesh.tree) else mesh


class _Fans:
    """The cells at some corners. A row is one cell at one corner, followed down the tree."""

    def __init__(self, mesh: Mesh, corners: Iterable[Corner]) -> None:
        rows = [(i, c.vertex, *pair) for i, c in enumerate(corners) for pair in c.lengths]
        self._corners, vertices, self._nodes = (
            np.array([row[column] for row in rows], dtype=int) for column in range(3)
        )
        self._root_lengths = np.reshape([row[3] for row in rows], (len(rows), mesh.cube.dim))
        self._keys = mesh.entities[0].keys[vertices]

    def _lengths(self, tree: Tree) -> Floats:
        """Go down to the leaves at each corner, and give their lengths along each axis."""
        while (tree.children[self._nodes] >= 0).any():
            first = tree.children[self._nodes]
            rows = np.append(np.arange(len(first)), np.flatnonzero(first >= 0))
            nodes = np.append(np.where(first >= 0, first, self._nodes), first[first >= 0] + 1)
            corners = tree.keys[nodes].reshape(len(nodes), -1)
            touches = (corners == self._keys[rows, None]).any(axis=1)
            rows, self._nodes = rows[touches], nodes[touches]
            self._corners, self._keys = self._corners[rows], self._keys[rows]
            self._root_lengths = self._root_lengths[rows]
        return np.asarray(self._root_lengths * tree.widths[self._nodes])

    def _over_fans(self, pick: np.ufunc, lengths: Floats, start: float) -> Floats:
        found = np.full(self._corners.max(initial=-1) + 1, start)
        pick.at(found, self._corners, pick.reduce(lengths, axis=1))
        return found

    def shortest(self, tree: Tree) -> Floats:
        """The least length of a cell at each corner. One across an apex does not count."""
        lengths = self._lengths(tree)
        return self._over_fans(np.minimum, np.where(lengths > 0, lengths, np.inf), np.inf)

    def shrunk(self, tree: Tree, goals: Floats) -> Tree:
        """With the cells at each corner halved until they are about as long as its goal."""
        while True:
            lengths = self._lengths(tree)
            # The longest first, so that cells end up square.
            limits = np.maximum(
                _SQUARE * goals, self._over_fans(np.maximum, lengths, 0.0) / _SQUARE
            )
            count, tree = (
                len(tree),
                _halved(tree, self._nodes, lengths > limits[self._corners, None]),
            )
            if len(tree) == count:
                return tree


def _halved(tree: Tree, nodes: Integers, marks: Flags) -> Tree:
    """A cell may be at several corners, and so be listed more than once."""
    distinct, rows = np.unique(nodes, return_inverse=True)
    merged = np.zeros((len(distinct), tree.dim), dtype=bool)
    np.logical_or.at(merged, rows, marks)
    return tree.halved(distinct, merged)
