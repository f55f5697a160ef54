"""A stated heat flux, or a power that is spread evenly."""

from femheat.model.conditions import Flux
from femheat.physics.boundary import Robin, Site


def effect(_: Flux, site: Site) -> Robin:
    """q = value, or power / area."""
    if value := site.values.get("value"):
        return Robin(site.facets, value.depends, source=value, exchanges="T" in value.depends)
    power, area = site.values["power"], site.area()
    return Robin(site.facets, power.depends, source=lambda *at: power(*at) / area, exchanges=False)
