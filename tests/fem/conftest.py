"""Meshes whose cells are numbered every which way, and refined at random."""

from itertools import permutations

import numpy as np
import pytest

from femheat.fem.mesh.mesh import refined, unrefined
from femheat.geometry.coarse import coarse_mesh


def mixed():
    """Quadrilaterals and triangles that fill a square of side 2."""
    points = [[0, 0], [1, 0], [2, 0], [0, 1], [1.2, 0.9], [2, 1], [0, 2], [1, 2], [2, 2]]
    return points, [[0, 1, 3, 4], [5, 4, 2, 1], [6, 3, 7, 4], [4, 4, 5, 8], [7, 7, 4, 8]]


def bricks():
    """Four bricks that fill a cube of side 2, each turned its own way."""
    points = np.stack(np.meshgrid([0, 0.9, 2], [0, 1.2, 2], [0, 2], indexing="ij"), axis=-1)
    numbers, rng, cells = np.arange(18).reshape(3, 3, 2), np.random.default_rng(0), []
    for i, j in np.ndindex(2, 2):
        turned = numbers[i : i + 2, j : j + 2].transpose(rng.permutation(3))
        cells.append(np.flip(turned, np.flatnonzero(rng.random(3) < 0.5)).ravel())
    return points.reshape(-1, 3), cells


def tetrahedra():
    """Six that fill a cube of side 2, as collapsed bricks."""
    numbers = np.random.default_rng(0).permutation(8)
    points = 2 * np.array(list(np.ndindex(2, 2, 2)))[numbers.argsort()]
    paths = (np.sort(numbers[np.cumsum([0, *steps])]) for steps in permutations([1, 2, 4]))
    return points, [path[[0, 0, 0, 0, 1, 1, 2, 3]] for path in paths]


@pytest.fixture(params=[mixed, bricks, tetrahedra])
def scrambled(request):
    """Gives a mesh for a seed. With `cut`, the first cell is cut off from the others."""
    points, cells = map(np.array, request.param())

    def mesh(seed, cut=False, rounds=None):
        regions = (np.arange(len(cells)) > 0).astype(int)
        coarse = coarse_mesh(points, cells, ["a", "b"], regions, {}, axisymmetric=False)
        of_first = np.isin(np.arange(len(coarse.facets)), coarse.cell_facets[0])
        found = unrefined(coarse, of_first & ~coarse.on_outline & cut)
        rng = np.random.default_rng(seed)
        for _ in range(rounds or 6 - coarse.dim):
            found = refined(found, rng.random((len(found), coarse.dim)) < 1 / coarse.dim**2)
        return found

    return mesh
