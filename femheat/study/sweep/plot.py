"""One result of a sweep, drawn against one or two varied values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from femheat.errors import FemheatError, InputError
from femheat.files import PathLike
from femheat.model.model import Model
from femheat.output.pictures.charts import check_output, finish, new_figure, plain_label
from femheat.output.words import input_words, result_words
from femheat.results.display import units_for
from femheat.results.text import pretty_unit
from femheat.solution import Solution, largest_heat_rate, solve_quietly
from femheat.study.sweep.points import Points
from femheat.study.sweep.table import TIME, Outcome, as_frame

if TYPE_CHECKING:
    import pandas as pd

_MOST_LINES = 10
_MOST_MARKERS = 40
_ROUGH = 1e-2


class SweepPlot:
    """It is made before the sweep, so that a plot that cannot be drawn is refused at once."""

    def __init__(self, path: PathLike, model: Model, points: Points, result: str | None) -> None:
        check_output(path)
        self._path, self._points, self._model = path, points, model
        counts = [len(set(column)) for column in points.columns.values()]
        # Positions among the varied paths. The one with most values runs along the x axis.
        moving = [position for position, count in enumerate(counts) if count > 1] or [0]
        self._moving = sorted(moving, key=lambda position: -counts[position])
        if len(moving) > 2:
            reason = f"shows one or two varied values, not {len(moving)}. Plot the table yourself."
            raise InputError(reason, "plot")
        rough = _rough_solution(model, points)
        self._result = result or largest_heat_rate(rough)
        self._unit = rough[self._result].unit

    def draw(self, outcomes: Sequence[Outcome]) -> None:
        """Write the picture. A point that failed leaves a gap."""
        table = as_frame(self._points, outcomes)
        paths = [self._points.paths[position] for position in self._moving]
        labels = [_label(input_words(self._model, one.path), one.unit) for one in paths]
        inputs = [table.iloc[:, position] for position in self._moving]
        inputs = [c if c.dtype.kind in "fi" else c.map(str).map(plain_label) for c in inputs]
        figure, axes = new_figure()
        data = table.reindex(columns=[self._result, f"{self._result}.error"])
        data.columns = ["value", "error"]
        display = units_for(self._model)
        data["value"] = display.value(data["value"], self._unit)
        data["error"] = display.difference(data["error"].astype(float), self._unit)
        if TIME in table and len(inputs) == 1 and table[TIME].nunique() > 1:
            inputs, labels = [table[TIME], *inputs], ["time (s)", *labels]
        elif TIME in table:
            data = data[~(table[TIME] < table[TIME].max())]
            axes.set_title(f"at {table[TIME].max():g} s")
        data = data.assign(x=inputs[0], group=inputs[1] if len(inputs) > 1 else 0)
        labels.append(_label(result_words(self._result), display.unit(self._unit)))
        groups = data["group"].nunique()
        is_numeric = all(data[name].dtype.kind in "fi" for name in ("x", "group"))
        if groups > _MOST_LINES and is_numeric:
            _map(figure, axes, data, labels)
        else:
            _lines(figure, axes, data, labels)
        axes.set_xlabel(labels[0])
        if _spans_decades(data["x"]):
            axes.set_xscale("log")
        finish(figure, self._path)


def _rough_solution(model: Model, points: Points) -> Solution:
    """A quick solve, for the results' names and units."""
    rows, problems = points.rows, []
    for row in (rows[0], rows[len(rows) // 2], rows[-1], {}):
        try:
            return solve_quietly(model.with_values(row), _ROUGH)
        except FemheatError as problem:
            problems.append(problem)
    raise problems[0]


def _label(words: str, unit: str) -> str:
    return plain_label(f"{words} ({pretty_unit(unit)})" if unit else words)


def _spans_decades(values: pd.Series) -> bool:
    """Whether the values crowd at the low end, as those spaced by a ratio do."""
    if values.dtype.kind not in "fi":
        return False
    return bool(0 < 30 * values.min() < values.max() > 5 * values.median())


def _lines(figure: Any, axes: Any, data: pd.DataFrame, labels: list[str]) -> None:
    is_numeric = data["x"].dtype.kind in "fi"
    for group, part in data.groupby("group"):
        line = part.sort_values("x") if is_numeric else part
        axes.errorbar(
            line["x"].tolist(),
            line["value"].to_numpy(),
            line["error"].fillna(0).to_numpy(),
            marker="o" if len(line) <= _MOST_MARKERS else "",
            markersize=4,
            linestyle="-" if is_numeric else "",
            label=group if isinstance(group, str) else f"{group:.6g}",
        )
    axes.set_ylabel(labels[-1])
    if len(labels) > 2:
        figure.legend(title=labels[1], loc="outside upper center", ncols=5, frameon=False)


def _map(figure: Any, axes: Any, data: pd.DataFrame, labels: list[str]) -> None:
    """Contours over a full grid, and coloured dots for scattered rows."""
    is_grid = data["x"].nunique() * data["group"].nunique() <= 2 * len(data)
    if is_grid and data["x"].nunique() > 1 and data["value"].nunique() > 1:
        grid = data.groupby(["group", "x"])["value"].first().unstack()
        colours = axes.contourf(grid.columns, grid.index, grid.to_numpy(), levels=14)
    else:
        colours = axes.scatter(data["x"], data["group"], c=data["value"])
    figure.colorbar(colours, label=labels[-1])
    axes.set_ylabel(labels[1])
    if _spans_decades(data["group"]):
        axes.set_yscale("log")
