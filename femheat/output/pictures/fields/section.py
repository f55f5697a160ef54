"""A section seen flat, or the body that it stands for."""

from typing import Any

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.output.pictures import colours
from femheat.output.pictures.colours import number
from femheat.output.pictures.fields.canvas import GREY, WIDTH, Canvas, polylines, segments, surface
from femheat.output.pictures.fields.labels import Label, label_isotherms
from femheat.output.pictures.fields.scene import ARROW_SPACING, BAR, Scene
from femheat.output.pictures.options import Options
from femheat.output.pictures.patches import Stretch, borders, in_space, sides
from femheat.output.pictures.window import contains, nothing_in_view, parts_in_view
from femheat.results.results import Results

_ROOM = np.array([860.0, 560.0])  # for the section, in pixels
_AXIS = 80
_LEAST_ROOM = 60
_MOST_FILLED_IN = 200  # the largest cells, which may each get an arrow


class SectionScene(Scene):
    """With a window, only what lies in it is drawn, and sets the colours."""

    def __init__(
        self, results: Results, time: float | str | None, all_times: bool, options: Options
    ) -> None:
        super().__init__(results, time, all_times, options)
        self.revolved, window = self.mesh.coarse.axisymmetric, options.window
        per_bare = self.display.value(1.0, self.model.length_unit)
        only = None
        if window is not None:
            window = window * per_bare
            only = parts_in_view(self.mesh, window / self.per_metre)
        roots = self.mesh.side_roots[only[0]] if only else self.mesh.side_roots
        self.samples = self.field.sampled(_points_per_side(len(roots)), only)
        self.points = self.samples.points * per_bare
        every = self.points.reshape(-1, 2)
        frame = np.array([every.min(axis=0), every.max(axis=0)]) if window is None else window
        self.low, self.high = frame
        self.in_view = contains(frame, self.points)
        if not self.in_view.any():
            raise nothing_in_view()
        self.outline, self.borders = (edges[roots] for edges in borders(self.mesh.coarse))
        if window is not None:
            self.span = self.as_shown(self._span_in_view()).clip(*self.span)
        self.positions = self.scale.position(self.as_shown(self.samples.temperature))

    def _span_in_view(self) -> Floats:
        """The extremes often lie on the window's edge, which the cells' samples only come near."""
        grid = np.moveaxis(np.indices((101, 101)), 0, -1) / 100
        rim = self.low + (self.high - self.low) * sides(grid[None]).reshape(-1, 2)
        _, cells, places = self.results.locate(rim / self.per_metre)
        seen = np.append(
            self.samples.temperature[self.in_view], self.field.temperature(cells, places)
        )
        return np.array([seen.min(), seen.max()])

    def draw(self, plotter: Any, kind: str, as_vectors: bool = False) -> Canvas:
        if kind == "revolved":
            return self._body(Canvas(plotter, self.options.size or (WIDTH, 760), as_vectors))
        return self._section(plotter, kind, as_vectors)

    def _section(self, plotter: Any, kind: str, as_vectors: bool) -> Canvas:
        """In pixels from the section's lower left corner, as VTK draws in single precision."""
        stretch, spans = Stretch.of(self.high - self.low, self.revolved), self.high - self.low
        below, stretched = _AXIS + BAR * (kind != "mesh"), spans * stretch.factors
        usual_height = int(stretched[1] * (_ROOM / stretched).min()) + self.above + below
        canvas = Canvas(plotter, self.options.size or (WIDTH, usual_height), as_vectors)
        room = 0.9 * canvas.width - 130, max(canvas.height - self.above - below, _LEAST_ROOM)
        pixels = stretch.factors * ((room if self.options.size else _ROOM) / stretched).min()
        size = spans * pixels
        centre = np.array([size[0] / 2 - 25, (size[1] + self.above - below) / 2, 0])
        canvas.aim(centre, np.eye(3), 1.0)
        canvas.is_flat, canvas.crop = True, None if self.options.window is None else size
        points = in_space((self.points - self.low) * pixels).reshape(*self.positions.shape, 3)
        heat, rims = surface(points, self.positions), polylines(sides(points)[self.borders])
        heat.cell_data["region"] = self.samples.regions.repeat(heat.n_cells // len(points))
        taken = []
        for point in self.marked:
            place = (point.place * self.per_metre - self.low) * pixels
            if contains(np.array([[-1, -1], size + 1]), place):
                taken.append(self.draw_point(canvas, point, np.append(place, 0)))
        if kind == "mesh":
            regions = np.broadcast_to(self.samples.regions[:, None, None] % 12.0, points.shape[:-1])
            canvas.fill(surface(points, regions), cmap="Set3", clim=(-0.5, 11.5), lighting=False)
            canvas.stroke(polylines(np.concatenate(sides(points))), 1.0, GREY)
            about = f"cells: {len(self.mesh):,}, order: {self.results.order}"
        elif kind == "heat_flux":
            about = self._heat_flux(canvas, points, pixels)
        else:
            self.paint(canvas, heat, lighting=False)
            self._label(canvas, heat, rims, taken)
            canvas.colour_bar(self.scale)
            about = self.about_isotherms()
        fronts = "" if kind == "mesh" else self.draw_fronts(canvas, heat)
        canvas.stroke(rims, 1.5)
        canvas.crop = None
        self._axes(canvas, pixels, stretch.axes)
        self.heading(canvas, about, fronts, stretch.note)
        plotter.enable_image_style()
        return canvas

    def _label(self, canvas: Canvas, heat: Any, rims: Any, taken: list[Label]) -> None:
        marked, digits = self.options.isotherms, self.scale.digits
        levels = {f"{number(level, 5)} {self.degrees}": level for level in marked}
        levels |= {
            number(level, digits): level for level in self.scale.levels if level not in marked
        }
        lines = {
            words: segments(canvas.cropped(self.isolines(heat, [level])))
            for words, level in levels.items()
        }
        label_isotherms(canvas, lines, segments(rims), len(marked), taken)

    def _heat_flux(self, canvas: Canvas, points: Floats, pixels: Floats) -> str:
        flows, per_si = self.scale.high > self.scale.low, self.display.value(1.0, "W/m^2")
        magnitudes = np.linalg.norm(self.samples.heat_flux, axis=-1) * per_si * flows
        areas = np.linalg.norm(np.cross(*np.gradient(points, axis=(1, 2))), axis=-1)
        scale = self.flux_scale(magnitudes[self.in_view], areas[self.in_view])
        canvas.paint(surface(points, scale.position(magnitudes).clip(-1, 2)), scale, lighting=False)
        canvas.colour_bar(scale)

        size = (self.high - self.low) * pixels
        counts = np.maximum(size // ARROW_SPACING, 1).astype(int)
        grid = (np.indices(tuple(counts)).reshape(2, -1).T + 0.5) * size / counts
        inside, cells, places = self.results.locate((self.low + grid / pixels) / self.per_metre)
        if not flows:
            return ""
        at, extra = self._fill_in(grid[inside], cells, pixels)
        places = np.vstack([places, np.full((len(extra), 2), 0.5)])
        flux = self.field.heat_flux(np.append(cells, extra), places) * per_si
        clear = np.hypot(*flux.T) > colours.FAINTEST * scale.high
        along = in_space(flux * pixels)[clear]
        return self.draw_arrows(canvas, in_space(at)[clear], along, np.eye(3)[2])

    def _fill_in(self, at: Floats, cells: Integers, pixels: Floats) -> tuple[Floats, Integers]:
        """Arrows for thin regions that the grid misses: all places, and the cells of new ones."""
        middles = self.mesh.map_points(np.arange(len(self.mesh)), *np.full((2, 1), 0.5))[0].T
        middles = (middles * self.per_metre - self.low) * pixels
        regions, extra = self.mesh.regions[cells], []
        for cell in np.argsort(-self.mesh.spans.prod(axis=1))[:_MOST_FILLED_IN]:
            distances = np.linalg.norm(at - middles[cell], axis=1)
            needed = np.where(regions == self.mesh.regions[cell], 1.2, 0.4) * ARROW_SPACING
            if (distances > needed).all():
                at = np.vstack([at, middles[cell]])
                regions = np.append(regions, self.mesh.regions[cell])
                extra.append(cell)
        return at, np.array(extra, dtype=int)

    def _axes(self, canvas: Canvas, pixels: Floats, names: str) -> None:
        gap, size, lines = -10.0, (self.high - self.low) * pixels, []
        for axis, order in enumerate((slice(None), slice(None, None, -1))):
            low, high = self.low[axis], self.high[axis]
            digits = len(number(colours.round_values(low, high, 8)[1]))
            room = 30 if axis else 35 + 11 * digits
            ticks = colours.round_values(low, high, int(np.clip(size[axis] // room, 2, 10)))
            lines.append([(0.0, gap)[order], (size[axis], gap)[order]])
            for tick, place in zip(ticks, (ticks - low) * pixels[axis], strict=True):
                lines.append([(place, gap)[order], (place, gap - 6)[order]])
                where, align = ((-21, place), "right") if axis else ((place, -30), "center")
                canvas.write(number(tick), (*where, 0), align=align)
            beside = 42 + 11 * max(len(number(tick)) for tick in ticks)
            where = (-beside, size[1] / 2) if axis else (size[0] / 2, -56)
            canvas.write(f"{names[axis]} ({self.length})", (*where, 0), angle=90 * axis)
        canvas.stroke(polylines(in_space(np.array(lines)).reshape(-1, 2, 3)), 1.2)

    def _body(self, canvas: Canvas) -> Canvas:
        """The outline swept round two thirds of a turn, or along the depth, and both ends."""
        low = np.array([0, self.low[1]]) if self.revolved else self.low
        stretch = Stretch.of(
            (self.high - low) * [1 + self.revolved, 1], self.revolved, as_body=True
        )
        factors = stretch.factors / ((self.high - low) * stretch.factors).max()
        flat = (self.points - low) * factors
        steps = np.radians(np.linspace(0, 240, 65)) if self.revolved else np.array([0, 0.7])

        def swept(points: Floats, steps: Floats) -> Floats:
            first, second = points[..., :1], points[..., 1:]
            plan = (
                (first * np.cos(steps), first * np.sin(steps)) if self.revolved else (first, steps)
            )
            return np.stack(np.broadcast_arrays(*plan, second), axis=-1)

        rim, on_rim = sides(flat)[self.outline], sides(self.positions)[self.outline]
        stride = max(1, rim.size // 8000)
        kept = np.append(np.arange(0, rim.shape[1] - 1, stride), -1)
        outside = surface(swept(rim[:, kept], steps), on_rim[:, kept, None].repeat(len(steps), -1))
        usual = np.array((0.4, -1, 0.6) if self.revolved else (0.45, -1, 0.4))
        eye = usual if self.options.eye is None else self.options.eye
        canvas.look_at(outside.points, eye, self.above, BAR + 20)
        for end in np.moveaxis(swept(flat, steps[[0, -1]]), -2, 0):
            self.paint(canvas, surface(end, self.positions), lighting=False)
            canvas.stroke(polylines(sides(end)[self.borders], 1 / WIDTH), 1.5)
        self.paint(canvas, outside, ambient=0.62, diffuse=0.38)
        canvas.stroke(polylines(swept(_creases(rim), steps), 1 / WIDTH), 1.3)
        canvas.colour_bar(self.scale)
        for point in self.marked:
            place = (point.place * self.per_metre - low) * factors
            self.draw_point(canvas, point, swept(place, steps)[0])
        extents = self.extents(stretch.axes, self.low, self.high)
        depth = "" if self.revolved else "any depth"
        self.heading(canvas, extents, depth, self.about_isotherms(), stretch.note)
        return canvas


def _points_per_side(cells: int) -> int:
    """A graded mesh has a few large cells among many small ones, so keep 12 while that is cheap."""
    ample, most = np.sqrt(40_000 / cells), np.sqrt(400_000 / cells)
    return int(np.clip(max(ample, min(most, 12)), 2, 65))


def _creases(rim: Floats) -> Floats:
    """The points (n, 2) where an outline of sides (n, points, 2) turns sharply."""
    ends = np.concatenate([rim[:, 0], rim[:, -1]])
    away = np.concatenate([rim[:, 1], rim[:, -2]]) - ends
    lengths = np.hypot(*away.T)
    points, group = np.unique(ends.round(9) + 0.0, axis=0, return_inverse=True)
    turn = np.zeros_like(points)
    np.add.at(turn, group.ravel(), away / np.maximum(lengths, 1e-300)[:, None])
    return np.asarray(points[np.hypot(*turn.T) > 0.4])
