"""Properties that depend on temperature, radiation and air."""

import math

import numpy as np
import pytest
from helpers import assert_holds, held, slab, solved
from scipy.optimize import brentq

import femheat as fh
from femheat import analytic as an

SIGMA = 5.670374419184429e-8


def ball(radius=0.5):
    return fh.Sphere(inner_radius=0, layers=[fh.Layer(name="slab", thickness=radius)])


@pytest.mark.parametrize("power", [1e-6, 100, 1e7])
def test_a_body_that_only_radiates_to_three_kelvin(power):
    solution = solved(
        temperature_unit="K",
        geometry=ball(),
        materials={"slab": fh.Material(conductivity=2, power=power)},
        boundaries=[fh.Radiation(on="outer", emissivity=0.8, ambient=3)],
    )
    skin = (power / (0.8 * SIGMA * np.pi) + 3**4) ** 0.25
    assert_holds(solution.surfaces.outer.mean, skin)
    assert_holds(solution.temperature.max, skin + power / (8 * np.pi))


@pytest.mark.parametrize(
    ("unit", "scale", "offset"), [("K", 1, 0), ("degC", 1, -273.15), ("degF", 1.8, -459.67)]
)
def test_radiation_is_right_in_any_unit(unit, scale, offset):
    solution = solved(
        temperature_unit=unit,
        geometry=slab(),
        materials={"slab": fh.Material(conductivity=1)},
        boundaries=[
            *held(inner=900 * scale + offset),
            fh.Radiation(on="outer", emissivity=1, ambient="27 degC"),
        ],
    )
    skin = brentq(lambda t: 10 * (900 - t) - SIGMA * (t**4 - 300.15**4), 300, 900, xtol=1e-13)
    assert_holds(solution.surfaces.outer.mean, skin * scale + offset)


@pytest.mark.parametrize(
    "stated", [{"formula": "exp(T/15)"}, lambda T: math.exp(T / 15), [{"formula": "exp(T/15)"}, 3]]
)
def test_a_conductivity_that_grows_eight_hundredfold(stated):
    solution = solved(
        geometry=slab(),
        materials={"slab": fh.Material(conductivity=stated)},
        boundaries=held(inner=100, outer=0),
    )
    assert_holds(solution.heat_rates.inner, 150 * math.expm1(100 / 15))


def test_a_nonlinear_plate_follows_the_kirchhoff_transform():
    top = {"formula": "(sqrt(1 + 0.04*500*sin(pi*x)) - 1)/0.02"}
    solution = solved(
        geometry=slab(1),
        materials={"slab": fh.Material(conductivity={"formula": "1 + 0.02*T"})},
        boundaries=held(top=top, inner=0, outer=0, bottom=0),
        probes={"p": [0.3, 0.8]},
    )
    transform = 500 * np.sin(0.3 * np.pi) * np.sinh(0.8 * np.pi) / np.sinh(np.pi)
    assert_holds(solution.probes.p, (np.sqrt(1 + 0.04 * transform) - 1) / 0.02)
    assert_holds(solution.heat_rates.inner, -500 * np.tanh(np.pi / 2))


def reacting(generation):
    return {
        "geometry": slab(1),
        "materials": {"slab": fh.Material(conductivity=1, generation={"formula": generation})},
        "boundaries": held(inner=0, outer=0),
    }


@pytest.mark.parametrize("strength", [1, 3.5])
def test_an_exponential_source_finds_the_stable_state(strength):
    """Bratu's problem, whose last steady state is at 3.5138."""
    theta = brentq(lambda v: v - np.sqrt(2 * strength) * np.cosh(v / 4), 0, 4.79, xtol=1e-14)
    solution = solved(**reacting(f"{strength}*exp(T)"))
    assert_holds(solution.temperature.max, 2 * np.log(np.cosh(theta / 4)), doubt=1e-12)


@pytest.mark.parametrize("generation", ["3.6*exp(T)", "1 + 12*T"])
def test_thermal_runaway_gives_no_number(generation):
    """The linear source has a solution past pi^2, but an unstable one, colder than the walls."""
    with pytest.raises(fh.SolveError, match="runaway"):
        solved(**reacting(generation))


def test_more_heat_drawn_than_radiation_can_bring_gives_no_number():
    with pytest.raises(fh.SolveError, match="no steady state"):
        solved(
            temperature_unit="K",
            geometry=slab(),
            materials={"slab": fh.Material(conductivity=100)},
            boundaries=[
                fh.Flux(on="inner", value=-1000),
                fh.Radiation(on="outer", emissivity=1, ambient=300),
            ],
        )


def test_a_conductivity_that_turns_negative_is_named():
    with pytest.raises(fh.InputError, match=r"materials.slab.conductivity.*T = .*positive"):
        solved(
            geometry=slab(),
            materials={"slab": fh.Material(conductivity={"formula": "1 - 0.02*T"})},
            boundaries=held(inner=100, outer=0),
        )


def test_a_film_that_vanishes_at_the_ambient():
    film = fh.Convection(on="outer", h={"formula": "1.3*(T - 20)^0.25"}, ambient=20)
    solution = solved(
        geometry=slab(),
        materials={"slab": fh.Material(conductivity=1)},
        boundaries=[fh.Flux(on="inner", value=200), film],
    )
    assert_holds(solution.surfaces.outer.mean, 20 + (200 / 1.3) ** 0.8)


def test_a_table_is_constant_past_its_ends_with_a_warning():
    rows = [[20, 1], [60, 2]]
    solution = solved(
        geometry=slab(),
        materials={"slab": fh.Material(conductivity={"table": rows})},
        boundaries=held(inner=100, outer=0),
    )
    assert_holds(solution.heat_rates.inner, (20 + 60 + 80) / 0.1)
    assert "materials.slab.conductivity" in solution.warnings[0]


def in_air(surface, geometry=None, **air):
    geometry = geometry or fh.Pipe(
        inner_radius=0.04, layers=[fh.Layer(name="slab", thickness=0.01)]
    )
    return solved(
        temperature_unit="degC",
        geometry=geometry,
        materials={"slab": fh.Material(conductivity=1e5)},
        boundaries=[
            *held(inner=surface),
            fh.Air(on="outer", **{"ambient": 25, "emissivity": 0} | air),
        ],
    )


# Air at 300 K: conductivity, kinematic viscosity, Prandtl number.
K, NU, PR = 0.0263, 15.75e-6, 0.707


def test_a_cold_pipe_in_still_air_gains_heat_as_churchill_and_chu_say():
    solution = in_air(16.85, ambient=36.85)
    rayleigh = 9.807 * 20 / 300 * 0.1**3 / NU**2 * PR
    h = (
        (0.6 + 0.387 * rayleigh ** (1 / 6) / (1 + (0.559 / PR) ** (9 / 16)) ** (8 / 27)) ** 2
        * K
        / 0.1
    )
    assert solution.air.outer.h == pytest.approx(h, rel=0.01)
    assert solution.heat_rates.outer.value == pytest.approx(h * np.pi * 0.1 * 20, rel=0.01)
    assert "Churchill-Chu" in solution.air.outer.correlation


def test_wind_across_a_pipe_agrees_with_hilperts_correlation():
    hilpert = 0.193 * (5 * 0.1 / NU) ** 0.618 * PR ** (1 / 3) * K / 0.1
    assert in_air(28.7, wind=5).air.outer.h == pytest.approx(hilpert, rel=0.05)


def test_air_adds_radiation():
    dark, bright = in_air(200, emissivity=0.9), in_air(200)
    radiated = 0.9 * SIGMA * (473.15**4 - 298.15**4) * np.pi * 0.1
    assert dark.heat_rates.inner.value - bright.heat_rates.inner.value == pytest.approx(
        radiated, rel=1e-4
    )


SHELL = fh.Sphere(inner_radius=0.1, layers=[fh.Layer(name="slab", thickness=0.01)])


@pytest.mark.parametrize(
    ("geometry", "orientation"),
    [
        (None, None),
        (None, "vertical"),
        (slab(), None),
        (slab(), "up"),
        (slab(), "down"),
        (SHELL, None),
    ],
)
def test_air_on_every_shape_is_continuous_through_equal_temperatures(geometry, orientation):
    for wind in (0, 3):
        cold, equal, warm = (
            in_air(t, geometry, orientation=orientation, wind=wind) for t in (5, 25, 45)
        )
        assert cold.heat_rates.outer.value > 0 > warm.heat_rates.outer.value
        assert_holds(equal.heat_rates.outer, 0, within=1e-6)
        assert 1 < warm.air.outer.h < 30


def test_a_warm_plate_sheds_more_facing_up():
    up, down = (in_air(60, slab(), orientation=way).air.outer.h for way in ("up", "down"))
    assert up > 2 * down


def test_air_warns_outside_its_range_and_refuses_an_unknown_shape():
    assert any("Rayleigh" in text for text in in_air(300, slab(height=30)).warnings)
    with pytest.raises(fh.InputError, match="State shape"):
        solved(
            temperature_unit="K",
            geometry=slab(),
            materials={"slab": fh.Material(conductivity=1)},
            boundaries=[fh.Air(on="top", ambient=300)],
        )


@pytest.mark.parametrize(
    "rows",
    [
        [[0, 0.034], [100, 0.046], [300, 0.085], [600, 0.19]],
        [[0, 2.5], [100, 0.046], [300, 0.085], [600, 0.19]],
        [[0, 8], [10, 0.14], [160, 0.16], [440, 16], [500, 5]],
    ],
)
def test_a_table_in_a_pipe_matches_the_closed_form(rows):
    solution = solved(
        geometry=fh.Pipe(inner_radius=0.05, layers=[fh.Layer(name="slab", thickness=0.05)]),
        materials={"slab": fh.Material(conductivity={"table": rows})},
        boundaries=held(inner=500, outer=0),
    )
    assert_holds(
        solution.heat_rates.inner, 2 * np.pi * an.Kirchhoff(rows).transform(500) / np.log(2)
    )
