"""The discrete equations on one mesh: d(content)/dt + residual = 0.

Each is kept in three local parts: the cells', the surface links' and the fluids'. Heat rates are
read from those parts. The residual is integrated from gradients, not multiplied out from a
matrix, so it stays accurate in a foil whose conductance is a million times its neighbours'.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.fem import forms
from femheat.fem.assembly import CellwiseBilinearForm, Operator, summed
from femheat.fem.basis import CellBasis
from femheat.fem.element import Rule, gauss
from femheat.fem.groups import SINGLY, Groups, grouped
from femheat.fem.space import Space
from femheat.fem.subspace import FreeEntries, Subspace, free_entries
from femheat.physics.dirichlet import HeldValues
from femheat.physics.material import Medium
from femheat.physics.problem import Problem
from femheat.physics.surface_terms import Links

Parts = list[Floats]
_GROUPED_FROM = 4  # the order; below it, a cell's matrix is quicker made than looked up


class System:
    """A problem's equations in a space. `rules` are for the two axes of a cell, and for facets."""

    def __init__(
        self, problem: Problem, space: Space, rules: tuple[Rule, Rule, Rule] | None = None
    ) -> None:
        self.problem, self.space = problem, space
        is_exact = problem.coarse.is_affine and not problem.needs_quadrature_check
        self.points = space.order + (1 if is_exact else 2)
        first, second, along = rules or (gauss(self.points),) * 2 + (gauss(self.points + 2),)
        self.cells = CellBasis(space.mesh, space.order, first, second)
        self.links = Links(problem, space, along)
        self.dofs = space.cells, self.links.dofs, space.numbering.lumped
        self._regions: list[tuple[Medium, Any]] = [(problem.media[0], slice(None))]
        if len(problem.media) > 1:
            regions = space.mesh.regions
            self._regions = [(m, np.flatnonzero(regions == i)) for i, m in enumerate(problem.media)]
        self._conductivity_depends = frozenset[str]().union(
            *(medium.conductivity_depends for medium in problem.media)
        )
        self.has_lasting_conductivity = self._conductivity_depends <= {"x"}
        self.has_source = any(medium.source for medium in problem.media)

    @cached_property
    def held(self) -> HeldValues:
        """The fixed temperatures."""
        return HeldValues(self.problem, self.space)

    def imposed(self, u: Floats, t: float, order: int) -> Floats:
        """A state with its fixed values set, among the functions up to an order."""
        return self.space.truncated(self.held.imposed(u, t), order)

    def subspace(self, order: int) -> Subspace:
        """The free functions up to an order."""
        return self._free.subspace(order)

    @cached_property
    def _free(self) -> FreeEntries:
        return free_entries(self.space.numbering, self.held.flags, self.dofs[1:])

    @cached_property
    def _groups(self) -> Groups:
        """Cells of one shape, weight and uniform material have the same matrices."""
        cells, regions = self.cells, self.space.mesh.regions
        is_uniform = not self.problem.needs_quadrature_check
        if cells.linear_dx is None or not is_uniform or self.space.order < _GROUPED_FROM:
            return SINGLY
        shapes = cells.inverse.reshape(4, -1).T
        traits = np.concatenate([shapes, cells.linear_dx, regions[:, None]], axis=1, dtype=float)
        return grouped(traits)

    def _matrices(self, form: CellwiseBilinearForm, **parameters: Floats) -> Floats:
        """One for each group of cells."""
        examples = self._groups.examples
        chosen = {name: values[..., examples, :] for name, values in parameters.items()}
        return form.cellwise(self.cells.part(examples), **chosen)

    def total(self, parts: Parts) -> Floats:
        """The vector that local parts add up to."""
        return summed(self.dofs, parts)

    def residual(self, u: Floats, t: float, load: float = 1.0) -> Parts:
        """The heat that leaves each function, in watts. `load` scales generation and fluxes."""
        local = self.space.cells.gather(u)
        kelvin = self._kelvin(local)
        cells = forms.conducted.cellwise(
            self.cells,
            conductivity=self._conductivity(t, kelvin),
            gradient=self.cells.gradients(local),
        )
        if self.has_source:
            cells -= forms.supplied.cellwise(self.cells, density=load * self._generation(t, kelvin))
        losses = [-fluid.gain(t, rise)[0] for fluid, rise in self._fluids(u)]
        return [cells, self.links.residual(u, t, load), np.array(losses).reshape(-1, 1)]

    def jacobian(self, u: Floats, t: float, load: float = 1.0, exact: bool = True) -> Operator:
        """The residual's slopes. Unless `exact`, it is kept symmetric and definite."""
        local = self.space.cells.gather(u)
        kelvin = self._kelvin(local)
        cells = self._matrices(forms.conduction, conductivity=self._conductivity(t, kelvin))
        if exact and "T" in self._conductivity_depends:
            cells += self._matrices(
                forms.conductivity_change,
                conductivity_slope=self.problem.bounds.slope(
                    partial(self._conductivity, t), kelvin
                ),
                gradient=self.cells.gradients(local),
            )
        if any("T" in medium.source_depends for medium in self.problem.media):
            fall = -load * self.problem.bounds.slope(partial(self._generation, t), kelvin)
            cells += self._matrices(
                forms.weighted_product, coefficient=fall if exact else fall.clip(0)
            )
        falls = np.array([fluid.gain(t, rise)[1] for fluid, rise in self._fluids(u)])
        parts = [cells, self.links.jacobian(u, t, load, exact), falls.reshape(-1, 1, 1)]
        return Operator(self.dofs, parts, not self.problem.is_nonlinear, self._groups)

    def coefficients(self, u: Floats, t: float) -> tuple[Floats, Floats]:
        """The conductivity and the generation at the cells' points."""
        kelvin = self._kelvin(self.space.cells.gather(u))
        return self._conductivity(t, kelvin), self._generation(t, kelvin)

    def content_density(self, rise: Floats) -> Floats:
        """The heat held in J/m³, for rises at the cells' points."""
        return self._by_region(lambda medium, x, at: medium.capacity.content(x, at), rise)

    def content(self, u: Floats, rise: Floats | None = None) -> Parts:
        """The heat that each function holds, in joules. `rise` overrides u at the cells' points."""
        if rise is None:
            rise = self.cells.values(self.space.cells.gather(u))
        density = self.content_density(rise)
        held = [f.volume * f.capacity.content(None, at) for f, at in self._fluids(u)]
        return [
            forms.supplied.cellwise(self.cells, density=density),
            np.zeros(self.links.dofs.index.shape),
            np.array(held).reshape(-1, 1),
        ]

    def capacity(self, u: Floats) -> Operator:
        """The content's slopes."""
        rise = self.cells.values(self.space.cells.gather(u))
        varies = any(medium.capacity.depends for medium in self.problem.media)
        shape = None if varies else (len(rise), 1)
        density = self._by_region(lambda medium, x, at: medium.capacity.value(x, at), rise, shape)
        held = [f.volume * f.capacity.value(None, at) for f, at in self._fluids(u)]
        count, width = self.links.dofs.index.shape
        cells = self._matrices(forms.weighted_product, coefficient=density)
        parts = [cells, np.zeros((count, width, width)), np.array(held).reshape(-1, 1, 1)]
        return Operator(self.dofs, parts, is_definite=True, groups=self._groups)

    def linearised(self, u: Floats, t: float, exact: bool = True) -> tuple[Operator, Operator]:
        """The `jacobian` and the `capacity`. Constant ones are assembled only once."""
        if self.problem.has_constant_slopes:
            return self.lasting_operators
        return self.jacobian(u, t, exact=exact), self.capacity(u)

    @cached_property
    def lasting_operators(self) -> tuple[Operator, Operator]:
        """`linearised`, for a problem whose slopes are constant."""
        zero = np.zeros(self.space.size)
        return self.jacobian(zero, 0.0), self.capacity(zero)

    def _fluids(self, u: Floats) -> Any:
        return zip(self.problem.fluids, u[self.space.lumps], strict=True)

    def _kelvin(self, local: Floats) -> Floats | None:
        if not self.problem.is_nonlinear:
            return None
        kelvin: Floats = self.problem.bounds.clip(self.problem.reference + self.cells.values(local))
        return kelvin

    def _by_region(
        self, value: Callable[[Medium, Floats, Any], Any], at: Floats | None, shape: Any = None
    ) -> Floats:
        """A property at the cells' points, each region's from its own material."""
        values = np.empty(shape or self.cells.dx.shape)
        for medium, cells in self._regions:
            here = None if at is None else at[cells]
            values[..., cells, :] = value(medium, self.cells.x[:, cells], here)
        return values

    def _generation(self, t: float, kelvin: Floats | None) -> Floats:
        return self._by_region(lambda medium, x, at: medium.generation(x, t, at), kelvin)

    def _conductivity(self, t: float, kelvin: Floats | None) -> Floats:
        if self.has_lasting_conductivity:
            return self._lasting_conductivity
        return self._conductivity_now(t, kelvin)

    @cached_property
    def _lasting_conductivity(self) -> Floats:
        return self._conductivity_now(0.0, None)

    def _conductivity_now(self, t: float, kelvin: Floats | None) -> Floats:
        count, points = self.cells.dx.shape
        shape = (2, 2, count, points if self._conductivity_depends else 1)
        return self._by_region(lambda medium, x, at: medium.conductivity(x, t, at), kelvin, shape)
