"""Getting a PyVista plotter that works. VTK ends the whole process where it cannot draw."""

import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from femheat.errors import SetupError

_CHOICE = "VTK_DEFAULT_OPENGL_WINDOW"
_SCREENLESS = ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow")
_TRIAL = """
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(True)
window.AddRenderer(vtkRenderer())
window.Render()
print(window.GetClassName() if window.SupportsOpenGL() else "")
"""


@cache
def window_class() -> str:
    """The kind of window that VTK can draw in here, or "". A process of its own finds that out."""
    command = [sys.executable, "-P", "-c", _TRIAL]
    try:
        trial = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    except (OSError, subprocess.SubprocessError):
        return ""
    return "".join(trial.stdout.split()[-1:])


@contextmanager
def plotter(on_screen: bool, stays_open: bool = False) -> Iterator[Any]:
    """An empty plotter. One that `stays_open` is closed when nothing refers to it any more."""
    found = window_class()
    if not found:
        raise SetupError(
            "pictures need OpenGL, and none works here. On Debian or Ubuntu, run: sudo apt-get "
            "install libosmesa6. Elsewhere, install a graphics driver or Mesa's OSMesa. A .vtu "
            "file needs neither, and ParaView opens it."
        )
    if on_screen and found in _SCREENLESS:
        raise SetupError('there is no screen for a window. Give a path, as in plot("picture.png").')
    import pyvista as pv

    if stays_open:
        gc.collect()  # dropped plotters hold much memory, of which Python's collector knows nothing
    # Left to choose, VTK warns about each kind that it tries in vain.
    chosen_here = found in _SCREENLESS and _CHOICE not in os.environ
    if chosen_here:
        os.environ[_CHOICE] = found
    try:
        theme = pv.themes.DocumentTheme()
        made = pv.Plotter(off_screen=not on_screen, notebook=False, theme=theme, title="femheat")
        try:
            yield made
        except BaseException:
            made.close()
            raise
        if stays_open:  # PyVista lists each plotter for ever, so a loop would fill the memory
            pv.plotting.plotter._ALL_PLOTTERS.pop(made._id_name, None)
        else:
            made.close()
    finally:
        if chosen_here:
            os.environ.pop(_CHOICE, None)
