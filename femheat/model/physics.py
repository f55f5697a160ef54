"""Materials, contacts and fluids."""

from typing import Annotated, Any, Literal

from pydantic import Field

from femheat.errors import InputError
from femheat.materials.entry import PROPERTIES
from femheat.materials.library import look_up
from femheat.model.node import Keyword, Name, Node, refusals_under
from femheat.model.values import (
    ONE_OR_SEVERAL,
    Conductivities,
    Length,
    OneOrRange,
    Quantity,
    TemperatureInTime,
)
from femheat.text import units

Power = Annotated[Any, Quantity(units.POWER, varies="t")]
MassFlow = Annotated[Any, Quantity(units.MASS_FLOW, "non-negative", "t")]
Fraction = Annotated[Any, Quantity(units.FRACTION, "non-negative", most=1.0)]
SpecificHeat = Annotated[Any, Quantity(units.SPECIFIC_HEAT, "positive", "T", table_of="T")]

WallEmissivities = Annotated[
    tuple[Fraction, ...], Field(min_length=1, max_length=2), ONE_OR_SEVERAL
]
Ventilation = Keyword[Literal["unventilated", "slightly ventilated"]]
CavityMethod = Keyword[Literal["ISO 10077-2", "ISO 6946", "ISO 15099"]]
Orientation = Keyword[Literal["horizontal", "up", "down"]]
_OF_CAVITIES = ("heat_flow", "method", "emissivity", "orientation", "height")
_AIR_AT_10_CELSIUS = {"density": 1.23, "specific_heat": 1008.0}


class Melting(Node):
    """How a material melts and freezes: at one temperature, or from a solidus to a liquidus.

    `conductivity` and `specific_heat` are the liquid's. By default they are the solid's.
    """

    temperature: Annotated[Any, OneOrRange(units.TEMPERATURE)]
    latent_heat: Annotated[Any, Quantity(units.LATENT_HEAT, "positive")]
    conductivity: (
        Annotated[Any, Quantity(units.CONDUCTIVITY, "positive", "T", table_of="T")] | None
    ) = None
    specific_heat: SpecificHeat | None = None


class Material(Node):
    """What a region is made of, and the heat that is generated in it."""

    conductivity: (
        Annotated[Any, Conductivities(units.CONDUCTIVITY, "positive", "xtT", table_of="T")] | None
    ) = None
    angle: Annotated[Any, Quantity(units.ANGLE, varies="x")] | None = None
    axes: Keyword[Literal["cartesian", "polar"]] = "cartesian"
    generation: Annotated[Any, Quantity(units.GENERATION, varies="xtT", table_of="T")] | None = None
    power: Power | None = None
    density: Annotated[Any, Quantity(units.DENSITY, "positive", "xT", table_of="T")] | None = None
    specific_heat: (
        Annotated[Any, Quantity(units.SPECIFIC_HEAT, "positive", "xT", table_of="T")] | None
    ) = None
    melting: Melting | None = None
    use: Annotated[str, Field(max_length=200)] | None = None
    cavity: Ventilation | None = None
    heat_flow: Keyword[Literal["x", "y"]] | None = None
    method: CavityMethod | None = None
    emissivity: WallEmissivities | None = None
    orientation: Orientation | None = None
    height: Length | None = None

    def _check_cavity(self) -> None:
        for key in ("conductivity", "use", "angle", "axes", "melting"):
            if self._states(key):
                raise InputError("has no meaning for a cavity. Remove one of the two.", key)
        if self.height is not None and self.method != "ISO 15099":
            raise InputError('counts only with method = "ISO 15099". Remove it.', "height")
        if self.orientation is not None and self.method in (None, "ISO 10077-2"):
            reason = 'does not count in ISO 10077-2. Remove it, or add method = "ISO 6946".'
            raise InputError(reason, "orientation")
        if self.height is not None and self.orientation in ("up", "down"):
            raise InputError("counts only where the heat flow is horizontal. Remove it.", "height")
        for key, value in _AIR_AT_10_CELSIUS.items():
            if getattr(self, key) is None:
                self._imply(key, value)

    def _take_from_library(self, name: str) -> None:
        with refusals_under("use"):
            entry = look_up(name)
        for key in PROPERTIES:
            if getattr(self, key) is None:
                value = getattr(entry, key)
                self._imply(key, float(value) if isinstance(value, int) else value)

    def _check(self) -> None:
        if self.cavity is not None:
            self._check_cavity()
        elif stray := [key for key in _OF_CAVITIES if self._states(key)]:
            fix = "A surface takes its emissivity from [[boundaries]] or [[enclosures]]."
            fix = fix if stray[0] == "emissivity" else 'Remove it, or add cavity = "unventilated".'
            raise InputError(f"is a key of air cavities. {fix}", stray[0])
        if self.use is not None:
            self._take_from_library(self.use)
        if self.conductivity is None and self.cavity is None:
            raise InputError(
                'is missing: add it, or take a material with use = "...".', "conductivity"
            )
        self._require_one("generation", "power", optional=True)
        if self.angle is not None and self.axes == "polar":
            raise InputError('angle and axes = "polar" exclude each other. Give one of them.')


class Contact(Node):
    """A `resistance` or a `conductance` where two regions touch. The temperature jumps there.

    A bare number is for a square metre. One in K/W or W/K is for the whole joint.
    """

    between: tuple[Name, Name]
    resistance: (
        Annotated[
            Any, Quantity(units.RESISTANCE, "non-negative", "xt", whole=units.WHOLE_RESISTANCE)
        ]
        | None
    ) = None
    name: Name | None = None
    conductance: (
        Annotated[Any, Quantity(units.FILM, "positive", "xt", whole=units.WHOLE_CONDUCTANCE)] | None
    ) = None

    def _check(self) -> None:
        self._require_one("resistance", "conductance")
        if self.between[0] == self.between[1]:
            raise InputError("must name two different regions.", "between")


class Component(Node):
    """One species of an ideal mixture. Its fraction and heats are by mole."""

    name: Name | None = None
    fraction: Fraction
    molar_mass: Annotated[Any, Quantity(units.MOLAR_MASS, "positive")]
    molar_heat: Annotated[Any, Quantity(units.MOLAR_HEAT, "positive")]
    latent_heat: Annotated[Any, Quantity(units.MOLAR_ENERGY, "non-negative")] | None = None


Mixture = Annotated[tuple[Component, ...], Field(min_length=1, max_length=100)]


def _check_fractions(components: tuple[Component, ...]) -> None:
    fractions = [component.fraction for component in components]
    total = sum(units.to_si(x, units.FRACTION) if isinstance(x, str) else x for x in fractions)
    if abs(total - 1) > 1e-6:
        raise InputError(f"the mole fractions add up to {total:.7g}. Make that 1.", "components")


class Vapour(Node):
    """A feed of vapour that condenses in a fluid, and leaves at the fluid's temperature."""

    mass_flow: MassFlow
    temperature: TemperatureInTime
    components: Mixture

    def _check(self) -> None:
        _check_fractions(self.components)
        for index, component in enumerate(self.components):
            if component.latent_heat is None:
                raise InputError(
                    "is missing: a vapour needs it.", f"components.{index}.latent_heat"
                )


class Fluid(Node):
    """A fluid whose temperature is found together with the body's.

    It is a stirred volume or, with `mixing="plug"`, flows along a pipe from z = 0.
    """

    volume: Annotated[Any, Quantity(units.VOLUME, "positive")] | None = None
    density: Annotated[Any, Quantity(units.DENSITY, "positive", "T", table_of="T")] | None = None
    specific_heat: SpecificHeat | None = None
    components: Mixture | None = None
    flow: Annotated[Any, Quantity(units.FLOW, "non-negative", "t")] | None = None
    inlet: TemperatureInTime | None = None
    initial: Annotated[Any, Quantity(units.TEMPERATURE)] | None = None
    power: Power | None = None
    vapour: Vapour | None = None
    mass_flow: MassFlow | None = None
    mixing: Keyword[Literal["stirred", "plug"]] = "stirred"
    viscosity: Annotated[Any, Quantity(units.VISCOSITY, "positive")] | None = None
    conductivity: Annotated[Any, Quantity(units.CONDUCTIVITY, "positive")] | None = None

    def _check(self) -> None:
        self._require_one("flow", "mass_flow", optional=True)
        needs = ("inlet", "density") if self.mass_flow is None else ("inlet",)
        flows = bool(self.flow or self.mass_flow)
        self._require_one("specific_heat", "components", optional=not flows)
        if self.components:
            _check_fractions(self.components)
        for key in needs if flows else ():
            if getattr(self, key) is None:
                raise InputError("is missing: a fluid with a flow needs it.", key)


class Term(Node):
    """A scikit-fem form that is added to the equations, `on` one region or boundary.

    A `BilinearForm` is heat that leaves, with `u` in kelvin. A `LinearForm` is heat that is
    supplied. Both are in SI, for a unit of volume or area: femheat applies the depth or radius.
    """

    on: Name
    form: Any

    def _check(self) -> None:
        from skfem import BilinearForm, LinearForm

        if not isinstance(self.form, BilinearForm | LinearForm) or self.form.form is None:
            reason = "must be a skfem.BilinearForm or a skfem.LinearForm, made in Python."
            raise InputError(reason, "form")
