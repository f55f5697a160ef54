"""Narrow strips, where two segments run side by side. Every kind of drafting slip is one."""

from dataclasses import dataclass, fields

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.geometry.bundle import Bundle
from femheat.geometry.segments import cross

_PARALLEL = 0.95  # the least cosine between the two sides
_STOUTEST = 0.5  # width over length


@dataclass(frozen=True)
class Strips:
    """Arrays with a row for each strip, and then a column for each of its two sides."""

    sides: Integers  # the segments
    spans: Floats  # (strips, sides, 2) their parameters, at one end of the strip and at the other
    middles: Floats  # (strips, sides, 2) points
    is_left: Flags  # whether the strip is on the left of each side
    widths: Floats  # the greatest
    lengths: Floats

    def __getitem__(self, rows: Flags | Integers) -> "Strips":
        return Strips(*(getattr(self, part.name)[rows] for part in fields(self)))

    def __len__(self) -> int:
        return len(self.sides)


def find_strips(first: Bundle, second: Bundle, reach: float) -> Strips:
    """The strips up to `reach` wide between two bundles, or within one if it is given twice."""
    own, other = second.near_segments(first, np.minimum(reach, _STOUTEST * first.lengths))
    if first is second:
        own, other = own[own < other], other[own < other]

    # A strip ends where one of its sides does, so each pair has four places to try.
    t, u, distance = np.zeros((3, 4, len(own)))
    for end in (0, 1):
        t[end], u[2 + end] = end, end
        u[end], distance[end] = second.nearest(other, first.ends[own, end])
        t[2 + end], distance[2 + end] = first.nearest(own, second.ends[other, end])
    # An end that is past the other side's end is no place, if that one is nearer.
    is_past = np.array([np.isin(foot, (0, 1)) for foot in (*u[:2], *t[2:])])
    opposite = np.concatenate([2 + u[:2].round(), t[2:].round()]).astype(int)
    is_past &= np.take_along_axis(distance, opposite, axis=0) < distance * (1 - 1e-6)
    is_place = (distance <= reach) & ~is_past
    ends = np.array(
        [np.where(is_place, t, 2).argmin(axis=0), np.where(is_place, t, -1).argmax(axis=0)]
    )
    t, u, distance = (np.take_along_axis(values, ends, axis=0) for values in (t, u, distance))
    lengths, widths = (t[1] - t[0]) * first.lengths[own], distance.max(axis=0, initial=0)
    kept = is_place.any(axis=0) & (widths < _STOUTEST * lengths) & (u[0] != u[1])
    own, other, lengths, widths = (values[kept] for values in (own, other, lengths, widths))
    t, u = t[:, kept], u[:, kept]

    for share in (0.25, 0.75, 0.5):  # curves may part between the ends
        along = t[0] + share * (t[1] - t[0])
        here = first.at(own, along)
        across, apart = second.nearest(other, here)
        widths = np.maximum(widths, apart)
    there = second.at(other, across)
    ours, theirs = first.tangents(own, along), second.tangents(other, across)
    strips = Strips(
        np.column_stack([own, other]),
        np.stack([t.T, u.T], axis=1),
        np.stack([here, there], axis=1),
        np.column_stack([cross(ours, there - here) > 0, cross(theirs, here - there) > 0]),
        widths,
        lengths,
    )
    is_parallel = np.abs((ours * theirs).sum(axis=1)) > _PARALLEL
    return strips[is_parallel & (widths <= np.minimum(reach, _STOUTEST * lengths))]
