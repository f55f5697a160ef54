"""A geometry with its names, before anything is solved."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from femheat.arrays import Floats
from femheat.files import PathLike
from femheat.geometry import build_mesh
from femheat.geometry.coarse import CoarseMesh, tensor_grid
from femheat.model.fields import axis_names
from femheat.model.model import Model, bare_units, require_model
from femheat.output.pictures.charts import (
    any_letters,
    check_output,
    finish,
    new_figure,
    plain_label,
)
from femheat.output.pictures.patches import Stretch, borders, sides
from femheat.output.pictures.window import nothing_in_view, window_corners
from femheat.results.text import Table, aligned, warn_caller
from femheat.text import units

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_IN_LEGEND = 12
_MOST_WORDED, _MOST_NUMBERED = 6, 40  # marks; more would hide the picture
_MARK_COLOUR = "#c2008f"
_LINE_COLOURS = ("#d62728", "#1f5fbf", "#1b8a3a", "#e07b00", "#8e44ad", "#00a0b0", "#8c564b")


def show(
    model: Model, path: PathLike | None = None, *, window: Sequence[Any] | None = None
) -> None:
    """Print the names of a model's regions and boundaries, and draw them.

    The drawing goes to a .png, .jpg, .svg or .pdf file or, with no path, to a window or notebook.
    The model needs no materials or conditions yet. `window=(x0, y0, x1, y1)` zooms in.
    """
    require_model(model, "show")
    if path is not None:
        check_output(path)
    corners = window_corners(model, window)
    sketch = Sketch(model, build_mesh(model))
    warn_caller(sketch.coarse.warnings)
    print(sketch.listing())
    finish(sketch.chart(corners), path)


class Sketch:
    """The sides of a coarse mesh's cells, in the model's length unit."""

    def __init__(self, model: Model, coarse: CoarseMesh) -> None:
        self.model, self.coarse, self.bare = model, coarse, bare_units(model)
        self.axes = axis_names(coarse.axisymmetric)
        count = int(np.clip(400 / np.sqrt(len(coarse.cells)), 3, 33)) if len(coarse.curves) else 2
        along = np.linspace(0, 1, count)
        x = coarse.map_points(
            np.arange(len(coarse.cells)), along[None, :, None], along[None, None]
        )[0]
        self.sides: Floats = sides(self.bare.bare(np.moveaxis(x, 0, -1), units.LENGTH))
        self.regions = {
            name: self.sides[coarse.cell_regions == index]
            for index, name in enumerate(coarse.regions)
        }
        self.boundaries = {
            name: self.sides[np.isin(coarse.cell_facets, edges)]
            for name, edges in coarse.boundaries.items()
        }

    def listing(self) -> str:
        """Each name, where it is, and what the model says about it."""
        model, spans = self.model, [f"{axis} ({self.model.length_unit})" for axis in self.axes]
        areas, unit = self._areas(), model.length_unit
        regions = [
            [
                name,
                str(index),
                *self._ranges(points),
                f"{areas[index]:.6g}",
                "stated" if name in model.materials else "MISSING",
            ]
            for index, (name, points) in enumerate(self.regions.items())
        ]
        boundaries = [
            [name, *self._ranges(points), self._conditions(name)]
            for name, points in self.boundaries.items()
        ]
        parts = [
            aligned(Table(["region", "number", *spans, f"area ({unit}²)", "material"], regions)),
            aligned(Table(["boundary", *spans, "condition"], boundaries))
            if boundaries
            else "No boundary has a name.",
        ]
        width, height = (f"{x:.6g}" for x in np.ptp(self.sides.reshape(-1, 2), axis=0))
        parts.append(f"The section measures {width} by {height} {unit}.")
        if marks := self.coarse.marks:
            rows = [
                [str(number), mark.label, self.bare.place(mark.point)]
                for number, mark in enumerate(marks, start=1)
            ]
            parts.append(aligned(Table(["mark", "what", f"place ({unit})"], rows)))
        return "\n\n".join(parts)

    def _areas(self) -> Floats:
        """The area of each region's section, by a Gauss rule that follows the curves."""
        coarse = self.coarse
        nodes, weights = np.polynomial.legendre.leggauss(8 if len(coarse.curves) else 1)
        grid = tensor_grid(*[(nodes + 1) / 2] * 2)
        _, first, second = coarse.map_points(np.arange(len(coarse.cells)), *grid)
        of_cells = abs(first[0] * second[1] - first[1] * second[0]) @ weights @ weights / 4
        return np.bincount(coarse.cell_regions, of_cells) / self.bare.metres(1.0) ** 2

    def chart(self, window: Floats | None = None) -> Figure:
        """Regions in pale colours, boundaries in strong ones, and the probes."""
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
            place = [self.bare.bare(self.bare.metres(x), units.LENGTH) for x in point]
            axes.plot(*place, "ko", markersize=4)
            axes.annotate(plain_label(name), place, (4, 4), textcoords="offset points")
        self._draw_marks(axes)
        font_size = 9 if len(regions + boundaries) < 14 else 7
        _legend(figure, "regions", regions, "upper", font_size)
        _legend(figure, "boundaries", boundaries, "lower", font_size)
        axes.autoscale_view()
        if window is not None:
            axes.set(xlim=window[:, 0], ylim=window[:, 1])
        axes.set_title(stretch.note, fontsize=9)
        first, second = (f"{axis} ({self.model.length_unit})" for axis in self.axes)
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
        outlines = self.sides[borders(self.coarse)[1][self.coarse.cell_facets]]
        axes.add_collection(LineCollection(list(outlines), color="0.25", linewidth=0.6))
        return fills

    def _draw_boundaries(self, axes: Any) -> list[Any]:
        """Once the colours run out, they come round again in thinner lines."""
        from matplotlib.collections import LineCollection

        drawn = []
        for index, (name, lines) in enumerate(self.boundaries.items()):
            lap, turn = divmod(index, len(_LINE_COLOURS))
            label = plain_label(f"{name}: {self._conditions(name)}")
            line = LineCollection(list(lines), color=_LINE_COLOURS[turn], capstyle="round")
            line.set(linewidth=3 / (1 + lap), label=label)
            drawn.append(axes.add_collection(line))
        return drawn

    def _draw_marks(self, axes: Any) -> None:
        """A numbered ring round each place that a warning speaks of."""
        marks = self.coarse.marks
        if not marks:
            return
        places = self.bare.bare(np.array([mark.point for mark in marks]), units.LENGTH)
        for number, place in enumerate(places[:_MOST_NUMBERED], start=1):
            text = f"{number} {marks[number - 1].label}" if len(marks) <= _MOST_WORDED else number
            axes.annotate(text, place, (7, 7), textcoords="offset points", color=_MARK_COLOUR)
        style = {"markersize": 12, "markerfacecolor": "none", "markeredgewidth": 1.6}
        axes.plot(*places.T, "o", color=_MARK_COLOUR, **style)

    def _conditions(self, name: str) -> str:
        kinds: list[str] = [c.type for c in self.model.boundaries if name in c.on]
        kinds += ["enclosure" for each in self.model.enclosures if name in each.emissivity]
        used = {on for condition in self.model.boundaries for on in condition.on}
        facets = self.coarse.boundaries
        shared = [on for on in facets if on in used and np.isin(facets[name], facets[on]).any()]
        return " + ".join(kinds) or (f"overlaps {', '.join(shared)}" if shared else "insulated")

    def _ranges(self, points: Floats) -> list[str]:
        if not points.size:
            return ["", ""]
        digits = 4 if len(self.coarse.curves) else 7  # curves are only sampled
        flat = points.reshape(-1, 2)
        flat = np.where(abs(flat) < 1e-12 * abs(flat).max(axis=0), 0.0, flat)
        ends = zip(flat.min(axis=0), flat.max(axis=0), strict=True)
        return [" to ".join(dict.fromkeys(f"{x:.{digits}g}" for x in pair)) for pair in ends]


def _legend(figure: Any, title: str, handles: list[Any], corner: str, font_size: int) -> None:
    if len(handles) > _MOST_IN_LEGEND:
        title = f"{_MOST_IN_LEGEND} of {len(handles)} {title}"
    if handles:
        style = {"alignment": "left", "frameon": False, "fontsize": font_size}
        shown = handles[:_MOST_IN_LEGEND]
        figure.legend(handles=shown, loc=f"outside right {corner}", title=title, **style)
