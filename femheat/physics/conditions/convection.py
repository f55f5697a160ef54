"""Convection with a stated heat transfer coefficient, or with that of a flow in a pipe."""

from femheat.model.conditions import Convection
from femheat.physics.boundary import Robin, Site, depends_on
from femheat.physics.conditions.pipe_flow import pipe_flow


def effect(condition: Convection, site: Site) -> Robin:
    """q = h (T_ambient - T), where the ambient may be a fluid's unknown temperature."""
    fluid = None if condition.fluid is None else list(site.model.fluids).index(condition.fluid)
    if condition.fluid and condition._follows_from_flow:
        h = pipe_flow(site.model, condition.fluid).h
        return Robin(site.facets, frozenset(), h=lambda *_: h, fluid=fluid)
    ambient = site.values.get("ambient")
    stated = site.values.get("h") or site.values["resistance"]
    area = site.area() if stated.rule.kind == stated.rule.whole else 1.0  # for one in K/W
    return Robin(
        site.facets,
        depends_on(stated, ambient),
        h=stated if "h" in site.values else lambda *at: 1 / (stated(*at) * area),
        ambient=ambient,
        fluid=fluid,
        is_h_constant="t" not in stated.depends,
        exchanges=stated.constant != 0,
    )
