"""The points of a sweep, from a grid or a list of rows. No model is built for each of them."""

import math
import os
from collections.abc import Iterable, Mapping, Sized
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

import numpy as np

from femheat.errors import InputError
from femheat.model.model import Model
from femheat.model.node import shown
from femheat.model.paths import lookup
from femheat.study.varied import Varied, varied
from femheat.text import units

MAX_POINTS = 100_000
MAX_ROWS = 1_000_000
MAX_PATHS = 100

Row = dict[str, Any]


@dataclass(frozen=True)
class Points:
    """What each point changes in the model, and how that reads in the table."""

    paths: list[Varied]
    rows: list[Row]  # with the contents of any files that they name
    columns: dict[str, list[Any]]  # bare numbers where the values are constants, else text


def check_count(points: int) -> None:
    """Refuse a sweep that is too large."""
    if points > MAX_POINTS:
        raise InputError(
            f"the sweep has more than the limit of {MAX_POINTS:,} points. "
            "Use fewer values, or split it."
        )


def points_of(model: Model, values: Any) -> Points:
    """The points of `{path: values}` in full, the last path fastest, or of a list of rows."""
    rows = _grid(values) if isinstance(values, Mapping) else _rows(values)
    samples: dict[str, Row] = {}
    for row in rows:
        if not row.keys() <= samples.keys():
            samples |= {path: row for path in row if path not in samples}
            _check_width(samples)
    if not samples:
        raise InputError("nothing is varied. Give at least one path, with at least one value.")
    paths = [varied(model, path, sample) for path, sample in samples.items()]
    named: dict[str, str] = {}
    for one in paths:
        if named.setdefault(one.indexed, one.path) != one.path:
            raise InputError(f"is the same value as {named[one.indexed]}. Keep one.", one.path)
    if model.transient and len(rows) * len(model.transient.seconds) > MAX_ROWS:
        raise InputError(
            f"with a row for each reported time, the table would pass the limit of {MAX_ROWS:,} "
            "rows. Use fewer points or times."
        )
    columns = {one.path: _column(one, rows) for one in paths}
    for path in samples:
        _read_files(model, path, rows)
    return Points(paths, rows, columns)


def _check_width(paths: Sized) -> None:
    if len(paths) > MAX_PATHS:
        raise InputError(f"more than the limit of {MAX_PATHS} paths are varied. Vary fewer.")


def _listed(values: Any, place: str) -> list[Any]:
    """The entries, of which no more are drawn than a sweep may have."""
    is_single = isinstance(values, str | bytes | Mapping) or getattr(values, "ndim", 1) == 0
    if is_single or not isinstance(values, Iterable):
        raise InputError(f"must be a list, not {shown(values)}.", place)
    if isinstance(values, np.ndarray):
        check_count(len(values))
        values = values.tolist()
    entries = list(islice(values, MAX_POINTS + 1))
    check_count(len(entries))
    if not entries:
        raise InputError("is empty. Give at least one value.", place)
    return entries


def _grid(values: Mapping[str, Any]) -> list[Row]:
    _check_width(values)
    axes: list[list[Any]] = []
    for path, entries in values.items():
        axes.append([(path, entry) for entry in _listed(entries, str(path))])
        check_count(math.prod(map(len, axes)))
    return list(map(dict, product(*axes)))


def _rows(values: Any) -> list[Row]:
    if hasattr(values, "to_dict") and hasattr(values, "columns"):  # a DataFrame
        check_count(len(values))
        values = values.to_dict("records")
    rows = []
    for index, row in enumerate(_listed(values, "values")):
        if not isinstance(row, Mapping):
            raise InputError(f"a row must be {{path: value}}, not {shown(row)}.", f"values.{index}")
        _check_width(row)
        rows.append(dict(row))
    return rows


def _column(one: Varied, rows: list[Row]) -> list[Any]:
    values = [row.get(one.path, one.stated) for row in rows]
    distinct = {id(value): value for value in values}
    cells = {key: _cell(one, value) for key, value in distinct.items()}
    return [cells[id(value)] for value in values]


def _cell(one: Varied, value: Any) -> Any:
    if isinstance(value, float | int | np.number):
        return value.item() if isinstance(value, np.number) else value
    if value is None:
        return math.nan
    if one.kind and (isinstance(value, str) or units.carries_unit(value)):
        with suppress(InputError):  # the point will fail, and its row will say why
            return one.number(value)
    return getattr(value, "__name__", None) or " ".join(str(value).split())


def _may_name_file(path: str, value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(_may_name_file("", entry) for entry in value)
    if isinstance(value, str | os.PathLike):
        return path.lower().endswith((".file", ".table"))
    return isinstance(value, Mapping)


def _read_files(model: Model, path: str, rows: list[Row]) -> None:
    """Put what a file holds in place of its name, so that workers need no disk."""
    read: dict[Any, tuple[Any, Any]] = {}  # each holds on to the value whose id is its key
    for row in rows:
        value = row.get(path)
        if isinstance(value, float) or not _may_name_file(path, value):
            continue
        key = value if isinstance(value, str) else id(value)
        with suppress(InputError):  # the point will fail, and its row will say why
            if key not in read:
                changes = {p: v for p, v in row.items() if not p.startswith(f"{path}.")}
                read[key] = value, lookup(model.with_values(changes), path)[1]
            row[path] = read[key][1]
