"""What a temperature may do just after a jump in a load, before any mesh can follow it.

Arrays are (times, values), and `after` gives the rows of the instants that follow the jumps.
"""

from collections.abc import Callable

import numpy as np

from femheat.arrays import Flags, Floats, Integers

_PARTS = 0.5 ** np.arange(1, 13)  # of the wait for the next time
_OVERSHOOT_SAFETY = 1.5


def humps(
    read: Callable[[Floats], tuple[Floats, Floats]],
    times: Floats,
    values: Floats,
    after: Integers,
    gap_safety: float,
) -> Floats:
    """As (jumps, values): how far each may go on as it was going, until the jump is felt there."""
    found = np.zeros((len(after), values.shape[1]))
    is_inner = (after > 1) & (after < len(times) - 1)
    if is_inner.any():
        rows = after[is_inner]
        slopes = (values[rows - 1] - values[rows - 2]) / np.diff(times)[rows - 2, None]
        for ages in np.outer(_PARTS, np.diff(times)[rows]):
            later, gaps = read(times[rows] + ages)
            onwards = abs(slopes) * ages[:, None]  # until twice that age
            gone = np.sign(slopes) * (later - values[rows]) + gap_safety * gaps
            found[is_inner] = np.fmax(found[is_inner], onwards + np.minimum(gone, onwards))
    return found


def overshoots(values: Floats, is_young: Flags, after: Integers) -> Floats:
    """How far each goes and comes back while it is young.

    A fixed temperature that jumps sets its whole cell swinging, and two orders may swing alike.
    """
    found = np.zeros(values.shape)
    for start, end in zip(after, [*after[1:], len(values)], strict=True):
        rows = slice(start, start + int(is_young[start:end].sum()) + 1)
        changes = np.diff(np.nan_to_num(values[start : min(rows.stop, end)]), axis=0)
        returned = (abs(changes).sum(axis=0) - abs(changes.sum(axis=0))) / 2
        found[start + 1 : rows.stop - 1] = _OVERSHOOT_SAFETY * returned
    return found
