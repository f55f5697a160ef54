import math

import numpy as np
import pytest
from helpers import held, solved

import femheat as fh

LAYERS = [fh.Layer(name="steel", thickness=0.01), fh.Layer(name="wool", thickness=0.04)]
LAGGED = {
    "geometry": fh.Pipe(inner_radius=0.05, length=3, layers=LAYERS),
    "materials": {"steel": fh.Material(conductivity=50), "wool": fh.Material(conductivity=0.04)},
    "contacts": [fh.Contact(between=["wool", "steel"], resistance="0.02 K/W")],
    "boundaries": [
        fh.Convection(on="inner", h=500, ambient=200),
        fh.Convection(on="outer", resistance="0.05 K/W", ambient=20),
    ],
}
CHAIN = {
    "films.inner": 1 / (500 * 2 * math.pi * 0.05 * 3),
    "layers.steel": math.log(0.06 / 0.05) / (2 * math.pi * 50 * 3),
    "contacts.steel/wool": 0.02,
    "layers.wool": math.log(0.1 / 0.06) / (2 * math.pi * 0.04 * 3),
    "films.outer": 0.05,
}


def holds(estimate, exact):
    return abs(estimate.value - exact) <= estimate.error + 1e-12 < 1e-3 * max(abs(exact), 1)


def test_each_region_has_its_volume_mean_and_extremes():
    # T = 4 x (1 - x), whose peak is inside the second layer.
    layers = [fh.Layer(name="a", thickness=0.25), fh.Layer(name="b", thickness=0.75)]
    regions = solved(
        geometry=fh.Wall(layers=layers, height=2),
        materials=dict.fromkeys("ab", fh.Material(conductivity=1, generation=8)),
        boundaries=held(inner=0, outer=0),
    ).regions
    assert (regions.a.volume, regions.b.volume) == pytest.approx((0.5, 1.5))
    assert holds(regions.a.max, 0.75) and holds(regions.b.max, 1) and holds(regions.b.min, 0)
    assert holds(regions.a.mean, 5 / 12) and holds(regions.b.mean, 0.75)


def test_the_only_region_has_the_extremes_of_the_body():
    ball = solved(
        geometry=fh.Sphere(inner_radius=0, layers=[fh.Layer(name="ball", thickness=1)]),
        materials={"ball": fh.Material(conductivity=1, generation=6)},
        boundaries=held(outer=0),
    ).regions.ball
    assert ball.volume == pytest.approx(4 / 3 * math.pi)
    assert holds(ball.mean, 0.4) and holds(ball.max, 1)


def test_the_resistances_are_those_of_the_textbook():
    solution, total = solved(**LAGGED), sum(CHAIN.values())
    for path, exact in CHAIN.items():
        group, name = path.split(".")
        link = solution.resistances[group][name]
        assert holds(link.resistance, exact)
        assert link.share == pytest.approx(exact / total, abs=1e-6)
    assert holds(solution.resistances.total, total)
    assert holds(solution.resistances.u_value, 1 / (total * 2 * math.pi * 0.1 * 3))


@pytest.mark.parametrize(
    "change",
    [
        {"materials.steel.generation": 1e4},
        {"boundaries.0.ambient": 20},
        {"boundaries": [*LAGGED["boundaries"], fh.Temperature(on="top", value=0)]},
        {"boundaries": [*LAGGED["boundaries"], fh.Flux(on="outer", value=300)]},
        {"boundaries": [*LAGGED["boundaries"], fh.Convection(on="outer", h=5, ambient=-40)]},
    ],
)
def test_there_are_no_resistances_unless_one_heat_rate_passes_them_all(change):
    assert not fh.solve(fh.Model(**LAGGED).with_values(change), 1e-2).resistances


def test_a_projected_sweep_has_each_row_s_own_resistances():
    ambients, films = np.linspace(100, 300, 8), np.geomspace(50, 5000, 8)
    table = fh.sweep(
        fh.Model(**LAGGED), {"boundaries.0.ambient": ambients, "boundaries.0.h": films}
    )
    total = sum(CHAIN.values()) + CHAIN["films.inner"] * (500 / table["boundaries.0.h"] - 1)
    assert (abs(table["resistances.total"] - total) <= table["resistances.total.error"]).all()
    hottest = table["boundaries.0.ambient"]
    hottest -= (hottest - 20) * (1 - (sum(CHAIN.values()) - CHAIN["films.inner"]) / total)
    assert (abs(table["regions.steel.max"] - hottest) <= table["regions.steel.max.error"]).all()
