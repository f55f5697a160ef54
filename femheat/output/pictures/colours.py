"""Colour scales: their limits, and the values that are marked on them."""

from dataclasses import dataclass
from itertools import count, pairwise, starmap

import numpy as np
from matplotlib.ticker import MaxNLocator

from femheat.arrays import Floats
from femheat.output.pictures.options import Options

_COVERED = 0.995  # of the section's area; the flux at a sharp corner has no largest value
FAINTEST = 1e-4  # of the top of the scale: the direction of a smaller flux is noise
_UNSTATED = Options()


@dataclass(frozen=True)
class Scale:
    """What a colour bar says. Values are coloured by their position on it, from 0 to 1."""

    title: str
    colours: str
    low: float
    high: float
    levels: Floats
    capped: bool = False
    logarithmic: bool = False
    floored: bool = False

    @property
    def digits(self) -> int:
        """Enough to tell its levels apart."""
        largest = max(abs(self.low), abs(self.high))
        return 4 + int(np.log10(max(1, largest / ((self.high - self.low) or np.inf))))

    def position(self, values: Floats) -> Floats:
        """Where values stand on the bar. Those past its ends are outside 0 to 1."""
        if self.high == self.low:
            return np.full_like(values, 0.5)
        if self.logarithmic:
            ratios = np.maximum(values / self.low, 0.1)
            return np.asarray(np.log(ratios) / np.log(self.high / self.low))
        return (values - self.low) / (self.high - self.low)

    def marks(self, room: float = 1.0) -> dict[float, str]:
        """Labels by position: both ends, and the levels that leave room for one another.

        `room` is the bar's length over the usual one.
        """
        if self.high == self.low:
            return {0.5: f"{self.low:.6g} everywhere"}
        digits = self.digits
        last = "≥ " * self.capped + number(self.high, digits)
        ends = {0.0: "≤ " * self.floored + number(self.low, digits), 1.0: last}
        places = self.position(self.levels).tolist()
        levels = [
            (place, number(level, digits)) for place, level in zip(places, self.levels, strict=True)
        ]

        def apart(one: tuple[float, str], other: tuple[float, str]) -> bool:
            return room * abs(one[0] - other[0]) > 0.007 * len(one[1] + other[1]) + 0.015

        stride = next(n for n in count(1) if all(starmap(apart, pairwise(levels[::n]))))
        return ends | dict(
            m for m in levels[::stride] if all(apart(m, end) for end in ends.items())
        )


def number(value: float, digits: int = 10) -> str:
    """A number for a label."""
    return f"{float(f'{value:.{digits}g}') + 0.0:.{max(digits, 6)}g}".replace("-", "−")


def round_values(low: float, high: float, most: int) -> Floats:
    """Evenly spaced round numbers from low to high."""
    values = np.asarray(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high))
    slack = 1e-6 * (high - low)
    values[abs(values) < slack] = 0.0
    return np.asarray(values[(values >= low - slack) & (values <= high + slack)])


def _is_uniform(low: float, high: float) -> bool:
    """Whether temperatures differ by no more than round-off."""
    return high - low <= 1e-11 * (abs(high) + 500)


def temperature_scale(low: float, high: float, unit: str, options: Options = _UNSTATED) -> Scale:
    """For temperatures from low to high. Its levels are the isotherms."""
    title, colours = f"temperature ({unit})", options.colormap or "RdYlBu_r"
    if _is_uniform(low, high) and not options.range:
        return Scale(title, colours, round(low, 8), round(low, 8), np.zeros(0))
    slack = 1e-3 * (high - low)  # an isotherm along a fixed temperature would be noise
    first, last = options.range or (0.0 if abs(end) < slack / 10 else end for end in (low, high))
    levels = 16 if options.levels is None else options.levels
    if not isinstance(levels, np.ndarray):
        levels = round_values(first, last, levels) if levels else np.zeros(0)
        levels = levels[(abs(levels - low) > slack) & (abs(levels - high) > slack)]
    levels = levels[(levels >= first) & (levels <= last)]
    beyond = {"capped": high > last + slack, "floored": low < first - slack}
    return Scale(title, colours, first, last, levels, **beyond)


def flux_scale(
    magnitudes: Floats, areas: Floats, unit: str = "W/m²", options: Options = _UNSTATED
) -> Scale:
    """From zero, or by powers of ten where a good conductor would hide all the rest."""
    title, colours = f"heat flux ({unit})", options.colormap or "viridis"
    largest = float(magnitudes.max())
    if options.range:
        low, high = options.range
        beyond = {"capped": largest > high, "floored": bool(magnitudes.min() < low)}
        return Scale(title, colours, low, high, round_values(low, high, 8), **beyond)
    median, high = np.quantile(magnitudes, [0.5, _COVERED], weights=areas, method="inverted_cdf")
    capped = bool(largest > 1.2 * high > 0)
    high = float(f"{high:.2g}") if capped else largest
    if high > 30 * median > 0:
        low = 10 ** np.floor(np.log10(max(median / 2, FAINTEST * high)))
        levels = low * 10.0 ** np.arange(1, np.log10(high / low))
        return Scale(title, colours, low, high, levels, capped, logarithmic=True, floored=True)
    levels = round_values(0, high, 8) if high else np.zeros(0)
    return Scale(title, colours, 0.0, high, levels, capped)
