"""Numbers as the user writes them: bare, with a unit, or varying."""

import inspect
import math
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from numbers import Integral, Real
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, PlainValidator, TypeAdapter, model_validator
from pydantic_core import core_schema

from femheat.errors import InputError
from femheat.materials.fire import named_curve
from femheat.model.node import Keyword, Node, match_keyword, refusals_under, shown
from femheat.model.stored import StoredFile, locate
from femheat.text import units
from femheat.text.formula import VARIABLES, compile_formula
from femheat.text.tables import MAX_TABLE_ROWS, Choice, TableData, ordered_rows, read_table
from femheat.text.tables.frames import read_frame, with_heading_units
from femheat.text.unit_spelling import parse_unit

# Squares and fourth powers of anything inside these stay far from overflow.
LARGEST, SMALLEST = 1e30, 1e-30


def _unit(text: Any) -> str:
    if not isinstance(text, str) or not text.strip():
        raise InputError(f'must be a unit such as "degF" or "kW", not {shown(text)}.')
    parse_unit(text)
    return text


UnitName = Annotated[str, BeforeValidator(_unit)]


class Formula(Node):
    """A value given by a formula in `x, y, z` or `r, z`, the time `t` and the temperature `T`."""

    formula: str
    unit: UnitName | None = None

    def _check(self) -> None:
        compile_formula(self.formula)


class FrameRows(tuple[tuple[Any, Any], ...]):
    """A DataFrame's rows as a case file would state them, with all that was read in `content`."""

    content: TableData


def frame_rows(data: TableData) -> FrameRows:
    """The rows of a table that came from no file."""

    def cell(number: float, unit: str) -> float | str:
        return f"{number!r} {unit}" if unit else number

    rows = FrameRows((cell(a, data.argument_unit), cell(b, data.value_unit)) for a, b in data.rows)
    rows.content = data
    return rows


def _is_frame(value: Any) -> bool:
    """Whether it is a DataFrame or Series, unless its two columns hold values with units."""
    if not hasattr(value, "to_csv"):
        return False
    if value.ndim == 1 or value.shape[1] != 2:
        return True
    cells = value.head(MAX_TABLE_ROWS).select_dtypes(exclude="number").to_numpy().flat
    return not any(units.carries_unit(cell) or _is_text_with_unit(cell) for cell in cells)


def _is_text_with_unit(cell: Any) -> bool:
    try:
        return isinstance(cell, str) and any(parse_unit(units.split_quantity(cell)[1]).powers)
    except InputError:
        return False


def _table(value: Any) -> tuple[tuple[Any, Any], ...] | StoredFile:
    if isinstance(value, StoredFile | FrameRows):
        return value
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    rows = (
        list(islice(value, MAX_TABLE_ROWS + 1))
        if _is_list(value) or isinstance(value, Iterator)
        else None
    )
    if rows is None or not all(_is_list(row) and len(row) == 2 for row in rows):
        raise InputError(
            "must be a file's name, or rows of two numbers as in [[0, 0.034], [100, 0.046]]."
        )
    cells = tuple((_cell(argument), _cell(entry)) for argument, entry in rows)
    # Rows with units are put in order later, when it is known what they measure.
    return cells if any(isinstance(c, str) for row in cells for c in row) else ordered_rows(cells)


def _cell(value: Any) -> Any:
    if units.carries_unit(value):
        value = units.quantity_text(value)
    if isinstance(value, str):
        number, unit = units.split_quantity(value)
        return value if unit else number
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and abs(value) <= LARGEST):
        raise InputError(
            f"a row must hold finite numbers, or text with a unit, not {shown(value)}."
        )
    return float(value)


def _variable(name: Any) -> Any:
    return name.lower() if name in ("X", "Y", "R", "Z") else name


def _column(value: Any) -> Any:
    is_number = isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1
    if not is_number and not (isinstance(value, str) and value.strip()):
        raise InputError(f"must be a heading, or a column's number from 1, not {shown(value)}.")
    return int(value) if is_number else value


_DateOrder = Literal["day first", "month first", "year first"]


def _date_order(value: Any) -> str:
    return match_keyword(value, get_args(_DateOrder))


def _choice(keys: Mapping[str, Any]) -> Choice:
    """The keys that say how a file is read, which are needed before the table is validated."""
    checks = {"column": _column, "dates": _date_order, "of": _variable, "unit": _unit}
    found = {}
    for key, check in checks.items():
        with refusals_under(key):
            found[key] = None if keys.get(key) is None else check(keys[key])
    return Choice(found["column"], found["dates"], found["of"] and str(found["of"]), found["unit"])


class Table(Node):
    """A value that is linear between rows, and constant past the first and the last."""

    table: Annotated[
        Any,
        PlainValidator(_table, json_schema_input_type=str | list[tuple[float | str, float | str]]),
    ]
    of: Annotated[Literal["x", "y", "r", "z", "t", "T"], BeforeValidator(_variable)] | None = None
    column: Annotated[str | int, BeforeValidator(_column)] | None = None
    dates: Keyword[_DateOrder] | None = None
    unit: UnitName | None = None

    @model_validator(mode="before")
    @classmethod
    def _read(cls, keys: Any) -> Any:
        if not isinstance(keys, Mapping):
            return keys
        source, choice = keys.get("table"), _choice(keys)
        if isinstance(source, StoredFile) and getattr(source.content, "choice", None) == choice:
            return keys
        with refusals_under("table"):
            if isinstance(source, str | os.PathLike):
                path = locate(source)
                return {**keys, "table": StoredFile(path, read_table(path, choice))}
            if _is_frame(source):  # only the chosen column is kept, so the choice is spent
                rest = {key: keys[key] for key in keys if key not in ("column", "dates")}
                return rest | {"table": frame_rows(read_frame(source, choice))}
            if hasattr(source, "to_csv"):
                keys = {**keys, "table": with_heading_units(source)}
        for key in ("column", "dates"):
            if keys.get(key) is not None:
                raise InputError("is for a file or a DataFrame, not for rows. Remove it.", key)
        return keys


def table_data(table: Table) -> TableData:
    """A table's rows, with what its file or DataFrame said about them."""
    data = getattr(table.table, "content", None)
    return data if isinstance(data, TableData) else TableData(table.table)


def whole_kind(value: Any) -> units.Kind | None:
    """The kind of a value that is stated for a whole area, in K/W or W/K."""
    try:
        if isinstance(value, Table):
            data = table_data(value)
            return whole_kind(f"1 {value.unit or data.value_unit}") or whole_kind(data.rows[0][1])
        if isinstance(value, Formula):
            return whole_kind(f"1 {value.unit or ''}")
        if not isinstance(value, str):
            return None
        kind = units.kind_of(parse_unit(units.split_quantity(value)[1]))
    except InputError:
        return None
    return kind if kind in (units.WHOLE_RESISTANCE, units.WHOLE_CONDUCTANCE) else None


def callable_variables(function: Callable[..., Any]) -> tuple[str, ...]:
    """The variables that a Python function takes, by the names of its parameters."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        parameters = []
    needed = [p.name for p in parameters if p.name in VARIABLES or p.default is p.empty]
    if not needed or not set(needed) <= set(VARIABLES):
        raise InputError(
            f"a function's parameters must be named from {', '.join(VARIABLES)}, as in "
            f"`lambda T: 0.03 + 1e-4 * T`; this one takes ({', '.join(needed)})."
        )
    return tuple(needed)


def _refuse_varying_text(text: str) -> None:
    """Give the fix for a table's file or a formula that is written as if it were a number."""
    quoted = f'"{text}"' if text.isprintable() and len(text) <= 100 else '"..."'
    if text.strip().lower().endswith((".csv", ".tsv", ".txt", ".dat")):
        raise InputError(f"is a file's name, not a number. Write {{ table = {quoted} }}.") from None
    try:
        compile_formula(text)
    except InputError:
        return
    raise InputError(f"is a formula, not a number. Write {{ formula = {quoted} }}.") from None


@dataclass(frozen=True)
class Quantity:
    """What a key takes: its kind of unit, its range, and what it may vary with.

    In `varies`, "x" stands for any coordinate, "t" for time and "T" for temperature.
    """

    kind: units.Kind
    sign: Literal["any", "positive", "non-negative"] = "any"
    varies: str = ""
    most: float = LARGEST
    table_of: str = "t"
    keywords: tuple[str, ...] = ()
    whole: units.Kind | None = None  # what it is if its unit is for a whole area, such as K/W

    def for_value(self, value: Any) -> "Quantity":
        """The rule for a value, whose unit may show that it is for a whole area."""
        if self.whole and whole_kind(value) == self.whole:
            return replace(self, kind=self.whole)
        return self

    def validate(self, value: Any) -> Any:
        """The value as it is kept in a model: a float, text with a unit, or something varying."""
        if units.carries_unit(value):
            value = units.quantity_text(value)
        if isinstance(value, str):
            if (word := value.strip().lower()) in self.keywords:
                return word
            if self.kind == units.TEMPERATURE and "t" in self.varies and named_curve(value):
                return value
            try:
                number, unit = units.split_quantity(value)
                if unit:
                    self.check(units.to_si(value, self.for_value(value).kind))
                    return value
            except InputError:
                if self.varies:
                    _refuse_varying_text(value)
                raise
            value = number
        if isinstance(value, Real) and not isinstance(value, bool):
            self.check(value)
            return float(value)
        if not isinstance(value, Mapping | Formula | Table) and not callable(value):
            raise InputError(f"must be a number, or text with a unit, not {shown(value)}.")
        if not self.varies:
            raise InputError("cannot vary. Give a number, or text with a unit.")
        if isinstance(value, Mapping):
            keys = {str(key): item for key, item in value.items()}
            return (Table if "table" in map(str.lower, keys) else Formula)(**keys)
        if callable(value):
            callable_variables(value)
        return value

    def check(self, number: Any) -> None:
        """Refuse a number outside the key's range."""
        if abs(number) > LARGEST or math.isnan(number):
            raise InputError(f"must be a finite number, of at most {LARGEST:g}.")
        if self.sign == "positive" and number < SMALLEST:
            least = "positive" if number <= 0 else f"at least {SMALLEST:g}"
            raise InputError(f"must be {least}, not {number:g}.")
        if self.sign == "non-negative" and number < 0:
            raise InputError(f"must not be negative, but is {number:g}.")
        if number > self.most:
            raise InputError(f"must be at most {self.most:g}, not {number:g}.")

    def __get_pydantic_core_schema__(self, *_: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.validate)

    def __get_pydantic_json_schema__(self, core: Any, handler: Any) -> dict[str, Any]:
        constant: dict[str, Any] = {"type": ["number", "string"]}
        if self.sign != "any":
            constant["exclusiveMinimum" if self.sign == "positive" else "minimum"] = 0
        if self.most < LARGEST:
            constant["maximum"] = self.most
        schema = constant
        if self.varies:
            varying = handler(TypeAdapter(Formula | Table).core_schema)["anyOf"]
            schema = {"anyOf": [constant, *varying]}
        return schema | {"description": f"{self.kind.name}, bare or with a unit"}


@dataclass(frozen=True)
class Conductivities(Quantity):
    """One conductivity, one for each axis, or a symmetric tensor."""

    def validate(self, value: Any) -> Any:
        if not _is_list(value):
            return super().validate(value)
        if len(value) == 9 and not any(map(_is_list, value)):
            value = [value[:3], value[3:6], value[6:]]
        count, widths = len(value), {len(row) if _is_list(row) else None for row in value}
        if count not in (2, 3) or len(widths) != 1:
            raise InputError(
                "must be one value, a list of two, or a symmetric 2 x 2 tensor. In a volume it "
                "has one, three or nine values."
            )
        if not _is_list(value[0]):
            return tuple(self._entry(entry, (axis,)) for axis, entry in enumerate(value))
        if len(value[0]) != count:
            raise InputError("a tensor must have two rows of two values, or three rows of three.")
        axes = range(count)
        return tuple(tuple(self._entry(value[i][j], (i, j)) for j in axes) for i in axes)

    def _entry(self, value: Any, index: tuple[int, ...]) -> Any:
        with refusals_under(".".join(map(str, index))):
            return Quantity.validate(self.at(index), value)

    def at(self, index: tuple[int, ...]) -> Quantity:
        """The rule for one entry: those off the diagonal may be negative."""
        return replace(self, sign="any") if len(set(index)) > 1 else self

    def __get_pydantic_json_schema__(self, core: Any, handler: Any) -> dict[str, Any]:
        one, signed = (
            Quantity.__get_pydantic_json_schema__(rule, core, handler)
            for rule in (self, self.at((0, 1)))
        )
        row = {"type": "array", "minItems": 2, "maxItems": 3}
        nine = {"type": "array", "minItems": 9, "maxItems": 9, "items": signed}
        tensor = row | {"items": row | {"items": signed}}
        return {"anyOf": [one, row | {"items": one}, tensor, nine]}


@dataclass(frozen=True)
class OneOrRange(Quantity):
    """One value, or the two ends of a range."""

    def validate(self, value: Any) -> Any:
        if not _is_list(value):
            return super().validate(value)
        if len(value) != 2:
            raise InputError("must be one value, or a range of two as in [40, 44].")
        return tuple(Quantity.validate(self, end) for end in value)

    def __get_pydantic_json_schema__(self, core: Any, handler: Any) -> dict[str, Any]:
        one = Quantity.__get_pydantic_json_schema__(self, core, handler)
        return {"anyOf": [one, {"type": "array", "minItems": 2, "maxItems": 2, "items": one}]}


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


# `Any` is what a caller may pass: a number, text, a pint quantity or, where it varies, more.
Coordinate = Annotated[Any, Quantity(units.LENGTH)]
Length = Annotated[Any, Quantity(units.LENGTH, "positive")]
LengthOrZero = Annotated[Any, Quantity(units.LENGTH, "non-negative")]
Point = tuple[Coordinate, Coordinate]
ONE_OR_SEVERAL = BeforeValidator(
    lambda value: value if isinstance(value, list | tuple) else (value,),
    json_schema_input_type=float | str | list[float | str],
)
LocalTemperature = Annotated[Any, Quantity(units.TEMPERATURE, varies="xt")]
TemperatureInTime = Annotated[Any, Quantity(units.TEMPERATURE, varies="t")]

_LENGTH_KEYWORDS = (
    *("m", "dm", "cm", "mm", "um", "in", "inch", "inches", "ft", "foot", "feet"),
    *(prefix + ending for prefix in ("", "centi", "milli") for ending in ("metre", "meter")),
)


def _length_unit(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f'must be a unit such as "mm", not {shown(value)}.')
    unit = value.strip()
    if unit.lower() in _LENGTH_KEYWORDS:  # here "Mm" is no megametre
        return unit.lower()
    if not 1e-12 <= units.conversion(unit, units.LENGTH)[0] <= 1e4:
        raise InputError(f'{unit!r} is far from any usual length. Give one such as "mm".')
    return unit


LengthUnit = Annotated[str, BeforeValidator(_length_unit)]
