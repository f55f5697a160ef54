"""Functions at the quadrature points of cells and facets.

Planar or revolved is one weight here: `dx` and `ds` measure the whole body.
"""

from copy import copy
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.fem.element import Rule, tables
from femheat.fem.joins import Facets
from femheat.fem.mesh import Mesh
from femheat.geometry.coarse import on_sides

_THREE_CORNERS = np.array([[1.0, 1, 1], [0, 1, 0], [0, 0, 1]])  # 1, xi and eta at each
_FROM_CORNERS = np.linalg.inv(_THREE_CORNERS)


def body_weight(mesh: Mesh, x: Floats) -> Any:
    """The length of body that stands behind each point of the section."""
    coarse = mesh.coarse
    return (2 * np.pi * coarse.extent) * abs(x[0]) if coarse.axisymmetric else coarse.extent


def inverse_jacobian(along_xi: Floats, along_eta: Floats) -> tuple[Floats, Floats]:
    """The slope of each axis of the square along each coordinate, and the area's scale."""
    determinant = along_xi[0] * along_eta[1] - along_xi[1] * along_eta[0]
    inverse = np.array([[along_eta[1], -along_xi[1]], [-along_eta[0], along_xi[0]]])
    inverse /= determinant
    return inverse, abs(determinant)


class CellBasis:
    """A mesh's cells at the points of a rule along each axis. Arrays end in (cells, points)."""

    def __init__(self, mesh: Mesh, order: int, first: Rule, second: Rule) -> None:
        self.tables = tables(order, first, second)
        cells = np.arange(len(mesh))
        self.linear_dx: Floats | None = None  # `dx` over the rule's weights, in 1, xi and eta
        if mesh.coarse.is_affine:  # then one Jacobian serves all of a cell's points
            origin = np.zeros((1, 1))
            frame = np.concatenate(mesh.map_points(cells, origin, origin), axis=2)
            self.x = frame @ self.tables.linear
            self.inverse, scale = inverse_jacobian(frame[..., 1:2], frame[..., 2:])
            at_corners = body_weight(mesh, frame @ _THREE_CORNERS) * np.ones(3)
            self.linear_dx = scale * (at_corners @ _FROM_CORNERS)
            self.dx = self.linear_dx @ (self.tables.linear * self.tables.weights)
        else:
            xi, eta = first.points[None, :, None], second.points[None, None, :]
            x, along_xi, along_eta = mesh.map_points(cells, xi, eta)
            self.x = x.reshape(2, len(cells), -1)
            inverse, scale = inverse_jacobian(along_xi, along_eta)
            self.inverse = inverse.reshape(2, 2, len(cells), -1)
            self.dx = scale.reshape(len(cells), -1) * self.tables.weights
            self.dx *= body_weight(mesh, self.x)

    def part(self, cells: Any) -> "CellBasis":
        """Some of the cells."""
        part = copy(self)
        part.x, part.inverse, part.dx = self.x[:, cells], self.inverse[:, :, cells], self.dx[cells]
        part.linear_dx = None if self.linear_dx is None else self.linear_dx[cells]
        return part

    def values(self, local: Floats) -> Floats:
        """A field from its coefficients in each cell."""
        values: Floats = local @ self.tables.jets[0]
        return values

    def gradients(self, local: Floats) -> Floats:
        """A field's gradient, coordinates first."""
        slopes = local @ self.tables.jets[1:]
        gradients: Floats = np.einsum("ia...,a...->i...", self.inverse, slopes)
        return gradients


class FacetBasis:
    """Facets at the points of a rule, with the functions that do not vanish on them."""

    linear_dx = None

    def __init__(self, mesh: Mesh, order: int, facets: Facets, rule: Rule) -> None:
        self.tables = tables(order, rule)
        self.xi, self.eta = on_sides(facets.sides, rule.points)
        self.x, self.along_xi, self.along_eta = mesh.map_points(facets.cells, self.xi, self.eta)
        tangent = np.where((facets.sides < 2)[:, None], self.along_xi, self.along_eta)
        self.dx = np.hypot(*tangent) * rule.weights * body_weight(mesh, self.x)

    def values(self, local: Floats) -> Floats:
        """A field from its coefficients on each facet."""
        values: Floats = local @ self.tables.jets[0]
        return values
