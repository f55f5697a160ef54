"""Gmsh's own mesh files.

gmsh reads version 4, which meshio cannot if it was saved with `Mesh.SaveAll`. meshio reads
version 2, where gmsh would give one cell's group to every cell of the same surface.
"""

import re
from collections.abc import Mapping
from pathlib import Path

from femheat.errors import InputError
from femheat.files import temporary_copy
from femheat.geometry.mesh_files.file_mesh import FileMesh, damaged, decoded, unknown_cells
from femheat.geometry.mesh_files.readers.read_meshio import from_meshio, load
from femheat.geometry.meshing.gmsh_model import (
    element_types,
    entity_tags,
    physical_names,
    read_elements,
    read_nodes,
)
from femheat.geometry.meshing.session import fresh_model, import_gmsh

_HEADER = re.compile(rb"\$MeshFormat\s+(\d)[\d.]*\s+(\d)")
_NAMES = re.compile(rb"\$PhysicalNames\s(.*?)\$EndPhysicalNames\s*", re.DOTALL)
_NAME = re.compile(r'^\s*(\d+)\s+(\d+)\s+"(.*)"', re.MULTILINE)
_LAST = b"$EndElements"
_SAVED_ALL = (
    "the file names groups, but puts no cell in any, as Gmsh does in version 2.2 with "
    "Mesh.SaveAll. Save it without that option, or in version 4.1."
)


def is_gmsh(content: bytes) -> bool:
    """Whether a file is a Gmsh mesh."""
    return _HEADER.search(content[:10_000]) is not None


def read_gmsh(content: bytes) -> FileMesh:
    """The cells and the physical groups of a Gmsh mesh."""
    header = _HEADER.search(content)
    if header is None or _LAST not in content:
        raise InputError("is cut short, or holds no cells. Mesh it and save it again.")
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
        is_old = header[1] == b"2"
        found = from_meshio(load("gmsh", path), names) if is_old else _merged(path, names)
    if names and not found.cell_groups and not found.facet_groups and is_old:
        found.warnings.append(_SAVED_ALL)
        found.caveats = dict.fromkeys(names.values(), _SAVED_ALL)
    return found


def _merged(path: Path, names: Mapping[tuple[int, int], str]) -> FileMesh:
    with fresh_model():
        try:
            import_gmsh().merge(str(path))
        except Exception:  # gmsh's errors are of the bare class
            raise damaged("gmsh") from None
        return _current_mesh(names)


def _current_mesh(names: Mapping[tuple[int, int], str]) -> FileMesh:
    mesh = import_gmsh().model.mesh
    points, rows = read_nodes()
    found = FileMesh(points, 3 if element_types(3) else 2)
    for dim in (found.dim, found.dim - 1):
        for tag in entity_tags(dim):
            for kind, _, nodes in read_elements(dim, tag):
                description, _, order, *_ = mesh.getElementProperties(kind)
                if order > 2:
                    raise unknown_cells(description)
                groups, members = found.add_elements(dim, rows(nodes), description)
                for name in physical_names(dim, tag, names):
                    groups[name].append(members)
    return found
