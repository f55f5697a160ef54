"""Writing a volume's coarse mesh as a Gmsh file, with its names as physical groups."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.errors import FemheatWarning
from femheat.files import PathLike, atomic_path
from femheat.geometry.cells.volume_cells import MIDDLE_NODES
from femheat.geometry.coarse import CoarseMesh, side_corners, tensor_grid
from femheat.geometry.meshing.gmsh_model import gmsh_refusals
from femheat.geometry.meshing.session import import_gmsh, pygmsh_geometry


@dataclass(frozen=True)
class _Kind:
    """One of gmsh's elements."""

    types: tuple[int, int]  # in first and in second order
    middles: str  # each further node lies in the middle of the corners with these digits
    corners: tuple[int, ...] = ()  # which of a right-handed brick's they are
    at_brick: tuple[int, ...] = ()  # which of them stands at each of the brick's


# By whether a cell is collapsed where its last coordinate is 0, and where its second is.
_CELLS = {
    (False, False): _Kind(
        (5, 12), MIDDLE_NODES["gmsh", 8], (0, 1, 3, 2, 4, 5, 7, 6), (0, 1, 3, 2, 4, 5, 7, 6)
    ),
    (False, True): _Kind(
        (6, 13), MIDDLE_NODES["gmsh", 6], (0, 3, 2, 4, 7, 6), (0, 0, 2, 1, 3, 3, 5, 4)
    ),
    (True, True): _Kind((4, 11), MIDDLE_NODES["gmsh", 4], (0, 4, 7, 6), (0, 0, 0, 0, 1, 1, 3, 2)),
    (True, False): _Kind(
        (7, 14), "01 03 04 12 14 23 24 34 0123", (4, 6, 7, 5, 0), (4, 4, 4, 4, 0, 3, 1, 2)
    ),
}
_TRIANGLE, _QUADRILATERAL = _Kind((2, 9), "01 12 02"), _Kind((3, 10), "01 12 23 03 0123")


def write_volume(mesh: CoarseMesh, path: PathLike, tolerance: float) -> CoarseMesh:
    """Write a mesh in metres, in second order if it is curved.

    Gives the mesh, with a warning if parabolas miss its faces by more than the `tolerance`.
    """
    nodes = _Nodes(mesh)
    cells = [
        (kind, mesh.cell_regions[own], nodes.of_cells(kind, own)) for kind, own in _kinds(mesh)
    ]
    order = int(len(mesh.curves) > 0)
    with atomic_path(path) as scratch, pygmsh_geometry(), gmsh_refusals("Check the folder."):
        model = import_gmsh().model

        def add_group(dimension: int, name: str) -> int:
            entity = int(model.addDiscreteEntity(dimension))
            model.addPhysicalGroup(dimension, [entity], name=name)
            return entity

        def add_elements(entity: int, kind: _Kind, rows: Integers) -> None:
            if len(rows):
                model.mesh.addElementsByType(entity, kind.types[order], [], rows.ravel() + 1)

        volumes = [add_group(3, name) for name in mesh.regions]
        model.mesh.addNodes(3, volumes[0], np.arange(len(nodes.points)) + 1, np.ravel(nodes.points))
        for (region, volume), (kind, regions, rows) in product(enumerate(volumes), cells):
            add_elements(volume, kind, rows[regions == region])
        for name, facets in mesh.boundaries.items():
            surface = add_group(2, name)
            for kind, corners in _facet_corners(mesh, facets):
                add_elements(surface, kind, nodes.of_facets(kind, corners))
        import_gmsh().write(str(scratch))
    if (miss := _parabolas_miss(mesh)) <= tolerance:
        return replace(mesh, warnings=())
    warning = FemheatWarning(
        f"the file's second-order cells miss the curved faces by up to {miss:.2g} of their size. "
        "For smaller cells, set solve.fixed.size.",
        code="written-mesh",
    )
    return replace(mesh, warnings=(warning,))


def _kinds(mesh: CoarseMesh) -> Iterator[tuple[_Kind, Integers]]:
    is_collapsed = mesh.cell_facets[:, [0, 2]] < 0
    for key, kind in _CELLS.items():
        if (cells := np.flatnonzero((is_collapsed == key).all(axis=1))).size:
            yield kind, cells


def _facet_corners(mesh: CoarseMesh, facets: Integers) -> Iterator[tuple[_Kind, Integers]]:
    """The corners in order round each triangle, and round each quadrilateral."""
    firsts = np.unique(mesh.cell_facets, return_index=True)[1][-len(mesh.facets) :]
    cells, sides = np.divmod(firsts[facets], 6)
    rings = mesh.cells[cells[:, None], side_corners(3)[sides][:, [0, 1, 3, 2]]]
    is_new = rings != np.roll(rings, 1, axis=1)
    is_triangle = ~is_new.all(axis=1)
    yield _TRIANGLE, rings[is_triangle][is_new[is_triangle]].reshape(-1, 3)
    yield _QUADRILATERAL, rings[~is_triangle]


class _Nodes:
    """The vertices and, in a curved mesh, the middle of each edge, quadrilateral and brick."""

    def __init__(self, mesh: CoarseMesh) -> None:
        self._mesh, self.points = mesh, list(mesh.points)
        self._numbers: dict[frozenset[int], int] = {}

    def of_cells(self, kind: _Kind, cells: Integers) -> Integers:
        mesh = self._mesh
        tangents = mesh.map_points(cells, *np.full((3, 1), 0.5))[1:]
        is_mirrored = np.linalg.det(np.transpose(tangents, (2, 0, 1)))[:, None] < 0
        corners: Integers = mesh.cells[cells[:, None], np.array(kind.corners) ^ is_mirrored]
        if not len(mesh.curves):
            return corners
        u, v, w = np.array([_place(kind, digits) for digits in kind.middles.split()]).T[:, None]
        places = mesh.map_points(cells, np.where(is_mirrored, 1 - u, u), v, w)[0]
        for key, point in zip(_keys(kind, corners), places.reshape(3, -1).T, strict=True):
            if self._numbers.setdefault(key, len(self.points)) == len(self.points):
                self.points.append(point)
        return self.of_facets(kind, corners)

    def of_facets(self, kind: _Kind, corners: Integers) -> Integers:
        """Corners, followed by the middle nodes that the cells have made."""
        if not len(self._mesh.curves) or not len(corners):
            return corners
        middles = np.reshape(
            [self._numbers[key] for key in _keys(kind, corners)], (len(corners), -1)
        )
        return np.hstack([corners, middles])


def _keys(kind: _Kind, corners: Integers) -> Iterator[frozenset[int]]:
    middles = [[int(digit) for digit in digits] for digits in kind.middles.split()]
    return (frozenset(row[i] for i in own) for row in corners.tolist() for own in middles)


def _place(kind: _Kind, digits: str) -> tuple[float, ...]:
    """The middle of the smallest part of the brick that has just the corners with these digits."""
    bits = np.arange(8)[:, None] >> np.arange(3) & 1
    places = sorted(product((0.0, 0.5, 1.0), repeat=3), key=lambda place: place.count(0.5))
    return next(
        place
        for place in places
        if set(np.compress((abs(bits - place) < 1).all(axis=1), kind.at_brick))
        == set(map(int, digits))
    )


def _parabolas_miss(mesh: CoarseMesh) -> float:
    """How far the edges are from parabolas, across them and over their length."""
    curved, worst = np.flatnonzero(mesh.curved_rows >= 0), 0.0
    for axis in range(3):
        grid = [np.linspace(0, 1, 5 if other == axis else 2) for other in range(3)]
        x: Floats = mesh.map_points(curved, *tensor_grid(*grid))[0]
        start, early, middle, late, end = np.moveaxis(x, axis + 2, 0)
        squares = np.maximum(
            ((end - start) ** 2).sum(axis=0), 1e-24 * (start**2).sum(axis=0) + 1e-300
        )
        for near, own, far in ((start, early, end), (end, late, start)):
            off = np.cross(own - (3 * near + 6 * middle - far) / 8, middle - near, axis=0)
            worst = max(worst, (2 * np.linalg.norm(off, axis=0) / squares).max(initial=0.0))
    return worst
