"""What is kept of a table: pairs of numbers in rising order, and their units."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice, pairwise

from femheat.errors import FemheatWarning, InputError

MAX_TABLE_ROWS = 100_000

Rows = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Choice:
    """What the user says about how to read a file. These are keys of a model's table."""

    column: str | int | None = None  # a heading, or a number from 1
    dates: str | None = None  # "day first", "month first" or "year first"
    of: str | None = None
    unit: str | None = None


@dataclass(frozen=True)
class TableData:
    """Rows that rise in their first column, and the header's units ("" where it gives none)."""

    rows: Rows
    argument_unit: str = ""
    value_unit: str = ""
    start: datetime | None = field(default=None, repr=False)  # the date and time at t = 0
    warnings: tuple[FemheatWarning, ...] = field(default=(), repr=False)
    choice: Choice = field(default=Choice(), repr=False, compare=False)


def ordered_rows(rows: Iterable[Sequence[float]]) -> Rows:
    """The rows in rising order. The same argument twice in a row is a step, and is kept."""
    pairs = []
    for number, row in enumerate(islice(rows, MAX_TABLE_ROWS + 1), 1):
        try:
            argument, value = row
            pairs.append((float(argument), float(value)))
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"row {number} of the table must be two numbers.") from None
    return rising(pairs, [f"row {index + 1}" for index in range(len(pairs))])


def too_many_rows() -> InputError:
    return InputError(f"the table has more than {MAX_TABLE_ROWS} rows. Thin it out.")


def rising(rows: list[tuple[float, float]], places: list[str]) -> Rows:
    """The rows in rising order. `places` names each row in a refusal."""
    if len(rows) > MAX_TABLE_ROWS:
        raise too_many_rows()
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
