"""Geometric grading: cells that shrink towards a corner, and are square as heat sees them."""

from collections.abc import Sequence

import numpy as np

from femheat.adaptivity.singularities.corners import Corner
from femheat.adaptivity.singularities.patches import Patches
from femheat.arrays import Flags, Floats
from femheat.fem.cube import SPANS
from femheat.fem.mesh.balance import balanced
from femheat.fem.mesh.mesh import Mesh, mesh_of
from femheat.fem.mesh.tree import Tree

_SQUARE = 1.42  # halving can always bring a cell's sides within this ratio


def graded(
    mesh: Mesh,
    targets: Sequence[tuple[Corner, float]],
    tree: Tree | None = None,
    kept_alike: Sequence[Corner] = (),
) -> Mesh:
    """The cells at some corners made square, and halved so many times more than the least of them.

    `tree` is the mesh's with some cells halved already. At the end, the cells at each corner that
    is `kept_alike` are brought to the size of its least.
    """
    patches = Patches([corner for corner, _ in targets], mesh.tree)
    goals = patches.shortest() / 2.0 ** np.array([halvings for _, halvings in targets])
    patches.follow(tree or mesh.tree)
    tree = balanced(_shrunk(patches, goals), mesh.cuts)
    patches, count = Patches(kept_alike, tree), len(tree)
    if len(tree := _shrunk(patches, patches.shortest())) > count:
        tree = balanced(tree, mesh.cuts)
    return mesh_of(mesh.coarse, tree, mesh.cuts) if len(tree) > len(mesh.tree) else mesh


def _shrunk(patches: Patches, goals: Floats) -> Tree:
    """The tree, with the cells at each corner halved until they are about its goal's length."""
    while True:
        # The longest first, so that cells end up square.
        longest = patches.by_corner(np.maximum, patches.lengths.max(axis=1), 0.0)
        limits = np.maximum(_SQUARE * goals, longest / _SQUARE)
        if not patches.halve(patches.lengths > limits[patches.corners, None]):
            return patches.tree


def deepened(patches: Patches, tree: Tree, axes: Flags, halvings: Floats) -> Tree:
    """With each row's cell halved towards its corner, along some `axes`, so many times in all.

    Unlike `graded`, this leaves the rest of an edge alone. `tree` has made the first halving.
    """
    patches.sources = np.arange(len(patches.nodes))
    widths = patches.tree.widths[patches.nodes] / 2.0 ** np.floor(halvings)[:, None]
    goals = np.where(axes & (patches.entities != SPANS), widths, np.inf)
    patches.follow(tree)
    while patches.halve(patches.tree.widths[patches.nodes] > goals[patches.sources]):
        pass
    return patches.tree
