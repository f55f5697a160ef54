"""The breakpoints of a function of one variable: the arguments at which it is not smooth.

A table's are its rows. Those of a formula or a Python function are found by one numerical scan.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from femheat.arrays import Floats, Integers

# From arguments of any shape (...) to the values (..., columns) at a few places in the body.
Sampler = Callable[[Floats], Floats]

KINK_RESOLUTION = 1e-7  # of the scanned interval: how closely a kink is located
SLICES = 200  # of an interval, to find what is narrow in it
_NARROW = 8  # slices, so a ramp or a peak is narrow below about 4 % of the interval
_STEEPER = 3  # times the slope around it, which a narrow ramp exceeds
_LEAST_JUMP = 1e-6  # of the function's range
_LEAST_KINK = 1e-4  # a change of slope, relative to that range over the interval's length
_MOST_CANDIDATES = 5000
_TOWARDS_START, _TOWARDS_END = 400, 160  # samples in geometric progression


def _none() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True)
class Breakpoints:
    """Arguments in SI, each array in rising order."""

    jumps: Floats = field(default_factory=_none)  # of the value
    kinks: Floats = field(default_factory=_none)  # of the slope
    ramps: Floats = field(default_factory=_none)  # so narrow that a quadrature rule sees a jump
    resolution: float = 0.0  # how far a kink may be from its true place

    def __or__(self, other: "Breakpoints") -> "Breakpoints":
        """Those of a sum or a product of two functions."""
        return Breakpoints(
            np.union1d(self.jumps, other.jumps),
            np.union1d(self.kinks, other.kinks),
            np.union1d(self.ramps, other.ramps),
            max(self.resolution, other.resolution),
        )

    @property
    def has_step(self) -> bool:
        """Whether there is a jump, or a ramp that passes for one."""
        return bool(len(self.jumps) or len(self.ramps))


def of_table(rows: Floats, low: float, high: float) -> Breakpoints:
    """Those from `low` to `high` of the polyline through `rows` (n, 2). A repeat is a jump."""
    arguments, values = rows.T
    slack = 1e-12 * max(abs(low), abs(high))
    is_inside = (arguments >= low - slack) & (arguments <= high + slack)
    is_jump = np.append(False, (np.diff(arguments) == 0) & (np.diff(values) != 0))
    jumps = np.unique(arguments[is_inside & is_jump])
    kinks = np.setdiff1d(arguments[is_inside], jumps)
    return Breakpoints(jumps, kinks, _ramps(arguments, values[:, None], low, high))


class Scan:
    """A function sampled at `count` midpoints of an interval.

    `arguments` is (n,) and `values` is (n, columns). A feature between two samples is missed.
    A `graded` scan adds samples ever closer to both ends. In time, a flash at the start may be far
    shorter than the run, and the last heat rate feels a kink an instant before it.
    """

    def __init__(
        self, function: Sampler, low: float, high: float, count: int, graded: bool = False
    ) -> None:
        self.function, self.low, self.high = function, low, high
        self._count, self._is_graded = count, graded

    @cached_property
    def arguments(self) -> Floats:
        """In rising order, and never an end itself."""
        length = self.high - self.low
        even = (np.arange(self._count) + 0.5) * (length / self._count)
        if not self._is_graded:
            return self.low + even
        first = np.geomspace(1e-14 * length, even[8], _TOWARDS_START, endpoint=False)
        last = length - np.geomspace(even[7], KINK_RESOLUTION * length / 10, _TOWARDS_END)
        return np.asarray(self.low + np.concatenate([first, even[8:-8], last]))

    @cached_property
    def values(self) -> Floats:
        """At the `arguments`."""
        return self.function(self.arguments)

    @cached_property
    def range(self) -> float:
        """The scale of its changes. A flash at the start counts only if nothing else changes."""
        later = np.ptp(self.values[_TOWARDS_START * self._is_graded :], axis=0).max()
        whole = np.ptp(self.values, axis=0).max()
        return float((later or whole) + 1e-9 * abs(self.values[-1]).max())

    @property
    def is_aliased(self) -> bool:
        """Whether it changes too fast for the samples to follow."""
        return bool((self._irregularity > 0.2 * self.range).mean() > 0.2)

    def breakpoints(self) -> Breakpoints:
        """A jump may be listed among the kinks and the ramps as well."""
        ramps = _ramps(self.arguments, self.values, self.low, self.high)
        resolution = KINK_RESOLUTION * (self.high - self.low)
        return Breakpoints(self._jumps(), self._kinks(resolution), ramps, resolution)

    @cached_property
    def _irregularity(self) -> Floats:
        """How far each first difference is from the nearer of its neighbours, as (n - 1,)."""
        differences = np.diff(self.values, axis=0)
        padded = np.pad(differences, ((1, 1), (0, 0)), mode="reflect")
        nearer = np.minimum(abs(differences - padded[:-2]), abs(differences - padded[2:]))
        return np.asarray(nearer.max(axis=1))

    def _jumps(self) -> Floats:
        """By bisection of each irregular interval, to the last digit."""
        is_irregular = self._irregularity > 10 * _LEAST_JUMP * self.range
        candidates = np.flatnonzero(is_irregular)[:_MOST_CANDIDATES]
        if not candidates.size:
            return _none()
        low, high = self.arguments[candidates], self.arguments[candidates + 1]
        for _ in range(60):
            middle = (low + high) / 2
            a, b, c = map(self.function, (low, middle, high))
            is_left = abs(b - a).max(axis=1) > abs(c - b).max(axis=1)
            low, high = np.where(is_left, low, middle), np.where(is_left, middle, high)
        heights = abs(self.function(high) - self.function(low)).max(axis=1)
        return np.extract(heights > _LEAST_JUMP * self.range, high)

    def _kinks(self, resolution: float) -> Floats:
        """By zooming in on the largest second difference.

        At a kink that shrinks in proportion to the spacing, and elsewhere with its square.
        """
        candidates, slope_changes = self._kink_candidates()
        if not candidates.size:
            return _none()
        low = self.arguments[(candidates - 1).clip(0)]
        high = self.arguments[(candidates + 3).clip(0, len(self.arguments) - 1)]
        rows = np.arange(len(candidates))
        for _ in range(7):  # each narrows the bracket fourfold
            grid = np.linspace(low, high, 9, axis=1)
            second = np.diff(self.function(grid), 2, axis=1)
            second = abs(second - np.median(second, axis=1, keepdims=True)).max(axis=2)
            sharpest = second.argmax(axis=1)
            low, high = grid[rows, sharpest], grid[rows, sharpest + 2]
        is_kink = second.max(axis=1) > 0.2 * slope_changes * (high - low) / 2
        found = np.sort(np.extract(is_kink, (low + high) / 2))
        return np.extract(np.diff(found, prepend=-np.inf) > resolution, found)

    def _kink_candidates(self) -> tuple[Integers, Floats]:
        """The samples after which the slope changes by more than smooth curvature explains."""
        spacings = self.arguments[2:] - self.arguments[:-2]
        slopes = np.diff(self.values, axis=0) / np.diff(self.arguments)[:, None]
        curvatures = np.diff(slopes, axis=0) / spacings[:, None]
        # A kink bends two samples at most, so those further off show the smooth curvature.
        padded = np.pad(curvatures, ((2, 2), (0, 0)), mode="edge")
        excess = np.minimum(abs(curvatures - padded[:-4]), abs(curvatures - padded[4:]))
        changes = excess.max(axis=1) * spacings
        round_off = 1e-12 * abs(self.values).max() / spacings
        least = np.maximum(_LEAST_KINK * self.range / (self.high - self.low), round_off)
        is_greatest = (changes >= np.roll(changes, 1)) & (changes >= np.roll(changes, -1))
        candidates = np.flatnonzero((changes > least) & is_greatest)
        candidates = candidates[np.argsort(-changes[candidates])[:_MOST_CANDIDATES]]
        return candidates, changes[candidates]


def _ramps(arguments: Floats, values: Floats, low: float, high: float) -> Floats:
    """The middles of the slices whose total variation is far above the running median."""
    cuts = np.linspace(low, high, SLICES + 1)
    variation = np.append(0, np.cumsum(abs(np.diff(values, axis=0)).max(axis=1)))
    by_slice = np.diff(np.interp(cuts, arguments, variation))
    around = np.median(sliding_window_view(np.pad(by_slice, _NARROW), 2 * _NARROW + 1), axis=1)
    is_steep = by_slice > _STEEPER * around + _LEAST_JUMP * abs(values).max()
    return np.extract(is_steep, (cuts[:-1] + cuts[1:]) / 2)


def has_narrow_peak(means: Floats, least_height: Floats | float) -> bool:
    """Whether a function's mean over some even slice stands out from those a few to each side."""
    padded, reach = np.pad(means, _NARROW, mode="edge"), _NARROW // 2
    far_left, left, _, right, far_right = (padded[n * reach :][: len(means)] for n in range(5))
    height = np.maximum(means - np.maximum(left, right), np.minimum(left, right) - means)
    tilt = abs(left - far_left) + abs(right - far_right)
    return bool((height > 2 * tilt + least_height).any())
