"""Heat rates, as weighted sums of the residual's local parts.

Tested with a function w, the residual of a set of cells is the heat that enters them through
fixed-temperature facets and interfaces, weighted with w. With w = 1 on one boundary, that is the
boundary's heat rate, far more accurate than a gradient gives, and in balance to round-off. Where
two such boundaries share a vertex, w is a share there, and the gradient makes up the difference
on the few facets concerned.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.basis import FacetBasis, inverse_jacobian
from femheat.fem.element import cell_shapes, gauss
from femheat.solver.system import Parts, System

Key = tuple[str, ...]
GENERATION: Key = ("generation",)
WHOLE_OUTLINE: Key = ("outline",)


@dataclass(frozen=True)
class _Crossing:
    """Heat that enters a region, or the whole body, through some coarse edges."""

    key: Key
    edges: Flags
    region: int | None = None
    sign: float = 1.0


class HeatRates:
    """The heat rate of each boundary and interface, and the generation.

    `by_gradient` is for a state that does not satisfy the equations, such as an initial one.
    """

    def __init__(self, system: System, by_gradient: bool = False) -> None:
        self.system, self._by_residual = system, not by_gradient
        problem, mesh, links = system.problem, system.space.mesh, system.links
        crossings = [_Crossing(("heat_rates", n), edges) for n, edges in problem.boundaries.items()]
        covered = np.sum([*problem.boundaries.values(), 0 * problem.held_edges], axis=0)
        if covered.max() > 1:  # overlapping boundaries do not add up to the whole
            crossings.append(_Crossing(WHOLE_OUTLINE, covered > 0))
        crossings += [
            _Crossing(("interfaces", face.name, "heat_rate"), face.edges, face.regions[0], -1.0)
            for face in problem.interfaces
        ]
        self.keys = [crossing.key for crossing in crossings] + [GENERATION]
        self._crossings = crossings
        self.cell_weights = np.zeros((len(mesh), 4, len(self.keys)))
        self.cell_weights[..., -1] = -1.0 if any(m.source for m in problem.media) else 0.0
        self.link_weights = np.zeros((len(links.facets), 4, len(self.keys)))
        self.link_places = np.array([0, 1, system.space.order + 1, system.space.order + 2])

        joined = [face.edges for face in problem.interfaces if not face.is_contact]
        self._stiff = mesh.facets(np.logical_or.reduce([problem.held_edges, *joined]))
        self._stiff_roots = mesh.side_roots[self._stiff.cells, self._stiff.sides]
        self._ends = mesh.facet_ends(self._stiff)
        lengths = mesh.spans[self._stiff.cells, self._stiff.sides // 2]
        self._lengths = np.zeros_like(lengths) if by_gradient else lengths
        remainders = [self._weigh(index, crossing) for index, crossing in enumerate(crossings)]
        none = np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros((0, 2))
        self._rows, chosen, self._remainders = map(
            np.concatenate, zip(none, *remainders, strict=True)
        )
        self._corrected = self._stiff[chosen]
        self.can_flow = np.array(
            self.cell_weights.any(axis=(0, 1)) | self.link_weights.any(axis=(0, 1))
        )
        self.can_flow[self._rows] = True

    def of(self, flows: Parts, storing: Parts | None = None) -> Floats:
        """The share of each value that the residual, and the rate of storage, account for."""
        cells = self.cell_weights.reshape(-1, len(self.keys))
        values: Floats = flows[0][:, :4].ravel() @ cells
        values += flows[1][:, self.link_places].ravel() @ self.link_weights.reshape(
            -1, len(self.keys)
        )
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
        space, problem, facets = self.system.space, self.system.problem, self._corrected
        if not len(facets):
            return self._rows, facets.cells, np.zeros((0, (space.order + 1) ** 2))
        rule = gauss(self.system.points)
        basis = FacetBasis(space.mesh, space.order, facets, rule)
        inverse = inverse_jacobian(basis.along_xi, basis.along_eta)[0]
        across = np.where((facets.sides < 2)[:, None], inverse[:, 1], inverse[:, 0])
        normal = across / np.hypot(*across) * np.where(facets.sides % 2, 1, -1)[:, None]
        kelvin = problem.reference + basis.values(space.traces(facets).gather(u))
        conductivity = problem.conductivity(space.mesh.regions[facets.cells], basis.x, t, kelvin)
        weight = basis.dx * (self._remainders @ np.stack([1 - rule.points, rule.points]))
        along = np.einsum("ifq,ijfq,jafq->afq", normal, conductivity, inverse) * weight
        slopes = np.stack(cell_shapes(basis.xi, basis.eta, space.order)[1:])
        return self._rows, facets.cells, np.einsum("afq,afqb->fb", along, slopes)

    def touching(self, vertices: Integers) -> Flags:
        """Which values pass through a fixed facet or an interface that ends at these vertices."""
        roots = self._stiff_roots[np.isin(self._ends, vertices).any(axis=1)]
        return np.array([crossing.edges[roots].any() for crossing in self._crossings] + [False])

    def _weigh(self, index: int, crossing: _Crossing) -> tuple[Integers, Integers, Floats]:
        space, links, mesh = self.system.space, self.system.links, self.system.space.mesh
        if crossing.region is None:
            inside = np.ones(len(mesh), dtype=bool)
            bounding = self.system.problem.held_edges[self._stiff_roots]
        else:
            inside = mesh.regions == crossing.region
            bounding = inside[self._stiff.cells]
        own = bounding & crossing.edges[self._stiff_roots]
        far_inside = np.append(inside, False)[links.far_cells]
        self.link_weights[:, :2, index] -= (crossing.sign * crossing.edges[links.roots])[:, None]
        remainder = np.zeros(self._ends.shape)
        # A contact is read from one side's residual too, as a tiny resistance leaves no digits.
        touching = links.near.index[crossing.edges[links.roots] & (links.far_cells >= 0), :2]
        if own.any() or (touching.size and self._by_residual):
            ours, whole = (
                np.bincount(
                    self._ends.ravel(), np.repeat(self._lengths * chosen, 2), space.skeleton
                )
                for chosen in (own, bounding)
            )
            ours = ours.astype(float)
            ours[touching[whole[touching] == 0]] = self._by_residual
            w = crossing.sign * (space.constraints @ (ours / np.where(whole > 0, whole, 1)))
            self.cell_weights[..., index] = w[mesh.corners] * inside[:, None]
            on_links = w[links.dofs.index[:, self.link_places]]
            self.link_weights[:, :2, index] += on_links[:, :2] * inside[links.facets.cells, None]
            self.link_weights[:, 2:, index] += on_links[:, 2:] * far_inside[:, None]
            remainder = (crossing.sign * own[:, None] - w[self._ends]) * bounding[:, None]
        chosen = np.flatnonzero((abs(remainder) > 1e-14).any(axis=1))
        return np.full(len(chosen), index), chosen, remainder[chosen]
