"""One transient on one mesh: the equations and the outputs that all of its runs share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from femheat.arrays import Floats
from femheat.fem.quadrature import gauss
from femheat.fem.space import Space
from femheat.physics.problem import Problem
from femheat.physics.system import System
from femheat.solver.answer import EPSILON, gross_heat
from femheat.solver.functionals.extremes import search_slack
from femheat.solver.functionals.liquid import liquid_fractions
from femheat.solver.functionals.outputs import Functionals, Outputs
from femheat.solver.progress import Progress
from femheat.solver.transient.changes import ASIDE
from femheat.solver.transient.state import State
from femheat.solver.transient.timeline import Timeline


@dataclass(frozen=True)
class Snapshot:
    """What the outputs need of a run at one time."""

    u: Floats
    direct: Floats  # the values that u alone does not give: `HeatRates.of`, then liquid fractions
    stored: float  # the watts that go into the body's content
    gross: float  # the watts that pass through it


class Discretisation:
    """The semi-discrete equations (the method of lines), on a space of the highest order in use."""

    def __init__(
        self, problem: Problem, timeline: Timeline, space: Space, progress: Progress
    ) -> None:
        self.problem, self.timeline, self._progress = problem, timeline, progress
        self.times = np.array(timeline.reports)
        self.system = System(problem, space)
        self.outputs = Outputs(self.system)
        self.stated = problem.coefficients.stated_temperatures(timeline.samples)
        # The kelvin between the lowest and the highest temperature. Each run widens it.
        self.range = self.stated[1] - self.stated[0] if self.stated else 0.0
        self._starts_steady = "transient.initial" not in problem.fields

    @property
    def noise(self) -> float:
        """The round-off in a temperature."""
        return 100 * EPSILON * (self.problem.reference + self.range)

    @cached_property
    def higher_system(self) -> System:
        """That of the higher order's run. It has a denser quadrature, if that may matter."""
        if not self.problem.needs_quadrature_check:
            return self.system
        space, points = self.system.space, self.system.points + 1
        rules = [gauss(points)] * space.dim
        return System(self.problem, space, rules, gauss(points + 2), extra_nodes=1)

    def progress_of_run(self, order: int) -> Callable[[float], None]:
        """Announce a run. The function that is returned takes the part of it that is done."""
        activity = f"solving in time with {self.system.space.unknowns(order):,} unknowns"
        self._progress(activity, 0.0)
        return partial(self._progress, activity)

    @cached_property
    def _initial_outputs(self) -> Outputs:
        """A stated initial state does not satisfy the equations, so its gradient gives its heat."""
        return self.outputs if self._starts_steady else Outputs(self.system, by_gradient=True)

    def snapshot(self, system: System, state: State, t: float) -> Snapshot:
        """Of a state that was found with a system on this space."""
        storage = 0 * state.residual if state.storage is None else state.storage
        heat = (self.outputs if t else self._initial_outputs).heat.of(state.residual, storage)
        direct = np.append(heat, liquid_fractions(system, state.u, state.density))
        gross = max(gross_heat(system, state.residual), gross_heat(system, storage))
        return Snapshot(state.u, direct, float(system.in_body(storage)), gross)

    def initial_values(self, system: System, start: State) -> Floats:
        """The values at t = 0, with NaN for any that is unbounded."""
        functionals = self.functionals(start.u, 0.0)
        values = functionals.values(start.u, self.snapshot(system, start, 0.0).direct)
        return np.where(functionals.unbounded, np.nan, values)

    def functionals(self, u: Floats, t: float) -> Functionals:
        """The outputs, linearised about the field at a report time, before any jump then."""
        outputs = self.outputs if t else self._initial_outputs
        found = outputs.at(u, t * (1 - ASIDE), search_slack(self.problem.model))
        if not t and not self._starts_steady:  # a step at t = 0 draws an unbounded heat rate
            change = (self.system.fixed.imposed(u, 0.0) - u)[: self.system.space.mesh.vertex_count]
            stepped = np.flatnonzero(abs(change) > 1e-9 * self.range)
            found.unbounded[self.outputs.is_heat] |= self.outputs.heat.weights.touching(stepped)
        return found

    def typical_functionals(self, u: Floats, times: Floats, order: int) -> Functionals:
        """Those for any unchecked time: at the one of some times when most are unbounded."""
        t = max(times[::-1].tolist(), key=lambda t: len(self.system.fixed.jumps(t)))
        return self.outputs.at(self.system.imposed(u, t, order), t)
