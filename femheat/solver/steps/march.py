"""Step size control: one step after another, of lengths that adapt or that are given."""

import math
from collections.abc import Iterator

import numpy as np

from femheat.arrays import Floats
from femheat.errors import SolveError
from femheat.linalg.condensation import Singular
from femheat.model.fields import OutOfRange
from femheat.solver.newton import HOTTEST, Stuck, hopeless, largest
from femheat.solver.steps.step import Accuracy, Interval, Step, Stepper
from femheat.solver.transient.state import State
from femheat.solver.transient.timeline import Span

MAX_STEPS = 200_000
# Parts of a span: the shortest step that is tried, the shortest that an error estimate may ask
# for, and the shortest that a span begins with.
_SHORTEST, _SHORTEST_BY_ERROR, _SHORTEST_FIRST = 2.0**-40, 2.0**-36, 2.0**-20


class March:
    """Advances a state through one span after another. A shallow copy is a checkpoint."""

    def __init__(self, stepper: Stepper, start: State, accuracy: Accuracy) -> None:
        self.stepper, self.state, self.accuracy = stepper, start, accuracy
        self._problem, self._is_nodal = stepper.system.problem, stepper.system.space.is_nodal
        # At each vertex and in each fluid: the least and the greatest theta so far.
        self.lowest = self.highest = start.u * self._is_nodal
        self._past: tuple[Step, ...] = ()
        self._proposed_dt, self._taken, self._failures = 0.0, 0, 0

    def adaptive(self, span: Span, threshold: float, longest: float = 1.0) -> Iterator[Step]:
        """Steps whose local errors pass the stepper's test, each at most a `longest` part.

        A step is the span over a power of two, so that few lengths occur and factors are reused.
        """
        length, done = span.end - span.start, 0.0
        wanted = min(self._proposed_dt or length / 8, length)
        halvings = math.ceil(math.log2(length / wanted) - 0.1)  # a slightly longer step will do
        part = min(longest, max(0.5**halvings, _SHORTEST_FIRST))
        while done < 1:
            step = self._attempt(Interval(span, done, part))
            if step is None:
                part /= 2
                continue
            ratio = self.stepper.error_ratio(step, threshold, self._widened(step.end.u))
            if ratio > 1 and part > _SHORTEST_BY_ERROR:
                part /= 4 if ratio > self.stepper.quartered_above else 2
                continue
            self._accept(step)
            yield step
            done += part
            doublings = sum(ratio < limit for limit in self.stepper.growth_limits)
            self._proposed_dt = step.interval.dt * 2**doublings
            for _ in range(doublings):
                is_aligned = done % (2 * part) == 0
                if is_aligned and part < longest:
                    part *= 2

    def prescribed(self, span: Span, parts: Floats) -> Iterator[Step]:
        """Steps that are given as parts of the span. One that cannot be solved is halved."""
        done, waiting = 0.0, parts[::-1].tolist()
        while waiting:
            part = waiting.pop()
            step = self._attempt(Interval(span, done, part))
            if step is None:
                waiting += part / 2, part / 2
                continue
            self._accept(step)
            yield step
            done += part

    def _attempt(self, interval: Interval) -> Step | None:
        """A step, or None if a shorter one should be tried."""
        try:
            return self.stepper.step(
                self.state, self._past, interval, self.accuracy, self._failures
            )
        except (Stuck, Singular, OutOfRange) as cause:
            self._failures += 1
            if interval.part > _SHORTEST and not self._problem.has_constant_jacobian:
                return None
            if isinstance(cause, Stuck) and not self._problem.has_constant_jacobian:
                raise self._no_solution(interval.time_at(0)) from None
            raise hopeless(cause) from None

    def _accept(self, step: Step) -> None:
        self._taken += 1
        if self._taken > MAX_STEPS:
            raise SolveError(
                f"more than {MAX_STEPS:,} time steps are needed. Loosen the tolerance."
            )
        if largest(step.end.u) > HOTTEST / 10 and self._problem.is_nonlinear:
            raise self._no_solution(step.interval.end)
        self.accuracy, nodal = self._widened(step.end.u), step.end.u * self._is_nodal
        self.lowest, self.highest = np.minimum(self.lowest, nodal), np.maximum(self.highest, nodal)
        self.state, self._past, self._failures = step.end, (step, *self._past[:1]), 0

    def _widened(self, u: Floats) -> Accuracy:
        """The accuracy, with a range that holds one more field."""
        low = np.minimum(self.lowest, u)[self._is_nodal].min()
        high = np.maximum(self.highest, u)[self._is_nodal].max()
        return self.accuracy._replace(range=max(self.accuracy.range, float(high - low)))

    def _no_solution(self, t: float) -> SolveError:
        hottest = self._problem.reference + self.state.u[self._is_nodal].max()
        return SolveError(
            f"no solution was found past t = {t:.6g} s, where the body is at {hottest:.4g} K. "
            "If that is thermal runaway, report earlier times only. If not, check the properties "
            "that depend on T."
        )
