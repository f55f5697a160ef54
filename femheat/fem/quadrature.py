"""Rules to integrate and sample on the unit interval."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from skfem.quadrature import get_quadrature_line

from femheat.arrays import Floats


@dataclass(frozen=True, eq=False)
class Rule:
    """Points and weights on the unit interval."""

    points: Floats
    weights: Floats


# For an axis along which every function is constant. A basis then leaves out the higher ones.
UNIFORM = Rule(np.array([0.5]), np.array([1.0]))


@cache
def gauss(count: int) -> Rule:
    """Gauss's rule with so many points."""
    points, weights = get_quadrature_line(2 * count - 1)
    return Rule(points[0], weights)


@cache
def composite_lobatto(degree: int, panels: int = 3) -> Rule:
    """A denser rule to check another with. It reaches to the ends, so no step hides from it."""
    inner = legendre.Legendre.basis(degree).deriv().roots().real
    nodes = np.concatenate([[-1 + 1e-7], inner, [1 - 1e-7]])
    weights = np.linalg.solve(legendre.legvander(nodes, degree).T, np.eye(degree + 1)[0])
    points = (np.arange(panels)[:, None] + (nodes + 1) / 2) / panels
    return Rule(points.ravel(), np.tile(weights / panels, panels))


@cache
def evenly(count: int) -> Rule:
    """Evenly spaced points from end to end, for sampling."""
    return Rule(np.linspace(0, 1, count), np.full(count, 1 / count))


@cache
def oscillation(rule: Rule, degree: int) -> Floats:
    """The matrix that takes rows of values at a rule's points to what no polynomial fits."""
    root = np.sqrt(rule.weights)[:, None]
    fits = np.linalg.qr(root * legendre.legvander(2 * rule.points - 1, degree))[0]
    left: Floats = np.eye(len(root)) - (root * fits) @ (fits / root).T
    return left


def along_axes(matrix: Floats, grids: Floats, dim: int) -> Floats:
    """A matrix applied along each of the last `dim` axes of an array."""
    for _ in range(dim):
        grids = np.moveaxis(grids @ matrix.T, -1, -dim)
    return grids
