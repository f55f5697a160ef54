"""The outline of a coarse mesh: where it runs, what it is called, and where it touches itself."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from femheat.arrays import Flags, Floats, Integers
from femheat.errors import FemheatWarning, InputError
from femheat.geometry.bundle import Bundle
from femheat.geometry.coarse import SIDE_CORNERS, CoarseMesh, Mark, on_sides
from femheat.geometry.segments import Place, Segment, circle_segments, lines_through, norm
from femheat.model.fields import BareUnits
from femheat.model.geometry.sections import CircularEdge, EdgePart, edge_parts

# An edge between regions names its whole length if it names this much: files round their nodes.
_WHOLE_LINE = 0.9999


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


def _sides_between_regions(mesh: CoarseMesh) -> tuple[Integers, Integers]:
    facets = np.flatnonzero(mesh.between_regions)
    cells = mesh.facet_cells[facets]
    return cells, (mesh.cell_facets[cells] == facets[:, None]).argmax(axis=1)


def side_points(mesh: CoarseMesh, cells: Integers, sides: Integers, t: Floats) -> Floats:
    """Points (sides, len(t), 2) along the sides of cells."""
    return np.moveaxis(mesh.map_points(cells, *on_sides(sides, t))[0], 0, -1)


def edge_segments(edge: object, bare: BareUnits) -> list[Segment]:
    """One of a model's `edges`, in metres."""
    return [segment for part in edge_parts(edge) for segment in _part_segments(part, bare)]


def _part_segments(edge: EdgePart, bare: BareUnits) -> list[Segment]:
    if isinstance(edge, CircularEdge):
        return circle_segments(*map(bare.metres, edge.circle))
    return lines_through(np.array([[bare.metres(x) for x in point] for point in edge]))


class Outline:
    """Finds the edges of a mesh's outline that lie on given segments. The axis has none.

    With `between_regions`, it looks at the lines between two regions instead.
    """

    def __init__(self, mesh: CoarseMesh, tolerance: float, between_regions: bool = False) -> None:
        cells, sides = _sides_between_regions(mesh) if between_regions else outline_sides(mesh)
        points = side_points(mesh, cells, sides, np.linspace(0, 1, 5))
        real = (points[..., 0] > 0).any(axis=1) | (not mesh.axisymmetric)
        self.edges: Integers = mesh.cell_facets[cells, sides][real]
        self.points, self.tolerance = points[real], tolerance

    def along(self, segments: Sequence[Segment]) -> tuple[Integers, Flags]:
        """The edges that lie on the segments, and which of the segments hold a part of one."""
        if not segments:
            return self.edges[:0], np.zeros(0, dtype=bool)
        count = self.points.shape[1]
        rows, found, _, _ = Bundle(segments).near_points(self.points.reshape(-1, 2), self.tolerance)
        covered = np.isin(np.arange(len(self.edges) * count), rows).reshape(-1, count)
        # A segment is of use if it holds two points in a row of one edge.
        hits = rows * len(segments) + found
        holds_next = np.isin(hits + len(segments), hits) & (rows % count < count - 1)
        useful = np.isin(np.arange(len(segments)), found[holds_next])
        return np.sort(self.edges[covered.all(axis=1)]), useful


def name_edges(
    mesh: CoarseMesh, edges: Mapping[str, Sequence[Segment]], tolerance: float, place: Place
) -> CoarseMesh:
    """Add a boundary for each of a model's `edges`: on the outline, or else between regions."""
    outline = Outline(mesh, tolerance)
    boundaries, warnings = dict(mesh.boundaries), list(mesh.warnings)
    for name, segments in edges.items():
        boundaries[name], useful = outline.along(segments)
        if not boundaries[name].size:
            boundaries[name], notes = _between_regions(mesh, name, segments, tolerance, place)
            warnings += notes
            continue
        for segment, used in zip(segments, useful, strict=True):
            on_axis = mesh.axisymmetric and not segment.points[:, 0].any()
            if segment.straight and not used and not on_axis:
                start, end = map(place, segment.points)
                warnings.append(
                    FemheatWarning(
                        f"geometry.edges.{name}: the part from {start} to {end} is not on the "
                        "outline, and names nothing.",
                        code="boundary-misses",
                    )
                )
                break
    return replace(mesh, boundaries=boundaries, warnings=tuple(warnings))


def _between_regions(
    mesh: CoarseMesh, name: str, segments: Sequence[Segment], tolerance: float, place: Place
) -> tuple[Integers, list[FemheatWarning]]:
    """The facets of an edge that is nowhere on the outline, and a warning if it falls short."""
    lines = Outline(mesh, tolerance, between_regions=True)
    facets = lines.along(segments)[0]
    if not facets.size:
        raise InputError(
            "lies on no part of the outline, and on no line between two regions. Give points of "
            "such a line, with all their digits. The axis is no boundary.",
            f"edges.{name}",
        )
    points = lines.points[np.isin(lines.edges, facets)]
    share = norm(np.diff(points, axis=1)).sum() / sum(segment.length() for segment in segments)
    if share > _WHOLE_LINE or not all(segment.straight for segment in segments):
        return facets, []
    low, high = place(points.min(axis=(0, 1))), place(points.max(axis=(0, 1)))
    return facets, [
        FemheatWarning(
            f"geometry.edges.{name}: only {100 * share:.4g} % of it lies between two regions, "
            f"within {low} to {high}. The rest names nothing.",
            code="boundary-misses",
        )
    ]


def name_rest(mesh: CoarseMesh, name: str) -> CoarseMesh:
    """Add a boundary for all of the outline that no other name takes."""
    if name in mesh.boundaries:
        raise InputError("is also a name in the file. Choose another name.", f"edges.{name}")
    is_left = mesh.on_outline & ~mesh.on_axis
    for facets in mesh.boundaries.values():
        is_left[facets] = False
    if not is_left.any():
        others = ", ".join(list(mesh.boundaries)[:30])
        reason = f"names nothing, as the other names take the whole outline: {others}. Remove it."
        raise InputError(reason, f"edges.{name}")
    return replace(mesh, boundaries={**mesh.boundaries, name: np.flatnonzero(is_left)})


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
    warning = FemheatWarning(
        f"geometry: parts touch only at a point, at {place(mesh.points[pinched.argmax()])}"
        f"{' and elsewhere' if pinched.sum() > 1 else ''}. No heat passes a point.",
        code="point-contact",
    )
    return replace(
        mesh,
        points=points,
        cells=vertices,
        facets=np.sort(fans[mesh.cells.size :].reshape(-1, 2), axis=1),
        warnings=(*mesh.warnings, warning),
        marks=(*mesh.marks, *(Mark("point contact", tuple(p)) for p in mesh.points[pinched])),
    )


def pinches(mesh: CoarseMesh) -> Flags:
    """The vertices that the outline passes more than once."""
    ends = mesh.facets[mesh.cell_facets[outline_sides(mesh)]]
    return np.bincount(ends.ravel(), minlength=len(mesh.points)) > 2
