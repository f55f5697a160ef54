"""Shapes and imported files, turned into named coarse meshes."""

from collections import deque
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from dataclasses import replace

import numpy as np

from femheat.errors import InputError
from femheat.geometry.coarse import CoarseMesh
from femheat.model.fields import BareUnits
from femheat.model.model import Model, bare_units
from femheat.model.sections import Custom, Drawing, Mesh, Section
from femheat.model.solids import Solid

# Whoever is set here hears of a file's warnings once it is read, and need not wait for the solve.
file_listener: ContextVar[Callable[[Iterable[str]], None]] = ContextVar("file_listener")
# A mesh with no stated unit that is broader than this many metres is probably in millimetres.
_TOO_BROAD = 100.0
# The last few shapes with their meshes, for studies that vary something other than the shape.
_recent: deque[tuple[tuple[object, BareUnits], CoarseMesh]] = deque(maxlen=4)


def build_mesh(model: Model, size: float | None = None) -> CoarseMesh:
    """The coarsest mesh that fits a model's geometry, or one with cells of `size` metres."""
    if size is None and not isinstance(model.geometry, Mesh | Drawing | Custom):
        return _recent_or_new(model)
    mesh = _meshed(model, size)
    if isinstance(model.geometry, Mesh) and "length_unit" not in model.model_fields_set:
        breadth = np.ptp(mesh.points, axis=0).max()
        if breadth >= _TOO_BROAD:
            slip = (
                f"geometry.file: no length_unit is stated, so the mesh is taken as {breadth:.4g} m "
                'across. If it is in millimetres, set length_unit = "mm".'
            )
            mesh = replace(mesh, warnings=(*mesh.warnings, slip))
    if isinstance(model.geometry, Mesh | Drawing) and (listener := file_listener.get(None)):
        listener(mesh.warnings)
    return mesh


def _recent_or_new(model: Model) -> CoarseMesh:
    """The mesh of a shape that its values state in full. It is shared, so nobody may change it."""
    shape = model.geometry, bare_units(model)
    for known, mesh in _recent.copy():  # another thread may add to it
        if known == shape:
            return mesh
    mesh = _meshed(model, None)
    _recent.append((shape, mesh))
    return mesh


def _meshed(model: Model, size: float | None) -> CoarseMesh:
    geometry, bare = model.geometry, bare_units(model)
    try:
        if isinstance(geometry, Section):
            from femheat.geometry.shapes.section import mesh_section

            return mesh_section(geometry, bare, size)
        if isinstance(geometry, Solid):
            from femheat.geometry.solids.solid import mesh_solid

            return mesh_solid(geometry, bare, size)
        if isinstance(geometry, Mesh):
            from femheat.geometry.mesh_files.imported import mesh_file

            return mesh_file(geometry, bare, model.materials)
        if isinstance(geometry, Drawing):
            from femheat.geometry.drawings.drawing import mesh_drawing

            return mesh_drawing(geometry, bare, size)
        if isinstance(geometry, Custom):
            from femheat.geometry.shapes.custom import mesh_custom

            return mesh_custom(geometry, bare, size)
        from femheat.geometry.shapes.builtin import mesh_shape

        return mesh_shape(geometry, bare, size)
    except InputError as problem:
        raise problem.under("geometry") from None
