"""The iterative solver, on meshes small enough to check against elimination."""

import pytest
from helpers import held, slab

import femheat as fh
from femheat.linalg import condensation as linear
from femheat.linalg import multigrid, operator

TILES = {"formula": "where(abs(x - 0.5) + abs(y - 0.5) < 0.25, 1e4, 1)"}


def plate(conductivity, order):
    return fh.Model(
        geometry=slab(1),
        materials={"slab": fh.Material(conductivity=conductivity)},
        boundaries=[*held(inner=1), fh.Convection(on=["top", "outer"], h=5, ambient=0)],
        solve={"fixed": {"order": order, "size": order / 96}},
    )


@pytest.fixture
def iterating(monkeypatch):
    """Sends small systems the way of large ones, and collects their solvers."""
    made, start = [], multigrid.Multigrid.__init__

    def switch_on():
        monkeypatch.setattr(linear, "ITERATIVE_FROM", 0)
        monkeypatch.setattr(operator, "_ENTRIES_IN_ONE_GO", 1000)
        monkeypatch.setattr(
            multigrid.Multigrid, "__init__", lambda *a: (made.append(a[0]), start(*a))[1]
        )
        return made

    return switch_on


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("conductivity", [1, [1000, 1], [1, 1000], TILES])
def test_it_agrees_with_elimination_without_falling_back(iterating, conductivity, order):
    direct = fh.solve(plate(conductivity, order))
    made = iterating()
    iterated = fh.solve(plate(conductivity, order))
    assert made[0]._factors is None
    assert iterated.heat_rates.inner.value == pytest.approx(direct.heat_rates.inner.value, rel=1e-8)
    assert iterated.imbalance < 1e-8


@pytest.mark.parametrize(("order", "iterations"), [(1, 16), (2, 28)])
@pytest.mark.parametrize("conductivity", [[1000, 1], [1, 1000]])
def test_strong_anisotropy_needs_few_iterations(
    iterating, monkeypatch, conductivity, order, iterations
):
    made = iterating()
    monkeypatch.setattr(multigrid, "_MOST_ITERATIONS", iterations)
    fh.solve(plate(conductivity, order).with_values({"solve.fixed.size": 1 / 120}))
    assert made[0]._factors is None


def test_it_falls_back_on_elimination(iterating, monkeypatch):
    direct = fh.solve(plate(1, 2))
    made = iterating()
    monkeypatch.setattr(multigrid, "_MOST_ITERATIONS", 2)
    assert fh.solve(plate(1, 2)).heat_rates.inner.value == pytest.approx(
        direct.heat_rates.inner.value, rel=1e-12
    )
    assert made[0]._factors is not None
