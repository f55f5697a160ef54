"""A linear transient as a sum of modes, which is exact in time but for the modes left out.

The higher order is reported. Its error in time is shown by a run without the last few vectors of
the Krylov space. Vectors are added until that difference is far below the tolerance.
"""

import math

import numpy as np

from femheat import safety_factors
from femheat.adaptivity.transient.guards import guarded_by_kind
from femheat.adaptivity.transient.integrator import ImplicitStep, Integrator, Runs
from femheat.arrays import Floats, Integers
from femheat.budget import Budget
from femheat.model.settings import Fixed
from femheat.physics.problem import Problem
from femheat.physics.system import System
from femheat.solver.answer import EPSILON, Answer, Scales
from femheat.solver.modal.modes import Modes, shifts_for
from femheat.solver.modal.signals import Unsuited, signals_of
from femheat.solver.modal.trajectory import ModalTrajectory
from femheat.solver.transient.discretisation import Discretisation
from femheat.solver.transient.timeline import Timeline
from femheat.solver.transient.trajectory import Trajectory

_MODE_SHARE = 2e-3  # of the tolerance: what the last few vectors may change
# Of that: how far a formula's polynomials may be from it. A heat rate feels their derivatives too.
_FORMULA_SHARE = 3e-4
_LOOSEST = 1e-4  # a few more vectors cost little, and keep the bars of looser tolerances tight
_MOST_ROUND_OFF = 0.3  # of the tolerance. Time steps can refine theirs away
_NEGLIGIBLE = 0.005  # of the tolerance
_MOST_CHECKED = 10  # report times at which the dual-weighted estimate is made
_WATCHED = 12  # of each kind of report time, at which the vectors are seen to suffice


class ByModes(Integrator):
    """It raises `Unsuited` wherever modes cannot give the accuracy that is wanted."""

    def __init__(self, problem: Problem, timeline: Timeline) -> None:
        super().__init__(problem, timeline)
        self._accuracy = _MODE_SHARE * min(problem.model.solve.tolerance, _LOOSEST)
        self._signals = signals_of(problem, timeline, _FORMULA_SHARE * self._accuracy)
        self._times, count = np.array(timeline.reports), len(timeline.reports)
        self._shifts, self._rounds = shifts_for(timeline.changes.resolved, self._times[-1]), 0
        # Early and late times, times all through the run, and ones soon and long after a change.
        by_age = np.argsort(timeline.ages, kind="stable")
        rising = np.geomspace(1, count, _WATCHED).round().astype(int) - 1
        even = np.linspace(0, count - 1, _WATCHED).astype(int)
        watched = self._times[np.unique([rising, even, by_age[rising], by_age[even]])]
        self._watched = watched[watched > 0]
        self._always_checked = [0, count - 1, int(by_age[self._times[by_age] > 0][0])]
        self._higher: Modes | None = None  # those on the present mesh
        self._is_truncation_notable = False

    def single_run(
        self, discretisation: Discretisation, fixed: Fixed
    ) -> tuple[Trajectory, Integers]:
        modes = self._modes(discretisation, discretisation.system, fixed.order)
        return self._trajectory(discretisation, modes), np.unique([0, len(self._times) - 1])

    def both_orders(self, discretisation: Discretisation, order: int) -> Runs:
        system, higher_system = discretisation.system, discretisation.higher_system
        tell, self._higher = discretisation.progress_of_run(order), None
        self._higher = modes = self._modes(discretisation, higher_system, system.space.order)
        tell(0.4)
        lower_modes = self._modes(
            discretisation, system, order, modes if higher_system is system else None
        )
        higher = self._trajectory(discretisation, modes)
        lower = self._trajectory(discretisation, lower_modes, like=higher)
        tell(0.7)
        return Runs(lower, higher, higher.checks(self._worst_times(lower, higher)))

    def both_in_time(self, runs: Runs) -> tuple[Trajectory, Trajectory]:
        assert self._higher is not None
        higher = runs.higher
        return higher, self._trajectory(higher.discretisation, self._higher, higher, truncated=True)

    def time_error(
        self, runs: Runs, reported: Trajectory, coarser: Trajectory, answer: Answer, scale: Scales
    ) -> Budget:
        """No bar claims less than the vectors were tested to: the next ones may add more again."""
        assert self._higher is not None and isinstance(reported, ModalTrajectory)
        modes, discretisation, outputs = self._higher, reported.discretisation, answer.outputs
        counts = ~answer.unbounded & (self._times > 0)[:, None]
        differences = np.where(counts, coarser.distance(answer.values, self._times), 0.0)
        truncation = safety_factors.UNCHECKED_DIFFERENCE * guarded_by_kind(differences, outputs)
        self._is_truncation_notable = bool((truncation > _NEGLIGIBLE * scale.allowed).any())

        noise = modes.round_off * discretisation.range + discretisation.noise + modes.noise
        round_off = noise * scale.per_kelvin
        leaked = modes.leaked_watts * abs(reported.mean).max()
        round_off[outputs.is_heat] += leaked * outputs.heat.can_flow
        is_extreme = np.arange(len(outputs.keys)) >= outputs.first_extreme
        return Budget(
            time=truncation + self._accuracy * discretisation.range * scale.per_kelvin,
            iteration=self._slack(discretisation) * is_extreme,
            round_off=round_off,
        )

    def tighten(self, reduction: float, runs: Runs) -> bool:
        """More vectors do not mend round-off."""
        self._accuracy /= 10 * reduction
        return self._is_truncation_notable and self._accuracy > EPSILON

    def _implicit_step(
        self, system: System, u: Floats, t: float, age: float, last: ImplicitStep | None
    ) -> ImplicitStep:
        """The nearest of those that the Krylov space was built from, whose factors are at hand."""
        assert self._higher is not None
        shift = min(self._higher.shifts, key=lambda shift: abs(math.log(shift * age)))
        return ImplicitStep(1 / shift, self._higher.operator(shift), self._higher.solvers[shift])

    def _modes(
        self, discretisation: Discretisation, system: System, order: int, finer: Modes | None = None
    ) -> Modes:
        """With enough vectors. It widens the discretisation's range of temperatures."""
        modes = Modes(system, order, self._signals, self._shifts, finer)
        tolerance, end = self.problem.model.solve.tolerance, self._times[-1]
        (slowest,) = shifts_for(end, end)
        # A shift made for the whole run costs another factorisation, and has far less round-off.
        if modes.round_off > _NEGLIGIBLE * tolerance and not finer and modes.shift > 2 * slowest:
            self._shifts = [slowest, *self._shifts]
            return self._modes(discretisation, system, order)
        if not modes.round_off < _MOST_ROUND_OFF * tolerance:
            raise Unsuited
        discretisation.range = modes.grow(
            self._watched, self._accuracy, discretisation.range, self._rounds
        )
        self._rounds = modes.rounds
        return modes

    def _trajectory(
        self,
        discretisation: Discretisation,
        modes: Modes,
        like: Trajectory | None = None,
        truncated: bool = False,
    ) -> ModalTrajectory:
        if like is None:
            times = np.array([*self._signals.anchors, self._times[-1]])
            typical = discretisation.typical_functionals(modes.base, times, modes.order)
        else:
            typical = like.typical
        slack = self._slack(discretisation)
        return ModalTrajectory(discretisation, modes, typical, slack, truncated)

    def _slack(self, discretisation: Discretisation) -> float:
        """The kelvin by which the search for an extreme may stop short."""
        return self._accuracy * discretisation.range + discretisation.noise

    def _worst_times(self, lower: ModalTrajectory, higher: ModalTrajectory) -> Integers:
        """The report times to check: those at which the orders differ most in some value."""
        if len(self._times) <= _MOST_CHECKED:
            return np.arange(len(self._times))
        differences = abs(higher.linear_values(self._times) - lower.linear_values(self._times))
        worst, rows = differences.max(axis=0), differences.argmax(axis=0)
        is_heat = higher.discretisation.outputs.is_heat[: len(worst)]
        for kind in (is_heat, ~is_heat):
            worst[kind] /= worst[kind].max() + 1e-300
        ranked = dict.fromkeys([*self._always_checked, *rows[np.argsort(-worst)].tolist()])
        return np.sort(list(ranked)[:_MOST_CHECKED])
