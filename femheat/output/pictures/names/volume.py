"""A volume's solids and faces, each seen from two opposite sides."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.patches import Patch

from femheat.arrays import Floats
from femheat.fem.mesh.mesh import Facets, unrefined
from femheat.geometry.coarse import CoarseMesh, on_sides
from femheat.model.model import Model, bare_units
from femheat.output.pictures import rendering
from femheat.output.pictures.charts import new_figure, plain_label
from femheat.output.pictures.fields import solids
from femheat.output.pictures.fields.canvas import Canvas, polylines
from femheat.output.pictures.fields.volume import SHADED, draw_axes
from femheat.output.pictures.names.sketch import Sketch, add_legends
from femheat.output.pictures.patches import region_sides

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANEL = (620, 500)
_MOST_LABELLED = 24
_MOST_TRIED = 60  # facets, for a label's place
_MANY_FACETS = 200  # so many are small enough to be measured at a few points
_UNNAMED = "#e4e7ea"


class VolumeSketch(Sketch):
    """The solids opaque and seen through, above the faces from the front and from behind."""

    def __init__(self, model: Model, coarse: CoarseMesh) -> None:
        super().__init__(model, coarse)
        self.mesh = unrefined(coarse)
        around = Facets(*np.nonzero(region_sides(coarse)))
        self._solids = {
            name: around[coarse.cell_regions[around.cells] == index]
            for index, name in enumerate(coarse.regions)
        }
        self._faces = {
            name: self.mesh.facets_once(np.isin(np.arange(len(coarse.facets)), facets))
            for name, facets in coarse.boundaries.items()
        }
        is_coarse = len(coarse.curves) and len(around) < _MANY_FACETS
        along = np.linspace(0, 1, 65 if is_coarse else 5)
        self.regions, self.boundaries = (
            {name: self._points(part, along) * self.per_metre for name, part in parts.items()}
            for parts in (self._solids, self._faces)
        )

    def chart(self, window: Floats | None = None) -> Figure:
        coarse, face_colours = self.coarse, self.colours()
        pale = {name: colormaps["Set3"](i % 12)[:3] for i, name in enumerate(coarse.regions)}
        skin = solids.faces(self.mesh, self.mesh.facets_once(coarse.on_outline))
        edges = solids.edges(coarse)
        sight, front = solids.Sight(skin), solids.EYES[0]
        figure, panels = new_figure(nrows=2, ncols=2, figsize=(11.5, 8))
        views = {
            "solids": (front, False),
            "solids, seen through from behind": (-front, True),
            "faces": (front, False),
            "faces, from behind and below": (-front, False),
        }
        with rendering.plotter(on_screen=False) as plotter:
            for axes, (title, (eye, is_clear)) in zip(panels.flat, views.items(), strict=True):
                canvas = Canvas(plotter, _PANEL)
                canvas.look_at(skin.points, eye, 15, 25)
                is_solids = title.startswith("solids")
                if is_solids:
                    for name, part in self._solids.items():
                        opacity = 0.35 if is_clear else 1.0
                        shape = solids.faces(self.mesh, part)
                        canvas.fill(shape, color=pale[name], opacity=opacity, **SHADED)
                else:
                    self._draw_faces(canvas, face_colours)
                canvas.stroke(polylines(edges, canvas.pixel), 1.2)
                draw_axes(canvas, 50, 50)
                axes.imshow(canvas.image(), extent=(0, _PANEL[0], 0, _PANEL[1]))
                axes.set_title(title, fontsize=10)
                axes.set_axis_off()
                parts = self._solids if is_solids else self._faces
                places = self._places(parts, None if is_clear else sight, eye, not is_solids)
                _write(axes, canvas, places | (self._probes() if is_clear else {}))
        regions = [Patch(color=colour, label=plain_label(name)) for name, colour in pale.items()]
        boundaries = [
            Patch(color=colour, label=plain_label(f"{name}: {self.conditions(name)}"))
            for name, colour in face_colours.items()
        ]
        add_legends(figure, regions, boundaries)
        return figure

    def _draw_faces(self, canvas: Canvas, colours: dict[str, str]) -> None:
        """Where names overlap, the smaller face is the one that shows."""
        coarse = self.coarse
        is_left = np.ones(len(coarse.facets), dtype=bool)
        for name in sorted(colours, key=lambda name: len(coarse.boundaries[name])):
            is_own = is_left & np.isin(np.arange(len(is_left)), coarse.boundaries[name])
            own = solids.faces(self.mesh, self.mesh.facets_once(is_own))
            canvas.fill(own, color=colours[name], **SHADED)
            is_left &= ~is_own
        rest = solids.faces(self.mesh, self.mesh.facets_once(is_left & coarse.on_outline))
        canvas.fill(rest, color=_UNNAMED, **SHADED)

    def _places(
        self, parts: dict[str, Facets], sight: solids.Sight | None, eye: Floats, are_faces: bool
    ) -> dict[str, Floats]:
        """A point in view on each part. A face that neither side shows is said to be hidden."""
        found = {}
        for name, part in list(parts.items())[:_MOST_LABELLED]:
            if not len(part):
                continue
            corners = self._points(part, np.array([0.0, 1.0]))
            diagonals = corners[:, 3] - corners[:, 0], corners[:, 2] - corners[:, 1]
            largest = np.argsort(-abs(np.cross(*diagonals) @ eye), kind="stable")[:_MOST_TRIED]
            tried = (
                self._points(part[largest], np.array([0.5, 0.15, 0.85]))
                .swapaxes(0, 1)
                .reshape(-1, 3)
            )
            seen = [point for point in tried if sight is None or sight.sees(point, eye)]
            if seen:
                found[name] = seen[0]
            elif are_faces and sight and not any(sight.sees(point, -eye) for point in tried):
                found[f"{name} (hidden)"] = tried[0]
        return found

    def _probes(self) -> dict[str, Floats]:
        metres = bare_units(self.model).metres
        probes = {f"probe {n}": [metres(x) for x in at] for n, at in self.model.probes.items()}
        marks = {f"mark {n}": mark.point for n, mark in enumerate(self.coarse.marks, start=1)}
        return {n: np.array(at) for n, at in list((probes | marks).items())[:_MOST_LABELLED]}

    def _points(self, facets: Facets, along: Floats) -> Floats:
        """A grid of points on each facet, as (facets, points, 3) in metres."""
        grid = [axis.reshape(1, -1) for axis in np.meshgrid(along, along)]
        x = self.coarse.map_points(facets.cells, *on_sides(facets.sides, *grid))[0]
        return np.moveaxis(x, 0, -1)


def _write(axes: Any, canvas: Canvas, places: dict[str, Floats]) -> None:
    """Each name beside a dot, and moved up until it is clear of the others."""
    box = {"facecolor": "white", "alpha": 0.9, "linewidth": 0, "pad": 1.5}
    line = {"arrowstyle": "-", "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0}
    taken: list[tuple[float, float, int]] = []
    for name in sorted(places, key=lambda name: canvas.pixels(places[name])[1]):
        point = canvas.pixels(places[name])
        x, y = point[0], point[1] + 24
        while any(abs(y - b) < 22 and abs(x - a) < 6 * (len(name) + n) for a, b, n in taken):
            y += 6
        taken.append((x, y, len(name)))
        axes.plot(*point, "o", color="black", markeredgecolor="white", markersize=5)
        style = {"ha": "center", "va": "center", "fontsize": 9, "bbox": box, "arrowprops": line}
        axes.annotate(plain_label(name), point, (x, y), **style).set_in_layout(False)
