"""Hierarchical polynomials on the unit interval and the unit square, and rules to integrate them.

On the interval, functions 0 and 1 are linear and the rest are integrated Legendre polynomials,
which vanish at both ends. A lower order's functions are among a higher order's.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import numpy as np
from numpy.polynomial import legendre
from skfem.quadrature import get_quadrature_line

from femheat.arrays import Floats, Integers


def shapes(t: Floats, order: int) -> tuple[Floats, Floats]:
    """The functions up to an order, and their slopes, along a new last axis."""
    plain = legendre.legvander(2 * t - 1, order)
    degree = np.arange(2, order + 1)
    values, slopes = np.empty_like(plain), np.empty_like(plain)
    values[..., 0], values[..., 1], slopes[..., 0], slopes[..., 1] = 1 - t, t, -1, 1
    values[..., 2:] = (plain[..., 2:] - plain[..., :-2]) / (2 * np.sqrt(2 * degree - 1))
    slopes[..., 2:] = plain[..., 1:-1] * np.sqrt(2 * degree - 1)
    return values, slopes


@dataclass(frozen=True, eq=False)
class Rule:
    """Points and weights on the unit interval."""

    points: Floats
    weights: Floats


@cache
def gauss(count: int) -> Rule:
    """Gauss's rule with so many points."""
    points, weights = get_quadrature_line(2 * count - 1)
    return Rule(points[0], weights)


@cache
def searching(count: int, panels: int = 3) -> Rule:
    """A denser rule to check another with. It reaches to the ends, so no step hides from it."""
    inner = legendre.Legendre.basis(count).deriv().roots().real
    nodes = np.concatenate([[-1 + 1e-7], inner, [1 - 1e-7]])
    weights = np.linalg.solve(legendre.legvander(nodes, count).T, np.eye(count + 1)[0])
    points = (np.arange(panels)[:, None] + (nodes + 1) / 2) / panels
    return Rule(points.ravel(), np.tile(weights / panels, panels))


@cache
def evenly(count: int) -> Rule:
    """Evenly spaced points from end to end, for sampling."""
    return Rule(np.linspace(0, 1, count), np.full(count, 1 / count))


@cache
def unfitted(rule: Rule, degree: int) -> Floats:
    """The matrix that takes values at a rule's points to what their best polynomial leaves."""
    root = np.sqrt(rule.weights)[:, None]
    fits = np.linalg.qr(root * legendre.legvander(2 * rule.points - 1, degree))[0]
    left: Floats = np.eye(len(root)) - (root * fits) @ (fits / root).T
    return left


@cache
def interpolation(order: int) -> tuple[Floats, Floats]:
    """Nodes, and the matrix that takes values there to coefficients."""
    nodes = (1 - np.cos(np.pi * np.arange(order + 1) / order)) / 2
    return nodes, np.linalg.inv(shapes(nodes, order)[0])


@cache
def halving(order: int) -> Floats:
    """For each half of the interval, the matrix that takes the whole's coefficients to its own."""
    nodes, fit = interpolation(order)
    halves = fit @ shapes(np.stack([nodes, nodes + 1]) / 2, order)[0]
    degree = np.maximum(np.arange(order + 1), 1)
    return np.where((degree[:, None] > degree) | (abs(halves) < 1e-14), 0.0, halves)


@cache
def layout(order: int) -> Integers:
    """For each function of a cell, its factor along each axis: corners, sides, then the inside.

    The inner functions of a lower order come first.
    """
    higher = range(2, order + 1)
    pairs = [(0, 0), (1, 0), (0, 1), (1, 1)]
    pairs += [(k, j) for j in (0, 1) for k in higher] + [(i, k) for i in (0, 1) for k in higher]
    return np.array(pairs + sorted(product(higher, higher), key=max)).T


@cache
def grid_layout(order: int) -> Integers:
    """The number of a cell's function, by its factor along each axis."""
    numbers = np.zeros((order + 1, order + 1), dtype=int)
    numbers[tuple(layout(order))] = np.arange((order + 1) ** 2)
    return numbers


@cache
def side_functions(order: int) -> Integers:
    """For each side, the cell's functions that do not vanish there, in the interval's order."""
    grid = grid_layout(order)
    return np.stack([grid[:, 0], grid[:, 1], grid[0], grid[1]])


def cell_shapes(xi: Floats, eta: Floats, order: int) -> tuple[Floats, Floats, Floats]:
    """A cell's functions and their two slopes at single points, along a new last axis."""
    (first, second), (first_slope, second_slope) = shapes(np.stack([xi, eta]), order)
    i, j = layout(order)
    first, second = first[..., i], second[..., j]
    return first * second, first_slope[..., i] * second, first * second_slope[..., j]


class Tables:
    """The functions of a cell, or of a facet, at the points of a rule along each axis.

    Entry 0 of `factors` and `jets` is the value; the next ones are the slopes along the axes.
    """

    def __init__(self, order: int, rules: tuple[Rule, ...]) -> None:
        self.rules = rules
        self.factors: list[tuple[Floats, Floats]]
        first, first_slope = shapes(rules[0].points, order)
        if len(rules) == 1:
            self.layout = np.stack([np.arange(order + 1), np.zeros(order + 1, dtype=int)])
            self.factors = [(first, np.ones((1, 1)))]
            self.weights = rules[0].weights
        else:
            second, second_slope = shapes(rules[1].points, order)
            self.layout = layout(order)
            self.factors = [(first, second), (first_slope, second), (first, second_slope)]
            self.weights = np.outer(rules[0].weights, rules[1].weights).ravel()
        i, j = self.layout
        self.jets = np.stack(
            [(a.T[i, :, None] * b.T[j, None, :]).reshape(len(i), -1) for a, b in self.factors]
        )

    @cached_property
    def linear(self) -> Floats:
        """The functions 1, xi and eta at a cell's points."""
        xi, eta = (rule.points for rule in self.rules)
        return np.array(np.broadcast_arrays(1.0, xi[:, None], eta)).reshape(3, -1)

    @cached_property
    def pair_places(self) -> Integers:
        """Where each (test, trial) pair stands among the products of the factors."""
        i, j = self.layout
        across, down = (factor.shape[1] for factor in self.factors[0])
        places: Integers = (i[:, None] * across + i) * down**2 + j[:, None] * down + j
        return places


@cache
def tables(order: int, *rules: Rule) -> Tables:
    """The tables for an order and one rule for each axis."""
    return Tables(order, rules)
