"""Meshing what a function draws in pygmsh, be it the user's own or a built-in shape."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from femheat.errors import InputError
from femheat.geometry.cells.conformity import conforming_mesh
from femheat.geometry.cells.groups import choose_regions
from femheat.geometry.cells.raw_mesh import (
    RawMesh,
    check_cell_size,
    in_plane,
    squareness,
    to_mesh,
    unnamed_mesh,
)
from femheat.geometry.cells.subdivision import divide_to_size
from femheat.geometry.coarse import CoarseMesh
from femheat.geometry.meshing.curve_nodes import Curve, Sizes
from femheat.geometry.meshing.gmsh_model import (
    Frame,
    entity_tags,
    gmsh_refusals,
    mesh_again,
    pass_on_settings,
    physical_groups,
    read_nodes,
    read_raw_mesh,
)
from femheat.geometry.meshing.pairing import improved
from femheat.geometry.meshing.session import limit_cell_size, pygmsh_geometry, set_options
from femheat.geometry.meshing.unstructured import best_mesh, drawn_surfaces
from femheat.geometry.segments import cross, norm
from femheat.geometry.shapes.blocks import Blocks
from femheat.model.fields import BareUnits
from femheat.model.geometry.sections import Custom
from femheat.model.node import refusals_under

# gmsh's own mesh is kept if its cells are this square, and its sides this close to the curves.
_SQUARE_ENOUGH, _CLOSE_ENOUGH = 0.1, 1e-9
_ADVICE = (
    "Let neighbouring surfaces share their curves, or join them with boolean_fragments. "
    "Draw a hole with make_surface=False."
)


def mesh_custom(custom: Custom, bare: BareUnits, size: float | None) -> CoarseMesh:
    """A mesh with the sizes that the user's function states, and none above `size` metres."""
    frame = Frame(bare.metres(1.0), np.zeros(2))
    with refusals_under("build"):
        with pygmsh_geometry(custom.kernel) as geometry, gmsh_refusals("Check what is drawn."):
            custom.build(geometry)
            raw = _well_shaped(_mesh_drawn(geometry, frame, {}), frame, size, bare)
            raw, regions = _named(raw, bare)
        mesh = conforming_mesh(
            raw,
            regions,
            axisymmetric=custom.axisymmetric,
            extent=bare.metres(custom.depth),
            place=bare.place,
            advice=_ADVICE,
        )
    return replace(mesh, shape_error=mesh.shape_error + raw.end_miss)


def mesh_blocks(
    draw: Callable[[Blocks], None], axisymmetric: bool, extent: float, size: float | None
) -> CoarseMesh:
    """One cell to each block that a function draws, or as many as keep their sides within `size`.

    Blocks conform and are slender on purpose, so they skip the repairs that `mesh_custom` makes.
    """
    with pygmsh_geometry() as geometry, gmsh_refusals("Check the sizes and their units."):
        blocks = Blocks(geometry)
        draw(blocks)
        set_options({"Mesh.LcIntegrationPrecision": 1})  # no curve is divided: its length is moot
        raw = _mesh_drawn(geometry, Frame(1.0, np.zeros(2)), blocks.exact_curves)
        raw, region_labels = _named(raw, BareUnits())
    names = {label: name for (_, name), label in blocks.labels.items()}
    boundaries = {
        name: raw.boundaries.get(label, np.zeros((0, 2), dtype=int))
        for (dimension, name), label in blocks.labels.items()
        if dimension == 1
    }
    # gmsh lists a transfinite triangle from its apex, which is the side to collapse.
    rings = np.where(raw.triangles[:, None], raw.rings[:, [0, 0, 2, 1]], raw.rings)
    raw = replace(raw, rings=rings, boundaries=boundaries)
    mesh = to_mesh(raw, [names[label] for label in region_labels], axisymmetric, extent)
    return mesh if size is None else divide_to_size(mesh, size)


def _mesh_drawn(geometry: Any, frame: Frame, exact: Mapping[int, Curve]) -> RawMesh:
    """gmsh's mesh of a geometry, with the settings that it was drawn with."""
    pass_on_settings(geometry, 2)
    if entity_tags(3) or not entity_tags(2):
        drawn = "a volume" if entity_tags(3) else "no surface"
        other = ', or state coordinates = "volume"' if entity_tags(3) else ""
        fix = f"Draw a plane section in the geometry that it is given{other}."
        raise InputError(f"draws {drawn}. {fix}")
    set_options({"Mesh.ElementOrder": 1})
    return _generated(frame, exact)


def _well_shaped(raw: RawMesh, frame: Frame, size: float | None, bare: BareUnits) -> RawMesh:
    """The same cells, or new ones if they are too large, too skew or stray from their curves."""
    if size is not None:
        a, b, c, d = raw.points[raw.rings.T]
        area = np.abs(cross(c - a, d - b)).sum() / 2
        check_cell_size(area, np.ptp(raw.points[raw.rings], axis=(0, 1)).max(), size)
        limit_cell_size(size / frame.unit)
        raw = _generated(frame, {})
    raw = improved(raw)
    trial = unnamed_mesh(raw)
    if (
        squareness(trial).min() > _SQUARE_ENOUGH
        and trial.shape_error + raw.end_miss < _CLOSE_ENOUGH
    ):
        return raw
    return best_mesh(drawn_surfaces(frame), _sizes_of(raw, frame), bare.place)


def _generated(frame: Frame, exact: Mapping[int, Curve]) -> RawMesh:
    mesh_again(2)
    raw = read_raw_mesh(frame, exact)
    if empty := set(entity_tags(2)) - set(raw.labels.tolist()):
        raise InputError(
            f"surface {min(empty)} cannot be meshed. See that its curves do not cross."
        )
    in_plane(read_nodes()[0], raw.rings[:, :3].ravel())
    return raw


def _sizes_of(raw: RawMesh, frame: Frame) -> Sizes:
    """The longest side of the nearest cell, in the model's coordinates."""
    corners = frame.inward(raw.points)[raw.rings]
    longest = norm(corners - np.roll(corners, 1, axis=1)).max(axis=1)
    centres = KDTree(corners.mean(axis=1))
    return lambda points: longest[centres.query(points)[1]]


def _named(raw: RawMesh, bare: BareUnits) -> tuple[RawMesh, list[str]]:
    """Label the cells by region."""
    surfaces = physical_groups(2)
    regions, labels = choose_regions(
        {name: np.flatnonzero(np.isin(raw.labels, tags)) for name, tags in surfaces.items()},
        len(raw.rings),
        [*surfaces, "domain", "ungrouped"],
        lambda cell: bare.place(raw.points[raw.rings[cell]].mean(axis=0)),
    )
    return replace(raw, labels=labels), regions
