"""The three runs of time steps that an assessment compares."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from femheat.physics.problem import Problem
from femheat.physics.system import System
from femheat.solver.transient.march import March, Run, halved
from femheat.solver.transient.runs import Runs

STEP_SAFETY = 0.5  # enough for any order above 1.6; the method has 5, and 2 at a kink
# A kink in the capacity reaches one point after another, and each time the order falls.
CAPACITY_STEP_SAFETY = 0.8
FRONT_STEP_SAFETY = 0.7  # enough for any order above 1.3; the backward formula has 3
DRIFT_SAFETY = 2.5  # the most by which the error at a kink or a jump passes its misfit
# Two runs may agree at one place and time by chance, so part of their worst gap counts too.
CHANCE_GUARD = 0.2
_FRONT_THRESHOLD = 5.0  # of the tolerance
_MOST_STEPS = 50_000  # that are still worth shortening


class Trio(NamedTuple):
    """A run, the same two orders higher, and a way to a third that shows the error in time.

    `in_time` gives two runs in the `reported_order`. The second is finer in time, and is reported.
    """

    first: Run
    finer: Run
    reported_order: int
    in_time: Callable[[], tuple[Run, Run]]


def step_threshold(problem: Problem) -> float:
    """For a step's estimate, which is of order 3 where the step itself is of order 5."""
    if problem.has_fronts:  # both are of order 2 then
        return _FRONT_THRESHOLD * problem.model.solve.tolerance
    return float(0.3 * problem.model.solve.tolerance ** (2 / 3))


class BySteps:
    """The first run chooses the steps, and the last halves them."""

    def __init__(self, problem: Problem) -> None:
        self.safety = CAPACITY_STEP_SAFETY if problem.has_varying_capacity else STEP_SAFETY
        if problem.has_fronts:
            self.safety = FRONT_STEP_SAFETY
        self._threshold, self._least_level = step_threshold(problem), 0
        self._has_fronts = problem.has_fronts

    def trio(self, runs: Runs, order: int, checking: System) -> Trio:
        """`checking` is the system for the higher order."""
        timeline = runs.timeline
        first = runs.run(
            order, lambda m: m.adaptively(timeline, self._threshold, self._least_level)
        )
        finer = runs.run(
            checking.space.order, lambda m: m.following(timeline, first.plan), checking
        )

        # At a front the orders converge slowly, so it is worth halving the higher one's steps.
        top = checking.space.order
        fits = checking.space.unknowns(top) <= runs.problem.model.solve.max_unknowns
        is_higher = self._has_fronts and fits

        def in_time() -> tuple[Run, Run]:
            how = partial(March.following, timeline=timeline, plan=halved(first.plan))
            if is_higher:
                return finer, runs.run(top, how, checking, is_reported=True)
            return first, runs.run(order, how, accuracy=0.1, is_reported=True)

        return Trio(first, finer, top if is_higher else order, in_time)

    def tighten(self, excess: float, first: Run) -> bool:
        """Prepare for an error in time that is so many times smaller, if that can be had."""
        if 2 * first.steps >= _MOST_STEPS:
            return False
        if self._has_fronts:
            self._threshold /= min(2 * excess, 30.0)
        else:
            self._threshold /= min(3 * excess, 1000.0) ** (2 / 3)
        self._least_level = min(map(min, first.plan)) + (first.steps < 8 * len(first.plan))
        return True
