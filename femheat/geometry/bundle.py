"""Many segments at once, with a search tree, so that no search compares all with all."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from femheat.arrays import Floats, Integers
from femheat.geometry.segments import Segment, cross, nearest, norm

# A curve's polyline leaves it by less than this share of its length.
_SAG = 1e-3
_STEP = 1e-4  # of the parameter, for a tangent


def as_complex(points: Floats) -> Any:
    """Points as complex numbers, in which turning is a product."""
    return points[..., 0] + 1j * points[..., 1]


def as_points(numbers: Any) -> Floats:
    """Complex numbers as points."""
    return np.stack([numbers.real, numbers.imag], axis=-1)


class Bundle:
    """Segments by number. Each method takes an array of those numbers, with a row for each."""

    def __init__(self, segments: Sequence[Segment]) -> None:
        self.segments = list(segments)
        self.ends: Floats = np.array([s.points[[0, -1]] for s in segments]).reshape(-1, 2, 2)
        self.half_turns: Floats = 2 * np.arctan([segment.bulge for segment in segments])
        self.is_spline = np.array([segment.weights is not None for segment in segments], dtype=bool)
        self.is_curved = self.is_spline | (self.half_turns != 0)
        self.chords: Floats = self.ends[:, 1] - self.ends[:, 0]

    def __len__(self) -> int:
        return len(self.segments)

    @cached_property
    def lengths(self) -> Floats:
        """Each segment's length."""
        lengths: Floats = norm(self.chords) / np.sinc(self.half_turns / np.pi)
        for index in np.flatnonzero(self.is_spline):
            lengths[index] = self.segments[index].length()
        return lengths

    @cached_property
    def bows(self) -> Floats:
        """The area between each segment and its chord, positive if it lies to the right."""
        half = np.where(self.half_turns == 0, 1.0, self.half_turns)
        of_arc = norm(self.chords) ** 2 * (2 * half - np.sin(2 * half)) / (8 * np.sin(half) ** 2)
        bows: Floats = np.where(self.half_turns == 0, 0.0, of_arc)
        for index in np.flatnonzero(self.is_spline):
            trace = self.segments[index].at(np.linspace(0, 1, 1025)) - self.ends[index, 0]
            bows[index] = cross(trace[:-1], trace[1:]).sum() / 2
        return bows

    def at(self, index: Integers, t: Floats) -> Floats:
        """The point of each segment at its own parameter."""
        half = self.half_turns[index]
        along = t * np.sinc(half * t / np.pi) / np.sinc(half / np.pi) * np.exp(1j * half * (t - 1))
        points: Floats = self.ends[index, 0] + as_points(as_complex(self.chords[index]) * along)
        for spline, rows in self._splines(index):
            points[rows] = spline.at(t[rows])
        return points

    def tangents(self, index: Integers, t: Floats) -> Floats:
        """Unit vectors along the segments."""
        steps = self.at(index, np.minimum(t + _STEP, 1)) - self.at(index, np.maximum(t - _STEP, 0))
        steps = np.where(self.is_curved[index, None], steps, self.chords[index])
        return np.asarray(steps / np.maximum(norm(steps), np.finfo(float).tiny)[:, None])

    def nearest(self, index: Integers, points: Floats) -> tuple[Floats, Floats]:
        """The parameter of each segment's nearest point to its own point, and the distance."""
        half, middles = self.half_turns[index], self.at(index, np.full(len(index), 0.5))
        chords = as_complex(self.chords[index])
        offsets = as_complex(points - middles) / np.where(chords == 0, 1, chords)
        turned = np.angle(1 + 2j * np.sin(half) * offsets)  # about an arc's centre, from its middle
        from_middle = np.where(half == 0, offsets.real, turned / np.where(half == 0, 1, 2 * half))
        t = np.clip(0.5 + from_middle, 0, 1)
        for spline, rows in self._splines(index):
            t[rows] = nearest(spline.at, np.linspace(0, 1, 65), points[rows])[0]
        return t, norm(self.at(index, t) - points)

    def near_points(
        self, points: Floats, reach: float | Floats
    ) -> tuple[Integers, Integers, Floats, Floats]:
        """Each point and segment within reach of each other, with what `nearest` gives for them."""
        reach = np.broadcast_to(reach, len(points))
        rows, index = self._tree.query(shapely.points(points), "dwithin", reach + self.sag)
        t, distance = self.nearest(index, points[rows])
        near = distance <= reach[rows]
        return rows[near], index[near], t[near], distance[near]

    def holds(self, points: Floats, reach: float | Floats) -> Any:
        """Which points are within reach of some segment."""
        return np.isin(np.arange(len(points)), self.near_points(points, reach)[0])

    def near_segments(self, others: "Bundle", reach: float | Floats) -> tuple[Integers, Integers]:
        """Pairs of one of the others and one of these, among which are all that are in reach."""
        theirs, ours = self._tree.query(others.lines, "dwithin", reach + self.sag + others.sag)
        return theirs, ours

    @cached_property
    def lines(self) -> Any:
        """The segments' polylines, as shapely's."""
        lines = np.array(shapely.linestrings(self.ends))
        for index in np.flatnonzero(self.is_curved):
            lines[index] = shapely.linestrings(self.segments[index].polyline())
        return lines

    @cached_property
    def sag(self) -> float:
        """The most that any of the `lines` leaves its segment."""
        return _SAG * float(self.lengths[self.is_curved].max(initial=0))

    @cached_property
    def _tree(self) -> Any:
        return shapely.STRtree(self.lines)

    def _splines(self, index: Integers) -> list[tuple[Segment, Integers]]:
        """Each spline among some segments, with its rows."""
        rows = np.flatnonzero(self.is_spline[index])
        return [(self.segments[number], rows[own]) for number, own in groups(index[rows])]


def groups(labels: Integers) -> list[tuple[int, Integers]]:
    """Each label, in rising order, with the rows that have it."""
    if not len(labels):
        return []
    order = np.argsort(labels, kind="stable")
    distinct, firsts = np.unique(labels[order], return_index=True)
    return list(zip(distinct.tolist(), np.split(order, firsts[1:]), strict=True))
