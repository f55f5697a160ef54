"""Every zero of a function that is known only to within error bars, each with a bar of its own.

A zero's bar reaches to a sample on either side whose own bar leaves zero out, the two with
opposite signs. So it holds if theirs do, whatever the function's slope.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from femheat.errors import FemheatError
from femheat.model.settings import TIGHTEST

_SCAN = 15  # samples of the first pass over the range
_BESIDE_END = 2e-3  # a sample this close to each end shows a turn that lies just inside it
_EDGE_HALVINGS = 10
_TIGHTER = 30
_JUMP = 50  # a bracket this much steeper than the one it came from holds a jump
_CLEAR = 4  # bars from zero, at which noise cannot change what a sample says


@dataclass(frozen=True)
class Sample:
    """The function at `x`. `improvable` says whether a tighter tolerance may shrink its bar."""

    x: float
    value: float
    error: float
    tolerance: float
    improvable: bool

    @property
    def sign(self) -> int:
        """1 or -1 where the bar leaves no doubt, else 0."""
        return int(np.sign(self.value)) if abs(self.value) > self.error else 0


@dataclass(frozen=True)
class Crossing:
    """A zero. `caveat` says why it falls short of what was asked, if it does."""

    x: float
    error: float
    caveat: str = ""


class Search:
    """Scans a range, follows each turn that may hide a pair of zeros, and closes in on them all."""

    def __init__(
        self, measure: Callable[[float, float], Sample], low: float, high: float, tolerance: float
    ) -> None:
        self._measure, self._low, self._high, self._tolerance = measure, low, high, tolerance
        self.samples: dict[float, Sample] = {}
        self.failures: dict[float, FemheatError] = {}

    def crossings(self) -> list[Crossing]:
        """The zeros in rising order. If there is none, `samples` holds the function's extremes."""
        self._scan()
        if not self.samples:
            raise next(iter(self.failures.values()))
        self._follow_turns(towards_zero=True)
        if len({sample.sign for sample in self.samples.values()}) == 1:
            self._follow_turns(towards_zero=False)
        return [crossing for run in self._runs() for crossing in self._crossings_in(run)]

    def _at(self, x: float, tolerance: float | None = None) -> Sample:
        tolerance, known = tolerance or self._tolerance, self.samples.get(x)
        if known is None or (known.improvable and known.tolerance > tolerance):
            self.samples[x] = self._measure(x, tolerance)
        return self.samples[x]

    def _settled(self, x: float, tolerance: float | None = None, margin: float = 1) -> Sample:
        """A sample that is `margin` bars clear of zero, if any tolerance can make it so."""
        sample = self._at(x, tolerance)
        while abs(sample.value) <= margin * sample.error and sample.improvable:
            sample = self._at(x, _tightened(sample.tolerance))
        return sample

    def _try(self, x: float) -> bool:
        try:
            self._settled(x)
        except FemheatError as problem:
            self.samples.pop(x, None)
            self.failures[x] = problem
        return x in self.samples

    def _scan(self) -> None:
        low, high = self._low, self._high
        parts = np.sort([*np.linspace(0, 1, _SCAN)[1:-1], _BESIDE_END, 1 - _BESIDE_END])
        inner = low * (high / low) ** parts if 0 < 4 * low < high else low + (high - low) * parts
        places = [low, *inner.tolist(), high]
        solved = {x: self._try(x) for x in places}
        # A zero may lie close to where solutions end, as it does before thermal runaway.
        for left, right in pairwise(places):
            if solved[left] != solved[right]:
                good, bad = (left, right) if solved[left] else (right, left)
                for _ in range(_EDGE_HALVINGS):
                    middle = (good + bad) / 2
                    good, bad = (middle, bad) if self._try(middle) else (good, middle)

    def _runs(self) -> list[list[Sample]]:
        """The samples in order, parted where there was no solution."""
        groups = groupby(sorted([*self.samples, *self.failures]), self.samples.__contains__)
        return [[self.samples[x] for x in places] for solved, places in groups if solved]

    def _follow_turns(self, towards_zero: bool) -> None:
        from scipy.optimize import minimize_scalar

        for run in self._runs():
            for left, middle, right in zip(run, run[1:], run[2:], strict=False):
                rise, fall = middle.value - left.value, middle.value - right.value
                noise = middle.error + min(left.error, right.error)
                if rise * fall < 0 or max(abs(rise), abs(fall)) <= noise:
                    continue
                up = np.sign(rise + fall)
                if (middle.sign != up) == towards_zero:
                    # Noise misplaces the peak by up to two bars in height, hence the margin.
                    minimize_scalar(
                        lambda x, up=up: -up * self._settled(float(x), margin=_CLEAR).value,
                        bounds=(left.x, right.x),
                        method="bounded",
                        options={"xatol": 1e-5 * (right.x - left.x)},
                    )

    def _crossings_in(self, run: list[Sample]) -> Iterator[Crossing]:
        before: Sample | None = None
        unsure: list[Sample] = []
        for sample in run:
            # A sample that only just clears zero must not split one touch into several.
            if abs(sample.value) <= (_CLEAR if unsure else 1) * sample.error:
                unsure.append(sample)
                continue
            if before and before.sign != sample.sign:
                yield self._enclosed(before, sample)
            elif unsure:
                yield self._touch(unsure, (before or unsure[0]).x, sample.x)
            before, unsure = sample, []
        if before and unsure:
            yield self._touch(unsure, before.x, unsure[-1].x)

    def _allowed(self, x: float) -> float:
        """The widest bar for a zero at x: relative to x, within limits set by the range."""
        span = self._high - self._low
        floor = 1e-3 * span if self._low <= 0 <= self._high else 0
        return max(self._tolerance * min(max(abs(x), floor), span), 1e-14 * abs(x))

    def _enclosed(self, left: Sample, right: Sample) -> Crossing:
        from scipy.optimize import brentq

        def value(x: float) -> float:
            sample = {left.x: left, right.x: right}.get(x) or self._at(x, tolerance)
            return sample.value * abs(sample.sign)  # no closer than the bar can tell

        tolerance, widening, outer_slope = self._tolerance, 1, _slope(left, right)
        while True:
            precision = min(self._allowed(left.x), self._allowed(right.x)) / 10
            x = brentq(value, left.x, right.x, xtol=precision, disp=False)
            step = 0.45 * widening * self._allowed(x)
            improvable = False
            for place in (x - step, x + step):
                if left.x < place < right.x:
                    sample = self._settled(place, tolerance)
                    improvable |= sample.improvable
                    left = sample if sample.sign == left.sign else left
                    right = sample if sample.sign == right.sign else right
            if x - step <= left.x and right.x <= x + step:
                break
            if improvable and tolerance > TIGHTEST:
                tolerance = _tightened(tolerance)
            else:
                widening *= 3
        x = left.x - left.value / _slope(left, right)
        error = max(x - left.x, right.x - x)
        if error > self._allowed(x):
            return Crossing(x, error, "the result's error bars allow no narrower bar")
        if _slope(left, right) / outer_slope > _JUMP:
            return Crossing(x, error, "the result jumps past the target, and may never equal it")
        return Crossing(x, error)

    def _touch(self, unsure: list[Sample], start: float, end: float) -> Crossing:
        """Where the function comes within its bar of zero, but is not seen to pass through."""
        x = min(unsure, key=lambda sample: abs(sample.value)).x
        reach = self._allowed(x) / 2
        while not all(self._settled(p).sign for p in (x - reach, x + reach) if start < p < end):
            reach *= 3
        caveat = "the result is within its error bar of the target, but is not seen to cross it"
        return Crossing(x, min(2 * reach, max(x - start, end - x)), caveat)


def _tightened(tolerance: float) -> float:
    return max(tolerance / _TIGHTER, TIGHTEST)


def _slope(left: Sample, right: Sample) -> float:
    return (right.value - left.value) / (right.x - left.x)
