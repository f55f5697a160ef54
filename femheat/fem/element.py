"""Hierarchical elements: products of integrated Legendre polynomials, in any dimension.

On the interval, functions 0 and 1 are linear. Function k from 2 up has degree k and vanishes at
both ends. A lower order's functions are among a higher order's.
"""

from collections.abc import Sequence
from functools import cache, cached_property, reduce
from itertools import product
from math import prod
from typing import Any

import numpy as np
import skfem
from numpy.polynomial import legendre

from femheat.arrays import Floats, Integers
from femheat.fem.cube import SPANS, Entity, cube, restricted
from femheat.fem.quadrature import UNIFORM, Rule, along_axes


def shapes(t: Floats, order: int) -> tuple[Floats, Floats]:
    """The interval's functions up to an order, and their slopes, along a new last axis."""
    plain = legendre.legvander(2 * t - 1, order)
    scale = np.sqrt(2 * np.arange(2, order + 1) - 1)
    values, slopes = np.empty_like(plain), np.empty_like(plain)
    values[..., 0], values[..., 1], slopes[..., 0], slopes[..., 1] = 1 - t, t, -1, 1
    values[..., 2:] = (plain[..., 2:] - plain[..., :-2]) / (2 * scale)
    slopes[..., 2:] = plain[..., 1:-1] * scale
    return values, slopes


@cache
def interpolation(order: int) -> tuple[Floats, Floats]:
    """Chebyshev nodes on the interval, and the matrix that takes values there to coefficients."""
    nodes = (1 - np.cos(np.pi * np.arange(order + 1) / order)) / 2
    return nodes, np.linalg.inv(shapes(nodes, order)[0])


@cache
def halving(order: int) -> Floats:
    """For each half of the interval, the matrix that takes the whole's coefficients to its own."""
    nodes, fit = interpolation(order)
    halves = fit @ shapes(np.stack([nodes, nodes + 1]) / 2, order)[0]
    # Zeros must be exact, so that a function never depends on one of a lower degree.
    degree = np.maximum(np.arange(order + 1), 1)
    halves[:, degree[:, None] > degree] = 0
    halves[abs(halves) < 1e-14] = 0
    return halves


class HierarchicalElement(skfem.element.ElementH1):  # type: ignore[misc]
    """The functions of one order on the unit interval, square or cube.

    They come in scikit-fem's order: those of the vertices, the edges, the faces and the inside.
    Within each of these, a lower order's come first. Along a `uniform_axis` it has only the two
    linear factors, so its numbers by `grid`, and its tables for sides, are not to be used.
    """

    def __init__(self, dim: int, order: int, uniform_axis: int | None = None) -> None:
        self.order, self.cube = order, cube(dim)
        self.orders = [1 if axis == uniform_axis else order for axis in range(dim)]
        self.refdom, self.maxdeg = self.cube.refdom, dim * order
        self.nodal_dofs, self.interior_dofs = 1, prod(own - 1 for own in self.orders)
        self.facet_dofs = (order - 1) ** (dim - 1) if dim > 1 else 0
        self.edge_dofs = order - 1 if dim > 2 else 0
        self.dofnames = ["u"] * (1 + self.edge_dofs + self.facet_dofs + self.interior_dofs)

        self.count, self.corners = prod(own + 1 for own in self.orders), 2**dim
        self.outer = self.count - self.interior_dofs  # functions that do not vanish on every side
        entities = [entity for group in self.cube.entities for entity in group]
        # (dim, functions): each function's factor along each axis.
        self.factors: Integers = np.array([f for e in entities for f in self._factors_on(e)]).T
        self.degrees: Integers = np.maximum(self.factors.max(axis=0), 1)
        self.doflocs = np.where(self.factors < SPANS, self.factors, 0.5).T
        # The other way: a function's number, by its factor along each axis.
        self.grid = np.zeros([order + 1] * dim, dtype=int)
        self.grid[tuple(self.factors)] = np.arange(self.count)

    def _factors_on(self, entity: Entity) -> list[tuple[int, ...]]:
        pairs = zip(entity, self.orders, strict=True)
        choices = [range(2, order + 1) if place == SPANS else [place] for place, order in pairs]
        return sorted(product(*choices), key=max)

    def lbasis(self, X: Floats, i: int) -> tuple[Floats, Floats]:
        """One function and its gradient at reference points, as scikit-fem asks for them."""
        value, *slopes = self.jets(X, [i])[..., 0]
        return value, np.array(slopes)

    def jets(self, X: Floats, functions: Sequence[int] | slice = slice(None)) -> Floats:
        """The values, then the slopes along each axis, at points (dim, ...). Functions go last."""
        values, slopes = shapes(np.asarray(X, dtype=float), self.order)
        jets = np.ones((self.dim + 1, *values.shape[1:-1], len(self.degrees[functions])))
        for axis, factors in enumerate(self.factors[:, functions]):
            for jet in range(self.dim + 1):
                jets[jet] *= (slopes if jet == axis + 1 else values)[axis][..., factors]
        return jets

    def from_grid(self, to_coefficients: Floats, values: Floats) -> Floats:
        """Coefficients from values on a tensor grid, given the matrix that does so on a line."""
        return along_axes(to_coefficients, values, self.dim)[(..., *self.factors)]

    def functions_on(self, entity: Entity) -> Integers:
        """The functions that do not vanish on an edge or face, in the order of its own element."""
        trace = hierarchical(entity.count(SPANS), self.order)
        return np.asarray(restricted(self.grid, entity)[tuple(trace.factors)])

    @cached_property
    def side_functions(self) -> Integers:
        """`functions_on` each side."""
        return np.array([self.functions_on(side) for side in self.cube.sides])

    def turned(self, symmetries: Integers, functions: Any = slice(None)) -> tuple[Integers, Floats]:
        """Under each of some `Cube.symmetries`: the function that each becomes, and its sign."""
        numbers, signs = self._under_symmetries
        return numbers[:, functions][symmetries], signs[:, functions][symmetries]

    @cached_property
    def _under_symmetries(self) -> tuple[Integers, Floats]:
        numbers, signs = [], []
        for axes, flips in self.cube.symmetries:
            is_flipped, is_linear = np.array(flips)[:, None], self.factors < SPANS
            moved = np.empty_like(self.factors)
            moved[list(axes)] = np.where(is_flipped & is_linear, 1 - self.factors, self.factors)
            numbers.append(self.grid[tuple(moved)])
            signs.append((-1.0) ** (self.factors * (is_flipped & ~is_linear)).sum(axis=0))
        return np.array(numbers), np.array(signs)


@cache
def hierarchical(dim: int, order: int, uniform_axis: int | None = None) -> HierarchicalElement:
    """The element of one order."""
    return HierarchicalElement(dim, order, uniform_axis)


class Tables:
    """An element's functions at the points of a rule along each axis.

    Jet 0 is the value, and jet k the slope along axis k - 1.
    """

    def __init__(self, order: int, rules: tuple[Rule, ...]) -> None:
        self.rules, self.element = rules, hierarchical(len(rules), order)
        if UNIFORM in rules:
            self.element = hierarchical(len(rules), order, rules.index(UNIFORM))
        self.shape = tuple(len(rule.points) for rule in rules)
        grid = np.meshgrid(*(rule.points for rule in rules), indexing="ij")
        self.points: Floats = np.reshape(grid, (len(rules), -1))
        self.weights: Floats = reduce(np.multiply.outer, (r.weights for r in rules)).ravel()
        # (jets, functions, points)
        self.jets: Floats = self.element.jets(self.points).swapaxes(1, 2).copy()


@cache
def tables(order: int, *rules: Rule) -> Tables:
    """The tables for an order and one rule for each axis."""
    return Tables(order, rules)
