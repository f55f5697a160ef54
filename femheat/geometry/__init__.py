"""Shapes and imported files, turned into named coarse meshes."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from femheat.errors import FemheatWarning, InputError
from femheat.geometry.coarse import CoarseMesh
from femheat.model.geometry.faces import REST
from femheat.model.geometry.sections import Custom, Drawing, Mesh, Section
from femheat.model.geometry.solids import Cad, Solid
from femheat.model.model import Model, bare_units
from femheat.text.units import LENGTH

# A mesh with no stated unit that is broader than this many metres is probably in millimetres.
_TOO_BROAD = 100.0
_MARKED = "\tinner corners"  # no name of a user's has a control character
# The last few shapes with their meshes, for studies that vary something other than the shape.
_recent: deque[tuple[object, CoarseMesh]] = deque(maxlen=4)


def build_mesh(model: Model, size: float | None = None) -> CoarseMesh:
    """The coarsest mesh that fits a model's geometry, or one with cells of `size` metres."""
    mesh, pairs = _unjoined(model, size), periodic_pairs(model)
    if not pairs:
        return mesh
    from femheat.geometry.cells.seams import matched

    return matched(mesh, pairs)


def periodic_pairs(model: Model) -> list[tuple[str, ...]]:
    """The names of the boundaries at which the body repeats."""
    return [condition.on for condition in model.boundaries if condition.type == "periodic"]


def _unjoined(model: Model, size: float | None) -> CoarseMesh:
    cornered = [c.on for c in model.boundaries if getattr(c, "corner_resistance", None)]
    if size is None and not cornered and not isinstance(model.geometry, Mesh | Drawing | Custom):
        return _recent_or_new(model)
    mesh = _meshed(model, size)
    if cornered:
        mesh = _with_ends_of_corners(mesh, cornered, model, size)
    if isinstance(model.geometry, Mesh) and "length_unit" not in model.model_fields_set:
        breadth = np.ptp(mesh.points, axis=0).max()
        if breadth >= _TOO_BROAD:
            slip = FemheatWarning(
                f"geometry.file: no length_unit is stated, so the mesh is taken as {breadth:.4g} m "
                'across. If it is in millimetres, set length_unit = "mm".',
                code="length-unit",
            )
            mesh = replace(mesh, warnings=(*mesh.warnings, slip))
    return mesh


def _recent_or_new(model: Model) -> CoarseMesh:
    """The mesh of a shape that its values state in full. It is shared, so nobody may change it."""
    # The tolerance sets how closely tetrahedra follow curved faces.
    tolerance = model.solve.tolerance if isinstance(model.geometry, Solid | Cad) else None
    shape = model.geometry, bare_units(model), tolerance, _rest_is_used(model)
    for known, mesh in _recent.copy():  # another thread may add to it
        if known == shape:
            return mesh
    mesh = _meshed(model, None)
    _recent.append((shape, mesh))
    return mesh


def _with_ends_of_corners(
    mesh: CoarseMesh, surfaces: list[tuple[str, ...]], model: Model, size: float | None
) -> CoarseMesh:
    """A mesh made again, with a vertex wherever an inner corner of some surfaces ends."""
    from femheat.geometry.cells.inner_corners import corner_ends

    parts, warnings = corner_ends(mesh, surfaces)
    if parts:
        mesh = _meshed(model, size, [bare_units(model).bare(p, LENGTH).tolist() for p in parts])
    return replace(mesh, warnings=(*mesh.warnings, *warnings))


def _meshed(model: Model, size: float | None, marked: Sequence[Any] = ()) -> CoarseMesh:
    """The ends of the `marked` lines on the outline become vertices."""
    geometry, rest = _without_rest(model.geometry)
    if marked:
        geometry = geometry.model_copy(update={"edges": {**geometry.edges, _MARKED: marked}})
    try:
        mesh = _of_geometry(geometry, model, size)
        if marked:
            named = {name: own for name, own in mesh.boundaries.items() if name != _MARKED}
            mesh = replace(mesh, boundaries=named)
        if rest is not None:
            from femheat.geometry.cells.outline import name_rest

            mesh = name_rest(mesh, rest)
    except InputError as problem:
        raise problem.under("geometry") from None
    if isinstance(geometry, Mesh):
        mesh = replace(mesh, warnings=(*mesh.warnings, *_beside_the_rest(mesh, model)))
    return _without_idle_lines(mesh, model) if isinstance(geometry, Mesh | Custom) else mesh


def _without_rest(geometry: Any) -> tuple[Any, str | None]:
    """A geometry without the edge that is the rest of its outline, and that edge's name."""
    edges = dict(getattr(geometry, "edges", {}))
    rest = next((name for name, edge in edges.items() if edge == REST), None)
    if rest is None:
        return geometry, None
    del edges[rest]
    return geometry.model_copy(update={"edges": edges}), rest


def _used_names(model: Model) -> set[str]:
    """The names that a condition, an enclosure or a term acts on."""
    on = {name for condition in model.boundaries for name in condition.on}
    on |= {name for enclosure in model.enclosures for name in enclosure.emissivity}
    return on | {term.on for term in model.terms}


def _rest_is_used(model: Model) -> bool:
    """Whether something acts on the rest of the outline, and so on the faces of every gap."""
    edges = getattr(model.geometry, "edges", {})
    return any(edges.get(name) == REST for name in _used_names(model))


def _beside_the_rest(mesh: CoarseMesh, model: Model) -> Iterator[FemheatWarning]:
    """A user who names the rest of an outline may not know that the file names a part of it."""
    assert isinstance(model.geometry, Mesh)
    own, used = {**model.geometry.edges, **model.geometry.faces}, _used_names(model)
    if not any(entry == REST and name in used for name, entry in own.items()):
        return
    is_idle = mesh.on_outline.copy()
    for name in mesh.boundaries.keys() & {*own, *used}:
        is_idle[mesh.boundaries[name]] = False
    if idle := [repr(name) for name, facets in mesh.boundaries.items() if is_idle[facets].any()]:
        yield (
            FemheatWarning(
                f'geometry.file: the "{REST}" leaves out the '
                "file's own "
                f"{', '.join(idle[:10])}, where no condition holds, so that part is insulated. "
                "List them in `on` if that is not meant.",
                code="insulated-group",
            )
        )


def _without_idle_lines(mesh: CoarseMesh, model: Model) -> CoarseMesh:
    """A group of facets inside the body is a boundary only if the model makes use of it."""
    if not model.boundaries:  # so that `femheat show` lists them
        return mesh
    used = _used_names(model)
    used |= {*getattr(model.geometry, "edges", ()), *getattr(model.geometry, "faces", ())}
    kept = {n: f for n, f in mesh.boundaries.items() if n in used or mesh.on_outline[f].all()}
    return replace(mesh, boundaries=kept)


def _of_geometry(geometry: Any, model: Model, size: float | None) -> CoarseMesh:
    bare = bare_units(model)
    if isinstance(geometry, Section):
        from femheat.geometry.shapes.section import mesh_section

        return mesh_section(geometry, bare, size, rest_is_used=_rest_is_used(model))
    if isinstance(geometry, Solid):
        from femheat.geometry.solids.solid import mesh_solid

        return mesh_solid(geometry, bare, size, model.solve.tolerance)
    if isinstance(geometry, Cad):
        from femheat.geometry.solids.cad import mesh_cad

        return mesh_cad(geometry, bare, size, model.solve.tolerance)
    if isinstance(geometry, Mesh):
        from femheat.geometry.mesh_files.imported import mesh_file

        return mesh_file(geometry, bare, model.materials, _used_names(model))
    if isinstance(geometry, Drawing):
        from femheat.geometry.drawings.drawing import mesh_drawing

        return mesh_drawing(
            geometry,
            bare,
            size,
            model.materials,
            unit_stated="length_unit" in model.model_fields_set,
            used=_used_names(model),
            rest_is_used=_rest_is_used(model),
        )
    if isinstance(geometry, Custom) and geometry.coordinates == "volume":
        from femheat.geometry.solids.custom import mesh_custom_volume

        return mesh_custom_volume(geometry, bare, size, model.solve.tolerance, model.materials)
    if isinstance(geometry, Custom):
        from femheat.geometry.shapes.custom import mesh_custom

        return mesh_custom(geometry, bare, size)
    from femheat.geometry.shapes.builtin import mesh_shape

    return mesh_shape(geometry, bare, size)
