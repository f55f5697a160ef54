"""The thin rod with generation."""

import numpy as np
from numpy.typing import ArrayLike

from femheat.analytic._checks import finite, non_negative, positive, within
from femheat.analytic._hyperbolic import bulge, cosech, ramp
from femheat.arrays import Floats


class Rod:
    """A rod with generation, held at both ends and cooled along its side.

    With θ = T − T∞ and m² = 4h/(k D), θ'' − m² θ + q/k = 0, so that
    θ = c1 exp(m x) + c2 exp(−m x) + q D/(4h). Valid for h D/(2k) well below 1, and at h = 0.

    Parameters
    ----------
    length, diameter : [m]
    conductivity : k, [W/(m K)]
    h : the film on the side, [W/(m² K)]
    ambient, start_temperature, end_temperature : T∞, and T at x = 0 and x = length, [°C or K]
    generation : q, [W/m³]

    Attributes
    ----------
    heat_rates : of "start", "end" and "side", positive into the rod, [W]

    Examples
    --------
    >>> rod = Rod(length=0.2, diameter=0.02, conductivity=15, h=60, ambient=20,
    ...           start_temperature=100, end_temperature=40, generation=4e5)
    >>> print(f"{rod.temperature(0.1):.1f} °C")
    55.3 °C
    """

    def __init__(
        self,
        *,
        length: ArrayLike,
        diameter: ArrayLike,
        conductivity: ArrayLike,
        h: ArrayLike,
        ambient: ArrayLike,
        start_temperature: ArrayLike,
        end_temperature: ArrayLike,
        generation: ArrayLike = 0,
    ) -> None:
        self._length = span = positive(length, "length")
        width, k = positive(diameter, "diameter"), positive(conductivity, "conductivity")
        self._ambient = finite(ambient, "ambient")
        self._start = finite(start_temperature, "start_temperature") - self._ambient
        self._end = finite(end_temperature, "end_temperature") - self._ambient
        self._heating = finite(generation, "generation") * span**2 / k
        # The floor gives the limit of an insulated side with no case of its own.
        p = self._decay = np.maximum(span * np.sqrt(4 * non_negative(h, "h") / (k * width)), 1e-100)

        conductance = k * np.pi * width**2 / (4 * span)
        through = p * cosech(p) * (self._start - self._end)
        share = np.tanh(p / 2) / p
        start = conductance * (share * (p**2 * self._start - self._heating) + through)
        end = conductance * (share * (p**2 * self._end - self._heating) - through)
        side = -(start + end + conductance * self._heating)
        self.heat_rates: dict[str, Floats] = {"start": start, "end": end, "side": side}

    def temperature(self, x: ArrayLike) -> Floats:
        """The temperature at a distance from the start, [m]."""
        along, p = within(x, 0, self._length, "x") / self._length, self._decay
        ends = self._start * ramp(p, 1 - along) + self._end * ramp(p, along)
        return np.asarray(self._ambient + ends + self._heating * bulge(p, along))[()]
