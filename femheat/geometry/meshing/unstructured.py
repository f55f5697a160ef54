"""The coarsest well-shaped mesh of some plane surfaces."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial import KDTree

from femheat.arrays import Integers
from femheat.errors import InputError
from femheat.geometry.cells.raw_mesh import RawMesh, squareness, unnamed_mesh
from femheat.geometry.coarse import SIDE_CORNERS
from femheat.geometry.meshing.curve_nodes import CurveNodes, Sizes
from femheat.geometry.meshing.gmsh_model import (
    Frame,
    embedded_in,
    entity_tags,
    is_line,
    model_curve,
    parts_of,
    physical_groups,
    vertex_points,
)
from femheat.geometry.meshing.pairing import improved
from femheat.geometry.meshing.polygons import Surfaces, Unfilled, triangulate
from femheat.geometry.segments import Place

# Values of `squareness`: what is aimed at, and what will do where that cannot be had.
_WELL_SHAPED = 0.25
_USABLE = 0.01
_ATTEMPTS = 8
_MOST_MISSED = 0.01  # of `RawMesh.end_miss`
# How fast cells grow with the distance from a short side.
_GROWTH = 0.9
_NEAREST_SIDES = 32  # that bear on the size at a point


def drawn_surfaces(frame: Frame) -> Surfaces:
    """The surfaces of gmsh's current model, labelled by their tags."""
    point_tags, curve_tags = entity_tags(0), entity_tags(1)
    links = np.searchsorted(
        point_tags, [np.take(parts_of((1, tag)), [0, -1]) for tag in curve_tags]
    )
    loops, inner_points, inner_curves = {}, {}, {}
    for tag in entity_tags(2):
        # The seam of a full turn is listed twice, and bounds nothing.
        own, uses = np.unique(parts_of((2, tag)), return_counts=True)
        loops[tag] = _loops(np.searchsorted(curve_tags, own[uses == 1]).tolist(), links)
        inner_curves[tag] = np.searchsorted(
            curve_tags, [*own[uses > 1], *embedded_in(tag, 1)]
        ).tolist()
        inner_points[tag] = np.searchsorted(point_tags, embedded_in(tag, 0)).tolist()
    named = {n: np.searchsorted(curve_tags, own).tolist() for n, own in physical_groups(1).items()}
    curves = CurveNodes([*map(model_curve, curve_tags)], np.array([*map(is_line, curve_tags)]))
    points = vertex_points(point_tags)[:, :2]
    return Surfaces(frame, points, curves, links, loops, inner_points, inner_curves, named)


def _loops(curves: Sequence[int], links: Integers) -> list[list[int]]:
    """The closed walks of half-edges that some curves form."""
    starts, loops = links.ravel().tolist(), []
    unused = [half for curve in curves for half in (2 * curve, 2 * curve + 1)]
    while unused:
        loop, point = [], starts[unused[0]]
        while (half := next((one for one in unused if starts[one] == point), None)) is not None:
            unused.remove(half)
            unused.remove(half ^ 1)
            loop.append(half)
            point = starts[half ^ 1]
        if point != starts[loop[0]]:
            raise InputError("has a surface whose curves do not close. Join their ends.")
        loops.append(loop)
    return loops


def best_mesh(surfaces: Surfaces, sizes: Sizes | float, place: Place) -> RawMesh:
    """Divide the curves and fill between them, again and again while some cells are poor.

    `sizes` are in the frame's coordinates, and the cells in metres.
    """
    curves, frame = surfaces.curves, surfaces.frame
    curves.cut_at_knots()
    curves.divide(sizes if callable(sizes) else lambda at: np.full(len(at), sizes))
    best, best_shape, worst = None, _USABLE, curves.samples[0, 0]
    for _ in range(_ATTEMPTS):
        try:
            raw = improved(triangulate(surfaces, *_graded_sizes(curves, sizes)))
        except Unfilled as failure:
            worst = failure.args[0]
            break
        mesh = unnamed_mesh(raw)
        shapes = squareness(mesh)
        if shapes.min() > best_shape and raw.end_miss < _MOST_MISSED:
            best, best_shape = raw, 1.5 * shapes.min()
        corners = frame.inward(mesh.points)[mesh.cells]
        worst = corners[shapes.argmin()].mean(axis=0)
        if not curves.halve_sides(corners[shapes < _WELL_SHAPED][:, SIDE_CORNERS]):
            break
    if best is None:
        raise InputError(
            f"no sound cells fit the shape near {place(frame.metres(worst))}, where outlines graze "
            "each other or leave a sliver. Let them overlap clearly, or move them apart."
        )
    return best


def _graded_sizes(
    curves: CurveNodes, sizes: Sizes | float
) -> tuple[Callable[..., float] | None, float]:
    """A size callback that lets cells grow quickly away from the curves, and the largest size."""
    lengths, middles = curves.lengths, curves.samples[:, [0, -1]].mean(axis=1)
    largest = 2 * float(np.ptp(curves.samples)) if callable(sizes) else sizes
    short = lengths < largest / 2
    lengths, middles = lengths[short], middles[short]
    tree, count = KDTree(middles), min(_NEAREST_SIDES, len(lengths))

    # gmsh hangs unless this takes exactly six arguments.
    def size_at(_dim: int, _tag: int, x: float, y: float, _z: float, _size: float) -> float:
        point = np.array([[x, y]])
        graded = largest
        if count:
            distances, near = tree.query(point[0], count)
            graded = min(largest, np.min(lengths[near] + _GROWTH * distances))
        return float(min(graded, sizes(point)[0]) if callable(sizes) else graded)

    return size_at if short.any() or callable(sizes) else None, largest
