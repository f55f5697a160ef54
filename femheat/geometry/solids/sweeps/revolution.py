"""Bodies of revolution: one section, swept round the axis in a few sectors."""

from dataclasses import replace
from typing import Any

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.errors import InputError
from femheat.geometry.cells.raw_mesh import RawMesh, squareness, unnamed_mesh
from femheat.geometry.cells.volume_cells import with_offsets
from femheat.geometry.coarse import CoarseMesh, coarse_mesh, tensor_grid
from femheat.geometry.meshing.gmsh_model import entity_tags
from femheat.geometry.solids.body import (
    PARALLEL,
    Body,
    bounds,
    curve_points,
    is_flat,
    surface_points,
    users_of,
)
from femheat.geometry.solids.sweeps.section import SECTION_PLACES, Axes, mesh_section
from femheat.model.settings import check_cell_count

_SECTORS = 4
# The section is cut at an odd angle, as OpenCASCADE is unsure of a cut along a seam.
_CUT_ANGLE = 0.37
_USABLE = 0.01  # of `squareness`
# A cell has these curved in all three axes, so with more of them tetrahedra take less memory.
_MOST_CELLS = 4000


def as_revolution(geometry: Any, body: Body, size: float | None) -> CoarseMesh | None:
    """Sectors of hexahedra, collapsed at the axis, if the body and its faces are round."""
    circles = [curve_points(tag) for tag in body.splits]
    axes = _axes(circles)
    if axes is None:
        return None
    occ, vertices = geometry.env, _rings(axes, body.tolerance)
    axes.move_home(occ, body.volumes)
    occ.rotate(body.volumes, 0, 0, 0, 0, 1, 0, _CUT_ANGLE)
    reach = 2 * max(abs(bounds(volume)).max() for volume in body.volumes)
    faces, face_labels = [], []
    for volume, label in body.labels.items():
        half_plane = geometry.add_rectangle([0, -reach, 0], reach, 2 * reach).dim_tags
        cut = [one for one in occ.intersect(occ.copy([(3, volume)]), half_plane)[0] if one[0] == 2]
        # Fusing a face with itself removes the vertices that seams and poles have left on its rim.
        faces += [occ.fuse([face], occ.copy([face]))[0][0] for face in cut]
        face_labels += [label] * len(cut)
    raw, inside = mesh_section(geometry, body, axes, faces, vertices, size)

    raw.points[raw.points[:, 0] <= body.tolerance * body.frame.unit, 0] = 0.0
    section = _facing_axis(replace(raw, labels=np.array(face_labels)[inside.argmax(axis=1)]), body)
    quarters = 1.0 if size is None else np.ceil(np.pi / 2 * raw.points[:, 0].max() / size)
    check_cell_count(count := len(section.cells) * _SECTORS * quarters)
    if count > _MOST_CELLS or squareness(section).min() < _USABLE:
        raise InputError("cannot be meshed in sectors.")
    mesh = _sectors(section, _SECTORS * int(quarters), axes, body)
    return replace(mesh, shape_error=mesh.shape_error + section.shape_error + raw.end_miss)


def _axes(circles: list[Floats]) -> Axes | None:
    """Axes whose second is one that all surfaces, and some curves, are turned about."""
    surfaces = entity_tags(2)
    if all(map(is_flat, surfaces)):
        return None
    points, normals = np.concatenate([surface_points(tag) for tag in surfaces], axis=1)
    centre, scale = points.mean(axis=0), np.ptp(points, axis=0).max()
    # The perpendicular bisector of each chord of a circle holds the axis, as each normal meets it.
    x = (points - centre) / scale
    rows = [np.hstack([np.cross(x, normals), normals])]
    for circle in circles:
        chords = np.diff(circle, axis=0)
        normal = np.linalg.svd(chords)[2][-1]
        middles = ((circle[1:] + circle[:-1]) / 2 - centre) / scale
        for across in (np.cross(chords / scale, normal), np.tile(normal, (len(chords), 1))):
            rows.append(np.hstack([np.cross(middles, across), across]))
    # A turn moves x by direction × x + shift, which must lie along every surface.
    matrix = np.vstack(rows)
    _, singular, vectors = np.linalg.svd(matrix / np.sqrt(len(matrix)), full_matrices=False)
    turns = vectors[singular < PARALLEL]
    if not len(turns):
        return None
    # A sphere has any axis, and takes that of z.
    turn = turns[:, 2] @ turns if len(turns) == 3 else turns[-1]
    direction, shift = turn.reshape(2, 3) / max(float(np.linalg.norm(turn[:3])), PARALLEL)
    axes = Axes.along(direction, 1, centre + scale * np.cross(direction, shift))
    axis = axes.directions[1]
    sideways = np.cross(axis, (points - axes.origin) / scale)
    misses = [abs((sideways * normals).sum(axis=1)).max()]
    for x, y, z in (axes.local(circle).T / scale for circle in circles):
        misses += [np.ptp(y), np.ptp(np.hypot(x, z))]
    if max(misses) > PARALLEL:
        return None
    # The axis passes as near the origin as it can, which keeps round coordinates round.
    origin = axes.origin - axis * (axis @ axes.origin)
    return replace(axes, origin=np.where(abs(origin) < 1e-13 * scale, 0.0, origin))


def _rings(axes: Axes, tolerance: float) -> Floats:
    """The radius and the height of each curve that runs round the axis between two surfaces."""
    curves = [curve_points(tag) for tag in entity_tags(1) if len(users_of((1, tag))) > 1]
    x, y, z = axes.local(np.reshape(curves, (len(curves), -1 if curves else 1, 3))).T
    places = np.stack([np.hypot(x, z), y], axis=-1)  # (points, curves, 2)
    return np.asarray(places[0, np.ptp(places, axis=0).max(axis=1) <= tolerance])


def _facing_axis(raw: RawMesh, body: Body) -> CoarseMesh:
    """A section in which each cell that touches the axis does so with its first corner.

    If it has a side there, that is the one where its first coordinate is 0.
    """
    on_axis, cells, labels = raw.points[:, 0] == 0, [], []
    for cell, ring, label in zip(unnamed_mesh(raw).cells, raw.rings, raw.labels, strict=True):
        own = [cell]
        if on_axis[ring].any():
            ring = ring[: len(set(ring))]
            first = (on_axis[ring] & ~np.roll(on_axis[ring], 1)).argmax()
            a, b, *others = np.roll(ring, -first)
            if len(others) == 2 and on_axis[b]:
                own = [[a, others[1], b, others[0]]]
            else:
                own = [[a, a, *pair] for pair in zip([b, *others], others, strict=False)]
        cells += own
        labels += [label] * len(own)
    curves = raw.curved, raw.samples
    return coarse_mesh(
        raw.points,
        np.array(cells),
        body.regions,
        np.array(labels),
        {},
        axisymmetric=False,
        curves=curves,
    )


def _sectors(section: CoarseMesh, count: int, axes: Axes, body: Body) -> CoarseMesh:
    """A cell for each of a section's in each sector. The angle is its last axis, or its first."""
    radii, heights = section.points.T
    vertices = np.arange(len(radii))
    numbers: Integers = vertices + len(radii) * np.arange(count)[:, None] * (radii > 0)
    ends = np.stack([numbers, np.roll(numbers, -1, axis=0)], axis=1)[..., section.cells]
    touches = (radii[section.cells] == 0).any(axis=1)
    angle_last, angle_first = ends.transpose(0, 2, 1, 3), ends.transpose(0, 2, 3, 1)
    shape = count, len(section.cells), 8
    corners = np.where(touches[:, None], angle_first.reshape(shape), angle_last.reshape(shape))
    turned = _turned(radii, heights, np.arange(count)[:, None] / count)
    points, cells = axes.metres(turned.reshape(-1, 3), body.frame), corners.reshape(-1, 8)
    labels = np.tile(section.cell_regions, count)
    mesh = coarse_mesh(points, cells, body.regions, labels, {}, axisymmetric=False)

    grid = tensor_grid(SECTION_PLACES, SECTION_PLACES)
    r, y = section.map_points(np.arange(len(section.cells)), *grid)[0][..., None]
    turns = (np.arange(count)[:, None] + SECTION_PLACES)[:, None, None, None] / count
    true = axes.metres(_turned(r, y, turns), body.frame)  # (sectors, cells, xi, eta, angle, 3)
    true[:, touches] = np.moveaxis(true[:, touches], 4, 2)
    every = np.arange(len(mesh.cells))
    flat = mesh.map_points(every, *tensor_grid(*[SECTION_PLACES] * 3))[0].swapaxes(0, 1)
    return with_offsets(mesh, every, np.moveaxis(true, -1, 2).reshape(flat.shape) - flat)


def _turned(radii: Floats, heights: Floats, turns: Floats) -> Floats:
    """Points of a section, along a new last axis, after parts of a whole turn."""
    cos, sin = (np.round(part(2 * np.pi * turns), 15) for part in (np.cos, np.sin))
    return np.stack(np.broadcast_arrays(radii * cos, heights, radii * sin), axis=-1)
