import json

import numpy as np
import pytest
from helpers import assert_holds, held, slab
from scipy.optimize import brentq
from scipy.special import erfinv

import femheat as fh
from femheat import analytic as an
from femheat.cli import main

STEEL = {"conductivity": 30, "density": 7800, "specific_heat": 600}
PLATE = fh.Model(
    geometry=slab(0.03),
    materials={"slab": fh.Material(**STEEL)},
    boundaries=[fh.Convection(on="outer", h=1500, ambient=50)],
    transient=fh.Transient(initial=850, times=["5 min"]),
    probes={"centre": [0, 0.5]},
)


def test_the_time_to_cool_lies_inside_its_bar():
    series = an.TransientSeries("slab", size=0.03, initial=850, surface=an.Film(1500, 50), **STEEL)
    exact = brentq(lambda t: series.temperature(0, t).value - 400, 1, 300, xtol=1e-12)
    assert_holds(fh.time_to_reach(PLATE, "centre", "673.15 K"), exact, within=1e-3 * exact)


def test_an_early_crossing_in_a_long_run_is_narrowed_down():
    changes = {
        "boundaries": held(outer=50),
        "probes.centre": [0.0295, 0.5],
        "transient.times": [1000],
    }
    exact = (0.00025 / erfinv(0.1)) ** 2 * 7800 * 600 / 30
    assert_holds(
        fh.time_to_reach(PLATE.with_values(changes), "centre", 130), exact, within=0.01 * exact
    )


def test_the_command_gives_the_same_time_or_says_that_there_is_none(tmp_path, capsys):
    PLATE.with_values({"solve.tolerance": 1e-2}).save(tmp_path / "plate.toml")
    for target, options in (("centre=400", ["--json"]), ("centre=60", [])):
        with pytest.raises(SystemExit) as stop:
            main(["reach", str(tmp_path / "plate.toml"), "--target", target, *options])
        assert stop.value.code == 0
    as_json, as_text = capsys.readouterr().out.splitlines()
    assert json.loads(as_json)["time"] == fh.time_to_reach(PLATE, "centre", 400, 1e-2).to_dict()
    assert "does not reach" in as_text


def test_a_temperature_that_is_not_reached_gives_none():
    assert fh.time_to_reach(PLATE, "probes.centre", 60, tolerance=1e-2) is None


def test_only_temperatures_of_transients_are_taken():
    with pytest.raises(fh.InputError, match="not a temperature"):
        fh.time_to_reach(PLATE, "heat_rates.outer", 60, tolerance=1e-2)
    with pytest.raises(fh.InputError, match="transient"):
        fh.time_to_reach(PLATE.with_values({"transient": None}), "centre", 60)


def test_the_first_of_many_brief_crossings_is_found():
    omega = 2 * np.pi / 86400
    air = {"formula": "8 - 10*t/2764800 + 8*sin(2*pi*t/86400)"}
    wall = fh.Model(
        geometry=slab(0.1),
        materials={"slab": fh.Material(conductivity=2, density=2300, specific_heat=900)},
        boundaries=[fh.Convection(on="outer", h=25, ambient=air)],
        transient=fh.Transient(initial="steady", times=["32 d"]),
        probes={"face": [0.1, 0.5]},
    )
    # Long after the start, the face lags behind the ramp and follows the sine's own solution.
    wave = np.sqrt(1j * omega * 2300 * 900 / 2)
    gain = 1 / (1 + 2 * wave * np.tanh(0.1 * wave) / 25)

    def face(t):
        return (
            8
            - 10 * (t - 2300 * 900 * 0.1 / 25) / 2764800
            + 8 * (gain * np.exp(1j * omega * t)).imag
        )

    times = np.linspace(2 * 86400, 8 * 86400, 10_000)
    first = (face(times) < 0).argmax()
    exact = brentq(face, times[first - 1], times[first])
    assert_holds(fh.time_to_reach(wall, "face", 0, 1e-2), exact, within=0.01 * exact)


def test_one_spike_in_a_long_table_is_found():
    rows = np.column_stack([np.arange(901.0), 20 + np.arange(901) % 2])
    rows[577, 1] = 60
    changes = {"boundaries": held(outer={"table": rows}), "transient.times": [900]}
    model = PLATE.with_values(changes | {"transient.initial": 20})
    assert_holds(fh.time_to_reach(model, "surfaces.outer.mean", 50, 1e-3), 576.75, within=2)
