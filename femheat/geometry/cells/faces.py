"""Naming the facets of a volume's outline by the shapes in `faces`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.errors import FemheatWarning, InputError
from femheat.geometry.coarse import CoarseMesh, on_sides
from femheat.geometry.primitives import Convex, convex
from femheat.model.fields import BareUnits
from femheat.model.geometry.faces import REST, face_parts

# A length typed with six digits may miss by this much of the body's extent. The slack is kept
# below a part of the shortest edge, or a shape would take both faces of a foil.
_TYPED, _OF_SHORTEST_EDGE = 2e-6, 0.01
# A curved facet follows its surface to this part of its own bulge, even as a mere parabola.
_OF_BULGE = 0.05
_AT_THE_RIM = 1e-4  # of the tolerance
# Places along each axis of a facet. They are uneven, so that none lies on a line of symmetry.
_PLACES = np.array([0.0, 0.031, 0.27, 0.48, 0.71, 0.967, 1.0])


class CrossedFacet(InputError):
    """The edge of a shape runs across a facet."""


class _Outline:
    """The facets that have a cell on one side only, with points spread over each."""

    def __init__(self, mesh: CoarseMesh) -> None:
        cells, sides = mesh.outline_sides
        self.facets: Integers = mesh.cell_facets[cells, sides]
        u, v = (along.ravel()[None] for along in np.meshgrid(_PLACES, _PLACES, indexing="ij"))
        self.points = np.moveaxis(mesh.map_points(cells, *on_sides(sides, u, v))[0], 0, -1)
        self.is_inner = ((u * (1 - u) * v * (1 - v)) > 0)[0]
        is_corner = ((u * (1 - u) + v * (1 - v)) == 0)[0]
        weights = np.concatenate([(1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v]).T
        flat = weights @ self.points[:, is_corner]
        bulges = np.linalg.norm(self.points - flat, axis=-1).max(axis=1, keepdims=True)

        corners = mesh.points[mesh.cells]
        edges = np.linalg.norm(
            [corners[:, np.arange(8) ^ bit] - corners for bit in (1, 2, 4)], axis=-1
        )
        extent = np.ptp(self.points, axis=(0, 1)).max()
        self.tolerance = min(_TYPED * extent, _OF_SHORTEST_EDGE * edges[edges > 0].min())
        self.slack = self.tolerance + _OF_BULGE * bulges * ~is_corner  # (facets, points)
        # Near a facet's rim, a point may be within the tolerance of what names its neighbour.
        is_central = (np.maximum(abs(u - 0.5), abs(v - 0.5)) < 0.25)[0]
        self.reach = np.where(is_central, self.tolerance, _AT_THE_RIM * self.tolerance)
        self.reach[~self.is_inner] = -np.inf
        self.low, self.high = self.points.min(axis=1), self.points.max(axis=1)

    def outside(self, shape: Convex) -> Floats:
        """How far each point lies outside a shape; infinity on facets that are nowhere near."""
        margin = self.slack.max(axis=1, keepdims=True)
        is_near = ((self.low <= shape.high + margin) & (self.high >= shape.low - margin)).all(
            axis=1
        )
        distances = np.full(self.slack.shape, np.inf)
        distances[is_near] = shape.outside(self.points[is_near])
        return distances


def with_faces(mesh: CoarseMesh, faces: Mapping[str, Any], bare: BareUnits) -> CoarseMesh:
    """A mesh with a boundary for each of `faces`, beside or in place of those that it has.

    No facet is split here, so a shape whose edge runs across one is refused.
    """
    if not faces:
        return mesh
    outline, warnings = _Outline(mesh), list(mesh.warnings)
    parts: dict[str, list[tuple[str, Convex]]] = {}
    for name, path, part in face_parts(faces):
        parts.setdefault(name, []).append((path, convex(part, bare)))
    named = dict(mesh.boundaries)
    for name, shapes in parts.items():
        is_taken, idle = _taken(outline, name, shapes, bare)
        named[name] = np.sort(outline.facets[is_taken])
        warnings += [
            FemheatWarning(
                f"geometry.{path} meets no part of the body's outline.", code="boundary-misses"
            )
            for path in idle
        ]
    for name in [name for name, entry in faces.items() if entry == REST]:
        others = [facets for other, facets in named.items() if other != name]
        named[name] = np.setdiff1d(outline.facets, np.concatenate([outline.facets[:0], *others]))
        if not len(named[name]):
            reason = "finds nothing: the other names take the whole outline. Remove it."
            raise InputError(reason, f"faces.{name}")
    boundaries = {name: named[name] for name in (*mesh.boundaries, *faces)}
    return replace(mesh, boundaries=boundaries, warnings=tuple(warnings))


def _taken(
    outline: _Outline, name: str, shapes: Sequence[tuple[str, Convex]], bare: BareUnits
) -> tuple[Flags, list[str]]:
    """Which facets lie in or on some shapes, and the paths of the shapes that take none."""
    nearest, idle = np.full(outline.slack.shape, np.inf), []
    for path, shape in shapes:
        distances = outline.outside(shape)
        nearest = np.minimum(nearest, distances)
        if not (distances <= outline.slack)[:, outline.is_inner].any():
            idle.append(path)
    is_taken = (nearest <= outline.slack).all(axis=1)
    is_well_inside = nearest <= outline.tolerance + outline.reach - outline.slack
    if (crossed := np.flatnonzero(is_well_inside.any(axis=1) & ~is_taken)).size:
        place = bare.place(outline.points[crossed[0]].mean(axis=0))
        raise CrossedFacet(
            f"takes only a part of the mesh's facet at {place}, which cannot be split. Let its "
            "edges follow those of the mesh.",
            f"faces.{name}",
        )
    if not is_taken.any():
        ends = np.array([outline.low.min(axis=0), outline.high.max(axis=0)])
        low, high = np.where(abs(ends) < outline.tolerance, 0.0, ends)
        first = shapes[0][1]
        raise InputError(
            f"finds nothing: no part of the body's outline lies in or on it, at "
            f"{bare.place(first.low)} to {bare.place(first.high)}. The body is within "
            f"{bare.place(low)} to {bare.place(high)} {bare.length_unit}.",
            f"faces.{name}",
        )
    return is_taken, idle
