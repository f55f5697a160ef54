"""Time steps by the backward differentiation formula (BDF) of order 3, for bodies with fronts.

With the mean rates of storage S_k = (H_k - H_(k-1)) / dt_k of this step and the last two,

    sum_k w_k S_k + R(u, t) = 0.

A front may cross many quadrature points in one step. Radau's inner stages would then see latent
heat that is given off on both sides of them, which costs an error of the first order. This formula
sees only the heat behind the front, and places it to its full order.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from femheat.arrays import Floats
from femheat.linalg.condensation import Solver
from femheat.linalg.operator import Operator
from femheat.physics.system import System
from femheat.solver.answer import LEAST_HEAT_SCALE
from femheat.solver.functionals.liquid import STILL, liquid_fractions
from femheat.solver.newton import largest, newton
from femheat.solver.steps.collocation import NODES
from femheat.solver.steps.enthalpy import EnthalpyEquations, moved_in_potential
from femheat.solver.steps.fronts import driving_difference
from femheat.solver.steps.step import Accuracy, Interval, Step
from femheat.solver.transient.state import State

# Of the run's accuracy: how far a point's temperature may be from the one that its content has.
# That acts like a melting point that is off by as much, however many steps are taken.
_NEWTON_SHARE = 0.02
_STEADY_GROWTH = 2.5  # over two steps. Order 3 is unstable if they grow faster, so then it is 2
_LONGEST = 0.28  # of the time to a report, times the cube root of the threshold
# A step that ends at the melting point misses the faster flow of heat on the way there, and its
# halves may miss just as much. So its threshold is cut by this, to what Newton's method may leave.
_AT_NEW_FRONT = 0.004
# The temperature has a kink where the last latent heat goes, and that step has its change to the
# first order only. So there the change in the flow counts itself, with this weight.
_AT_END_OF_FRONT = 10.0


def _weights(lengths: Sequence[float]) -> list[float]:
    """The w_k, for the lengths of this step and of up to two before it."""
    if len(lengths) == 1:
        return [1.0]
    now, last, *more = lengths
    second = now / (now + last)
    if not more or now > _STEADY_GROWTH * more[0]:
        return [1 + second, -second]
    third = now / (now + last + more[0])
    lagging = third * (now + last) / (last + more[0])
    return [1 + second + third, -second - third - lagging, lagging]


class BDF:
    """A `Stepper`, with an error estimate of order 2."""

    growth_limits: tuple[float, ...] = (1 / 3.5,)  # it is stable only if steps no more than double
    quartered_above = 8.0

    def __init__(self, system: System, order: int, start: State) -> None:
        self.system, self.order = system, order
        self.jacobian = system.jacobian(start.u, 0.0)
        self._smoother: tuple[float, Solver] | None = None  # with the length of its step
        self._last_breakpoint = 0.0

    def release(self) -> None:
        self._smoother = None

    def step(
        self,
        start: State,
        past: Sequence[Step],
        interval: Interval,
        accuracy: Accuracy,
        failures: int,
    ) -> Step:
        system, dt, t = self.system, interval.dt, interval.time_at(1)
        weight, *lags = _weights([dt, *(step.interval.dt for step in past)])
        earlier = list(zip(lags, past, strict=False))
        known = -weight / dt * start.content
        for lag, step in earlier:
            known = known + lag / step.interval.dt * (step.end.content - step.start.content)
        u = start.u
        if len(past) > 1:  # the first step's change is no trend: a sudden start is in it
            u = moved_in_potential(system, u, (u - past[0].start.u) * (dt / past[0].interval.dt))
        u = system.imposed(u, t, self.order)

        share = _NEWTON_SHARE / 10 if interval.ends_reported_span else _NEWTON_SHARE
        drive = driving_difference(system, self.jacobian, u, start.residual, accuracy.range)
        tight, loose = (
            share * accuracy.relative * kelvin + 1e3 * accuracy.round_off
            for kelvin in (drive, max(drive, accuracy.range))
        )
        equations = EnthalpyEquations(system, self.order, t, weight / dt, known, (tight, loose))
        end = equations.state(newton(equations, equations.first_iterate(u, start)))
        self.jacobian = equations.jacobian

        # Means are taken by the formula itself, so that the energies balance to round-off.
        mean_u = (end.u - sum(lag * step.mean_u for lag, step in earlier)) / weight
        mean_residual = (end.residual - sum(lag * s.mean_residual for lag, s in earlier)) / weight
        # Between its ends a step is taken to be straight. A start has no rates of its own.
        first = end if start.storage is None else start
        stages = _straight(start.u, end.u)
        rates = _straight(first.residual, end.residual), _straight(first.storage, end.storage)
        return Step(
            interval, start, end, stages, *rates, mean_u, mean_residual, equations.tolerance
        )

    def error_ratio(self, step: Step, threshold: float, accuracy: Accuracy) -> float:
        """By the step's distance from Euler's, with that heat spread as by the next report."""
        system, interval, before = self.system, step.interval, step.start.residual
        if interval.follows_breakpoint:
            self._last_breakpoint = interval.span.start
            before = system.residual(step.start.u, interval.time_at(0))
        age = interval.next_report - self._last_breakpoint
        length = 2.0 ** math.floor(math.log2(age))
        if self._smoother is None or self._smoother[0] != length:
            jacobian = system.jacobian(step.end.u, 0.0, exact=False)
            operator = jacobian.plus(1 / length, self._sensible_capacity)
            self._smoother = length, Solver(operator, system.subspace(self.order))
        change = system.assembled(step.end.residual - before)
        starts, ends = self._turns_of_fronts(step)
        weight = _AT_END_OF_FRONT if ends else interval.dt / age
        error = weight * largest(self._smoother[1].solve(change))
        drive = driving_difference(
            system, self.jacobian, step.end.u, step.end.residual, accuracy.range
        )
        relative = threshold * (_AT_NEW_FRONT if starts else 1)
        drive = max(drive, LEAST_HEAT_SCALE * accuracy.range)
        allowed = relative * drive + 1e3 * accuracy.round_off
        # A heat rate at a fixed temperature feels errors that are too near it to show in that.
        longest = _LONGEST * threshold ** (1 / 3) * interval.next_report
        return float(max(error / allowed, (interval.dt / longest) ** 2))

    def _turns_of_fronts(self, step: Step) -> tuple[bool, bool]:
        """Whether any region starts to melt or freeze in a step, and whether any finishes."""
        ends = step.start, step.end
        fractions = np.array([liquid_fractions(self.system, end.u, end.density) for end in ends])
        is_whole = np.minimum(fractions, 1 - fractions) < STILL
        starts, finishes = (is_whole & (abs(fractions[1] - fractions[0]) > STILL)).any(axis=1)
        return bool(starts), bool(finishes)

    @cached_property
    def _sensible_capacity(self) -> Operator:
        return self.system.sensible_capacity()


def _straight(first: Floats | None, last: Floats | None) -> Floats:
    """As (3, entries): the straight line between two vectors, at the stages' nodes."""
    assert first is not None and last is not None
    return np.asarray(first + NODES[:, None] * (last - first))
