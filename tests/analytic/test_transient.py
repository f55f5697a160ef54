import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import erfc, erfcx, j0, j1, jn_zeros, spherical_jn

from femheat.analytic import Film, Fixed, TransientSeries
from femheat.errors import InputError

UNIT = {"size": 1, "conductivity": 1, "density": 1, "specific_heat": 1, "initial": 1}
COUNT = 200
# The mode, minus its slope, its zeros, and the power of r in the volume.
MODES = {
    "slab": (np.cos, np.sin, np.pi * (np.arange(COUNT) + 0.5), 0),
    "cylinder": (j0, j1, jn_zeros(0, COUNT), 1),
    "sphere": (
        lambda x: spherical_jn(0, x),
        lambda x: spherical_jn(1, x),
        np.pi * (np.arange(COUNT) + 1),
        2,
    ),
}


@pytest.mark.parametrize("shape", MODES)
@pytest.mark.parametrize("biot", [1e-4, 1.5, 1e3, None])
def test_against_the_plain_series(shape, biot):
    mode, fall, roots, power = MODES[shape]
    if biot:
        low, side = np.append(0, roots[:-1]), (-1.0) ** np.arange(COUNT)
        for _ in range(70):
            middle = (low + roots) / 2
            past = side * (middle * fall(middle) - biot * mode(middle)) > 0
            low, roots = np.where(past, low, middle), np.where(past, middle, roots)
    x, y = mode(roots), fall(roots)
    coefficients = 2 * y / (roots * (x**2 + y**2) + (1 - power) * x * y)
    time, r = np.array([1e-3, 0.05, 1, 30, 1e4]), np.array([[0], [0.5], [0.97], [1]])
    terms = coefficients * np.exp(-(roots**2) * time[:, None])
    body = TransientSeries(shape, **UNIT, surface=Film(biot, 0) if biot else Fixed(0))
    value, error = body.temperature(r, time)
    assert np.all(abs(value - mode(r * roots) @ terms.T) <= error)
    assert np.all(error < 1e-10)
    value, error = body.surface_heat_flux(time)
    assert np.all(abs(value + terms @ (roots * y)) <= error)
    assert np.all(error < 1e-9)


def test_quenched_ball():
    steel = {"conductivity": 30, "density": 7800, "specific_heat": 600}
    ball = TransientSeries("sphere", size=0.03, **steel, initial=850, surface=Film(1500, 50))
    # The figures are from a separate Laplace inversion in arbitrary precision.
    expected = [[849.9999999999999, 312.09363325693954], [739.8661597113496, 187.7122375734565]]
    assert_allclose(ball.temperature([[0], [0.03]], [1, 60]).value, expected, rtol=1e-12)
    heat = 4 * np.pi * 0.03**2 * ball.surface_heat_flux([1, 300]).value
    assert_allclose(heat, [-11703.303680270647, -7.317687815448643], rtol=1e-10)


@pytest.mark.parametrize("time", [1e-14, 1e-9, 1e-4])
def test_early_slab_is_a_half_space(time):
    x = 1 - np.sqrt(time) * np.array([0, 0.3, 2, 9])
    value, error = TransientSeries("slab", **UNIT, surface=Fixed(0)).temperature(x, time)
    assert np.all(abs(value - 1 + erfc((1 - x) / (2 * np.sqrt(time)))) <= error)
    value, error = TransientSeries("slab", **UNIT, surface=Film(50, 0)).surface_heat_flux(time)
    assert abs(value + 50 * erfcx(50 * np.sqrt(time))) <= error < 1e-8


def test_time_zero():
    body = TransientSeries("cylinder", **UNIT, surface=Film([2, 3], 5))
    assert_allclose(body.temperature(1, 0).value, [1, 1])
    assert_allclose(body.surface_heat_flux(0).value, [8, 12])
    assert TransientSeries("slab", **UNIT, surface=Fixed(0)).surface_heat_flux(0).value == -np.inf
    with pytest.raises(InputError, match="time"):
        body.temperature(0, -1)
