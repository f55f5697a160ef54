"""Kirchhoff's potential for a conductivity k(T) with a narrow peak or a step.

Quadrature points pass over a peak, and at a step the equations jump with T, so that they may have
no solution. The potential, the integral of k / k0 over T, holds a peak's area and is continuous.
"""

from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.model.fields import Field, OutOfRange
from femheat.physics.body.capacity import Capacity
from femheat.physics.breakpoints import SLICES, has_narrow_peak, of_table
from femheat.physics.maximum_principle import Bounds

_LEAST_HEIGHT = 0.01  # of a slice's mean
_INVERSE_STEPS = 3


class PeakedConductivity:
    """The potential of one, with k0 = `base`. Temperatures are kelvin."""

    def __init__(self, field: Field, bounds: Bounds, span: tuple[float, float]) -> None:
        """`span` has the temperatures that are stated, which the body may or may not pass."""
        self._integral = Capacity([field], span[0], bounds)
        self.base, self.is_narrow, self.has_step = 1.0, False, False
        if np.isinf(bounds.high) and field.rows is not None:
            span = field.rows[0, 0], field.rows[-1, 0]
        if span[1] <= span[0]:
            return
        cuts = np.linspace(*span, SLICES + 1) - self._integral.reference
        try:
            means = np.diff(self._integral.content(None, cuts)) / np.diff(cuts)
        except OutOfRange:
            return
        self.base = float(np.median(means))
        self.is_narrow = has_narrow_peak(means, _LEAST_HEIGHT * means)
        middles = self._integral.reference + (cuts[:-1] + cuts[1:]) / 2
        self.has_step = of_table(np.column_stack([middles, means]), *span).has_step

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
