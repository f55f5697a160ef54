"""A chart of a transient's results against time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from femheat.output.history import check_transient
from femheat.output.pictures.charts import new_figure, plain_label
from femheat.results.results import Results
from femheat.results.text import pretty_unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CURVES = 10
_MOST_MARKERS = 40


def history_chart(results: Results) -> Figure:
    """Temperatures above heat rates, at the reported times."""
    check_transient(results.model, "history")
    figure, (upper, lower) = new_figure(nrows=2, sharex=True, figsize=(8, 6))
    times, extremes = np.asarray(results.record.times), results.record.temperature
    upper.fill_between(times, extremes.min.value, extremes.max.value, color="0.9", label="the body")
    temperatures = {f"probe {name}": probe for name, probe in results.record.probes.items()}
    temperatures |= {f"fluid {name}": fluid for name, fluid in results.record.fluids.items()}
    stated = {name for condition in results.model.boundaries for name in condition.on}
    stated |= {name for enclosure in results.model.enclosures for name in enclosure.emissivity}
    surfaces = [
        name for name in results.record.surfaces if name in stated
    ] or results.record.surfaces
    means = {f"mean of {name}": results.record.surfaces[name].mean for name in surfaces}
    rates = {**results.record.heat_rates, "(generated)": results.record.generation}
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
    upper.set_ylabel(f"temperature ({pretty_unit(results.model.temperature_unit)})")
    upper.set_title(plain_label(results.model.title), loc="left", wrap=True)
    lower.set(xlabel="time (s)", ylabel="heat into the body (W)")
    return figure
