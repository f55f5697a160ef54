"""Drawing in pygmsh with blocks: transfinite surfaces that each become one cell, however slender.

Blocks are drawn in metres. They share their points and curves by construction, so gmsh has
nothing to merge, and keeps the coordinates of a foil on a long pipe to the last digit.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise, product
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.errors import InputError
from femheat.geometry.meshing.curve_nodes import Curve
from femheat.geometry.meshing.gmsh_model import reversed_curve

Point = tuple[float, float]

# A block thinner than this, relative to its distance from the origin, is lost in round-off.
_THINNEST = 1e-11


def check_spacing(levels: Floats) -> None:
    """Refuse rising coordinates that are too close to be told apart."""
    low, high = levels[:-1], levels[1:]
    if (high - low <= _THINNEST * np.maximum(-low, high)).any():
        raise InputError("a part is too thin to be told from its neighbours. Check its unit.")


class Blocks:
    """Draws in a pygmsh geometry, and makes each point and each curve only once."""

    def __init__(self, geometry: Any) -> None:
        self.geometry = geometry
        self.exact_curves: dict[int, Curve] = {}  # by gmsh's tag
        self.labels: dict[tuple[int, str], str] = {}  # pygmsh's, by dimension and name
        self._points: dict[Point, Any] = {}
        self._curves: dict[tuple[Point, Point], Any] = {}
        self._uses: Counter[frozenset[Point]] = Counter()

    def add_arc(self, start: Point, centre: Point, end: Point) -> Any:
        """A circular arc, which blocks with these two corners then take as their side."""
        arc = self.geometry.add_circle_arc(*map(self._point, (start, centre, end)))
        return self._add_side(start, end, arc)

    def add_curve(self, exact: Curve) -> None:
        """A side that follows a function. pygmsh has no such curve, so it draws the chord."""
        start, end = ((x, y) for x, y in exact(np.array([0.0, 1.0])).tolist())
        chord = self._side(start, end)
        self.exact_curves[chord.dim_tag[1]] = exact

    def add_block(self, *corners: Point) -> Any:
        """A surface with four corners, or with three of which the first is its apex."""
        ring = [*corners, corners[0]]
        self._uses.update(map(frozenset, pairwise(ring)))
        loop = self.geometry.add_curve_loop(self.path(ring))
        surface = self.geometry.add_plane_surface(loop)
        self.geometry.set_transfinite_surface(surface, "Left", [*map(self._point, corners)])
        self.geometry.set_recombined_surfaces([surface])
        return surface

    def add_rectangles(self, x: Floats, y: Floats) -> list[Any]:
        """The blocks between rising values of each coordinate."""
        check_spacing(x)
        check_spacing(y)
        return [
            self.add_block((left, low), (right, low), (right, high), (left, high))
            for (left, right), (low, high) in product(pairwise(x.tolist()), pairwise(y.tolist()))
        ]

    def add_physical(self, entities: Sequence[Any], name: str) -> None:
        """Name surfaces as a region, or any number of curves as a boundary."""
        dimension = entities[0].dim if entities else 1
        # pygmsh takes a label only once, but a layer may have the name of a boundary.
        label = self.labels[dimension, name] = str(len(self.labels))
        if entities:
            self.geometry.add_physical(list(entities), label)

    def path(self, points: Sequence[Point]) -> list[Any]:
        """The curves from each point to the next: new lines, unless they are drawn already."""
        return [self._side(start, end) for start, end in pairwise(points) if start != end]

    def outline(self, where: Callable[[float, float], bool]) -> list[Any]:
        """The sides with a block on one hand only, whose middle meets a condition."""
        return [
            curve
            for (start, end), curve in self._curves.items()
            if self._uses[frozenset((start, end))] == 1
            and where((start[0] + end[0]) / 2, (start[1] + end[1]) / 2)
        ]

    def _side(self, start: Point, end: Point) -> Any:
        if (start, end) in self._curves:
            return self._curves[start, end]
        if (end, start) in self._curves:
            return reversed_curve(self._curves[end, start])
        return self._add_side(start, end, self.geometry.add_line(*map(self._point, (start, end))))

    def _point(self, point: Point) -> Any:
        if point not in self._points:
            self._points[point] = self.geometry.add_point(point)
        return self._points[point]

    def _add_side(self, start: Point, end: Point, curve: Any) -> Any:
        self.geometry.set_transfinite_curve(curve, 2, "Progression", 1.0)
        self._curves[start, end] = curve
        return curve
