"""One time step of the backward differentiation formula of order 3, for bodies that melt.

A front may cross many points in one step. Radau's inner stages would then see latent heat that is
given off on both sides of them, which costs an error of the first order. This formula sees only
the heat behind the front, and places it to its full order.

Newton's method is the primal-dual one. Each quadrature point has a content of its own beside its
temperature, and takes as its capacity the secant between the two. So a point cannot leap back and
forth across the latent heat, however sharp that is.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.linalg.condensation import Solver
from femheat.linalg.operator import Operator
from femheat.physics.system import System
from femheat.solver.steady.newton import HOTTEST, Stuck
from femheat.solver.transient.radau import NODES
from femheat.solver.transient.step import Effort, State, Step

_MOST_ITERATIONS = 40
_STEADY_GROWTH = 2.5  # over two steps. Order 3 is unstable if they grow faster, so then it is 2
_SMOOTHING = 0.4  # of the most that a step is expected to change a temperature by
_SAME = 1e-11  # kelvin: between two points so close, the tangent stands in for the secant


def _sum(*terms: tuple[float, Floats]) -> Floats:
    """Of some parts, each with its weight."""
    return np.asarray(sum(weight * part for weight, part in terms))


def _weights(lengths: Sequence[float]) -> list[float]:
    """From the mean rates over this step and the last two, to the rate at this one's end."""
    if len(lengths) == 1:
        return [1.0]
    now, last, *more = lengths
    second = now / (now + last)
    if not more or now > _STEADY_GROWTH * more[0]:
        return [1 + second, -second]
    third = now / (now + last + more[0])
    lagging = third * (now + last) / (last + more[0])
    return [1 + second + third, -second - third - lagging, lagging]


class Backward:
    """Steps on one system. Its `slopes` are those of the last step."""

    def __init__(self, system: System, order: int, start: State) -> None:
        self.system, self.subspace = system, system.subspace(order)
        self.slopes = system.jacobian(start.u, 0.0)
        self._smoother: tuple[float, Solver] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Factors cannot be pickled, and are made again when they are needed."""
        return vars(self) | {"_smoother": None}

    def step(self, start: State, t: float, dt: float, past: Sequence[Step], effort: Effort) -> Step:
        """To the time t, after the `past` steps, latest first. It may raise `Stuck`."""
        weight, *lags = _weights([dt, *(step.dt for step in past)])
        earlier = list(zip(lags, past, strict=False))
        known = _sum((-weight / dt, start.content), *((w, s.first_storing) for w, s in earlier))
        u = start.u
        if len(past) > 1:  # the first step's change is no trend: a sudden start is in it
            u = self._moved(u, (u - past[1].end.u) * (dt / past[0].dt))
        u = self.system.imposed(u, t, self.subspace.order)
        density = start.density
        if density is None:
            density = self.system.storage.density(self.system.theta(start.u))
        end = self._newton(u, density, t, weight / dt, known, effort.settled)

        # Means are taken by the formula itself, so that the energies balance to round-off.
        mean_u = (end.u - sum(w * step.mean_u for w, step in earlier)) / weight
        mean_flows = _sum(
            (1 / weight, end.flows), *((-w / weight, s.mean_flows) for w, s in earlier)
        )
        mean_storing = _sum((1 / dt, end.content), (-1 / dt, start.content))
        # Between its ends, a step is taken to be straight.
        total, parts = self.system.assembled, NODES[:, None]
        stages = start.u + parts * (end.u - start.u)
        flows = (1 - parts) * total(start.flows) + parts * total(end.flows)
        gains = parts * dt * total(mean_storing)
        return Step(dt, end, mean_u, mean_flows, mean_storing, 0.0, stages, gains, flows)

    def _newton(
        self, u: Floats, density: Floats, t: float, rate: float, known: Floats, settled: float
    ) -> State:
        """The state whose flows balance a storage of `rate` times its content, plus `known`."""
        system, given = self.system, self.system.assembled(known)
        theta, flows = system.theta(u), system.residual(u, t)
        wanted, apart = self._mismatch(theta, density)
        for count in range(_MOST_ITERATIONS):
            capacity = self._secants(theta, wanted - density, apart)
            if count == 0 and (reach := _SMOOTHING * float(abs(apart).max())) > settled:
                wanted, capacity = self._smoothed(theta, reach)
            self.slopes, masses = system.jacobian(u, t), system.capacity(u, capacity)
            solver = Solver(self.slopes.plus(rate, masses), self.subspace)
            left = _sum((rate, system.content(u, wanted)), (1, flows))
            change = solver.solve(-system.assembled(left) - given)
            if not abs(change).max() < HOTTEST:
                raise Stuck
            before, u = u, self._moved(u, change)
            density = wanted + capacity * system.potential_change(before, change)
            theta, flows = system.theta(u), system.residual(u, t)
            wanted, apart = self._mismatch(theta, density)
            if abs(apart).max() > settled:
                continue
            # Now the capacity is right. One more solve shows what the other terms still lack,
            # and adding it through the slopes makes the heat balance to round-off.
            content = system.content(u, density)
            change = solver.solve(-system.assembled(_sum((rate, content), (1, flows))) - given)
            held = density + capacity * system.potential_change(before, change)
            still_apart = self._mismatch(system.theta(u + change), held)[1]
            if max(abs(change).max(), abs(still_apart).max()) <= settled:
                content = _sum((1, content), (1, masses.local_products(change)))
                flows = _sum((1, flows), (1, self.slopes.local_products(change)))
                return State(u + change, content, flows, _sum((rate, content), (1, known)), held)
        raise Stuck

    def error(self, step: Step, flows_before: Floats, age: float) -> Floats:
        """How far the step is from Euler's, with that heat spread as it is after an `age`."""
        length = 2.0 ** math.floor(math.log2(age))
        if self._smoother is None or self._smoother[0] != length:
            slopes = self.system.jacobian(step.end.u, 0.0, exact=False)
            self._smoother = length, Solver(slopes.plus(1 / length, self._sensible), self.subspace)
        bend = self.system.assembled(step.end.flows) - self.system.assembled(flows_before)
        return self._smoother[1].solve(bend * (step.dt / age))

    def flows_after_change(self, state: State, t: float) -> Floats:
        """Those just after a stated value has changed, with the content as it was."""
        return self.system.residual(state.u, t)

    @cached_property
    def _sensible(self) -> Operator:
        return self.system.sensible_capacity()

    def _moved(self, u: Floats, change: Floats) -> Floats:
        if self.system.potential:
            more = self.system.potential.moved(u, change)
            more[self.system.fixed.index] = 0
            change = self.system.space.conformed(change + more)
        return u + change

    def _mismatch(self, theta: Floats, density: Floats) -> tuple[Floats, Floats]:
        """The content that goes with each point's theta, and the kelvin from its own to that."""
        storage, potential = self.system.storage, self.system.potential
        wanted = storage.density(theta)
        ours, theirs = (potential.of_theta(storage.theta(one)) for one in (wanted, density))
        return wanted, ours - theirs

    def _smoothed(self, theta: Floats, reach: float) -> tuple[Floats, Floats]:
        """Content and capacity, averaged over so many kelvin each way.

        A first iteration with these moves a front by many points at once, to about its place.
        """
        density, of_theta = self.system.storage.density, self.system.potential.of_theta
        contents = [density(theta + reach * part) for part in (-1, -0.5, 0, 0.5, 1)]
        mean = (sum(contents) - (contents[0] + contents[-1]) / 2) / 4
        across = of_theta(theta + reach) - of_theta(theta - reach)
        return mean, (contents[-1] - contents[0]) / across

    def _secants(self, theta: Floats, gap: Floats, apart: Floats) -> Floats:
        """Each point's capacity, for a change in the potential."""
        tangents = self.system.storage.capacities(theta) / self.system.potential.slopes(theta)
        return np.divide(gap, apart, out=tangents, where=abs(apart) > _SAME)
