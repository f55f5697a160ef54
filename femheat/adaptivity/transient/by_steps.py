"""What the two methods of time steps share: their three runs, and the error that halving shows.

The lower order's run chooses the steps, and the higher order's repeats them. A third run halves
every step, in the order that the method reports. If the method converges at order q in time,

    |J_halved - J_exact|  =  |J_halved - J| / (2**q - 1)        (Richardson).

A kink or a front lowers q, so the bar has `STEP_HALVING` in place of that divisor.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from femheat import safety_factors
from femheat.adaptivity.transient.guards import guarded_by_kind, of_the_field
from femheat.adaptivity.transient.integrator import Integrator, Runs
from femheat.arrays import Floats, Integers
from femheat.budget import Budget
from femheat.model.settings import Fixed
from femheat.physics.problem import Problem
from femheat.physics.system import System
from femheat.solver.answer import Answer, Scales
from femheat.solver.steps.cycle import Cycles
from femheat.solver.steps.dense_output import REPORTED_SLACK
from femheat.solver.steps.march import March
from femheat.solver.steps.step import Accuracy, Monitor, Step, Stepper
from femheat.solver.steps.trajectory import SteppedTrajectory, Stepping
from femheat.solver.transient.discretisation import Discretisation
from femheat.solver.transient.state import State, initial_state
from femheat.solver.transient.timeline import Timeline
from femheat.solver.transient.trajectory import Trajectory

_MOST_STEPS = 50_000  # that are still worth shortening
_FEW_STEPS = 8  # in a span, on average: then the error estimate may not be what limits them
_SAMPLED = 0.2, 0.4, 0.6, 0.75, 0.9  # the fractions of a step at which runs are compared
# At a kink, the halved run's cubic is off by up to this many times its distance from the other's.
_WORST_AT_KINK = 3.2


class BySteps(Integrator):
    """`threshold` is the part of the range of temperatures that a step's estimate may reach."""

    threshold: float

    def __init__(self, problem: Problem, timeline: Timeline) -> None:
        super().__init__(problem, timeline)
        self._longest = 1.0  # the part of a span that a step may be
        self._cycles: Cycles | None = None

    @abstractmethod
    def _stepper(self, system: System, order: int, start: State) -> Stepper:
        """The method."""

    @abstractmethod
    def _at_checked(
        self, runs: Runs, reported: SteppedTrajectory, coarser: SteppedTrajectory, scale: Scales
    ) -> Floats:
        """As (checks, values): the difference from halving the steps, with its guards."""

    @abstractmethod
    def _unseen_by_halving(self, runs: Runs, reported: SteppedTrajectory, scale: Scales) -> Budget:
        """As (report times, values): the method's other errors."""

    @abstractmethod
    def _threshold_for(self, reduction: float) -> float:
        """The threshold that makes the error in time so many times smaller."""

    def run(
        self,
        discretisation: Discretisation,
        order: int,
        stepping: Stepping,
        system: System | None = None,
        newton: float = 1.0,
        monitor: Callable[[Stepper], Monitor] | None = None,
    ) -> SteppedTrajectory:
        """One run, or a settled cycle. `newton` scales the error that Newton's method may leave."""
        system, problem = system or discretisation.system, self.problem
        if system.potential and order < system.space.order:  # each order has its own nodes
            system = System(problem, system.space, order=order)
        relative = newton * problem.model.solve.tolerance

        def run_from(start: State) -> SteppedTrajectory:
            stepper = self._stepper(system, order, start)
            march = March(
                stepper, start, Accuracy(relative, discretisation.range, problem.reference)
            )
            return SteppedTrajectory(discretisation, march, stepping, monitor and monitor(stepper))

        if problem.is_cyclic:
            if self._cycles is None or self._cycles.space is not system.space:
                self._cycles = Cycles(discretisation.system, self.timeline)
            found = self._cycles.settled(system, order, run_from)
        else:
            found = run_from(initial_state(system, order))
        discretisation.range = found.range
        return found

    def adaptive(self, threshold: float) -> Stepping:
        """Steps that follow their own error estimate."""

        def stepping(march: March, span: int) -> Iterable[Step]:
            return march.adaptive(self.timeline.spans[span], threshold, self._longest)

        return stepping

    def _prescribed(self, plan: list[Floats]) -> Stepping:
        return lambda march, span: march.prescribed(self.timeline.spans[span], plan[span])

    def _repeating(self, run: Trajectory, pieces: int = 1) -> Stepping:
        """The steps of a run, each in so many pieces."""
        assert isinstance(run, SteppedTrajectory)
        return self._prescribed([np.repeat(parts / pieces, pieces) for parts in run.plan])

    def single_run(
        self, discretisation: Discretisation, fixed: Fixed
    ) -> tuple[Trajectory, Integers]:
        if fixed.steps:
            plan = [np.full(fixed.steps, 1 / fixed.steps)] * len(self.timeline.spans)
            run = self.run(discretisation, fixed.order, self._prescribed(plan), newton=1e-4)
        else:
            run = self.run(discretisation, fixed.order, self.adaptive(self.threshold / 10))
        run.release()
        return run, self.timeline.checked

    def time_error(
        self, runs: Runs, reported: Trajectory, coarser: Trajectory, answer: Answer, scale: Scales
    ) -> Budget:
        assert isinstance(reported, SteppedTrajectory) and isinstance(coarser, SteppedTrajectory)
        rows, unchecked = self.timeline.checked, self.timeline.unchecked
        in_time, of_search = np.zeros((2, *answer.values.shape))
        in_time[rows] = safety_factors.STEP_HALVING * self._at_checked(
            runs, reported, coarser, scale
        )
        in_time[rows] += safety_factors.TRANSIENT_ORDER_DIFFERENCE * _moved_extremes(
            runs, reported, coarser
        )
        if len(unchecked):
            in_time[unchecked] = self._at_unchecked(reported, coarser, answer)
            first = answer.outputs.first_extreme
            of_search[unchecked, first:] = REPORTED_SLACK * scale.allowed[first:]
        budget = Budget(time=in_time, iteration=of_search)
        if reported.cycle_error:
            budget = budget.plus(reported.cycle_error.budget(scale.per_kelvin).at(self._following))
        return budget.plus(self._unseen_by_halving(runs, reported, scale))

    @property
    def _following(self) -> Integers:
        """For each report time, which of the checked ones is it or follows it."""
        return np.searchsorted(self.timeline.checked, np.arange(len(self.timeline.reports)))

    def _earlier(
        self, reported: SteppedTrajectory, coarser: SteppedTrajectory, now: Floats, count: int
    ) -> Floats:
        """As (checks, values): the runs' greatest difference, up to so many steps before each.

        Where steps are far longer than the body's time constants, their error follows the load and
        passes through 0 with it. It counts for no more than a multiple of the difference `now`.
        """
        steps = coarser.dense.steps_at(reported.discretisation.times[self.timeline.checked])
        earlier = (coarser.knots[(steps - back).clip(1)] for back in range(count))
        greatest = np.max([coarser.distance(reported.at(t), t) for t in earlier], axis=0)
        greatest[steps == 0] = np.inf
        return np.asarray(np.minimum(greatest, safety_factors.MOST_CARRIED * now))

    def _at_unchecked(
        self, reported: SteppedTrajectory, coarser: SteppedTrajectory, answer: Answer
    ) -> Floats:
        """As (unchecked times, values), where the values are read from the steps' cubics."""
        times, outputs = np.array(answer.times)[self.timeline.unchecked], answer.outputs
        first, steps = outputs.first_extreme, coarser.dense.steps_at(times)

        def differences(times: Floats) -> Floats:
            return coarser.distance(reported.at(times), times)

        # A difference passes through 0 as it changes sign, so both ends of a step count.
        at_ends = differences(coarser.knots[1:]) * ~answer.unbounded[self.timeline.unchecked[0]]
        at_ends = np.maximum(at_ends, np.vstack([at_ends[:1], at_ends[:-1]]))
        at_ends[:, first:] = np.maximum(at_ends[:, first:], of_the_field(at_ends, outputs))
        errors = safety_factors.STEP_HALVING * guarded_by_kind(at_ends, outputs)[steps]

        # Inside a step the cubic has an error of its own. A kink shows as jumps in its derivative.
        starts, lengths = coarser.knots[:-1], np.diff(coarser.knots)
        within = np.max([differences(starts + part * lengths) for part in _SAMPLED], axis=0)[steps]
        inside = safety_factors.SMOOTH_CUBIC * within
        inside += (
            safety_factors.KINKED_CUBIC * reported.dense.kinks()[reported.dense.steps_at(times)]
        )
        inside = np.minimum(inside, _WORST_AT_KINK * within)
        # An extreme is read from the field, which has no kink where the extreme changes its place.
        of_field = safety_factors.UNCHECKED_DIFFERENCE * of_the_field(inside, outputs)
        inside[:, first:] = np.minimum(inside[:, first:], of_field)
        is_inside = ~np.isin(times, [span.end for span in self.timeline.spans])
        return np.asarray(errors + inside * is_inside[:, None])

    def tighten(self, reduction: float, runs: Runs) -> bool:
        assert isinstance(runs.lower, SteppedTrajectory) and runs.lower.steps
        plan, steps = runs.lower.plan, runs.lower.steps
        if 2 * steps >= _MOST_STEPS:
            return False
        self.threshold = self._threshold_for(reduction)
        self._longest = max(parts.max() for parts in plan)
        if steps < _FEW_STEPS * len(plan):
            self._longest /= 2
        return True


def _moved_extremes(runs: Runs, reported: Trajectory, coarser: Trajectory) -> Floats:
    """As (checks, values): how much further out each extreme is than where it was read.

    Its place came from the higher order's run. That has the long steps, whose error may move the
    extreme of a field that is nearly level. So it is sought again, with that error taken out.
    """
    checks, discretisation = runs.checks, reported.discretisation
    snapshots = (run.snapshots(checks.rows) for run in (runs.higher, reported, coarser))
    best = [replace(a, u=a.u + (b.u - c.u)) for a, b, c in zip(*snapshots, strict=True)]
    pairs = zip(best, discretisation.times[checks.rows].tolist(), strict=True)
    again = checks._replace(functionals=[discretisation.functionals(s.u, t) for s, t in pairs])
    moved = abs(again.values(best) - checks.values(best))
    moved[:, : discretisation.outputs.first_extreme] = 0
    return moved
