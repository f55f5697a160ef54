"""Functions at the quadrature points of cells and facets.

Planar or revolved is one weight here: `dx` and `ds` measure the whole body.
"""

from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.fem.element import Rule, tables
from femheat.fem.mesh import Facets, Mesh
from femheat.geometry.coarse import side_places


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
        cells, xi, eta = (
            np.arange(len(mesh)),
            first.points[None, :, None],
            second.points[None, None, :],
        )
        if mesh.coarse.is_affine:  # then one Jacobian serves all of a cell's points
            origin = np.zeros((1, 1, 1))
            start, along_xi, along_eta = mesh.locus(cells, origin, origin)
            corner_shapes = np.array(np.broadcast_arrays(1.0, xi, eta)).reshape(3, -1)
            self.x = np.concatenate([start, along_xi, along_eta], axis=2)[..., 0] @ corner_shapes
        else:
            x, along_xi, along_eta = mesh.locus(cells, xi, eta)
            self.x = x.reshape(2, len(cells), -1)
        inverse, scale = inverse_jacobian(along_xi, along_eta)
        self.inverse = inverse.reshape(2, 2, len(cells), -1)
        self.dx = scale.reshape(len(cells), -1) * self.tables.weights
        self.dx *= body_weight(mesh, self.x)

    def values(self, local: Floats) -> Floats:
        """A field from its coefficients in each cell."""
        values: Floats = local @ self.tables.jets[0]
        return values

    def gradients(self, local: Floats) -> Floats:
        """A field's gradient, coordinates first."""
        gradients: Floats = np.einsum(
            "ia...,a...->i...", self.inverse, local @ self.tables.jets[1:]
        )
        return gradients


class FacetBasis:
    """Facets at the points of a rule, with the functions that do not vanish on them."""

    def __init__(self, mesh: Mesh, order: int, facets: Facets, rule: Rule) -> None:
        self.tables = tables(order, rule)
        self.xi, self.eta = side_places(facets.sides, rule.points)
        self.x, self.along_xi, self.along_eta = mesh.locus(facets.cells, self.xi, self.eta)
        tangent = np.where((facets.sides < 2)[:, None], self.along_xi, self.along_eta)
        self.dx = np.hypot(*tangent) * rule.weights * body_weight(mesh, self.x)

    def values(self, local: Floats) -> Floats:
        """A field from its coefficients on each facet."""
        values: Floats = local @ self.tables.jets[0]
        return values
