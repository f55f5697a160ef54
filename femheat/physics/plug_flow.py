"""A fluid in plug flow along a pipe: m dH/dz is the heat that it gains from a metre of wall.

It is solved by the upwind discontinuous Galerkin method, which is stable however fast the fluid
cools. On each wetted facet the fluid has a polynomial of the wall's order, so the two are refined
together. The outlet is the fluid's own unknown, fed by the last facet.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.dofs import DofMap
from femheat.fem.element import hierarchical
from femheat.fem.mesh.mesh import Mesh
from femheat.fem.quadrature import gauss
from femheat.fem.space import Space
from femheat.physics.body.state import FieldState
from femheat.physics.fluid import Stirred
from femheat.physics.term import FLUIDS

_DENSER = 3  # Gauss points for each order, since a table of specific heat has kinks


def degrees_along(mesh: Mesh, wetted: Flags, order: int) -> Integers:
    """The degree of each of a fluid's unknowns on a mesh."""
    return np.tile(hierarchical(1, order).degrees, len(mesh.facets_once(wetted)))


class Stream:
    """One fluid on one mesh. `first` is its first unknown, and `outlet` that of its outlet.

    Its equations have a row for each facet, and a last one for the outlet. A row holds the facet's
    own functions, and then the one at the end of the facet upstream.
    """

    def __init__(self, fluid: Stirred, wetted: Flags, space: Space, first: int, outlet: int):
        self._fluid, element, mesh = fluid, space.trace_element, space.mesh
        facets = mesh.facets_once(wetted)
        own = first + np.arange(len(facets) * element.count).reshape(len(facets), -1)
        self.on_facets = DofMap(own, np.ones(own.shape), space.size)
        z = mesh.p[-1][mesh.facet_vertices(facets)]
        # Each row's functions at its two ends. The outlet's row has the one function.
        is_forward = np.append(z[:, 1] > z[:, 0], True)
        at_corner = np.eye(element.count)
        self._at_start, self._at_end = at_corner[1 - is_forward], at_corner[1 * is_forward]
        self._at_end[-1] = at_corner[0]
        self._directions = np.append(np.sign(z[:, 1] - z[:, 0]), 0)

        own = np.vstack([own, np.full(element.count, outlet)])
        in_turn = np.append(np.argsort(z.sum(axis=1)), len(facets))
        upstream = np.zeros(len(own), dtype=int)
        upstream[in_turn[1:]] = own[in_turn[:-1], 1 * is_forward[in_turn[:-1]]]
        self._inlet_row = in_turn[0]
        sign = np.ones((len(own), element.count + 1))
        sign[-1, 1:-1] = sign[self._inlet_row, -1] = 0
        self.dofs = DofMap(np.column_stack([own, upstream]), sign, space.size)

        rule = gauss(_DENSER * space.order)
        values, slopes = element.jets(rule.points[None])
        self._values, self._weighted_slopes = values, slopes * rule.weights[:, None]

    def residual(self, u: Floats, t: float) -> Floats:
        """The watts that the flow carries away from each function."""
        inside, leaving, entering = (self._fluid.carried(t, at) for at in self._thetas(u, t))
        # Counting from what enters keeps the digits of a small change.
        inside, leaving = inside - entering[:, None], leaving - entering
        own = leaving[:, None] * self._at_end
        own -= self._directions[:, None] * (inside @ self._weighted_slopes)
        return np.pad(own, ((0, 0), (0, 1)))

    def jacobian(self, u: Floats, t: float) -> Floats:
        """The residual's derivatives."""
        inside, leaving, entering = (
            np.broadcast_to(self._fluid.capacity_rate(t, at), at.shape) for at in self._thetas(u, t)
        )
        matrices = np.zeros((len(inside), *[self.dofs.index.shape[1]] * 2))
        matrices[:, :-1, :-1] = np.einsum("r,ri,rj->rij", leaving, self._at_end, self._at_end)
        along = self._directions[:, None] * inside
        matrices[:, :-1, :-1] -= np.einsum(
            "rq,qi,qj->rij", along, self._weighted_slopes, self._values
        )
        matrices[:, :-1, -1] = -entering[:, None] * self._at_start
        return matrices

    def _thetas(self, u: Floats, t: float) -> tuple[Any, Any, Any]:
        """For each row: at its Gauss points, where the fluid leaves it, and as it arrives."""
        local = self.dofs.gather(u)
        own, arriving = local[:, :-1], local[:, -1]
        arriving[self._inlet_row] = self._fluid.inlet(t)
        return own @ self._values.T, (own * self._at_end).sum(axis=1), arriving


class FluidTerms:
    """What flows and heaters bring to all of a model's fluids: a row for each stirred one, then the
    rows of the `streams`. Those are wider, so the others are filled up with nothing."""

    def __init__(self, fluids: Sequence[Stirred], streams: Mapping[int, Stream], space: Space):
        numbers = [number for number in range(len(fluids)) if number not in streams]
        self._stirred = [(fluids[number], space.global_dofs[number]) for number in numbers]
        self._streams, width = list(streams.values()), space.order + 2 if streams else 1
        self._first = np.eye(width)[0]
        index = [space.global_dofs[numbers, None].repeat(width, axis=1)]
        sign = [np.tile(self._first, (len(numbers), 1))]
        index += [stream.dofs.index for stream in self._streams]
        sign += [stream.dofs.sign for stream in self._streams]
        self.block, self.dofs = FLUIDS, DofMap(np.vstack(index), np.vstack(sign), space.size)

    def residual(self, state: FieldState) -> Floats:
        """The heat that leaves each function, in watts."""
        u, t = state.u, state.t
        losses = np.array([-fluid.gain(t, u[own])[0] for fluid, own in self._stirred])
        stirred = losses[:, None] * self._first
        return np.concatenate([stirred, *(stream.residual(u, t) for stream in self._streams)])

    def jacobian(self, state: FieldState, exact: bool) -> Floats:
        """The residual's derivatives."""
        u, t = state.u, state.t
        falls = np.array([fluid.gain(t, u[own])[1] for fluid, own in self._stirred])
        stirred = falls[:, None, None] * np.diag(self._first)
        return np.concatenate([stirred, *(stream.jacobian(u, t) for stream in self._streams)])
