"""A sweep's CSV file, which grows as points finish and is all that is needed to resume."""

import csv
import io
import math
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from femheat.errors import InputError
from femheat.files import PathLike, check_writable, write_text
from femheat.output.saving.csv_text import safe_cell
from femheat.study.sweep.points import Points
from femheat.study.sweep.table import STATUS, Outcome, result_names, varied_names

# The last column holds FINGERPRINT:POINT:ROWS, so each row says whose it is, and a point of
# several rows shows whether all of them were written.
MARK = "sweep_id"
_FIX = "Delete it, or give another name."


class SweepFile:
    """`outcomes` starts with the points that an earlier run solved. Failed ones are tried again."""

    def __init__(self, path: PathLike, points: Points, fingerprint: str) -> None:
        check_writable(path)
        self._path, self._points, self._fingerprint = Path(path), points, fingerprint
        self._names: list[str] | None = None  # the result columns, once this run has written them
        self._lines: dict[int, str] = {}
        try:
            self.outcomes = self._read() if self._path.exists() else {}
        except OSError as problem:
            raise InputError(f"cannot be read: {problem.strerror}.", file=str(path)) from None
        except InputError as problem:
            raise problem.in_file(path) from None
        except (ValueError, csv.Error):
            raise InputError(f"was changed after the sweep. {_FIX}", file=str(path)) from None

    def add(self, index: int, outcome: Outcome) -> None:
        """Save one point."""
        self.outcomes[index] = outcome
        if self._names is None or not set(outcome.names).issubset(self._names):
            self.write_all()
            return
        try:
            with self._path.open("a", encoding="utf-8", newline="") as file:
                file.write(self._text(index))
        except OSError as problem:
            reason = f"cannot be written: {problem.strerror}."
            raise InputError(reason, file=str(self._path)) from None

    def write_all(self) -> None:
        """Replace the file by one with every point so far, in order."""
        order = sorted(self.outcomes)
        names = result_names(self.outcomes[index] for index in order)
        if names != self._names:
            self._names, self._lines = names, {}
        heading = _line([*varied_names(self._points, names), *names, *STATUS, MARK])
        write_text(self._path, heading + "".join(map(self._text, order)))

    def _text(self, index: int) -> str:
        if index not in self._lines:
            outcome = self.outcomes[index]
            stated = [column[index] for column in self._points.columns.values()]
            status = [getattr(outcome, name) for name in STATUS]
            mark = f"{self._fingerprint}:{index}:{len(outcome.numbers)}"
            rows = (dict(zip(outcome.names, row, strict=True)) for row in outcome.numbers.tolist())
            self._lines[index] = "".join(
                _line([*stated, *map(row.get, self._names or ()), *status, mark]) for row in rows
            )
        return self._lines[index]

    def _read(self) -> dict[int, Outcome]:
        with self._path.open("rb") as file:
            first = file.readline(10_000_000)
            if not first:
                return {}
            if not first.rstrip().endswith(",".join([*STATUS, MARK]).encode()):
                raise InputError(f"exists, and is not a sweep's file. {_FIX}")
            whole = (line.decode() for line in file if line.endswith(b"\n"))  # the last may be torn
            heading = next(csv.reader([first.decode("utf-8-sig")]))
            found = defaultdict(list)
            for cells in filter(None, csv.reader(whole)):
                row = dict(zip(heading, cells, strict=True))
                fingerprint, index, count = row[MARK].split(":")
                if fingerprint != self._fingerprint:
                    raise InputError(
                        "holds a sweep of a different case or different values, so this one "
                        f"cannot resume onto it. {_FIX}"
                    )
                found[int(index), int(count)].append(cells)
        start, end = len(self._points.columns), -len(STATUS) - 1
        names = tuple(heading[start:end])
        return {
            index: Outcome(
                names,
                np.array([[float(cell or "nan") for cell in row[start:end]] for row in rows]),
                rows[0][end].lower() == "true",
                _restored(rows[0][end + 1]),
            )
            for (index, count), rows in found.items()
            if len(rows) == count and not rows[0][end + 2] and 0 <= index < len(self._points.rows)
        }


def _line(cells: Iterable[Any]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(_cell, cells))
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else value
    return safe_cell(value) if isinstance(value, str) else value


def _restored(cell: str) -> str:
    """Text as it was before `safe_cell`."""
    return cell[1:] if cell and safe_cell(cell[1:]) == cell else cell
