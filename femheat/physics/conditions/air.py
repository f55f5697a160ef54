"""Still or moving air: convection from correlations, and radiation."""

from dataclasses import replace
from typing import Any

from femheat.arrays import Floats
from femheat.model.conditions import Air
from femheat.physics.boundary import Robin, Site
from femheat.physics.conditions import radiation
from femheat.physics.conditions.air_correlations import air_film


def effect(condition: Air, site: Site) -> Robin:
    """q = (h_convection + h_radiation) (T_ambient - T)."""
    radiated = radiation.effect(condition, site)
    air = air_film(condition, site.model.geometry, site.bare, site.path)
    ambient, wind = site.values["ambient"], site.values["wind"]

    def h(x: Floats, t: float, kelvin: Any) -> Any:
        assert radiated.h is not None
        return radiated.h(x, t, kelvin) + air.film(kelvin, ambient(x, t), wind(t=t))

    return replace(radiated, h=h, exchanges=True)
