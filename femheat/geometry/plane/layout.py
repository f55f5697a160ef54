"""Overlapping outlines, laid out as faces that each belong to one region."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from femheat.arrays import Flags, Floats
from femheat.geometry.plane.network import OUTSIDE, Network, connect
from femheat.geometry.segments import Segment
from femheat.model.geometry.sections import VOID


@dataclass(frozen=True)
class Path:
    """A closed outline, or else lines that only part faces."""

    segments: Sequence[Segment]
    closed: bool = True
    cuts: bool = False  # whether it is drawn to take material away


@dataclass(frozen=True)
class Owners:
    """The region of each face."""

    names: list[str]
    # The faces that two outlines claim with equal right, each with the numbers of those two.
    disputes: dict[int, tuple[int, int]] = field(default_factory=dict)


# Is given the network, and the paths round each of its faces.
Rule = Callable[[Network, list[frozenset[int]]], Owners]


class Layout:
    """The network of some paths, with what lies in each face."""

    def __init__(self, paths: Sequence[Path], rule: Rule, tolerance: float) -> None:
        self.paths, self.rule, self.tolerance = paths, rule, tolerance
        self.network, routes = connect([s for path in paths for s in path.segments], tolerance)
        remaining = iter(routes)
        self.routes = [[half for _ in path.segments for half in next(remaining)] for path in paths]
        # The paths along each edge. One that comes back along it leaves no trace.
        self.sources: list[set[int]] = [set() for _ in self.network.links]
        for number, route in enumerate(self.routes):
            for half in route:
                self.sources[half // 2] ^= {number}
        self.inside = self._inside()
        self.owners = rule(self.network, self.inside)

    @cached_property
    def is_solid(self) -> Flags:
        """Which half-edges have material on their left."""
        return np.array([name != VOID for name in self.owners.names])[self.network.faces]

    @cached_property
    def is_border(self) -> Flags:
        """Which edges part two regions, or a region from the void."""
        regions = np.unique(self.owners.names, return_inverse=True)[1][self.network.faces]
        return np.asarray(regions[::2] != regions[1::2])

    @cached_property
    def is_outline(self) -> Flags:
        """Which edges have material on one side only."""
        return np.asarray(self.is_solid[::2] != self.is_solid[1::2])

    @cached_property
    def path_thicknesses(self) -> Floats:
        """Twice the area inside each path, over its length."""
        areas = np.zeros(len(self.paths))
        for area, around in zip(self.network.areas, self.inside, strict=True):
            areas[list(around)] += area
        lengths = self.network.edges.lengths
        perimeters = [lengths[np.array(route, dtype=int) // 2].sum() for route in self.routes]
        return np.asarray(2 * areas / np.maximum(perimeters, self.tolerance))

    def _inside(self) -> list[frozenset[int]]:
        """From the outside inwards: to cross an outline is to enter it or to leave it."""
        neighbours = defaultdict(list)
        for edge, (left, right) in enumerate(self.network.faces.reshape(-1, 2).tolist()):
            neighbours[left].append((right, edge))
            neighbours[right].append((left, edge))
        inside: dict[int, frozenset[int]] = {OUTSIDE: frozenset()}
        waiting = [OUTSIDE]
        while waiting:
            face = waiting.pop()
            for other, edge in neighbours[face]:
                if other not in inside:
                    crossed = {path for path in self.sources[edge] if self.paths[path].closed}
                    inside[other] = inside[face] ^ crossed
                    waiting.append(other)
        return [inside.get(face, frozenset()) for face in range(len(self.network.areas))]
