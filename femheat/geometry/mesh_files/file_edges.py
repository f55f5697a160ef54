"""A model's `edges` on a mesh file, whose nodes are rounded and whose sides cannot be split."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.errors import FemheatWarning, InputError
from femheat.geometry.cells.outline import edge_segments, name_edges, side_points
from femheat.geometry.coarse import CoarseMesh
from femheat.geometry.segments import Segment, cross, norm
from femheat.model.fields import BareUnits
from femheat.model.geometry.sections import CircularEdge, EdgePart, edge_parts

# Files hold as few as six digits, so a node may be this far off, relative to the coordinates.
_ROUNDING = 1e-5
# But never by more than this part of the shortest side, or a thin layer's two faces would be one.
_OF_A_SIDE = 0.05
# A side with both ends on a circle stands for its arc up to a quarter turn. A longer one is a flat.
_LONGEST_CHORD = 1.42  # radii


def with_edges(mesh: CoarseMesh, edges: Mapping[str, object], bare: BareUnits) -> CoarseMesh:
    """Add a boundary for each of the `edges`, of the whole sides that lie on it."""
    if not edges:
        return mesh
    for name in edges.keys() & mesh.boundaries.keys():
        reason = "is also a group of the mesh file. Choose another name."
        raise InputError(reason, f"edges.{name}")
    ends = mesh.points[mesh.facets[mesh.on_outline | mesh.between_regions]]
    shortest = norm(ends[:, 1] - ends[:, 0]).min()
    tolerance = min(_ROUNDING * np.abs(mesh.points).max(), _OF_A_SIDE * shortest)
    segments = {
        name: [s for part in edge_parts(edge) for s in _followed(part, mesh, tolerance, bare)]
        for name, edge in edges.items()
    }
    named = name_edges(mesh, segments, tolerance, bare.place)
    warnings = [
        FemheatWarning(
            f"geometry.edges.{name}: it ends within the side of a cell, from {bare.place(start)} "
            f"to {bare.place(end)}, and that whole side is left out. Let it end at a node.",
            code="boundary-misses",
        )
        for name, own in segments.items()
        for start, end in [*_sides_cut_short(mesh, own, named.boundaries[name], tolerance)][:1]
    ]
    return replace(named, warnings=(*named.warnings, *warnings))


def _followed(part: EdgePart, mesh: CoarseMesh, tolerance: float, bare: BareUnits) -> list[Segment]:
    """A polyline's own segments. For a circle, the sides of the mesh that stand for its arcs."""
    if not isinstance(part, CircularEdge):
        return edge_segments(part, bare)
    x, y, radius = map(bare.metres, part.circle)
    ends = mesh.points[mesh.facets]
    is_on_circle = (abs(norm(ends - [x, y]) - radius) <= tolerance).all(axis=1)
    is_short = norm(ends[:, 1] - ends[:, 0]) <= _LONGEST_CHORD * radius
    can_be_named = (mesh.on_outline | mesh.between_regions) & ~mesh.on_axis
    return [
        _side(mesh, int(facet)) for facet in np.flatnonzero(is_on_circle & is_short & can_be_named)
    ]


def _side(mesh: CoarseMesh, facet: int) -> Segment:
    """A side as a segment: a line, or the parabola through its middle node."""
    cell, side = mesh.sides_of(np.array([facet]))
    start, middle, end = side_points(mesh, cell, side, np.linspace(0, 1, 3))[0]
    if mesh.curved_rows[cell[0]] < 0:
        return Segment(np.array([start, end]))
    poles = np.array([start, 2 * middle - (start + end) / 2, end])
    return Segment(poles, weights=np.ones(3))


def _sides_cut_short(
    mesh: CoarseMesh, segments: Sequence[Segment], named: Integers, tolerance: float
) -> Iterator[Floats]:
    """The ends of each side that is not named, though a segment runs along a part of it."""
    is_candidate = mesh.on_outline if mesh.on_outline[named].any() else mesh.between_regions
    is_candidate = is_candidate & ~mesh.on_axis
    is_candidate[named] = False
    ends = mesh.points[mesh.facets[is_candidate]]
    for start, end in (segment.points for segment in segments if segment.straight):
        length = norm(end - start)
        direction = (end - start) / length
        is_in_line = (abs(cross(direction, ends - start)) <= tolerance).all(axis=1)
        shared = np.ptp(((ends - start) @ direction).clip(0, length), axis=1)
        yield from ends[is_in_line & (shared > 2 * tolerance)]
