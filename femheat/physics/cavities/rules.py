"""The equivalent conductivity of a rectangular air space, by three standards. All is in SI."""

import math
from dataclasses import dataclass

from scipy.constants import R, Stefan_Boltzmann, atm, g

USUAL_EMISSIVITY = 0.9
USUAL_KELVIN = 283.15  # the mean temperature of ISO 10077-2 and ISO 6946
_STILL_AIR = 0.025  # W/(m K), in both of them
_NARROWEST = 0.005  # below this width ISO 10077-2 has no convection
_ROUND_OFF = 1e-9  # so that a cavity drawn at one of the rules' limits counts as on it
_AIR_MOLAR_MASS = 0.02897


@dataclass(frozen=True)
class AirSpace:
    """`depth` is along the heat flow and `width` across it, which is infinite for a layer."""

    depth: float
    width: float
    emissivities: tuple[float, float]
    orientation: str  # of the heat flow: "horizontal", "up" or "down"
    span: float  # across the flow, as the moving air meets it: the height, if the flow is level

    @property
    def view_factor(self) -> float:
        """Between the two walls, with side walls that give back all that they take in."""
        slenderness = self.depth / self.width
        return (1 + math.hypot(1, slenderness) - slenderness) / 2

    def radiation(self, kelvin: float) -> float:
        """The coefficient between the two walls, in W/(m² K)."""
        first, second = self.emissivities
        resistance = 1 / first + 1 / second - 2 + 1 / self.view_factor
        return float(4 * Stefan_Boltzmann * kelvin**3 / resistance)


def iso_10077(space: AirSpace) -> float:
    """By ISO 10077-2:2012, with its rounded constants for 10 K across the cavity at 10 °C."""
    convection = _STILL_AIR / space.depth
    if space.width >= _NARROWEST * (1 - _ROUND_OFF):
        convection = max(convection, 1.57)
    first, second = space.emissivities
    over_usual = (2 / USUAL_EMISSIVITY - 1) / (1 / first + 1 / second - 1)
    radiation = 2 * 2.11 * space.view_factor * over_usual
    return space.depth * (convection + radiation)


def iso_6946(space: AirSpace) -> float:
    """By ISO 6946, for up to 5 K across the space at 10 °C."""
    moving = {"horizontal": 1.25, "up": 1.95, "down": 0.12 * space.depth**-0.44}
    convection = max(_STILL_AIR / space.depth, moving[space.orientation])
    return space.depth * (convection + space.radiation(USUAL_KELVIN))


def iso_15099(space: AirSpace, walls: tuple[float, float]) -> float:
    """By ISO 15099, between walls at two temperatures in kelvin."""
    kelvin, difference = sum(walls) / 2, abs(walls[0] - walls[1])
    conductivity = 2.873e-3 + 7.76e-5 * kelvin
    viscosity = 3.723e-6 + 4.94e-8 * kelvin
    specific_heat = 1002.737 + 1.2324e-2 * kelvin
    density = atm * _AIR_MOLAR_MASS / (R * kelvin)
    buoyancy = g * difference / kelvin * space.depth**3
    rayleigh = buoyancy * density**2 * specific_heat / (viscosity * conductivity)
    aspect = space.span / space.depth
    if space.orientation == "down" or rayleigh < _ROUND_OFF:
        nusselt = 1.0
    elif space.orientation == "up":
        nusselt = _heated_from_below(rayleigh, viscosity * specific_heat / conductivity, aspect)
    else:
        nusselt = _heated_from_the_side(rayleigh, aspect)
    return float(nusselt * conductivity + space.depth * space.radiation(kelvin))


def _heated_from_below(rayleigh: float, prandtl: float, aspect: float) -> float:
    """The Nusselt number. `aspect` is the width over the height."""
    if aspect <= 1 + _ROUND_OFF:
        return 1.0
    turbulent = max(math.cbrt(rayleigh / 5830) - 1, 0)
    if aspect > 5 + _ROUND_OFF:
        return 1 + 1.44 * max(1 - 1708 / rayleigh, 0) + turbulent
    critical = math.exp(0.721 / aspect + 7.46)
    if rayleigh <= critical:
        return 1.0
    k1 = 1.44 / (1 + 0.018 / prandtl + 0.00136 / prandtl**2)
    k2 = math.cbrt(rayleigh) / (75 * math.exp(1.5 / math.sqrt(prandtl)))
    cellular = (1 - critical / rayleigh) * (k1 + 2 * math.pow(k2, 1 - math.log(k2)))
    onset = 1 - math.exp(-0.95 * (math.cbrt(rayleigh / critical) - 1))
    return 1 + cellular + turbulent * onset


def _heated_from_the_side(rayleigh: float, aspect: float) -> float:
    """The Nusselt number. `aspect` is the height over the depth."""
    flat, tall = 0.5, 5.0  # between these, a straight line joins the two correlations
    share = min(max((aspect - flat) / (tall - flat), 0), 1)
    low, high = _flat(rayleigh, min(aspect, flat)), _tall(rayleigh, max(aspect, tall))
    return low + share * (high - low)


def _flat(rayleigh: float, aspect: float) -> float:
    core = 2.756e-6 * rayleigh**2 * aspect**8
    layers = 0.623 * rayleigh**0.2 * aspect**-0.4
    return float(1 + (core**-0.386 + layers**-0.386) ** -2.59)


def _tall(rayleigh: float, aspect: float) -> float:
    transition = 0.104 * rayleigh**0.293 / (1 + (6310 / rayleigh) ** 1.36)
    laminar = 0.242 * (rayleigh / aspect) ** 0.273
    return float(max(math.cbrt(1 + transition**3), laminar, 0.0605 * math.cbrt(rayleigh)))
