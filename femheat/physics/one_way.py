"""Whether a wall, pipe or sphere varies through its thickness only."""

import numpy as np

from femheat.geometry.coarse import CoarseMesh
from femheat.model.geometry.shapes import Pipe, Sphere, Wall
from femheat.physics.boundary import fields_under
from femheat.physics.problem import Problem

FACES = "inner", "outer"
_ROUND_OFF = 1e-13  # of a distance from the origin; the thinnest layer is a hundred times that


def uniform_axis(problem: Problem) -> int | None:
    """The reference axis of all coarse cells along which the exact solution is constant.

    It is None unless the model's statement proves that. The data may vary through the thickness,
    with time and with the temperature.
    """
    if problem.terms or not all(set(each.on) <= set(FACES) for each in problem.model.boundaries):
        return None
    return uniform_axis_of_body(problem)


def uniform_axis_of_body(problem: Problem) -> int | None:
    """The `uniform_axis` that there would be with no terms, and no conditions on the ends."""
    model = problem.model
    if not isinstance(model.geometry, Wall | Pipe | Sphere):
        return None
    if problem.tied or problem.wetted or problem.enclosures:
        return None
    if any(getattr(condition, "corner_resistance", None) for condition in model.boundaries):
        return None
    # In a sphere, r is the distance from the axis, so neither coordinate runs along a radius.
    is_sphere = isinstance(model.geometry, Sphere)
    allowed = {"t", "T"} if is_sphere else {"t", "T", model.geometry._axes[0]}
    if not all(allowed.issuperset(field.variables) for field in problem.fields.values()):
        return None
    if not all(_conducts_straight(problem, name, is_sphere) for name in problem.coarse.regions):
        return None
    return _axis_along_layers(problem.coarse, is_sphere)


def _conducts_straight(problem: Problem, region: str, is_sphere: bool) -> bool:
    """Whether the direction through the layers is a principal axis of a region's conductivity."""
    material = problem.model.materials[region]
    if not isinstance(material.conductivity, tuple):
        return True
    fields = fields_under(problem.fields, f"materials.{region}")
    mixed, angle = fields.get("conductivity.0.1"), fields.get("angle")
    if mixed and mixed.constant != 0:
        return False
    if angle and (angle.constant is None or angle.constant % 90):
        return False
    return (material.axes == "polar") == is_sphere


def _axis_along_layers(coarse: CoarseMesh, is_sphere: bool) -> int | None:
    """The reference axis that keeps its depth in every cell, if they all have the same one."""
    depths = np.hypot(*coarse.points.T) if is_sphere else coarse.points[:, 0]
    at_corners = depths[coarse.cells].reshape(-1, 2, 2)  # (cells, second axis, first axis)
    noise = _ROUND_OFF * at_corners.max(axis=(1, 2), keepdims=True)
    for axis in (0, 1):
        if (abs(np.diff(at_corners, axis=2 - axis)) <= noise).all():
            return axis
    return None
