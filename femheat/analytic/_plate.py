"""The rectangular plate with any temperature along its top edge."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from femheat.analytic._checks import finite, positive, require, within
from femheat.analytic._estimate import Estimate
from femheat.analytic._hyperbolic import cosech
from femheat.arrays import Floats

_SAMPLES = 2**16
_ORDERS = np.arange(1.0, _SAMPLES)
_SIGNS = np.where(_ORDERS % 2 == 1, 1.0, -1.0)
# A term is dropped once it has fallen by exp(−40).
_DECAY = 40.0
_ROUNDING = 1e-13


class Plate:
    """A plate with three edges at T1, and any temperature along the top.

    T = T1 + Σ b_n sin(nπ x/W) sinh(nπ y/W)/sinh(nπ H/W), where b_n are the sine coefficients
    of the top's excess over T1. The slow part of the series, from a jump at a top corner, is
    summed in closed form. The rest comes from 65,536 samples of the top, and its error from
    a comparison with half as many, so detail narrower than W/30,000 may go unseen.

    Parameters
    ----------
    width, height : W and H, single numbers with H at least W/1000, [m]
    top : a temperature, or a function that gives it for an array of x, [°C or K]
    edge_temperature : T1, [°C or K]
    conductivity : [W/(m K)]
    depth : [m]

    Examples
    --------
    >>> plate = Plate(width=0.5, height=0.3, edge_temperature=20, conductivity=10,
    ...               top=lambda x: 20 + 80 * np.sin(np.pi * x / 0.5))
    >>> print(f"{plate.temperature(0.25, 0.15).value:.6f} {plate.heat_rates['top'].value:.4f}")
    47.063659 1675.5141
    """

    def __init__(
        self,
        *,
        width: float,
        height: float,
        top: float | Callable[[Floats], ArrayLike],
        edge_temperature: float = 0,
        conductivity: ArrayLike = 1,
        depth: ArrayLike = 1,
    ) -> None:
        singles = {"width": width, "height": height, "edge_temperature": edge_temperature}
        for name, value in (singles if callable(top) else singles | {"top": top}).items():
            require(np.ndim(value) == 0, name, "must be a single number. Make a Plate for each.")
        self._width = float(positive(width, "width"))
        self._height = float(positive(height, "height"))
        require(self._height >= self._width / 1000, "height", "must be at least width/1000.")
        self._aspect = np.pi * self._height / self._width
        self._top, self._edge = top, float(finite(edge_temperature, "edge_temperature"))
        self._conductance = positive(conductivity, "conductivity") * positive(depth, "depth")

        along = np.linspace(0, 1, _SAMPLES + 1)
        excess = self._top_at(along * self._width) - self._edge
        self._rounding = _ROUNDING * (abs(excess).max() + abs(self._edge))
        # A formula such as sin(π) misses zero by round-off, which is no jump.
        self._left, self._right = (end * (abs(end) > self._rounding) for end in excess[[0, -1]])
        self._linear = 2 * (self._left + _SIGNS * self._right) / (np.pi * _ORDERS)
        rest = excess - self._left * (1 - along) - self._right * along
        self._rest, coarse = _sine_coefficients(rest), _sine_coefficients(rest[::2])
        self._doubt = 3 * abs(self._rest - np.pad(coarse, (0, _SAMPLES // 2)))

    def _top_at(self, x: Floats) -> Floats:
        values = self._top(x) if callable(self._top) else self._top
        return np.broadcast_to(finite(values, "top"), x.shape)

    def temperature(self, x: ArrayLike, y: ArrayLike) -> Estimate:
        """The temperature at x from the left edge and y from the bottom, [m]."""
        points = np.broadcast(within(x, 0, self._width, "x"), within(y, 0, self._height, "y"))
        results = np.reshape([self._at(*point) for point in points], (*points.shape, 2))
        return Estimate(results[..., 0][()], results[..., 1][()])

    def _at(self, x: float, y: float) -> tuple[float, float]:
        if y == self._height:
            return self._top_at(np.array([x]))[0], self._rounding
        scale = np.pi / self._width
        angle, below = scale * x, scale * (self._height - y)
        count = int(min(_DECAY / below + 1, _ORDERS.size))
        n = _ORDERS[:count]
        falling, sines = np.exp(-n * below), np.sin(n * angle)
        ratio = falling * np.expm1(-2 * n * scale * y) / np.expm1(-2 * n * self._aspect)
        series = sines @ (self._rest[:count] * ratio + self._linear[:count] * (ratio - falling))
        # Σ exp(−n d) sin(n a)/n, seen from each top corner.
        corners = np.array([angle, scale * (self._width - x)])
        gap = 2 * np.exp(-below) * np.sin(corners / 2) ** 2 - np.expm1(-below)
        jumps = np.arctan2(np.exp(-below) * np.sin(corners), gap) @ [self._left, self._right]
        error = self._doubt[:count] @ ratio + self._rounding * (1 + 1 / self._aspect)
        return self._edge + series + 2 / np.pi * jumps, error

    @cached_property
    def heat_rates(self) -> dict[str, Estimate]:
        """Of "left", "right", "bottom" and "top", positive into the plate, [W].

        The two edges that meet at a jump of temperature have infinite heat rates. The top's is
        NaN if the jumps at its ends have opposite signs.
        """
        side = np.tanh(_ORDERS * self._aspect / 2)
        bottom = (1 + _SIGNS) * cosech(_ORDERS * self._aspect)
        # Each edge's weights, their limits at large n, and the sum of the linear part with these.
        left, right = (
            2 / np.pi * (np.copysign(np.inf, near) if near else np.log(2) * far)
            for near, far in ((self._left, self._right), (self._right, self._left))
        )
        edges = {
            "left": (-side, -1.0, -float(left)),
            "right": (-_SIGNS * side, -_SIGNS, -float(right)),
            "bottom": (-bottom, 0.0, 0.0),
            "top": ((1 + _SIGNS) * side + bottom, 1 + _SIGNS, float(left) + float(right)),
        }
        rates = {}
        for name, (weights, limit, closed) in edges.items():
            value = self._rest @ weights + self._linear @ (weights - limit) + closed
            error = self._doubt @ abs(weights) + self._rounding * (1 + 1 / self._aspect)
            rates[name] = Estimate(self._conductance * value, self._conductance * error)
        return rates


def _sine_coefficients(samples: Floats) -> Floats:
    """From evenly spaced samples whose first and last are zero."""
    from scipy.fft import dst

    return np.asarray(dst(samples[1:-1], type=1) / (samples.size - 1))
