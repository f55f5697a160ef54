"""Pictures of a solution: in a file, a notebook or a window, or as an animation."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from femheat.arrays import Floats
from femheat.errors import InputError, suggest
from femheat.files import PathLike, atomic_path
from femheat.model.model import Model
from femheat.output.history import check_transient
from femheat.output.pictures import rendering
from femheat.output.pictures.charts import check_output, finish, in_notebook
from femheat.output.pictures.history_chart import history_chart
from femheat.output.pictures.window import window_corners
from femheat.results.results import Results

if TYPE_CHECKING:
    from PIL.Image import Image


Progress = Callable[[str, float | None], None]

_FLAT = ("temperature", "heat_flux", "mesh")
KINDS = (*_FLAT, "revolved", "history")
_ANIMATED = ("temperature", "revolved")
_SUFFIXES = (".png", ".jpg", ".jpeg", ".gif")
_MOST_FRAMES = 120


def check_plot(model: Model, path: PathLike | None, kind: str, window: Any = None) -> bool:
    """Refuse a picture that cannot be made, before any solving. Tells if it is an animation."""
    if path in KINDS:
        raise InputError(f'{path!r} is a kind of picture, not a file. Write kind="{path}".')
    if kind not in KINDS:
        raise InputError(f"there is no picture of kind {kind!r}. {suggest(str(kind), KINDS)}")
    if kind == "history":
        check_transient(model, "history")
    zoomed = window_corners(model, window) is not None
    if zoomed and kind not in _FLAT:
        raise InputError(f"is only for the flat views: {', '.join(_FLAT)}.", "window")
    if path is None:
        return False
    animated = (
        check_output(path) if kind == "history" else check_output(path, _SUFFIXES)
    ) == ".gif"
    if animated:
        check_transient(model, "animation")
        if zoomed:
            raise InputError(
                "is only for a still picture. Write a .png, or leave it out.", "window"
            )
        if kind not in _ANIMATED:
            raise InputError(f"{kind!r} is not animated. Choose from: {', '.join(_ANIMATED)}.")
    return animated


def plot(
    results: Results,
    path: PathLike | None,
    kind: str,
    time: float | str | None = None,
    progress: Progress | None = None,
    window: Any = None,
) -> None:
    """Write a picture or an animation or, with no path, show the picture."""
    animated = check_plot(results.model, path, kind, window)
    corners = window_corners(results.model, window)
    if time is not None and (animated or kind == "history"):
        raise InputError("a history or an animation shows every time. Leave the time out.")
    if kind == "history":
        finish(history_chart(results), path)
    elif path is not None and animated:
        _animate(results, path, kind, progress)
    elif path is not None:
        (picture,) = images(results, [(kind, time)], window=corners)
        with atomic_path(path) as scratch:
            picture.save(scratch, quality=92)
    elif in_notebook():
        import_module("IPython.display").display(*images(results, [(kind, time)], window=corners))
    else:
        with rendering.plotter(on_screen=True) as plotter:
            from femheat.output.pictures.scenes import Scene

            Scene(results, time, all_times=False, window=corners).draw(plotter, kind)
            plotter.show()


def images(
    results: Results,
    views: Sequence[tuple[str, float | str | None]],
    all_times: bool = False,
    window: Floats | None = None,
) -> Iterator[Image]:
    """An image for each kind and time, drawn off the screen."""
    with rendering.plotter(on_screen=False) as plotter:
        from PIL.Image import fromarray

        from femheat.output.pictures.canvas import FINENESS
        from femheat.output.pictures.scenes import Scene

        for kind, time in views:
            Scene(results, time, all_times, window).draw(plotter, kind)
            plotter.render()
            yield fromarray(plotter.screenshot(return_img=True)).reduce(FINENESS)


def _animate(results: Results, path: PathLike, kind: str, progress: Progress | None) -> None:
    from PIL.Image import Quantize

    times = np.asarray(results.record.times)
    chosen = times[np.unique(np.linspace(0, len(times) - 1, _MOST_FRAMES).round()).astype(int)]
    frames = []
    for picture in images(results, [(kind, time) for time in chosen], all_times=True):
        frames.append(picture.quantize(method=Quantize.MAXCOVERAGE))
        if progress:
            progress("drawing the animation", len(frames) / len(chosen))
    milliseconds = int(np.clip(5000 / len(frames), 50, 800))
    with atomic_path(path) as scratch:
        frames[0].save(
            scratch, save_all=True, append_images=frames[1:], duration=milliseconds, loop=0
        )
