"""Fits to readings that are made from closed forms."""

import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import held

import femheat as fh
from femheat import analytic as an
from femheat.cli import main
from studies.fit_coverage import BALL, PLATE, quench

K, H = "materials.plate.conductivity", "boundaries.1.h"
STEEL, CAPACITY = "materials.steel.conductivity", "materials.steel.specific_heat"
LIMITS = {K: (0.1, 10), H: (5, 500)}


def fit(*arguments, **keys):
    with warnings.catch_warnings(action="ignore", category=fh.FemheatWarning):
        return fh.fit(*arguments, **keys)


def says(result, words):
    return any(words in text for text in result.warnings)


def plate_readings(generation=0):
    layer = an.Layer(0.05, 1.6, generation)
    exact = an.layered_wall([layer], inner=an.Flux(2000), outer=an.Film(60, 20))
    return {f"probes.{name}": exact.temperature(x) for name, (x, _) in PLATE.probes.items()}


def test_exact_readings_give_a_thickness_and_a_contact_within_their_numerical_errors():
    layers = [an.Layer(0.004, 45), an.Layer(0.03, 0.05, 0, 0.02)]
    pipe = an.layered_cylinder(layers, inner_radius=0.01, inner=an.Fixed(200), outer=an.Film(9, 20))
    model = fh.Model(
        length_unit="mm",
        geometry=fh.Pipe(
            inner_radius=10,
            layers=[fh.Layer(name="steel", thickness=4), fh.Layer(name="wool", thickness=70)],
        ),
        materials={"steel": {"conductivity": 45}, "wool": {"conductivity": 0.05}},
        contacts=[fh.Contact(between=["steel", "wool"], resistance=0.1)],
        boundaries=[*held(inner=200), fh.Convection(on="outer", h=9, ambient=20)],
    )
    vary = {"geometry.layers.wool.thickness": (10, "10 cm"), "contacts.0.resistance": (0, 0.5)}
    match = {
        "heat_rates.inner": f"{pipe.heat_rates['inner'] / 1000} kW",
        "surfaces.outer.mean": pipe.temperature(0.044),
    }
    result = fit(model, vary, match, 1e-5)
    for found, true in zip(result.found.values(), (0.03, 0.02), strict=True):
        assert abs(found.value - true) <= found.error < 0.01 * true
        assert found.standard_error is None
    assert says(result, "State their noise")
    assert result.model.geometry.layers[1].thickness == pytest.approx(30, 1e-3)
    assert re.search(r"thickness +30 +not known .* mm", str(result))


def test_a_stated_noise_gives_the_standard_error_that_it_propagates_to():
    match = {"surfaces.inner.mean": 20 + 2000 * (0.05 / 1.6 + 0.01)}
    result = fit(PLATE, {K: LIMITS[K]}, match, noise={"surfaces.inner.mean": "0.9 degF"})
    assert result.found[K].value == pytest.approx(1.6)
    assert result.found[K].standard_error == pytest.approx(0.5 * 1.6**2 / (2000 * 0.05), 1e-4)
    assert not result.warnings


def test_a_fit_serves_as_the_uncertain_input():
    readings = plate_readings()
    result = fit(PLATE, LIMITS, readings, noise=dict.fromkeys(readings, 0.3))
    spread = fh.uncertainty(result, samples=512).spread["probes.p0"]
    # The leverage of the first of six points on a straight line. It needs the correlation.
    assert spread.standard_deviation == pytest.approx(0.3 * np.sqrt(11 / 21), 0.02)


def test_conductivity_and_capacity_cannot_be_told_apart_from_temperatures_alone():
    steel = {"conductivity": 30, "density": 7800, "specific_heat": 600}
    exact = an.TransientSeries("sphere", size=0.03, initial=850, surface=an.Fixed(50), **steel)
    times = np.linspace(5, 60, 12)
    result = fit(
        BALL.with_values({"boundaries": held(outer=50)}),
        {STEEL: (5, 100), CAPACITY: (200, 2000)},
        {"probes.centre": pd.Series(exact.temperature(0, times).value, times)},
    )
    assert says(result, f"cannot tell {STEEL} and {CAPACITY} apart: only their ratio is")
    assert says(result, "and is 0.05.")
    assert all(found.standard_error is found.error is None for found in result.found.values())
    assert "not determined" in str(result)


def test_a_value_on_its_limit_and_one_that_does_nothing_are_named():
    vary = {K: (0.1, 1.2), H: (5, 500), "materials.plate.density": (100, 1000)}
    result = fit(PLATE, vary, plate_readings())
    assert says(result, f"{K} sits on its upper limit of 1.2")
    assert says(result, "density is not determined: no matched result depends on it")


def test_a_source_that_the_model_lacks_shows_in_repeated_readings_and_against_a_stated_noise():
    rng, exact = np.random.default_rng(0), plate_readings(generation=1e4)
    repeated = {path: value + rng.normal(0, 0.1, 4) for path, value in exact.items()}
    assert says(fit(PLATE, LIMITS, repeated), "the model is wrong")
    assert says(fit(PLATE, LIMITS, exact, noise=dict.fromkeys(exact, 0.1)), "the model is wrong")


def test_a_wrong_bath_temperature_shows_as_a_pattern():
    model, _, readings = quench(np.random.default_rng(0).standard_normal(60))
    result = fit(model.with_values({"boundaries.0.ambient": 90}), {STEEL: (5, 100)}, readings, 1e-3)
    assert says(result, "the model is wrong")


def test_operating_points_from_a_file(tmp_path):
    fluxes = np.array([500, 1000, 1500, 1500])
    rows = [f"{q / 1000};{293.15 + q * (0.05 / 1.6 + 0.01)}".replace(".", ",") for q in fluxes]
    (file := tmp_path / "runs.csv").write_text("\n".join(["q [kW/m2];T [K]", *rows]))
    match, given = {"probes.p0": f"{file}:T"}, {"boundaries.0.value": f"{file}:q"}
    assert fit(PLATE, {K: LIMITS[K]}, match, given=given).found[K].value == pytest.approx(1.6)


def test_the_command_lines_a_log_of_fluxes_up_with_the_models_own(tmp_path, capsys, monkeypatch):
    """A thick slab whose face warms steadily takes in 2 b sqrt(k rho c t / pi)."""
    monkeypatch.chdir(tmp_path)
    seconds = 60.0 * np.arange(41)
    stamps = pd.Timestamp("2024-03-01 23:50") + pd.to_timedelta(seconds, "s")
    flux = 2 * 0.01 * np.sqrt(0.8 * 2e6 * seconds / np.pi)
    flux += np.random.default_rng(0).normal(0, 2, 41)
    pd.DataFrame({"T [degC]": 20 + 0.01 * seconds}, stamps).to_csv("face.csv")
    pd.DataFrame({"out [W/m2]": -flux, "T": 20.0}, stamps)[7:].to_csv("meter.csv")
    fh.Model(
        geometry=fh.Wall(layers=[fh.Layer(name="plate", thickness=0.3)], height=2),
        materials={"plate": fh.Material(conductivity=2, density=2000, specific_heat=1000)},
        boundaries=held(inner={"table": "face.csv"}),
        transient=fh.Transient(initial=20, times=[600]),
    ).save("slab.toml")
    line = f"fit slab.toml --vary {K}=0.1:5 --match heat_rates.inner=-meter.csv:out --until 35min"
    with pytest.raises(SystemExit) as stop:
        main([*line.split(), "--json", "--out", "fitted.toml", "--plot", "fit.png"])
    printed = json.loads(capsys.readouterr().out)
    found = printed["found"][K]
    assert (stop.value.code, printed["warnings"]) == (0, [])
    assert abs(found["value"] - 0.8) < 3 * found["standard_error"] < 0.01
    assert printed["residuals"]["heat_rates.inner"]["count"] == 29
    assert fh.load("fitted.toml").materials["plate"].conductivity == found["value"]
    assert (tmp_path / "fit.png").stat().st_size > 5000


@pytest.mark.parametrize(
    ("model", "keys", "reason"),
    [
        (PLATE, {"vary": {K: (2, 1)}}, "must rise"),
        (PLATE, {"vary": {K: (0, 1)}}, "must be positive"),
        (PLATE, {"vary": {"solve.tolerance": (1e-5, 1e-3)}}, "no physical quantity"),
        (PLATE, {"match": {}}, "is empty"),
        (PLATE, {"match": {"probes.p00": 50}}, "probes.p0"),
        (PLATE, {"match": {"probes.p0": "50 W"}}, "unit of power"),
        (PLATE, {"match": {"probes.p0": "absent.csv:T"}}, "no file"),
        (PLATE, {"noise": {"probes.p1": 1}}, "not matched"),
        (PLATE, {"given": {H: [10, 20]}}, "one value for each"),
        (PLATE, {"after": 10}, "no times"),
        (BALL, {"vary": {STEEL: (1, 50)}, "match": {"probes.centre": 50}}, "needs times"),
    ],
)
def test_refusals(model, keys, reason):
    with pytest.raises(fh.InputError, match=reason):
        fh.fit(model, **{"vary": {K: (1, 2)}, "match": {"probes.p0": 90}} | keys)


def test_the_standard_error_of_a_film_on_a_frozen_wall():
    """By Kirchhoff's transform, the heat rate is 58.5 / (0.1 + 2.2 / h + 0.58 / 30)."""
    melting = {"temperature": 0, "latent_heat": 334e3, "conductivity": 0.58}
    wall = fh.Model(
        geometry=fh.Wall(layers=[fh.Layer(name="water", thickness=0.1)]),
        materials={"water": fh.Material(conductivity=2.2, melting=melting)},
        boundaries=[
            fh.Convection(on="inner", h=15, ambient=-20),
            fh.Convection(on="outer", h=30, ambient=25),
        ],
    )
    resistance = 0.1 + 2.2 / 20 + 0.58 / 30
    match, noise = {"heat_rates.outer": 58.5 / resistance}, {"heat_rates.outer": 2}
    result = fh.fit(wall, {"boundaries.0.h": (5, 80)}, match, 1e-2, noise=noise)
    found, derivative = result.found["boundaries.0.h"], 58.5 / resistance**2 * 2.2 / 20**2
    assert abs(found.value - 20) <= found.error
    assert found.standard_error == pytest.approx(2 / derivative, rel=0.03)


@pytest.mark.parametrize(
    ("arranged", "is_doubtful"),
    [
        (lambda times, values: (times, values), False),
        (lambda times, values: (list(times), list(values)), False),
        (lambda times, values: list(zip(times, values, strict=True)), False),
        (lambda times, values: (tuple(times), tuple(values)), True),
        (lambda times, values: np.column_stack([times, values]), True),
    ],
)
def test_exactly_two_readings_keep_their_times(arranged, is_doubtful):
    steel = {"conductivity": 30, "density": 7800, "specific_heat": 600}
    exact = an.TransientSeries("sphere", size=0.03, initial=850, surface=an.Film(1500, 50), **steel)
    times = np.array([40.0, 90.0])
    match = {"probes.centre": arranged(times, exact.temperature(0, times).value)}
    result = fit(BALL.with_values({STEEL: 30}), {"boundaries.0.h": (500, 3000)}, match)
    assert result.found["boundaries.0.h"].value == pytest.approx(1500, rel=1e-3)
    assert says(result, "are taken as") == is_doubtful
