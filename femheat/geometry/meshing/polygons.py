"""Triangles in plane surfaces whose curves are cut into pieces already.

pygmsh draws each surface as a polygon of those pieces. The sides then take their true curves.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.geometry.cells.raw_mesh import RawMesh
from femheat.geometry.meshing.curve_nodes import CurveNodes
from femheat.geometry.meshing.gmsh_model import (
    Frame,
    leaves_chord,
    read_cells,
    read_lines,
    read_nodes,
    reversed_curve,
)
from femheat.geometry.meshing.session import pygmsh_geometry, set_options
from femheat.geometry.segments import norm

_DELAUNAY = 5  # gmsh's default, the frontal method, stalls where sizes change quickly


@dataclass(frozen=True)
class Surfaces:
    """Plane surfaces between curves, in the coordinates of a frame.

    Curve c has the half-edges 2c, along it, and 2c + 1, against it.
    """

    frame: Frame
    points: Floats
    curves: CurveNodes
    links: Integers  # (curves, 2) the points at the ends of each
    loops: Mapping[int, Sequence[Sequence[int]]]  # of half-edges, by the label of their surface
    inner_points: Mapping[int, Sequence[int]] = field(default_factory=dict)  # by label too
    inner_curves: Mapping[int, Sequence[int]] = field(default_factory=dict)
    boundaries: Mapping[str, Sequence[int]] = field(default_factory=dict)  # the curves of each


class Unfilled(Exception):
    """gmsh could not fill a polygon, near a point in the frame's coordinates."""


def triangulate(
    surfaces: Surfaces, size_at: Callable[..., float] | None, largest: float
) -> RawMesh:
    """Triangles with the pieces of the curves as sides. `size_at` is a size callback of gmsh's."""
    curves, frame = surfaces.curves, surfaces.frame
    points, pieces = _pieces(surfaces)
    with pygmsh_geometry() as geometry:
        # The points are distinct already, and the lines are not to be divided.
        set_options({"Geometry.AutoCoherence": 0, "Mesh.LcIntegrationPrecision": 1.0})
        set_options({"Mesh.MeshSizeExtendFromBoundary": 0, "Mesh.MeshSizeMax": min(largest, 1e22)})
        labels = _draw(geometry, surfaces, points, pieces)
        if size_at:
            geometry.set_mesh_size_callback(size_at, ignore_other_mesh_sizes=False)
        geometry.generate_mesh(dim=2, algorithm=_DELAUNAY)
        nodes, rows = read_nodes()
        rings, tags = read_cells()
        sides = rows(read_lines())

    def shortest_of(chosen: Integers) -> Floats:
        ends = points[pieces[chosen]]
        return np.asarray(ends[norm(ends[:, 1] - ends[:, 0]).argmin(), 0])

    for tag in labels.keys() - set(tags.tolist()):
        rim = np.concatenate(surfaces.loops[labels[tag]]) // 2
        raise Unfilled(shortest_of(np.flatnonzero(np.isin(curves.owners, rim))))
    if len(sides) != len(pieces):  # gmsh divides lines that cross, as a thin ring's chords may
        raise Unfilled(shortest_of(np.arange(len(pieces))))
    is_curved = ~curves.is_line[curves.owners] & leaves_chord(curves.samples, nodes)
    return RawMesh(
        frame.metres(nodes[:, :2]),
        rows(rings),
        np.array([labels[tag] for tag in tags.tolist()]),
        sides[is_curved],
        frame.metres(curves.samples[is_curved]),
        {name: sides[np.isin(curves.owners, own)] for name, own in surfaces.boundaries.items()},
    )


def _pieces(surfaces: Surfaces) -> tuple[Floats, Integers]:
    """Points, and the two (pieces, 2) at the ends of each piece of a curve."""
    owners, links = surfaces.curves.owners, surfaces.links
    # A piece runs from its own first point to that of the next, or to its curve's end.
    is_first = np.append(True, np.diff(owners) > 0)
    starts = np.where(is_first, links[owners, 0], len(surfaces.points) + np.arange(len(owners)))
    ends = np.where(np.roll(is_first, -1), links[owners, 1], np.roll(starts, -1))
    points = np.vstack([surfaces.points, surfaces.curves.samples[:, 0]])
    return points, np.column_stack([starts, ends])


def _draw(geometry: Any, surfaces: Surfaces, points: Floats, pieces: Integers) -> dict[int, int]:
    """Draw the polygons in a pygmsh geometry. Gives the label of each, by gmsh's tag."""
    used = sorted(set(pieces.ravel().tolist()).union(*surfaces.inner_points.values()))
    corners = {index: geometry.add_point(points[index].tolist()) for index in used}
    lines_of_curves: list[list[Any]] = [[] for _ in surfaces.links]
    for curve, (start, end) in zip(surfaces.curves.owners, pieces.tolist(), strict=True):
        line = geometry.add_line(corners[start], corners[end])
        geometry.set_transfinite_curve(line, 2, "Progression", 1.0)
        lines_of_curves[curve].append(line)

    def along(half: int) -> list[Any]:
        lines = lines_of_curves[half // 2]
        return [reversed_curve(line) for line in reversed(lines)] if half % 2 else lines

    labels = {}
    for label, loops in surfaces.loops.items():
        rim, *holes = (
            geometry.add_curve_loop([line for half in loop for line in along(half)])
            for loop in loops
        )
        surface = geometry.add_plane_surface(rim, holes)
        labels[surface.dim_tag[1]] = label
        for point in surfaces.inner_points.get(label, ()):
            geometry.in_surface(corners[point], surface)
        for curve in surfaces.inner_curves.get(label, ()):
            for line in lines_of_curves[curve]:
                geometry.in_surface(line, surface)
    return labels
