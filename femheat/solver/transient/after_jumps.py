"""What a temperature may do just after a jump in a load, before any mesh can follow it.

Arrays are (times, values), and `after` gives the rows of the instants that follow the jumps.
"""

import numpy as np

from femheat import safety_factors
from femheat.arrays import Flags, Floats, Integers
from femheat.solver.transient.peak_search import Sampler

_PARTS = 0.5 ** np.arange(1, 13)  # of the wait for the next time


def lags(sample: Sampler, times: Floats, values: Floats, after: Integers) -> Floats:
    """As (jumps, values): how far each may go on as it was going, until the jump is felt there."""
    found = np.zeros((len(after), values.shape[1]))
    is_inner = (after > 1) & (after < len(times) - 1)
    if is_inner.any():
        rows = after[is_inner]
        rates = (values[rows - 1] - values[rows - 2]) / np.diff(times)[rows - 2, None]
        for ages in np.outer(_PARTS, np.diff(times)[rows]):
            later, differences = sample(times[rows] + ages)
            onwards = abs(rates) * ages[:, None]  # until twice that age
            gone = (
                np.sign(rates) * (later - values[rows])
                + safety_factors.UNCHECKED_DIFFERENCE * differences
            )
            found[is_inner] = np.fmax(found[is_inner], onwards + np.minimum(gone, onwards))
    return found


def overshoots(values: Floats, is_unresolved: Flags, after: Integers) -> Floats:
    """How far each goes and comes back before the mesh can follow it.

    A fixed temperature that jumps sets its whole cell swinging, and two orders may swing alike.
    """
    found = np.zeros(values.shape)
    for start, end in zip(after, [*after[1:], len(values)], strict=True):
        rows = slice(start, start + int(is_unresolved[start:end].sum()) + 1)
        changes = np.diff(np.nan_to_num(values[start : min(rows.stop, end)]), axis=0)
        returned = (abs(changes).sum(axis=0) - abs(changes.sum(axis=0))) / 2
        found[start + 1 : rows.stop - 1] = safety_factors.TRANSIENT_ORDER_DIFFERENCE * returned
    return found
