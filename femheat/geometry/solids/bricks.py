"""Bodies of boxes, as one brick between each two neighbouring planes along each axis."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.errors import InputError
from femheat.geometry.meshing.gmsh_model import read_elements, read_nodes
from femheat.geometry.meshing.session import import_gmsh, pygmsh_geometry
from femheat.geometry.primitives import Box
from femheat.model.settings import check_cell_count

# Planes this close, relative to their distance from the origin, differ by round-off alone.
_SAME_PLANE = 1e-11
# A block that is a whole number of sizes long, to this round-off, gets no extra piece.
_ROUND_OFF = 1e-9
_FROM_GMSH = [0, 1, 3, 2, 4, 5, 7, 6]
MOST_BLOCKS = 2_000_000  # far more than can be solved, but still quick to count


def planes(of_solids: Floats, of_faces: Floats) -> Floats:
    """The distinct levels along one axis, within the range of the solids."""
    stated = np.unique(np.append(of_solids, of_faces.clip(of_solids.min(), of_solids.max())))
    is_new = np.diff(stated, prepend=-np.inf) > _SAME_PLANE * abs(stated).max()
    return np.asarray(stated[is_new])


def divided(levels: Floats, size: float | None) -> Floats:
    """Levels with others evenly between them, so that none are more than `size` apart."""
    if size is None:
        return levels
    counts = np.ceil(np.diff(levels) / size * (1 - _ROUND_OFF))
    check_cell_count(counts.sum())
    parts = [
        np.linspace(a, b, int(n) + 1)[1:]
        for (a, b), n in zip(pairwise(levels), counts, strict=True)
    ]
    return np.concatenate([levels[:1], *parts])


def span(levels: Floats, low: float, high: float, path: str) -> slice:
    """The layers between two of the levels."""
    first, last = (int(abs(levels - end).argmin()) for end in (low, high))
    if first == last:
        raise InputError("is too thin to be told from its neighbours. Check its unit.", path)
    return slice(first, last)


def brick_grid(
    boxes: Sequence[Box], faces: Sequence[Box], size: float | None
) -> tuple[list[Floats], Integers]:
    """The planes along each axis, and for each block the last box that holds it, or -1."""
    solid_ends, face_ends = (
        np.array([(box.low, box.high) for box in group]).reshape(-1, 3).T
        for group in (boxes, faces)
    )
    levels = [divided(planes(*ends), size) for ends in zip(solid_ends, face_ends, strict=True)]
    count = float(np.prod([len(along) - 1.0 for along in levels]))
    if size is not None:
        check_cell_count(count)
    elif count > MOST_BLOCKS:
        raise InputError(f"has planes that cut it into {count:,.0f} blocks. Simplify it.")
    owners = np.full([len(along) - 1 for along in levels], -1)
    for index, box in enumerate(boxes):
        ends = zip(levels, box.low, box.high, strict=True)
        owners[tuple(span(*along, f"regions.{index}") for along in ends)] = index
    return levels, owners


def bricks(levels: Sequence[Floats], labels: Integers) -> tuple[Floats, Integers, Integers]:
    """The points, cells and labels of the blocks of a grid whose labels are not negative.

    The grid is drawn with its planes one apart, so that gmsh merges nothing, however thin a foil.
    """
    with pygmsh_geometry() as geometry:
        drawn = geometry.add_point([0.0, 0.0, 0.0])
        for direction, count in zip(np.eye(3), labels.shape, strict=True):
            path = (count * direction).tolist()
            drawn = geometry.extrude(drawn, path, num_layers=count, recombine=True)[1]
        geometry.synchronize()
        import_gmsh().model.mesh.generate(3)
        nodes, rows = read_nodes()
        ((_, _, elements),) = read_elements(3, -1)
    corners = nodes.round().astype(int)[rows(elements[:, _FROM_GMSH])]  # (cells, 8, 3) in planes
    # Number the vertices along x first, which gives every cell the axes of the body.
    shape = [len(along) for along in levels]
    cells = np.sort(np.ravel_multi_index(tuple(corners.T), shape, order="F").T, axis=1)
    cells = cells[cells[:, 0].argsort()]
    of_cells = labels.ravel(order="F")
    used, cells = np.unique(cells[of_cells >= 0], return_inverse=True)
    places = np.unravel_index(used, shape, order="F")
    points = np.column_stack([along[at] for along, at in zip(levels, places, strict=True)])
    return points, cells.reshape(-1, 8), of_cells[of_cells >= 0]
