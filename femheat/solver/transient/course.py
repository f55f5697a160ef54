"""A transient's values between its reported times, and the lowest and highest of each.

The tolerance is met at the reported times. In between, the runs are compared as they are, so the
bars there may be wider, above all just after a sudden change.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from femheat.arrays import Flags, Floats
from femheat.solver.answer import Answer
from femheat.solver.functionals.extremes import SIGNS
from femheat.solver.transient import after_jumps
from femheat.solver.transient.changes import Changes

GAP_SAFETY = 3.0  # on the differences between runs, which nothing has refined at these times
_YOUNG = 1 / 8  # of the least age that the mesh was made for
_ROUNDS, _MOST_SPLIT = 8, 1500  # of the search for peaks, and intervals that are split in each
_WARY_ROUNDS = 2  # the first ones, whose times are too far apart to show which way a value bends
_SLACK = 0.02  # of the tolerance: the room above a peak that is put in its bar, and not searched
_JUST_AFTER, _SAME = 1e-10, 1e-11  # of the time

# From times to the values there, and to how far other runs are from those: each (times, values).
Reader = Callable[[Floats], tuple[Floats, Floats]]


class Peaks(NamedTuple):
    """Each as (2, values): for the lowest, then for the highest."""

    values: Floats  # NaN if there is no bound
    errors: Floats | None
    times: Floats


@dataclass(frozen=True)
class Course:
    """From t = 0, at times so close that straight lines follow it. Arrays are (times, values)."""

    times: Floats
    values: Floats
    errors: Floats | None
    is_young: Flags  # (times,): so soon after a jump that the mesh was not made for it
    limits: Floats  # (2, values): what each is known to stay between
    endless: Floats  # (2, values): when each is first without a bound below or above, or NaN
    least_errors: Floats  # of a peak at each time

    def peaks(self) -> Peaks:
        """Each is the value that is surely furthest out. Its bar covers any that may be further."""
        found, columns = [], np.arange(self.values.shape[1])
        errors = np.zeros(self.values.shape) if self.errors is None else self.errors
        for sign, limit in zip(SIGNS, self.limits, strict=True):
            heights = np.minimum(sign * np.nan_to_num(self.values, nan=-sign * 1e300), sign * limit)
            # The earliest of those that only round-off tells apart.
            sure = heights - errors
            rows = (sure >= sure.max(axis=0) - 1e-12 * abs(sure.max(axis=0))).argmax(axis=0)
            peak, highest = heights[rows, columns], self.highest_between(sign).max(axis=0)
            error = np.maximum(np.minimum(highest, sign * limit) - peak, errors[rows, columns])
            error = np.maximum(error, self.least_errors[rows, columns])
            found.append([sign * peak, error, self.times[rows]])
        values, bars, times = np.swapaxes(found, 0, 1)
        is_endless = np.isfinite(self.endless)
        values, bars = np.where(is_endless, np.nan, [values, bars])
        times = np.where(is_endless, self.endless, times)
        return Peaks(values, None if self.errors is None else bars, times)

    def highest_between(self, sign: float) -> Floats:
        """The most that each value, times a sign, may be from each time to the next."""
        errors = 0.0 if self.errors is None else self.errors
        return highest_between(self.times, sign * self.values, errors)


def highest_between(times: Floats, heights: Floats, errors: Floats | float = 0.0) -> Floats:
    """For each interval. A hump stays below the lines that continue the intervals beside it."""
    lengths = np.diff(times)[:, None]
    slopes = np.diff(heights, axis=0) / lengths
    bends = np.pad(-np.diff(slopes, axis=0), ((1, 1), (0, 0)), constant_values=1e150)
    is_hump = (bends[:-1] > 0) & (bends[1:] > 0) & (len(lengths) > 1)
    before, after = (np.where(is_hump, side, 1.0) for side in (bends[:-1], bends[1:]))
    part = after / (before + after)  # of the interval, where the two lines meet
    apexes = heights[:-1] + lengths * (slopes * part + before * part)
    bulges = np.where(is_hump, apexes - np.fmax(heights[:-1], heights[1:]), 0.0).clip(0)
    return np.asarray(np.fmax((heights + errors)[:-1], (heights + errors)[1:]) + bulges)


def _highest_if_bent(times: Floats, heights: Floats) -> Floats:
    """The same, if each interval may bend either way as much as those beside it, as at a row."""
    lengths = np.diff(times)[:, None]
    bends = np.pad(abs(np.diff(np.diff(heights, axis=0) / lengths, axis=0)), ((1, 1), (0, 0)))
    return np.asarray(np.fmax(heights[:-1], heights[1:]) + lengths * (bends[:-1] + bends[1:]) / 4)


def followed(
    answer: Answer, changes: Changes, read: Reader, seeds: Floats, opening: Floats | None
) -> Course:
    """The course at the `seeds`, and ever more closely round each value's peaks.

    `opening` has the values at t = 0, with NaN for any without a bound. A cycle has none.
    """
    outputs, problem, end = answer.outputs, answer.system.problem, answer.times[-1]
    just_after = changes.sudden * (1 + _JUST_AFTER) + 1e-3 * _JUST_AFTER * changes.resolved
    times = np.unique(np.concatenate([seeds, answer.times, changes.sudden, just_after]))
    times = times[(times > 0) & (times <= end)]
    times = times[np.diff(times, append=np.inf) > _SAME * times]
    values, gaps = read(times)
    times = np.append(0, times)
    values = np.vstack([values[-1] if opening is None else opening, values])
    is_stated = "transient.initial" in problem.fields  # a steady start has the mesh's error
    gaps = np.vstack([gaps[-1] if opening is None else gaps[0] * (not is_stated), gaps])
    # No run follows the very instant after a jump, but only a stated temperature moves in it.
    after = np.searchsorted(times, changes.sudden * (1 + _JUST_AFTER / 2), side="right")
    is_free = ~outputs.is_heat & answer.functionals[-1].can_change
    for array in (values, gaps):
        array[np.ix_(after, is_free)] = array[np.ix_(after - 1, is_free)]
    instants = times[after]
    times, values, gaps = _closer_at_peaks(answer, read, times, values, gaps, instants)

    always = answer.unbounded[np.array(answer.times) > 0].any(axis=0)
    endless = _endless(answer, changes, times, values)
    endless[:, always], values[:, always] = 0.0, np.nan
    limits = np.outer(SIGNS, np.full(len(outputs.keys), np.inf))
    limits[:, ~outputs.is_heat] = np.array([[problem.bounds.low], [problem.bounds.high]])
    limits[:, outputs.is_fraction] = problem.reference + np.array([[0.0], [1.0]])
    ages = times - changes.sudden[np.searchsorted(changes.sudden, times * (1 - _SAME)) - 1]
    is_young = (ages > 0) & (ages < _YOUNG * changes.resolved)
    errors = None if changes.unresolved else _errors(answer, gaps, is_young)
    if errors is not None:
        after = np.searchsorted(times, instants)
        errors[np.ix_(after, is_free)] = errors[np.ix_(after - 1, is_free)]
        errors[after] += is_free * after_jumps.humps(read, times, values, after, GAP_SAFETY)
        if problem.dirichlet:
            is_linear = is_free & (np.arange(len(is_free)) < outputs.first_extreme)
            errors += is_linear * after_jumps.overshoots(values, is_young, after)
    least = _least_errors(answer, changes, times) * (is_free | outputs.is_heat)
    return Course(times, values, errors, is_young, limits - problem.reference, endless, least)


def _least_errors(answer: Answer, changes: Changes, times: Floats) -> Floats:
    """What the tolerance allows, at the times round a jump or a corner of a load, and else 0.

    A point feels a change after a lag that may be too short for the mesh, in either order.
    """
    if answer.allowed is None:
        return np.zeros((len(times), len(answer.outputs.keys)))
    turns, young = np.union1d(changes.times, changes.sudden), _YOUNG * changes.resolved
    is_near = np.searchsorted(turns, times + young) > np.searchsorted(turns, times - young)
    allowed = np.nan_to_num(answer.allowed[-1], posinf=0.0) * (answer.errors is not None)
    allowed[answer.outputs.is_heat] *= answer.outputs.heat.can_flow
    return np.outer(is_near, allowed)


def _errors(answer: Answer, gaps: Floats, is_young: Flags) -> Floats | None:
    if answer.errors is None:
        return None
    gaps = GAP_SAFETY * np.nan_to_num(gaps)
    errors = _widest_nearby(gaps * ~is_young[:, None])
    # Any two orders overshoot alike at a sudden change, and differ only as that dies away.
    errors[is_young] = gaps[is_young].max(axis=0, initial=0.0)
    errors[0] = gaps[0]
    return np.asarray(errors + np.median(np.where(answer.unbounded, 0, answer.errors), axis=0))


def _closer_at_peaks(
    answer: Answer, read: Reader, times: Floats, values: Floats, gaps: Floats, instants: Floats
) -> tuple[Floats, Floats, Floats]:
    """With more times, wherever a value may pass its highest or lowest so far."""
    is_heat, tolerance = answer.outputs.is_heat, answer.system.problem.model.solve.tolerance
    reported = np.where(answer.unbounded, 0, answer.values)
    sizes = np.where(is_heat, abs(reported[:, is_heat]).max(), 1.0)
    sizes[answer.outputs.is_temperature] = np.ptp(reported[:, answer.outputs.is_temperature])
    for done in range(_ROUNDS):
        slack = _SLACK * tolerance * sizes + 0.1 * np.maximum(gaps[:-1], gaps[1:]) + 1e-12
        above = _highest_if_bent if done < _WARY_ROUNDS else highest_between
        room = [above(times, sign * values) - np.fmax.reduce(sign * values) for sign in SIGNS]
        urgency = np.nan_to_num(np.maximum(*room) / slack).max(axis=1)
        urgency[np.diff(times) < 10 * _JUST_AFTER * times[1:]] = 0
        urgency[np.isin(times[1:], instants) | np.isin(times[:-1], instants)] = 0
        chosen = np.argsort(-urgency)[: min(_MOST_SPLIT, int((urgency > 1).sum()))]
        if not len(chosen):
            continue
        added = (times[chosen] + np.outer([0.25, 0.5, 0.75], np.diff(times)[chosen])).ravel()
        order = np.argsort(np.append(times, added))
        more = added, *read(added)
        times, values, gaps = (
            np.concatenate(pair)[order] for pair in zip((times, values, gaps), more, strict=True)
        )
    return times, values, gaps


def _widest_nearby(gaps: Floats) -> Floats:
    """A difference passes through 0 as it changes sign, so those to either side count too."""
    padded = np.pad(gaps, ((2, 2), (0, 0)))
    return np.asarray(np.max([padded[start : start + len(gaps)] for start in range(5)], axis=0))


def _endless(answer: Answer, changes: Changes, times: Floats, values: Floats) -> Floats:
    """A fixed temperature that jumps draws a heat rate with no bound, for an instant."""
    outputs, problem, mesh = answer.outputs, answer.system.problem, answer.system.space.mesh
    found: list[tuple[Floats, Flags]] = [(np.zeros(1), np.isnan(values[0]) & outputs.is_heat)]
    for condition in problem.dirichlet:
        touching = np.zeros(len(outputs.keys), dtype=bool)
        vertices = mesh.facet_vertices(mesh.facets_on(condition.facets))
        touching[outputs.is_heat] = outputs.heat.weights.touching(vertices)
        found.append((changes.jumps.get(condition.value.path, np.zeros(0)), touching))
    endless = np.full((2, len(outputs.keys)), np.nan)
    for jumps, is_drawn in found:
        after = np.searchsorted(times, jumps * (1 + _JUST_AFTER / 2), side="right")
        leaps = values[after] - np.nan_to_num(values[after - 1])
        for side, sign in enumerate(SIGNS):
            when = np.where(is_drawn & (sign * leaps > 0), jumps[:, None], np.nan)
            endless[side] = np.fmin.reduce([endless[side], *when])
    return endless
