"""A basis for the loads of a linear transient, by the empirical interpolation method.

The load vector f(t) is affine in the coefficients that vary in time, so for a few anchor times t_j

    f(t) = f(0) + sum_j s_j(t) (f(t_j) - f(0)),    with s_j(t_i) = 1 if i = j, and else 0.

The anchors are the pivots of a QR factorisation of the sampled coefficients. Each weight s_j, a
signal, is a piecewise polynomial between the breakpoints, which modes can follow in closed form.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial
from scipy.linalg import qr

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.quadrature import gauss
from femheat.physics.breakpoints import Scan
from femheat.physics.problem import Problem
from femheat.solver.answer import EPSILON
from femheat.solver.transient.changes import ASIDE, SAME_TIME
from femheat.solver.transient.timeline import Timeline

_FORMULA_DEGREE = 7  # about twenty pieces then follow a sine's cycle to twelve digits
_MOST_PIECES = 400_000
_MOST_SIGNALS = 16  # each adds its own vectors to the modes
_RANK_TOLERANCE = 1e-11  # of a coefficient's range
_NARROWEST = 1e-10  # of the time: a piece so short holds a jump, and is not halved again


class Unsuited(ArithmeticError):
    """Modes cannot give the accuracy that is wanted, so time steps must."""


@dataclass(frozen=True)
class Signals:
    """The weights s_j(t). The first is 1 throughout, and its anchor is t = 0.

    On piece i, s_j = sum_n powers[n, i, j] xi^n, where xi runs from 0 to 1 between its knots.
    """

    knots: Floats  # (pieces + 1,)
    powers: Floats  # (degree + 1, pieces, signals)
    anchors: list[float]  # (signals,)

    @cached_property
    def lengths(self) -> Floats:
        """Of the pieces, in seconds."""
        return np.diff(self.knots)

    @cached_property
    def rate_powers(self) -> Floats:
        """The `powers` of the derivatives ds/dt, in the same shape."""
        derivatives = polynomial.polyder(self.powers) / self.lengths[:, None]
        return np.concatenate([derivatives, 0 * self.powers])[: len(self.powers)]

    @property
    def round_off(self) -> float:
        """The relative error in a signal's integral that comes of rounding the knots."""
        starts, ends = self.powers[0, :, 1:], self.powers[..., 1:].sum(axis=0)
        errors = EPSILON * self.knots[1:] @ abs(ends - starts)
        sizes = self.lengths @ (abs(starts) + abs(ends) + abs(self.powers[1:2, :, 1:]).sum(axis=0))
        return float((10 * errors / sizes).max(initial=0.0))

    def place(self, times: Floats) -> tuple[Integers, Floats]:
        """Each time's piece, and its xi there. A knot belongs to the piece that it ends."""
        pieces = (np.searchsorted(self.knots, times * (1 - SAME_TIME)) - 1).clip(0)
        return pieces, (times - self.knots[pieces]) / self.lengths[pieces]

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """The values and their derivatives, each as (times, signals)."""
        pieces, xi = self.place(times)
        return _values(self.powers[:, pieces], xi), _values(self.rate_powers[:, pieces], xi)

    def jumps(self, before: Floats) -> Floats:
        """At the start of each piece, as (pieces, signals), given the values `before` the first."""
        return np.asarray(self.powers[0] - np.vstack([before, self.powers.sum(axis=0)[:-1]]))

    def integrals(self, powers: Floats) -> Floats:
        """Over the whole run, of polynomials (degree + 1, pieces, columns) on these pieces."""
        return np.asarray(self.lengths @ np.tensordot(1 / np.arange(1, len(powers) + 1), powers, 1))


def signals_of(problem: Problem, timeline: Timeline, accuracy: float) -> Signals:
    """Tables are followed exactly, and formulas to a relative `accuracy`."""
    end, varying = timeline.reports[-1], problem.coefficients.varying_with("t")
    knots = np.union1d(timeline.changes.times, end)
    if not varying:
        return Signals(knots, np.ones((1, 1, 1)), [0.0])
    histories = [one.history(end) for one in varying]
    formulas = [one.history(end) for one in varying if one.field.rows is None]
    if formulas:
        # A heat rate feels the derivative just before its time, which a piece ending there gives.
        knots = _refined_knots(formulas, np.union1d(knots, timeline.reports), accuracy)

    nodes = gauss(1 + (_FORMULA_DEGREE if formulas else 1)).points
    times = knots[:-1] + nodes[:, None] * np.diff(knots)
    snapshots, first = _sampled(histories, times.ravel()), _sampled(histories, np.zeros(1))[0]
    weights, pivots = _empirical_interpolation(snapshots, first)
    powers = _interpolants(nodes, weights.reshape(*times.shape, -1))
    return Signals(knots, powers, [0.0, *times.ravel()[pivots].tolist()])


def _sampled(histories: list[Scan], times: Floats) -> Floats:
    """All the coefficients side by side, as (*times.shape, columns)."""
    return np.concatenate([one.function(times) for one in histories], axis=-1)


def _values(powers: Floats, xi: Floats) -> Floats:
    """Of polynomials (degree + 1, pieces, columns) at xi (..., pieces)."""
    return np.asarray(polynomial.polyval(xi[..., None], powers, tensor=False))


def _interpolants(nodes: Floats, values: Floats) -> Floats:
    """The powers of the polynomials through values (nodes, ...). A constant stays exact."""
    inverse = np.linalg.inv(np.vander(nodes, increasing=True))
    powers: Floats = np.tensordot(inverse, values - values[0], 1)
    powers[0] += values[0]
    return powers


def _empirical_interpolation(snapshots: Floats, first: Floats) -> tuple[Floats, Integers]:
    """The signals (times, signals) of snapshots (times, columns), and the rows that are anchors.

    `first` is the snapshot at t = 0, which is the first anchor and is not among those rows.
    """
    changes = snapshots - first
    sizes = abs(changes).max(axis=0)
    is_changing = sizes > 10 * EPSILON * abs(first)
    if not is_changing.any():
        return np.ones((len(snapshots), 1)), np.zeros(0, dtype=int)
    changes = changes[:, is_changing] / sizes[is_changing]
    triangle, pivots = qr(changes.T, mode="r", pivoting=True)
    round_off = 10 * EPSILON * np.linalg.norm(first[is_changing] / sizes[is_changing])
    rank = max(1, int((abs(triangle.diagonal()) > _RANK_TOLERANCE + round_off).sum()))
    if rank > _MOST_SIGNALS:
        raise Unsuited
    weights = changes @ np.linalg.pinv(changes[pivots[:rank]])
    return np.column_stack([np.ones(len(snapshots)), weights]), pivots[:rank]


def _refined_knots(formulas: list[Scan], knots: Floats, accuracy: float) -> Floats:
    """With each piece halved until its interpolant at the Gauss points fits the formulas.

    The fit is checked at the piece's ends, between its nodes, and at all the scanned times in it.
    """
    end, nodes = knots[-1], gauss(_FORMULA_DEGREE + 1).points
    scanned, scanned_values = formulas[0].arguments, np.hstack([one.values for one in formulas])
    deviations = abs(scanned_values - np.median(scanned_values, axis=0))
    mean_deviations = np.diff(scanned, prepend=0) @ deviations / end
    checks = np.array([0, *(nodes[:-1] + nodes[1:]) / 2, 1])

    starts, ends, accepted = knots[:-1], knots[1:], [knots[-1:]]
    while len(starts):
        lengths = ends - starts
        values = _sampled(formulas, starts + nodes[:, None] * lengths)
        powers, ranges = _interpolants(nodes, values), np.ptp(values, axis=0)
        of_rounded_times = 20 * EPSILON * (ends / lengths)[:, None] * ranges
        round_off = 100 * EPSILON * abs(values[0]) + of_rounded_times
        allowed = accuracy * (mean_deviations + ranges) + round_off

        times = starts + checks[:, None] * lengths
        times[0], times[-1] = starts + ASIDE * ends, ends * (1 - ASIDE)
        misfits = abs(_values(powers, (times - starts) / lengths) - _sampled(formulas, times))
        is_poor: Flags = (misfits > allowed).any(axis=(0, 2))

        pieces = np.searchsorted(times[0], scanned) - 1
        rows = np.flatnonzero((pieces >= 0) & (scanned < times[-1, pieces]) & ~is_poor[pieces])
        pieces = pieces[rows]
        xi = (scanned[rows] - starts[pieces]) / lengths[pieces]
        misfits = abs(_values(powers[:, pieces], xi) - scanned_values[rows])
        is_poor[pieces[(misfits > allowed[pieces]).any(axis=1)]] = True

        is_poor &= lengths > _NARROWEST * np.maximum(ends, 1e-5 * end)
        accepted.append(starts[~is_poor])
        halves = np.column_stack([starts, (starts + ends) / 2, ends])[is_poor]
        starts, ends = halves[:, :2].ravel(), halves[:, 1:].ravel()
        if len(starts) + sum(map(len, accepted)) > _MOST_PIECES:
            raise Unsuited
    return np.sort(np.concatenate(accepted))
