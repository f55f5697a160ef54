"""Conditions on boundaries."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

from femheat.errors import InputError
from femheat.model.node import Keyword, Name, Names, Node, one_of
from femheat.model.physics import Power
from femheat.model.values import Length, LocalTemperature, Quantity
from femheat.text import units

Emissivity = Annotated[Any, Quantity(units.FRACTION, "non-negative", "xtT", 1.0, table_of="T")]


class Condition(Node):
    """Something that holds on one or more named boundaries."""

    on: Names
    name: Name | None = None
    if TYPE_CHECKING:

        @property
        def type(self) -> str: ...


class Temperature(Condition):
    """A fixed temperature. It stands alone on its boundary."""

    type: Literal["temperature"] = "temperature"
    value: LocalTemperature


class Flux(Condition):
    """Heat that enters: `value` in W/m², or `power` in W spread evenly over all of `on`."""

    type: Literal["flux"] = "flux"
    value: Annotated[Any, Quantity(units.FLUX, varies="xtT")] | None = None
    power: Power | None = None

    def _check(self) -> None:
        self._require_one("value", "power")


class Convection(Condition):
    """A film, as `h` or its `resistance`, to an `ambient` temperature or a named `fluid`."""

    type: Literal["convection"] = "convection"
    h: Annotated[Any, Quantity(units.FILM, "non-negative", "xtT")] | None = None
    resistance: (
        Annotated[Any, Quantity(units.RESISTANCE, "positive", "xtT", whole=units.WHOLE_RESISTANCE)]
        | None
    ) = None
    ambient: LocalTemperature | None = None
    fluid: Name | None = None
    corner_resistance: Annotated[Any, Quantity(units.RESISTANCE, "positive")] | None = None

    @property
    def _follows_from_flow(self) -> bool:
        """Whether the film is left to a correlation for its fluid's flow."""
        return self.h is None and self.resistance is None

    def _check(self) -> None:
        self._require_one("h", "resistance", optional=self.fluid is not None)
        self._require_one("ambient", "fluid")


class Radiation(Condition):
    """Radiation between a grey surface and large surroundings."""

    type: Literal["radiation"] = "radiation"
    emissivity: Emissivity
    ambient: LocalTemperature


class Air(Condition):
    """Natural and wind-driven convection to air at 1 atm from correlations, and radiation.

    On a pipe, wall, sphere or vessel, `shape` and `size` follow from the geometry. Elsewhere
    state them: the size is a diameter, or a plate's height.
    """

    type: Literal["air"] = "air"
    ambient: LocalTemperature
    wind: Annotated[Any, Quantity(units.SPEED, "non-negative", "t")] = 0.0
    emissivity: Emissivity = 0.9
    orientation: Keyword[Literal["horizontal", "vertical", "up", "down"]] | None = None
    shape: Keyword[Literal["cylinder", "plate", "sphere"]] | None = None
    size: Length | None = None


class Periodic(Condition):
    """Two parallel boundaries where the body repeats. What leaves by one enters by the other."""

    type: Literal["periodic"] = "periodic"

    def _check(self) -> None:
        if len(self.on) != 2:
            raise InputError('must name two boundaries, as in ["left", "right"].', "on")


_NO_CONDITION = dict.fromkeys(
    ("insulated", "adiabatic", "symmetry"),
    "a boundary with no condition is insulated, as a plane of symmetry is. Leave this one out.",
)
_Conditions = Temperature | Flux | Convection | Radiation | Air | Periodic
AnyCondition = Annotated[_Conditions, one_of(*get_args(_Conditions), advice=_NO_CONDITION)]
