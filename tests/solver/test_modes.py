"""Linear transients whose values do not change, which are summed from modes."""

import numpy as np
import pytest
from helpers import assert_holds, held, slab, solved
from scipy import special

import femheat as fh
from femheat.solution import answer_of
from femheat.solver.modal import modes

PLAIN = {"conductivity": 1, "density": 1000, "specific_heat": 1000}
DIFFUSIVITY = 1e-6


def run(times, boundaries, tolerance=1e-5, thickness=1.0, **keys):
    return solved(
        tolerance,
        geometry=slab(thickness),
        materials={"slab": fh.Material(**PLAIN)},
        boundaries=boundaries,
        transient=fh.Transient(initial=20, times=times),
        **keys,
    )


def is_stepped(solution):
    return answer_of(solution).steps is not None


@pytest.mark.parametrize(
    "surface", [held(inner=100), [fh.Convection(on="inner", h=1e14, ambient=100)]]
)
def test_a_half_space_over_five_decades(surface):
    times = np.geomspace(0.03, 3000, 12)
    solution = run(times, surface, probes={"near": [0.002, 0.5]})
    assert not is_stepped(solution)
    depth = np.sqrt(DIFFUSIVITY * times)
    assert_holds(solution.probes.near, 20 + 80 * special.erfc(0.001 / depth), 1e-8, within=8e-4)
    assert_holds(solution.heat_rates.inner, 80 / np.sqrt(np.pi) / depth)
    assert_holds(solution.energy.stored, 160e6 * depth[-1] / np.sqrt(np.pi))
    assert max(solution.imbalance, solution.energy.imbalance) < 1e-11


def test_a_body_with_no_steady_state_warms_for_ever():
    times = np.array([1e5, 1e8])
    solution = run(times, [fh.Flux(on="inner", value=50)], thickness=0.1)
    assert not is_stepped(solution)
    mean = 20 + 50 * times / 1e5
    assert_holds(solution.temperature.max, mean + 5 / 3)
    assert_holds(solution.temperature.min, mean - 5 / 6)
    assert_holds(solution.energy.stored, 50 * times[-1])


def test_nothing_happens_to_a_body_at_its_surroundings_temperature():
    solution = run([0, 10], [fh.Convection(on="inner", h=5, ambient=20)])
    assert_holds(solution.temperature.max, 20, within=1e-9)
    assert_holds(solution.heat_rates.inner, 0, within=1e-6)


def test_modes_and_steps_agree_at_a_singular_corner():
    def plate(h):
        cooled = fh.Convection(on="top", h=h, ambient=0)
        return run([300, 5000], [*held(inner=100), cooled], 1e-3, 0.1, probes={"p": [0.02, 0.99]})

    summed, stepped = plate(200), plate({"formula": "200 + 0 * t"})
    assert is_stepped(stepped) and not is_stepped(summed)
    for path, estimate in stepped.estimates.items():
        assert_holds(summed[path], estimate.value, estimate.error)


def test_steps_take_over_if_the_modes_do_not_settle(monkeypatch):
    monkeypatch.setattr(modes, "_MOST_BLOCKS", 4)
    solution = run([100], held(inner=100), 1e-4)
    assert is_stepped(solution)
    assert_holds(solution.heat_rates.inner, 80 / np.sqrt(np.pi * DIFFUSIVITY * 100))


def test_round_off_in_a_thin_plate_that_warms_for_weeks_stays_inside_the_bar():
    times = np.array([4.3e5, 2.15e6])
    solution = solved(
        geometry=slab(5.1e-4),
        materials={"slab": fh.Material(conductivity=55, density=3000, specific_heat=1000)},
        boundaries=[fh.Flux(on="inner", value=0.1)],
        transient=fh.Transient(initial=20, times=times),
    )
    exact = 20 + 0.1 * times / 3e6 / 5.1e-4 + 0.1 * 5.1e-4 / 3 / 55
    assert_holds(solution.surfaces.inner.mean, exact)
