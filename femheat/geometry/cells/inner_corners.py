"""The inner corners of a frame's surface, where ISO 10077-2 raises the surface resistance.

The surface as a whole faces along x or y. A step is a stretch of it that is turned from there by
more than 45°. A corner covers a step, and the surface beside its foot for the step's height.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.errors import FemheatWarning
from femheat.geometry.coarse import SIDE_CORNERS, CoarseMesh

_WIDEST = 0.03  # metres beside a step
_ROUND_OFF = 1e-9
_SLIVER = 1e-3  # of a corner's reach: an end so near to a vertex is taken to lie on it


def corner_ends(
    mesh: CoarseMesh, surfaces: Sequence[Sequence[str]]
) -> tuple[list[Floats], list[FemheatWarning]]:
    """The lines whose ends must be vertices, for surfaces given by their names, and warnings."""
    parts, warnings = [], []
    for names in surfaces:
        surface = np.zeros(len(mesh.facets), dtype=bool)
        for name in mesh.boundaries.keys() & names:
            surface[mesh.boundaries[name]] = True
        in_corner, own = inner_corners(mesh, surface)
        parts += own
        if not (in_corner.any() or own):
            warnings.append(
                FemheatWarning(
                    f"corner_resistance: {names[0]!r} has no inner corner, so it is unused.",
                    code="corner-resistance",
                )
            )
        elif (surface & _is_curved(mesh)).any():
            warnings.append(
                FemheatWarning(
                    f"corner_resistance: {names[0]!r} has curves, where a corner can end only at a "
                    "vertex of the mesh. To place it exactly, name it as a boundary of its own.",
                    code="corner-resistance",
                )
            )
    return parts, warnings


def _is_curved(mesh: CoarseMesh) -> Flags:
    """For each facet."""
    flags = np.zeros(len(mesh.facets) + 1, dtype=bool)
    cells = np.flatnonzero(mesh.curved_rows >= 0)
    flags[mesh.cell_facets[cells][mesh.curves[mesh.curved_rows[cells]].any(axis=(2, 3))]] = True
    return flags[:-1]


def inner_corners(mesh: CoarseMesh, surface: Flags) -> tuple[Flags, list[Floats]]:
    """The facets of a surface that are in corners, and the corners' parts of facets they end in.

    Such a part is a pair of points. The facets are exact once the mesh has vertices there.
    """
    facets, ends, normals = _oriented(mesh, surface)
    net = normals.sum(axis=0)
    axis = int(abs(net).argmax())
    outwards = np.sign(net[axis]) * np.eye(2)[axis]
    is_steep = normals @ outwards < abs(normals[:, 1 - axis]) * (1 - _ROUND_OFF)
    points = mesh.points[ends]  # (facets, 2 ends, 2)
    heights, is_straight = points @ outwards, ~_is_curved(mesh)[facets]
    in_corner, parts = np.zeros(len(mesh.facets), dtype=bool), []
    for chain in _chains(ends):
        runs = [list(run) for _, run in groupby(chain, key=is_steep.__getitem__)]
        for index, run in enumerate(runs):
            if not is_steep[run[0]]:
                continue
            start, end = heights[run[0], 0], heights[run[-1], 1]
            lowest, rise = heights[run].min(), np.ptp(heights[run])
            ends_at_foot, starts_at_foot = end < start, start < end
            if lowest < min(start, end) - _SLIVER * rise:  # a notch has its foot within it
                in_corner[facets[run]] = True
            if ends_at_foot and index + 1 < len(runs):
                beside = [(row, points[row]) for row in runs[index + 1]]
            elif starts_at_foot and index > 0:
                beside = [(row, points[row, ::-1]) for row in reversed(runs[index - 1])]
            else:
                continue
            in_corner[facets[run]] = True
            reach = left = min(rise, _WIDEST)
            for row, (near, far) in beside:
                across = abs(far[1 - axis] - near[1 - axis])
                in_corner[facets[row]] |= left >= across / 2
                if is_straight[row] and _SLIVER * reach < left < across - _SLIVER * reach:
                    parts.append(np.array([near, near + (far - near) * left / across]))
                left -= across
    return in_corner, parts


def _oriented(mesh: CoarseMesh, surface: Flags) -> tuple[Integers, Integers, Floats]:
    """The facets, their ends with the body on the left, and their outward normals times length."""
    cells, sides = mesh.outline_sides
    is_own = surface[mesh.cell_facets[cells, sides]]
    cells, sides = cells[is_own], sides[is_own]
    facets = mesh.cell_facets[cells, sides]
    ends = mesh.cells[cells[:, None], SIDE_CORNERS[sides]]
    ends = np.where(mesh.runs_anticlockwise[cells, sides, None], ends, ends[:, ::-1])
    chords = mesh.points[ends[:, 1]] - mesh.points[ends[:, 0]]
    return facets, ends, np.column_stack([chords[:, 1], -chords[:, 0]])


def _chains(ends: Integers) -> Iterator[list[int]]:
    """The rows of each open run of facets, in order. A ring faces no way, and is left out."""
    starting_at = {vertex: row for row, vertex in enumerate(ends[:, 0].tolist())}
    for vertex in np.setdiff1d(ends[:, 0], ends[:, 1]).tolist():
        chain = []
        while vertex in starting_at:
            chain.append(starting_at.pop(vertex))
            vertex = int(ends[chain[-1], 1])
        yield chain
