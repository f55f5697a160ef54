"""Fixed temperatures as entries of a vector, by projection-based interpolation."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre
from scipy.sparse.linalg import spsolve

from femheat.arrays import Floats, Integers
from femheat.errors import InputError
from femheat.fem.quadrature import Rule, gauss
from femheat.fem.space import Space
from femheat.geometry.coarse import on_sides
from femheat.physics.problem import Problem


@cache
def _projection(order: int, rule: Rule) -> Floats:
    """The matrix from an interval's values, at both ends and at a rule's points, to coefficients.

    The ends are matched and the slope is fitted best, so a lower order's fit is a part of it.
    """
    degree = np.arange(2, order + 1)
    slopes = np.eye(order + 1)[:, degree - 1] * np.sqrt(2 * degree - 1)  # as Legendre series
    curvatures = 2 * legendre.legvander(2 * rule.points - 1, order - 1) @ legendre.legder(slopes)
    # The integral of the two slopes' product, by parts, so that only values are needed.
    inner = -rule.weights[:, None] * curvatures
    ends = -np.stack([1 - rule.points, rule.points]) @ inner
    return np.block([[np.eye(2), ends], [np.zeros((len(inner), 2)), inner]]).T


class FixedValues:
    """Which entries are fixed, and at what theta."""

    def __init__(self, problem: Problem, space: Space, rule: Rule | None = None) -> None:
        self.problem, self.space, mesh = problem, space, space.mesh
        rule = rule or gauss(space.order + 4)
        self.projection = _projection(space.order, rule)
        self.facets = mesh.facets_on(problem.fixed_facets)
        self.dofs, self._corners = space.traces(self.facets), space.trace_element.corners
        roots = mesh.facet_roots(self.facets)
        self._rows = [np.flatnonzero(condition.facets[roots]) for condition in problem.dirichlet]
        self._stated, self._entries, self._shares = np.unique(
            self.dofs.index.ravel(), return_inverse=True, return_counts=True
        )
        self.flags = np.zeros(space.skeleton, dtype=bool)
        self.flags[self._stated] = True
        # A stated entry may follow ones that are not stated, which are then fixed through it.
        self._following = self._stated[space.constraints.is_dependent[self._stated]]
        self._through: Integers = self._following
        if len(self._following):
            self._constraints = space.constraints.matrix[self._following]
            self._through = np.setdiff1d(self._constraints.indices, self._stated)
            self.flags[self._through] = True
        self.index = np.flatnonzero(self.flags)

        self.varies = any("x" in condition.value.depends for condition in problem.dirichlet)
        along = [np.append([0, 1], rule.points)] * (space.dim - 1)
        self._grid = [len(points) for points in along]
        if self.varies:
            within = [axis.ravel() for axis in np.meshgrid(*along, indexing="ij")]
            self._x = mesh.map_points(self.facets.cells, *on_sides(self.facets.sides, *within))[0]

    def sampled(self, t: float) -> Floats:
        """Theta on each facet. Along each of its axes: at both ends, then at the rule's points."""
        theta = np.zeros((len(self.facets), np.prod(self._grid)))
        for condition, rows in zip(self.problem.dirichlet, self._rows, strict=True):
            x = self._x[:, rows] if self.varies else None
            theta[rows] = condition.value(x, t) - self.problem.reference
        return theta.reshape(len(theta), *self._grid)

    def local(self, t: float) -> Floats:
        """The coefficients on each fixed facet."""
        theta, element = self.sampled(t), self.space.trace_element
        first = theta[(slice(None), *[slice(1)] * element.dim)]
        local = element.from_grid(self.projection, theta - first)  # so that a constant stays exact
        local[:, : self._corners] = theta[(slice(None), *element.cube.corners.T)]
        return local

    def imposed(self, vector: Floats, t: float) -> Floats:
        """A copy with the fixed entries set. Where two values meet, the vertex has their mean."""
        imposed, local = vector.copy(), self.local(t)
        sums = np.bincount(self._entries, (local * self.dofs.sign).ravel())
        imposed[self._stated] = sums / self._shares
        if self.space.order > 1 and self.space.dim == 2:
            # Each facet keeps its own mean, even where its ends have moved.
            moved = (imposed[self.dofs.index[:, :2]] - local[:, :2]).sum(axis=1)
            imposed[self.dofs.index[:, 2]] += np.sqrt(3) * moved
        wanted = imposed[self._following]
        if len(self._through):
            imposed[self._through] = 0
            weights = self._constraints[:, self._through]
            lacking = wanted - self._constraints @ imposed[: self.space.skeleton]
            imposed[self._through] = spsolve((weights.T @ weights).tocsc(), weights.T @ lacking)
        imposed = self.space.conformed(imposed)
        is_tied = ~self.space.hanging.is_dependent[self._following]
        if (abs(imposed[self._following] - wanted)[is_tied] > self._noise(local)).any():
            raise InputError(
                "a fixed temperature differs between the two ends of a periodic pair. Make it "
                "the same at both.",
                "boundaries",
            )
        return imposed

    def jumps(self, t: float) -> Integers:
        """The vertices where two different fixed temperatures meet."""
        if len(self.problem.dirichlet) < 2:
            return np.zeros(0, dtype=int)
        local = self.local(t)
        vertices = self.dofs.index[:, : self._corners].ravel()
        values = local[:, : self._corners].ravel()
        means = np.bincount(vertices, values)[vertices] / np.bincount(vertices)[vertices]
        return np.unique(vertices[abs(values - means) > self._noise(local)])

    def _noise(self, local: Floats) -> float:
        """The kelvin by which two statements of one temperature may differ."""
        spread = np.ptp(local[:, : self._corners]) if len(local) else 0.0
        return float(1e-11 * spread + 1e-14 * self.problem.reference)
