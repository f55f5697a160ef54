"""The search for each value's lowest and highest over time. Arrays are (times, values)."""

from collections.abc import Callable

import numpy as np

from femheat.arrays import Floats
from femheat.solver.answer import Answer
from femheat.solver.functionals.extremes import SIGNS, SLACK

JUST_AFTER = 1e-10  # of the time of a jump
_ROUNDS, _MOST_SPLIT = 8, 1500  # of the search, and intervals that are split in each
_WARY_ROUNDS = 2  # the first ones, whose times are too far apart to show which way a value bends

# From times to the values there, and to how far other runs are from those.
Sampler = Callable[[Floats], tuple[Floats, Floats]]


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


def refined_at_peaks(
    answer: Answer,
    sample: Sampler,
    times: Floats,
    values: Floats,
    differences: Floats,
    instants: Floats,
) -> tuple[Floats, Floats, Floats]:
    """With more times, wherever a value may pass its highest or lowest so far.

    The intervals beside the `instants`, which follow the jumps, are left as they are.
    """
    is_heat, tolerance = answer.outputs.is_heat, answer.system.problem.model.solve.tolerance
    reported = np.where(answer.unbounded, 0, answer.values)
    sizes = np.where(is_heat, abs(reported[:, is_heat]).max(), 1.0)
    sizes[answer.outputs.is_temperature] = np.ptp(reported[:, answer.outputs.is_temperature])
    for done in range(_ROUNDS):
        errors = np.maximum(differences[:-1], differences[1:])
        slack = SLACK * tolerance * sizes + errors / 10 + 1e-12
        above = _highest_if_bent if done < _WARY_ROUNDS else highest_between
        room = [above(times, sign * values) - np.fmax.reduce(sign * values) for sign in SIGNS]
        urgency = np.nan_to_num(np.maximum(*room) / slack).max(axis=1)
        urgency[np.diff(times) < 10 * JUST_AFTER * times[1:]] = 0
        urgency[np.isin(times[1:], instants) | np.isin(times[:-1], instants)] = 0
        chosen = np.argsort(-urgency)[: min(_MOST_SPLIT, int((urgency > 1).sum()))]
        if not len(chosen):
            continue
        added = (times[chosen] + np.outer([0.25, 0.5, 0.75], np.diff(times)[chosen])).ravel()
        order = np.argsort(np.append(times, added))
        more = added, *sample(added)
        times, values, differences = (
            np.concatenate(pair)[order]
            for pair in zip((times, values, differences), more, strict=True)
        )
    return times, values, differences
