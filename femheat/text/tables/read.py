"""Reading one column of a table against its time, temperature or position."""

import math
import re
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

from femheat.errors import FemheatWarning, InputError
from femheat.files import PathLike
from femheat.text import units
from femheat.text.encodings import read_text
from femheat.text.tables import gaps, headings
from femheat.text.tables.columns import (
    argument_warnings,
    choose_column,
    choose_columns,
    is_time,
    source_warnings,
    title_warnings,
    unit_in_rows,
)
from femheat.text.tables.layout import Line, Sheet, kind_of_cell, read_sheet, sample
from femheat.text.tables.rows import Choice, TableData, rising
from femheat.text.tables.timestamps import (
    Times,
    counted_times,
    may_be_day_numbers,
    read_timestamps,
    spelled_out,
)
from femheat.text.tables.weather import Weather, read_weather

_NO_CHOICE = Choice()


def read_table(path: PathLike, choice: Choice = _NO_CHOICE) -> TableData:
    """The table in a text file. A refusal's reason names it, leaving room for the case file."""
    try:
        return parse_table(read_text(path), choice)
    except InputError as problem:
        raise InputError(f"{path}: {problem.reason}") from None


def read_log(path: PathLike, column: str | int | None, dates: str | None = None) -> TableData:
    """One column of a logger's file, with times in seconds and values in its `value_unit`.

    Rows with no reading are left out, and `warnings` says so.
    """
    table = read_table(path, Choice(column, dates, "t"))
    try:
        scale, _ = units.conversion(table.argument_unit, units.TIME)
    except InputError as problem:
        raise InputError(f"{path}: the column of times: {problem.reason}") from None
    rows = tuple((scale * time, value) for time, value in table.rows)
    return replace(table, rows=rows, argument_unit="s")


def read_column(
    path: PathLike, column: str | int | None
) -> tuple[list[float], str, list[FemheatWarning]]:
    """One column's numbers in the file's order, with NaN for gaps; its unit; and warnings."""
    try:
        sheet = read_sheet(read_text(path))
        chosen = choose_column(sheet, column)
        numbers = _NumberReader(sheet, [chosen])
        values = [numbers.read(line, chosen, may_be_missing=True) for line in sheet.body]
        header = [line.cells for line in sheet.header]
        _, unit, warnings = headings.header_units(header, None, chosen, is_log=True)
        unit = sheet.cell_units.get(chosen, unit) or unit_in_rows(sheet, chosen)
        warnings += _mark_codes(values, [f"line {line.number}" for line in sheet.body], True)
    except InputError as problem:
        raise InputError(f"{path}: {problem.reason}") from None
    if missing := sum(map(math.isnan, values)):
        warnings.append(
            FemheatWarning(
                f"{missing} of {len(values)} values are missing, and are left out.",
                code="table-missing",
            )
        )
    return values, unit, warnings


def parse_table(text: str, choice: Choice = _NO_CHOICE) -> TableData:
    """The table in a text.

    >>> parse_table("Wool\\nT [°C];k [W/mK]\\n100;0,046\\n0;0,034")
    TableData(rows=((0.0, 0.034), (100.0, 0.046)), argument_unit='°C', value_unit='W/mK')
    """
    weather = read_weather(text, choice.column)
    table = _weather_table(weather) if weather else _sheet_table(read_sheet(text), choice)
    return replace(table, choice=choice)


def _weather_table(weather: Weather) -> TableData:
    times = [weather.interval * (row + 1) for row in range(len(weather.values))]
    rows, places, warnings = _without_missing(times, weather.values, weather.places)
    rows, places = [(0.0, rows[-1][1]), *rows], [places[-1], *places]  # a typical year repeats
    return TableData(rising(rows, places), "s", weather.unit, weather.start, tuple(warnings))


def _sheet_table(sheet: Sheet, choice: Choice) -> TableData:
    argument, value = choose_columns(sheet, choice)
    is_stamped = len(argument) > 1 or sheet.kinds[argument[0]] != "number"
    body, warnings = _without_footer(sheet.body) if is_stamped else (sheet.body, [])
    places = [f"line {line.number}" for line in body]
    numbers = _NumberReader(sheet, [value] if is_stamped else [argument[0], value])
    argument_unit, value_unit, doubts = headings.header_units(
        [line.cells for line in sheet.header],
        None if is_stamped else argument[0],
        value,
        is_log=is_stamped or sum(kind != "empty" for kind in sheet.kinds.values()) > 2,
    )
    if not value_unit and (value_unit := unit_in_rows(sheet, value)):
        doubts = []
    argument_unit = sheet.cell_units.get(argument[0], argument_unit)
    value_unit = sheet.cell_units.get(value, value_unit)
    warnings += title_warnings(
        sheet, "s" if is_stamped else argument_unit, choice.unit or value_unit
    )
    warnings += [] if choice.unit else doubts
    heading = " ".join(sheet.title(column) for column in argument)
    is_log = is_stamped or choice.of == "t" or is_time(sheet, argument[0])
    times: Times | None
    if is_stamped:
        cells = [_timestamp(sheet, line, argument) for line in body]
        times = read_timestamps(cells, places, heading, choice.dates)
    else:
        arguments = [numbers.read(line, argument[0]) for line in body]
        warnings += argument_warnings(sheet, argument[0])
        may_be_dates = (is_log or not heading) and choice.of in (None, "t")
        may_be_dates = may_be_dates and (argument_unit in ("", "s", "ms") or "poch" in heading)
        times = _times_in_numbers(arguments, places, heading) if may_be_dates else None
        if may_be_dates and not (times or argument_unit) and may_be_day_numbers(arguments):
            warnings.append(
                FemheatWarning(
                    f"times such as {arguments[0]:g} are read as seconds. If they are a "
                    "spreadsheet's dates, head their column 'date'; if not, 'time [s]'.",
                    code="table-times",
                )
            )
    if times is not None:
        arguments, argument_unit, is_log = times.seconds, "s", True
        warnings += [FemheatWarning(times.warning, code="table-times")] if times.warning else []
    values = [numbers.read(line, value, may_be_missing=is_log) for line in body]
    warnings += _mark_codes(values, places, is_log)
    rows, kept, missing = _without_missing(arguments, values, places)
    ordered = rising(rows, kept)
    start = times.start if times else None
    if is_log:
        warnings += source_warnings(sheet, [*argument, value])
        warnings += missing + _spacing(arguments, argument_unit, places, start, times is not None)
    return TableData(ordered, argument_unit, value_unit, start, tuple(warnings))


class _NumberReader:
    """Reads cells with the decimal mark that the file's other numbers prove."""

    def __init__(self, sheet: Sheet, columns: list[int]) -> None:
        cells = {line.cell(column) for line in sheet.body for column in columns}
        marks = set(map(units.decimal_mark, cells))
        if not marks & {".", ","}:
            marks |= {units.decimal_mark(c) for line in sample(sheet.body) for c in line.cells}
        self.decimal_comma = "," in marks and "." not in marks
        # Semicolons come from places where a point parts thousands.
        self.points_ambiguous = "," in marks or (sheet.delimiter == ";" and "." not in marks)

    def read(self, line: Line, column: int, may_be_missing: bool = False) -> float:
        cell = line.cell(column)
        if may_be_missing and gaps.is_blank(cell):
            return math.nan
        try:
            if not cell:
                raise InputError("a row must be two numbers. Fill it, or put # before a note.")
            if self.points_ambiguous and "." in cell and units.decimal_mark(cell) == "":
                raise InputError(
                    f"{cell!r} is ambiguous: in this file the point may mark decimals or "
                    f"thousands. Write {cell}0 or {cell.replace('.', '')}."
                )
            return units.parse_number(cell, decimal_comma=self.decimal_comma)
        except InputError as problem:
            raise InputError(f"line {line.number}: {problem.reason}") from None


def _without_footer(body: list[Line]) -> tuple[list[Line], list[FemheatWarning]]:
    """A log's rows without the remarks or totals below them, which have no timestamp."""
    end = len(body)
    while end > 1 and kind_of_cell(body[end - 1].filled[0]) in ("text", ""):
        if any(kind_of_cell(cell).startswith(("date", "clock")) for cell in body[end - 1].cells):
            break
        end -= 1
    if end == len(body) or end == 1:
        return body, []
    return body[:end], [
        FemheatWarning(
            f"from line {body[end].number} on there is no timestamp, so it is not read.",
            code="table-missing",
        )
    ]


def _timestamp(sheet: Sheet, line: Line, columns: list[int]) -> str:
    """A row's date and time as one text, from however many columns hold them."""
    cells = [line.cell(column) for column in columns]
    if sheet.kinds[columns[-1]] != "number":
        return " ".join(cells).strip()
    count = 3 if sheet.kinds[columns[0]] == "number" else 1
    hour, minute, second = (cell.zfill(2) for cell in [*cells[count:], "0", "0", "0"][:3])
    return f"{'-'.join(cells[:count])} {hour}:{minute}:{second}"


def _times_in_numbers(numbers: list[float], places: list[str], heading: str) -> Times | None:
    """The times, if the numbers are dates: 202403011430, Unix times or a spreadsheet's days."""
    is_date = re.search(r"(?i)date|datum", heading) is not None
    if numbers[0] >= 1e9 or is_date:
        cells = [f"{number:.0f}" for number in numbers]
        if all(spelled_out(cell) != cell for cell in cells):
            try:
                return read_timestamps(cells, places)
            except InputError:
                if is_date:
                    raise
    times = counted_times(numbers, heading)
    if times is None and re.fullmatch(r"(?i)date|datum", heading):
        raise InputError(f"{places[0]}: {numbers[0]:g} is no date. Write one as in 2024-03-01.")
    return times


def _mark_codes(values: list[float], places: list[str], is_log: bool) -> list[FemheatWarning]:
    """Put NaN for each missing-value code, and warn of numbers that may be one."""
    codes, doubtful = gaps.missing_codes([value for value in values if not math.isnan(value)])
    if is_log:
        doubtful |= gaps.strays([v for v in values if not (math.isnan(v) or v in codes)])
    for row, value in enumerate(values):
        if value in codes:
            if not is_log:
                raise InputError(
                    f"{places[row]}: {value:g} looks like a code for a missing value. Remove the "
                    "row, or change the last digit if the number is meant."
                )
            values[row] = math.nan
    return [
        FemheatWarning(
            f"{value:g} on {places[values.index(value)]} is read as a number. If it is a code for "
            "a missing value, remove the row.",
            code="table-missing",
        )
        for value in sorted(doubtful)
    ]


def _without_missing(
    arguments: list[float], values: list[float], places: list[str]
) -> tuple[list[tuple[float, float]], list[str], list[FemheatWarning]]:
    """The rows that have a value, their places, and a warning about the others."""
    kept = [row for row, value in enumerate(values) if not math.isnan(value)]
    if not kept:
        raise InputError("every value in the column is missing. Choose another column.")
    rows, warnings = [(arguments[row], values[row]) for row in kept], []
    if len(kept) < len(values):
        ends = [-1, *kept, len(values)]
        before, after = max(pairwise(ends), key=lambda run: run[1] - run[0])
        run = f"the longest run is {after - before - 1} from" if after - before > 2 else "as on"
        warnings.append(
            FemheatWarning(
                "the value is missing (empty, or a code such as -999) in "
                f"{len(values) - len(kept)} of {len(values)} rows, {run} {places[before + 1]}. "
                "Those rows are left out, and a straight line is drawn across each gap.",
                code="table-missing",
            )
        )
    return rows, [places[row] for row in kept], warnings


def _spacing(
    times: list[float], unit: str, places: list[str], start: datetime | None, is_stamped: bool
) -> list[FemheatWarning]:
    try:
        scale, _ = units.conversion(unit, units.TIME)
    except InputError:
        return []  # the model refuses the unit, and can say which key it belongs to
    direction = 1 if times[-1] >= times[0] else -1
    seconds = [scale * time for time in times[::direction]]
    return list(gaps.interval_warnings(seconds, places[::direction], start, is_stamped))
