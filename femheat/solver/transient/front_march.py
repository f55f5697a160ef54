"""A run through time for a body with latent heat."""

from dataclasses import replace
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.physics.system import System
from femheat.solver.transient.backward import Backward
from femheat.solver.transient.march import Gaps, March, Report
from femheat.solver.transient.step import Effort, State, Step
from femheat.solver.transient.timeline import Span

# Of the tolerance: how far a point's content may be from the one that its temperature has. By the
# comparison principle no temperature is then further out than that, however many steps are taken.
_SETTLED = 0.02
_REACHED = 1e-10  # of a time
_LONGEST = 0.28  # of the time to a report, times the cube root of the threshold


class FrontMarch(March):
    """It steps by the backward formula, with an estimate of order 2."""

    stepper: Backward  # type: ignore[assignment]
    _GROWTH_LIMITS = (1 / 3.5,)  # the formula is stable only if steps no more than double
    _MUCH_TOO_LONG = 8

    def __init__(self, *arguments: Any) -> None:
        self._past: list[Step] = []
        super().__init__(*arguments)
        self._gaps: Gaps | None = None
        self._gap_seconds = np.zeros((len(self.system.space.mesh), self.system.space.dim))
        self._changed = 0.0  # when a stated value last did

    def _step(self, span: Span, done: float, part: float, effort: Effort) -> Step:
        settled = self._settled / (10 if effort.polish else 1)
        dt, effort = part * (span.end - span.start), replace(effort, settled=settled)
        return self.stepper.step(self.state, span.at(done + part), dt, self._past, effort)

    @property
    def _settled(self) -> float:
        reached = float(np.ptp(self.state.u[self.system.space.is_nodal]))
        return _SETTLED * self.accuracy * (max(self.range, reached) or 1.0) + 1e3 * self._noise

    def _excess(
        self, step: Step, before: Floats, span: Span, done: float, part: float, threshold: float
    ) -> float:
        self._changed = span.start if span.after_change else self._changed
        due = span.due(span.at(done + part))
        error = self.stepper.error(step, before, due - self._changed)
        allowed = threshold * self._range_with(step.end.u) + 1e3 * self._noise
        # A heat rate at a fixed temperature feels errors that are too near it to show in that.
        longest = _LONGEST * threshold ** (1 / 3) * due
        return max(float(abs(error).max()) / allowed, (step.dt / longest) ** 2)

    def _watch(self, step: Step, span: Span, done: float, part: float) -> None:
        """Nothing: the steps are so short and so many that no one kink decides their error."""

    def _accept(self, step: Step, span: Span, done: float, part: float) -> None:
        super()._accept(step, span, done, part)
        t, (now, widest) = span.at(done + part), _gaps(self.system, step.end)
        # At the start a front moves too fast for any mesh, but what it does then counts for little.
        on_the_way = (t / span.due(t)) ** 0.5 * widest
        self._gap_seconds += step.dt * shared_out(now)
        if span.next_report <= t * (1 + _REACHED):
            read = self.system.basis.values(self.system.space.cells.gather(step.end.u))
            unfollowed = abs(read - self.system.theta(step.end.u)).max(axis=1)
            found = Gaps(now, widest, on_the_way, unfollowed, self._gap_seconds / t)
        else:
            found = Gaps(0 * now, 0 * now, on_the_way, np.zeros(len(now)), 0 * now)
        self._gaps = Gaps(*map(np.maximum, found, self._gaps or found))

    def _move_on(self, step: Step) -> None:
        super()._move_on(step)
        self._past = [step, *self._past[:1]]

    def _report(self) -> Report:
        assert self._gaps is not None
        kept, melts = super()._report(), (m.melt for m in self.system.problem.materials)
        blur, gaps = max((melt.blur for melt in melts if melt), default=0.0), self._gaps
        self._gaps = Gaps(*(0 * part for part in gaps))._replace(on_the_way=gaps.on_the_way)
        return replace(kept, swept=blur + self._settled, gaps=gaps)


def shared_out(gaps: Floats) -> Floats:
    """The largest of any cell, shared among the cells and axes in proportion to their own."""
    return np.asarray(gaps * (gaps.sum(axis=1).max() / (gaps.sum() + 1e-300)))


def _gaps(system: System, state: State) -> Floats:
    """The `Gaps` that a state has now, and the widest that its fronts could have in their cells.

    A front stands at a point until that has melted, so its place is known no better than that. A
    range of melting that many points share counts for the less, as the cube of each one's part.
    """
    assert state.density is not None
    theta, space = system.theta(state.u), system.space
    sensible = system.sensible_capacities
    latent = state.density / sensible - theta  # in kelvin
    gaps = np.zeros((2, len(theta), space.dim))
    for cells in space.mesh.subdomains.values():
        whole = max(np.ptp(latent[cells]), np.ptp(theta), 1e-300)
        grids = [
            part[cells].reshape(len(cells), *system.basis.tables.shape) for part in (theta, latent)
        ]
        for axis in range(space.dim):
            kelvin, melted = (abs(np.diff(grid, axis=axis + 1)) for grid in grids)
            spacings = np.diff(system.basis.tables.rules[axis].points)
            widening = [np.ones(len(spacings)), spacings.max() / spacings]
            # A point that is melting parts the latent heat between the gaps to either side.
            counted = kelvin * (melted / whole) * np.minimum(2 * melted / whole, 1) ** 2
            along = np.inner(widening, np.moveaxis(counted, axis + 1, -1))
            gaps[:, cells, axis] = along.reshape(2, len(cells), -1).max(axis=2)
    return gaps
