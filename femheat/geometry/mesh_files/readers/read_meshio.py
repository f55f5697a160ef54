"""Mesh files read by meshio, without its printing and its exits."""

import re
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from femheat.arrays import Integers
from femheat.errors import InputError, SetupError, suggest
from femheat.files import temporary_copy
from femheat.geometry.mesh_files.file_mesh import FileMesh, damaged, unknown_cells
from femheat.geometry.mesh_files.readers.nastran_cards import read_deck

_CELLS = re.compile(r"(triangle|quad|tetra|pyramid|wedge|hexahedron)\d*")
_lock = threading.Lock()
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
        raise InputError(
            f"is in no known mesh format.{hint} {suggest(path.suffix, [*known, '.unv'])}"
        )
    format_name = known[suffix][0]
    if format_name == "tetgen":
        raise InputError("is one of TetGen's pair of files. Export the mesh as one, such as .vtk.")
    if format_name == "nastran":
        deck = read_deck(content)
        with temporary_copy("mesh.bdf", deck.plain) as copy:
            found = from_meshio(load(format_name, copy))
        found.warnings += deck.warnings
        found.thicknesses = {p: t for p, t in deck.thicknesses.items() if p in found.cell_groups}
        return found
    if format_name == "xdmf" and path.is_file() and path.read_bytes() == content:
        return from_meshio(load(format_name, path))  # its arrays may be in a file beside it
    with temporary_copy(f"mesh{suffix}", content) as copy:
        return from_meshio(load(format_name, copy))


@contextmanager
def _quiet_meshio() -> Iterator[None]:
    """Drop what meshio says in this thread. Standard output and other threads are left alone."""
    from meshio import _common

    with _lock, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="meshio")
        console, reader = _common.Console, threading.get_ident()
        _common.Console = lambda **keys: console(**keys, quiet=threading.get_ident() == reader)
        try:
            yield
        finally:
            _common.Console = console


def load(format_name: str, path: Path) -> Any:
    """Call the format's own reader: `meshio.read` prints and exits if it rejects a file."""
    import meshio

    for kind in ("wedge15", "pyramid13"):  # its readers give these, but its table lacks them
        meshio._mesh.topological_dimension.setdefault(kind, 3)
    try:
        with _quiet_meshio():
            return getattr(meshio, format_name.removesuffix("-xml")).read(str(path))
    except ModuleNotFoundError as problem:
        raise SetupError(
            f"this format needs the Python package {problem.name}. Install it, or export the mesh "
            "as .msh or .vtu."
        ) from None
    except Exception:  # the readers fail in every way on a damaged file
        raise damaged(format_name) from None


def from_meshio(mesh: Any, names: Mapping[tuple[int, int], str] | None = None) -> FileMesh:
    """The cells and groups of a meshio mesh. `names` go by dimension and group number."""
    try:
        found = FileMesh(
            np.asarray(mesh.points, dtype=float), max([2, *(block.dim for block in mesh.cells)])
        )
        _add_cells(found, mesh, names or _stated_names(mesh))
        _add_node_sets(found, mesh)
    except InputError:
        raise
    except (ValueError, IndexError, TypeError):  # a reader may pass on arrays that do not fit
        raise damaged("a mesh") from None
    if found.count and (found.points.ndim != 2 or found.points.shape[1] < found.dim):
        raise damaged("a mesh")
    return found


def _add_cells(found: FileMesh, mesh: Any, names: Mapping[tuple[int, int], str]) -> None:
    field = _group_field(mesh, found.warnings)
    families = getattr(mesh, "cell_tags", {})  # MED numbers each combination of groups
    for index, block in enumerate(mesh.cells):
        if block.dim < found.dim - 1 or not len(block):
            continue
        groups, members = found.add_elements(block.dim, _nodes(block), block.type)
        for name, parts in mesh.cell_sets.items():
            if index < len(parts) and parts[index] is not None and len(parts[index]):
                groups[name].append(members[np.asarray(parts[index], dtype=int)])
        numbers = np.ravel(mesh.cell_data[field][index]) if field else np.zeros(0)
        for number in np.unique(numbers).astype(int).tolist():
            if number == 0 and field in ("gmsh:physical", "cell_tags"):  # stands for no group
                continue
            own = [name.strip() for name in families.get(number, ())]
            for name in own or [names.get((block.dim, abs(number)), str(number))]:
                groups[name].append(members[numbers == number])


def _add_node_sets(found: FileMesh, mesh: Any) -> None:
    for name, nodes in mesh.point_sets.items():
        found.node_groups[name].append(np.asarray(nodes, dtype=np.int64))
    for number, names in getattr(mesh, "point_tags", {}).items():  # MED's families of nodes
        nodes = np.flatnonzero(np.ravel(mesh.point_data.get("point_tags", ())) == number)
        for name in names:
            found.node_groups[name.strip()].append(nodes)


def _nodes(block: Any) -> Integers:
    if block.type in ("pixel", "voxel"):
        return np.asarray(block.data)[:, [0, 1, 3, 2, 4, 5, 7, 6][: 2**block.dim]]
    is_plain_polygon = block.type == "polygon" and np.shape(block.data)[1] in (3, 4)
    if block.dim == 1 or is_plain_polygon or _CELLS.fullmatch(block.type):
        return np.asarray(block.data)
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
