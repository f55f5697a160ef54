"""The coarsest well-shaped mesh of the surfaces in gmsh's current model."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from femheat.arrays import Floats
from femheat.errors import InputError
from femheat.geometry.cells.raw_mesh import RawMesh, squareness, unnamed_mesh
from femheat.geometry.coarse import SIDE_CORNERS
from femheat.geometry.meshing.curve_nodes import CurveNodes, Sizes
from femheat.geometry.meshing.gmsh_model import (
    Frame,
    entity_tags,
    mesh_between,
    model_curve,
    read_raw_mesh,
)
from femheat.geometry.meshing.pairing import improved
from femheat.geometry.meshing.session import import_gmsh, set_options
from femheat.geometry.segments import Place

# Values of `squareness`: what is aimed at, and what will do where that cannot be had.
_WELL_SHAPED = 0.25
_USABLE = 0.01
_ATTEMPTS = 8
# gmsh may divide a curve after all, and then its sides no longer match their samples.
_MOST_MISSED = 0.01
# How fast cells grow with the distance from a short side.
_GROWTH = 0.9
_NEAREST_SIDES = 32  # that bear on the size at a point

# Makes triangles, once it has called the function that sets their sizes in gmsh's current model.
Fill = Callable[[Callable[[], None]], tuple[RawMesh, float]]


class Unfilled(Exception):
    """gmsh left a surface empty, near a point in its model's coordinates."""


def mesh_surfaces(
    frame: Frame, sizes: Sizes | float, vertices: Floats, tolerance: float, place: Place
) -> tuple[RawMesh, float]:
    """Cells as `read_raw_mesh` gives them, with a vertex at each of the `vertices` on a curve.

    `sizes`, `vertices` and `tolerance` are in the model's coordinates.
    """
    gmsh = import_gmsh()
    tags = entity_tags(1)
    curve_nodes = CurveNodes([model_curve(tag) for tag in tags])
    curve_nodes.cut_at(vertices, tolerance)

    def fill(set_sizes: Callable[[], None]) -> tuple[RawMesh, float]:
        set_sizes()
        mesh_between(curve_nodes, tags)
        raw, missed = read_raw_mesh(frame)
        if empty := set(entity_tags(2)) - set(raw.labels.tolist()):
            box = np.reshape(gmsh.model.getBoundingBox(2, min(empty)), (2, 3))
            raise Unfilled(box.mean(axis=0)[:2])
        return raw, missed

    return best_mesh(curve_nodes, fill, frame, sizes, place)


def best_mesh(
    curve_nodes: CurveNodes, fill: Fill, frame: Frame, sizes: Sizes | float, place: Place
) -> tuple[RawMesh, float]:
    """Divide the curves and fill between them, again and again while some cells are poor."""
    curve_nodes.cut_at_knots()
    curve_nodes.divide(sizes if callable(sizes) else lambda at: np.full(len(at), sizes))
    # gmsh's default, the frontal method, stalls where sizes change quickly. 5 is plain Delaunay.
    set_options({"Mesh.MeshSizeExtendFromBoundary": 0, "Mesh.Algorithm": 5})
    best, best_shape, worst = None, _USABLE, curve_nodes.samples[0, 0]
    for _ in range(_ATTEMPTS):
        try:
            raw, missed = fill(partial(_set_sizes, curve_nodes, sizes))
        except Unfilled as failure:
            worst = failure.args[0]
            break
        raw = improved(raw)
        mesh = unnamed_mesh(raw)
        shapes = squareness(mesh)[0]
        if shapes.min() > best_shape and missed < _MOST_MISSED:
            best, best_shape = (raw, missed), 1.5 * shapes.min()
        corners = frame.inward(mesh.points)[mesh.cells]
        worst = corners[shapes.argmin()].mean(axis=0)
        if not curve_nodes.halve_sides(corners[shapes < _WELL_SHAPED][:, SIDE_CORNERS]):
            break
    if best is None:
        raise InputError(
            f"no sound cells fit the shape near {place(frame.metres(worst))}, where outlines graze "
            "each other or leave a sliver. Let them overlap clearly, or move them apart."
        )
    return best


def _set_sizes(curve_nodes: CurveNodes, sizes: Sizes | float) -> None:
    """Let cells grow quickly away from the curves, up to the size that is asked for."""
    gmsh = import_gmsh()
    lengths, middles = curve_nodes.lengths, curve_nodes.samples[:, [0, -1]].mean(axis=1)
    largest = 2 * float(np.ptp(curve_nodes.samples)) if callable(sizes) else sizes
    set_options({"Mesh.MeshSizeMax": min(largest, 1e22)})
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

    gmsh.model.mesh.removeSizeCallback()
    if short.any() or callable(sizes):
        gmsh.model.mesh.setSizeCallback(size_at)
