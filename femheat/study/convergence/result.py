"""A convergence study, as data, as tables and as a chart."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from femheat.files import PathLike
from femheat.output.pictures.charts import finish, new_figure, plain_label
from femheat.output.words import result_words
from femheat.results.display import Display
from femheat.results.estimate import figures
from femheat.results.record import RESULT_FORMAT
from femheat.results.text import ShownAsText, Table, aligned, pretty_unit, printable
from femheat.study.convergence.richardson import Level, Series

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Convergence(ShownAsText):
    """The outcome of `convergence`. It prints as a table and a conclusion for each order."""

    result: str
    unit: str
    time: float | None  # at which a transient's result is read, in seconds
    orders: dict[int, Series]
    warnings: list[str]
    _display: Display = field(default_factory=Display)  # for the sizes, which are kept in metres

    @property
    def table(self) -> pd.DataFrame:
        """A row for each order and mesh."""
        import pandas as pd

        return pd.DataFrame(
            {"order": order, **asdict(level)}
            for order, series in self.orders.items()
            for level in series.levels
        )

    def to_dict(self) -> dict[str, Any]:
        """The study as `femheat converge --json` prints it."""
        orders = [
            asdict(series) | {"estimate": series.estimate and series.estimate.to_dict()}
            for series in self.orders.values()
        ]
        own = {key: value for key, value in asdict(self).items() if key != "_display"}
        return {"format": RESULT_FORMAT} | own | {"orders": orders}

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw each mesh's change from the one before, against its size, on logarithmic axes.

        The slope of a line is its observed order. The chart is shown unless a path is given.
        """
        figure, axes = new_figure()
        per_metre, unit = self._display.value(1.0, "m"), self._display.label("m")
        axes.set(xscale="log", yscale="log", xlabel=f"longest side of a cell ({unit})")
        axes.set_ylabel(f"change from the coarser mesh{self._in_unit}")
        when = "" if self.time is None else f" at {self.time:g} s"
        axes.set_title(plain_label(result_words(self.result) + when))
        for order, series in self.orders.items():
            points = [(level.size * per_metre, abs(by)) for level, by in _changes(series) if by]
            settled = series.state == "asymptotic"
            note = f"slope {series.levels[-1].observed_order:.2f}" if settled else series.state
            sizes, changes = zip(*points, strict=True) if points else ((), ())
            axes.plot(sizes, changes, "o-" if settled else "o--", label=f"order {order}: {note}")
        ticks = [level.size * per_metre for level in next(iter(self.orders.values())).levels[1:]]
        axes.set_xticks(ticks, [f"{size:.3g}" for size in ticks])
        axes.set_xticks([], minor=True)
        if not any(len(line.get_xdata()) for line in axes.lines):
            axes.set(xlim=(0.1, 1), ylim=(0.1, 1))
            axes.set_axis_off()
            axes.text(
                0.5, 0.5, "There is no change to draw.", ha="center", transform=axes.transAxes
            )
        axes.legend()
        return finish(figure, path)

    @property
    def _in_unit(self) -> str:
        return f" ({pretty_unit(self.unit)})" if self.unit else ""

    @property
    def _subject(self) -> str:
        name = printable(self.result)
        return name if self.time is None else f"{name} at {self.time:g} s"

    def __str__(self) -> str:
        parts = [f"Convergence of {self._subject}{self._in_unit}"]
        if next(iter(self.orders.values())).levels[0].steps:
            parts[0] += (
                "\nCells and time steps are refined together, so the observed order is that of "
                "the larger error.\nSteps are counted from one reported time to the next."
            )
        for order, series in self.orders.items():
            lines = [f"Order {order}", aligned(_table(series, self._display)), series.statement]
            if series.estimate:
                found = figures(series.estimate.value, series.estimate.error)
                lines.append(f"On the finest mesh: {found} {pretty_unit(self.unit)}".rstrip())
            parts.append("\n".join(lines))
        return "\n\n".join(parts)


def _changes(series: Series) -> list[tuple[Level, float | None]]:
    """Each level, with how far its value moved from that of the level before."""
    moves = [
        None if before.value is None or after.value is None else after.value - before.value
        for before, after in pairwise(series.levels)
    ]
    return list(zip(series.levels, [None, *moves], strict=True))


def _table(series: Series, display: Display) -> Table:
    def cell(number: float | None, form: str) -> str:
        return "" if number is None else format(number, form)

    rows = [
        {
            f"size ({display.label('m')})": f"{display.value(level.size, 'm'):.4g}",
            "cells": f"{level.cells:,}",
            **({"steps": f"{level.steps:,}"} if level.steps else {}),
            "unknowns": f"{level.unknowns:,}",
            "value": cell(level.value, ".12g") or "unbounded",
            "change": cell(change, "+.2e"),
            "observed order": cell(level.observed_order, ".2f"),
            "extrapolated": cell(level.extrapolated, ".12g"),
            "GCI": cell(level.gci, ".1e"),
        }
        for level, change in _changes(series)
    ]
    return Table(list(rows[0]), [list(row.values()) for row in rows])
