"""A section with its names."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from femheat.arrays import Floats
from femheat.geometry.coarse import CoarseMesh, tensor_grid
from femheat.model.model import Model, bare_units
from femheat.output.pictures.charts import any_letters, new_figure, plain_label
from femheat.output.pictures.names.sketch import Sketch, add_legends
from femheat.output.pictures.patches import Stretch, region_sides, sides
from femheat.output.pictures.window import nothing_in_view

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_WORDED, _MOST_NUMBERED = 6, 40  # marks; more would hide the picture
_MARK_COLOUR = "#c2008f"


class SectionSketch(Sketch):
    """It is drawn from the sides of the cells."""

    def __init__(self, model: Model, coarse: CoarseMesh) -> None:
        super().__init__(model, coarse)
        count = int(np.clip(400 / np.sqrt(len(coarse.cells)), 3, 33)) if len(coarse.curves) else 2
        along = np.linspace(0, 1, count)
        x = coarse.map_points(np.arange(len(coarse.cells)), *tensor_grid(along, along))[0]
        self.sides: Floats = sides(np.moveaxis(x, 0, -1) * self.per_metre)
        self.regions = {
            name: self.sides[coarse.cell_regions == index]
            for index, name in enumerate(coarse.regions)
        }
        self.boundaries = {
            name: self.sides[np.isin(coarse.cell_facets, edges)]
            for name, edges in coarse.boundaries.items()
        }

    def chart(self, window: Floats | None = None) -> Figure:
        if window is not None:
            window = self.display.value(window, self.model.length_unit)
        points = self.sides.reshape(-1, 2)
        if (
            window is not None
            and ((window[0] >= points.max(0)) | (window[1] <= points.min(0))).any()
        ):
            raise nothing_in_view()
        spans = np.ptp(points if window is None else window, axis=0)
        stretch = Stretch.of(spans, self.coarse.axisymmetric)
        width, height = spans * stretch.factors
        figure, axes = new_figure(figsize=(8.5, float(np.clip(6 * height / width + 1.2, 3.4, 5.6))))
        regions, boundaries = self._draw_regions(axes), self._draw_boundaries(axes)
        for name, point in self.model.probes.items():
            place = [bare_units(self.model).metres(x) * self.per_metre for x in point]
            axes.plot(*place, "ko", markersize=4)
            axes.annotate(plain_label(name), place, (4, 4), textcoords="offset points")
        self._draw_marks(axes)
        add_legends(figure, regions, boundaries)
        axes.autoscale_view()
        if window is not None:
            axes.set(xlim=window[:, 0], ylim=window[:, 1])
        axes.set_title(stretch.note, fontsize=9)
        first, second = (f"{axis} ({self.unit})" for axis in self.axes)
        axes.set(xlabel=first, ylabel=second)
        axes.locator_params(axis="x", nbins=int(np.clip(6 * width / height, 2, 6)))
        # Lay out first: with the aspect already fixed, matplotlib can leave no room for a label.
        with any_letters():
            figure.draw_without_rendering()
        figure.set_layout_engine("none")
        axes.set_aspect(stretch.factors[1] / stretch.factors[0])
        return figure

    def _draw_regions(self, axes: Any) -> list[Any]:
        from matplotlib import colormaps
        from matplotlib.collections import LineCollection, PolyCollection

        fills = []
        for index, (name, cells) in enumerate(self.regions.items()):
            rings = np.hstack([cells[:, 0], cells[:, 3], cells[:, 1, ::-1], cells[:, 2, ::-1]])
            colour, label = colormaps["Set3"](index % 12), plain_label(name)
            fill = PolyCollection(list(rings), color=colour, linewidth=0.4, label=label)
            fills.append(axes.add_collection(fill))
        outlines = self.sides[region_sides(self.coarse)]
        axes.add_collection(LineCollection(list(outlines), color="0.25", linewidth=0.6))
        return fills

    def _draw_boundaries(self, axes: Any) -> list[Any]:
        """Once the colours run out, they come round again in thinner lines."""
        from matplotlib.collections import LineCollection

        drawn, colours = [], self.colours()
        for index, (name, lines) in enumerate(self.boundaries.items()):
            lap = list(colours.values())[:index].count(colours[name])
            label = plain_label(f"{name}: {self.conditions(name)}")
            line = LineCollection(list(lines), color=colours[name], capstyle="round")
            line.set(linewidth=3 / (1 + lap), label=label)
            drawn.append(axes.add_collection(line))
        return drawn

    def _draw_marks(self, axes: Any) -> None:
        """A numbered ring round each place that a warning speaks of."""
        marks = self.coarse.marks
        if not marks:
            return
        places = np.array([mark.point for mark in marks]) * self.per_metre
        for number, place in enumerate(places[:_MOST_NUMBERED], start=1):
            text = f"{number} {marks[number - 1].label}" if len(marks) <= _MOST_WORDED else number
            axes.annotate(text, place, (7, 7), textcoords="offset points", color=_MARK_COLOUR)
        style = {"markersize": 12, "markerfacecolor": "none", "markeredgewidth": 1.6}
        axes.plot(*places.T, "o", color=_MARK_COLOUR, **style)
