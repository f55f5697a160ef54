"""A field on VTK's Lagrange cells, which hold its polynomials exactly."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.fem.mesh.mesh import Mesh
from femheat.geometry.coarse import tensor_grid
from femheat.model.model import bare_units
from femheat.output.pictures.patches import in_space
from femheat.results.results import Results
from femheat.text import units

if TYPE_CHECKING:
    import pyvista as pv

# VTK finds a point in a curved cell along chords from node to node, so nodes must be close.
# A volume's nodes go as the cube of their closeness, so it gets fewer. Both are by dimension.
_RADIANS_PER_NODE = {2: 0.01, 3: 0.15}
_MOST_PIECES = {2: 64, 3: 8}
_OFF_APEX = 1e-6  # a collapsed side has no tangent


class Nodes:
    """An even grid of nodes in each cell, or in each piece of a curved one.

    Cells share no nodes, so that the flux, and the temperature at a contact, can jump.
    """

    def __init__(self, results: Results, time: float | str | None = None) -> None:
        field, order = results.field_at(time), results.order
        mesh, self.dim = field.space.mesh, field.space.dim
        cells, reference = _grids_of_pieces(_pieces(mesh, order), order)
        x, *tangents = mesh.map_points(cells, *reference)
        self.points = in_space(bare_units(results.model).bare(np.moveaxis(x, 0, -1), units.LENGTH))
        self.regions = mesh.regions[cells].astype(np.int32)
        self.grids = np.arange(len(self.points)).reshape(x.shape[1:])
        jacobians = np.linalg.det(np.moveaxis(np.array(tangents), (0, 1), (-2, -1)))
        is_mirrored = jacobians.reshape(len(cells), -1).sum(axis=1) < 0
        self.grids[is_mirrored] = self.grids[is_mirrored, ::-1]
        owners = cells.repeat((order + 1) ** self.dim)
        places = np.stack(np.broadcast_arrays(*reference), axis=-1).reshape(-1, self.dim)
        self.fields: dict[str, Floats] = {
            "temperature": field.temperature(owners, places),
            "heat_flux": in_space(field.heat_flux(owners, places)),
        }

    @property
    def cell_type(self) -> str:
        """VTK's name for the cells."""
        return "LAGRANGE_QUADRILATERAL" if self.dim == 2 else "LAGRANGE_HEXAHEDRON"

    def lagrange_cells(self, for_meshio: bool = False) -> Integers:
        """In VTK's order: the corners, the edges, the faces, and the inside with x running fastest.

        meshio writes an early version of the format, in which two edges of a hexahedron swap.
        """
        inner = slice(1, -1)
        corners = [(0, 0), (-1, 0), (-1, -1), (0, -1)]
        edges = [(inner, 0), (-1, inner), (inner, -1), (0, inner)]
        parts: list[tuple[Any, ...]] = [*corners, *edges]
        if self.dim == 3:
            uprights = [corners[i] for i in ((0, 1, 3, 2) if for_meshio else range(4))]
            parts = [(*part, end) for ring in (corners, edges) for end in (0, -1) for part in ring]
            parts += [(*corner, inner) for corner in uprights]
            parts += [
                tuple(end if axis == normal else inner for axis in range(3))
                for normal in range(3)
                for end in (0, -1)
            ]
        parts.append((inner,) * self.dim)
        count = len(self.grids)
        return np.hstack([self.grids[:, *part].reshape(count, -1, order="F") for part in parts])

    def to_pyvista(self) -> pv.UnstructuredGrid:
        """The cells with their fields."""
        import pyvista as pv

        cells = self.lagrange_cells()
        grid = pv.UnstructuredGrid(
            np.column_stack([np.full(len(cells), cells.shape[1]), cells]).ravel(),
            np.full(len(cells), pv.CellType[self.cell_type], dtype=np.uint8),
            self.points,
        )
        for name, values in self.fields.items():
            grid.point_data[name] = values
        grid.cell_data["region"] = self.regions
        grid.set_active_scalars("temperature")
        return grid


def _pieces(mesh: Mesh, order: int) -> Integers:
    """Into how many parts each cell is cut along each axis, from how far its sides turn."""
    dim = mesh.coarse.dim
    pieces, along = np.ones((len(mesh), dim), dtype=int), np.linspace(_OFF_APEX, 1 - _OFF_APEX, 5)
    bent = np.flatnonzero(mesh.coarse.curved_rows[mesh.roots] >= 0)
    if not len(bent):
        return pieces
    _, *tangents = mesh.map_points(bent, *tensor_grid(*[along] * dim))
    for axis, tangent in enumerate(tangents):
        directions = tangent / np.maximum(np.linalg.norm(tangent, axis=0), 1e-300)
        chords = np.linalg.norm(np.diff(directions, axis=axis + 2), axis=0)
        turns = 2 * np.arcsin(np.minimum(chords / 2, 1)).sum(axis=axis + 1)
        most = turns.reshape(len(bent), -1).max(axis=1)
        pieces[bent, axis] = np.ceil(most / (order * _RADIANS_PER_NODE[dim]))
    return pieces.clip(1, _MOST_PIECES[dim])


def _grids_of_pieces(pieces: Integers, order: int) -> tuple[Integers, list[Floats]]:
    """The cell of each piece, and the reference coordinates of its nodes."""
    counts, dim = pieces.prod(axis=1), pieces.shape[1]
    cells = np.repeat(np.arange(len(pieces)), counts)
    ranks = np.arange(len(cells)) - (counts.cumsum() - counts)[cells]
    reference = []
    for axis, along in enumerate(tensor_grid(*[np.linspace(0, 1, order + 1)] * dim)):
        ranks, place = np.divmod(ranks, pieces[cells, axis])
        first, count = (column.reshape(-1, *[1] * dim) for column in (place, pieces[cells, axis]))
        reference.append((first + along) / count)
    return cells, reference
