"""Meshing stated solids, with the cheapest cells that fit them."""

from dataclasses import replace

import numpy as np

from femheat.errors import InputError
from femheat.geometry.cells.faces import with_faces
from femheat.geometry.coarse import CoarseMesh, coarse_mesh
from femheat.geometry.primitives import Box, convex, primitive
from femheat.geometry.solids.bricks import brick_grid, bricks
from femheat.model.faces import face_parts
from femheat.model.fields import BareUnits
from femheat.model.sections import VOID
from femheat.model.solids import Solid


def mesh_solid(solid: Solid, bare: BareUnits, size: float | None) -> CoarseMesh:
    """The coarsest mesh of a solid, or one with cells of `size` metres."""
    shapes = [primitive(region, bare) for region in solid.regions]
    faces = [convex(part, bare) for _, _, part in face_parts(solid.faces)]
    boxes, flats = ([one for one in group if isinstance(one, Box)] for group in (shapes, faces))
    if len(boxes) + len(flats) < len(shapes) + len(faces):
        raise InputError("can be made of boxes only.")
    names = list(dict.fromkeys(region.name for region in solid.regions if region.name != VOID))
    numbers = [-1 if region.name == VOID else names.index(region.name) for region in solid.regions]
    levels, owners = brick_grid(boxes, flats, size)
    labels = np.array([*numbers, -1])[owners]
    if (labels < 0).all():
        raise InputError("the voids leave nothing of the body.", "regions")
    points, cells, labels = bricks(levels, labels)
    used, labels = np.unique(labels, return_inverse=True)
    regions = [names[number] for number in used]
    mesh = coarse_mesh(points, cells, regions, labels, {}, axisymmetric=False)
    covered = [
        f"geometry.regions: {name!r} is wholly covered by later regions."
        for name in names
        if name not in regions
    ]
    return with_faces(replace(mesh, warnings=tuple(covered)), solid.faces, bare)
