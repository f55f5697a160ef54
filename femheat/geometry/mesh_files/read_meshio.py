"""Mesh files read by meshio, without its printing and its exits."""

import io
import warnings
from collections.abc import Mapping
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from femheat.arrays import Integers
from femheat.errors import InputError, SetupError, suggest
from femheat.files import temporary_copy
from femheat.geometry.mesh_files.file_mesh import FileMesh, unknown_cells, volume_mesh

_CELLS = ("triangle", "triangle6", "triangle7", "quad", "quad8", "quad9")
# Fields of whole numbers that formats and programs keep their groups in, the likeliest first.
_GROUP_FIELDS = (
    "gmsh:physical",
    "cell_tags",
    "cellentityids",
    "region",
    "material",
    "materialids",
    "name_to_read",
)


def read_with_meshio(path: Path, content: bytes) -> FileMesh:
    """Read the format that a file's extension stands for."""
    import meshio

    known = meshio.extension_to_filetypes
    suffix = next((s for s in known if path.name.lower().endswith(s)), None)
    if suffix is None:
        hint = ' A DXF file has type = "drawing".' if path.suffix.lower() == ".dxf" else ""
        raise InputError(f"is in no known mesh format.{hint} {suggest(path.suffix, known)}")
    format_name = known[suffix][0]
    if format_name == "tetgen":
        raise volume_mesh("TetGen")
    if format_name == "xdmf" and path.is_file() and path.read_bytes() == content:
        return from_meshio(load(format_name, path))  # its arrays may be in a file beside it
    with temporary_copy(f"mesh{suffix}", content) as copy:
        return from_meshio(load(format_name, copy))


def load(format_name: str, path: Path) -> Any:
    """Call the format's own reader: `meshio.read` prints and exits if it rejects a file."""
    import meshio

    reader, sink = getattr(meshio, format_name.removesuffix("-xml")).read, io.StringIO()
    try:
        with redirect_stdout(sink), redirect_stderr(sink), warnings.catch_warnings(action="ignore"):
            return reader(str(path))
    except ModuleNotFoundError as problem:
        raise SetupError(
            f"this format needs the Python package {problem.name}. Install it, or export the mesh "
            "as .msh or .vtu."
        ) from None
    except Exception as problem:  # the readers fail in every way on a damaged file
        detail = f" ({str(problem)[:200]})" if str(problem) else ""
        raise InputError(f"cannot be read as {format_name}{detail}. Export it again.") from None


def from_meshio(mesh: Any, names: Mapping[tuple[int, int], str] | None = None) -> FileMesh:
    """The cells and groups of a meshio mesh. `names` go by dimension and group number."""
    found = FileMesh(np.asarray(mesh.points, dtype=float))
    field = _group_field(mesh, found.warnings)
    names = names or _stated_names(mesh)
    aliases = getattr(mesh, "cell_tags", {})  # MED numbers each combination of groups
    for block in mesh.cells:
        if block.dim == 3:
            raise volume_mesh(block.type)
    for index, block in enumerate(mesh.cells):
        if block.dim == 2:
            members, groups = found.add_cells(_nodes(block)), found.cell_groups
        elif block.dim == 1:
            members, groups = np.asarray(block.data, dtype=np.int64)[:, :2], found.line_groups
        else:
            continue
        for name, parts in mesh.cell_sets.items():
            if index < len(parts) and parts[index] is not None and len(parts[index]):
                groups[name].append(members[np.asarray(parts[index], dtype=int)])
        numbers = np.ravel(mesh.cell_data[field][index]) if field else np.zeros(0)
        for number in np.unique(numbers).astype(int).tolist():
            if number == 0 and field in ("gmsh:physical", "cell_tags"):  # stands for no group
                continue
            for name in aliases.get(number) or [names.get((block.dim, abs(number)), str(number))]:
                groups[name].append(members[numbers == number])
    for name, nodes in mesh.point_sets.items():
        found.node_groups[name].append(np.asarray(nodes, dtype=np.int64))
    return found


def _nodes(block: Any) -> Integers:
    nodes = np.asarray(block.data)
    if block.type == "pixel":
        return nodes[:, [0, 1, 3, 2]]
    if block.type in _CELLS or (block.type == "polygon" and nodes.shape[1] in (3, 4)):
        return nodes
    raise unknown_cells(block.type)


def _stated_names(mesh: Any) -> dict[tuple[int, int], str]:
    stated = {name: np.ravel(value) for name, value in mesh.field_data.items()}
    return {
        (int(value[1]), int(value[0])): name
        for name, value in stated.items()
        if len(value) == 2 and value.dtype.kind in "iu"
    }


def _group_field(mesh: Any, notes: list[str]) -> str | None:
    """The field that holds each cell's group."""
    fields = {
        name.lower(): name
        for name, blocks in mesh.cell_data.items()
        if name != "gmsh:geometrical"
        and all(
            np.size(values) == len(cells)
            and (values.dtype.kind in "iu" or name.lower() in _GROUP_FIELDS)
            for values, cells in zip(map(np.asarray, blocks), mesh.cells, strict=True)
        )
    }
    for name in _GROUP_FIELDS:
        if name in fields:
            return str(fields[name])
    if len(fields) > 1:
        notes.append(
            f"any of the cell fields {', '.join(fields.values())} could hold the groups, so none "
            "is used. Call the right one 'region'."
        )
    return str(*fields.values()) if len(fields) == 1 and not mesh.cell_sets else None
