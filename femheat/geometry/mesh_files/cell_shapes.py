"""The shapes of the cells in mesh files. A shape is known by its dimension and its corners."""

from functools import cache

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.geometry.cells.volume_cells import CORNER_COUNTS, MIDDLE_NODES

# The corners of a cell, by its dimension and its number of nodes.
CORNERS = {
    2: {3: 3, 6: 3, 7: 3, 4: 4, 8: 4, 9: 4},
    3: CORNER_COUNTS,
}
# The corners round each facet, in the order in which Abaqus counts them.
_FACETS = {
    (2, 3): "01 12 20",
    (2, 4): "01 12 23 30",
    (3, 4): "0122 0311 1322 2300",
    (3, 6): "0122 3544 0143 1254 2035",
    (3, 8): "0123 4765 0451 1562 2673 3740",
}
_SAMPLED_CELLS = 500  # enough to tell the order of a block's nodes


@cache
def facet_corners(dim: int, count: int) -> Integers:
    """The corners round each facet of a cell of `count` nodes. A triangle repeats its third."""
    facets = _FACETS[dim, CORNERS[dim][count]].split()
    return np.array([[int(corner) for corner in facet] for facet in facets])


@cache
def node_corners(dim: int, count: int) -> list[frozenset[int]]:
    """For each node, the corners that it lies amid: one, an edge's, a face's, or all. As in VTK."""
    corners = CORNERS[dim][count]
    own = "01234567"[:corners]
    middles = MIDDLE_NODES["vtk", corners] if dim == 3 else f"{_FACETS[2, corners]} {own}"
    return [frozenset(map(int, digits)) for digits in [*own, *middles.split()]][:count]


def edge_corners(count: int) -> Integers:
    """The two ends of each edge of a cell of three dimensions with `count` nodes."""
    middles = MIDDLE_NODES["vtk", CORNERS[3][count]].split()
    return np.array([[*map(int, digits)] for digits in middles if len(digits) == 2])


def in_order(points: Floats, nodes: Integers) -> Integers:
    """Cells of three dimensions, with their nodes in the order of `node_corners`.

    Formats agree on the corners, but each has its own order for the other nodes, and meshio
    converts only some. So each column goes to the edge or face that its nodes lie nearest to.
    """
    count, corners = nodes.shape[1], CORNERS[3][nodes.shape[1]]
    if count == corners or not len(nodes):
        return nodes
    from scipy.optimize import linear_sum_assignment

    sample = np.nan_to_num(points[nodes[:: 1 + len(nodes) // _SAMPLED_CELLS]])
    middles = np.stack([sample[:, list(amid)].mean(axis=1) for amid in node_corners(3, count)], 1)
    # In each cell's own principal axes, so that a thin cell's two faces are told apart.
    spread = sample[:, :corners] - sample[:, :corners].mean(axis=1, keepdims=True)
    offsets = (middles[:, corners:, None] - sample[:, None, corners:]) @ np.linalg.pinv(spread)[
        :, None
    ]
    _, columns = linear_sum_assignment(np.minimum((offsets**2).sum(axis=-1), 1).sum(axis=0))
    return np.hstack([nodes[:, :corners], nodes[:, corners + columns]])
