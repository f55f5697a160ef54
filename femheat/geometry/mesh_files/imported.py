"""A mesh file as a geometry: its groups are the regions and the boundaries."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.errors import FemheatWarning, InputError
from femheat.geometry.cells.conformity import conforming_mesh
from femheat.geometry.cells.faces import with_faces
from femheat.geometry.cells.groups import choose_regions
from femheat.geometry.cells.raw_mesh import RawMesh, as_rings, in_plane
from femheat.geometry.coarse import CoarseMesh, row_numbers
from femheat.geometry.curved_edges import SAMPLES
from femheat.geometry.mesh_files.boundaries import file_boundaries
from femheat.geometry.mesh_files.cell_shapes import CORNERS
from femheat.geometry.mesh_files.file_edges import with_edges
from femheat.geometry.mesh_files.file_mesh import FileMesh
from femheat.geometry.mesh_files.file_volume import file_volume
from femheat.geometry.mesh_files.readers import read_exodus
from femheat.geometry.mesh_files.readers.read_abaqus import read_abaqus
from femheat.geometry.mesh_files.readers.read_gmsh import is_gmsh, read_gmsh
from femheat.geometry.mesh_files.readers.read_meshio import read_with_meshio
from femheat.geometry.mesh_files.readers.read_universal import read_universal
from femheat.geometry.segments import cross, norm
from femheat.model.fields import BareUnits
from femheat.model.geometry.sections import Mesh
from femheat.model.stored import StoredFile

_ADVICE = "Mesh the regions together, so that they share the nodes between them."
_SAME_LENGTH = 1e-4  # files round their numbers


def mesh_file(
    geometry: Mesh, bare: BareUnits, material_names: Collection[str], used: Collection[str] = ()
) -> CoarseMesh:
    """The file's own cells. Where groups overlap, the regions are those with a material.

    Doubts about a boundary are told only if it is among the `used` ones.
    """
    used = set(used) - {*geometry.edges, *geometry.faces}
    try:
        found = _read(geometry.file)
        mesh = _built(found, geometry, bare, material_names, used)
        notes = [FemheatWarning(text, code="mesh-file") for text in found.warnings]
        notes += _contradictions(found, geometry, bare)
        for name in sorted(used & found.caveats.keys()):
            if name not in mesh.boundaries:
                raise InputError(f"{name!r} is no boundary: {found.caveats[name]}")
            notes.append(
                FemheatWarning(
                    f"the boundary {name!r}: {found.caveats[name]}", code="boundary-misses"
                )
            )
    except InputError as problem:
        raise InputError(f"{geometry.file.path.name}: {problem.reason}", "file") from None
    mesh = replace(mesh, warnings=(*(n.under("geometry.file") for n in notes), *mesh.warnings))
    return with_faces(with_edges(mesh, geometry.edges, bare), geometry.faces, bare)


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
    if suffix == ".unv":
        return read_universal(content)
    if suffix in read_exodus.SUFFIXES:
        return read_exodus.read_exodus(content)
    return read_with_meshio(file.path, content)


def _check_dimension(found: FileMesh, geometry: Mesh) -> None:
    is_volume = geometry.coordinates == "volume"
    if found.dim == 3 and not is_volume:
        raise InputError('is a volume mesh. Set coordinates = "volume".')
    if not found.count or (is_volume and found.dim == 2):
        cells = "tetrahedra, wedges or hexahedra" if is_volume else "triangles or quadrilaterals"
        other = ' For a section, set coordinates = "planar".' if found.count else ""
        raise InputError(
            f"holds no {cells}. Mesh the {'volumes' if is_volume else 'surfaces'}; in gmsh, also "
            f"put them in a physical group, or they are not saved.{other}"
        )


def _built(
    found: FileMesh,
    geometry: Mesh,
    bare: BareUnits,
    materials: Collection[str],
    used: Collection[str],
) -> CoarseMesh:
    _check_dimension(found, geometry)
    nodes = np.concatenate([block.ravel() for block in found.blocks])
    if not np.isfinite(found.points[nodes]).all():
        raise InputError("has a coordinate that is not a finite number. Export it again.")
    points = (in_plane(found.points, nodes) if found.dim == 2 else found.points) * bare.metres(1.0)

    def place(nodes: Integers) -> str:
        return bare.place(points[np.unique(nodes)].mean(axis=0))

    corners = np.concatenate([_corners(found.dim, block) for block in found.blocks])
    is_first, number = _without_repeats(corners)
    groups = {name: np.unique(number[np.concatenate(p)]) for name, p in found.cell_groups.items()}
    try:
        regions, labels = choose_regions(
            groups, int(is_first.sum()), materials, lambda cell: place(corners[is_first][cell])
        )
    except InputError as problem:  # the reader may know why groups are missing
        raise InputError(" Note: ".join([problem.reason, *found.warnings[:1]])) from None
    boundaries = file_boundaries(found, labels[number], is_first, used, place)
    firsts = np.split(is_first, np.cumsum([len(block) for block in found.blocks])[:-1])
    blocks = [block[own] for block, own in zip(found.blocks, firsts, strict=True)]
    if found.dim == 3:
        return file_volume(points, blocks, regions, labels, boundaries, bare.place)
    return conforming_mesh(
        _section(points, blocks, labels, boundaries),
        regions,
        axisymmetric=geometry.axisymmetric,
        extent=bare.metres(geometry.depth),
        place=bare.place,
        advice=_ADVICE,
    )


def _corners(dim: int, block: Integers) -> Integers:
    """Each cell's corners, the last one repeated up to those of a square or a cube."""
    return block[:, np.minimum(np.arange(2**dim), CORNERS[dim][block.shape[1]] - 1)]


def _without_repeats(corners: Integers) -> tuple[Flags, Integers]:
    """Which cells are stated for the first time, and each one's number among those.

    Gmsh 2.2 repeats a cell for each group that it is in.
    """
    _, firsts, alike = np.unique(row_numbers(corners), return_index=True, return_inverse=True)
    is_first = np.zeros(len(corners), dtype=bool)
    is_first[firsts] = True
    return is_first, (np.cumsum(is_first) - 1)[firsts][alike]


def _section(
    points: Floats, blocks: list[Integers], labels: Integers, boundaries: Mapping[str, Integers]
) -> RawMesh:
    """Triangles and quadrilaterals, with a parabola wherever a middle node is off its chord."""
    rings, sides = [], [np.zeros((0, 3), dtype=int)]
    for block in blocks:
        count = CORNERS[2][block.shape[1]]
        corners, middles = block[:, :count], block[:, count : 2 * count]
        rings.append(as_rings(corners))
        if middles.size:
            sides.append(np.stack([corners, np.roll(corners, -1, 1), middles], -1).reshape(-1, 3))
    every = np.concatenate(sides)
    every = every[every[:, 0] != every[:, 1]]
    once = every[np.unique(np.sort(every[:, :2], axis=1) @ [len(points), 1], return_index=True)[1]]
    return RawMesh(points, np.concatenate(rings), labels, *_parabolas(points, once), boundaries)


def _parabolas(points: Floats, sides: Integers) -> tuple[Integers, Floats]:
    """The sides whose middle node is off their chord, and the parabolas through their nodes."""
    start, end, middle = points[sides.T]
    noise = 1e-12 * norm(end - start) + 10 * np.finfo(float).eps * norm(middle)
    is_curved = np.abs(cross(end - start, middle - start)) > noise * norm(end - start)
    t = SAMPLES[:, None]
    shapes = np.hstack([(1 - t) * (1 - 2 * t), t * (2 * t - 1), 4 * t * (1 - t)])
    return sides[is_curved, :2], shapes @ points[sides[is_curved]]


def _contradictions(found: FileMesh, geometry: Mesh, bare: BareUnits) -> Iterator[FemheatWarning]:
    """Where what the file says of itself is not what is solved."""
    unit = bare.metres(1.0)
    if found.unit and not math.isclose(found.unit, unit, rel_tol=_SAME_LENGTH):
        yield FemheatWarning(
            f"it states a unit of {found.unit:.6g} m, but is read in the length_unit of the "
            f"case, {bare.length_unit}.",
            code="length-unit",
        )
    if found.dim == 3:
        return
    for coordinates, kind in found.coordinates.items():
        if coordinates != geometry.coordinates:
            yield FemheatWarning(
                f"its {kind} cells are {coordinates}, but the case is solved with coordinates "
                f'= "{geometry.coordinates}".',
                code="mesh-differs",
            )
    if geometry.axisymmetric or all(map(math.isnan, found.thicknesses.values())):
        return
    depth = bare.metres(geometry.depth) / unit
    stated = {name: 1.0 if math.isnan(t) else t for name, t in found.thicknesses.items()}
    if not all(math.isclose(t, depth, rel_tol=_SAME_LENGTH) for t in stated.values()):
        listed = ", ".join(f"{t:g} for {name!r}" for name, t in list(stated.items())[:10])
        is_even = len(set(stated.values())) == 1
        fix = (
            "Set depth to match." if is_even else "Scale each region's properties, or use a volume."
        )
        yield FemheatWarning(
            f"its sections have the thickness {listed}, but the whole body is solved with a "
            f"depth of {depth:g} {bare.length_unit}. {fix}",
            code="mesh-differs",
        )
