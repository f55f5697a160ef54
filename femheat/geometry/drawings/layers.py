"""Which layer each face of a drawing belongs to."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from femheat.geometry.drawings.sheet import Clip, Figure
from femheat.geometry.plane.layout import Owners
from femheat.geometry.plane.network import Network
from femheat.model.geometry.sections import VOID


@dataclass(frozen=True)
class Loop:
    """A closed outline on a layer."""

    layer: str
    clips: tuple[Clip, ...]
    fill: Figure | None = None  # the hatch or solid that it bounds


@dataclass
class LayerRule:
    """A face goes to the layer of the innermost loop round it, unless that loop is a hole.

    The paths are the `loops`, then the `clips`, and then any others.
    """

    loops: Sequence[Loop]
    clips: Sequence[Clip]
    order: Sequence[str]  # layers, each of which covers those before it
    _within: dict[int, frozenset[int]] = field(default_factory=dict)
    _clipped_within: dict[int, frozenset[int]] = field(default_factory=dict)

    def __call__(self, _: Network, inside: list[frozenset[int]]) -> Owners:
        whole = [frozenset(path for path in around if path < len(self.loops)) for around in inside]
        frames = {clip: number for number, clip in enumerate(self.clips, start=len(self.loops))}
        shown = [
            frozenset(
                loop
                for loop in loops
                if all((frames[clip] in around) != clip.inverted for clip in self.loops[loop].clips)
            )
            for loops, around in zip(whole, inside, strict=True)
        ]
        self._within, self._clipped_within = _containers(whole), _containers(shown)
        owners = Owners([])
        for face, loops in enumerate(shown):
            claims = self._claims(loops)
            owners.names.append(self.loops[claims[-1]].layer if claims else VOID)
            if len(claims) > 1:
                owners.disputes[face] = claims[0], claims[-1]
        return owners

    def _claims(self, loops: frozenset[int]) -> list[int]:
        """A loop of each layer that has a right to the face inside some loops."""
        by_layer = defaultdict(list)
        for loop in sorted(loops):
            by_layer[self.loops[loop].layer].append(loop)
        solid = {layer for layer, own in by_layer.items() if self._is_solid(own)}
        if VOID in solid:
            return []
        # Among the ordered layers, only the last that has material here counts.
        ranked = [layer for layer in self.order if layer in solid]
        beaten = {VOID, *(layer for layer in self.order if ranked and layer != ranked[-1])}
        nearest = self._innermost([n for n in sorted(loops) if self.loops[n].layer not in beaten])
        claims = {self.loops[n].layer: n for n in nearest if self.loops[n].layer in solid}
        return [n for n in claims.values() if not any(self._fills(o, n) for o in claims.values())]

    def _fills(self, hatch: int, outline: int) -> bool:
        """Whether the first loop is a hatch that just fills the second, a bare outline."""
        is_pair = self.loops[hatch].fill is not None and self.loops[outline].fill is None
        return is_pair and self._lies_in(hatch, outline) and self._lies_in(outline, hatch)

    def _is_solid(self, loops: Sequence[int]) -> bool:
        """Whether a layer has material inside these of its loops, and outside its others."""
        fills = Counter(fill for loop in loops if (fill := self.loops[loop].fill))
        if any(fill.fills(count) for fill, count in fills.items()):
            return True
        nearest = self._innermost(loops)
        if any(self.loops[loop].fill for loop in nearest):  # an island of a hatch
            return False
        outlines = [loop for loop in loops if not self.loops[loop].fill]
        # An outline that is drawn twice counts once.
        originals = [
            loop
            for rank, loop in enumerate(outlines)
            if not any(self._lies_in(loop, n) and self._lies_in(n, loop) for n in outlines[:rank])
        ]
        return any(sum(self._is_nested(n, other) for other in originals) % 2 == 0 for n in nearest)

    def _innermost(self, loops: Collection[int]) -> list[int]:
        return [loop for loop in loops if not any(self._is_nested(other, loop) for other in loops)]

    def _is_nested(self, inner: int, outer: int) -> bool:
        return self._lies_in(inner, outer) and not self._lies_in(outer, inner)

    def _lies_in(self, inner: int, outer: int) -> bool:
        """Loops of one clipped block nest as they were drawn, and others as they are shown."""
        is_alike = self.loops[inner].clips == self.loops[outer].clips
        return outer in (self._within if is_alike else self._clipped_within)[inner]


def _containers(faces: Sequence[frozenset[int]]) -> dict[int, frozenset[int]]:
    """For each loop, the loops that are round all of its faces, itself among them."""
    containers: dict[int, frozenset[int]] = {}
    for loops in faces:
        for loop in loops:
            containers[loop] = containers.get(loop, loops) & loops
    return containers
