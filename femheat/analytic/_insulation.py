"""When insulation raises the loss, and the thickness past which it helps."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from femheat.analytic._checks import choice, positive
from femheat.arrays import Floats

Shape = Literal["wall", "cylinder", "sphere"]
CURVED_DIRECTIONS = {"wall": 0, "cylinder": 1, "sphere": 2}


def critical_radius(conductivity: ArrayLike, h: ArrayLike, shape: Shape = "cylinder") -> Floats:
    """The outer radius of insulation at which the loss peaks, [m].

    It is k/h for a cylinder and 2k/h for a sphere. A wall has none, and gives 0.
    It holds for an h that does not change with the radius or the temperature.

    Parameters
    ----------
    conductivity : k of the insulation, [W/(m K)]
    h : the outer film, [W/(m² K)]
    shape : "wall", "cylinder" or "sphere"

    Examples
    --------
    >>> print(critical_radius(0.16, 10))
    0.016
    """
    choice(shape, CURVED_DIRECTIONS, "shape")
    return CURVED_DIRECTIONS[shape] * positive(conductivity, "conductivity") / positive(h, "h")


def break_even_thickness(
    radius: ArrayLike, conductivity: ArrayLike, h: ArrayLike, shape: Shape = "cylinder"
) -> Floats:
    """The thickness past which insulation loses less than the bare surface, [m].

    With Bi = h r/k and ρ the ratio of the outer radius to r, a cylinder breaks even where
    Bi ln ρ = 1 − 1/ρ and a sphere at ρ = 1/(Bi − 1). The result is 0 where any thickness helps,
    so that the material suits, and infinite where none does, as for a sphere with Bi ≤ 1.
    The bare and the insulated surface have the same h.

    Parameters
    ----------
    radius : r of the bare surface, [m]
    conductivity : k of the insulation, [W/(m K)]
    h : the outer film, [W/(m² K)]
    shape : "wall", "cylinder" or "sphere"

    Examples
    --------
    >>> print(break_even_thickness([0.008, 0.02], 0.16, 10).round(4))
    [0.0314 0.    ]
    >>> print(break_even_thickness(0.008, 0.16, 10, "sphere"))
    inf
    """
    bare = positive(radius, "radius")
    helps = bare >= critical_radius(conductivity, h, shape)
    biot = np.where(helps, 0.5, positive(h, "h") * bare / positive(conductivity, "conductivity"))
    with np.errstate(divide="ignore", over="ignore"):
        if shape == "sphere":
            growth = np.where(biot > 1, (2 - biot) / (biot - 1), np.inf)
        else:
            growth = np.expm1(_break_even_logarithm(biot))
    return np.where(helps, 0.0, bare * growth)[()]


def _break_even_logarithm(biot: Floats) -> Floats:
    """The positive root of Bi y = 1 − exp(−y). Lambert's W loses half its digits near Bi = 1."""
    root = 1 / biot
    # The function is convex, so Newton's steps fall to the root and at least halve the distance.
    for _ in range(60):
        slope = np.maximum(biot - np.exp(-root), np.finfo(float).eps * biot)
        root = np.maximum(root - (biot * root + np.expm1(-root)) / slope, 0)
    return root
