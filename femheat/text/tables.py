"""Tables of two columns, from files as spreadsheets and people save them."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import NamedTuple

from femheat.errors import InputError
from femheat.files import PathLike
from femheat.text import units
from femheat.text.encodings import read_text
from femheat.text.table_header import BRACKETED, header_units

MAX_TABLE_ROWS = 100_000
MAX_LINE_LENGTH = 2000

Rows = tuple[tuple[float, float], ...]

_DELIMITERS = (";", "\t", ",", "|", " ")
_SAMPLED_LINES = 200  # enough to tell the delimiter or to find the header
_SPREADSHEET_ERROR = re.compile(r"\s*(#[A-ZА-Я¡¿/0]+[!?]|#\w/\w|#{3,}[,;\t])")  # #REF!, #N/A, ###
# In a header parted by spaces, a bracketed unit stays with the name before it.
_SPACED_CELL = re.compile(rf'"[^"]*"|(?:{BRACKETED.pattern}|[^ ]| (?=[(\[]))+')


@dataclass(frozen=True)
class TableData:
    """Rows that rise in their first column, and the header's units ("" where it gives none)."""

    rows: Rows
    argument_unit: str = ""
    value_unit: str = ""


class _Line(NamedTuple):
    number: int
    cells: list[str]  # without the empty ones
    columns: list[int]  # where those stood
    comment: bool


def read_table(path: PathLike) -> TableData:
    """The table in a text file. A refusal's reason names it, leaving room for the case file."""
    try:
        return parse_table(read_text(path))
    except InputError as problem:
        raise InputError(f"{path}: {problem.reason}") from None


def parse_table(text: str) -> TableData:
    """The table in a text.

    >>> parse_table("Wool\\nT [°C];k [W/mK]\\n100;0,046\\n0;0,034")
    TableData(rows=((0.0, 0.034), (100.0, 0.046)), argument_unit='°C', value_unit='W/mK')
    """
    filled = _filled_lines(text)
    delimiter = _delimiter([line for _, line in filled[-_SAMPLED_LINES:]])
    lines = [line for entry in filled if (line := _split(*entry, delimiter)).cells]
    start = _first_row(lines)
    body = [line for line in lines[start:] if not line.comment]
    rows = _numbers(body, delimiter)
    places = [f"line {line.number}" for line in body]
    return TableData(_rising(rows, places), *header_units(_headings(lines[:start])))


def ordered_rows(rows: Iterable[Sequence[float]]) -> Rows:
    """The rows in rising order. The same argument twice in a row is a step, and is kept."""
    pairs = []
    for number, row in enumerate(islice(rows, MAX_TABLE_ROWS + 1), 1):
        try:
            argument, value = row
            pairs.append((float(argument), float(value)))
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"row {number} of the table must be two numbers.") from None
    return _rising(pairs, [f"row {index + 1}" for index in range(len(pairs))])


def _too_many_rows() -> InputError:
    return InputError(f"the table has more than {MAX_TABLE_ROWS} rows. Thin it out.")


def _rising(rows: list[tuple[float, float]], places: list[str]) -> Rows:
    if len(rows) > MAX_TABLE_ROWS:
        raise _too_many_rows()
    if len(rows) < 2:
        raise InputError("a table needs at least two rows, each of two numbers.")
    for row, place in zip(rows, places, strict=True):
        if not all(map(math.isfinite, row)):
            raise InputError(f"{place} of the table holds a number that is not finite.")
    moves = [(after[0] > before[0]) - (after[0] < before[0]) for before, after in pairwise(rows)]
    direction = next((move for move in moves if move), 1)
    for index, move in enumerate(moves):
        place, argument = places[index + 1], rows[index + 1][0]
        if move == -direction:
            raise InputError(
                f"{place} of the table is out of order: {argument:g} follows {rows[index][0]:g}. "
                "Sort the rows by their first column."
            )
        if index and move == moves[index - 1] == 0:
            raise InputError(
                f"{place} of the table is the third at {argument:g}. A step takes two rows."
            )
    return tuple(rows[::direction])


def _filled_lines(text: str) -> list[tuple[int, str]]:
    """The lines that hold more than delimiters and rules, with their numbers."""
    filled = []
    for number, line in enumerate(text.splitlines(), 1):
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(f"line {number} is longer than {MAX_LINE_LENGTH} characters.")
        if line.strip('";\t,| -=:'):
            filled.append((number, line))
        if len(filled) > 2 * MAX_TABLE_ROWS:  # titles and comments are not rows
            raise _too_many_rows()
    return filled


def _split(number: int, line: str, delimiter: str) -> _Line:
    comment = line.lstrip().startswith("#") and not _SPREADSHEET_ERROR.match(line)
    line = line.lstrip("# ") if comment else line
    if delimiter == " ":
        cells = [cell[0].strip('"') for cell in _SPACED_CELL.finditer(" ".join(line.split()))]
    else:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    columns = [column for column, cell in enumerate(cells) if cell.strip()]
    return _Line(number, [cells[column].strip() for column in columns], columns, comment)


def _is_row(line: _Line) -> bool:
    """Whether the line begins with two numbers."""
    numeric = all(units.decimal_mark(cell) is not None for cell in line.cells[:2])
    return numeric and len(line.cells) >= 2 and not line.comment


def _delimiter(sample: list[str]) -> str:
    """The delimiter that makes the most rows of numbers."""
    readings = {
        delimiter: [line.cells for text in sample if _is_row(line := _split(0, text, delimiter))]
        for delimiter in _DELIMITERS
    }
    best = max(readings, key=lambda delimiter: len(readings[delimiter]))
    if not readings[best]:
        raise InputError(
            "no row of the table is two numbers. Give two columns of bare numbers, parted by "
            "commas, semicolons or tabs, with any units in the header."
        )
    if best == "," and len(readings[" "]) == len(readings[","]):
        raise InputError(
            "the table's columns may be parted by its commas or by its spaces. Use semicolons."
        )
    return best


def _first_row(lines: list[_Line]) -> int:
    """Where the numbers begin. A damaged first row must not pass for a title."""
    start = next(index for index, line in enumerate(lines) if _is_row(line))
    for index in reversed(range(start)):
        if not lines[index].comment:
            if not any(map(units.starts_with_number, lines[index].cells)):
                break
            start = index
    return start


def _numbers(body: list[_Line], delimiter: str) -> list[tuple[float, float]]:
    marks = {units.decimal_mark(cell) for line in body for cell in line.cells[:2]}
    # Semicolons come from places where a point parts thousands.
    points_ambiguous = "," in marks or (delimiter == ";" and "." not in marks)
    rows = []
    for line in body:
        try:
            if len(line.cells) == 1:
                raise InputError("a row must be two numbers. Fill it, or put # before a note.")
            if len(line.cells) > 2:
                raise InputError(
                    f"a row must be two numbers, and this has {len(line.cells)} cells. Remove "
                    "other columns; with decimal commas, part the columns by semicolons."
                )
            argument, value = (_number(cell, marks, points_ambiguous) for cell in line.cells)
        except InputError as problem:
            raise InputError(f"line {line.number}: {problem.reason}") from None
        rows.append((argument, value))
    # Tabs also serve to line columns up, so their count means nothing.
    for line in body if delimiter != "\t" else ():
        if line.columns != body[0].columns:
            raise InputError(
                f"line {line.number}: its numbers are not in the columns of the first row."
            )
    return rows


def _number(cell: str, marks: set[str | None], points_ambiguous: bool) -> float:
    if points_ambiguous and "." in cell and units.decimal_mark(cell) == "":
        raise InputError(
            f"{cell!r} is ambiguous: in this file the point may mark decimals or thousands. "
            f"Write {cell}0 or {cell.replace('.', '')}."
        )
    return units.parse_number(cell, decimal_comma="," in marks and "." not in marks)


def _headings(above: list[_Line]) -> list[list[str]]:
    """The lines that may hold a header. Comments count only where there is nothing else."""
    plain = [line.cells for line in above if not line.comment]
    return (plain or [line.cells for line in above])[-_SAMPLED_LINES:]
