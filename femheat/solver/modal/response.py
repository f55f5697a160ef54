"""How decaying modes follow piecewise polynomial signals. It is exact, for any rate of decay."""

import numpy as np
from scipy.linalg.blas import dtbsv
from scipy.special import exprel

from femheat.arrays import Floats, Integers
from femheat.solver.modal.signals import Signals

_TERMS = 24  # of the downward recurrence, which by then has forgotten its first guess


def moments(x: Floats, count: int) -> list[Floats]:
    """The integrals of exp(-x (1 - s)) s**k over s from 0 to 1, for so many k from 0.

    By parts, each follows from the one before. That is stable upwards for a large x, and downwards
    for a small one.
    """
    found = [exprel(-x)]
    if count == 1:
        return found
    is_small = x < max(1, count / 2)
    large, small = np.where(is_small, count, x), x[is_small]
    for k in range(1, count):
        found.append((1 - k * found[-1]) / large)
    moment = np.zeros(small.shape)
    for k in range(count + _TERMS, 1, -1):
        moment = (1 - small * moment) / k
        if k <= count:
            found[k - 1][is_small] = moment
    return found


class Response:
    """The amplitudes a, where a' + rates a = gains (shift g - g') for the signals g.

    `gains` is (modes, signals). `first` has a and g just before t = 0; without it, they are those
    at the end, as in a settled cycle.
    """

    def __init__(
        self,
        signals: Signals,
        rates: Floats,
        gains: Floats,
        shift: float,
        first: tuple[Floats, Floats] | None,
    ) -> None:
        self._signals, self._rates, self._gains = signals, rates, gains
        self._drives = shift * signals.powers - signals.rate_powers
        amplitudes, before = first or (0 * rates, signals.powers[:, -1].sum(axis=0))
        pieces = np.arange(len(signals.lengths))
        decays, gained = self._advance(pieces, np.ones(len(pieces)))
        added = np.vstack([amplitudes, gained[:-1]]) - signals.jumps(before) @ gains.T
        self._starts = _accumulated(decays, added)  # (pieces, modes), just after any jump
        if first is None:
            last = decays[-1] * self._starts[-1] + gained[-1]
            settled = last / -np.expm1(-rates * signals.knots[-1])
            self._starts += settled * np.exp(-np.outer(signals.knots[:-1], rates))

    def at(self, times: Floats) -> Floats:
        """As (times, modes)."""
        pieces, parts = self._signals.place(times)
        decays, gained = self._advance(pieces, parts)
        return decays * self._starts[pieces] + gained

    def integrals(self) -> Floats:
        """Over the whole run."""
        lengths = self._signals.lengths
        distinct, rows = np.unique(lengths, return_inverse=True)
        kept, *driven = moments(np.outer(distinct, self._rates), len(self._drives) + 1)
        whole = lengths @ (kept[rows] * self._starts)
        for power, (moment, drive) in enumerate(zip(driven, self._drives, strict=True)):
            whole += lengths**2 @ (moment[rows] * (drive @ self._gains.T)) / (power + 1)
        return np.asarray(whole)

    def _advance(self, pieces: Integers, parts: Floats) -> tuple[Floats, Floats]:
        """Over the first parts of some pieces: what is left of an amplitude, and what is added."""
        seconds = parts * self._signals.lengths[pieces]
        distinct, rows = np.unique(seconds, return_inverse=True)  # a log has few
        spent = np.outer(distinct, self._rates)
        gained = np.zeros((len(pieces), len(self._rates)))
        for power, moment in enumerate(moments(spent, len(self._drives))):
            drives = self._drives[power, pieces] * (seconds * parts**power)[:, None]
            gained += moment[rows] * (drives @ self._gains.T)
        return np.exp(-spent)[rows], gained


def _accumulated(decays: Floats, added: Floats) -> Floats:
    """Each row is the last one, decayed, plus its own `added`: a bidiagonal system."""
    if not added.size:
        return added
    bands = np.zeros((*added.T.shape, 2))
    bands[:, :-1, 1] = -decays[:-1].T
    solved = dtbsv(1, bands.reshape(-1, 2).T, added.T.ravel(), lower=True, diag=True)
    return np.ascontiguousarray(solved.reshape(added.T.shape).T)
