"""What `fit` gives, as numbers, tables and a chart."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.files import PathLike
from femheat.model.model import Model
from femheat.output.pictures.charts import finish, new_figure, plain_label
from femheat.output.words import result_words
from femheat.results.display import Display, units_for
from femheat.results.estimate import Estimate
from femheat.results.record import RESULT_FORMAT, Record, plain
from femheat.results.text import ShownAsText, Table, aligned, pretty_unit
from femheat.solution import Solution

_MOST_LARGE_MARKS = 60  # readings of a series
_TIME_UNITS = ("days", 86400), ("h", 3600), ("min", 60)


@dataclass(frozen=True, eq=False, repr=False)
class Found(Estimate):
    """A fitted value. Its `error` is the solver's, and its `standard_error` the measurements'.

    Both are None, as is the 95 % `interval`, where the data does not determine the value.
    """

    standard_error: float | None
    interval: tuple[float, float] | None

    def to_dict(self) -> dict[str, Any]:
        interval = list(self.interval) if self.interval else None
        return super().to_dict() | {"standard_error": self.standard_error, "interval": interval}

    def __str__(self) -> str:
        """With the standard error, since the numerical bar alone would claim far too much."""
        value, deviation, *_ = _cells(self)
        return f"{value} {self.unit}".rstrip() + f" (standard error {deviation})"

    __repr__ = __str__


@dataclass(frozen=True)
class Curve:
    """One series beside the model, for the chart."""

    path: str
    unit: str
    times: Floats | None
    measured: Floats
    predicted: Floats


@dataclass(frozen=True, repr=False)
class Fit(ShownAsText):
    """What `fit` gives. `found` maps each varied path to its value in SI, with both its errors.

    `correlations` holds those between the values, and `residuals` their size for each matched
    result. `model` has the found values, with their doubt in its `uncertain`. `solution` is that
    model at the times of the readings, or at the first operating point.
    """

    found: Record
    correlations: Record
    residuals: Record
    model: Model
    solution: Solution
    converged: bool
    warnings: list[str]
    _curves: list[Curve]

    def to_dict(self) -> dict[str, Any]:
        """The results as `femheat fit --json` prints them."""
        parts = {
            name: plain(getattr(self, name)) for name in ("found", "correlations", "residuals")
        }
        status = {"converged": self.converged, "warnings": self.warnings}
        return {"format": RESULT_FORMAT, **status, **parts}

    def plot(self, path: PathLike | None = None) -> None:
        """Draw the readings with the fitted model, and the residuals below them."""
        by_unit: dict[str, list[Curve]] = {}
        for curve in self._curves:
            by_unit.setdefault(curve.unit, []).append(curve)
        figure, axes = new_figure(
            nrows=2,
            ncols=len(by_unit),
            sharex="col",
            squeeze=False,
            height_ratios=[2, 1],
            figsize=(2 + 5.5 * len(by_unit), 5.6),
        )
        for (above, below), curves in zip(axes.T, by_unit.values(), strict=True):
            _draw(above, below, curves)
        finish(figure, path)

    def __str__(self) -> str:
        heading = ["value", "found", "standard error", "95 % interval", "numerical error", "unit"]
        shown = {path: _as_shown(one, units_for(self.model)) for path, one in self.found.items()}
        rows = [[path, *_cells(one), pretty_unit(one.unit)] for path, one in shown.items()]
        tables = [Table(heading, rows)]
        if len(self.correlations) > 1:
            numbers = [str(number) for number in range(1, len(self.correlations) + 1)]
            rows = [
                [f"{number} {path}", *(f"{correlation:+.3f}" for correlation in row.values())]
                for number, (path, row) in zip(numbers, self.correlations.items(), strict=True)
            ]
            tables.append(Table(["correlations", *numbers], rows))
        rows = [
            [path, f"{one['count']:,}", f"{one.rms:.3g} {pretty_unit(one.unit)}".rstrip()]
            for path, one in self.residuals.items()
        ]
        tables.append(Table(["matched", "readings", "root mean square residual"], rows))
        return "\n\n".join(map(aligned, tables))


def _as_shown(found: Found, display: Display) -> Found:
    """In the units of the model's own tables."""
    shown, deviation, ends = display.estimate(found), found.standard_error, found.interval
    return Found(
        shown.value,
        shown.error,
        shown.unit,
        deviation and display.difference(deviation, found.unit),
        ends and (display.value(ends[0], found.unit), display.value(ends[1], found.unit)),
    )


def _cells(found: Found) -> list[str]:
    """The value, its standard error, its interval and its numerical error, as text."""
    numerical = "" if found.error is None else f"{float(f'{found.error:.1g}'):g}"
    if found.interval is None or found.standard_error is None:
        state = "not determined" if found.error is None else "not known"
        return [f"{found.value:.5g}", state, "", numerical]
    doubt = max(found.standard_error, 1e-8 * abs(found.value), 1e-30)
    decimals = 1 - math.floor(math.log10(doubt))
    value, deviation, low, high = (
        f"{round(number, decimals) + 0.0:.{max(decimals, 0)}f}"
        for number in (found.value, found.standard_error, *found.interval)
    )
    return [value, deviation, f"{low} to {high}", numerical]


def _draw(above: Any, below: Any, curves: list[Curve]) -> None:
    """Series of one unit: over time or, in a steady fit, one reading after another."""
    end = max(0.0 if curve.times is None else curve.times[-1] for curve in curves)
    name, seconds = next((unit for unit in _TIME_UNITS if end > 4 * unit[1]), ("s", 1))
    first = 1
    for curve in curves:
        count, is_steady = len(curve.measured), curve.times is None
        along = first + np.arange(count) if curve.times is None else curve.times / seconds
        marks = {"marker": ".", "linestyle": "", "ms": 8 if count < _MOST_LARGE_MARKS else 3}
        words = plain_label(result_words(curve.path))
        (dots,) = above.plot(along, curve.measured, label=words, **marks)
        label = "fitted model" if curve is curves[-1] else None
        above.plot(along, curve.predicted, "k_" if is_steady else "k-", lw=1, ms=14, label=label)
        below.plot(along, curve.measured - curve.predicted, color=dots.get_color(), **marks)
        first += count
    unit = pretty_unit(curves[0].unit)
    above.set_ylabel(f"reading ({unit})" if unit else "reading")
    above.legend()
    below.axhline(0, color="k", linewidth=1)
    below.set(xlabel=f"time ({name})" if end else "reading's number", ylabel="reading - model")
    below.locator_params("x", integer=not end)
