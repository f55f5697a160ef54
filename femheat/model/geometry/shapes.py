"""The built-in shapes, as the user states them."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from femheat.errors import InputError
from femheat.model.fields import BareUnits, axis_names
from femheat.model.geometry.pipe_sizes import bore_and_wall
from femheat.model.node import Name, Node, keyword, refusals_under
from femheat.model.values import Length, LengthOrZero
from femheat.text import units

MAX_LAYERS = 200


def _is_zero(length: Any) -> bool:
    return bool((units.split_quantity(length)[0] if isinstance(length, str) else length) == 0)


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

    def _radii_from_diameters(self, *places: str) -> None:
        """Take each of these radii, such as "inner", from its diameter if that is what is given."""
        for place in places:
            radius, diameter = f"{place}_radius", getattr(self, f"{place}_diameter")
            if diameter is None and getattr(self, radius) is None:
                raise InputError(f"is missing: add it, or {place}_diameter.", radius)
            self._require_one(radius, f"{place}_diameter")
            if isinstance(diameter, str):
                number, unit = units.split_quantity(diameter)
                self._imply(radius, f"{number / 2!r} {unit}")
            elif diameter is not None:
                self._imply(radius, diameter / 2)

    @property
    def _dropped(self) -> set[str]:
        """The regions that are stated, but left out because they have no thickness."""
        return set()

    def _check_sizes(self, bare: BareUnits) -> None:
        """Refuse dimensions that do not fit together, now that their unit is known."""

    def _names(self, bare: BareUnits) -> tuple[list[str], list[str] | None] | None:
        """The regions and the boundaries, where they are known without a mesh."""
        return None


class Layer(Node):
    """One layer of a wall, pipe, sphere or vessel. Its name is its region's.

    One of no thickness drops out. A pipe's first takes its thickness from the pipe's `size`.
    """

    name: Name
    thickness: LengthOrZero | None = None


class Layered(Shape):
    """A shape made of layers, from the inside out."""

    layers: Annotated[tuple[Layer, ...], Field(min_length=1, max_length=MAX_LAYERS)]

    @property
    def _present(self) -> list[Layer]:
        """The layers that have a thickness."""
        return [layer for layer in self.layers if not _is_zero(layer.thickness)]

    @property
    def _dropped(self) -> set[str]:
        return {layer.name for layer in self.layers} - {layer.name for layer in self._present}

    def _check(self) -> None:
        if hasattr(self, "inner_diameter"):
            self._radii_from_diameters("inner")
        for index, layer in enumerate(self.layers):
            if not layer._states("thickness") and (index or not getattr(self, "size", None)):
                raise InputError("is missing: add it.", f"layers.{index}.thickness")
        if not self._present:
            raise InputError("must be positive in at least one layer.", "layers.0.thickness")

    def _boundaries(self) -> list[str]:
        return ["inner", "outer", "bottom", "top"]

    def _names(self, bare: BareUnits) -> tuple[list[str], list[str]]:
        solid = bare.metres(getattr(self, "inner_radius", None)) == 0
        return [layer.name for layer in self._present], self._boundaries()[solid:]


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
    inner_radius: LengthOrZero | None = None
    length: Length | None = None
    inner_diameter: LengthOrZero | None = None
    size: Annotated[str, Field(max_length=100)] | None = None

    def _check(self) -> None:
        if self.size is not None:
            self._take_size(self.size)
        super()._check()

    def _take_size(self, size: str) -> None:
        self._require_one("size", "inner_radius", "inner_diameter")
        first, *others = self.layers
        if first._states("thickness"):
            raise InputError(
                "is set by the pipe's size. Remove it; or, if this layer is not the pipe's wall, "
                'put one before it, such as { name = "steel" }.',
                "layers.0.thickness",
            )
        with refusals_under("size"):
            bore, thickness = bore_and_wall(size)
        wall = Layer(name=first.name)
        wall._imply("thickness", f"{thickness} mm")
        self.__dict__["layers"] = (wall, *others)
        self._imply("inner_diameter", f"{bore} mm")


class Sphere(Layered):
    """A spherical shell about the origin, or a solid sphere if the inner radius is 0."""

    type: Literal["sphere"] = "sphere"
    inner_radius: LengthOrZero | None = None
    inner_diameter: LengthOrZero | None = None

    def _boundaries(self) -> list[str]:
        return ["inner", "outer"]


class Vessel(Layered):
    """An upright cylinder with a flat bottom. Inside, z runs from 0 to the height."""

    type: Literal["vessel"] = "vessel"
    inner_radius: Length | None = None
    height: Length
    inner_diameter: Length | None = None

    def _boundaries(self) -> list[str]:
        return ["inner", "outer", "rim"]


class Profile(Node):
    """How a fin's thickness runs from its base to its tip."""

    type: Annotated[
        Literal["taper", "power", "offset_power", "spline"],
        keyword(straight="taper", linear="taper"),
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
    base_radius: Length | None = None
    tip_radius: Length | None = None
    base_diameter: Length | None = None
    tip_diameter: Length | None = None

    def _check(self) -> None:
        self._radii_from_diameters("base", "tip")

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
    inner_radius: Length | None = None
    outer_radius: Length | None = None
    pitch: Length
    length: Length | None = None
    inside_fins: TubeFins | None = None
    outside_fins: TubeFins | None = None
    inner_diameter: Length | None = None
    outer_diameter: Length | None = None

    def _check(self) -> None:
        self._radii_from_diameters("inner", "outer")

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
