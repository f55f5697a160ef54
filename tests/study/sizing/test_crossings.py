"""The search, on functions with known zeros whose values are as wrong as their bars allow."""

import math

import numpy as np
import pytest

from femheat.errors import SolveError
from femheat.model.settings import TIGHTEST
from femheat.study.sizing.crossings import Sample, Search


def crossings(function, low, high, tolerance=1e-4, tightest=TIGHTEST, seed=0):
    random = np.random.default_rng(seed)

    def measure(x, asked):
        error = max(asked, tightest)
        value = function(x) + 0.99 * error * random.choice([-1, 1])
        return Sample(x, value, error, asked, asked > tightest)

    return Search(measure, low, high, tolerance).crossings()


def assert_enclose(found, zeros):
    assert len(found) == len(zeros)
    assert all(abs(one.x - zero) <= one.error for one, zero in zip(found, zeros, strict=True))


@pytest.mark.parametrize("seed", range(40))
def test_a_close_pair_is_found_and_its_bars_hold(seed):
    random = np.random.default_rng(seed)
    middle, gap = random.uniform(1.1, 9.9), 10 ** random.uniform(-3, -1)
    found = crossings(lambda x: gap**2 - (x - middle) ** 2, 1, 10, seed=seed)
    assert_enclose(found, [middle - gap, middle + gap])
    assert all(one.error <= 1e-4 * one.x and not one.caveat for one in found)


def test_many_zeros_with_one_at_the_origin():
    assert_enclose(crossings(math.sin, -7, 7), math.pi * np.arange(-2, 3))


def test_a_near_miss_is_no_crossing():
    assert crossings(lambda x: -1e-7 - (x - 2.2) ** 2, 1, 3) == []


def test_a_touch_and_a_zero_at_the_end_are_given_with_doubt():
    for function, zero in ((lambda x: (x - 2.2) ** 2, 2.2), (lambda x: x - 3, 3)):
        found = crossings(function, 1, 3)
        assert_enclose(found, [zero])
        assert "not seen to cross" in found[0].caveat


def test_bars_that_cannot_be_tightened_give_a_wide_bar_that_holds():
    found = crossings(lambda x: x - 2.2, 1, 3, tightest=0.03)
    assert_enclose(found, [2.2])
    assert "no narrower" in found[0].caveat


def test_a_jump_is_named():
    found = crossings(lambda x: x - 2.2 + math.copysign(0.1, x - 2.2), 1, 3)
    assert_enclose(found, [2.2])
    assert "jumps" in found[0].caveat


def test_a_zero_just_before_solutions_end():
    def function(x):
        if x > 2.21:
            raise SolveError("runaway")
        return x - 2.2

    assert_enclose(crossings(function, 1, 3), [2.2])
    with pytest.raises(SolveError, match="runaway"):
        crossings(function, 3, 4)
