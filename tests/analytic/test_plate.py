import numpy as np
import pytest
from numpy.testing import assert_allclose

from femheat.analytic import Plate
from femheat.errors import InputError


def holds(estimate, truth, limit):
    return np.all(abs(estimate.value - truth) <= estimate.error) and np.all(estimate.error < limit)


def test_sine_plate():
    plate = Plate(
        width=0.5,
        height=0.3,
        edge_temperature=20,
        conductivity=10,
        top=lambda x: 20 + 80 * np.sin(2 * np.pi * x),
    )
    x, y = np.array([[0], [0.1], [0.5]]), np.array([0, 0.15, 0.299999, 0.3])
    exact = 20 + 80 * np.sin(2 * np.pi * x) * np.sinh(2 * np.pi * y) / np.sinh(0.6 * np.pi)
    assert holds(plate.temperature(x, y), exact, 1e-9)
    rates = {"top": 1675.5140640384566, "bottom": -497.3403048121736}
    for name, rate in (rates | dict.fromkeys(["left", "right"], -589.0868796131415)).items():
        assert holds(plate.heat_rates[name], rate, 1e-7)


def test_uniform_top():
    plate = Plate(width=2, height=2, top=20)
    probes = plate.temperature([0.25, 1, 0.25], [0.25, 1, 1.75]).value
    assert_allclose(probes, [0.34181223043705034, 5, 9.658187769562954], rtol=1e-12)
    assert_allclose(plate.temperature(1e-7, 2 - 1e-7).value, 10, rtol=1e-8)
    assert plate.heat_rates["top"].value == -plate.heat_rates["left"].value == np.inf
    assert holds(plate.heat_rates["bottom"], -20 * np.log(2) / np.pi, 1e-10)


def test_ramp_has_one_infinite_side():
    rates = Plate(width=1, height=0.7, top=lambda x: x).heat_rates
    n = np.arange(1, 1002)
    partial = np.cumsum(2 * (-1.0) ** n * np.tanh(0.35 * np.pi * n) / (np.pi * n))
    assert_allclose(rates["left"].value, partial[-2:].mean(), rtol=1e-5)
    assert rates["right"].value == -np.inf


@pytest.mark.parametrize(
    ("top", "coefficient", "limit"),
    [
        (lambda x: x * (1 - x), lambda k: 4 * (1 - np.cos(k)) / k**3, 1e-11),
        (
            lambda x: np.minimum(x / 0.3, (1 - x) / 0.7),
            lambda k: 2 * np.sin(0.3 * k) / (0.21 * k**2),
            1e-7,
        ),
        (lambda x: 1.0 * (x < 0.37), lambda k: 2 * (1 - np.cos(0.37 * k)) / k, 1e-2),
    ],
)
def test_bounds_hold_for_a_curve_a_kink_and_a_jump(top, coefficient, limit):
    plate, k = Plate(width=1, height=0.5, top=top), np.pi * np.arange(1, 2000)
    for x, y in [(0.31, 0.49), (0.7, 0.2)]:
        ratio = np.exp(k * (y - 0.5)) * np.expm1(-2 * k * y) / np.expm1(-k)
        assert holds(plate.temperature(x, y), coefficient(k) * ratio @ np.sin(k * x), limit)


def test_heat_rate_of_a_parabola():
    k = np.pi * np.arange(1, 2e6, 2)
    rate = Plate(width=1, height=0.5, top=lambda x: x * (1 - x)).heat_rates["top"]
    assert holds(rate, np.sum(16 / (k**3 * np.tanh(k / 2))), 1e-8)


def test_refusals():
    with pytest.raises(InputError, match="width: must be a single"):
        Plate(width=[1, 2], height=1, top=1)
    with pytest.raises(InputError, match="top: must be a finite"):
        Plate(width=1, height=1, top=lambda x: x * np.nan)
