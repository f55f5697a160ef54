"""The statistics of a fit by themselves, on a model that is linear in its two values."""

import numpy as np
import pytest
from scipy import stats

from femheat.study.fitting.inference import Z_95, Inference
from femheat.study.fitting.noise import Correlation, Group
from femheat.study.fitting.search import Optimum
from studies.fit_coverage import drift


def inferred(noises, stated=None):
    """The errors of a least-squares fit to logs of pure noise, and what is inferred of them."""
    times = np.linspace(0, 1, len(noises[0]))
    jacobian = np.tile(np.column_stack([np.exp(-3 * times), times]), (len(noises), 1))
    measured = np.concatenate(noises)
    errors, rows = np.linalg.lstsq(jacobian, measured)[0], np.arange(len(measured))
    groups = [Group("log", own, times, None, stated, "") for own in np.split(rows, len(noises))]
    fitted, ones = jacobian @ errors, np.ones(len(rows))
    optimum = Optimum(
        np.full(2, 0.5), [], fitted, 1e-9 * ones, fitted, jacobian, ones, groups, True
    )
    return errors, Inference(optimum, measured), jacobian


def test_the_factor_of_a_drift_gives_its_correlations():
    times = np.array([0, 1, 1.5, 4, 4.1])
    correlation = Correlation(np.diff(times), share=0.7, time=2.0)
    exact = 0.3 * np.eye(5) + 0.7 * np.exp(-abs(times - times[:, None]) / 2)
    factor = correlation.coloured(np.eye(5))
    np.testing.assert_allclose(factor @ factor.T, exact)
    np.testing.assert_allclose(correlation.whitened(factor), np.eye(5), atol=1e-12)
    assert correlation.log_determinant == pytest.approx(np.linalg.slogdet(exact)[1])


def test_few_readings_give_students_interval():
    noise = np.random.default_rng(0).standard_normal(6)
    errors, inference, jacobian = inferred([noise])
    variance = ((noise - jacobian @ errors) ** 2).sum() / 4
    textbook = np.sqrt(variance * np.linalg.inv(jacobian.T @ jacobian).diagonal())
    expected = stats.t.ppf(0.975, 4) * textbook
    np.testing.assert_allclose(Z_95 * inference.standard_errors, expected, 1e-3)


def test_a_stated_noise_gives_the_textbook_errors():
    _, inference, jacobian = inferred([np.random.default_rng(0).standard_normal(1000)], stated=1)
    textbook = np.sqrt(np.linalg.inv(jacobian.T @ jacobian).diagonal())
    np.testing.assert_allclose(inference.standard_errors, textbook, 1e-3)


def test_the_intervals_cover_the_truth_under_correlated_noise():
    covered = []
    for seed in range(200):
        errors, inference, _ = inferred([drift(np.random.default_rng(seed), 400, 0.9)])
        covered.append(abs(errors) <= Z_95 * inference.standard_errors)
    assert 0.9 <= np.mean(covered) <= 0.99
