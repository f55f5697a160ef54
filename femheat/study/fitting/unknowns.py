"""The values that a fit finds. Each is sought as a place from 0 to 1 between its limits."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from femheat.errors import InputError
from femheat.model.model import Model
from femheat.model.node import shown
from femheat.study.varied import Varied, varied
from femheat.text import units

MAX_UNKNOWN_VALUES = 30
_LEAST_SIZE = 0.01  # of the range: what a value near 0 counts as, when a step is relative to it


@dataclass(frozen=True)
class Unknown:
    """A path and its limits, which are bare numbers."""

    varied: Varied
    low: float
    high: float

    @property
    def path(self) -> str:
        return self.varied.path

    @property
    def is_logarithmic(self) -> bool:
        """Whether equal steps of its place are equal ratios."""
        return self.low > 0 and self.varied.kind != units.TEMPERATURE

    @property
    def span(self) -> float:
        """Of the value, or of its logarithm."""
        return math.log(self.high / self.low) if self.is_logarithmic else self.high - self.low

    @property
    def start(self) -> float:
        """The place of the model's own value if that is inside the limits, or else the middle."""
        with suppress(InputError):
            stated = self.varied.number(self.varied.stated)
            if self.low < stated < self.high:
                gap = math.log(stated / self.low) if self.is_logarithmic else stated - self.low
                return gap / self.span
        return 0.5

    def value(self, place: float) -> float:
        gap = place * self.span
        return self.low * math.exp(gap) if self.is_logarithmic else self.low + gap

    def slope(self, place: float) -> float:
        """Of the value, by the place."""
        return self.span * (self.value(place) if self.is_logarithmic else 1)

    def step(self, place: float, relative: float) -> float:
        """The change of place that changes the value by a small part of itself."""
        size = abs(self.value(place)) / self.slope(place)
        return relative * min(max(size, _LEAST_SIZE), 1)


def unknowns_of(model: Model, vary: Any) -> list[Unknown]:
    """Check `{path: (low, high)}`."""
    if not isinstance(vary, Mapping) or not 0 < len(vary) <= MAX_UNKNOWN_VALUES:
        raise InputError(
            f"must give the limits of 1 to {MAX_UNKNOWN_VALUES} values, as in "
            f'{{"materials.wool.conductivity": (0.02, 0.1)}}, not {shown(vary)}.',
            "vary",
        )
    found: dict[str, Unknown] = {}
    for path, limits in vary.items():
        if isinstance(limits, str | Mapping) or not hasattr(limits, "__len__") or len(limits) != 2:
            raise InputError(f"its limits must be (low, high), not {shown(limits)}.", str(path))
        one = varied(model, path, {path: limits[1]})
        if one.kind is None and ".table." not in one.indexed:
            raise InputError("is no physical quantity, so it cannot be fitted.", path)
        low, high = map(one.number, limits)
        if not low < high:
            raise InputError(f"the range from {low:g} to {high:g} must rise.", path)
        for end in (low, high):
            model.with_values({path: end})
        if one.indexed in found:
            raise InputError(f"is the same value as {found[one.indexed].path}. Keep one.", path)
        found[one.indexed] = Unknown(one, low, high)
    return list(found.values())
