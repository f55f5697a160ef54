"""A volume's field: on its surface, on a cut, on slices, or as isosurfaces."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyvista as pv

from femheat.arrays import Floats, Integers
from femheat.errors import InputError
from femheat.geometry.jacobian import inverse_jacobian
from femheat.output.pictures import colours
from femheat.output.pictures.colours import number
from femheat.output.pictures.fields import solids
from femheat.output.pictures.fields.canvas import GREY, WIDTH, Canvas, polylines
from femheat.output.pictures.fields.scene import ARROW_SPACING, BAR, Scene
from femheat.output.pictures.marks import MARK_COLOUR
from femheat.output.pictures.options import EXTREMES, Options
from femheat.results.results import Results

SHADED = {"ambient": 0.62, "diffuse": 0.38}
_SLICES, _ISOSURFACES = 5, 9  # unless others are asked for
_NUDGE = 2e-6  # of the body's extent: a plane along the cells' faces would cut none of them

Plane = tuple[int, float]  # the axis that it is normal to, and its place in metres


def draw_axes(canvas: Canvas, x: float, y: float) -> None:
    """The directions of x, y and z, from a pixel."""
    origin = canvas.moved(canvas.centre, x - canvas.width / 2, y - canvas.height / 2)
    origin += WIDTH * canvas.pixel * canvas.frame[2]  # in front of the body
    for name, direction in zip("xyz", np.eye(3) * canvas.pixel, strict=True):
        canvas.stroke(polylines(np.array([[origin, origin + 30 * direction]]), canvas.pixel), 1.5)
        canvas.write(name, origin + 42 * direction, 15)


class VolumeScene(Scene):
    """It is drawn in metres, at the body's own coordinates."""

    marked_by_default = EXTREMES

    def __init__(
        self, results: Results, time: float | str | None, all_times: bool, options: Options
    ) -> None:
        super().__init__(results, time, all_times, options)
        self.coarse, self.is_animated = self.mesh.coarse, all_times
        self.outline = self.mesh.facets_on(self.coarse.on_outline)
        self.skin = solids.faces(self.mesh, self.outline)
        self.low, self.high = np.reshape(self.skin.bounds, (3, 2)).T

    def draw(self, plotter: Any, kind: str, as_vectors: bool = False) -> Canvas:
        canvas = Canvas(plotter, self.options.size or (WIDTH, 820), as_vectors)
        marked, options = self.marked, self.options
        eye = self._best_eye() if options.eye is None else options.eye
        if kind in ("mesh", "heat_flux"):
            self.marked = []
        if kind in ("cut", "heat_flux"):
            remarks, opaque = self._cut(canvas, eye, kind)
        else:
            canvas.look_at(self.skin.points, eye, self.above + 10, 30 + BAR * (kind != "mesh"))
            view = {"slices": self._slices, "isosurfaces": self._isosurfaces, "mesh": self._cells}
            remarks, opaque = view.get(kind, self._surface)(canvas)
        sight = solids.Sight(opaque) if opaque.n_points else None
        for point in self.marked:
            is_hidden = sight and not sight.sees(point.place, canvas.frame[2])
            note = " (hidden)" if is_hidden else ""
            if kind == "cut" and self._is_cut_away(point.place):
                note = " (cut away)"
            self.draw_point(canvas, point, point.place, note)
        draw_axes(canvas, 52, 55 + BAR * (kind != "mesh"))
        self.heading(canvas, *remarks)
        self.marked, self.options = marked, options
        return canvas

    def _surface(self, canvas: Canvas) -> tuple[list[str], Any]:
        self.paint(canvas, self._heated(self.skin), **SHADED)
        canvas.stroke(self._edges(canvas), 1.4)
        canvas.colour_bar(self.scale)
        extents = self.extents("xyz", self.low * self.per_metre, self.high * self.per_metre)
        return [extents, self.about_isotherms(), self.draw_fronts(canvas, self.skin)], self.skin

    def _cells(self, canvas: Canvas) -> tuple[list[str], Any]:
        self.skin["values"] = self.mesh.regions[self._owners(self.skin)] % 12.0
        canvas.fill(self.skin, scalars="values", cmap="Set3", clim=(-0.5, 11.5), **SHADED)
        canvas.stroke(
            polylines(solids.side_edges(self.mesh, self.outline)[0], canvas.pixel), 1, GREY
        )
        return [f"cells: {len(self.mesh):,}, order: {self.results.order}"], self.skin

    def _cut(self, canvas: Canvas, eye: Floats, kind: str) -> tuple[list[str], Any]:
        """The part towards the eye is taken away, and only its edges stay."""
        axis, stated = (self.options.planes or [(self._quiet_axis(), None)])[0]
        place = self._focus()[axis] if stated is None else stated
        face, rims = self._slice((axis, place))
        normal = np.eye(3)[axis] * (1 if eye[axis] >= 0 else -1)
        if self.options.eye is None:  # turn towards the cut, to see it less foreshortened
            eye = eye + (1.3 - abs(eye[axis])) * normal
        canvas.look_at(self.skin.points, eye, self.above + 10, 30 + BAR)
        origin, edges = face.points[0], self._edges(canvas)
        rest = self.skin.clip(normal, origin=origin)
        self._removed = origin, normal
        if edges.n_points:
            canvas.stroke(edges.clip(normal, origin=origin), 1.4)
            canvas.stroke(edges.clip(-normal, origin=origin), 0.8, "#b4b9c0")
        remarks = [f"cut at {self._named((axis, place))}"]
        if kind == "heat_flux":
            remarks.append(self._heat_flux(canvas, face, rest, normal))
        else:
            self.paint(canvas, self._heated(rest), **SHADED)
            self.paint(canvas, self._heated(face), lighting=False)
            canvas.colour_bar(self.scale)
            remarks += [self.about_isotherms(), self.draw_fronts(canvas, face)]
        canvas.stroke(rims, 1.6)
        return remarks, rest.append_polydata(face)

    def _is_cut_away(self, point: Floats) -> bool:
        origin, normal = self._removed
        return bool((point - origin) @ normal > 1e-3 * (self.high - self.low).max())

    def _heat_flux(self, canvas: Canvas, face: Any, rest: Any, normal: Floats) -> str:
        per_si = self.display.value(1.0, "W/m^2") * (self.scale.high > self.scale.low)
        on_face, on_rest = (
            per_si * np.linalg.norm(self.field.heat_flux(*self._places(part)), axis=1)
            if part.n_points
            else np.zeros(0)
            for part in (face, rest)
        )
        areas = face.compute_cell_sizes().cell_data_to_point_data()["Area"]
        scale = self.flux_scale(on_face, np.asarray(areas))
        for part, sizes, style in ((face, on_face, {"lighting": False}), (rest, on_rest, SHADED)):
            if part.n_points:
                part["values"] = scale.position(sizes).clip(-1, 2)
                canvas.paint(part, scale, **style)
        canvas.colour_bar(scale)

        low, high = np.reshape(face.bounds, (3, 2)).T
        counts = np.maximum((high - low) // (ARROW_SPACING * canvas.pixel), 1).astype(int)
        grid = low + (np.indices(tuple(counts)).reshape(3, -1).T + 0.5) * (high - low) / counts
        inside, cells, places = self.results.locate(grid)
        if not inside.any():
            return ""
        along = per_si * self.field.heat_flux(cells, places) * (1 - abs(normal))
        clear = np.linalg.norm(along, axis=1) > colours.FAINTEST * scale.high
        remark = self.draw_arrows(canvas, grid[inside][clear], along[clear], normal)
        return remark and f"{remark} within the cut"

    def _slices(self, canvas: Canvas) -> tuple[list[str], Any]:
        planes: list[Plane] = []
        for axis, place in self.options.planes or enumerate(self._focus()):
            fractions = (np.arange(_SLICES) + 0.5) / _SLICES
            spread = self.low[axis] + fractions * (self.high[axis] - self.low[axis])
            planes += [(axis, each) for each in (spread if place is None else [place])]
        whole = pv.PolyData()
        for plane in planes:
            face, rims = self._slice(plane, may_miss=len(planes) > 1)
            canvas.stroke(rims, 1.4)
            whole = whole.append_polydata(face) if whole.n_points else face
        if not whole.n_points:
            raise self._missed(planes[0])
        self.paint(canvas, self._heated(whole), lighting=False)
        canvas.stroke(self._edges(canvas), 0.8, "#8a9099")
        canvas.colour_bar(self.scale)
        where = f"slices at {', '.join(map(self._named, planes))}"
        return [where, self.about_isotherms(), self.draw_fronts(canvas, whole)], whole

    def _isosurfaces(self, canvas: Canvas) -> tuple[list[str], Any]:
        if self.options.levels is None:
            self.options = replace(self.options, levels=_ISOSURFACES)
        body = self._heated(solids.interior(self.mesh, np.arange(len(self.mesh))))
        skin, remark = self._heated(self.skin), ""
        for level in self.scale.levels:
            sheet, rim = self.isolines(body, [level]), self.isolines(skin, [level])
            is_closed = sheet.n_points and not rim.n_points  # and would hide those within it
            if is_closed:
                towards_eye = np.eye(3)[1] * (1 if canvas.frame[2, 1] > 0 else -1)
                sheet, remark = (
                    sheet.clip(towards_eye, origin=sheet.center),
                    "closed ones are halved",
                )
            canvas.paint(sheet, self.scale, opacity=1 if is_closed else 0.72, **SHADED)
            canvas.stroke(rim, 1.0, GREY)
        marked = self.isolines(body, self.options.isotherms)
        canvas.fill(marked, color=MARK_COLOUR, **SHADED)
        canvas.stroke(self._edges(canvas), 0.8, "#8a9099")
        canvas.colour_bar(self.scale)
        return [self.about_isotherms("isosurfaces"), remark], marked

    def _slice(self, plane: Plane, may_miss: bool = False) -> tuple[Any, Any]:
        """The body in a plane, and the lines round its regions."""
        (axis, place), nudge = plane, _NUDGE * (self.high - self.low).max()
        for nudged in (place + nudge, place - nudge):
            if (face := solids.sliced(self.mesh, axis, nudged)).n_points:
                borders = self.mesh.facets_once(
                    self.coarse.on_outline | self.coarse.between_regions
                )
                normal = np.eye(3)[axis]
                return face, solids.faces(self.mesh, borders).slice(normal, origin=normal * nudged)
        if may_miss:
            return face, face
        raise self._missed(plane)

    def _missed(self, plane: Plane) -> InputError:
        extents = self.extents("xyz", self.low * self.per_metre, self.high * self.per_metre)
        return InputError(f"{self._named(plane)} misses the body, which spans {extents}.", "planes")

    def _named(self, plane: Plane) -> str:
        place = plane[1] * (abs(plane[1]) > _NUDGE * (self.high - self.low).max())
        return f"{'xyz'[plane[0]]} = {number(place * self.per_metre, 4)} {self.length}"

    def _edges(self, canvas: Canvas) -> Any:
        return polylines(solids.edges(self.coarse), canvas.pixel)

    def _owners(self, shape: Any) -> Integers:
        return np.asarray(shape["cell"]).round().astype(int)

    def _places(self, shape: Any) -> tuple[Integers, Floats]:
        return self._owners(shape), np.asarray(shape["place"])

    def _heated(self, shape: Any) -> Any:
        """The shape, with its positions on the scale of temperatures and its regions."""
        if shape.n_points:
            temperatures = self.as_shown(self.field.temperature(*self._places(shape)))
            shape.point_data["values"] = self.scale.position(temperatures)
            if any(material.melt for material in self.field.problem.materials):
                owners = self._owners(shape.point_data_to_cell_data())
                shape.cell_data["region"] = self.mesh.regions[owners]
        return shape

    def _middles(self) -> tuple[Floats, Floats]:
        """The middle of each cell, and roughly its volume."""
        x, *tangents = self.mesh.map_points(np.arange(len(self.mesh)), *np.full((3, 1), 0.5))
        return x.T, abs(inverse_jacobian(*tangents)[1])

    def _focus(self) -> Floats:
        """Where planes pass by default: the smallest region, which is often the tie or the chip."""
        middles, volumes = self._middles()
        sizes = np.bincount(self.mesh.regions, volumes)
        here = self.mesh.regions == np.where(sizes > 0, sizes, np.inf).argmin()
        reach = self.coarse.points[self.coarse.cells[self.mesh.roots[here]]]
        low, high = reach.min(axis=(0, 1)), reach.max(axis=(0, 1))
        if np.count_nonzero(sizes) == 1:
            low, high = self.low, self.high
        centre, own = (low + high) / 2, middles[here]
        # A region in several pieces may have a gap at its centre.
        is_cut = ((reach.min(axis=1) <= centre) & (centre <= reach.max(axis=1))).any(axis=0)
        nearest = own[np.linalg.norm(own - centre, axis=1).argmin()]
        return np.asarray(np.where(is_cut, centre, nearest))

    def _quiet_axis(self) -> int:
        """Of x and y, the one that least heat flows along, so that a cut shows the most."""
        cells = np.arange(len(self.mesh))
        flux = self.results.field_at().heat_flux(cells, np.full((len(cells), 3), 0.5))
        along_x, along_y, _ = self._middles()[1] @ abs(flux)
        return 0 if along_x < 0.9 * along_y else 1

    def _best_eye(self) -> Floats:
        """The one that sees the widest range of temperatures. An animation keeps the first."""
        if self.is_animated:
            return np.asarray(solids.EYES[0])
        sight = solids.Sight(self.skin)
        tried = np.linspace(0, self.skin.n_points - 1, 300).astype(int)
        cells, places = self._places(self.skin)
        temperatures = self.field.temperature(cells[tried], places[tried])
        scores = []
        for rank, eye in enumerate(solids.EYES):
            is_seen = np.array([sight.sees(point, eye) for point in self.skin.points[tried]])
            spread = np.ptp(temperatures[is_seen]) if is_seen.any() else 0.0
            marks = sum(sight.sees(point.place, eye) for point in self.marked)
            from_above = 0.45 * (eye[2] > 0) - 0.01 * rank
            scores.append(spread / (np.ptp(temperatures) + 1e-9) + 0.3 * marks + from_above)
        return np.asarray(solids.EYES[np.argmax(scores)])
