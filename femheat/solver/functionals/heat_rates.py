"""Heat rates, as weighted sums of the residual's local entries."""

from functools import cached_property

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.fem.basis import FacetBasis
from femheat.fem.element import tables
from femheat.fem.quadrature import gauss
from femheat.physics.system import System
from femheat.solver.functionals.extraction import ExtractionWeights, HeatPath

Key = tuple[str, ...]
GENERATION: Key = ("generation",)
WHOLE_OUTLINE: Key = ("outline",)


class HeatRates:
    """The heat rate of each boundary and interface, and the generation.

    `by_gradient` is for a state that does not satisfy the equations, such as an initial one.
    """

    def __init__(self, system: System, by_gradient: bool = False) -> None:
        self.system, problem = system, system.problem
        paths: dict[Key, HeatPath] = {
            ("heat_rates", name): HeatPath(facets) for name, facets in problem.boundaries.items()
        }
        names_on_facet = np.sum([*problem.boundaries.values()], axis=0)
        if names_on_facet.max() > 1:  # overlapping boundaries do not add up to the whole
            paths[WHOLE_OUTLINE] = HeatPath(names_on_facet > 0)
        for face in problem.interfaces:
            paths["interfaces", face.name, "heat_rate"] = HeatPath(face.facets, face.regions[0], -1)
        self.keys = [*paths, GENERATION]
        self.weights = ExtractionWeights(system, [*paths.values()], by_gradient)
        self.can_flow = self.weights.can_flow

    def of(self, residual: Floats, storage: Floats | None = None) -> Floats:
        """w . (R + dH/dt) for each heat rate, from local vectors or several along a last axis."""
        values = self._tested(residual)
        if storage is not None:
            values[:-1] += self._tested(storage)[:-1]  # the generation owes nothing to storage
        return values

    def _tested(self, local: Floats) -> Floats:
        entries, weights = self._nonzero_weights
        return np.asarray(weights @ local[entries])

    @cached_property
    def _nonzero_weights(self) -> tuple[Integers, Floats]:
        """Some entries of a local vector, and w there as (heat rates, entries)."""
        dofs = self.system.dofs
        numbers, entries, weights = np.arange(dofs.count), [], []
        for name, (functions, w) in self.weights.blocks.items():
            is_used = w.any(axis=2)
            entries.append(dofs.block(name, numbers)[:, functions][is_used])  # type: ignore[arg-type]
            weights.append(w[is_used])
        return np.concatenate(entries).astype(int), np.concatenate(weights).T

    def whole(self, u: Floats, t: float, residual: Floats, storage: Floats | None = None) -> Floats:
        """Each heat rate: the part `of` a state's residual, and the rest from its gradient."""
        values, (numbers, cells, weights) = self.of(residual, storage), self.gradient_terms(u, t)
        np.add.at(values, numbers, (weights * self.system.space.cells[cells].gather(u)).sum(axis=1))
        return values

    def gradient_terms(self, u: Floats, t: float) -> tuple[Integers, Integers, Floats]:
        """The rest of each value: its number, a cell, and weights for that cell's coefficients."""
        if self.system.conduction.is_constant:
            return self._constant_terms
        return self._gradient_terms(u, t)

    @cached_property
    def _constant_terms(self) -> tuple[Integers, Integers, Floats]:
        return self._gradient_terms(np.zeros(self.system.space.size), 0.0)

    def _gradient_terms(self, u: Floats, t: float) -> tuple[Integers, Integers, Floats]:
        space, problem = self.system.space, self.system.problem
        numbers, facets = self.weights.corrected_values, self.weights.corrected
        weights = np.zeros((len(facets), space.element.count))
        if not len(facets):
            return numbers, facets.cells, weights
        basis = FacetBasis(space.mesh, space.order, facets, gauss(self.system.points))
        kelvin = problem.reference + basis.values(space.traces(facets).gather(u))
        tensors = problem.conductivity_in(space.mesh.roots[facets.cells], basis.x, t, kelvin)
        remainder = self.weights.remainders @ tables(1, *basis.tables.rules).jets[0]
        # The normal flux for a unit slope along each axis of the cell: (axes, facets, points).
        fluxes = np.einsum("ifq,ijfq,ajfq->afq", basis.normals, tensors, basis.cell_inverse)
        fluxes *= remainder * basis.dx
        for side, first in zip(*np.unique(facets.sides, return_index=True), strict=True):
            slopes = space.element.jets(np.array(basis.in_cells)[:, first])[1:]
            weights[facets.sides == side] = (fluxes[:, facets.sides == side] @ slopes).sum(axis=0)
        return numbers, facets.cells, weights
