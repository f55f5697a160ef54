"""Periodic boundaries: the heat that leaves through one of them enters through the other.

The two need not be meshed alike. By the mortar method, the second takes its vertices' temperatures
from the first, and its higher functions fit the first's slope along it as well as they can.
"""

from collections.abc import Iterator

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.errors import InputError
from femheat.fem.constraints import Dependence
from femheat.fem.element import shapes
from femheat.fem.mesh.mesh import Mesh
from femheat.fem.quadrature import gauss
from femheat.fem.space import Space
from femheat.geometry.coarse import on_sides
from femheat.model.conditions import Periodic
from femheat.physics.boundary import Site, Tied

_SAME = 1e-9  # of a boundary's length: what its shape and its partner's may differ by


def effect(condition: Periodic, site: Site) -> Tied:
    """T(x + shift) = T(x)."""

    def tie(space: Space) -> Iterator[Dependence]:
        if space.dim != 2 or not all(site.boundaries[name].any() for name in condition.on):
            raise InputError("needs two boundaries of a section.", f"{site.path}.on")
        first, second = (_Line(space.mesh, site.boundaries[name]) for name in condition.on)
        if not first.matches(second):
            raise InputError(
                "must name two straight boundaries that are parallel and equally long. In a "
                "revolved body they must also span the same radii.",
                f"{site.path}.on",
            )
        if (second.stop - second.start) @ (first.stop - first.start) < 0:
            second.ends = 1 - second.ends
        yield from _mortar(space, first, second)

    return Tied(site.facets, tie)


class _Line:
    """A straight boundary. Its facets' `ends` (facets, 2) are fractions of its length."""

    def __init__(self, mesh: Mesh, coarse_facets: Flags) -> None:
        self._mesh, self.facets = mesh, mesh.facets_on(coarse_facets)
        places = on_sides(self.facets.sides, np.array([0, 0.3, 1]))
        x = np.moveaxis(mesh.map_points(self.facets.cells, *places)[0], 0, -1)
        points = x.reshape(-1, 2)
        along = points[:, np.ptp(points, axis=0).argmax()]
        self.start, self.stop = points[along.argmin()], points[along.argmax()]
        fractions = (along - along.min()) / np.ptp(along)
        self.ends = fractions.reshape(-1, 3)[:, ::2]
        chord = self.stop - self.start
        astray = abs(self.start + fractions[:, None] * chord - points).max() / abs(chord).max()
        self._is_whole = astray < _SAME and abs(abs(np.diff(self.ends)).sum() - 1) < _SAME

    def matches(self, other: "_Line") -> bool:
        """Whether the other is this one, shifted."""
        ours, theirs = np.array([self.start, self.stop]), np.array([other.start, other.stop])
        slack = _SAME * abs(self.stop - self.start).max()
        for shifts in (theirs - ours, theirs[::-1] - ours):
            keeps_radius = not self._mesh.coarse.axisymmetric or abs(shifts[0, 0]) < slack
            if np.ptp(shifts, axis=0).max() < slack and keeps_radius:
                return bool(self._is_whole and other._is_whole)
        return False

    def holding(self, fractions: Floats) -> Integers:
        """The facet that holds each of some fractions."""
        rising = np.lexsort((self.ends.max(axis=1), self.ends.min(axis=1)))
        rising = rising[np.ptp(self.ends[rising], axis=1) > 0]
        return np.asarray(rising[np.searchsorted(self.ends[rising].max(axis=1)[:-1], fractions)])

    def within(self, facets: Integers, fractions: Floats) -> Floats:
        """For each of some facets, a row of fractions as its own coordinate."""
        return np.asarray((fractions - self.ends[facets, :1]) / np.diff(self.ends[facets]))


def _mortar(space: Space, leading: _Line, following: _Line) -> Iterator[Dependence]:
    sources, dependents = space.traces(leading.facets), space.traces(following.facets)
    vertices, first = np.unique(dependents.index[:, :2], return_index=True)
    fractions = following.ends.ravel()[first]
    holders = leading.holding(fractions)
    places = leading.within(holders, fractions[:, None])
    places = np.where(abs(places - places.round()) < _SAME, places.round(), places)
    # Where the two boundaries touch, a vertex would follow itself.
    is_apart = ~np.isin(vertices, sources.index)
    at_vertices = dependents[first // 2, first % 2][is_apart, None]
    values = shapes(places[is_apart], space.order)[0]
    yield Dependence.between(at_vertices, sources[holders[is_apart]], values)

    # The higher functions' slopes are orthonormal, so each coefficient is a plain integral. It is
    # summed over the pieces in which both boundaries have one facet.
    breaks, rule = np.union1d(leading.ends, following.ends), gauss(space.order)
    points = breaks[:-1, None] + np.diff(breaks)[:, None] * rule.points
    theirs, ours = (line.holding(points.mean(axis=1)) for line in (leading, following))
    given = shapes(leading.within(theirs, points), space.order)[1]
    tested = shapes(following.within(ours, points), space.order)[1][..., 2:]
    direction = np.sign(np.diff(following.ends[ours]))
    weights = rule.weights * direction * np.diff(breaks)[:, None] / np.diff(leading.ends[theirs])
    integrals = np.einsum("pq,pqi,pqj->pij", weights, tested, given)
    yield Dependence.between(dependents[ours, 2:], sources[theirs], integrals)
