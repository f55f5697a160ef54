"""Finding the coarse cell that holds a point, and the point's place in it."""

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.fem.basis import inverse_jacobian
from femheat.geometry.coarse import CoarseMesh

# A point typed with six digits may miss a curved outline by this much of the body's extent.
NEAR = 2e-6
_SNAP = 1e-12
_CHUNK = 10_000
_DIRECT_PAIRS = 5_000_000


def locate(coarse: CoarseMesh, points: Floats) -> tuple[Integers, Floats]:
    """For points (n, 2), the cell of each, or -1 if there is none, and its place in the square."""
    low, high = _bounding_boxes(coarse)
    slack = NEAR * (high.max(axis=0) - low.min(axis=0))
    point, cell = _candidates(points, low - slack, high + slack)
    local, distance = np.zeros((len(cell), 2)), np.full(len(cell), np.inf)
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
        found, misses = _invert(coarse, cell[part], points[point[part]], slack)
        local[part], distance[part] = found, _larger(abs(misses / slack))
        # A point that is met exactly, and away from its cell's sides, lies in no other.
        within = (_larger(abs(found - 0.5)) < 0.5 - NEAR) & (distance[part] < NEAR)
        settled[point[part[within]]] = True
    near = np.flatnonzero(distance <= 1)
    order = near[np.lexsort((distance[near], point[near]))]
    best = order[np.diff(point[order], prepend=-1) > 0]
    cells, places = np.full(len(points), -1), np.zeros((len(points), 2))
    cells[point[best]], places[point[best]] = cell[best], local[best]
    # Near a singular corner the last digits of a position matter.
    return cells, np.where(abs(places - places.round()) <= 2 * _SNAP, places.round(), places)


def _larger(pairs: Floats) -> Floats:
    """Of each pair (n, 2). numpy's `max` is slow along so short an axis."""
    return np.asarray(np.maximum(*pairs.T))


def _bounding_boxes(coarse: CoarseMesh) -> tuple[Floats, Floats]:
    """The lowest and the highest coordinates of each cell, with a margin where it is curved."""
    corners = coarse.points[coarse.cells.T]
    low, high = corners.min(axis=0), corners.max(axis=0)
    bent = np.flatnonzero(coarse.curved_rows >= 0)
    if bent.size:
        along = np.linspace(0, 1, 9)
        x = coarse.map_points(bent, along[None, :, None], along[None, None, :])[0]
        margin = (
            abs(np.diff(x, 2, axis=2)).max(axis=(2, 3))
            + abs(np.diff(x, 2, axis=3)).max(axis=(2, 3))
        ).T / 2
        low[bent], high[bent] = x.min(axis=(2, 3)).T - margin, x.max(axis=(2, 3)).T + margin
    return low, high


def _candidates(points: Floats, low: Floats, high: Floats) -> tuple[Integers, Integers]:
    """Pairs of a point and a cell whose box holds it."""
    if len(points) * len(low) <= _DIRECT_PAIRS:
        inside = np.ones((len(points), len(low)), dtype=bool)
        for axis in (0, 1):
            inside &= (points[:, axis, None] >= low[:, axis]) & (
                points[:, axis, None] <= high[:, axis]
            )
        return np.divmod(np.flatnonzero(inside), len(low))
    # Bins that hold equally many cells, so that grading and stretching do no harm.
    count = int(np.sqrt(len(low))) + 1
    middles = np.quantile((low + high) / 2, np.linspace(0, 1, count + 1)[1:-1], axis=0).T
    lines = [np.unique(along) for along in middles]

    def bins(x: Floats) -> Integers:
        return np.stack([np.searchsorted(lines[axis], x[:, axis]) for axis in (0, 1)])

    first, spans = bins(low), bins(high) - bins(low) + 1
    cell, within = _expand(spans[0] * spans[1])
    keys = (
        (first[0, cell] + within // spans[1, cell]) * count
        + first[1, cell]
        + within % spans[1, cell]
    )
    order = np.argsort(keys)
    starts = np.searchsorted(keys[order], np.arange(count**2 + 1))
    wanted = np.array([count, 1]) @ bins(points)
    point, within = _expand(starts[wanted + 1] - starts[wanted])
    cell = cell[order[starts[wanted[point]] + within]]
    keep = ((points[point] >= low[cell]) & (points[point] <= high[cell])).all(axis=1)
    return point[keep], cell[keep]


def _expand(counts: Integers) -> tuple[Integers, Integers]:
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def _invert(
    coarse: CoarseMesh, cells: Integers, targets: Floats, slack: Floats
) -> tuple[Floats, Floats]:
    """By Newton's method within the square: the nearest place, and its miss. `cells` ascend."""
    local, misses = np.full((len(cells), 2), 0.5), np.zeros((len(cells), 2))
    going = np.arange(len(cells))
    noise = 4 * np.finfo(float).eps * np.abs(coarse.points).max(axis=0)
    for _ in range(40):
        if not going.size:
            break
        here = local[going]
        if cells[0] == cells[-1]:
            x, along_xi, along_eta = (
                a[:, 0] for a in coarse.map_points(cells[:1], *here.T[:, None])
            )
        else:
            x, along_xi, along_eta = coarse.map_points(cells[going], *here.T)
        miss = targets[going] - x.T
        misses[going] = miss
        with np.errstate(divide="ignore", invalid="ignore"):
            step = np.einsum("ian,ni->na", inverse_jacobian(along_xi, along_eta)[0], miss)
        # A triangle's apex has no inverse, so stop just short of it.
        moved = (here + np.where(np.isnan(step), 0, step)).clip([0, _SNAP], 1)
        local[going] = moved
        stride = _larger(abs(moved - here))
        # All but at rest against a side, and still far from the point: this is not its cell.
        travel = np.hypot(*(along_xi * (moved - here)[:, 0] + along_eta * (moved - here)[:, 1]))
        distance = np.hypot(*miss.T)
        elsewhere = (distance > 30 * travel) & (distance > 100 * slack.max())
        going = going[(stride > _SNAP / 10) & (_larger(abs(miss) - noise) > 0) & ~elsewhere]
    return local, misses
