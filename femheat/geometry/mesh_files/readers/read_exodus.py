"""Exodus II files. meshio reads neither their blocks' names nor their side sets."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from femheat.arrays import Integers
from femheat.errors import InputError
from femheat.geometry.mesh_files.cell_shapes import CORNERS, facet_corners
from femheat.geometry.mesh_files.file_mesh import FileMesh, damaged, decoded, unknown_cells

SUFFIXES = (".e", ".exo", ".ex2", ".exii", ".g", ".gen")
_DIMENSIONS = {"TET": 3, "HEX": 3, "WED": 3, "PYR": 3, "TRI": 2, "QUA": 2, "SHE": 2}
_DIMENSIONS |= {"BAR": 1, "BEA": 1, "TRU": 1, "EDG": 1, "SPH": 0, "CIR": 0}
# Which of `facet_corners` each side of a cell is, by the cell's corners.
_SIDES = {4: [1, 2, 3, 0], 6: [2, 3, 4, 0, 1], 8: [2, 3, 4, 5, 0, 1]}


def read_exodus(content: bytes) -> FileMesh:
    """Element blocks as groups of cells; side sets and node sets as boundaries."""
    try:
        return _mesh(*_variables(content))
    except InputError:
        raise
    except (KeyError, IndexError, ValueError, TypeError, OSError, OverflowError):
        raise damaged("Exodus II") from None


def _variables(content: bytes) -> tuple[dict[str, Any], dict[str, str]]:
    """The arrays that do not change in time, and the cell type of each block's array."""
    if content.startswith(b"\x89HDF"):
        import h5py

        with h5py.File(io.BytesIO(content)) as file:
            arrays = {n: file[n][()] for n in file if not n.startswith("vals_")}
            kinds = {n: file[n].attrs["elem_type"] for n in file if n.startswith("connect")}
    elif content[:4] in (b"CDF\x01", b"CDF\x02"):
        from scipy.io import netcdf_file

        with netcdf_file(io.BytesIO(content)) as file:
            arrays = {n: variable.data for n, variable in file.variables.items()}
            kinds = {n: file.variables[n].elem_type for n in arrays if n.startswith("connect")}
    else:
        raise damaged("Exodus II")
    return arrays, {n: (k if isinstance(k, str) else decoded(k)).upper() for n, k in kinds.items()}


def _named(arrays: dict[str, Any], kind: str, members: str) -> Iterator[tuple[str, int]]:
    """The name, or else the id, of each block or set that has members, and its place from 1."""
    places = sorted(int(n[len(members) :]) for n in arrays if n.startswith(members))
    names, ids = arrays.get(f"{kind}_names"), arrays.get(f"{kind}_prop1")
    for place in places:
        name = b"" if names is None else names[place - 1].tobytes().split(b"\0")[0].strip()
        yield decoded(name) or str(place if ids is None else ids[place - 1]), place


def _mesh(arrays: dict[str, Any], kinds: dict[str, str]) -> FileMesh:
    axes = arrays.get("coord", [arrays[f"coord{x}"] for x in "xyz" if f"coord{x}" in arrays])
    for kind in (kind for kind in kinds.values() if kind[:3] not in _DIMENSIONS):
        raise unknown_cells(kind)
    dims = {name: _DIMENSIONS[kind[:3]] for name, kind in kinds.items()}
    found = FileMesh(np.array(axes, dtype=float).T, max([2, *dims.values()]))
    tables = []
    for name, place in _named(arrays, "eb", "connect"):
        key = f"connect{place}"
        nodes = np.asarray(arrays[key], dtype=np.int64) - 1
        groups, members = found.add_elements(dims[key], nodes, kinds[key])
        groups[name].append(members)
        # Among three coordinates a triangle is a shell, whose first two sides are its faces.
        is_shell = "SHELL" in kinds[key] or (kinds[key].startswith("TRI") and len(axes) == 3)
        tables.append(_sides(found, dims[key], nodes, members, is_shell))
    # So that one material may serve for all blocks.
    found.cell_groups = type(found.cell_groups)(
        list, {"domain": [np.arange(found.count)], **found.cell_groups}
    )
    _add_side_sets(found, arrays, tables)
    for name, place in _named(arrays, "ns", "node_ns"):
        # Ids are counted apart, so a side set and a node set may well have the same one.
        own = f"nodeset {name}" if name.isdigit() and name in found.facet_groups else name
        found.node_groups[own].append(np.asarray(arrays[f"node_ns{place}"], dtype=np.int64) - 1)
    return found


def _sides(
    found: FileMesh, dim: int, nodes: Integers, members: Integers, is_shell: bool
) -> Integers:
    """The corners (elements, sides, corners) of a block's sides. Those that are no facet are -1."""
    width = 2 * found.dim - 2
    table = np.full((len(nodes), 6, width), -1)
    if dim == found.dim:
        facets = facet_corners(dim, nodes.shape[1])
        facets = facets[_SIDES[CORNERS[3][nodes.shape[1]]]] if dim == 3 else facets
        first = 2 if is_shell else 0
        table[:, first : first + len(facets)] = nodes[:, facets]
    elif dim == found.dim - 1:
        table[:, :2] = members[:, None]
    return table


def _add_side_sets(found: FileMesh, arrays: dict[str, Any], tables: list[Integers]) -> None:
    table = np.concatenate(tables)
    for name, place in _named(arrays, "ss", "elem_ss"):
        rows = table[arrays[f"elem_ss{place}"] - 1, arrays[f"side_ss{place}"] - 1]
        found.facet_groups[name].append(rows[rows[:, 0] >= 0])
        if (rows < 0).any():
            found.caveats[name] = "it has faces of shells that bound no cell, which are left out."
