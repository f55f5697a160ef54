"""A transient on one mesh, by time steps: its values, and bars that cover space and time.

Three runs are compared. The second repeats the first two orders higher, which shows the error of
the mesh. The third differs from one of them in time alone, which shows that error.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from femheat.adaptivity import unchecked
from femheat.adaptivity.assessment import Assessment
from femheat.adaptivity.estimate.estimator import Estimator, Indicators
from femheat.adaptivity.estimate.quadrature_error import Past
from femheat.adaptivity.singularities.corners import Corner
from femheat.adaptivity.time_error import CHANCE_GUARD, DRIFT_SAFETY, BySteps, Trio, step_threshold
from femheat.arrays import Floats, Integers
from femheat.fem.mesh.mesh import Mesh
from femheat.linalg.condensation import Solver
from femheat.model.settings import Fixed
from femheat.physics.problem import Problem
from femheat.physics.system import System
from femheat.solver.answer import EPSILON, Answer, Energies, Progress, Scales
from femheat.solver.functionals.outputs import Functionals, Outputs
from femheat.solver.surplus import EXTRA_ORDERS, rough_axes
from femheat.solver.transient.front_march import shared_out
from femheat.solver.transient.initial import initial_theta
from femheat.solver.transient.march import March, Report, Run
from femheat.solver.transient.runs import Runs, values_of
from femheat.solver.transient.timeline import Timeline

SPACE_SAFETY = 1.5
PEAK_SPACE_SAFETY = 4.0  # where points cross a peak of capacity, the orders converge unevenly
FRONT_SPACE_SAFETY = 0.8  # it is the higher order that is reported then
GAP_SAFETY = 0.6  # a front is within half a gap of where it stands
_REMEMBERED = 0.5  # of the mean gap so far: heat that a front took too early or too late stays so
# A front's error swings as it passes one point after another, so a few steps back count too.
_FRONT_STEPS_BACK = 4
_FRONT_HEAT_GUARD = 0.7  # a heat rate at a fixed temperature shows those swings most
ENERGY_SAFETY = 3.0
_FAINT = 0.5  # of the mean heat rate
_MOST_EARLIER = 20.0  # times a difference: the most that those of earlier steps count for
TIME_SHARE = 0.4  # of the tolerance


def solve_fixed(
    problem: Problem, timeline: Timeline, mesh: Mesh, fixed: Fixed, progress: Progress
) -> Answer:
    """One run with no estimate, in the stated steps or in ones that adapt to the tolerance."""
    runs = Runs(problem, timeline, problem.space(mesh, fixed.order), progress)
    if fixed.steps:
        plan = [bytes(fixed.steps)] * len(timeline.spans)
        how, accuracy = partial(March.following, timeline=timeline, plan=plan), 1e-4
    else:
        threshold = step_threshold(problem) / 10
        how, accuracy = partial(March.adaptively, timeline=timeline, threshold=threshold), 1.0
    run = runs.run(fixed.order, how, accuracy=accuracy, is_reported=True)
    answer = runs.answer(fixed.order, run, runs.functionals(run))[0]
    answer.course = partial(runs.course, answer, run)
    return answer


class Stepped:
    """Assesses one mesh after another, and works harder on time when that is what falls short."""

    def __init__(
        self, problem: Problem, timeline: Timeline, corners: list[Corner], progress: Progress
    ) -> None:
        self.problem, self.timeline, self.corners = problem, timeline, corners
        self.progress, self._steps, self._range = progress, BySteps(problem), 0.0
        self._closeness = 1.0

    def __call__(self, mesh: Mesh, order: int) -> Assessment:
        problem, timeline = self.problem, self.timeline
        space = problem.space(mesh, order + EXTRA_ORDERS)
        runs = Runs(problem, timeline, space, self.progress)
        runs.range, runs.closeness = max(runs.range, self._range), self._closeness
        trio = self._steps.trio(runs, order, runs.checking())
        first, finer = trio.first, trio.finer
        functionals = runs.functionals(finer)
        answer, scale = runs.answer(order, first, functionals)
        self._range, usual = runs.range, first.exchanged / timeline.reports[-1]
        # Heat rates that have all but died away by the reported times must not drown in noise.
        if scale.heat < _FAINT * usual and not problem.has_fronts:
            self._closeness = min(self._closeness, scale.heat / (_FAINT * usual))

        estimator = Estimator(runs.system, self.corners)
        all_differences = abs(runs.values(finer, functionals) - answer.values)
        differences = all_differences[timeline.checked]
        indicators = [
            _with_fronts(with_history(found, kept.roughness, difference), kept, runs.outputs, scale)
            for found, kept, difference in zip(
                self._indicators(estimator, finer, functionals),
                finer.reports,
                differences,
                strict=True,
            )
        ]
        guarded = _guarded(first, finer, functionals, differences, scale, nearby=True)
        safety = FRONT_SPACE_SAFETY if problem.has_fronts else SPACE_SAFETY
        if problem.has_varying_capacity and not problem.has_fronts:
            safety = PEAK_SPACE_SAFETY
        in_space = safety * guarded + [found.shares.sum(axis=0) for found in indicators]
        answer.allowed, blamed = np.broadcast_to(scale.allowed, answer.values.shape), None
        if len(timeline.unchecked):
            in_space = unchecked.in_space(
                timeline, first.trace, answer, all_differences, safety, in_space
            )
            following = unchecked.next_checked(timeline)
            blamed = np.broadcast_to(following[:, None], in_space.shape)
            indicators = _since_last(indicators, finer, all_differences, following)
        answer.errors = in_space + scale.floors
        assessment = Assessment(
            answer, in_space, indicators, estimator.exponents, scale.temperature, blamed=blamed
        )
        finish = partial(self._with_time_error, assessment, runs, trio, functionals)
        # A third run of steps is the dearest, and is wasted on a mesh that is about to be refined.
        return finish() if answer.excess <= 1 else replace(assessment, finish=finish)

    def _with_time_error(
        self, in_space: Assessment, runs: Runs, trio: Trio, functionals: list[Functionals]
    ) -> Assessment:
        timeline, safety, (rough, last) = self.timeline, self._steps.safety, trio.in_time()
        answer, scale = runs.answer(trio.reported_order, last, functionals)
        differences = abs(answer.values[timeline.checked] - values_of(rough, functionals))
        # Runs differ most in the strip that a front has just swept, which is felt nowhere else.
        has_fronts = self.problem.has_fronts
        guarded = _guarded(rough, last, functionals, differences, scale, nearby=has_fronts)
        if has_fronts:
            guarded += CHANCE_GUARD * differences.max(axis=0)
        earlier = _steps_earlier(rough, last, timeline, _FRONT_STEPS_BACK if has_fronts else 1)
        guard = np.where(answer.outputs.is_heat & has_fronts, _FRONT_HEAT_GUARD, CHANCE_GUARD)
        guarded += guard * np.minimum(earlier, _MOST_EARLIER * guarded)
        in_time = np.empty(answer.values.shape)
        drifts = _drifts(last, functionals, scale)
        in_time[timeline.checked] = safety * guarded + DRIFT_SAFETY * drifts
        if len(timeline.unchecked):
            in_time[timeline.unchecked] = unchecked.in_time(
                timeline, rough.trace, last.trace, answer, safety
            )
        misplaced = _misplaced(runs, trio.finer, rough, last, functionals)
        in_time[timeline.checked] += SPACE_SAFETY * misplaced
        swept = np.array([kept.swept for kept in last.reports])[unchecked.next_checked(timeline)]
        in_time += np.outer(swept, per_kelvin(answer.outputs, scale))
        answer.errors = in_space.reducible + in_time + scale.floors
        answer.allowed = np.broadcast_to(scale.allowed, answer.errors.shape)
        apart = abs(trio.first.energies - trio.finer.energies) + abs(rough.energies - last.energies)
        answer.energies = with_bars(answer, scale, apart)
        others = [rough, *(run for run in (trio.first, trio.finer) if run is not rough)]
        answer.course = partial(runs.course, answer, last, others)

        excess = float((in_time / answer.allowed)[~answer.unbounded].max()) / TIME_SHARE
        again = answer.excess > 1 and excess > 1 and self._steps.tighten(excess, trio.first)
        return replace(in_space, answer=answer, again=again)

    def _indicators(
        self, estimator: Estimator, run: Run, functionals: list[Functionals]
    ) -> list[Indicators]:
        """As for a steady problem: that of one implicit step, as long as the age of the report."""
        system, found, known = estimator.system, [], None
        for kept, at, row in zip(run.reports, functionals, self.timeline.checked, strict=True):
            t, age = self.timeline.reports[row], self.timeline.ages[row]
            length = 2.0 ** math.floor(math.log2(age))
            if known != length or not self.problem.has_constant_jacobian:
                slopes, capacity = system.linearised(kept.u, t, exact=False)
                if self.problem.has_fronts:  # latent heat at a few points would pin the adjoints
                    capacity = system.sensible_capacity()
                operator = slopes.plus(1 / length, capacity)
                known, solver = length, Solver(operator, system.subspace(system.space.order))
            past = past_of(self.timeline, kept.u, t, length)
            if self.problem.has_fronts:  # what the points miss of the content now is in the gaps
                past = replace(past, densities=past.densities[1:])
            found.append(estimator.indicators(kept.u, t, at, operator, solver, past))
        return found


def _steps_earlier(rough: Run, last: Run, timeline: Timeline, count: int) -> Floats:
    """The furthest apart that two runs were, up to so many steps before each checked time.

    Where steps are far longer than the body's time constants, their error follows the load, and
    passes through 0 with it, but not at the same time in both runs.
    """
    steps = rough.trace.steps_at(np.array(timeline.reports)[timeline.checked])
    earlier = (rough.trace.ends[(steps - back).clip(1)] for back in range(count))
    apart = np.max([abs(rough.trace.at(times) - last.trace.at(times)) for times in earlier], axis=0)
    return np.asarray(np.where(steps[:, None] > 0, apart, np.inf))


def _misplaced(
    runs: Runs, finer: Run, rough: Run, last: Run, functionals: list[Functionals]
) -> Floats:
    """How much further out each extreme is than at the place that the finer run gave it.

    That run has the long steps, whose error may move the extreme of a field that is nearly level.
    """
    triples = zip(finer.reports, rough.reports, last.reports, strict=True)
    best = replace(finer, reports=[replace(f, u=f.u + (b.u - a.u)) for f, a, b in triples])
    moved = abs(values_of(best, runs.functionals(best)) - values_of(best, functionals))
    moved[:, : runs.outputs.first_extreme] = 0
    return np.asarray(moved)


def _since_last(
    indicators: list[Indicators], run: Run, differences: Floats, following: Integers
) -> list[Indicators]:
    """For marking: each checked time answers for the unchecked ones that lead up to it."""
    worst = np.maximum.reduceat(differences, np.unique(following, return_index=True)[1])
    roughness = np.diff([kept.roughness for kept in run.reports], axis=0, prepend=0).clip(0)
    return list(map(with_history, indicators, roughness, worst))


def _drifts(run: Run, functionals: list[Functionals], scale: Scales) -> Floats:
    """What kinks in time may have done to each value."""
    moved = [
        replace(kept, u=kept.u + kept.drift[0], heat=kept.heat + kept.drift[1])
        if kept.drift
        else kept
        for kept in run.reports
    ]
    other = replace(run, reports=moved)
    differences = abs(values_of(other, functionals) - values_of(run, functionals))
    return _guarded(run, other, functionals, differences, scale)


def with_bars(answer: Answer, scale: Scales, apart: Floats) -> Energies:
    """The energies, given how far `apart` the runs' are. They are no surer than the heat rates."""
    assert answer.energies is not None and answer.errors is not None
    is_heat, later = answer.outputs.is_heat, np.array(answer.times) > 0
    endless = np.append(answer.unbounded[later][:, is_heat].any(axis=0), False)
    values = np.where(endless, np.nan, answer.energies.values)
    rates = np.where(answer.unbounded, 0, answer.errors)[later][:, is_heat]
    like_rates = rates.max() / (scale.heat + 1e-300) * np.nanmax(abs(values))
    corners = answer.system.space.element.corners
    held = abs(
        answer.system.dofs.block("cells", answer.system.content(answer.states[-1]))[:, :corners]
    ).sum()
    noise = scale.floors[is_heat].max() * answer.times[-1] + 500 * EPSILON * held
    errors = ENERGY_SAFETY * (apart + CHANCE_GUARD * apart[~endless].max()) + like_rates + noise
    errors *= np.append(answer.outputs.heat.can_flow, True)
    return Energies(values, np.where(endless, np.nan, errors), answer.energies.imbalance)


def past_of(timeline: Timeline, u: Floats, t: float, length: float) -> Past:
    """The content now and at the start, and earlier events, as sources in one long step."""

    def now(system: System) -> Floats:
        return system.storage.density(system.theta(u)) / length

    def at_first(system: System) -> Floats:
        return system.storage.density(initial_theta(system.problem, system.basis.x)) / max(
            t, length
        )

    earlier = [(e.t, min(1.0, e.seconds / length)) for e in timeline.events if e.t < t]
    return Past([now, at_first], earlier)


def per_kelvin(outputs: Outputs, scale: Scales) -> Floats:
    """What a kelvin of doubt somewhere in the field may do to each value."""
    effects = np.ones(len(outputs.keys))
    effects[outputs.is_heat] = outputs.heat.can_flow * scale.heat / (scale.temperature + 1e-300)
    effects[outputs.is_fraction] = 1 / (scale.temperature + 1e-300)
    return effects


def _with_fronts(
    indicators: Indicators, kept: Report, outputs: Outputs, scale: Scales
) -> Indicators:
    """A front between two points is as one whose temperature is off by a part of their gap."""
    if kept.gaps is None:
        return indicators
    kelvin = GAP_SAFETY * max(shared_out(kept.gaps.now), _REMEMBERED * kept.gaps.mean, key=np.sum)
    added = kelvin[..., None] * per_kelvin(outputs, scale)
    shares = indicators.shares + added.sum(axis=1)
    # A probe reads its cell's polynomial, which cannot follow a kink or a ledge between the nodes.
    cells = outputs.probe_cells
    shares[cells, outputs.first_probe + np.arange(len(cells))] += kept.gaps.unfollowed[cells]
    return replace(
        indicators, shares=shares, quadrature_shares=indicators.quadrature_shares + added
    )


def with_history(indicators: Indicators, roughness: Floats, differences: Floats) -> Indicators:
    """Lay a difference that the present cannot explain on the cells that were rough before."""
    past, present = roughness[:, 0], indicators.shares.sum(axis=0)
    unexplained = (differences - 2 * present).clip(0)
    if not (past.any() and unexplained.any()):
        return indicators
    added = np.outer(past / past.sum(), unexplained)
    mainly = (added > indicators.shares).any(axis=1, keepdims=True)
    axes = indicators.rough_axes | (mainly & rough_axes(roughness))
    return replace(indicators, shares=indicators.shares + added, rough_axes=axes)


def largest_nearby(at: Functionals, apart: Floats) -> Floats:
    """For each temperature, the most that two fields are `apart` at the vertices that it reads."""
    (numbers, indices, _), outputs = at.entries, at.outputs
    largest = np.zeros(len(outputs.keys))
    np.maximum.at(largest, numbers, abs(apart * outputs.system.space.is_nodal)[indices])
    return largest * ~outputs.is_heat


def _guarded(
    one: Run,
    other: Run,
    functionals: list[Functionals],
    differences: Floats,
    scale: Scales,
    nearby: bool = False,
) -> Floats:
    """Differences, with a part of the largest that is seen near each value, or anywhere."""
    guarded = differences.copy()
    for row, (a, b, at) in enumerate(zip(one.reports, other.reports, functionals, strict=True)):
        is_heat, apart = at.outputs.is_heat, a.u - b.u
        if nearby:
            worst = largest_nearby(at, apart)
        else:
            is_nodal = at.outputs.system.space.is_nodal
            worst = per_kelvin(at.outputs, scale) * abs(apart[is_nodal]).max()
        worst[is_heat] += differences[row, is_heat & ~at.unbounded].max(initial=0.0)
        worst[is_heat] *= at.outputs.heat.can_flow
        guarded[row] += CHANCE_GUARD * worst
    return guarded
