"""What `[thermal_bridge]` states: the two sides, and the plain elements beside the bridge."""

from typing import Annotated, Any

from pydantic import Field

from femheat.errors import InputError
from femheat.model.geometry.shapes import MAX_LAYERS
from femheat.model.node import Names, Node
from femheat.model.values import Length, Quantity
from femheat.text import units

Area = Annotated[Any, Quantity(units.AREA, "positive")]
UValue = Annotated[Any, Quantity(units.FILM, "non-negative")]


class FlankingLayer(Node):
    """One layer of a flanking element, with its conductivity or a `material` of the model."""

    thickness: Length
    conductivity: Annotated[Any, Quantity(units.CONDUCTIVITY, "positive")] | None = None
    material: str | None = None

    def _check(self) -> None:
        self._require_one("conductivity", "material")


class Flanking(Node):
    """A plain element beside a thermal bridge: its length, and its U or its layers.

    In a volume it has an `area` instead, or it is a linear bridge with a `length` and its `psi`.
    """

    length: Length | None = None
    u_value: UValue | None = None
    layers: (
        Annotated[tuple[FlankingLayer, ...], Field(min_length=1, max_length=MAX_LAYERS)] | None
    ) = None
    area: Area | None = None
    psi: Annotated[Any, Quantity(units.LINEAR_TRANSMITTANCE)] | None = None

    def _check(self) -> None:
        self._require_one("u_value", "layers", *["psi"] * (self.psi is not None))
        self._require_one("length", "area")


class Frame(Node):
    """A window's frame: its projected width, and its U once that is known."""

    width: Length
    u_value: UValue | None = None


class ThermalBridge(Node):
    """Asks for the building physics of a planar section or a volume between ambients."""

    inside: Names
    outside: Names
    length: Length | None = None
    flanking: Annotated[tuple[Flanking, ...], Field(max_length=100)] = ()
    area: Area | None = None
    frame: Frame | None = None

    def _check(self) -> None:
        names = [*self.inside, *self.outside]
        for name in names:
            if names.count(name) > 1:  # its heat would count twice
                raise InputError(f"names the boundary {name!r} twice. Name it once.")
        if self.frame and not self.flanking:
            reason = "is missing: a frame needs its panel or glazing as a flanking element."
            raise InputError(reason, "flanking")

    def _check_dimensions(self, is_volume: bool) -> None:
        """Refuse the keys that belong to the other kind of body."""
        other = "a section" if is_volume else "a volume"
        for key in ("length", "frame") if is_volume else ("area",):
            if self._states(key):
                raise InputError(f"is for {other}. Remove it.", f"thermal_bridge.{key}")
        for index, element in enumerate(self.flanking):
            is_line = element.psi is not None
            if is_volume and is_line == (element.length is None):
                reason = "in a volume, give an area with a u_value or layers, or a length with psi."
            elif not is_volume and (is_line or element.length is None):
                reason = "in a section, give a length with a u_value or layers."
            else:
                continue
            raise InputError(reason, f"thermal_bridge.flanking.{index}")
