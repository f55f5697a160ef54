"""The surface terms of the equations, on one mesh."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.fem import forms
from femheat.fem.basis import FacetBasis
from femheat.fem.element import Rule
from femheat.fem.mesh import Facets
from femheat.fem.numbering import Dofs
from femheat.fem.space import Space
from femheat.solver.problem import Problem
from femheat.solver.surfaces import Law


class Links:
    """One row for each law on each facet. A row joins the facet's functions to the far side's."""

    def __init__(self, problem: Problem, space: Space, rule: Rule) -> None:
        self.problem, mesh = problem, space.mesh
        groups = [mesh.facets(law.edges) for law in problem.laws]
        groups = [
            facets
            if law.near_region is None
            else facets[mesh.regions[facets.cells] == law.near_region]
            for law, facets in zip(problem.laws, groups, strict=True)
        ]
        self.facets = Facets.joined(groups)
        ends = np.cumsum([0, *map(len, groups)])
        self.rows = [slice(start, stop) for start, stop in pairwise(ends)]
        self.roots = mesh.side_roots[self.facets.cells, self.facets.sides]
        self.basis = FacetBasis(mesh, space.order, self.facets, rule)
        self.near = space.traces(self.facets)
        self.far = Dofs(np.zeros_like(self.near.index), np.zeros_like(self.near.sign), space.size)
        self.far_cells = np.full(len(self.facets), -1)
        for law, facets, rows in zip(problem.laws, groups, self.rows, strict=True):
            if law.fluid is not None:
                self.far.index[rows, :2], self.far.sign[rows, :2] = space.lumps[law.fluid], 1
            elif law.near_region is not None:
                facing = mesh.opposite(facets)
                ours, theirs = (mesh.flipped[f.cells, f.sides] for f in (facets, facing))
                traces = space.traces(facing, reverse=ours != theirs)
                self.far.index[rows], self.far.sign[rows] = traces.index, traces.sign
                self.far_cells[rows] = facing.cells
        self.dofs = self.near.beside(self.far)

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
        return np.hstack([-gained, gained])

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

    def _states(self, u: Floats, t: float) -> Iterator[tuple[Law, slice, Floats, Floats, Any]]:
        """For each law: its rows, their points, their kelvin, and the drop from the far side."""
        reference, values = self.problem.reference, self.basis.values
        near_local = self.near.gather(u)
        near = values(near_local)
        kelvin = self.problem.bounds.clip(reference + near)
        for law, rows in zip(self.problem.laws, self.rows, strict=True):
            x = self.basis.x[:, rows]
            if law.ambient:
                drop = law.ambient(x, t) - reference - near[rows]
            else:
                drop = values(u[self.far.index[rows]] * self.far.sign[rows] - near_local[rows])
            yield law, rows, x, kelvin[rows], drop
