"""Cells that share a matrix, against the same cells with one each."""

import numpy as np
import pytest
from helpers import assert_holds, held, solved

import femheat as fh
from femheat.fem.assembly import Operator
from femheat.fem.groups import SINGLY, grouped
from femheat.fem.mesh import unrefined
from femheat.fem.refine import refined
from femheat.fem.space import Space
from femheat.fem.subspace import free_entries
from femheat.geometry import build_mesh
from femheat.linalg.condensation import Solver


def square_with_hanging_nodes(order):
    coarse = build_mesh(fh.Model(geometry=fh.Wall(layers=[fh.Layer(name="a", thickness=1)])), 0.34)
    mesh = unrefined(coarse, np.zeros(len(coarse.facets), dtype=bool))
    return Space(refined(mesh, np.random.default_rng(0).random((len(mesh), 2)) < 0.3), order)


@pytest.mark.parametrize("is_definite", [True, False])
@pytest.mark.parametrize("order", [1, 2, 5])
def test_groups_of_unequal_sizes_multiply_and_solve_like_a_dense_matrix(order, is_definite):
    space, rng, width = square_with_hanging_nodes(order), np.random.default_rng(1), (order + 1) ** 2
    kinds = rng.choice(4, len(space.mesh), p=[0.6, 0.2, 0.1, 0.1])
    roots = rng.normal(size=(4, width, width))
    matrices = roots @ roots.swapaxes(1, 2) + np.eye(width) + (0 if is_definite else 0.1j * roots)
    groups = grouped(kinds[:, None] + 0.0)
    assert groups is not SINGLY
    operator = Operator([space.cells], [matrices[kinds[groups.examples]]], is_definite, groups)
    dense = Operator([space.cells], [matrices[kinds]]).sparse().toarray()
    loads = rng.normal(size=(space.size, 3))

    np.testing.assert_allclose(operator.times(loads), dense @ loads, atol=1e-10)
    by_cell = operator.local_products(loads[:, 0])[0]
    np.testing.assert_allclose(space.cells.scatter(by_cell), dense @ loads[:, 0], atol=1e-10)
    free = free_entries(space.numbering, np.arange(space.skeleton) == 0).subspace(order)
    spread, solver = free.everything.toarray(), Solver(operator, free)
    for transposed, matrix in ((False, dense), (True, dense.T)):
        exact = spread @ np.linalg.solve(spread.T @ matrix @ spread, spread.T @ loads)
        np.testing.assert_allclose(solver.solve(loads, transposed), exact, atol=1e-10)


def test_cells_of_one_size_differ_by_their_material():
    conductivities = {"a": 1, "b": 40, "c": 0.1}
    layers = [fh.Layer(name=name, thickness=0.25) for name in "abcabcab"]
    solution = solved(
        geometry=fh.Wall(layers=layers),
        materials={name: fh.Material(conductivity=k) for name, k in conductivities.items()},
        boundaries=held(inner=100, outer=0),
    )
    resistance = sum(0.25 / conductivities[layer.name] for layer in layers)
    assert_holds(solution.heat_rates.inner, 100 / resistance, within=1e-9)
    assert solution.unknowns < 400
