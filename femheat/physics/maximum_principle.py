"""Asking properties for their value and slope at a temperature."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from femheat.model.fields import Field, OutOfRange
from femheat.text import units

_COLDEST = 1e-6
_SOURCES = units.GENERATION, units.FLUX, units.POWER, units.MASS_FLOW


@dataclass(frozen=True)
class Bounds:
    """Temperatures in kelvin that the exact solution stays between.

    An iterate or a coarse mesh may overshoot them, to where a formula fails. Properties are held
    at their value at the bound there, which leaves the exact solution as it is.
    """

    low: float = _COLDEST
    high: float = math.inf

    def clip(self, kelvin: Any) -> Any:
        """The temperature to ask a property at."""
        return np.minimum(np.maximum(kelvin, self.low), self.high)

    def slope(self, function: Callable[[Any], Any], kelvin: Any) -> Any:
        """By differences, at clipped temperatures. It need not be exact."""
        step = 1e-7 * kelvin
        above, below = self.clip(kelvin + step), self.clip(kelvin - step)
        inside = (kelvin > self.low) & (kelvin < self.high)
        try:
            return (function(above) - function(below)) * (inside / (2 * step))
        except OutOfRange:  # at the end of the function's own range
            try:
                return (function(above) - function(kelvin)) * (inside / step)
            except OutOfRange:
                return (function(kelvin) - function(below)) * (inside / step)


def maximum_principle(fields: Mapping[str, Field]) -> Bounds:
    """Only a sink or a source can take a body outside its stated temperatures."""

    def ends(kinds: tuple[units.Kind, ...]) -> list[float]:
        found: list[float] = []
        for field in (field for field in fields.values() if field.rule.kind in kinds):
            if field.rule.kind == units.MASS_FLOW and not field.path.endswith("vapour.mass_flow"):
                continue  # only a vapour's feed brings heat beyond its inlet's temperature
            if field.rows is not None:
                found += field.rows[:, 1].min(), field.rows[:, 1].max()
            else:
                found += (-math.inf, math.inf) if field.constant is None else (field.constant,)
        return found

    stated, sources = ends((units.TEMPERATURE,)), ends(_SOURCES)
    if not stated:
        return Bounds()
    low = max(min(stated), _COLDEST) if min(sources, default=0) >= 0 else _COLDEST
    return Bounds(low, max(*stated, low) if max(sources, default=0) <= 0 else math.inf)
