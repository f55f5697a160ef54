"""`sweep`: one model, solved over many values."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from femheat.errors import FemheatWarning, InputError, warn_caller
from femheat.files import PathLike
from femheat.model.model import Model, require_model, with_tolerance
from femheat.model.node import shown
from femheat.solver.progress import Progress
from femheat.study.sweep.csv_file import SweepFile
from femheat.study.sweep.fingerprint import fingerprint
from femheat.study.sweep.plot import SweepPlot
from femheat.study.sweep.points import Points, Row, points_of
from femheat.study.sweep.projection import projected
from femheat.study.sweep.table import Outcome, as_frame, solve_point
from femheat.study.sweep.workers import Finished, on_executor, on_processes, one_thread
from femheat.study.varied import left_behind

if TYPE_CHECKING:
    import pandas as pd

MAX_WORKERS = 256


def sweep(
    model: Model,
    values: Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]],
    tolerance: float | None = None,
    *,
    out: PathLike | None = None,
    plot: PathLike | None = None,
    result: str | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Solve a model over the full grid of `{path: values}`, or over a list of `{path: value}` rows.

    The table has a column for each varied path, in the model's bare units; one for each result
    path and each result path + `.error`; and `converged`, `warnings` and `reason`. A point that
    fails has its `reason` and no results. A transient has a row for each `time`.

    `out` is a CSV file, which takes each point as it finishes; the same call resumes from it.
    `plot` is a picture file, which shows the `result` path against one or two varied paths.
    Points are solved in this process, or on a number of local `workers`, or by an `executor`:
    one from `concurrent.futures`, a Dask client or a Dask scheduler's address.
    """
    require_model(model, "sweep")
    points = points_of(model, values)
    check_workers(workers, executor)
    model = with_tolerance(model, tolerance)
    if result is not None and plot is None:
        raise InputError("chooses what is plotted. Ask for a plot too, or leave it out.", "result")
    if out is not None and plot is not None and Path(out).resolve() == Path(plot).resolve():
        raise InputError("is named for both the table and the plot. Change one.", file=str(out))
    file = None if out is None else SweepFile(out, points, fingerprint(model, points.rows))
    picture = None if plot is None else SweepPlot(plot, model, points, result)

    outcomes = dict(file.outcomes) if file else {}
    pending = {index: row for index, row in enumerate(points.rows) if index not in outcomes}
    total = len(points.rows)
    layouts: dict[tuple[str, ...], tuple[str, ...]] = {}  # points share one copy of their names

    def tell() -> None:
        if progress:
            progress(f"{len(outcomes):,} of {total:,} points", len(outcomes) / total)

    tell()
    with closing(_solved(model, points, pending, workers, executor)) as finished:
        for index, outcome in finished:
            names = layouts.setdefault(outcome.names, outcome.names)
            outcomes[index] = outcome._replace(names=names)
            if file:
                file.add(index, outcomes[index])
            tell()

    if file:
        file.write_all()
    ordered = [outcomes[index] for index in range(total)]
    if picture:
        picture.draw(ordered)
    warn_caller([*left_behind(model, set().union(*points.rows)), *troubles(ordered, "points")])
    return as_frame(points, ordered)


def _solved(
    model: Model, points: Points, pending: dict[int, Row], workers: int | None, executor: Any
) -> Finished:
    """The outcome of each pending point, by its index, in the order in which they finish."""
    if not pending:
        return
    # One thread in every process, so that round-off is the same wherever a point is solved.
    with one_thread():
        # Of all points, not the pending ones, so that a resumed sweep gives the same numbers.
        for index, outcome in projected(model, points):
            if pending.pop(index, None) is not None:
                yield index, outcome
        yield from solved_singly(model, pending, workers, executor)


def solved_singly(
    model: Model, rows: dict[int, Row], workers: int | None, executor: Any
) -> Finished:
    """Each row's outcome from a whole solve: by an executor, on workers or in this process."""
    if not rows:
        return
    if executor is not None:
        yield from on_executor(model, rows, executor)
    elif workers is not None:
        yield from on_processes(model, rows, workers)
    else:
        yield from ((index, solve_point(model, row)) for index, row in rows.items())


def check_workers(workers: Any, executor: Any) -> None:
    """Refuse what cannot solve points."""
    if workers is not None and executor is not None:
        raise InputError("local workers and a scheduler or executor exclude each other. Give one.")
    check_whole(workers, MAX_WORKERS, "workers")
    if not (executor is None or isinstance(executor, str) or hasattr(executor, "submit")):
        raise InputError("must be an executor, a Dask client or a scheduler's address.", "executor")


def check_whole(count: Any, most: int, name: str) -> None:
    """Refuse a count that is given, unless it is from 1 to `most`."""
    if count is not None and not (isinstance(count, Integral) and 0 < int(count) <= most):
        raise InputError(f"must be a whole number from 1 to {most:,}, not {shown(count)}.", name)


def troubles(outcomes: Sequence[Outcome], noun: str) -> Iterator[FemheatWarning]:
    """Warnings that count the outcomes which failed, fell short or warned."""

    def count(what: str, texts: list[str]) -> str:
        return f"{len(texts):,} of {len(outcomes):,} {noun} {what}. The first: {texts[0]}"

    if failed := [one.reason for one in outcomes if one.reason]:
        yield FemheatWarning(count("failed", failed), code="points-failed")
    if short := [one.warnings for one in outcomes if not (one.converged or one.reason)]:
        yield FemheatWarning(count("missed the tolerance", short), code="not-converged")
    if warned := [one.warnings for one in outcomes if one.converged and one.warnings]:
        yield FemheatWarning(count("gave a warning", warned), code="points-warned")
