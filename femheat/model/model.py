"""The whole problem, as the user states it."""

import weakref
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Field, PrivateAttr, ValidationInfo, field_validator
from pydantic.json_schema import SkipJsonSchema

from femheat.errors import InputError
from femheat.files import PathLike, write_text
from femheat.model import checks, fields
from femheat.model.casefile import FORMAT, case_text, check_format, read_case
from femheat.model.conditions import Air, Convection, Flux, Radiation, Temperature
from femheat.model.node import FrozenDict, Named, Node, keyword, one_of, shown, stated_keys
from femheat.model.paths import quantities, replaced
from femheat.model.physics import Contact, Fluid, Material
from femheat.model.sections import Custom, Drawing, Mesh, OwnShape, Section
from femheat.model.settings import Solve, ThermalBridge, Transient
from femheat.model.shapes import AnnularFin, FinnedTube, Pipe, Sphere, StraightFin, Vessel, Wall
from femheat.model.stored import relative_to
from femheat.model.values import Point
from femheat.text import units

Geometry = Annotated[
    Wall
    | Pipe
    | Sphere
    | AnnularFin
    | StraightFin
    | FinnedTube
    | Vessel
    | Section
    | Mesh
    | Drawing
    | SkipJsonSchema[Custom],
    one_of(
        Wall,
        Pipe,
        Sphere,
        AnnularFin,
        StraightFin,
        FinnedTube,
        Vessel,
        Section,
        Mesh,
        Drawing,
        Custom,
    ),
]
_NO_CONDITION = dict.fromkeys(
    ("insulated", "adiabatic", "symmetry"),
    "a boundary with no condition is insulated, as a plane of symmetry is. Leave this one out.",
)
AnyCondition = Annotated[
    Temperature | Flux | Convection | Radiation | Air,
    one_of(Temperature, Flux, Convection, Radiation, Air, advice=_NO_CONDITION),
]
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
_LENGTH_KEYWORDS = (
    *("m", "dm", "cm", "mm", "um", "in", "inch", "inches", "ft", "foot", "feet"),
    *(prefix + ending for prefix in ("", "centi", "milli") for ending in ("metre", "meter")),
)
_BOUNDARY_KEYWORDS = ("inner", "outer", "bottom", "top", "rim", "base", "tip")

Part = TypeVar("Part", bound=Node)


def _length_unit(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f'must be a unit such as "mm", not {shown(value)}.')
    unit = value.strip()
    if unit.lower() in _LENGTH_KEYWORDS:  # here "Mm" is no megametre
        return unit.lower()
    if not 1e-12 <= units.conversion(unit, units.LENGTH)[0] <= 1e4:
        raise InputError(f'{unit!r} is far from any usual length. Give one such as "mm".')
    return unit


def _in_usual_case(part: Part, *keys: str) -> Part:
    """The boundaries of the built-in shapes are keywords, so they may be in any letter case."""
    stated = stated_keys(part)
    usual = {
        key: tuple(n.lower() if n.lower() in _BOUNDARY_KEYWORDS else n for n in stated[key])
        for key in keys
    }
    return part if stated | usual == stated else type(part)(**stated | usual)


class Model(Node):
    """A conduction problem. It is immutable: `with_values` gives a changed copy.

    >>> import femheat as fh
    >>> wall = fh.Model(
    ...     geometry=fh.Wall(layers=[fh.Layer(name="brick", thickness="20 cm")]),
    ...     materials={"brick": fh.Material(conductivity=0.8)},
    ...     boundaries=[fh.Convection(on="inner", h=8, ambient=20)],
    ... )
    >>> wall.with_values({"geometry.layers.brick.thickness": 0.3}).geometry.layers[0].thickness
    0.3
    """

    format: Annotated[int, Field(ge=1, le=FORMAT), BeforeValidator(check_format)] = FORMAT
    title: Annotated[str, Field(max_length=500)] = ""
    length_unit: Annotated[str, BeforeValidator(_length_unit)] = "m"
    temperature_unit: Annotated[Literal["degC", "K", "degF"], keyword(**_TEMPERATURE_SPELLINGS)] = (
        "degC"
    )
    geometry: Geometry
    materials: Named[Material] = FrozenDict()
    boundaries: Annotated[tuple[AnyCondition, ...], Field(max_length=1000)] = ()
    contacts: Annotated[tuple[Contact, ...], Field(max_length=1000)] = ()
    fluids: Named[Fluid] = FrozenDict()
    transient: Transient | None = None
    probes: Named[Point] = FrozenDict()
    thermal_bridge: ThermalBridge | None = None
    solve: Solve = Field(default_factory=Solve)

    _file: str = PrivateAttr("")

    @field_validator("boundaries", "thermal_bridge")
    @classmethod
    def _spell_boundaries(cls, value: Any, info: ValidationInfo) -> Any:
        if value is None or isinstance(info.data.get("geometry"), OwnShape):
            return value
        if isinstance(value, ThermalBridge):
            return _in_usual_case(value, "inside", "outside")
        return tuple(_in_usual_case(condition, "on") for condition in value)

    def with_values(self, values: Mapping[str, Any]) -> "Model":
        """A copy with new values at the given paths. `None` removes a key or an entry."""
        if not isinstance(values, Mapping) or not all(isinstance(p, str) and p for p in values):
            raise InputError("give values by path, as in {'materials.fin.conductivity': 180}.")
        with relative_to(Path(self._file).parent):
            changed: Model = replaced(self, values)
        changed._file = self._file
        return changed

    def save(self, path: PathLike) -> None:
        """Write the model as a case file that `femheat.load` reads back."""
        write_text(path, case_text(self, Path(path).resolve().parent))

    def _check(self) -> None:
        bare = bare_units(self)
        try:
            self.geometry._check_sizes(bare)
        except InputError as problem:
            raise problem.under("geometry") from None
        checks.check_model(self, bare, model_fields(self))

    def _repr_html_(self) -> str:
        return f"<pre>{escape(case_text(self, None))}</pre>"


def load(path: PathLike) -> Model:
    """Read a case file."""
    try:
        keys = read_case(path)
        with relative_to(Path(path).resolve().parent):
            model = Model(**keys)
    except InputError as problem:
        raise problem.in_file(path) from None
    model._file = str(Path(path).resolve())
    return model


def require_model(model: object, caller: str) -> None:
    """Refuse anything else, such as a file's name, where a public function takes a model."""
    if not isinstance(model, Model):
        raise InputError(f"{caller} needs a Model. Read a case file with femheat.load(path).")


def with_tolerance(model: Model, tolerance: float | None) -> Model:
    """A tolerance that is given replaces the model's own, and its fixed mesh."""
    if tolerance is None:
        return model
    return model.with_values({"solve.tolerance": tolerance, "solve.fixed": None})


def case_file(model: Model) -> str:
    """The file that a model was loaded from, or "" for one that was made in Python."""
    return model._file


def bare_units(model: Model) -> fields.BareUnits:
    """The units of a model's bare numbers."""
    return fields.BareUnits(model.length_unit, model.temperature_unit)


# Kept beside the model, not in it, so that a model stays plain data that pickles.
_fields: dict[int, dict[str, fields.Field]] = {}


def model_fields(model: Model) -> dict[str, fields.Field]:
    """Every physical value of a model in SI, by its path with indices for lists."""
    if id(model) not in _fields:
        bare = bare_units(model)
        axes = fields.axis_names(model.geometry.axisymmetric)
        _fields[id(model)] = {
            path: fields.Field(value, rule, path, bare, axes)
            for path, value, rule in quantities(model)
        }
        weakref.finalize(model, _fields.pop, id(model), None)
    return _fields[id(model)]
