"""An independent answer for linear transients: spectral elements, with all their modes.

It shares no code with femheat. The mass is lumped at Lobatto's points, a dense eigensolver gives
every mode, and each mode's equation is integrated in closed form.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre
from scipy.interpolate import BarycentricInterpolator
from scipy.special import exprel

_GRADING = np.array([0, 0.02, 0.14, 0.5, 0.86, 0.98, 1])  # of each layer's elements


@dataclass
class Input:
    """From each knot to the next, level + slope τ + Re(wave exp(rate τ)) at a time τ after it."""

    knots: np.ndarray
    level: np.ndarray
    slope: np.ndarray
    wave: np.ndarray
    rate: complex = 1j

    @classmethod
    def straight(cls, rows):
        """Of a table, in which the same time twice is a step."""
        t, value = np.transpose(rows)
        kept = np.flatnonzero(np.diff(t) > 0)
        slope = np.diff(value)[kept] / np.diff(t)[kept]
        return cls(np.append(t[kept], t[-1]), value[kept], slope, 0j * slope)

    def within(self, piece, tau):
        """The value and its rate of change."""
        wave = self.wave[piece] * np.exp(self.rate * tau)
        value = self.level[piece] + self.slope[piece] * tau + wave.real
        return value, self.slope[piece] + (self.rate * wave).real


class Line:
    """Layers of (thickness, conductivity, capacity), whose area goes as the radius to a power.

    Each end has a film's h, which may be 0 or infinite.
    """

    def __init__(self, layers, start, power, films, order):
        nodes = np.concatenate([[-1], legendre.Legendre.basis(order).deriv().roots().real, [1]])
        weights = 2 / (order * (order + 1) * legendre.Legendre.basis(order)(nodes) ** 2)
        self._shapes = BarycentricInterpolator(nodes, np.eye(order + 1), rng=0)
        slopes, self._order = self._shapes.derivative(nodes), order
        self._to_series, elements = np.linalg.inv(legendre.legvander(nodes, order)), []
        for layer, (thickness, *properties) in enumerate(layers):
            elements += [(*e, layer, *properties) for e in pairwise(start + thickness * _GRADING)]
            start += thickness
        self.edges, size = (
            np.array([elements[0][0], *(e[1] for e in elements)]),
            len(elements) * order + 1,
        )
        self.mass, self.volumes = np.zeros(size), np.zeros((len(layers), size))
        self.stiffness, self.areas = np.zeros((size, size)), self.edges[[0, -1]] ** power
        for number, (low, high, layer, k, capacity) in enumerate(elements):
            own, half = slice(number * order, (number + 1) * order + 1), (high - low) / 2
            measure = weights * half * (low + half * (nodes + 1)) ** power
            self.volumes[layer, own] += measure
            self.mass[own] += capacity * measure
            self.stiffness[own, own] += slopes.T * (k * measure) @ slopes / half**2

        self.films, self.free, whole = films, np.ones(size, dtype=bool), self.stiffness.copy()
        for end, h in zip((0, -1), films, strict=True):
            self.free[end] = h < np.inf
            whole[end, end] += h * self.areas[end] if h < np.inf else 0
        # The inverse's eigenvalues keep the digits of the slow modes, which matter most.
        self._whole, root = whole, np.sqrt(self.mass[self.free])
        self._inverse = np.linalg.inv(whole[np.ix_(self.free, self.free)])
        # Round-off in the conductances acts as a leak, which moves the slow rates by this part.
        self.leak = 2e-16 * (self._inverse @ whole.diagonal()[self.free]).max()
        inverses, shapes = np.linalg.eigh(root[:, None] * self._inverse * root)
        self.rates, self.modes = (
            1 / inverses.clip(1e-16 * inverses.max()),
            np.zeros((size, len(root))),
        )
        self.modes[self.free] = shapes / root[:, None]

    def steady(self, loads, ambients=(0, 0)):
        """The field under loads at the nodes, and a temperature beyond each end."""
        u, loads = np.zeros(len(self.mass)), loads + np.zeros(len(self.mass))
        for end, h, ambient in zip((0, -1), self.films, ambients, strict=True):
            u[end] = ambient * (h == np.inf)
            loads[end] += ambient * h * self.areas[end] if h < np.inf else 0
        for _ in range(2):
            # Differences keep the digits that a large conductance would lose.
            leaving = (self.stiffness * (u - u[:, None])).sum(axis=1)
            leaving[[0, -1]] += np.nan_to_num(self.films, posinf=0) * self.areas * u[[0, -1]]
            u[self.free] += self._inverse @ (loads - leaving)[self.free]
        return u

    def at(self, places):
        """The matrix from the nodes to some places."""
        elements = (np.searchsorted(self.edges, places) - 1).clip(0, len(self.edges) - 2)
        within = 2 * (places - self.edges[elements]) / np.diff(self.edges)[elements] - 1
        matrix = np.zeros((len(places), len(self.mass)))
        columns = elements[:, None] * self._order + np.arange(self._order + 1)
        matrix[np.arange(len(places))[:, None], columns] = self._shapes(within)
        return matrix

    def highest(self, fields):
        """Of each row of values at the nodes, by ever closer samples round each element's best."""
        own = np.arange(len(self.edges) - 1)[:, None] * self._order + np.arange(self._order + 1)
        series = np.moveaxis(fields[:, own] @ self._to_series.T, -1, 0)[..., None]
        best, reach = np.zeros((len(fields), len(own), 1)), 1.0
        for count in (201, 21, 21, 21, 21):  # many at first, as an element may have two humps
            places = (best + reach * np.linspace(-1, 1, count)).clip(-1, 1)
            values = legendre.legval(places, series, tensor=False)
            best, reach = np.take_along_axis(places, values.argmax(-1)[..., None], -1), reach / 10
        return values.max(axis=(1, 2))


class Lag:
    """The amplitudes a of modes that lag behind an input g, where a' + rates a = -g'.

    `before` is g before t = 0, where all is at rest. With None, the input repeats.
    """

    def __init__(self, rates, drive, before):
        self.rates, self.drive, lengths = rates, drive, np.diff(drive.knots)
        pieces = np.arange(len(lengths))
        ends = drive.within(pieces, lengths)[0]
        jumps = drive.within(pieces, 0)[0] - np.append(
            ends[-1] if before is None else before, ends[:-1]
        )
        self._starts, now = np.zeros((len(lengths), len(rates))), np.zeros(len(rates))
        decays, gains = np.exp(-np.outer(lengths, rates)), self._gained(pieces, lengths)
        for piece in pieces:
            self._starts[piece] = now - jumps[piece]
            now = decays[piece] * self._starts[piece] + gains[piece]
        if before is None:
            settled = now / -np.expm1(-rates * drive.knots[-1])
            self._starts += settled * np.exp(-np.outer(drive.knots[:-1], rates))

    def _gained(self, pieces, tau):
        drive, tau = self.drive, tau[:, None]
        gained = -drive.slope[pieces, None] * tau * exprel(-self.rates * tau)
        if drive.wave.any():
            waves = (np.exp(drive.rate * tau) - np.exp(-self.rates * tau)) / (
                drive.rate + self.rates
            )
            gained -= (drive.wave[pieces, None] * drive.rate * waves).real
        return gained

    def at(self, times):
        """As (times, 2 + modes): g, g' and the amplitudes. A knot ends a piece."""
        pieces = (np.searchsorted(self.drive.knots, times * (1 - 1e-13)) - 1).clip(0)
        tau = times - self.drive.knots[pieces]
        amplitudes = self._starts[pieces] * np.exp(-np.outer(tau, self.rates))
        return np.column_stack(
            [*self.drive.within(pieces, tau), amplitudes + self._gained(pieces, tau)]
        )
