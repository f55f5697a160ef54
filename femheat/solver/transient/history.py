"""A transient's values between its report times, and the lowest and highest of each.

The tolerance is met at the report times. In between, the runs are compared as they are, so the
bars there may be wider, above all just after a jump in a load. Arrays are (times, values).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from femheat import safety_factors
from femheat.arrays import Flags, Floats
from femheat.budget import Budget
from femheat.solver.answer import Answer
from femheat.solver.functionals.extremes import SIGNS
from femheat.solver.transient import after_jumps
from femheat.solver.transient.changes import Changes
from femheat.solver.transient.peak_search import JUST_AFTER, highest_between, refined_at_peaks
from femheat.solver.transient.trajectory import Trajectory

_UNRESOLVED = 1 / 8  # of the shortest time that the mesh was made for
_SAME = 1e-11  # of the time


@dataclass(frozen=True)
class Comparison:
    """The reported run, and those that show its error. A fixed mesh has no others."""

    reported: Trajectory
    orders: Sequence[Trajectory] = ()  # the lower and the higher, alike in time
    coarser: Trajectory | None = None  # like the reported one, but coarser in time

    def read(self, times: Floats) -> tuple[Floats, Budget]:
        """The values, and the differences between the runs."""
        values = self.reported.at(times)
        if self.coarser is None:
            return values, Budget(0 * values)
        lower, higher = (values if run is self.reported else run.at(times) for run in self.orders)
        return values, Budget(space=abs(higher - lower), time=self.coarser.distance(values, times))

    def sample(self, times: Floats) -> tuple[Floats, Floats]:
        """The same, with the differences summed."""
        values, differences = self.read(times)
        return values, differences.total


class Peaks(NamedTuple):
    """Each as (2, values): for the lowest, then for the highest."""

    values: Floats  # NaN if there is no bound
    budget: Budget | None
    times: Floats


@dataclass(frozen=True)
class History:
    """From t = 0, at times so close that straight lines follow it."""

    times: Floats
    values: Floats
    errors: Floats | None
    is_unresolved: Flags  # (times,): so soon after a jump that the mesh was not made for it
    peaks: Peaks


def history_of(answer: Answer, comparison: Comparison) -> History:
    """At the reported run's own sample times, and ever more closely round each value's peaks."""
    outputs, changes = answer.outputs, comparison.reported.discretisation.timeline.changes
    times, values, differences = _first_samples(answer, comparison, changes)
    # No run follows the very instant after a jump, but only a stated temperature moves in it.
    after = np.searchsorted(times, changes.sudden * (1 + JUST_AFTER / 2), side="right")
    is_continuous = ~outputs.is_heat & answer.functionals[-1].can_change
    for array in (values, differences):
        array[np.ix_(after, is_continuous)] = array[np.ix_(after - 1, is_continuous)]
    instants = times[after]
    samples = times, values, differences
    times, values, differences = refined_at_peaks(answer, comparison.sample, *samples, instants)

    unbounded_at = _unbounded_at(answer, changes, times, values)
    is_always_unbounded = answer.unbounded[np.array(answer.times) > 0].any(axis=0)
    unbounded_at[:, is_always_unbounded], values[:, is_always_unbounded] = 0.0, np.nan
    ages = times - changes.sudden[np.searchsorted(changes.sudden, times * (1 - _SAME)) - 1]
    is_unresolved = (ages > 0) & (ages < _UNRESOLVED * changes.resolved)
    errors = None
    if answer.budget is not None and not changes.unresolved:
        errors = _of_differences(differences, is_unresolved) + _median(answer).total
        after = np.searchsorted(times, instants)
        errors[np.ix_(after, is_continuous)] = errors[np.ix_(after - 1, is_continuous)]
        errors[after] += is_continuous * after_jumps.lags(comparison.sample, times, values, after)
        if outputs.system.problem.dirichlet:
            is_linear = is_continuous & (np.arange(len(outputs.keys)) < outputs.first_extreme)
            errors += is_linear * after_jumps.overshoots(values, is_unresolved, after)

    least = _least_errors(answer, changes, times) * (is_continuous | outputs.is_heat)
    peaks, bars, when = _peaks(answer, times, values, errors, least)
    is_unbounded = np.isfinite(unbounded_at)
    peaks, bars = np.where(is_unbounded, np.nan, [peaks, bars])
    budget = None if errors is None else _shared_among_causes(answer, comparison, bars, when)
    found = Peaks(peaks, budget, np.where(is_unbounded, unbounded_at, when))
    return History(times, values, errors, is_unresolved, found)


def _first_samples(
    answer: Answer, comparison: Comparison, changes: Changes
) -> tuple[Floats, Floats, Floats]:
    """The times from 0, the values, and the differences between the runs."""
    run = comparison.reported
    just_after = changes.sudden * (1 + JUST_AFTER) + 1e-3 * JUST_AFTER * changes.resolved
    times = np.unique(np.concatenate([run.sample_times, answer.times, changes.sudden, just_after]))
    times = times[(times > 0) & (times <= answer.times[-1])]
    times = times[np.diff(times, append=np.inf) > _SAME * times]
    values, differences = comparison.sample(times)
    if (initial := run.initial_values) is None:  # a cycle starts as it ends
        initial, initial_differences = values[-1], differences[-1]
    else:  # a stated start is exact, and a steady one has the mesh's error
        is_stated = "transient.initial" in answer.system.problem.fields
        initial_differences = 0 * differences[0] if is_stated else differences[0]
    values = np.vstack([initial, values])
    return np.append(0, times), values, np.vstack([initial_differences, differences])


def _median(answer: Answer) -> Budget:
    """Each value's at the report times. It stands for what the differences do not show."""
    assert answer.budget is not None
    return answer.budget.mapped(lambda part: np.median(np.where(answer.unbounded, 0, part), axis=0))


def _of_differences(differences: Floats, is_unresolved: Flags) -> Floats:
    """A difference passes through 0 as it changes sign, so the two to either side count too."""
    differences = safety_factors.UNCHECKED_DIFFERENCE * np.nan_to_num(differences)
    padded = np.pad(differences * ~is_unresolved[:, None], ((2, 2), (0, 0)))
    errors: Floats = np.max([padded[start:][: len(differences)] for start in range(5)], axis=0)
    # Any two orders overshoot alike at a jump, and differ only as that dies away.
    errors[is_unresolved] = differences[is_unresolved].max(axis=0, initial=0.0)
    errors[0] = differences[0]
    return errors


def _least_errors(answer: Answer, changes: Changes, times: Floats) -> Floats:
    """Those of a peak: what the tolerance allows, at the times round a breakpoint, and else 0.

    A point feels a change after a lag that may be too short for the mesh, in either order.
    """
    if answer.allowed is None:
        return np.zeros((len(times), len(answer.outputs.keys)))
    breakpoints, reach = np.union1d(changes.times, changes.sudden), _UNRESOLVED * changes.resolved
    before, beyond = (np.searchsorted(breakpoints, times + side) for side in (-reach, reach))
    allowed = np.nan_to_num(answer.allowed[-1], posinf=0.0)
    allowed[answer.outputs.is_heat] *= answer.outputs.heat.can_flow
    return np.outer(beyond > before, allowed)


def _peaks(
    answer: Answer, times: Floats, values: Floats, errors: Floats | None, least_errors: Floats
) -> Floats:
    """As (3, 2, values): the peaks, their bars and their times.

    Each is the value that is surely furthest out. Its bar covers any that may be further.
    """
    outputs, problem = answer.outputs, answer.system.problem
    limits = np.outer(SIGNS, np.full(len(outputs.keys), np.inf))  # of the exact solution
    bounds = np.array([[problem.bounds.low], [problem.bounds.high]])
    limits[:, outputs.is_temperature] = bounds - problem.reference
    limits[:, outputs.is_fraction] = [[0.0], [1.0]]
    errors = np.zeros(values.shape) if errors is None else errors
    found, columns = [], np.arange(values.shape[1])
    for sign, limit in zip(SIGNS, limits, strict=True):
        heights = np.minimum(sign * np.nan_to_num(values, nan=-sign * 1e300), sign * limit)
        # The earliest of those that only round-off tells apart.
        sure = heights - errors
        rows = (sure >= sure.max(axis=0) - 1e-12 * abs(sure.max(axis=0))).argmax(axis=0)
        peak, own = heights[rows, columns], np.maximum(errors, least_errors)[rows, columns]
        most = np.minimum(highest_between(times, sign * values, errors).max(axis=0), sign * limit)
        found.append([sign * peak, np.maximum(most - peak, own), times[rows]])
    return np.swapaxes(found, 0, 1)


def _shared_among_causes(
    answer: Answer, comparison: Comparison, bars: Floats, times: Floats
) -> Budget:
    """The peaks' bars, in the proportions of the error at their times. All are (2, values)."""
    distinct, rows = np.unique(times.clip(1e-12 * answer.times[-1]), return_inverse=True)
    differences = comparison.read(distinct)[1].at((rows.reshape(times.shape), range(bars.shape[1])))
    causes = differences.mapped(np.nan_to_num).times(safety_factors.UNCHECKED_DIFFERENCE)
    causes = causes.plus(_median(answer)).plus(Budget(space=1e-100))
    return causes.times(bars / causes.total)


def _unbounded_at(answer: Answer, changes: Changes, times: Floats, values: Floats) -> Floats:
    """As (2, values): when each is first without a bound below or above, or NaN.

    A fixed temperature that jumps draws a heat rate with no bound, for an instant.
    """
    outputs, problem, mesh = answer.outputs, answer.system.problem, answer.system.space.mesh
    found: list[tuple[Floats, Flags]] = [(np.zeros(1), np.isnan(values[0]) & outputs.is_heat)]
    for condition in problem.dirichlet:
        touching = np.zeros(len(outputs.keys), dtype=bool)
        vertices = mesh.facet_vertices(mesh.facets_on(condition.facets))
        touching[outputs.is_heat] = outputs.heat.weights.touching(vertices)
        found.append((changes.jumps.get(condition.value.path, np.zeros(0)), touching))
    first = np.full((2, len(outputs.keys)), np.nan)
    for jumps, is_drawn in found:
        after = np.searchsorted(times, jumps * (1 + JUST_AFTER / 2), side="right")
        leaps = values[after] - np.nan_to_num(values[after - 1])
        for side, sign in enumerate(SIGNS):
            when = np.where(is_drawn & (sign * leaps > 0), jumps[:, None], np.nan)
            first[side] = np.fmin.reduce([first[side], *when])
    return first
