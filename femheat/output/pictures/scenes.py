"""What each picture shows: the section seen flat, or the body that it stands for."""

import textwrap
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.model.model import bare_units
from femheat.output.pictures import colours
from femheat.output.pictures.canvas import WIDTH, Canvas, polylines, surface
from femheat.output.pictures.colours import number
from femheat.output.pictures.patches import Stretch, borders, in_space, sides
from femheat.output.pictures.window import contains, nothing_in_view, parts_in_view
from femheat.results.results import Results
from femheat.results.text import pretty_unit
from femheat.text import units

_ROOM = np.array([860.0, 560.0])  # for the section, in pixels
_ABOVE, _AXIS, _BAR = 90, 80, 95
_ARROW_SPACING = 36
_FRONT_COLOUR = "#d0109a"
_FRONT_MARGIN = 0.1  # of the tolerance


class Scene:
    """One field of a solution, ready to be drawn. `all_times` gives all times one colour scale.

    With the corners of a `window`, only what lies in it is drawn, and sets the colours.
    """

    def __init__(
        self, results: Results, time: float | str | None, all_times: bool, window: Floats | None
    ) -> None:
        self.results, self.model, self.field = results, results.model, results.field_at(time)
        self.mesh = self.field.space.mesh
        self.revolved = self.mesh.coarse.axisymmetric
        self.zoomed, self.metres = window is not None, bare_units(self.model).metres(1.0)
        only = None if window is None else parts_in_view(self.mesh, window * self.metres)
        roots = self.mesh.side_roots[only[0]] if only else self.mesh.side_roots
        self.samples = self.field.sampled(_points_per_side(len(roots)), only)
        points = self.samples.points.reshape(-1, 2)
        frame = np.array([points.min(axis=0), points.max(axis=0)]) if window is None else window
        self.low, self.high = frame
        self.in_view = contains(frame, self.samples.points)
        if not self.in_view.any():
            raise nothing_in_view()
        self.outline, self.borders = (edges[roots] for edges in borders(self.mesh.coarse))
        self.time = results.record.get("times", [0.0])[results.time_index(time)]
        shown = slice(None) if all_times else results.time_index(time)
        # The reported extremes leave out the overshoot in the tiny cells beside a jump.
        coldest, hottest = (
            np.ravel(results.record.temperature[e].value)[shown] for e in ("min", "max")
        )
        unit = pretty_unit(self.model.temperature_unit)
        span = np.array([coldest.min(), hottest.max()])
        if self.zoomed:
            span = self._span_in_view().clip(*span)
        self.scale = colours.temperature_scale(float(span[0]), float(span[1]), unit)

    def _span_in_view(self) -> Floats:
        """The extremes often lie on the window's edge, which the cells' samples only come near."""
        grid = np.moveaxis(np.indices((101, 101)), 0, -1) / 100
        rim = self.low + (self.high - self.low) * sides(grid[None]).reshape(-1, 2)
        _, cells, places = self.results.locate(rim * self.metres)
        seen = np.append(
            self.samples.temperature[self.in_view], self.field.temperature(cells, places)
        )
        return np.array([seen.min(), seen.max()])

    def draw(self, plotter: Any, kind: str) -> None:
        """Replace what the plotter holds with one kind of picture."""
        if kind == "revolved":
            self._body(plotter)
        else:
            self._section(plotter, kind)

    def _section(self, plotter: Any, kind: str) -> None:
        """In pixels from the section's lower left corner, as VTK draws in single precision."""
        stretch = Stretch.of(self.high - self.low, self.revolved)
        pixels = stretch.factors * (_ROOM / ((self.high - self.low) * stretch.factors)).min()
        size, below = (self.high - self.low) * pixels, _AXIS + _BAR * (kind != "mesh")
        canvas = Canvas(plotter, int(size[1]) + _ABOVE + below)
        canvas.crop = size if self.zoomed else None
        flat = (self.samples.points - self.low) * pixels
        points = in_space(flat).reshape(*flat.shape[:-1], 3)
        if kind == "mesh":
            regions = np.broadcast_to(self.samples.regions[:, None, None] % 12.0, flat.shape[:-1])
            canvas.fill(surface(points, regions), cmap="Set3", clim=(-0.5, 11.5), lighting=False)
            canvas.stroke(polylines(np.concatenate(sides(points))), 1.0, "#4a4f57")
            about = f"cells: {len(self.mesh):,}, order: {self.results.order}"
        elif kind == "heat_flux":
            about = self._heat_flux(canvas, points, pixels)
        else:
            heat = surface(points, self.scale.position(self.samples.temperature))
            canvas.paint(heat, self.scale, isolines=True, lighting=False)
            canvas.colour_bar(self.scale)
            about = self._isotherms()
        if kind != "mesh" and (fronts := self._fronts(points)):
            for front in fronts:
                canvas.stroke(front, 5.0, "white")
                canvas.stroke(front.translate((0, 0, 1)), 2.4, _FRONT_COLOUR)
            about = "  ·  ".join(filter(None, (about, "melting front in magenta")))
        canvas.stroke(polylines(sides(points)[self.borders]), 1.5)
        canvas.crop = None
        self._axes(canvas, pixels, stretch.axes)
        self._heading(canvas, about, stretch.note)
        centre = size[0] / 2 - 25, canvas.height / 2 - below
        plotter.camera_position = (*centre, 2000), (*centre, 0), (0, 1, 0)
        plotter.camera.parallel_projection = True
        plotter.camera.parallel_scale = canvas.height / 2
        plotter.reset_camera_clipping_range()
        plotter.enable_image_style()

    def _fronts(self, points: Floats) -> list[Any]:
        """The lines of the solidus and the liquidus, in each region that melts."""
        problem, found = self.field.problem, []
        for region, material in enumerate(problem.materials):
            here = self.samples.regions == region
            if material.melt is None or not here.any():
                continue
            ends = np.array([material.melt.solidus, material.melt.liquidus])
            levels, values = (
                problem.bare.bare(ends, units.TEMPERATURE),
                self.samples.temperature[here],
            )
            if material.melt.blur:  # a phase that is at its melting point wavers about it
                margin = (
                    _FRONT_MARGIN * self.model.solve.tolerance * (self.scale.high - self.scale.low)
                )
                levels = levels[:1] + margin * np.sign(values.max() + values.min() - 2 * levels[0])
            found.append(surface(points[here], values).contour(levels, "values"))
        return [front for front in found if front.n_points]

    def _heat_flux(self, canvas: Canvas, points: Floats, pixels: Floats) -> str:
        flows = self.scale.high > self.scale.low
        magnitudes = np.linalg.norm(self.samples.heat_flux, axis=-1) * flows
        areas = np.linalg.norm(np.cross(*np.gradient(points, axis=(1, 2))), axis=-1)
        scale = colours.flux_scale(magnitudes[self.in_view], areas[self.in_view])
        positions = scale.position(magnitudes).clip(-1, 2)
        canvas.paint(surface(points, positions), scale, isolines=False, lighting=False)
        canvas.colour_bar(scale)

        size = (self.high - self.low) * pixels
        counts = np.maximum(size // _ARROW_SPACING, 1).astype(int)
        grid = (np.indices(tuple(counts)).reshape(2, -1).T + 0.5) * size / counts
        metres = (self.low + grid / pixels) * self.metres
        inside, cells, places = self.results.locate(metres)
        if not (flows and inside.any()):
            return ""
        flux = self.field.heat_flux(cells, places)
        clear = np.hypot(*flux.T) > 1e-4 * scale.high  # the direction of less is noise
        turns = np.exp(1j * np.angle((flux * pixels)[clear] @ [1, 1j]))
        arrow = np.array([-10, 10, 4 + 3j, 10, 4 - 3j])
        drawn = (grid[inside][clear] @ [1, 1j])[:, None] + turns[:, None] * arrow
        lines = np.stack([drawn.real, drawn.imag, np.ones(drawn.shape)], axis=-1)
        on_pale = scale.position(np.hypot(*flux[clear].T)) > 0.65
        canvas.stroke(polylines(lines[on_pale]), 1.4)
        canvas.stroke(polylines(lines[~on_pale]), 1.4, "white")
        return "the arrows show the direction of the flux"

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
                where, align = ((-21, place), "Right") if axis else ((place, -30), "Centered")
                canvas.write(number(tick), where, align=align, moves=True)
            beside = 42 + 11 * max(len(number(tick)) for tick in ticks)
            where = (-beside, size[1] / 2) if axis else (size[0] / 2, -56)
            label = f"{names[axis]} ({self.model.length_unit})"
            canvas.write(label, where, turned=bool(axis), moves=True)
        canvas.stroke(polylines(in_space(np.array(lines)).reshape(-1, 2, 3)), 1.2)

    def _body(self, plotter: Any) -> None:
        """The outline swept round two thirds of a turn, or along the depth, and both ends."""
        low = np.array([0, self.low[1]]) if self.revolved else self.low
        stretch = Stretch.of(
            (self.high - low) * [1 + self.revolved, 1], self.revolved, as_body=True
        )
        spans = (self.high - low) * stretch.factors
        flat = (self.samples.points - low) * stretch.factors / spans.max()
        steps = np.radians(np.linspace(0, 240, 65)) if self.revolved else np.array([0, 0.7])

        def swept(points: Floats, steps: Floats) -> Floats:
            first, second = points[..., :1], points[..., 1:]
            plan = (
                (first * np.cos(steps), first * np.sin(steps)) if self.revolved else (first, steps)
            )
            return np.stack(np.broadcast_arrays(*plan, second), axis=-1)

        canvas = Canvas(plotter, 760)
        positions = self.scale.position(self.samples.temperature)
        for end in np.moveaxis(swept(flat, steps[[0, -1]]), -2, 0):
            canvas.paint(surface(end, positions), self.scale, isolines=True, lighting=False)
            canvas.stroke(polylines(sides(end)[self.borders], 1 / WIDTH), 1.5)
        rim, on_rim = sides(flat)[self.outline], sides(positions)[self.outline]
        stride = max(1, rim.size // 8000)
        kept = np.append(np.arange(0, rim.shape[1] - 1, stride), -1)
        outside = surface(swept(rim[:, kept], steps), on_rim[:, kept, None].repeat(len(steps), -1))
        canvas.paint(outside, self.scale, isolines=True, ambient=0.62, diffuse=0.38)
        canvas.stroke(polylines(swept(_creases(rim), steps), 1 / WIDTH), 1.3)
        canvas.colour_bar(self.scale)
        extents = ", ".join(
            f"{name} = {number(start, 4)} to {number(end, 4)} {self.model.length_unit}"
            for name, start, end in zip(stretch.axes, self.low, self.high, strict=True)
        )
        depth = "" if self.revolved else "any depth"
        self._heading(canvas, extents, depth, self._isotherms(), stretch.note)
        _look_at(canvas, outside.points, (0.4, -1, 0.6) if self.revolved else (0.45, -1, 0.4))

    def _isotherms(self) -> str:
        levels, unit = self.scale.levels, pretty_unit(self.model.temperature_unit)
        return f"isotherms every {number(levels[1] - levels[0], 3)} {unit}" if levels.size else ""

    def _heading(self, canvas: Canvas, *remarks: str) -> None:
        when = f"t = {self.time:g} s" if self.model.transient else ""
        caveat = "" if self.results.record.converged else "NOT converged"
        title = textwrap.shorten(self.model.title, 80, placeholder=" …")
        canvas.write(title, (WIDTH / 2, canvas.height - 26), 23)
        line = "  ·  ".join(filter(None, (caveat, when, *remarks)))
        canvas.write(line, (WIDTH / 2, canvas.height - (60 if title else 45)), 16)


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


def _look_at(canvas: Canvas, points: Floats, towards_eye: tuple[float, float, float]) -> None:
    """Aim the camera so that the points fill the room between the heading and the colour bar."""
    back = np.array(towards_eye) / np.linalg.norm(towards_eye)
    right = np.cross([0, 0, 1], back) / np.hypot(*back[:2])
    frame = np.array([right, np.cross(back, right), back])
    seen = np.asarray(points) @ frame.T
    room = WIDTH - 80, canvas.height - _ABOVE - _BAR - 20
    pixel = (np.ptp(seen[:, :2], axis=0) / room).max()
    centre = ((seen.min(axis=0) + seen.max(axis=0)) / 2 - [0, 12 * pixel, 0]) @ frame
    canvas.plotter.camera_position = centre + 10 * back, centre, (0, 0, 1)
    canvas.plotter.camera.parallel_projection = True
    canvas.plotter.camera.parallel_scale = pixel * canvas.height / 2
    canvas.plotter.reset_camera_clipping_range()
