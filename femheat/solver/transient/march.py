"""One run through time on one mesh, with steps that adapt or that are given."""

import copy
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from femheat.arrays import Floats
from femheat.errors import SolveError
from femheat.linalg.condensation import Singular
from femheat.model.fields import OutOfRange
from femheat.physics.system import System
from femheat.solver.answer import EPSILON, gross_heat
from femheat.solver.functionals.heat_rates import HeatRates
from femheat.solver.functionals.liquid import liquid_fractions
from femheat.solver.property_peaks import SweptPeaks
from femheat.solver.steady.newton import HOTTEST, Stuck, hopeless
from femheat.solver.surplus import surplus_energies
from femheat.solver.transient.defect import Misfit, drifted, misfit
from femheat.solver.transient.radau import NODES, Radau, cubic_weights
from femheat.solver.transient.step import Effort, State, Step
from femheat.solver.transient.timeline import Span, Timeline
from femheat.solver.transient.trace import Trace

MAX_STEPS = 200_000
_DEEPEST = 40  # halvings of a span
# Of the error that a step's threshold stands for. A run may cross dozens of kinks, which add up.
_MISFIT_SHARE = 0.2
_NUDGE = 0.1  # of what the tolerance allows: the difference in T that gives the drift's slopes

# For each span, how many times it is halved for each of its steps: a byte a step. Any number of
# zeros stands for so many equal steps.
Plan = list[bytes]


class Gaps(NamedTuple):
    """As (cells, axes): the kelvin between two quadrature points that have a front between them.

    A report has the most of each at any reported time since the last checked one.
    """

    now: Floats
    widest: Floats  # if the front lay elsewhere in its cell
    on_the_way: Floats  # the widest so far, with early ones counting for less
    unfollowed: Floats  # (cells,): how far the polynomial is from the potential's own temperature
    mean: Floats  # each cell's share of the largest gap, averaged over the run so far


@dataclass(frozen=True)
class Report:
    """What is kept of a checked time."""

    u: Floats
    heat: Floats  # the residual's share of each heat rate, and then the liquid fractions
    stored: float  # watts
    gross: float
    swept: float  # the kelvin that are in doubt from round-off and properties' peaks
    roughness: Floats  # each cell's `surplus_energies`, integrated over the run so far
    drift: tuple[Floats, Floats] | None = None  # what kinks in time may have done to u and heat
    gaps: Gaps | None = None


@dataclass
class Run:
    """The reports of a run, and its totals."""

    energies: Floats  # for each heat rate, then for the body's content
    lowest: Floats
    highest: Floats
    roughness: Floats
    trace: Trace
    exchanged: float = 0.0  # the joules that have flowed, in whichever direction
    reports: list[Report] = field(default_factory=list)
    plan: Plan = field(default_factory=list)
    # If it is to be replayed: the march as it stood at the start and at each report, by time.
    checkpoints: "dict[float, March] | None" = None

    def note_range(self, nodal: Floats) -> None:
        """Widen `lowest` and `highest` to a state's values at its vertices and lumps."""
        self.lowest, self.highest = np.minimum(self.lowest, nodal), np.maximum(self.highest, nodal)

    @property
    def steps(self) -> int:
        """How many were taken."""
        return sum(map(len, self.plan))


def halved(plan: Plan) -> Plan:
    """Two steps for each one."""
    return [bytes(level + 1 for level in levels for _ in (0, 1)) for levels in plan]


class March:
    """Steps from an initial state to the last report.

    Steps are a span over a power of two, so that few lengths occur and their factors are reused.
    `accuracy` is relative to the temperature range, of which `known_range` is a lower bound.
    """

    # A step doubles for each of these that its excess is below, as that grows as its fourth power.
    _GROWTH_LIMITS: tuple[float, ...] = (1 / 12, 1 / 400, 1 / 10_000)
    _MUCH_TOO_LONG = 300  # an excess, at which a step is quartered

    def __init__(
        self,
        stepper: Radau,
        heat: HeatRates,
        start: State,
        run: Run,
        accuracy: float,
        known_range: float,
        tell: Callable[[float], None],
    ) -> None:
        self.stepper, self.heat, self.state, self.tell = stepper, heat, start, tell
        self.system = system = stepper.system
        self.accuracy, self.range = accuracy, known_range
        self._start, self._dt, self._taken = start, 0.0, 0
        self._last: tuple[Floats, Step] | None = None  # a smooth step, and its first field
        self._failures = 0
        self._peaks, self._swept = SweptPeaks(system), np.zeros(1)
        self._drift: State | None = None
        self._is_reference = stepper.subspace.order == system.space.order
        self.run = run
        self._is_driven = any("t" in fixed.value.depends for fixed in system.problem.dirichlet)
        fields = system.problem.fields.values()
        has_formula = any("t" in field.depends and field.rows is None for field in fields)
        self._may_be_rough = system.problem.is_nonlinear or has_formula
        self._keep_checkpoint(0.0)

    def adaptively(self, timeline: Timeline, threshold: float, least_level: int = 0) -> Run:
        """With each step's error, as it will be at the next report, below a part of the range."""
        for span in timeline.spans:
            self.run.plan.append(bytes(self._adapt(span, threshold, least_level)))
            self._close(span)
        return self._finished()

    def following(self, timeline: Timeline, plan: Plan) -> Run:
        """With given steps."""
        for span, levels in zip(timeline.spans, plan, strict=True):
            for step, done, part in self._through(span, levels):
                self._watch(step, span, done, part)
                self._accept(step, span, done, part)
            self._close(span)
        self.run.plan = plan
        return self._finished()

    def again(self, spans: Iterable[tuple[Span, bytes]]) -> Iterator[tuple[float, Floats, Step]]:
        """From a checkpoint, and for the fields alone: each step, with its end and first field."""
        march = copy.copy(self)
        for span, levels in spans:
            for step, done, part in march._through(span, levels):
                yield span.start + (done + part) * (span.end - span.start), march.state.u, step
                march._move_on(step)

    def _through(self, span: Span, levels: bytes) -> Iterator[tuple[Step, float, float]]:
        """Each step, with the parts of the span that are done before it and by it."""
        whole = sum(0.5**level for level in levels)
        done, waiting = 0.0, [0.5**level / whole for level in levels[::-1]]
        while waiting:
            part = waiting.pop()
            if (step := self._try(span, done, part, not waiting)) is None:
                waiting += part / 2, part / 2
            else:
                yield step, done, part
                done += part

    def _adapt(self, span: Span, threshold: float, least_level: int) -> Iterator[int]:
        length, done = span.end - span.start, 0.0
        self._dt = self._dt or length / 8
        level = max(
            least_level,
            min(_DEEPEST // 2, math.ceil(math.log2(length / min(self._dt, length)) - 0.1)),
        )
        at_start = self.state.flows
        if span.after_change:
            at_start = self.stepper.flows_after_change(self.state, span.inside(span.start))
        while done < 1:
            part = 0.5**level
            step = self._try(span, done, part, done + part == 1)
            if step is None:
                level += 1
                continue
            before = self.state.flows if done else at_start
            ratio = self._excess(step, before, span, done, part, threshold)
            if ratio > 1 and level < _DEEPEST - 4:
                level += 1 + (ratio > self._MUCH_TOO_LONG)
                continue
            self._accept(step, span, done, part)
            yield level
            done += part
            self._dt = part * length
            for limit in self._GROWTH_LIMITS:
                if ratio < limit:
                    self._dt *= 2
                    level -= level > least_level and done % (2 * 0.5**level) == 0

    def _excess(
        self, step: Step, before: Floats, span: Span, done: float, part: float, threshold: float
    ) -> float:
        """A step's error over what is allowed. `before` are the flows at its start."""
        t = span.start + (done + part) * (span.end - span.start)
        wait = span.due(t) - t
        allowed = threshold * self._range_with(step.end.u) + 1e3 * self._noise
        ratio = self._lasting(self.stepper.error(step, before) / allowed, step, wait)
        # That estimate is of order 3 and its threshold wide; these are the error itself.
        allowed = allowed * threshold**0.5 + 1e3 * self._noise
        ratio = max(ratio, self._swept_in(step, span.due(t)).max() / allowed)
        if ratio <= 1 and (found := self._misfit(step, span, done, part)):
            error = found.kelvin / (_MISFIT_SHARE * allowed)
            ratio = max(ratio, self._lasting(error, step, wait))
        return ratio

    def _watch(self, step: Step, span: Span, done: float, part: float) -> None:
        """Add to the doubts that only the reported run's bars count."""
        if not self._is_reference:
            swept = self._swept_in(step, span.due(span.at(done + part)))
            self._swept = self._swept + swept + step.doubt
            if found := self._misfit(step, span, done, part):
                times = [span.at(done + node * part) for node in NODES]
                allowed = self.system.problem.model.solve.tolerance * self._range_with(step.end.u)
                nudge = _NUDGE * allowed + 1e6 * self._noise
                self._drift = drifted(
                    self.stepper, self._drift, found, self.state, step, times, nudge
                )

    def _lasting(self, ratios: Floats, step: Step, wait: float) -> float:
        """The greatest of a field of errors over what is allowed, as it will be after a wait."""
        return float(abs(self.stepper.lasting(ratios, step.dt, wait, 1 / 20)).max())

    def _misfit(self, step: Step, span: Span, done: float, part: float) -> Misfit | None:
        """None if the flows are sure to be a polynomial in time."""
        if not self._may_be_rough:
            return None
        system, start = self.system, self.state

        def time_at(place: float) -> float:
            return span.at(done + place * part)

        if done == 0 and span.after_change:
            u = system.imposed(start.u, time_at(0), self.stepper.subspace.order)
            start = State(u, start.content, system.residual(u, time_at(0)))
        before_report = span.is_reported and done + part > 1 - 1e-12
        try:
            return misfit(self.stepper, start, step, time_at, before_report)
        except OutOfRange:  # the cubic overshoots a formula's range, as just after a sudden start
            if done == 0 and span.after_change:
                return None
            raise

    @property
    def _noise(self) -> float:
        return EPSILON * (self.system.problem.reference + self.range)

    def _range_with(self, u: Floats) -> float:
        nodal = self.system.space.is_nodal
        extremes = (self.run.lowest[nodal].min(), self.run.highest[nodal].max())
        return float(max(self.range, np.ptp(np.append(u[nodal], extremes))))

    def _try(self, span: Span, done: float, part: float, is_last: bool) -> Step | None:
        """A step, or None if a shorter one should be tried."""
        polish = is_last and span.is_reported
        # Once a driven face is held, its heat rate may die away to the size of Newton's own error.
        share = 1e-6 if self._is_driven else 1e-5 if polish else 1e-3
        precision = max(self.accuracy * share, 1e-11)
        settled = precision * self.range + 100 * self._noise
        # Shorter steps soon mend most failures, but not those at a peak of the capacity.
        effort = Effort(
            settled, polish, insist=self.system.problem.has_varying_capacity or self._failures >= 8
        )
        try:
            return self._step(span, done, part, effort)
        except (Stuck, Singular, OutOfRange) as cause:
            self._failures += 1
            if part > 0.5**_DEEPEST and not self.system.problem.has_constant_jacobian:
                return None
            if isinstance(cause, OutOfRange):
                raise
            if isinstance(cause, Singular) or self.system.problem.has_constant_jacobian:
                raise hopeless(cause) from None
            raise self._failure(span.at(done)) from None

    def _step(self, span: Span, done: float, part: float, effort: Effort) -> Step:
        dt, times = part * (span.end - span.start), [span.at(done + n * part) for n in NODES]
        trend = None if done == 0 and span.after_change else self._trend(dt)
        return self.stepper.step(self.state, times, dt, trend, effort)

    def _trend(self, dt: float) -> Floats | None:
        """The changes by a step's stages, if the last step's cubic goes on."""
        if self._last is None or self.system.problem.has_constant_jacobian:
            return None
        first, step = self._last
        if dt > 2.5 * step.dt:  # too far for a cubic
            return np.outer(NODES * dt / step.dt, step.end.u - first)
        ahead = cubic_weights(1 + NODES * dt / step.dt) @ np.vstack([first, step.stages])
        return np.asarray(ahead - step.end.u)

    def _swept_in(self, step: Step, due: float) -> Floats:
        known = self._range_with(step.end.u)
        return self._peaks.errors(self.state.u, step.end.u, known, step.dt / due)

    def _failure(self, t: float) -> SolveError:
        hottest = self.system.problem.reference + self.state.u[self.system.space.is_nodal].max()
        return SolveError(
            f"no solution was found past t = {t:.6g} s, where the body is at {hottest:.4g} K. "
            "If that is thermal runaway, report earlier times only. If not, check the properties "
            "that depend on T."
        )

    def _accept(self, step: Step, span: Span, done: float, part: float) -> None:
        run, space, length = self.run, self.system.space, span.end - span.start
        dt, t = part * length, span.start + (done + part) * length
        self._taken += 1
        if self._taken > MAX_STEPS:
            raise SolveError(
                f"more than {MAX_STEPS:,} time steps are needed. Loosen the tolerance."
            )
        if abs(step.end.u).max() > HOTTEST / 10 and self.system.problem.is_nonlinear:
            raise self._failure(t)
        joules = dt * self.heat.whole(step.mean_u, t - dt / 2, step.mean_flows)
        run.energies[:-1] += joules
        run.exchanged += float(abs(joules).max())
        if self._is_reference and not self.system.problem.model.solve.fixed:
            run.roughness = run.roughness + dt * surplus_energies(
                self.system, self.stepper.slopes, step.mean_u
            )
        self.range = self._range_with(step.end.u)
        run.note_range(step.end.u * space.is_nodal)
        liquid = liquid_fractions(self.system, step.end.u, step.end.density)
        run.trace.add(step, t, liquid, self._drifts())
        self._move_on(step)
        self.tell(t)

    def _move_on(self, step: Step) -> None:
        is_smooth = self.state.storing is not None
        self._last = (self.state.u, step) if is_smooth else None
        self.state, self._failures = step.end, 0

    def _drifts(self) -> tuple[Floats, Floats] | None:
        """Those of the field and of the heat rates."""
        if self._drift is None:
            return None
        return self._drift.u, self.heat.of(self._drift.flows, self._drift.storing)

    def _close(self, span: Span) -> None:
        if span.is_checked:
            self.run.reports.append(self._report())
            self._keep_checkpoint(span.end)

    def _keep_checkpoint(self, t: float) -> None:
        if self.run.checkpoints is not None:
            self.run.checkpoints[t] = copy.copy(self)

    def _report(self) -> Report:
        kept = report(self.system, self.heat, self.state, self.run.roughness, self._swept.max())
        return replace(kept, drift=self._drifts())

    def _finished(self) -> Run:
        gained = self.state.content - self._start.content
        self.run.energies[:-1] += self.heat.of(0 * gained, gained)
        self.run.energies[-1] = self.system.in_body(gained)
        return self.run


def report(
    system: System, heat: HeatRates, state: State, roughness: Floats, swept: float = 0.0
) -> Report:
    """What is kept of a state."""
    storing = 0 * state.flows if state.storing is None else state.storing
    gross = max(gross_heat(system, state.flows), gross_heat(system, storing))
    stored = float(system.in_body(storing))
    direct = np.append(
        heat.of(state.flows, storing), liquid_fractions(system, state.u, state.density)
    )
    return Report(state.u, direct, stored, gross, swept, roughness)
