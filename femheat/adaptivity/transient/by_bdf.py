"""A transient with fronts, by steps of the backward differentiation formula.

At a front the orders converge slowly, so it is the higher one whose steps are halved and which is
reported. Its indicators also count the spacing of the quadrature points (`steps/fronts.py`).
"""

from dataclasses import replace

import numpy as np

from femheat import safety_factors
from femheat.adaptivity.estimate.estimator import Estimator, Indicators
from femheat.adaptivity.estimate.quadrature_error import Density
from femheat.adaptivity.transient.by_steps import BySteps
from femheat.adaptivity.transient.end_of_melting import past_the_latent_heat
from femheat.adaptivity.transient.guards import guarded_differences
from femheat.adaptivity.transient.integrator import Runs
from femheat.arrays import Floats
from femheat.budget import Budget
from femheat.linalg.operator import Operator
from femheat.physics.problem import Problem
from femheat.physics.system import System
from femheat.solver.answer import Answer, Scales
from femheat.solver.functionals.outputs import Outputs
from femheat.solver.steps.bdf import BDF
from femheat.solver.steps.fronts import FrontSpacing, NewtonResidue, Spacings, shared_out
from femheat.solver.steps.step import Stepper
from femheat.solver.steps.trajectory import SteppedTrajectory
from femheat.solver.transient.discretisation import Discretisation
from femheat.solver.transient.state import State
from femheat.solver.transient.timeline import Timeline
from femheat.solver.transient.trajectory import Trajectory

_THRESHOLD = 5.0  # of the tolerance. A step's estimate and its error are both of order 2 at a front
# A front's error swings as it passes one point after another, so this many earlier steps count too.
_STEPS_BACK = 4


class ByBDF(BySteps):
    """For melting, a tall peak of capacity or a narrow peak of conductivity."""

    def __init__(self, problem: Problem, timeline: Timeline) -> None:
        super().__init__(problem, timeline)
        self.threshold = _THRESHOLD * problem.model.solve.tolerance

    @property
    def order_safety(self) -> float:
        return safety_factors.ORDER_DIFFERENCE_AT_FRONT

    def _stepper(self, system: System, order: int, start: State) -> Stepper:
        return BDF(system, order, start)

    def both_orders(self, discretisation: Discretisation, order: int) -> Runs:
        system = discretisation.higher_system
        lower = self.run(discretisation, order, self.adaptive(self.threshold))
        lower.release()
        steps = self._repeating(lower)
        higher = self.run(discretisation, system.space.order, steps, system, monitor=FrontSpacing)
        return Runs(lower, higher, higher.checks(self.timeline.checked))

    def both_in_time(self, runs: Runs) -> tuple[Trajectory, Trajectory]:
        higher, discretisation = runs.higher, runs.higher.discretisation
        steps = self._repeating(runs.lower, pieces=2)
        system, monitor = discretisation.higher_system, NewtonResidue
        # What Newton's method leaves is a part of the bar, so it is tightened with the steps.
        newton = self.threshold / (_THRESHOLD * self.problem.model.solve.tolerance)
        return self.run(discretisation, higher.order, steps, system, newton, monitor), higher

    def indicators(self, estimator: Estimator, runs: Runs, scale: Scales) -> list[Indicators]:
        assert isinstance(runs.higher, SteppedTrajectory)
        monitor, outputs = runs.higher.monitor, runs.higher.discretisation.outputs
        assert isinstance(monitor, FrontSpacing)
        pairs = zip(super().indicators(estimator, runs, scale), monitor.checked, strict=True)
        return [_with_spacings(found, spacings, outputs, scale) for found, spacings in pairs]

    def _linearised(self, system: System, u: Floats, t: float) -> tuple[Operator, Operator]:
        """Without latent heat, which at a few points would pin the adjoints."""
        return system.jacobian(u, t, exact=False), system.sensible_capacity()

    def _contents_as_sources(self, u: Floats, t: float, seconds: float) -> list[Density]:
        """What the points miss of the content now is counted by their spacing."""
        at_start, _ = super()._contents_as_sources(u, t, seconds)
        return [at_start]

    def _at_checked(
        self, runs: Runs, reported: SteppedTrajectory, coarser: SteppedTrajectory, scale: Scales
    ) -> Floats:
        checks, chance = runs.checks, safety_factors.CHANCE_AGREEMENT
        ours, theirs = (run.snapshots(checks.rows) for run in (reported, coarser))
        # Runs differ most in the strip that a front has just swept, which is felt nowhere else. So
        # the guards are the field nearby, and the same value at the other checked times.
        now = guarded_differences(checks, ours, theirs)
        now += chance * abs(checks.values(ours) - checks.values(theirs)).max(axis=0)
        is_heat = reported.discretisation.outputs.is_heat
        guard = np.where(is_heat, safety_factors.FRONT_OSCILLATION, chance)
        return np.asarray(now + guard * self._earlier(reported, coarser, now, _STEPS_BACK))

    def _unseen_by_halving(self, runs: Runs, reported: SteppedTrajectory, scale: Scales) -> Budget:
        assert isinstance(reported.monitor, NewtonResidue)
        watts, part = np.array(reported.monitor.checked)[self._following].T
        relative = np.maximum(watts / (scale.heat + 1e-300), part)
        return Budget(iteration=np.outer(relative, scale.temperature * scale.per_kelvin))

    def further_error(self, reported: Trajectory, coarser: Trajectory, answer: Answer) -> Budget:
        assert isinstance(reported, SteppedTrajectory)
        assert isinstance(reported.monitor, NewtonResidue)
        drives = np.array(reported.monitor.drives)[self._following]
        # The field rings ahead of a front, alike in all runs. What passes the maximum principle's
        # bounds is an error for sure.
        reference, bounds, outputs = self.problem.reference, self.problem.bounds, answer.outputs
        kelvin = answer.values + reference
        ringing = np.where(outputs.is_linear, abs(kelvin - kelvin.clip(bounds.low, bounds.high)), 0)
        return past_the_latent_heat(reported, coarser, answer, drives).plus(Budget(space=ringing))

    def _threshold_for(self, reduction: float) -> float:
        return self.threshold / min(2 * reduction, 30.0)


def _with_spacings(
    indicators: Indicators, spacings: Spacings, outputs: Outputs, scale: Scales
) -> Indicators:
    """A spacing is a relative error in the flow of heat, so it moves each value by that part.

    Heat that a front took too early or too late stays so, and the mean over the run counts too.
    """
    now, earlier = shared_out(spacings.now), safety_factors.FRONT_MEMORY * spacings.mean
    relative = safety_factors.FRONT_SPACING * (now if now.sum() >= earlier.sum() else earlier)
    added = relative[..., None] * (scale.temperature * scale.per_kelvin)  # (cells, axes, values)
    shares = indicators.shares + added.sum(axis=1)
    # A cell's polynomial cannot follow a kink or a ledge between its nodes.
    shares += outputs.read_from_cells(spacings.interpolation_errors)
    quadrature = indicators.quadrature_shares + added
    return replace(indicators, shares=shares, quadrature_shares=quadrature)
