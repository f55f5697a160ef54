"""Curved sides. Each is its chord plus a polynomial that follows the curve to round-off."""

import numpy as np
from numpy.polynomial import chebyshev

from femheat.arrays import Floats

TERMS = 15
_COUNT = 2 * TERMS + 1
# Where, from 0 to 1 along its own parameter, a curve is to be sampled for `fit_curves`.
SAMPLES: Floats = (1 - np.cos(np.pi * np.arange(_COUNT) / (_COUNT - 1))) / 2
_DERIVATIVE = np.vstack([chebyshev.chebder(np.eye(TERMS)), np.zeros(TERMS)])


def _plain_terms(t: Floats) -> Floats:
    return chebyshev.chebvander(2 * t - 1, TERMS - 1)


def curve_offsets(curves: Floats, t: Floats) -> tuple[Floats, Floats]:
    """How far curves are from their chords, and the slopes: (sides, coordinates, cells, ...).

    `curves` is (cells, sides, TERMS, 2). `t` has a leading row for each cell, or one for all.
    """
    cells, sides = curves.shape[:2]
    # Summing the terms first leaves far fewer numbers to multiply by the arch.
    series = np.array([curves, _DERIVATIVE @ curves]).transpose(1, 0, 2, 4, 3)
    terms = _plain_terms(t.reshape(len(t), -1)).transpose(0, 2, 1)
    sums = (series.reshape(cells, -1, TERMS) @ terms).reshape(cells, 2, sides, 2, *t.shape[1:])
    values, slopes = np.moveaxis(sums, 0, 3)
    arch = t * (1 - t)
    return arch * values, (1 - 2 * t) * values + 2 * arch * slopes


_AT_SAMPLES = (SAMPLES * (1 - SAMPLES))[:, None] * _plain_terms(SAMPLES)
_FIT = np.linalg.pinv(_AT_SAMPLES)


def fit_curves(samples: Floats) -> tuple[Floats, Floats]:
    """Coefficients (curves, TERMS, 2) for samples (curves, SAMPLES, 2), and each misfit."""
    first, last = samples[:, :1], samples[:, -1:]
    offsets = samples - first - SAMPLES[:, None] * (last - first)
    coefficients = _FIT @ offsets
    return coefficients, np.abs(_AT_SAMPLES @ coefficients - offsets).max(axis=(1, 2))


def reversed_curves(coefficients: Floats) -> Floats:
    """The same curves, run from their other end."""
    return coefficients * ((-1.0) ** np.arange(TERMS))[:, None]
