"""The surface terms of the equations, on one mesh."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from femheat.arrays import Flags, Floats
from femheat.fem import forms
from femheat.fem.basis import FacetBasis
from femheat.fem.element import Rule
from femheat.fem.joins import Facets
from femheat.fem.numbering import Dofs, Numbering
from femheat.fem.space import Space
from femheat.physics.problem import Problem
from femheat.physics.robin import Law
from femheat.reuse import reused


class LinkPlaces:
    """One row for each law on each facet. A row joins the facet's functions to the far side's.

    Each of `laws` is a `Law`'s edges, its near region and its fluid.
    """

    def __init__(
        self, space: Numbering, laws: Sequence[tuple[Flags, int | None, int | None]]
    ) -> None:
        joins, groups = space.joins, []
        for edges, region, _ in laws:
            facets = joins.facets(edges)
            groups.append(
                facets if region is None else facets[joins.regions[facets.cells] == region]
            )
        self.facets = Facets.joined(groups)
        self.rows = [slice(*ends) for ends in pairwise(accumulate(map(len, groups), initial=0))]
        self.roots = joins.side_roots[self.facets.cells, self.facets.sides]
        self.near = space.traces(self.facets)
        self.far = Dofs(np.zeros_like(self.near.index), np.zeros_like(self.near.sign), space.size)
        self.far_cells = np.full(len(self.facets), -1)
        for (_, region, fluid), facets, rows in zip(laws, groups, self.rows, strict=True):
            if fluid is not None:
                self.far.index[rows, :2], self.far.sign[rows, :2] = space.lumps[fluid], 1
            elif region is not None:
                facing = joins.opposite(facets)
                ours, theirs = (joins.flipped[f.cells, f.sides] for f in (facets, facing))
                traces = space.traces(facing, reverse=ours != theirs)
                self.far.index[rows], self.far.sign[rows] = traces.index, traces.sign
                self.far_cells[rows] = facing.cells
        self.dofs = self.near.beside(self.far)


_places = reused(LinkPlaces)


class Links:
    """The laws, on the rows of their `LinkPlaces`."""

    def __init__(self, problem: Problem, space: Space, rule: Rule) -> None:
        laws = [(law.edges, law.near_region, law.fluid) for law in problem.laws]
        self.problem, self.places = problem, (places := _places(space.numbering, laws))
        self.facets, self.roots = places.facets, places.roots
        self.near, self.dofs = places.near, places.dofs
        self.basis = FacetBasis(space.mesh, space.order, self.facets, rule)

    def flux(self, u: Floats, t: float, load: float = 1.0) -> Floats:
        """What enters at each row's points, in W/m²."""
        flux = np.zeros(self.basis.dx.shape)
        for law, rows, x, kelvin, drop in self._states(u, t):
            if law.film:
                flux[rows] = law.film(x, t, kelvin) * drop
            if law.source:
                flux[rows] += load * law.source(x, t, kelvin)
        return flux

    def gains(self, u: Floats, t: float) -> Floats:
        """What enters through each row, in watts."""
        gains: Floats = (self.flux(u, t) * self.basis.dx).sum(axis=1)
        return gains

    def residual(self, u: Floats, t: float, load: float = 1.0) -> Floats:
        """The heat that each row takes from its near functions, and from its far ones."""
        if not len(self.facets):
            return np.zeros(self.dofs.index.shape)
        gained = forms.supplied.cellwise(self.basis, density=self.flux(u, t, load))
        return np.concatenate([-gained, gained], axis=1)

    def jacobian(self, u: Floats, t: float, load: float = 1.0, exact: bool = True) -> Floats:
        """The residual's slopes. Unless `exact`, those that are not definite are left out."""
        film, drift = np.zeros((2, *self.basis.dx.shape))
        for law, rows, x, kelvin, drop in self._states(u, t):
            if law.film:
                film[rows] = law.film(x, t, kelvin)
                if "T" in law.depends:
                    drift[rows] = -drop * self.problem.bounds.slope(partial(law.film, x, t), kelvin)
            if law.source and "T" in law.depends:
                drift[rows] -= load * self.problem.bounds.slope(partial(law.source, x, t), kelvin)
        by_far = by_near = forms.weighted_product.cellwise(self.basis, coefficient=film)
        if drift.any():
            total = film + (drift if exact else drift.clip(0))
            by_near = forms.weighted_product.cellwise(self.basis, coefficient=total)
        row = np.concatenate([by_near, -by_far], axis=2)
        return np.concatenate([row, -row], axis=1)

    def _states(self, u: Floats, t: float) -> Iterator[tuple[Law, slice, Floats, Any, Any]]:
        """For each law: its rows, their points, their kelvin if needed, and the far side's lead."""
        reference, values, far = self.problem.reference, self.basis.values, self.places.far
        near_local = self.near.gather(u)
        near = values(near_local)
        for law, rows in zip(self.problem.laws, self.places.rows, strict=True):
            x, rise = self.basis.x[:, rows], near[rows]
            if law.ambient:
                drop = law.ambient(x, t) - reference - rise
            else:
                drop = values(u[far.index[rows]] * far.sign[rows] - near_local[rows])
            kelvin = self.problem.bounds.clip(reference + rise) if "T" in law.depends else None
            yield law, rows, x, kelvin, drop
