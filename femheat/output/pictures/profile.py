"""The temperature across the layers of a wall, a pipe or a sphere."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from femheat.arrays import Floats
from femheat.model.geometry.shapes import Pipe, Sphere, Wall
from femheat.model.model import Model, bare_units
from femheat.output.clock import moment
from femheat.output.pictures.charts import new_figure, plain_label
from femheat.output.pictures.colours import number, temperature_scale
from femheat.output.pictures.marks import FRONT_COLOUR, MARK_COLOUR, extreme_points
from femheat.output.pictures.options import Options
from femheat.results.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CURVES = 8
_MOST_NAMED = 16  # layers
_UNSEEN = 3e-3  # of the range of temperatures: a difference of about a line's width
_WITHIN = 1e-7  # of a layer: so far inside it, each side of a contact has its own temperature
_APART = 0.045  # of the axis, between two names or two values


def is_layered(model: Model) -> bool:
    """Whether the body has one direction across its layers."""
    return isinstance(model.geometry, Wall | Pipe | Sphere)


def varies_one_way(results: Results) -> bool:
    """Whether one profile holds all along the layers, at each time that is drawn."""
    if not is_layered(results.model):
        return False
    across = _across(results, 9)[1]
    found = np.array(
        [_along_line(results, across, _rows(results), f) for f in np.linspace(0, 1, 8)]
    )
    return bool(np.ptp(found, axis=0).max() <= _UNSEEN * np.ptp(found) + 1e-9)


def profile_chart(results: Results, time: float | str | None, options: Options) -> Figure:
    """Each layer is a named band. A transient has several times, unless one is chosen."""
    from matplotlib import colormaps

    model, display = results.model, results.display
    rows = _rows(results) if time is None else [results.time_index(time)]
    names, across = _across(results, 161)
    curves, x = _along_line(results, across, rows), display.value(across, "m")
    figure, axes = new_figure(figsize=(8, 5))
    shades = colormaps["viridis"](np.linspace(0.85, 0, len(rows))) if len(rows) > 1 else ["#b2182b"]
    for row, curve, shade in zip(rows, curves, shades, strict=True):
        label = moment(model, results.record.times, row) if model.transient else None
        axes.plot(x.ravel(), curve.ravel(), color=shade, linewidth=2, label=label)
    if model.transient:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    axes.margins(y=0.12)
    hair = 2 * _WITHIN * np.ptp(x)
    axes.set_xlim(x.min() - hair, x.max() + hair)
    if options.range:
        axes.set_ylim(options.range)
    elif (scale := temperature_scale(curves.min(), curves.max(), "")).low == scale.high:
        axes.set_ylim(scale.low - 1, scale.low + 1)
    axes.ticklabel_format(useOffset=False)
    _name_layers(axes, names, x)
    if len(rows) == 1:
        _write_faces(axes, x, curves[0])
    _mark_melting(axes, results, names, x)
    _mark(axes, results, time, options)
    axis = "radius r" if model.geometry.axisymmetric else "distance x"
    axes.set_xlabel(f"{axis} ({display.label('m')})")
    axes.set_ylabel(f"temperature ({display.label('K')})")
    remarks = [] if results.record.converged else ["NOT converged"]
    if not varies_one_way(results):
        remarks.append("halfway along the body; it differs elsewhere")
    if title := "\n".join(filter(None, (plain_label(model.title), "  ·  ".join(remarks)))):
        figure.suptitle(title, wrap=True)
    return figure


def _rows(results: Results) -> list[int]:
    return list(
        np.unique(np.linspace(0, len(results.fields) - 1, _MOST_CURVES).round().astype(int))
    )


def _across(results: Results, count: int) -> tuple[list[str], Floats]:
    """The layers' names, and places (layers, count) in metres that crowd towards their faces."""
    geometry, bare = results.model.geometry, bare_units(results.model)
    assert isinstance(geometry, Wall | Pipe | Sphere)
    thicknesses = np.array([bare.metres(layer.thickness) for layer in geometry._present])
    starts = (
        bare.metres(getattr(geometry, "inner_radius", 0.0)) + thicknesses.cumsum() - thicknesses
    )
    fractions = (np.sin(np.linspace(0, np.pi / 2, count)) ** 2).clip(_WITHIN, 1 - _WITHIN)
    places = starts[:, None] + thicknesses[:, None] * fractions
    return [layer.name for layer in geometry._present], places


def _along_line(results: Results, across: Floats, rows: list[int], part: float = 0.5) -> Floats:
    """The temperatures (rows, layers, places) as shown, some `part` of the way along the layers."""
    x, (low, high) = across.ravel(), results.fields[0].problem.coarse.bounds
    if isinstance(results.model.geometry, Sphere):
        points = np.outer(x, [np.sin(np.pi * part), np.cos(np.pi * part)])
    else:
        points = np.column_stack([x, np.full(len(x), low[1] + part * (high[1] - low[1]))])
    inside, cells, places = results.locate(points)
    found = np.full((len(rows), len(x)), np.nan)
    found[:, inside] = [results.fields[row].temperature(cells, places) for row in rows]
    shown = results.display.value(found, results.model.temperature_unit)
    return np.asarray(shown.reshape(len(rows), *across.shape))


def _name_layers(axes: Any, names: list[str], x: Floats) -> None:
    """Above the bands, and slanted if any would not fit over its own."""
    from matplotlib import colormaps

    for index, layer in enumerate(x):
        colour = colormaps["Set3"](index % 12)
        axes.axvspan(layer[0], layer[-1], facecolor=(colour, 0.35), edgecolor="0.6", linewidth=0.5)
    if len(names) > _MOST_NAMED:
        return
    ends = (x[:, [0, -1]] - x[0, 0]) / np.ptp(x)
    middles, steps = ends.mean(axis=1), _APART * np.arange(len(names))
    places = np.minimum(np.maximum.accumulate(middles - steps), 1 - steps[-1]) + steps
    halves = 0.008 * np.array([len(name) + 1 for name in names])
    fits = (np.diff(places) >= halves[1:] + halves[:-1]).all()
    style = {"ha": "center"} if fits else {"rotation": 35, "rotation_mode": "anchor"}
    for name, middle, place in zip(names, middles, places, strict=True):
        frame = {"transform": axes.transAxes, "clip_on": False}
        axes.plot([middle, place], [1, 1.025], color="0.4", linewidth=0.7, **frame)
        axes.text(place, 1.035, plain_label(name), va="bottom", **frame, **style)


def _write_faces(axes: Any, x: Floats, curve: Floats) -> None:
    """The temperature of each face, where it has room."""
    places, values = x[:, [0, -1]].ravel(), curve[:, [0, -1]].ravel()
    axes.plot(places, values, "o", color="#b2182b", markersize=4)
    spans = np.array([2 * np.ptp(x), np.ptp(axes.get_ylim())])
    written: list[Floats] = []
    for index in (0, len(places) - 1, *range(1, len(places) - 1)):
        point = np.array([places[index], values[index]])
        if all(abs((point - other) / spans).max() > _APART for other in written):
            side = -1 if point[0] > x[0, 0] + 0.9 * np.ptp(x) else 1
            up = side * (1 if values[0] >= values[-1] else -1)
            style = {"ha": "left" if side > 0 else "right", "va": "bottom" if up > 0 else "top"}
            words = number(round(values[index], max(0, int(3.5 - np.log10(spans[1])))))
            axes.annotate(words, point, (5 * side, 4 * up), textcoords="offset points", **style)
            written.append(point)


def _mark_melting(axes: Any, results: Results, names: list[str], x: Floats) -> None:
    """A front is where a curve crosses one of these lines."""
    problem, (low, high) = results.fields[0].problem, axes.get_ylim()
    for name, layer in zip(names, x, strict=True):
        melt = problem.materials[problem.coarse.regions.index(name)].melt
        ends = results.display.value(np.array([melt.solidus, melt.liquidus]), "K") if melt else []
        if levels := [end for end in ends if low < end < high]:
            axes.hlines(levels, layer[0], layer[-1], color=FRONT_COLOUR, linestyles=":", zorder=3)
            style = {"textcoords": "offset points", "color": FRONT_COLOUR}
            axes.annotate("melts", (layer[0], levels[-1]), (4, 4), **style)


def _mark(axes: Any, results: Results, time: float | str | None, options: Options) -> None:
    display, style = results.display, {"textcoords": "offset points", "color": MARK_COLOUR}
    for level in options.isotherms:
        axes.axhline(level, color=MARK_COLOUR, linestyle="--", linewidth=1.2)
        words, frame = f"{number(level, 5)} {display.label('K')}", axes.get_yaxis_transform()
        axes.annotate(words, (0.02, level), (0, 3), xycoords=frame, **style)
    for point in extreme_points(results, time, options.extremes or ()):
        is_sphere = isinstance(results.model.geometry, Sphere)
        place = display.value(np.hypot(*point.place) if is_sphere else point.place[0], "m")
        side = -1 if place > np.mean(axes.get_xlim()) else 1
        at, words = (place, point.value), f"{point.name} {point.temperature}"
        axes.plot(*at, "o", color=MARK_COLOUR, markersize=10, fillstyle="none", clip_on=False)
        offset = 40 * side, 12 if point.name == "hottest" else -18
        axes.annotate(words, at, offset, ha="left" if side > 0 else "right", **style)
