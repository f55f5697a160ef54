"""The extremes of very many fields that are all blends of a few, without making those fields.

Vertices give a first answer, and bounds on the higher functions rule out most cells. The rest are
searched by branch and bound on their Bernstein coefficients, for all times at once.
"""

from functools import cache
from math import comb

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.fem.polynomials import hulls, samples_across
from femheat.solver.functionals.extremes import SIGNS, Searches, samples_on

_ENTRIES = 2_000_000  # of the arrays over rows and times that are held at once
_MOST_TIMES = 4096  # in one batch
_MOST_BOXES = 200  # for one extreme at one time; more are tied, as along a ridge
_MOST_HALVINGS = 60
_LEVEL = 0.2  # of the slack


def extremes_of_blends(
    searches: Searches, fields: Floats, weights: Floats, slack: float
) -> tuple[Floats, Floats]:
    """For fields (entries, columns) and weights (times, columns): the extremes, and their room.

    Each is (times, extremes), with each domain's lowest and then its highest. The room is by how
    much a field may pass the value, and is at most `slack` kelvin.
    """
    per_time = len(searches.cells) * searches.space.element.corners
    batch = min(_MOST_TIMES, max(1, _ENTRIES // per_time))
    sizes = abs(fields).max(axis=0) + 1e-300
    # In principal components, a bound for each column adds up to little more than their sum's.
    turn = np.linalg.svd(weights[:: len(weights) // _MOST_TIMES + 1] * sizes, full_matrices=False)[
        2
    ]
    if len(weights) > _MOST_TIMES or len(turn) == len(sizes):
        turn = np.linalg.qr(turn.T, mode="complete")[0].T
    blends = _Blends(searches, fields / sizes @ turn.T, slack)
    batches = [weights[start : start + batch] for start in range(0, len(weights), batch)]
    found = np.concatenate([blends.search(turn @ (part * sizes).T) for part in batches], axis=-1)
    heights, room = found.transpose(0, 3, 2, 1)  # each as (times, domains, signs)
    return (heights * SIGNS).reshape(len(weights), -1), room.reshape(len(weights), -1)


class _Blends:
    """A few fields on the rows of some searches. A height is a value times one of `SIGNS`."""

    def __init__(self, searches: Searches, fields: Floats, slack: float) -> None:
        space, element = searches.space, searches.space.element
        self.searches, self.slack = searches, slack
        self._local = space.cells.gather(fields)  # (cells, functions, columns)
        # For each side of a cell, and last for the whole of it: from functions to Bernstein's.
        self._hulls = [hulls(element)[:, on].T for on in samples_on(space.dim, space.order)[1]]
        tallest = np.array([abs(hull).max(axis=0) for hull in self._hulls])
        has_corner = tallest[:, : element.corners] > 0.5
        # A facet names its corners twice, so that every row has as many.
        corners = np.array([np.resize(np.flatnonzero(has), element.corners) for has in has_corner])
        vertices = space.cells.index[searches.cells[:, None], corners[searches.sides]]
        used, numbers = np.unique(vertices, return_inverse=True)
        self._at_vertices, self._corners = fields[used], numbers.reshape(vertices.shape).T
        higher = tallest[:, element.corners :] @ abs(self._local[:, element.corners :])
        self._bulges = higher[searches.cells, searches.sides]  # (rows, columns)

    def search(self, weights: Floats) -> Floats:
        """For weights (columns, times): the heights and the room, as (2, signs, domains, times)."""
        searches, space = self.searches, self.searches.space
        at_corners = (self._at_vertices @ weights)[self._corners]
        heights = np.array([-at_corners.min(axis=0), at_corners.max(axis=0)])
        best = searches.tops(heights)
        heights += self._bulges @ abs(weights)
        is_open = heights > best[:, searches.domains] + self.slack
        bounds = searches.tops(np.where(is_open, -np.inf, heights))

        # For each number of axes: the boxes' coefficients, and their places in `best`.
        boxes: dict[int, list[tuple[Floats, Integers]]] = {}
        flat_best, flat_bounds = best.reshape(-1), bounds.reshape(-1)
        for row in np.flatnonzero(is_open.any(axis=(0, 2))):
            side, (signs, times) = searches.sides[row], is_open[:, row].nonzero()
            hull, local = self._hulls[side], self._local[searches.cells[row]]
            grids = (weights[:, times] * SIGNS[signs]).T @ (hull @ local).T
            owners = np.ravel_multi_index((signs, searches.domains[row], times), best.shape)
            tops = grids.max(axis=1)
            is_closed = tops <= flat_best[owners] + self.slack
            np.maximum.at(flat_bounds, owners[is_closed], tops[is_closed])
            axes = space.dim - int(side >= 0)
            boxes.setdefault(axes, []).append((grids[~is_closed], owners[~is_closed]))
        for axes, found in boxes.items():
            grids, owners = map(np.concatenate, zip(*found, strict=True))
            grids = grids.reshape(len(grids), *[samples_across(space.order)] * axes)
            _branch_and_bound(grids, owners, flat_best, flat_bounds, self.slack)
        return np.array([best, (bounds - best).clip(0)])


def _branch_and_bound(
    grids: Floats, owners: Integers, best: Floats, bounds: Floats, slack: float
) -> None:
    """Raise each owner's `best` to within the slack of its boxes' tops, and `bounds` above them."""
    if not len(grids):
        return
    count, axes = grids.shape[1], tuple(range(1, grids.ndim))
    # A box that is level along an axis, as in a wall, is searched on one of its sides.
    for axis in axes if len(axes) > 1 else ():
        side = np.moveaxis(grids, axis, 0)[0]
        is_level = abs(grids - np.expand_dims(side, axis)).max(axis=axes) <= _LEVEL * slack
        _branch_and_bound(side[is_level], owners[is_level], best, bounds, slack)
        grids, owners = grids[~is_level], owners[~is_level]
    at_corners = slice(None), *[slice(None, None, count - 1)] * len(axes)
    for _ in range(_MOST_HALVINGS):
        if not len(grids):
            break
        np.maximum.at(best, owners, grids[at_corners].max(axis=axes))
        tops = grids.max(axis=axes)
        is_open = tops > best[owners] + slack
        np.maximum.at(bounds, owners[~is_open], tops[~is_open])
        kept = np.flatnonzero(is_open)
        kept = kept[np.lexsort((-tops[kept], owners[kept]))]
        kept = kept[
            np.arange(len(kept)) - np.searchsorted(owners[kept], owners[kept]) < _MOST_BOXES
        ]
        grids, owners = grids[kept], owners[kept]

        # Each box is halved along the axis where it bends most, so a level direction never is.
        bends = [abs(np.diff(grids, 2, axis=axis)).max(axis=axes, initial=0.0) for axis in axes]
        chosen = 1 + np.argmax(bends, axis=0)
        halves = [
            np.moveaxis(np.tensordot(grids[chosen == axis], half, (axis, 1)), -1, axis)
            for axis in axes
            for half in _halving(count - 1)
        ]
        grids = np.concatenate(halves)
        owners = np.concatenate([owners[chosen == axis] for axis in axes for _ in range(2)])


@cache
def _halving(degree: int) -> tuple[Floats, Floats]:
    """De Casteljau's matrices, from Bernstein's coefficients to those of each half."""
    first = np.array([[comb(i, j) / 2**i for j in range(degree + 1)] for i in range(degree + 1)])
    return first, first[::-1, ::-1]
