"""Segments cut where they meet, and the faces between them. Curves stay exact.

Edge e has the half-edges 2e, along it, and 2e + 1, against it. Each has its face on its left.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from femheat.arrays import Flags, Floats, Integers
from femheat.errors import InputError
from femheat.geometry.bundle import Bundle, groups
from femheat.geometry.cells.outline import clusters
from femheat.geometry.plane.crossings import crossings
from femheat.geometry.segments import Segment, cross, norm

OUTSIDE = 0  # the face around everything
_MOST_CROSSINGS = 50_000


@dataclass(frozen=True)
class Network:
    """Edges that meet at their ends alone."""

    points: Floats
    edges: Bundle
    links: Integers  # (edges, 2) the points at the ends of each

    def only(self, kept: Flags) -> "Network":
        """The network of some of the edges."""
        segments = [self.edges.segments[edge] for edge in np.flatnonzero(kept)]
        return Network(self.points, Bundle(segments), self.links[kept])

    def segment(self, half: int) -> Segment:
        """A half-edge, in its own direction."""
        segment = self.edges.segments[half // 2]
        return segment.reversed() if half % 2 else segment

    @cached_property
    def following(self) -> Integers:
        """The next half-edge round the face of each."""
        starts, halves = self.links.ravel(), np.arange(self.links.size)
        # Edges that leave a point along one tangent are told apart a little way out.
        radius = np.full(len(self.points), np.inf)
        np.minimum.at(radius, starts, 0.2 * np.repeat(norm(self.edges.chords), 2))
        share = np.minimum(radius[starts] / np.repeat(self.edges.lengths, 2), 0.5)
        for _ in range(4 if self.edges.is_curved.any() else 1):
            reached = self.edges.at(halves // 2, np.where(halves % 2, 1 - share, share))
            steps = reached - self.points[starts]
            share = np.minimum(share * (radius[starts] / norm(steps)) ** 0.8, 0.5)
        order = np.lexsort((np.arctan2(steps[:, 1], steps[:, 0]), starts))
        first, last = (np.searchsorted(starts[order], starts[order], s) for s in ("left", "right"))
        following = np.empty_like(halves)
        following[order ^ 1] = order[np.where(halves == first, last, halves) - 1]
        return following

    @cached_property
    def cycles(self) -> list[list[int]]:
        """The closed walks of half-edges."""
        following, seen, cycles = self.following.tolist(), set(), []
        for half in range(len(following)):
            cycle = []
            while half not in seen:
                seen.add(half)
                cycle.append(half)
                half = following[half]
            if cycle:
                cycles.append(cycle)
        return cycles

    @cached_property
    def parts(self) -> Integers:
        """For each point, the number of the connected part that it is in."""
        return clusters(len(self.points), self.links)

    @cached_property
    def faces(self) -> Integers:
        """The face of each half-edge."""
        cycle_of = np.zeros(self.links.size, dtype=int)
        for number, cycle in enumerate(self.cycles):
            cycle_of[cycle] = number
        areas = np.bincount(cycle_of, self._swept)
        anchors = self.links.ravel()[[cycle[0] for cycle in self.cycles]]
        # Each connected part has one cycle that runs round it, clockwise.
        rims = np.array([own[areas[own].argmin()] for _, own in groups(self.parts[anchors])], int)
        bounding = np.setdiff1d(np.arange(len(areas)), rims)
        face_of = np.full(len(areas), OUTSIDE)
        face_of[bounding] = 1 + np.arange(len(bounding))
        if len(rims) > 1 and len(bounding):
            spots = self.points[anchors[rims]]
            for rim, around in self._cycles_around(spots, bounding, self.parts[anchors[rims]]):
                face_of[rims[rim]] = face_of[around[areas[around].argmin()]]
        return face_of[cycle_of]

    @cached_property
    def areas(self) -> Floats:
        """The area of each face. That of the outside is negative."""
        return np.bincount(self.faces, self._swept, minlength=1).astype(float)

    @cached_property
    def thicknesses(self) -> Floats:
        """Twice each face's area over its perimeter, which is the width of a long strip."""
        return 2 * self.areas / np.bincount(self.faces, np.repeat(self.edges.lengths, 2))

    def area_within(self, cycle: list[int]) -> float:
        """The area that a cycle goes round, which is negative if it goes clockwise."""
        return float(self._swept[cycle].sum())

    def faces_at(self, points: Floats) -> Integers:
        """The face that each point is in."""
        found = np.full(len(points), OUTSIDE)
        faces = self.faces[[cycle[0] for cycle in self.cycles]]
        areas = np.array([self.area_within(cycle) for cycle in self.cycles])
        bounding = np.flatnonzero((areas > 0) & (faces != OUTSIDE))
        for row, around in self._cycles_around(points, bounding, np.full(len(points), -1)):
            found[row] = faces[around[areas[around].argmin()]]
        return found

    def point_in(self, face: int) -> Floats:
        """A point well inside a face, for a message."""
        rim, *holes = (self._ring(cycle, {}) for cycle in self.cycles_of_faces[face])
        return np.array(shapely.Polygon(rim, holes).point_on_surface().coords[0])

    @cached_property
    def cycles_of_faces(self) -> dict[int, list[list[int]]]:
        """The cycles of each face, with the outer one first."""
        cycles = sorted(self.cycles, key=lambda cycle: -self.area_within(cycle))
        faces = self.faces[[cycle[0] for cycle in cycles]]
        return {face: [cycles[number] for number in own] for face, own in groups(faces)}

    @cached_property
    def _swept(self) -> Floats:
        """Each half-edge's share in the area of its cycle."""
        origins = self.points[np.unique(self.parts, return_index=True)[1]]
        from_origin = self.edges.ends[:, 0] - origins[self.parts[self.links[:, 0]]]
        along = cross(from_origin, self.edges.chords) / 2 + self.edges.bows
        return np.column_stack([along, -along]).ravel()

    def _cycles_around(
        self, points: Floats, cycles: Integers, own_parts: Integers
    ) -> list[tuple[int, Integers]]:
        """Each point's row, with those of the cycles that go round it and are of another part."""
        if not len(cycles):
            return []
        # A polygon with a corner opposite each point has that point on the same side as the curve.
        _, edges, t, _ = self.edges.near_points(points, self.edges.sag)
        feet = {edge: t[rows] for edge, rows in groups(edges)}
        polygons = [shapely.Polygon(self._ring(self.cycles[number], feet)) for number in cycles]
        found, rows = shapely.STRtree(shapely.points(points)).query(polygons, "contains")
        starts = self.links.ravel()[[self.cycles[number][0] for number in cycles]]
        foreign = self.parts[starts[found]] != own_parts[rows]
        around = cycles[found[foreign]]
        return [(row, around[own]) for row, own in groups(rows[foreign])]

    def _ring(self, cycle: Sequence[int], feet: dict[int, Floats]) -> Any:
        corners = []
        for half in cycle:
            segment = self.edges.segments[half // 2]
            trace = segment.points
            if not segment.straight:
                trace = segment.at(np.union1d(np.linspace(0, 1, 65), feet.get(half // 2, [])))
            corners.append(trace[:0:-1] if half % 2 else trace[:-1])
        return np.concatenate([*corners, corners[0][:1], corners[0][:1]])


def connect(segments: Sequence[Segment], tolerance: float) -> tuple[Network, list[list[int]]]:
    """The network of some segments, and the half-edges that each of them has become.

    What lies within `tolerance` is one point or one edge, and takes the place of the earliest.
    """
    bundle = Bundle(segments)
    crossed = crossings(bundle, tolerance)
    if len(crossed) > _MOST_CROSSINGS:
        raise InputError(f"has lines that cross {len(crossed)} times. Simplify it.")
    points, numbers = merged(np.concatenate([bundle.ends.reshape(-1, 2), crossed]), tolerance)
    ends = numbers[: 2 * len(bundle)].reshape(-1, 2)
    passed, index, t, _ = bundle.near_points(points, tolerance)
    between = (passed[:, None] != ends[index]).all(axis=1) & (t > 0) & (t < 1)
    stops: list[list[tuple[float, int]]] = [[] for _ in segments]
    for own, share, point in zip(index[between], t[between], passed[between], strict=True):
        stops[own].append((float(share), int(point)))

    edges: list[Segment] = []
    links: list[tuple[int, int]] = []
    known: dict[frozenset[int], list[int]] = {}

    def half_edge(piece: Segment, start: int, end: int) -> int:
        rivals = known.setdefault(frozenset((start, end)), [])
        for edge in rivals:
            if _same_course(piece, edges[edge], tolerance):
                return 2 * edge + (links[edge][0] != start)
        rivals.append(len(edges))
        edges.append(piece)
        links.append((start, end))
        return 2 * rivals[-1]

    routes = []
    for segment, (first, last), inner in zip(segments, ends.tolist(), stops, strict=True):
        route = []
        for (low, start), (high, end) in pairwise([(0.0, first), *sorted(inner), (1.0, last)]):
            if start != end:
                piece = segment.part(low, high).with_ends(points[start], points[end])
                route.append(half_edge(piece, start, end))
        routes.append(route)
    return Network(points, Bundle(edges), np.array(links, dtype=int).reshape(-1, 2)), routes


def merged(points: Floats, tolerance: float) -> tuple[Floats, Integers]:
    """The points that remain once close ones are one, and the new number of each."""
    numbers = clusters(len(points), KDTree(points).query_pairs(tolerance, output_type="ndarray"))
    return points[np.unique(numbers, return_index=True)[1]], numbers


def _same_course(first: Segment, second: Segment, tolerance: float) -> bool:
    """Whether two segments with the same ends are one. Each was moved by up to the tolerance."""
    if first.straight and second.straight:
        return True
    along = first.at(np.array([0.25, 0.5, 0.75]))
    return bool(Bundle([second]).nearest(np.zeros(3, dtype=int), along)[1].max() <= 2 * tolerance)
