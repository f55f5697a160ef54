"""Derivatives by the adjoint, against differences of closed forms and of whole solves."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import held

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
