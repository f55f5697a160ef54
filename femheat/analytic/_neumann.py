"""A half-space that melts or freezes from its face."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root
from scipy.special import erf, erfcx

from femheat.analytic._checks import finite, non_negative, positive, require
from femheat.arrays import Floats


class Neumann:
    """Neumann's solution: a half-space of one phase, whose face is held past the melting point.

    The front stands at s = 2 λ √(α t), where α is the diffusivity of the new phase, next to the
    face. With ν² = α/α' for the old phase, whose values are primed, λ is the root of

        k ΔT exp(−λ²)/erf(λ) − k' ΔT' ν exp(−ν²λ²)/erfc(νλ) = √π λ α ρ L.

    Each ΔT is the distance of the face's or the initial temperature from the melting point. Valid
    for a sharp melting point, one density, and a liquid that does not flow.

    Parameters
    ----------
    conductivity, specific_heat : the solid's, [W/(m K)], [J/(kg K)]
    density, latent_heat : [kg/m³], [J/kg]
    melting_point, initial, surface : [°C or K]. The body may start at the melting point
    liquid_conductivity, liquid_specific_heat : by default the solid's

    Examples
    --------
    >>> ice = Neumann(conductivity=2.2, specific_heat=2050, density=1000, latent_heat=334e3,
    ...               melting_point=0, initial=10, surface=-20,
    ...               liquid_conductivity=0.58, liquid_specific_heat=4200)
    >>> print(ice.front([600, 3600]).round(4))
    [0.0113 0.0276]
    """

    def __init__(
        self,
        *,
        conductivity: ArrayLike,
        specific_heat: ArrayLike,
        density: ArrayLike,
        latent_heat: ArrayLike,
        melting_point: ArrayLike,
        initial: ArrayLike,
        surface: ArrayLike,
        liquid_conductivity: ArrayLike | None = None,
        liquid_specific_heat: ArrayLike | None = None,
    ) -> None:
        self._point = finite(melting_point, "melting_point")
        self._drive = finite(surface, "surface") - self._point
        self._start = finite(initial, "initial") - self._point
        crosses = (self._drive != 0) & (self._drive * self._start <= 0)
        require(crosses, "surface", "must be on the other side of the melting point from initial.")

        def by_phase(solid: ArrayLike, liquid: ArrayLike | None, name: str) -> Floats:
            """The new phase's value, and the old one's."""
            first = positive(solid, name)
            second = first if liquid is None else positive(liquid, f"liquid_{name}")
            melts, first, second = np.broadcast_arrays(self._drive > 0, first, second)
            return np.where(melts, [second, first], [first, second])

        self._k, old_k = by_phase(conductivity, liquid_conductivity, "conductivity")
        heat, old_heat = by_phase(specific_heat, liquid_specific_heat, "specific_heat")
        self._diffusivity = self._k / (positive(density, "density") * heat)
        self._ratio = np.sqrt(self._k / heat * old_heat / old_k)
        stefan = heat * abs(self._drive) / positive(latent_heat, "latent_heat")
        opposed = abs(old_k * self._start / (self._k * self._drive)) * self._ratio
        self._root = find_root(_balance, (1e-150, 30.0), args=(stefan, opposed, self._ratio)).x

    def front(self, time: ArrayLike) -> Floats:
        """Its depth in metres, after some seconds."""
        return np.asarray(2 * self._root * np.sqrt(self._diffusivity * non_negative(time, "time")))

    def temperature(self, depth: ArrayLike, time: ArrayLike) -> Floats:
        """At a depth in metres, after some seconds."""
        place = non_negative(depth, "depth") / self.front(positive(time, "time")) * self._root
        behind = self._drive * (1 - erf(place) / erf(self._root))
        there, at_front = self._ratio * np.maximum(place, self._root), self._ratio * self._root
        felt = np.exp(at_front**2 - there**2) * erfcx(there) / erfcx(at_front)
        ahead = self._start * (1 - felt)
        return np.asarray(self._point + np.where(place < self._root, behind, ahead))

    def surface_heat_flux(self, time: ArrayLike) -> Floats:
        """Into the body, in W/m²."""
        reach = np.sqrt(np.pi * self._diffusivity * positive(time, "time"))
        return np.asarray(self._k * self._drive / (erf(self._root) * reach))


def _balance(root: Floats, stefan: Floats, opposed: Floats, ratio: Floats) -> Floats:
    """The heat that reaches the front, less what passes on and what it takes up; times erf."""
    taken = opposed / erfcx(ratio * root) + np.sqrt(np.pi) * root / stefan
    return np.asarray(np.exp(-(root**2)) - erf(root) * taken)
