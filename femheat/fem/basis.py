"""scikit-fem's bases for the hierarchical elements, on tensor grids of quadrature points.

They differ from scikit-fem's own in two ways. `dx` measures the whole body, so it holds the depth
of a planar section or the circumference of a revolved one. And the functions are evaluated only if
scikit-fem's own assembly asks for them, since sum factorisation needs the tables alone.
"""

from collections.abc import Sequence
from copy import copy
from enum import Enum, auto
from functools import cached_property
from typing import Any, Self

import numpy as np
import skfem
from skfem.assembly.basis.abstract_basis import AbstractBasis

from femheat.arrays import Floats, Integers
from femheat.fem.element import Tables, hierarchical, tables
from femheat.fem.mesh.mesh import Facets, Mesh
from femheat.fem.quadrature import UNIFORM, Rule, gauss
from femheat.geometry.coarse import on_sides, tensor_grid
from femheat.geometry.jacobian import inverse_jacobian

_ALONG_ARC = 12  # Gauss points, which measure a quarter of a sphere to round-off


class Assembly(Enum):
    """What a basis is for. `assembly.py` chooses the kernels by it."""

    STEADY = auto()  # each form is assembled a few times
    INNER_LOOP = auto()  # forms are assembled at every time step
    REFERENCE = auto()  # scikit-fem's own kernels are wanted, at any cost


def body_weight(mesh: Mesh, x: Floats) -> Any:
    """The length of body that stands behind each point of the section."""
    coarse = mesh.coarse
    return (2 * np.pi * coarse.extent) * abs(x[0]) if coarse.axisymmetric else coarse.extent


class _OwnDofs(skfem.assembly.Dofs):  # type: ignore[misc]
    """Each cell or facet of a basis has functions of its own, as with scikit-fem's ElementDG."""

    def __init__(self, count: int, functions: int) -> None:
        self.N = count * functions
        self.element_dofs = np.arange(self.N, dtype=np.int32).reshape(count, functions).T


class TensorBasis(AbstractBasis):  # type: ignore[misc]
    """What the bases on cells and on facets share. Arrays end in (cells or facets, points)."""

    x: Floats
    dx: Floats
    inverse: Floats  # the `inverse_jacobian`; it has one point if it is the same at all
    _determinant: Floats  # the absolute value of the Jacobian's

    def __init__(self, mesh: Mesh, tables: Tables, cells: Integers, assembly: Assembly) -> None:
        element = tables.element
        if element.dim < mesh.cube.dim:
            element = hierarchical(mesh.cube.dim, element.order)
        AbstractBasis.__init__(
            self,
            mesh,
            element,
            quadrature=(tables.points, tables.weights),
            dofs=_OwnDofs(len(cells), tables.element.count),
            disable_doflocs=True,
        )
        self.tables, self.assembly = tables, assembly
        self.tind, self.nelems, self._element_dofs = cells, len(cells), self.dofs.element_dofs

    def values(self, local: Floats) -> Floats:
        """A field from its local coefficients."""
        values: Floats = local @ self.tables.jets[0]
        return values

    def gradients(self, local: Floats) -> Floats:
        """A field's gradient, coordinates first."""
        slopes = local @ self.tables.jets[1:]
        gradients: Floats = np.einsum("ia...,i...->a...", self.inverse, slopes)
        return gradients

    def global_coordinates(self) -> Any:
        return skfem.DiscreteField(self.x)

    def mesh_parameters(self) -> Any:
        size = self._determinant ** (1 / len(self.X))
        return skfem.DiscreteField(np.broadcast_to(size, self.dx.shape))

    @cached_property
    def basis(self) -> list[Any]:
        """Each local function with its gradient, as scikit-fem's kernels take them."""
        gradients = np.einsum("iacp,ifp->facp", self.inverse, self.tables.jets[1:])
        return [
            (skfem.DiscreteField(value, gradient),)
            for value, gradient in zip(self._function_values(), gradients, strict=True)
        ]

    @cached_property
    def without_gradients(self) -> Self:
        """The same basis for forms that use values alone, which take no memory for each cell."""
        plain = copy(self)
        plain.basis = [(value,) for value in self._function_values()]
        return plain

    def _function_values(self) -> Floats:
        return np.broadcast_to(self.tables.jets[0][:, None], (self.Nbfun, *self.dx.shape))


class CellBasis(TensorBasis, skfem.CellBasis):  # type: ignore[misc]
    """Some cells, or all, with a rule for each axis."""

    def __init__(
        self,
        mesh: Mesh,
        order: int,
        rules: Sequence[Rule],
        cells: Integers | None = None,
        assembly: Assembly = Assembly.STEADY,
    ) -> None:
        cells = np.arange(len(mesh)) if cells is None else cells
        super().__init__(mesh, tables(order, *rules), cells, assembly)
        shape = len(rules), len(cells), len(self.W)
        if mesh.coarse.is_affine:  # then one Jacobian serves all of a cell's points
            origin, *tangents = mesh.map_points(cells, *np.zeros((len(rules), 1, 1)))
            self.x = origin + np.concatenate(tangents, axis=2) @ self.X
        else:
            x, *tangents = mesh.map_points(cells, *tensor_grid(*(rule.points for rule in rules)))
            self.x, tangents = x.reshape(shape), [tangent.reshape(shape) for tangent in tangents]
        self.inverse, determinant = inverse_jacobian(*tangents)
        self._determinant = abs(determinant)
        self.dx = self._determinant * self.W * body_weight(mesh, self.x)
        if UNIFORM in rules and not mesh.coarse.is_affine:  # the one point stands for a whole arc
            dense = [gauss(_ALONG_ARC) if rule is UNIFORM else rule for rule in rules]
            whole = CellBasis(mesh, 1, dense, cells)
            by_axis = whole.dx.reshape(len(cells), *whole.tables.shape)
            self.dx = by_axis.sum(axis=1 + rules.index(UNIFORM)).reshape(self.dx.shape)


class FacetBasis(TensorBasis, skfem.FacetBasis):  # type: ignore[misc]
    """Facets, with the functions that do not vanish on them. Gradients are those along them.

    scikit-fem would find the reference points by inverting the map, which fails on thin cells.
    """

    def __init__(
        self,
        mesh: Mesh,
        order: int,
        facets: Facets,
        rule: Rule,
        assembly: Assembly = Assembly.STEADY,
    ) -> None:
        rules = [rule] * (mesh.cube.dim - 1)
        super().__init__(mesh, tables(order, *rules), facets.cells, assembly)
        self.facets, self.find = facets, mesh.facet_numbers(facets)
        self.in_cells = on_sides(facets.sides, *self.X)  # the cells' own reference coordinates
        self.x, *self._tangents = mesh.map_points(facets.cells, *self.in_cells)
        along = self.mapping.along_sides(self._tangents, facets.sides)
        self.inverse, self._determinant = inverse_jacobian(*along)
        self.dx = self._determinant * self.W * body_weight(mesh, self.x)

    @cached_property
    def cell_inverse(self) -> Floats:
        """The `inverse_jacobian` of the facets' cells."""
        return inverse_jacobian(*self._tangents)[0]

    @cached_property
    def normals(self) -> Floats:
        """The unit normals, which point out of the facets' cells."""
        normals: Floats = self.mapping.outward(self.cell_inverse, self.facets.sides)
        return normals
