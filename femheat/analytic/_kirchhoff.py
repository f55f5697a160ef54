"""The Kirchhoff transform, which makes steady conduction with k(T) linear."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from femheat.analytic._checks import finite, positive, require
from femheat.arrays import Floats
from femheat.errors import InputError


class Kirchhoff:
    """U(T) = ∫ k dT from a reference temperature, [W/m], and its inverse.

    In one isotropic material U obeys the steady equation of a body with k = 1. Solve that with
    fixed temperatures turned into U: its heat rates are the true ones, and `inverse` gives T.

    Parameters
    ----------
    conductivity : a function of one temperature, or rows of (T, k) that are joined by straight
        lines and held level beyond the ends, [W/(m K)]
    reference : the temperature at which U = 0, in the unit that k(T) takes

    Examples
    --------
    The middle of a wall between 0 and 100 °C:

    >>> kirchhoff = Kirchhoff(lambda t: 1 + 0.01 * t)
    >>> print(f"{kirchhoff.inverse(kirchhoff.transform(100) / 2):.4f}")
    58.1139
    """

    def __init__(
        self, conductivity: Callable[[float], float] | ArrayLike, reference: float = 0
    ) -> None:
        start = float(finite(reference, "reference"))
        self._law = (
            _Formula(conductivity, start) if callable(conductivity) else _Table(conductivity, start)
        )

    def transform(self, temperature: ArrayLike) -> Floats:
        """U at a temperature, [W/m]."""
        return self._law.transform(finite(temperature, "temperature"))[()]

    def inverse(self, potential: ArrayLike) -> Floats:
        """The temperature at which U has a given value, [W/m]."""
        return self._law.inverse(finite(potential, "potential"))[()]


class _Table:
    """A piecewise linear k, whose U is piecewise quadratic."""

    def __init__(self, rows: ArrayLike, reference: float) -> None:
        table = finite(rows, "conductivity")
        is_table = table.ndim == 2 and table.shape[1] == 2 and table.size > 0
        require(is_table, "conductivity", "must be a function of T, or rows of (T, k).")
        knots, values = table[np.argsort(table[:, 0])].T
        require(np.diff(knots) > 0, "conductivity", "has two rows at one temperature. Drop one.")
        self._knots = np.union1d(knots, [reference])
        self._values = np.interp(self._knots, knots, positive(values, "conductivity"))
        areas = np.diff(self._knots) * (self._values[1:] + self._values[:-1]) / 2
        totals = np.append(0, np.cumsum(areas))
        self._potentials = totals - totals[np.searchsorted(self._knots, reference)]

    def transform(self, temperature: Floats) -> Floats:
        row = np.maximum(np.searchsorted(self._knots, temperature, "right") - 1, 0)
        mean = (self._values[row] + np.interp(temperature, self._knots, self._values)) / 2
        return np.asarray(self._potentials[row] + (temperature - self._knots[row]) * mean)

    def inverse(self, potential: Floats) -> Floats:
        row = np.maximum(np.searchsorted(self._potentials, potential, "right") - 1, 0)
        # Where k is linear in T, k² is linear in U.
        here = np.sqrt(np.interp(potential, self._potentials, self._values**2))
        mean = (self._values[row] + here) / 2
        return np.asarray(self._knots[row] + (potential - self._potentials[row]) / mean)


class _Formula:
    """Any positive k, by adaptive quadrature."""

    def __init__(self, conductivity: Callable[[float], float], reference: float) -> None:
        self._conductivity, self._reference = conductivity, reference

    def _at(self, temperature: float) -> float:
        value = float(self._conductivity(temperature))
        if not 0 < value < np.inf:
            reason = f"is {value:g} at T = {temperature:g}. Stay where it is above zero."
            raise InputError(reason, "conductivity")
        return value

    def _integral(self, start: float, end: float) -> float:
        from scipy.integrate import quad

        self._at(end)  # The quadrature never looks at its ends.
        return float(quad(self._at, start, end, epsabs=0, epsrel=1e-13, limit=500)[0])

    def _root(self, potential: float) -> float:
        """Newton's method, with steps halved until they help and keep k positive."""
        temperature, missing = self._reference, potential
        step = missing / self._at(temperature)
        for _ in range(500):
            if abs(missing) <= 1e-14 * abs(potential):
                return temperature
            try:
                slope = self._at(temperature + step)
                left = missing - self._integral(temperature, temperature + step)
            except (ValueError, OverflowError):
                left = np.inf
            if abs(left) < abs(missing):
                temperature, missing, step = temperature + step, left, left / slope
                if abs(step) <= 1e-14 * abs(temperature):
                    return temperature + step
            else:
                step /= 2
        reason = f"no temperature with k above zero gives {potential:g}. Check the range of k(T)."
        raise InputError(reason, "potential")

    def transform(self, temperature: Floats) -> Floats:
        values = [self._integral(self._reference, float(end)) for end in temperature.flat]
        return np.reshape(values, temperature.shape)

    def inverse(self, potential: Floats) -> Floats:
        return np.reshape([self._root(float(value)) for value in potential.flat], potential.shape)
