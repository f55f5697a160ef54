"""What one point of a sweep gives, and the table of them all."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from femheat.arrays import Floats
from femheat.errors import FemheatError
from femheat.model.model import Model
from femheat.study.sweep.points import Points, Row
from femheat.study.varied import solve_with

if TYPE_CHECKING:
    import pandas as pd

TIME = "time"
STATUS = ("converged", "warnings", "reason")


class Outcome(NamedTuple):
    """One point's results. Its `numbers` have a row for each time, and a column for each name."""

    names: tuple[str, ...]
    numbers: Floats
    converged: bool
    warnings: str = ""
    reason: str = ""  # why there are no results


def failure(cause: str | BaseException) -> Outcome:
    """The outcome of a point that has no results."""
    if not isinstance(cause, str | FemheatError):
        cause = f"{type(cause).__name__}: {cause}"
    return Outcome((), np.empty((1, 0)), False, reason=" ".join(str(cause).split()))


def solve_point(model: Model, row: Row) -> Outcome:
    """Solve the model with one row's values."""
    try:
        solution = solve_with(model, row)
    except Exception as problem:  # a user's function may raise anything, and the rest must go on
        return failure(problem)
    columns: dict[str, Any] = {} if solution.times is None else {TIME: solution.times}
    for path, estimate in solution.estimates.items():
        columns[path], columns[f"{path}.error"] = estimate.value, estimate.error
    numbers = np.empty((np.size(columns.get(TIME, 0)), len(columns)))
    for position, values in enumerate(columns.values()):
        numbers[:, position] = np.nan if values is None else values
    warnings = " | ".join(" ".join(text.split()) for text in solution.warnings)
    return Outcome(tuple(columns), numbers, bool(solution.converged), warnings)


def result_names(outcomes: Iterable[Outcome]) -> list[str]:
    """The names that any of the points has."""
    layouts = sorted(dict.fromkeys(one.names for one in outcomes), key=len, reverse=True)
    return list(dict.fromkeys(name for names in layouts for name in names))


def varied_names(points: Points, results: Sequence[str]) -> list[str]:
    """The varied columns' names. `probes.NAME` is both a place in the model and a result."""
    return [f"{path}.stated" if path in results else path for path in points.columns]


def as_frame(points: Points, outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """The table, in the order of the points."""
    import pandas as pd

    names = result_names(outcomes)
    counts = np.array([len(outcome.numbers) for outcome in outcomes])
    owners = np.repeat(np.arange(len(outcomes)), counts)
    numbers = np.full((len(owners), len(names)), np.nan)
    columns = {name: column for column, name in enumerate(names)}
    for layout, group in groupby(range(len(outcomes)), lambda index: outcomes[index].names):
        members = list(group)
        rows = slice(*owners.searchsorted([members[0], members[-1] + 1]))
        found = np.concatenate([outcomes[index].numbers for index in members])
        numbers[rows, [columns[name] for name in layout]] = found
    stated = dict(zip(varied_names(points, names), points.columns.values(), strict=True))
    status = {name: [getattr(outcome, name) for outcome in outcomes] for name in STATUS}
    before, after = (
        pd.DataFrame(part).take(owners).reset_index(drop=True) for part in (stated, status)
    )
    return pd.concat([before, pd.DataFrame(numbers, columns=names), after], axis=1)
