"""Sum a series of decaying exponentials from its Laplace transform.

The terms are the residues at poles on the negative real axis. The midpoint rule on a parabola
around that axis adds them all, as fast at early times as at late ones.
"""

from collections.abc import Callable

import numpy as np

from femheat.analytic._estimate import Estimate
from femheat.analytic._hyperbolic import Numbers
from femheat.arrays import Floats


def invert(transform: Callable[[Numbers], Numbers], time: Floats) -> Estimate:
    """The function at positive times. `transform` gets s with one more axis, which is last."""
    fine, coarse = (_terms(transform, time, count) for count in (18, 15))
    value = fine.sum(-1).real
    return Estimate(value, abs(value - coarse.sum(-1).real) + 2e-14 * abs(fine).sum(-1))


def _terms(transform: Callable[[Numbers], Numbers], time: Floats, count: int) -> Numbers:
    """This step and size balance the rule's error with the cut-off, at exp(−2π count/3)."""
    step, size = 3 / count, np.pi * count / 12
    root = 1 + 1j * step * (np.arange(count) + 0.5)
    weights = 2 * step * size / np.pi * root * np.exp(size * root**2)
    return np.asarray(weights * transform(size * root**2 / time[..., None]) / time[..., None])
