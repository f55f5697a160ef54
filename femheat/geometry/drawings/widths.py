"""The strip that CAD fills along a polyline with a width."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from femheat.arrays import Floats
from femheat.errors import InputError
from femheat.geometry.bundle import as_complex, as_points
from femheat.geometry.segments import Segment, cross, lines_through, norm

_LONGEST_MITRE = 4.0  # in half widths; a sharper corner is cut off
_SMOOTH = 1e-6  # radians of turn, up to which two sides need no corner piece


@dataclass(frozen=True)
class Side:
    """One line or arc of a polyline."""

    centre: Segment
    widths: Floats  # at its start and at its end

    @property
    def offsets(self) -> Floats:
        """From each end of the centre line to the left edge of the strip."""
        chord = as_complex(self.centre.points[1] - self.centre.points[0])
        turns = np.exp(2j * np.arctan(self.centre.bulge) * np.array([-1, 1]))
        return as_points(1j * chord / abs(chord) * turns * self.widths / 2)


def strip_outlines(sides: Sequence[Side]) -> list[list[Segment]]:
    """An outline for each side that has a width, and one for each corner between two such."""
    outlines = [_outline(side) for side in sides if side.widths.any()]
    is_closed = len(sides) > 1 and (sides[0].centre.points[0] == sides[-1].centre.points[1]).all()
    for before, after in pairwise([*sides, sides[0]] if is_closed else sides):
        if before.widths[1] and after.widths[0]:
            outlines += _corner(after.centre.points[0], before.offsets[1], after.offsets[0])
    return outlines


def _outline(side: Side) -> list[Segment]:
    centre, bulge = side.centre.points, side.centre.bulge
    left, right = centre + side.offsets, centre - side.offsets
    if bulge:
        diameter = norm(centre[1] - centre[0]) / abs(np.sin(2 * np.arctan(bulge)))
        if np.ptp(side.widths) > 1e-9 * diameter or side.widths[0] > diameter * (1 + 1e-9):
            raise InputError(
                "has a polyline with an arc whose width varies, or is more than its diameter. "
                "Draw the outline of that strip instead."
            )
    return [
        Segment(right, bulge),
        Segment(np.array([right[1], left[1]])),
        Segment(left[::-1], -bulge),
        Segment(np.array([left[0], right[0]])),
    ]


def _corner(point: Floats, before: Floats, after: Floats) -> list[list[Segment]]:
    """The mitre on the outer side of a corner, given the offsets of the sides that meet there."""
    sine, cosine = np.array([cross(before, after), before @ after]) / (norm(before) * norm(after))
    if abs(sine) <= _SMOOTH:
        return []
    before, after = -np.sign(sine) * before, -np.sign(sine) * after
    corners = [0 * point, before, after, 0 * point]
    if np.isclose(norm(before), norm(after), atol=0) and 2 / (1 + cosine) <= _LONGEST_MITRE**2:
        corners.insert(2, (before + after) / (1 + cosine))
    return [lines_through(point + np.array(corners))]
