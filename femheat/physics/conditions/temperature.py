"""A fixed temperature."""

from femheat.model.conditions import Temperature
from femheat.physics.boundary import Dirichlet, Site


def effect(_: Temperature, site: Site) -> Dirichlet:
    """T = value."""
    return Dirichlet(site.facets, site.values["value"])
