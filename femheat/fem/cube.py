"""The reference cell: the unit interval, square or cube, with scikit-fem's order of its parts.

An entity is a vertex, an edge, a face or the whole cell. It is described by one entry for each
axis: 0 or 1 where it lies at that end, and `SPANS` where it runs from end to end.
"""

from functools import cache
from itertools import permutations, product

import numpy as np
from skfem.refdom import RefHex, RefLine, RefQuad

from femheat.arrays import Integers

SPANS = 2
Entity = tuple[int, ...]
Symmetry = tuple[tuple[int, ...], tuple[bool, ...]]  # where each axis goes, and whether it flips


class Cube:
    """Tables for one number of dimensions. Sides are numbered as in the coarse mesh."""

    def __init__(self, dim: int) -> None:
        self.dim, self.refdom = dim, (RefLine, RefQuad, RefHex)[dim - 1]
        self.corners: Integers = self.refdom.p.T.astype(int)  # (corners, dim), each 0 or 1
        vertices = [[corner] for corner in range(2**dim)]
        between = [self.refdom.edges, self.refdom.facets][3 - dim :]
        groups = [vertices, *between, [list(range(2**dim))]]
        # By their dimension: the corners of each entity, and its description.
        self.entity_corners = [np.array(group) for group in groups]
        self.entities = [[self._entity(corners) for corners in group] for group in groups]

        self.normal_axis = dim - 1 - np.arange(2 * dim) // 2  # of each side
        self.level = np.arange(2 * dim) % 2  # the side's coordinate along that axis
        self.tangent_axes = np.array([np.delete(np.arange(dim), a) for a in self.normal_axis])
        self.sides: list[Entity] = [
            tuple(int(level) if axis == normal else SPANS for axis in range(dim))
            for normal, level in zip(self.normal_axis, self.level, strict=True)
        ]
        self.side_facets = np.array([self.entities[dim - 1].index(side) for side in self.sides])
        flips = product((False, True), repeat=dim)
        self.symmetries: list[Symmetry] = list(product(permutations(range(dim)), flips))

    def _entity(self, corners: list[int]) -> Entity:
        return tuple(SPANS if np.ptp(bits) else int(bits[0]) for bits in self.corners[corners].T)


@cache
def cube(dim: int) -> Cube:
    """The reference cell of so many dimensions."""
    return Cube(dim)


def restricted(grids: Integers, entity: Entity) -> Integers:
    """The part on one entity, of arrays that end in an axis for each axis of the cell."""
    return grids[(..., *(slice(None) if place == SPANS else place for place in entity))]
