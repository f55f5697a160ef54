"""Where a field is lowest and highest, in the body and on its boundaries."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.fem import element
from femheat.fem.mesh import Facets
from femheat.fem.space import Space

_MOST_CELLS = 200  # that are searched for one extreme; more are tied, as on a level surface
_ZOOM = np.linspace(-1, 1, 17)
_ZOOMS = 8  # places to 1e-8 of a cell, and so values to round-off
_NEWTON_STEPS = 4


def samples_across(order: int) -> int:
    """How many points `sampling` has along each axis."""
    return order + 2 if order > 1 else 2


def sampling(order: int) -> Floats:
    """A cell's functions (functions, n * n) on an even grid that is fine enough to find peaks."""
    rule = element.evenly(samples_across(order))
    table: Floats = element.tables(order, rule, rule).jets[0]
    return table


@cache
def _to_powers(order: int) -> Floats:
    """From coefficients to those of the powers of 2t - 1, which are quicker to evaluate."""
    nodes = element.interpolation(order)[0]
    powers = np.vander(2 * nodes - 1, increasing=True)
    return np.linalg.solve(powers, element.shapes(nodes, order)[0])


@dataclass(frozen=True)
class Search:
    """The samples that an extreme is sought among: for each of some cells, places in its grid."""

    cells: Integers
    samples: Integers
    sign: float  # 1 for the highest, -1 for the lowest
    moves: Flags  # (cells, 2): along which axes the place may be improved

    def among(self, samples: Floats) -> Floats:
        """Its part of all cells' samples."""
        if len(self.samples) == 1 and self.samples.size == samples.shape[1]:
            return samples[self.cells]
        return samples[self.cells[:, None], self.samples]


def searches(space: Space, surfaces: Sequence[Facets], trusted: Flags) -> list[Search]:
    """The lowest and the highest of the body, then of each surface."""
    count = samples_across(space.order)
    grid = np.arange(count**2).reshape(count, count)
    on_sides = np.stack([grid[:, 0], grid[:, -1], grid[0], grid[-1]])
    cells = np.flatnonzero(trusted)
    places: list[tuple[Integers, Integers, Flags]]
    places = [(cells, grid.reshape(1, -1), np.ones((len(cells), 2), dtype=bool))]
    for facets in surfaces:
        kept = facets[trusted[facets.cells]] if trusted[facets.cells].any() else facets
        places.append((kept.cells, on_sides[kept.sides], kept.sides[:, None] // 2 == [0, 1]))
    return [Search(cells, at, sign, moves) for cells, at, moves in places for sign in (-1.0, 1.0)]


def locate_extremes(space: Space, u: Floats, wanted: Sequence[Search]) -> tuple[Integers, Floats]:
    """The cell of each extreme, and its place there."""
    local = space.cells.gather(u)
    samples = local @ sampling(space.order)
    count = samples_across(space.order)
    rows = [_contenders(search, samples, count) for search in wanted]
    owners = np.repeat(np.arange(len(wanted)), [len(chosen) for chosen in rows])
    pairs = list(zip(wanted, rows, strict=True))
    cells = np.concatenate([search.cells[chosen] for search, chosen in pairs])
    moves = np.concatenate([search.moves[chosen] for search, chosen in pairs])
    firsts = np.concatenate([s.samples[chosen % len(s.samples), 0] for s, chosen in pairs])
    low = 2 * np.column_stack(np.divmod(firsts, count)) / (count - 1) - 1
    signs, to_powers = np.array([search.sign for search in wanted])[owners], _to_powers(space.order)
    grids = signs[:, None, None] * local[cells][:, element.grid_layout(space.order)]
    places, heights = _highest(to_powers @ grids @ to_powers.T, low, np.where(moves, 1.0, low))
    order = np.lexsort((-heights, owners))
    winners = order[np.diff(owners[order], prepend=-1) > 0]
    return cells[winners], (places[winners] + 1) / 2


def _contenders(search: Search, samples: Floats, count: int) -> Integers:
    """The search's cells that could, between their samples, rise above the best sample."""
    values = search.sign * search.among(samples)
    peaks = values.max(axis=1)
    rows = np.flatnonzero(2 * peaks - values.min(axis=1) >= peaks.max())
    grids = samples[search.cells[rows]].reshape(-1, count, count)
    bends = sum(abs(np.diff(grids, 2, axis)).max(axis=(1, 2), initial=0.0) for axis in (1, 2))
    reach = peaks[rows] + bends / 2
    ranked = np.argsort(-reach)[:_MOST_CELLS]
    return np.union1d(rows[ranked[reach[ranked] >= peaks.max()]], peaks.argmax())


def _powers(at: Floats, count: int) -> Floats:
    powers = np.ones((count, *at.shape))
    for power in range(1, count):
        np.multiply(powers[power - 1], at, out=powers[power])
    return powers


def _highest(grids: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Where polynomials in two variables are highest within boxes, and how high.

    Each line across is climbed to its own top, and the lines close in on the best. Unlike a
    shrinking window, that follows a ridge however flat it is and whichever way it runs.
    """
    count, every = grids.shape[1], np.arange(len(grids))
    centre, reach = (low + high) / 2, (high - low) / 2
    across = centre[:, 1:] + reach[:, 1:] * _ZOOM
    table, spacing = _powers(across, count).swapaxes(0, 1), reach[:, 1:] / 8
    degree = np.arange(1, count)[:, None, None]
    first, width = centre[:, :1], reach[:, :1]
    for _ in range(_ZOOMS):
        tried = (first + width * _ZOOM).clip(low[:, :1], high[:, :1])
        lines = _powers(tried, count).transpose(1, 2, 0) @ grids
        sampled = lines @ table
        start = np.take_along_axis(across, sampled.argmax(axis=2), axis=1)
        least, most = (
            np.maximum(start - spacing, low[:, 1:]),
            np.minimum(start + spacing, high[:, 1:]),
        )
        terms = lines.transpose(2, 0, 1)
        slopes = terms[1:] * degree
        curvatures, second = slopes[1:] * degree[:-1], start
        for _ in range(_NEWTON_STEPS):
            powers = _powers(second, count - 1)
            bend = np.maximum(-(curvatures * powers[:-1]).sum(axis=0), 1e-100)
            moved = np.minimum(
                np.maximum(second + (slopes * powers).sum(axis=0) / bend, least), most
            )
            if abs(moved - second).max() < 1e-9:
                break
            second = moved
        climbed, plain = (terms * _powers(second, count)).sum(axis=0), sampled.max(axis=2)
        tops = np.maximum(climbed, plain)
        best = tops.argmax(axis=1)
        first, width = tried[every, best, None], width / 8
    second = np.where(climbed >= plain, second, start)[every, best]
    return np.column_stack([first[:, 0], second]), tops[every, best]
