from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

from femheat.analytic import StirredFluid, TankWall, jacketed_tank
from femheat.errors import InputError

TANK = StirredFluid(
    volume=0.94, density=1000, specific_heat=4180, h=1200, initial=20, flow=2e-4, inlet=15
)
JACKET = StirredFluid(
    volume=0.15, density=970, specific_heat=4200, h=2500, initial=20, flow=1.5e-3, inlet=90
)
STEEL = {"conductivity": 16, "density": 8000, "specific_heat": 500}
WALL = TankWall(inner_radius=0.5, height=1.2, thickness=0.012, **STEEL, initial=20)
TIMES = [10, 60, 600, 3600]
SIDE, BOTTOM = 1.2 * np.pi, 0.25 * np.pi
AREA = SIDE + BOTTOM
INNER, OUTER, METAL, STORE = 1200 * AREA, 2500 * AREA, 16 * AREA / 0.012, 48e3 * AREA


def series(*conductances):
    return 1 / sum(1 / each for each in conductances)


def chain(stores, links):
    """Tank, wall nodes and jacket in a row, by the matrix exponential."""
    size = len(stores) + 2
    difference = np.diff(np.eye(size), axis=0)
    system = np.zeros((size + 1, size + 1))
    system[:size, :size] = -difference.T @ np.diag(links) @ difference
    system[0, [0, size]] += -836, 836 * 15 + 3000
    system[size - 1, [size - 1, size]] += -6111, 6111 * 90
    system[:size] /= np.array([0.94 * 4.18e6, *stores, 0.15 * 970 * 4200])[:, None]
    start = [25, *[20] * len(stores), 50, 1]
    nodes = np.array([expm(system * time) @ start for time in TIMES]).T[:size]
    heats = links[0] * (nodes[0] - nodes[1]), links[-1] * (nodes[-1] - nodes[-2])
    return np.array([nodes[0], nodes[-1], *heats])


def history(model, time=TIMES):
    tank, jacket = replace(TANK, initial=25, power=3000), replace(JACKET, initial=50)
    found = jacketed_tank(time, tank=tank, jacket=jacket, wall=WALL, model=model)
    return np.array([found.tank, found.jacket, *found.heat_rates.values()])


THICK = series(1200 * SIDE, 2 * np.pi * 16 * 1.2 / np.log(1.024), 2500 * SIDE * 1.024)


@pytest.mark.parametrize(
    ("model", "stores", "links"),
    [
        ("two_node", [STORE / 2] * 2, [INNER, METAL, OUTER]),
        ("lumped", [STORE], [INNER, OUTER]),
        ("overall", [], [series(INNER, METAL, OUTER)]),
        ("films", [], [series(INNER, OUTER)]),
        ("thick", [], [THICK + series(INNER, METAL, OUTER) * BOTTOM / AREA]),
    ],
)
def test_short_cuts_against_their_equations(model, stores, links):
    assert_allclose(history(model), chain(stores, links), rtol=1e-10)


def test_conducting_wall_is_the_limit_of_many_nodes():
    coarse, fine = (
        chain(np.r_[0.5, np.ones(n - 1), 0.5] * STORE / n, [INNER, *[METAL * n] * n, OUTER])
        for n in (20, 40)
    )
    assert_allclose(history("conducting"), (4 * fine - coarse) / 3, rtol=1e-6)


def test_cylindrical_wall():
    wall = replace(WALL, bottom=False)
    found = jacketed_tank([10, 3600], tank=TANK, jacket=JACKET, wall=wall, model="cylindrical")
    # The figures are from a separate Laplace inversion in arbitrary precision.
    assert_allclose(found.tank, [19.990114422396314, 56.86817178068105], rtol=1e-11)
    assert_allclose(found.jacket, [26.35402381250466, 81.99480570954124], rtol=1e-11)
    assert_allclose(
        found.heat_rates["inner"], [-1197.1145062204857, -48069.72378408607], rtol=1e-11
    )
    assert_allclose(found.heat_rates["outer"], [33851.851672366836, 48403.027783636666], rtol=1e-11)
    assert_allclose(history("cylindrical", 1e9), history("thick", 1e9), rtol=1e-10)


@pytest.mark.parametrize("model", ["conducting", "cylindrical", "two_node", "lumped"])
def test_time_zero(model):
    found = history(model, 0)
    assert_allclose(found[:3], [25, 50, 5 * INNER], rtol=1e-11)


def test_parameters_broadcast():
    fluids = {"tank": replace(TANK, volume=[[[0.5]], [[0.94]]]), "jacket": JACKET}
    many = jacketed_tank(TIMES, **fluids, wall=replace(WALL, thickness=[[0.003], [0.012]]))
    assert_allclose(many.tank[1, 1], jacketed_tank(TIMES, tank=TANK, jacket=JACKET, wall=WALL).tank)


def test_refusals():
    with pytest.raises(InputError, match="Did you mean 'two_node'"):
        history("two-node")
    with pytest.raises(InputError, match=r"jacket\.volume"):
        jacketed_tank(1, tank=TANK, jacket=replace(JACKET, volume=0), wall=WALL)
