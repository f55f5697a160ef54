"""The mesh of a layout: the overlapping outlines of a section or a drawing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from femheat.errors import InputError
from femheat.geometry.cells.groups import region_numbers
from femheat.geometry.cells.raw_mesh import (
    check_cell_size,
    on_half_plane,
    to_mesh,
)
from femheat.geometry.coarse import CoarseMesh
from femheat.geometry.meshing.curve_nodes import CurveNodes
from femheat.geometry.meshing.gmsh_model import Frame, gmsh_refusals
from femheat.geometry.meshing.polygons import Surfaces
from femheat.geometry.meshing.session import fresh_model
from femheat.geometry.meshing.unstructured import best_mesh
from femheat.geometry.plane.layout import Layout
from femheat.geometry.plane.network import OUTSIDE
from femheat.geometry.segments import Place, Segment

_ADVICE = "Look for outlines that almost coincide, and make them coincide or move them apart."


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

    frame = Frame.around(network.edges.ends.reshape(-1, 2))
    inward = [replace(edge, points=frame.inward(edge.points)) for edge in network.edges.segments]
    curve_nodes = CurveNodes([edge.at for edge in inward], ~network.edges.is_curved)
    ends = np.array([edge.points[[0, -1]] for edge in named_edges]).reshape(-1, 2)
    curve_nodes.cut_at(frame.inward(ends), layout.tolerance / frame.unit)
    loops = {face: own for face, own in network.cycles_of_faces.items() if regions[face] >= 0}
    surfaces = Surfaces(frame, frame.inward(network.points), curve_nodes, network.links, loops)
    with fresh_model(), gmsh_refusals(_ADVICE):  # so that gmsh starts once for all attempts
        raw = best_mesh(surfaces, wanted / frame.unit, place)
    raw = replace(raw, labels=regions[raw.labels])
    if axisymmetric:
        raw = on_half_plane(raw, layout.tolerance, place)
    return to_mesh(raw, list(numbers), axisymmetric, extent)
