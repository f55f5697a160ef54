"""Meshing stated solids."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from femheat.errors import InputError
from femheat.geometry.cells.contact import separate_pinches, with_gap_warning
from femheat.geometry.cells.faces import with_faces
from femheat.geometry.cells.groups import covered_warnings, region_numbers
from femheat.geometry.coarse import CoarseMesh
from femheat.geometry.meshing.gmsh_model import Frame
from femheat.geometry.meshing.session import set_options
from femheat.geometry.primitives import Box, Primitive, Prism, convex, primitive
from femheat.geometry.segments import check_outline, lines_through
from femheat.geometry.solids.body import Body, add_primitive, fragments
from femheat.geometry.solids.bricks import box_grid, brick_mesh
from femheat.geometry.solids.choice import mesh_body
from femheat.model.fields import BareUnits
from femheat.model.geometry.faces import face_parts
from femheat.model.geometry.sections import VOID
from femheat.model.geometry.solids import Solid
from femheat.model.node import refusals_under

_TOLERANCE = 2e-7  # in the body's frame, where OpenCASCADE's own is a fixed 1e-7
_THINNEST = 100 * _TOLERANCE


def mesh_solid(solid: Solid, bare: BareUnits, size: float | None, tolerance: float) -> CoarseMesh:
    """The coarsest mesh of a solid, or one with cells of `size` metres."""
    names = [region.name for region in solid.regions]
    shapes = [primitive(region, bare) for region in solid.regions]
    faces = [convex(part, bare) for _, _, part in face_parts(solid.faces)]
    boxes, flats = ([one for one in group if isinstance(one, Box)] for group in (shapes, faces))
    if len(boxes) + len(flats) < len(shapes) + len(faces):
        mesh = mesh_body(partial(_draw, names, shapes, bare), solid.faces, size, tolerance)
        return with_gap_warning(mesh, bare.place)
    levels, owners = box_grid(boxes, flats, size)
    seen = np.unique(owners[owners >= 0]).tolist()
    regions, labels = _regions(names, seen)
    mesh = brick_mesh(levels, owners, labels, regions)
    mesh = replace(mesh, warnings=covered_warnings(names, seen))
    mesh = with_gap_warning(with_faces(mesh, solid.faces, bare), bare.place)
    return separate_pinches(mesh, bare.place)


def _regions(names: Sequence[str], seen: Sequence[int]) -> tuple[list[str], list[int]]:
    """The regions, and each solid's region or -1, given the solids that show."""
    shown = [names[index] for index in seen]
    numbers = region_numbers(shown, shown)
    return list(numbers), [numbers.get(name, -1) for name in names]


def _draw(
    names: Sequence[str], shapes: Sequence[Primitive], bare: BareUnits, geometry: Any
) -> Body:
    filled = [shape for name, shape in zip(names, shapes, strict=True) if name != VOID]
    frame = Frame.around(np.vstack([(shape.low, shape.high) for shape in filled]))
    for index, shape in enumerate(shapes):
        with refusals_under(f"regions.{index}"):
            _check(shape, frame, bare)
    occ = geometry.env
    set_options({"Geometry.ToleranceBoolean": _TOLERANCE})
    solids = [add_primitive(geometry, shape, frame) for shape in shapes]
    pieces = fragments(occ, solids, lambda point: bare.place(frame.metres(point)))
    owners = {tag: index for index, own in enumerate(pieces) for _, tag in own}  # the last wins
    seen = sorted(set(owners.values()))
    regions, labels = _regions(names, seen)
    kept = {tag: labels[index] for tag, index in owners.items() if labels[index] >= 0}
    occ.remove([(3, tag) for tag in owners if tag not in kept], recursive=True)
    geometry.synchronize()
    return Body(frame, bare, regions, kept, _TOLERANCE, covered_warnings(names, seen))


def _check(shape: Primitive, frame: Frame, bare: BareUnits) -> None:
    if (shape.high - shape.low).min() < _THINNEST * frame.unit:
        raise InputError("is too thin beside the whole body. Check its unit.")
    if isinstance(shape, Prism):
        outline = lines_through(np.vstack([shape.polygon, shape.polygon[:1]]))
        check_outline(outline, _TOLERANCE * frame.unit, bare.place)
