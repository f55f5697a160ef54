"""Refined meshes of triangles and quadrilaterals that are numbered every which way."""

import numpy as np
import pytest
from helpers import held

import femheat as fh
from femheat.fem import element, forms, subspace
from femheat.fem.assembly import Operator
from femheat.fem.basis import CellBasis
from femheat.fem.locate import locate
from femheat.fem.mesh import unrefined
from femheat.fem.refine import refined
from femheat.fem.space import Space
from femheat.fem.subspace import free_entries
from femheat.geometry import build_mesh
from femheat.geometry.coarse import coarse_mesh
from femheat.linalg.condensation import Solver
from femheat.solution import answer_of
from femheat.solver.functionals.extremes import hulls

POINTS = np.array([[0, 0], [1, 0], [2, 0], [0, 1], [1.2, 0.9], [2, 1], [0, 2], [1, 2], [2, 2]])
CELLS = np.array([[0, 1, 3, 4], [5, 4, 2, 1], [6, 3, 7, 4], [4, 4, 5, 8], [7, 7, 4, 8]])


def scrambled(seed, rounds=4):
    coarse = coarse_mesh(POINTS, CELLS, ["all"], np.zeros(5, dtype=int), {}, axisymmetric=False)
    mesh, rng = (
        unrefined(coarse, np.zeros(len(coarse.facets), dtype=bool)),
        np.random.default_rng(seed),
    )
    for _ in range(rounds):
        mesh = refined(mesh, rng.random((len(mesh), 2)) < 0.25)
    return mesh


def values_at(space, u, points):
    cells, places = space.mesh.joins.descend(*locate(space.mesh.coarse, points))
    shapes = element.cell_shapes(places[:, 0], places[:, 1], space.order)[0]
    return (shapes * space.cells.gather(u)[cells]).sum(axis=1)


def interpolated(space, function):
    nodes = element.interpolation(space.order)[0]
    x = space.mesh.map_points(
        np.arange(len(space.mesh)), nodes[None, :, None], nodes[None, None, :]
    )[0]
    return space.from_nodes(function(*x))


@pytest.mark.parametrize("is_definite", [False, True])
@pytest.mark.parametrize("order", range(1, 11))
def test_patch_a_harmonic_polynomial_of_the_order_is_reproduced(order, is_definite):
    def harmonic(x, y):
        return ((x + 1j * y - 0.7) ** order).real

    space = Space(scrambled(order), order)
    assert space.numbering.has_hanging
    mesh, rule = space.mesh, element.gauss(order + 6)
    outline = mesh.facets(np.bincount(mesh.coarse.cell_facets[mesh.coarse.cell_facets >= 0]) == 1)
    fixed = np.zeros(space.skeleton, dtype=bool)
    fixed[space.traces(outline).index] = True
    u = interpolated(space, harmonic)
    u[: space.skeleton] *= fixed
    u[space.skeleton :] = 0
    u = space.conformed(u)
    unit = np.broadcast_to(np.eye(2)[..., None, None], (2, 2, len(mesh), 1))
    stiffness = forms.conduction.cellwise(CellBasis(mesh, order, rule, rule), conductivity=unit)
    operator = Operator([space.cells], [stiffness], is_definite)
    u += Solver(operator, free_entries(space.numbering, fixed).subspace(order)).solve(
        -operator.times(u)
    )
    points = 2 * np.random.default_rng(0).random((200, 2))
    np.testing.assert_allclose(values_at(space, u, points), harmonic(*points.T), atol=1e-10)


@pytest.mark.parametrize("seed", range(3))
def test_any_conformed_vector_is_continuous(seed):
    space = Space(scrambled(seed, 5), 4)
    mesh = space.mesh
    u = space.conformed(np.random.default_rng(seed).normal(size=space.size))
    cells = np.tile(np.arange(len(mesh)), 3)
    xi, eta = np.repeat([[0, 1, 0.3], [0.4, 0.7, 1]], len(mesh), axis=1)
    own = (element.cell_shapes(xi, eta, 4)[0] * space.cells.gather(u)[cells]).sum(axis=1)
    beyond = mesh.map_points(cells, xi + 1e-8 * (2 * xi - 1), eta + 1e-8 * (2 * eta - 1))[0].T
    np.testing.assert_allclose(values_at(space, u, beyond), own, atol=1e-4)


def test_a_field_is_carried_onto_a_finer_mesh_unchanged():
    old = Space(scrambled(1, 2), 3)
    u = old.conformed(np.random.default_rng(0).normal(size=old.size))
    new = Space(refined(old.mesh, np.random.default_rng(1).random((len(old.mesh), 2)) < 0.5), 3)
    points = 2 * np.random.default_rng(2).random((100, 2))
    np.testing.assert_allclose(
        values_at(new, new.transferred(u, old), points), values_at(old, u, points), atol=1e-11
    )


def test_the_transposed_solve_is_the_adjoint_of_the_plain_one():
    space, rng = Space(scrambled(2), 3), np.random.default_rng(0)
    matrices = 4 * np.eye(16) + 0.2 * rng.normal(size=(len(space.mesh), 16, 16))
    free = free_entries(space.numbering, np.zeros(space.skeleton, dtype=bool)).subspace(3)
    solver = Solver(Operator([space.cells], [matrices]), free)
    a, b = rng.normal(size=(2, space.size))
    assert a @ solver.solve(b) == pytest.approx(solver.solve(a, transposed=True) @ b, rel=1e-10)


@pytest.mark.parametrize(("rounds", "widest"), [(0, 9), (2, 9), (2, 0)])
def test_a_lower_order_from_a_higher_ones_factors_agrees_with_a_dense_solve(
    monkeypatch, rounds, widest
):
    monkeypatch.setattr(subspace, "_WIDEST", widest)
    space, rng = Space(scrambled(2, rounds), 5), np.random.default_rng(0)
    roots = rng.normal(size=(len(space.mesh), 36, 36))
    operator = Operator([space.cells], [roots @ roots.swapaxes(1, 2) + np.eye(36)], True)
    free = subspace.FreeEntries(space.numbering, np.arange(space.skeleton) == 0, ())
    assert bool(free.subspace(3).banded) == bool(widest)
    solver = Solver(operator, free.subspace(3), finer=Solver(operator, free.subspace(5)))
    spread, load = free.subspace(3).everything.toarray(), rng.normal(size=space.size)
    dense = spread @ np.linalg.solve(spread.T @ operator.times(spread), spread.T @ load)
    np.testing.assert_allclose(solver.solve(load), dense, atol=1e-12)


@pytest.mark.parametrize("order", range(1, 11))
def test_no_value_in_a_cell_lies_outside_its_hull(order):
    local = np.random.default_rng(order).normal(size=(50, (order + 1) ** 2))
    dense, bounds = element.evenly(41), local @ hulls(order)
    values = local @ element.tables(order, dense, dense).jets[0]
    assert (values.max(axis=1) <= bounds.max(axis=1) + 1e-12).all()
    assert (values.min(axis=1) >= bounds.min(axis=1) - 1e-12).all()
    np.testing.assert_allclose(bounds[:, [0, -1]], local[:, [0, 3]], atol=1e-15)


def test_many_points_in_many_cells_are_found_and_strays_are_not():
    n = 60
    lines = np.linspace(0, 1, n + 1) ** 3
    points = np.stack(np.meshgrid(lines, 1000 * lines, indexing="ij"), axis=-1).reshape(-1, 2)
    first = (np.arange(n)[:, None] * (n + 1) + np.arange(n)).reshape(-1, 1)
    cells = first + np.array([0, n + 1, 1, n + 2])
    coarse = coarse_mesh(points, cells, ["all"], np.zeros(n * n, dtype=int), {}, axisymmetric=False)
    wanted = np.random.default_rng(0).uniform(-0.1, 1.1, (5000, 2)) * [1, 1000]
    found, places = locate(coarse, wanted)
    inside = ((wanted >= 0) & (wanted <= [1, 1000])).all(axis=1)
    np.testing.assert_array_equal(found >= 0, inside)
    np.testing.assert_allclose(
        coarse.map_points(found[inside], *places[inside].T)[0].T, wanted[inside], atol=1e-9
    )


def test_points_in_a_very_thin_shell_are_found():
    layers = [fh.Layer(name=f"layer{i}", thickness=t) for i, t in enumerate((0.5, 1e-4, 1e-6, 0.2))]
    coarse = build_mesh(fh.Model(geometry=fh.Sphere(inner_radius=0, layers=layers)))
    rng = np.random.default_rng(0)
    latitude, which = rng.uniform(-np.pi / 2, np.pi / 2, 4000), rng.integers(4, size=4000)
    faces = np.cumsum([0, *(layer.thickness for layer in layers)])
    radius = faces[which] + rng.uniform(0.01, 0.99, 4000) * np.diff(faces)[which]
    found, _ = locate(coarse, (radius * [np.cos(latitude), np.sin(latitude)]).T)
    assert (found >= 0).all()
    np.testing.assert_array_equal(coarse.cell_regions[found], which)


@pytest.mark.parametrize("count", [40, 20_000])
def test_a_point_a_hair_from_a_curved_interface_is_found_on_its_own_side(count):
    layers = [fh.Layer(name=name, thickness=0.1) for name in ("first", "second")]
    coarse = build_mesh(fh.Model(geometry=fh.Sphere(inner_radius=0.3, layers=layers)))
    rng = np.random.default_rng(0)
    latitude, which = rng.uniform(-np.pi / 2, np.pi / 2, count), rng.integers(2, size=count)
    radius = 0.4 + (2 * which - 1) * 10 ** rng.uniform(-11, -3, count)
    wanted = (radius * [np.cos(latitude), np.sin(latitude)]).T
    found, places = locate(coarse, wanted)
    np.testing.assert_array_equal(coarse.cell_regions[found], which)
    np.testing.assert_allclose(coarse.map_points(found, *places.T)[0].T, wanted, rtol=0, atol=1e-12)


def test_long_chains_of_hanging_entries_do_not_widen_every_cell():
    layers = [fh.Layer(name="core", thickness=0.00724), fh.Layer(name="shell", thickness=0.0429)]
    rod = fh.Model(
        geometry=fh.Pipe(inner_radius=0, layers=layers, length=0.447),
        materials={"core": {"conductivity": [115, 4.7]}, "shell": {"conductivity": 0.76}},
        boundaries=[*held(outer=100, top=100), fh.Convection(on="bottom", h=289, ambient=131)],
    )
    system = answer_of(fh.solve(rod, 1e-4)).system
    assert system.space.numbering.has_hanging
    assert system.subspace(system.space.order).parts[0].index.shape[1] == 4 * system.space.order
