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
from femheat.solver.steady.newton import equilibrium
from femheat.solver.transient.march import March, Report
from femheat.solver.transient.step import State
from femheat.solver.transient.timeline import Timeline

_MOST_CYCLES = 40
_PATIENCE = 4  # cycles without a gain, after which the steps' own noise is taken to be what is left
_SETTLED = 0.01  # of the tolerance
_UNSETTLED = 0.01  # of the temperature range: a cycle that is left further off is refused
_SAFETY = 2.0  # on the move that is still proposed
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
        self._last_instant = timeline.spans[-1].at(1)
        self._u = system.space.uniform(0.0)
        with suppress(SolveError):  # a cycle may exist where a steady state does not
            self._u = equilibrium(self._averaged, None).u
        self._slopes: Operator | None = None

    def settled(self, system: System, order: int, cycle: Callable[[State], March]) -> March:
        """The `cycle` that ends where it began. Its reports count the doubt that is left."""
        tolerance, reference = system.problem.model.solve.tolerance, system.problem.reference
        u, mixing = system.imposed(self._u, self._last_instant, order), Mixing()
        solver, least, gainless = None, np.inf, 0
        tried: list[tuple[Floats, March]] = []  # the last two starts, and their cycles
        for _ in range(_MOST_CYCLES):
            start = State(u, system.content(u), system.residual(u, self._last_instant))
            march = cycle(start)
            tried = [*tried[-1:], (u, march)]
            gained = system.assembled(march.state.content - start.content)
            solver = solver or self._solver(system, order, march.state.u)
            move = march.state.u - u + solver.solve(gained) / self._period
            size = float(abs(move).max())
            least, gainless = (size, 0) if size < least / 2 else (least, gainless + 1)
            is_settled = size <= _SETTLED * tolerance * march.range + 1e-12 * reference
            has_stalled = gainless > _PATIENCE and size < _UNSETTLED * march.range
            if len(tried) > 1 and (is_settled or has_stalled):
                self._u, moved = march.state.u, float(abs(u - tried[0][0]).max())
                doubt = _SAFETY * size + self._inherited(system, march, solver)
                part = size / max(moved, size, 1e-300)
                pairs = zip(march.run.reports, tried[0][1].run.reports, strict=True)
                march.run.reports = [_with_doubt(*pair, doubt, part) for pair in pairs]
                return march
            longest = _LONGEST_MOVE * (reference + abs(u).max())
            if size > longest:  # far from the cycle, where the slopes will not hold
                u, mixing, solver, self._slopes = u + move * longest / size, Mixing(), None, None
            else:
                u = mixing.next(u, move)
        raise _no_cycle()

    def _solver(self, system: System, order: int, u: Floats) -> Solver:
        try:
            self._slopes = self._slopes or self._averaged.jacobian(u, 0.0, exact=False)
            return Solver(self._slopes, system.subspace(order))
        except (Singular, OutOfRange):
            raise _no_cycle() from None

    def _inherited(self, system: System, march: March, solver: Solver) -> float:
        """The kelvin in doubt at the start, as every earlier cycle has had the same errors."""
        last = march.run.reports[-1]
        if not last.drift:
            return last.swept
        held = system.capacity(self._u).times(last.drift[0])
        return last.swept + float(abs(last.drift[0] + solver.solve(held) / self._period).max())


def _with_doubt(kept: Report, earlier: Report, kelvin: float, part: float) -> Report:
    """The move that is left would change the heat rates by a `part` of what the last one did."""
    u, heat = kept.drift or (0 * kept.u, 0 * kept.heat)
    drift = u, abs(heat) + part * abs(kept.heat - earlier.heat)
    return replace(kept, swept=kept.swept + kelvin, drift=drift)


def _no_cycle() -> SolveError:
    return SolveError(
        "no settled cycle was found. The body may warm or cool without end: give it a stated "
        "transient.initial, and follow it over several periods to see."
    )
