"""Lines, arcs and splines, and the closed outlines that they form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import comb
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.errors import InputError

# Words a point, given in metres, for a message.
Place = Callable[[Any], str]


def cross(first: Floats, second: Floats) -> Floats:
    """The cross product of plane vectors along the last axis."""
    product: Floats = first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
    return product


def norm(vectors: Floats) -> Floats:
    """The lengths of plane vectors along the last axis."""
    lengths: Floats = np.hypot(vectors[..., 0], vectors[..., 1])
    return lengths


@dataclass(frozen=True)
class Segment:
    """A line or an arc between two points, or one span of a spline: a rational Bézier curve."""

    points: Floats
    bulge: float = 0.0  # the tangent of a quarter of the angle that an arc turns anticlockwise
    weights: Floats | None = None  # of a spline's control points

    @property
    def straight(self) -> bool:
        return not self.bulge and self.weights is None

    def at(self, t: Floats) -> Floats:
        """Points along the segment, for `t` from 0 to 1."""
        if self.weights is not None:
            weighted = self._weighted(t)
            return np.asarray(weighted[..., :2] / weighted[..., 2:] + self.points[0])
        start, end = self.points @ np.array([1, 1j])
        half = 2 * np.arctan(self.bulge)
        along = np.sin(half * t) / np.sin(half) * np.exp(1j * half * (t - 1)) if half else t
        found = start + (end - start) * along
        return np.stack([found.real, found.imag], axis=-1)

    def polyline(self) -> Floats:
        """Points that follow the segment closely, with both its ends."""
        if self.straight:
            return self.points
        return self.at(np.linspace(0, 1, 65))

    def length(self) -> float:
        """The length, to about four digits."""
        return float(norm(np.diff(self.polyline(), axis=0)).sum())

    def reversed(self) -> "Segment":
        """The same segment, from its other end."""
        weights = None if self.weights is None else self.weights[::-1]
        return Segment(self.points[::-1], -self.bulge, weights)

    def part(self, start: float, end: float) -> "Segment":
        """The segment from one parameter to another."""
        if (start, end) == (0, 1):
            return self
        if self.weights is not None:
            span = bezier(self._weighted, len(self.points) - 1, start, end)
            return replace(span, points=span.points + self.points[0])
        bulge = float(np.tan(np.arctan(self.bulge) * (end - start)))
        return Segment(self.at(np.array([start, end])), bulge)

    def with_ends(self, start: Floats, end: Floats) -> "Segment":
        """The segment, with its ends moved a little."""
        return replace(self, points=np.vstack([start, self.points[1:-1], end]))

    def _weighted(self, t: Floats) -> Floats:
        """A spline's homogeneous coordinates, from its first point."""
        poles = np.column_stack([self.points - self.points[0], np.ones(len(self.points))])
        weights = np.asarray(self.weights)[:, None]
        return np.asarray(_bernstein(len(poles) - 1, t) @ (poles * weights))


def _bernstein(degree: int, t: Floats) -> Floats:
    powers, t = np.arange(degree + 1), np.asarray(t)[..., None]
    factors = np.array([comb(degree, power) for power in range(degree + 1)])
    return np.asarray(factors * t**powers * (1 - t) ** (degree - powers))


def bezier(weighted: Callable[[Floats], Floats], degree: int, start: float, end: float) -> Segment:
    """The span of a curve whose homogeneous coordinates are polynomials between two parameters."""
    sites = (1 - np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))) / 2
    poles = np.linalg.solve(_bernstein(degree, sites), weighted(start + sites * (end - start)))
    return Segment(poles[:, :2] / poles[:, 2:], weights=poles[:, 2])


def breadth(outlines: Sequence[Sequence[Segment]]) -> float:
    """The longer side of the box around some outlines."""
    points = np.concatenate([segment.polyline() for outline in outlines for segment in outline])
    return float(np.ptp(points, axis=0).max())


def nearest(at: Callable[[Floats], Floats], grid: Floats, points: Floats) -> tuple[Floats, Floats]:
    """The parameter of a curve's nearest point to each of `points`, and the distance."""
    corners = at(grid)
    chords, offsets = np.diff(corners, axis=0), points[:, None] - corners[:-1]
    squares = np.maximum((chords**2).sum(axis=-1), np.finfo(float).tiny)
    along = np.clip((offsets * chords).sum(axis=-1), 0, squares) / squares
    best = norm(offsets - along[..., None] * chords).argmin(axis=1)
    steps = np.diff(grid)[best]
    t = grid[best] + along[np.arange(len(points)), best] * steps
    for _ in range(8 if len(grid) > 2 else 0):
        before, after = (np.clip(t + side * steps, grid[0], grid[-1]) for side in (-1e-3, 1e-3))
        slope = (at(after) - at(before)) / (after - before)[:, None]
        move = ((points - at(t)) * slope).sum(axis=-1) / (norm(slope) ** 2 + np.finfo(float).tiny)
        t = np.clip(t + np.clip(move, -steps, steps), grid[0], grid[-1])
    return t, norm(at(t) - points)


def lines_through(points: Floats) -> list[Segment]:
    """The sides of a polyline, without those of no length."""
    pairs = np.stack([points[:-1], points[1:]], axis=1)
    return [Segment(pair) for pair in pairs if (pair[0] != pair[1]).any()]


def circle_segments(x: float, y: float, radius: float) -> list[Segment]:
    """A circle, as its right half and its left half."""
    poles = np.array([[x, y - radius], [x, y + radius]])
    return [Segment(poles, 1.0), Segment(poles[::-1], 1.0)]


def traced(segments: Sequence[Segment]) -> Floats:
    """Points along segments. For an outline they are a polygon, whose first is not repeated."""
    return np.concatenate([segment.polyline()[:-1] for segment in segments])


def check_outline(outline: Sequence[Segment], tolerance: float, place: Place) -> None:
    """Refuse a closed outline that meets itself or holds no area."""
    starts = traced(outline) if outline else np.zeros((1, 2))
    ends = np.roll(starts, -1, axis=0)
    fan = cross(starts - starts[0], ends - starts[0])
    least = tolerance * norm(ends - starts).sum()
    if np.abs(fan).sum() > least and (point := self_crossing(starts)) is not None:
        raise InputError(
            f"the outline crosses or touches itself at {place(point)}. "
            "List its corners in order, and cut holes with outlines of their own."
        )
    if abs(fan.sum()) <= least:
        raise InputError(
            f"the outline at {place(starts[0])} has no area, or is too thin beside the whole. "
            "Check its coordinates and their unit."
        )


def self_crossing(corners: Floats) -> Floats | None:
    """A point where two sides of a polygon meet that are not neighbours."""
    import shapely

    if len(corners) < 3 or shapely.LinearRing(corners).is_simple:
        return None
    sides = shapely.linestrings(np.stack([corners, np.roll(corners, -1, axis=0)], axis=1))
    first, second = shapely.STRtree(sides).query(sides, "intersects")
    worst = ((second - first + 1) % len(sides) > 2).argmax()
    common = shapely.intersection(sides[first[worst]], sides[second[worst]])
    return np.asarray(shapely.get_coordinates(common)[0])
