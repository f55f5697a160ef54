"""Bending tetrahedra onto the curves and surfaces of gmsh's current model.

Each edge on one gets a polynomial, then each triangle a bubble, and both fade into the cells beside
them as hierarchical shape functions do. So neighbours agree, and each cell's map is smooth.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
from numpy.polynomial import chebyshev
from scipy.spatial import KDTree

from femheat.arrays import Floats, Integers
from femheat.geometry.cells.volume_cells import with_offsets
from femheat.geometry.coarse import CoarseMesh
from femheat.geometry.curved_cells import sample_places
from femheat.geometry.meshing.gmsh_model import Frame, entity_tags, parts_of
from femheat.geometry.meshing.session import import_gmsh
from femheat.geometry.solids.body import is_flat, is_straight
from femheat.geometry.solids.tetrahedra.simplices import Simplices
from femheat.geometry.solids.tetrahedra.smoothing import barycentric_gradients, inner_rises

# Rows of rising vertices, and the dimension and tag of the entity that each row lies on.
OnEntities = tuple[Integers, Integers]

_TINY_ANGLE = 1e-8  # an arc's formula divides by its angle
_STARTS, _NEWTON_STEPS = 16, 4  # along each axis of a patch, and from the nearest of those


def curved(
    mesh: CoarseMesh, simplices: Simplices, degree: int, frame: Frame
) -> tuple[CoarseMesh, Floats]:
    """A mesh of tetrahedra with polynomials of a degree, and each cell's miss over its width."""
    edges, triangles = _on_curved_entities(simplices)
    if not len(edges[0]):
        return mesh, np.zeros(len(mesh.cells))
    points, vertices = simplices.points, mesh.cells[:, [0, 4, 6, 7]]
    shapes = _Shapes(simplices, edges, degree)
    shapes.fit_triangles(triangles)
    u, v, w = (along.ravel() for along in np.meshgrid(*[sample_places(degree)] * 3, indexing="ij"))
    weights = np.array([1 - w, w * (1 - v), w * v * (1 - u), w * v * u])
    misses = shapes.misses(vertices)
    cells = np.flatnonzero(misses >= 0)
    offsets = frame.unit * shapes.offsets(vertices[cells], weights).swapaxes(1, 2)
    bent = with_offsets(mesh, cells, offsets.reshape(-1, 3, *[degree + 1] * 3))
    least_heights = 1 / np.linalg.norm(barycentric_gradients(points[vertices]), axis=2).max(axis=1)
    relative = np.maximum(misses, 0) / least_heights
    return replace(bent, shape_error=bent.shape_error + float(relative.max())), relative


def _on_curved_entities(simplices: Simplices) -> tuple[OnEntities, OnEntities]:
    """The edges and the triangles that must be bent."""
    curves = [tag for tag in entity_tags(1) if not is_straight(tag)]
    surfaces = [tag for tag in entity_tags(2) if not is_flat(tag)]
    triangles = simplices.triangles[np.isin(simplices.triangles[:, 3], surfaces)]
    sides = triangles[:, [0, 1, 3, 0, 2, 3, 1, 2, 3]].reshape(-1, 3)
    # An edge on a curve follows that, and not the surfaces beside it.
    edges = np.vstack([np.insert(simplices.lines, 2, 1, axis=1), np.insert(sides, 2, 2, axis=1)])
    edges = edges[np.unique(edges[:, :2], axis=0, return_index=True)[1]]
    is_bent = (edges[:, 2] == 2) | np.isin(edges[:, 3], curves)
    edges = edges[is_bent & (edges[:, 0] != edges[:, 1])]
    triangles = np.insert(triangles, 3, 2, axis=1)
    return (edges[:, :2], edges[:, 2:]), (triangles[:, :3], triangles[:, 3:])


class _Table:
    """Coefficients (rows, terms, 3) and a miss, for each of some rows of rising vertices."""

    def __init__(self, rows: Integers, coefficients: Floats, misses: Floats) -> None:
        self._numbers = {row: number for number, row in enumerate(map(tuple, rows.tolist()))}
        self.coefficients, self.misses = coefficients, np.append(misses, -1.0)

    def find(self, rows: Integers) -> Integers:
        return np.array([self._numbers.get(tuple(row), -1) for row in rows.tolist()], dtype=int)


class _Shapes:
    """The polynomials of the curved edges and triangles."""

    def __init__(self, simplices: Simplices, edges: OnEntities, degree: int) -> None:
        points = simplices.points
        self._points, self._degree = points, degree
        rows, entities = edges
        t = sample_places(degree + 4)[1:-1]
        chords = np.array([1 - t, t]).T @ points[rows]
        middles = points[rows].mean(axis=1, keepdims=True)
        rises = _projected(middles, entities) - middles
        offsets = _projected(_arcs(points[rows], rises, 2 * t - 1), entities) - chords
        inner, their_rises = inner_rises(simplices, rows, rises[:, 0])
        parabolas = (4 * t * (1 - t))[:, None] * their_rises[:, None]
        terms = self._terms(np.array([1 - t, t]))
        self._tables = {
            2: _fitted(np.vstack([rows, inner]), terms, np.vstack([offsets, parabolas]))
        }

    def fit_triangles(self, triangles: OnEntities) -> None:
        rows, entities = triangles
        places = sample_places(self._degree + 2)
        steps = [
            (i, j - i, len(places) - 1 - j) for i, j in combinations(range(1, len(places) - 1), 2)
        ]
        weights = places[np.array(steps).T]
        weights /= weights.sum(axis=0)
        blended = weights.T @ self._points[rows] + self.offsets(rows, weights)
        bubbles = _projected(blended, entities) - blended
        self._tables[3] = _fitted(rows, self._terms(weights), bubbles)

    def offsets(self, simplices: Integers, weights: Floats) -> Floats:
        """As (simplices, points, 3), at barycentric `weights` (vertices, points)."""
        total = np.zeros((len(simplices), weights.shape[1], 3))
        for own, table, rows in self._parts(simplices):
            terms = self._terms(weights[own])
            total[rows >= 0] += terms @ table.coefficients[rows[rows >= 0]]
        return total

    def misses(self, simplices: Integers) -> Floats:
        """The largest miss of each one's curved parts, or -1 if it has none."""
        return np.asarray(
            np.max([table.misses[rows] for _, table, rows in self._parts(simplices)], 0)
        )

    def _parts(self, simplices: Integers) -> Iterator[tuple[list[int], _Table, Integers]]:
        for count, table in self._tables.items():
            for own in map(list, combinations(range(simplices.shape[1]), count)):
                yield own, table, table.find(simplices[:, own])

    def _terms(self, weights: Floats) -> Floats:
        """The functions (points, terms) of an edge or a triangle, given its vertices' weights."""
        bubble, left = weights.prod(axis=0)[:, None], self._degree - len(weights)
        along = chebyshev.chebvander(weights[1] - weights[0], left)
        if len(weights) == 2:
            return np.asarray(bubble * along)
        across = chebyshev.chebvander(weights[2] - weights[:2].mean(axis=0), left)
        i, j = np.nonzero(np.add.outer(np.arange(left + 1), np.arange(left + 1)) <= left)
        return np.asarray(bubble * along[:, i] * across[:, j])


def _fitted(rows: Integers, terms: Floats, offsets: Floats) -> _Table:
    """By least squares. There are more points than terms, so what is left shows the miss."""
    coefficients = np.linalg.pinv(terms) @ offsets
    left = np.linalg.norm(terms @ coefficients - offsets, axis=-1)
    return _Table(
        rows, coefficients, 2 * left.max(axis=1, initial=0)
    )  # twice, for between the points


def _arcs(ends: Floats, rises: Floats, s: Floats) -> Floats:
    """Evenly along circles, for `s` from -1 to 1. Each rises (arcs, 1, 3) above its chord."""
    half = (ends[:, 1:] - ends[:, :1]) / 2
    rises = rises - half * ((rises * half).sum(axis=-1) / (half**2).sum(axis=-1))[..., None]
    angle = 2 * np.arctan(np.linalg.norm(rises, axis=-1) / np.linalg.norm(half, axis=-1))
    angle = angle.clip(_TINY_ANGLE, np.pi / 2)
    along = np.sin(angle * s) / np.sin(angle)
    above = np.sin(angle * (1 + s) / 2) * np.sin(angle * (1 - s) / 2) / np.sin(angle / 2) ** 2
    return np.asarray(ends[:, :1] + half * (1 + along[..., None]) + rises * above[..., None])


def _projected(points: Floats, entities: Integers) -> Floats:
    """The nearest points to some (rows, points, 3), each row's on its own curve or surface."""
    model, found = import_gmsh().model, np.empty_like(points)
    for entity in np.unique(entities, axis=0):
        own = (entities == entity).all(axis=1)
        if model.getType(*entity.tolist()) == "Surface":
            nearest = _on_patch(int(entity[1]), points[own].reshape(-1, 3))
        else:
            nearest = model.getClosestPoint(*entity.tolist(), points[own].ravel())[0]
        found[own] = np.reshape(nearest, (-1, *points.shape[1:]))
    return found


def _on_patch(tag: int, points: Floats) -> Floats:
    """The nearest points on a surface of gmsh's own kernel, whose search gives five digits."""
    model = import_gmsh().model

    def at(places: Floats) -> Floats:
        return np.reshape(model.getValue(2, tag, places.ravel()), (-1, 3))

    along = (np.arange(_STARTS) + 0.5) / _STARTS
    grid = np.stack(np.meshgrid(along, along), axis=-1).reshape(-1, 2)
    if len(parts_of((2, tag))) == 3:  # a triangle takes half of the square
        grid = grid[grid[:, 1] < grid[:, 0]]
    places = grid[KDTree(at(grid)).query(points)[1]]
    for _ in range(_NEWTON_STEPS):
        steps, here = np.where(places < 0.5, 1e-6, -1e-6), at(places)
        tangents = [
            (at(places + steps * axis) - here) / (steps @ axis)[:, None] for axis in np.eye(2)
        ]
        moves = np.linalg.pinv(np.stack(tangents, axis=-1)) @ (points - here)[..., None]
        places = (places + moves[..., 0]).clip(0, 1)
    return at(places)
