import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from femheat import Estimate


@pytest.mark.parametrize(
    ("value", "error", "printed"),
    [
        (50.8157715, 1.4e-5, "50.81577 ± 0.00002 W"),
        (1234.5, 92, "1200 ± 200 W"),
        (-1e-5, 0.02, "0.00 ± 0.03 W"),
        (1.23456e-12, 1.2e-15, "1.235e-12 ± 2e-15 W"),
        (2 / 3, None, "0.6666667 W"),
        (-0.0, 0.0, "0 W"),
        (None, None, "unbounded"),
    ],
)
def test_only_meaningful_digits_are_printed(value, error, printed):
    assert str(Estimate(value, error, "W")) == printed


@settings(max_examples=400)
@given(st.floats(-10, 10), st.integers(-40, 40), st.floats(1, 10), st.integers(-18, 3))
def test_the_printed_bar_covers_the_true_one_and_little_more(digits, scale, width, relative):
    value, error = digits * 10.0**scale, width * 10.0 ** (scale + relative)
    middle, bar = map(Fraction, str(Estimate(value, error, "")).split(" ± "))
    # To within the rounding of the error's own binary digits.
    assert abs(middle - Fraction(value)) + Fraction(error) <= bar * (1 + Fraction(1, 10**15))
    assert bar <= max(3 * error, 2.1e-8 * abs(value))


def test_as_a_number():
    estimate = Estimate(2.5, 0.1, "W")
    assert (float(estimate), f"{estimate:.2f}") == (2.5, "2.50")
    assert f"{estimate:>20}" == str(estimate).rjust(20)
    assert math.isnan(Estimate(None, None, "W"))


def test_over_times():
    run = Estimate(np.array([np.nan, 2.0]), np.array([np.nan, 0.5]), "W")
    assert list(run) == [Estimate(None, None, "W"), Estimate(2.0, 0.5, "W")]
    assert run.to_dict() == {"value": [None, 2.0], "error": [None, 0.5], "unit": "W"}
    assert str(run) == "[unbounded, 2.0 ± 0.5] W"


@pytest.mark.parametrize(
    "use", [lambda e: e < 85, lambda e: e - 30, lambda e: np.float64(2) * e, abs, round]
)
def test_arithmetic_is_refused_with_the_way_out(use):
    with pytest.raises(TypeError, match=r"\.value.*\.error"):
        use(Estimate(2.5, 0.1, "W"))
