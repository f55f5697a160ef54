"""Sampling a cell's polynomial, and bounding it."""

from functools import cache
from math import comb

import numpy as np

from femheat.arrays import Floats
from femheat.fem.element import HierarchicalElement, interpolation, shapes


def samples_across(order: int) -> int:
    """How many points `sampling` has along each axis."""
    return order + 2 if order > 1 else 2


@cache
def sampling(element: HierarchicalElement) -> Floats:
    """The functions (functions, samples) on an even grid that is fine enough to find peaks."""
    along = [np.linspace(0, 1, samples_across(element.order))] * element.dim
    points = np.reshape(np.meshgrid(*along, indexing="ij"), (element.dim, -1))
    return np.ascontiguousarray(element.jets(points)[0].T)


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
    along_axis, table = _to_bernstein(element.order).T, np.ones((element.count, 1))
    for factors in element.factors:
        table = (table[:, :, None] * along_axis[factors, None]).reshape(element.count, -1)
    return table
