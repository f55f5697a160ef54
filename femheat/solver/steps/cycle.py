"""The settled cycle of a model that takes time steps, found by shooting.

A cycle from a start that is off by e ends off by about exp(-P A) e, where P is the period and
A = M⁻¹ K. So the start must move by (1 - exp(-P A))⁻¹ times the gap between the cycle's two ends,
which is close to 1 + 1 / (P A) for slow and fast modes alike. Anderson's mixing makes up the rest.
A few cycles then do for a body that would take hundreds to settle by itself.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from femheat.arrays import Floats
from femheat.errors import SolveError
from femheat.linalg.anderson import Mixing
from femheat.linalg.condensation import Singular, Solver
from femheat.linalg.operator import Operator
from femheat.model.fields import OutOfRange
from femheat.physics.system import System
from femheat.solver.newton import largest
from femheat.solver.steady.equilibrium import equilibrium
from femheat.solver.steps.propagation import ErrorPropagation
from femheat.solver.steps.trajectory import CycleError, SteppedTrajectory
from femheat.solver.transient.state import State
from femheat.solver.transient.timeline import Timeline

_MOST_CYCLES = 40
_PATIENCE = 4  # cycles without a gain, after which the steps' own noise is taken to be what is left
_SETTLED = 0.01  # of the tolerance
_UNSETTLED = 0.01  # of the temperature range: a cycle that is left further off is refused
_MOST_SAMPLES = 32  # of the times that a mean over the cycle is taken at
_LONGEST_MOVE = 0.3  # of the absolute temperature


class _Averaged(System):
    """The equations of a field that stays as it is, averaged over a cycle."""

    def __init__(self, system: System, timeline: Timeline) -> None:
        super().__init__(system.problem, system.space)
        period, spans = timeline.reports[-1], timeline.spans
        pieces = _MOST_SAMPLES // len(spans)
        if pieces:  # then no pulse is left out
            middles = (np.arange(pieces) + 0.5) / pieces
            self._times = [span.at(part) for span in spans for part in middles]
            self._weights = np.repeat([span.end - span.start for span in spans], pieces)
        else:
            self._times = list((np.arange(_MOST_SAMPLES) + 0.5) * period / _MOST_SAMPLES)
            self._weights = np.ones(_MOST_SAMPLES)

    def residual(self, u: Floats, t: float, load: float = 1.0) -> Floats:
        return np.average(
            [System.residual(self, u, then, load) for then in self._times], 0, self._weights
        )

    def jacobian(self, u: Floats, t: float, load: float = 1.0, exact: bool = True) -> Operator:
        weights = self._weights / self._weights.sum()
        first = System.jacobian(self, u, self._times[0], load, exact)
        mean = first.plus(weights[0] - 1, first)
        for then, weight in zip(self._times[1:], weights[1:], strict=True):
            mean = mean.plus(weight, System.jacobian(self, u, then, load, exact))
        return replace(mean, is_definite=first.is_definite)


class Cycles:
    """Settles the runs on one mesh. Each begins its search where the last one's ended."""

    def __init__(self, system: System, timeline: Timeline) -> None:
        self._averaged, self._period = _Averaged(system, timeline), timeline.reports[-1]
        self.space, self._checked = system.space, timeline.checked
        self._last_instant = timeline.spans[-1].at(1)
        self._u = system.space.uniform(0.0)
        with suppress(SolveError):  # a cycle may exist where a steady state does not
            self._u = equilibrium(self._averaged, None).u
        self._jacobian: Operator | None = None

    def settled(
        self, system: System, order: int, run_from: Callable[[State], SteppedTrajectory]
    ) -> SteppedTrajectory:
        """The run that ends where it began, with its `cycle_error`."""
        tolerance, reference = system.problem.model.solve.tolerance, system.problem.reference
        u, mixing = system.imposed(self._u, self._last_instant, order), Mixing()
        solver, least, without_gain, last = None, np.inf, 0, None
        for _ in range(_MOST_CYCLES):
            run = run_from(State(u, system.content(u), system.residual(u, self._last_instant)))
            gained = system.assembled(run.end.content - run.start.content)
            solver = solver or self._solver(system, order, run.end.u)
            move = run.end.u - u + solver.solve(gained) / self._period
            size = largest(move)
            least, without_gain = (size, 0) if size < least / 2 else (least, without_gain + 1)
            is_settled = size <= _SETTLED * tolerance * run.range + 1e-12 * reference
            has_stalled = without_gain > _PATIENCE and size < _UNSETTLED * run.range
            if last and (is_settled or has_stalled):
                self._u = run.end.u
                inherited = self._inherited(system, run, solver)
                run.cycle_error = CycleError(size, self._heat_error(run, last, size), inherited)
                return run
            last, longest = run, _LONGEST_MOVE * (reference + largest(u))
            if size > longest:  # far from the cycle, where the Jacobian will not hold
                u, mixing, solver, self._jacobian = u + move * longest / size, Mixing(), None, None
            else:
                u = mixing.next(u, move)
        raise _no_cycle()

    def _solver(self, system: System, order: int, u: Floats) -> Solver:
        try:
            self._jacobian = self._jacobian or self._averaged.jacobian(u, 0.0, exact=False)
            return Solver(self._jacobian, system.subspace(order))
        except (Singular, OutOfRange):
            raise _no_cycle() from None

    def _heat_error(self, run: SteppedTrajectory, last: SteppedTrajectory, size: float) -> Floats:
        """The move that is left would change the heat rates in proportion to the last one."""
        now, before = ([s.direct for s in each.snapshots(self._checked)] for each in (run, last))
        part = size / max(largest(run.start.u - last.start.u), size, 1e-300)
        return np.asarray(part * abs(np.subtract(now, before)))

    def _inherited(self, system: System, run: SteppedTrajectory, solver: Solver) -> float:
        """The kelvin at the start that the error of one cycle amounts to, over all before it."""
        if not isinstance(run.monitor, ErrorPropagation):
            return 0.0
        error = run.monitor.checked[-1]
        amplified = error.u + solver.solve(system.capacity(self._u).times(error.u)) / self._period
        return largest(amplified) + error.of_peaks + error.round_off


def _no_cycle() -> SolveError:
    return SolveError(
        "no settled cycle was found. The body may warm or cool without end: give it a stated "
        "transient.initial, and follow it over several periods to see."
    )
