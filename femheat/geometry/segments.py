"""Lines, arcs and splines, and the closed outlines that they form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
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
class Spline:
    """What a rational B-spline needs beside its control points. Its knots are clamped."""

    degree: int
    knots: Floats
    weights: Floats


@dataclass(frozen=True)
class Segment:
    """A line or an arc between two points, or a spline from its first point to its last."""

    points: Floats
    bulge: float = 0.0  # the tangent of a quarter of the angle that an arc turns anticlockwise
    spline: Spline | None = None

    @property
    def straight(self) -> bool:
        return not self.bulge and self.spline is None

    def at(self, t: Floats) -> Floats:
        """Points along the segment, for `t` from 0 to 1."""
        if self.spline is not None:
            from scipy.interpolate import BSpline

            knots, weights = self.spline.knots, self.spline.weights[:, None]
            curve = BSpline(knots, np.hstack([self.points * weights, weights]), self.spline.degree)
            weighted: Floats = curve(knots[0] + t * (knots[-1] - knots[0]))
            return weighted[..., :2] / weighted[..., 2:]
        start, end = self.points @ np.array([1, 1j])
        half = 2 * np.arctan(self.bulge)
        along = np.sin(half * t) / np.sin(half) * np.exp(1j * half * (t - 1)) if half else t
        found = start + (end - start) * along
        return np.stack([found.real, found.imag], axis=-1)

    def polyline(self) -> Floats:
        """Points that follow the segment closely, with both its ends."""
        if self.straight:
            return self.points
        return self.at(np.linspace(0, 1, max(64, 8 * len(self.points)) + 1))

    def distance(self, points: Floats) -> Floats:
        """How far each point is from the segment."""
        steps = 1 if self.straight else len(self.polyline()) - 1
        return nearest(self.at, np.linspace(0, 1, steps + 1), points)[1]

    def length(self) -> float:
        """The length, to about four digits."""
        return float(norm(np.diff(self.polyline(), axis=0)).sum())

    def reversed(self) -> "Segment":
        """The same segment, from its other end."""
        spline = self.spline and Spline(
            self.spline.degree, -self.spline.knots[::-1], self.spline.weights[::-1]
        )
        return Segment(self.points[::-1], -self.bulge, spline)

    def with_ends(self, start: Floats, end: Floats) -> "Segment":
        """The segment, with its ends moved a little."""
        return replace(self, points=np.vstack([start, self.points[1:-1], end]))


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
    if np.abs(fan).sum() > least and (point := _meeting(starts, ends)) is not None:
        raise InputError(
            f"the outline crosses or touches itself at {place(point)}. "
            "List its corners in order, and cut holes with outlines of their own."
        )
    if abs(fan.sum()) <= least:
        raise InputError(
            f"the outline at {place(starts[0])} has no area, or is too thin beside the whole. "
            "Check its coordinates and their unit."
        )


def _meeting(starts: Floats, ends: Floats) -> Floats | None:
    """A point where two sides of a polygon meet that are not neighbours."""
    low, high = np.minimum(starts, ends), np.maximum(starts, ends)
    order = np.argsort(low[:, 0])
    reach = np.searchsorted(low[order, 0], high[order, 0], side="right")
    for rank, side in enumerate(order):
        others = order[rank + 1 : reach[rank]]
        apart = (others - side + 1) % len(order) > 2
        others = others[
            apart & (low[others, 1] <= high[side, 1]) & (high[others, 1] >= low[side, 1])
        ]
        if not others.size:
            continue
        a, b, c, d = starts[side], ends[side], starts[others], ends[others]
        from_a, from_b = cross(d - c, a - c), cross(d - c, b - c)
        meets = (from_a * from_b <= 0) & (cross(b - a, c - a) * cross(b - a, d - a) <= 0)
        if meets.any():
            first = meets.argmax()
            point: Floats = a + (b - a) * from_a[first] / (from_a[first] - from_b[first] or 1.0)
            return point
    return None
