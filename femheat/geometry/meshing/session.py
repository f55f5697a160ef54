"""A gmsh model or a pygmsh geometry that works on any thread, and leaves the process as it was."""

import ctypes
import locale
import os
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any

from femheat.errors import SetupError

SYSTEM_PACKAGES = "libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1"

_lock = threading.RLock()

# gmsh's options belong to the process. These shape a mesh, so they are set for the work in hand
# and put back after it.
_OPTIONS = {
    "General.Terminal": 0,
    "General.AbortOnError": 2,
    "General.NumThreads": 1,
    "Geometry.AutoCoherence": 1,
    "Geometry.OCCBooleanPreserveNumbering": 1,
    "Geometry.OCCImportLabels": 1,
    "Geometry.OCCScaling": 1,
    "Geometry.OCCUnionUnify": 1,
    "Geometry.Tolerance": 1e-8,
    "Geometry.ToleranceBoolean": 0,
    "Mesh.Algorithm": 6,
    "Mesh.Algorithm3D": 1,
    "Mesh.Binary": 0,
    "Mesh.ElementOrder": 1,
    "Mesh.LcIntegrationPrecision": 1e-9,
    "Mesh.MeshOnlyEmpty": 0,
    "Mesh.MeshOnlyVisible": 0,
    "Mesh.MeshSizeExtendFromBoundary": 1,
    "Mesh.MeshSizeFactor": 1,
    "Mesh.MeshSizeFromCurvature": 0,
    "Mesh.MeshSizeFromPoints": 1,
    "Mesh.MeshSizeMax": 1e22,
    "Mesh.MeshSizeMin": 0,
    "Mesh.MinimumCircleNodes": 7,
    "Mesh.MinimumCurveNodes": 3,
    "Mesh.MshFileVersion": 4.1,
    "Mesh.Optimize": 1,
    "Mesh.OptimizeNetgen": 0,
    "Mesh.RecombinationAlgorithm": 1,
    "Mesh.RecombineAll": 0,
    "Mesh.Renumber": 1,
    "Mesh.SaveAll": 0,
    "Mesh.ScalingFactor": 1,
    "Mesh.Smoothing": 1,
    "Mesh.SubdivisionAlgorithm": 0,
}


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


def set_options(options: Mapping[str, float]) -> None:
    """Set some of gmsh's options, until `fresh_model` ends."""
    for name, value in options.items():
        import_gmsh().option.setNumber(name, value)


def limit_cell_size(size: float) -> None:
    """Lower gmsh's largest size, unless the user's function has set a smaller one."""
    set_options({"Mesh.MeshSizeMax": min(size, import_gmsh().option.getNumber("Mesh.MeshSizeMax"))})


@contextmanager
def _host_restored() -> Iterator[None]:
    """Undo what starting gmsh does to the process, unseen by Python.

    It sets the locale, lengthens two search paths each time, and lets a closed pipe kill.
    """
    language = locale.setlocale(locale.LC_ALL)
    pipe_action = ctypes.create_string_buffer(1024)  # room for any system's struct sigaction
    if sys.platform != "win32":  # through C, as Python sets handlers only on the main thread
        ctypes.CDLL(None).sigaction(signal.SIGPIPE, None, pipe_action)
    try:
        yield
    finally:
        if sys.platform != "win32":
            ctypes.CDLL(None).sigaction(signal.SIGPIPE, pipe_action, None)
        locale.setlocale(locale.LC_ALL, language)
        for name in ("PATH", "PYTHONPATH"):
            if name in os.environ:
                os.putenv(name, os.environ[name])
            else:
                os.unsetenv(name)


@contextmanager
def fresh_model() -> Iterator[None]:
    """An empty gmsh model with femheat's options. Any model that is open comes back afterwards."""
    gmsh = import_gmsh()
    with _lock, _host_restored() if (ours := not gmsh.isInitialized()) else nullcontext():
        if ours:
            gmsh.initialize(readConfigFiles=False, interruptible=False)
        previous = None if ours else gmsh.model.getCurrent()
        options = {} if ours else {name: gmsh.option.getNumber(name) for name in _OPTIONS}
        set_options(_OPTIONS)
        gmsh.model.add("femheat")
        try:
            yield
        finally:
            if ours:
                # gmsh would bring back the Ctrl-C handler that an earlier user of it had saved.
                gmsh.prev_interrupt_handler = None
                gmsh.finalize()
            else:
                gmsh.model.remove()
                gmsh.model.setCurrent(previous)
                set_options(options)


@contextmanager
def pygmsh_geometry(kernel: str = "geo") -> Iterator[Any]:
    """An empty geometry in a gmsh model of its own.

    pygmsh's own `with` breaks Ctrl-C, fails off the main thread, reads the user's gmsh settings
    and closes any model that is open, so it is not used.
    """
    with fresh_model():
        import pygmsh

        yield getattr(pygmsh, kernel).Geometry()
