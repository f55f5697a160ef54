"""Thermal resistances and shape factors."""

import numpy as np
from numpy.typing import ArrayLike

from femheat.analytic._checks import non_negative, positive, require
from femheat.arrays import Floats


def radii(inner_radius: ArrayLike, outer_radius: ArrayLike) -> tuple[Floats, Floats]:
    """The checked radii of a shell."""
    inner, outer = positive(inner_radius, "inner_radius"), positive(outer_radius, "outer_radius")
    require(outer >= inner, "outer_radius", "is below inner_radius. Swap them.")
    return inner, outer


def wall_resistance(thickness: ArrayLike, conductivity: ArrayLike, area: ArrayLike = 1) -> Floats:
    """The resistance of a flat wall, R = L/(k A), [K/W].

    Parameters
    ----------
    thickness : L, [m]
    conductivity : k, [W/(m K)]
    area : A, [m²]

    Examples
    --------
    >>> print(wall_resistance(0.2, 0.8, area=10))
    0.025
    """
    conductance = positive(conductivity, "conductivity") * positive(area, "area")
    return non_negative(thickness, "thickness") / conductance


def cylinder_resistance(
    inner_radius: ArrayLike, outer_radius: ArrayLike, conductivity: ArrayLike, length: ArrayLike = 1
) -> Floats:
    """The radial resistance of a pipe wall, R = ln(r2/r1)/(2π k L), [K/W].

    Parameters
    ----------
    inner_radius, outer_radius : r1 and r2, [m]
    conductivity : k, [W/(m K)]
    length : L, [m]

    Examples
    --------
    >>> print(f"{cylinder_resistance(0.05, 0.1, 0.04):.4f}")
    2.7579
    """
    inner, outer = radii(inner_radius, outer_radius)
    conductance = 2 * np.pi * positive(conductivity, "conductivity") * positive(length, "length")
    return np.log1p((outer - inner) / inner) / conductance


def sphere_resistance(
    inner_radius: ArrayLike, outer_radius: ArrayLike, conductivity: ArrayLike
) -> Floats:
    """The resistance of a spherical shell, R = (1/r1 − 1/r2)/(4π k), [K/W].

    Parameters
    ----------
    inner_radius, outer_radius : r1 and r2, [m]
    conductivity : k, [W/(m K)]

    Examples
    --------
    >>> print(f"{sphere_resistance(0.25, 0.5, 0.04):.4f}")
    3.9789
    """
    inner, outer = radii(inner_radius, outer_radius)
    return (outer - inner) / (4 * np.pi * positive(conductivity, "conductivity") * inner * outer)


def film_resistance(h: ArrayLike, area: ArrayLike = 1) -> Floats:
    """The resistance of a film, R = 1/(h A), [K/W].

    Parameters
    ----------
    h : film coefficient, [W/(m² K)]
    area : A, [m²]

    Examples
    --------
    >>> print(film_resistance(25, area=2))
    0.02
    """
    return 1 / (positive(h, "h") * positive(area, "area"))


def eccentric_pipe_shape_factor(
    inner_radius: ArrayLike, outer_radius: ArrayLike, offset: ArrayLike, length: ArrayLike = 1
) -> Floats:
    """The shape factor of a cylinder with an off-centre bore, [m].

    S = 2π L/arcosh((r1² + r2² − e²)/(2 r1 r2)), and the heat rate is S k (T1 − T2).
    It is exact when both surfaces are isothermal and the ends are insulated.

    Parameters
    ----------
    inner_radius, outer_radius : r1 and r2, [m]
    offset : e, the distance between the axes, below r2 − r1, [m]
    length : L, [m]

    Examples
    --------
    >>> print(f"{eccentric_pipe_shape_factor(0.06, 0.2, offset=0.08):.5f}")
    6.24655
    """
    inner, outer = radii(inner_radius, outer_radius)
    gap, shift = outer - inner, non_negative(offset, "offset")
    require(shift < gap, "offset", "takes the bore to the outer surface. Keep it below r2 - r1.")
    # The same arcosh, in a form that keeps its digits for a narrow gap.
    half_angle = np.arcsinh(np.sqrt((gap - shift) * (gap + shift) / (4 * inner * outer)))
    return np.asarray(np.pi * positive(length, "length") / half_angle)[()]
