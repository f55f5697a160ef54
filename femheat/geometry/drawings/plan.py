"""From what a drawing shows to its regions and the lines that name its boundaries."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from femheat.arrays import Floats
from femheat.errors import InputError, suggest
from femheat.geometry.drawings.chains import Chains, join, joined_network
from femheat.geometry.drawings.layers import LayerRule, Loop
from femheat.geometry.drawings.sheet import Clip, Figure
from femheat.geometry.plane.layout import Layout, Owners, Path
from femheat.geometry.plane.network import OUTSIDE, Network, connect
from femheat.geometry.plane.slips import Slip
from femheat.geometry.segments import Place, Segment
from femheat.model.geometry.sections import VOID


@dataclass
class Plan:
    """The closed outlines of a drawing, and each layer's other lines."""

    close: float  # points this near each other are one
    place: Place
    loops: list[Loop] = field(default_factory=list)
    outlines: list[list[Segment]] = field(default_factory=list)
    lines: dict[str, Chains] = field(default_factory=dict)
    walls: list[Segment] = field(default_factory=list)  # lines that part the faces of a network
    slips: list[Slip] = field(default_factory=list)

    def layout(self, rule: "LayerRule | PointRule") -> Layout:
        """The faces between all the outlines and walls."""
        pairs = zip(self.outlines, self.loops, strict=True)
        paths = [Path(outline, cuts=loop.layer == VOID) for outline, loop in pairs]
        paths += [Path(clip.outline, cuts=True) for clip in self.clips]
        paths += [Path([wall], closed=False) for wall in self.walls]
        return Layout(paths, rule, self.close)

    @property
    def clips(self) -> list[Clip]:
        """The frames that some of the outlines are cut to."""
        return list(dict.fromkeys(clip for loop in self.loops for clip in loop.clips))

    def layer_rule(self, order: Sequence[str]) -> LayerRule:
        """The rule for regions that are layers."""
        layers = {loop.layer.lower(): loop.layer for loop in self.loops}
        for name in order:
            if name.lower() not in layers:
                raise InputError(
                    f"has no layer {name!r} with closed outlines, which geometry.order lists. "
                    + suggest(name, list(layers.values()))
                )
        return LayerRule(self.loops, self.clips, [layers[name.lower()] for name in order])


def plan_of(
    figures: Sequence[Figure], reach: float, close: float, place: Place, is_network: bool
) -> Plan:
    """Sort the figures. In a network, the lines of all layers enclose faces together."""
    plan = Plan(close, place)
    drawn: dict[tuple[str, tuple[Clip, ...]], list[list[Segment]]] = defaultdict(list)
    for figure in figures:
        layer = VOID if figure.layer.lower() == VOID else figure.layer
        paths = drawn[layer, figure.clips]  # also keeps the layers in the order of the file
        if figure.style is None:
            paths += figure.paths
        else:
            plan.outlines += figure.paths
            plan.loops += [Loop(layer, figure.clips, figure)] * len(figure.paths)
    for (layer, clips), paths in drawn.items():
        try:
            chains = join(paths, layer, reach, close, place)
        except InputError as problem:
            raise InputError(f"layer {layer!r}: {problem.reason}") from None
        plan.outlines += chains.outlines
        plan.loops += [Loop(layer, clips)] * len(chains.outlines)
        if is_network:
            plan.walls += _clipped([segment for path in paths for segment in path], clips, close)
        else:
            plan.slips += chains.slips
        if loose := _clipped(chains.loose, clips, close):
            known = plan.lines.setdefault(layer, Chains())
            known.loose += loose
            known.free_ends = np.vstack([known.free_ends, chains.free_ends])
    if plan.walls:
        network, plan.slips = joined_network(plan.walls, reach, close)
        plan.walls = network.edges.segments
    return plan


def _clipped(segments: list[Segment], clips: Sequence[Clip], close: float) -> list[Segment]:
    """The parts of some lines that show. One along the frame itself does."""
    for clip in clips if segments else ():
        frame, _ = connect(clip.outline, close)
        network, routes = connect([*segments, *clip.outline], close)
        edges = np.array([half // 2 for route in routes[: len(segments)] for half in route], int)
        middles = network.edges.at(edges, np.full(len(edges), 0.5))
        shows = (frame.faces_at(middles) != OUTSIDE) != clip.inverted
        shows |= frame.edges.holds(middles, close)
        segments = [network.edges.segments[edge] for edge in edges[shows]]
    return segments


@dataclass
class PointRule:
    """A face takes the name of a point in it, or else that of its layer if this has a material."""

    layers: LayerRule
    materials: Collection[str]
    names: Sequence[str]
    points: Floats
    place: Place
    unnamed: list[int] = field(default_factory=list)  # the faces that neither names

    def __call__(self, network: Network, inside: list[frozenset[int]]) -> Owners:
        by_layer = self.layers(network, inside)
        names = [name if name in self.materials else VOID for name in by_layer.names]
        named: dict[int, int] = {}
        is_on_line = network.edges.holds(self.points, 1e-9 * float(np.ptp(network.points)))
        for row, face in enumerate(network.faces_at(self.points).tolist()):
            name, where = self.names[row], self.place(self.points[row])
            if is_on_line[row]:
                raise InputError(f"the point {where} of {name!r} is on a line. Move it inside.")
            if face == OUTSIDE:
                raise InputError(
                    f"the point {where} of {name!r} is in no closed face."
                    f"{self._gap(network, face)} Check the point, or set geometry.snap."
                )
            if (other := self.names[named.setdefault(face, row)]) != name:
                raise InputError(
                    f"the points of {other!r} and of {name!r}, at {where}, are in one face."
                    f"{self._gap(network, face)} Draw a line between them, or set geometry.snap."
                )
            names[face] = name
        cut = {n for n, loop in enumerate(self.layers.loops) if loop.layer == VOID}
        self.unnamed = [
            face
            for face, name in enumerate(names)
            if name == VOID and face not in named and face != OUTSIDE and not cut & inside[face]
        ]
        disputes = {f: pair for f, pair in by_layer.disputes.items() if f not in named}
        disputes = {face: pair for face, pair in disputes.items() if names[face] != VOID}
        return replace(by_layer, names=names, disputes=disputes)

    def _gap(self, network: Network, face: int) -> str:
        """Words for the free end in a face that comes nearest to another line."""
        starts = network.links.ravel()
        is_free = np.bincount(starts)[starts] == 1
        halves = np.flatnonzero(is_free & (network.faces == face))
        ends = network.points[starts[halves]]
        rows, edges, _, distances = network.edges.near_points(
            ends, network.edges.lengths[halves // 2]
        )
        distances = np.where(edges == halves[rows] // 2, np.inf, distances)
        return (
            f" A line stops short at {self.place(ends[rows[distances.argmin()]])}."
            if len(rows)
            else ""
        )
