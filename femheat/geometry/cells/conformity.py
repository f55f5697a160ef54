"""Making sure that cells from elsewhere form one conforming mesh.

A face whose two sides do not share their nodes would be solved as perfect insulation.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from femheat.arrays import Flags, Floats, Integers
from femheat.errors import FemheatWarning, InputError
from femheat.geometry.cells.contact import facing_point, separate_pinches
from femheat.geometry.cells.outline import clusters
from femheat.geometry.cells.raw_mesh import RawMesh, on_half_plane, squareness, to_mesh
from femheat.geometry.coarse import SIDE_CORNERS, CoarseMesh
from femheat.geometry.segments import Place, cross, norm

# A straight corner is sound, though its Jacobian is 0 or, from short digits, a little less.
TANGLED = -1e-4
# Nodes this close, relative to the shortest side at either, are one.
_DOUBLED = 1e-4
# Nodes this close to the axis, relative to the largest radius, are on it.
_ON_AXIS = 1e-8


def conforming_mesh(
    raw: RawMesh,
    regions: Sequence[str],
    *,
    axisymmetric: bool,
    extent: float,
    place: Place,
    advice: str,
) -> CoarseMesh:
    """Merge a section's doubled nodes, and refuse what is still not a sound mesh, with `advice`."""
    if axisymmetric:
        noise = _ON_AXIS * np.abs(raw.points[raw.rings, 0]).max()
        raw = on_half_plane(raw, noise, place)
    number = merged_numbers(raw.points, raw.rings.ravel(), np.roll(raw.rings, -1, axis=1).ravel())
    raw = _without_repeats(raw.renumbered(number, raw.points), place)
    mesh = to_mesh(raw, regions, axisymmetric, extent)
    corners = mesh.points[mesh.cells]
    area = cross(corners[:, 3] - corners[:, 0], corners[:, 2] - corners[:, 1])
    is_flat = np.abs(area) <= 1e-13 * norm(np.ptp(corners, axis=1)) ** 2
    refuse_tangled((squareness(mesh) < TANGLED) | is_flat, mesh.points, mesh.cells, place)
    return checked(after_merging(mesh, raw.points, number, place), place, advice)


def checked(mesh: CoarseMesh, place: Place, advice: str) -> CoarseMesh:
    """Refuse cells that overlap, and faces that touch without sharing nodes. Separate pinches."""
    is_real = mesh.cell_facets >= 0
    if mesh.dim == 2:
        # Going anticlockwise, the two cells at an edge run along it in opposite directions.
        ends = mesh.cells[:, SIDE_CORNERS]
        is_rising = mesh.runs_anticlockwise == (ends[..., 1] > ends[..., 0])
        if (runs := np.bincount((2 * mesh.cell_facets + is_rising)[is_real])).max() > 1:
            where = place(mesh.points[mesh.facets[runs.argmax() // 2]].mean(axis=0))
            raise InputError(
                f"cells are tangled at {where}: one is folded over another, or they overlap. "
                "Mesh that part again."
            )
    elif (uses := np.bincount(mesh.cell_facets[is_real])).max() > 2:
        where = place(mesh.points[mesh.facets[uses.argmax()]].mean(axis=0))
        raise InputError(f"cells overlap at {where}. Mesh that part again.")
    if (point := facing_point(mesh)) is not None:
        raise InputError(
            f"cells overlap, or face each other without sharing their nodes, at {place(point)}. "
            f"No heat would pass there. {advice}"
        )
    return separate_pinches(mesh, place)


def refuse_tangled(is_tangled: Flags, points: Floats, cells: Integers, place: Place) -> None:
    """Refuse a mesh if any of its cells is flagged, with the place of the first."""
    if count := int(is_tangled.sum()):
        where = place(points[np.unique(cells[is_tangled.argmax()])].mean(axis=0))
        measure = "area" if points.shape[1] == 2 else "volume"
        others = f", and so are {count - 1} more" if count > 1 else ""
        raise InputError(
            f"the cell at {where} is tangled or has no {measure}{others}. Check the order of its "
            "nodes, or mesh that part again with smaller cells."
        )


def after_merging(mesh: CoarseMesh, points: Floats, number: Integers, place: Place) -> CoarseMesh:
    """A mesh without its empty boundaries, and with a warning if `merged_numbers` joined nodes."""
    mesh = replace(mesh, boundaries={n: own for n, own in mesh.boundaries.items() if own.size})
    if not len(merged := points[number != np.arange(len(number))]):
        return mesh
    warning = FemheatWarning(
        f"geometry: {len(merged)} doubled nodes were merged, the first at {place(merged[0])}, so "
        "that heat passes there. For a joint with a resistance, use [[contacts]].",
        code="merged-nodes",
    )
    return replace(mesh, warnings=(warning,))


def merged_numbers(points: Floats, start: Integers, end: Integers) -> Integers:
    """For each point, the first that is at its place. The cells' edges run from start to end."""
    count, lengths = len(points), np.linalg.norm(points[end] - points[start], axis=1)
    real = lengths > 0
    shortest = np.full(count, np.inf)
    np.minimum.at(shortest, np.concatenate([start[real], end[real]]), np.tile(lengths[real], 2))
    used = np.flatnonzero(np.isfinite(shortest))
    reach = _DOUBLED * shortest[used]
    distance, near = KDTree(points[used]).query(points[used], k=[1, 2, 3, 4])
    neighbours_reach = np.append(reach, 0)[near]  # the last stands for a missing neighbour
    own, rank = np.nonzero(distance <= np.minimum(reach[:, None], neighbours_reach))
    labels = clusters(count, used[np.column_stack([own, near[own, rank]])])
    first_of_cluster = np.unique(labels, return_index=True)[1]
    return first_of_cluster[labels]


def _without_repeats(raw: RawMesh, place: Place) -> RawMesh:
    """Make a triangle of each quadrilateral that names a node twice in a row."""
    repeats = raw.rings == np.roll(raw.rings, -1, axis=1)
    refuse_tangled(repeats.sum(axis=1) > 1, raw.points, raw.rings, place)
    turn = np.where(repeats.any(axis=1), repeats.argmax(axis=1) + 2, 0)
    order = (turn[:, None] + np.arange(4)) % 4
    return replace(raw, rings=np.take_along_axis(raw.rings, order, axis=1))
