"""Closing a strip, by laying one of its sides on the other."""

from dataclasses import replace

import numpy as np

from femheat.arrays import Flags, Floats
from femheat.geometry.bundle import groups
from femheat.geometry.cells.outline import clusters
from femheat.geometry.plane.layout import Layout
from femheat.geometry.plane.strips import Strips
from femheat.geometry.segments import Segment, norm

# A strip that ends within this many of its widths from a vertex ends at that vertex.
NEAR_VERTEX = 3.0

# A span of an edge, by its parameters, and the segment that takes its place.
Overlay = tuple[float, float, Segment]


def closed_up(layout: Layout, strips: Strips) -> Layout:
    """The layout with the first side of each strip laid on the second."""
    network, edges = layout.network, layout.network.edges
    slack = NEAR_VERTEX * strips.widths[:, None] / edges.lengths[strips.sides]
    slack = np.minimum(slack, 0.25)[..., None]
    spans = np.where(
        np.minimum(strips.spans, 1 - strips.spans) <= slack, strips.spans.round(), strips.spans
    )
    points = network.points.copy()
    laid: dict[int, list[Overlay]] = {}
    for edge, rows in groups(strips.sides[:, 0]):
        laid[edge], reached = [], 0.0
        for row in rows[np.argsort(spans[rows, 0].min(axis=1))]:
            (low, high), (start, end) = spans[row][:, np.argsort(spans[row, 0])].tolist()
            if high <= max(low, reached) or start == end:
                continue
            target = edges.segments[strips.sides[row, 1]].part(start, end)
            laid[edge].append((max(low, reached), high, target))
            reached = high
            for is_end, side in ((low == 0, 0), (high == 1, -1)):
                vertex = network.links[edge, side]
                # A corner between two strips goes the longer way, which closes both.
                moves = norm(
                    np.array([target.points[side], points[vertex]]) - network.points[vertex]
                )
                if is_end and moves[0] > moves[1]:
                    points[vertex] = target.points[side]

    return _redrawn(layout, points, laid)


def welded(layout: Layout, is_short: Flags) -> Layout:
    """The layout with each of some edges shrunk to a point."""
    network = layout.network
    labels = clusters(len(network.points), network.links[is_short])
    return _redrawn(layout, network.points[np.unique(labels, return_index=True)[1][labels]], {})


def _redrawn(layout: Layout, points: Floats, laid: dict[int, list[Overlay]]) -> Layout:
    """The layout with its points moved, and other segments laid over parts of some edges."""
    network, edges = layout.network, layout.network.edges
    courses = [
        _course(segment, laid.get(edge, []), points[network.links[edge]], layout.tolerance)
        for edge, segment in enumerate(edges.segments)
    ]

    def along(half: int) -> list[Segment]:
        course = courses[half // 2]
        return [segment.reversed() for segment in course[::-1]] if half % 2 else course

    paths = [
        replace(path, segments=[segment for half in route for segment in along(half)])
        for path, route in zip(layout.paths, layout.routes, strict=True)
    ]
    return Layout(paths, layout.rule, layout.tolerance)


def _course(edge: Segment, laid: list[Overlay], ends: Floats, tolerance: float) -> list[Segment]:
    """An edge between its new ends, with other segments in the place of some spans of it."""
    pieces, point, reached = [], ends[0], 0.0
    for low, high, target in laid:
        if low > reached:
            pieces.append(edge.part(reached, low).with_ends(point, target.points[0]))
            point = target.points[0]
        pieces.append(target.with_ends(point, ends[1] if high == 1 else target.points[-1]))
        point, reached = pieces[-1].points[-1], high
    if reached < 1:
        pieces.append(edge.part(reached, 1.0).with_ends(point, ends[1]))
    return [
        piece for piece in pieces if norm(piece.points[-1] - piece.points[0]) > 1e-3 * tolerance
    ]
