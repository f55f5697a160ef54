"""Drawing in a PyVista plotter: coloured patches, lines, text and a colour bar."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonCore import VTK_FONT_FILE
from vtkmodules.vtkRenderingCore import vtkActor2D, vtkCoordinate, vtkPolyDataMapper2D, vtkTextActor

from femheat.arrays import Floats
from femheat.output.pictures.colours import Scale
from femheat.output.pictures.patches import quadrilaterals
from femheat.results.text import printable

WIDTH = 1100
FINENESS = 2  # an image is drawn this much larger and then reduced, which smooths its lines
INK = "#22262b"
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
    steps = np.linalg.norm(np.diff(points, axis=1, prepend=points[:, :1]), axis=-1)
    kept = np.diff(steps.cumsum(axis=1) // (3 * pixel), prepend=-1) > 0
    kept[:, -1] = True
    counts = kept.sum(axis=1)
    cells = np.insert(np.arange(counts.sum()), counts.cumsum() - counts, counts)
    return pv.PolyData(points[kept], lines=cells) if len(points) else pv.PolyData()


class Canvas:
    """A plotter, emptied and sized for one picture."""

    def __init__(self, plotter: Any, height: int) -> None:
        self.plotter, self.height = plotter, height
        self.crop: Floats | None = None  # while set, what is drawn ends at this width and height
        plotter.clear_actors()
        plotter.renderer.RemoveAllViewProps()
        self._fineness = FINENESS if plotter.off_screen else 1
        if plotter.off_screen:
            plotter.disable_anti_aliasing()
        plotter.window_size = WIDTH * self._fineness, height * self._fineness

    def fill(self, patches: Any, **style: Any) -> None:
        """Draw a surface, behind the lines that lie on it."""
        actor = self.plotter.add_mesh(
            self._cropped(patches), show_scalar_bar=False, render=False, **style
        )
        actor.mapper.SetResolveCoincidentTopologyToPolygonOffset()
        actor.mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(1, 1)

    def paint(self, patches: Any, scale: Scale, isolines: bool, **style: Any) -> None:
        """Draw a surface whose values are positions on a scale."""
        self.fill(patches, scalars="values", cmap=scale.colours, clim=(0, 1), **style)
        if isolines and len(scale.levels):
            self.stroke(patches.contour(scale.position(scale.levels), "values"), 1.0, "#4a4f57")

    def stroke(self, lines: Any, width: float, colour: str = INK) -> None:
        """Draw lines."""
        lines = self._cropped(lines)
        if lines.n_points:
            self.plotter.add_mesh(
                lines, color=colour, line_width=width * self._fineness, lighting=False, render=False
            )

    def write(
        self,
        text: str,
        place: tuple[float, float],
        size: int = 17,
        align: str = "Centered",
        turned: bool = False,
        moves: bool = False,
    ) -> None:
        """Text at a pixel or, if it moves with the camera, at a point of the scene."""
        actor = vtkTextActor()
        # VTK takes dollars and bars for mathematics.
        actor.SetInput(printable(text).replace("$", r"\$").replace("|", "∣"))
        style = actor.GetTextProperty()
        style.SetFontFamily(VTK_FONT_FILE)
        style.SetFontFile(_FONT)
        style.SetFontSize(size * self._fineness)
        style.SetColor(pv.Color(INK).float_rgb)
        getattr(style, f"SetJustificationTo{align}")()
        style.SetVerticalJustificationToCentered()
        style.SetOrientation(90 * turned)
        position = actor.GetPositionCoordinate()
        if moves:
            position.SetCoordinateSystemToWorld()
            position.SetValue(*place, 0)
        else:
            position.SetCoordinateSystemToNormalizedViewport()
            position.SetValue(place[0] / WIDTH, place[1] / self.height)
        self.plotter.renderer.AddViewProp(actor)

    def colour_bar(self, scale: Scale) -> None:
        """Along the bottom, with its title and unit."""
        left, length = 0.12 * WIDTH, 0.76 * WIDTH
        places, marks = np.linspace(0, 1, 257), scale.marks()
        colours = matplotlib.colormaps[scale.colours](places[:-1], bytes=True)[:, :3]
        self._boxes(left + length * places[:-1], length / 256, (68, 88), colours)
        ticks = left + length * np.array(list(marks))
        self._boxes(ticks - 0.6, 1.2, (61, 68), np.tile(pv.Color(INK).int_rgb, (len(ticks), 1)))
        for tick, label in zip(ticks, marks.values(), strict=True):
            self.write(label, (tick, 49))
        self.write(scale.title, (WIDTH / 2, 21), 19)

    def _cropped(self, shape: Any) -> Any:
        if self.crop is None:
            return shape
        for normal, length in zip(np.eye(3), self.crop, strict=False):
            # Half a pixel to spare keeps a line that runs along the edge.
            for outward, reach in ((normal, length + 0.5), (-normal, 0.5)):
                if shape.n_points:
                    shape = shape.clip(outward, origin=outward * reach)
        return shape

    def _boxes(self, lefts: Floats, width: float, heights: tuple[int, int], colours: Any) -> None:
        """Rectangles that stay where they are in the window, whatever the camera does."""
        points = np.zeros((len(lefts), 2, 2, 3))
        points[..., 0] = (lefts[:, None, None] + [[0], [width]]) / WIDTH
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
