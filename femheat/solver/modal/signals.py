"""The stated values that change in time, as a few piecewise polynomials.

A linear model's loads are affine in those values. So the loads at any time are a blend of the loads
at a few times, the anchors, and the signals are the weights of that blend. This is the empirical
interpolation method, and it needs to know nothing of what each value does.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial
from scipy.linalg import qr

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.quadrature import gauss
from femheat.model.fields import Field
from femheat.physics.problem import Problem
from femheat.solver.answer import EPSILON
from femheat.solver.scanning import events
from femheat.solver.transient.timeline import SCANNED_TIMES, Timeline

_FORMULA_DEGREE = 7  # about twenty pieces then follow a sine's cycle to twelve digits
_MOST_PIECES = 400_000
_MOST_SIGNALS = 16  # each adds its own vectors to the modes
_DEPENDENT = 1e-11  # a value that others give to within this part of its range is no new signal
_SAME = 1e-12  # relative: times that differ by less are one
ASIDE = 4e-12  # relative: how far from a knot a piece's own value is taken
_NARROWEST = 1e-10  # of the time: a piece so short holds a jump, and is not halved again

Sampler = Callable[[Floats], Floats]  # from times to values, which have one more axis


class Unsuited(ArithmeticError):
    """Modes cannot give the accuracy that is wanted, so time steps must."""


@dataclass(frozen=True)
class Signals:
    """The first is 1 throughout. Each other is 1 at its own anchor, and 0 at the rest."""

    knots: Floats
    powers: Floats  # (degree + 1, pieces, signals), of the part of its piece that has passed
    anchors: list[float]  # the first is t = 0

    @cached_property
    def lengths(self) -> Floats:
        """Of the pieces."""
        return np.diff(self.knots)

    @cached_property
    def rate_powers(self) -> Floats:
        """The `powers` of the rates of change."""
        rates = np.zeros(self.powers.shape)
        rates[:-1] = (
            self.powers[1:] * np.arange(1, len(rates))[:, None, None] / self.lengths[:, None]
        )
        return rates

    @property
    def round_off(self) -> float:
        """The part by which a signal's integral may be off, as its times are rounded."""
        starts, ends = self.powers[0, :, 1:], self.powers[..., 1:].sum(axis=0)
        moved = EPSILON * self.knots[1:] @ abs(ends - starts)
        sizes = self.lengths @ (abs(starts) + abs(ends) + abs(self.powers[1:2, :, 1:]).sum(axis=0))
        return float((10 * moved / sizes).max(initial=0.0))

    def place(self, times: Floats) -> tuple[Integers, Floats]:
        """Each time's piece, and the part of it that has passed. A knot ends a piece."""
        pieces = (np.searchsorted(self.knots, times * (1 - _SAME)) - 1).clip(0)
        return pieces, (times - self.knots[pieces]) / self.lengths[pieces]

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """The values and their rates of change, each as (times, signals)."""
        pieces, parts = self.place(times)
        values, rates = (
            polynomial.polyval(parts[:, None], powers[:, pieces], tensor=False)
            for powers in (self.powers, self.rate_powers)
        )
        return values, rates

    def jumps(self, before: Floats) -> Floats:
        """At the start of each piece, given the values `before` the first."""
        return np.asarray(self.powers[0] - np.vstack([before, self.powers.sum(axis=0)[:-1]]))

    def integrals(self, powers: Floats) -> Floats:
        """Over the whole run, of polynomials on these pieces."""
        return np.asarray(self.lengths @ np.tensordot(1 / np.arange(1, len(powers) + 1), powers, 1))


def signals_of(problem: Problem, timeline: Timeline, accuracy: float) -> Signals:
    """Tables are followed exactly, and formulas to a part `accuracy` of their changes."""
    end = timeline.reports[-1]
    varying = [field for field in problem.fields.values() if "t" in field.depends]
    varying = [field for field in varying if len(problem.place_in(problem.mesh, field))]
    samplers = [_sampler(problem, field, end) for field in varying]
    formulas = [one for one, field in zip(samplers, varying, strict=True) if field.rows is None]
    knots = np.union1d(timeline.changes.times, end)
    if not varying:
        return Signals(knots, np.ones((1, 1, 1)), [0.0])
    if formulas:
        # A heat rate feels the slope just before its time, which a piece that ends there gives.
        knots = np.union1d(knots, timeline.reports)
        knots = _fitted_knots(_joined(formulas), knots, accuracy)

    nodes = gauss(1 + (_FORMULA_DEGREE if formulas else 1)).points
    times = knots[:-1] + nodes[:, None] * np.diff(knots)
    sample = _joined(samplers)
    weights, rows = _blend(sample(times.ravel()), sample(np.zeros(1))[0])
    powers = _powers(nodes, weights.reshape(*times.shape, -1))
    return Signals(knots, powers, [0.0, *times.ravel()[rows].tolist()])


def _sampler(problem: Problem, field: Field, end: float) -> Sampler:
    """A field's values at the places that between them show all that it does in time."""
    x = None
    if "x" in field.depends:
        x = np.column_stack(
            [problem.points_on(field, most=24), *(e.x for e in events(problem, field, end))]
        )
    width = 1 if x is None else x.shape[1]
    return lambda times: np.broadcast_to(field(x, times[..., None]), (*times.shape, width))


def _joined(samplers: list[Sampler]) -> Sampler:
    return lambda times: np.concatenate([sample(times) for sample in samplers], axis=-1)


def _powers(nodes: Floats, values: Floats) -> Floats:
    """Of the polynomials through values along a first axis. A level one stays exactly level."""
    powers: Floats = np.tensordot(
        np.linalg.inv(np.vander(nodes, increasing=True)), values - values[0], 1
    )
    powers[0] += values[0]
    return powers


def _blend(values: Floats, first: Floats) -> tuple[Floats, Integers]:
    """The signals for rows of values, and the rows that are the anchors after the `first`."""
    changes = values - first
    sizes = abs(changes).max(axis=0)
    is_changing = sizes > 10 * EPSILON * abs(first)
    changes = changes[:, is_changing] / sizes[is_changing]
    if not is_changing.any():
        return np.ones((len(values), 1)), np.zeros(0, dtype=int)
    triangle, pivots = qr(changes.T, mode="r", pivoting=True)
    round_off = 10 * EPSILON * np.linalg.norm(first[is_changing] / sizes[is_changing])
    count = max(1, int((abs(triangle.diagonal()) > _DEPENDENT + round_off).sum()))
    if count > _MOST_SIGNALS:
        raise Unsuited
    weights = changes @ np.linalg.pinv(changes[pivots[:count]])
    return np.column_stack([np.ones(len(values)), weights]), pivots[:count]


def _fitted_knots(sample: Sampler, knots: Floats, accuracy: float) -> Floats:
    """With pieces halved until polynomials fit, at its ends and at the scanned times."""
    end, nodes = knots[-1], gauss(_FORMULA_DEGREE + 1).points
    even = (np.arange(SCANNED_TIMES) + 0.5) * (end / SCANNED_TIMES)
    scanned = np.append(np.geomspace(1e-14 * end, even[8], 400, endpoint=False), even[8:])
    seen = sample(scanned)
    typical = np.diff(scanned, prepend=0) @ abs(seen - np.median(seen, axis=0)) / end
    checks = np.array([0, *(nodes[:-1] + nodes[1:]) / 2, 1])

    starts, ends, done = knots[:-1], knots[1:], [knots[-1:]]
    while len(starts):
        lengths = ends - starts
        values = sample(starts + nodes[:, None] * lengths)
        powers, swings = _powers(nodes, values), np.ptp(values, axis=0)
        # The times themselves are rounded.
        from_times = 20 * EPSILON * (ends / lengths)[:, None] * swings
        allowed = accuracy * (typical + swings) + 100 * EPSILON * abs(values[0]) + from_times
        times = starts + checks[:, None] * lengths
        times[0], times[-1] = starts + ASIDE * ends, ends * (1 - ASIDE)
        fitted = polynomial.polyval(((times - starts) / lengths)[..., None], powers, tensor=False)
        is_poor: Flags = (abs(fitted - sample(times)) > allowed).any(axis=(0, 2))

        pieces = np.searchsorted(times[0], scanned) - 1
        rows = np.flatnonzero((pieces >= 0) & (scanned < times[-1, pieces]) & ~is_poor[pieces])
        pieces = pieces[rows]
        parts = (scanned[rows] - starts[pieces]) / lengths[pieces]
        fitted = polynomial.polyval(parts[:, None], powers[:, pieces], tensor=False)
        is_poor[pieces[(abs(fitted - seen[rows]) > allowed[pieces]).any(axis=1)]] = True

        is_poor &= lengths > _NARROWEST * np.maximum(ends, 1e-5 * end)
        done.append(starts[~is_poor])
        cuts = np.column_stack([starts, (starts + ends) / 2, ends])[is_poor]
        starts, ends = cuts[:, :2].ravel(), cuts[:, 1:].ravel()
        if len(starts) + sum(map(len, done)) > _MOST_PIECES:
            raise Unsuited
    return np.sort(np.concatenate(done))
