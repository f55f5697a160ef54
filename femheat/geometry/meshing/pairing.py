"""Better cells from a mesher's triangles. gmsh judges by chords; here the tangents count."""

from dataclasses import replace

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.geometry.cells.raw_mesh import RawMesh, anticlockwise, as_rings, corner_angles
from femheat.geometry.segments import cross

_RIGHT = np.pi / 2
# How far from a right angle the corners of two joined triangles may be: always, and at most.
_SKEW, _MOST_SKEW = np.radians(50), np.radians(75)
# Corners wider than these are worth a swap, and worth a new vertex.
_FLAT, _FLATTEST = np.radians(140), np.radians(160)


def improved(raw: RawMesh) -> RawMesh:
    """The same surfaces, without flat triangles where possible, and in quadrilaterals mostly."""
    for _ in range(6):
        before, raw = raw, _flipped(raw)
        if raw is before and (raw := _bisected(raw)) is before:
            break
    return _paired(raw)


def _flipped(raw: RawMesh) -> RawMesh:
    """Swap the diagonal beside a flat corner, such as one between two sides on one arc."""
    pairs, quads, widest = _neighbours(raw)
    pairs, quads, widest = (array[widest > _FLAT] for array in (pairs, quads, widest))
    halves = np.stack([quads[:, [0, 1, 3]], quads[:, [1, 2, 3]]], axis=1)
    a, b, c = np.moveaxis(raw.points[halves], 2, 0)
    angles = corner_angles(raw, halves.reshape(-1, 3))[0].reshape(-1, 6)
    better = (cross(b - a, c - a) > 0).all(axis=1) & (angles.max(axis=1) < widest - 0.01)
    chosen = _disjoint(pairs, better & (angles.min(axis=1) > -0.01), -widest)
    if not chosen.size:
        return raw
    return _replaced(raw, pairs[chosen], as_rings(halves[chosen].reshape(-1, 3)))


def _bisected(raw: RawMesh) -> RawMesh:
    """Put a vertex opposite a flat corner that no swap mends, as in a segment of a circle."""
    pairs, quads, _ = _neighbours(raw)
    facing = corner_angles(raw, quads)[0][:, 1::2].max(axis=1)
    chosen = _disjoint(pairs, facing > _FLATTEST, -facing)
    if not chosen.size:
        return raw
    pairs, quads = pairs[chosen], quads[chosen]
    middles = np.repeat(len(raw.points) + np.arange(len(quads)), 4)
    fans = np.column_stack([quads.ravel(), np.roll(quads, -1, axis=1).ravel(), middles])
    return _replaced(
        replace(raw, points=np.vstack([raw.points, raw.points[quads[:, ::2]].mean(1)])),
        pairs,
        as_rings(fans),
    )


def _replaced(raw: RawMesh, pairs: Integers, rings: Integers) -> RawMesh:
    """Put an equal share of `rings` in the place of each pair of triangles."""
    kept = np.setdiff1d(np.arange(len(raw.rings)), pairs)
    parents = np.repeat(pairs[:, 0], len(rings) // max(len(pairs), 1))
    return replace(
        raw,
        rings=np.concatenate([raw.rings[kept], rings]),
        labels=raw.labels[np.concatenate([kept, parents])],
    )


def _paired(raw: RawMesh) -> RawMesh:
    pairs, quads, widest = _neighbours(raw)
    skew = np.abs(corner_angles(raw, quads)[0] - _RIGHT).max(axis=1)
    chosen = _disjoint(pairs, skew < np.clip(widest - _RIGHT, _SKEW, _MOST_SKEW), skew)
    return _replaced(raw, pairs[chosen], quads[chosen])


def _neighbours(raw: RawMesh) -> tuple[Integers, Integers, Floats]:
    """Adjoining triangles with one label, the ring round each two, and their widest angle."""
    triangles = np.flatnonzero(raw.triangles)
    corners = anticlockwise(raw.points, raw.rings[triangles, :3])
    start, end, opposite = (np.roll(corners, -turn, axis=1).ravel() for turn in range(3))
    keys = np.minimum(start, end) * len(raw.points) + np.maximum(start, end)
    order = np.argsort(keys)
    # A named line or a curve that is embedded in a surface must stay a side of its cells.
    kept = np.sort(np.concatenate([raw.curved, *raw.boundaries.values()])) @ [len(raw.points), 1]
    shared = np.flatnonzero((np.diff(keys[order]) == 0) & ~np.isin(keys[order][1:], kept))
    sides = np.column_stack([order[shared], order[shared + 1]])
    labels = raw.labels[triangles[sides // 3]]
    sides = sides[labels[:, 0] == labels[:, 1]]
    left, right = sides.T
    quads = np.column_stack([start[left], opposite[right], end[left], opposite[left]])
    widest = corner_angles(raw, corners)[0].max(axis=1)
    return triangles[sides // 3], quads, widest[sides // 3].max(axis=1)


def _disjoint(pairs: Integers, allowed: Flags, cost: Floats) -> Integers:
    """Some allowed pairs, the cheapest first, so that no triangle is in two."""
    candidates = np.flatnonzero(allowed)
    candidates = candidates[np.argsort(cost[candidates], kind="stable")]
    taken: set[int] = set()
    chosen = []
    for candidate, pair in zip(candidates, pairs[candidates].tolist(), strict=True):
        if taken.isdisjoint(pair):
            taken.update(pair)
            chosen.append(candidate)
    return np.array(chosen, dtype=int)
