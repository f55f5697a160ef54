"""The times that steps must land on, so that no change in the stated values is stepped over."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from femheat.arrays import Flags, Floats, Integers
from femheat.errors import InputError
from femheat.model.fields import Field
from femheat.physics.problem import Problem
from femheat.solver.scanning import Event, events
from femheat.solver.transient.changes import Changes

SCANNED_TIMES = 2**16  # a formula's pulse that is shorter than the run over this can be missed
_EARLY_TIMES, _LATE_TIMES = 400, 160
_LEAST_KINK = 1e-4  # a change of slope, relative to the formula's range over the whole run
_KINK_PLACE = 1e-7  # of the run: how closely a kink is found
_MOST_CHECKED = 100  # reported times. Of more, a run of steps checks only a spread
_SPREAD = 12  # of them evenly, and as many in geometric progression
_SAME = 1e-12
_ASIDE = 4e-12


@dataclass(frozen=True)
class Span:
    """The stretch between two times that steps land on."""

    start: float
    end: float
    after_change: bool  # a stated value may jump or turn at the start
    before_change: bool
    next_report: float  # the first reported time after its start, which may lie inside it
    is_checked: bool  # it ends at one of the timeline's `checked` times

    def due(self, t: float) -> float:
        """When the values are next wanted, from a time in it."""
        return max(self.next_report, t)

    @property
    def is_reported(self) -> bool:
        """Whether the values at its end are wanted, or some before that."""
        return self.next_report <= self.end

    def inside(self, t: float) -> float:
        """A time moved just off a change, so that values are taken from this span's side."""
        earliest = self.start + _ASIDE * (self.start or self.end) * self.after_change
        return min(max(t, earliest), self.end * (1 - _ASIDE * self.before_change))

    def at(self, part: float) -> float:
        """The time `inside` it, when a part of it has passed."""
        return self.inside(self.start + part * (self.end - self.start))


class Timeline:
    """The changes and the reported times of a run, and the spans of its steps."""

    def __init__(self, problem: Problem, reports: list[float]) -> None:
        self.reports, end = reports, reports[-1]
        varying = [field for field in problem.fields.values() if "t" in field.depends]
        varying = [field for field in varying if len(problem.place_in(problem.mesh, field))]
        signals = [_Signal(problem, field, end) for field in varying if field.rows is None]
        changes = [field.rows[:, 0] for field in varying if field.rows is not None]
        knots, is_change = _merged(
            reports, np.concatenate([[0.0], *changes, *(s.jumps() for s in signals)])
        )
        for signal in signals:
            kinks = _snapped(signal.kinks(), knots, _KINK_PLACE * end)
            knots, is_change = _merged(reports, np.append(knots[is_change], kinks))
        knots, is_change = _split(signals, reports, knots[is_change])
        changed = knots[is_change]
        last = changed[(np.searchsorted(changed, reports) - 1).clip(0)]
        ages = np.array(reports) - last
        # How long heat has had, at each report, to spread since the last change.
        self.ages: list[float] = np.where(ages > 0, ages, ages[ages > 0].min()).tolist()
        self.events = [event for signal in signals for event in signal.events]
        self.samples = np.union1d(knots, np.linspace(0, end, 2001 if signals else 2))
        self.changes = Changes(problem, changed, self.samples, min(self.ages))
        self._signals, self._has_bars = signals, not problem.model.solve.fixed

    @cached_property
    def checked(self) -> Integers:
        """The reports at which a run of steps keeps its field, and the estimate is made."""
        if len(self.reports) <= _MOST_CHECKED:
            return np.arange(len(self.reports))
        later = np.flatnonzero(self.reports)
        rising = np.geomspace(1, len(later), _SPREAD).round().astype(int) - 1
        even = np.linspace(0, len(later) - 1, _SPREAD + 1).astype(int)
        youngest = np.array(self.ages)[later].argmin()
        return np.union1d(0, later[[*rising, *even, youngest]])

    @cached_property
    def unchecked(self) -> Integers:
        """The other reports, which are read from the steps' polynomials."""
        return np.setdiff1d(np.arange(len(self.reports)), self.checked)

    @cached_property
    def spans(self) -> list[Span]:
        """Steps pass over unchecked times, unless no bar would show what that costs."""
        times, changed = np.array(self.reports), self.changes.times
        checked, stops = times[self.checked], times
        if self._has_bars:
            # A step that passes over a time needs a smooth neighbour to either side.
            bounds = np.append(changed, times[-1])
            beside = np.searchsorted(times, bounds) - 1, np.searchsorted(times, bounds, "right")
            stops = np.union1d(checked, times[np.clip(beside, 0, len(times) - 1)])
        signals = self._signals if len(stops) < len(times) else []
        knots, is_change = _split(signals, stops.tolist(), changed)
        following = times[np.searchsorted(times, knots[:-1], side="right")]
        ends = knots[:-1], knots[1:], is_change[:-1], is_change[1:]
        columns = *ends, following, np.isin(knots[1:], checked)
        return [Span(*row) for row in zip(*(c.tolist() for c in columns), strict=True)]


def _split(signals: list["_Signal"], stops: list[float], changes: Floats) -> tuple[Floats, Flags]:
    """As `_merged`, with more changes wherever a low polynomial cannot follow a signal."""
    knots, is_change = _merged(stops, changes)
    for signal in signals:
        splits = [t for pair in pairwise(knots) for t in signal.splits(*pair)]
        knots, is_change = _merged(stops, np.append(knots[is_change], splits))
    return knots, is_change


def _merged(reports: list[float], changes: Floats) -> tuple[Floats, Flags]:
    """All knots, with changes that differ from another knot by round-off moved onto it."""
    times = np.array(reports)
    changes = np.unique(changes[(changes >= 0) & (changes <= times[-1] * (1 + _SAME))])
    nearest = times[np.searchsorted(times, changes * (1 - _SAME)).clip(0, len(times) - 1)]
    changes = np.unique(np.where(abs(nearest - changes) <= _SAME * changes, nearest, changes))
    changes = changes[(np.diff(changes, prepend=-1.0) > _SAME * changes) | np.isin(changes, times)]
    knots = np.union1d(times, changes)
    return knots, np.isin(knots, changes)


def _snapped(times: Floats, knots: Floats, reach: float) -> Floats:
    """With those that are within reach of a knot moved onto it."""
    nearest = knots[np.searchsorted(knots, times - reach).clip(0, len(knots) - 1)]
    return np.where(abs(nearest - times) <= reach, nearest, times)


class _Signal:
    """A formula or function of time, sampled at a few places over the whole run."""

    def __init__(self, problem: Problem, field: Field, end: float) -> None:
        self._field, self._kelvin = field, problem.bounds.clip(problem.reference)
        self._x, self.events = None, list[Event]()
        if "x" in field.depends:
            self.events = events(problem, field, end)
            self._x = np.column_stack(
                [problem.points_on(field, most=12), *(e.x for e in self.events)]
            )
        even = (np.arange(SCANNED_TIMES) + 0.5) * (end / SCANNED_TIMES)
        # Ever closer towards the start, where a flash may be far shorter than the run.
        early = np.geomspace(1e-14 * end, even[8], _EARLY_TIMES, endpoint=False)
        # And towards the end, where a heat rate would still feel the last instant's kink.
        last = end - np.geomspace(even[7], _KINK_PLACE * end / 10, _LATE_TIMES)
        self.times = np.concatenate([early, even[8:-8], last])
        self.values = self._at(self.times)
        late, whole = (
            np.ptp(part, axis=0).max(initial=0.0)
            for part in (self.values[_EARLY_TIMES:], self.values)
        )
        self.range = float((late or whole) + 1e-9 * abs(self.values[-1]).max(initial=0.0))

    def _at(self, times: Floats) -> Floats:
        return np.reshape(self._field(self._x, times[:, None], self._kelvin), (len(times), -1))

    def jumps(self) -> Floats:
        """Where it is discontinuous, to the last digit."""
        changes = np.diff(self.values, axis=0)
        padded = np.pad(changes, ((1, 1), (0, 0)), mode="reflect")
        odd = np.minimum(abs(changes - padded[:-2]), abs(changes - padded[2:])).max(axis=1)
        if (odd > 0.2 * self.range).mean() > 0.2:
            raise InputError(
                f"changes too fast to be followed for {self.times[-1]:.3g} s. Shorten the run.",
                self._field.path,
            )
        suspects = np.flatnonzero(odd > 1e-5 * self.range)[:5000]
        if not suspects.size:
            return np.zeros(0)
        low, high = self.times[suspects], self.times[suspects + 1]
        for _ in range(60):
            middle = (low + high) / 2
            a, b, c = map(self._at, (low, middle, high))
            early = abs(b - a).max(axis=1) > abs(c - b).max(axis=1)
            low, high = np.where(early, low, middle), np.where(early, middle, high)
        heights = abs(self._at(high) - self._at(low)).max(axis=1)
        return np.extract(heights > 1e-6 * self.range, high)

    def kinks(self) -> Floats:
        """Where its slope jumps, as at the corner of a `min` or an `abs`."""
        times, end = self.times, self.times[-1]
        gaps = times[2:] - times[:-2]
        bends = np.diff(np.diff(self.values, axis=0) / np.diff(times)[:, None], axis=0)
        # A kink bends two samples at most, so those further off show the smooth curvature.
        padded = np.pad(bends / gaps[:, None], ((2, 2), (0, 0)), mode="edge")
        odd = np.minimum(abs(padded[2:-2] - padded[:-4]), abs(padded[2:-2] - padded[4:]))
        odd = odd.max(axis=1) * gaps
        round_off = 1e-12 * abs(self.values).max(initial=0.0) / gaps
        is_notable = odd > np.maximum(_LEAST_KINK * self.range / end, round_off)
        is_greatest = (odd >= np.roll(odd, 1)) & (odd >= np.roll(odd, -1))
        suspects = np.flatnonzero(is_notable & is_greatest)
        suspects = suspects[np.argsort(-odd[suspects])[:5000]]
        if not suspects.size:
            return np.zeros(0)
        low, high = times[(suspects - 1).clip(0)], times[(suspects + 3).clip(0, len(times) - 1)]
        rows = np.arange(len(suspects))
        for _ in range(7):  # each narrows the search fourfold
            grid = np.linspace(low, high, 9, axis=1)
            second = np.diff(self._at(grid.ravel()).reshape(*grid.shape, -1), 2, axis=1)
            second = abs(second - np.median(second, axis=1, keepdims=True)).max(axis=2)
            sharpest = second.argmax(axis=1)
            low, high = grid[rows, sharpest], grid[rows, sharpest + 2]
        persists = second.max(axis=1) > 0.2 * odd[suspects] * (high - low) / 2
        found = np.sort(np.extract(persists, (low + high) / 2))
        return np.extract(np.diff(found, prepend=-end) > _KINK_PLACE * end, found)

    def splits(self, start: float, end: float) -> list[float]:
        """Times that cut a span into pieces which a low polynomial follows."""
        part = slice(*np.searchsorted(self.times, [start * (1 + _ASIDE), end * (1 - _ASIDE)]))
        values = self.values[part]
        if len(values) < 8:
            return []
        basis = legendre.legvander(2 * (self.times[part] - start) / (end - start) - 1, 5)
        fitted = basis @ np.linalg.lstsq(basis.T @ basis, basis.T @ values)[0]
        if abs(values - fitted).max() <= 0.01 * self.range:
            return []
        middle = (start + end) / 2
        return [*self.splits(start, middle), middle, *self.splits(middle, end)]
