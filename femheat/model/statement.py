"""The top-level keys of a model."""

from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator
from pydantic.json_schema import SkipJsonSchema

from femheat.errors import InputError
from femheat.model.bridge import ThermalBridge
from femheat.model.casefile import FORMAT, check_format
from femheat.model.conditions import AnyCondition
from femheat.model.enclosures import Enclosure
from femheat.model.geometry.sections import Custom, Drawing, Mesh, OwnShape, Section
from femheat.model.geometry.shapes import (
    AnnularFin,
    FinnedTube,
    Pipe,
    Sphere,
    StraightFin,
    Vessel,
    Wall,
)
from femheat.model.geometry.solids import Cad, Solid
from femheat.model.node import FrozenDict, Named, Node, keyword, one_of, stated_keys
from femheat.model.physics import Contact, Fluid, Material, Term
from femheat.model.settings import MELTING_TOLERANCE, VOLUME_TOLERANCE, Output, Solve
from femheat.model.transient import Transient
from femheat.model.uncertain import Uncertain
from femheat.model.values import Coordinate, LengthUnit

_BuiltIn = Wall | Pipe | Sphere | AnnularFin | StraightFin | FinnedTube | Vessel
_InCaseFiles = _BuiltIn | Section | Mesh | Drawing | Solid | Cad
Geometry = Annotated[_InCaseFiles | SkipJsonSchema[Custom], one_of(*get_args(_InCaseFiles), Custom)]
_TEMPERATURE_SPELLINGS = {
    prefix + spelling: unit
    for unit, spellings in {
        "degC": ("c", "celsius"),
        "degF": ("f", "fahrenheit"),
        "K": ("k", "kelvin"),
    }.items()
    for spelling in spellings
    for prefix in ("", "°", "º", "deg", "deg_")
}
_BOUNDARY_KEYWORDS = ("inner", "outer", "bottom", "top", "rim", "base", "tip")
_TWO_OR_THREE: dict[str, Any] = {"minItems": 2, "maxItems": 3}

Part = TypeVar("Part", bound=Node)


def _usual_name(name: str) -> str:
    """The boundaries of the built-in shapes are keywords, so they may be in any letter case."""
    return name.lower() if name.lower() in _BOUNDARY_KEYWORDS else name


def _in_usual_case(part: Part, *keys: str) -> Part:
    stated = stated_keys(part)
    usual = {key: tuple(map(_usual_name, stated[key])) for key in keys}
    return part if stated | usual == stated else type(part)(**stated | usual)


def _with_usual_surfaces(enclosure: Enclosure) -> Enclosure:
    usual = {_usual_name(name): value for name, value in enclosure.emissivity.items()}
    if len(usual) < len(enclosure.emissivity):
        raise InputError("names a boundary twice, in different letter case. Keep one.")
    keys: dict[str, Any] = stated_keys(enclosure) | {"emissivity": usual}
    return Enclosure(**keys)


class Statement(Node):
    """A model's parts, each valid by itself. `Model` checks that they fit together."""

    format: Annotated[int, Field(ge=1, le=FORMAT), BeforeValidator(check_format)] = FORMAT
    title: Annotated[str, Field(max_length=500)] = ""
    length_unit: LengthUnit = "m"
    temperature_unit: Annotated[Literal["degC", "K", "degF"], keyword(**_TEMPERATURE_SPELLINGS)] = (
        "degC"
    )
    geometry: Geometry
    materials: Named[Material] = FrozenDict()
    boundaries: Annotated[tuple[AnyCondition, ...], Field(max_length=1000)] = ()
    contacts: Annotated[tuple[Contact, ...], Field(max_length=1000)] = ()
    enclosures: Annotated[tuple[Enclosure, ...], Field(max_length=1000)] = ()
    fluids: Named[Fluid] = FrozenDict()
    transient: Transient | None = None
    probes: Named[Annotated[tuple[Coordinate, ...], Field(json_schema_extra=_TWO_OR_THREE)]] = (
        FrozenDict()
    )
    thermal_bridge: ThermalBridge | None = None
    uncertain: Uncertain = FrozenDict()
    output: Output = Field(default_factory=Output)
    solve: Solve = Field(default_factory=Solve, validate_default=True)
    terms: SkipJsonSchema[Annotated[tuple[Term, ...], Field(max_length=100)]] = ()

    @field_validator("solve")
    @classmethod
    def _default_tolerance(cls, value: Solve, info: ValidationInfo) -> Solve:
        geometry, materials = info.data.get("geometry"), info.data.get("materials", {})
        if geometry is None or "tolerance" in value.model_fields_set:
            return value
        if info.data.get("transient") and any(m.melting for m in materials.values()):
            return Solve(**stated_keys(value), tolerance=MELTING_TOLERANCE)
        if len(geometry._axes) == 3:
            return Solve(**stated_keys(value), tolerance=VOLUME_TOLERANCE)
        return value

    @field_validator("output")
    @classmethod
    def _has_length(cls, value: Output, info: ValidationInfo) -> Output:
        geometry = info.data.get("geometry")
        is_compact = isinstance(geometry, Sphere | Vessel | AnnularFin)
        if value.per == "length" and geometry and (is_compact or len(geometry._axes) == 3):
            raise InputError('this body has no length to divide by. Use "area", or neither.', "per")
        return value

    @field_validator("enclosures")
    @classmethod
    def _spell_surfaces(cls, value: tuple[Enclosure, ...], info: ValidationInfo) -> Any:
        if isinstance(info.data.get("geometry"), OwnShape):
            return value
        return tuple(map(_with_usual_surfaces, value))

    @field_validator("boundaries", "thermal_bridge")
    @classmethod
    def _spell_boundaries(cls, value: Any, info: ValidationInfo) -> Any:
        if value is None or isinstance(info.data.get("geometry"), OwnShape):
            return value
        if isinstance(value, ThermalBridge):
            return _in_usual_case(value, "inside", "outside")
        return tuple(_in_usual_case(condition, "on") for condition in value)
