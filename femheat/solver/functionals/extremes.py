"""Where a field is lowest and highest, in the body and on its boundaries."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from math import comb
from typing import NamedTuple

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.fem import element
from femheat.fem.joins import Facets
from femheat.fem.numbering import Numbering

_MOST_CELLS = 200  # that are searched for one extreme; more are tied, as on a level surface
_ACROSS, _ZOOM = np.linspace(-1, 1, 17), np.linspace(-1, 1, 33)
_ZOOMS = 5  # places to 1e-7 of a cell, and so values to round-off
_WHOLE = 4  # stands for a whole cell, after its four sides
SIGNS = np.array([-1.0, 1.0])  # of the lowest and of the highest
_NEWTON_STEPS = 20  # a flat peak is neared only slowly


def samples_across(order: int) -> int:
    """How many points `sampling` has along each axis."""
    return order + 2 if order > 1 else 2


def sampling(order: int) -> Floats:
    """A cell's functions (functions, n * n) on an even grid that is fine enough to find peaks."""
    rule = element.evenly(samples_across(order))
    table: Floats = element.tables(order, rule, rule).jets[0]
    return table


@cache
def _to_hull(order: int) -> Floats:
    """From an interval's coefficients to Bernstein's, which no value there exceeds."""
    degree = samples_across(order) - 1
    nodes, k = element.interpolation(degree)[0][:, None], np.arange(degree + 1)
    bernstein = [comb(degree, i) for i in k] * nodes**k * (1 - nodes) ** (degree - k)
    to_hull = np.linalg.solve(bernstein, element.shapes(nodes[:, 0], order)[0])
    to_hull[:, 0], to_hull[:, 1], to_hull[[0, -1], 2:] = 1 - k / degree, k / degree, 0
    return to_hull


@cache
def hulls(order: int) -> Floats:
    """Like `sampling`, but to Bernstein's coefficients."""
    along, (i, j) = _to_hull(order).T, element.layout(order)
    return (along[i, :, None] * along[j, None, :]).reshape(len(i), -1)


@cache
def _samples_and_hulls(order: int) -> Floats:
    return np.array([sampling(order).T, hulls(order).T])


@cache
def _quarters(order: int) -> Floats:
    """For each quarter of the interval, the matrix from the whole's coefficients to its own."""
    halves = element.halving(order)
    return np.array([inner @ outer for outer in halves for inner in halves])


@cache
def _to_powers(order: int) -> Floats:
    """From coefficients to those of the powers of 2t - 1, which are quicker to evaluate."""
    nodes = element.interpolation(order)[0]
    powers = np.vander(2 * nodes - 1, increasing=True)
    return np.linalg.solve(powers, element.shapes(nodes, order)[0])


@cache
def _samples_on(order: int) -> tuple[Integers, Flags]:
    """The samples on each side, by number; and as flags, for the whole cell too."""
    count = samples_across(order)
    grid = np.arange(count**2).reshape(count, count)
    numbers = np.stack([grid[:, 0], grid[:, -1], grid[0], grid[-1]])
    return numbers, np.array([np.isin(grid.ravel(), part) for part in (*numbers, grid)])


class Peaks(NamedTuple):
    """Each holder's lowest value, and then its highest."""

    values: Floats
    cells: Integers
    places: Floats
    shapes: Floats  # the cell's functions there
    room: Floats  # by how much the field may pass the value, as the search stopped short


class Searches:
    """Where extremes are sought: in the body, then on each surface. These are the holders.

    A row is one of a holder's cells or facets.
    """

    def __init__(self, space: Numbering, surfaces: Sequence[Facets], trusted: Flags) -> None:
        self.space = space
        if not trusted.all():
            surfaces = [f[trusted[f.cells]] if trusted[f.cells].any() else f for f in surfaces]
        self._body, facets = np.flatnonzero(trusted), Facets.joined(surfaces)
        self.cells = np.append(self._body, facets.cells)
        self._sides = np.append(np.full(len(self._body), _WHOLE), facets.sides)
        self._on_facets = _samples_on(space.order)[0][facets.sides].T * len(space) + facets.cells
        counts = [len(self._body), *map(len, surfaces)]
        self.holders = np.repeat(np.arange(len(counts)), counts)
        ends = np.cumsum([0, *counts])
        self._starts, self.rows = ends[:-1], [slice(*pair) for pair in pairwise(ends.tolist())]

    def by_row(self, pick: np.ufunc, samples: Floats) -> Floats:
        """For each row, the minimum or the maximum of its samples. Those end in (n * n, cells)."""
        on_facets = samples.reshape(*samples.shape[:-2], -1).take(self._on_facets, axis=-1)
        in_body = pick.reduce(samples, axis=-2).take(self._body, axis=-1)
        return np.concatenate([in_body, pick.reduce(on_facets, axis=-2)], axis=-1)

    def tops(self, heights: Floats) -> Floats:
        """From (signs, rows) to each holder's greatest, as (signs, holders)."""
        return np.maximum.reduceat(heights, self._starts, axis=1)

    def best(self, heights: Floats) -> tuple[Integers, Floats]:
        """The first rows that have the `tops`, and those."""
        tops, count = self.tops(heights), len(self.cells)
        rows = np.where(heights < tops.take(self.holders, axis=1), count, np.arange(count))
        return np.minimum.reduceat(rows, self._starts, axis=1), tops

    def covers(self, rows: Integers) -> Flags:
        """Which of its cell's samples each of some rows has."""
        return _samples_on(self.space.order)[1][self._sides[rows]]

    def locate(self, u: Floats, slack: float = 0.0) -> Peaks:
        """A sample will do if no value can pass it by more than `slack` of the field's range."""
        order, local = self.space.order, self.space.cells.gather(u)
        both, count = _samples_and_hulls(order) @ local.T, samples_across(order)
        by_row = np.array([-self.by_row(np.minimum, both), self.by_row(np.maximum, both)])
        rows, heights = self.best(by_row[:, 0])
        tried = SIGNS[:, None, None] * both[0].T[self.cells[rows]]
        samples = np.where(self.covers(rows), tried, -np.inf).argmax(axis=2)
        places = np.array(np.divmod(samples, count)).transpose(1, 2, 0) / (count - 1)
        shapes = sampling(order).T[samples]

        noise = 100 * np.finfo(float).eps * abs(heights).max()
        room = by_row[:, 1] - heights.take(self.holders, axis=1)
        is_open = room > max(noise, slack * (heights[0, 0] + heights[1, 0]))
        if is_open.any():
            signs, contenders = self._likeliest(room, is_open)
            fields = SIGNS[signs, None] * local[self.cells[contenders]]
            to_beat = heights[signs, self.holders[contenders]] + noise
            is_climbed = np.zeros(heights.shape, dtype=bool)
            for i, place, top in self._climb(fields, self._sides[contenders], to_beat, noise):
                if top > heights[at := (signs[i], self.holders[contenders[i]])]:
                    heights[at], rows[at], places[at] = top, contenders[i], place
                    is_climbed[at] = True
            xi, eta = places[is_climbed].T
            shapes[is_climbed] = element.cell_shapes(xi, eta, order)[0]
        left = self.tops(np.where(is_open | (room <= noise), 0.0, room))
        found = SIGNS[:, None] * heights, self.cells[rows], places, shapes, left
        return Peaks._make(part.swapaxes(0, 1).reshape(-1, *part.shape[2:]) for part in found)

    def _likeliest(self, room: Floats, is_open: Flags) -> tuple[Integers, Integers]:
        """The signs and the rows that have most room, for each extreme."""
        signs, rows = is_open.nonzero()
        searches = 2 * self.holders[rows] + signs
        ranked = np.lexsort((-room[signs, rows], searches))
        ranks = np.arange(len(ranked)) - np.searchsorted(searches[ranked], searches[ranked])
        chosen = ranked[ranks < _MOST_CELLS]
        return signs[chosen], rows[chosen]

    def _climb(
        self, local: Floats, sides: Integers, to_beat: Floats, noise: float
    ) -> Iterator[tuple[int, Floats, float]]:
        """Peaks of some rows' fields: the row's number, the place and the height.

        Rows are cut in quarters along each axis, so that two humps in one cell are both climbed.
        """
        order, is_whole, turned = self.space.order, sides == _WHOLE, sides < 2
        grids = local[:, element.grid_layout(order)]
        grids[turned] = grids[turned].swapaxes(1, 2)  # so that facets run along the second axis
        traces = grids[~is_whole, sides[~is_whole] % 2]
        grids[~is_whole] = (np.arange(order + 1) < 2)[:, None] * traces[:, None]
        quarters, to_hull, to_powers = _quarters(order), _to_hull(order), _to_powers(order)
        parts = quarters[:, None] @ grids[:, None, None] @ quarters.swapaxes(1, 2)
        is_open = (to_hull @ parts @ to_hull.T).max(axis=(3, 4)) > to_beat[:, None, None]
        is_open[~is_whole, 1:] = False
        rows, *corners = np.nonzero(is_open)
        if not len(rows):
            return
        found, tops = _highest(
            to_powers @ parts[is_open] @ to_powers.T, is_whole[rows].any(), noise
        )
        places = (np.transpose(corners) + (found + 1) / 2) / 4
        places[:, 0] = np.where(is_whole[rows], places[:, 0], sides[rows] % 2)
        places[turned[rows]] = places[turned[rows], ::-1]
        yield from zip(rows.tolist(), places, tops.tolist(), strict=True)


def _powers(at: Floats, count: int) -> Floats:
    powers = np.empty((count, *at.shape))
    powers[0], powers[1:] = 1, at
    return np.multiply.accumulate(powers, out=powers)


def _highest(grids: Floats, is_wide: bool, noise: float) -> tuple[Floats, Floats]:
    """Where polynomials in two variables from -1 to 1 are highest, and how high.

    Unless `is_wide`, they vary with the second alone. Each line across is climbed to its own top,
    and the lines close in on the best. Unlike a shrinking window, that follows a ridge however
    flat it is and whichever way it runs.
    """
    count, every = grids.shape[1], np.arange(len(grids))
    table, spacing = _powers(_ACROSS, count), _ACROSS[1] - _ACROSS[0]
    degree = np.arange(1, count)[:, None, None]
    first, offsets = np.zeros((len(grids), 1)), _ZOOM if is_wide else np.zeros(1)
    for _ in range(_ZOOMS if is_wide else 1):
        tried = np.minimum(np.maximum(first + offsets, -1), 1)
        lines = _powers(tried, count).transpose(1, 2, 0) @ grids
        sampled = lines @ table
        start = _ACROSS[sampled.argmax(axis=2)]
        least, most = np.maximum(start - spacing, -1), np.minimum(start + spacing, 1)
        terms = lines.transpose(2, 0, 1)
        slopes = terms[1:] * degree
        curvatures, second = slopes[1:] * degree[:-1], start
        powers = _powers(second, count)
        for _ in range(_NEWTON_STEPS):
            bend = np.maximum(-(curvatures * powers[:-2]).sum(axis=0), 1e-100)
            rise = (slopes * powers[:-1]).sum(axis=0)
            moved = np.minimum(np.maximum(second + rise / bend, least), most)
            if abs(rise * (moved - second)).max() <= noise / 100:
                break
            second, powers = moved, _powers(moved, count)
        climbed, plain = (terms * powers).sum(axis=0), sampled.max(axis=2)
        tops = np.maximum(climbed, plain)
        best = tops.argmax(axis=1)
        first, offsets = tried[every, best, None], offsets * (_ZOOM[1] - _ZOOM[0])
    second = np.where(climbed >= plain, second, start)[every, best]
    return np.column_stack([first[:, 0], second]), tops[every, best]
