"""Volumes, solved to a tolerance."""

import numpy as np
import pytest
from helpers import assert_holds, held, solved

import femheat as fh
from femheat import analytic
from femheat.adaptivity import memory
from femheat.adaptivity.singularities.corners import find_corners
from femheat.geometry import build_mesh
from femheat.linalg import factorisation
from femheat.physics.problem import Problem
from femheat.solution import solve_quietly

ENDS = {"hot": {"box": [0, 0, 0, 0, 1, 1]}, "cold": {"box": [2, 0, 0, 2, 1, 1]}}
BAR = fh.Solid(regions=[{"name": "a", "box": [0, 0, 0, 2, 1, 1]}], faces=ENDS)


def exponents(regions, conductivities, vertices, faces=None, boundaries=()):
    """Of the edges or the vertices of some boxes."""
    model = fh.Model(
        geometry=fh.Solid(regions=[{"name": n, "box": b} for n, b in regions], faces=faces or {}),
        materials={name: {"conductivity": k} for name, k in conductivities.items()},
        boundaries=boundaries,
    )
    corners = find_corners(Problem(model, build_mesh(model)), [0.0])
    return sorted(corner.exponent for corner in corners if len(corner.vertices) == vertices)


def test_the_exponents_of_edges():
    step = [("a", [0, 0, 0, 2, 2, 1]), ("void", [1, 1, 0, 2, 2, 1])]
    assert exponents(step, {"a": [1, 9, 4]}, 2) == pytest.approx([2 / 3])
    half = {"hot": {"box": [0, 0, 0, 1, 1, 0]}}
    assert exponents([("a", [0, 0, 0, 2, 1, 1])], {"a": 1}, 2, half, held(hot=1))[
        0
    ] == pytest.approx(0.5)


def test_good_conductors_that_touch_at_a_vertex_alone_are_very_singular():
    cubes = [("a", [0, 0, 0, 2, 2, 2]), ("b", [0, 0, 0, 1, 1, 1]), ("b", [1, 1, 1, 2, 2, 2])]
    assert exponents(cubes, {"a": 1, "b": 100}, 1)[0] < 0.05
    assert exponents(cubes[:2], {"a": 1, "b": 100}, 1)[0] > 0.3


def test_a_strip_on_a_block_has_the_spreading_resistance_of_its_conformal_map():
    faces = {"hot": {"box": [0, 0, 0, 0.5, 0, 3]}, "cold": {"box": [0, 6, 0, 1, 6, 3]}}
    solution = solved(
        1e-3,
        geometry=fh.Solid(regions=[{"name": "a", "box": [0, 0, 0, 1, 6, 3]}], faces=faces),
        materials={"a": {"conductivity": 1}},
        boundaries=held(hot=1, cold=0),
    )
    assert_holds(solution.heat_rates.hot, 3 / (6 - 2 / np.pi * np.log(np.sin(np.pi / 4))))


def test_two_fixed_temperatures_that_meet_along_an_edge_give_unbounded_heat():
    faces = {"hot": {"box": [0, 0, 0, 0, 1, 1]}, "cold": {"box": [0, 0, 0, 1, 0, 1]}}
    solution = solved(
        1e-2,
        geometry=fh.Solid(regions=[{"name": "a", "box": [0, 0, 0, 1, 1, 1]}], faces=faces),
        materials={"a": {"conductivity": 1}},
        boundaries=held(hot=1, cold=0),
        probes={"p": [0.3, 0.3, 0.7]},
    )
    assert solution.heat_rates.hot.value is None
    assert_holds(solution.probes.p, 0.5)
    assert_holds(solution.temperature.max, 1)


@pytest.fixture
def by_cholesky(monkeypatch):
    """Sends small matrices the way of large ones, and forbids falling back."""
    monkeypatch.setitem(factorisation._CHOLESKY_FROM, 3, (0, 0))
    monkeypatch.delattr(factorisation, "_lu")


def test_a_conductivity_that_varies_with_temperature(by_cholesky):
    materials = {"a": {"conductivity": {"formula": "1 + T/50"}}}
    boundaries, probes = held(hot=100, cold=0), {"p": [1, 0.2, 0.9]}
    solution = solved(1e-3, geometry=BAR, materials=materials, boundaries=boundaries, probes=probes)
    assert_holds(solution.heat_rates.hot, 100)
    assert_holds(solution.probes.p, 50 * (np.sqrt(5) - 1))


def test_time_steps(by_cholesky):
    unit = {"conductivity": 1, "density": 1, "specific_heat": 1}
    model = fh.Model(
        geometry=BAR,
        materials={"a": unit},
        boundaries=[fh.Convection(on="cold", h=2, ambient=0)],
        transient={"initial": 1, "times": [1]},
        solve={"fixed": {"order": 4, "refinements": 1, "steps": 8}},
    )
    series = analytic.TransientSeries(
        "slab", size=2, initial=1, surface=analytic.Film(2, 0), **unit
    )
    exact = series.temperature(0, 1).value
    assert solve_quietly(model).temperature.max.value == pytest.approx([exact], abs=1e-4)


def test_refinement_stops_before_memory_runs_out(monkeypatch):
    faces = ENDS | {"hot": {"box": [0, 0, 0, 0, 0.5, 0.5]}}
    model = fh.Model(
        geometry=fh.Solid(regions=BAR.regions, faces=faces),
        materials={"a": {"conductivity": 1}},
        boundaries=held(hot=1, cold=0),
    )
    monkeypatch.setattr(memory, "_SMALL", 0)
    monkeypatch.setattr(memory, "_available", lambda: 1e8)
    solution = solve_quietly(model)
    assert not solution.converged
    assert "GB of memory" in solution.warnings[0]
    monkeypatch.setattr(memory, "_available", lambda: 1e3)
    with pytest.raises(fh.InputError, match="GB of memory"):
        solve_quietly(model)
