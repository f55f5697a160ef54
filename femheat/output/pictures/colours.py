"""Colour scales: their limits, and the values that are marked on them."""

from dataclasses import dataclass
from itertools import count, pairwise, starmap

import numpy as np
from matplotlib.ticker import MaxNLocator

from femheat.arrays import Floats

_COVERED = 0.995  # of the section's area; the flux at a sharp corner has no largest value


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

    def position(self, values: Floats) -> Floats:
        """Where values stand on the bar. Those past its ends are outside 0 to 1."""
        if self.high == self.low:
            return np.full_like(values, 0.5)
        if self.logarithmic:
            ratios = np.maximum(values / self.low, 0.1)
            return np.asarray(np.log(ratios) / np.log(self.high / self.low))
        return (values - self.low) / (self.high - self.low)

    def marks(self) -> dict[float, str]:
        """Labels by position: both ends, and the levels that leave room for one another."""
        if self.high == self.low:
            return {0.5: f"{self.low:.6g} everywhere"}
        largest = max(abs(self.low), abs(self.high))
        digits = 4 + max(0, int(np.log10(largest / (self.high - self.low))))
        last = "≥ " * self.capped + number(self.high, digits)
        ends = {0.0: "≤ " * self.logarithmic + number(self.low, digits), 1.0: last}
        places = self.position(self.levels).tolist()
        levels = [
            (place, number(level, digits)) for place, level in zip(places, self.levels, strict=True)
        ]

        def apart(one: tuple[float, str], other: tuple[float, str]) -> bool:
            return abs(one[0] - other[0]) > 0.007 * len(one[1] + other[1]) + 0.015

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


def temperature_scale(low: float, high: float, unit: str) -> Scale:
    """Its levels are the isotherms."""
    title = f"temperature ({unit})"
    if _is_uniform(low, high):
        return Scale(title, "RdYlBu_r", round(low, 8), round(low, 8), np.zeros(0))
    slack = 1e-3 * (high - low)  # an isotherm along a fixed temperature would be noise
    low, high = (0.0 if abs(end) < slack / 10 else end for end in (low, high))
    return Scale(title, "RdYlBu_r", low, high, round_values(low + slack, high - slack, 16))


def flux_scale(magnitudes: Floats, areas: Floats) -> Scale:
    """From zero, or by powers of ten where a good conductor would hide all the rest."""
    title = "heat flux (W/m²)"
    median, high = np.quantile(magnitudes, [0.5, _COVERED], weights=areas, method="inverted_cdf")
    largest = float(magnitudes.max())
    capped = bool(largest > 1.2 * high > 0)
    high = float(f"{high:.2g}") if capped else largest
    if high > 30 * median > 0:
        low = 10 ** np.floor(np.log10(max(median / 2, 1e-4 * high)))
        levels = low * 10.0 ** np.arange(1, np.log10(high / low))
        return Scale(title, "viridis", low, high, levels, capped, logarithmic=True)
    levels = round_values(0, high, 8) if high else np.zeros(0)
    return Scale(title, "viridis", 0.0, high, levels, capped)
