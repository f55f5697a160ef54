"""The surface integrals of the equations, on one mesh: Robin terms, users' forms, enclosures."""

from collections.abc import Iterator
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.fem.assembly import local_matrices, local_vectors
from femheat.fem.basis import Assembly, FacetBasis
from femheat.fem.dofs import DofMap
from femheat.fem.mesh.mesh import Facets
from femheat.fem.quadrature import Rule
from femheat.fem.space import Space
from femheat.physics import forms
from femheat.physics.body.state import FieldState
from femheat.physics.boundary import Robin
from femheat.physics.enclosures.radiosity import exchange_on
from femheat.physics.plug_flow import Stream
from femheat.physics.problem import Problem
from femheat.physics.term import SURFACES
from femheat.physics.user_term import DiscreteTerm


class SurfaceTerms:
    """There is a row for each term on each facet.

    A row joins the facet's own functions, the near ones, to as many on the far side: those across
    a contact, a fluid's unknown, or none. An enclosure has its own `nodes` on each facet. Its rows'
    `jacobian` holds only what each facet emits, and its `Irradiation` has the rest.
    """

    def __init__(
        self, problem: Problem, space: Space, rule: Rule, assembly: Assembly, nodes: int
    ) -> None:
        self.problem, mesh = problem, space.mesh
        groups = [_near_facets(space, robin) for robin in problem.robin]
        terms = [term for term in problem.terms if term.facets is not None and term.facets.any()]
        groups += [mesh.boundary(term.on) for term in terms]
        exchanges = [exchange_on(problem, each, space, nodes) for each in problem.enclosures]
        groups += [exchange.facets for exchange in exchanges]
        rows = [slice(*ends) for ends in pairwise(accumulate(map(len, groups), initial=0))]
        self._robin = list(zip(problem.robin, rows, strict=False))
        self.exchanges = list(zip(exchanges, rows[len(rows) - len(exchanges) :], strict=True))
        self.facets, self._rule = Facets.joined(groups), rule
        self.roots = mesh.facet_roots(self.facets)
        basis_on = partial(FacetBasis, mesh, space.order, rule=rule, assembly=assembly)
        self.basis = basis_on(self.facets)
        self._users = [
            (DiscreteTerm(term, basis_on(self.facets[own]), problem.reference), own)
            for term, own in zip(terms, rows[len(problem.robin) :], strict=False)
        ]

        self.near = near = space.traces(self.facets)
        self.far = far = DofMap(np.zeros_like(near.index), np.zeros_like(near.sign), space.size)
        self.far_cells = np.full(len(self.facets), -1)
        self.streams: dict[int, Stream] = {}
        taken = 0
        for number, wetted in problem.wetted.items():
            first, outlet = space.companion_dofs[taken], space.global_dofs[number]
            self.streams[number] = Stream(problem.fluids[number], wetted, space, first, outlet)
            taken += self.streams[number].on_facets.index.size
        for robin, own in self._robin:
            if robin.fluid in self.streams:
                far.index[own], far.sign[own] = self.streams[robin.fluid].on_facets.index, 1
            elif robin.fluid is not None:  # its temperature is a constant, which the vertices make
                vertices = own, slice(space.trace_element.corners)
                far.index[vertices], far.sign[vertices] = space.global_dofs[robin.fluid], 1
            elif robin.near_region is not None:
                opposite = mesh.opposite(self.facets[own])
                traces = space.traces(opposite, facing=self.facets[own])
                far.index[own], far.sign[own] = traces.index, traces.sign
                self.far_cells[own] = opposite.cells
        self.block, self.dofs = SURFACES, near.beside(far)

    def flux(self, u: Floats, t: float) -> Floats:
        """What enters at each row's points, in W/m²."""
        flux = self._robin_flux(u, t, 1.0)
        for term, rows in self._users:
            flux[rows] = term.supply(self.near[rows].gather(u))
        for exchange, rows in self.exchanges:
            flux[rows] = exchange.flux(u, t) @ exchange.interpolation(self._rule)
        return flux

    def gains(self, u: Floats, t: float) -> Floats:
        """What enters through each row, in watts."""
        gains: Floats = (self.flux(u, t) * self.basis.dx).sum(axis=1)
        return gains

    def residual(self, state: FieldState) -> Floats:
        """The heat that each row takes from its near functions, and from its far ones."""
        if not len(self.facets):
            return np.zeros(self.dofs.index.shape)
        u, t = state.u, state.t
        gained = local_vectors(forms.load, self.basis, density=self._robin_flux(u, t, state.load))
        for term, rows in self._users:
            gained[rows] = -term.residual(self.near[rows].gather(u))
        for exchange, rows in self.exchanges:
            gained[rows] = exchange.gained(u, t)
        return np.concatenate([-gained, gained], axis=1)

    def jacobian(self, state: FieldState, exact: bool) -> Floats:
        """The residual's derivatives. Unless `exact`, those that are not definite are left out."""
        if not len(self.facets):
            return np.zeros((0, *[self.dofs.index.shape[1]] * 2))
        u, t, load, slope = state.u, state.t, state.load, self.problem.bounds.slope
        # `change` is what the flux loses for each kelvin, through h(T) and the source's own T.
        h, change = np.zeros((2, *self.basis.dx.shape))
        for robin, rows, x, kelvin, difference in self._states(u, t):
            if robin.h:
                h[rows] = robin.h(x, t, kelvin)
                if "T" in robin.depends:
                    change[rows] = -difference * slope(partial(robin.h, x, t), kelvin)
            if robin.source and "T" in robin.depends:
                change[rows] -= load * slope(partial(robin.source, x, t), kelvin)
        by_far = local_matrices(forms.mass, self.basis, coefficient=h)
        by_near = by_far.copy()
        if change.any():
            change = change if exact else change.clip(0)
            by_near += local_matrices(forms.mass, self.basis, coefficient=change)
        for term, rows in self._users:
            by_near[rows] = term.matrices()
        for exchange, rows in self.exchanges:
            by_near[rows] = exchange.emission_jacobian(u, t, exact)
        near_rows = np.concatenate([by_near, -by_far], axis=2)
        return np.concatenate([near_rows, -near_rows], axis=1)

    def _robin_flux(self, u: Floats, t: float, load: float) -> Floats:
        flux = np.zeros(self.basis.dx.shape)
        for robin, rows, x, kelvin, difference in self._states(u, t):
            if robin.h:
                flux[rows] = robin.h(x, t, kelvin) * difference
            if robin.source:
                flux[rows] += load * robin.source(x, t, kelvin)
        return flux

    def _states(self, u: Floats, t: float) -> Iterator[tuple[Robin, slice, Floats, Any, Any]]:
        """For each Robin term: its rows, their points, their kelvin if needed, and far - near."""
        reference, values = self.problem.reference, self.basis.values
        near = self.near.gather(u)
        thetas = values(near)
        for robin, rows in self._robin:
            x, theta = self.basis.x[:, rows], thetas[rows]
            if robin.ambient:
                difference = robin.ambient(x, t) - reference - theta
            else:
                difference = values(self.far[rows].gather(u) - near[rows])
            kelvin = self.problem.bounds.clip(reference + theta) if "T" in robin.depends else None
            yield robin, rows, x, kelvin, difference


def _near_facets(space: Space, robin: Robin) -> Facets:
    if robin.near_region is None:
        return space.mesh.facets_once(robin.facets)
    facets = space.mesh.facets_on(robin.facets)
    return facets[space.mesh.regions[facets.cells] == robin.near_region]
