"""What all pictures of a field share: the scale, the isotherms, the marks and the heading."""

import textwrap
from typing import Any

import numpy as np
import pyvista as pv

from femheat.arrays import Floats
from femheat.output.clock import moment
from femheat.output.pictures import colours
from femheat.output.pictures.colours import number
from femheat.output.pictures.fields.canvas import GREY, LETTER, Canvas, polylines
from femheat.output.pictures.fields.labels import Label
from femheat.output.pictures.marks import FRONT_COLOUR, MARK_COLOUR, Point, extreme_points
from femheat.output.pictures.options import Options
from femheat.results.results import Results

BAR = 95  # the pixels that the colour bar takes
ARROW_SPACING = 36
_LINE = 24  # the pixels of a line of the heading
_FRONT_MARGIN = 0.1  # of the tolerance


class Scene:
    """One field of a solution, in the units that are shown. `all_times` share one colour scale."""

    marked_by_default: tuple[str, ...] = ()

    def __init__(
        self, results: Results, time: float | str | None, all_times: bool, options: Options
    ) -> None:
        self.results, self.model, self.field = results, results.model, results.field_at(time)
        self.options, self.display, self.mesh = options, results.display, self.field.space.mesh
        self.degrees, self.length = self.display.label("K"), self.display.label("m")
        self.per_metre: float = self.display.value(1.0, "m")
        self.row = results.time_index(time)
        shown = slice(None) if all_times else self.row
        # The reported extremes leave out the overshoot in the tiny cells beside a jump.
        coldest, hottest = (
            np.ravel(results.record.temperature[e].value)[shown] for e in ("min", "max")
        )
        self.span = self.as_shown(np.array([coldest.min(), hottest.max()]))
        marked = self.marked_by_default if options.extremes is None else options.extremes
        self.marked = extreme_points(results, time, marked)

    def draw(self, plotter: Any, kind: str, as_vectors: bool = False) -> Canvas:
        """Replace what the plotter holds with one kind of picture."""
        raise NotImplementedError

    def as_shown(self, temperatures: Floats) -> Floats:
        """From the model's unit."""
        return np.asarray(self.display.value(temperatures, self.model.temperature_unit))

    @property
    def scale(self) -> colours.Scale:
        """That of the temperature."""
        low, high = self.span.tolist()
        return colours.temperature_scale(low, high, self.degrees, self.options)

    def flux_scale(self, magnitudes: Floats, areas: Floats) -> colours.Scale:
        """For sizes of the flux as they are shown, each of which stands for an area."""
        return colours.flux_scale(magnitudes, areas, self.display.label("W/m^2"), self.options)

    @property
    def above(self) -> int:
        """The pixels that the heading takes."""
        return 90 + _LINE * bool(self.marked)

    def isolines(self, patches: Any, temperatures: Any) -> Any:
        """Of patches whose values are positions on the scale."""
        if not (len(temperatures) and patches.n_points) or self.scale.high == self.scale.low:
            return pv.PolyData()
        return patches.contour(self.scale.position(np.array(temperatures)), "values")

    def paint(self, canvas: Canvas, patches: Any, **style: Any) -> None:
        """The temperature with its isotherms, and the marked ones."""
        canvas.paint(patches, self.scale, **style)
        canvas.stroke(self.isolines(patches, self.scale.levels), 1.0, GREY)
        canvas.stroke_clearly(self.isolines(patches, self.options.isotherms), 2.6, MARK_COLOUR)

    def draw_fronts(self, canvas: Canvas, patches: Any) -> str:
        """The solidus and the liquidus, on patches that have a `region` for each cell."""
        remark = ""
        for region, material in enumerate(self.field.problem.materials):
            if material.melt is None or (others := patches["region"] != region).all():
                continue
            part = patches.remove_cells(others)
            levels = self.display.value(
                np.array([material.melt.solidus, material.melt.liquidus]), "K"
            )
            if material.melt.is_sharp:  # a phase that is at its melting point wavers about it
                middle = np.mean(part.get_data_range("values"))
                side = np.sign(middle - self.scale.position(levels)[0])
                margin = _FRONT_MARGIN * self.model.solve.tolerance * np.ptp(self.span)
                levels = levels[:1] + margin * side
            if (front := self.isolines(part, levels)).n_points:
                canvas.stroke_clearly(front, 2.4, FRONT_COLOUR)
                remark = "melting front in magenta"
        return remark

    def draw_arrows(self, canvas: Canvas, places: Floats, along: Floats, normal: Floats) -> str:
        """Arrows of one length at places (n, 3), in a plane."""
        along = along / np.linalg.norm(along, axis=1, keepdims=True)
        outline = np.array([[-11, 0], [11, 0], [4, 4], [11, 0], [4, -4]]) * canvas.pixel
        frames = np.stack([along, np.cross(normal, along)], axis=1)
        canvas.stroke_clearly(polylines(places[:, None] + outline @ frames, canvas.pixel), 2.0)
        return "the arrows show the direction of the flux" * bool(len(places))

    def draw_point(self, canvas: Canvas, point: Point, place: Floats, note: str = "") -> Label:
        """A dot, and its words on the side that has room."""
        words = f"{point.name} {point.temperature}{note}"
        x = canvas.pixels(place)[0]
        room = 20 + 15 * LETTER * len(words)
        side = 1 if (x > 0.35 * canvas.width and x + room < canvas.width) or x < room else -1
        label = canvas.moved(place, 13 * side, 14 if point.name == "hottest" else -14)
        canvas.write(words, label, 15, align="left" if side > 0 else "right", is_boxed=True)
        canvas.dot(place)
        return canvas.moved(label, side * (room / 2 - 10), 0), room / 2

    def about_isotherms(self, word: str = "isotherms") -> str:
        """A remark for the heading."""
        steps, remarks = np.diff(self.scale.levels), []
        if steps.size and np.allclose(steps, steps[0]):
            remarks.append(f"{word} every {number(steps[0], 3)} {self.degrees}")
        for level in self.options.isotherms:
            how = "in green" if self.span[0] <= level <= self.span[1] else "is not reached"
            remarks.append(f"{number(level, 5)} {self.degrees} {how}")
        return "  ·  ".join(remarks)

    def heading(self, canvas: Canvas, *remarks: str) -> None:
        """The title, a line of remarks, and where the marked points are."""
        times = self.results.record.get("times")
        when = "" if times is None else moment(self.model, times, self.row)
        caveat = "" if self.results.record.converged else "NOT converged"
        caveat = "fixed mesh, error unknown" if self.model.solve.fixed else caveat
        title = textwrap.shorten(self.model.title, 80, placeholder=" …")
        canvas.caption(title, canvas.height - 26, 23)
        height = canvas.height - (60 if title else 45)
        canvas.caption("  ·  ".join(filter(None, (caveat, when, *remarks))), height, 16)
        places = [f"{p.name} at {self.display.point(p.place, 'm')}" for p in self.marked]
        canvas.caption("  ·  ".join(places).replace("-", "−"), height - _LINE, 16)

    def extents(self, names: str, low: Floats, high: Floats) -> str:
        """A remark on a body's size, from its corners as they are shown."""
        low, high = (np.where(abs(end) < 1e-6 * (high - low), 0, end) for end in (low, high))
        ends = zip(names, low, high, strict=True)
        spans = (f"{name} = {number(start, 4)} to {number(end, 4)}" for name, start, end in ends)
        return f"{', '.join(spans)} {self.length}"
