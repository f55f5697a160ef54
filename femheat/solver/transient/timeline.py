"""The time axis of a transient: its report times, its breakpoints and the intervals between them.

A time step has its full order only where the data are smooth. So steps end at every breakpoint of
a coefficient, and at the report times at which the error is estimated.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from femheat.arrays import Flags, Floats, Integers
from femheat.physics.breakpoints import Scan
from femheat.physics.problem import Problem
from femheat.solver.transient.changes import ASIDE, SAME_TIME, Changes

_MOST_CHECKED = 100  # report times. Of more, the error is estimated only at a selection
_SELECTED = 12  # of them evenly, and as many in geometric progression
_EVEN_SAMPLES = 2001  # times at which a formula is looked at besides its breakpoints
_FITTED_DEGREE, _FEWEST_FITTED = 5, 8  # of the polynomial in an interval, and of its samples
_MOST_MISFIT = 0.01  # of a formula's range, by that polynomial


@dataclass(frozen=True)
class Span:
    """An interval of time in which the data are smooth. Steps end at both its ends."""

    start: float
    end: float
    after_change: bool  # it starts at a breakpoint
    before_change: bool  # it ends at one
    next_report: float  # the first report time after its start, which may lie inside it
    is_checked: bool  # it ends at one of the timeline's `checked` report times

    def due(self, t: float) -> float:
        """The time at which an error made at `t` first counts: the next report's, or `t` itself."""
        return max(self.next_report, t)

    @property
    def is_reported(self) -> bool:
        """Whether a report time lies in it or at its end."""
        return self.next_report <= self.end

    def inside(self, t: float) -> float:
        """A time moved just off a breakpoint, so that the data have their one-sided limits."""
        earliest, latest = self.start, self.end
        if self.after_change:
            earliest += ASIDE * (self.start or self.end)
        if self.before_change:
            latest *= 1 - ASIDE
        return min(max(t, earliest), latest)

    def at(self, part: float) -> float:
        """The time `inside` it at a fraction of its length."""
        return self.inside(self.start + part * (self.end - self.start))


class Timeline:
    """Of one transient. All times are in seconds from 0, in rising order.

    Attributes:
        reports: The report times.
        ages: For each of them, the time since the last breakpoint before it.
        samples: The report times, the breakpoints and enough other times to show the data.
        events: The local events of the coefficients that depend on position and time.
        changes: The breakpoints, with the jumps and pulses among them.
    """

    def __init__(self, problem: Problem, reports: list[float]) -> None:
        self.reports, end = reports, reports[-1]
        varying = problem.coefficients.varying_with("t")
        self._formulas = [one.history(end) for one in varying if one.field.rows is None]
        self._has_error_bars = not problem.model.solve.fixed
        self.events = [event for one in varying for event in one.events(end)]

        found = [one.breakpoints("t", 0, end) for one in varying]
        breakpoints = np.concatenate([[0.0], *(one.jumps for one in found)])
        # A scan locates a kink only roughly, so it gives way to any time that is known exactly.
        for one in sorted(found, key=lambda one: one.resolution):
            knots, is_breakpoint = _merged(reports, breakpoints)
            kinks = _snapped(one.kinks, knots, one.resolution)
            breakpoints = np.append(knots[is_breakpoint], kinks)
        knots, is_breakpoint = _subdivided(self._formulas, reports, breakpoints)
        breakpoints = knots[is_breakpoint]

        ages = reports - breakpoints[(np.searchsorted(breakpoints, reports) - 1).clip(0)]
        self.ages: list[float] = np.where(ages > 0, ages, ages[ages > 0].min()).tolist()
        even = np.linspace(0, end, _EVEN_SAMPLES if self._formulas else 2)
        self.samples = np.union1d(knots, even)
        self.changes = Changes(problem, breakpoints, self.samples, min(self.ages))

    @cached_property
    def checked(self) -> Integers:
        """The indices of the reports at which time steps keep the field and estimate its error."""
        if len(self.reports) <= _MOST_CHECKED:
            return np.arange(len(self.reports))
        later = np.flatnonzero(self.reports)
        geometric = np.geomspace(1, len(later), _SELECTED).round().astype(int) - 1
        even = np.linspace(0, len(later) - 1, _SELECTED + 1).astype(int)
        nearest_to_a_breakpoint = np.array(self.ages)[later].argmin()
        return np.union1d(0, later[[*geometric, *even, nearest_to_a_breakpoint]])

    @cached_property
    def unchecked(self) -> Integers:
        """The indices of the other reports, whose values come from the steps' dense output."""
        return np.setdiff1d(np.arange(len(self.reports)), self.checked)

    @cached_property
    def spans(self) -> list[Span]:
        """The intervals. They pass over unchecked reports, if error bars show what that costs."""
        times, breakpoints = np.array(self.reports), self.changes.times
        checked, stops = times[self.checked], times
        if self._has_error_bars:
            # The error of dense output is estimated from a smooth neighbour to either side.
            ends = np.append(breakpoints, times[-1])
            beside = np.searchsorted(times, ends) - 1, np.searchsorted(times, ends, "right")
            stops = np.union1d(checked, times[np.clip(beside, 0, len(times) - 1)])
        formulas = self._formulas if len(stops) < len(times) else []
        knots, is_breakpoint = _subdivided(formulas, stops.tolist(), breakpoints)
        next_reports = times[np.searchsorted(times, knots[:-1], side="right")]
        columns = knots[:-1], knots[1:], is_breakpoint[:-1], is_breakpoint[1:], next_reports
        rows = zip(*(c.tolist() for c in (*columns, np.isin(knots[1:], checked))), strict=True)
        return [Span(*row) for row in rows]


def _merged(stops: list[float], breakpoints: Floats) -> tuple[Floats, Flags]:
    """The union of both, and which of it are breakpoints. Times within round-off become one."""
    times = np.array(stops)
    is_in_run = (breakpoints >= 0) & (breakpoints <= times[-1] * (1 + SAME_TIME))
    kept = breakpoints[is_in_run]
    kept = np.unique(_snapped(kept, times, SAME_TIME * kept))
    kept = kept[(np.diff(kept, prepend=-1.0) > SAME_TIME * kept) | np.isin(kept, times)]
    knots = np.union1d(times, kept)
    return knots, np.isin(knots, kept)


def _snapped(times: Floats, knots: Floats, reach: Floats | float) -> Floats:
    """With those that are within reach of a knot moved onto it."""
    nearest = knots[np.searchsorted(knots, times - reach).clip(0, len(knots) - 1)]
    return np.where(abs(nearest - times) <= reach, nearest, times)


def _subdivided(
    formulas: list[Scan], stops: list[float], breakpoints: Floats
) -> tuple[Floats, Flags]:
    """As `_merged`, with more breakpoints round each smooth pulse that a step could pass over."""
    knots, is_breakpoint = _merged(stops, breakpoints)
    for formula in formulas:
        cuts = [t for start, end in pairwise(knots) for t in _bisections(formula, start, end)]
        knots, is_breakpoint = _merged(stops, np.append(knots[is_breakpoint], cuts))
    return knots, is_breakpoint


def _bisections(formula: Scan, start: float, end: float) -> list[float]:
    """Times that halve an interval until a least-squares polynomial fits each piece, roughly."""
    inside = slice(*np.searchsorted(formula.arguments, [start * (1 + ASIDE), end * (1 - ASIDE)]))
    times, values = formula.arguments[inside], formula.values[inside]
    if len(times) < _FEWEST_FITTED:
        return []
    basis = legendre.legvander(2 * (times - start) / (end - start) - 1, _FITTED_DEGREE)
    fitted = basis @ np.linalg.lstsq(basis.T @ basis, basis.T @ values)[0]
    if abs(values - fitted).max() <= _MOST_MISFIT * formula.range:
        return []
    middle = (start + end) / 2
    return [*_bisections(formula, start, middle), middle, *_bisections(formula, middle, end)]
