"""The built-in shapes. Each is a function that draws its outline in pygmsh and names its parts."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.geometry.coarse import CoarseMesh
from femheat.geometry.meshing.curve_nodes import Curve
from femheat.geometry.shapes.blocks import Blocks, check_spacing
from femheat.geometry.shapes.custom import mesh_blocks
from femheat.geometry.shapes.profiles import fin_face
from femheat.model.fields import BareUnits
from femheat.model.geometry.shapes import (
    AnnularFin,
    FinnedTube,
    Layered,
    Pipe,
    Sphere,
    StraightFin,
    Vessel,
    Wall,
)

BuiltIn = Wall | Pipe | Sphere | Vessel | AnnularFin | StraightFin | FinnedTube

# Thicknesses of fins this close, relative to the pitch, are one size stated in two units.
_SAME_THICKNESS = 1e-10


def mesh_shape(shape: BuiltIn, bare: BareUnits, size: float | None) -> CoarseMesh:
    """A structured mesh of a built-in shape."""
    extent = 1.0
    if isinstance(shape, Wall | StraightFin):
        extent = bare.metres(shape.depth)
    elif isinstance(shape, FinnedTube):
        extent = bare.metres(shape.length) / bare.metres(shape.pitch)
    draw = _FUNCTIONS[shape.type]
    return mesh_blocks(lambda blocks: draw(blocks, shape, bare), shape.axisymmetric, extent, size)


def flat_layers(blocks: Blocks, shape: Wall | Pipe, bare: BareUnits) -> None:
    """A wall or a pipe: rectangles side by side."""
    x = _depths(shape, bare)
    if isinstance(shape, Pipe):
        x += bare.metres(shape.inner_radius)
    height = bare.metres(shape.length if isinstance(shape, Pipe) else shape.height)
    rectangles = blocks.add_rectangles(x, np.array([0, height]))
    _name_layers(blocks, shape, [[rectangle] for rectangle in rectangles])
    if isinstance(shape, Wall) or x[0] > 0:
        blocks.add_physical(blocks.outline(lambda at, _: at == x[0]), "inner")
    blocks.add_physical(blocks.outline(lambda at, _: at == x[-1]), "outer")
    blocks.add_physical(blocks.outline(lambda _, y: y == 0), "bottom")
    blocks.add_physical(blocks.outline(lambda _, y: y == height), "top")


def sphere(blocks: Blocks, shape: Sphere, bare: BareUnits) -> None:
    """Half rings about the origin, each cut at the equator."""
    radii = bare.metres(shape.inner_radius) + _depths(shape, bare)
    check_spacing(radii)
    centre = (0.0, 0.0)
    # Each face's south pole, equator and north pole.
    meridians = [[(0.0, -r), (r, 0.0), (0.0, r)] for r in radii.tolist()]
    arcs = [
        [blocks.add_arc(start, centre, end) for start, end in pairwise(meridian) if start != end]
        for meridian in meridians
    ]
    layers = []
    for inner, outer in pairwise(meridians):
        # Every cell's first axis runs round the centre, as it must in the triangles there.
        quarters = [(inner[k + 1], inner[k], outer[k], outer[k + 1]) for k in (0, 1)]
        first = 1 if inner[0] == centre else 0
        layers.append([blocks.add_block(*corners[first:]) for corners in quarters])
    _name_layers(blocks, shape, layers)
    if radii[0] > 0:
        blocks.add_physical(arcs[0], "inner")
    blocks.add_physical(arcs[-1], "outer")


def vessel(blocks: Blocks, shape: Vessel, bare: BareUnits) -> None:
    """Nested cups, each a floor and a wall that stands on it."""
    depths = _depths(shape, bare)
    radius, height = bare.metres(shape.inner_radius), bare.metres(shape.height)
    r, z = np.append(0, radius + depths), np.append(0.0 - depths[::-1], height)
    layers = []
    for layer in range(len(shape._present)):
        level = len(shape._present) - layer  # where in z the top of this layer's floor is
        floor = blocks.add_rectangles(r[: layer + 3], z[level - 1 : level + 1])
        wall = blocks.add_rectangles(r[layer + 1 : layer + 3], z[level:])
        layers.append(floor + wall)
    _name_layers(blocks, shape, layers)
    blocks.add_physical(blocks.outline(lambda x, y: 0 < x <= radius and y >= 0), "inner")
    blocks.add_physical(blocks.outline(lambda x, y: x == r[-1] or y == z[0]), "outer")
    blocks.add_physical(blocks.outline(lambda _, y: y == height), "rim")


def fin(blocks: Blocks, shape: AnnularFin | StraightFin, bare: BareUnits) -> None:
    """A row of blocks between the profile and its mirror image."""
    face, breaks = fin_face(shape, bare)
    upper = [(x, y) for x, y in face(breaks).tolist()]
    lower = [(x, -y) for x, y in upper]
    check_spacing(np.array([upper[0][0], upper[-1][0]]))

    def piece(start: float, end: float, sign: int) -> Curve:
        return lambda t: face(start * (1 - t) + end * t) * np.array([1, sign])

    if shape.profile.type != "taper":  # whose faces are lines
        for start, end in pairwise(breaks):
            blocks.add_curve(piece(start, end, 1))
            blocks.add_curve(piece(start, end, -1))
    surfaces = []
    for k in range(len(breaks) - 1):
        if lower[k + 1] == upper[k + 1]:  # a pointed tip
            surfaces.append(blocks.add_block(lower[k + 1], upper[k], lower[k]))
        else:
            surfaces.append(blocks.add_block(lower[k], lower[k + 1], upper[k + 1], upper[k]))
    blocks.add_physical(surfaces, "fin")
    blocks.add_physical(blocks.path([upper[0], lower[0]]), "base")
    blocks.add_physical(blocks.path(upper), "top")
    blocks.add_physical(blocks.path(lower), "bottom")
    blocks.add_physical(blocks.path([lower[-1], upper[-1]]), "tip")


def finned_tube(blocks: Blocks, shape: FinnedTube, bare: BareUnits) -> None:
    """One pitch of the tube, with a fin on either side or both."""
    inner, outer, pitch = map(bare.metres, (shape.inner_radius, shape.outer_radius, shape.pitch))
    parts = {"tube": (inner, outer, pitch)}  # the two radii and the thickness of each
    if fins := shape.inside_fins:
        parts["inside_fins"] = inner - bare.metres(fins.length), inner, bare.metres(fins.thickness)
    if fins := shape.outside_fins:
        parts["outside_fins"] = outer, outer + bare.metres(fins.length), bare.metres(fins.thickness)
    halves = np.unique([thickness / 2 for _, _, thickness in parts.values()])
    halves = halves[np.append(np.diff(halves) > _SAME_THICKNESS * pitch, True)]
    for name, (start, end, thickness) in parts.items():
        own = halves[: np.searchsorted(halves, thickness / 2) + 1]
        z = np.concatenate([-own[::-1], own])
        blocks.add_physical(blocks.add_rectangles(np.array([start, end]), z), name)
    blocks.add_physical(blocks.outline(lambda r, _: r <= inner), "inner")
    blocks.add_physical(blocks.outline(lambda r, _: r >= outer), "outer")


def _depths(shape: Layered, bare: BareUnits) -> Floats:
    """Each face's distance from the inner one."""
    return np.cumsum([0.0, *(bare.metres(layer.thickness) for layer in shape._present)])


def _name_layers(blocks: Blocks, shape: Layered, surfaces: Sequence[list[Any]]) -> None:
    """Name each layer's surfaces. Layers with one name are one region."""
    regions: dict[str, list[Any]] = defaultdict(list)
    for layer, own in zip(shape._present, surfaces, strict=True):
        regions[layer.name] += own
    for name, own in regions.items():
        blocks.add_physical(own, name)


_FUNCTIONS: dict[str, Callable[[Blocks, Any, BareUnits], None]] = {
    "wall": flat_layers,
    "pipe": flat_layers,
    "sphere": sphere,
    "vessel": vessel,
    "annular_fin": fin,
    "straight_fin": fin,
    "finned_tube": finned_tube,
}
