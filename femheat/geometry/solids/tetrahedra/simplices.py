"""gmsh's tetrahedra with the triangles and lines on the model's surfaces and curves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.geometry.cells.volume_cells import volume_mesh
from femheat.geometry.coarse import CoarseMesh
from femheat.geometry.meshing.gmsh_model import entity_tags, read_elements, read_nodes
from femheat.geometry.solids.body import Body

# A corner whose edges leave it with less than this of the straight cell's volume is flat.
_FLAT_CORNER = 0.01
_STEP = 1e-4  # along an edge, for its tangent


@dataclass(frozen=True)
class Simplices:
    """Each row holds rising vertices, and then the tag of the entity that they lie in."""

    points: Floats  # in the model's coordinates
    lines: Integers
    triangles: Integers
    tetrahedra: Integers

    @classmethod
    def read(cls) -> "Simplices":
        """From gmsh's current model."""
        nodes, rows = read_nodes()
        found = []
        for dimension in (1, 2, 3):
            blocks = [
                np.column_stack([np.sort(rows(elements), axis=1), np.full(len(elements), tag)])
                for tag in entity_tags(dimension)
                for _, _, elements in read_elements(dimension, tag)
            ]
            found.append(np.vstack([np.zeros((0, dimension + 2), dtype=int), *blocks]))
        used = np.unique(found[-1][:, :-1])
        found = [block[np.isin(block[:, :-1], used).all(axis=1)] for block in found]
        for block in found:
            block[:, :-1] = np.searchsorted(used, block[:, :-1])
        return cls(nodes[used], *found)

    def straight_mesh(self, body: Body, named: Mapping[str, Sequence[int]]) -> CoarseMesh:
        """With the same vertices and cells, and with the `named` surfaces as its boundaries."""
        labels = np.array([body.labels[tag] for tag in self.tetrahedra[:, 4].tolist()])
        boundaries = {
            name: self.triangles[np.isin(self.triangles[:, 3], tags), :3]
            for name, tags in named.items()
        }
        points, blocks = body.frame.metres(self.points), [self.tetrahedra[:, :4]]
        place = body.bare.place
        return volume_mesh(
            points, blocks, body.regions, labels, boundaries, order="gmsh", place=place
        )

    def without_flat_corners(self, bent: CoarseMesh, cells: Integers, body: Body) -> "Simplices":
        """Split those of some cells that have a flat corner once they are `bent`.

        That is so where two faces lie on one smooth surface, or two edges on one smooth curve, and
        smaller cells would be no cure. The edge that faces the widest angle there is halved.
        """
        middles: dict[tuple[int, int], Floats] = {}
        on_curves = set(map(tuple, self.lines[:, :2].tolist()))
        corners = np.eye(4)
        for cell in cells:
            vertices = self.tetrahedra[cell, :4]
            for corner in range(4):
                others = np.delete(np.arange(4), corner)
                near = corners[corner] + _STEP * (corners[others] - corners[corner])
                tangents = _at(bent, cell, near) - bent.points[vertices[corner]]
                chords = bent.points[vertices[others]] - bent.points[vertices[corner]]
                if abs(np.linalg.det(tangents / _STEP)) < _FLAT_CORNER * abs(np.linalg.det(chords)):
                    tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
                    widest = min(combinations(range(3), 2), key=lambda p: np.dot(*tangents[[*p]]))
                    ends = others[[*widest]]
                    if (edge := tuple(vertices[ends].tolist())) not in on_curves:
                        middles[edge] = _at(bent, cell, corners[ends].mean(axis=0)[None])[0]
                    break
        triangles, tetrahedra = self.triangles, self.tetrahedra
        for number, edge in enumerate(middles, start=len(self.points)):
            triangles, tetrahedra = (
                _halved(rows, edge, number) for rows in (triangles, tetrahedra)
            )
        added = body.frame.inward(np.reshape([*middles.values()], (-1, 3)))
        points = np.vstack([self.points, added])
        return replace(self, points=points, triangles=triangles, tetrahedra=tetrahedra)


def _at(mesh: CoarseMesh, cell: int, weights: Floats) -> Floats:
    """The points of a tetrahedron with some barycentric weights (points, 4)."""
    of_last = np.cumsum(weights[:, ::-1], axis=1).T.clip(np.finfo(float).tiny)
    places = of_last[:3] / of_last[1:]
    return mesh.map_points(np.array([cell]), *places[:, None])[0][:, 0].T


def _halved(rows: Integers, edge: tuple[int, int], middle: int) -> Integers:
    """Simplices, with two for each that has an edge."""
    has_edge = np.isin(rows[:, :-1], edge).sum(axis=1) == 2
    vertices, tags = rows[has_edge, :-1], rows[has_edge, -1:]
    halves = [
        np.hstack([np.sort(np.where(vertices == end, middle, vertices)), tags]) for end in edge
    ]
    return np.vstack([rows[~has_edge], *halves])
