"""Shapes and imported files, turned into named coarse meshes."""

from femheat.errors import InputError
from femheat.geometry.coarse import CoarseMesh
from femheat.model.model import Model, bare_units
from femheat.model.sections import Custom, Drawing, Mesh, Section


def build_mesh(model: Model, size: float | None = None) -> CoarseMesh:
    """The coarsest mesh that fits a model's geometry, or one with cells of `size` metres."""
    geometry, bare = model.geometry, bare_units(model)
    try:
        if isinstance(geometry, Section):
            from femheat.geometry.section import mesh_section

            return mesh_section(geometry, bare, size)
        if isinstance(geometry, Mesh):
            from femheat.geometry.imported import mesh_file

            return mesh_file(geometry, bare, model.materials)
        if isinstance(geometry, Drawing):
            from femheat.geometry.drawing import mesh_drawing

            return mesh_drawing(geometry, bare, size)
        if isinstance(geometry, Custom):
            from femheat.geometry.custom import mesh_custom

            return mesh_custom(geometry, bare, size)
        from femheat.geometry.builtin import mesh_shape

        return mesh_shape(geometry, bare, size)
    except InputError as problem:
        raise problem.under("geometry") from None
