"""A run of time steps, and what is kept of it."""

import copy
import threading
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from femheat import safety_factors
from femheat.arrays import Floats, Integers
from femheat.budget import Budget
from femheat.solver.functionals.liquid import liquid_fractions
from femheat.solver.functionals.outputs import Functionals
from femheat.solver.steps.collocation import cubic_weights
from femheat.solver.steps.dense_output import DenseOutput
from femheat.solver.steps.march import March
from femheat.solver.steps.step import Monitor, Step
from femheat.solver.surplus import surplus_energies
from femheat.solver.transient.changes import SAME_TIME
from femheat.solver.transient.discretisation import Discretisation, Snapshot
from femheat.solver.transient.trajectory import Trajectory

_MOST_SAMPLED = 200  # times at which fixed temperatures are searched for jumps between them
_IN_EACH_STEP = (0.05, 0.25, 0.5, 0.75, 1.0)  # the fractions of it at which the history is read
_ONE_AT_A_TIME = threading.RLock()  # as all threads that read a solution share its stepper

# Takes a march through the span with this number.
Stepping = Callable[[March, int], Iterable[Step]]


class CycleError(NamedTuple):
    """How far a cycle may be from the settled one."""

    unsettled: float  # kelvin that its start still lacks
    direct: Floats  # (checks, values of `Snapshot.direct`): what those would change besides
    inherited: float  # kelvin at its start, as every earlier cycle has had the same error in time

    def budget(self, per_kelvin: Floats) -> Budget:
        """As (checks, values)."""
        unsettled = np.tile(self.unsettled * per_kelvin, (len(self.direct), 1))
        unsettled[:, : self.direct.shape[1]] += self.direct
        iteration = safety_factors.UNCHECKED_DIFFERENCE * unsettled
        return Budget(time=self.inherited * per_kelvin, iteration=iteration)


class SteppedTrajectory(Trajectory):
    """It keeps the values at every stage, but fields only at the timeline's checked times.

    `plan` has each span's steps, as parts of it. A settled cycle has a `cycle_error`.
    """

    def __init__(
        self,
        discretisation: Discretisation,
        march: March,
        stepping: Stepping,
        monitor: Monitor | None = None,
    ) -> None:
        self.discretisation, self.monitor = discretisation, monitor
        self._stepper, self.order, self.start = march.stepper, march.stepper.order, march.state
        timeline, outputs = discretisation.timeline, discretisation.outputs
        space = discretisation.system.space
        self.energies, self.exchanged = np.zeros(len(outputs.heat.keys) + 1), 0.0
        unchecked = discretisation.times[timeline.unchecked]
        self.dense = DenseOutput(outputs, self.start.u, timeline.changes.sudden, unchecked)
        self.cycle_error: CycleError | None = None
        self.plan: list[Floats] = []
        self._snapshots: list[Snapshot] = []
        self._surplus = np.zeros((len(space.mesh), 1 + 2 * space.dim))
        self._surpluses: list[Floats] = []
        self._checkpoints: dict[int, March] = {0: copy.copy(march)}  # by the span that follows
        self._replay: tuple[Step, Iterator[Step]] | None = None

        if timeline.reports[0] == 0:
            self._record(march, 0.0)
        tell = discretisation.progress_of_run(self.order)
        for number, span in enumerate(timeline.spans):
            parts = []
            for step in stepping(march, number):
                parts.append(step.interval.part)
                self._add(step)
                if monitor:
                    monitor.observe(step, march.accuracy)
                tell(step.interval.end / timeline.reports[-1])
            self.plan.append(np.array(parts))
            if span.is_checked:
                self._record(march, span.end)
                if len(unchecked):
                    self._checkpoints[number + 1] = copy.copy(march)

        self.end, self.jacobian, self.range = (
            march.state,
            self._stepper.jacobian,
            march.accuracy.range,
        )
        self.steps = sum(map(len, self.plan))
        self.envelope = [*(each.u for each in self._snapshots), march.lowest, march.highest]
        gained = self.end.content - self.start.content
        self.energies[:-1] += outputs.heat.of(0 * gained, gained)
        self.energies[-1] = self._stepper.system.in_body(gained)

    def _add(self, step: Step) -> None:
        system, interval = self._stepper.system, step.interval
        heat = self.discretisation.outputs.heat
        joules = interval.dt * heat.whole(step.mean_u, interval.time_at(0.5), step.mean_residual)
        self.energies[:-1] += joules
        self.exchanged += float(abs(joules).max())
        if self.order == system.space.order and not system.problem.model.solve.fixed:
            energies = surplus_energies(system, self._stepper.jacobian, step.mean_u)
            self._surplus = self._surplus + interval.dt * energies
        self.dense.add(step, liquid_fractions(system, step.end.u, step.end.density))

    def _record(self, march: March, t: float) -> None:
        self._snapshots.append(self.discretisation.snapshot(self._stepper.system, march.state, t))
        self._surpluses.append(self._surplus)
        if self.monitor:
            self.monitor.record()

    def release(self) -> None:
        """Let go of the factors, as a solution holds on to its runs."""
        with _ONE_AT_A_TIME:
            self._stepper.release()

    def __getstate__(self) -> dict[str, Any]:
        self.release()
        return vars(self) | {"_replay": None}

    def snapshots(self, rows: Integers) -> list[Snapshot]:
        return self._snapshots

    def surplus_integrals(self, rows: Integers) -> Floats:
        return np.array(self._surpluses)

    def at(self, times: Floats) -> Floats:
        return self.dense.at(times)

    def at_unchecked(self, rows: Integers) -> Floats:
        return self.dense.at_report_times()

    @property
    def initial_values(self) -> Floats | None:
        if self.discretisation.problem.is_cyclic:
            return None
        return self.discretisation.initial_values(self._stepper.system, self.start)

    @cached_property
    def typical(self) -> Functionals:
        times = self.discretisation.times[self.discretisation.timeline.unchecked]
        sampled = times[:: len(times) // _MOST_SAMPLED + 1]
        return self.discretisation.typical_functionals(self.end.u, sampled, self.order)

    @property
    def knots(self) -> Floats:
        return self.dense.ends

    @property
    def sample_times(self) -> Floats:
        return (self.knots[:-1] + np.outer(_IN_EACH_STEP, np.diff(self.knots))).ravel()

    def state(self, row: int) -> Floats:
        """At an unchecked time, the steps since the last checked one are taken again.

        Times that are asked for in rising order, as for an animation, cost one run between them.
        """
        timeline = self.discretisation.timeline
        if timeline.checked[check := np.searchsorted(timeline.checked, row)] == row:
            return self._snapshots[check].u
        t = timeline.reports[row]
        with _ONE_AT_A_TIME:
            step = self._step_at(t * (1 - SAME_TIME))
        weights = cubic_weights(np.array([1 - (step.interval.end - t) / step.interval.dt]))[0]
        return np.asarray(weights @ np.vstack([step.start.u, step.stages]))

    def _step_at(self, t: float) -> Step:
        spans = self.discretisation.timeline.spans
        first = max(n for n in self._checkpoints if n < len(spans) and spans[n].start < t)
        # It is cleared meanwhile, so that an interrupted search starts afresh.
        replay, self._replay = self._replay, None
        if replay is None or not spans[first].start <= replay[0].interval.time_at(0) < t:
            steps = self._steps_from(first)
            replay = next(steps), steps
        step, steps = replay
        while step.interval.end < t:
            step = next(steps)
        self._replay = step, steps
        return step

    def _steps_from(self, first: int) -> Iterator[Step]:
        march = copy.copy(self._checkpoints[first])
        for number, span in enumerate(self.discretisation.timeline.spans[first:], first):
            yield from march.prescribed(span, self.plan[number])
