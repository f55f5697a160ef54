"""What the assessment of a transient asks of a way to integrate in time."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from femheat import safety_factors
from femheat.adaptivity.estimate.estimator import Estimator, Indicators
from femheat.adaptivity.estimate.quadrature_error import Density, Past
from femheat.arrays import Floats, Integers
from femheat.budget import Budget
from femheat.linalg.condensation import Solver
from femheat.linalg.operator import Operator
from femheat.model.settings import Fixed
from femheat.physics.problem import Problem
from femheat.physics.system import System
from femheat.solver.answer import Answer, Scales
from femheat.solver.transient.discretisation import Discretisation
from femheat.solver.transient.state import initial_theta
from femheat.solver.transient.timeline import Timeline
from femheat.solver.transient.trajectory import Checks, Trajectory


class Runs(NamedTuple):
    """One in order p and one in order p + 2, alike in time, and where they are compared."""

    lower: Trajectory
    higher: Trajectory
    checks: Checks


class ImplicitStep(NamedTuple):
    """K + M / seconds in the higher order, and its inverse."""

    seconds: float
    operator: Operator
    solver: Solver


class Integrator(ABC):
    """It serves all the meshes of one problem, and remembers how closely it must work."""

    def __init__(self, problem: Problem, timeline: Timeline) -> None:
        self.problem, self.timeline = problem, timeline

    @abstractmethod
    def single_run(
        self, discretisation: Discretisation, fixed: Fixed
    ) -> tuple[Trajectory, Integers]:
        """The one run on a fixed mesh, and the report times at which it is checked."""

    @abstractmethod
    def both_orders(self, discretisation: Discretisation, order: int) -> Runs:
        """The runs in this order, and in that of the discretisation's space."""

    @abstractmethod
    def both_in_time(self, runs: Runs) -> tuple[Trajectory, Trajectory]:
        """The run to report, and one in the same order that is coarser in time."""

    @abstractmethod
    def time_error(
        self, runs: Runs, reported: Trajectory, coarser: Trajectory, answer: Answer, scale: Scales
    ) -> Budget:
        """As (report times, values), for the reported run's `answer`."""

    @abstractmethod
    def tighten(self, reduction: float, runs: Runs) -> bool:
        """Prepare for an error in time that is so many times smaller. False if it cannot be had."""

    def further_error(self, reported: Trajectory, coarser: Trajectory, answer: Answer) -> Budget:
        """What the values and the whole bars of an `answer` show to be lacking in those bars."""
        return Budget()

    @property
    def order_safety(self) -> float:
        """The factor on the difference between the two orders."""
        return safety_factors.TRANSIENT_ORDER_DIFFERENCE

    def indicators(self, estimator: Estimator, runs: Runs, scale: Scales) -> list[Indicators]:
        """At each checked time, those of a steady problem: one implicit step that ends there.

        The step is about as long as the time since the last breakpoint, so its adjoints reach as
        far as heat has spread since then.
        """
        checks, found, step = runs.checks, [], None
        for row, snapshot, functionals in zip(
            checks.rows, runs.higher.snapshots(checks.rows), checks.functionals, strict=True
        ):
            u, t, age = snapshot.u, self.timeline.reports[row], self.timeline.ages[row]
            step = self._implicit_step(estimator.system, u, t, age, step)
            events = (event for event in self.timeline.events if event.t < t)
            moments = [(event.t, min(1.0, event.seconds / step.seconds)) for event in events]
            past = Past(self._contents_as_sources(u, t, step.seconds), moments)
            found.append(estimator.indicators(u, t, functionals, step.operator, step.solver, past))
        return found

    def _implicit_step(
        self, system: System, u: Floats, t: float, age: float, last: ImplicitStep | None
    ) -> ImplicitStep:
        seconds = 2.0 ** math.floor(math.log2(age))
        if last and last.seconds == seconds and self.problem.has_constant_jacobian:
            return last
        jacobian, capacity = self._linearised(system, u, t)
        operator = jacobian.plus(1 / seconds, capacity)
        return ImplicitStep(
            seconds, operator, Solver(operator, system.subspace(system.space.order))
        )

    def _linearised(self, system: System, u: Floats, t: float) -> tuple[Operator, Operator]:
        return system.linearised(u, t, exact=False)

    def _contents_as_sources(self, u: Floats, t: float, seconds: float) -> list[Density]:
        """The heat content at the start and now, whose quadrature errors act as sources would."""

        def at_start(system: System) -> Floats:
            theta = initial_theta(system.problem, system.basis.x)
            return system.storage.density(theta) / max(t, seconds)

        def now(system: System) -> Floats:
            return system.storage.density(system.theta(u)) / seconds

        return [at_start, now]
