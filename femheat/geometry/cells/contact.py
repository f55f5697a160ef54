"""Where a mesh's outline touches itself: at a point, along a line, or face to face."""

from dataclasses import replace
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from femheat.arrays import Flags, Floats, Integers
from femheat.errors import FemheatWarning
from femheat.geometry.cells.outline import clusters, side_points
from femheat.geometry.coarse import CoarseMesh, Mark, on_sides, side_corners
from femheat.geometry.segments import Place, cross, norm

# Material this near outside the outline, relative to the facet there, touches it.
_TOUCHING = 1e-4
# Each side of a section's outline is followed through these points.
_TRACE = np.array([0, 0.01, 0.03, 0.12, 0.3, 0.48, 0.52, 0.7, 0.88, 0.97, 0.99, 1])
_MIDDLE = 5
# Each axis of a volume's facet is cut into this many pieces if the mesh is curved.
_PIECES = 4
# Rays run along the last of these axes, which no one's mesh is aligned with. By dimension.
_SLANTED = {
    2: np.array([[np.cos(0.37), -np.sin(0.37)], [np.sin(0.37), np.cos(0.37)]]),
    3: np.linalg.qr([[0.83, 0.31, 0.47], [-0.29, 0.91, 0.23], [-0.41, -0.37, 0.79]])[0],
}
_CHUNK = 5000  # simplices at a time, which bounds the memory


def separate_pinches(mesh: CoarseMesh, place: Place) -> CoarseMesh:
    """Give parts that touch only at a point or along a line their own vertices there."""
    # Link each corner of a cell to that of its facets: one cluster is one fan of cells.
    of_cells, of_facets = _corner_numbers(mesh.cells), _corner_numbers(mesh.facets)
    cells, sides = np.nonzero(mesh.cell_facets >= 0)
    corners = of_cells[cells[:, None], side_corners(mesh.dim)[sides]]
    facets, vertices = mesh.cell_facets[cells, sides, None], mesh.cells.ravel()
    linked = of_facets[facets, _first_places(mesh.facets[facets[:, 0]], vertices[corners])]
    links = np.column_stack([corners.ravel(), vertices.size + linked.ravel()])
    fans = clusters(vertices.size + mesh.facets.size, links)
    keys, new_cells = np.unique(mesh.cells * len(fans) + fans[of_cells], return_inverse=True)
    if len(keys) == len(mesh.points):
        return mesh
    old_vertices = keys // len(fans)
    pinches = mesh.points[np.bincount(old_vertices) > 1]
    if mesh.dim == 2:
        others = " and elsewhere" if len(pinches) > 1 else ""
        text = f"at a point, at {place(pinches[0])}{others}. No heat passes a point."
        marks = [Mark("point contact", tuple(point)) for point in pinches]
    else:
        text, marks = (
            f"at a point or along a line, at {place(pinches[0])}. No heat passes there.",
            [],
        )
    warning = FemheatWarning(f"geometry: parts touch only {text}", code="point-contact")
    return replace(
        mesh,
        points=mesh.points[old_vertices],
        cells=new_cells.reshape(mesh.cells.shape),
        facets=np.searchsorted(keys, mesh.facets * len(fans) + fans[vertices.size + of_facets]),
        warnings=(*mesh.warnings, warning),
        marks=(*mesh.marks, *marks),
    )


def _corner_numbers(rows: Integers) -> Integers:
    """A number for each corner of some cells or facets. Those that are collapsed share theirs."""
    return np.asarray(rows.shape[1] * np.arange(len(rows))[:, None] + _first_places(rows, rows))


def _first_places(rows: Integers, wanted: Integers) -> Integers:
    """Where in its row each wanted vertex first stands."""
    return np.asarray((rows[:, None, :] == wanted[:, :, None]).argmax(axis=2))


def with_gap_warning(mesh: CoarseMesh, place: Place) -> CoarseMesh:
    """A mesh that conforms as it was made, with a warning if two flat faces all but touch."""
    if len(mesh.curves) or (point := facing_point(mesh)) is None:
        return mesh
    warning = FemheatWarning(
        f"geometry: there is a narrow gap at {place(point)}, which no heat crosses. If it is not "
        "meant, close it.",
        code="narrow-gap",
    )
    return replace(mesh, warnings=(*mesh.warnings, warning))


def facing_point(mesh: CoarseMesh) -> Floats | None:
    """A point where material lies right outside the outline."""
    simplices, probes = _traced_section(mesh) if mesh.dim == 2 else _traced_volume(mesh)
    covered = _is_inside(simplices @ _SLANTED[mesh.dim], probes @ _SLANTED[mesh.dim])
    return probes[covered.argmax()] if covered.any() else None


def _traced_section(mesh: CoarseMesh) -> tuple[Floats, Floats]:
    """Lines (count, 2, 2) that follow the outline anticlockwise, and points just outside them."""
    cells, sides = mesh.outline_sides
    ends = mesh.cells[cells[:, None], side_corners(2)[sides]]
    traces = side_points(mesh, cells, sides, _TRACE)
    traces[:, [0, -1]] = mesh.points[ends]
    traces = np.where(mesh.runs_anticlockwise[cells, sides, None, None], traces, traces[:, ::-1])
    lengths = norm(traces[:, -1] - traces[:, 0])

    def outside(step: int, share: float) -> Floats:
        start, end = traces[:, step], traces[:, step + 1]
        right = (end - start)[:, ::-1] * [1, -1]
        return np.asarray((start + end) / 2 + right * (share * lengths / norm(right))[:, None])

    # A side whose ends both touch other cells is held to more room: there a coarse polygon lies
    # in a finer one.
    is_wedged = (np.bincount(ends.ravel())[ends] > 2).all(axis=1)
    probes = [outside(1, 1e-6), outside(-3, 1e-6), outside(_MIDDLE, _TOUCHING)]
    lines = np.stack([traces[:, :-1], traces[:, 1:]], axis=-2).reshape(-1, 2, 2)
    return lines, np.concatenate([*probes, outside(_MIDDLE, 0.2)[is_wedged]])


def _traced_volume(mesh: CoarseMesh) -> tuple[Floats, Floats]:
    """Triangles (count, 3, 3), anticlockwise as seen from outside, and points just outside them."""
    cells, sides = mesh.outline_sides
    along = np.linspace(0, 1, _PIECES + 1 if len(mesh.curves) else 2)
    u, v = (axis.ravel()[None] for axis in np.meshgrid(along, along, indexing="ij"))
    x = np.moveaxis(mesh.map_points(cells, *on_sides(sides, u, v))[0], 0, -1)
    x = x.reshape(len(cells), len(along), len(along), 3)
    x = np.where(mesh.runs_anticlockwise[cells, sides, None, None, None], x, x.swapaxes(1, 2))
    a, b, c, d = x[:, :-1, :-1], x[:, 1:, :-1], x[:, 1:, 1:], x[:, :-1, 1:]
    triangles = np.stack([a, b, c, a, c, d], axis=-2).reshape(-1, 3, 3)

    a, b, c = triangles.swapaxes(0, 1)
    normals = np.cross(b - a, c - a)
    areas = np.linalg.norm(normals, axis=1, keepdims=True)
    longest = np.ptp(triangles, axis=1).max(axis=1, keepdims=True)
    is_real = (areas > 1e-9 * longest**2)[:, 0]  # not at a collapsed edge
    # Each moves out by a part of its triangle's width, which is its area over its length.
    probes = ((a + b + c) / 3)[is_real] + _TOUCHING * normals[is_real] / longest[is_real]
    return triangles, probes[:: _PIECES + 1 if len(mesh.curves) else 1]


def _is_inside(simplices: Floats, points: Floats) -> Flags:
    """Whether a ray from each point, along the last axis, leaves more often than it enters."""
    tree, windings = KDTree(points[:, :-1]), np.zeros(len(points))
    for batch in np.array_split(simplices, 1 + len(simplices) // _CHUNK):
        centres = batch[..., :-1].mean(axis=1)
        radii = np.linalg.norm(batch[..., :-1] - centres[:, None], axis=-1).max(axis=1)
        near = tree.query_ball_point(centres, radii)
        rays = np.fromiter(chain.from_iterable(near), dtype=int)
        corners = np.repeat(batch, [*map(len, near)], axis=0) - points[rays, None]
        # The barycentric coordinates of each ray, times the signed size of its simplex's shadow.
        if points.shape[1] == 2:
            weights: Floats = corners[:, ::-1, 0] * [-1, 1]
        else:
            weights = cross(np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1))
        sense = (weights > 0).all(axis=1).astype(int) - (weights < 0).all(axis=1)
        is_ahead = sense * (weights * corners[..., -1]).sum(axis=1) > 0
        windings += np.bincount(rays, sense * is_ahead, len(points))
    return np.asarray(windings > 0)
