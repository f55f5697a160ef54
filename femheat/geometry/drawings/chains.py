"""A layer's loose lines and arcs, joined into closed outlines."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree

from femheat.arrays import Flags, Floats, Integers
from femheat.geometry.bundle import Bundle, groups
from femheat.geometry.plane.network import Network, connect
from femheat.geometry.plane.slips import Slip
from femheat.geometry.segments import Place, Segment, check_outline, norm, self_crossing, traced

_GAP_OF_LINE = 0.2  # an end moves by at most this share of its line's length


@dataclass
class Chains:
    """What some lines form."""

    outlines: list[list[Segment]] = field(default_factory=list)
    loose: list[Segment] = field(default_factory=list)  # those in no closed outline
    free_ends: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    slips: list[Slip] = field(default_factory=list)

    def narrowest_gap(self) -> Floats:
        """The two free ends that are nearest each other, or the only one twice."""
        ends = self.free_ends if len(self.free_ends) else self.loose[0].points[:1]
        if len(ends) < 2:
            return ends[[0, 0]]
        distances, others = KDTree(ends).query(ends, k=2)
        first = distances[:, 1].argmin()
        return ends[[first, others[first, 1]]]

    def almost_closes(self) -> bool:
        """Whether the loose lines come back near their start, as a broken outline does."""
        if len(self.free_ends) < 2:
            return False
        gaps = KDTree(self.free_ends).query(self.free_ends, k=2)[0][:, 1].sum() / 2
        return bool(gaps < 0.4 * sum(segment.length() for segment in self.loose))


def join(
    paths: Sequence[Sequence[Segment]], layer: str, reach: float, close: float, place: Place
) -> Chains:
    """The chains of a layer. Points within `close` are one, and gaps up to `reach` are closed."""
    outlines: list[list[Segment]] = []
    segments: list[Segment] = []
    for path in paths:
        # An entity that closes is an outline by itself, whatever else touches it.
        is_closed = len(path) > 1 and norm(path[0].points[0] - path[-1].points[-1]) <= close
        if is_closed and len(corners := traced(path)) > 2 and self_crossing(corners) is None:
            outlines.append(list(path))
            continue
        if is_closed and len(connect(path, close)[0].areas) > 2:
            check_outline(path, close, place)
        segments += path
    if not segments:
        return Chains(outlines)
    network, slips = joined_network(segments, reach, close)
    is_loose = network.faces[::2] == network.faces[1::2]
    chains = Chains(outlines, slips=slips)
    is_overshoot = _overshoots(network, is_loose)
    for edge in np.flatnonzero(is_overshoot):
        chains.slips.append(Slip("overshoot", network.edges.ends[edge].mean(axis=0)))
    chains.loose = network.only(is_loose & ~is_overshoot).edges.segments
    degrees = np.bincount(network.links[~is_overshoot].ravel(), minlength=len(network.points))
    chains.free_ends = network.points[degrees == 1]

    # Each connected part of what is left has one cycle round it, and one in each of its faces.
    closed = network.only(~is_loose)
    starts = closed.links.ravel()[[cycle[0] for cycle in closed.cycles]]
    for _, own in groups(closed.parts[starts]):
        rim, *inner = sorted((closed.cycles[number] for number in own), key=closed.area_within)
        chains.outlines.append([closed.segment(half) for half in rim])
        for cycle in inner if len(inner) > 1 else []:
            chains.slips.append(
                Slip("network", closed.point_in(int(closed.faces[cycle[0]])), name=layer)
            )
    return chains


def joined_network(
    segments: Sequence[Segment], reach: float, close: float
) -> tuple[Network, list[Slip]]:
    """The network of some lines, with each free end moved to an end or a line within reach."""
    network, _ = connect(segments, close)
    degrees = np.bincount(network.links.ravel(), minlength=len(network.points))
    halves = np.flatnonzero(degrees[network.links.ravel()] == 1)[::-1]
    free = network.links.ravel()[halves]
    limits = np.minimum(reach, _GAP_OF_LINE * network.edges.lengths[halves // 2])
    rows, edges, t, distances = network.edges.near_points(network.points[free], limits)
    is_other = edges != halves[rows] // 2
    rows, edges, t, distances = (values[is_other] for values in (rows, edges, t, distances))

    points, settled, slips = network.points.copy(), set(), []
    for row, own in sorted(groups(rows), key=lambda group: -free[group[0]]):
        if free[row] in settled:
            continue
        best = own[distances[own].argmin()]
        ends = network.links[edges[best]]
        to_ends = norm(points[ends] - points[free[row]])
        if to_ends.min() <= limits[row]:
            settled.add(ends[to_ends.argmin()])
            target = points[ends[to_ends.argmin()]]
        else:
            target = network.edges.at(edges[[best]], t[[best]])[0]
        slips.append(Slip("ends joined", target.copy(), float(norm(target - points[free[row]]))))
        points[free[row]] = target
    if not slips:
        return network, []
    pairs = zip(network.edges.segments, points[network.links], strict=True)
    return connect([edge.with_ends(*ends) for edge, ends in pairs], close)[0], slips


def _overshoots(network: Network, is_loose: Flags) -> Flags:
    """The loose edges that only carry a side of an outline on past its corner, and a short way."""
    degrees = np.bincount(network.links.ravel(), minlength=len(network.points))
    stubs = np.flatnonzero(is_loose & (degrees[network.links] == 1).any(axis=1))
    roots = 2 * stubs + (degrees[network.links[stubs, 0]] == 1)  # half-edges, to the free end
    sides = np.flatnonzero(np.repeat(~is_loose, 2))
    leaving = {point: sides[own] for point, own in groups(network.links.ravel()[sides])}

    def directions(edges: Bundle, halves: Integers) -> Floats:
        is_back = halves % 2
        return np.asarray(edges.tangents(halves // 2, 1.0 * is_back) * (1 - 2 * is_back)[:, None])

    found = np.zeros(len(is_loose), dtype=bool)
    for root in roots:
        if (others := leaving.get(network.links.ravel()[root])) is not None:
            along = directions(network.edges, others) @ directions(network.edges, root[None])[0]
            is_longer = network.edges.lengths[others // 2] > network.edges.lengths[root // 2]
            found[root // 2] = ((along < -0.999) & is_longer).any()
    return found
