"""Sweeps that are projected onto a small basis, against closed forms and single solves."""

from pathlib import Path

import numpy as np
import pytest

import femheat as fh
from femheat import analytic as an
from femheat.study.sweep.points import points_of
from femheat.study.sweep.projection import projected

CASES = Path(__file__).parents[2] / "cases"
FIN = fh.load(CASES / "steady/orthotropic_fin.toml")


def share_projected(model, values):
    points = points_of(model, values)
    return len(list(projected(model, points))) / len(points.rows)


def test_every_row_of_a_fin_sweep_holds_the_series_within_the_tolerance():
    paths = "materials.fin.conductivity.0", "materials.fin.conductivity.1", "boundaries.1.h"
    values = dict(zip(paths, np.linspace([10, 4, 20], [40, 12, 120], 4).T, strict=True))
    assert share_projected(FIN, values) == 1
    table = fh.sweep(FIN, values)
    k_r, k_z, h = (table[path].to_numpy() for path in paths)
    series = an.AnnularFinSeries(
        base_radius=0.25,
        tip_radius=0.35,
        thickness=0.1,
        conductivity=k_r,
        conductivity_across=k_z,
        h=h,
        base_temperature=120,
        ambient=20,
    )
    heat, corner = series.heat_rates["base"].value, series.temperature(0.35, 0.05).value
    area = 2 * np.pi * (0.35**2 - 0.25**2 + 0.035)
    exact = {
        "heat_rates.base": (heat, 1e-6 * heat),
        "heat_rates.tip": (series.heat_rates["tip"].value, 1e-6 * heat),
        "probes.corner": (corner, 1e-4),
        "temperature.min": (corner, 1e-4),
        "fin.efficiency": (heat / (100 * h * area), 1e-5),
    }
    for path, (true, allowed) in exact.items():
        assert (abs(table[path] - true) <= table[f"{path}.error"]).all(), path
        assert (table[f"{path}.error"] <= allowed).all(), path
    bars = table["heat_rates.base.error"]
    assert np.median(bars / abs(table["heat_rates.base"] - heat)) < 100
    assert (bars / heat).max() > 3 * (bars / heat).min()  # each row has its own


def test_a_probe_whose_error_differs_by_powers_of_ten_between_rows():
    """The tip is at the ambient in most rows, whose errors there say nothing of the others'."""
    size = {"base_radius": 0.0163, "tip_radius": 0.0517}
    fin = fh.Model(
        geometry=fh.AnnularFin(**size, base_thickness=0.00431),
        materials={"fin": {"conductivity": [0.5, 0.5]}},
        boundaries=[
            fh.Temperature(on="base", value=120),
            fh.Convection(on=["top", "bottom"], h=2970, ambient=20),
            fh.Convection(on="tip", h=2970, ambient=20),
        ],
        probes={"tip": [0.0517, 0]},
        solve={"tolerance": 1e-3},
    )
    paths = "materials.fin.conductivity.0", "materials.fin.conductivity.1", "boundaries.1.h"
    grid = np.geomspace([0.0536, 0.0532, 217], [4.665, 4.695, 40689], 4).T
    points = points_of(fin, dict(zip(paths, grid, strict=True)))
    k_r, k_z, h = (np.array(points.columns[path]) for path in paths)
    true = an.AnnularFinSeries(
        **size,
        thickness=0.00431,
        conductivity=k_r,
        conductivity_across=k_z,
        h=h,
        h_tip=2970,
        base_temperature=120,
        ambient=20,
    ).temperature(0.0517, 0)
    outcomes = dict(projected(fin, points))
    assert 48 in outcomes  # where k_r is highest and the others are lowest
    for index, outcome in outcomes.items():
        row = dict(zip(outcome.names, outcome.numbers[0], strict=True))
        miss = abs(row["probes.tip"] - true.value[index])
        assert miss <= row["probes.tip.error"] + true.error[index]


@pytest.mark.parametrize(
    ("case", "values"),
    [
        # The hottest point moves, and the heat through one end changes sign.
        (
            "steady/heated_rod",
            {
                "materials.rod.generation": np.linspace(0, 4e6, 9),
                "boundaries.2.h": np.geomspace(5, 500, 7),
            },
        ),
        (
            "steady/nafems_t4",
            {
                "boundaries.0.value": np.linspace(-50, 200, 8),
                "boundaries.1.ambient": np.linspace(1, 99, 7),
            },
        ),
        (
            "sections/contact_wall",
            {
                "contacts.0.resistance": np.geomspace(1e-6, 1e-2, 8),
                "boundaries.0.power": np.linspace(100, 900, 7),
            },
        ),
        (
            "sections/iso10211_case2",
            {
                "materials.wood.conductivity": np.geomspace(0.05, 1, 8),
                "boundaries.1.resistance": np.linspace(0.1, 0.25, 7),
            },
        ),
        (
            "steady/insulated_pipe",
            {
                "boundaries.0.ambient": ["100 degC", "500 K"],
                "materials.wool.conductivity": np.linspace(0.02, 0.1, 30),
            },
        ),
    ],
)
def test_projected_rows_agree_with_single_solves_in_every_result(case, values):
    model = fh.load(CASES / f"{case}.toml").with_values(
        {"solve.tolerance": 1e-3 if "iso" in case else 1e-5}
    )
    points = points_of(model, values)
    outcomes = dict(projected(model, points))
    assert len(outcomes) > 0.9 * len(points.rows)
    for index in list(outcomes)[10::17]:
        single = fh.solve(model.with_values(points.rows[index]), model.solve.tolerance / 30)
        row = dict(zip(outcomes[index].names, outcomes[index].numbers[0], strict=True))
        assert list(row)[::2] == list(single.estimates)
        for path, estimate in single.estimates.items():
            assert abs(row[path] - estimate.value) <= row[f"{path}.error"] + estimate.error, path


def test_a_bad_value_among_projected_rows_becomes_a_row_with_its_reason():
    with pytest.warns(fh.FemheatWarning, match="1 of 61 points failed"):
        table = fh.sweep(FIN, {"boundaries.1.h": [-5, *np.linspace(10, 100, 60)]}, 1e-3)
    assert "negative" in table.reason[0]
    assert table.converged[1:].all()


def test_what_is_not_linear_in_its_values_is_left_to_single_solves():
    many = np.linspace(0.4, 0.5, 60)
    assert share_projected(FIN, {"geometry.tip_radius": many}) == 0
    assert share_projected(fh.load(CASES / "sections/hot_pipe.toml"), {"boundaries.1.h": many}) == 0


@pytest.mark.parametrize("generation", [None, 400])
def test_every_conductance_of_a_wall_varied_at_once(generation):
    wall = fh.Model(
        geometry=fh.Wall(layers=[fh.Layer(name="slab", thickness=0.2)]),
        materials={"slab": fh.Material(conductivity=1, generation=generation)},
        boundaries=[
            fh.Temperature(on="inner", value=60),
            fh.Convection(on="outer", resistance=0.1, ambient=0),
        ],
    )
    paths = "materials.slab.conductivity", "boundaries.1.resistance", "boundaries.1.ambient"
    values = dict(zip(paths, np.linspace([0.5, 0.01, -20], [8, 0.5, 90], 5).T, strict=True))
    assert share_projected(wall, values) == 1
    table = fh.sweep(wall, values)
    k, resistance, ambient = (table[path].to_numpy() for path in paths)
    source = generation or 0
    lost = (60 - ambient + source * 0.2**2 / (2 * k)) / (0.2 / k + resistance)
    entering = lost - source * 0.2
    x = np.linspace(0, 0.2, 2001)[:, None]
    hottest = (60 - (entering * x + source * x**2 / 2) / k).max(axis=0)
    for path, true in (("heat_rates.inner", entering), ("temperature.max", hottest)):
        assert (abs(table[path] - true) <= table[f"{path}.error"]).all(), path


def test_a_film_on_a_sharp_tip_changes_nothing():
    wedge = fh.Model(
        geometry=fh.StraightFin(length=0.05, base_thickness=0.01, tip_thickness=0),
        materials={"fin": fh.Material(conductivity=20, generation=1e5)},
        boundaries=[
            fh.Temperature(on="base", value=100),
            fh.Convection(on="tip", h=10, ambient=20),
        ],
    )
    table = fh.sweep(wedge, {"boundaries.1.h": np.linspace(5, 50, 60)})
    np.testing.assert_allclose(table["heat_rates.base"], -1e5 * 0.05 * 0.01 / 2)
