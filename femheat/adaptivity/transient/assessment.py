"""A transient on one mesh: its values, and bars that cover space and time.

An integrator makes three runs:

    lower     in order p;
    higher    in order p + 2, and alike in time, so their difference shows the error of the mesh;
    a third   that differs from one of them in time alone, which shows that error.

The bar of each value at each report time is the sum of a `Budget`:

    space, quadrature    `space_error.py`: the orders' difference, and a dual-weighted estimate of
                         what both miss, which also tells which cells to halve;
    time, iteration      the integrator's `time_error`: `by_modes.py`, `by_radau.py`, `by_bdf.py`;
    shape, round-off     floors from the sizes of the numbers (`Scales`).

The indicators are dear. Of many report times, only some are "checked", which is to have their own.

If the part in time is what misses the tolerance, the integrator is tightened for another round.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from femheat import safety_factors
from femheat.adaptivity.assessment import Assessment
from femheat.adaptivity.estimate.estimator import Estimator
from femheat.adaptivity.singularities.corners import Corner
from femheat.adaptivity.transient import space_error
from femheat.adaptivity.transient.by_bdf import ByBDF
from femheat.adaptivity.transient.by_modes import ByModes
from femheat.adaptivity.transient.by_radau import ByRadau
from femheat.adaptivity.transient.integrator import Integrator, Runs
from femheat.arrays import Floats
from femheat.budget import Budget
from femheat.fem.dofs import CELLS
from femheat.fem.mesh.mesh import Mesh
from femheat.linalg.condensation import Singular
from femheat.model.settings import Fixed
from femheat.physics.one_way import uniform_axis
from femheat.physics.problem import Problem
from femheat.solver.answer import EPSILON, Answer, Energies, Scales
from femheat.solver.modal.signals import Unsuited
from femheat.solver.progress import Progress
from femheat.solver.surplus import EXTRA_ORDERS
from femheat.solver.transient.discretisation import Discretisation
from femheat.solver.transient.history import Comparison, history_of
from femheat.solver.transient.timeline import Timeline

_TIME_SHARE = 0.4  # of the tolerance: what the error in time may take
_LEAST_GAIN = 0.8  # from one mesh to the next
_NOISY = 0.1  # of the tolerance: an error of the modes that may be why a finer mesh has not helped


def _by_steps(problem: Problem, timeline: Timeline) -> Integrator:
    return ByBDF(problem, timeline) if problem.has_fronts else ByRadau(problem, timeline)


def solve_fixed(
    problem: Problem, timeline: Timeline, mesh: Mesh, fixed: Fixed, progress: Progress
) -> Answer:
    """One run with no estimate: by modes, unless steps are stated or needed."""
    discretisation = Discretisation(problem, timeline, problem.space(mesh, fixed.order), progress)
    run = None
    if problem.has_modes and not fixed.steps:
        with suppress(Unsuited, Singular):
            run, rows = ByModes(problem, timeline).single_run(discretisation, fixed)
    if run is None:
        run, rows = _by_steps(problem, timeline).single_run(discretisation, fixed)
    answer = run.answer(run.checks(rows))[0]
    return replace(answer, history=partial(history_of, answer, Comparison(run)))


class Transient:
    """Assesses one mesh after another: by modes for as long as they serve, and else by steps."""

    def __init__(
        self, problem: Problem, timeline: Timeline, corners: list[Corner], progress: Progress
    ) -> None:
        self._problem, self._timeline, self._corners = problem, timeline, corners
        self._progress, self._range, self._last_excess = progress, 0.0, math.inf
        self._steps = _by_steps(problem, timeline)
        self._modes: Integrator | None = None
        if problem.has_modes:
            with suppress(Unsuited):
                self._modes = ByModes(problem, timeline)

    def __call__(self, mesh: Mesh, order: int) -> Assessment:
        if self._modes:
            with suppress(Unsuited, Singular):
                found = self._assess(self._modes, mesh, order).completed()
                if self._is_served_by_modes(found):
                    return found
            self._modes = None
        found = self._assess(self._steps, mesh, order)
        # A third run of steps is the dearest, and is wasted on a mesh that is about to be refined.
        return found.completed() if found.answer.excess <= 1 else found

    def _is_served_by_modes(self, found: Assessment) -> bool:
        """Not if the tolerance is missed through their round-off, which steps can refine away."""
        answer, last = found.answer, self._last_excess
        if found.again or answer.excess <= 1:
            return True
        self._last_excess, others = answer.excess, _excess_besides_mesh(answer)
        has_gained = answer.excess <= _LEAST_GAIN * last
        return others <= (_TIME_SHARE if has_gained else _NOISY)

    def _assess(self, integrator: Integrator, mesh: Mesh, order: int) -> Assessment:
        """With the error of the mesh. The assessment's `finish` adds the error in time."""
        space = self._problem.space(mesh, order + EXTRA_ORDERS, uniform_axis(self._problem))
        discretisation = Discretisation(self._problem, self._timeline, space, self._progress)
        discretisation.range = max(discretisation.range, self._range)
        runs = integrator.both_orders(discretisation, order)
        answer, scale = runs.higher.answer(runs.checks)
        self._range = discretisation.range

        estimator = Estimator(discretisation.system, self._corners)
        indicators = integrator.indicators(estimator, runs, scale)
        found = space_error.estimate(runs, answer, scale, indicators, integrator.order_safety)
        in_space = Assessment(
            answer.with_bars(found.budget, scale),
            found.indicators,
            estimator.exponents,
            scale.temperature,
            owners=found.owners,
        )
        finish = partial(_with_time_error, integrator, runs, in_space, answer, scale, found.budget)
        return replace(in_space, finish=finish)


def _with_time_error(
    integrator: Integrator,
    runs: Runs,
    assessment: Assessment,
    answer: Answer,
    scale: Scales,
    in_space: Budget,
) -> Assessment:
    """`answer` is the higher run's, without bars."""
    reported, coarser = integrator.both_in_time(runs)
    if reported is not runs.higher:
        answer, scale = reported.answer(runs.checks)
    in_time = integrator.time_error(runs, reported, coarser, answer, scale)
    budget = in_space.plus(in_time)
    further = integrator.further_error(reported, coarser, answer.with_bars(budget, scale))
    answer = answer.with_bars(budget.plus(further), scale)
    differences = Budget(
        space=abs(runs.higher.energies - runs.lower.energies),
        time=abs(reported.energies - coarser.energies),
    )
    comparison = Comparison(reported, (runs.lower, runs.higher), coarser)
    answer = replace(answer, energies=_energies_with_bars(answer, scale, differences))
    answer = replace(answer, history=partial(history_of, answer, comparison))

    of_steps = in_time.total + further.total - further.of_mesh
    reduction = float((of_steps / answer.allowed)[~answer.unbounded].max()) / _TIME_SHARE
    again = answer.excess > 1 and reduction > 1 and integrator.tighten(reduction, runs)
    return replace(assessment, answer=answer, again=again)


def _excess_besides_mesh(answer: Answer) -> float:
    """The largest part of the tolerance that goes to the error in time and to round-off."""
    assert answer.budget is not None
    others = answer.budget.total - answer.budget.of_mesh
    return float((others / answer.allowed)[~answer.unbounded].max())


def _energies_with_bars(answer: Answer, scale: Scales, differences: Budget) -> Energies:
    """From the `differences` between the runs. They are no surer than the worst heat rate."""
    assert answer.energies is not None and answer.budget is not None
    outputs, system, later = answer.outputs, answer.system, np.array(answer.times) > 0
    is_unbounded = np.append(answer.unbounded[later][:, outputs.is_heat].any(axis=0), False)
    values = np.where(is_unbounded, np.nan, answer.energies.values)

    def guarded(part: Floats) -> Floats:
        worst = float((part * ~is_unbounded).max())
        return safety_factors.UNCHECKED_DIFFERENCE * (
            part + safety_factors.CHANCE_AGREEMENT * worst
        )

    counts = np.outer(later, outputs.is_heat) & ~answer.unbounded
    worst = np.unravel_index(np.argmax(answer.budget.total * counts), counts.shape)
    like_rates = answer.budget.at(worst).times(np.nanmax(abs(values)) / (scale.heat + 1e-300))
    content = system.dofs.block(CELLS, system.content(answer.states[-1]))
    noise = 500 * EPSILON * abs(content[:, : system.space.element.corners]).sum()
    noise += scale.floors.total[outputs.is_heat].max() * answer.times[-1]
    budget = differences.mapped(guarded).plus(like_rates).plus(Budget(round_off=noise))
    can_change = np.where(is_unbounded, np.nan, np.append(outputs.heat.can_flow, True))
    return Energies(values, budget.times(can_change), answer.energies.imbalance)
