"""A mesh of a volume as shapes that VTK draws: faces, edges, slices and little bricks.

Their points carry the `cell` that they lie in and their `place` in it, so that a field can be read
exactly wherever VTK cuts them. Lengths are in metres.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkCommonDataModel import vtkStaticCellLocator

from femheat.arrays import Floats, Integers
from femheat.fem.mesh.mesh import Facets, Mesh
from femheat.geometry.coarse import CoarseMesh, on_sides, side_corners, tensor_grid
from femheat.output.pictures.patches import bricks, quadrilaterals, region_sides

_ACROSS_FACES, _ACROSS_SLICES, _ACROSS_BODY = 110, 70, 44  # pieces across the whole body
_MOST_POINTS = 250_000
_INSET = 1e-7  # of a cell: VTK would merge the points of two cells, and smear a jump between them
_SHARP = np.cos(np.radians(25))  # faces that meet at a larger angle have a line between them
_EDGE_CORNERS = np.array([[0, 1], [2, 3], [0, 2], [1, 3]])
# Directions from the body to the eye. None is symmetric, so that edges do not hide one another.
EYES = np.array(
    [[x, y, z] for z in (0.6, -0.5) for x, y in ((0.6, -1), (1, 0.6), (-0.6, 1), (-1, -0.6))]
)


def faces(mesh: Mesh, facets: Facets) -> Any:
    """Some facets, as little quadrilaterals."""
    spans = np.take_along_axis(mesh.spans[facets.cells], mesh.cube.tangent_axes[facets.sides], 1)
    parts = []
    for chosen, grid in _grids(spans / _extent(mesh) * _ACROSS_FACES):
        along = [axis.reshape(1, -1) for axis in np.broadcast_arrays(*grid)]
        cells, shape = facets.cells[chosen], (len(chosen), *np.broadcast(*grid).shape[1:])
        places = np.stack(on_sides(facets.sides[chosen], *along), axis=-1).reshape(*shape, 3)
        parts.append((cells, places))
    points, grids, data = _joined(mesh, parts)
    if not grids:
        return pv.PolyData()
    corners: Any = points, np.vstack([quadrilaterals(grid) for grid in grids])
    made = pv.PolyData.from_regular_faces(*corners)
    made.point_data.update(data)
    return made


def interior(mesh: Mesh, cells: Integers, across: float = _ACROSS_BODY) -> Any:
    """Some cells, as little bricks."""
    parts = []
    for chosen, grid in _grids(mesh.spans[cells] / _extent(mesh) * across):
        places = np.stack(np.broadcast_arrays(*grid), axis=-1)
        parts.append((cells[chosen], places.repeat(len(chosen), axis=0)))
    points, grids, data = _joined(mesh, parts)
    corners = np.vstack([bricks(grid) for grid in grids])
    made = pv.UnstructuredGrid({pv.CellType.HEXAHEDRON: corners}, points)
    made.point_data.update(data)
    return made


def sliced(mesh: Mesh, axis: int, place: float) -> Any:
    """Where a plane passes through the body."""
    x = mesh.map_points(np.arange(len(mesh)), *tensor_grid(*[np.linspace(0, 1, 4)] * 3))[0][axis]
    low, high = x.min(axis=(1, 2, 3)), x.max(axis=(1, 2, 3))
    bulge = 0.1 * (high - low) * (mesh.coarse.curved_rows[mesh.roots] >= 0)
    cells = np.flatnonzero((low - bulge <= place) & (place <= high + bulge))
    if not len(cells):
        return pv.PolyData()
    normal = np.eye(3)[axis]
    return interior(mesh, cells, _ACROSS_SLICES).slice(normal, origin=normal * place)


def edges(coarse: CoarseMesh) -> Floats:
    """Lines (lines, points, 3) where the sides of a region's surface end or meet at an angle."""
    cells, sides = np.nonzero(region_sides(coarse))
    ends = coarse.cells[cells[:, None], side_corners(3)[sides]][:, _EDGE_CORNERS]
    lines, normals = side_edges(coarse, Facets(cells, sides))
    regions = coarse.cell_regions[cells].repeat(4)
    keys = np.column_stack([np.sort(ends, axis=-1).reshape(-1, 2), regions])
    is_real = keys[:, 0] != keys[:, 1]
    lines, normals = lines[is_real], normals[is_real]
    _, first, edge, uses = np.unique(keys[is_real], True, True, True, axis=0)
    is_sharp = abs((normals * normals[first][edge.ravel()]).sum(axis=1)) < _SHARP
    is_drawn = (uses != 2) | (np.bincount(edge.ravel(), is_sharp, len(uses)) > 0)
    return np.asarray(lines[first[is_drawn]])


def side_edges(mesh: Mesh | CoarseMesh, facets: Facets) -> tuple[Floats, Floats]:
    """The four edges of each facet as (edges, points, 3), and its normal at the middle of each."""
    coarse = mesh if isinstance(mesh, CoarseMesh) else mesh.coarse
    count = 17 if len(coarse.curves) else 3
    along, zeros, ones = np.linspace(0, 1, count), np.zeros(count), np.ones(count)
    ring = np.hstack([[along, zeros], [along, ones], [zeros, along], [ones, along]])
    x, *tangents = mesh.map_points(facets.cells, *on_sides(facets.sides, *ring[:, None]))
    middles = np.array([tangent[..., count // 2 :: count] for tangent in tangents])
    normal_axis, rows = 2 - facets.sides // 2, np.arange(len(facets))
    first, second = (middles[(normal_axis + turn) % 3, :, rows] for turn in (1, 2))
    normals = np.cross(first, second, axis=1).swapaxes(1, 2).reshape(-1, 3)
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    return np.moveaxis(x, 0, -1).reshape(-1, count, 3), normals


class Sight:
    """Tells which points a surface hides."""

    def __init__(self, surface: Any) -> None:
        self._locator, self._length = vtkStaticCellLocator(), surface.length
        self._locator.SetDataSet(surface)
        self._locator.BuildLocator()

    def sees(self, point: Floats, eye: Floats) -> bool:
        """Whether nothing lies between a point and an eye in this direction."""
        ray = self._length * eye / np.linalg.norm(eye)
        start = point + 2e-3 * ray  # clear of the flat pieces that stand for a curved face
        answers: Any = reference(0.0), [0.0] * 3, [0.0] * 3, reference(0)
        # With no tolerance, VTK lets some rays slip through.
        return not self._locator.IntersectWithLine(
            start, point + ray, 1e-6 * self._length, *answers
        )


def _extent(mesh: Mesh) -> float:
    return float(np.ptp(mesh.coarse.points, axis=0).max())


def _grids(wanted: Floats) -> Iterator[tuple[Integers, list[Floats]]]:
    """Groups of cells with one grid, from the pieces (cells, axes) that each would like."""
    pieces = 2 ** np.ceil(np.log2(wanted.clip(4, 64)))
    while (pieces + 1).prod(axis=1).sum() > _MOST_POINTS and pieces.max() > 1:
        pieces = np.ceil(pieces * 0.7 - 0.5).clip(1)
    kinds, kind = np.unique(pieces.astype(int), axis=0, return_inverse=True)
    for index, counts in enumerate(kinds):
        along = [np.linspace(_INSET, 1 - _INSET, count + 1) for count in counts]
        yield np.flatnonzero(kind.ravel() == index), tensor_grid(*along)


def _joined(
    mesh: Mesh, parts: list[tuple[Integers, Floats]]
) -> tuple[Floats, list[Integers], dict[str, Any]]:
    """From cells with a grid of places each: all points, their numbers in grids, and their data."""
    points: list[Any] = [np.zeros((0, 3))]
    owners: list[Any] = [np.zeros(0)]
    grids, count = [], 0
    for cells, places in parts:
        x = mesh.map_points(cells, *np.moveaxis(places, -1, 0))[0]
        points.append(x.reshape(3, -1).T)
        owners.append(cells.repeat(x[0, 0].size))
        grids.append(count + np.arange(x[0].size).reshape(x[0].shape))
        count += x[0].size
    places = np.vstack([np.zeros((0, 3)), *(places.reshape(-1, 3) for _, places in parts)])
    return np.vstack(points), grids, {"cell": np.concatenate(owners), "place": places}
