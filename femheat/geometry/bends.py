"""Curved sides. Each is its chord plus a polynomial that follows the curve to round-off."""

import numpy as np
from numpy.polynomial import chebyshev

from femheat.arrays import Floats

TERMS = 15
_COUNT = 2 * TERMS + 1
# Where, from 0 to 1 along its own parameter, a curve is to be sampled for `fit_bends`.
SAMPLES: Floats = (1 - np.cos(np.pi * np.arange(_COUNT) / (_COUNT - 1))) / 2
_DERIVATIVE = np.vstack([chebyshev.chebder(np.eye(TERMS)), np.zeros(TERMS)])


def bend_shapes(t: Floats) -> tuple[Floats, Floats]:
    """The polynomials that vanish at both ends, and their slopes, along a new last axis."""
    plain = chebyshev.chebvander(2 * t - 1, TERMS - 1)
    arch = (t * (1 - t))[..., None]
    return arch * plain, (1 - 2 * t)[..., None] * plain + 2 * arch * (plain @ _DERIVATIVE)


_AT_SAMPLES = bend_shapes(SAMPLES)[0]
_FIT = np.linalg.pinv(_AT_SAMPLES)


def fit_bends(samples: Floats) -> tuple[Floats, Floats]:
    """Coefficients (curves, TERMS, 2) for samples (curves, SAMPLES, 2), and each misfit."""
    first, last = samples[:, :1], samples[:, -1:]
    offsets = samples - first - SAMPLES[:, None] * (last - first)
    coefficients = _FIT @ offsets
    return coefficients, np.abs(_AT_SAMPLES @ coefficients - offsets).max(axis=(1, 2))


def reversed_bends(coefficients: Floats) -> Floats:
    """The same curves, run from their other end."""
    return coefficients * ((-1.0) ** np.arange(TERMS))[:, None]
