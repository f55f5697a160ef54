"""Making sure that cells from elsewhere form one conforming mesh.

A face whose two sides do not share their nodes would be solved as perfect insulation.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from femheat.arrays import Floats, Integers
from femheat.errors import FemheatWarning, InputError
from femheat.geometry.cells.outline import (
    clusters,
    outline_sides,
    pinches,
    separate_pinches,
    side_points,
)
from femheat.geometry.cells.raw_mesh import RawMesh, on_half_plane, squareness, to_mesh
from femheat.geometry.coarse import SIDE_CORNERS, CoarseMesh
from femheat.geometry.segments import Place, cross, norm

# Nodes this close, relative to the shortest side at either, are one.
_DOUBLED = 1e-4
# Nodes this close to the axis, relative to the largest radius, are on it.
_ON_AXIS = 1e-8
# Each side of the outline is followed through these points.
_TRACE = np.array([0, 0.01, 0.03, 0.12, 0.3, 0.48, 0.52, 0.7, 0.88, 0.97, 0.99, 1])
_MIDDLE = 5
# Whether each side of the unit square runs anticlockwise round it.
_ANTICLOCKWISE = np.array([1, -1, -1, 1])
_CHUNK = 2_000_000


def conforming_mesh(
    raw: RawMesh,
    regions: Sequence[str],
    *,
    axisymmetric: bool,
    extent: float,
    place: Place,
    advice: str,
) -> CoarseMesh:
    """Merge doubled nodes, and refuse what is still not a sound mesh, with `advice`."""
    if axisymmetric:
        noise = _ON_AXIS * np.abs(raw.points[raw.rings, 0]).max()
        raw = on_half_plane(raw, noise, place)
    raw, merged = _merge_doubled_nodes(raw)
    mesh = to_mesh(_without_repeats(raw, place), regions, axisymmetric, extent)
    check_conforming(mesh, place, advice)
    warnings = merger_warnings(merged, place)
    boundaries = {name: edges for name, edges in mesh.boundaries.items() if edges.size}
    return separate_pinches(replace(mesh, boundaries=boundaries, warnings=tuple(warnings)), place)


def check_conforming(mesh: CoarseMesh, place: Place, advice: str) -> None:
    """Refuse tangled cells, cells that overlap, and faces that touch without sharing nodes."""
    shapes, sense = squareness(mesh)
    corners = mesh.points[mesh.cells]
    area = cross(corners[:, 3] - corners[:, 0], corners[:, 2] - corners[:, 1])
    flat = np.abs(area) <= 1e-13 * norm(np.ptp(corners, axis=1)) ** 2
    # A straight corner is sound, though its sine is 0 or, from short digits, a little less.
    if (tangled := np.flatnonzero((shapes < -1e-4) | flat)).size:
        raise _tangled(len(tangled), place(corners[tangled[0]].mean(axis=0)))

    # Going anticlockwise, the two cells at an edge run along it in opposite directions.
    ends, real = mesh.cells[:, SIDE_CORNERS], mesh.cell_facets >= 0
    rising = sense[:, None] * _ANTICLOCKWISE * (ends[..., 1] - ends[..., 0]) > 0
    runs = np.bincount((2 * mesh.cell_facets + rising)[real])
    if runs.max() > 1:
        raise InputError(
            f"cells are tangled at {place(mesh.points[mesh.facets[runs.argmax() // 2]].mean(0))}: "
            "one is folded over another, or they overlap. Mesh that part again."
        )

    if (point := facing_point(mesh, sense)) is not None:
        raise InputError(
            f"cells overlap, or face each other without sharing their nodes, at {place(point)}. "
            f"No heat would pass there. {advice}"
        )


def facing_point(mesh: CoarseMesh, sense: Floats) -> Floats | None:
    """A point where material lies right outside the outline. `sense` is from `squareness`."""
    ends, forward = mesh.cells[:, SIDE_CORNERS], sense[:, None] * _ANTICLOCKWISE
    cells, sides = outline_sides(mesh)
    traces = side_points(mesh, cells, sides, _TRACE)
    traces[:, [0, -1]] = mesh.points[ends[cells, sides]]
    traces = np.where(forward[cells, sides, None, None] > 0, traces, traces[:, ::-1])
    lengths = norm(traces[:, -1] - traces[:, 0])
    # Just outside the outline there must be no material. A side whose ends both touch other
    # cells is held to more room: there a coarse polygon lies in a finer one.
    wedged = pinches(mesh)[ends[cells, sides]].all(axis=1)
    probes = np.concatenate(
        [
            _outside(traces, 1, 1e-6 * lengths),
            _outside(traces, -3, 1e-6 * lengths),
            _outside(traces, _MIDDLE, 1e-4 * lengths),
            _outside(traces[wedged], _MIDDLE, 0.2 * lengths[wedged]),
        ]
    )
    covered = _windings(traces[:, :-1].reshape(-1, 2), traces[:, 1:].reshape(-1, 2), probes) != 0
    return probes[covered.argmax()] if covered.any() else None


def _tangled(count: int, where: str) -> InputError:
    others = f", and so are {count - 1} more" if count > 1 else ""
    return InputError(
        f"the cell at {where} is tangled or has no area{others}. Check the order of its nodes, or "
        "mesh that part again with smaller cells."
    )


def _merge_doubled_nodes(raw: RawMesh) -> tuple[RawMesh, Floats]:
    """The cells with doubled nodes made one, and the nodes that went."""
    number = merged_numbers(raw.points, raw.rings.ravel(), np.roll(raw.rings, -1, axis=1).ravel())
    return raw.renumbered(number, raw.points), raw.points[number != np.arange(len(number))]


def merger_warnings(merged: Floats, place: Place) -> list[FemheatWarning]:
    """What is said of doubled nodes that went, if any did."""
    return [
        FemheatWarning(
            f"geometry: {len(merged)} doubled nodes were merged, the first at {place(point)}, so "
            "that heat passes there. For a joint with a resistance, use [[contacts]].",
            code="merged-nodes",
        )
        for point in merged[:1]
    ]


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
    if (flat := np.flatnonzero(repeats.sum(axis=1) > 1)).size:
        raise _tangled(len(flat), place(raw.points[raw.rings[flat[0]]].mean(axis=0)))
    turn = np.where(repeats.any(axis=1), repeats.argmax(axis=1) + 2, 0)
    order = (turn[:, None] + np.arange(4)) % 4
    return replace(raw, rings=np.take_along_axis(raw.rings, order, axis=1))


def _outside(traces: Floats, step: int, distances: Floats) -> Floats:
    """Points to the right of one step of each trace."""
    start, end = traces[:, step], traces[:, step + 1]
    right = (end - start)[:, ::-1] * [1, -1]
    points: Floats = (start + end) / 2 + right * (distances / norm(right))[:, None]
    return points


def _windings(starts: Floats, ends: Floats, points: Floats) -> Floats:
    """How many times some closed chains of lines wind round each point."""
    order = np.argsort(points[:, 1])
    first, last = np.searchsorted(points[order, 1], np.sort([starts[:, 1], ends[:, 1]], axis=0))
    windings = np.zeros(len(points))
    for batch in np.array_split(np.arange(len(starts)), 1 + (last - first).sum() // _CHUNK):
        counts: Integers = (last - first)[batch]
        lines = np.repeat(batch, counts)
        ranks = np.arange(len(lines)) - np.repeat(np.cumsum(counts) - counts, counts)
        level = order[first[lines] + ranks]
        along = ends[lines] - starts[lines]
        upward = np.sign(along[:, 1])
        passed = upward * cross(along, points[level] - starts[lines]) > 0
        windings += np.bincount(level, upward * passed, len(points))
    return windings
