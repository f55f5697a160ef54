"""Which columns of a table hold the argument, and which holds the value."""

import re
from collections.abc import Iterator
from itertools import pairwise

from femheat.errors import FemheatWarning, InputError, suggest
from femheat.text import units
from femheat.text.tables import headings
from femheat.text.tables.layout import Sheet, kind_of_cell, sample
from femheat.text.tables.rows import Choice

_COUNTER = re.compile(
    r"(?i)(#|n|no\.?|nr\.?|id|idx|index|row|line|record|sample|scan|entry_id|unnamed: 0)"
    r"( ?#| no\.?)?"
)
_SOURCE = re.compile(
    r"(sensor|entity|channel|device|probe|logger|station|location|series|variable|field|tag)"
    r"[ _]?(id|name)?|name"
)
_FEWEST_TURNS = 3  # that labels must take before they count as those of several sensors
_CALENDAR = (
    "year|yyyy|yr|jahr",
    "month|mo|mon|monat",
    "day|dy|dd|tag",
    "hour|hr|hh|stunde",
    "minute|min|mn",
    "second|sec|ss",
)


def choose_columns(sheet: Sheet, choice: Choice) -> tuple[list[int], int]:
    """The argument's columns, of which a date and a time may take several, and the value's."""
    numbers = [column for column, kind in sheet.kinds.items() if kind == "number"]
    value = None if choice.column is None else _named_column(sheet, choice.column)
    argument = _stamp_columns(sheet) or _calendar_columns(sheet)
    if len(numbers) + len(argument) > 2:
        numbers = [c for c in numbers if c == value or not _counts_rows(sheet, c)]
    if not argument:
        others = [column for column in numbers if column != value]
        if not others:
            raise InputError("the table needs two columns of numbers, and has only one.")
        argument = [_argument_column(sheet, others, choice.of)]
    if value is None:
        rest = [column for column in numbers if column not in argument]
        value = _only_value(sheet, rest)
    elif value in argument or (len(numbers) > 2 and value == numbers[0] and not sheet.header):
        raise InputError(
            f"column {choice.column!r} is what the table runs over. Name the column of the values; "
            "columns are numbered from 1."
        )
    elif headings.is_time(sheet.headings(value)) and not is_time(sheet, argument[0]):
        raise InputError(
            f"column {choice.column!r} holds the time. Name the column of the values; columns are "
            "numbered from 1."
        )
    return argument, value


def unit_in_rows(sheet: Sheet, value: int) -> str:
    """The unit that some loggers repeat in every row: after the value, or under "Unit"."""
    texts = [column for column, kind in sheet.kinds.items() if kind == "text"]
    for column in sorted(texts, key=lambda column: column != value + 1):
        cells = sorted({line.cell(column) for line in sheet.body} - {""})
        names = set(_names(sheet, column))
        is_beside = column == value + 1 and not names and all(map(headings.is_measure, cells))
        if is_beside or names & {"unit", "units", "einheit", "scale", "uom"}:
            first, *others = cells
            if others:
                raise InputError(
                    f"its rows are in both {first!r} and {others[0]!r}. Keep those of one unit."
                )
            return first
    return ""


def title_warnings(sheet: Sheet, argument_unit: str, value_unit: str) -> Iterator[FemheatWarning]:
    """Warn of a unit above the header, if a column that could have it has none."""
    for line in sheet.titles:
        for unit in headings.units_in_title(";".join(line.filled)):
            if not (argument_unit if units.measures(unit, units.TIME) else value_unit):
                yield FemheatWarning(
                    f"line {line.number} names the unit {unit!r}, which is not used, as it "
                    "heads no column. If it applies, write it in brackets in that column's "
                    "heading.",
                    code="table-unit",
                )
                return


def argument_warnings(sheet: Sheet, column: int) -> Iterator[FemheatWarning]:
    """Refuse a time that is spread over columns with no year, and warn of one that only counts."""
    others = [c for c in sheet.kinds if c != column and is_time(sheet, c)]
    # Rows that share an argument are not at one time, if another column of times tells them apart.
    moments = {(line.cell(column), line.cell(c)) for line in sheet.body for c in others[:1]}
    if is_time(sheet, column) and len(moments) > len({first for first, _ in moments}):
        raise InputError(
            f"the time seems to be spread over the columns {_label(sheet, column)!r} and "
            f"{_label(sheet, others[0])!r}. Give it in one column, or give Year, Month and Day."
        )
    if headings.measured(sheet.headings(column)) is None:
        for other in (other for other in others if sheet.kinds[other] == "text"):
            raise InputError(
                f"the column {_label(sheet, other)!r} cannot be read as times. Write them as in "
                "2024-03-01 14:30, or remove that column."
            )
    cells = [line.cell(column) for line in sheet.body]
    if _may_be_clock(cells) and not headings.BRACKETED.search(sheet.title(column)):
        yield FemheatWarning(
            f"times such as {cells[-1]!r} are read as plain numbers. If they are hours and "
            "minutes, write them with a colon; if not, put their unit in brackets in the "
            "heading.",
            code="table-times",
        )
    elif any(map(_COUNTER.fullmatch, sheet.headings(column))):
        yield FemheatWarning(
            f"it runs over the column {_label(sheet, column)!r}, which seems only to count the "
            "rows. Add a column of times, or put a unit in the heading.",
            code="table-times",
        )


def choose_column(sheet: Sheet, wanted: str | int | None) -> int:
    """One column by itself: the named one, or else the only one of numbers."""
    if wanted is not None:
        return _named_column(sheet, wanted)
    numbers = [column for column, kind in sheet.kinds.items() if kind == "number"]
    if len(numbers) != 1:
        labels = [_label(sheet, column) for column in numbers]
        raise InputError(f"say which column is meant, as in FILE:COLUMN. {suggest('', labels)}")
    return numbers[0]


def _may_be_clock(cells: list[str]) -> bool:
    """Whether these are times of day with no colon: 0930, or 930, 945, 1000 and 1015."""
    if not all(re.fullmatch(r"([01]?\d|2[0-4])?[0-5]\d|\d", cell) for cell in cells):
        return False
    if any(len(cell) == len("0930") and cell[0] == "0" for cell in cells):
        return True
    numbers = [int(cell) for cell in cells]
    minutes = [60 * (number // 100) + number % 100 for number in numbers]
    steps = [{after - before for before, after in pairwise(own)} for own in (numbers, minutes)]
    return len(steps[0]) > len(steps[1]) == 1


def source_warnings(sheet: Sheet, taken: list[int]) -> Iterator[FemheatWarning]:
    """Warn of a log that holds several sensors in one column, with a label in each row."""
    for column in sorted(sheet.kinds.keys() - set(taken)):
        is_named_so = any(map(_SOURCE.fullmatch, _names(sheet, column)))
        if not (is_named_so or sheet.kinds[column] == "text"):
            continue
        cells = [line.cell(column) for line in sheet.body]
        labels = list(dict.fromkeys(cells))
        turns = len(cells) // len(labels)
        in_turn = turns >= _FEWEST_TURNS and cells[len(labels) :] == cells[: -len(labels)]
        if len(labels) > 1 and all(labels) and (in_turn or (is_named_so and turns > 1)):
            yield FemheatWarning(
                f"its rows are marked both {labels[0][:40]!r} and {labels[1][:40]!r}, but are "
                "read as one series. If those are different sensors, keep the rows of one.",
                code="table-sensors",
            )
            return


def is_time(sheet: Sheet, column: int) -> bool:
    return sheet.kinds[column].startswith(("date", "clock")) or headings.is_time(
        sheet.headings(column)
    )


def _calendar_columns(sheet: Sheet) -> list[int]:
    """The columns headed year, month and day, and any for the hour, minute and second."""
    found = _headed(sheet, _CALENDAR)
    return found if len(found) >= 3 else []


def _headed(sheet: Sheet, patterns: tuple[str, ...]) -> list[int]:
    """A column of numbers for each pattern, up to the first that heads none."""
    found = []
    for pattern in patterns:
        named = [
            column
            for column, kind in sheet.kinds.items()
            if kind == "number" and any(re.fullmatch(pattern, n) for n in _names(sheet, column))
        ]
        if not named:
            break
        found.append(named[0])
    return found


def _stamp_columns(sheet: Sheet) -> list[int]:
    first = {kind: column for column, kind in reversed(sheet.kinds.items())}
    if "date clock" in first:
        return _with_suffix(sheet, [first["date clock"]])
    found = [first[kind] for kind in ("date", "clock") if kind in first]
    if "date" in first and "clock" not in first:  # the hour may be a plain number beside it
        found += _headed(sheet, _CALENDAR[3:])
    return _with_suffix(sheet, found) if "clock" in first else found


def _with_suffix(sheet: Sheet, columns: list[int]) -> list[int]:
    """A timestamp's columns, with the next one if that holds the clock's AM or PM, or its zone."""
    clock, after = columns[-1], columns[-1] + 1
    if sheet.kinds.get(after) != "text":
        return columns
    rows = [line for line in sample(sheet.body) if line.cell(after)]
    joined = [f"{line.cell(clock)} {line.cell(after)}" for line in rows]
    is_suffix = all(kind_of_cell(cell) == sheet.kinds[clock] for cell in joined)
    return [*columns, after] if is_suffix else columns


def _names(sheet: Sheet, column: int) -> list[str]:
    return [headings.bare_name(cell).lower() for cell in sheet.headings(column) if cell]


def _counts_rows(sheet: Sheet, column: int) -> bool:
    """Whether a column only numbers the rows, as a logger's or a DataFrame's first one does."""
    if not sheet.header:
        return False
    cells = [cell for cell in sheet.headings(column) if cell]
    is_named_so = any(map(_COUNTER.fullmatch, cells)) or (column == 0 and not cells)
    return is_named_so and all(line.cell(column).isdigit() for line in sample(sheet.body)[:-1])


def _argument_column(sheet: Sheet, columns: list[int], of: str | None) -> int:
    """The first column, unless the headings show that the table runs over another."""

    def kind(column: int) -> units.Kind | None:
        return headings.measured(sheet.headings(column))

    axes = [units.TIME, units.LENGTH]
    if of is not None and len(columns) > 1:
        wanted = {"t": units.TIME, "T": units.TEMPERATURE}.get(of, units.LENGTH)
        named = [c for c in columns if of in map(headings.bare_name, sheet.headings(c))]
        if found := named or [column for column in columns if kind(column) == wanted]:
            return found[0]
        axes = [wanted] if wanted in axes else []
    first = columns[0]
    if kind(first) in axes:
        return first
    is_value = kind(first) not in (None, units.TEMPERATURE) or headings.is_property(
        sheet.headings(first)
    )
    for axis in [*axes, units.TEMPERATURE] if is_value else axes:
        for column in columns[1:]:
            # By itself, h or hr may be a film coefficient, and r a resistance.
            is_symbol = re.fullmatch("[^tT]|hr", sheet.title(column))
            if kind(column) == axis and not is_symbol:
                return column
    if is_value and len(columns) == 2 and not headings.is_property(sheet.headings(columns[1])):
        return columns[1]
    return first


def _label(sheet: Sheet, column: int) -> str:
    return next(filter(None, sheet.headings(column)), str(column + 1))


def _only_value(sheet: Sheet, columns: list[int]) -> int:
    if len(columns) > 1:  # a logger may give the elapsed time as well as the date
        columns = [c for c in columns if not headings.is_time(sheet.headings(c))] or columns
    if len(columns) == 1:
        return columns[0]
    if not columns:
        raise InputError("the table needs two columns of numbers, and has only one.")
    labels = [_label(sheet, column) for column in columns]
    example = f'"{labels[0]}"' if sheet.header else labels[0]
    commas = " With decimal commas, part the columns by semicolons." * (sheet.delimiter == ",")
    raise InputError(
        f"a row has {len(sheet.kinds)} cells. Say which holds the values, as in "
        f"column = {example}. {suggest('', labels)}{'' if sheet.header else commas}"
    )


def _named_column(sheet: Sheet, wanted: str | int) -> int:
    """The column with this heading, with or without its unit, or with this number from 1."""
    name = " ".join(str(wanted).split())
    tests = (
        lambda cell: cell == name,
        lambda cell: headings.bare_name(cell) == name,
        lambda cell: name.lower() in (cell.lower(), headings.bare_name(cell).lower()),
        lambda cell: (
            re.match(rf"{re.escape(name)}[ _,/°]", cell, re.IGNORECASE) is not None
            and headings.has_unit(cell[len(name) :])
        ),
    )
    for test in tests if isinstance(wanted, str) else ():
        found = [
            column
            for column in sheet.kinds
            if any(test(" ".join(cell.split())) for cell in sheet.headings(column) if cell)
        ]
        if len(found) > 1:
            numbers = " and ".join(str(column + 1) for column in found)
            raise InputError(
                f"columns {numbers} are all named {name!r}. Give the whole heading, or the number."
            )
        if found:
            return found[0]
    if name.isdecimal() and len(name) < 10 and int(name) - 1 in sheet.kinds:
        return int(name) - 1
    labels = [_label(sheet, column) for column in sheet.kinds]
    raise InputError(f"there is no column {wanted!r}. {suggest(name, labels)}")
