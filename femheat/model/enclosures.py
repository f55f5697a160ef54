"""Surfaces that exchange heat by radiation."""

from typing import Annotated

from pydantic import Field

from femheat.errors import InputError
from femheat.model.conditions import Emissivity
from femheat.model.node import Name, Named, Node
from femheat.model.values import ONE_OR_SEVERAL, Coordinate, TemperatureInTime

Planes = Annotated[tuple[Coordinate, ...], Field(max_length=2), ONE_OR_SEVERAL]


class Mirrors(Node):
    """Planes of symmetry, each where a coordinate has one value. Two may be parallel."""

    x: Planes = ()
    y: Planes = ()
    z: Planes = ()


class Enclosure(Node):
    """Grey, diffuse surfaces that see each other, with the `emissivity` of each boundary.

    `ambient` is the temperature of what they see through openings.
    """

    emissivity: Named[Emissivity]
    ambient: TemperatureInTime | None = None
    mirrors: Mirrors | None = None
    name: Name | None = None

    def _check(self) -> None:
        if not self.emissivity:
            raise InputError("must name a boundary, as in { cavity = 0.9 }.", "emissivity")
