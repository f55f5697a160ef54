"""The discrete equations on one mesh: d(content)/dt + residual = 0.

Each is kept in three local parts: the cells', the surface terms' and the fluids'. Heat rates are
read from those parts. Each enclosure adds one more, for the derivatives that join all its facets.
Only what an operator gives is found there: its residual is in the surface terms' part.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from femheat.arrays import Floats
from femheat.fem.basis import CellBasis
from femheat.fem.dofs import summed
from femheat.fem.quadrature import Rule, gauss
from femheat.fem.space import Space
from femheat.linalg.operator import Operator
from femheat.linalg.subspace import Subspace
from femheat.physics import forms
from femheat.physics.body.capacity import Storage
from femheat.physics.body.conduction import Conduction
from femheat.physics.body.generation import Generation
from femheat.physics.body.kirchhoff import Potential, PotentialConduction
from femheat.physics.body.state import Body, CellState, CellTerm
from femheat.physics.dirichlet import FixedValues
from femheat.physics.fluid import Stirred
from femheat.physics.plug_flow import FluidTerms
from femheat.physics.problem import Problem
from femheat.physics.surface_terms import SurfaceTerms
from femheat.physics.user_term import RegionTerm

Parts = list[Floats]
_MORE_FOR_FRONTS = 3  # points along each axis: a front can stand only where there is one


class System:
    """A problem's equations in a space. The rules, for each axis and for facets, have defaults."""

    def __init__(
        self,
        problem: Problem,
        space: Space,
        cell_rules: Sequence[Rule] = (),
        facet_rule: Rule | None = None,
        extra_nodes: int = 0,
        order: int | None = None,
    ) -> None:
        """`order` is that of the fields, if they are of less than the space's and may melt."""
        self.problem, self.space = problem, space
        is_polynomial = problem.coarse.is_affine and not problem.needs_quadrature_check
        self.points = space.order + (1 if is_polynomial else 2)  # along each axis
        self.points += _MORE_FOR_FRONTS * problem.has_fronts
        assembly = forms.assembly_for(problem.model)
        rules = cell_rules or [gauss(self.points)] * space.dim
        self.basis = CellBasis(space.mesh, space.order, rules, assembly=assembly)
        self._body = body = Body(self.basis, problem.reference, problem.bounds)

        conductivities = [material.conductivity for material in problem.materials]
        transformed = conductivities if problem.model.transient else []
        self.potential = Potential(space, order or space.order, transformed, problem.reference)
        self.conduction = (
            PotentialConduction(body, conductivities, problem.cavity_factors, self.potential)
            if self.potential
            else Conduction(body, conductivities, problem.cavity_factors)
        )
        sources = [material.source for material in problem.materials]
        self.sources: list[CellTerm] = [Generation(body, sources)] if any(sources) else []
        self.sources += [RegionTerm(term, body) for term in problem.terms if term.facets is None]
        facet_rule = facet_rule or gauss(self.points + 2)
        radiosity_nodes = space.order + 1 + extra_nodes
        self.surfaces = SurfaceTerms(problem, space, facet_rule, assembly, radiosity_nodes)

        self._fluid_terms = FluidTerms(problem.fluids, self.surfaces.streams, space)
        coupled = [exchange.dofs for exchange, _ in self.surfaces.exchanges]
        self.dofs = space.cells, self.surfaces.dofs, self._fluid_terms.dofs, *coupled
        self._subspaces: dict[int, Subspace] = {}

    @cached_property
    def fixed(self) -> FixedValues:
        """The fixed temperatures."""
        return FixedValues(self.problem, self.space)

    @cached_property
    def storage(self) -> Storage:
        """The term that only a transient has."""
        return Storage(self._body, [material.capacity for material in self.problem.materials])

    def imposed(self, u: Floats, t: float, order: int) -> Floats:
        """A state with its fixed values set, among the functions up to an order."""
        return self.space.truncated(self.fixed.imposed(u, t), order)

    def subspace(self, order: int) -> Subspace:
        """The free functions up to an order."""
        if order not in self._subspaces:
            self._subspaces[order] = Subspace(self.space, order, self.fixed.flags, self.dofs[1:])
        return self._subspaces[order]

    def state(self, u: Floats, t: float, load: float = 1.0) -> CellState:
        """A vector's field in the cells. `load` scales generation and fluxes."""
        return CellState(self._body, self.space.cells.gather(u), t, load)

    def theta(self, u: Floats) -> Floats:
        """A vector's values at the cells' quadrature points."""
        local = self.potential.coefficients(self.space.cells.gather(u))
        return self.potential.to_theta(self.basis.values(local))

    def potential_change(self, u: Floats, small: Floats) -> Floats:
        """What a small change in a vector adds to the potential, at the same points."""
        gather = self.space.cells.gather
        return self.basis.values(self.potential.change(gather(u), gather(small)))

    def total(self, parts: Parts) -> Floats:
        """The vector that local parts add up to."""
        return summed(self.dofs, parts)

    def in_body(self, parts: Parts) -> float:
        """What the cells' parts amount to, as a test function of 1 sees them."""
        return float(parts[0][:, : self.space.element.corners].sum())

    def residual(self, u: Floats, t: float, load: float = 1.0) -> Parts:
        """The heat that leaves each function, in watts."""
        state = self.state(u, t, load)
        cells = self.conduction.residual(state)
        for term in self.sources:
            cells += term.residual(state)
        surfaces = self.surfaces.residual(u, t, load)
        return [cells, surfaces, self._fluid_terms.residual(u, t), *self._uncoupled(1)]

    def jacobian(self, u: Floats, t: float, load: float = 1.0, exact: bool = True) -> Operator:
        """The residual's derivatives. Unless `exact`, those of nonlinear terms stay definite."""
        state = self.state(u, t, load)
        cells = self.conduction.jacobian(state, exact)
        for term in self.sources:
            term.add_jacobian(cells, state, exact)
        parts = [cells, self.surfaces.jacobian(u, t, load, exact), self._fluid_terms.jacobian(u, t)]
        parts += self.surfaces.couplings(u, t, exact)
        return Operator(self.dofs, parts, self.problem.is_symmetric)

    def content(self, u: Floats, theta: Floats | None = None) -> Parts:
        """The joules that each function holds. `theta` overrides u at the cells' points."""
        return self.content_of(u, self.storage.density(self.theta(u) if theta is None else theta))

    def content_of(self, u: Floats, density: Floats) -> Parts:
        """The same, from the J/m³ at the cells' points."""
        cells = self.storage.content(density)
        fluids = [f.volume * f.capacity.content(None, at) for f, at in self._fluids(u)]
        surfaces = np.zeros(self.surfaces.dofs.index.shape)
        return [cells, surfaces, np.reshape(fluids, (-1, 1)), *self._uncoupled(1)]

    def capacity(self, u: Floats, at_points: Floats | None = None) -> Operator:
        """The content's derivatives. `at_points` overrides the cells' own, in the potential."""
        if at_points is None:
            theta = self.theta(u)
            at_points = self.storage.capacities(theta)
            at_points = at_points / self.potential.slopes(theta) if self.potential else at_points
        cells = self.potential.chained(self.storage.matrices(at_points), self.space.cells.gather(u))
        return self._with_fluids(u, cells)

    @cached_property
    def sensible_capacities(self) -> Floats:
        """The least that the cells' points can have, which leaves out any latent heat."""
        ends = self.problem.stated_range
        least = [lambda x, *_, m=m: m.capacity.sensible(x, *ends) for m in self.problem.materials]
        return self._body.by_region(least, 0.0, None)

    def sensible_capacity(self) -> Operator:
        """The content's derivatives, with those."""
        cells = self.storage.matrices(self.sensible_capacities)
        return self._with_fluids(np.zeros(self.space.size), cells)

    def _with_fluids(self, u: Floats, cells: Floats) -> Operator:
        count, width = self.surfaces.dofs.index.shape
        surfaces = np.zeros((count, width, width))
        fluids = [f.volume * f.capacity.value(None, at) for f, at in self._fluids(u)]
        parts = [cells, surfaces, np.reshape(fluids, (-1, 1, 1)), *self._uncoupled(2)]
        return Operator(self.dofs, parts, True)

    def linearised(self, u: Floats, t: float, exact: bool = True) -> tuple[Operator, Operator]:
        """The `jacobian` and the `capacity`. Constant ones are assembled only once."""
        if self.problem.has_constant_jacobian:
            return self.constant_operators
        return self.jacobian(u, t, exact=exact), self.capacity(u)

    @cached_property
    def constant_operators(self) -> tuple[Operator, Operator]:
        """`linearised`, for a problem whose Jacobian is constant."""
        zero = np.zeros(self.space.size)
        return self.jacobian(zero, 0.0), self.capacity(zero)

    def _uncoupled(self, axes: int) -> Parts:
        """Zeros for the enclosures' parts of a vector, which have one axis, or of a matrix."""
        return [np.zeros((1, *[dofs.index.size] * axes)) for dofs in self.dofs[3:]]

    def _fluids(self, u: Floats) -> Iterator[tuple[Stirred, float]]:
        return zip(self.problem.fluids, u[self.space.global_dofs], strict=True)
