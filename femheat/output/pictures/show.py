"""A geometry with its names, before anything is solved."""

from collections.abc import Sequence
from typing import Any

from femheat.errors import warn_caller
from femheat.files import PathLike
from femheat.geometry import build_mesh
from femheat.geometry.coarse import CoarseMesh
from femheat.model.model import Model, require_model
from femheat.output.pictures.charts import check_output, finish
from femheat.output.pictures.names.section import SectionSketch
from femheat.output.pictures.names.sketch import Sketch
from femheat.output.pictures.window import window_corners


def show(
    model: Model, path: PathLike | None = None, *, window: Sequence[Any] | None = None
) -> None:
    """Print the names of a model's regions and boundaries, and draw them.

    The drawing goes to a .png, .jpg, .svg or .pdf file or, with no path, to a window or notebook.
    The model needs no materials or conditions yet. `window=(x0, y0, x1, y1)` zooms in on a section.
    """
    require_model(model, "show")
    if path is not None:
        check_output(path)
    corners = window_corners(model, window)
    sketch = sketch_of(model, build_mesh(model))
    warn_caller(sketch.coarse.warnings)
    print(sketch.listing())
    finish(sketch.chart(corners), path)


def sketch_of(model: Model, coarse: CoarseMesh) -> Sketch:
    """That of a section or of a volume."""
    if coarse.dim == 2:
        return SectionSketch(model, coarse)
    from femheat.output.pictures.names.volume import VolumeSketch

    return VolumeSketch(model, coarse)
