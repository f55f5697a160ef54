"""A transient's results against time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from femheat.errors import InputError
from femheat.model.model import Model
from femheat.output.pictures.charts import new_figure, plain_label
from femheat.results.text import pretty_unit

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from femheat.results.solution import Solution

_MOST_CURVES = 10
_MOST_MARKERS = 40


def check_transient(model: Model, what: str) -> None:
    """Refuse to follow a steady model in time."""
    if model.transient is None:
        raise InputError(f"a steady model has no {what}. Add [transient] to follow it in time.")


def history(solution: Solution) -> pd.DataFrame:
    """A row for each reported time, and a column for each result and for its error."""
    import pandas as pd

    check_transient(solution.model, "history")
    columns = {"time": solution.times}
    for path, estimate in solution.estimates.items():
        if np.ndim(estimate.value):
            columns |= {path: estimate.value, f"{path}.error": estimate.error}
    return pd.DataFrame(columns, dtype=float)


def history_chart(solution: Solution) -> Figure:
    """Temperatures above heat rates, at the reported times."""
    check_transient(solution.model, "history")
    figure, (upper, lower) = new_figure(nrows=2, sharex=True, figsize=(8, 6))
    times, extremes = np.asarray(solution.times), solution.temperature
    upper.fill_between(times, extremes.min.value, extremes.max.value, color="0.9", label="the body")
    temperatures = {f"probe {name}": probe for name, probe in solution.probes.items()}
    temperatures |= {f"fluid {name}": fluid for name, fluid in solution.fluids.items()}
    stated = {name for condition in solution.model.boundaries for name in condition.on}
    surfaces = [name for name in solution.surfaces if name in stated] or solution.surfaces
    means = {f"mean of {name}": solution.surfaces[name].mean for name in surfaces}
    rates = {**solution.heat_rates, "(generated)": solution.generation}
    flowing = {name: rate for name, rate in rates.items() if np.nan_to_num(rate.value).any()}
    marker = "o" if len(times) <= _MOST_MARKERS else ""
    for axes, curves in ((upper, temperatures or means), (lower, flowing)):
        for name, estimate in list(curves.items())[:_MOST_CURVES]:
            axes.errorbar(
                times, estimate.value, estimate.error, marker=marker, ms=4, label=plain_label(name)
            )
        if curves:
            title = f"{_MOST_CURVES} of {len(curves)}" if len(curves) > _MOST_CURVES else None
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, title=title)
    # Times that grow by factors would crowd into the corner of an even axis.
    if times[0] > 0 and times[-1] > 50 * times[0] and np.median(times) < times[-1] / 4:
        lower.set_xscale("log")
    upper.set_ylabel(f"temperature ({pretty_unit(solution.model.temperature_unit)})")
    upper.set_title(plain_label(solution.model.title), loc="left", wrap=True)
    lower.set(xlabel="time (s)", ylabel="heat into the body (W)")
    return figure
