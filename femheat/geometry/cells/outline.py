"""The outline of a coarse mesh: where it runs, and what it is called."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from femheat.arrays import Flags, Floats, Integers
from femheat.errors import FemheatWarning, InputError
from femheat.geometry.bundle import Bundle
from femheat.geometry.coarse import CoarseMesh, on_sides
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
        facets = np.flatnonzero(mesh.between_regions if between_regions else mesh.on_outline)
        cells, sides = mesh.sides_of(facets)
        points = side_points(mesh, cells, sides, np.linspace(0, 1, 5))
        real = (points[..., 0] > 0).any(axis=1) | (not mesh.axisymmetric)
        self.edges: Integers = facets[real]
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
