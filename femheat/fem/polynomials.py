"""Sampling a cell's polynomial, bounding it, and finding its highest point."""

from functools import cache
from math import comb

import numpy as np
from numpy.polynomial import polynomial

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.element import HierarchicalElement, halving, interpolation, shapes, tables
from femheat.fem.quadrature import along_axes, evenly

_STARTS = {2: 17, 3: 9}  # by dimension: the points along each axis where a climb may begin
_STRIDES = 0.5 ** np.arange(12)  # the parts of a Newton step that are tried
_MOST_STEPS = 40  # a flat peak is neared only slowly


def samples_across(order: int) -> int:
    """How many points `sampling` has along each axis."""
    return order + 2 if order > 1 else 2


def sampling(element: HierarchicalElement) -> Floats:
    """The functions (functions, samples) on an even grid that is fine enough to find peaks."""
    rules = [evenly(samples_across(element.order))] * element.dim
    table: Floats = tables(element.order, *rules).jets[0]
    return table


@cache
def _to_bernstein(order: int) -> Floats:
    """From an interval's coefficients to Bernstein's, which no value there exceeds."""
    degree = samples_across(order) - 1
    nodes, k = interpolation(degree)[0][:, None], np.arange(degree + 1)
    bernstein = [comb(degree, i) for i in k] * nodes**k * (1 - nodes) ** (degree - k)
    matrix = np.linalg.solve(bernstein, shapes(nodes[:, 0], order)[0])
    # What is known exactly is set exactly, so that a level field has no room above it.
    matrix[:, 0], matrix[:, 1], matrix[[0, -1], 2:] = 1 - k / degree, k / degree, 0
    return matrix


@cache
def hulls(element: HierarchicalElement) -> Floats:
    """Like `sampling`, but to Bernstein's coefficients."""
    units = np.eye(element.count)[:, element.grid]
    return along_axes(_to_bernstein(element.order), units, element.dim).reshape(element.count, -1)


@cache
def _quarters(order: int) -> Floats:
    """The matrix from an interval's coefficients to those of its four quarters, in turn."""
    halves = halving(order)
    return np.vstack([inner @ outer for outer in halves for inner in halves])


@cache
def _to_powers(order: int) -> Floats:
    """From coefficients to those of the powers of 2t - 1, which are quicker to evaluate."""
    nodes = interpolation(order)[0]
    return np.linalg.solve(polynomial.polyvander(2 * nodes - 1, order), shapes(nodes, order)[0])


def peaks(
    grids: Floats, to_beat: Floats, varies: Flags, noise: float
) -> tuple[Integers, Floats, Floats]:
    """The peaks that may pass some heights: each one's polynomial, reference point and height.

    `grids` has a polynomial's coefficients by their factor along each axis, and `varies` says along
    which axes it does. Each is cut in quarters, so that two humps in one cell are both climbed.
    """
    dim, order = grids.ndim - 1, grids.shape[1] - 1
    parts = along_axes(_quarters(order), grids, dim).reshape(len(grids), *[4, order + 1] * dim)
    parts = parts.transpose(0, *range(1, 2 * dim, 2), *range(2, 2 * dim + 1, 2))
    bounds = along_axes(_to_bernstein(order), parts, dim).max(axis=tuple(range(-dim, 0)))
    boxes = np.argwhere((to_beat < bounds.T).T)
    boxes = boxes[((boxes[:, 1:] == 0) | varies[boxes[:, 0]]).all(axis=1)]
    if not len(boxes):
        return boxes[:, 0], np.zeros((0, dim)), np.zeros(0)
    places, heights = _climb(along_axes(_to_powers(order), parts[tuple(boxes.T)], dim), noise)
    return boxes[:, 0], (boxes[:, 1:] + (places + 1) / 2) / 4, heights


def _climb(powers: Floats, noise: float) -> tuple[Floats, Floats]:
    """Where polynomials in variables from -1 to 1 are highest, by a projected Newton's method."""
    dim, order = powers.ndim - 1, powers.shape[1] - 1
    starts = np.linspace(-1, 1, _STARTS[dim])
    sampled = along_axes(polynomial.polyvander(starts, order), powers, dim)
    flat = sampled.reshape(len(powers), -1)
    places = starts[np.transpose(np.unravel_index(flat.argmax(axis=1), sampled.shape[1:]))]
    heights, going = flat.max(axis=1), np.arange(len(powers))
    for _ in range(_MOST_STEPS):
        here = places[going]
        steps = _STRIDES[:, None] * _newton_step(powers[going], here)[:, None]
        tried = (here[:, None] + steps).clip(-1, 1)
        values = _contracted(powers[going, None], polynomial.polyvander(tried, order)[..., None])
        values = values.reshape(tried.shape[:2])
        best, gains = values.argmax(axis=1), values.max(axis=1) - heights[going]
        is_better = gains > -noise / 100  # the place may still improve where the height cannot
        places[going[is_better]] = tried[is_better, best[is_better]]
        heights[going] += gains.clip(0)
        if not (going := going[gains > noise / 100]).size:
            break
    return places, heights


def _contracted(powers: Floats, factors: Floats) -> Floats:
    """Along each axis, the sum over its powers times the `factors` (..., axes, powers, kinds)."""
    batch = factors.shape[:-3]
    for along in np.moveaxis(factors, -3, 0):
        flat = powers.reshape(*powers.shape[: len(batch)], along.shape[-2], -1)
        powers = flat.swapaxes(-1, -2) @ along
    return powers.reshape(*batch, *[factors.shape[-1]] * factors.shape[-3])


def _newton_step(powers: Floats, places: Floats) -> Floats:
    """Uphill, along the axes that no wall blocks. It follows a ridge, however flat or slanted."""
    dim, count = places.shape[1], powers.shape[1]
    derivative = np.diag(np.arange(1.0, count), 1)
    plain = polynomial.polyvander(places, count - 1)
    factors = np.stack([plain, plain @ derivative, plain @ derivative @ derivative], axis=-1)
    derivatives, units = _contracted(powers, factors), np.eye(dim, dtype=int)
    gradient = derivatives[(slice(None), *units)]
    hessian = derivatives[(slice(None), *(units[:, :, None] + units[:, None, :]))]
    is_free = ~((abs(places) == 1) & (places * gradient >= 0))
    for _ in range(dim):  # a step that leaves through a wall is taken again, along that wall
        curvatures, axes = np.linalg.eigh(hessian * is_free[:, :, None] * is_free[:, None, :])
        slopes = np.einsum("pia,pi->pa", axes, gradient * is_free)
        # No step is longer than the box, also where the polynomial is not concave.
        lengths = slopes / np.maximum(-curvatures, abs(slopes) / 2 + 1e-300)
        step: Floats = np.einsum("pia,pa->pi", axes, lengths) * is_free
        leaves = (abs(places) == 1) & (places * step > 0)
        if not leaves.any():
            break
        is_free &= ~leaves
    # Shortened to end on the first wall, so that a ridge is followed right up to it.
    room = (1 - places * np.sign(step)) / np.maximum(abs(step), 1e-300)
    return np.asarray(step * np.minimum(1, room.min(axis=1, keepdims=True) * (1 + 1e-12)))
