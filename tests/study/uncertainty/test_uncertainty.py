"""Ranges, shares and chances, against closed forms for a wall."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import held
from scipy import stats

import femheat as fh
from femheat.cli import main
from femheat.study.uncertainty.inputs import inputs_of
from femheat.study.uncertainty.sampling import Statistics, normal_points

K, HOT, THICKNESS = (
    "materials.slab.conductivity",
    "boundaries.0.value",
    "geometry.layers.0.thickness",
)
WALL = fh.Model(
    geometry=fh.Wall(layers=[fh.Layer(name="slab", thickness=0.1)]),
    materials={"slab": fh.Material(conductivity=2, density=1000, specific_heat=1000)},
    boundaries=held(inner=70, outer=20),
)  # which passes 1,000 W


def doubted(doubts, **values):
    return WALL.with_values({"uncertain": doubts} | values)


def assert_like(spread, exact):
    errors = spread.sampling_error
    assert abs(spread.mean - exact.mean()) <= 2 * errors.mean
    assert abs(spread.standard_deviation - exact.std()) <= 2 * errors.standard_deviation
    assert (abs(np.subtract(spread.interval, exact.interval(0.95))) <= errors.interval).all()


def lognormal(mean, relative):
    return stats.lognorm(np.sqrt(np.log1p(relative**2)), scale=mean / np.hypot(1, relative))


def test_a_conductivity_is_lognormal_and_so_is_the_heat_rate():
    found = fh.uncertainty(doubted({K: "60 %"}), {"heat_rates.inner": "1.5 kW"})
    exact, chance = lognormal(1000, 0.6), found.chances["heat_rates.inner"]
    assert found.converged
    assert found.samples == 4096
    assert found.spread["heat_rates.inner"].sampling_error.mean < 600 / np.sqrt(4096)
    assert_like(found.spread["heat_rates.inner"], exact)
    assert abs(chance.above - exact.sf(1500)) <= chance.sampling_error < 0.002
    assert found.spread["surfaces.outer.mean"].shares[K] == 0


def test_the_shares_of_a_product_split_its_interaction_evenly():
    found = fh.uncertainty(doubted({K: {"between": [0.5, 3.5]}, HOT: "18 degF"}))
    first, second = 3 / np.sqrt(12) / 2, 10 / 50  # the factors' relative deviations
    variance = first**2 + second**2 + (first * second) ** 2
    spread = found.spread["heat_rates.inner"]
    assert spread.standard_deviation == pytest.approx(1000 * np.sqrt(variance), 0.003)
    assert spread.shares[K] == pytest.approx((first**2 + (first * second) ** 2 / 2) / variance)


def test_correlated_inputs():
    doubts = {HOT: {"standard_deviation": 3, "correlations": {"boundaries.1.value": 0.75}}}
    found = fh.uncertainty(doubted(doubts | {"boundaries.1.value": "2 K"}))
    assert_like(found.spread["heat_rates.inner"], stats.norm(1000, 20 * np.sqrt(9 + 4 - 9)))


@pytest.mark.parametrize(
    "value",
    [
        [2, 2],
        {"table": [[0, 1], [90, 3]]},
        {"formula": "0.01 + T/4500", "unit": "W/(cm K)"},
        lambda T: 1 + T / 45,
    ],
)
def test_a_percentage_scales_a_value_of_any_form(value):
    model = doubted({K: "10 %"}, **{K: value})
    (one,) = inputs_of(model)
    scaled = fh.solve(model.with_values(one.changes(1.25)))
    assert scaled.heat_rates.inner.value == pytest.approx(1250, 1e-4)


def test_a_thickness_is_solved_sample_by_sample_on_an_executor():
    with ThreadPoolExecutor(1) as pool:
        found = fh.uncertainty(doubted({THICKNESS: "1 cm"}), samples=64, executor=pool)
    assert_like(found.spread["heat_rates.inner"], lognormal(1010, 0.1))


def test_a_transient_has_a_range_at_each_time():
    insulated = {"boundaries": [], "transient": {"initial": 20, "times": [10, 30]}}
    source = "materials.slab.generation"
    model = doubted({source: {"between": [0, 2e6]}}, **insulated, **{source: 1e6})
    found = fh.uncertainty(model, {"temperature.max": 50}, samples=64)
    printed = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert printed["spread"]["temperature.max"]["mean"] == pytest.approx([30, 50], abs=0.5)
    assert printed["chances"]["temperature.max"]["above"] == pytest.approx([0, 0.5], abs=0.02)


def test_the_chance_of_dew_follows_the_uncertain_air():
    film = fh.Convection(on="inner", h=1e7, ambient=20)
    model = doubted({"boundaries.0.ambient": "1 K"}, boundaries=[film, *held(outer=9.26)])
    limit = {"surfaces.outer.min": "dewpoint"}  # which is 9.26 °C in air at 20 °C and 50 %
    fixed_air = fh.uncertainty(model, limit, humidity=0.5, air_temperature=19, samples=64)
    assert fixed_air.chances["surfaces.outer.min"].below == 0
    leaky = model.with_values({"boundaries.0.h": 1e-6})
    own_air = fh.uncertainty(leaky, {"surfaces.inner.min": "dewpoint"}, humidity=0.5, samples=256)
    assert own_air.chances["surfaces.inner.min"].below == pytest.approx(0.5, abs=0.01)


def test_the_sampling_errors_cover_the_truth():
    exact, covered = lognormal(1, 0.3), []
    for seed in range(100):
        normals = normal_points(256, 4, seed)
        samples = exact.ppf(stats.norm.cdf(normals.sum(axis=1, keepdims=True) / 2))
        found = Statistics(samples, list(range(256)))
        pairs = [
            (found.mean(), exact.mean()),
            (found.standard_deviation(), exact.std()),
            (found.chance(1.0 * (samples > 1.4)), exact.sf(1.4)),
            (found.interval(), np.array(exact.interval(0.95))[:, None]),
        ]
        covered.append([(abs(value - true) <= error).mean() for (value, error), true in pairs])
    assert np.mean(covered, axis=0).min() >= 0.88


@pytest.mark.parametrize(
    ("doubts", "reason"),
    [
        ({}, "is missing"),
        ({HOT: "5 %"}, "percentage of a temperature"),
        ({K: "5 mm"}, "unit of length"),
        ({K: "-5 %"}, "must be positive"),
        ({K: [1, 3]}, "between"),
        ({K: {"betwen": [1, 3]}}, "between"),
        ({K: {"between": [-1, 3]}}, "must be positive|goes past"),
        ({"materials.slab.conductivty": "5 %"}, "conductivity"),
        ({THICKNESS: "5 %", "geometry.layers.slab.thickness": "5 %"}, "same value"),
        ({K: {"standard_deviation": 1, "correlations": {HOT: 0.5}}}, "not uncertain"),
    ],
)
def test_refusals(doubts, reason):
    with pytest.raises(fh.InputError, match=reason):
        fh.uncertainty(doubted(doubts))


def test_the_command_is_seeded_and_its_report_has_both_the_bar_and_the_range(tmp_path, capsys):
    case, page, chart = (tmp_path / name for name in ("wall.toml", "wall.html", "wall.png"))
    WALL.save(case)
    case.write_text(case.read_text() + '[uncertain]\nmaterials.slab.conductivity = "10 %"\n')
    with pytest.raises(SystemExit) as stop:
        main(["uncertainty", str(case), "--json", "--report", str(page), "--plot", str(chart)])
    assert stop.value.code == 0
    spread = json.loads(capsys.readouterr().out)["spread"]["heat_rates.inner"]
    assert spread["mean"] == fh.uncertainty(fh.load(case)).spread["heat_rates.inner"].mean
    low, high = spread["interval"]
    row = re.search(
        r"inner \(W\).*± .*?<td>([\d.]+) to ([\d.]+)</td>", page.read_text(encoding="utf-8")
    )
    assert list(map(float, row.groups())) == pytest.approx([low, high], abs=0.5)
    assert chart.stat().st_size > 5000


def test_the_command_refuses_a_wrong_result_before_it_samples(tmp_path, capsys):
    case, chart = tmp_path / "wall.toml", tmp_path / "wall.png"
    doubted({K: "10 %"}).save(case)
    with pytest.raises(SystemExit) as stop:
        main(["uncertainty", str(case), "--plot", str(chart), "--result", "heat_rates.iner"])
    printed = capsys.readouterr()
    assert stop.value.code == 2
    assert "heat_rates.inner" in printed.err
    assert not printed.out


def test_the_tables_are_in_the_units_that_the_output_asks_for():
    model = doubted({K: "10 %"}, output={"units": "US", "per": "area"})
    row = re.search(r"heat_rates.inner \(Btu/\(h ft²\)\)(.*)", str(fh.uncertainty(model)))
    mean, deviation = map(float, row[1].split()[-2:])
    assert (mean, deviation) == pytest.approx((317.0, 31.7), rel=0.02)  # 1,000 and 100 W/m²
