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
from femheat.fem.assembly import Operator, summed
from femheat.fem.basis import CellBasis
from femheat.fem.element import Rule, gauss
from femheat.fem.numbering import Dofs
from femheat.fem.space import Space
from femheat.fem.subspace import FreeEntries, Subspace, free_entries
from femheat.solver.held import HeldValues
from femheat.solver.links import Links
from femheat.solver.materials import Medium
from femheat.solver.problem import Problem

Parts = list[Floats]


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
        lumps = Dofs(space.lumps[:, None], np.ones((len(space.lumps), 1)), space.size)
        self.dofs = space.cells, self.links.dofs, lumps
        self._regions: list[tuple[Medium, Any]] = [(problem.media[0], slice(None))]
        if len(problem.media) > 1:
            regions = space.mesh.regions
            self._regions = [(m, np.flatnonzero(regions == i)) for i, m in enumerate(problem.media)]
        self._conductivity_depends = frozenset[str]().union(
            *(medium.conductivity_depends for medium in problem.media)
        )
        self.has_lasting_conductivity = self._conductivity_depends <= {"x"}
        self._has_source = any(medium.source for medium in problem.media)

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
        if self._has_source:
            cells -= forms.supplied.cellwise(self.cells, density=load * self._generation(t, kelvin))
        gains = [fluid.gain(t, rise)[0] for fluid, rise in self._fluids(u)]
        return [cells, self.links.residual(u, t, load), -np.reshape(gains, (-1, 1))]

    def jacobian(self, u: Floats, t: float, load: float = 1.0, exact: bool = True) -> Operator:
        """The residual's slopes. Unless `exact`, it is kept symmetric and definite."""
        local = self.space.cells.gather(u)
        kelvin = self._kelvin(local)
        cells = forms.conduction.cellwise(self.cells, conductivity=self._conductivity(t, kelvin))
        if exact and "T" in self._conductivity_depends:
            cells += forms.conductivity_change.cellwise(
                self.cells,
                conductivity_slope=self.problem.bounds.slope(
                    partial(self._conductivity, t), kelvin
                ),
                gradient=self.cells.gradients(local),
            )
        if any("T" in medium.source_depends for medium in self.problem.media):
            fall = -load * self.problem.bounds.slope(partial(self._generation, t), kelvin)
            cells += forms.weighted_product.cellwise(
                self.cells, coefficient=fall if exact else fall.clip(0)
            )
        falls = np.reshape([fluid.gain(t, rise)[1] for fluid, rise in self._fluids(u)], (-1, 1, 1))
        parts = [cells, self.links.jacobian(u, t, load, exact), falls]
        return Operator(self.dofs, parts, is_definite=not self.problem.is_nonlinear)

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
            np.reshape(held, (-1, 1)),
        ]

    def capacity(self, u: Floats) -> Operator:
        """The content's slopes."""
        rise = self.cells.values(self.space.cells.gather(u))
        varies = any(medium.capacity.depends for medium in self.problem.media)
        shape = None if varies else (len(rise), 1)
        density = self._by_region(lambda medium, x, at: medium.capacity.value(x, at), rise, shape)
        held = [f.volume * f.capacity.value(None, at) for f, at in self._fluids(u)]
        count, width = self.links.dofs.index.shape
        cells = forms.weighted_product.cellwise(self.cells, coefficient=density)
        parts = [cells, np.zeros((count, width, width)), np.reshape(held, (-1, 1, 1))]
        return Operator(self.dofs, parts, is_definite=True)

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
