"""Meshing the volumes that a user's own function draws in pygmsh."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from femheat.errors import InputError
from femheat.geometry.cells.conformity import checked
from femheat.geometry.cells.groups import choose_regions
from femheat.geometry.cells.volume_cells import cell_volumes, volume_mesh
from femheat.geometry.coarse import CoarseMesh
from femheat.geometry.meshing.gmsh_model import (
    Frame,
    element_types,
    entity_tags,
    gmsh_refusals,
    pass_on_settings,
    physical_groups,
    read_elements,
    read_nodes,
)
from femheat.geometry.meshing.session import import_gmsh, pygmsh_geometry, set_options
from femheat.geometry.solids.body import Body, is_flat, is_straight
from femheat.geometry.solids.tetrahedra.attempts import as_tetrahedra, generate, limit_size
from femheat.model.fields import BareUnits
from femheat.model.geometry.sections import Custom
from femheat.model.node import refusals_under

_ADVICE = "Let neighbouring volumes share their surfaces, or join them with boolean_fragments."
_PYRAMID = 7  # gmsh's type


def mesh_custom_volume(
    custom: Custom,
    bare: BareUnits,
    size: float | None,
    tolerance: float,
    materials: Collection[str],
) -> CoarseMesh:
    """A mesh with the sizes that the user's function states, and none above `size` metres."""
    with refusals_under("build"):
        with pygmsh_geometry(custom.kernel) as geometry, gmsh_refusals("Check what is drawn."):
            custom.build(geometry)
            pass_on_settings(geometry, 3)
            if not entity_tags(3):
                raise InputError("draws no volume. Draw one in the geometry that it is given.")
            mesh = _meshed(_body(bare, materials), size, tolerance)
        return checked(mesh, bare.place, _ADVICE)


def _body(bare: BareUnits, materials: Collection[str]) -> Body:
    frame, tags = Frame(bare.metres(1.0), np.zeros(3)), entity_tags(3)

    def place_of(index: int) -> str:
        box = np.reshape(import_gmsh().model.getBoundingBox(3, tags[index]), (2, 3))
        return bare.place(frame.metres(box.mean(axis=0).round(6)))

    groups = {name: np.flatnonzero(np.isin(tags, own)) for name, own in physical_groups(3).items()}
    regions, labels = choose_regions(groups, len(tags), materials, place_of)
    return Body(frame, bare, regions, dict(zip(tags, labels.tolist(), strict=True)), 0.0)


def _meshed(body: Body, size: float | None, tolerance: float) -> CoarseMesh:
    """The user's own hexahedra and wedges if they fit exactly, and otherwise tetrahedra."""
    mesh, named = import_gmsh().model.mesh, physical_groups(2)
    set_options({"Mesh.ElementOrder": 1})
    if not np.any(mesh.getSizes(import_gmsh().model.getEntities(0))):
        set_options({"Mesh.MeshSizeFromPoints": 0, "Mesh.MeshSizeExtendFromBoundary": 0})
    if all(map(is_straight, entity_tags(1))) and all(map(is_flat, entity_tags(2))):
        generate(body, np.zeros((0, 4)))
        if _PYRAMID not in element_types(3):
            straight = _as_generated(body, named)
            if size is None:
                return straight
            limit_size(body, size, cell_volumes(straight).sum())
    elif size is not None:
        box = np.reshape(import_gmsh().model.getBoundingBox(-1, -1), (2, 3))
        limit_size(body, size, float(np.ptp(body.frame.metres(box), axis=0).prod()))
    mesh.clear()
    mesh.removeConstraints()
    set_options({"Mesh.RecombineAll": 0, "Mesh.SubdivisionAlgorithm": 0})
    return as_tetrahedra(body, tolerance, named)


def _as_generated(body: Body, named: Mapping[str, Sequence[int]]) -> CoarseMesh:
    nodes, rows = read_nodes()
    blocks, labels = [], []
    for volume, label in body.labels.items():
        for _, _, elements in read_elements(3, volume):
            blocks.append(rows(elements))
            labels += [label] * len(elements)
    facets = {
        name: rows(
            np.vstack([e[:, [0, 1, 2, -1]] for tag in tags for *_, e in read_elements(2, tag)])
        )
        for name, tags in named.items()
    }
    points, place = body.frame.metres(nodes), body.bare.place
    return volume_mesh(
        points, blocks, body.regions, np.array(labels), facets, order="gmsh", place=place
    )
