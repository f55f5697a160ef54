"""A linear transient on one mesh, by modes: its values at every reported time, and their bars.

As with time steps, two orders show the error of the mesh, and a third run that leaves out the last
few vectors shows the error in time. Those differences are taken at every reported time. The
dual-weighted estimate costs far more, so it is made at the few times that look worst, and each
cell's share is carried to the other times in proportion to its surplus.
"""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from femheat.adaptivity import transient as stepped
from femheat.adaptivity.assessment import Assessment
from femheat.adaptivity.estimate.estimator import Estimator, Indicators
from femheat.adaptivity.singularities.corners import Corner
from femheat.adaptivity.time_error import CHANCE_GUARD
from femheat.adaptivity.transient import SPACE_SAFETY, TIME_SHARE
from femheat.arrays import Flags, Floats, Integers
from femheat.fem.mesh.mesh import Mesh
from femheat.linalg.condensation import Singular
from femheat.model.settings import Fixed
from femheat.physics.problem import Problem
from femheat.physics.system import System
from femheat.solver.answer import EPSILON, Answer, Progress
from femheat.solver.functionals.outputs import Functionals
from femheat.solver.modal.modes import Modes, shifts_for
from femheat.solver.modal.run import ModalRun
from femheat.solver.modal.signals import Unsuited, signals_of
from femheat.solver.surplus import EXTRA_ORDERS, surplus_energies, surplus_functions
from femheat.solver.transient.changes import ASIDE
from femheat.solver.transient.runs import Runs
from femheat.solver.transient.timeline import Timeline

MODE_SAFETY = 3.0
_MODE_SHARE = 2e-3  # of the tolerance: what the spare vectors may change
# Of that: how far a formula's polynomials may be from it. A heat rate feels their slopes too.
_FORMULA_SHARE = 3e-4
_LOOSEST = 1e-4  # a few more vectors cost little, and keep the bars of looser tolerances tight
_MOST_ROUND_OFF = 0.3  # of the tolerance. Time steps can refine theirs away
_NEGLIGIBLE = 0.005  # of what is allowed. A small heat rate may need more vectors to get there
_LEAST_GAIN = 0.8  # from one mesh to the next
_MOST_CHECKED = 10  # reported times at which the dual-weighted estimate is made
_WATCHED = 12  # of each kind of reported time, at which vectors are seen to suffice


def solve_fixed(
    problem: Problem, timeline: Timeline, mesh: Mesh, fixed: Fixed, progress: Progress
) -> Answer:
    """One run with no estimate: of modes, unless steps are stated or needed."""
    if problem.has_modes and not fixed.steps:
        with suppress(Unsuited, Singular):
            runs = Runs(problem, timeline, problem.space(mesh, fixed.order), progress)
            plan = _Plan(problem, timeline)
            modes = plan.modes(runs, runs.system, fixed.order)
            run = ModalRun(runs, modes, plan.typical(runs, modes))
            ends = np.unique([0, len(plan.times) - 1])
            functionals = [plan.functionals(run, t) for t in plan.times[ends].tolist()]
            answer = run.answer(run.values(plan.times, plan.slack(runs))[0], ends, functionals)[0]
            answer.course = partial(run.course, answer, plan.slack(runs))
            return answer
    return stepped.solve_fixed(problem, timeline, mesh, fixed, progress)


class Transient:
    """Assesses one mesh after another: by modes for as long as they serve, and else by steps."""

    def __init__(
        self, problem: Problem, timeline: Timeline, corners: list[Corner], progress: Progress
    ) -> None:
        self.problem, self.timeline, self.corners = problem, timeline, corners
        self._progress, self._excess = progress, math.inf
        self._steps = stepped.Stepped(problem, timeline, corners, progress)
        self._plan: _Plan | None = None
        if problem.has_modes:
            with suppress(Unsuited):
                self._plan = _Plan(problem, timeline)

    def __call__(self, mesh: Mesh, order: int) -> Assessment:
        if self._plan:
            with suppress(Unsuited, Singular):
                while (found := self._assess(mesh, order, self._plan)).again:
                    pass  # with more vectors, before any cell is blamed
                # If a finer mesh has not helped, the modes' round-off may be what is left.
                excess = found.answer.excess
                if excess <= max(1, _LEAST_GAIN * self._excess) or not _has_noise(found):
                    self._excess = excess
                    return found
            self._plan = None
        return self._steps(mesh, order)

    def _assess(self, mesh: Mesh, order: int, plan: "_Plan") -> Assessment:
        space, times = self.problem.space(mesh, order + EXTRA_ORDERS), plan.times
        runs = Runs(self.problem, self.timeline, space, self._progress)
        tell, checking = runs.stage(order), runs.checking()
        higher = plan.modes(runs, checking, space.order)
        tell(0.4)
        modes = plan.modes(runs, runs.system, order, higher if checking is runs.system else None)
        typical = plan.typical(runs, higher)
        own, finer = ModalRun(runs, modes, typical), ModalRun(runs, higher, typical)
        short = ModalRun(runs, modes, typical, short=True)
        tell(0.7)
        surpluses = _Surpluses(finer, times)
        if len(times) <= _MOST_CHECKED:
            checked: Integers = np.arange(len(times))
            room: Floats = np.zeros(1)
            functionals = [plan.functionals(finer, t) for t in times.tolist()]
            values, closer = (run.values_by(functionals, times) for run in (own, finer))
        else:
            both = [run.values(times, plan.slack(runs)) for run in (own, finer)]
            (values, closer), room = (found for found, _ in both), both[0][1] + both[1][1]
            checked = plan.checked(abs(closer - values), runs.outputs.is_heat, surpluses.roughest)
            functionals = [plan.functionals(finer, t) for t in times[checked].tolist()]
        differences = abs(closer - values)
        answer, scale = own.answer(values, checked, functionals)

        estimator = Estimator(runs.system, self.corners, by_decay=runs.system.space.dim == 2)
        indicators, guards = [], np.zeros((len(checked), values.shape[1]))
        roughness = times[-1] * surplus_energies(runs.system, higher.slopes, finer.mean)
        for number, (row, at) in enumerate(zip(checked, functionals, strict=True)):
            t, u = times[row], finer.state(times[row])
            roughness = roughness + t * surplus_energies(runs.system, higher.slopes, u)
            shift = min(higher.shifts, key=lambda s: abs(math.log(s * self.timeline.ages[row])))
            past = stepped.past_of(self.timeline, u, t, 1 / shift)
            found = estimator.indicators(
                u, t, at, higher.operator(shift), higher.solvers[shift], past
            )
            indicators.append(stepped.with_history(found, roughness, differences[row]))
            guards[number] = stepped.largest_nearby(at, u - own.state(t))
        in_space = _in_space(answer, differences, checked, guards)
        in_space += surpluses.carried(indicators, checked)

        in_time = _in_time(answer, short.changes_from(values, times))
        by_vectors = float((in_time / scale.allowed).max())
        doubt = (plan.accuracy + higher.round_off) * runs.range + runs.noise + higher.noise
        in_time += doubt * stepped.per_kelvin(runs.outputs, scale)
        leaked = higher.leaked_watts * abs(own.mean).max() * runs.outputs.heat.can_flow
        in_time[:, runs.outputs.is_heat] += leaked
        answer.errors = in_space + in_time + room + scale.floors
        answer.allowed = np.broadcast_to(scale.allowed, values.shape)
        apart = abs(own.energies - finer.energies) + abs(own.energies - short.energies)
        answer.energies = stepped.with_bars(answer, scale, apart)
        answer.course = partial(own.course, answer, plan.slack(runs), (finer, short))

        excess = float((in_time / answer.allowed)[~answer.unbounded].max()) / TIME_SHARE
        if again := answer.excess > 1 and excess > 1:
            if by_vectors < _NEGLIGIBLE:  # then it is round-off, which more of them will not mend
                raise Unsuited
            plan.tighten(excess)
        elif again := by_vectors > _NEGLIGIBLE and not plan.is_tightened:
            plan.tighten(min(by_vectors / _NEGLIGIBLE, 10.0))
        # A value's overrun goes to the checked time at which the mesh does it most harm.
        blamed = np.tile(in_space[checked].argmax(axis=0), (len(times), 1))
        blamed[checked] = np.arange(len(checked))[:, None]
        exponents = estimator.exponents
        return Assessment(
            answer, in_space, indicators, exponents, scale.temperature, again, blamed=blamed
        )


class _Plan:
    """What the runs on all meshes share: the signals, the shifts and the accuracy."""

    def __init__(self, problem: Problem, timeline: Timeline) -> None:
        self.accuracy = _MODE_SHARE * min(problem.model.solve.tolerance, _LOOSEST)
        self.is_tightened = False
        self.signals = signals_of(problem, timeline, _FORMULA_SHARE * self.accuracy)
        self.times, ages = np.array(timeline.reports), np.array(timeline.ages)
        self._shifts, self._rounds = shifts_for(timeline.changes.resolved, self.times[-1]), 0
        # Early and late times, times all through the run, and young and old ones.
        by_age, count = np.argsort(ages, kind="stable"), len(ages)
        rising = np.geomspace(1, count, _WATCHED).round().astype(int) - 1
        even = np.linspace(0, count - 1, _WATCHED).astype(int)
        self.watched: Integers = np.unique([rising, even, by_age[rising], by_age[even]])
        self._always = [0, count - 1, int(by_age[self.times[by_age] > 0][0])]

    def modes(self, runs: Runs, system: System, order: int, finer: Modes | None = None) -> Modes:
        """With enough vectors. It widens the runs' range of temperatures."""
        modes = Modes(system, order, self.signals, self._shifts, finer)
        tolerance, end = system.problem.model.solve.tolerance, self.times[-1]
        (slowest,) = shifts_for(end, end)
        is_noisy = modes.round_off > _NEGLIGIBLE * tolerance
        # A shift made for the whole run costs another factorisation, and has far less round-off.
        if is_noisy and not finer and modes.shift > 2 * slowest:
            self._shifts = [slowest, *self._shifts]
            return self.modes(runs, system, order)
        if not modes.round_off < _MOST_ROUND_OFF * tolerance:
            raise Unsuited
        times = self.times[self.watched]
        runs.range = modes.grow(times[times > 0], self.accuracy, runs.range, self._rounds)
        self._rounds = modes.rounds
        return modes

    def typical(self, runs: Runs, modes: Modes) -> Functionals:
        """The outputs at any time that is not checked."""
        times = np.array([*self.signals.anchors, self.times[-1]])
        return runs.typical(modes.base, times, modes.order)

    def functionals(self, run: ModalRun, t: float) -> Functionals:
        """The outputs at a reported time."""
        if run.start and not t:
            return run.opening[1]
        return run.runs.functionals_at(run.state(t), t * (1 - ASIDE), self.accuracy)

    def slack(self, runs: Runs) -> float:
        """The kelvin by which the search for an extreme may stop short."""
        return self.accuracy * runs.range + runs.noise

    def checked(self, differences: Floats, is_heat: Flags, roughest: int) -> Integers:
        """The reported times that look worst, for a heat rate or a temperature in turn."""
        worst, rows = differences.max(axis=0), differences.argmax(axis=0)
        for kind in (is_heat, ~is_heat):
            worst[kind] /= worst[kind].max() + 1e-300
        ranked = dict.fromkeys([*self._always, roughest, *rows[np.argsort(-worst)].tolist()])
        return np.sort(list(ranked)[:_MOST_CHECKED])

    def tighten(self, excess: float) -> None:
        """Prepare for an error in time that is so many times smaller."""
        self.accuracy, self.is_tightened = self.accuracy / (10 * excess), True
        if not self.accuracy > EPSILON:
            raise Unsuited


class _Surpluses:
    """How rough each cell is over a long record, as the surplus along its edges shows."""

    def __init__(self, run: ModalRun, times: Floats) -> None:
        self._run, self._times, space = run, times, run.runs.system.space
        functions = surplus_functions(space.element)
        on_edges = functions[(space.element.factors[:, functions] > 1).sum(axis=0) == 1]
        self._local = space.cells[:, on_edges].gather(run.fields)  # (cells, functions, columns)
        self._batch = max(1, 4_000_000 // self._local[..., 0].size)

    @property
    def roughest(self) -> int:
        """Which reported time is."""
        root = np.asarray(np.linalg.qr(self._local.reshape(-1, self._local.shape[-1]), mode="r"))
        sizes = np.linalg.norm(self._run.blend(root, self._times), axis=1)
        return int((sizes * (self._times > 0)).argmax())

    def carried(self, indicators: list[Indicators], checked: Integers) -> Floats:
        """As (times, values): the sum of the cells' shares, given those at the checked times."""
        sums = np.zeros((len(self._times), indicators[0].shares.shape[1]))
        if len(checked) < len(self._times):
            later = np.flatnonzero(self._times[checked] > 0)
            shares = np.mean([indicators[number].shares for number in later], axis=0)
            usual = self._sizes(self._times[checked[later]]).mean(axis=0) + 1e-300
            for start in range(0, len(sums), self._batch):
                rows = slice(start, start + self._batch)
                ratios = self._sizes(self._times[rows]) / usual
                sums[rows] = np.minimum(ratios, _MOST_CHECKED) @ shares
        sums[checked] = [found.shares.sum(axis=0) for found in indicators]
        return sums

    def _sizes(self, times: Floats) -> Floats:
        """As (times, cells)."""
        local = self._run.blend(self._local.reshape(-1, self._local.shape[-1]), times)
        return np.asarray(np.linalg.norm(local.reshape(len(times), len(self._local), -1), axis=2))


def _in_space(answer: Answer, differences: Floats, checked: Integers, nearby: Floats) -> Floats:
    """From the differences between the orders, with a part of the largest that is near each.

    For a heat rate, that is any other's. At a time that is checked, the field `nearby` counts. At
    any other, the times to either side do, since a difference passes through 0 as it changes sign.
    """
    is_heat, padded = answer.outputs.is_heat, np.pad(differences, ((2, 2), (0, 0)))
    guards = np.maximum(np.maximum(padded[:-4], padded[1:-3]), np.maximum(padded[3:-1], padded[4:]))
    guards[checked] = nearby
    rates = np.where(answer.unbounded, 0, differences)[:, is_heat].max(axis=1, keepdims=True)
    guards[:, is_heat] = np.maximum(guards[:, is_heat], rates) * answer.outputs.heat.can_flow
    return SPACE_SAFETY * (differences + CHANCE_GUARD * guards)


def _in_time(answer: Answer, changes: Floats) -> Floats:
    """From what the last vectors change, with a part of the largest change of the same kind."""
    outputs, changes = answer.outputs, np.where(answer.unbounded, 0, changes)
    for kind, can_change in ((outputs.is_heat, outputs.heat.can_flow), (~outputs.is_heat, True)):
        changes[:, kind] += CHANCE_GUARD * changes[:, kind].max(axis=1, keepdims=True) * can_change
    return MODE_SAFETY * changes


def _has_noise(found: Assessment) -> bool:
    """Whether much of the tolerance goes to what no mesh would mend."""
    answer = found.answer
    assert answer.errors is not None and answer.allowed is not None
    return bool(((answer.errors - found.reducible) / answer.allowed)[~answer.unbounded].max() > 0.1)
