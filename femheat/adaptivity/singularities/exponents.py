"""The exponent of a wedge of several materials, from its eigenvalue problem in the angle.

Near the wedge's tip the temperature goes as distance**exponent. Each sector is measured in the
coordinates that make its material isotropic. `sides` has a number for the conditions on each of the
wedge's two ends, which is 0 if it is insulated. It is empty for a wedge that closes on itself.
"""

import math
from dataclasses import dataclass

import numpy as np

SMOOTH = 2.05  # exponents are followed up to here
_TRIED = np.geomspace(0.004, SMOOTH, 160)


@dataclass
class Sector:
    """One material's part of a wedge."""

    angle: float
    conductivity: float
    region: int


def angle_off(sectors: list[Sector], sides: list[int]) -> float:
    """How far an outline or an interface is from running straight through, in radians."""
    if len(sectors) > (1 if sides else 2):
        return math.inf
    return max(abs(sector.angle - math.pi) for sector in sectors)


def departure(sectors: list[Sector], sides: list[int]) -> float:
    """How far a vertex is from being straight, as it is or once mirrored in an insulated side."""
    if len(set(sides)) < 2 and (kink := angle_off(sectors, sides)) < 1e-6:
        return kink
    if sides and len(sectors) <= sides.count(0):
        return max(abs(sector.angle - math.pi / 2) for sector in sectors)
    return math.inf


def lowest_exponent(sectors: list[Sector], is_fixed: tuple[bool, ...]) -> float:
    """The lowest exponent, for a fan whose ends are fixed or not, or for a closed one."""
    if is_fixed and len(sectors) == 1:
        return min(
            SMOOTH, math.pi / max(sectors[0].angle, 0.1) / (1 if is_fixed[0] == is_fixed[1] else 2)
        )
    # Carry the temperature, and the flow across a ray, from one end of the fan to the other.
    transfer = np.eye(2)[None]
    for sector in sectors:
        cos, sin = np.cos(_TRIED * sector.angle), np.sin(_TRIED * sector.angle)
        k = sector.conductivity
        transfer = np.array([[cos, sin / k], [-k * sin, cos]]).transpose(2, 0, 1) @ transfer
    if is_fixed:
        mismatch = transfer[:, int(not is_fixed[1]), int(is_fixed[0])]
        found = mismatch[1:] * (1 if is_fixed[0] or is_fixed[1] else -1) <= 0
    else:
        trace = transfer[:, 0, 0] + transfer[:, 1, 1]
        rising = np.diff(trace) > 0
        found = (trace[1:] >= 2) | (~rising & np.maximum.accumulate(rising))
    return float(_TRIED[np.argmax(found)]) if found.any() else SMOOTH
