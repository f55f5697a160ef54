"""Convergence studies against exact answers, and their judgement of made-up sequences."""

import json
from itertools import pairwise

import numpy as np
import pytest

import femheat as fh
from femheat import analytic
from femheat.study.convergence.richardson import Level, judged

LOSS = 100 / analytic.cylinder_resistance(0.05, 0.08, 0.04, 1)


def pipe(length=0.03, **tables):
    return fh.Model(
        geometry=fh.Pipe(
            inner_radius=0.05, length=length, layers=[fh.Layer(name="wool", thickness=0.03)]
        ),
        materials={"wool": fh.Material(conductivity=0.04)},
        boundaries=[fh.Temperature(on="inner", value=120), fh.Temperature(on="outer", value=20)],
        **tables,
    )


def square(*boundaries, **tables):
    return fh.Model(
        geometry=fh.Wall(layers=[fh.Layer(name="slab", thickness=1)]),
        materials={"slab": fh.Material(conductivity=1, density=1000, specific_heat=1000)},
        boundaries=boundaries,
        **tables,
    )


def made_up(values, sizes=None, order=2):
    sizes = sizes or [2.0**-n for n in range(len(values))]
    levels = [Level(h, round(3600 / h**2), 1, None, v) for h, v in zip(sizes, values, strict=True)]
    return judged(order, levels, 1e-12, "W", dimensions=2)


@pytest.mark.parametrize("length", [0.03, 100])
def test_a_smooth_heat_rate_gains_twice_the_order_however_slender(length):
    study = fh.convergence(pipe(length), orders=(1, 2), levels=4)
    assert (study.result, study.unit) == ("heat_rates.inner", "W")
    for order, series in study.orders.items():
        finest, error = series.levels[-1], abs(series.estimate.value - LOSS * length)
        assert series.state == "asymptotic"
        assert finest.observed_order == pytest.approx(2 * order, abs=0.1)
        assert error <= series.estimate.error == finest.gci <= 1.5 * error
        assert abs(finest.extrapolated - LOSS * length) < 0.05 * error
        assert all(b.cells == 4 * a.cells for a, b in pairwise(series.levels))


def test_a_volume_shows_the_order_of_its_elements():
    slab = fh.Model(
        geometry=fh.Solid(
            regions=[{"name": "slab", "box": [0, 0, 0, 1, 1, 1]}],
            faces={"cold": {"box": [0, 0, 0, 0, 1, 1]}},
        ),
        materials={"slab": fh.Material(conductivity=1, generation=3)},
        boundaries=[fh.Temperature(on="cold", value=0)],
    )
    study = fh.convergence(slab, "regions.slab.mean", orders=1, sizes=0.5, levels=3)
    finest = study.orders[1].levels[-1]
    assert finest.observed_order == pytest.approx(2, abs=0.01)
    assert finest.extrapolated == pytest.approx(1, abs=1e-6)  # the mean is q L² / (3 k)


def test_a_corner_holds_the_order_down_and_the_index_still_covers_the_error():
    fin = fh.Model(
        geometry=fh.StraightFin(length=0.1, base_thickness=0.05),
        materials={"fin": fh.Material(conductivity=10)},
        boundaries=[
            fh.Temperature(on="base", value=1),
            fh.Convection(on=["top", "bottom", "tip"], h=100, ambient=0),
        ],
    )
    exact = analytic.StraightFinSeries(
        length=0.1, thickness=0.05, conductivity=10, h=100, base_temperature=1, ambient=0
    )
    series = fh.convergence(fin, "heat_rates.base", orders=3, levels=4).orders[3]
    assert series.levels[-1].observed_order == pytest.approx(2, abs=0.1)
    assert abs(series.estimate.value - exact.heat_rates["base"].value) <= series.estimate.error


def test_sizes_in_any_order_and_unit_give_the_order_at_uneven_ratios():
    study = fh.convergence(pipe(), orders=1, sizes=["2 mm", 0.01, "5 mm", "3 mm"])
    assert list(study.table["cells"]) == [9, 36, 100, 225]
    assert study.orders[1].levels[-1].observed_order == pytest.approx(2, abs=0.02)


def test_the_first_mesh_is_the_given_size_or_the_models_own():
    given = fh.convergence(pipe(), orders=1, sizes="10 mm", levels=3)
    own = fh.convergence(pipe(solve={"fixed": {"size": 0.01}}), orders=1, levels=3)
    assert list(given.table["cells"]) == list(own.table["cells"]) == [9, 36, 144]
    assert given.orders[1].state == "unsettled"


def test_sizes_that_never_cut_a_slender_wall_do_not_pass_for_round_off():
    series = fh.convergence(pipe(100), "heat_rates.inner", orders=1, sizes=[20, 10, 5]).orders[1]
    assert (series.state, series.estimate) == ("unlike", None)


def test_an_exact_field_is_at_round_off(tmp_path):
    wall = square(fh.Temperature(on="inner", value=7), fh.Temperature(on="outer", value=0))
    study = fh.convergence(wall, orders=1, levels=3)
    assert study.orders[1].state == "round-off"
    assert abs(study.orders[1].estimate.value - 7) <= study.orders[1].estimate.error < 1e-9
    study.plot(tmp_path / "chart.png")
    assert (tmp_path / "chart.png").stat().st_size


def test_an_unbounded_result_is_said_to_be_so_and_is_never_the_default(tmp_path):
    model = square(
        fh.Temperature(on="top", value=20),
        fh.Temperature(on="inner", value=0),
        probes={"p": [0.5, 0.25]},
    )
    with pytest.warns(fh.FemheatWarning, match="unbounded"):
        study = fh.convergence(model, "heat_rates.top", orders=1, levels=3)
        assert fh.convergence(model, orders=1, levels=3).result == "probes.p"
    assert study.orders[1].state == "unbounded"
    assert "Not asymptotic: the result is unbounded" in str(study)
    assert json.loads(json.dumps(study.to_dict()))["orders"][0]["levels"][0]["value"] is None
    assert not len(study.plot(tmp_path / "chart.png").axes[0].lines[0].get_xdata())


def test_a_transient_refines_its_steps_with_its_cells():
    model = square(
        fh.Temperature(on=["inner", "outer"], value=0),
        transient=fh.Transient(initial={"formula": "sin(pi*x)"}, times=[5e4, 1e5]),
    )
    study = fh.convergence(model, "heat_rates.inner", orders=2, levels=4)
    assert list(study.table["steps"]) == [2, 4, 8, 16]
    assert "at 100000 s" in str(study)
    assert "time steps are refined together" in str(study)
    found = study.orders[2].estimate
    assert abs(found.value + np.pi * np.exp(-0.1 * np.pi**2)) <= found.error < 1e-6


def test_the_chart_has_the_observed_slope(tmp_path):
    axes = fh.convergence(pipe(), orders=1, levels=4).plot(tmp_path / "chart.svg").axes[0]
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert np.polyfit(*np.log(axes.lines[0].get_data()), 1)[0] == pytest.approx(2, abs=0.02)


def test_a_power_law_is_extrapolated_exactly():
    sizes = [1, 1 / 2, 1 / 3, 1 / 5]
    finest = made_up([7 - 3 * h**1.5 for h in sizes], sizes).levels[-1]
    assert (finest.observed_order, finest.extrapolated) == pytest.approx((1.5, 7))
    assert finest.gci == pytest.approx(1.25 * 3 * 0.2**1.5)


def test_the_index_takes_no_credit_for_an_order_beyond_the_theory():
    series = made_up([16.0**-n for n in range(4)], order=1)
    assert series.estimate.error == pytest.approx(1.25 * (16**-2 - 16**-3) / 3)


@pytest.mark.parametrize(
    ("values", "state"),
    [
        ([1, -0.25, 0.06, -0.015], "oscillating"),
        ([1, 2, 3, 4], "diverging"),
        ([1, 2, 4, 8], "diverging"),
        ([0, 16, 17, 17.25], "unsettled"),
        ([0, 4, 5], "unsettled"),
    ],
)
def test_a_sequence_that_is_not_asymptotic_gives_no_estimate(values, state):
    series = made_up(values)
    assert (series.state, series.estimate) == (state, None)
    assert series.statement.startswith("Not asymptotic: ")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"result": "heat_rates.iner"}, "Did you mean 'heat_rates.inner'"),
        ({"orders": []}, "orders: needs at least one"),
        ({"orders": [1, 11]}, "orders: "),
        ({"orders": 1.5}, "orders: "),
        ({"levels": 2}, "levels: must be a whole number from 3"),
        ({"levels": 12}, "levels: 12 of them need about"),
        ({"sizes": [0.01, 0.005]}, "sizes: give one length"),
        ({"sizes": -1}, "sizes: "),
        ({"sizes": "3 kg"}, "sizes: "),
        ({"sizes": [3, 2, 1]}, "sizes: two of them give meshes that are too alike"),
        ({"sizes": [0.01, 0.005, 0.002], "levels": 3}, "levels: cannot be given with several"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, message):
    with pytest.raises(fh.InputError, match=message):
        fh.convergence(pipe(), **arguments)
