"""Time steps by the three-stage Radau IIA method (order 5, L-stable), and their local error."""

from collections.abc import Sequence

import numpy as np

from femheat.arrays import Floats
from femheat.linalg.condensation import Singular, Solver
from femheat.linalg.operator import Operator
from femheat.model.fields import OutOfRange
from femheat.physics.system import System
from femheat.solver.newton import Stuck, largest, newton
from femheat.solver.property_peaks import SweptPeaks
from femheat.solver.steps.collocation import EXTRAPOLATION_TO_START, NODES, cubic_weights
from femheat.solver.steps.defect import rough_defect
from femheat.solver.steps.stages import REAL, FullNewton, Linearisation, SimplifiedNewton
from femheat.solver.steps.step import Accuracy, Interval, Step
from femheat.solver.transient.state import State

# Of the error that a step's threshold stands for. A run may cross dozens of kinks, which add up.
_DEFECT_SHARE = 0.2
_NEGLIGIBLE = 0.05  # an error ratio that need not be followed further as it decays
_PATIENCE = 8  # failed tries, after which the costly form of Newton's method is tried too
_LONGEST_CUBIC = 2.5  # times the last step: how far its cubic is trusted to predict


class Radau:
    """A `Stepper`. Factors are kept for each step length, until the Jacobian goes stale."""

    # The estimate grows as the fourth power of the step.
    growth_limits: tuple[float, ...] = (1 / 12, 1 / 400, 1 / 10_000)
    quartered_above = 300.0

    def __init__(self, system: System, order: int, start: State) -> None:
        self.system, self.order = system, order
        self.linearisation = Linearisation(system, order, start.u)
        self.peaks = SweptPeaks(system)
        self._is_driven = any("t" in fixed.value.depends for fixed in system.problem.dirichlet)
        self._dampers: dict[float, tuple[Solver, Operator]] = {}  # by the length of their step

    @property
    def jacobian(self) -> Operator:
        return self.linearisation.jacobian

    def release(self) -> None:
        self.linearisation.release()
        self._dampers = {}

    def step(
        self,
        start: State,
        past: Sequence[Step],
        interval: Interval,
        accuracy: Accuracy,
        failures: int,
    ) -> Step:
        kept, tolerance = self.linearisation, self._newton_tolerance(interval, accuracy)
        held = self._with_fixed_values(start, interval)
        try:
            guess = held + self._predicted_changes(past, interval)
            if kept.is_stale:
                kept.renew(guess[1], interval.time_at(NODES[1]))
            simplified = SimplifiedNewton(kept, start, interval, tolerance)
            return simplified.step(newton(simplified, simplified.at(guess)))
        except (Stuck, Singular, OutOfRange):
            kept.is_stale = not kept.is_constant
            # Shorter steps soon mend most failures, but not those at a peak of the capacity.
            insists = self.system.problem.has_varying_capacity or failures >= _PATIENCE
            if kept.is_constant or not insists:
                raise
        full = FullNewton(kept, start, interval, tolerance)
        return full.step(newton(full, full.linearise(full.at(held))))

    def _newton_tolerance(self, interval: Interval, accuracy: Accuracy) -> float:
        """In kelvin. It is far below the run's, as heat rates feel the error of each step."""
        share = 1e-5 if interval.ends_reported_span else 1e-3
        if self._is_driven:  # once a driven face is held, its heat rate may die away to this error
            share = 1e-6
        return max(accuracy.relative * share, 1e-11) * accuracy.range + 100 * accuracy.round_off

    def _with_fixed_values(self, start: State, interval: Interval) -> Floats:
        """As (3, entries): the start's field, with each stage's fixed temperatures."""
        if not self._is_driven and start.storage is not None:
            return np.array([start.u] * 3)
        times = map(interval.time_at, NODES)
        return np.array([self.system.imposed(start.u, t, self.order) for t in times])

    def _predicted_changes(self, past: Sequence[Step], interval: Interval) -> Floats | float:
        """Those of the free entries by each stage, if the last step's cubic goes on."""
        is_smooth = past and past[0].start.storage is not None and not interval.follows_breakpoint
        if self.linearisation.is_constant or not is_smooth:
            return 0.0
        last = past[0]
        ahead = NODES * interval.dt / last.interval.dt
        if ahead[-1] > _LONGEST_CUBIC:
            changes = np.outer(ahead, last.end.u - last.start.u)
        else:
            changes = cubic_weights(1 + ahead) @ np.vstack([last.start.u, last.stages]) - last.end.u
        changes[:, self.system.fixed.index] = 0
        return self.system.space.conformed(changes.T).T

    def error_ratio(self, step: Step, threshold: float, accuracy: Accuracy) -> float:
        """The worst of three estimates, each as it will be by the next report time.

        The first is the embedded one of order 3, (K + λ M / dt)⁻¹ (dH/dt + R), from the defect of
        the step's cubic at its start. As the step has order 5, the threshold for it is wide, and
        the error itself goes as threshold**1.5. The other two are held to that: the peaks of
        properties that a point has stepped across, and the rough part of the defect.
        """
        kept, interval = self.linearisation, step.interval
        defect = EXTRAPOLATION_TO_START @ step.stage_storage + self._residual_at_start(step)
        embedded = kept.solver(interval.dt).solve(self.system.assembled(defect))
        allowed = threshold * accuracy.range + 1e3 * accuracy.round_off
        ratio = self._after_decay(embedded / allowed, interval)
        allowed = allowed * threshold**0.5 + 1e3 * accuracy.round_off
        ratio = max(ratio, self.peak_errors(step, accuracy).max() / allowed)
        if ratio <= 1 and (rough := rough_defect(kept, step)):
            ratios = rough.response / (_DEFECT_SHARE * allowed)
            ratio = max(ratio, self._after_decay(ratios, interval))
        return ratio

    def peak_errors(self, step: Step, accuracy: Accuracy) -> Floats:
        """In kelvin at some vertices: what is lost by stepping across a peak of a property."""
        part = step.interval.dt / step.interval.next_report
        return self.peaks.errors(step.start.u, step.end.u, accuracy.range, part)

    def _residual_at_start(self, step: Step) -> Floats:
        """After a breakpoint, it is that with the new stated values and the old content."""
        if not step.interval.follows_breakpoint:
            return step.start.residual
        kept, u, t = self.linearisation, step.start.u, step.interval.time_at(0)
        jump = self.system.imposed(u, t, self.order) - u
        if kept.is_constant and largest(jump) > 1e-9 * largest(u + jump):
            u = u + jump - Solver(kept.capacity, kept.subspace).solve(kept.capacity.times(jump))
        return self.system.residual(u, t)

    def _after_decay(self, ratios: Floats, interval: Interval) -> float:
        """The largest of a field of error ratios, less what dies away before the next report.

        It is damped by implicit Euler steps, which damp less than the equations do. Many short
        ones come closer, but only a linear problem is sure to forget its fast errors.
        """
        kept, wait = self.linearisation, interval.next_report - interval.end
        latest = self._dampers[interval.dt] = kept.solver(interval.dt), kept.capacity
        if len(self._dampers) > kept.kept_lengths:
            del self._dampers[min(self._dampers)]
        most = 16 if kept.is_constant else 3
        fitting = [dt for dt in self._dampers if most * dt / REAL <= 2 * wait]
        dt = max(fitting, default=interval.dt)
        solver, capacity = self._dampers.get(dt, latest)
        for _ in range(min(most, int(wait * REAL / dt))):
            if largest(ratios) < _NEGLIGIBLE:
                break
            ratios = solver.solve(capacity.times(ratios) * (REAL / dt))
        return largest(ratios)
