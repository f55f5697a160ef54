import math

import numpy as np
import pytest
from helpers import held, slab, solved

import femheat as fh
from femheat.solution import results_of

BTU_PER_HOUR, FOOT = 1055.056 / 3600, 0.3048
PIPE = {
    "geometry": fh.Pipe(inner_radius=0.1, length=7, layers=[fh.Layer(name="a", thickness=0.1)]),
    "materials": {"a": fh.Material(conductivity=2)},
    "boundaries": held(inner=100, outer=0),
}
PER_METRE = 2 * math.pi * 2 * 100 / math.log(2)


@pytest.mark.parametrize(
    ("estimate", "unit", "value", "error"),
    [
        (fh.Estimate(100.0, 1.0, "degC"), "°F", 212, 1.8),
        (fh.Estimate(32.0, 1.8, "degF"), "K", 273.15, 1),
        (fh.Estimate(BTU_PER_HOUR, BTU_PER_HOUR / 10, "W"), "Btu/hr", 1, 0.1),
        (fh.Estimate(9.0, 9.0, "degF/W"), "K/W", 5, 5),
        (fh.Estimate(0.5, 0.01, ""), "%", 50, 1),
        (fh.Estimate(np.array([3.6e6]), np.array([3.6e3]), "J"), "kWh", [1], [1e-3]),
    ],
)
def test_an_estimate_converts_with_its_bar(estimate, unit, value, error):
    converted = estimate.to(unit)
    assert converted.unit == unit
    assert (converted.value, converted.error) == (pytest.approx(value), pytest.approx(error))


def test_what_an_estimate_lacks_stays_lacking():
    assert fh.Estimate(None, None, "W").to("kW") == fh.Estimate(None, None, "kW")


@pytest.mark.parametrize(("unit", "other"), [("W", "degF"), ("degC", "delta_degF"), ("", "W")])
def test_a_unit_of_another_kind_is_refused(unit, other):
    with pytest.raises(fh.InputError, match=other):
        fh.Estimate(1.0, 0.1, unit).to(other)


@pytest.mark.parametrize(
    ("output", "exact", "label"),
    [
        ({}, 7 * PER_METRE, "W"),
        ({"per": "length"}, PER_METRE, "W/m"),
        ({"per": "area"}, PER_METRE / (2 * math.pi * 0.2), "W/m²"),
        ({"units": "us", "per": "length"}, PER_METRE * FOOT / BTU_PER_HOUR, "Btu/(h ft)"),
    ],
)
def test_heat_is_shown_as_asked_and_the_json_keeps_its_units(output, exact, label):
    solution = solved(**PIPE, output=output)
    display, heat = results_of(solution).display, solution.heat_rates.inner
    assert display.estimate(heat).value == pytest.approx(exact, rel=1e-6)
    assert display.label(heat.unit) == label
    assert (heat.value, heat.unit) == (pytest.approx(7 * PER_METRE, rel=1e-6), "W")


def test_a_stated_length_unit_is_kept_in_any_system():
    wall = {"materials": {"slab": fh.Material(conductivity=1)}, "boundaries": held(inner=1)}
    for stated, shown in ({}, "in"), ({"length_unit": "mm"}, "mm"):
        solution = solved(geometry=slab(), **wall, **stated, output={"units": "US"})
        assert results_of(solution).display.label("m") == shown


def test_a_sphere_has_no_length():
    ball = fh.Sphere(inner_radius=0.1, layers=[fh.Layer(name="a", thickness=0.1)])
    with pytest.raises(fh.InputError, match=r"output\.per.*no length"):
        fh.Model(**PIPE | {"geometry": ball}, output={"per": "length"})
