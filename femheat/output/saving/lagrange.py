"""A field on VTK's Lagrange cells, which hold its polynomials exactly."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.fem.mesh.mesh import Mesh
from femheat.model.model import bare_units
from femheat.output.pictures.patches import in_space
from femheat.results.results import Results
from femheat.text import units

if TYPE_CHECKING:
    import pyvista as pv

# VTK finds a point in a curved cell along chords from node to node, so nodes must be close.
_RADIANS_PER_NODE = 0.01
_MOST_PIECES = 64


class Nodes:
    """An even grid of nodes in each cell, or in each piece of a curved one.

    Cells share no nodes, so that the flux, and the temperature at a contact, can jump.
    """

    def __init__(self, results: Results, time: float | str | None = None) -> None:
        field, order = results.field_at(time), results.order
        mesh, along = field.space.mesh, np.linspace(0, 1, order + 1)
        pieces = _pieces(mesh, order)
        counts = pieces.prod(axis=1)
        cells = np.repeat(np.arange(len(mesh)), counts)
        ranks = np.arange(len(cells)) - (counts.cumsum() - counts)[cells]
        row, column = np.divmod(ranks, pieces[cells, 1])
        xi = ((row[:, None] + along) / pieces[cells, :1])[:, :, None]
        eta = ((column[:, None] + along) / pieces[cells, 1:])[:, None, :]
        x, first, second = mesh.map_points(cells, xi, eta)
        self.points = in_space(bare_units(results.model).bare(np.moveaxis(x, 0, -1), units.LENGTH))
        self.regions = mesh.regions[cells].astype(np.int32)
        self.grids = np.arange(len(self.points)).reshape(x.shape[1:])
        clockwise = (first[0] * second[1] - first[1] * second[0]).sum(axis=(1, 2)) < 0
        self.grids[clockwise] = self.grids[clockwise, ::-1]
        owners = cells.repeat(len(along) ** 2)
        places = np.stack(np.broadcast_arrays(xi, eta), axis=-1).reshape(-1, 2)
        self.fields: dict[str, Floats] = {
            "temperature": field.temperature(owners, places),
            "heat_flux": in_space(field.heat_flux(owners, places)),
        }

    def lagrange_cells(self) -> Integers:
        """In VTK's order: the corners, the four sides, then the inside row by row."""
        grids, inner = self.grids, slice(1, -1)
        corners = grids[:, [0, -1, -1, 0], [0, 0, -1, -1]]
        sides = grids[:, inner, 0], grids[:, -1, inner], grids[:, inner, -1], grids[:, 0, inner]
        inside = grids[:, inner, inner].transpose(0, 2, 1).reshape(len(grids), -1)
        return np.hstack([corners, *sides, inside])

    def to_pyvista(self) -> pv.UnstructuredGrid:
        """The cells with their fields."""
        import pyvista as pv

        cells = self.lagrange_cells()
        grid = pv.UnstructuredGrid(
            np.column_stack([np.full(len(cells), cells.shape[1]), cells]).ravel(),
            np.full(len(cells), pv.CellType.LAGRANGE_QUADRILATERAL, dtype=np.uint8),
            self.points,
        )
        for name, values in self.fields.items():
            grid.point_data[name] = values
        grid.cell_data["region"] = self.regions
        grid.set_active_scalars("temperature")
        return grid


def _pieces(mesh: Mesh, order: int) -> Integers:
    """Into how many parts each cell is cut along each axis, from how far its sides turn."""
    pieces, along = np.ones((len(mesh), 2), dtype=int), np.linspace(0, 1, 5)
    bent = np.flatnonzero(mesh.coarse.curved_rows[mesh.roots] >= 0)
    _, *tangents = mesh.map_points(bent, along[None, :, None], along[None, None, :])
    for axis, (x, y) in enumerate(tangents):
        tangent = np.moveaxis(x + 1j * y, axis + 1, -1)
        turns = abs(np.angle(tangent[..., 1:] * tangent[..., :-1].conj() + 0.0)).sum(axis=-1)
        pieces[bent, axis] = np.ceil(turns.max(axis=1) / (order * _RADIANS_PER_NODE))
    return pieces.clip(1, _MOST_PIECES)
