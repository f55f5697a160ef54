"""Radiation between a grey surface and large surroundings."""

from typing import Any

from femheat.arrays import Floats
from femheat.model.conditions import Air, Radiation
from femheat.physics.boundary import Robin, Site, depends_on

STEFAN_BOLTZMANN = 5.670374419184429e-8


def radiative_h(emissivity: Any, surface: Any, surroundings: Any) -> Any:
    """The coefficient that makes radiation look like convection, from temperatures in kelvin."""
    return emissivity * STEFAN_BOLTZMANN * (surface**2 + surroundings**2) * (surface + surroundings)


def effect(_: Radiation | Air, site: Site) -> Robin:
    """q = emissivity sigma (T_ambient⁴ - T⁴)."""
    emissivity, ambient = site.values["emissivity"], site.values["ambient"]

    def h(x: Floats, t: float, kelvin: Any) -> Any:
        return radiative_h(emissivity(x, t, kelvin), kelvin, ambient(x, t))

    depends, radiates = depends_on(*site.values.values()) | {"T"}, emissivity.constant != 0
    return Robin(site.facets, depends, h, ambient=ambient, is_h_constant=False, exchanges=radiates)
