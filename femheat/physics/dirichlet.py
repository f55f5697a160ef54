"""Fixed temperatures, as entries of a vector."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.element import Rule, gauss
from femheat.fem.numbering import Numbering
from femheat.fem.space import Space
from femheat.geometry.coarse import on_sides
from femheat.physics.problem import Problem
from femheat.reuse import reused


@cache
def _projection(order: int, rule: Rule) -> Floats:
    """From values at both ends and at a rule's points, to coefficients.

    The ends are matched and the slope is fitted best, so a lower order's fit is a part of it.
    """
    degree = np.arange(2, order + 1)
    series = np.eye(order + 1)[:, degree - 1] * np.sqrt(2 * degree - 1)
    curvatures = 2 * legendre.legvander(2 * rule.points - 1, order - 1) @ legendre.legder(series)
    inner = -rule.weights[:, None] * curvatures
    ends = -np.stack([1 - rule.points, rule.points]) @ inner
    return np.block([[np.eye(2), ends], [np.zeros((len(inner), 2)), inner]])


class _Places:
    """The facets of some sets of coarse edges, and the entries on them."""

    def __init__(self, space: Numbering, edges: Flags, parts: Sequence[Flags]) -> None:
        self.facets = space.joins.facets(edges)
        self.dofs = space.traces(self.facets)
        self.index, self.entries, self.shares = np.unique(
            self.dofs.index.ravel(), return_inverse=True, return_counts=True
        )
        self.flags = np.zeros(space.skeleton, dtype=bool)
        self.flags[self.index] = True
        roots = space.joins.side_roots[self.facets.cells, self.facets.sides]
        self.rows = [np.flatnonzero(part[roots]) for part in parts]


_places = reused(_Places)


class HeldValues:
    """Which entries are fixed, and at what rise above the reference."""

    def __init__(self, problem: Problem, space: Space, rule: Rule | None = None) -> None:
        self.problem, self.space = problem, space
        self._rule = rule or gauss(space.order + 4)
        self.projection = _projection(space.order, self._rule)
        parts = [held.edges for held in problem.held]
        self._places = places = _places(space.numbering, problem.held_edges, parts)
        self.facets, self.dofs = places.facets, places.dofs
        self.index, self.flags = places.index, places.flags
        self.varies = any("x" in held.value.depends for held in problem.held)
        if self.varies:
            along = np.append([0, 1], self._rule.points)
            xi, eta = on_sides(self.facets.sides, along)
            self._x = space.mesh.map_points(self.facets.cells, xi, eta)[0]

    def sampled(self, t: float) -> Floats:
        """The rises at both ends of each fixed facet, then at the rule's points."""
        rises = np.zeros((len(self.facets), len(self.projection)))
        for held, rows in zip(self.problem.held, self._places.rows, strict=True):
            rises[rows] = (
                held.value(self._x[:, rows] if self.varies else None, t) - self.problem.reference
            )
        return rises

    def local(self, t: float) -> Floats:
        """The coefficients on each fixed facet."""
        rises = self.sampled(t)
        local: Floats = (rises - rises[:, :1]) @ self.projection  # so that a constant stays exact
        local[:, :2] = rises[:, :2]
        return local

    def imposed(self, vector: Floats, t: float) -> Floats:
        """A copy with the fixed entries set. Where two values meet, the vertex has their mean."""
        imposed = vector.copy()
        local = self.local(t)
        sums = np.bincount(self._places.entries, (local * self.dofs.sign).ravel())
        imposed[self.index] = sums / self._places.shares
        if self.space.order > 1:  # each facet keeps its own mean, even where its ends have moved
            moved = (imposed[self.dofs.index[:, :2]] - local[:, :2]).sum(axis=1)
            imposed[self.dofs.index[:, 2]] += np.sqrt(3) * moved
        return self.space.conformed(imposed)

    def jumps(self, t: float) -> Integers:
        """The vertices where two different fixed temperatures meet."""
        if len(self.problem.held) < 2:
            return np.zeros(0, dtype=int)
        vertices, ends = self.dofs.index[:, :2].ravel(), self.local(t)[:, :2].ravel()
        means = np.bincount(vertices, ends)[vertices] / np.bincount(vertices)[vertices]
        noise = 1e-11 * np.ptp(ends) + 1e-14 * self.problem.reference
        return np.unique(vertices[abs(ends - means) > noise])
