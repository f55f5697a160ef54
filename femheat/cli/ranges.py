"""The values that `sweep` and `size` take on the command line: ranges, lists and files of rows."""

import csv
import io
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from femheat.cli.common import parse_value, split_assignment
from femheat.errors import FemheatWarning, InputError, warn_caller
from femheat.model.model import Model
from femheat.study.sweep.points import MAX_POINTS, check_count
from femheat.study.varied import tidy, varied
from femheat.text import units
from femheat.text.encodings import read_text

_GRID_EXAMPLE = "PATH=LOW:HIGH:COUNT, PATH=LOW:HIGH:COUNT:log or 'PATH=[1, 2, 5]'"
_RANGE_EXAMPLE = "PATH=LOW:HIGH"


def limits_of(model: Model, option: str) -> tuple[str, tuple[float, float]]:
    """The path and the bare ends of PATH=LOW:HIGH."""
    path, text = split_assignment(option, "--vary", _RANGE_EXAMPLE)
    if text.count(":") != 1:
        raise InputError(f"{option!r} must look like {_RANGE_EXAMPLE}.", "--vary")
    return path, _ends(model, path, *text.split(":"))


def _ends(model: Model, path: str, low: str, high: str) -> tuple[float, float]:
    one = varied(model, path, {path: parse_value(high)})
    ends = one.number(low), one.number(high)
    number, unit = units.split_quantity(low)
    if number and not unit and ends[1] != units.split_quantity(high)[0]:
        text = f"{path}: {low.strip()} has no unit, so it is {number:g} {one.unit}. Is that meant?"
        warn_caller([FemheatWarning(text, code="bare-number")])
    return ends


def grid_of(model: Model, options: list[str]) -> dict[str, list[Any]]:
    """The values for each path of the `--vary` options."""
    grid: dict[str, list[Any]] = {}
    points = 1
    for option in options:
        path, text = split_assignment(option, "--vary", _GRID_EXAMPLE)
        if path in grid:
            raise InputError(f"{path} is given twice. Keep one.", "--vary")
        listed = parse_value(text)
        grid[path] = listed if isinstance(listed, list) else _spaced(model, path, text)
        points *= len(grid[path])
        check_count(points)
    return grid


def _spaced(model: Model, path: str, text: str) -> list[float]:
    parts = [part.strip() for part in text.split(":")]
    by_ratio = parts[-1].lower() == "log"
    if len(parts) != 3 + by_ratio:
        raise InputError(f"'{path}={text}' must look like {_GRID_EXAMPLE}.", "--vary")
    low, high = _ends(model, path, parts[0], parts[1])
    count = parse_value(parts[2])
    if type(count) not in (int, float) or count % 1 or count < 1 + (low != high):
        raise InputError(f"the count must be a whole number, at least 2, not {parts[2]!r}.", path)
    check_count(count)
    if by_ratio and low * high <= 0:
        raise InputError("a logarithmic range cannot reach or cross 0. Change its ends.", path)
    spacing = np.geomspace if by_ratio else np.linspace
    return [tidy(value) for value in spacing(low, high, int(count))]


def rows_of(file: Path) -> list[dict[str, Any]]:
    """The rows of a CSV file with a path above each column. An empty cell changes nothing."""
    text = read_text(file).lstrip("\n")
    delimiter = max(";\t,", key=text.partition("\n")[0].count)
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        filled = (cells for line in reader if any(cells := [cell.strip() for cell in line]))
        paths, rows = next(filled, []), []
        if len(set(filter(None, paths))) < len(list(filter(None, paths))):
            raise InputError("a path heads two columns. Keep one.")
        for cells in islice(filled, MAX_POINTS + 1):
            if any(cell and not any(paths[i : i + 1]) for i, cell in enumerate(cells)):
                raise InputError(f"line {reader.line_num} has a value with no path above it.")
            rows.append({p: parse_value(c) for p, c in zip(paths, cells, strict=False) if c})
        if not rows:
            raise InputError("needs a line of paths, and below it a line of values for each point.")
    except csv.Error as problem:
        raise InputError(f"is not valid CSV: {problem}.", file=str(file)) from None
    except InputError as problem:
        raise problem.in_file(file) from None
    return rows
