"""Drawing in a PyVista plotter: coloured patches, lines, text and a colour bar."""

from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pyvista as pv
from matplotlib.figure import Figure
from PIL import Image
from vtkmodules.vtkCommonCore import VTK_FONT_FILE
from vtkmodules.vtkRenderingCore import vtkActor2D, vtkCoordinate, vtkPolyDataMapper2D, vtkTextActor

from femheat.arrays import Floats
from femheat.output.pictures.charts import plain_label
from femheat.output.pictures.colours import Scale
from femheat.output.pictures.options import DOTS_PER_INCH
from femheat.output.pictures.patches import quadrilaterals
from femheat.results.text import printable

WIDTH = 1100
FINENESS = 2  # an image is drawn this much larger and then reduced, which smooths its lines
INK, GREY = "#22262b", "#4a4f57"
LETTER = 0.6  # a letter's usual width, over the font's size
_POINTS = 72 / DOTS_PER_INCH  # in a pixel
# VTK's own font has few letters beyond ASCII.
_FONT = str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))


def surface(points: Floats, values: Floats) -> Any:
    """Grids of points (patches, rows, columns, 3), with a value at each point."""
    grids = np.arange(values.size).reshape(values.shape)
    corners: Any = points.reshape(-1, 3), quadrilaterals(grids)
    made = pv.PolyData.from_regular_faces(*corners)
    made.point_data["values"] = values.ravel()
    return made


def polylines(points: Floats, pixel: float = 1.0) -> Any:
    """Lines through points (lines, n, 3), thinned, as pieces much shorter than a pixel vanish."""
    if not len(points):
        return pv.PolyData()
    steps = np.linalg.norm(np.diff(points, axis=1, prepend=points[:, :1]), axis=-1)
    kept = np.diff(steps.cumsum(axis=1) // (3 * pixel), prepend=-1) > 0
    kept[:, -1] = True
    counts = kept.sum(axis=1)
    cells = np.insert(np.arange(counts.sum()), counts.cumsum() - counts, counts)
    return pv.PolyData(points[kept], lines=cells)


def segments(lines: Any) -> Floats:
    """The two ends of each straight piece of some lines, as (pieces, 2, 3)."""
    if not lines.n_points:
        return np.zeros((0, 2, 3))
    pieces = lines.triangulate(pass_lines=True)
    return np.asarray(pieces.points[pieces.lines.reshape(-1, 3)[:, 1:]], dtype=float)


def _chained(ends: Floats) -> Floats:
    """Segments as one run of points, with NaN wherever one does not start at the last one's end."""
    is_first = (ends[:, 0] != np.roll(ends[:, 1], 1, axis=0)).any(axis=1)
    is_first[:1] = True
    triples = np.concatenate([np.full_like(ends[:, :1], np.nan), ends], axis=1)
    return np.asarray(triples[np.column_stack([is_first, is_first, np.ones_like(is_first)])])


class Text(NamedTuple):
    """Words at a pixel (x, y), or at a point (x, y, z) of the scene."""

    words: str
    place: Any
    size: float = 17
    align: str = "center"
    angle: float = 0
    colour: str = INK
    is_boxed: bool = False


class Canvas:
    """A plotter, emptied and sized for one picture.

    For a vector file it holds back the text, and the lines of a flat picture, for `figure`.
    """

    def __init__(self, plotter: Any, size: tuple[int, int], as_vectors: bool = False) -> None:
        self.plotter, self.size, self.as_vectors = plotter, size, as_vectors
        self._zoom = max(1.0, size[0] / WIDTH)  # a large picture is the usual one, enlarged
        self.width, self.height = size[0] / self._zoom, size[1] / self._zoom
        self.is_flat = False
        self.crop: Floats | None = None  # while set, what is drawn ends at this width and height
        self.centre: Floats = np.zeros(3)
        self.frame: Floats = np.eye(3)
        self.pixel = 1.0
        self._texts: list[Text] = []
        self._lines: list[tuple[Floats, float, str]] = []
        plotter.clear_actors()
        plotter.renderer.RemoveAllViewProps()
        fineness = FINENESS if plotter.off_screen else 1
        self._dots = fineness * self._zoom
        if plotter.off_screen:
            plotter.disable_anti_aliasing()
        plotter.window_size = size[0] * fineness, size[1] * fineness

    def aim(self, centre: Floats, frame: Floats, pixel: float) -> None:
        """Look at a point. `frame` has the directions to the right, up and towards the eye."""
        self.centre, self.frame, self.pixel = centre, frame, pixel
        self.plotter.camera_position = centre + 3 * WIDTH * pixel * frame[2], centre, frame[1]
        self.plotter.camera.parallel_projection = True
        self.plotter.camera.parallel_scale = pixel * self.height / 2

    def look_at(self, points: Floats, eye: Floats, above: float, below: float) -> None:
        """Aim so that the points fill the picture, but for so many pixels above and below."""
        back = eye / np.linalg.norm(eye)
        right = np.cross([0, 0, 1] if np.hypot(*back[:2]) > 1e-6 else [0, 1, 0], back)
        right /= np.linalg.norm(right)
        frame = np.array([right, np.cross(back, right), back])
        seen = np.asarray(points) @ frame.T
        room = 0.84 * self.width, self.height - above - below
        pixel = float((np.ptp(seen[:, :2], axis=0) / room).max())
        middle = (seen.min(axis=0) + seen.max(axis=0)) / 2 + [0, (above - below) / 2 * pixel, 0]
        self.aim(middle @ frame, frame, pixel)

    def pixels(self, points: Floats) -> Floats:
        """Where points (..., 3) of the scene are in the picture, from its lower left corner."""
        offsets = (points - self.centre) @ self.frame[:2].T / self.pixel
        return np.asarray(offsets + np.array([self.width, self.height]) / 2)

    def moved(self, point: Floats, right: float, up: float) -> Floats:
        """The point of the scene that is so many pixels from another."""
        return np.asarray(point + self.pixel * (right * self.frame[0] + up * self.frame[1]))

    def fill(self, patches: Any, **style: Any) -> None:
        """Draw a surface, behind the lines that lie on it."""
        patches = self.cropped(patches)
        if patches.n_points:
            actor = self.plotter.add_mesh(
                patches, show_scalar_bar=False, render=False, reset_camera=False, **style
            )
            actor.mapper.SetResolveCoincidentTopologyToPolygonOffset()
            actor.mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(1, 1)

    def paint(self, patches: Any, scale: Scale, **style: Any) -> None:
        """Draw a surface whose values are positions on a scale."""
        self.fill(patches, scalars="values", cmap=scale.colours, clim=(0, 1), **style)

    def stroke(self, lines: Any, width: float, colour: str = INK) -> None:
        """Draw lines."""
        lines = self.cropped(lines)
        if not lines.n_points:
            return
        if self.as_vectors and self.is_flat:
            self._lines.append((segments(lines.clean().strip(join=True)), width, colour))
        else:
            style = {"color": colour, "line_width": width * self._dots, "lighting": False}
            self.plotter.add_mesh(lines, render=False, reset_camera=False, **style)

    def stroke_clearly(self, lines: Any, width: float, colour: str = INK) -> None:
        """Draw lines with a white edge, which shows on any colour."""
        if lines.n_points:
            for lift, pen in enumerate(((width + 2.0, "white"), (width, colour)), start=1):
                self.stroke(lines.translate(lift * self.pixel * self.frame[2]), *pen)

    def write(self, words: str, place: Any, size: float = 17, **style: Any) -> None:
        """Draw a `Text`."""
        text = Text(words, place, size, **style)
        if self.as_vectors:
            self._texts.append(text)
            return
        actor = vtkTextActor()
        # VTK takes dollars and bars for mathematics.
        actor.SetInput(printable(words).replace("$", r"\$").replace("|", "∣"))
        font = actor.GetTextProperty()
        font.SetFontFamily(VTK_FONT_FILE)
        font.SetFontFile(_FONT)
        font.SetFontSize(round(size * self._dots))
        font.SetColor(pv.Color(text.colour).float_rgb)
        font.SetBackgroundColor(1, 1, 1)
        font.SetBackgroundOpacity(0.85 * text.is_boxed)
        font.SetJustification(("left", "center", "right").index(text.align))
        font.SetVerticalJustificationToCentered()
        font.SetOrientation(text.angle)
        position = actor.GetPositionCoordinate()
        if len(place) == 3:
            position.SetCoordinateSystemToWorld()
            position.SetValue(*place)
        else:
            position.SetCoordinateSystemToNormalizedViewport()
            position.SetValue(place[0] / self.width, place[1] / self.height)
        self.plotter.renderer.AddViewProp(actor)

    def dot(self, point: Floats) -> None:
        """A ringed dot at a point of the scene, which nothing hides."""
        for radius, colour in ((8, "white"), (6.2, INK), (2.6, "white")):
            mapper, actor = vtkPolyDataMapper2D(), vtkActor2D()
            mapper.SetInputData(pv.Polygon(radius=radius * self._dots, n_sides=24).triangulate())
            actor.SetMapper(mapper)
            actor.GetProperty().SetColor(pv.Color(colour).float_rgb)
            actor.GetPositionCoordinate().SetCoordinateSystemToWorld()
            actor.GetPositionCoordinate().SetValue(*point)
            self.plotter.renderer.AddViewProp(actor)

    def caption(self, words: str, height: float, size: float) -> None:
        """A centred line, in smaller letters if it would not fit."""
        fitting = 0.96 * self.width / (0.92 * LETTER * max(len(words), 1))
        self.write(words, (self.width / 2, height), min(size, fitting))

    def colour_bar(self, scale: Scale) -> None:
        """Along the bottom, with its title and unit."""
        left, length = 0.12 * self.width, 0.76 * self.width
        places, marks = np.linspace(0, 1, 257), scale.marks(self.width / WIDTH)
        colours = matplotlib.colormaps[scale.colours](places[:-1], bytes=True)[:, :3]
        self._boxes(left + length * places[:-1], length / 256, (68, 88), colours)
        ticks = left + length * np.array(list(marks))
        self._boxes(ticks - 0.6, 1.2, (61, 68), np.tile(pv.Color(INK).int_rgb, (len(ticks), 1)))
        for tick, label in zip(ticks, marks.values(), strict=True):
            self.write(label, (tick, 49))
        self.caption(scale.title, 21, 19)

    def cropped(self, shape: Any) -> Any:
        """The part of a shape that is in view."""
        for normal, length in zip(np.eye(3), () if self.crop is None else self.crop, strict=False):
            # Half a pixel to spare keeps a line that runs along the edge.
            for outward, reach in ((normal, length + 0.5), (-normal, 0.5)):
                if shape.n_points:
                    shape = shape.clip(outward, origin=outward * reach)
        return shape

    def image(self) -> Image.Image:
        """What the plotter shows. For a vector file it keeps all its dots."""
        self.plotter.reset_camera_clipping_range()
        self.plotter.render()
        fine = Image.fromarray(self.plotter.screenshot(return_img=True))
        return fine if self.as_vectors else fine.reduce(FINENESS)

    def figure(self) -> Figure:
        """The image, with what was held back laid over it."""
        figure = Figure(figsize=(self.size[0] / DOTS_PER_INCH, self.size[1] / DOTS_PER_INCH))
        axes, points = figure.add_axes((0, 0, 1, 1)), _POINTS * self._zoom
        extent = (0, self.width, 0, self.height)
        axes.imshow(self.image(), extent=extent, interpolation="none", aspect="auto")
        axes.set_axis_off()
        for ends, width, colour in self._lines:
            pen: dict[str, Any] = {"color": colour, "linewidth": width * points}
            axes.plot(*_chained(self.pixels(ends)).T, scalex=False, scaley=False, **pen)
        box = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 0.8}
        for text in self._texts:
            x, y = self.pixels(np.array(text.place)) if len(text.place) == 3 else text.place
            drawn = axes.text(x, y, plain_label(text.words), size=text.size * points)
            drawn.set(ha=text.align, va="center_baseline", color=text.colour, rotation=text.angle)
            drawn.set(rotation_mode="anchor", bbox=box if text.is_boxed else None)
        return figure

    def _boxes(self, lefts: Floats, width: float, heights: tuple[int, int], colours: Any) -> None:
        """Rectangles that stay where they are in the window, whatever the camera does."""
        points = np.zeros((len(lefts), 2, 2, 3))
        points[..., 0] = (lefts[:, None, None] + [[0], [width]]) / self.width
        points[..., 1] = np.array(heights) / self.height
        boxes = surface(points, np.zeros(points.shape[:-1]))
        boxes.clear_data()
        boxes.cell_data["colours"] = colours.astype(np.uint8)
        mapper, frame, actor = vtkPolyDataMapper2D(), vtkCoordinate(), vtkActor2D()
        frame.SetCoordinateSystemToNormalizedViewport()
        mapper.SetInputData(boxes)
        mapper.SetTransformCoordinate(frame)
        actor.SetMapper(mapper)
        self.plotter.renderer.AddViewProp(actor)
