"""Randomised quasi-Monte Carlo: the points, and statistics with their sampling errors.

The points are several Sobol sequences, scrambled independently and dealt in turn. Each gives its
own estimate of a statistic, and their scatter gives the error. Samples are (points, columns).
"""

from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.stats import qmc

from femheat.arrays import Floats

SEQUENCES = 8
_TAILS = 0.025, 0.975  # of the 95 % interval
_EDGE = 1e-10  # keeps a point off the cube's faces, where a normal value is infinite


class Sampled(NamedTuple):
    """A statistic, and the half-width of a 95 % confidence interval for it."""

    value: Floats
    error: Floats


def normal_points(count: int, inputs: int, seed: int) -> Floats:
    """Independent standard normal values. `count` is a power of two, and so is any even start."""
    generators = np.random.default_rng(seed).spawn(SEQUENCES)
    sequences = [qmc.Sobol(inputs, seed=one).random(count // SEQUENCES) for one in generators]
    dealt = np.stack(sequences, axis=1).reshape(count, inputs)
    return np.asarray(stats.norm.ppf(dealt.clip(_EDGE, 1 - _EDGE)))


class Statistics:
    """Of the samples at some of the points, whose numbers are `solved`."""

    def __init__(self, samples: Floats, solved: list[int]) -> None:
        self.samples, self._sequences = samples, np.array(solved) % SEQUENCES

    def mean(self) -> Sampled:
        return self._mean_of(self.samples)

    def standard_deviation(self) -> Sampled:
        variance, error = self._mean_of((self.samples - self.samples.mean(axis=0)) ** 2)
        return Sampled(np.sqrt(variance), np.sqrt(variance) - np.sqrt((variance - error).clip(0)))

    def chance(self, happens: Floats) -> Sampled:
        """Where no sample shows an event, its chance may still be three in their number."""
        fraction, error = self._mean_of(happens)
        is_unseen = (fraction == 0) | (fraction == 1)
        return Sampled(fraction, np.maximum(error, np.where(is_unseen, 3, 1) / len(happens)))

    def interval(self) -> Sampled:
        """As (2, columns). By Woodruff's method, an end's error follows from its chance's."""
        ordered, ends, errors = np.sort(self.samples, axis=0), [], []
        for tail in _TAILS:
            end = _quantile(ordered, np.full(ordered.shape[1], tail))
            doubt = self.chance((self.samples <= end).astype(float)).error
            ends.append(end)
            errors.append(
                np.max([abs(_quantile(ordered, tail + d) - end) for d in (-doubt, doubt)], 0)
            )
        return Sampled(np.array(ends), np.array(errors))

    def _mean_of(self, samples: Floats) -> Sampled:
        each = np.array([samples[self._sequences == i].mean(axis=0) for i in range(SEQUENCES)])
        standard_error = each.std(axis=0, ddof=1) / np.sqrt(SEQUENCES)
        return Sampled(samples.mean(axis=0), stats.t.ppf(_TAILS[1], SEQUENCES - 1) * standard_error)


def _quantile(ordered: Floats, fractions: Floats) -> Floats:
    """Each column's at its own fraction. Sample i of n stands at the fraction (i + 1/2) / n."""
    places = (fractions * len(ordered) - 0.5).clip(0, len(ordered) - 1)
    below, columns = np.minimum(places.astype(int), len(ordered) - 2), np.arange(len(places))
    low, high = ordered[below, columns], ordered[below + 1, columns]
    return np.asarray(low + (places - below) * (high - low))
