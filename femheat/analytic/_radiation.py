"""Radiation between two grey, diffuse surfaces about one centre."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import Stefan_Boltzmann

from femheat.analytic._checks import non_negative, positive, require
from femheat.analytic._resistances import radii
from femheat.arrays import Floats


def nested_cylinders(
    inner_radius: ArrayLike,
    outer_radius: ArrayLike,
    *,
    inner_emissivity: ArrayLike,
    outer_emissivity: ArrayLike,
    inner_kelvin: ArrayLike,
    outer_kelvin: ArrayLike,
    length: ArrayLike = 1,
) -> Floats:
    """The heat that a long cylinder radiates to one around it, [W].

    Q = σ A1 (T1⁴ − T2⁴) / (1/ε1 + (A1/A2) (1/ε2 − 1)), with A = 2π r L. It is exact for grey,
    diffuse surfaces about one axis, each at one temperature, whose ends lose nothing.

    Parameters
    ----------
    inner_radius, outer_radius : r1 and r2, of the two surfaces that face each other, [m]
    inner_emissivity, outer_emissivity : ε1 and ε2, above 0 and at most 1
    inner_kelvin, outer_kelvin : T1 and T2, [K]
    length : L, [m]

    Examples
    --------
    >>> heat = nested_cylinders(
    ...     0.01, 0.025, inner_emissivity=0.02, outer_emissivity=0.05,
    ...     inner_kelvin=77, outer_kelvin=300,
    ... )
    >>> print(f"{heat:.3f}")
    -0.499
    """
    inner, outer = radii(inner_radius, outer_radius)
    flux = _flux(inner / outer, inner_emissivity, outer_emissivity, inner_kelvin, outer_kelvin)
    return 2 * np.pi * inner * positive(length, "length") * flux


def nested_spheres(
    inner_radius: ArrayLike,
    outer_radius: ArrayLike,
    *,
    inner_emissivity: ArrayLike,
    outer_emissivity: ArrayLike,
    inner_kelvin: ArrayLike,
    outer_kelvin: ArrayLike,
) -> Floats:
    """The heat that a sphere radiates to one around it, [W].

    The formula and the parameters are those of `nested_cylinders`, with A = 4π r².

    Examples
    --------
    >>> heat = nested_spheres(
    ...     0.5, 0.9, inner_emissivity=1, outer_emissivity=1, inner_kelvin=1000, outer_kelvin=0
    ... )
    >>> print(f"{heat:.0f}")
    178140
    """
    inner, outer = radii(inner_radius, outer_radius)
    ratio = (inner / outer) ** 2
    flux = _flux(ratio, inner_emissivity, outer_emissivity, inner_kelvin, outer_kelvin)
    return 4 * np.pi * inner**2 * flux


def _flux(
    area_ratio: Floats,
    inner_emissivity: ArrayLike,
    outer_emissivity: ArrayLike,
    inner_kelvin: ArrayLike,
    outer_kelvin: ArrayLike,
) -> Floats:
    """What leaves the inner surface, in W/m²."""
    inner = _emissivity(inner_emissivity, "inner_emissivity")
    outer = _emissivity(outer_emissivity, "outer_emissivity")
    first = non_negative(inner_kelvin, "inner_kelvin")
    second = non_negative(outer_kelvin, "outer_kelvin")
    fourth_powers = (first - second) * (first + second) * (first**2 + second**2)
    flux: Floats = Stefan_Boltzmann * fourth_powers / (1 / inner + area_ratio * (1 / outer - 1))
    return flux


def _emissivity(value: ArrayLike, name: str) -> Floats:
    emissivity = positive(value, name)
    require(emissivity <= 1, name, "must be at most 1.")
    return emissivity
