"""Bodies whose every surface lies across one direction or along it: layers of one section."""

from dataclasses import replace
from typing import Any

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.geometry.cells.grid import distinct_levels, divided, nearest_level
from femheat.geometry.cells.raw_mesh import unnamed_mesh
from femheat.geometry.cells.volume_cells import with_offsets
from femheat.geometry.coarse import CoarseMesh, coarse_mesh, tensor_grid
from femheat.geometry.meshing.gmsh_model import entity_tags, parts_of, vertex_points
from femheat.geometry.solids.body import (
    PARALLEL,
    Body,
    curve_points,
    surface_points,
)
from femheat.geometry.solids.sweeps.section import SECTION_PLACES, Axes, mesh_section
from femheat.model.settings import check_cell_count


def as_extrusion(geometry: Any, body: Body, size: float | None) -> CoarseMesh | None:
    """Layers of hexahedra and wedges, if the body is made of layers along some direction."""
    surfaces = {tag: surface_points(tag) for tag in entity_tags(2)}
    direction = _direction(np.array([normals for _, normals in surfaces.values()]), body)
    if direction is None:
        return None
    axes = Axes.along(direction, 2, np.zeros(3))
    vertices = axes.local(vertex_points(entity_tags(0)))
    levels = divided(
        distinct_levels(vertices[:, 2], body.tolerance), size and size / body.frame.unit
    )
    caps = {
        tag: float(axes.local(points[0])[2])
        for tag, (points, normals) in surfaces.items()
        if abs(normals[0] @ direction) > 0.5
    }
    sides = {volume: parts_of((3, volume)) for volume in body.labels}
    faces = [geometry.env.copy([(2, tag)])[0] for tag in caps]
    for face, level in zip(faces, caps.values(), strict=True):
        replace(axes, origin=level * axes.directions[2]).move_home(geometry.env, [face])
    raw, inside = mesh_section(geometry, body, axes, faces, vertices[:, :2], size)
    check_cell_count(len(raw.rings) * (len(levels) - 1))

    # Going along the direction, each of a volume's caps leads into it or out of it.
    cap_levels = nearest_level(levels, np.array([*caps.values()]))
    is_above = (cap_levels[:, None] <= np.arange(len(levels) - 1)).astype(int)
    labels = np.full((len(raw.rings), len(levels) - 1), -1)
    for volume, label in body.labels.items():
        own = np.isin([*caps], sides[volume])
        labels[inside[:, own] @ is_above[own] % 2 == 1] = label
    mesh = _layers(unnamed_mesh(raw), levels * body.frame.unit, labels, axes, body)
    return replace(mesh, shape_error=mesh.shape_error + raw.end_miss)


def _direction(normals: Floats, body: Body) -> Floats | None:
    """One that all surfaces and curves lie across or along, given normals (surfaces, points, 3)."""
    is_plane = abs(np.cross(normals, normals[:, :1])).max(axis=(1, 2)) < PARALLEL
    curves = np.array([curve_points(tag) for tag in entity_tags(1)])
    offsets = curves - curves[:, :1]
    candidates = sorted(normals[is_plane, 0], key=lambda normal: -abs(normal[2]))
    for direction in candidates:
        is_cap = abs(np.cross(normals, direction)).max(axis=(1, 2)) < PARALLEL
        is_wall = abs(normals @ direction).max(axis=1) < PARALLEL
        if (is_cap | is_wall).all():
            is_level = abs(offsets @ direction).max(axis=1) <= body.tolerance
            is_upright = abs(np.cross(offsets, direction)).max(axis=(1, 2)) <= body.tolerance
            if (is_level | is_upright).all():
                return np.asarray(direction)
    return None


def _layers(
    section: CoarseMesh, levels: Floats, labels: Integers, axes: Axes, body: Body
) -> CoarseMesh:
    """A cell for each of a section's in each layer, where `labels` (cells, layers) has a region."""
    layers, own = np.nonzero(labels.T >= 0)
    count = len(section.points)
    lower = section.cells[own] + count * layers[:, None]
    local = np.column_stack([np.tile(section.points, (len(levels), 1)), levels.repeat(count)])
    points, cells = axes.metres(local, body.frame), np.hstack([lower, lower + count])
    mesh = coarse_mesh(points, cells, body.regions, labels[own, layers], {}, axisymmetric=False)
    if (curved := np.flatnonzero(section.curved_rows[own] >= 0)).size:
        grid = tensor_grid(SECTION_PLACES, SECTION_PLACES)
        straight = replace(section, curves=section.curves[:0])
        true, flat = (one.map_points(own[curved], *grid)[0] for one in (section, straight))
        offsets = np.einsum("acuv,ab->cbuv", true - flat, axes.directions[:2])
        mesh = with_offsets(mesh, curved, np.stack([offsets, offsets], axis=-1))
    return replace(mesh, shape_error=mesh.shape_error + section.shape_error)
