"""The search for extremes, against dense samples and against peaks that are known."""

import numpy as np
import pytest

from femheat.fem.element import interpolation, tables
from femheat.fem.mesh.mesh import unrefined
from femheat.fem.polynomials import hulls
from femheat.fem.quadrature import evenly
from femheat.fem.space import Space
from femheat.geometry.coarse import coarse_mesh
from femheat.solver.functionals.extremes import SIGNS, Searches, extremes_of_blends


def one_cell(dim, order):
    """The searches in a unit square or cube, and on its outline."""
    corners = np.indices([2] * dim).reshape(dim, -1)[::-1].T.astype(float)
    cells, regions = np.arange(2**dim)[None], np.zeros(1, dtype=int)
    mesh = unrefined(coarse_mesh(corners, cells, ["all"], regions, {}, axisymmetric=False))
    outline = mesh.facets_on(mesh.coarse.on_outline)
    return Searches(Space(mesh, order), [outline], [], np.ones(1, dtype=bool))


def interpolated(space, function):
    nodes, fit = interpolation(space.order)
    values = function(*np.meshgrid(*[nodes] * space.dim, indexing="ij"))
    return space.cells.scatter(space.element.from_grid(fit, values[None]))


@pytest.mark.parametrize(("dim", "order"), [*((2, p) for p in range(1, 11)), (3, 2), (3, 4)])
def test_no_sample_passes_an_extreme(dim, order):
    searches, rng = one_cell(dim, order), np.random.default_rng(order)
    space, dense = searches.space, tables(order, *[evenly(101 if dim == 2 else 25)] * dim)
    fields, weights = rng.normal(size=(space.size, 4)), rng.normal(size=(12, 4))
    local = weights @ space.cells.gather(fields)[0].T
    values = local @ dense.jets[0]
    assert (values.max(axis=1) <= (local @ hulls(space.element)).max(axis=1) + 1e-12).all()
    outline = values[:, (dense.points % 1 == 0).any(axis=0)]
    sampled = np.array([pick(v, axis=1) for v in (values, outline) for pick in (np.min, np.max)]).T

    signs, slack = np.tile(SIGNS, 2), 10.0 ** rng.uniform(-8, -1, len(weights))
    blended, room = extremes_of_blends(searches, fields, weights, slack)
    assert (room <= slack[:, None]).all()
    for row, u in enumerate(weights @ fields.T):
        found = searches.locate(u)
        there = space.element.jets(found.places.T)[0]
        np.testing.assert_allclose(found.shapes, there, atol=1e-13)
        np.testing.assert_allclose(there @ local[row], found.values, atol=1e-12)
        assert (found.places[2:] % 1 == 0).any(axis=1).all()
        assert (signs * (found.values - sampled[row]) >= -1e-12).all()
        short = signs * (found.values - blended[row])
        assert (short >= -1e-12).all()
        assert (short <= room[row] + 1e-12).all()


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("along", [1, 1e-2, 1e-4, 1e-6])
def test_the_top_of_a_slanted_ridge(dim, along):
    searches, top = one_cell(dim, 4), np.array([0.37, 0.58, 0.71])[:dim]

    def ridge(*x):
        a, b, *c = (own - centre for own, centre in zip(x, top, strict=True))
        return 1 - (a - 0.7 * b) ** 2 - along * (0.7 * a + b) ** 2 - sum(c) ** 2

    found = searches.locate(interpolated(searches.space, ridge))
    assert found.values[1] == pytest.approx(1, abs=1e-12)
    np.testing.assert_allclose(found.places[1], top, atol=1e-6 / np.sqrt(along))
