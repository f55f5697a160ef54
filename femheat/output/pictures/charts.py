"""What every matplotlib chart shares: its look, and where it ends up."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from femheat.errors import FemheatWarning, InputError, warn_caller
from femheat.files import PathLike, atomic_path, check_writable
from femheat.results.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CHART_SUFFIXES = (".png", ".jpg", ".jpeg", ".svg", ".pdf")


def new_figure(**subplots_keywords: Any) -> tuple[Figure, Any]:
    """A figure that pyplot does not hold, and its axes. `figsize` is taken too."""
    from matplotlib.figure import Figure

    size = subplots_keywords.pop("figsize", (7.5, 4.6))
    figure = Figure(figsize=size, dpi=120, layout="constrained")
    axes = figure.subplots(**subplots_keywords)
    for one in figure.axes:
        one.grid(alpha=0.25)
        one.set_axisbelow(True)
        one.spines[["top", "right"]].set_visible(False)
    return figure, axes


def plain_label(text: str) -> str:
    """A user's text as a label that is neither read as mathematics nor left out of a legend."""
    label = printable(text).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


def check_output(path: PathLike, suffixes: tuple[str, ...] = CHART_SUFFIXES) -> str:
    """Refuse a path that cannot be written or has another suffix. Gives the suffix."""
    suffix = Path(path).suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"the name must end in one of: {', '.join(suffixes)}.", file=str(path))
    check_writable(path)
    return suffix


@contextmanager
def any_letters() -> Iterator[None]:
    """Draw a letter that the font lacks as a box, without a warning for each."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def in_notebook() -> bool:
    """Whether this code runs in a Jupyter kernel."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def can_show() -> bool:
    """Whether there is a notebook or a screen for a chart."""
    from matplotlib import pyplot

    figure = pyplot.figure()
    has_window = bool(figure.canvas.required_interactive_framework)
    pyplot.close(figure)
    return has_window or in_notebook()


def finish(figure: Figure, path: PathLike | None) -> Figure:
    """Write the figure to a file or, with no path, show it in a notebook or a window."""
    if path is not None:
        check_output(path)
        with atomic_path(path) as scratch, any_letters():
            figure.savefig(scratch)
        return figure

    if not can_show():
        message = "a chart's window needs a screen, and tkinter or Qt. Give a path to write it to."
        warn_caller([FemheatWarning(message, code="no-pictures")])
        return figure

    from matplotlib import pyplot

    pyplot.figure(figure)
    with any_letters():
        pyplot.show()
    return figure
