"""A coarse mesh with its cells halved, in either direction and to any depth."""

from functools import cached_property

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.joins import Joins, coarse_joins
from femheat.geometry.coarse import CoarseMesh


class Mesh:
    """`Joins`, laid on the shape of their coarse mesh."""

    def __init__(self, coarse: CoarseMesh, joins: Joins) -> None:
        self.coarse, self.joins = coarse, joins
        self.vertices, self.corners, self.sides = joins.vertices, joins.corners, joins.sides
        self.roots, self.boxes, self.regions = joins.roots, joins.boxes, joins.regions
        self.facets = joins.facets

    def __len__(self) -> int:
        return len(self.roots)

    def map_points(self, cells: Integers, xi: Floats, eta: Floats) -> tuple[Floats, Floats, Floats]:
        """Position and its derivatives at points of the cells' own unit squares."""
        x0, y0, width, height = self.boxes[cells].T.reshape(4, -1, *[1] * (xi.ndim - 1))
        x, along_xi, along_eta = self.coarse.map_points(
            self.roots[cells], x0 + width * xi, y0 + height * eta
        )
        return x, along_xi * width, along_eta * height

    @cached_property
    def spans(self) -> Floats:
        """The length of each cell along its two axes, through its middle."""
        middle = np.full((1, 1), 0.5)
        _, along_xi, along_eta = self.map_points(np.arange(len(self)), middle, middle)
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
        return self.map_points(cells, corners % 2 + 0.0, corners // 2 + 0.0)[0].T


def unrefined(coarse: CoarseMesh, cuts: Flags) -> Mesh:
    """The coarse mesh itself, cut open along the chosen edges so that a field can jump there."""
    parts = coarse.cells, coarse.cell_facets, coarse.facets, coarse.cell_regions
    return Mesh(coarse, coarse_joins(*parts, cuts))
