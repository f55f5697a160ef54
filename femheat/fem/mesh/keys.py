"""Whole numbers that tell whether two cells have a point in common, without coordinates.

Coordinates cannot tell: a cell may be 2**-200 of its neighbours' size. So each coarse vertex gets
a pseudo-random key, and the midpoint of two points gets the mean of their keys, modulo a prime.
A point then has one key however it was reached, and two points share a key with a chance of 1e-18.

A cell's or an entity's keys are those of its corners, with an axis of two for each of its axes.
"""

import numpy as np

from femheat.arrays import Flags, Integers
from femheat.fem.cube import cube

_PRIME = (
    1_425_089_352_415_399_709  # far from a power of two, and small enough to add without overflow
)


def scrambled(numbers: Integers) -> Integers:
    """Pseudo-random keys, by the mixing steps of the SplitMix64 generator."""
    bits = numbers.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    keys: Integers = ((bits ^ (bits >> np.uint64(31))) >> np.uint64(4)).view(np.int64)
    return keys


def label(numbers: Integers) -> Integers:
    """Keys that may be added to those of points, as no vertex has one of them."""
    return scrambled(-1 - numbers)


def midpoint(first: Integers, second: Integers) -> Integers:
    """The key of the point halfway between two."""
    total = first + second
    halved: Integers = ((total + (total & 1) * _PRIME) >> 1) % _PRIME
    return halved


def reflected(point: Integers, about: Integers) -> Integers:
    """The key of the point that lies as far beyond `about`."""
    return (2 * about - point) % _PRIME


def carried_over(points: Integers, ends: Integers, other_ends: Integers) -> Integers:
    """The keys (n, m) of points on some edges, at the same fractions of other edges.

    A key is linear in that fraction, modulo the prime. The edges' ends are (n, 2).
    """
    moved = np.empty(points.shape, dtype=int)
    edges = zip(points.tolist(), ends.tolist(), other_ends.tolist(), strict=True)
    for row, (keys, (start, end), (other_start, other_end)) in enumerate(edges):
        scale = (other_end - other_start) * pow(end - start, -1, _PRIME)  # too long for NumPy
        moved[row] = [(other_start + (key - start) * scale) % _PRIME for key in keys]
    return moved


def with_midpoints(keys: Integers, axis: int) -> Integers:
    """Along an array's axis: the start, the end, and then the middle."""
    start, end = np.split(keys, 2, axis)
    return np.concatenate([keys, midpoint(start, end)], axis)


def entity_keys(corners: Integers) -> Integers:
    """One key for each row of corners, whatever their order."""
    flat = corners.reshape(len(corners), -1) if len(corners) else corners.reshape(0, 1)
    if flat.shape[1] == 1:
        return flat[:, 0]
    return np.asarray(np.add.reduce(scrambled(flat.T), axis=0))


def is_collapsed(corners: Integers) -> Flags:
    """Which entities have no extent along one of their axes."""
    collapsed = np.zeros(len(corners), dtype=bool)
    for axis in range(1, corners.ndim):
        is_same = corners.take(0, axis) == corners.take(1, axis)
        collapsed |= is_same.all(axis=tuple(range(1, is_same.ndim)))
    return collapsed


def symmetry_between(corners: Integers, reference: Integers) -> Integers:
    """For pairs of views of one entity: which of the cube's symmetries leads to the reference."""
    found, own_axes = np.zeros(len(corners), dtype=int), tuple(range(1, corners.ndim))
    for number, (axes, flips) in enumerate(cube(len(own_axes)).symmetries[1:], start=1):
        turned = reference.transpose(0, *(axis + 1 for axis in axes))
        turned = np.flip(turned, tuple(axis + 1 for axis, flip in enumerate(flips) if flip))
        found[(turned == corners).all(axis=own_axes)] = number
    return found


class Index:
    """The distinct keys of an array, numbered in the order in which they first appear."""

    def __init__(self, keys: Integers) -> None:
        rising = keys.argsort(axis=None)
        ordered = keys.ravel()[rising]
        is_new = np.append(True, ordered[1:] != ordered[:-1])
        self._keys = ordered[is_new]
        firsts = np.minimum.reduceat(rising, np.flatnonzero(is_new))
        is_first = np.zeros(keys.size, dtype=bool)
        is_first[firsts] = True
        self._numbers = (np.cumsum(is_first) - 1)[firsts]
        self.firsts = np.flatnonzero(is_first)  # where each number first appears
        self.numbers = np.empty(keys.shape, dtype=int)  # of each of the keys
        self.numbers.flat[rising] = self._numbers[np.cumsum(is_new) - 1]

    def __len__(self) -> int:
        return len(self._keys)

    def find(self, keys: Integers) -> Integers:
        """The numbers of some keys, or -1."""
        places = np.searchsorted(self._keys[:-1], keys)
        return np.where(self._keys[places] == keys, self._numbers[places], -1)


def is_among(keys: Integers, rising: Integers) -> Flags:
    """Which keys are in a sorted array."""
    return np.asarray(rising[np.searchsorted(rising[:-1], keys)] == keys)
