"""Weather files of a typical year, in the EPW and TMY3 formats.

Their months come from different years, so time is counted by the rows and not by the dates.
"""

import calendar
import csv
import math
import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from femheat.errors import InputError, suggest
from femheat.text import units


class _Column(NamedTuple):
    epw: int  # its number in an EPW row, from 1
    unit: str
    missing: float  # EPW marks a missing value by this or more
    tmy3: str = ""  # its heading in a TMY3 file, without the unit


# Radiation is stored as Wh/m² in an hour, which is that hour's mean in W/m².
COLUMNS = {
    "dry_bulb": _Column(7, "degC", 99.9, "Dry-bulb"),
    "dew_point": _Column(8, "degC", 99.9, "Dew-point"),
    "relative_humidity": _Column(9, "%", 999, "RHum"),
    "extraterrestrial_horizontal": _Column(11, "W/m^2", 9999, "ETR"),
    "extraterrestrial_normal": _Column(12, "W/m^2", 9999, "ETRN"),
    "horizontal_infrared": _Column(13, "W/m^2", 9999),
    "global_horizontal": _Column(14, "W/m^2", 9999, "GHI"),
    "direct_normal": _Column(15, "W/m^2", 9999, "DNI"),
    "diffuse_horizontal": _Column(16, "W/m^2", 9999, "DHI"),
    "wind_direction": _Column(21, "deg", 999, "Wdir"),
    "wind_speed": _Column(22, "m/s", 999, "Wspd"),
}
_TMY3_MISSING = -9900
_TMY3_HEADER = re.compile(r'(?m)^"?Date \(MM/DD/YYYY\)"?,"?Time \(HH:MM\)"?,"?ETR')
_EPW_PERIODS = re.compile(r'(?im)^"?DATA PERIODS"?, *\d+, *(\d+)')


@dataclass(frozen=True)
class Weather:
    """One column. Row n ends at n intervals after `start`; a missing value is NaN."""

    values: list[float]
    places: list[str]
    interval: float
    unit: str
    start: datetime


def read_weather(text: str, wanted: str | int | None) -> Weather | None:
    """A column of a weather file, or None if the text is of another kind."""
    is_epw = text.lstrip('"\n ')[:8].upper() == "LOCATION" and _EPW_PERIODS.search(text)
    mark = is_epw or _TMY3_HEADER.search(text[:1000])
    if not mark:
        return None
    skipped = text.count("\n", 0, mark.start())
    try:
        header, *lines = csv.reader(text.split("\n")[skipped:])
    except csv.Error:
        raise InputError("the weather file holds a quotation mark that is not closed.") from None
    if is_epw:
        positions = {name: column.epw for name, column in COLUMNS.items()}
    else:
        heads = [cell.partition(" (")[0] for cell in header]
        positions = {n: heads.index(c.tmy3) + 1 for n, c in COLUMNS.items() if c.tmy3 in heads}
    name = _chosen(wanted, positions)
    per_hour = max(1, int(mark[1])) if is_epw else 1
    values, places, dates = [], [], []
    for number, cells in enumerate(lines, skipped + 2):
        if not any(cell.strip() for cell in cells):
            continue
        try:
            dates.append(_date(cells, bool(is_epw)))
            cell = cells[positions[name] - 1].strip()
            value = units.parse_number(cell) if cell else math.nan
        except (ValueError, IndexError):
            raise InputError(f"line {number} is not a whole row of weather. Mend it.") from None
        is_missing = value >= COLUMNS[name].missing if is_epw else value <= _TMY3_MISSING
        values.append(math.nan if is_missing else value)
        places.append(f"line {number}")
    start = _start(dates, places, per_hour)
    return Weather(values, places, 3600 / per_hour, COLUMNS[name].unit, start)


def _chosen(wanted: str | int | None, positions: dict[str, int]) -> str:
    if wanted is None:
        raise InputError(
            f'a weather file needs a column, as in column = "dry_bulb". {suggest("", positions)}'
        )
    spelled = _letters(str(wanted).partition("(")[0])
    for name, position in positions.items():
        if spelled and spelled in (_letters(name), _letters(COLUMNS[name].tmy3), str(position)):
            return name
    raise InputError(f"there is no column {wanted!r}. {suggest(str(wanted), positions)}")


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _date(cells: list[str], is_epw: bool) -> tuple[int, int, int, int]:
    """The year, month, day and the hour that ends there, from 1 to 24."""
    if is_epw:
        year, month, day, hour = map(int, cells[:4])
    else:
        month, day, year = map(int, cells[0].split("/"))
        hour = int(cells[1].partition(":")[0])
    datetime(2000, month, day)  # refuses a day that no year has
    return year, month, day, hour


def _start(dates: list[tuple[int, int, int, int]], places: list[str], per_hour: int) -> datetime:
    """When the first row's hour begins, in a year whose calendar every row follows."""
    if not dates:
        raise InputError("the weather file has no rows after its header.")
    year, month, day, hour = dates[0]
    leap_years = [date[0] for date in dates if date[1:3] == (2, 29)]
    runs_past_new_year = any(date[1] < month for date in dates)
    february = year + (month > 2 and runs_past_new_year)
    if calendar.isleap(february) != bool(leap_years) or not 1900 <= year <= 2200:
        year = (2000 if leap_years else 2002) - (february - year)
    start = datetime(year, month, day) + timedelta(hours=hour - 1)
    for row, (date, place) in enumerate(zip(dates, places, strict=True)):
        due = start + timedelta(hours=row // per_hour)
        if date[1:] != (due.month, due.day, due.hour + 1):
            raise InputError(
                f"{place} should be hour {due.hour + 1} of day {due.day} in month {due.month}. "
                "A weather file needs a row for every hour, in order."
            )
    return start
