"""Heat rates, as weighted sums of the residual's local parts."""

from functools import cached_property

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.fem.basis import FacetBasis, inverse_jacobian
from femheat.fem.element import cell_shapes, gauss
from femheat.physics.system import Parts, System
from femheat.solver.functionals.extraction import Crossing, weights_of

Key = tuple[str, ...]
GENERATION: Key = ("generation",)
WHOLE_OUTLINE: Key = ("outline",)


class HeatRates:
    """The heat rate of each boundary and interface, and the generation.

    `by_gradient` is for a state that does not satisfy the equations, such as an initial one.
    """

    def __init__(self, system: System, by_gradient: bool = False) -> None:
        self.system, problem, mesh = system, system.problem, system.space.mesh
        named = np.array([*problem.boundaries.values()], bool).reshape(-1, len(problem.held_edges))
        crossings: dict[Key, Crossing] = {
            ("heat_rates", name): Crossing(edges) for name, edges in problem.boundaries.items()
        }
        covered = named.sum(axis=0)
        if covered.max() > 1:  # overlapping boundaries do not add up to the whole
            crossings[WHOLE_OUTLINE] = Crossing(covered > 0)
        for face in problem.interfaces:
            crossings["interfaces", face.name, "heat_rate"] = Crossing(
                face.edges, face.regions[0], -1
            )
        self.keys = [*crossings, GENERATION]
        stiff = [problem.held_edges, *(f.edges for f in problem.interfaces if not f.is_contact)]
        # Spans matter only where two stiff crossings may meet. Without them, weights are reused.
        may_meet = np.count_nonzero(named @ problem.held_edges) + len(stiff) - 1 > 1
        spans = (mesh.spans if may_meet else np.ones((len(mesh), 2))) * (not by_gradient)
        places = system.space.numbering, system.links.places, [*crossings.values()], stiff, spans
        self.weights = weights_of(*places, system.has_source)
        self.can_flow = self.weights.can_flow

    def of(self, flows: Parts, storing: Parts | None = None) -> Floats:
        """The share of each value that the residual, and the rate of storage, account for."""
        weights, count = self.weights, len(self.keys)
        cells = weights.cells.reshape(-1, count)
        values: Floats = flows[0][:, :4].ravel() @ cells
        values += flows[1].take(weights.link_places, 1).ravel() @ weights.links.reshape(-1, count)
        if storing is not None:
            values[:-1] += storing[0][:, :4].ravel() @ cells[:, :-1]
        return values

    def whole(self, u: Floats, t: float, flows: Parts, storing: Parts | None = None) -> Floats:
        """Each value: `of` a state's flows, and the rest from its gradient."""
        values, (rows, cells, weights) = self.of(flows, storing), self.gradient_terms(u, t)
        np.add.at(values, rows, self.system.space.weighed(u, cells, weights))
        return values

    def gradient_terms(self, u: Floats, t: float) -> tuple[Integers, Integers, Floats]:
        """The rest of each value: its number, a cell, and weights for that cell's coefficients."""
        if self.system.has_lasting_conductivity:
            return self._lasting_terms
        return self._gradient_terms(u, t)

    @cached_property
    def _lasting_terms(self) -> tuple[Integers, Integers, Floats]:
        return self._gradient_terms(np.zeros(self.system.space.size), 0.0)

    def _gradient_terms(self, u: Floats, t: float) -> tuple[Integers, Integers, Floats]:
        space, problem, facets = self.system.space, self.system.problem, self.weights.corrected
        if not len(facets):
            return self.weights.rows, facets.cells, np.zeros((0, (space.order + 1) ** 2))
        rule = gauss(self.system.points)
        basis = FacetBasis(space.mesh, space.order, facets, rule)
        inverse = inverse_jacobian(basis.along_xi, basis.along_eta)[0]
        across = np.where((facets.sides < 2)[:, None], inverse[:, 1], inverse[:, 0])
        normal = across / np.hypot(*across) * np.where(facets.sides % 2, 1, -1)[:, None]
        kelvin = problem.reference + basis.values(space.traces(facets).gather(u))
        conductivity = problem.conductivity(space.mesh.regions[facets.cells], basis.x, t, kelvin)
        weight = basis.dx * (self.weights.remainders @ np.stack([1 - rule.points, rule.points]))
        along = np.einsum("ifq,ijfq,jafq->afq", normal, conductivity, inverse) * weight
        slopes = np.stack(cell_shapes(basis.xi, basis.eta, space.order)[1:])
        return self.weights.rows, facets.cells, np.einsum("afq,afqb->fb", along, slopes)
