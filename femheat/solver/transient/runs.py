"""The runs of one transient on one mesh, and the answers that they give."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from femheat.arrays import Floats, OnDemand
from femheat.errors import FemheatWarning
from femheat.fem.quadrature import gauss
from femheat.fem.space import Space
from femheat.linalg.operator import Operator
from femheat.physics.problem import Problem
from femheat.physics.system import System
from femheat.solver.answer import (
    EPSILON,
    Answer,
    Energies,
    Progress,
    Scales,
    imbalance,
    quiet_heat,
    scales,
)
from femheat.solver.functionals.extremes import search_slack
from femheat.solver.functionals.liquid import liquid_fractions
from femheat.solver.functionals.outputs import Functionals, Outputs
from femheat.solver.transient.backward import Backward
from femheat.solver.transient.course import Course, followed
from femheat.solver.transient.cycle import Cycles
from femheat.solver.transient.front_march import FrontMarch
from femheat.solver.transient.initial import initial_state
from femheat.solver.transient.march import March, Run, report
from femheat.solver.transient.radau import Radau
from femheat.solver.transient.replay import Replay
from femheat.solver.transient.step import State
from femheat.solver.transient.timeline import Timeline
from femheat.solver.transient.trace import Trace

_MOST_SAMPLED = 200  # times at which fixed temperatures are searched for jumps between them
_IN_EACH_STEP = (0.05, 0.25, 0.5, 0.75, 1.0)  # the parts of it at which the course is read


class Runs:
    """Makes the runs of one problem on one space."""

    def __init__(
        self, problem: Problem, timeline: Timeline, space: Space, progress: Progress
    ) -> None:
        self.problem, self.timeline, self.progress = problem, timeline, progress
        self.system = System(problem, space)
        self.outputs = Outputs(self.system)
        self.stated = problem.coefficients.stated_temperatures(timeline.samples)
        self.range = self.stated[1] - self.stated[0] if self.stated else 0.0
        self.closeness = 1.0  # scales the error that Newton's method may leave in any run
        self._starts_steady = "transient.initial" not in problem.fields
        self._steppers: dict[int, Radau] = {}
        self._slopes: Operator | None = None

    @property
    def noise(self) -> float:
        """The round-off in a temperature."""
        return 100 * EPSILON * (self.problem.reference + self.range)

    def checking(self) -> System:
        """The system for the higher order. It has a denser quadrature, if that may matter."""
        system, points = self.system, self.system.points + 1
        if not self.problem.needs_quadrature_check:
            return system
        rules = [gauss(points)] * system.space.dim
        return System(self.problem, system.space, rules, gauss(points + 2), extra_nodes=1)

    def stage(self, order: int) -> Callable[[float], None]:
        """What tells the progress of the part of a run that is done."""
        activity = f"solving in time with {self.system.space.unknowns(order):,} unknowns"
        self.progress(activity, 0.0)
        return partial(self.progress, activity)

    @cached_property
    def _first(self) -> Outputs:
        """Those of the initial state, which does not satisfy the equations if it is stated."""
        return self.outputs if self._starts_steady else Outputs(self.system, by_gradient=True)

    def opening(self, start: State) -> tuple[Floats, Functionals]:
        """The values at t = 0, and the functionals that gave them."""
        functionals = self.functionals_at(start.u, 0.0)
        liquid = liquid_fractions(self.system, start.u, start.density)
        direct = np.append(self._first.heat.of(start.flows), liquid)
        return functionals.values(start.u, direct), functionals

    @cached_property
    def _unchecked(self) -> Floats:
        return np.asarray(np.array(self.timeline.reports)[self.timeline.unchecked])

    def typical(self, u: Floats, times: Floats, order: int) -> Functionals:
        """The outputs about a field, at one of some times when all that may be unbounded is."""
        t = max(times[::-1].tolist(), key=lambda t: len(self.system.fixed.jumps(t)))
        return self.outputs.at(self.system.imposed(u, t, order), t)

    def begun(self, system: System, start: State) -> Run:
        """A run at its start, which is reported if that is asked for."""
        space, energies = self.system.space, np.zeros(len(self.outputs.heat.keys) + 1)
        nodal, roughness = start.u * space.is_nodal, np.zeros((len(space.mesh), 1 + 2 * space.dim))
        trace = Trace(self.outputs, start.u, self.timeline.changes.sudden, self._unchecked)
        run = Run(energies, nodal, nodal, roughness, trace)
        if self.timeline.reports[0] == 0:
            run.reports.append(report(system, self._first.heat, start, run.roughness))
        return run

    def run(
        self,
        order: int,
        how: Callable[[March], Run],
        system: System | None = None,
        accuracy: float = 1.0,
        is_reported: bool = False,
    ) -> Run:
        """One run in an order. `system` may integrate differently; `accuracy` scales Newton's."""
        system, end = system or self.system, self.timeline.reports[-1]
        accuracy *= self.closeness * self.problem.model.solve.tolerance
        if system.potential and order < system.space.order:  # each order has its own nodes
            system = System(self.problem, system.space, order=order)

        def marched(start: State) -> March:
            told = self.stage(order)
            run, heat = self.begun(system, start), self.outputs.heat
            if is_reported and len(self._unchecked):
                run.checkpoints = {}
            rest = heat, start, run, accuracy, self.range, lambda t: told(t / end)
            if self.problem.has_fronts:
                march: March = FrontMarch(Backward(system, order, start), *rest)
            else:
                radau = self._steppers.get(order) or Radau(system, order, start)
                if self.problem.has_constant_jacobian and order < system.space.order:
                    self._steppers[order] = radau  # the halved steps have mostly the same lengths
                march = March(radau, *rest)
            how(march)
            return march

        if self.problem.is_cyclic:
            march = self._cycles.settled(system, order, marched)
        else:
            march = marched(initial_state(system, order))
        self.range, self._slopes = march.range, march.stepper.slopes
        if is_reported and isinstance(march.stepper, Radau):  # a solution holds on to its runs
            march.stepper.release()
        return march.run

    @cached_property
    def _cycles(self) -> Cycles:
        return Cycles(self.system, self.timeline)

    def functionals(self, run: Run) -> list[Functionals]:
        """The outputs about each of a run's reports."""
        ends = [span.inside(span.end) for span in self.timeline.spans if span.is_checked]
        pairs = zip(run.reports, [0.0, *ends][-len(run.reports) :], strict=True)
        slack = search_slack(self.problem.model)
        return [self.functionals_at(kept.u, t, slack) for kept, t in pairs]

    def values(self, run: Run, functionals: list[Functionals]) -> Floats:
        """A row for each reported time, checked or not."""
        values = np.empty((len(self.timeline.reports), len(self.outputs.keys)))
        values[self.timeline.checked] = values_of(run, functionals)
        if len(self._unchecked):
            values[self.timeline.unchecked] = run.trace.reported()[0]
        return values

    def functionals_at(self, u: Floats, t: float, slack: float = 0.0) -> Functionals:
        """The outputs about one state. `slack` is that of the search for extremes."""
        found = (self.outputs if t else self._first).at(u, t, slack)
        if not t and not self._starts_steady:  # a step at t = 0 draws an unbounded heat rate
            change = (self.system.fixed.imposed(u, 0.0) - u)[: self.system.space.mesh.vertex_count]
            stepped = np.flatnonzero(abs(change) > 1e-9 * self.range)
            found.unbounded[self.outputs.is_heat] |= self.outputs.heat.weights.touching(stepped)
        return found

    def answer(self, order: int, run: Run, functionals: list[Functionals]) -> tuple[Answer, Scales]:
        """A run's values, as yet without bars, and what those will be judged against."""
        timeline, values = self.timeline, self.values(run, functionals)
        times, checked = timeline.reports, timeline.checked
        exchanged = max(run.exchanged, float(abs(run.energies).max()))
        gross = max(exchanged / times[-1], *(kept.gross for kept in run.reports))
        quiet = quiet_heat(
            self._slopes or self.system.constant_operators[0], np.append(run.lowest, run.highest)
        )
        rows = zip(values[checked], run.reports, np.array(times)[checked], strict=True)
        unbalanced = max(imbalance(self.outputs, v, kept.stored, gross) for v, kept, t in rows if t)
        over_run = imbalance(self.outputs, run.energies, run.energies[-1], gross * times[-1])
        states = OnDemand(Replay(timeline, run), range(len(times)))
        answer = Answer(
            self.outputs, order, times, states, functionals, values, unbalanced * (gross > quiet)
        )
        answer.energies = Energies(run.energies, None, over_run * (gross > quiet))
        answer.steps = run.steps or None
        answer.passed = [*(kept.u for kept in run.reports), run.lowest, run.highest]
        if len(self._unchecked):
            sampled = self._unchecked[:: len(self._unchecked) // _MOST_SAMPLED + 1]
            answer.functionals = [*functionals, self.typical(run.reports[-1].u, sampled, order)]
            answer.owners = np.full(len(times), len(checked))
            answer.owners[checked] = np.arange(len(checked))
        answer.warnings += self.warnings(answer)
        return answer, scales(answer, self.stated, gross, quiet)

    def warnings(self, answer: Answer) -> Iterator[FemheatWarning]:
        """Of values that have no bound or no bar."""
        if not answer.times[0] and answer.unbounded[0].any():
            yield FemheatWarning(
                "a fixed temperature steps at t = 0, so its heat rate is unbounded then.",
                code="step-at-start",
            )
        if self.timeline.changes.unresolved:
            path, seconds = self.timeline.changes.unresolved
            yield (
                FemheatWarning(
                    f"{path} has a pulse of about {seconds:.2g} s, which is too short for the "
                    "peaks between the reported times to be followed. They may be far off, and "
                    "have no bars. Add the pulse's end to transient.times for them.",
                    code="short-pulse",
                )
            )

    def course(self, answer: Answer, run: Run, others: Sequence[Run] = ()) -> Course:
        """`others` are the runs that check this one. Each is compared with the one before it."""
        changes, opening = self.timeline.changes, None

        def read(times: Floats) -> tuple[Floats, Floats]:
            values = np.array([one.trace.at(times) for one in (run, *others)])
            return values[0], abs(np.diff(values, axis=0)).sum(axis=0)

        if not self.problem.is_cyclic:
            values, functionals = self.opening(initial_state(self.system, answer.order))
            opening = np.where(functionals.unbounded, np.nan, values)
        ends = run.trace.ends
        seeds = ends[:-1] + np.outer(_IN_EACH_STEP, np.diff(ends))
        return followed(answer, changes, read, seeds.ravel(), opening)


def values_of(run: Run, functionals: list[Functionals]) -> Floats:
    """A row of values for each checked time."""
    return np.array(
        [f.values(kept.u, kept.heat) for f, kept in zip(functionals, run.reports, strict=True)]
    )
