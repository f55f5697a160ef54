"""Bending the inner edges of tetrahedra with the curved ones, so that thin cells stay sound."""

from itertools import combinations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import cg

from femheat.arrays import Floats, Integers
from femheat.geometry.solids.tetrahedra.simplices import Simplices

_FIRST, _SECOND = np.array([*combinations(range(4), 2)]).T  # the ends of a cell's edges
_SLIGHT = 0.01  # an edge that would rise by less than this much of its length stays straight


def barycentric_gradients(corners: Floats) -> Floats:
    """Of tetrahedra (cells, 4, 3), in the same shape."""
    gradients = np.linalg.inv(corners[:, 1:] - corners[:, :1]).swapaxes(1, 2)
    return np.concatenate([-gradients.sum(axis=1, keepdims=True), gradients], axis=1)


def inner_rises(simplices: Simplices, bent: Integers, rises: Floats) -> tuple[Integers, Floats]:
    """Edges on no surface, and how far their middles should rise, given those of `bent` edges.

    The parabolic displacement is the one whose gradient has the least square, summed over cells.
    """
    cells, count = simplices.tetrahedra[:, :4], len(simplices.points)
    keys, edges = np.unique(cells[:, _FIRST] * count + cells[:, _SECOND], return_inverse=True)
    ends, edges = np.column_stack(np.divmod(keys, count)), edges.reshape(-1, 6)
    gradients = barycentric_gradients(simplices.points[cells])
    products, means = gradients @ gradients.swapaxes(1, 2), np.eye(4) + 1
    orders = (_FIRST, _SECOND), (_SECOND, _FIRST)
    local = sum(
        products[:, a[:, None], c] * means[b[:, None], d] for a, b in orders for c, d in orders
    )
    places = edges.repeat(6, axis=1).ravel(), np.tile(edges, 6).ravel()
    matrix = coo_array((np.ravel(local), places)).tocsr()

    on_surfaces = simplices.triangles[:, [0, 0, 1]] * count + simplices.triangles[:, [1, 2, 2]]
    free = np.flatnonzero(~np.isin(keys, on_surfaces) & ~np.isin(keys, bent @ [count, 1]))
    known = np.zeros((len(keys), 3))
    known[np.searchsorted(keys, bent @ [count, 1]).clip(max=len(keys) - 1)] = rises
    inner, loads = matrix[free][:, free], -(matrix[free] @ known)
    scales = 1 / np.sqrt(inner.diagonal())
    scaled = inner * scales * scales[:, None]
    found = np.column_stack([scales * cg(scaled, scales * load, rtol=1e-4)[0] for load in loads.T])
    lengths = np.linalg.norm(np.diff(simplices.points[ends[free]], axis=1)[:, 0], axis=1)
    is_bent = np.linalg.norm(found, axis=1) > _SLIGHT * lengths
    return ends[free[is_bent]], found[is_bent]
