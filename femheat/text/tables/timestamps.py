"""Dates and clock times as loggers write them, turned into seconds from the first.

A whole column is read in one order of day and month. General date parsers choose row by row, and
so read 12/03 as December and 13/03 as March.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from itertools import pairwise
from typing import NamedTuple

from femheat.errors import InputError

HOUR, DAY = 3600.0, 86400.0

_MONTH_NAMES = (
    "jan january januar;feb february februar;mar march mär mrz märz;apr april;may mai;"
    "jun june juni;jul july juli;aug august;sep sept september;oct october okt oktober;"
    "nov november;dec december dez dezember"
)
_MONTHS = {
    name: month for month, names in enumerate(_MONTH_NAMES.split(";"), 1) for name in names.split()
}
# Hours east of Greenwich.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
_ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

_MONTH = "|".join(_MONTHS)
_DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?P<date>"
    r"\d{4}(?P<mark>[-/.])\d\d?(?P=mark)\d\d?|\d\d?(?P<sign>[-/.]) ?\d\d?(?P=sign) ?(?:\d{4}|\d\d)"
    rf"|\d\d?\.?[-/ ]?(?:{_MONTH})\.?[-/ ]?(?:\d{{4}}|\d\d)|(?:{_MONTH})\.? \d\d?,? \d{{4}}"
    rf"|\d{{4}}[-/ ](?:{_MONTH})[-/ ]\d\d?)"
)
_CLOCK = (
    r"(?P<hours>\d{1,4}):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d|60))?(?P<fraction>[.,]\d+)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
    rf"(?: ?(?P<zone>{'|'.join(_ZONES)}))?"
    r"(?: ?(?P<east>[-+])(?P<zone_hours>[01]?\d)(?::?(?P<zone_minutes>[0-5]\d))?)?"
)
_STAMP = re.compile(rf"(?:{_DATE}(?:$|,? (?:- )?|[t_]))?(?:{_CLOCK})?", re.ASCII)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[tT:_ ]?(\d\d):?(\d\d)?:?(\d\d)?([zZ])?)?")
_ORDERS = {"day first": "dmy", "month first": "mdy", "year first": "ymd"}
_PATTERNS = {"dmy": r"dd?\W?mm\W?yy", "mdy": r"mm?\W?dd?\W?yy", "ymd": r"yy\W?mm\W?dd"}
_LAST_TWO_DIGIT_YEAR = 68  # as in POSIX, 69 is 1969

_UNIX_SECONDS = (6e8, 4.2e9)  # 1989 to 2103
_SPREADSHEET_DAYS = (20_000, 80_000)  # 1954 to 2119
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)


@dataclass(frozen=True)
class Times:
    """Seconds from the earliest row, and that row's date and time if the file tells them."""

    seconds: list[float]
    start: datetime | None = None
    warning: str = ""


class _Stamp(NamedTuple):
    date: str  # "" for a clock time alone
    clock: float  # seconds after midnight
    zone: float | None  # seconds east of Greenwich


def _match(cell: str) -> re.Match[str] | None:
    found = _STAMP.fullmatch(" ".join(cell.lower().split()))
    return found if found and (found["date"] or found["hours"]) else None


def stamp_parts(cell: str) -> str:
    """What a cell holds: "date", "clock", "date clock", or "" if it is no timestamp."""
    found = _match(cell if cell.isdigit() else spelled_out(cell))
    if found is None:
        return ""
    return " ".join(["date"] * bool(found["date"]) + ["clock"] * bool(found["hours"]))


def spelled_out(cell: str) -> str:
    """A compact timestamp such as 20240301T1200 in the usual ISO form. Other text is kept."""
    found = _COMPACT.fullmatch(cell)
    if found is None:
        return cell
    year, month, day, hour, minute, second, zone = found.groups("")
    return f"{year}-{month}-{day} {hour or '00'}:{minute or '00'}:{second or '00'}{zone}"


def read_timestamps(
    cells: Sequence[str], places: Sequence[str], heading: str = "", dates: str | None = None
) -> Times:
    """A column of dates, clock times or both. The heading may state their pattern.

    >>> read_timestamps(["31.03.2024 23:30", "01.04.2024 00:15"], ["line 2", "line 3"]).seconds
    [0.0, 2700.0]
    """
    in_minutes = re.search(r"(?i)(?<![h:])\b(mm?|min):s", heading) is not None
    stamps = [_stamp(cell, place, in_minutes) for cell, place in zip(cells, places, strict=True)]
    first = stamps[0]
    for stamp, cell, place in zip(stamps, cells, places, strict=True):
        if bool(stamp.date) != bool(first.date) or (stamp.zone is None) != (first.zone is None):
            raise InputError(
                f"{place}: {cell!r} is not of the same form as {cells[0]!r}. Give a date and a "
                "time zone in every row, or in none."
            )
    if first.date:
        times = _dated(stamps, cells, places, _orders(first.date, heading, dates))
    else:
        times = _clock_times(stamps, cells, stated=in_minutes or "h:m" in heading.lower())
    _check_order(times.seconds, cells, places)
    return times


def _stamp(cell: str, place: str, in_minutes: bool) -> _Stamp:
    found = _match(spelled_out(cell))
    hours = int(found["hours"] or 0) if found else 0
    if found is None or (found["half"] and hours > 12) or (found["date"] and hours > 24):
        raise InputError(
            f"{place}: {cell[:60]!r} is not a date or a time. Write one as in "
            "2024-03-01 14:30:00, or put # before a note."
        )
    if found["half"]:
        hours = hours % 12 + (12 if found["half"] == "p" else 0)
    minutes, fraction = int(found["minutes"] or 0), (found["fraction"] or "0").replace(",", ".")
    if not (found["seconds"] or found["date"]) and (in_minutes or found["fraction"]):
        clock = 60 * hours + minutes + float(fraction)  # as a stopwatch shows it
    else:
        clock = HOUR * hours + 60 * minutes + int(found["seconds"] or 0) + float(fraction)
    zone = HOUR * _ZONES[found["zone"]] if found["zone"] else None
    if found["east"]:
        size = HOUR * int(found["zone_hours"]) + 60 * int(found["zone_minutes"] or 0)
        zone = size if found["east"] == "+" else -size
    return _Stamp(found["date"] or "", clock, zone)


def _clock_times(stamps: list[_Stamp], cells: Sequence[str], stated: bool) -> Times:
    """Times with no date. A clock that falls by half a day or more has passed midnight."""
    clocks = [stamp.clock - (stamp.zone or 0) for stamp in stamps]
    within_a_day = max(clocks) <= DAY
    days, seconds = 0, [clocks[0]]
    for before, after in pairwise(clocks):
        days += within_a_day and before - after >= DAY / 2
        seconds.append(after + DAY * days)
    warning = ""
    could_be_a_stopwatch = clocks[0] == 0 or not within_a_day
    if could_be_a_stopwatch and not stated and all(re.fullmatch(r"\d+:\d\d", c) for c in cells):
        warning = (
            f"times such as {cells[1 % len(cells)]!r} are read as hours and minutes. Put hh:mm in "
            "the heading to confirm that, or mm:ss for minutes and seconds."
        )
    earliest = min(seconds)
    return Times([round(second - earliest, 6) for second in seconds], None, warning)


def _orders(date: str, heading: str, dates: str | None) -> list[str]:
    """The orders of day, month and year that a column may be in."""
    if re.match(r"\d{4}", date):
        return ["ymd"]
    if date[0].isalpha():
        return ["mdy"]
    if dates:
        return [_ORDERS[dates]]
    stated = [order for order, pattern in _PATTERNS.items() if re.search(pattern, heading.lower())]
    if stated:
        return stated[:1]
    if re.search("[a-z]", date):
        return ["dmy"]
    usual = ["dmy"] if "." in date else ["dmy", "mdy"]
    return usual if re.search(r"\d{4}", date) else [*usual, "ymd"]


def _midnight(date: str, order: str) -> datetime | None:
    parts = dict(zip(order, re.findall(r"\d+|[a-zä]+", date), strict=True))
    try:
        year = int(parts["y"])
        if len(parts["y"]) <= 2:
            year += 2000 if year <= _LAST_TWO_DIGIT_YEAR else 1900
        return datetime(year, _MONTHS.get(parts["m"]) or int(parts["m"]), int(parts["d"]))
    except ValueError:
        return None


def _reading(stamps: list[_Stamp], order: str) -> Times | int:
    """The times in one order of day and month, or the index of a row that rules it out."""
    midnights = {date: _midnight(date, order) for date in {stamp.date for stamp in stamps}}
    moments = []
    for index, stamp in enumerate(stamps):
        midnight = midnights[stamp.date]
        if midnight is None or midnight.year == datetime.max.year:
            return index
        zone = None if stamp.zone is None else timezone(timedelta(seconds=stamp.zone))
        moments.append(midnight.replace(tzinfo=zone) + timedelta(seconds=stamp.clock))
    start = min(moments)
    return Times([(moment - start).total_seconds() for moment in moments], start)


def _dated(
    stamps: list[_Stamp], cells: Sequence[str], places: Sequence[str], orders: list[str]
) -> Times:
    tried = {order: _reading(stamps, order) for order in orders}
    valid = {order: times for order, times in tried.items() if isinstance(times, Times)}
    if not valid:
        row = max(index for index in tried.values() if isinstance(index, int))
        raise InputError(
            f"{places[row]}: {cells[row]!r} is no date, if it is read like the other rows. Correct "
            'it, or state the order with dates = "day first" or "month first".'
        )
    in_order = {order: times for order, times in valid.items() if _turn(times.seconds) is None}
    valid = in_order or dict([min(valid.items(), key=lambda item: max(item[1].seconds))])
    # A two-digit year seldom comes first, so that reading counts only if it is the most compact.
    spans = {order: max(times.seconds) for order, times in valid.items()}
    if any(span <= spans.get("ymd", -1) for order, span in spans.items() if order != "ymd"):
        del valid["ymd"]
    first, *others = valid.values()
    if any(other.seconds != first.seconds for other in others):
        choices = [
            f'dates = "{name}" (the rows then span {spans[order] / DAY:.4g} days)'
            for name, order in _ORDERS.items()
            if order in valid
        ]
        raise InputError(
            f"{places[0]}: day and month are ambiguous in {cells[0]!r} and the dates after it. "
            f"Add {' or '.join(choices)} to the table."
        )
    return first if all(other.start == first.start for other in others) else Times(first.seconds)


def _turn(seconds: list[float]) -> int | None:
    """The first row that goes against the direction of the whole."""
    direction = 1 if seconds[-1] >= seconds[0] else -1
    steps = enumerate(pairwise(seconds), 1)
    return next((row for row, (before, after) in steps if direction * (after - before) < 0), None)


def _check_order(seconds: list[float], cells: Sequence[str], places: Sequence[str]) -> None:
    row = _turn(seconds)
    if row is None:
        return
    fix = "Sort the rows by time."
    if abs(seconds[row] - seconds[row - 1]) <= HOUR:
        fix += " If the clock was put back for winter, export the log in UTC or with its offset."
    raise InputError(
        f"{places[row]} of the table is out of order: {cells[row]!r} follows "
        f"{cells[row - 1]!r}. {fix}"
    )


def may_be_day_numbers(numbers: list[float]) -> bool:
    """Whether these could be dates as a spreadsheet stores them, in days since 1899."""
    low, high = min(numbers), max(numbers)
    return _SPREADSHEET_DAYS[0] <= low and high <= _SPREADSHEET_DAYS[1] and high - low < 0.3 * low


def counted_times(numbers: list[float], heading: str) -> Times | None:
    """Unix times or a spreadsheet's day numbers, if that is what these large numbers are."""
    low, high = min(numbers), max(numbers)
    is_date = re.search(r"(?i)date|datum", heading) is not None
    has_fractions = any(number % 1 for number in numbers)
    if may_be_day_numbers(numbers) and (is_date or (has_fractions and "stamp" in heading.lower())):
        start = _SPREADSHEET_EPOCH + timedelta(seconds=round(low * DAY))
        warning = f"its times are read as a spreadsheet's days, so t = 0 is {start:%Y-%m-%d %H:%M}."
        seconds = [round((number - low) * DAY, 3) for number in numbers]
        return Times(seconds, start, "" if is_date else warning)
    stated = is_date or re.search(r"(?i)unix|epoch|stamp|posix|utc", heading) is not None
    for per_second in (1, 1e3, 1e6, 1e9):
        in_range = _UNIX_SECONDS[0] <= low / per_second and high / per_second <= _UNIX_SECONDS[1]
        # A record is short beside the decades since 1970. A table of long times need not be.
        if in_range and (stated or high - low < 0.2 * low):
            start = datetime.fromtimestamp(low / per_second, UTC)
            warning = f"its times are read as Unix times, so t = 0 is {start:%Y-%m-%d %H:%M} UTC."
            seconds = [round((number - low) / per_second, 6) for number in numbers]
            return Times(seconds, start, "" if stated else warning)
    return None
