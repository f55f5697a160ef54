"""Curved sides. Each is its chord plus a polynomial that follows the curve to round-off."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import chebyshev

from femheat.arrays import Flags, Floats, Integers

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


def add_gordon_hall(
    curves: Floats,
    reference: Sequence[Floats],
    cells: Integers,
    x: Floats,
    tangents: Sequence[Floats],
) -> None:
    """Blend the curves of some cells' sides into their straight positions and tangents."""
    for axis in (0, 1):
        opposite_sides = curves[:, 2 * axis : 2 * axis + 2]
        if opposite_sides.any():
            along, across = reference[axis], reference[1 - axis]
            (low, high), (low_slope, high_slope) = curve_offsets(opposite_sides, along)
            x[:, cells] += low + across * (high - low)
            tangents[axis][:, cells] += low_slope + across * (high_slope - low_slope)
            tangents[1 - axis][:, cells] += high - low


def fit_sides(
    points: Floats, ends: Integers, side_curves: Integers, pairs: Integers, samples: Floats
) -> tuple[Flags, Floats, float]:
    """Which sides are curved, the coefficients for each cell that has one, and the misfit.

    `ends` (cells, 4, 2) are the sides' vertices, and `side_curves` their curves or -1. Each curve
    runs between one of the `pairs` of vertices. The misfit is relative to the cells' width.
    """
    fitted, misfit = fit_curves(samples)
    noise = 100 * np.finfo(float).eps * np.abs(samples).max(axis=(1, 2))
    is_curved = (side_curves >= 0) & (np.abs(fitted).max(axis=(1, 2)) > noise)[side_curves]
    cells = is_curved.any(axis=1)
    ends, curves, is_used = ends[cells], side_curves[cells], is_curved[cells]
    offsets = fitted[curves] * is_used[..., None, None]
    runs_backwards = ends[..., 0] != pairs[curves, 0]
    offsets[runs_backwards] = reversed_curves(offsets[runs_backwards])

    lengths = np.linalg.norm(points[ends[..., 1]] - points[ends[..., 0]], axis=-1)
    widths = np.maximum(lengths[:, [2, 2, 0, 0]], lengths[:, [3, 3, 1, 1]])
    weights = np.minimum(1, lengths / widths) / widths  # a short side of a wide cell moves little
    return is_curved, offsets, float((misfit[curves] * is_used * weights).max(initial=0.0))
