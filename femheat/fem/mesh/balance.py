"""Halving the neighbours of refined cells, as far as the constraints on hanging nodes need.

The rules are three. The mesh is 1-irregular: no edge or face meets one of less than half its length
along any axis. Of two faces that overlap, one holds the other. The two sides of a cut match, and
so do those of a periodic seam.
"""

from itertools import product

import numpy as np

from femheat.arrays import Flags, Integers
from femheat.fem.cube import cube, restricted
from femheat.fem.mesh import keys as key
from femheat.fem.mesh.topology import Cuts
from femheat.fem.mesh.tree import Tree


def balanced(tree: Tree, cuts: Cuts) -> Tree:
    """The tree, halved until it keeps the rules."""
    vertices = np.sort(tree.keys[tree.leaves], axis=None)
    while True:
        leaves = tree.leaves
        marks = _too_long(tree, cuts.sides, vertices)
        if cuts.seam_sides.any():
            marks |= _halved_across_seam(tree, cuts, vertices)
        if tree.dim > 2 and not marks.any():
            marks = _crossing(tree.keys[leaves])
        chosen, count = marks.any(axis=1), len(tree)
        tree = tree.halved(leaves[chosen], marks[chosen])
        if len(tree) == count:
            return tree
        vertices = np.sort(np.append(vertices, tree.keys[count:]))


def _too_long(tree: Tree, cut_sides: Flags, vertices: Integers) -> Flags:
    """As (cells, axes): whether a vertex lies at a quarter of a side, or halfway along a cut."""
    reference, leaves = cube(tree.dim), tree.leaves
    is_cut = cut_sides[tree.roots[leaves]]
    is_cut &= tree.touches[leaves][:, reference.normal_axis, reference.level]
    marks = np.zeros((len(leaves), tree.dim), dtype=bool)
    for axis in range(tree.dim):
        # The lines along this axis: the cell's edges and, in a volume, its faces' middle lines.
        lines = np.moveaxis(tree.keys[leaves], axis + 1, 0)
        for across in range(2, lines.ndim) if tree.dim > 2 else ():
            lines = key.with_midpoints(lines, across)
        start, end = lines.reshape(2, len(leaves), -1)
        middle = key.midpoint(start, end)
        is_halved = key.is_among(middle, vertices) & (start != end)
        cells = is_halved.nonzero()[0]
        for outer in (start, end):
            quarter = key.midpoint(outer[is_halved], middle[is_halved])
            marks[cells[key.is_among(quarter, vertices)], axis] = True
        is_halved = is_halved.reshape(lines.shape[1:])
        for side in np.flatnonzero(is_cut.any(axis=0) & (reference.normal_axis != axis)):
            on_side = restricted(is_halved, tuple(np.delete(reference.sides[side], axis)))
            marks[:, axis] |= is_cut[:, side] & on_side.reshape(len(leaves), -1).any(axis=1)
    return marks


def _halved_across_seam(tree: Tree, cuts: Cuts, vertices: Integers) -> Flags:
    """As (cells, axes): whether a vertex faces the middle of a section's side."""
    reference, leaves = cube(2), tree.leaves
    touches = tree.touches[leaves][:, reference.normal_axis, reference.level]
    marks = np.zeros((len(leaves), 2), dtype=bool)
    for side, entity in enumerate(reference.sides):
        cells = np.flatnonzero(cuts.seam_sides[tree.roots[leaves], side] & touches[:, side])
        middles = key.midpoint(*restricted(tree.keys[leaves[cells]], entity).T)
        facing = cuts.across_seam(middles[:, None], tree.roots[leaves[cells]], np.array(side))
        marks[cells, reference.tangent_axes[side, 0]] |= key.is_among(facing[:, 0], vertices)
    return marks


def _crossing(cells: Integers) -> Flags:
    """As (cells, axes): whether a face meets one of half its length and twice its width."""
    reference = cube(3)
    faces = [restricted(cells, side) for side in reference.sides]
    known = np.sort(key.entity_keys(np.concatenate(faces)))
    marks = np.zeros((len(cells), 3), dtype=bool)
    for face, axes in zip(faces, reference.tangent_axes, strict=True):
        is_real = ~key.is_collapsed(face)
        for along, half, end in product((0, 1), repeat=3):
            other = key.with_midpoints(np.moveaxis(face, along + 1, 1), 1)[:, [half, 2]]
            other[..., end] = key.reflected(other[..., 1 - end], about=other[..., end])
            marks[:, axes[along]] |= key.is_among(key.entity_keys(other), known) & is_real
    return marks
