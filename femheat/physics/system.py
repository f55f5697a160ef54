"""The discrete equations on one mesh, as a sum of named terms:

    d H(u) / dt + R(u, t) = 0,

where H is the heat content in joules and R the residual in watts, for each test function. Both are
kept as local vectors (see `LocalDofs`), because heat rates are read from them before assembly.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from femheat.arrays import Floats
from femheat.fem.basis import CellBasis
from femheat.fem.dofs import CELLS, LocalDofs
from femheat.fem.quadrature import UNIFORM, Rule, gauss
from femheat.fem.space import Space
from femheat.linalg.operator import Operator
from femheat.linalg.subspace import Subspace
from femheat.physics import forms
from femheat.physics.body.capacity import Storage
from femheat.physics.body.conduction import Conduction
from femheat.physics.body.generation import Generation
from femheat.physics.body.kirchhoff import Potential, PotentialConduction
from femheat.physics.body.state import Body, FieldState
from femheat.physics.dirichlet import FixedValues
from femheat.physics.enclosures.radiosity import Irradiation
from femheat.physics.fluid import Stirred
from femheat.physics.plug_flow import FluidTerms
from femheat.physics.problem import Problem
from femheat.physics.surface_terms import SurfaceTerms
from femheat.physics.term import FLUIDS, SourceTerm, Term
from femheat.physics.user_term import RegionTerm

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
        rules = list(cell_rules or [gauss(self.points)] * space.dim)
        if space.uniform_axis is not None:
            rules[space.uniform_axis] = UNIFORM
        self.basis = CellBasis(space.mesh, space.order, rules, assembly=assembly)
        self._body = body = Body(self.basis, space.cells, problem.reference, problem.bounds)

        conductivities = [material.conductivity for material in problem.materials]
        self.potential = Potential(space, order or space.order, conductivities, problem.reference)
        self.conduction = (
            PotentialConduction(body, conductivities, problem.cavity_factors, self.potential)
            if self.potential
            else Conduction(body, conductivities, problem.cavity_factors)
        )
        self.sources = dict(self._source_terms())
        facet_rule = facet_rule or gauss(self.points + 2)
        radiosity_nodes = space.order + 1 + extra_nodes
        self.surfaces = SurfaceTerms(problem, space, facet_rule, assembly, radiosity_nodes)

        self.terms: dict[str, Term] = {"conduction": self.conduction, **self.sources}
        self.terms["surfaces"] = self.surfaces
        if problem.fluids:
            self.terms["fluids"] = FluidTerms(problem.fluids, self.surfaces.streams, space)
        for exchange, _ in self.surfaces.exchanges:
            self.terms[exchange.name] = Irradiation(exchange)
        self.dofs = LocalDofs({term.block: term.dofs for term in self.terms.values()})
        self._subspaces: dict[int, Subspace] = {}

    def _source_terms(self) -> Iterator[tuple[str, SourceTerm]]:
        sources = [material.source for material in self.problem.materials]
        if any(sources):
            yield "generation", Generation(self._body, sources)
        for term in self.problem.terms:
            if term.facets is None:
                yield term.path, RegionTerm(term, self._body)

    @cached_property
    def fixed(self) -> FixedValues:
        """The fixed temperatures."""
        return FixedValues(self.problem, self.space)

    @cached_property
    def storage(self) -> Storage:
        """The term that only a transient has."""
        return Storage(self._body, [material.capacity for material in self.problem.materials])

    def imposed(self, u: Floats, t: float, order: int) -> Floats:
        """A vector with its fixed values set, among the functions up to an order."""
        return self.space.truncated(self.fixed.imposed(u, t), order)

    def subspace(self, order: int) -> Subspace:
        """The free functions up to an order."""
        if order not in self._subspaces:
            self._subspaces[order] = Subspace(self.space, order, self.fixed.flags, self.dofs)
        return self._subspaces[order]

    def state(self, u: Floats, t: float, load: float = 1.0) -> FieldState:
        """What the terms are evaluated at. `load` scales generation and fluxes."""
        return FieldState(self._body, u, self.space.cells.gather(u), t, load)

    def theta(self, u: Floats) -> Floats:
        """As (cells, points): a vector's values at the quadrature points."""
        local = self.potential.coefficients(self.space.cells.gather(u))
        return self.potential.to_theta(self.basis.values(local))

    def potential_change(self, u: Floats, small: Floats) -> Floats:
        """What a small change in a vector adds to Kirchhoff's potential, at the same points."""
        gather = self.space.cells.gather
        return self.basis.values(self.potential.change(gather(u), gather(small)))

    def assembled(self, local: Floats) -> Floats:
        """The global vector that a local one adds up to."""
        return self.dofs.scatter(local)

    def in_body(self, local: Floats) -> Floats:
        """The cells' block of a local vector, or of several, tested with the function 1."""
        at_vertices = self.dofs.block(CELLS, local)[:, : self.space.element.corners]
        return np.asarray(at_vertices.sum(axis=(0, 1)))

    def residual(self, u: Floats, t: float, load: float = 1.0) -> Floats:
        """R, as a local vector."""
        state, residual = self.state(u, t, load), self.dofs.zeros()
        for term in self.terms.values():
            self.dofs.block(term.block, residual)[:] += term.residual(state)
        return residual

    def jacobian(self, u: Floats, t: float, load: float = 1.0, exact: bool = True) -> Operator:
        """dR/du. Unless `exact`, the derivatives of nonlinear terms are kept definite."""
        state, matrices = self.state(u, t, load), dict[str, Floats]()
        for term in self.terms.values():
            own = term.jacobian(state, exact)
            if term.block in matrices:
                matrices[term.block] += own
            else:
                matrices[term.block] = np.asarray(own)
        return Operator(self.dofs, matrices, self.problem.is_symmetric)

    def content(self, u: Floats, density: Floats | None = None) -> Floats:
        """H, as a local vector. `density` overrides the J/m³ at the quadrature points."""
        if density is None:
            density = self.storage.density(self.theta(u))
        content = self.dofs.zeros()
        self.dofs.block(CELLS, content)[:] = self.storage.content(density)
        for row, (fluid, theta) in enumerate(self._fluids(u)):
            self.dofs.block(FLUIDS, content)[row] = fluid.volume * fluid.capacity.content(
                None, theta
            )
        return content

    def capacity(self, u: Floats, at_points: Floats | None = None) -> Operator:
        """dH/du. `at_points` overrides the J/(m³ K) at the quadrature points, in the potential."""
        if at_points is None:
            theta = self.theta(u)
            at_points = self.storage.capacities(theta)
            at_points = (
                at_points / self.potential.derivatives(theta) if self.potential else at_points
            )
        cells = self.potential.chained(self.storage.matrices(at_points), self.space.cells.gather(u))
        return self._with_fluids(u, cells)

    @cached_property
    def sensible_capacities(self) -> Floats:
        """As (cells, points): the least capacity, which leaves out any latent heat."""
        ends = self.problem.stated_range
        least = [lambda x, *_, m=m: m.capacity.sensible(x, *ends) for m in self.problem.materials]
        return self._body.by_region(least, 0.0, None)

    def sensible_capacity(self) -> Operator:
        """dH/du without latent heat."""
        cells = self.storage.matrices(self.sensible_capacities)
        return self._with_fluids(np.zeros(self.space.size), cells)

    def _with_fluids(self, u: Floats, cells: Floats) -> Operator:
        matrices = {CELLS: cells}
        if fluids := [f.volume * f.capacity.value(None, theta) for f, theta in self._fluids(u)]:
            matrices[FLUIDS] = np.reshape(fluids, (-1, 1, 1))
        return Operator(self.dofs, matrices, is_definite=True)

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

    def _fluids(self, u: Floats) -> Iterator[tuple[Stirred, float]]:
        return zip(self.problem.fluids, u[self.space.global_dofs], strict=True)
