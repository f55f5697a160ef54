"""Reading a solution's fields, against the closed form of a spherical shell."""

import numpy as np
import pint
import pytest
from helpers import held, slab, solved

import femheat as fh

RANGE = 180  # from 212 °F at a radius of 100 mm to 32 °F at 200 mm
HEAT = 4 * np.pi * 2 * 100 / (1 / 0.1 - 1 / 0.2)


def exact(radius):
    return 32 + RANGE * (200 / radius - 1)


@pytest.fixture(scope="module")
def shell():
    return solved(
        1e-7,
        length_unit="mm",
        temperature_unit="degF",
        geometry=fh.Sphere(inner_radius=100, layers=[fh.Layer(name="shell", thickness=100)]),
        materials={"shell": fh.Material(conductivity=2)},
        boundaries=held(inner=212, outer=32),
    )


@pytest.mark.parametrize("radius", [100, 137, 200])
def test_points_on_curved_boundaries_and_on_the_axis(shell, radius):
    angles = np.linspace(-np.pi / 2, np.pi / 2, 101)
    outwards = np.column_stack([np.cos(angles), np.sin(angles)])
    assert shell.temperature_at(radius * outwards) == pytest.approx(exact(radius), abs=1e-6 * RANGE)
    flux = HEAT / (4 * np.pi * (radius / 1000) ** 2)
    assert shell.heat_flux_at(radius * outwards) == pytest.approx(flux * outwards, abs=1e-4 * flux)


def test_points_with_units(shell):
    inches = pint.UnitRegistry().Quantity(np.array([3, 4]), "inch")
    for point in ([76.2, 101.6], ["3 in", "10.16 cm"], ["3in", 101.6], inches, list(inches)):
        assert shell.temperature_at(point) == pytest.approx(exact(127), abs=1e-6 * RANGE)


def test_the_shape_of_the_points_is_kept(shell):
    grid = np.full((3, 4, 2), 100.0)
    assert (shell.temperature_at(grid).shape, shell.heat_flux_at(grid).shape) == ((3, 4), (3, 4, 2))
    assert np.ndim(shell.temperature_at([150, 0])) == 0


def test_a_point_outside_is_refused_or_not_a_number(shell):
    with pytest.raises(fh.InputError, match=r"\(200.1, 0\)"):
        shell.temperature_at([[150, 0], [200.1, 0]])
    found = shell.temperature_at([[150, 0], [200.1, 0], [0, 0]], outside="nan")
    assert np.isnan(found).tolist() == [False, True, True]


@pytest.mark.parametrize("points", [150, [150, 0, 0], [np.nan, 0], "middle", [[150, 0], [150]]])
def test_what_is_no_point_is_refused(shell, points):
    with pytest.raises(fh.InputError, match="finite pairs"):
        shell.temperature_at(points)


def test_along_a_line_that_starts_in_the_hollow(shell):
    line = shell.along([0, 0], ["12 cm", "16 cm"], count=9)
    assert list(line) == ["distance", "r", "z", "temperature", "heat_flux_r", "heat_flux_z"]
    assert line.distance.to_numpy() == pytest.approx(np.linspace(0, 200, 9))
    assert line.temperature[:4].isna().all()
    assert line.temperature[4:].to_numpy() == pytest.approx(exact(line.distance[4:]), abs=1e-3)


def test_results_by_attribute_key_and_path(shell):
    assert shell["heat_rates.inner"] == shell.heat_rates["inner"] == shell.heat_rates.inner
    assert shell.estimates["surfaces.outer.mean"].unit == "degF"
    with pytest.raises(fh.InputError, match=r"Did you mean 'heat_rates\.inner'"):
        shell["heat_rate.inner"]
    with pytest.raises(KeyError, match="Did you mean 'inner'"):
        shell.heat_rates["iner"]
    with pytest.raises(fh.InputError, match="no times"):
        shell.temperature_at([150, 0], time=1)


def test_a_transient_has_a_first_axis_over_its_times():
    warming = solved(
        geometry=slab(),
        materials={"slab": fh.Material(conductivity=1, density=1, specific_heat=60, generation=1)},
        transient=fh.Transient(initial=20, times=[60, 120]),
    )
    assert warming.temperature_at([[0, 0]] * 3) == pytest.approx(np.array([[21] * 3, [22] * 3]))
    assert warming.temperature_at([0, 0], time="1 min") == pytest.approx(21)
    assert warming.along([0, 0], [0.1, 1]).temperature.to_numpy() == pytest.approx(22)
    with pytest.raises(fh.InputError, match="nearest is 60 s"):
        warming.temperature_at([0, 0], time=70)
