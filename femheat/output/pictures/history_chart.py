"""A chart of a transient's results against time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from femheat.arrays import Flags, Floats
from femheat.output.clock import clock_for
from femheat.output.history import check_transient
from femheat.output.pictures.charts import new_figure, plain_label
from femheat.results.estimate import Estimate
from femheat.results.record import flattened
from femheat.results.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CURVES = 10
_MOST_MARKERS = 40
_CROWDED = 5000  # times, above which lines are drawn thin
_UNSURE = 0.02  # of a curve's range: a value with a wider bar is dotted


def history_chart(results: Results) -> Figure:
    """Temperatures above heat rates, from t = 0. A few reported times are marked, with bars."""
    check_transient(results.model, "history")
    temperatures, rates = _curves(results)
    melted = {name: f"liquid_fraction.{name}" for name in results.record.get("liquid_fraction", {})}
    panels = [temperatures, melted, rates] if melted else [temperatures, rates]
    figure, rows = new_figure(nrows=len(panels), sharex=True, figsize=(8, 2 + 2 * len(panels)))
    upper, lower = rows[0], rows[-1]
    if melted:
        rows[1].set_ylabel("liquid fraction")
    (times, course, *_), record = results.whole_run, results.record
    # A cycle is drawn once, with the later reports at their place in it.
    reported = np.where(record.times > times[-1], record.times % times[-1], record.times)
    later = np.sort(reported[reported > 0])
    # Times that grow by factors would crowd into the corner of an even axis.
    is_logarithmic = len(later) and times[-1] > 50 * later[0] and np.median(later) < times[-1] / 4
    clock = clock_for(results.model, times)
    is_logarithmic = is_logarithmic and not clock.start
    at, shown = clock.readings(times), results.display.estimate
    upper.fill_between(at, *_band(results), color="0.9", label="the body")
    drawn = []
    for axes, curves in zip(rows, panels, strict=True):
        for name, path in list(curves.items())[:_MOST_CURVES]:
            width = 1.5 if len(times) < _CROWDED else 0.6
            curve = shown(course[path])
            sure = np.where(_is_unsure(curve), np.nan, curve.value)
            (line,) = axes.plot(at, sure, lw=width, label=plain_label(name))
            drawn.append((line, curve))
            if len(reported) <= _MOST_MARKERS:
                estimate = shown(results.estimates[path])
                points, bars = (clock.readings(reported), estimate.value), estimate.error
                axes.errorbar(*points, bars, fmt="o", ms=4, color=line.get_color())
        if curves:
            title = f"{_MOST_CURVES} of {len(curves)}" if len(curves) > _MOST_CURVES else None
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, title=title)
    if is_logarithmic:
        lower.set_xscale("symlog", linthresh=later[0] / clock.seconds, linscale=0.5)
        lower.set_xlim(0, 1.2 * at[-1])
    if clock.start:
        from matplotlib.dates import ConciseDateFormatter

        locator = lower.xaxis.get_major_locator()
        lower.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    _cut_off_spikes(lower, results)
    for axes in rows:
        axes.set_ylim(axes.get_ylim())  # what is unsure must not stretch the scale
    for line, curve in drawn:
        _dot_the_gaps(line, curve)
    upper.set_ylabel(f"temperature ({results.display.label('K')})")
    upper.set_title(plain_label(results.model.title), loc="left", wrap=True)
    lower.set(xlabel=clock.label, ylabel=f"heat into the body ({results.display.label('W')})")
    return figure


def _curves(results: Results) -> tuple[dict[str, str], dict[str, str]]:
    """The paths of the temperatures and of the heat rates that are drawn, by their labels."""
    record, course = results.record, results.whole_run.estimates
    temperatures = {f"probe {name}": f"probes.{name}" for name in record.probes}
    temperatures |= {f"fluid {name}": f"fluids.{name}" for name in record.fluids}
    stated = {name for condition in results.model.boundaries for name in condition.on}
    stated |= {name for enclosure in results.model.enclosures for name in enclosure.emissivity}
    surfaces = [name for name in record.surfaces if name in stated] or record.surfaces
    means = {f"mean of {name}": f"surfaces.{name}.mean" for name in surfaces}
    rates = {name: f"heat_rates.{name}" for name in record.heat_rates}
    rates["(generated)"] = "generation"
    flowing = {
        name: path for name, path in rates.items() if np.nan_to_num(course[path].value).any()
    }
    return temperatures or means, flowing


def _band(results: Results) -> list[Floats]:
    """The body's coldest and hottest, kept within their peaks: a mesh overshoots after a jump."""
    _, course, peaks, _ = results.whole_run
    shown = results.display.estimate
    ends = peaks.temperature
    low, high = shown(ends["min"].lowest).value, shown(ends["max"].highest).value
    return [np.clip(shown(course[f"temperature.{end}"]).value, low, high) for end in ("min", "max")]


def _is_unsure(estimate: Estimate) -> Flags:
    """Where a bar is wide, as just after a jump, which the mesh cannot follow."""
    values: Floats = estimate.value
    if estimate.error is None or np.isnan(values).all():
        return np.zeros(len(values), dtype=bool)
    allowed = _UNSURE * (np.nanmax(values) - np.nanmin(values)) + 2 * estimate.error.min()
    return np.asarray(estimate.error > allowed)


def _dot_the_gaps(line: Any, curve: Estimate) -> None:
    """Continue a line in dots where its values are unsure."""
    is_unsure = _is_unsure(curve)
    if is_unsure.any():
        is_joined = np.convolve(is_unsure, np.ones(3))[1:-1] > 0
        values = np.where(is_joined, curve.value, np.nan)
        line.axes.plot(line.get_xdata(), values, ":", color=line.get_color(), lw=line.get_lw())


def _cut_off_spikes(axes: Any, results: Results) -> None:
    """A heat rate that has no bound at a jump would flatten all else."""
    times, course, peaks, _ = results.whole_run
    if all(peak.value is not None for _, peak in flattened(peaks.heat_rates)):
        return
    even, seen = np.linspace(0, times[-1], 51)[1:], []
    for name, reported in results.record.heat_rates.items():
        seen += [*reported.value, *np.interp(even, times, course[f"heat_rates.{name}"].value)]
    rates = results.display.value(np.nan_to_num(seen), "W")
    low, high = rates.min(), rates.max()
    if low < high:
        axes.set_ylim(low - 0.2 * (high - low), high + 0.2 * (high - low))
