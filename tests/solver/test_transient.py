"""Runs in time, and walls that are coupled to stirred fluids."""

import numpy as np
import pytest
from helpers import assert_holds, held, slab, solved
from scipy import integrate, special
from scipy.optimize import brentq

import femheat as fh
from femheat import analytic as an

PLAIN = {"conductivity": 1, "density": 1000, "specific_heat": 1000}


def run(times, boundaries, tolerance=1e-4, initial=20, geometry=None, material=None, **keys):
    return solved(
        tolerance,
        geometry=geometry or slab(),
        materials={"slab": fh.Material(**PLAIN | (material or {}))},
        boundaries=boundaries,
        transient=fh.Transient(initial=initial, times=times),
        **keys,
    )


def test_a_step_does_not_overshoot_and_its_thin_layer_is_resolved():
    times = np.array([0.01, 600])
    solution = run(times, held(inner=100), probes={"near": [1e-4, 0.5]})
    field = solution.temperature_at(
        np.column_stack([np.geomspace(1e-7, 0.1, 2000), np.full(2000, 0.5)])
    )
    for values in (field, solution.temperature.min.value, solution.temperature.max.value):
        assert 20 - 0.008 <= values.min() <= values.max() <= 100 + 0.008
    series = an.TransientSeries("slab", size=0.1, initial=20, surface=an.Fixed(100), **PLAIN)
    assert_holds(solution.probes.near, *series.temperature(0.1 - 1e-4, times))
    assert_holds(solution.heat_rates.inner, *series.surface_heat_flux(times))


def test_the_energy_of_a_run_balances_and_matches_the_half_space():
    solution = run([100], held(inner=100))
    absorbed = 2 * 80 * 1000 * np.sqrt(100 / np.pi)
    assert_holds(solution.energy.supplied.inner, absorbed, within=1e-3 * absorbed)
    assert_holds(solution.energy.stored, absorbed)
    assert max(solution.energy.imbalance, solution.imbalance) < 1e-12


@pytest.mark.parametrize(
    "pulse",
    [
        {"table": [[0, 0], [5000, 0], [5000.001, 1e9], [5000.002, 0], [1e5, 0]]},
        {"table": [[0, 0], [5000, 0], [5000, 1e6], [5001, 1e6], [5001, 0], [1e5, 0]]},
        {"formula": "where(abs(t - 5003.3) < 5, 1e5, 0)"},
        {"formula": "1e6/(3*sqrt(pi))*exp(-((t - 5003.3)/3)^2)"},
    ],
)
def test_a_short_pulse_is_not_missed(pulse):
    solution = run([1e5], [fh.Flux(on="inner", value=pulse)])
    assert_holds(solution.temperature.max, 30, within=1e-3)
    assert_holds(solution.energy.supplied.inner, 1e6, doubt=1e-2)


def test_a_periodic_surface_makes_a_damped_wave():
    depth, turns = np.sqrt(2e-6 / 0.1), np.array([0.7, 20.2])
    wave = f"20 + 10*exp(-x/{float(depth)!r})*cos(0.1*t - x/{float(depth)!r})"
    solution = run(
        turns * 20 * np.pi,
        held(inner={"formula": wave}, outer={"formula": wave}),
        initial={"formula": wave.replace("0.1*t", "0")},
        probes={"p": [depth, 0.3]},
    )
    phase = 2 * np.pi * turns
    assert_holds(solution.probes.p, 20 + 10 / np.e * np.cos(phase - 1))
    assert_holds(solution.heat_rates.inner, 10 / depth * (np.cos(phase) - np.sin(phase)))


def test_an_initial_step_spreads_as_an_error_function():
    solution = run(
        [20], [], initial={"formula": "where(x < 0.0503, 100, 0)"}, probes={"p": [0.055, 0.5]}
    )
    assert_holds(solution.probes.p, 50 * special.erfc(0.0047 / (2 * np.sqrt(20e-6))))


def test_time_zero_reports_the_initial_state():
    film = fh.Convection(on="outer", h=10, ambient=0)
    solution = run([0, 10], [*held(inner=100), film], probes={"p": [0.05, 0.5]})
    assert_holds(solution.probes.p[0], 20)
    assert_holds(solution.heat_rates.outer[0], -200)
    assert solution.to_dict()["heat_rates"]["inner"]["value"][0] is None
    assert_holds(solution.heat_rates.inner[1], 80e3 / np.sqrt(10 * np.pi))


def test_a_steady_start_stays_until_something_changes():
    step = {"table": [[0, 100], [50, 100], [50, 0], [1000, 0]]}
    solution = run([0, 50, 60], held(inner=step, outer=0), initial="steady")
    assert_holds(
        solution.heat_rates.inner, np.array([1000, 1000, 1000 - 1e5 / np.sqrt(10 * np.pi)])
    )


def test_a_conductivity_and_capacity_that_rise_alike_follow_the_kirchhoff_transform():
    material = {
        "conductivity": {"formula": "1 + 0.05*T"},
        "specific_heat": {"formula": "1000 + 50*T"},
    }
    solution = run(
        [30, 300], held(inner=100), initial=0, material=material, probes={"p": [0.01, 0.5]}
    )
    series = an.TransientSeries("slab", size=0.1, initial=0, surface=an.Fixed(350), **PLAIN)
    transform = series.temperature(0.09, solution.times).value
    assert_holds(solution.probes.p, (np.sqrt(1 + 0.1 * transform) - 1) / 0.05)
    assert_holds(solution.heat_rates.inner, *series.surface_heat_flux(solution.times))


PEAK = {"table": [[0, 1000], [49.95, 1000], [50, 2_001_000], [50.05, 1000], [200, 1000]]}


def test_energy_is_conserved_across_a_sharp_peak_of_specific_heat():
    """The peak holds 100 kJ/kg, and 160 kJ/kg go in."""
    solution = run([1000, 1600], [], material={"specific_heat": PEAK, "generation": 1e5})
    assert_holds(solution.temperature.max[1], 80)
    assert 49.95 < solution.temperature.max.value[0] < 50.05
    assert solution.energy.imbalance < 1e-12


def test_a_melting_front_follows_neumanns_solution():
    """The peak is 2 K wide, so the sharp front is matched to about that."""
    peak = {"table": [[0, 1000], [49, 1000], [50, 101_000], [51, 1000], [200, 1000]]}
    solution = run(
        [400], held(inner=100), 3e-3, material={"specific_heat": peak}, probes={"p": [0.008, 0.5]}
    )

    def stefan(v):
        return np.exp(-v * v) * (50 / special.erf(v) - 30 / special.erfc(v)) - 100 * v * np.sqrt(
            np.pi
        )

    front = brentq(stefan, 0.01, 2)
    assert_holds(solution.probes.p, 100 - 50 * special.erf(0.2) / special.erf(front), doubt=0.1)
    assert solution.energy.imbalance < 1e-10


def test_a_film_that_changes_in_time():
    film = fh.Convection(on="outer", h={"formula": "10 + t/50"}, ambient=0)
    solution = run([2000], [film], 1e-5, material={"conductivity": 1e8})
    assert_holds(
        solution.temperature.max, 20 * np.exp(-(10 * 2000 + 2000**2 / 100) / 1e5), doubt=1e-6
    )


def test_a_runaway_in_time_gives_no_number():
    with pytest.raises(fh.SolveError, match=r"past t = (1|0.99)"):
        run([2], [], 1e-2, initial=0, material={"generation": {"formula": "1e6*exp(T)"}})


def test_a_run_that_has_long_settled_converges():
    solution = run([1e7], [fh.Convection(on="outer", h=50, ambient=80)])
    assert_holds(solution.temperature.min, 80)
    assert_holds(solution.heat_rates.outer, 0, within=1e-4)


def test_a_transient_that_hits_the_limit_still_has_true_bars():
    model = run([1], held(inner=100)).model.with_values(
        {"solve": {"tolerance": 1e-9, "max_unknowns": 1}}
    )
    with pytest.warns(fh.FemheatWarning, match="not reached"):
        solution = fh.solve(model)
    assert_holds(solution.heat_rates.inner, 80e3 / np.sqrt(np.pi))


def tank(transient=None, **fluid):
    return solved(
        geometry=slab(0.01),
        materials={"slab": fh.Material(conductivity=1, density=1e-6, specific_heat=1)},
        fluids={"tank": fh.Fluid(**fluid)},
        boundaries=[fh.Convection(on="inner", h=100, fluid="tank"), *held(outer=80)],
        transient=transient,
    )


def test_a_fed_and_heated_fluid_in_the_steady_state():
    solution = tank(density=1000, specific_heat=4000, flow="3 L/min", inlet=10, power=500)
    assert_holds(solution.fluids.tank, (200 * 10 + 50 * 80 + 500) / 250)


def test_a_flow_and_an_inlet_that_change_in_time():
    flow, inlet = {"table": [[0, 0], [300, 1e-4], [600, 1e-4]]}, {"formula": "10 + t/100"}
    fluid = {"volume": 0.01, "density": 1000, "specific_heat": 4000, "flow": flow, "inlet": inlet}
    solution = tank(fh.Transient(initial=20, times=[200, 600]), initial=30, **fluid)

    def rate(t, temperature):
        return (
            400 * min(t / 300, 1) * (10 + t / 100 - temperature) + 50 * (80 - temperature)
        ) / 4e4

    exact = integrate.solve_ivp(rate, (0, 600), [30], "DOP853", [200, 600], rtol=1e-12, atol=1e-12)
    assert_holds(solution.fluids.tank, exact.y[0], doubt=1e-8)


def test_an_ideal_mixture_and_a_condensing_feed():
    water = {"molar_mass": "18 g/mol", "molar_heat": 75}
    ethanol = {"molar_mass": "46 g/mol", "molar_heat": 112}
    liquid = [{"fraction": 0.75} | water, {"fraction": 0.25} | ethanol]
    vapour = [liquid[0] | {"latent_heat": 40_000}, liquid[1] | {"latent_heat": 38_000}]
    feed = fh.Vapour(mass_flow=0.005, temperature=110, components=vapour)
    solution = tank(density=900, components=liquid, flow=1e-4, inlet=15, vapour=feed)
    heat, fed, condensed = 0.75 * 75 + 0.25 * 112, 0.09 / 0.025, 0.005 / 0.025
    gains = fed * heat * 15 + condensed * (heat * 110 + 39_500) + 50 * 80
    assert_holds(solution.fluids.tank, gains / ((fed + condensed) * heat + 50))


def test_a_formula_too_fast_for_the_run_is_refused():
    with pytest.raises(fh.InputError, match=r"boundaries.0.value: changes too fast"):
        run([1e12], held(inner={"formula": "20 + sin(t)"}))


def test_a_tight_tolerance_in_a_ball_is_not_defeated_by_round_off_in_thin_cells():
    ball = fh.Sphere(inner_radius=0, layers=[fh.Layer(name="slab", thickness=0.03)])
    solution = run([0.01, 300], held(outer=100), 1e-6, geometry=ball)
    series = an.TransientSeries("sphere", size=0.03, initial=20, surface=an.Fixed(100), **PLAIN)
    flux, doubt = series.surface_heat_flux(solution.times)
    assert_holds(solution.heat_rates.outer, 4 * np.pi * 0.03**2 * flux, doubt)


@pytest.mark.parametrize("core", [0.005, 0.015])
def test_a_solid_ball_in_two_like_layers_cools_as_in_one(core):
    steel = {"conductivity": 16, "density": 8000, "specific_heat": 500}
    layers = [fh.Layer(name="core", thickness=core), fh.Layer(name="shell", thickness=0.02 - core)]
    solution = solved(
        geometry=fh.Sphere(inner_radius=0, layers=layers),
        materials={"core": steel, "shell": steel},
        boundaries=[fh.Temperature(on="outer", value=0)],
        transient={"initial": 100, "times": [10]},
    )
    n = np.arange(1, 30)
    centre = -200 * np.sum((-1.0) ** n * np.exp(-((n * np.pi / 0.02) ** 2) * 4e-6 * 10))
    assert_holds(solution.temperature.max, centre)
