"""Melting and freezing, against closed forms."""

import numpy as np
import pytest
from helpers import assert_holds, solved

import femheat as fh
from femheat import analytic

ICE = {"conductivity": 2.2, "density": 1000, "specific_heat": 2000}
WATER = {"temperature": 0, "latent_heat": 3e5, "conductivity": 0.6, "specific_heat": 4000}


def slab(melting=WATER, initial=-10, times=(1000,), material=None, **keys):
    keys = {"geometry": fh.Wall(layers=[fh.Layer(name="body", thickness=0.2)])} | keys
    return fh.Model(
        materials={"body": fh.Material(**ICE | (material or {}), melting=melting)},
        transient=fh.Transient(initial=initial, times=times),
        **keys,
    )


def test_ice_melts_as_neumann_has_it_and_conserves_energy():
    warm = [fh.Temperature(on="inner", value=40)]
    solution = fh.solve(slab(boundaries=warm, probes={"p": [0.004, 0]}), 0.02)
    liquid = {"liquid_conductivity": 0.6, "liquid_specific_heat": 4000, "latent_heat": 3e5}
    exact = analytic.Neumann(**ICE, **liquid, melting_point=0, initial=-10, surface=40)
    assert solution.converged
    assert_holds(solution.liquid_fraction.body, exact.front(1000) / 0.2)
    assert_holds(solution.probes.p, exact.temperature(0.004, 1000))
    assert_holds(solution.heat_rates.inner, exact.surface_heat_flux(1000))
    assert_holds(solution.energy.stored, 2000 * exact.surface_heat_flux(1000))
    assert solution.energy.imbalance < 1e-10


@pytest.mark.parametrize("in_volume", [False, True])
def test_a_body_that_is_heated_all_through_waits_at_its_melting_point(in_volume):
    """It takes 20 s to get there and 300 s to melt, with no front at all."""
    box = {"geometry": fh.Solid(regions=[{"name": "body", "box": [0, 0, 0, 1, 1, 1]}])}
    model = slab(times=[0, 10, 95, 400], material={"generation": 1e6}, **(box if in_volume else {}))
    solution = fh.solve(model)
    assert_holds(solution.liquid_fraction.body, [0, 0, 0.25, 1])
    assert_holds(solution.temperature.max, [-10, -5, 0, 20])


def test_over_a_range_the_liquid_fraction_and_the_specific_heat_are_linear():
    melting = WATER | {"temperature": ["273.15 K", 10]}
    held = 2000 * 10 + 2500 * 5 + 3e5 / 2  # J/kg, by the middle of the range
    solution = fh.solve(slab(melting, times=[held / 1000], material={"generation": 1e6}), 1e-3)
    assert_holds(solution.liquid_fraction.body, 0.5)
    assert_holds(solution.temperature.min, 5)


def test_a_steady_start_has_the_front_where_the_two_phases_conduct_alike():
    faces = [fh.Temperature(on="inner", value=11), fh.Temperature(on="outer", value=-2)]
    solution = fh.solve(slab(initial="steady", boundaries=faces), 0.02)
    assert_holds(solution.heat_rates.inner, (0.6 * 11 + 2.2 * 2) / 0.2)
    assert_holds(solution.liquid_fraction.body, 0.6)


def test_a_melting_point_that_is_never_reached_does_not_loosen_the_tolerance():
    cold = [fh.Temperature(on="inner", value=-9)]
    solution = fh.solve(slab(WATER | {"temperature": 1500}, boundaries=cold), 0.01)
    assert solution.temperature.min.error < 0.01
    assert_holds(solution.heat_rates.inner, np.sqrt(2.2 * 2e6 / (np.pi * 1000)))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"initial": 0}, "may then be solid or liquid"),
        ({"melting": WATER | {"temperature": [4, 1]}}, "lower one first"),
        ({"melting": WATER | {"temperature": [1, 2, 3]}}, "range of two"),
        ({"melting": {"temperature": 0}}, "latent_heat: is missing"),
        ({"material": {"conductivity": [1, 2]}}, "must be one value"),
    ],
)
def test_melting_that_is_unclear_is_refused(keys, words):
    with pytest.raises(fh.InputError, match=words):
        slab(**keys)


def test_a_steady_model_conducts_as_a_liquid_where_it_is_hot():
    faces = [fh.Temperature(on="inner", value=11), fh.Temperature(on="outer", value=-2)]
    solution = fh.solve(slab(boundaries=faces).with_values({"transient": None}), 1e-3)
    assert_holds(solution.heat_rates.inner, (0.6 * 11 + 2.2 * 2) / 0.2)


@pytest.mark.parametrize(("ambient", "after"), [(20, 0.3), (222, 3), (231, 60)])
def test_the_bars_hold_just_after_the_last_liquid_has_frozen(ambient, after):
    """The runs may all be still at the melting point, and so agree."""
    tin = {"conductivity": 1e6, "density": 7300, "specific_heat": 230}
    lag, drive = 7300 * 230 * 0.002 / 10, 232 - ambient
    end = lag * (np.log((300 - ambient) / drive) + 59e3 / 230 / drive)
    solution = solved(
        1e-2,
        geometry=fh.Wall(layers=[fh.Layer(name="slab", thickness=0.002)]),
        materials={"slab": tin | {"melting": {"temperature": 232, "latent_heat": 59e3}}},
        boundaries=[fh.Convection(on="inner", h=10, ambient=ambient)],
        transient={"initial": 300, "times": [end + after]},
    )
    assert_holds(solution.temperature.max, ambient + drive * np.exp(-after / lag))
    assert_holds(solution.heat_rates.inner, -10 * drive * np.exp(-after / lag))
