"""Splitting a body's surfaces where the edge of one of the `faces` runs across them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.errors import InputError
from femheat.geometry.meshing.gmsh_model import Entity, entity_tags, parts_of
from femheat.geometry.primitives import Box, Convex
from femheat.geometry.solids.body import (
    ADVICE,
    Body,
    add_primitive,
    bounds,
    curve_points,
    is_flat,
    is_straight,
    surface_points,
    users_of,
)

# A length typed with six digits may miss by this much of the body's extent.
_TYPED = 2e-6
# A patch that lacks less than this much of a surface's area is the whole of it.
_WHOLE = 1e-9


def imprinted(geometry: Any, body: Body, shapes: Sequence[Convex]) -> Body:
    """The body, with a surface of its own for each part of its outline that a shape takes."""
    occ, frame = geometry.env, body.frame
    outline = [tag for tag in entity_tags(2) if len(users_of((2, tag))) == 1]
    boxes = frame.metres(np.array([bounds((2, tag)) for tag in outline]))
    slack = _TYPED * np.ptp(boxes, axis=(0, 1)).max()
    patches: list[tuple[Entity, int]] = []
    for number, shape in enumerate(shapes):
        is_near = ((boxes[:, 0] <= shape.high + slack) & (boxes[:, 1] >= shape.low - slack)).all(1)
        crossed = [
            (2, tag)
            for tag in np.compress(is_near, outline).tolist()
            if not _holds(shape, tag, body, slack)
        ]
        if crossed:
            tool = add_primitive(geometry, _trimmed(shape, boxes), frame)
            patches += [(patch, number) for one in crossed for patch in _patches(occ, one, tool)]
            occ.remove([tool], recursive=True)
    if not patches:
        geometry.synchronize()
        return body
    pieces = occ.fragment(body.volumes, [patch for patch, _ in patches])[1]
    geometry.synchronize()
    takers: dict[int, set[int]] = {}  # the shapes that have split off each surface
    for own, (_, number) in zip(pieces[len(body.labels) :], patches, strict=True):
        for patch in own:
            takers.setdefault(patch[1], set()).add(number)
            if len(users_of(patch)) != 1:
                where = body.place(bounds(patch).mean(axis=0))
                raise InputError(f"the face at {where} could not be split. {ADVICE}", "faces")
    splits = {
        curve
        for tag, numbers in takers.items()
        for curve in parts_of((2, tag))
        if any(takers.get(other) != numbers for other in users_of((1, curve)))
    }
    return replace(body.with_pieces(pieces), splits=tuple(sorted(splits)))


def _holds(shape: Convex, surface: int, body: Body, slack: float) -> bool:
    """Whether a shape clearly takes all of a surface, so that nothing need be cut."""
    points = np.concatenate([curve_points(tag) for tag in parts_of((2, surface))])
    if not is_flat(surface):
        points = np.vstack([points, surface_points(surface)[0]])
    distances = shape.outside(body.frame.metres(points))
    # A curved surface or rim could leave the shape between the points, unless it lies along it.
    is_polygon = is_flat(surface) and all(map(is_straight, parts_of((2, surface))))
    if is_polygon:
        return bool(distances.max() <= slack)
    if isinstance(shape, Box):
        return bool(shape.outside(body.frame.metres(bounds((2, surface)))).max() <= slack)
    return bool(abs(distances).max() <= slack)


def _trimmed(shape: Convex, boxes: Floats) -> Convex:
    """A box that reaches far past the body is cut back, to keep OpenCASCADE's digits."""
    if not isinstance(shape, Box):
        return shape
    low, high = boxes.min(axis=(0, 1)), boxes.max(axis=(0, 1))
    margin = (high - low).max()
    return Box(np.maximum(shape.low, low - margin), np.minimum(shape.high, high + margin))


def _patches(occ: Any, surface: Entity, tool: Entity) -> list[Entity]:
    """The parts of a surface that lie in or on a tool, unless they are all of it."""
    common = occ.intersect(occ.copy([surface]), occ.copy([tool]))[0]
    patches = [entity for entity in common if entity[0] == 2]
    if sum(occ.getMass(*patch) for patch in patches) > (1 - _WHOLE) * occ.getMass(*surface):
        patches = []
    occ.remove([entity for entity in common if entity not in patches], recursive=True)
    return patches
