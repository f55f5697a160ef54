"""Bodies whose faces all lie across the axes, as one brick between each two neighbouring planes.

The cells follow from the planes alone, so no mesher is needed, however thin a foil.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.errors import InputError
from femheat.geometry.cells.grid import (
    block_count,
    block_owners,
    distinct_levels,
    divided,
    nearest_level,
)
from femheat.geometry.coarse import CoarseMesh, coarse_mesh, corner_places
from femheat.geometry.meshing.gmsh_model import entity_tags, parts_of
from femheat.geometry.primitives import Box
from femheat.geometry.solids.body import Body, curve_points, is_flat, is_straight
from femheat.model.settings import check_cell_count

# Planes this close, relative to their distance from the origin, differ by round-off alone.
_SAME_PLANE = 1e-11
_MOST_BLOCKS = 2_000_000  # far more than can be solved, but still quick to count
# A grid of more bricks than this is mostly planes that run on far from what they bound.
_MOST_BRICKS = 20_000


def box_grid(
    boxes: Sequence[Box], faces: Sequence[Box], size: float | None
) -> tuple[list[Floats], Integers]:
    """The planes along each axis, and for each block the last box that holds it, or -1."""
    ends = np.array([(box.low, box.high) for box in (*boxes, *faces)])
    own_ends = ends[: len(boxes)]
    stated = ends.clip(own_ends.min(axis=(0, 1)), own_ends.max(axis=(0, 1))).reshape(-1, 3).T
    levels = [divided(distinct_levels(x, _SAME_PLANE * abs(x).max()), size) for x in stated]
    if size is not None:
        check_cell_count(block_count(levels))
    elif (count := block_count(levels)) > _MOST_BLOCKS:
        raise InputError(f"has planes that cut it into {count:,.0f} blocks. Simplify it.")
    first, last = np.stack([nearest_level(levels[a], own_ends[..., a].T) for a in range(3)], -1)
    if (is_thin := (first == last).any(axis=1)).any():
        reason = "is too thin to be told from its neighbours. Check its unit."
        raise InputError(reason, f"regions.{is_thin.argmax()}")
    corners = [np.where(corner_places(3), box.high, box.low) for box in boxes]
    return levels, block_owners(levels, corners)


def as_bricks(_: Any, body: Body, size: float | None) -> CoarseMesh | None:
    """A grid of bricks, if every edge of a drawn body is a line along one of the axes."""
    curves = entity_tags(1)
    if not all(map(is_straight, curves)) or not all(map(is_flat, entity_tags(2))):
        return None
    ends = np.array([curve_points(tag)[[0, -1]] for tag in curves])
    runs_along = np.ptp(ends, axis=1) > body.tolerance  # (curves, axes)
    planes = [distinct_levels(x, body.tolerance) for x in ends.reshape(-1, 3).T]
    if (runs_along.sum(axis=1) > 1).any() or block_count(planes) > _MOST_BRICKS:
        return None
    levels = [divided(along, size and size / body.frame.unit) for along in planes]
    check_cell_count(block_count(levels))

    def corners(volume: int) -> Floats:
        """The ends of the edges along y of its faces across z."""
        rims = [np.searchsorted(curves, parts_of((2, tag))) for tag in parts_of((3, volume))]
        edges = np.concatenate([rim for rim in rims if not runs_along[rim, 2].any()])
        return np.reshape(ends[edges[runs_along[edges, 1]]], (-1, 3))

    owners = block_owners(levels, [*map(corners, body.labels)])
    metres = [x * body.frame.unit + x0 for x, x0 in zip(levels, body.frame.origin, strict=True)]
    return brick_mesh(metres, owners, [*body.labels.values()], body.regions)


def brick_mesh(
    levels: Sequence[Floats], owners: Integers, labels: Sequence[int], regions: Sequence[str]
) -> CoarseMesh:
    """A cell for each block whose owner has a region. `labels` holds each owner's region, or -1."""
    # Vertices and blocks are numbered along x first, which gives every cell the axes of the body.
    points = np.stack(np.meshgrid(*levels, indexing="ij")).T.reshape(-1, 3)
    of_blocks = np.append(labels, -1)[owners].T
    strides = np.cumprod([1, len(levels[0]), len(levels[1])])
    cells = (np.argwhere(of_blocks >= 0)[:, None, ::-1] + corner_places(3)) @ strides
    return coarse_mesh(points, cells, regions, of_blocks[of_blocks >= 0], {}, axisymmetric=False)
