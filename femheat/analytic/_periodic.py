"""A layered wall under temperatures that swing as a sine, by the transfer matrices of ISO 13786."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from femheat.analytic._checks import non_negative, positive, require
from femheat.arrays import Floats


@dataclass(frozen=True)
class MassiveLayer:
    """One layer of a wall that stores heat.

    Parameters
    ----------
    thickness : [m]
    conductivity : [W/(m K)]
    density : [kg/m³]
    specific_heat : [J/(kg K)]
    contact_resistance : between this layer and the one inside it, [m² K/W]
    """

    thickness: ArrayLike
    conductivity: ArrayLike
    density: ArrayLike
    specific_heat: ArrayLike
    contact_resistance: ArrayLike = 0.0


class PeriodicWall(NamedTuple):
    """A wall's dynamic figures. Each is for a square metre, and for a kelvin of amplitude."""

    u_value: Floats  # W/(m² K), in the steady state
    transmittance: Floats  # W/(m² K): the flux at one side, for a swing at the other
    decrement: Floats  # the transmittance over the U-value
    time_shift: Floats  # s, by which that flux lags; less than a period
    inner_admittance: Floats  # W/(m² K): the flux at a side, for a swing at that side
    outer_admittance: Floats
    inner_capacity: Floats  # J/(m² K): the heat stored through a side, if both swing together
    outer_capacity: Floats


def periodic_wall(
    layers: Sequence[MassiveLayer],
    *,
    period: ArrayLike = 86400.0,
    inner_resistance: ArrayLike = 0.13,
    outer_resistance: ArrayLike = 0.04,
) -> PeriodicWall:
    """The figures of layers that are listed from the inside, between two films in m² K/W.

    A layer of thickness d takes the temperature and the flux from one face to the other by the
    matrix [[cosh z, -(d/k) sinh(z)/z], [-(k/d) z sinh z, cosh z]], where z = d √(iωρc/k).

    >>> wall = periodic_wall([MassiveLayer(0.2, 1.8, 2400, 1000)])
    >>> print(f"{wall.decrement:.4f} after {wall.time_shift / 3600:.2f} h")
    0.5136 after 5.68 h
    """
    require(len(layers) > 0, "layers", "needs at least one layer.")
    frequency = 2 * np.pi / positive(period, "period")
    resistance = non_negative(inner_resistance, "inner_resistance")
    # The product so far, as [[a, b], [c, d]]. The factor exp(depth) is kept out, lest it overflow.
    matrix: tuple[Any, ...] = 1, -resistance, 0, 1
    depth: Any = 0j
    for index, layer in enumerate(layers):
        d, k, density, heat = (
            positive(getattr(layer, key), f"layers[{index}].{key}")
            for key in ("thickness", "conductivity", "density", "specific_heat")
        )
        contact = non_negative(layer.contact_resistance, f"layers[{index}].contact_resistance")
        z = d * np.sqrt(1j * frequency * density * heat / k)
        sinh = -np.expm1(-2 * z) / 2
        own = 1 - sinh, -d / k * sinh / z, -k / d * z * sinh, 1 - sinh
        matrix = _product(own, _product((1, -contact, 0, 1), matrix))
        resistance, depth = resistance + contact + d / k, depth + z
    outer = non_negative(outer_resistance, "outer_resistance")
    a, b, _, d = _product((1, -outer, 0, 1), matrix)
    u_value, one = 1 / (resistance + outer), np.exp(-depth)
    lag = (np.angle(-b) + depth.imag) % (2 * np.pi) / frequency
    capacities = (abs((side - one) / b) / frequency for side in (a, d))
    transmittance = abs(one / b)
    return PeriodicWall(
        u_value, transmittance, transmittance / u_value, lag, abs(a / b), abs(d / b), *capacities
    )


def _product(left: tuple[Any, ...], right: tuple[Any, ...]) -> tuple[Any, ...]:
    (a, b, c, d), (e, f, g, h) = left, right
    return a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h
