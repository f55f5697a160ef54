"""A mesh file as a geometry: its groups are the regions and the boundaries."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.errors import InputError
from femheat.geometry.cells.conformity import conforming_mesh
from femheat.geometry.cells.groups import choose_regions
from femheat.geometry.cells.raw_mesh import RawMesh, in_plane
from femheat.geometry.coarse import CoarseMesh
from femheat.geometry.curved_edges import SAMPLES
from femheat.geometry.mesh_files.file_edges import with_edges
from femheat.geometry.mesh_files.file_mesh import FileMesh
from femheat.geometry.mesh_files.read_abaqus import read_abaqus
from femheat.geometry.mesh_files.read_gmsh import is_gmsh, read_gmsh
from femheat.geometry.mesh_files.read_meshio import read_with_meshio
from femheat.geometry.segments import cross, norm
from femheat.model.fields import BareUnits
from femheat.model.sections import Mesh
from femheat.model.stored import StoredFile

_ADVICE = "Mesh the regions together, so that they share the nodes between them."


def mesh_file(geometry: Mesh, bare: BareUnits, material_names: Collection[str]) -> CoarseMesh:
    """The file's own cells. Where groups overlap, the regions are those with a material."""
    try:
        mesh = _built(_read(geometry.file), geometry, bare, material_names)
    except InputError as problem:
        raise InputError(f"{geometry.file.path.name}: {problem.reason}", "file") from None
    return with_edges(mesh, geometry.edges, bare)


def _read(file: StoredFile) -> FileMesh:
    content, suffix = file.content, file.path.suffix.lower()
    assert isinstance(content, bytes)
    if is_gmsh(content):
        return read_gmsh(content)
    if suffix == ".inp":
        return read_abaqus(file.path, content)
    # The other kind of .msh file, from ANSYS, begins with a bracket.
    if suffix == ".geo" or (suffix == ".msh" and not content.lstrip().startswith(b"(")):
        raise InputError(
            "is not a Gmsh mesh of version 2.2 or 4.1. If it is a script, mesh it in gmsh first."
        )
    if not content.strip():
        raise InputError("is empty. Export it again.")
    return read_with_meshio(file.path, content)


def _built(
    found: FileMesh, geometry: Mesh, bare: BareUnits, materials: Collection[str]
) -> CoarseMesh:
    if not found.count:
        raise InputError(
            "holds no triangles or quadrilaterals. Mesh the surfaces; in gmsh, also put them in a "
            "physical group, or they are not saved."
        )
    # Gmsh 2.2 repeats a cell for each group that it is in.
    stated = np.concatenate(found.cells)
    _, firsts, number = np.unique(
        np.sort(stated[:, :4], axis=1), axis=0, return_index=True, return_inverse=True
    )
    rank_in_file = np.argsort(np.argsort(firsts))
    cells, number = stated[np.sort(firsts)], rank_in_file[number.ravel()]
    points = in_plane(found.points, cells[cells >= 0]) * bare.metres(1.0)
    regions, labels = choose_regions(
        {name: np.unique(number[np.concatenate(p)]) for name, p in found.cell_groups.items()},
        len(cells),
        materials,
        lambda cell: bare.place(points[np.unique(cells[cell, :4])].mean(axis=0)),
    )
    sides, uses = _sides(cells, len(points))
    boundaries = _node_boundaries(found, sides[uses == 1], np.unique(cells[:, :4]))
    for name, parts in found.line_groups.items():
        if len(pairs := np.concatenate(parts)):
            boundaries[name] = pairs[((pairs >= 0) & (pairs < len(points))).all(axis=1)]
    raw = RawMesh(points, cells[:, :4], labels, *_parabolas(points, sides), boundaries)
    mesh = conforming_mesh(
        raw,
        regions,
        axisymmetric=geometry.axisymmetric,
        extent=bare.metres(geometry.depth),
        place=bare.place,
        advice=_ADVICE,
    )
    return replace(
        mesh, warnings=(*(f"geometry.file: {w}" for w in found.warnings), *mesh.warnings)
    )


def _sides(cells: Integers, count: int) -> tuple[Integers, Integers]:
    """The two ends and the middle node of each side, and how many cells it belongs to."""
    rings = cells[:, :4]
    sides = np.stack([rings, np.roll(rings, -1, axis=1), cells[:, 4:]], axis=-1).reshape(-1, 3)
    sides = sides[sides[:, 0] != sides[:, 1]]
    keys = np.sort(sides[:, :2], axis=1) @ [count, 1]
    _, firsts, uses = np.unique(keys, return_index=True, return_counts=True)
    return sides[firsts], uses


def _parabolas(points: Floats, sides: Integers) -> tuple[Integers, Floats]:
    """The sides whose middle node is off their chord, and the parabolas through their nodes."""
    sides = sides[sides[:, 2] >= 0]
    start, end, middle = points[sides.T]
    noise = 1e-12 * norm(end - start) + 10 * np.finfo(float).eps * norm(middle)
    is_curved = np.abs(cross(end - start, middle - start)) > noise * norm(end - start)
    t = SAMPLES[:, None]
    shapes = np.hstack([(1 - t) * (1 - 2 * t), t * (2 * t - 1), 4 * t * (1 - t)])
    return sides[is_curved, :2], shapes @ points[sides[is_curved]]


def _node_boundaries(found: FileMesh, outline: Integers, corners: Integers) -> dict[str, Integers]:
    """For each set of nodes that keeps to the outline, the sides between its nodes."""
    inner = np.setdiff1d(corners, outline[:, :2])
    boundaries = {}
    for name, parts in found.node_groups.items():
        nodes = np.concatenate(parts)
        held = np.isin(outline, nodes)
        # A set that lists middle nodes tells a side that it holds from one that joins its ends.
        chosen = held.all(axis=1) if held[:, 2].any() else held[:, :2].all(axis=1)
        if not np.isin(nodes, inner).any():
            boundaries[name] = outline[chosen, :2]
    return boundaries
