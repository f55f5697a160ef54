"""Finding the gaps, overlaps and slivers between outlines, and healing the hairlines."""

from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from femheat.arrays import Flags, Floats, Integers
from femheat.geometry.bundle import Bundle, groups
from femheat.geometry.cells.outline import clusters
from femheat.geometry.plane.healing import NEAR_VERTEX, closed_up, welded
from femheat.geometry.plane.layout import Layout
from femheat.geometry.plane.slips import Reach, Slip
from femheat.geometry.plane.strips import Strips, find_strips
from femheat.geometry.segments import norm

# A gap is a slip only if it is this many times as long as it is wide, or this many if it is a
# hairline, as at the end of a thin web.
_SLENDER, _SLENDER_HAIRLINE = 20.0, 4.0
_ROUNDS = 8  # closing one strip may open a narrower one beside it
_MOST_PIECES = 12  # that are looked at, the smallest first


def heal(layout: Layout, named: Bundle, reach: Reach) -> tuple[Layout, list[Slip]]:
    """Close hairline gaps and overlaps. A gap between two of the `named` lines is meant."""
    slips: list[Slip] = []
    corners, widest = np.zeros((0, 2)), 0.0  # of what was closed
    for attempt in range(_ROUNDS + 1):
        gaps, is_healable = _gaps(layout, named, reach)
        overlaps = _overlaps(layout, reach)
        # Overlaps go first: until they are settled, it is not known what is void.
        strips, kind = (overlaps, "overlap") if len(overlaps) else (gaps[is_healable], "gap closed")
        if attempt == _ROUNDS:
            break
        if len(strips):
            slips += _new(_slips(kind, layout, strips), slips, reach.healed)
            corners = np.vstack([corners, layout.network.edges.ends[strips.sides].reshape(-1, 2)])
            widest = max(widest, strips.widths.max())
            layout = closed_up(layout, strips)
        elif slips and (is_stub := _stubs(layout, corners, NEAR_VERTEX * widest, reach)).any():
            layout = welded(layout, is_stub)
        else:
            break
    slips += _slips("exposed gap" if reach.rest_is_used else "gap", layout, gaps)
    return layout, slips + _loose_pieces(layout, named, gaps, reach)


def _new(found: list[Slip], known: list[Slip], distance: float) -> list[Slip]:
    """The slips that are not within a distance of a known one."""
    if not known:
        return found
    apart = KDTree([slip.point for slip in known]).query([slip.point for slip in found])[0]
    return [slip for slip, far in zip(found, apart > distance, strict=True) if far]


def _stubs(layout: Layout, corners: Floats, longest: float, reach: Reach) -> Flags:
    """The tiny edges that healing leaves where two corners were meant to be one."""
    network = layout.network
    is_kept = layout.is_solid & (network.areas[network.faces] > longest**2)  # a speck may go
    thicknesses = np.where(is_kept, network.thicknesses[network.faces], np.inf)
    lengths, starts = network.edges.lengths, network.edges.ends[:, 0]
    is_short = (lengths <= longest) & reach.allows(lengths, thicknesses.reshape(-1, 2).min(axis=1))
    return np.asarray(is_short & (KDTree(corners).query(starts)[0] <= longest))


def _strips_in(layout: Layout, is_open: Flags, reach: float) -> tuple[Strips, Integers]:
    """The strips that lie within one of some faces, and the half-edges that face them."""
    network = layout.network
    chosen = np.flatnonzero(is_open.reshape(-1, 2).any(axis=1))
    bundle = Bundle([network.edges.segments[edge] for edge in chosen])
    strips = find_strips(bundle, bundle, reach)
    strips = replace(strips, sides=chosen[strips.sides])
    halves = 2 * strips.sides + ~strips.is_left
    kept = is_open[halves].all(axis=1) & (strips.widths > layout.tolerance)
    strips, halves = strips[kept], halves[kept]
    # Nothing else may lie between the two sides.
    apart = norm(strips.middles[:, 0] - strips.middles[:, 1])
    kept = ~bundle.holds(strips.middles.mean(axis=1), 0.4 * apart)
    return strips[kept], halves[kept]


def _gaps(layout: Layout, named: Bundle, reach: Reach) -> tuple[Strips, Flags]:
    """The narrow gaps, each with the side that should move first, and which may be closed."""
    network = layout.network
    faces_void = ~layout.is_solid & np.repeat(layout.is_outline, 2)
    strips, halves = _strips_in(layout, faces_void, reach.suspect)
    is_named = named.holds(strips.middles.reshape(-1, 2), 2 * layout.tolerance).reshape(-1, 2)
    shared = [layout.sources[first] & layout.sources[second] for first, second in strips.sides]
    is_slit = np.array([any(layout.paths[path].closed for path in both) for both in shared], bool)
    is_cut = np.array([any(layout.paths[path].cuts for path in both) for both in shared], bool)
    # What one outline leaves open was drawn on purpose, unless it is too fine to be seen.
    is_meant = is_named.all(axis=1) | is_cut | (is_slit & (strips.widths > reach.healed))

    behind = network.faces[halves ^ 1]
    may_move = reach.allows(strips.widths[:, None], network.thicknesses[behind])
    is_healable = may_move.any(axis=1) & (strips.widths <= reach.hairline) & ~is_named.any(axis=1)
    if reach.snap is None:
        # A gap that may well have a purpose is only pointed out.
        is_healable &= ~(is_slit | _is_clearance(layout, halves) | reach.rest_is_used)
    # The smaller face moves, as its side is the likelier to lie wholly along the other.
    ranks = np.argsort(np.argsort(network.areas))[behind]
    strips = _mover_first(strips, np.where(may_move, ranks, np.inf).argmin(axis=1))
    kept = np.zeros(len(strips), dtype=bool)
    for chosen in (is_healable & ~is_meant, ~is_healable & ~is_meant):
        for rows in _runs(layout, strips, np.flatnonzero(chosen)):
            length = strips.lengths[rows].sum()
            mean_width = strips.widths[rows] @ strips.lengths[rows] / length
            is_asked_for = reach.snap is not None and is_healable[rows[0]]
            slender = _SLENDER_HAIRLINE if mean_width <= reach.hairline else _SLENDER
            kept[rows] = is_asked_for or length >= slender * mean_width
    return strips[kept], is_healable[kept]


def _is_clearance(layout: Layout, halves: Integers) -> Flags:
    """Which strips lie inside a void and along its rim, as round a part that is set in a hole."""
    rims = [
        layout.inside[layout.network.faces[half]] & layout.sources[half // 2]
        for half in halves.ravel()
    ]
    is_rim = np.array([any(layout.paths[path].cuts for path in own) for own in rims], dtype=bool)
    return np.asarray(is_rim.reshape(-1, 2).any(axis=1))


def _overlaps(layout: Layout, reach: Reach) -> Strips:
    """The slivers of outlines that dispute a face: their overlap, or what one has sticking out."""
    rivals = {path for pair in layout.owners.disputes.values() for path in pair}
    is_open = np.array([bool(rivals & around) for around in layout.inside])[layout.network.faces]
    strips, _ = _strips_in(layout, is_open, reach.healed)
    pairs = {frozenset(pair) for pair in layout.owners.disputes.values()}
    kept, movers = np.zeros(len(strips), dtype=bool), np.zeros(len(strips), dtype=int)
    for row, (first, second) in enumerate(strips.sides):
        ours, theirs = layout.sources[first], layout.sources[second]
        if any({one, other} in pairs for one in ours - theirs for other in theirs - ours):
            thinnest = [min((layout.path_thicknesses[p], p) for p in own) for own in (ours, theirs)]
            kept[row] = reach.allows(strips.widths[row], np.array(min(thinnest)[0]))
            movers[row] = thinnest[1] > thinnest[0]
    return _mover_first(strips, movers)[kept]


def slivers(layout: Layout, reach: Reach) -> list[Slip]:
    """The hairlines of material that are left between two outlines, as by one drawn twice."""
    strips, _ = _strips_in(layout, layout.is_solid & np.repeat(layout.is_border, 2), reach.hairline)
    is_own = [bool(layout.sources[one] & layout.sources[other]) for one, other in strips.sides]
    rows = np.flatnonzero(
        ~np.array(is_own, dtype=bool) & (strips.lengths > _SLENDER * strips.widths)
    )
    return _slips("sliver", layout, strips[rows])


def _mover_first(strips: Strips, movers: Integers) -> Strips:
    turned = np.arange(len(strips))[:, None], np.column_stack([movers, 1 - movers])
    sides, spans, middles = strips.sides[turned], strips.spans[turned], strips.middles[turned]
    return replace(
        strips, sides=sides, spans=spans, middles=middles, is_left=strips.is_left[turned]
    )


def _runs(layout: Layout, strips: Strips, rows: Integers) -> list[Integers]:
    """Some rows of strips, in groups that follow on from each other."""
    if not len(rows):
        return []
    corners = layout.network.links[strips.sides[rows]].reshape(-1, 4)
    joined = corners[:, [0, 1, 1, 2, 2, 3]].reshape(-1, 2)
    labels = clusters(len(layout.network.points), joined)[corners[:, 0]]
    return [rows[own] for _, own in groups(labels)]


def _slips(kind: str, layout: Layout, strips: Strips) -> list[Slip]:
    """One slip for each run of strips, at the widest of them."""
    runs = _runs(layout, strips, np.arange(len(strips)))
    widest = [rows[strips.widths[rows].argmax()] for rows in runs]
    return [Slip(kind, strips.middles[row].mean(axis=0), strips.widths[row]) for row in widest]


def _loose_pieces(layout: Layout, named: Bundle, gaps: Strips, reach: Reach) -> list[Slip]:
    """Where each piece is nearest to the rest, unless it has a named boundary or a gap there."""
    network, halves = layout.network, np.flatnonzero(layout.is_solid)
    count = len(network.points)
    corners = np.column_stack([network.links.ravel()[halves], count + network.faces[halves]])
    labels = clusters(count + len(network.areas), corners)
    outline = np.flatnonzero(layout.is_outline)
    pieces = labels[network.links[outline, 0]]
    if reach.snap == 0 or len(set(pieces.tolist())) < 2:
        return []
    areas = np.bincount(labels[count:], network.areas, labels.max() + 1)
    told = set(labels[network.links[gaps.sides, 0]].ravel().tolist())
    slips = []
    for piece in sorted(set(pieces.tolist()), key=lambda piece: areas[piece])[:-1][:_MOST_PIECES]:
        own, others = outline[pieces == piece], network.edges.lines[outline[pieces != piece]]
        middles = network.edges.at(own, np.full(len(own), 0.5))
        (rows, _), distances = shapely.STRtree(others).query_nearest(
            shapely.points(middles), return_distance=True
        )
        facing = middles[rows[[distances.argmin()]]]
        if piece not in told and not named.holds(facing, 2 * layout.tolerance)[0]:
            slips.append(Slip("loose piece", facing[0], distances.min()))
    return slips
