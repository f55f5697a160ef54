"""A stated value as the solver uses it: in SI, at any place, time and temperature."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.errors import FemheatError, FemheatWarning, InputError
from femheat.materials.entry import Curve
from femheat.materials.fire import named_curve
from femheat.model.node import refusals_under
from femheat.model.values import (
    LARGEST,
    SMALLEST,
    Formula,
    Quantity,
    Table,
    callable_variables,
    table_data,
)
from femheat.text import units
from femheat.text.formula import compile_formula
from femheat.text.tables import ordered_rows

TEMPERATURE_UNITS = {"degC": (1.0, 273.15), "K": (1.0, 0.0), "degF": (5 / 9, 459.67 * 5 / 9)}


class OutOfRange(InputError):
    """A varying value left its range. Newton's method may step back from that."""


@dataclass(frozen=True)
class BareUnits:
    """The units of a model's bare numbers."""

    length_unit: str = "m"
    temperature_unit: str = "degC"

    def unit(self, kind: units.Kind) -> str:
        """The unit of a bare number."""
        stated = {units.LENGTH: self.length_unit, units.TEMPERATURE: self.temperature_unit}
        return stated.get(kind, kind.si)

    def conversion(self, kind: units.Kind) -> tuple[float, float]:
        """Scale and offset that take a bare number to SI."""
        if kind == units.TEMPERATURE:
            return TEMPERATURE_UNITS[self.temperature_unit]
        if kind == units.LENGTH and self.length_unit != "m":
            return units.conversion(self.length_unit, kind)
        return 1.0, 0.0

    def si(self, value: float | str, kind: units.Kind) -> float:
        """A constant in SI."""
        if isinstance(value, str):
            return units.to_si(value, kind)
        scale, offset = self.conversion(kind)
        return scale * value + offset

    def bare(self, value: Any, kind: units.Kind) -> Any:
        """SI values as bare numbers."""
        scale, offset = self.conversion(kind)
        return (value - offset) / scale

    def metres(self, value: float | str | None, default: float = 1.0) -> float:
        """A length in metres. One that is left out is 1 m, whatever the bare unit."""
        return default if value is None else self.si(value, units.LENGTH)

    def place(self, point: Any) -> str:
        """A point in metres, as it is quoted in a message."""
        coordinates = (f"{self.bare(float(x), units.LENGTH) + 0.0:.6g}" for x in point)
        return f"({', '.join(coordinates)})"


def axis_names(axisymmetric: bool, dim: int = 2) -> str:
    """The letters of the coordinates."""
    return "rz" if axisymmetric else "xyz"[:dim]


def kind_of_variable(variable: str) -> units.Kind:
    """What a variable of a formula, table or function measures."""
    return {"t": units.TIME, "T": units.TEMPERATURE}.get(variable, units.LENGTH)


def _unit_warnings(value: Any) -> tuple[FemheatWarning, ...]:
    """Those of every unit that a value is written in, each once."""
    written = [value.unit if isinstance(value, Formula | Table) else value]
    if isinstance(value, Table):
        data = table_data(value)
        written += [data.value_unit, *(cell for _, cell in data.rows)]
    found = (one for text in written if isinstance(text, str) for one in units.unit_warnings(text))
    return tuple(dict.fromkeys(found))


class Field:
    """One value of a model. `depends` holds "x", "t" and "T" for what it varies with."""

    def __init__(self, value: Any, rule: Quantity, path: str, bare: BareUnits, axes: str) -> None:
        self.rule, self.path, self.bare, self.axes = rule, path, bare, axes
        self.is_text = isinstance(value, str)  # such as "20 mm"
        self.constant: float | None = None
        self.rows: Floats | None = None  # a table's, in SI
        self.variables: tuple[str, ...] = ()
        self._function: Callable[[Mapping[str, Any]], Any]
        self.start: datetime | None = None  # the date and time at t = 0, if a table has them
        self.warnings: tuple[FemheatWarning, ...] = ()  # about how a table or a unit was read
        self._to_si = self._conversion(value)
        value = (named_curve(value) or value) if self.is_text else value
        self.is_from_library = isinstance(value, Curve)
        self._of_arguments = BareUnits("m", "K") if self.is_from_library else bare
        if isinstance(value, Curve) and value.rows:
            self.variables, self.rows = ("T",), np.array(value.rows)
        elif isinstance(value, Curve):
            self._function = expression = compile_formula(value.formula)
            self.variables, self._to_si = tuple(expression.variables), (1.0, 0.0)
        elif isinstance(value, Table):
            data = table_data(value)
            self.start, self.warnings = data.start, data.warnings
            self.variables = (value.of or rule.table_of,)
            self.rows = self._rows_in_si(value)
        elif isinstance(value, Formula):
            self._function = expression = compile_formula(value.formula)
            self.variables = tuple(sorted(expression.variables))
            if not self.variables:
                self.constant = self._to_si[0] * float(expression({})) + self._to_si[1]
        elif callable(value):
            self.variables = callable_variables(value)
            self._function = lambda arguments: _call(value, arguments, path)
        else:
            self.constant = bare.si(value, rule.kind)
        self.warnings += _unit_warnings(value)
        self.depends = frozenset(name if name in "tT" else "x" for name in self.variables)
        self._check_variables()
        if self.rows is not None:
            self._check_range(self.rows[:, 1], {self.variables[0]: self.rows[:, 0]})
        elif self.constant is not None and not self.allows(self.constant):
            self._check_range(np.array([self.constant]), {})
        elif self.constant is not None and rule.sign == "positive" and self.constant < SMALLEST:
            raise InputError(f"must be at least {SMALLEST:g} in SI, not {self.constant:g}.", path)

    def __call__(self, x: Floats | None = None, t: Any = 0.0, kelvin: Any = None) -> Any:
        """The value in SI, at points `x` (coordinates first), a time and temperatures."""
        if self.constant is not None:
            return self.constant
        if self.variables == ("t",) and isinstance(t, float):
            return self._at_time(t)
        return self._evaluate(x, t, kelvin)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_at_time"}

    @cached_property
    def _at_time(self) -> Callable[[float], Any]:
        """Every iteration of a time step asks at the same few times."""
        return lru_cache(maxsize=8)(lambda t: np.float64(self._evaluate(None, t, None)))

    def _evaluate(self, x: Floats | None, t: Any, kelvin: Any) -> Any:
        coordinates = {} if x is None else dict(zip(self.axes, x, strict=True))
        return self.at({"t": t, "T": kelvin, **coordinates})

    def at(self, known: Mapping[str, Any]) -> Any:
        """A varying value in SI, given its variables in SI by their letters."""
        arguments = {name: known[name] for name in self.variables}
        if self.rows is not None:
            at, (along, entries) = arguments[self.variables[0]], self.rows.T
            # Where a table opens with a step, its first value still holds at that argument.
            return np.where(at <= along[0], entries[0], np.interp(at, along, entries))
        stated = {
            name: self._of_arguments.bare(value, kind_of_variable(name))
            for name, value in arguments.items()
        }
        scale, offset = self._to_si
        values = scale * np.asarray(self._function(stated), dtype=float) + offset
        self._check_range(values, arguments)
        return values

    def beyond_table(self, low: float, high: float) -> FemheatWarning | None:
        """A warning if a table is used past its ends, given the SI range of its argument."""
        if self.rows is None or self.is_from_library:  # an entry has a warning of its own
            return None
        first, last = self.rows[0, 0], self.rows[-1, 0]
        slack = 1e-3 * (high - low) if self.variables == ("T",) else 1e-9 * (last - first)
        if first - slack <= low and high <= last + slack:
            return None
        name = self.variables[0]
        a, b, c, d = (self.bare.bare(v, kind_of_variable(name)) for v in (first, last, low, high))
        unit = self.bare.unit(kind_of_variable(name))
        return FemheatWarning(
            f"{self.path}: the table covers {name} = {a:.6g} to {b:.6g} {unit}, but {c:.6g} to "
            f"{d:.6g} {unit} is needed. It is taken as constant past its ends.",
            code="table-range",
        )

    def _conversion(self, value: Any) -> tuple[float, float]:
        """Scale and offset that take the numbers of a formula, table or function to SI."""
        if not isinstance(value, Formula | Table) or value.unit is None:
            return self.bare.conversion(self.rule.kind)
        with refusals_under(f"{self.path}.unit"):
            return units.conversion(value.unit, self.rule.kind)

    def _value_unit(self, table: Table) -> str:
        """The unit of a table's values. A stated one stands in for a heading that is no unit."""
        headed = table_data(table).value_unit
        if table.unit is None or not headed:
            return table.unit or headed
        try:
            agrees = units.conversion(headed, self.rule.kind) == self._to_si
        except InputError:
            agrees = not units.is_unit(headed)
        if not agrees:
            reason = f"is {table.unit!r}, but the table's heading says {headed!r}. Correct one."
            raise InputError(reason, f"{self.path}.unit")
        return table.unit

    def _rows_in_si(self, table: Table) -> Floats:
        data, kinds = table_data(table), (kind_of_variable(self.variables[0]), self.rule.kind)
        columns = []
        for column, unit in enumerate((data.argument_unit, self._value_unit(table))):
            kind, cells = kinds[column], [row[column] for row in data.rows]
            try:
                scale, offset = units.conversion(unit, kind) if unit else self.bare.conversion(kind)
                in_si = [
                    units.to_si(cell, kind) if isinstance(cell, str) else scale * cell + offset
                    for cell in cells
                ]
            except InputError as problem:
                hint = ' Say what the table runs over with of = "...".'
                if column:
                    hint = "" if units.is_unit(unit) else ' State the unit with unit = "...".'
                reason = f"the table's column {column + 1}: {problem.reason}{hint}"
                raise InputError(reason, self.path) from None
            columns.append(in_si)
        with refusals_under(self.path):
            return np.array(ordered_rows(zip(*columns, strict=True)))

    def _check_variables(self) -> None:
        allowed = [
            name for group in self.rule.varies for name in (self.axes if group == "x" else (group,))
        ]
        for name in self.variables:
            if name not in allowed:
                raise InputError(
                    f"cannot depend on {name}. Here a formula, table or function may use: "
                    f"{', '.join(allowed)}.",
                    self.path,
                )

    def allows(self, values: Any) -> Any:
        """Which values, in SI, are inside the range of this key."""
        inside = (values <= self.rule.most) & (values >= -LARGEST)
        if self.rule.sign == "positive":
            return inside & (values > 0)
        if self.rule.sign == "non-negative" or self.rule.kind == units.TEMPERATURE:
            return inside & (values >= -1e-12 * (self.rule.kind == units.TEMPERATURE))
        return inside

    def _check_range(self, values: Floats, arguments: Mapping[str, Any]) -> None:
        allowed = self.allows(values)
        if np.all(allowed):
            return
        good, values, *places = np.broadcast_arrays(allowed, values, *arguments.values())
        worst = int(np.argmin(good))
        value = self.bare.bare(values.flat[worst], self.rule.kind)
        where = ", ".join(
            f"{name} = {self.bare.bare(place.flat[worst], kind_of_variable(name)):.6g}"
            for name, place in zip(arguments, places, strict=True)
        )
        if not abs(value) <= LARGEST:
            cause = "the formula or function must give a finite number"
        elif self.rule.kind == units.TEMPERATURE:
            cause = f"in {self.bare.temperature_unit}, that is below absolute zero"
        elif values.flat[worst] > self.rule.most:
            cause = f"it must be at most {self.rule.most:g}"
        else:
            cause = f"it must be {self.rule.sign}"
        raise OutOfRange(f"is {value:.6g}{' at ' if where else ''}{where}: {cause}.", self.path)


def _call(function: Callable[..., Any], arguments: Mapping[str, Any], path: str) -> Any:
    try:
        with np.errstate(all="ignore"):
            try:
                return np.asarray(function(**arguments), dtype=float)
            except (TypeError, ValueError):  # written for single numbers, as with math.sin or `if`
                return np.vectorize(function, otypes=[float])(**arguments)
    except FemheatError:
        raise
    except (ArithmeticError, TypeError, ValueError) as problem:
        raise OutOfRange(f"the function failed: {problem!r}.", path) from problem
