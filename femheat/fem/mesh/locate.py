"""Finding the coarse cell that holds a point, and the point's place in it."""

from functools import reduce

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.geometry.coarse import CoarseMesh, off_collapsed_sides, tensor_grid
from femheat.geometry.jacobian import inverse_jacobian

# A point typed with six digits may miss a curved outline by this much of the body's extent.
NEAR = 2e-6
_SNAP = 1e-12
_CHUNK = 10_000
_DIRECT_PAIRS = 5_000_000


def locate(coarse: CoarseMesh, points: Floats) -> tuple[Integers, Floats]:
    """For points (n, dim): the cell of each, or -1 if there is none, and its reference point."""
    low, high = _bounding_boxes(coarse)
    slack = NEAR * (high.max(axis=0) - low.min(axis=0))
    point, cell = _candidates(points, low - slack, high + slack)
    local, distance = np.zeros((len(cell), coarse.dim)), np.full(len(cell), np.inf)
    settled = np.zeros(len(points), dtype=bool)
    # Points that crowd into a few cells are taken a cell at a time, which is far quicker.
    by_cell = np.argsort(cell, kind="stable")
    firsts = np.flatnonzero(np.diff(cell[by_cell])) + 1
    cuts = np.union1d(
        firsts[: len(firsts) * (len(cell) > 300 * len(firsts))],
        np.arange(_CHUNK, len(cell), _CHUNK),
    )
    for pairs in np.split(by_cell, cuts):
        part = pairs[~settled[point[pairs]]]
        found, misses = nearest_places(coarse, cell[part], points[point[part]], slack.max())
        local[part], distance[part] = found, _largest(abs(misses / slack))
        # A point that is met exactly, and away from its cell's sides, lies in no other.
        within = (_largest(abs(found - 0.5)) < 0.5 - NEAR) & (distance[part] < NEAR)
        settled[point[part[within]]] = True
    near = np.flatnonzero(distance <= 1)
    order = near[np.lexsort((distance[near], point[near]))]
    best = order[np.diff(point[order], prepend=-1) > 0]
    cells, places = np.full(len(points), -1), np.zeros(points.shape)
    cells[point[best]], places[point[best]] = cell[best], local[best]
    # Near a singular corner the last digits of a position matter.
    return cells, np.where(abs(places - places.round()) <= 2 * _SNAP, places.round(), places)


def _largest(rows: Floats) -> Floats:
    """Of each row. numpy's `max` is slow along so short an axis."""
    return np.asarray(reduce(np.maximum, rows.T))


def _bounding_boxes(coarse: CoarseMesh) -> tuple[Floats, Floats]:
    """The lowest and the highest coordinates of each cell, with a margin where it is curved."""
    corners = coarse.points[coarse.cells.T]
    low, high = corners.min(axis=0), corners.max(axis=0)
    curved = np.flatnonzero(coarse.curved_rows >= 0)
    if curved.size:
        x = coarse.map_points(curved, *tensor_grid(*[np.linspace(0, 1, 9)] * coarse.dim))[0]
        grid = tuple(range(2, x.ndim))
        margin = sum(abs(np.diff(x, 2, axis=axis)).max(axis=grid).T for axis in grid) / 2
        low[curved], high[curved] = x.min(axis=grid).T - margin, x.max(axis=grid).T + margin
    return low, high


def _candidates(points: Floats, low: Floats, high: Floats) -> tuple[Integers, Integers]:
    """Pairs of a point and a cell whose box holds it."""
    dim = points.shape[1]
    if len(points) * len(low) <= _DIRECT_PAIRS:
        inside = np.ones((len(points), len(low)), dtype=bool)
        for x, least, most in zip(points.T[..., None], low.T, high.T, strict=True):
            inside &= (x >= least) & (x <= most)
        return np.divmod(np.flatnonzero(inside), len(low))
    # Bins that hold equally many cells, so that grading and stretching do no harm.
    count = int(len(low) ** (1 / dim)) + 1
    lines = np.quantile((low + high) / 2, np.linspace(0, 1, count + 1)[1:-1], axis=0).T
    cell = np.arange(len(low))
    cell_bins, point_bins = np.zeros(len(low), dtype=int), np.zeros(len(points), dtype=int)
    for axis, along in enumerate(map(np.unique, lines)):
        first, last = (np.searchsorted(along, ends[cell, axis]) for ends in (low, high))
        row, step = _expand(last - first + 1)
        cell, cell_bins = cell[row], cell_bins[row] * count + first[row] + step
        point_bins = point_bins * count + np.searchsorted(along, points[:, axis])
    order = np.argsort(cell_bins)
    starts = np.searchsorted(cell_bins[order], np.arange(count**dim + 1))
    point, step = _expand(starts[point_bins + 1] - starts[point_bins])
    cell = cell[order[starts[point_bins][point] + step]]
    keep = ((points[point] >= low[cell]) & (points[point] <= high[cell])).all(axis=1)
    return point[keep], cell[keep]


def _expand(counts: Integers) -> tuple[Integers, Integers]:
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def nearest_places(
    coarse: CoarseMesh, cells: Integers, targets: Floats, slack: float = np.inf
) -> tuple[Floats, Floats]:
    """By Newton's method within each cell: the reference point nearest a target, and its miss.

    The search is given up for a target that lies far more than `slack` outside its cell.
    """
    places, misses = np.full(targets.shape, 0.5), np.zeros(targets.shape)
    going, is_one_cell = np.arange(len(cells)), len(cells) and np.ptp(cells) == 0
    noise = 4 * np.finfo(float).eps * np.abs(coarse.points).max(axis=0)
    for _ in range(40):
        if not going.size:
            break
        here, their_cells = places[going], cells[:1] if is_one_cell else cells[going]
        mapped = coarse.map_points(their_cells, *here.T.reshape(coarse.dim, len(their_cells), -1))
        x, *tangents = (part.reshape(coarse.dim, -1) for part in mapped)
        misses[going] = miss = targets[going] - x.T
        with np.errstate(divide="ignore", invalid="ignore"):
            step = np.einsum("ian,na->ni", inverse_jacobian(*tangents)[0], miss)
        is_collapsed = coarse.cell_facets[their_cells] < 0
        places[going] = off_collapsed_sides(is_collapsed, here + np.nan_to_num(step), _SNAP)
        moved = places[going] - here
        # All but at rest against a side, and still far from the point: this is not its cell.
        travel = np.linalg.norm(np.einsum("ian,ni->an", tangents, moved), axis=0)
        distance = np.linalg.norm(miss.T, axis=0)
        is_elsewhere = (distance > 30 * travel) & (distance > 100 * slack)
        is_moving = (_largest(abs(moved)) > _SNAP / 10) & (_largest(abs(miss) - noise) > 0)
        going = going[is_moving & ~is_elsewhere]
    return places, misses
