"""An independent answer for a plate, a rod or a ball: spectral elements, and the method of lines.

It shares no code with femheat. The heat content at each node is integrated by LSODA, and heat is
conducted down the gradient of Kirchhoff's potential. Two orders, with two tolerances in time,
give the answer and its doubt.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre
from scipy.integrate import ODEintWarning, cumulative_trapezoid, odeint, solve_ivp
from scipy.interpolate import BarycentricInterpolator
from scipy.ndimage import maximum_filter1d

# Of the elements, from the centre to the surface. A kink of k at a ball's centre needs a small one.
_EDGES = np.array([0, 0.3, 0.6, 0.88, 0.975, 1])


@dataclass
class Body:
    """Heated at its surface alone. Properties are numbers, or rows over the temperature in degC.

    `surface(t, T)` is the flux in W/m² or, if `is_fixed`, `surface(t)` is the temperature.
    `breaks` are the times at which that is not smooth.
    """

    power: int  # of the radius in its area: 0, 1 or 2
    size: float
    conductivity: object
    capacity: object
    initial: float
    surface: Callable
    is_fixed: bool = False
    breaks: tuple = ()


class _Property:
    """One that is linear between rows, with its integral over the temperature."""

    def __init__(self, rows):
        rows = [[0, rows]] if np.ndim(rows) == 0 else rows
        self.at, self.values = np.transpose([[-1000, rows[0][1]], *rows, [5000, rows[-1][1]]])
        self.slopes = np.diff(self.values) / np.diff(self.at)
        self.whole = cumulative_trapezoid(self.values, self.at, initial=0)
        self.is_constant = not self.slopes.any()

    def __call__(self, temperature):
        return np.interp(temperature, self.at, self.values)

    def integral(self, temperature):
        if self.is_constant:
            return self.values[0] * temperature
        row = self.at[1:-1].searchsorted(temperature)
        past = temperature - self.at[row]
        return self.whole[row] + past * (self.values[row] + self.slopes[row] * past / 2)

    def temperature(self, integral):
        if self.is_constant:
            return integral / self.values[0]
        row = self.whole[1:-1].searchsorted(integral)
        past, first = integral - self.whole[row], self.values[row]
        return self.at[row] + 2 * past / (first + np.sqrt(first**2 + 2 * self.slopes[row] * past))


def _matrices(body, order):
    """The nodes, the mass and the stiffness, for a unit of area at the surface."""
    inner = legendre.Legendre.basis(order).deriv().roots()
    nodes = np.concatenate([[-1], inner, [1]])
    points, weights = legendre.leggauss(order + 2)
    fit = np.linalg.inv(legendre.legvander(nodes, order))
    values = legendre.legvander(points, order) @ fit
    slopes = legendre.legvander(points, order - 1) @ legendre.legder(fit)
    count = order * (len(_EDGES) - 1) + 1
    radii, (mass, stiffness) = np.zeros(count), np.zeros((2, count, count))
    for number, (low, high) in enumerate(pairwise(_EDGES * body.size)):
        own, half = slice(number * order, (number + 1) * order + 1), (high - low) / 2
        radii[own] = low + half * (nodes + 1)
        measure = weights * half * ((low + half * (points + 1)) / body.size) ** body.power
        mass[own, own] += values.T * measure @ values
        stiffness[own, own] += slopes.T * measure @ slopes / half**2
    return radii, mass, stiffness


def _integrated(rates, slopes, state, times, kelvin):
    """LSODA now and then sticks in its explicit method at a tight tolerance. BDF takes over."""
    longest, settings = np.ptp(times) / 20, {"rtol": 1e-4 * kelvin, "atol": kelvin}
    with warnings.catch_warnings(action="error", category=ODEintWarning), suppress(ODEintWarning):
        limits = {"tcrit": times[-1:], "hmax": longest, "mxstep": 20_000 // len(times) + 2000}
        return odeint(rates, state, times, Dfun=slopes, **settings, **limits)
    settings |= {"jac": lambda t, y: slopes(y, t), "max_step": longest, "t_eval": times}
    found = solve_ivp(lambda t, y: rates(y, t), times[[0, -1]], state, "BDF", **settings)
    assert found.success
    return found.y.T


def _extremes(radii, temperatures, order):
    """The lowest and the highest, which lie at a node or where an element's slope is 0."""
    found = [temperatures]
    for first in range(0, len(radii) - 1, order):
        own = slice(first, first + order + 1)
        if np.ptp(np.sign(np.diff(temperatures[max(first - 1, 0) : first + order + 2]))):
            fitted = legendre.Legendre.fit(radii[own], temperatures[own], order)
            found.append(fitted(fitted.deriv().roots().real.clip(*fitted.domain)))
    return np.concatenate(found).min(), np.concatenate(found).max()


def _solve(body, times, places, order, kelvin):
    radii, mass, stiffness = _matrices(body, order)
    conductivity, capacity = _Property(body.conductivity), _Property(body.capacity)
    potential, content, temperature = conductivity.integral, capacity.integral, capacity.temperature
    free = slice(-1) if body.is_fixed else slice(None)
    # The unknown is the mass matrix's solution for the weighted contents, so that a fixed
    # temperature's rate is not needed: its node's share of the others is taken out again.
    inverse = np.linalg.inv(mass[free, free])
    share, conducting = inverse @ mass[free, -1], -inverse @ stiffness[free]
    unit = capacity(body.initial)

    def field(t, state):
        if not body.is_fixed:
            return temperature(state * unit)
        held = content(body.surface(t))
        return temperature(np.append(state * unit - share * held, held))

    def rates(state, t):
        now = field(t, state)
        driving = potential(now)
        gains = conducting @ (driving - driving[-1])  # a thin hot plate would drown in round-off
        return (
            gains if body.is_fixed else gains + inverse[:, -1] * body.surface(t, now[-1])
        ) / unit

    def slopes(state, t):
        now = field(t, state)
        matrix = conducting * conductivity(now)
        if not body.is_fixed:
            change = body.surface(t, now[-1] + 1e-4) - body.surface(t, now[-1])
            matrix[:, -1] += inverse[:, -1] * change / 1e-4
        return (matrix / capacity(now))[:, free]

    def flux(t, state):
        now = field(t, state)
        if not body.is_fixed:
            return body.surface(t, now[-1])
        step = 1e-6 * t
        held = content(np.array([body.surface(t - n * step) for n in range(3)]))
        held_rate = held @ [1.5, -2, 0.5] / step
        storing = np.append(rates(state, t) * unit - share * held_rate, held_rate)
        return mass[-1] @ storing + stiffness[-1] @ potential(now)

    def reading(t, state):
        now = field(t, state)
        row = [flux(t, state), *_extremes(radii, now, order)]
        for place in places:
            first = order * (np.searchsorted(_EDGES[1:-1], place / body.size))
            own = slice(first, first + order + 1)
            row.append(float(BarycentricInterpolator(radii[own], now[own])(place)))
        return row

    state = np.full(len(inverse), content(body.initial) / unit)
    state = state + (share * state[0] if body.is_fixed else 0)
    breaks = {t for t in body.breaks if 0 < t < times[-1] * (1 - 1e-9)}
    found = []
    for start, end in pairwise([0, *sorted(breaks), times[-1]]):
        wanted = times[(times > start * (1 + 1e-9)) & (times <= end * (1 + 1e-9))]
        inside = np.clip([start, *wanted, end], start + 1e-11 * end, end - 1e-11 * end)
        distinct, rows = np.unique(inside, return_inverse=True)
        *states, state = _integrated(rates, slopes, state, distinct, kelvin)[rows[1:]]
        found += map(reading, inside[1:-1], states)
    return np.array(found).T


def solve(body, times, places):
    """The flux, the lowest and highest temperature, and that at each place, with their doubts."""
    rough, fine = (_solve(body, times, places, *how) for how in ((9, 2e-7), (14, 1e-8)))
    apart = abs(fine - rough)
    # A fixed face's flux has the integrator's noise, in which the two may agree by chance.
    apart[0] = maximum_filter1d(apart[0], 3) if body.is_fixed else apart[0]
    # Across a kink of a property the orders converge slowly, above all at the centre of a ball.
    apart[1:] = 2 * apart[1:].max(axis=0)
    spread = np.ptp(np.append(fine[1:], body.initial))
    kelvin = 1e-9 * spread + 2e-7
    conductance = np.max(_Property(body.conductivity).values) / body.size
    floors = np.append(1e-7 * abs(fine[0]).max() + conductance * 1e-8, [kelvin] * (len(fine) - 1))
    return list(zip(fine, apart + floors[:, None], strict=True))
