"""Spaces on refined meshes, in two and three dimensions."""

import numpy as np
import pytest

from femheat.fem.assembly import local_matrices
from femheat.fem.basis import CellBasis, FacetBasis
from femheat.fem.dofs import CELLS, LocalDofs
from femheat.fem.mesh.locate import locate
from femheat.fem.mesh.mesh import refined
from femheat.fem.quadrature import gauss
from femheat.fem.space import Space
from femheat.linalg.condensation import Solver
from femheat.linalg.operator import Operator
from femheat.linalg.subspace import Subspace
from femheat.physics.body.conduction import conduction


def in_cells(space, u, cells, places):
    return (space.element.jets(places.T)[0] * space.cells.gather(u)[cells]).sum(axis=1)


def values_at(space, u, points):
    return in_cells(space, u, *space.mesh.tree.descend(*locate(space.mesh.coarse, points)))


def random_field(space, seed=0):
    return space.conformed(np.random.default_rng(seed).normal(size=space.size))


def nothing_fixed(space, order):
    return Subspace(
        space, order, np.zeros(space.skeleton, dtype=bool), LocalDofs({CELLS: space.cells})
    )


@pytest.mark.parametrize("order", range(1, 11))
def test_patch_a_harmonic_polynomial_of_the_order_is_reproduced(scrambled, order):
    mesh = scrambled(order - 1, rounds=4)
    order = order if mesh.dim() == 2 else order % 3 + 1
    space, dim = Space(mesh, order), mesh.dim()
    assert space.constraints.couples

    def harmonic(x):  # the direction's square is 0
        direction = [1, 1j] if dim == 2 else [0.6, 1j, 0.8]
        return ((np.tensordot(direction, x, 1) - 0.7) ** order).real

    is_fixed = np.zeros(space.size, dtype=bool)
    is_fixed[space.traces(mesh.facets_on(mesh.coarse.on_outline)).index] = True
    u = space.conformed(space.interpolated(harmonic) * is_fixed)
    basis = CellBasis(mesh, order, [gauss(order + 8 - 2 * dim)] * dim)
    unit = np.broadcast_to(np.eye(dim)[..., None, None], (dim, dim, len(mesh), 1))
    matrices = local_matrices(conduction, basis, conductivity=unit)
    operator = Operator(
        LocalDofs({CELLS: space.cells}), {CELLS: matrices}, is_definite=order % 2 == 0
    )
    solver = Solver(operator, Subspace(space, order, is_fixed[: space.skeleton], operator.dofs))
    u += solver.solve(-operator.times(u))
    points = 2 * np.random.default_rng(0).random((200, dim))
    np.testing.assert_allclose(values_at(space, u, points), harmonic(points.T), atol=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_any_conformed_vector_is_continuous(scrambled, seed):
    space = Space(scrambled(seed, rounds=5), 3)
    mesh, u, rng = space.mesh, random_field(space), np.random.default_rng(seed)
    cells, sides = np.nonzero(~mesh.is_collapsed)
    places = rng.uniform(0.1, 0.9, (len(cells), space.dim))
    across = np.arange(len(cells)), mesh.cube.normal_axis[sides]
    places[across] = mesh.cube.level[sides]
    own = in_cells(space, u, cells, places)
    places[across] += 1e-8 * (2 * places[across] - 1)
    beyond = mesh.map_points(cells, *places.T)[0].T
    np.testing.assert_allclose(values_at(space, u, beyond), own, atol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_two_sides_of_a_cut_match_and_are_independent(scrambled, seed):
    space = Space(scrambled(seed, cut=True), 3)
    mesh = space.mesh
    near = mesh.facets_on(mesh.cuts.facets)
    near = near[mesh.regions[near.cells] == 0]
    far, basis = space.traces(mesh.opposite(near), near), FacetBasis(mesh, 3, near, gauss(3))
    assert not np.intersect1d(far.index, space.traces(near).index).size

    def cubic(x):
        return (1 + np.tensordot([1, -2, 0.5][: len(x)], x, 1)) ** 3

    seen = basis.values(far.gather(space.interpolated(cubic)))
    np.testing.assert_allclose(seen, cubic(basis.x), atol=1e-11)


def test_cells_a_hundred_halvings_deep_still_fit_together(scrambled):
    mesh = scrambled(0, rounds=1)
    vertex = mesh.p.sum(axis=0).argmax()
    for _ in range(100 if mesh.dim() == 2 else 3):
        mesh = refined(mesh, np.outer((mesh.corners == vertex).any(axis=1), [True] * mesh.dim()))
    space = Space(mesh, 2)
    np.testing.assert_array_equal(space.conformed(space.uniform(1.0)), space.uniform(1.0))
    volume = CellBasis(mesh, 1, [gauss(2)] * space.dim).dx.sum()
    assert volume == pytest.approx(2**space.dim, rel=1e-13)


def test_a_field_is_carried_onto_a_finer_mesh_unchanged(scrambled):
    old, rng = Space(scrambled(1, rounds=2), 3), np.random.default_rng(1)
    new = Space(refined(old.mesh, rng.random((len(old.mesh), old.dim)) < 0.5), 3)
    u, points = random_field(old), 2 * rng.random((100, old.dim))
    carried = values_at(new, new.transferred(u, old), points)
    np.testing.assert_allclose(carried, values_at(old, u, points), atol=1e-10)


def test_the_transposed_solve_is_the_adjoint_of_the_plain_one(scrambled):
    space, rng = Space(scrambled(2, rounds=2), 3), np.random.default_rng(0)
    count = space.element.count
    matrices = 4 * np.eye(count) + 0.1 * rng.normal(size=(len(space.mesh), count, count))
    solver = Solver(
        Operator(LocalDofs({CELLS: space.cells}), {CELLS: matrices}), nothing_fixed(space, 3)
    )
    a, b = rng.normal(size=(2, space.size))
    assert a @ solver.solve(b) == pytest.approx(solver.solve(a, transposed=True) @ b, rel=1e-10)


def test_a_lower_order_from_a_higher_ones_factors_agrees_with_a_dense_solve(scrambled):
    space, rng = Space(scrambled(2, rounds=2), 4), np.random.default_rng(0)
    count = space.element.count
    roots = rng.normal(size=(len(space.mesh), count, count))
    operator = Operator(
        LocalDofs({CELLS: space.cells}), {CELLS: roots @ roots.swapaxes(1, 2) + np.eye(count)}, True
    )
    lower = nothing_fixed(space, 3)
    solver = Solver(operator, lower, finer=Solver(operator, nothing_fixed(space, 4)))
    spread, load = lower.everything.toarray(), rng.normal(size=space.size)
    dense = spread @ np.linalg.solve(spread.T @ operator.times(spread), spread.T @ load)
    np.testing.assert_allclose(solver.solve(load), dense, atol=1e-12)
