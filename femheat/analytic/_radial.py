"""Solutions of (r f')'/r = m² f along a straight or an annular body, for any size of m r."""

from typing import NamedTuple

import numpy as np

from femheat.analytic._hyperbolic import Numbers

# From this |m r| on, this many terms of Hankel's expansion are exact to round-off.
_FAR = 30.0
_TERMS = 17


def _hankel_coefficients(order: int) -> Numbers:
    index = np.arange(1, _TERMS)
    factors = (4 * order**2 - (2 * index - 1) ** 2) / (8 * index)
    return np.concatenate([[1.0], np.cumprod(factors)])[::-1]


_HANKEL = [_hankel_coefficients(order) for order in (0, 1)]


class Station(NamedTuple):
    """The growing and the falling solution at x, of orders 0 and 1, over exp(±m x)/√r."""

    x: Numbers
    radius: Numbers
    growing: list[Numbers]
    falling: list[Numbers]


class Radial:
    """A body from x = 0 to `length`, whose radius over that at x = 0 is 1 + curvature × x.

    A curvature of zero is a straight body, and a negative one points towards the axis.
    Working in x, not r, keeps every digit when the radius is far above the length.
    """

    def __init__(self, m: Numbers, curvature: Numbers, length: Numbers) -> None:
        self.m, self._curvature = m, curvature
        # One pair of solutions must serve the whole length, so the smallest radius decides.
        self._near = abs(m) * np.minimum(1, 1 + curvature * length) < _FAR * abs(curvature)
        self.base, self.tip = self.at(np.zeros(())), self.at(length)

    def at(self, x: Numbers) -> Station:
        """The solutions at a distance from the base."""
        radius = 1 + self._curvature * x
        if not np.any(self._curvature):
            return Station(x, radius, [np.ones(())] * 2, [np.ones(())] * 2)
        from scipy.special import ive, kve

        inverse, near, curvature = np.broadcast_arrays(
            self._curvature / (self.m * radius), self._near, self._curvature
        )
        outwards = curvature[near] > 0
        z = np.sign(curvature[near]) / inverse[near]
        far = inverse[~near]
        growing, falling = [], []
        for order, series in enumerate(_HANKEL):
            # ive takes out only the real part of the exponent.
            first = np.sqrt(2 * np.pi * z) * ive(order, z) * np.exp(z.real - z)
            second = np.sqrt(2 * z / np.pi) * kve(order, z)
            up, down = np.empty_like(inverse), np.empty_like(inverse)
            up[near], up[~near] = np.where(outwards, first, second), np.polyval(series, -far)
            down[near], down[~near] = np.where(outwards, second, first), np.polyval(series, far)
            growing.append(up)
            falling.append(down)
        return Station(x, radius, growing, falling)

    def cross(self, start: Station, start_order: int, end: Station, end_order: int) -> Numbers:
        """K(start) I(end) ∓ I(start) K(end), up to a factor that is the same for every call.

        In a straight body it is the sinh of m (end − start) for equal orders, else the cosh.
        """
        sign = -1 if start_order == end_order else 1
        leading = start.falling[start_order] * end.growing[end_order]
        trailing = end.falling[end_order] * start.growing[start_order]
        # The expm1 keeps the digits of a small sinh.
        both = leading + sign * trailing
        both = both + sign * trailing * np.expm1(-2 * self.m * (end.x - start.x))
        scale = np.exp(-self.m * (start.x + (self.tip.x - end.x)))
        return np.asarray(both * scale / np.sqrt(start.radius * end.radius))

    def profile(self, station: Station, tip_film: Numbers, order: int = 0) -> Numbers:
        """A solution with f' = −tip_film × f at the tip; with order 1, its −f'/m."""
        insulated = self.cross(station, order, self.tip, 1)
        return np.asarray(self.m * insulated + tip_film * self.cross(station, order, self.tip, 0))
