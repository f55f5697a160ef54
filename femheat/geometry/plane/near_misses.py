"""Named lines that run along the outline, but not quite on it."""

from collections.abc import Mapping, Sequence

import numpy as np

from femheat.geometry.bundle import Bundle
from femheat.geometry.plane.healing import NEAR_VERTEX
from femheat.geometry.plane.layout import Layout
from femheat.geometry.plane.slips import Reach, Slip
from femheat.geometry.plane.strips import Strips, find_strips
from femheat.geometry.segments import Segment, norm

# A line runs along a side if it does so for this many times the distance between them.
_ALONGSIDE = 10.0
# What is nearer than this share of a distance is clearly nearer.
_NEARER = 0.9


def follow_outline(
    layout: Layout, edges: Mapping[str, Sequence[Segment]], reach: Reach
) -> tuple[dict[str, list[Segment]], list[Slip]]:
    """Named lines, with the parts of the outline that they only just miss."""
    network, tolerance = layout.network, 2 * layout.tolerance
    names = [name for name, segments in edges.items() for _ in segments]
    named = Bundle([segment for segments in edges.values() for segment in segments])
    outline = network.only(layout.is_outline).edges
    strips = find_strips(named, outline, reach.suspect)
    is_exact = strips.widths <= tolerance
    exact, strips = strips[is_exact], strips[~is_exact]
    # A line that lies on a nearer border is not meant for this one, such as the back of a foil.
    apart = norm(strips.middles[:, 0] - strips.middles[:, 1])
    is_taken = network.only(layout.is_border).edges.holds(strips.middles[:, 0], _NEARER * apart)
    is_taken |= named.holds(strips.middles[:, 1], _NEARER * apart)
    strips = strips[~is_taken & (strips.lengths > _ALONGSIDE * strips.widths)]

    courses = [[segment] for segment in named.segments]
    is_healed = strips.widths <= reach.hairline
    for own in set(strips.sides[is_healed, 0].tolist()) - set(exact.sides[:, 0].tolist()):
        courses[own] = []
    slips = [s for s in _short_ends(named, outline, exact, names, reach) if s.width > tolerance]
    for row, (own, side) in enumerate(strips.sides.tolist()):
        if is_healed[row]:
            span, slack = (
                strips.spans[row, 1],
                NEAR_VERTEX * strips.widths[row] / outline.lengths[side],
            )
            span = np.where(np.minimum(span, 1 - span) <= slack, span.round(), span)
            courses[own].append(outline.segments[side].part(*span))
        kind = "edge moved" if is_healed[row] else "edge misses"
        slips.append(Slip(kind, strips.middles[row, 1], strips.widths[row], names[own]))
    followed: dict[str, list[Segment]] = {name: [] for name in edges}
    for name, course in zip(names, courses, strict=True):
        followed[name] += course
    return followed, slips


def _short_ends(
    named: Bundle, outline: Bundle, exact: Strips, names: Sequence[str], reach: Reach
) -> list[Slip]:
    """The corners that a line on the outline stops a hair short of, and that no other names."""
    slips = []
    for end in (0, 1):
        sides, stops = exact.sides[:, 1], exact.spans[:, 1, end]
        corners = 1.0 * (stops > exact.spans[:, 1, 1 - end])
        short = np.abs(corners - stops) * outline.lengths[sides]
        rows = np.flatnonzero((short > 0) & (short <= reach.hairline))
        rows = rows[reach.allows(short[rows], exact.lengths[rows])]
        spots = outline.at(sides[rows], (corners + stops)[rows] / 2)
        is_named = named.holds(spots, short[rows] / 4)
        slips += [
            Slip("edge misses", spot, short[row], names[exact.sides[row, 0]])
            for row, spot in zip(rows[~is_named], spots[~is_named], strict=True)
        ]
    return slips
