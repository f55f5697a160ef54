"""Runs of steps that are reported at more times than they keep fields for."""

import pickle

import numpy as np
import pytest
from helpers import assert_holds, held, slab, solved
from scipy.special import erf

import femheat as fh
from femheat.solution import answer_of
from studies.error_bars import lines

K = [[0, 20], [1000, 35]]
TIMES = np.arange(1, 2001) * 0.3
PLACES = [0.004, 0.017]
DAY = 86400


def fire(t):
    return 20 + np.minimum(4 * t, 800)


def heated(tolerance=1e-3, **keys):
    return solved(
        tolerance,
        geometry=slab(0.02),
        materials={"slab": {"conductivity": {"table": K}, "density": 7800, "specific_heat": 500}},
        boundaries=[fh.Convection(on="outer", h=500, ambient={"formula": "20 + min(4*t, 800)"})],
        probes={"deep": [PLACES[0], 0.5]},
        transient={"initial": 20, "times": {"every": 0.3, "until": 600}},
        **keys,
    )


@pytest.fixture(scope="module")
def plate():
    return heated()


@pytest.fixture(scope="module")
def reference():
    body = lines.Body(0, 0.02, K, 3.9e6, 20, lambda t, T: 500 * (fire(t) - T), breaks=[200])
    names = "flux", "lowest", "highest", "deep", "shallow"
    return dict(zip(names, lines.solve(body, TIMES, PLACES), strict=True))


def test_every_time_has_a_bar_that_holds_though_steps_pass_over_most(plate, reference):
    assert answer_of(plate).steps < len(TIMES) / 5
    assert_holds(plate.heat_rates.outer, *reference["flux"])
    assert_holds(plate.probes.deep, *reference["deep"], within=0.8)
    assert_holds(plate.temperature.min, *reference["lowest"], within=0.8)
    assert_holds(plate.temperature.max, *reference["highest"], within=0.8)


def test_a_field_that_was_not_kept_is_made_again_in_any_order(plate, reference):
    for row in (1234, 3, 1999, 667, 666, 0, 1235):
        deep, shallow = plate.temperature_at([[x, 0.5] for x in PLACES], time=TIMES[row])
        assert deep == pytest.approx(plate.probes.deep.value[row], abs=1e-3)
        assert shallow == pytest.approx(reference["shallow"][0][row], abs=0.1)
    assert plate.temperature_at([PLACES[1], 0.5]) == pytest.approx(reference["shallow"][0], abs=0.1)


def test_fields_can_still_be_made_after_pickling(plate, reference):
    plate.temperature_at([0, 0.5], time=30.3)
    found = pickle.loads(pickle.dumps(plate)).temperature_at([PLACES[1], 0.5], time=TIMES[1500])
    assert found == pytest.approx(reference["shallow"][0][1500], abs=0.1)


def test_a_saved_solution_has_every_field(plate, reference, tmp_path):
    plate.save(tmp_path / "plate.femheat")
    found = fh.load_solution(tmp_path / "plate.femheat").temperature_at([PLACES[1], 0.5])
    assert found == pytest.approx(reference["shallow"][0], abs=0.1)


@pytest.mark.parametrize("steps", [None, 3])
def test_a_fixed_mesh_lands_on_every_time(steps):
    solution = fh.solve(
        fh.Model(
            geometry=slab(0.2),
            materials={
                "slab": {
                    "conductivity": {"formula": "1 + 0*T"},
                    "density": 1e3,
                    "specific_heat": 1e3,
                }
            },
            boundaries=held(inner=0),
            transient={"initial": 100, "times": {"start": 8, "every": 8, "until": 1000}},
            solve={"fixed": {"order": 8, "refinements": 2, "steps": steps}},
        )
    )
    exact = 100 * erf(0.03 / np.sqrt(4e-6 * solution.times))
    assert answer_of(solution).steps >= len(exact)
    assert solution.temperature_at([0.03, 0.5])[20:] == pytest.approx(exact[20:], abs=0.01)


def test_a_settled_cycle_at_many_times():
    solution = solved(
        1e-3,
        geometry=slab(0.2),
        materials={
            "slab": {"conductivity": {"formula": "1 + 0*T"}, "density": 1e3, "specific_heat": 1e3}
        },
        boundaries=held(outer={"formula": "20 + 10*sin(2*pi*t/86400)"}),
        transient={"initial": "periodic", "period": DAY, "times": {"every": 600, "until": 2 * DAY}},
    )
    wave, turn = np.sqrt(2j * np.pi / DAY * 1e6), np.exp(2j * np.pi * solution.times / DAY)
    swing = 10 * turn / np.cosh(wave * 0.2)
    assert_holds(solution.surfaces.inner.mean, 20 + swing.imag, within=0.02)
    exact = 20 + (swing * np.cosh(wave * 0.1)).imag
    assert solution.temperature_at([0.1, 0.5]) == pytest.approx(exact, abs=0.02)
