"""Overlapping outlines, cut by OpenCASCADE into conforming pieces and meshed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from femheat.arrays import Flags, Floats
from femheat.errors import InputError
from femheat.geometry.cells.raw_mesh import check_cell_size, on_half_plane, to_mesh
from femheat.geometry.coarse import CoarseMesh
from femheat.geometry.meshing.gmsh_model import Frame, entity_tags, gmsh_refusals
from femheat.geometry.meshing.session import pygmsh_geometry, set_options
from femheat.geometry.meshing.unstructured import mesh_surfaces
from femheat.geometry.segments import Place, Segment
from femheat.model.sections import VOID

# Names each piece, given which outlines it is inside (pieces, outlines) and a point near it.
RegionRule = Callable[[Flags, Floats], list[str]]

_ADVICE = "Look for outlines that almost coincide, and make them coincide or move them apart."


def breadth(outlines: Sequence[Sequence[Segment]]) -> float:
    """The longer side of the box around some outlines."""
    points = np.concatenate([segment.polyline() for outline in outlines for segment in outline])
    return float(np.ptp(points, axis=0).max())


def region_numbers(names: Sequence[str], order: Sequence[str]) -> dict[str, int]:
    """A number for each region that some piece belongs to, in the order of their statement."""
    present = set(names) - {VOID}
    if not present:
        raise InputError("nothing is left once the void is cut out. Check the sizes and the order.")
    return {name: n for n, name in enumerate(dict.fromkeys(x for x in order if x in present))}


def mesh_outlines(
    outlines: Sequence[Sequence[Segment]],
    names: Sequence[str],
    assign_regions: RegionRule,
    named_edges: Sequence[Segment],
    *,
    axisymmetric: bool,
    extent: float,
    size: float | None,
    tolerance: float,
    place: Place,
) -> CoarseMesh:
    """A mesh with no boundaries yet, but with a vertex where one of the `named_edges` ends.

    Outlines within `tolerance` metres of each other are one.
    """
    frame = _frame(outlines)
    with pygmsh_geometry("occ") as geometry, gmsh_refusals(_ADVICE):
        # pygmsh's own fragments lose the map that tells where each piece came from.
        occ = geometry.env
        set_options({"Geometry.ToleranceBoolean": tolerance / frame.unit})
        faces = [(2, _add_face(occ, outline, frame)) for outline in outlines]
        tags, inside = _fragments(occ, faces)
        centres = frame.metres(np.array([occ.getCenterOfMass(2, tag)[:2] for tag in tags]))
        owners = dict(zip(tags, assign_regions(inside, centres), strict=True))
        numbers = region_numbers(list(owners.values()), names)
        occ.remove([(2, tag) for tag, name in owners.items() if name == VOID], recursive=True)
        geometry.synchronize()
        wanted = np.inf if size is None else size / frame.unit
        area, length = (sum(occ.getMass(d, tag) for tag in entity_tags(d)) for d in (2, 1))
        check_cell_size(area, length, wanted)
        ends = frame.inward(np.array([edge.points[[0, -1]] for edge in named_edges]).reshape(-1, 2))
        raw, missed = mesh_surfaces(frame, wanted, ends, tolerance / frame.unit, place)
    regions = np.zeros(max(tags) + 1, dtype=int)
    regions[tags] = [numbers.get(name, -1) for name in owners.values()]
    raw = replace(raw, labels=regions[raw.labels])
    if axisymmetric:
        raw = on_half_plane(raw, tolerance, place)
    mesh = to_mesh(raw, list(numbers), axisymmetric, extent)
    return replace(mesh, shape_error=mesh.shape_error + missed)


def _frame(outlines: Sequence[Sequence[Segment]]) -> Frame:
    """OpenCASCADE's tolerance is a fixed 1e-7, so every shape is brought to a size near 100.

    Powers of two keep the coordinates exact.
    """
    size = 2.0 ** np.ceil(np.log2(breadth(outlines)))
    return Frame(size / 128, np.round(outlines[0][0].points[0] / (4 * size)) * 4 * size)


def _add_face(occ: Any, outline: Sequence[Segment], frame: Frame) -> int:
    guides = []

    def guide(point: Floats) -> int:
        guides.append((0, occ.addPoint(*frame.inward(point), 0)))
        return int(guides[-1][1])

    corners = [occ.addPoint(*frame.inward(segment.points[0]), 0) for segment in outline]
    curves = []
    for segment, start, end in zip(outline, corners, corners[1:] + corners[:1], strict=True):
        if spline := segment.spline:
            knots, repeats = np.unique(spline.knots, return_counts=True)
            poles = [start, *map(guide, segment.points[1:-1]), end]
            curves.append(occ.addBSpline(poles, -1, spline.degree, spline.weights, knots, repeats))
        elif segment.bulge:
            middle = guide(segment.at(np.array(0.5)))
            curves.append(occ.addCircleArc(start, middle, end, center=False))
        else:
            curves.append(occ.addLine(start, end))
    occ.remove(guides)
    return int(occ.addPlaneSurface([occ.addCurveLoop(curves)]))


def _fragments(occ: Any, faces: list[tuple[int, int]]) -> tuple[list[int], Flags]:
    areas = np.array([occ.getMass(*face) for face in faces])
    pieces, children = occ.fragment(faces, []) if len(faces) > 1 else (faces, [faces])
    tags = sorted({tag for _, tag in pieces})
    inside = np.column_stack([np.isin(tags, [tag for _, tag in own]) for own in children])
    # OpenCASCADE can lose a piece without a word.
    found = np.array([occ.getMass(2, tag) for tag in tags]) @ inside
    if np.any(np.abs(found - areas) > 1e-3 * areas):
        raise InputError(f"the outlines could not be cut into pieces. {_ADVICE}")
    return tags, inside
