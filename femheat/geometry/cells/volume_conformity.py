"""Making sure that a volume's cells from elsewhere form one conforming mesh.

A face whose two sides do not share their nodes would be solved as perfect insulation.
"""

from dataclasses import replace
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from femheat.arrays import Flags, Floats, Integers
from femheat.errors import FemheatWarning, InputError
from femheat.geometry.cells.outline import clusters
from femheat.geometry.coarse import CoarseMesh, on_sides, side_corners
from femheat.geometry.segments import Place, cross, norm

# Material this near outside the outline, relative to the triangle there, touches it.
_TOUCHING = 1e-4
# Each axis of a facet is cut into this many pieces if the mesh is curved.
_PIECES = 4
# Rays run along the last of these axes, which no one's mesh is aligned with.
_SLANTED = np.linalg.qr([[0.83, 0.31, 0.47], [-0.29, 0.91, 0.23], [-0.41, -0.37, 0.79]])[0]
_CHUNK = 5000  # triangles at a time, which bounds the memory


def check_conforming_volume(mesh: CoarseMesh, place: Place, advice: str) -> None:
    """Refuse cells that overlap, and faces that touch without sharing their nodes."""
    uses = np.bincount(mesh.cell_facets[mesh.cell_facets >= 0])
    if uses.max() > 2:
        where = place(mesh.points[mesh.facets[uses.argmax()]].mean(axis=0))
        raise InputError(f"cells overlap at {where}. Mesh that part again.")
    if (point := _facing_point(mesh)) is not None:
        raise InputError(
            "cells overlap, or face each other without sharing their nodes, at "
            f"{place(point)}. No heat would pass there. {advice}"
        )


def with_gap_warning(mesh: CoarseMesh, place: Place) -> CoarseMesh:
    """A mesh that conforms as it was made, with a warning if two flat faces all but touch."""
    if len(mesh.curves) or (point := _facing_point(mesh)) is None:
        return mesh
    warning = FemheatWarning(
        f"geometry: there is a narrow gap at {place(point)}, which no heat crosses. If it is not "
        "meant, close it.",
        code="narrow-gap",
    )
    return replace(mesh, warnings=(*mesh.warnings, warning))


def _facing_point(mesh: CoarseMesh) -> Floats | None:
    """A point where material lies right outside the outline."""
    triangles = _outline_triangles(mesh)
    a, b, c = triangles.swapaxes(0, 1)
    normals = np.cross(b - a, c - a)
    areas = np.linalg.norm(normals, axis=1, keepdims=True)
    longest = np.ptp(triangles, axis=1).max(axis=1, keepdims=True)
    is_real = (areas > 1e-9 * longest**2)[:, 0]  # not at a collapsed edge
    # Each moves out by a part of its triangle's width, which is its area over its length.
    probes = ((a + b + c) / 3)[is_real] + _TOUCHING * normals[is_real] / longest[is_real]
    probes = probes[:: _PIECES + 1 if len(mesh.curves) else 1]
    covered = _is_inside(triangles @ _SLANTED, probes @ _SLANTED)
    return probes[covered.argmax()] if covered.any() else None


def _outline_triangles(mesh: CoarseMesh) -> Floats:
    """Triangles (count, 3, 3) that follow the outline, anticlockwise as seen from outside."""
    cells, sides = np.nonzero(np.append(mesh.on_outline, False)[mesh.cell_facets])
    along = np.linspace(0, 1, _PIECES + 1 if len(mesh.curves) else 2)
    u, v = (axis.ravel()[None] for axis in np.meshgrid(along, along, indexing="ij"))
    x = np.moveaxis(mesh.map_points(cells, *on_sides(sides, u, v))[0], 0, -1)
    x = x.reshape(len(cells), len(along), len(along), 3)
    tangents = mesh.map_points(cells, *np.full((3, 1), 0.5))[1:]
    is_right_handed = np.linalg.det(np.transpose(tangents, (2, 0, 1))) > 0
    faces_outwards = np.isin(sides, (1, 2, 5)) == is_right_handed
    x = np.where(faces_outwards[:, None, None, None], x, x.swapaxes(1, 2))
    a, b, c, d = x[:, :-1, :-1], x[:, 1:, :-1], x[:, 1:, 1:], x[:, :-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=-2).reshape(-1, 3, 3)


def _is_inside(triangles: Floats, points: Floats) -> Flags:
    """Whether a ray from each point, along the last axis, leaves more often than it enters."""
    tree, windings = KDTree(points[:, :2]), np.zeros(len(points))
    for batch in np.array_split(triangles, 1 + len(triangles) // _CHUNK):
        centres = batch[..., :2].mean(axis=1)
        near = tree.query_ball_point(centres, norm(batch[..., :2] - centres[:, None]).max(axis=1))
        rays = np.fromiter(chain.from_iterable(near), dtype=int)
        corners = np.repeat(batch, [*map(len, near)], axis=0) - points[rays, None]
        weights = cross(np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1))
        sense = (weights > 0).all(axis=1).astype(int) - (weights < 0).all(axis=1)
        is_ahead = sense * (weights * corners[..., 2]).sum(axis=1) > 0
        windings += np.bincount(rays, sense * is_ahead, len(points))
    return np.asarray(windings > 0)


def separate_volume_pinches(mesh: CoarseMesh, place: Place) -> CoarseMesh:
    """Give parts that touch only at a point or along a line their own vertices there."""
    cells, sides = np.nonzero(mesh.cell_facets >= 0)
    corners = 8 * cells[:, None] + side_corners(3)[sides]
    facets, vertices = mesh.cell_facets[cells, sides], mesh.cells.ravel()
    # Link each corner of a cell to that of its facets: one cluster is one fan of cells.
    of_facets = 4 * facets[:, None] + _first_places(mesh.facets[facets], vertices[corners])
    links = np.column_stack([corners.ravel(), vertices.size + of_facets.ravel()])
    fans = clusters(vertices.size + mesh.facets.size, links)
    keys, number = np.unique(vertices * len(fans) + fans[: vertices.size], return_inverse=True)
    if len(keys) == len(mesh.points):
        return mesh
    old = keys // len(fans)
    at_facets = np.zeros(mesh.facets.size, dtype=int)
    at_facets[of_facets] = number[corners]
    repeats = _first_places(mesh.facets, mesh.facets)
    warning = FemheatWarning(
        "geometry: parts touch only at a point or along a line, at "
        f"{place(mesh.points[np.bincount(old).argmax()])}. No heat passes there.",
        code="point-contact",
    )
    return replace(
        mesh,
        points=mesh.points[old],
        cells=number.reshape(-1, 8),
        facets=np.take_along_axis(at_facets.reshape(-1, 4), repeats, axis=1),
        warnings=(*mesh.warnings, warning),
    )


def _first_places(rows: Integers, wanted: Integers) -> Integers:
    """Where in its row each wanted vertex first stands."""
    return np.asarray((rows[:, None, :] == wanted[:, :, None]).argmax(axis=2))
