"""Solutions of u'' = p² u − s on 0 ≤ x ≤ 1 that neither overflow nor cancel, for Re p > 0."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# Real or complex.
Numbers = NDArray[Any]


def ramp(p: Numbers, x: Numbers) -> Numbers:
    """sinh(p x)/sinh(p): no source, 0 at x = 0 and 1 at x = 1."""
    return np.asarray(np.exp(p * (x - 1)) * np.expm1(-2 * p * x) / np.expm1(-2 * p))


def bulge(p: Numbers, x: Numbers) -> Numbers:
    """(1 − cosh(p (x − ½))/cosh(p/2))/p²: a unit source, and 0 at both ends."""
    return np.asarray(np.expm1(-p * x) * np.expm1(p * (x - 1)) / (p**2 * (1 + np.exp(-p))))


def cosech(p: Numbers) -> Numbers:
    """1/sinh(p)."""
    return np.asarray(-2 * np.exp(-p) / np.expm1(-2 * p))
