"""What was measured, read from files or given in Python, in the units of the model's results."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from femheat.arrays import Flags, Floats
from femheat.errors import FemheatWarning, InputError
from femheat.model.fields import TEMPERATURE_UNITS
from femheat.model.model import Model, bare_units, model_fields
from femheat.model.node import shown
from femheat.model.values import Table, table_data
from femheat.text import units
from femheat.text.tables import read_column, read_log
from femheat.text.unit_spelling import parse_unit


@dataclass(frozen=True)
class Readings:
    """Numbers as they were given. A steady model's have no times, and NaN where one is missing."""

    values: Floats
    unit: str  # "" for bare numbers
    times: Floats | None = None
    warnings: tuple[FemheatWarning, ...] = ()

    def only(self, kept: Flags) -> "Readings":
        times = None if self.times is None else self.times[kept]
        return replace(self, values=self.values[kept], times=times)

    def bare(self, kind: units.Kind, model: Model) -> "Readings":
        """In the unit of the model's bare numbers."""
        bare, values = bare_units(model), self.values
        if self.unit:
            scale, offset = units.conversion(self.unit, kind)
            values = bare.bare(scale * values + offset, kind)
        warnings = self.warnings + units.unit_warnings(self.unit)
        return replace(self, values=values, unit=bare.unit(kind), warnings=warnings)


def readings_of(source: Any, model: Model) -> Readings:
    """From "FILE:COLUMN", a table, or numbers. A transient's count from the model's t = 0."""
    if isinstance(source, os.PathLike) or (isinstance(source, str) and _names_a_file(source)):
        return _from_file(os.fspath(source), model)
    if model.transient is None:
        return _from_numbers(source)
    is_list = isinstance(source, list | tuple | np.ndarray)
    is_pair = is_list and len(source) == 2 and np.ndim(source[0]) > 0
    warnings = _two_by_two_warnings(source) if is_pair and len(source[0]) == 2 else ()
    if is_pair and (isinstance(source, tuple) or len(source[0]) != 2):
        if len(source[0]) != np.size(source[1]):
            raise InputError("the times and the values differ in number. Give one for each.")
        source = list(zip(*source, strict=True))
    elif isinstance(source, str | float | int) or (is_list and len(source) and np.ndim(source) < 2):
        raise InputError(
            "needs times, as the model is a transient. Give a log, or (times, values)."
        )
    keys = source if isinstance(source, Mapping) else {"table": source}
    table = source if isinstance(source, Table) else Table(**{"of": "t", **keys})
    data = table_data(table)
    times, values = (_from_numbers(column) for column in zip(*data.rows, strict=True))
    seconds = replace(times, unit=times.unit or data.argument_unit).bare(units.TIME, model).values
    unit = values.unit or table.unit or data.value_unit
    seconds = seconds + _delay(data.start, model)
    return Readings(values.values, unit, seconds, (*warnings, *data.warnings))


def _two_by_two_warnings(source: Any) -> tuple[FemheatWarning, ...]:
    """Two readings may be (times, values) or two rows. Only the tuples among them tell which."""
    is_columns = isinstance(source, tuple)
    if is_columns != isinstance(source[0], tuple):
        return ()
    text = (
        f"the readings {shown(source)} are taken as "
        f"{'(times, values)' if is_columns else 'two rows of a time and a value'}. To leave no "
        "doubt, write ([t1, t2], [value1, value2])."
    )
    return (FemheatWarning(text, code="fit-readings"),)


def kind_measured(readings: Readings, path: str, result_unit: str) -> units.Kind:
    """What the readings of a result are. Those of a boundary's heat rate may be its mean flux."""
    if result_unit in TEMPERATURE_UNITS:
        return units.TEMPERATURE
    is_flux = readings.unit and units.kind_of(parse_unit(readings.unit)) == units.FLUX
    if is_flux and path.startswith("heat_rates."):
        return units.FLUX
    return units.POWER if result_unit == "W" else units.Kind("this result", result_unit)


def _names_a_file(text: str) -> bool:
    try:
        units.split_quantity(text)
    except InputError:
        return True
    return ":" in text or _is_file(text)


def _is_file(name: str) -> bool:
    try:
        return Path(name).is_file()
    except OSError:  # such as a name that is too long
        return False


def _from_file(text: str, model: Model) -> Readings:
    """A minus sign before the name turns the readings round."""
    sign, text = (-1, text[1:]) if text.startswith("-") else (1, text)
    name, column = (text, None) if _is_file(text) or ":" not in text else text.rsplit(":", 1)
    if not _is_file(name):
        raise InputError(f"there is no file {shown(name)}. Give FILE:COLUMN, or a number.")
    if model.transient is None:
        values, unit, warnings = read_column(Path(name), column)
        return Readings(sign * np.array(values), unit, None, tuple(warnings))
    log = read_log(Path(name), column)
    times, logged = np.array(log.rows).T
    return Readings(sign * logged, log.value_unit, times + _delay(log.start, model), log.warnings)


def _from_numbers(source: Any) -> Readings:
    """One number or a list of them, which are all bare or all have one unit."""
    is_single = isinstance(source, str) or not np.iterable(source) or _is_one_quantity(source)
    numbers, spellings = [], set()
    for entry in [source] if is_single else source:
        entry = units.quantity_text(entry) if units.carries_unit(entry) else entry
        number, unit = units.split_quantity(entry) if isinstance(entry, str) else (entry, "")
        if isinstance(number, bool) or not isinstance(number, int | float | np.number):
            raise InputError(f"must be numbers, or FILE:COLUMN, not {shown(entry)}.")
        numbers.append(float(number))
        spellings.add(unit)
    if len(spellings) != 1 or np.isinf(numbers).any():
        raise InputError("must be one or more finite numbers, all in one unit.")
    return Readings(np.array(numbers), spellings.pop())


def _is_one_quantity(source: Any) -> bool:
    return units.carries_unit(source) and not np.ndim(getattr(source, "magnitude", 0))


def _delay(start: datetime | None, model: Model) -> float:
    """The seconds from the first timestamp of the model's own tables to that of a log."""
    starts = [field.start for field in model_fields(model).values() if field.start]
    if start is None or not starts:
        return 0.0
    if (start.tzinfo is None) != (starts[0].tzinfo is None):
        raise InputError("either it or the model's table has a time zone. Give both one, or none.")
    return (start - starts[0]).total_seconds()
