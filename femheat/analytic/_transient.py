"""A slab, a cylinder or a sphere after a sudden change at its surface."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from femheat.analytic._checks import choice, finite, non_negative, positive, require, within
from femheat.analytic._conditions import Film, Fixed
from femheat.analytic._estimate import Estimate
from femheat.analytic._hyperbolic import Numbers
from femheat.analytic._laplace import invert
from femheat.arrays import Floats

# The profile of each shape is r^(−ν) I_ν(p r) with this order.
_ORDERS = {"slab": -0.5, "cylinder": 0.0, "sphere": 0.5}


class TransientSeries:
    """A body at one temperature, whose surface meets a film or is fixed from t = 0.

    (T − T∞)/(T0 − T∞) = Σ C_n X(λ_n r/R) exp(−λ_n² Fo), with Fo = k t/(ρ c R²). X is cos x,
    J0(x) or sin(x)/x, and −λ X'(λ) = Bi X(λ) with Bi = h R/k. Valid for constant properties, at
    Fo = 0 and from Fo = 1e-14 up. Results are `Estimate`s, which bound their own error.

    Parameters
    ----------
    shape : "slab", "cylinder" or "sphere"
    size : R, the radius, or half the thickness of a slab with both faces exposed, [m]
    conductivity, density, specific_heat : [W/(m K)], [kg/m³], [J/(kg K)]
    initial : T0, [°C or K]
    surface : a `Film` or a `Fixed`

    Examples
    --------
    >>> ball = TransientSeries("sphere", size=0.03, conductivity=30, density=7800,
    ...                        specific_heat=600, initial=850, surface=Film(1500, 50))
    >>> print(ball.temperature(0, [10, 60, 300]).value.round(2))
    [831.73 312.09  50.82]
    """

    def __init__(
        self,
        shape: Literal["slab", "cylinder", "sphere"],
        *,
        size: ArrayLike,
        conductivity: ArrayLike,
        density: ArrayLike,
        specific_heat: ArrayLike,
        initial: ArrayLike,
        surface: Film | Fixed,
    ) -> None:
        choice(shape, _ORDERS, "shape")
        require(isinstance(surface, Film | Fixed), "surface", "must be a Film or a Fixed.")
        self._order, self._size = _ORDERS[shape], positive(size, "size")
        self._conductance = positive(conductivity, "conductivity") / self._size
        capacity = positive(density, "density") * positive(specific_heat, "specific_heat")
        self._time_scale = capacity * self._size / self._conductance
        self._initial = finite(initial, "initial")
        if isinstance(surface, Film):
            self._inverse_biot = self._conductance / positive(surface.h, "surface.h")
            self._change = finite(surface.ambient, "surface.ambient") - self._initial
        else:
            self._inverse_biot = np.zeros(())
            self._change = finite(surface.temperature, "surface.temperature") - self._initial

    def _fourier(self, time: ArrayLike) -> tuple[Floats, Numbers]:
        """The Fourier number, with 1 standing in at t = 0, and where t > 0."""
        fourier = non_negative(time, "time") / self._time_scale
        started = fourier > 0
        require(~started | (fourier >= 1e-14), "time", "must be 0 or give Fo of 1e-14 or more.")
        return np.where(started, fourier, 1.0), started

    def _gradient(self, p: Numbers) -> Numbers:
        """The slope of the profile at the surface, over its value there."""
        from scipy.special import ive

        return np.asarray(p * ive(self._order + 1, p) / ive(self._order, p))

    def temperature(self, position: ArrayLike, time: ArrayLike) -> Estimate:
        """The temperature at a distance from the centre, [m], and a time, [s]."""
        from scipy.special import ive

        fourier, started = self._fourier(time)
        place = within(position, 0, self._size, "position") / self._size
        # The profile is level at the centre, where its formula is 0/0.
        radius = np.maximum(place, 1e-20)[..., None]

        def transform(s: Numbers) -> Numbers:
            p, order = np.sqrt(s), self._order
            profile = ive(order, p * radius) / ive(order, p) / radius**order
            surface = 1 / (s * (1 + self._inverse_biot[..., None] * self._gradient(p)))
            return np.asarray(surface * profile * np.exp(p.real * (radius - 1)))

        share, error = invert(transform, fourier)
        # Rounding the position matters in the steep layer of an early time.
        error = error + 1e-14 * (1 + abs(share) / np.sqrt(fourier))
        value = self._initial + self._change * share * started
        return Estimate(value, abs(self._change) * error * started + np.spacing(abs(value)))

    def surface_heat_flux(self, time: ArrayLike) -> Estimate:
        """The heat flux into the body at a time, [W/m²]. A fixed surface starts at infinity."""
        fourier, started = self._fourier(time)

        def transform(s: Numbers) -> Numbers:
            gradient = self._gradient(np.sqrt(s))
            return np.asarray(gradient / (s * (1 + self._inverse_biot[..., None] * gradient)))

        gradient, error = invert(transform, fourier)
        with np.errstate(divide="ignore"):
            gradient = np.where(started, gradient, 1 / self._inverse_biot)
        scale = self._conductance * self._change
        value = scale * np.where(scale == 0, 0.0, gradient)
        return Estimate(value, abs(scale) * error * started + 1e-15 * abs(value))
