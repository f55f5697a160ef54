"""Times that are close enough to show the whole course of a run of modes."""

import math

import numpy as np

from femheat.arrays import Floats
from femheat.solver.modal.signals import Signals
from femheat.solver.transient.changes import Changes

_EVEN = 200  # over the whole run, at the least
_GROWTH = 1.4  # of the time since a change, from one to the next
_YOUNGEST = 1 / 200  # of the least age that the mesh was made for
_MOST_GRADED = 3000  # times after all changes together
_NARROW = 1e-7  # of the time: a piece so short only closes in on a formula's kink


def course_times(signals: Signals, changes: Changes) -> Floats:
    """Some in each piece of the signals, and more soon after each change."""
    starts, lengths, end = signals.knots[:-1], signals.lengths, signals.knots[-1]
    # A table's piece is straight. A formula's may be a tenth of a wave.
    least = 2 if len(signals.powers) <= 2 else 4
    is_wide = lengths > _NARROW * starts
    counts = np.maximum(np.ceil(_EVEN * lengths / end).astype(int), least) * is_wide
    pieces = np.repeat(np.arange(len(counts)), counts)
    numbers = 1 + np.arange(len(pieces)) - (np.cumsum(counts) - counts)[pieces]
    even = starts[pieces] + lengths[pieces] * numbers / counts[pieces]

    graded = [even, changes.times]
    for since in (changes.times, changes.sudden):
        waits, youngest = np.diff(since, append=end), _YOUNGEST * changes.resolved
        needed = math.ceil(math.log(max(waits.max() / youngest, 2)) / math.log(_GROWTH))
        ages = np.geomspace(youngest, waits.max(), min(needed, _MOST_GRADED // len(since)), False)
        graded.append((since[:, None] + ages)[ages < waits[:, None]])
    return np.concatenate(graded)
