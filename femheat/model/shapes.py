"""The built-in shapes, as the user states them."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from femheat.errors import InputError
from femheat.model.fields import BareUnits, axis_names
from femheat.model.node import Name, Node, keyword
from femheat.model.values import Length, LengthOrZero

MAX_LAYERS = 200


class Shape(Node):
    """What every geometry can tell before it is meshed."""

    @property
    def axisymmetric(self) -> bool:
        """Whether the section is revolved about r = 0."""
        return True

    @property
    def _axes(self) -> str:
        """The letters of its coordinates."""
        return axis_names(self.axisymmetric)

    def _check_sizes(self, bare: BareUnits) -> None:
        """Refuse dimensions that do not fit together, now that their unit is known."""

    def _names(self, bare: BareUnits) -> tuple[list[str], list[str] | None] | None:
        """The regions and the boundaries, where they are known without a mesh."""
        return None


class Layer(Node):
    """One layer of a wall, pipe, sphere or vessel. Its name is its region's."""

    name: Name
    thickness: Length


class Layered(Shape):
    """A shape made of layers, from the inside out."""

    layers: Annotated[tuple[Layer, ...], Field(min_length=1, max_length=MAX_LAYERS)]

    def _boundaries(self) -> list[str]:
        return ["inner", "outer", "bottom", "top"]

    def _names(self, bare: BareUnits) -> tuple[list[str], list[str]]:
        solid = bare.metres(getattr(self, "inner_radius", None)) == 0
        return [layer.name for layer in self.layers], self._boundaries()[solid:]


class Wall(Layered):
    """A flat wall: x runs from 0 across the layers, and y from 0 to the height."""

    type: Literal["wall"] = "wall"
    height: Length | None = None
    depth: Length | None = None

    @property
    def axisymmetric(self) -> bool:
        return False


class Pipe(Layered):
    """A pipe, or a rod if the inner radius is 0. z runs from 0 to the length."""

    type: Literal["pipe"] = "pipe"
    inner_radius: LengthOrZero
    length: Length | None = None


class Sphere(Layered):
    """A spherical shell about the origin, or a solid sphere if the inner radius is 0."""

    type: Literal["sphere"] = "sphere"
    inner_radius: LengthOrZero

    def _boundaries(self) -> list[str]:
        return ["inner", "outer"]


class Vessel(Layered):
    """An upright cylinder with a flat bottom. Inside, z runs from 0 to the height."""

    type: Literal["vessel"] = "vessel"
    inner_radius: Length
    height: Length

    def _boundaries(self) -> list[str]:
        return ["inner", "outer", "rim"]


class Profile(Node):
    """How a fin's thickness runs from its base to its tip."""

    type: Annotated[
        Literal["taper", "power", "offset_power", "spline"],
        keyword("taper", "power", "offset_power", "spline", straight="taper", linear="taper"),
    ] = "taper"
    exponent: Annotated[float, Field(ge=-20, le=20, strict=True)] | None = None
    thicknesses: Annotated[tuple[Length, ...], Field(max_length=MAX_LAYERS)] | None = None

    def _check(self) -> None:
        if self.exponent is not None and abs(self.exponent) < 0.05:
            raise InputError("must be at least 0.05 in size.", "exponent")
        needs = {"taper": None, "spline": "thicknesses"}.get(self.type, "exponent")
        for key in ("exponent", "thicknesses"):
            if key == needs and getattr(self, key) is None:
                raise InputError(f"is missing: a {self.type} profile needs it.", key)
            if key != needs and getattr(self, key) is not None:
                raise InputError(f"does not belong to a {self.type} profile. Remove it.", key)


class Fin(Shape):
    """A fin, symmetric about its middle plane."""

    base_thickness: Length
    tip_thickness: LengthOrZero | None = None
    profile: Annotated[
        Profile,
        BeforeValidator(
            lambda value: {"type": value} if isinstance(value, str) else value,
            json_schema_input_type=Profile | str,
        ),
    ] = Field(default_factory=Profile)

    def _names(self, bare: BareUnits) -> tuple[list[str], list[str]]:
        return ["fin"], ["base", "top", "bottom", "tip"]


class AnnularFin(Fin):
    """A disc fin round a tube, symmetric about z = 0."""

    type: Literal["annular_fin"] = "annular_fin"
    base_radius: Length
    tip_radius: Length

    def _check_sizes(self, bare: BareUnits) -> None:
        if bare.metres(self.tip_radius) <= bare.metres(self.base_radius):
            raise InputError("must be larger than base_radius.", "tip_radius")


class StraightFin(Fin):
    """A fin on a flat wall: x runs from 0 to the length, symmetric about y = 0."""

    type: Literal["straight_fin"] = "straight_fin"
    length: Length
    depth: Length | None = None

    @property
    def axisymmetric(self) -> bool:
        return False


class TubeFins(Node):
    """The rectangular annular fins on one side of a tube."""

    length: Length
    thickness: Length


class FinnedTube(Shape):
    """A tube with annular fins. One pitch about z = 0 is solved, and scaled to the length."""

    type: Literal["finned_tube"] = "finned_tube"
    inner_radius: Length
    outer_radius: Length
    pitch: Length
    length: Length | None = None
    inside_fins: TubeFins | None = None
    outside_fins: TubeFins | None = None

    def _check_sizes(self, bare: BareUnits) -> None:
        metres = bare.metres
        if metres(self.outer_radius) <= metres(self.inner_radius):
            raise InputError("must be larger than inner_radius.", "outer_radius")
        for side in ("inside_fins", "outside_fins"):
            fins = getattr(self, side)
            if fins and metres(fins.thickness) >= metres(self.pitch):
                raise InputError("must be less than the pitch.", f"{side}.thickness")
        if self.inside_fins and metres(self.inside_fins.length) >= metres(self.inner_radius):
            raise InputError("must be less than inner_radius.", "inside_fins.length")

    def _names(self, bare: BareUnits) -> tuple[list[str], list[str]]:
        sides = [side for side in ("inside_fins", "outside_fins") if getattr(self, side)]
        return ["tube", *sides], ["inner", "outer"]
