"""Surfaces that exchange heat by radiation."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from femheat.errors import InputError
from femheat.model.conditions import Emissivity
from femheat.model.node import Name, Named, Node
from femheat.model.values import Coordinate, Quantity
from femheat.text import units


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else (value,)


Planes = Annotated[
    tuple[Coordinate, ...],
    Field(max_length=2),
    BeforeValidator(_listed, json_schema_input_type=float | str | list[float | str]),
]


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
    ambient: Annotated[Any, Quantity(units.TEMPERATURE, varies="t")] | None = None
    mirrors: Mirrors | None = None
    name: Name | None = None

    def _check(self) -> None:
        if not self.emissivity:
            raise InputError("must name a boundary, as in { cavity = 0.9 }.", "emissivity")
