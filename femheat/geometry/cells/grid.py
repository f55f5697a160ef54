"""Grids of rectangles or bricks, given by their rising levels along each axis."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.model.settings import check_cell_count

# A block that is a whole number of sizes long, to this round-off, gets no extra piece.
_ROUND_OFF = 1e-9


def distinct_levels(values: Floats, tolerance: float) -> Floats:
    """In rising order, without those that are within the tolerance of the one before."""
    values = np.sort(values)
    return np.compress(np.diff(values, prepend=-np.inf) > tolerance, values)


def nearest_level(levels: Floats, values: Floats) -> Integers:
    """The number of the level that each value is nearest to."""
    return np.searchsorted((levels[1:] + levels[:-1]) / 2, values)


def divided(levels: Floats, size: float | None) -> Floats:
    """Levels with others evenly between them, so that none are more than `size` apart."""
    if size is None:
        return levels
    counts = np.ceil(np.diff(levels) / size * (1 - _ROUND_OFF))
    check_cell_count(counts.sum())
    parts = [
        np.linspace(a, b, int(n) + 1)[1:]
        for (a, b), n in zip(pairwise(levels), counts, strict=True)
    ]
    return np.concatenate([levels[:1], *parts])


def block_count(levels: Sequence[Floats]) -> float:
    """How many blocks a grid has, which may be more than an integer holds."""
    return float(np.prod([len(along) - 1.0 for along in levels]))


def block_owners(levels: Sequence[Floats], shapes: Sequence[Floats]) -> Integers:
    """For each block, the last of some shapes that holds it, or -1.

    A shape has its sides along the axes, and is given by its corners (corners, dim). By the
    even-odd rule, it holds a block if an odd number of them lie before it along every axis.
    """
    owners = np.full([len(along) - 1 for along in levels], -1)
    for index, corners in enumerate(shapes):
        if not len(corners):
            continue
        places = np.array([nearest_level(*pair) for pair in zip(levels, corners.T, strict=True)])
        low, high = places.min(axis=1), places.max(axis=1)
        is_inside = np.zeros(high - low + 1, dtype=bool)
        np.logical_xor.at(is_inside, tuple(places - low[:, None]), True)
        for axis in range(len(levels)):
            is_inside = np.logical_xor.accumulate(np.delete(is_inside, -1, axis), axis)
        owners[tuple(map(slice, low, high))][is_inside] = index
    return owners
