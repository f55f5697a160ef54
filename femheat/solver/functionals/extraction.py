"""The test functions that read heat rates from the residual.

Tested with a function w, the residual of a set of cells is the heat that enters them through
fixed-temperature facets and interfaces, weighted with w. With w = 1 on one boundary, that is the
boundary's heat rate, far more accurate than a gradient gives, and in balance to round-off. Where
two such boundaries share a vertex, w is a share there, and the gradient makes up the difference
on the few facets concerned.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.numbering import Numbering
from femheat.physics.surface_terms import LinkPlaces
from femheat.reuse import reused


class Crossing(NamedTuple):
    """Heat that enters a region, or the whole body, through some coarse edges."""

    edges: Flags
    region: int | None = None
    sign: float = 1.0


class Weights:
    """Those of some crossings and then of the generation, on the corners of cells and links.

    `stiff_edges` are the held ones, then the interfaces with no contact. Their facets share a
    vertex by their `spans`; with spans of 0, everything is left to the gradient.
    """

    def __init__(
        self,
        space: Numbering,
        links: LinkPlaces,
        crossings: Sequence[Crossing],
        stiff_edges: Sequence[Flags],
        spans: Floats,
        has_source: bool,
    ) -> None:
        self._space, self._links, self._held_edges = space, links, stiff_edges[0]
        self._crossings, joins = crossings, space.joins
        self.cells = np.zeros((len(joins), 4, len(crossings) + 1))
        if has_source:
            self.cells[..., -1] = -1.0
        self.links = np.zeros((len(links.facets), 4, len(crossings) + 1))
        self.link_places = np.array([0, 1, space.order + 1, space.order + 2])

        self._stiff = joins.facets(np.logical_or.reduce(stiff_edges))
        self._stiff_roots = joins.side_roots[self._stiff.cells, self._stiff.sides]
        self._ends = joins.facet_ends(self._stiff)
        self._lengths, self._by_residual = (
            spans[self._stiff.cells, self._stiff.sides // 2],
            spans.any(),
        )
        remainders = [self._weigh(index, crossing) for index, crossing in enumerate(crossings)]
        none = np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros((0, 2))
        # For each facet that the gradient corrects: the value's number, and its ends' weights.
        self.rows, chosen, self.remainders = map(
            np.concatenate, zip(none, *remainders, strict=True)
        )
        self.corrected = self._stiff[chosen]
        self.can_flow = np.array(self.cells.any(axis=(0, 1)) | self.links.any(axis=(0, 1)))
        self.can_flow[self.rows] = True

    def touching(self, vertices: Integers) -> Flags:
        """Which values pass through a fixed facet or an interface that ends at these vertices."""
        roots = self._stiff_roots[np.isin(self._ends, vertices).any(axis=1)]
        return np.array([crossing.edges[roots].any() for crossing in self._crossings] + [False])

    def _weigh(self, index: int, crossing: Crossing) -> tuple[Integers, Integers, Floats]:
        space, links, joins = self._space, self._links, self._space.joins
        if crossing.region is None:
            inside = np.ones(len(joins), dtype=bool)
            bounding = self._held_edges[self._stiff_roots]
        else:
            inside = joins.regions == crossing.region
            bounding = inside[self._stiff.cells]
        own = bounding & crossing.edges[self._stiff_roots]
        far_inside = np.append(inside, False)[links.far_cells]
        self.links[:, :2, index] -= (crossing.sign * crossing.edges[links.roots])[:, None]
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
            self.cells[..., index] = w[joins.corners] * inside[:, None]
            on_links = w[links.dofs.index[:, self.link_places]]
            self.links[:, :2, index] += on_links[:, :2] * inside[links.facets.cells, None]
            self.links[:, 2:, index] += on_links[:, 2:] * far_inside[:, None]
            remainder = (crossing.sign * own[:, None] - w[self._ends]) * bounding[:, None]
        chosen = np.flatnonzero((abs(remainder) > 1e-14).any(axis=1))
        return np.full(len(chosen), index), chosen, remainder[chosen]


weights_of = reused(Weights)
