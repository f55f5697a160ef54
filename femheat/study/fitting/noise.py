"""What the residuals say of the noise in the readings.

A log's noise is taken as a part that is independent from one reading to the next, plus a drift
whose correlation decays exponentially in time (an Ornstein-Uhlenbeck process). The drift's share
and its time are not known, so a grid of them is weighed by restricted likelihood (REML), which
allows for the part of the noise that a fit absorbs.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats
from scipy.linalg import cholesky_banded, orth, solve_banded
from scipy.ndimage import gaussian_filter1d

from femheat.arrays import Floats, Integers

FEWEST_FOR_DRIFT = 10  # readings
UNLIKELY = 1e-3  # the chance below which a test of the residuals is taken to have failed
_DRIFT_SHARES = 0.2, 0.5, 0.8, 0.95, 0.995, 1.0  # of the variance
_DRIFT_TIMES = 12  # from half the interval between readings to the length of the log
_INDEPENDENT_ODDS = 2.0  # against all the kinds of drift together
_PRIOR_POWER = 0.4  # of its time, by which a drift's odds fall
_MOST_BLOCKS = 200
_SMOOTHED_PARTS = 100  # of a log, each of which is as long as the smoothing is wide
_CLEAR_GAIN = 7.0  # in log likelihood over independent noise: about a thousand to one
_SAME_DIRECTION = 1e-4  # regressors that differ by less count as one


class Correlation:
    """The correlation matrix V of readings at some times, as V = F Fᵀ with F = B⁻¹ L.

    The bidiagonal B takes the drift to its independent innovations. B V Bᵀ is then tridiagonal,
    and L is its Cholesky factor. So each product costs no more than a pass over the readings.
    """

    def __init__(self, gaps: Floats, share: float = 0.0, time: float = 0.0) -> None:
        self.share, self.time = share, time
        decays = np.exp(-gaps / time) if share else np.zeros(len(gaps))
        diagonal = 1 / np.sqrt(1 - np.append(0, decays) ** 2)
        below = -decays * diagonal[1:]
        self._b = np.array([diagonal, np.append(below, 0)])  # as LAPACK keeps a lower band
        product = np.array([diagonal**2 + np.append(0, below) ** 2, diagonal * self._b[1]])
        product = (1 - share) * product + [[share], [0]]
        self._l = cholesky_banded(product, lower=True)
        self.log_determinant = 2 * float(np.log(self._l[0] / diagonal).sum())

    def whitened(self, columns: Floats) -> Floats:
        """F⁻¹ times the columns."""
        innovations = self._b[0, :, None] * columns
        innovations[1:] += self._b[1, :-1, None] * columns[:-1]
        return np.asarray(solve_banded((1, 0), self._l, innovations))

    def coloured(self, rows: Floats) -> Floats:
        """The rows times F."""
        transposed = np.array([np.roll(self._b[1], 1), self._b[0]])
        solved = solve_banded((0, 1), transposed, rows.T)
        product = self._l[0, :, None] * solved
        product[:-1] += self._l[1, :-1, None] * solved[1:]
        return np.asarray(product.T)


@dataclass(frozen=True)
class Group:
    """Readings that share one noise: a long series, or all the short ones of one kind."""

    name: str
    rows: Integers
    times: Floats | None  # or the order of the readings; None if they cannot drift
    cells: Integers | None  # in a steady fit, equal for readings that repeat each other
    stated: float | None
    unit: str


class Noise:
    """That of one group. `floor` is the least that it can be: the solver's own error.

    A long log is judged by the means of blocks of readings. Otherwise its quickest wiggles would
    set the drift's time, while it is the slowest that move the found values.
    """

    def __init__(self, group: Group, residuals: Floats, jacobian: Floats, floor: float) -> None:
        self.group, self.residuals = group, residuals[group.rows]
        self.basis = _regressors(group, jacobian[group.rows])
        self.left_over = self.residuals - self.basis @ (self.basis.T @ self.residuals)
        self.is_numerical = bool(abs(self.residuals).max() <= floor)
        count = len(group.rows)
        size = 1 if group.cells is not None else -(-count // _MOST_BLOCKS)
        self._starts = np.arange(0, count - size + 1, size)
        self._sizes = np.diff(self._starts, append=count)

        own = _smoothed(group, directions(self._means(self.basis)))
        self.freedom = len(own) - own.shape[1]
        may_drift = self.freedom >= FEWEST_FOR_DRIFT / 2 and not self.is_numerical
        times = self._means(group.times) if may_drift and group.times is not None else None
        self._candidates = _candidates(len(own), times)
        self._squares, likelihoods = np.array([self._weigh(c, own) for c in self._candidates]).T
        self._chances = special.softmax(likelihoods + np.log(_prior(self._candidates)))
        self.drifts = bool(likelihoods.max() - likelihoods[0] > _CLEAR_GAIN)
        likeliest = int(likelihoods.argmax()) if self.drifts else 0
        self.best = self._candidates[likeliest]

        stated, spare = group.stated or 0.0, count - self.basis.shape[1]
        chi_squared = self.left_over @ self.left_over / stated**2 if stated and spare else 0.0
        self.exceeds_stated = bool(stats.chi2.sf(chi_squared, max(spare, 1)) < UNLIKELY)
        self.is_stated = bool(stated) and not (self.exceeds_stated or self.drifts)
        self.is_known = self.is_stated or self.freedom > 0
        if self.is_stated:
            self._of_blocks, self._in_blocks = stated / np.sqrt(size), stated
        else:
            self._of_blocks = max(
                np.sqrt(self._squares[likeliest] / max(self.freedom, 1)), floor / 2
            )
            wiggles = self._within_blocks(self.left_over)
            self._in_blocks = np.linalg.norm(wiggles) / np.sqrt(max(count - len(own), 1))

    def factor(self, rows: Floats) -> Floats:
        """For weighted sums of the readings, an F whose F Fᵀ is their likeliest covariance."""
        of_blocks = self.best.coloured(np.add.reduceat(rows, self._starts, axis=1))
        in_blocks = self._within_blocks(rows.T).T
        return np.hstack([self._of_blocks * of_blocks, self._in_blocks * in_blocks])

    def seen(self, columns: Floats) -> Floats:
        """The parts of some columns that are in the `basis`, scaled to a noise of 1 in each."""
        factor = self.factor(self.basis.T)
        return np.linalg.solve(np.linalg.cholesky(factor @ factor.T), self.basis.T @ columns)

    def covariances(self, rows: Floats, count: int, rng: np.random.Generator) -> Floats:
        """As (count, sums, sums): the same covariance, for draws of the noise's size and drift."""
        if self.is_stated or not self.freedom:
            factor = self.factor(rows)
            return np.tile(factor @ factor.T, (count, 1, 1))
        sums = np.add.reduceat(rows, self._starts, axis=1)
        factors = [one.coloured(sums) for one in self._candidates]
        shapes = np.array([factor @ factor.T for factor in factors])
        drawn = rng.choice(len(shapes), count, p=self._chances)
        levels = rng.permutation((np.arange(count) + 0.5) / count)
        variances = self._squares[drawn] / stats.chi2.ppf(levels, self.freedom)
        wiggles = self._in_blocks * self._within_blocks(rows.T)
        return np.asarray(variances[:, None, None] * shapes[drawn] + wiggles.T @ wiggles)

    def _weigh(self, correlation: Correlation, own: Floats) -> tuple[float, float]:
        """The sum of squares that generalised least squares leaves, and the log likelihood."""
        whitened = correlation.whitened(np.column_stack([own, self._means(self.left_over)]))
        triangle = abs(np.diagonal(np.linalg.qr(whitened, mode="r")))
        squares = (triangle[-1] ** 2 if self.freedom else 0.0) + 1e-300
        of_regressors = np.log(triangle[: own.shape[1]]).sum()
        likelihood = -(correlation.log_determinant + self.freedom * np.log(squares)) / 2
        return squares, likelihood - of_regressors

    def _means(self, columns: Floats) -> Floats:
        return np.asarray((np.add.reduceat(columns, self._starts).T / self._sizes).T)

    def _within_blocks(self, columns: Floats) -> Floats:
        return columns - self._means(columns).repeat(self._sizes, axis=0)


def directions(columns: Floats) -> Floats:
    """An orthonormal basis for some columns, of whatever sizes."""
    sizes = np.linalg.norm(columns, axis=0)
    if not sizes.any():
        return columns[:, :0]
    return np.asarray(orth(columns[:, sizes > 0] / sizes[sizes > 0], _SAME_DIRECTION))


def _regressors(group: Group, jacobian: Floats) -> Floats:
    """What is no noise: the mean of repeated readings, or else all that the values can do."""
    if group.cells is not None:
        distinct, owners = np.unique(group.cells, return_inverse=True)
        if len(owners) >= 2 * len(distinct):
            return directions(np.eye(len(distinct))[owners])
    return directions(jacobian)


def _smoothed(group: Group, regressors: Floats) -> Floats:
    """A long log's, without their jitter.

    A model that is driven by noisy logs jitters with them. The likelihood would take that for a
    sharp test of the values, and blame the slow drift for their failing it.
    """
    width = len(regressors) / _SMOOTHED_PARTS
    if group.cells is not None or width < 1:
        return regressors
    return directions(gaussian_filter1d(regressors, width, axis=0))


def _prior(candidates: list[Correlation]) -> Floats:
    """The odds of each before the residuals are seen.

    A drift as slow as the log is long leaves little trace after a fit, so only its lower odds keep
    it from widening every interval. They were chosen for a coverage near 95 % in trials.
    """
    drifts = np.array([one.time**-_PRIOR_POWER for one in candidates[1:]])
    return np.append(_INDEPENDENT_ODDS, drifts / drifts.sum())


def _candidates(count: int, times: Floats | None) -> list[Correlation]:
    """Independent noise and then, if there are times, each drift that is tried."""
    independent = Correlation(np.ones(count - 1))
    if times is None:
        return [independent]
    gaps = np.diff(times)
    usual = np.median(gaps[gaps > 0])
    gaps = np.maximum(gaps, 1e-3 * usual)  # a logger may repeat a time
    tried = np.geomspace(usual / 2, np.ptp(times), _DRIFT_TIMES)
    return [independent, *(Correlation(gaps, s, time) for s in _DRIFT_SHARES for time in tried)]
