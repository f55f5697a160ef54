"""Where fields are lowest and highest, in the body, on its boundaries and in its regions.

One search serves a single field, and very many that are blends of a few. The vertices give a first
answer. Bounds on the higher functions rule out most cells, and Bernstein's coefficients most of the
others. The rest go to `fem/branch_and_bound.py`.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.branch_and_bound import Boxes, Maxima, maximise
from femheat.fem.element import HierarchicalElement
from femheat.fem.mesh.mesh import Facets
from femheat.fem.polynomials import hulls, samples_across
from femheat.fem.space import Space
from femheat.model.model import Model

SIGNS = np.array([-1.0, 1.0])  # of the lowest and of the highest
SLACK = 0.02  # of the tolerance: the room in an extreme that is put in its bar, and not searched
_WHOLE = -1  # in place of a side: the whole cell
_ROUND_OFF = 100 * np.finfo(float).eps
_ENTRIES = 2_000_000  # of the arrays over rows and blends that are held at once
_MOST_BLENDS = 4096  # in one batch


def search_slack(model: Model) -> float:
    """For `Searches.locate`. It is 0 without a bar, or where a section reports an extreme's place.

    In a volume, a search to round-off over a wall that is nearly level would be slow.
    """
    needs_place = model.thermal_bridge and len(model.geometry._axes) == 2
    return 0.0 if model.solve.fixed or needs_place else SLACK * model.solve.tolerance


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
        self.space, self._parts = space, _parts_of(space.element)
        if not trusted.all():
            surfaces = [f[trusted[f.cells]] if trusted[f.cells].any() else f for f in surfaces]
            regions = [own[trusted[own]] if trusted[own].any() else own for own in regions]
        self._body, facets = np.flatnonzero(trusted), Facets.joined(surfaces)
        self._in_regions = np.concatenate([self._body[:0], *regions])
        self.cells = np.concatenate([self._body, facets.cells, self._in_regions])
        self.sides: Integers = np.full(len(self.cells), _WHOLE)
        self.sides[len(self._body) :][: len(facets)] = facets.sides
        self._on_facets = self._parts.samples[facets.sides].T * len(space.mesh) + facets.cells
        # (corners, rows): the entries of a vector that are its values there.
        self.vertices = space.cells.index[self.cells, self._parts.corners[self.sides].T]
        counts = [len(self._body), *map(len, surfaces), *map(len, regions)]
        self.domains = np.repeat(np.arange(len(counts)), counts)
        self._starts = np.cumsum([0, *counts[:-1]])

    def by_row(self, pick: np.ufunc, samples: Floats) -> Floats:
        """For each row, the least or the greatest of its samples, which end in (samples, cells)."""
        on_facets = samples.reshape(*samples.shape[:-2], -1).take(self._on_facets, axis=-1)
        in_cells = pick.reduce(samples, axis=-2)
        in_body, in_regions = (in_cells.take(own, -1) for own in (self._body, self._in_regions))
        return np.concatenate([in_body, pick.reduce(on_facets, axis=-2), in_regions], axis=-1)

    def tops(self, heights: Floats) -> Floats:
        """From (signs, rows, ...) to each domain's greatest, as (signs, domains, ...)."""
        return np.maximum.reduceat(heights, self._starts, axis=1)

    def locate(self, u: Floats, slack: float = 0.0) -> Extremes:
        """One field's extremes, with their places.

        A vertex will do if no value can pass it by more than `slack` of the field's range. Any
        other place is found to round-off, since derivatives of the extreme are read there.
        """
        blends, element = _Blends(self, u[:, None]), self.space.element
        kelvin = slack * np.ptp(blends.at_vertices, axis=0)
        maxima, room = blends.search(np.ones((1, 1)), kelvin, precision=np.zeros(1))
        signs, cells, places = np.resize(SIGNS, len(room)), maxima.cells, maxima.places

        at_vertex = cells < 0
        rows, functions = self._best_vertices(blends.at_vertices[:, 0])
        cells[at_vertex] = self.cells[rows[at_vertex]]
        places[at_vertex] = element.doflocs[functions[at_vertex]]
        shapes = (functions[:, None] == np.arange(element.count)).astype(float)
        if not at_vertex.all():
            shapes[~at_vertex] = element.jets(places[~at_vertex].T)[0]
        return Extremes(signs * maxima.values, cells, places, shapes, room)

    def _best_vertices(self, values: Floats) -> tuple[Integers, Integers]:
        """For each extreme among the vertices: the first row with it, and its function."""
        heights = SIGNS[:, None, None] * values[self.vertices]  # (signs, corners, rows)
        by_row, count = heights.max(axis=1), len(self.cells)
        candidates = np.where(by_row < self.tops(by_row)[:, self.domains], count, np.arange(count))
        rows = np.minimum.reduceat(candidates, self._starts, axis=1).T
        corners = heights[[0, 1], :, rows].argmax(axis=2)
        return rows.ravel(), self._parts.corners[self.sides[rows], corners].ravel()


def extremes_of_blends(
    searches: Searches, fields: Floats, weights: Floats, slack: float | Floats
) -> tuple[Floats, Floats]:
    """For fields (entries, columns) and weights (blends, columns): the extremes, and their room.

    Each is (blends, extremes), with each domain's lowest and then its highest. The room is by how
    much a blend may pass the value. It is at most `slack` kelvin, which may differ between blends.
    """
    sizes = abs(fields).max(axis=0) + 1e-300
    # In principal components, a bound for each column adds up to little more than their sum's.
    some = weights[:: len(weights) // _MOST_BLENDS + 1]
    turn = np.linalg.svd(some * sizes, full_matrices=False)[2]
    if len(some) < len(weights):  # then the others may need the directions that those lack
        turn = np.linalg.qr(turn.T, mode="complete")[0].T
    blends, slacks = (
        _Blends(searches, fields / sizes @ turn.T),
        np.broadcast_to(slack, len(weights)),
    )
    batch = np.clip(_ENTRIES // searches.vertices.size, 1, _MOST_BLENDS)
    heights, rooms = [], []
    for start in range(0, len(weights), batch):
        part = slice(start, start + batch)
        maxima, room = blends.search(turn @ (weights[part] * sizes).T, slacks[part], slacks[part])
        heights.append(maxima.values)
        rooms.append(room)
    values = np.concatenate(heights).reshape(-1, 2) * SIGNS
    return values.reshape(len(weights), -1), np.concatenate(rooms).reshape(len(weights), -1)


class _Blends:
    """A few fields, as (entries, columns), on the rows of some searches."""

    def __init__(self, searches: Searches, fields: Floats) -> None:
        space, element = searches.space, searches.space.element
        self._searches, self._parts = searches, _parts_of(element)
        self._local = space.cells.gather(fields)  # (cells, functions, columns)
        self.at_vertices = fields[: searches.vertices.max() + 1]  # their entries come first
        higher = self._parts.tallest @ abs(self._local[:, element.corners :])
        self._bulges = higher[searches.cells, searches.sides]  # (rows, columns)

    def search(self, weights: Floats, slack: Floats, precision: Floats) -> tuple[Maxima, Floats]:
        """For weights (columns, blends): the greatest heights, and their room.

        Both run over (blends, domains, signs), flattened. A row is searched if it may pass the best
        vertex by its blend's `slack`, and then to `precision`. The cell is -1 if none passes it.
        """
        searches = self._searches
        at_corners = (self.at_vertices @ weights)[searches.vertices]
        heights = np.array([-at_corners.min(axis=0), at_corners.max(axis=0)])
        best = searches.tops(heights)  # (signs, domains, blends)
        heights += self._bulges @ abs(weights)
        noise = _ROUND_OFF * abs(heights).max(axis=(0, 1))
        precision, to_beat = np.maximum(precision, noise), best + np.maximum(slack, noise)
        is_open = heights > (best + precision)[:, searches.domains]
        bounds = searches.tops(np.where(is_open, -np.inf, heights))

        nowhere = np.full(best.size, -1), np.zeros((best.size, searches.space.dim))
        maxima = Maxima(best.T.flatten(), *nowhere, bounds.T.flatten())
        groups = list(self._boxes(weights, is_open, to_beat.T.flatten(), maxima.bounds))
        per_blend = best.size // len(noise)
        maximise(groups, maxima, precision.repeat(per_blend))
        room = maxima.bounds - maxima.values
        return maxima, np.where(room > 2 * noise.repeat(per_blend), room, 0.0)

    def _boxes(
        self, weights: Floats, is_open: Flags, to_beat: Floats, bounds: Floats
    ) -> Iterator[Boxes]:
        """The open (signs, rows, blends) whose Bernstein coefficients pass their owner's `to_beat`.

        The others raise its `bounds`.
        """
        searches, parts = self._searches, self._parts
        open_rows, domains = np.flatnonzero(is_open.any(axis=(0, 2))), searches.domains[-1] + 1
        for side in np.unique(searches.sides[open_rows]):
            rows = open_rows[searches.sides[open_rows] == side]
            by_column = self._local[searches.cells[rows]].swapaxes(1, 2)
            by_column = by_column.reshape(-1, by_column.shape[2]) @ parts.hulls[side]
            by_column = by_column.reshape(len(rows), len(weights), -1)
            which, signs, blends = is_open[:, rows].swapaxes(0, 1).nonzero()
            signed = weights.T[blends] * SIGNS[signs, None]
            grids = np.empty((by_column.shape[2], len(which)))  # (coefficients, boxes)
            ends = np.searchsorted(which, np.arange(len(rows) + 1)).tolist()
            for columns, (start, end) in zip(by_column, pairwise(ends), strict=True):
                np.matmul(columns.T, signed[start:end].T, out=grids[:, start:end])
            owners = 2 * (blends * domains + searches.domains[rows[which]]) + signs
            tops = grids.max(axis=0)
            passes = tops > to_beat[owners]
            np.maximum.at(bounds, owners, np.where(passes, -np.inf, tops))
            if count := int(passes.sum()):
                origin, edges = parts.frames[side]
                yield Boxes(
                    grids.T[passes].reshape(count, *[parts.across] * len(edges)),
                    owners[passes],
                    searches.cells[rows[which[passes]]],
                    np.tile(origin, (count, 1)),
                    np.tile(edges, (count, 1, 1)),
                    np.zeros(count),
                )


class _Parts:
    """Tables for each side of an element's cell, and last for the whole of it."""

    def __init__(self, element: HierarchicalElement) -> None:
        self.across, units = samples_across(element.order), np.eye(element.dim)
        grid = np.arange(self.across**element.dim).reshape([self.across] * element.dim)
        sides = list(zip(element.cube.normal_axis, element.cube.level, strict=True))
        # (sides, samples): the numbers of the samples, or of Bernstein's coefficients, on each.
        self.samples = np.stack([grid.take(-level, axis).ravel() for axis, level in sides])
        self.hulls = [*(hulls(element)[:, on] for on in self.samples), hulls(element)]
        # The origin and the edges of each, in the reference cell.
        self.frames = [(level * units[axis], np.delete(units, axis, 0)) for axis, level in sides]
        self.frames.append((np.zeros(element.dim), units))
        tallest = np.array([abs(hull).max(axis=1) for hull in self.hulls])
        self.tallest = tallest[:, element.corners :]  # a bound on each of the higher functions
        # The vertices' functions. A side names its own twice, so that every part has as many.
        has_corner = tallest[:, : element.corners] > 0.5
        self.corners = np.array([np.resize(np.flatnonzero(h), element.corners) for h in has_corner])


@cache
def _parts_of(element: HierarchicalElement) -> _Parts:
    return _Parts(element)
