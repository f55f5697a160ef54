"""The two ways through time. Each gives the three runs that an assessment compares."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femheat.physics.problem import Problem
from femheat.physics.system import System
from femheat.solver.answer import EPSILON
from femheat.solver.surplus import surplus_energies
from femheat.solver.transient.initial import initial_state
from femheat.solver.transient.march import Run, halved, report
from femheat.solver.transient.modes import Modes, Unsuited, windows
from femheat.solver.transient.runs import Runs

STEP_SAFETY = 0.5  # enough for any order above 1.6; the method has 5, and 2 at a kink
FRONT_STEP_SAFETY = 3.0  # a front that crosses a peak of capacity converges slowly and unevenly
MODE_SAFETY = 3.0
_MODE_SHARE = 3e-3  # of the tolerance: what the spare vectors may change
_LOOSEST = 1e-4  # a few more vectors cost little, and keep the bars of looser tolerances tight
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
    return float(0.3 * problem.model.solve.tolerance ** (2 / 3))


class BySteps:
    """The first run chooses the steps, and the last halves them."""

    def __init__(self, problem: Problem) -> None:
        self.safety = FRONT_STEP_SAFETY if problem.has_varying_capacity else STEP_SAFETY
        self._threshold, self._least_level = step_threshold(problem), 0

    def trio(self, runs: Runs, order: int, checking: System) -> Trio:
        """`checking` is the system for the higher order."""
        timeline = runs.timeline
        first = runs.run(
            order, lambda m: m.adaptively(timeline, self._threshold, self._least_level)
        )
        finer = runs.run(
            checking.space.order, lambda m: m.following(timeline, first.plan), checking
        )

        def in_time() -> tuple[Run, Run]:
            plan = halved(first.plan)
            return first, runs.run(order, lambda m: m.following(timeline, plan), accuracy=0.1)

        return Trio(first, finer, order, in_time)

    def tighten(self, excess: float, first: Run) -> bool:
        """Prepare for an error in time that is so many times smaller, if that can be had."""
        if 2 * first.steps >= _MOST_STEPS:
            return False
        self._threshold /= min(3 * excess, 1000.0) ** (2 / 3)
        self._least_level = min(map(min, first.plan)) + (first.steps < 8 * len(first.plan))
        return True


class ByModes:
    """The third run leaves out the last few vectors. It may raise `Unsuited`.

    Both orders are as fine in time, so the higher is reported if the limit on unknowns allows.
    """

    safety = MODE_SAFETY

    def __init__(self, problem: Problem) -> None:
        self._accuracy = _MODE_SHARE * min(problem.model.solve.tolerance, _LOOSEST)

    def trio(self, runs: Runs, order: int, checking: System) -> Trio:
        """`checking` is the system for the higher order."""
        system, top, end = runs.system, checking.space.order, runs.timeline.reports[-1]
        fits = system.space.unknowns(top) <= runs.problem.model.solve.max_unknowns
        higher_start = initial_state(checking, top)
        start = higher_start if checking is system else initial_state(system, order)
        first, finer = runs.begun(start), runs.begun(higher_start)
        short = runs.begun(higher_start if fits else start)
        for times in windows(runs.timeline.reports):
            runs.progress(f"{system.space.unknowns(order):,} unknowns", times[0] / end)
            higher = Modes(checking, top, higher_start, times)
            own = Modes(system, order, start, times, higher if checking is system else None)
            nodal = np.array([start.u, own.stepped])[:, system.space.is_nodal]
            runs.range = max(runs.range, float(np.ptp(nodal)))
            if not higher.round_off < self._accuracy:
                raise Unsuited
            kelvin = self._accuracy * runs.range + runs.noise
            higher.grow(kelvin)
            own.grow(kelvin, higher.count)
            _extend(first, runs, own)
            _extend(finer, runs, higher)
            _extend(short, runs, higher if fits else own, short=True)
        pair = short, finer if fits else first
        return Trio(first, finer, top if fits else order, lambda: pair)

    def tighten(self, excess: float, first: Run) -> bool:
        """Prepare for an error in time that is so many times smaller."""
        self._accuracy /= 10 * excess
        if not self._accuracy > EPSILON:
            raise Unsuited
        return True


def _extend(run: Run, runs: Runs, modes: Modes, short: bool = False) -> None:
    """Add a window's reports to a run and, after the last one, its energies."""
    system, heat = modes.system, runs.outputs.heat
    slopes, capacity = system.constant_operators
    for t, u, rate, mean in zip(modes.times, *modes.fields(short), strict=True):
        state = modes.balanced(u, capacity.local_products(rate))
        is_checking = modes.order == system.space.order and not short
        roughness = t * surplus_energies(system, slopes, mean) if is_checking else run.roughness
        kept = report(system, heat, state, roughness, modes.doubt)
        run.reports.append(replace(kept, noise=modes.noise))
        run.note_range(state.u * system.space.is_nodal)
    if t == runs.timeline.reports[-1]:
        gains = zip(system.content(state.u), modes.start.content, strict=True)
        average = modes.balanced(mean, [(now - was) / t for now, was in gains])
        assert average.storing is not None
        rates = heat.whole(average.u, 0.0, average.flows, average.storing)
        run.energies[:] = t * np.append(rates, system.in_body(average.storing))
