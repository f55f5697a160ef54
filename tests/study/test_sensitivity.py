"""Derivatives by the adjoint, against differences of closed forms and of whole solves."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import held, slab

import femheat as fh
from femheat import analytic as an
from femheat.cli import main

CASES = Path(__file__).parents[1] / "cases"


def difference(function, value, step=1e-3):
    near, far = (function(value * (1 + h)) - function(value * (1 - h)) for h in (step, 2 * step))
    return (8 * near - far) / (12 * step * value)


def assert_derivative(table, path, exact, doubt=0.0):
    row = table.loc[path]
    assert abs(row.derivative - exact) <= row["derivative.error"] + doubt + 1e-9 * abs(exact), row
    assert row["derivative.error"] <= 1e-3 * abs(table.per_percent).max() * 100 / abs(row.value)


FIN = {
    "geometry.base_radius": ("base_radius", 0.25),
    "geometry.tip_radius": ("tip_radius", 0.35),
    "geometry.base_thickness": ("thickness", 0.1),
    "materials.fin.conductivity.0": ("conductivity", 20),
    "materials.fin.conductivity.1": ("conductivity_across", 5),
    "materials.fin.generation": ("generation", 5e4),
    "boundaries.1.h": ("h", 100),
}
READ = {
    "heat_rates.base": lambda series, sizes: series.heat_rates["base"].value,
    "probes.middle": lambda series, sizes: series.temperature(0.3, 0).value,
    "probes.corner": lambda series, s: (
        series.temperature(s["tip_radius"], s["thickness"] / 2).value
    ),
}


@pytest.mark.parametrize("result", READ)
def test_a_fin_against_its_series(result):
    model = fh.load(CASES / "steady/orthotropic_fin.toml").with_values(
        {"materials.fin.generation": 5e4}
    )
    table = fh.sensitivities(model, result)
    assert set(table.index) == set(FIN)
    assert list(abs(table.per_percent)) == sorted(abs(table.per_percent), reverse=True)

    def exact(key, value):
        sizes = dict(FIN.values()) | {key: value}
        return READ[result](an.AnnularFinSeries(base_temperature=120, ambient=20, **sizes), sizes)

    for path, (key, value) in FIN.items():
        assert_derivative(table, path, difference(lambda v, key=key: exact(key, v), value))


@pytest.mark.parametrize(
    ("case", "result", "paths"),
    [
        (
            "sections/hot_pipe",
            "surfaces.outer.mean",
            ["geometry.layers.wool.thickness", "boundaries.2.emissivity", "boundaries.0.ambient"],
        ),
        (
            "sections/radiating_pipe",
            "heat_rates.inner",
            ["boundaries.0.value", "geometry.inner_radius"],
        ),
        ("sections/contact_wall", "temperature.max", ["contacts.0.resistance", "geometry.depth"]),
        ("steady/heated_sphere", "probes.centre", ["geometry.layers.core.thickness"]),
        ("steady/tapered_fin", "fin.efficiency", ["geometry.tip_thickness", "boundaries.2.h"]),
    ],
)
def test_against_differences_of_solves(case, result, paths):
    model = fh.load(CASES / f"{case}.toml").with_values(
        {} if "probes" in result else {"probes": {}}
    )
    table = fh.sensitivities(model, result, paths, 1e-6)
    for path, value in table.value.items():
        unit = table.unit[path]

        def solve(v, path=path, unit=unit):
            return fh.solve(model.with_values({path: f"{v!r} {unit}"}), 1e-9)[result].value

        exact = difference(solve, value, 3e-3)
        assert_derivative(table, path, exact, doubt=1e-6 * abs(exact))


def test_a_table_of_conductivity_against_kirchhoffs_transform():
    rows = [[0, 1], [130, 1.2], [230, 2], [500, 1.5]]
    wall = fh.Model(
        geometry=fh.Wall(layers=[fh.Layer(name="slab", thickness=0.2)]),
        materials={"slab": fh.Material(conductivity={"table": rows})},
        boundaries=held(inner=400, outer=20),
    )
    table = fh.sensitivities(wall, "heat_rates.inner", ["boundaries.0.value"])
    exact, row = np.interp(400, *np.transpose(rows)) / 0.2, table.iloc[0]
    assert abs(row.derivative - exact) <= row["derivative.error"] < 0.01 * exact


def ice(temperature):
    melting = {"temperature": temperature, "latent_heat": 334e3, "conductivity": 0.58}
    return {"conductivity": 2.2, "melting": melting}


def one_derivative(material, boundaries, path, result="heat_rates.outer", **keys):
    wall = fh.Model(geometry=slab(0.1), materials={"slab": material}, boundaries=boundaries, **keys)
    row = fh.sensitivities(wall, result, [path], 1e-2).iloc[0]
    return row.derivative, row["derivative.error"]


@pytest.mark.parametrize(
    "material",
    [ice(0), ice([-3, 3]), {"conductivity": {"formula": "2.2 - 1.62*(T ≥ 0)"}}],
    ids=["sharp", "range", "formula"],
)
def test_a_frozen_wall_against_kirchhoffs_transform(material):
    films = [
        fh.Convection(on="inner", h=20, ambient=-20),
        fh.Convection(on="outer", h=30, ambient=25),
    ]
    exact = difference(lambda h: (2.2 * 20 + 0.58 * 25) / (0.1 + 2.2 / h + 0.58 / 30), 20)
    derivative, error = one_derivative(material, films, "boundaries.0.h")
    assert abs(derivative - exact) <= error + 1e-9 < 0.02 * exact


def test_the_solidus_of_a_range_that_is_narrower_than_the_step():
    path = "materials.slab.melting.temperature.0"
    derivative, error = one_derivative(ice([0, 0.01]), held(inner=-20, outer=25), path)
    assert abs(derivative - (2.2 - 0.58) / 2 / 0.1) <= error < 1


def test_a_probe_that_the_front_passes_within_the_step():
    """It lies in the ice, 0.1 mm from the front."""
    depth = 0.1 * 44 / 58.5 - 1e-4
    derivative, error = one_derivative(
        ice(0),
        held(inner=-20, outer=25),
        "boundaries.1.value",
        "probes.p",
        probes={"p": [depth, 0]},
    )
    assert abs(derivative - 0.58 * depth / 0.1 / 2.2) <= error


def test_a_step_of_generation_over_temperature():
    """With the inner face insulated, 10 K fall from the step to the outer face."""

    def heat(k):
        cool = np.roots([2e4 / 2 - 1e4, 1e4 * 0.1, -10 * k]).min()
        return -(1e4 * (0.1 - cool) + 2e4 * cool)

    material = {"conductivity": 2, "generation": lambda T: np.where(T > 10, 1e4, 2e4)}
    derivative, error = one_derivative(material, held(outer=0), "materials.slab.conductivity")
    assert abs(derivative - difference(heat, 2)) <= error < 0.2 * abs(derivative)


def test_a_step_over_position_stays_where_it_is_as_the_wall_grows():
    material = {"conductivity": {"formula": "1 + 3*(x ≥ 0.05)"}}
    path = "geometry.layers.slab.thickness"
    derivative, error = one_derivative(material, held(inner=0, outer=10), path)
    exact = difference(lambda length: 10 / (0.05 + (length - 0.05) / 4), 0.1)
    assert abs(derivative - exact) <= error < 0.2 * abs(exact)


def test_a_dimension_of_a_section():
    def ring(radius):
        regions = [
            fh.Region(name="wool", circle=[0, 0, 0.2]),
            fh.Region(name="void", circle=[0, 0, radius]),
        ]
        edges = {"skin": {"circle": [0, 0, 0.2]}}
        return fh.Model(
            geometry=fh.Section(coordinates="planar", regions=regions, edges=edges),
            materials={"wool": fh.Material(conductivity=1, generation=1000)},
            boundaries=held(skin=0),
        )

    path = "geometry.regions.void.circle.2"
    assert_derivative(
        fh.sensitivities(ring(0.05), "generation", [path]), path, -2000 * np.pi * 0.05
    )


def test_the_command_prints_a_ranking_and_draws_it(tmp_path, capsys):
    with pytest.raises(SystemExit) as stop:
        main(
            [
                "sensitivities",
                str(CASES / "steady/composite_wall.toml"),
                "--json",
                "--plot",
                str(tmp_path / "a.png"),
            ]
        )
    printed = json.loads(capsys.readouterr().out)
    heat = printed["result"]["heat_rates.inner"]["value"]
    assert stop.value.code == 0
    assert printed["by"]["geometry.depth"]["per_percent"] == pytest.approx(heat / 100)
    assert (tmp_path / "a.png").stat().st_size > 5000


def test_what_has_no_derivative_is_refused():
    with pytest.raises(fh.InputError, match="not one constant"):
        fh.sensitivities(fh.load(CASES / "steady/sine_plate.toml"), paths=["boundaries.1.value"])
    with pytest.raises(fh.InputError, match="steady"):
        fh.sensitivities(fh.load(CASES / "transient/nafems_t3.toml"))
