"""A file's tetrahedra, wedges and hexahedra as a coarse mesh."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.errors import InputError
from femheat.geometry.cells.conformity import after_merging, checked, merged_numbers
from femheat.geometry.cells.volume_cells import volume_mesh
from femheat.geometry.coarse import CoarseMesh
from femheat.geometry.mesh_files.cell_shapes import (
    CORNERS,
    edge_corners,
    facet_corners,
    node_corners,
)
from femheat.geometry.segments import Place

_ADVICE = (
    "Mesh the parts together, so that they share the nodes between them. Ties are not read, and "
    "tetrahedra can meet only triangles."
)


def file_volume(
    points: Floats,
    blocks: Sequence[Integers],
    regions: Sequence[str],
    labels: Integers,
    boundaries: Mapping[str, Integers],
    place: Place,
) -> CoarseMesh:
    """Merge doubled nodes, and refuse what is still not a sound mesh."""
    edges = np.concatenate(
        [block[:, edge_corners(block.shape[1])].reshape(-1, 2) for block in blocks]
    )
    number = merged_numbers(points, *edges.T)
    of_blocks = np.split(labels, np.cumsum([len(block) for block in blocks])[:-1])
    parts = [
        (cells, own[rows])
        for block, own in zip(blocks, of_blocks, strict=True)
        for rows, cells in _true_shapes(points, number[block], place)
    ]
    mesh = volume_mesh(
        points,
        [cells for cells, _ in parts],
        regions,
        np.concatenate([own for _, own in parts]),
        {name: number[rows] for name, rows in boundaries.items()},
        order="vtk",
        place=place,
    )
    return checked(after_merging(mesh, points, number, place), place, _ADVICE)


def _true_shapes(
    points: Floats, block: Integers, place: Place
) -> Iterator[tuple[Integers, Integers]]:
    """A block's rows and cells by shape: some programs write wedges and tetrahedra as bricks."""
    corners = block[:, : CORNERS[3][block.shape[1]]]
    firsts = (corners[:, :, None] == corners[:, None, :]).argmax(axis=2)
    patterns = firsts @ 8 ** np.arange(corners.shape[1])
    for pattern in np.unique(patterns):
        rows = np.flatnonzero(patterns == pattern)
        columns = _columns(firsts[rows[0]].tolist(), block.shape[1])
        if columns is None:
            raise InputError(
                f"the cell at {place(points[corners[rows[0]]].mean(axis=0))} names a node twice, "
                "and is no wedge or tetrahedron. Mesh that part again, without pyramids."
            )
        yield rows, block[rows][:, columns]


def _columns(firsts: list[int], count: int) -> list[int] | None:
    """Which nodes make the true cell, given the first corner that has each corner's node."""
    corners = sorted(set(firsts))
    if len(corners) == len(firsts):
        return list(range(count))
    edges = [{firsts[a], firsts[b]} for a, b in edge_corners(count).tolist()]
    if len(corners) == 6:
        faces = [{firsts[corner] for corner in face} for face in facet_corners(3, count).tolist()]
        if sorted(map(len, faces)) != [2, 3, 3, 4, 4, 4]:
            return None
        low, high = (sorted(face) for face in faces if len(face) == 3)
        corners = low + [b for a in low for b in high if {a, b} in edges]
    if len(corners) not in (4, 6):
        return None
    if count == len(firsts):
        return corners
    amid = [{firsts[corner] for corner in ends} for ends in node_corners(3, count)]
    wanted = [
        {corners[c] for c in ends} for ends in node_corners(3, 10 if len(corners) == 4 else 15)
    ]
    return [amid.index(ends) for ends in wanted] if all(ends in amid for ends in wanted) else None
