"""The outline of a coarse mesh: where it runs, what it is called, and where it touches itself."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from femheat.arrays import Flags, Floats, Integers
from femheat.errors import InputError
from femheat.geometry.coarse import SIDE_CORNERS, CoarseMesh, on_sides
from femheat.geometry.segments import Place, Segment, circle_segments, lines_through
from femheat.model.fields import BareUnits
from femheat.model.sections import CircularEdge


def clusters(count: int, pairs: Integers) -> Integers:
    """For each of `count` things, the number of the cluster that `pairs` link it into."""
    links = coo_array((np.ones(len(pairs), dtype=bool), tuple(pairs.T)), shape=(count, count))
    labels: Integers = connected_components(links, directed=False)[1].astype(np.int64)
    return labels


def outline_sides(mesh: CoarseMesh) -> tuple[Integers, Integers]:
    """The cell and the side of every edge that has a cell on one side only."""
    real = mesh.cell_facets >= 0
    has_one_cell = np.bincount(mesh.cell_facets[real]) == 1
    cells, sides = np.nonzero(real & has_one_cell[mesh.cell_facets])
    return cells, sides


def side_points(mesh: CoarseMesh, cells: Integers, sides: Integers, t: Floats) -> Floats:
    """Points (sides, len(t), 2) along the sides of cells."""
    return np.moveaxis(mesh.map_points(cells, *on_sides(sides, t))[0], 0, -1)


def edge_segments(edge: CircularEdge | Sequence[Sequence[float]], bare: BareUnits) -> list[Segment]:
    """One of a model's `edges`, in metres."""
    if isinstance(edge, CircularEdge):
        return circle_segments(*map(bare.metres, edge.circle))
    return lines_through(np.array([[bare.metres(x) for x in point] for point in edge]))


class Outline:
    """Finds the edges of a mesh's outline that lie on given segments. The axis has none."""

    def __init__(self, mesh: CoarseMesh, tolerance: float) -> None:
        cells, sides = outline_sides(mesh)
        points = side_points(mesh, cells, sides, np.linspace(0, 1, 5))
        real = (points[..., 0] > 0).any(axis=1) | (not mesh.axisymmetric)
        self.edges: Integers = mesh.cell_facets[cells, sides][real]
        self.points, self.tolerance = points[real], tolerance

    def along(self, segments: Sequence[Segment]) -> tuple[Integers, Flags]:
        """The edges that lie on the segments, and which of the segments hold a part of one."""
        covered, useful = np.zeros(self.points.shape[:2], dtype=bool), []
        for segment in segments:
            trace = segment.polyline()
            margin = self.tolerance + (
                0 if segment.straight else 0.01 * np.ptp(trace, axis=0).max()
            )
            low, high = trace.min(axis=0) - margin, trace.max(axis=0) + margin
            hit = ((low <= self.points) & (self.points <= high)).all(axis=-1)
            hit[hit] = segment.distance(self.points[hit]) <= self.tolerance
            covered |= hit
            useful.append((hit[:, 1:] & hit[:, :-1]).any())
        return np.sort(self.edges[covered.all(axis=1)]), np.array(useful, dtype=bool)


def name_edges(
    mesh: CoarseMesh, edges: Mapping[str, Sequence[Segment]], tolerance: float, place: Place
) -> CoarseMesh:
    """Add a boundary for each of a model's `edges`."""
    outline = Outline(mesh, tolerance)
    boundaries, warnings = dict(mesh.boundaries), list(mesh.warnings)
    for name, segments in edges.items():
        boundaries[name], useful = outline.along(segments)
        if not boundaries[name].size:
            raise InputError(
                "lies on no part of the outline. Give points of the outline itself, with all their "
                "digits; the axis and the faces between regions are not boundaries.",
                f"edges.{name}",
            )
        for segment, used in zip(segments, useful, strict=True):
            on_axis = mesh.axisymmetric and not segment.points[:, 0].any()
            if segment.straight and not used and not on_axis:
                start, end = map(place, segment.points)
                warnings.append(
                    f"geometry.edges.{name}: the part from {start} to {end} is not on the outline, "
                    "and names nothing."
                )
                break
    return replace(mesh, boundaries=boundaries, warnings=tuple(warnings))


def separate_pinches(mesh: CoarseMesh, place: Place) -> CoarseMesh:
    """Give parts that touch only at a point a vertex each, as no heat passes a point."""
    pinched = pinches(mesh)
    if not pinched.any():
        return mesh
    # Link each corner of a cell to the ends of its sides: one cluster is one fan of cells.
    cells, sides = np.nonzero(mesh.cell_facets >= 0)
    edges, corners = mesh.cell_facets[cells, sides, None], 4 * cells[:, None] + SIDE_CORNERS[sides]
    is_second_end = mesh.cells.ravel()[corners] == mesh.facets[edges, 1]
    ends = mesh.cells.size + 2 * edges + is_second_end  # numbered after the corners
    apexes = 4 * np.flatnonzero(mesh.cell_facets[:, 0] < 0)[:, None] + [0, 1]
    links = np.concatenate([np.column_stack([corners.ravel(), ends.ravel()]), apexes])
    fans = clusters(mesh.cells.size + mesh.facets.size, links)
    vertices = fans[: mesh.cells.size].reshape(-1, 4)
    points = np.empty((fans.max() + 1, 2))
    points[vertices] = mesh.points[mesh.cells]
    warning = (
        f"geometry: parts touch only at a point, at {place(mesh.points[pinched.argmax()])}"
        f"{' and elsewhere' if pinched.sum() > 1 else ''}. No heat passes a point."
    )
    return replace(
        mesh,
        points=points,
        cells=vertices,
        facets=np.sort(fans[mesh.cells.size :].reshape(-1, 2), axis=1),
        warnings=(*mesh.warnings, warning),
    )


def pinches(mesh: CoarseMesh) -> Flags:
    """The vertices that the outline passes more than once."""
    ends = mesh.facets[mesh.cell_facets[outline_sides(mesh)]]
    return np.bincount(ends.ravel(), minlength=len(mesh.points)) > 2
