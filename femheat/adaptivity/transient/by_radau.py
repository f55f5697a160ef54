"""A transient by Radau steps. The lower order is reported, as its halved steps cost the least.

At a kink in time the method loses its order, and halving the steps may change little by chance. So
the error in time also counts the steps' rough defects, carried through the run (`propagation.py`).
"""

from dataclasses import replace
from functools import partial

import numpy as np

from femheat import safety_factors
from femheat.adaptivity.transient.by_steps import BySteps
from femheat.adaptivity.transient.guards import guarded_differences, of_any_heat_rate
from femheat.adaptivity.transient.integrator import Runs
from femheat.arrays import Floats
from femheat.budget import Budget
from femheat.physics.problem import Problem
from femheat.physics.system import System
from femheat.solver.answer import LEAST_HEAT_SCALE, Scales
from femheat.solver.steps.propagation import ErrorPropagation
from femheat.solver.steps.radau import Radau
from femheat.solver.steps.step import Stepper
from femheat.solver.steps.trajectory import SteppedTrajectory
from femheat.solver.transient.discretisation import Discretisation
from femheat.solver.transient.state import State
from femheat.solver.transient.timeline import Timeline
from femheat.solver.transient.trajectory import Trajectory

# A step's estimate is of order 3 and the step of order 5, so the threshold can be far wider than
# the tolerance: it goes as this power of it.
_POWER = 2 / 3
_FAINT = 0.5  # of the mean heat rate over the run


class ByRadau(BySteps):
    """For any transient without fronts."""

    def __init__(self, problem: Problem, timeline: Timeline) -> None:
        super().__init__(problem, timeline)
        self.threshold = 0.3 * problem.model.solve.tolerance**_POWER
        self._newton = 1.0
        self._kept: Radau | None = None

    @property
    def order_safety(self) -> float:
        if self.problem.has_varying_capacity:
            return safety_factors.ORDER_DIFFERENCE_AT_CAPACITY_PEAK
        return super().order_safety

    def _stepper(self, system: System, order: int, start: State) -> Stepper:
        if not self.problem.has_constant_jacobian or order == system.space.order:
            return Radau(system, order, start)
        # The halved steps have mostly the same lengths, and so the same factors.
        if self._kept is None or self._kept.system is not system:
            self._kept = Radau(system, order, start)
        return self._kept

    def both_orders(self, discretisation: Discretisation, order: int) -> Runs:
        system = discretisation.higher_system
        lower = self.run(discretisation, order, self.adaptive(self.threshold), newton=self._newton)
        steps = self._repeating(lower)
        higher = self.run(discretisation, system.space.order, steps, system, self._newton)
        higher.release()
        # Heat rates that have all but died away by the report times must not drown in noise.
        rows, count = self.timeline.checked, len(discretisation.outputs.heat.keys)
        left = max(abs(snapshot.direct[:count]).max() for snapshot in lower.snapshots(rows))
        usual = lower.exchanged / self.timeline.reports[-1] + 1e-300
        self._newton = min(self._newton, max(left / usual, LEAST_HEAT_SCALE) / _FAINT)
        return Runs(lower, higher, higher.checks(rows))

    def both_in_time(self, runs: Runs) -> tuple[Trajectory, Trajectory]:
        lower, discretisation = runs.lower, runs.lower.discretisation
        monitor = partial(ErrorPropagation, outputs=discretisation.outputs)
        steps, newton = self._repeating(lower, pieces=2), self._newton / 10
        halved = self.run(discretisation, lower.order, steps, newton=newton, monitor=monitor)
        for run in (halved, lower):
            assert isinstance(run, SteppedTrajectory)
            run.release()
        return halved, lower

    def _at_checked(
        self, runs: Runs, reported: SteppedTrajectory, coarser: SteppedTrajectory, scale: Scales
    ) -> Floats:
        ours, theirs = (run.snapshots(runs.checks.rows) for run in (reported, coarser))
        now = guarded_differences(runs.checks, ours, theirs, scale.per_kelvin)
        # A step that is longer than the one before it errs by more, at least as the square.
        steps = coarser.dense.steps_at(reported.discretisation.times[runs.checks.rows])
        lengths = np.diff(coarser.knots)
        growth = (lengths[steps] / lengths[(steps - 1).clip(0)]).clip(1, 2)[:, None] ** 2
        earlier = growth * self._earlier(reported, coarser, now / growth, 1)
        return np.asarray(now + safety_factors.CHANCE_AGREEMENT * earlier)

    def _unseen_by_halving(self, runs: Runs, reported: SteppedTrajectory, scale: Scales) -> Budget:
        monitor, checks, outputs = reported.monitor, runs.checks, reported.discretisation.outputs
        assert isinstance(monitor, ErrorPropagation)
        plain = reported.snapshots(checks.rows)
        moved = [
            replace(snapshot, u=snapshot.u + error.u, direct=snapshot.direct + error.heat)
            for snapshot, error in zip(plain, monitor.checked, strict=True)
        ]
        propagated = np.empty((len(self.timeline.reports), len(outputs.keys)))
        propagated[checks.rows] = guarded_differences(checks, plain, moved, scale.per_kelvin)
        if len(unchecked := self.timeline.unchecked):
            by_step = monitor.by_step * ~reported.typical.unbounded
            guards = of_any_heat_rate(by_step, outputs) * outputs.is_heat
            by_step += safety_factors.CHANCE_AGREEMENT * guards
            times = reported.discretisation.times[unchecked]
            propagated[unchecked] = by_step[reported.dense.steps_at(times)]

        kelvin = np.array([(error.of_peaks, error.round_off) for error in monitor.checked])
        of_peaks, round_off = kelvin[self._following].T[..., None] * scale.per_kelvin
        in_time = safety_factors.PROPAGATED_DEFECT * propagated + of_peaks
        return Budget(time=in_time, round_off=round_off)

    def _threshold_for(self, reduction: float) -> float:
        return float(self.threshold / min(3 * reduction, 1000.0) ** _POWER)
