"""The slope of a stated property with temperature."""

from collections.abc import Callable
from typing import Any

from femheat.model.fields import OutOfRange

# An iterate, or a coarse mesh's overshoot, may dip below absolute zero. Properties are not asked there.
COLDEST = 1e-6


def slope(function: Callable[[Any], Any], kelvin: Any) -> Any:
    """By differences, one-sided at the end of the function's range. Only Newton's speed hangs on it."""
    step = 1e-7 * kelvin
    try:
        return (function(kelvin + step) - function(kelvin - step)) / (2 * step)
    except OutOfRange:
        try:
            return (function(kelvin + step) - function(kelvin)) / step
        except OutOfRange:
            return (function(kelvin) - function(kelvin - step)) / step
