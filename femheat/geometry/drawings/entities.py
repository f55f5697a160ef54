"""What each kind of DXF entity shows, as segments in the plane of the drawing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from ezdxf.entities.boundary_paths import PolylinePath
from ezdxf.explode import virtual_boundary_path_entities

from femheat.arrays import Floats
from femheat.errors import InputError
from femheat.geometry.drawings.splines import arc_spans, spline_spans
from femheat.geometry.drawings.widths import Side, strip_outlines
from femheat.geometry.segments import Segment, breadth, cross, lines_through, norm

_TEXT_BOX = 8  # flags a loop that only keeps a hatch clear of a label
_FRAME_VERTEX = 16  # flags a control point of a smoothed polyline, which is not on the line
_FLATTEST = 1e-7  # an arc with a smaller bulge is a line
_HATCH_JOINT, _HATCH_GAP = 1e-3, 0.1  # of a loop's breadth: gaps that are closed, and bridged


@dataclass(frozen=True)
class Placing:
    """Takes an entity's own coordinates to the drawing's, in metres."""

    matrix: Floats  # (4, 4), which multiplies rows from the right
    reached: list[Floats]  # all the points that were placed, with their heights

    def within(self, matrix: Any) -> "Placing":
        """The placing of coordinates that one of ezdxf's matrices takes to ours."""
        return replace(self, matrix=np.reshape(list(matrix), (4, 4)) @ self.matrix)

    def on_plane(self, origin: Any, first: Any, second: Any) -> "Placing":
        """The placing of a plane, given by its origin and its two axes."""
        return self.within([*first, 0, *second, 0, 0, 0, 0, 0, *origin, 1])

    def of_entity(self, entity: Any, elevation: float) -> "Placing":
        """The placing of an entity that is drawn in a plane of its own."""
        own = entity.ocs()
        return self.on_plane(own.uz * elevation, own.ux, own.uy)

    def points(self, points: Any) -> Floats:
        """Points of two or three coordinates, put in place."""
        points = np.array([tuple(point) for point in points], dtype=float)
        placed = points @ self.matrix[: points.shape[1], :3] + self.matrix[3, :3]
        self.reached.append(placed)
        return np.asarray(placed[:, :2])

    def segments(self, segments: Sequence[Segment]) -> list[Segment]:
        """Lines and arcs, put in place. An arc that is stretched becomes part of an ellipse."""
        first, second = self.matrix[:2, :2]
        distortion = abs(first @ first - second @ second) + abs(first @ second)
        keeps_circles = distortion <= 1e-12 * (first @ first)
        placed = []
        for segment in segments:
            for span in [segment] if keeps_circles or segment.straight else arc_spans(segment):
                bulge = span.bulge if cross(first, second) > 0 else -span.bulge
                placed.append(Segment(self.points(span.points), bulge, span.weights))
        return [segment for segment in placed if np.ptp(segment.points, axis=0).any()]


def line_segments(entity: Any, placing: Placing) -> list[Segment] | None:
    """The course of an entity that is a line of some sort. None for any other kind."""
    kind, dxf = entity.dxftype(), entity.dxf
    if kind == "LINE":
        return lines_through(placing.points([dxf.start, dxf.end]))
    if kind in ("CIRCLE", "ARC"):
        angles = (dxf.start_angle, dxf.end_angle) if kind == "ARC" else (0, 360)
        arcs = _arcs(np.array(dxf.center.xyz[:2]), abs(dxf.radius), *angles)
        return placing.of_entity(entity, dxf.center.z).segments(arcs)
    if kind == "ELLIPSE":
        arcs = _arcs(np.zeros(2), 1.0, *np.degrees([dxf.start_param, dxf.end_param]))
        return placing.on_plane(dxf.center, dxf.major_axis, entity.minor_axis).segments(arcs)
    if kind == "SPLINE":
        return spline_spans(entity, placing.points)
    if kind == "POLYLINE" and entity.is_3d_polyline:
        corners = [vertex.dxf.location for vertex in _shown_vertices(entity)]
        corners += corners[:1] if entity.is_closed else []
        return lines_through(placing.points(corners)) if corners else []
    if kind == "LWPOLYLINE" or (kind == "POLYLINE" and entity.is_2d_polyline):
        sides = [side.centre for side in _sides(entity)]
        return placing.of_entity(entity, _elevation(entity)).segments(sides)
    return None


def wide_strips(entity: Any, placing: Placing) -> list[list[Segment]]:
    """Outlines that together cover a polyline, if it has a width."""
    kind = entity.dxftype()
    if not (kind == "LWPOLYLINE" or (kind == "POLYLINE" and entity.is_2d_polyline)):
        return []
    plane = placing.of_entity(entity, _elevation(entity))
    return [plane.segments(outline) for outline in strip_outlines(_sides(entity))]


def filled_loops(entity: Any, placing: Placing) -> list[list[Segment]] | None:
    """The closed loops of a hatch or a filled solid. None for any other kind."""
    if entity.dxftype() in ("SOLID", "TRACE"):
        loops = [lines_through(placing.points(entity.wcs_vertices(close=True)))]
    elif entity.dxftype() in ("HATCH", "MPOLYGON"):
        edges = virtual_boundary_path_entities(_as_edges(entity))
        loops = [
            _closed([line_segments(part, placing) or [] for part in parts])
            for path, parts in zip(entity.paths, edges, strict=True)
            if not path.path_type_flags & _TEXT_BOX
        ]
    else:
        return None
    return [loop for loop in loops if loop]


def _as_edges(hatch: Any) -> Any:
    """ezdxf fails to make entities of a loop that is a polyline, so it becomes lines and arcs."""
    hatch = hatch.copy()
    for loop in hatch.paths:
        if isinstance(loop, PolylinePath):
            loop.is_closed = True
    hatch.paths.polyline_to_edge_paths(just_with_bulge=False)
    return hatch


def _closed(runs: list[list[Segment]]) -> list[Segment]:
    """A hatch's loop, from runs of segments that are in order but point either way."""
    runs = [run for run in runs if run]
    if not runs:
        return []

    def miss(point: Floats, run: list[Segment]) -> Floats:
        return norm(np.array([run[0].points[0], run[-1].points[-1]]) - point)

    def turned(run: list[Segment]) -> list[Segment]:
        return [segment.reversed() for segment in run[::-1]]

    first, second = runs[0], runs[1 % len(runs)]
    is_backward = miss(first[0].points[0], second).min() < miss(first[-1].points[-1], second).min()
    chain = turned(first) if is_backward else list(first)
    for run in runs[1:]:
        chain += turned(run) if miss(chain[-1].points[-1], run).argmin() else run
    size, loop = breadth([chain]), []
    for segment, following in pairwise([*chain, chain[0]]):
        joint = np.array([segment.points[-1], following.points[0]])
        gap = norm(joint[1] - joint[0])
        if gap > _HATCH_GAP * size:
            raise InputError("has a hatch whose boundary does not close. Draw that hatch again.")
        if gap <= min(_HATCH_JOINT * size, 0.1 * segment.length()):
            loop.append(segment.with_ends(segment.points[0], joint[1]))
        else:
            loop += [segment, Segment(joint)]
    return loop


def _arcs(centre: Floats, radius: float, start: float, end: float) -> list[Segment]:
    """An arc, in halves if it is long. One that ends at the angle where it starts is a dot."""
    span = (end - start) % 360
    if min(span, 360 - span) < 1e-9:
        span = 360 if abs(end - start) > 180 else 0
    if not span or not radius:
        return []
    count = 2 if span > 180 + 1e-9 else 1
    angles = np.radians(start + span * np.arange(count + 1) / count)
    points = centre + radius * np.column_stack([np.cos(angles), np.sin(angles)])
    if span == 360:
        points[-1] = points[0]
    bulge = float(np.tan(np.radians(span / count) / 4))
    return [Segment(points[n : n + 2], bulge if bulge > _FLATTEST else 0.0) for n in range(count)]


def _elevation(polyline: Any) -> float:
    elevation = polyline.dxf.elevation
    return float(getattr(elevation, "z", elevation))


def _shown_vertices(polyline: Any) -> Iterator[Any]:
    return (vertex for vertex in polyline.vertices if not vertex.dxf.flags & _FRAME_VERTEX)


def _sides(polyline: Any) -> list[Side]:
    """The sides of a plane polyline, in its own coordinates."""
    dxf = polyline.dxf
    if polyline.dxftype() == "LWPOLYLINE":
        rows = np.array(polyline.get_points("xyseb"), dtype=float).reshape(-1, 5)
        if dxf.const_width:
            rows[:, 2:4] = dxf.const_width
    else:
        defaults = {"start_width": dxf.default_start_width, "end_width": dxf.default_end_width}
        vertices = [vertex.dxf for vertex in _shown_vertices(polyline)]
        rows = np.array(
            [
                (*v.location.vec2, *(v.get(*key) for key in defaults.items()), v.bulge)
                for v in vertices
            ],
            dtype=float,
        ).reshape(-1, 5)
    if polyline.is_closed:
        rows = np.vstack([rows, rows[:1]])
    sides = []
    for row, following in pairwise(rows):
        ends, bulge = np.array([row[:2], following[:2]]), float(row[4])
        if (ends[0] != ends[1]).any():
            centre = Segment(ends, bulge if abs(bulge) > _FLATTEST else 0.0)
            # An arc of more than half a turn has a chord that says little of its size.
            spans = [(0.0, 0.5), (0.5, 1.0)] if abs(bulge) > 1 + 1e-9 else [(0.0, 1.0)]
            for span in spans:
                sides.append(Side(centre.part(*span), np.interp(span, (0, 1), np.abs(row[2:4]))))
    return sides
