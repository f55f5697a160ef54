"""Meshing a body that OpenCASCADE holds, with the cheapest cells that fit it."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.errors import InputError
from femheat.geometry.cells.contact import separate_pinches
from femheat.geometry.cells.faces import CrossedFacet, with_faces
from femheat.geometry.cells.volume_cells import cell_volumes
from femheat.geometry.coarse import CoarseMesh
from femheat.geometry.meshing.gmsh_model import gmsh_refusals
from femheat.geometry.meshing.session import pygmsh_geometry, set_options
from femheat.geometry.primitives import convex
from femheat.geometry.solids.body import ADVICE, VOLUME_MISS, Body
from femheat.geometry.solids.bricks import as_bricks
from femheat.geometry.solids.imprint import imprinted
from femheat.geometry.solids.sweeps.extrusion import as_extrusion
from femheat.geometry.solids.sweeps.revolution import as_revolution
from femheat.geometry.solids.tetrahedra.attempts import as_tetrahedra, limit_size
from femheat.model.geometry.faces import face_parts

# Draws a body in a pygmsh geometry.
Draw = Callable[[Any], Body]
# Gives a mesh with cells of a size in metres, or None for a body that is not of its kind.
Method = Callable[[Any, Body, float | None], CoarseMesh | None]


class _WrongVolume(InputError):
    """A mesh does not fill its body."""


def mesh_body(
    draw: Draw, faces: Mapping[str, Any], size: float | None, tolerance: float
) -> CoarseMesh:
    """Bricks, sectors or layers where the body allows them, and otherwise tetrahedra.

    A sweep uses up the drawing, so after one that fails the body is drawn again.
    """
    methods: list[Method] = [as_bricks, as_revolution, as_extrusion]
    while True:
        with pygmsh_geometry("occ") as geometry, gmsh_refusals(ADVICE):
            body = draw(geometry)
            shapes = [convex(part, body.bare) for _, _, part in face_parts(faces)]
            body = imprinted(geometry, body, shapes)
            masses = [abs(geometry.env.getMass(*volume)) for volume in body.volumes]
            volumes = np.bincount([*body.labels.values()], masses) * body.frame.unit**3
            limit_size(body, size, volumes.sum())
            try:
                mesh = _first_that_fits(methods, geometry, body, size)
            except InputError:
                continue
            if mesh is None:
                set_options({"Mesh.MeshSizeFromPoints": 0, "Mesh.MeshSizeExtendFromBoundary": 0})
                return _finished(as_tetrahedra(body, tolerance, {}), body, volumes, faces)
        with suppress(CrossedFacet, _WrongVolume):
            return _finished(mesh, body, volumes, faces)


def _first_that_fits(
    methods: list[Method], geometry: Any, body: Body, size: float | None
) -> CoarseMesh | None:
    """Each method that is tried is taken off the list."""
    mesh = None
    while mesh is None and methods:
        with gmsh_refusals(ADVICE):
            mesh = methods.pop(0)(geometry, body, size)
    return mesh


def _finished(
    mesh: CoarseMesh, body: Body, volumes: Floats, faces: Mapping[str, Any]
) -> CoarseMesh:
    """A mesh with its faces named, once its regions prove to have the body's volumes."""
    found = np.bincount(mesh.cell_regions, cell_volumes(mesh), len(volumes))
    for name, meshed, true in zip(mesh.regions, found, volumes, strict=True):
        if abs(meshed - true) > VOLUME_MISS * true:
            raise _WrongVolume(
                f"the mesh of {name!r} has {meshed:.4g} m³, but its solids have {true:.4g} m³. "
                f"{ADVICE}"
            )
    mesh = with_faces(replace(mesh, warnings=body.warnings), faces, body.bare)
    return separate_pinches(mesh, body.bare.place)
