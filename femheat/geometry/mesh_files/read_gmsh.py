"""Gmsh's own mesh files.

gmsh reads version 4, which meshio cannot if it was saved with `Mesh.SaveAll`. meshio reads
version 2, where gmsh would give one cell's group to every cell of the same surface.
"""

import re
from collections.abc import Mapping

from femheat.errors import InputError
from femheat.files import temporary_copy
from femheat.geometry.mesh_files.file_mesh import FileMesh, decoded, unknown_cells, volume_mesh
from femheat.geometry.mesh_files.read_meshio import from_meshio, load
from femheat.geometry.meshing.gmsh_model import (
    entity_tags,
    gmsh_refusals,
    physical_names,
    read_elements,
    read_lines,
    read_nodes,
)
from femheat.geometry.meshing.session import import_gmsh, pygmsh_geometry

_HEADER = re.compile(rb"\$MeshFormat\s+(\d)[\d.]*\s+(\d)")
_NAMES = re.compile(rb"\$PhysicalNames\s(.*?)\$EndPhysicalNames\s*", re.DOTALL)
_NAME = re.compile(r'^\s*(\d+)\s+(\d+)\s+"(.*)"', re.MULTILINE)
_LAST = b"$EndElements"
# gmsh's numbers for triangles and quadrilaterals of first and second order.
_CELLS = (2, 3, 9, 10, 16)


def is_gmsh(content: bytes) -> bool:
    """Whether a file is a Gmsh mesh."""
    return _HEADER.search(content[:10_000]) is not None


def read_gmsh(content: bytes) -> FileMesh:
    """The cells and the physical groups of a Gmsh mesh."""
    header = _HEADER.search(content)
    if header is None or _LAST not in content:
        raise InputError("is cut short, or holds no cells. Mesh the surfaces and save it again.")
    # Both readers stumble over names: by their encoding, or one name in two dimensions.
    section = _NAMES.search(content)
    listed = _NAME.findall(decoded(section[1])) if section else []
    names = {(int(dimension), int(tag)): name for dimension, tag, name in listed if name.strip()}
    # gmsh runs a file as a script unless it begins with the header, and also any .opt file beside
    # it. Fields after the cells would stay behind as views.
    content = _NAMES.sub(b"", content[header.start() : content.rindex(_LAST)], 1) + _LAST + b"\n"
    if header[2] == b"0":
        content = content.replace(b"\r\n", b"\n")
    with temporary_copy("mesh.msh", content) as path:
        if header[1] == b"2":
            return from_meshio(load("gmsh", path), names)
        with pygmsh_geometry(), gmsh_refusals("Save it again, in version 2.2 or 4.1."):
            import_gmsh().merge(str(path))
            return _current_mesh(names)


def _refuse_volumes() -> None:
    """Refuse a model that has cells with three dimensions."""
    mesh = import_gmsh().model.mesh
    for kind in mesh.getElementTypes(3):
        raise volume_mesh(mesh.getElementProperties(kind)[0])


def _current_mesh(names: Mapping[tuple[int, int], str]) -> FileMesh:
    _refuse_volumes()
    points, rows = read_nodes()
    found = FileMesh(points)
    for tag in entity_tags(2):
        for kind, _, nodes in read_elements(2, tag):
            if kind not in _CELLS:
                raise unknown_cells(import_gmsh().model.mesh.getElementProperties(kind)[0])
            cells = found.add_cells(rows(nodes))
            for name in physical_names(2, tag, names):
                found.cell_groups[name].append(cells)
    for tag in entity_tags(1):
        for name in physical_names(1, tag, names):
            found.line_groups[name].append(rows(read_lines(tag)))
    return found
