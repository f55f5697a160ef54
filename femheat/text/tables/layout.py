"""Cutting a text into its header lines and its rows of cells."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from femheat.errors import InputError
from femheat.text import units
from femheat.text.tables.gaps import is_blank
from femheat.text.tables.headings import BRACKETED, is_measure, refuse_stray_units
from femheat.text.tables.rows import MAX_TABLE_ROWS, too_many_rows
from femheat.text.tables.timestamps import stamp_parts

MAX_LINE_LENGTH = 20_000

Entry = TypeVar("Entry")

_DELIMITERS = (";", "\t", ",", "|", " ")
_SAMPLED_LINES = 200  # enough to tell the delimiter or to find the header
_MOST_HEADER_LINES = 5
_SPREADSHEET_ERROR = re.compile(r"\s*(#[A-ZА-Я¡¿/0]+[!?]|#\w/\w|#{3,}[,;\t])")  # #REF!, #N/A, ###
_NUMBER_SIGN = re.compile(r"\s*#[,;]")  # the heading of a column that counts the rows
_WITH_UNIT = re.compile(r"(?P<number>[-+−]?\d+(?:[.,]\d+)*)\s?(?P<unit>(?:[^\W\d]|[°℃℉%]).{0,20})?")
# Between spaces, a bracketed unit stays with the name before it, and AM or PM with its time.
_SPACED_CELL = re.compile(rf'"[^"]*"|(?:{BRACKETED.pattern}|[^ ]| (?=[(\[]|[AP]M\b))+')


class Line(NamedTuple):
    number: int
    cells: list[str]  # up to the last that is filled
    comment: bool = False

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """A table's cells. `kinds` holds what is in each column, as `kind_of_cell`, or "empty"."""

    header: list[Line]  # the lines whose cells stand over the columns
    body: list[Line]
    kinds: dict[int, str]
    delimiter: str
    titles: list[Line] = field(default_factory=list)  # the other lines above the rows
    cell_units: dict[int, str] = field(default_factory=dict)  # of columns of cells such as 68°F

    def headings(self, column: int) -> list[str]:
        """What stands over a column, from the top down."""
        return [line.cell(column) for line in self.header]

    def title(self, column: int) -> str:
        return " ".join(filter(None, self.headings(column)))


def kind_of_cell(cell: str) -> str:
    """One of "number", "date", "clock", "date clock" and "text", or "" for a missing value."""
    if is_blank(cell):
        return ""
    return "number" if units.decimal_mark(cell) is not None else stamp_parts(cell) or "text"


def read_sheet(text: str) -> Sheet:
    """The cells of a text, whatever parts them and whatever stands above them."""
    filled = _filled_lines(text)
    delimiter = _delimiter([line for _, line in sample(filled)])
    lines = [line for entry in filled if (line := _split(*entry, delimiter)).cells]
    lines, cell_units = _without_units(lines)
    start = _first_row(lines)
    above = [line for line in lines[:start] if not line.comment] or lines[:start]
    above = above[-_SAMPLED_LINES:]
    # A logger that is restarted writes its header again.
    repeated = {tuple(line.cells) for line in above}
    body = [ln for ln in lines[start:] if not ln.comment and tuple(ln.cells) not in repeated]
    if delimiter == "\t" and _is_lined_up(above, body):
        above, body = ([Line(ln.number, ln.filled) for ln in part] for part in (above, body))
    kinds = _column_kinds(body)
    header = _header(above, kinds, delimiter)
    if header and delimiter != " ":  # a column that is named but empty is still a column
        kinds = {c: "empty" for c, name in enumerate(header[-1].cells) if name} | kinds
    _check_widths(above, header, body, kinds, delimiter)
    # A line such as "Units,Fahrenheit" may only seem to stand over the columns.
    headed = {line.number for line in header if not line.cell(0).lower().startswith("unit")}
    titles = [line for line in lines[:start][-_SAMPLED_LINES:] if line.number not in headed]
    return Sheet(header, body, dict(sorted(kinds.items())), delimiter, titles, cell_units)


def sample(lines: list[Entry]) -> list[Entry]:
    """Some lines from all over a list."""
    return lines[:: max(1, len(lines) // _SAMPLED_LINES)]


def _filled_lines(text: str) -> list[tuple[int, str]]:
    """The lines that hold more than delimiters and rules, with their numbers."""
    filled = []
    for number, line in enumerate(text.splitlines(), 1):
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(f"line {number} is longer than {MAX_LINE_LENGTH} characters.")
        if line.strip('";\t,| -=:'):
            filled.append((number, line))
        if len(filled) > 2 * MAX_TABLE_ROWS:  # titles and comments are not rows
            raise too_many_rows()
    return filled


def _split(number: int, line: str, delimiter: str) -> Line:
    comment = line.lstrip().startswith("#")
    comment = comment and not (_SPREADSHEET_ERROR.match(line) or _NUMBER_SIGN.match(line))
    line = line.lstrip("# ") if comment else line
    if delimiter == " ":
        cells = [cell[0].strip('"') for cell in _SPACED_CELL.finditer(" ".join(line.split()))]
    else:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return Line(number, cells, comment)


def _without_units(lines: list[Line]) -> tuple[list[Line], dict[int, str]]:
    """Lines with bare numbers in each column whose cells carry one unit, and those units."""
    endings: dict[int, Counter[str]] = {}
    for line in sample(lines):
        for column, cell in enumerate(line.cells):
            if found := _WITH_UNIT.fullmatch(cell):
                endings.setdefault(column, Counter())[found["unit"] or ""] += 1
    usual = {column: counts.most_common(1)[0] for column, counts in endings.items()}
    # A single such cell may be a heading, such as a sensor's depth.
    known = {c: unit for c, (unit, count) in usual.items() if count > 1 and is_measure(unit)}

    def bare(column: int, cell: str) -> str:
        found = _WITH_UNIT.fullmatch(cell) if column in known else None
        return found["number"] if found and found["unit"] == known[column] else cell

    if known:
        lines = [ln._replace(cells=[bare(*cell) for cell in enumerate(ln.cells)]) for ln in lines]
    return lines, known


def _is_datum(cell: str) -> bool:
    return kind_of_cell(cell) not in ("", "text")


def _is_row(line: Line) -> bool:
    """Whether the line holds a number, and a second number or a timestamp."""
    kinds = [kind for kind in map(kind_of_cell, line.cells) if kind not in ("", "text")]
    return len(kinds) >= 2 and "number" in kinds and not line.comment


def _opens_as_a_row(line: Line) -> bool:
    """Whether the line begins with two numbers, or with a timestamp and then a number."""
    kinds = [kind_of_cell(cell) for cell in line.filled[:3]]
    opening = kinds if kinds[:2] == ["date", "clock"] else kinds[:2]
    return _is_row(line) and "text" not in opening


def _delimiter(texts: list[str]) -> str:
    """The delimiter that makes the most rows of numbers."""
    scores = {}
    for delimiter in _DELIMITERS:
        lines, _ = _without_units([_split(0, text, delimiter) for text in texts])
        rows = list(filter(_is_row, lines))
        scores[delimiter] = (sum(map(_opens_as_a_row, rows)), len(rows))
    best = max(scores, key=lambda delimiter: scores[delimiter])
    if not scores[best][1]:
        raise InputError(
            "no row of the table is two numbers, or a timestamp and a number. Give columns of bare "
            "numbers, parted by commas, semicolons or tabs, with any units in the header. Write "
            "dates as in 2024-03-01 14:30."
        )
    if best == "," and scores[" "][0] == scores[","][0] > 0:
        raise InputError(
            "the table's columns may be parted by its commas or by its spaces. Use semicolons."
        )
    return best


def _shape(line: Line) -> tuple[int, str, int]:
    """Where a row's first datum stands, what it is, and how many cells the row has."""
    column = next(column for column, cell in enumerate(line.cells) if _is_datum(cell))
    return column, kind_of_cell(line.cells[column]), len(line.filled)


def _first_row(lines: list[Line]) -> int:
    """Where the numbers begin. A damaged first row must not pass for a title."""
    rows = list(filter(_is_row, sample(lines))) or list(filter(_is_row, lines))
    column, kind, width = Counter(map(_shape, reversed(rows))).most_common(1)[0][0]
    is_plain = (kind, width) == ("number", 2)

    def is_typical(line: Line) -> bool:
        if not _is_row(line):
            return False
        return _shape(line) == (column, kind, width) or (is_plain and _opens_as_a_row(line))

    start = next(index for index, line in enumerate(lines) if is_typical(line))
    for index in reversed(range(start)):
        line = lines[index]
        if line.comment:
            continue
        if is_plain:
            damaged = any(map(units.starts_with_number, line.cells))
        else:  # here a heading may well be a number, such as a sensor's depth
            damaged = units.starts_with_number(line.cell(column)) or _is_datum(line.cell(column))
        if not damaged:
            break
        start = index
    return start


def _is_lined_up(above: list[Line], body: list[Line]) -> bool:
    """Whether tabs serve to line the columns up, so that their count means nothing."""
    counts = {len(line.filled) for line in body}
    named = len(above[-1].filled) if above else 0
    is_ragged = len({len(line.cells) for line in body}) > 1
    return len(counts) == 1 and is_ragged and named <= min(counts)


def _column_kinds(body: list[Line]) -> dict[int, str]:
    found: dict[int, Counter[str]] = {}
    for line in sample(body):
        for column, cell in enumerate(line.cells):
            if cell:
                found.setdefault(column, Counter())[kind_of_cell(cell)] += 1
    kinds = {}
    for column, counts in sorted(found.items()):
        data = [kind for kind, _ in counts.most_common() if kind not in ("", "text")]
        kinds[column] = data[0] if data else "text" if counts["text"] else "number"
    return kinds


def _header(above: list[Line], kinds: dict[int, str], delimiter: str) -> list[Line]:
    """The last run of lines whose cells stand over the columns. What is above it is a title."""
    header: list[Line] = []
    for line in reversed(above):
        placed = _over_columns(line, list(kinds))
        if placed is not None and (delimiter != " " or len(line.cells) == len(kinds)):
            header.insert(0, placed)
        elif header:
            break
        else:
            refuse_stray_units(line.cells)
    while len(header) > 1 and len(header[0].cells) < len(header[1].cells):
        del header[0]  # a title such as "Year,2024", which does not reach across the table
    return header[-_MOST_HEADER_LINES:]


def _over_columns(line: Line, columns: list[int]) -> Line | None:
    if len(line.filled) == len(columns):  # one for each, however the line is indented
        names = dict(zip(columns, line.filled, strict=True))
        is_placed = len(line.cells) > columns[-1] and all(line.cell(c) for c in columns[1:])
        cells = [names.get(column, "") for column in range(columns[-1] + 1)]
        return line if is_placed and len(columns) > 2 else Line(line.number, cells)
    named = [column for column in columns[1:] if line.cell(column)]
    return line if named and 2 * len(named) >= len(columns) - 1 else None


def _check_widths(
    above: list[Line], header: list[Line], body: list[Line], kinds: dict[int, str], delimiter: str
) -> None:
    """Refuse rows whose cells may have slipped into other columns, as decimal commas make them."""
    if header:
        width = max(len(line.cells) for line in header)
    elif above and len(above[-1].filled) > 1 and len(kinds) > 2:
        width = len(above[-1].cells)
    else:
        width = len(next(filter(_is_row, body), body[0]).cells)
        width = max(width, 2)
    for line in body:
        too_long = any(map(_is_datum, line.cells[width:]))
        if too_long or (delimiter == " " and len(line.cells) != width and _is_row(line)):
            raise InputError(
                f"line {line.number} has {len(line.cells)} cells, but the table has {width} "
                "columns. Give each column a heading and each row a cell for it; with decimal "
                "commas, part the columns by semicolons."
            )
