"""The built-in shapes, each as a grid of blocks."""

import numpy as np

from femheat.arrays import Floats
from femheat.geometry.coarse import CoarseMesh
from femheat.geometry.shapes.blocks import Blocks, Selector, mesh_blocks
from femheat.geometry.shapes.profiles import fin_span, fin_thickness, profile_stations
from femheat.model.fields import BareUnits
from femheat.model.shapes import (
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


def mesh_shape(shape: BuiltIn, bare: BareUnits, size: float | None) -> CoarseMesh:
    """A structured mesh of a built-in shape."""
    if isinstance(shape, Wall | Pipe):
        blocks = _straight_layers(shape, bare)
    elif isinstance(shape, Sphere):
        blocks = _sphere(shape, bare)
    elif isinstance(shape, Vessel):
        blocks = _vessel(shape, bare)
    elif isinstance(shape, FinnedTube):
        blocks = _finned_tube(shape, bare)
    else:
        blocks = _fin(shape, bare)
    return mesh_blocks(blocks, size)


def _at_u(value: float) -> Selector:
    return lambda u, _: u == value


def _at_v(value: float) -> Selector:
    return lambda _, v: v == value


def _layers(shape: Layered, bare: BareUnits) -> tuple[Floats, list[str], list[int]]:
    """Each face's distance from the inner one, the regions, and each layer's region."""
    names = list(dict.fromkeys(layer.name for layer in shape.layers))
    faces = np.cumsum([0.0, *(bare.metres(layer.thickness) for layer in shape.layers)])
    return faces, names, [names.index(layer.name) for layer in shape.layers]


def _faces(radii: Floats, hollow: bool) -> dict[str, Selector]:
    return ({"inner": _at_u(radii[0])} if hollow else {}) | {"outer": _at_u(radii[-1])}


def _straight_layers(shape: Wall | Pipe, bare: BareUnits) -> Blocks:
    faces, names, owners = _layers(shape, bare)
    if isinstance(shape, Wall):
        height, extent = bare.metres(shape.height), bare.metres(shape.depth)
    else:
        height, extent = bare.metres(shape.length), 1.0
        faces = faces + bare.metres(shape.inner_radius)
    boundaries = _faces(faces, isinstance(shape, Wall) or faces[0] > 0)
    boundaries |= {"bottom": _at_v(0), "top": _at_v(height)}
    regions = np.array(owners)[:, None]
    return Blocks(
        faces, np.array([0, height]), names, regions, boundaries, shape.axisymmetric, extent
    )


def _sphere(shape: Sphere, bare: BareUnits) -> Blocks:
    faces, names, owners = _layers(shape, bare)
    radii = faces + bare.metres(shape.inner_radius)

    def polar(radius: Floats, latitude: Floats) -> tuple[Floats, Floats]:
        # The sine of the colatitude is exactly 0 on the axis, unlike the cosine of pi / 2.
        return radius * np.sin(np.pi / 2 * (1 - abs(latitude))), radius * np.sin(
            np.pi / 2 * latitude
        )

    regions = np.repeat(np.array(owners)[:, None], 2, axis=1)
    latitudes = np.array([-1.0, 0.0, 1.0])
    return Blocks(radii, latitudes, names, regions, _faces(radii, radii[0] > 0), True, warp=polar)


def _vessel(shape: Vessel, bare: BareUnits) -> Blocks:
    faces, names, owners = _layers(shape, bare)
    radius, height = bare.metres(shape.inner_radius), bare.metres(shape.height)
    r, z = np.append(0, radius + faces), np.append(0.0 - faces[::-1], height)
    depth = np.arange(len(faces))
    regions = np.array([-1, *owners])[np.maximum.outer(depth, depth[::-1])]
    boundaries: dict[str, Selector] = {
        "inner": lambda u, v: (u == radius) | ((v == 0) & (u < radius)),
        "outer": lambda u, v: (u == r[-1]) | (v == z[0]),
        "rim": _at_v(height),
    }
    return Blocks(r, z, names, regions, boundaries, True)


def _fin(shape: AnnularFin | StraightFin, bare: BareUnits) -> Blocks:
    start, end = fin_span(shape, bare)
    extent = bare.metres(shape.depth) if isinstance(shape, StraightFin) else 1.0
    thickness = fin_thickness(shape, bare)
    base = bare.metres(shape.base_thickness)

    def profiled(along: Floats, across: Floats) -> tuple[Floats, Floats]:
        return start * (1 - along) + end * along, across * thickness(along) / 2

    def rounded(along: Floats, across: Floats) -> tuple[Floats, Floats]:
        # By its thickness, a blunt tip is a polynomial; by its length it has an infinite slope.
        left = (1 - along) ** round(1 / (shape.profile.exponent or 1))
        return start * left + end * (1 - left), across * base * (1 - along) / 2

    tip = bare.metres(shape.tip_thickness, base)
    if shape.profile.type != "spline" and tip == base:
        u, v, warp = np.array([start, end]), np.array([-base, base]) / 2, None
    elif shape.profile.type == "power" and tip == 0:
        u, v, warp = np.array([0.0, 0.5, 1.0]), np.array([-1.0, 1.0]), rounded
    else:
        u, v, warp = profile_stations(shape, thickness), np.array([-1.0, 1.0]), profiled
    boundaries = {
        "base": _at_u(u[0]),
        "top": _at_v(v[1]),
        "bottom": _at_v(v[0]),
        "tip": _at_u(u[-1]),
    }
    regions = np.zeros((len(u) - 1, 1), dtype=int)
    return Blocks(u, v, ["fin"], regions, boundaries, shape.axisymmetric, extent, warp)


def _finned_tube(shape: FinnedTube, bare: BareUnits) -> Blocks:
    inner, outer, pitch = map(bare.metres, (shape.inner_radius, shape.outer_radius, shape.pitch))
    parts = {"tube": (inner, outer, pitch / 2)}
    if fins := shape.inside_fins:
        parts["inside_fins"] = (
            inner - bare.metres(fins.length),
            inner,
            bare.metres(fins.thickness) / 2,
        )
    if fins := shape.outside_fins:
        parts["outside_fins"] = (
            outer,
            outer + bare.metres(fins.length),
            bare.metres(fins.thickness) / 2,
        )
    r = np.unique([part[:2] for part in parts.values()])
    halves = np.unique([part[2] for part in parts.values()])
    halves = halves[np.append(np.diff(halves) > 1e-10 * pitch, True)]  # one size in two units
    z = np.concatenate([-halves[::-1], halves])
    middle_r, middle_z = np.meshgrid((r[1:] + r[:-1]) / 2, (z[1:] + z[:-1]) / 2, indexing="ij")
    regions = np.full(middle_r.shape, -1)
    for index, (low, high, half) in enumerate(parts.values()):
        regions[(low < middle_r) & (middle_r < high) & (abs(middle_z) < half)] = index
    boundaries: dict[str, Selector] = {
        "inner": lambda u, _: u <= inner,
        "outer": lambda u, _: u >= outer,
    }
    return Blocks(r, z, list(parts), regions, boundaries, True, bare.metres(shape.length) / pitch)
