"""Conduction across a melting front, at which the conductivity jumps, or across a narrow peak.

The temperature has a kink there, which no polynomial follows, but Kirchhoff's potential has none.
So each cell conducts down the gradient of the polynomial that matches the potential at its nodes,
and holds the heat that goes with that potential. The unknown is still the temperature, so that
neighbouring regions and boundary conditions see nothing of this.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from femheat.arrays import Flags, Floats
from femheat.fem.element import HierarchicalElement, interpolation
from femheat.fem.space import Space
from femheat.physics.body.conduction import Conduction, Conductivity
from femheat.physics.body.state import Body, FieldState


@cache
def _nodal(element: HierarchicalElement, order: int) -> tuple[Floats, Floats, Flags]:
    """From coefficients to values at an order's nodes, the way back, and that order's functions."""
    nodes = np.meshgrid(
        *(interpolation(min(order, own))[0] for own in element.orders), indexing="ij"
    )
    is_own = element.degrees <= order
    to_nodes = element.jets(np.reshape(nodes, (element.dim, -1)))[0] * is_own
    to_coefficients = np.zeros(to_nodes.shape)
    to_coefficients[:, is_own] = np.linalg.inv(to_nodes[:, is_own]).T
    return to_nodes.T, to_coefficients, is_own


class Potential:
    """Kirchhoff's, for fields of one order. Where the conductivity is smooth, it is theta."""

    def __init__(
        self, space: Space, order: int, conductivities: Sequence[Conductivity], reference: float
    ) -> None:
        self._space, self._reference = space, reference
        pairs = zip(conductivities, space.mesh.subdomains.values(), strict=False)
        self._regions = [(k.transform, cells) for k, cells in pairs if k.transform]
        self._order = order

    def __bool__(self) -> bool:
        return bool(self._regions)

    def coefficients(self, local: Floats) -> Floats:
        """Its own in each cell, from theta's."""
        found = local.copy() if self else local
        for transform, cells in self._regions:
            gains = transform.potential_gain(self._at_nodes(local[cells]))
            found[cells] += gains @ self._matrices[1]
        return found

    def change(self, local: Floats, small: Floats) -> Floats:
        """The change in its coefficients that goes with a small one in theta's."""
        found, (to_nodes, to_coefficients, _) = small.copy(), self._matrices
        for transform, cells in self._regions:
            slopes = transform.potential_slope(self._at_nodes(local[cells]))
            found[cells] += ((slopes - 1) * (small[cells] @ to_nodes)) @ to_coefficients
        return found

    def chained(self, matrices: Floats, local: Floats) -> Floats:
        """Cells' derivatives by its coefficients, made into those by theta's, in place."""
        for transform, cells in self._regions:
            to_nodes, to_coefficients, is_own = self._matrices
            slopes = transform.potential_slope(self._at_nodes(local[cells]))
            is_mixed = np.ptp(slopes, axis=1) > 0
            matrices[cells[~is_mixed]] *= np.where(is_own, slopes[~is_mixed, :1], 1)[:, None]
            tangents = (to_coefficients.T * (slopes[is_mixed, None] - 1)) @ to_nodes.T
            matrices[cells[is_mixed]] += matrices[cells[is_mixed]] @ tangents
        return matrices

    def moved(self, u: Floats, small: Floats) -> Floats:
        """What to add to u + small, so that it is the potential that changes linearly."""
        dofs, more = self._space.cells, np.zeros(len(u))
        for transform, cells in self._regions:
            kelvin = self._at_nodes(dofs[cells].gather(u))
            step = dofs[cells].gather(small) @ self._matrices[0]
            potential = (
                kelvin + transform.potential_gain(kelvin) + transform.potential_slope(kelvin) * step
            )
            lacking = transform.temperature(potential) - (kelvin + step)
            more[dofs.index[cells]] = (lacking @ self._matrices[1]) * dofs.sign[cells]
        return more

    def of_theta(self, theta: Floats) -> Floats:
        """Its values at the cells' points, from theta's."""
        found = theta.copy() if self else theta
        for transform, cells in self._regions:
            found[cells] += transform.potential_gain(self._reference + theta[cells])
        return found

    def to_theta(self, values: Floats) -> Floats:
        """The other way."""
        found = values.copy() if self else values
        for transform, cells in self._regions:
            found[cells] = transform.temperature(self._reference + values[cells]) - self._reference
        return found

    def derivatives(self, theta: Floats) -> Floats:
        """Its derivative by theta, at the cells' points."""
        found = np.ones(theta.shape)
        for transform, cells in self._regions:
            found[cells] = transform.potential_slope(self._reference + theta[cells])
        return found

    @property
    def _matrices(self) -> tuple[Floats, Floats, Flags]:
        return _nodal(self._space.element, self._order)

    def _at_nodes(self, local: Floats) -> Floats:
        return np.asarray(self._reference + local @ self._matrices[0])


class _Smooth(Conductivity):
    """A conductivity over the potential's slope. It is constant if each phase's is."""

    def __init__(self, whole: Conductivity, reference: float) -> None:
        self._whole, self._reference, self.depends = whole, reference, whole.smooth_depends

    def __call__(self, x: Floats, t: float, kelvin: Any) -> Floats:
        if self._whole.transform is None:
            return self._whole(x, t, kelvin)
        if not self.depends:
            x, kelvin = x[:, :1, :1], self._reference
        return np.asarray(self._whole(x, t, kelvin) / self._whole.transform.potential_slope(kelvin))


class PotentialConduction(Conduction):
    """The conduction term, in the potential."""

    def __init__(
        self,
        body: Body,
        conductivities: Sequence[Conductivity],
        factors: Floats,
        potential: Potential,
    ) -> None:
        super().__init__(
            body, [_Smooth(k, body.bounds.clip(body.reference)) for k in conductivities], factors
        )
        self._potential, self.is_constant = potential, False
        self._matrices: Floats | None = None

    def residual(self, state: FieldState) -> Floats:
        return super().residual(self._in_potential(state))

    def jacobian(self, state: FieldState, exact: bool) -> Floats:
        if self._matrices is None or self._depends - {"x"}:
            self._matrices = super().jacobian(self._in_potential(state), exact=False)
        matrices = self._matrices.copy()
        if exact:
            return self._potential.chained(matrices, state.local)
        slopes = self._potential.derivatives(state.kelvin - self._body.reference)
        return np.asarray(matrices * slopes.mean(axis=1)[:, None, None])

    def _in_potential(self, state: FieldState) -> FieldState:
        changed = replace(state, local=self._potential.coefficients(state.local))
        if "T" in self._depends:
            changed.kelvin = state.kelvin
        return changed
