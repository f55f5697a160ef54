"""The boundary conditions. Each has a file that is named for its `type`, with one `effect`."""

from importlib import import_module

from femheat.model.conditions import Condition
from femheat.physics.boundary import Effect, Site


def effect_of(condition: Condition, site: Site) -> Effect:
    """What a condition amounts to."""
    effect: Effect = import_module(f"{__name__}.{condition.type}").effect(condition, site)
    return effect
