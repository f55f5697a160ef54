"""The one loop of Newton's method, on scalar equations."""

import numpy as np
import pytest

from femheat.solver.newton import Equations, Stuck, newton


class Scalar(Equations):
    most_iterations = 30

    def __init__(self, function, slope, start, **settings):
        self.function, self.slope, self.linearised = function, slope, 0
        vars(self).update(settings)
        self.start = self.linearise(np.array([start], dtype=float))

    def correction(self, iterate):
        return -self.function(iterate) / self.factor

    def moved(self, iterate, correction):
        return iterate + correction

    def linearise(self, iterate):
        self.factor, self.linearised = self.slope(iterate), self.linearised + 1
        return iterate

    def is_solved(self, iterate, correction, contractions):
        return abs(correction[0]) < 1e-13

    def root(self):
        found = newton(self, self.start)
        return (found.iterate + found.correction)[0], found


SQUARE = (lambda x: x**2 - 2), (lambda x: 2 * x)
ARCTAN = np.arctan, lambda x: 1 / (1 + x**2)


def test_it_converges_quadratically():
    value, found = Scalar(*SQUARE, 1).root()
    assert value == pytest.approx(np.sqrt(2), abs=1e-15)
    assert len(found.contractions) <= 5


def test_factors_are_kept_until_they_are_stale():
    equations = Scalar(*SQUARE, 1.5, is_stale=lambda contractions: contractions[-1] > 0.5)
    assert equations.root()[0] == pytest.approx(np.sqrt(2), abs=1e-13)
    assert equations.linearised == 1


def test_damping_finds_a_root_that_full_steps_run_away_from():
    with pytest.raises(Stuck), np.errstate(all="ignore"):
        Scalar(*ARCTAN, 5).root()
    assert Scalar(*ARCTAN, 5, halvings=8).root()[0] == pytest.approx(0, abs=1e-13)


def test_an_equation_without_a_root_is_given_up():
    with pytest.raises(Stuck):
        Scalar(lambda x: x**2 + 1, lambda x: 2 * x, 0.7, halvings=8).root()


def test_it_says_when_round_off_has_stopped_it():
    def noisy(x):
        return x - 1 + np.where(x > 1, 1e-10, -1e-10)

    value, found = Scalar(noisy, np.ones_like, 3, noise=lambda iterate: 1e-8).root()
    assert found.has_stalled
    assert value == pytest.approx(1, abs=1e-9)
