"""A conductivity with a narrow peak over T, which a transient's points would step across."""

from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.model.fields import Field, OutOfRange
from femheat.physics.body.capacity import Capacity
from femheat.physics.maximum_principle import Bounds

_SLICES, _REACH = 200, 4  # so a peak is narrow if it spans less than about a thirtieth of the range
_LEAST_HEIGHT = 0.01  # of a slice's mean
_INVERSE_STEPS = 3


class PeakedConductivity:
    """Its Kirchhoff potential, which holds the whole area of the peak. Temperatures are kelvin."""

    def __init__(self, field: Field, bounds: Bounds, span: tuple[float, float]) -> None:
        """`span` has the temperatures that are stated, which the body may or may not pass."""
        self._integral = Capacity([field], span[0], bounds)
        self.base, self.is_narrow = 1.0, False
        if np.isinf(bounds.high) and field.rows is not None:
            span = field.rows[0, 0], field.rows[-1, 0]
        if span[1] <= span[0]:
            return
        cuts = np.linspace(*span, _SLICES + 1) - self._integral.reference
        try:
            means = np.diff(self._integral.content(None, cuts)) / np.diff(cuts)
        except OutOfRange:
            return
        self.base, self.is_narrow = float(np.median(means)), _has_narrow_peak(means)

    def potential_slope(self, kelvin: Any) -> Any:
        """The conductivity over its `base`."""
        return self._integral.value(None, kelvin - self._integral.reference) / self.base

    def potential_gain(self, kelvin: Any) -> Any:
        """What the potential, the integral of `potential_slope`, adds to a temperature."""
        theta = kelvin - self._integral.reference
        return self._integral.content(None, theta) / self.base - theta

    def temperature(self, potential: Floats) -> Floats:
        """The kelvin at which the potential has a value."""
        integral = self._integral
        wanted = (potential - integral.reference) * self.base
        theta = aim = integral.theta(None, wanted)
        for _ in range(_INVERSE_STEPS):  # as that is only straight between its knots
            theta = theta + aim - integral.theta(None, integral.content(None, theta))
        return np.asarray(integral.reference + theta)


def _has_narrow_peak(means: Floats) -> bool:
    """Whether some slice stands out from both sides, by far more than they slope."""
    padded = np.pad(means, 2 * _REACH, mode="edge")
    far_left, left, _, right, far_right = (padded[n * _REACH :][: len(means)] for n in range(5))
    height = np.maximum(means - np.maximum(left, right), np.minimum(left, right) - means)
    slopes = abs(left - far_left) + abs(right - far_right)
    return bool((height > 2 * slopes + _LEAST_HEIGHT * means).any())
