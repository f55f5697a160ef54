"""The equations of one implicit step with latent heat, for a primal-dual Newton's method:

    rate H(e) + known + R(u, t) = 0,    e = enthalpy(theta) at each quadrature point.

Each point keeps an enthalpy e of its own beside its temperature, and takes as its capacity the
secant between the two. So it cannot leap back and forth across the latent heat, however sharp that
is. Temperatures are compared, and moved, in Kirchhoff's potential.

Where whole cells stand at the melting point, their enthalpies are not unique and the iteration may
cycle. So no capacity is steeper than the mean over the tolerance, as in an augmented Lagrangian
method, and the tolerance is widened if that does not suffice. The error bars count what it came to.
"""

from typing import NamedTuple

import numpy as np

from femheat.arrays import Floats
from femheat.linalg.condensation import Solver
from femheat.linalg.operator import Operator
from femheat.physics.system import System
from femheat.solver.newton import HOTTEST, Equations, Root, Stuck, largest
from femheat.solver.transient.state import State

_SMOOTHING = 0.4  # of the most that a step is expected to change a temperature by
_PATIENCE = 12  # iterations, after which each one doubles the tolerance
_SAME = 1e-11  # kelvin: between two points so close, the tangent stands in for the secant


class _Iterate(NamedTuple):
    u: Floats
    residual: Floats  # R, as a local vector
    # These are (cells, points).
    theta: Floats
    density: Floats  # e, in J/m³
    wanted: Floats  # the enthalpy that goes with theta
    mismatch: Floats  # the kelvin from the temperature that goes with e, to theta


def moved_in_potential(system: System, u: Floats, change: Floats) -> Floats:
    """u + change to first order, on the path along which Kirchhoff's potential is linear."""
    if system.potential:
        more = system.potential.moved(u, change)
        more[system.fixed.index] = 0
        change = system.space.conformed(change + more)
    return u + change


class EnthalpyEquations(Equations[_Iterate]):
    """`known` is a local vector. The `tolerance` is in kelvin, for u and for each point's mismatch.

    It starts as the first of the `tolerances`, and may grow to the second.
    """

    most_iterations = 40
    jacobian: Operator

    def __init__(
        self,
        system: System,
        order: int,
        t: float,
        rate: float,
        known: Floats,
        tolerances: tuple[float, float],
    ) -> None:
        self._system, self._subspace, self._t = system, system.subspace(order), t
        self._rate, self._known = rate, known
        self.tolerance, self._loosest = tolerances

    def first_iterate(self, u: Floats, start: State) -> _Iterate:
        """From a predicted field. Its smoothed capacity moves a front most of the way at once."""
        system, density = self._system, start.density
        if density is None:
            density = system.storage.density(system.theta(start.u))
        return self.linearise(self._at(u, density), _SMOOTHING)

    def _at(self, u: Floats, density: Floats) -> _Iterate:
        residual, theta = self._system.residual(u, self._t), self._system.theta(u)
        return _Iterate(u, residual, theta, density, *self._mismatch(theta, density))

    def linearise(self, iterate: _Iterate, smoothing: float = 0.0) -> _Iterate:
        system, theta, mismatch = self._system, iterate.theta, iterate.mismatch
        if (reach := smoothing * largest(mismatch)) > self.tolerance:
            density, self._capacities = self._smoothed(theta, reach)
        else:
            self._capacities = self._secants(theta, iterate.wanted - iterate.density, mismatch)
            density = iterate.density + self._capacities * mismatch
        self.jacobian = system.jacobian(iterate.u, self._t)
        self._capacity = system.capacity(iterate.u, self._capacities)
        self._solver = Solver(self.jacobian.plus(self._rate, self._capacity), self._subspace)
        self._linearised_at = iterate.u
        return iterate._replace(density=density)

    def correction(self, iterate: _Iterate) -> Floats:
        storage = self._rate * self._system.content(iterate.u, iterate.density) + self._known
        return self._solver.solve(-self._system.assembled(storage + iterate.residual))

    def moved(self, iterate: _Iterate, correction: Floats) -> _Iterate:
        if not largest(correction) < HOTTEST:
            raise Stuck
        u = moved_in_potential(self._system, iterate.u, correction)
        return self._at(u, self._density(iterate, correction))

    def is_solved(self, iterate: _Iterate, correction: Floats, contractions: list[float]) -> bool:
        if len(contractions) > _PATIENCE:
            self.tolerance = min(2 * self.tolerance, self._loosest)
        if not contractions or max(map(largest, (correction, iterate.mismatch))) > self.tolerance:
            return False
        theta = self._system.theta(iterate.u + correction)
        mismatch = self._mismatch(theta, self._density(iterate, correction))[1]
        return largest(mismatch) <= self.tolerance

    def state(self, root: Root[_Iterate]) -> State:
        """The last correction is added through the Jacobians, so heat balances to round-off."""
        iterate, correction = root.iterate, root.correction
        content = self._system.content(iterate.u, iterate.density)
        content += self._capacity.local_products(correction)
        return State(
            iterate.u + correction,
            content,
            iterate.residual + self.jacobian.local_products(correction),
            self._rate * content + self._known,
            self._density(iterate, correction),
        )

    def _density(self, iterate: _Iterate, correction: Floats) -> Floats:
        """Each point's enthalpy after a correction, along its secant."""
        change = self._system.potential_change(self._linearised_at, correction)
        return iterate.density + self._capacities * change

    def _mismatch(self, theta: Floats, density: Floats) -> tuple[Floats, Floats]:
        """The enthalpy that goes with each point's theta, and the kelvin from its own to that."""
        storage, potential = self._system.storage, self._system.potential
        wanted = storage.density(theta)
        ours, theirs = (potential.of_theta(storage.theta(one)) for one in (wanted, density))
        return wanted, ours - theirs

    def _secants(self, theta: Floats, gaps: Floats, mismatch: Floats) -> Floats:
        """Each point's capacity, from the gap between its two enthalpies."""
        storage, derivatives = self._system.storage, self._system.potential.derivatives(theta)
        tangents = storage.capacities(theta) / derivatives
        secants = np.divide(gaps, mismatch, out=tangents, where=abs(mismatch) > _SAME)
        if (is_close := abs(mismatch) < self.tolerance).any():
            below, above = (storage.density(theta + side * self.tolerance) for side in (-1, 1))
            mean = (above - below) / (2 * self.tolerance * derivatives)
            np.minimum(secants, mean, out=secants, where=is_close)
        return secants

    def _smoothed(self, theta: Floats, reach: float) -> tuple[Floats, Floats]:
        """The enthalpy and the capacity, averaged over so many kelvin each way."""
        density, of_theta = self._system.storage.density, self._system.potential.of_theta
        samples = [density(theta + reach * part) for part in (-1, -0.5, 0, 0.5, 1)]
        mean = (sum(samples) - (samples[0] + samples[-1]) / 2) / 4
        across = of_theta(theta + reach) - of_theta(theta - reach)
        return mean, (samples[-1] - samples[0]) / across
