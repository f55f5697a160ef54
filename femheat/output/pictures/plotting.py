"""Pictures of a solution: in a file, a notebook or a window, or as an animation."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from femheat.errors import InputError, suggest
from femheat.files import PathLike, atomic_path
from femheat.model.model import Model
from femheat.output.history import check_transient
from femheat.output.pictures import rendering
from femheat.output.pictures.charts import CHART_SUFFIXES, check_output, finish, in_notebook
from femheat.output.pictures.history_chart import history_chart
from femheat.output.pictures.options import DOTS_PER_INCH, Options
from femheat.output.pictures.profile import is_layered, profile_chart, varies_one_way
from femheat.results.results import Results

if TYPE_CHECKING:
    from femheat.output.pictures.fields.scene import Scene


Progress = Callable[[str, float | None], None]

_OF_TEMPERATURE = ("range", "levels", "colormap", "size", "mark")
_OF_FLUX = ("range", "colormap", "size")
# The kinds of picture, each with the options that it takes.
_OF_SECTIONS = {
    "temperature": (*_OF_TEMPERATURE, "window"),
    "heat_flux": (*_OF_FLUX, "window"),
    "mesh": ("size", "window"),
    "revolved": (*_OF_TEMPERATURE, "eye"),
    "profile": ("range", "size", "mark"),
    "history": ("size",),
}
_OF_VOLUMES = {
    "temperature": (*_OF_TEMPERATURE, "eye"),
    "cut": (*_OF_TEMPERATURE, "eye", "planes"),
    "slices": (*_OF_TEMPERATURE, "eye", "planes"),
    "isosurfaces": (*_OF_TEMPERATURE, "eye"),
    "heat_flux": (*_OF_FLUX, "eye", "planes"),
    "mesh": ("size", "eye"),
    "history": ("size",),
}
KINDS = tuple(_OF_SECTIONS | _OF_VOLUMES)
_CHARTS = ("profile", "history")
_ANIMATED = ("temperature", "revolved", "cut", "slices", "isosurfaces")
_VECTOR_SUFFIXES = (".svg", ".pdf")
_MOST_FRAMES = 120


def check_plot(model: Model, path: PathLike | None, kind: str | None, **stated: Any) -> Options:
    """Refuse a picture that cannot be made, before any solving."""
    if path in KINDS:
        raise InputError(f'{path!r} is a kind of picture, not a file. Write kind="{path}".')
    kind, is_volume = kind or "temperature", len(model.geometry._axes) == 3
    kinds = _OF_VOLUMES if is_volume else _OF_SECTIONS
    if kind not in kinds:
        body = "a volume" if is_volume else "a section"
        raise InputError(f"{body} has no picture of kind {kind!r}. {suggest(str(kind), kinds)}")
    if kind == "history":
        check_transient(model, "history")
    if kind == "profile" and not is_layered(model):
        raise InputError(
            "only a wall, a pipe or a sphere has a profile. For the temperature along any line, "
            "use solution.along(start, end)."
        )
    for key, value in stated.items():
        if value is not None and key not in kinds[kind]:
            takers = ", ".join(name for name, keys in kinds.items() if key in keys)
            which = "the flat views" if key == "window" else "these kinds"
            other = "a section" if is_volume else "a volume"
            raise InputError(f"is only for {f'{which}: {takers}' if takers else other}.", key)
    options = Options.read(model, kind, stated)
    if path is not None and check_output(path, (*CHART_SUFFIXES, ".gif")) == ".gif":
        check_transient(model, "animation")
        if options.window is not None:
            raise InputError(
                "is only for a still picture. Write a .png, or leave it out.", "window"
            )
        if kind not in _ANIMATED:
            animated = ", ".join(name for name in _ANIMATED if name in kinds)
            raise InputError(f"{kind!r} is not animated. Choose from: {animated}.")
    return options


def plot(
    results: Results,
    path: PathLike | None,
    kind: str | None,
    time: float | str | None = None,
    progress: Progress | None = None,
    **stated: Any,
) -> Any:
    """Write a picture or an animation or, with no path, show the picture.

    With no kind it is the one that suits the body. Gives the figure or the plotter that drew it.
    """
    options = check_plot(results.model, path, kind, **stated)
    suffix = "" if path is None else Path(path).suffix.lower()
    if kind is None:
        fits = all(value is None or key in _OF_SECTIONS["profile"] for key, value in stated.items())
        is_profile = fits and suffix != ".gif" and varies_one_way(results)
        kind = "profile" if is_profile else "temperature"
    if time is not None and (suffix == ".gif" or kind == "history"):
        raise InputError("a history or an animation shows every time. Leave the time out.")
    if kind in _CHARTS:
        chart = (
            history_chart(results) if kind == "history" else profile_chart(results, time, options)
        )
        if options.size:
            chart.set_size_inches(*(np.array(options.size) + 1e-6) / DOTS_PER_INCH)
        return finish(chart, path)
    if path is not None and suffix == ".gif":
        return _animate(results, path, kind, options, progress)
    on_screen, as_vectors = path is None and not in_notebook(), suffix in _VECTOR_SUFFIXES
    with rendering.plotter(on_screen, stays_open=not (on_screen or as_vectors)) as plotter:
        canvas = scene(results, time, options).draw(plotter, kind, as_vectors)
        if as_vectors:
            return finish(canvas.figure(), path)
        if on_screen:
            plotter.reset_camera_clipping_range()
            plotter.show()
        elif path is None:
            import_module("IPython.display").display(canvas.image())
        else:
            with atomic_path(path) as scratch:
                canvas.image().save(scratch, quality=92)
    return plotter


def scene(
    results: Results, time: float | str | None, options: Options, all_times: bool = False
) -> Scene:
    """A field, ready to be drawn."""
    from femheat.output.pictures.fields.section import SectionScene
    from femheat.output.pictures.fields.volume import VolumeScene

    is_volume = len(results.model.geometry._axes) == 3
    return (VolumeScene if is_volume else SectionScene)(results, time, all_times, options)


def _animate(
    results: Results, path: PathLike, kind: str, options: Options, progress: Progress | None
) -> None:
    from PIL.Image import Quantize

    times = np.asarray(results.record.times)
    chosen = times[np.unique(np.linspace(0, len(times) - 1, _MOST_FRAMES).round()).astype(int)]
    frames = []
    with rendering.plotter(on_screen=False) as plotter:
        for time in chosen:
            picture = scene(results, time, options, all_times=True).draw(plotter, kind).image()
            frames.append(picture.quantize(method=Quantize.MAXCOVERAGE))
            if progress:
                progress("drawing the animation", len(frames) / len(chosen))
    milliseconds = int(np.clip(5000 / len(frames), 50, 800))
    with atomic_path(path) as scratch:
        frames[0].save(
            scratch, save_all=True, append_images=frames[1:], duration=milliseconds, loop=0
        )
