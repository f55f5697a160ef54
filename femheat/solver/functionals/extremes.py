"""Where a field is lowest and highest, in the body, on its boundaries and in its regions."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.cube import cube
from femheat.fem.mesh.mesh import Facets
from femheat.fem.polynomials import hulls, peaks, samples_across, sampling
from femheat.fem.space import Space
from femheat.model.model import Model

SIGNS = np.array([-1.0, 1.0])  # of the lowest and of the highest
SLACK = 0.02  # of the tolerance: the room in an extreme that is put in its bar, and not searched
_MOST_CELLS = 200  # that are searched for one extreme; more are tied, as on a level surface
_WHOLE = -1  # in place of a side: the whole cell


def search_slack(model: Model) -> float:
    """For `Searches.locate`. It is 0 without a bar, or where a section reports an extreme's place.

    In a volume, a search to round-off over a wall that is nearly level would take minutes.
    """
    needs_place = model.thermal_bridge and len(model.geometry._axes) == 2
    return 0.0 if model.solve.fixed or needs_place else SLACK * model.solve.tolerance


@cache
def samples_on(dim: int, order: int) -> tuple[Integers, Flags]:
    """The samples on each side, by number; and as flags, with a last row for the whole cell."""
    grid = np.arange(samples_across(order) ** dim).reshape([samples_across(order)] * dim)
    sides = zip(cube(dim).normal_axis, cube(dim).level, strict=True)
    numbers = np.stack([grid.take(-level, axis).ravel() for axis, level in sides])
    return numbers, np.array([np.isin(grid.ravel(), part) for part in (*numbers, grid)])


class Extremes(NamedTuple):
    """Each domain's lowest value, and then its highest."""

    values: Floats
    cells: Integers
    places: Floats  # reference points
    shapes: Floats  # the cell's functions there
    room: Floats  # by how much the field may pass the value, as the search stopped short


class Searches:
    """Where extremes are sought: in the body, on each surface, then in each region's cells.

    These are the domains. A row is one of a domain's cells or facets. A height is a value times
    one of `SIGNS`.
    """

    def __init__(
        self, space: Space, surfaces: Sequence[Facets], regions: Sequence[Integers], trusted: Flags
    ) -> None:
        self.space = space
        if not trusted.all():
            surfaces = [f[trusted[f.cells]] if trusted[f.cells].any() else f for f in surfaces]
            regions = [own[trusted[own]] if trusted[own].any() else own for own in regions]
        self._body, facets = np.flatnonzero(trusted), Facets.joined(surfaces)
        self._in_regions = np.concatenate([self._body[:0], *regions])
        self.cells = np.concatenate([self._body, facets.cells, self._in_regions])
        self.sides: Integers = np.full(len(self.cells), _WHOLE)
        self.sides[len(self._body) :][: len(facets)] = facets.sides
        on_sides, self._covers = samples_on(space.dim, space.order)
        self._on_facets = on_sides[facets.sides].T * len(space.mesh) + facets.cells
        counts = [len(self._body), *map(len, surfaces), *map(len, regions)]
        self.domains = np.repeat(np.arange(len(counts)), counts)
        ends = np.cumsum([0, *counts])
        self._starts, self.rows = ends[:-1], [slice(*pair) for pair in pairwise(ends.tolist())]

    def by_row(self, pick: np.ufunc, samples: Floats) -> Floats:
        """For each row, the least or the greatest of its samples, which end in (samples, cells)."""
        on_facets = samples.reshape(*samples.shape[:-2], -1).take(self._on_facets, axis=-1)
        in_cells = pick.reduce(samples, axis=-2)
        in_body, in_regions = (in_cells.take(own, -1) for own in (self._body, self._in_regions))
        return np.concatenate([in_body, pick.reduce(on_facets, axis=-2), in_regions], axis=-1)

    def tops(self, heights: Floats) -> Floats:
        """From (signs, rows) to each domain's greatest, as (signs, domains)."""
        return np.maximum.reduceat(heights, self._starts, axis=1)

    def best(self, heights: Floats) -> tuple[Integers, Floats]:
        """The first rows that have the `tops`, and those."""
        tops, count = self.tops(heights), len(self.cells)
        rows = np.where(heights < tops.take(self.domains, axis=1), count, np.arange(count))
        return np.minimum.reduceat(rows, self._starts, axis=1), tops

    def covers(self, rows: Integers) -> Flags:
        """Which of its cell's samples each of some rows has."""
        covered: Flags = self._covers[self.sides[rows]]
        return covered

    def _heights(self, samples: Floats) -> Floats:
        return np.array([-self.by_row(np.minimum, samples), self.by_row(np.maximum, samples)])

    def locate(self, u: Floats, slack: float = 0.0) -> Extremes:
        """A sample will do if no value can pass it by more than `slack` of the field's range."""
        element, local = self.space.element, self.space.cells.gather(u)
        samples, across = sampling(element).T @ local.T, samples_across(element.order)
        rows, heights = self.best(self._heights(samples))
        tried = SIGNS[:, None, None] * samples.T[self.cells[rows]]
        best = np.where(self.covers(rows), tried, -np.inf).argmax(axis=2)
        places = np.stack(np.unravel_index(best, [across] * element.dim), axis=-1) / (across - 1)
        shapes = sampling(element).T[best]

        # Bernstein's coefficients show which rows could pass the best sample.
        noise = 100 * np.finfo(float).eps * abs(heights).max()
        room = self._heights(hulls(element).T @ local.T) - heights.take(self.domains, axis=1)
        is_open = room > max(noise, slack * heights[:, 0].sum())
        if is_open.any():
            signs, candidates = self._likeliest(room, is_open)
            fields = SIGNS[signs, None] * local[self.cells[candidates]]
            to_beat = heights[signs, self.domains[candidates]] + noise
            is_moved = np.zeros(heights.shape, dtype=bool)
            found = self._peaks(fields, self.sides[candidates], to_beat, noise)
            for i, place, height in zip(*found, strict=True):
                if height > heights[at := (signs[i], self.domains[candidates[i]])]:
                    heights[at], rows[at], places[at] = height, candidates[i], place
                    is_moved[at] = True
            shapes[is_moved] = element.jets(places[is_moved].T)[0]
        unsearched = self.tops(np.where(is_open | (room <= noise), 0.0, room))
        parts = SIGNS[:, None] * heights, self.cells[rows], places, shapes, unsearched
        return Extremes._make(part.swapaxes(0, 1).reshape(-1, *part.shape[2:]) for part in parts)

    def _likeliest(self, room: Floats, is_open: Flags) -> tuple[Integers, Integers]:
        """The signs and the rows that have most room, for each extreme."""
        signs, rows = is_open.nonzero()
        searches = 2 * self.domains[rows] + signs
        ranked = np.lexsort((-room[signs, rows], searches))
        ranks = np.arange(len(ranked)) - np.searchsorted(searches[ranked], searches[ranked])
        chosen = ranked[ranks < _MOST_CELLS]
        return signs[chosen], rows[chosen]

    def _peaks(
        self, local: Floats, sides: Integers, to_beat: Floats, noise: float
    ) -> tuple[Integers, Floats, Floats]:
        """The `peaks` of some rows' fields. A facet's field is continued across its cell."""
        element, reference = self.space.element, self.space.mesh.cube
        grids = local[:, element.grid]
        varies = np.ones((len(grids), element.dim), dtype=bool)
        levels = np.zeros(varies.shape)
        for side in np.unique(sides[sides != _WHOLE]):
            chosen, axis, level = sides == side, reference.normal_axis[side], reference.level[side]
            across = np.moveaxis(grids, axis + 1, 1)
            across[chosen, 1 - level], across[chosen, 2:] = across[chosen, level], 0
            varies[chosen, axis], levels[chosen, axis] = False, level
        rows, places, heights = peaks(grids, to_beat, varies, noise)
        return rows, np.where(varies[rows], places, levels[rows]), heights
