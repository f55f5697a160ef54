"""Inverting the derivative of a map from reference coordinates."""

import numpy as np

from femheat.arrays import Floats


def inverse_jacobian(*tangents: Floats) -> tuple[Floats, Floats]:
    """The gradient of each reference coordinate, as (axes, coordinates, ...), and the determinant.

    A tangent is the derivative of the position along one axis, as (coordinates, ...). A facet has
    fewer tangents than coordinates. Its gradients lie along it, and its determinant is its measure.
    """
    if len(tangents) == 1:
        square = (tangents[0] ** 2).sum(axis=0)
        return tangents[0][None] / square, np.sqrt(square)
    if len(tangents[0]) == 2:
        (a, b), (c, d) = tangents
        cofactors, determinant = np.array([[d, -c], [-b, a]]), a * d - b * c
        cofactors /= determinant
        return cofactors, determinant
    first, second = tangents[:2]
    normal = np.cross(first, second, axis=0)
    third = tangents[2] if len(tangents) == 3 else normal / np.linalg.norm(normal, axis=0)
    cofactors = np.array([np.cross(second, third, axis=0), np.cross(third, first, axis=0), normal])
    determinant = (normal * third).sum(axis=0)
    cofactors /= determinant
    return cofactors[: len(tangents)], determinant
