"""A pygmsh geometry that can be used from any thread, and leaves the process as it was."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from femheat.errors import SetupError

SYSTEM_PACKAGES = "libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1"

_lock = threading.RLock()


def import_gmsh() -> Any:
    """The gmsh module, or an error that says what it lacks."""
    try:
        import gmsh
    except (ImportError, OSError) as problem:
        raise SetupError(
            f"gmsh could not be loaded ({problem}). On Debian or Ubuntu, run: "
            f"sudo apt-get install {SYSTEM_PACKAGES}"
        ) from problem
    return gmsh


@contextmanager
def pygmsh_geometry(kernel: str = "geo") -> Iterator[Any]:
    """An empty geometry in a gmsh model of its own.

    pygmsh's own `with` breaks Ctrl-C, fails off the main thread, reads the user's gmsh settings
    and closes any model that is open, so gmsh is started and stopped here instead.
    """
    gmsh = import_gmsh()
    import pygmsh

    with _lock:
        ours = not gmsh.isInitialized()
        if ours:
            gmsh.initialize(readConfigFiles=False, interruptible=False)
        previous = None if ours else gmsh.model.getCurrent()
        terminal = gmsh.option.getNumber("General.Terminal")
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.model.add("femheat")
        try:
            yield getattr(pygmsh, kernel).Geometry()
        finally:
            if ours:
                gmsh.finalize()
            else:
                gmsh.model.remove()
                gmsh.model.setCurrent(previous)
                gmsh.option.setNumber("General.Terminal", terminal)
