"""Missing values, and stretches of a log with no rows."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from statistics import median

from femheat.errors import FemheatWarning

_BLANK = re.compile(
    r"(?i)|[-+]?(nan|inf)|n/?a|n\.a\.|nat|null|none|nil|missing|m|err(or)?|open|over|ovf|ol|no data"
    r"|unavailable|unknown|<na>|[-+–—?*/]+|#n/a|#nv|#[a-z/0]+[!?]"
)
# Numbers that loggers and weather services write where they have no reading.
_CODES = {
    *(-99.9, -99.99, -127, -888, -888.88, -888.9, -999, -999.9, -999.99, -6999, -7999, -9900),
    *(-9999, -9999.9, -9999.99, -32767, -32768, -99999, -999999),
    *(999.9, 999.99, 6999, 7999, 9999, 9999.9, 9999.99, 32767, 65535, 99999, 999999),
    # The limits of sixteen bits, in tenths and in hundredths.
    *(3276.7, -3276.7, -3276.8, 6553.5, 327.67, -327.67, -327.68, 655.35),
}
_DOUBTFUL_CODES = {-99, 99.9, 99.99, 999}  # these are also what a person might well type
_OVERLOAD = 1e30  # instruments write 9.9e37, and netCDF files 9.97e36
_FEWEST_READINGS = 5  # so many different values mark a table as measured, not typed
_FEWEST_FOR_STRAY = 12  # different values, to tell their usual range from
_STRAY = 10  # a value that is so many times the range of all others away from them is suspect
_LONG_GAP = 5  # in usual intervals; a sample or two that is dropped does no harm
_FEWEST_INTERVALS = 8  # to tell the usual interval from
_SUNDAY = 6


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or says in words that there is no value."""
    return _BLANK.fullmatch(cell) is not None


def missing_codes(values: Sequence[float]) -> tuple[set[float], set[float]]:
    """The numbers among these that stand for no reading, and those that only may.

    A code counts only if it lies far outside the other values: a power may really pass 9999 W.
    """
    distinct = set(values)
    overloads = {value for value in distinct if abs(value) >= _OVERLOAD}
    suspects = distinct & (_CODES | _DOUBTFUL_CODES)
    others = distinct - suspects - overloads
    if not others:
        return overloads | (suspects & _CODES if len(values) >= _FEWEST_READINGS else set()), set()
    low, high = min(others), max(others)
    far = {c for c in suspects if max(low - c, c - high) > max(high - low, abs(c) / 2)}
    if len(others) >= _FEWEST_READINGS:
        return overloads | far, set()
    switched_on = {code for code in far if code > 0 and others == {0}}
    certain = (far & _CODES) - switched_on
    return overloads | certain, far - certain


def strays(values: Sequence[float]) -> set[float]:
    """The lowest and the highest value, if they are so far from the rest as to be unknown codes."""
    distinct = sorted(set(values))
    if len(distinct) < _FEWEST_FOR_STRAY:
        return set()
    lowest, low, *_, high, highest = distinct
    leaps = {lowest: low - lowest, highest: highest - high}
    # A heater that is switched off is no stray.
    return {value for value, leap in leaps.items() if value and leap > _STRAY * (high - low)}


def duration(seconds: float) -> str:
    """A time in the largest unit of which it has two."""
    units = (("days", 86400), ("h", 3600), ("min", 60))
    name, size = next(((name, size) for name, size in units if seconds >= 2 * size), ("s", 1))
    return f"{seconds / size:.3g} {name}"


def interval_warnings(
    seconds: Sequence[float], places: Sequence[str], start: datetime | None, stamped: bool
) -> Iterator[FemheatWarning]:
    """What is odd about the spacing of a log's rows, which are in rising order."""
    intervals = [after - before for before, after in pairwise(seconds)]
    if stamped and 0 in intervals:
        yield FemheatWarning(
            f"{places[intervals.index(0) + 1]} repeats the time before it, and is read as a "
            "step. If the clock was put back for winter, export the log in UTC or with its "
            "offset.",
            code="table-times",
        )
    usual = median(intervals)
    regular = sum(abs(interval - usual) <= 0.2 * usual for interval in intervals)
    if len(intervals) < _FEWEST_INTERVALS or usual == 0 or regular < 0.8 * len(intervals):
        return
    gaps = [row for row, interval in enumerate(intervals) if interval > _LONG_GAP * usual]
    if not stamped:  # a typed table often ends with a row far ahead, to hold its last value
        gaps = [row for row in gaps if row < len(intervals) - 1]
    if gaps:
        longest = max(gaps, key=lambda row: intervals[row])
        count = f"has {len(gaps)} gaps, the longest" if len(gaps) > 1 else "has a gap"
        yield FemheatWarning(
            f"the log {count} of {duration(intervals[longest])} after {places[longest]}, where "
            f"rows are {duration(usual)} apart. A straight line is drawn across a gap.",
            code="table-missing",
        )
    if start is not None and start.tzinfo is None:
        for row, interval in enumerate(intervals):
            if interval == usual + 3600 and _clocks_change(start + timedelta(seconds=seconds[row])):
                yield FemheatWarning(
                    f"the log skips an hour after {places[row]}. If the clock was put forward "
                    "for summer, later times are an hour late: export it in UTC or with its "
                    "offset.",
                    code="table-times",
                )


def _clocks_change(moment: datetime) -> bool:
    return moment.weekday() == _SUNDAY and moment.hour < 3 and moment.month in (3, 4, 9, 10)
