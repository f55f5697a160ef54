"""Where a field is lowest and highest, in the body and on its boundaries."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.fem import element
from femheat.fem.mesh import Facets
from femheat.fem.space import Space

_CANDIDATES = 4
_ZOOM = np.linspace(-1, 1, 21)
_ZOOMS = 7  # places to 1e-8 of a cell, and so values to round-off


def sampling(order: int) -> Floats:
    """A cell's functions (functions, n * n) on an even grid that is fine enough to find peaks."""
    rule = element.evenly(order + 2 if order > 1 else 2)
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
    count = round(sampling(space.order).shape[1] ** 0.5)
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
    """The cell of each extreme and its place there, by zooming in on the best samples."""
    local = space.cells.gather(u)
    samples = local @ sampling(space.order)
    count = round(samples.shape[1] ** 0.5)
    cells, starts, moves = [], [], []
    for search in wanted:
        values = search.sign * search.among(samples)
        best = values.argmax(axis=1)
        peaks = values[np.arange(len(best)), best]
        if len(peaks) > _CANDIDATES:
            rows = np.argpartition(-peaks, _CANDIDATES)[:_CANDIDATES]
        else:
            rows = np.arange(_CANDIDATES) % len(peaks)
        cells.append(search.cells[rows])
        starts.append(search.samples[rows % len(search.samples), best[rows]])
        moves.append(search.moves[rows])
    cell = np.concatenate(cells)
    place = np.column_stack(np.divmod(np.concatenate(starts), count)) / (count - 1)
    reach = np.concatenate(moves) / (count - 1)
    signs = np.repeat([search.sign for search in wanted], _CANDIDATES)
    to_powers = _to_powers(space.order)
    grids = signs[:, None, None] * local[cell][:, element.grid_layout(space.order)]
    grids = to_powers @ grids @ to_powers.T
    factors = np.ones((len(cell), 2, space.order + 1, len(_ZOOM)))
    every = np.arange(len(cell))
    for _ in range(_ZOOMS):
        tried = (place[..., None] + reach[..., None] * _ZOOM).clip(0, 1)
        centred = 2 * tried - 1
        for power in range(space.order):
            np.multiply(factors[:, :, power], centred, out=factors[:, :, power + 1])
        values = (factors[:, 0].swapaxes(1, 2) @ grids @ factors[:, 1]).reshape(len(cell), -1)
        best = values.argmax(axis=1)
        i, j = np.divmod(best, len(_ZOOM))
        place = np.column_stack([tried[every, 0, i], tried[every, 1, j]])
        reach = reach / 10
    heights = values[every, best].reshape(-1, _CANDIDATES)
    winners = heights.argmax(axis=1) + _CANDIDATES * np.arange(len(wanted))
    return cell[winners], place[winners]
