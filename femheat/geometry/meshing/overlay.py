"""The mesh of a layout. gmsh fills polygons, whose sides then take their true curves."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.errors import InputError
from femheat.geometry.cells.raw_mesh import (
    RawMesh,
    as_rings,
    check_cell_size,
    on_half_plane,
    to_mesh,
)
from femheat.geometry.coarse import CoarseMesh
from femheat.geometry.meshing.curve_nodes import CurveNodes
from femheat.geometry.meshing.gmsh_model import Frame, gmsh_refusals, read_nodes
from femheat.geometry.meshing.session import import_gmsh, pygmsh_geometry, set_options
from femheat.geometry.meshing.unstructured import Unfilled, best_mesh
from femheat.geometry.plane.layout import Layout
from femheat.geometry.plane.network import OUTSIDE, Network
from femheat.geometry.segments import Place, Segment, norm
from femheat.model.geometry.sections import VOID

_ADVICE = "Look for outlines that almost coincide, and make them coincide or move them apart."
_LINE, _TRIANGLE = 1, 2  # gmsh's types of element


def region_numbers(names: Sequence[str], order: Sequence[str]) -> dict[str, int]:
    """A number for each region that some piece belongs to, in the order of their statement."""
    present = set(names) - {VOID}
    if not present:
        raise InputError("nothing is left once the void is cut out. Check the sizes and the order.")
    return {name: n for n, name in enumerate(dict.fromkeys(x for x in order if x in present))}


def mesh_layout(
    layout: Layout,
    names: Sequence[str],
    named_edges: Sequence[Segment],
    *,
    axisymmetric: bool,
    extent: float,
    size: float | None,
    place: Place,
) -> CoarseMesh:
    """A mesh with no boundaries yet, but with a vertex where one of the `named_edges` ends."""
    numbers = region_numbers(layout.owners.names, names)
    network = layout.network.only(layout.is_border)
    of_faces = np.array([numbers.get(name, -1) for name in layout.owners.names])
    of_halves = of_faces[layout.network.faces][np.repeat(layout.is_border, 2)]
    regions = np.full(len(network.areas), -1)
    regions[network.faces] = of_halves
    if regions[OUTSIDE] >= 0 or (regions[network.faces] != of_halves).any():
        raise InputError(f"the outlines could not be cut into pieces. {_ADVICE}")
    wanted = np.inf if size is None else size
    check_cell_size(network.areas[regions >= 0].sum(), network.edges.lengths.sum(), wanted)

    frame = _frame(network.edges.ends.reshape(-1, 2))
    inward = [replace(edge, points=frame.inward(edge.points)) for edge in network.edges.segments]
    curve_nodes = CurveNodes([edge.at for edge in inward], ~network.edges.is_curved)
    ends = np.array([edge.points[[0, -1]] for edge in named_edges]).reshape(-1, 2)
    curve_nodes.cut_at(frame.inward(ends), layout.tolerance / frame.unit)
    with pygmsh_geometry() as geometry, gmsh_refusals(_ADVICE):
        fill = partial(_filled, geometry.env, network, regions, curve_nodes, frame)
        raw, _ = best_mesh(curve_nodes, fill, frame, wanted / frame.unit, place)
    raw = replace(raw, labels=regions[raw.labels])
    if axisymmetric:
        raw = on_half_plane(raw, layout.tolerance, place)
    return to_mesh(raw, list(numbers), axisymmetric, extent)


def _frame(points: Floats) -> Frame:
    """gmsh works best on a size near 100. Powers of two keep the coordinates exact."""
    size = 2.0 ** np.ceil(np.log2(np.ptp(points, axis=0).max()))
    return Frame(size / 128, np.round(points[0] / (4 * size)) * 4 * size)


def _filled(
    kernel: Any,
    network: Network,
    regions: Integers,
    curve_nodes: CurveNodes,
    frame: Frame,
    set_sizes: Callable[[], None],
) -> tuple[RawMesh, float]:
    """Triangles between the pieces of `curve_nodes`, labelled by face."""
    model = import_gmsh().model
    owners, samples = curve_nodes.owners, curve_nodes.samples
    # Each piece is a line from its own first point to that of the next, or to its edge's end.
    is_first = np.append(True, np.diff(owners) > 0)
    points = np.vstack([frame.inward(network.points), samples[:, 0]])
    own_point = len(network.points) + np.arange(len(owners))
    starts = np.where(is_first, network.links[owners, 0], own_point)
    ends = np.where(np.roll(is_first, -1), network.links[owners, 1], np.roll(starts, -1))
    used, lines = np.unique(np.column_stack([starts, ends]), return_inverse=True)
    points, lines = points[used], lines.reshape(-1, 2)
    faces = np.flatnonzero(regions >= 0).tolist()
    _draw(kernel, points, lines, _loops(network, owners), faces)
    model.mesh.generate(1)
    set_sizes()
    set_options({"Mesh.MeshOnlyEmpty": 1})
    model.mesh.generate(2)

    nodes, rows = read_nodes()
    corners = [model.mesh.getElementsByType(_TRIANGLE, face)[1].reshape(-1, 3) for face in faces]
    labels = np.repeat(faces, [len(triangles) for triangles in corners])
    for face in set(faces) - set(labels.tolist()):
        raise Unfilled(frame.inward(network.point_in(face)))
    sides = rows(model.mesh.getElementsByType(_LINE)[1]).reshape(-1, 2)
    if len(sides) != len(lines):  # gmsh divides lines that cross, as a thin ring's chords may
        raise Unfilled(points[lines[norm(np.diff(points[lines], axis=1))[:, 0].argmin(), 0]])
    is_curved = network.edges.is_curved[owners]
    raw = RawMesh(
        frame.metres(nodes[:, :2]),
        as_rings(rows(np.concatenate(corners))),
        labels,
        sides[is_curved],
        frame.metres(samples[is_curved]),
    )
    return raw, 0.0


def _loops(network: Network, owners: Integers) -> dict[int, list[list[int]]]:
    """Each face's loops of signed lines, which count from 1. The outer loop is the first."""
    firsts = (1 + np.searchsorted(owners, np.arange(len(network.links) + 1))).tolist()
    loops = defaultdict(list)
    for face, cycles in network.cycles_of_faces.items():
        for cycle in cycles:
            loop: list[int] = []
            for half in cycle:
                lines = range(firsts[half // 2], firsts[half // 2 + 1])
                loop += [-line for line in reversed(lines)] if half % 2 else lines
            loops[face].append(loop)
    return loops


def _draw(
    kernel: Any,
    points: Floats,
    lines: Integers,
    loops: dict[int, list[list[int]]],
    faces: list[int],
) -> None:
    """Draw polygons in a fresh model. pygmsh's own objects would copy each line that runs back."""
    gmsh = import_gmsh()
    gmsh.model.remove()
    gmsh.model.add("femheat")
    # The points are distinct already, and the lines are not to be divided.
    set_options({"Geometry.AutoCoherence": 0, "Mesh.LcIntegrationPrecision": 1.0})
    for tag, (x, y) in enumerate(points.tolist(), start=1):
        kernel.addPoint(x, y, 0, tag=tag)
    for tag, (start, end) in enumerate((lines + 1).tolist(), start=1):
        kernel.addLine(start, end, tag)
        kernel.mesh.setTransfiniteCurve(tag, 2)
    for face in faces:
        kernel.addPlaneSurface([kernel.addCurveLoop(loop) for loop in loops[face]], face)
    kernel.synchronize()
