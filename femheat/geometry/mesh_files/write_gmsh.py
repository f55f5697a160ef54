"""Writing a coarse mesh as a Gmsh file, with its names as physical groups."""

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.files import PathLike, atomic_path
from femheat.geometry.cells.raw_mesh import squareness
from femheat.geometry.cells.subdivision import divide, sample_sides
from femheat.geometry.coarse import CoarseMesh
from femheat.geometry.meshing.gmsh_model import gmsh_refusals
from femheat.geometry.meshing.session import import_gmsh, pygmsh_geometry
from femheat.geometry.segments import cross, norm

# gmsh's types of element, by dimension and number of nodes.
_TYPES = {(1, 2): 1, (1, 3): 8, (2, 3): 2, (2, 6): 9, (2, 4): 3, (2, 9): 10}
# A cell's corners and then its sides, in the order in which gmsh goes round them.
_QUADRILATERAL = [0, 1, 3, 2], [0, 3, 1, 2]
_TRIANGLE = [0, 3, 2], [3, 1, 2]
# The same for a cell whose two axes turn clockwise.
_MIRRORED_QUADRILATERAL = [0, 2, 3, 1], [2, 1, 3, 0]
_MIRRORED_TRIANGLE = [0, 2, 3], [2, 1, 3]
_ROUND_OFF = 1e-9  # in the sine of a straight angle
_MOST_PIECES = 32  # of a curved side, which keeps the file small


def write_gmsh(mesh: CoarseMesh, path: PathLike, tolerance: float) -> CoarseMesh:
    """Write a mesh in metres, and return the cells that were written.

    A curved mesh is written in second order. Its cells are first divided, until parabolas follow
    their sides to about `tolerance` of the cells' size.
    """
    is_curved = bool((mesh.curved_rows >= 0).any())
    if is_curved and (pieces := _pieces_for_parabolas(mesh, tolerance)).max() > 1:
        mesh = divide(mesh, pieces)
    points = np.vstack([mesh.points, *_middle_nodes(mesh)]) if is_curved else mesh.points
    lines = mesh.facets
    if is_curved:
        lines = np.column_stack([lines, len(mesh.points) + np.arange(len(lines))])
    kinds = _elements(mesh, is_curved)
    with atomic_path(path) as scratch, pygmsh_geometry(), gmsh_refusals("Check the folder."):
        gmsh = import_gmsh()
        surfaces = [_add_group(2, name) for name in mesh.regions]
        coordinates = np.pad(points, ((0, 0), (0, 1))).ravel()
        gmsh.model.mesh.addNodes(2, surfaces[0], np.arange(len(points)) + 1, coordinates)
        for region, surface in enumerate(surfaces):
            for cells, nodes in kinds:
                _add_elements(2, surface, nodes[mesh.cell_regions[cells] == region])
        for name, edges in mesh.boundaries.items():
            if len(edges):
                _add_elements(1, _add_group(1, name), lines[edges])
        gmsh.write(str(scratch))
    return mesh


def _pieces_for_parabolas(mesh: CoarseMesh, tolerance: float) -> Floats:
    """How many pieces each side (cells, 4) needs. A parabola's miss falls with their cube."""
    start, early, middle, late, end = np.moveaxis(sample_sides(mesh, np.linspace(0, 1, 5)), 2, 0)
    chords = end - start
    off_early = early - (3 * start + 6 * middle - end) / 8
    off_late = late - (3 * end + 6 * middle - start) / 8
    miss_by_length = np.maximum(abs(cross(chords, off_early)), abs(cross(chords, off_late)))
    lengths = norm(chords)
    widths = np.maximum(lengths[:, [2, 2, 0, 0]], lengths[:, [3, 3, 1, 1]])
    allowed_by_length = tolerance * np.minimum(lengths, widths) * lengths
    excess = miss_by_length / np.maximum(allowed_by_length, np.finfo(float).tiny)
    pieces: Floats = np.ceil(np.cbrt(excess)).clip(1, _MOST_PIECES)
    return pieces


def _middle_nodes(mesh: CoarseMesh) -> tuple[Floats, Floats]:
    """The middle of each edge, and that of each quadrilateral."""
    half, real = np.full(1, 0.5), mesh.cell_facets >= 0
    on_edges = np.empty((len(mesh.facets), 2))
    on_edges[mesh.cell_facets[real]] = sample_sides(mesh, half)[real, 0]
    on_edges[mesh.on_axis, 0] = 0.0
    folded = _folded_tips(mesh, on_edges)
    on_edges[folded] = mesh.points[mesh.facets[folded]].mean(axis=1)
    return on_edges, mesh.map_points(np.flatnonzero(real[:, 0]), half, half)[0].T


def _folded_tips(mesh: CoarseMesh, middles: Floats) -> Integers:
    """The edges at a tip so blunt that their parabolas would overshoot it. They stay straight."""
    triangles = np.flatnonzero(mesh.cell_facets[:, 0] < 0)
    edges, apexes = mesh.cell_facets[triangles, 2:], mesh.points[mesh.cells[triangles, :1]]
    chords = mesh.points[mesh.cells[triangles, 2:]] - apexes
    first, second = np.moveaxis(4 * (middles[edges] - apexes) - chords, 1, 0)  # tangents
    sense = np.sign(cross(chords[:, 0], chords[:, 1]))
    sines = sense * cross(first, second) / (norm(first) * norm(second))
    is_blunt = (first * second).sum(axis=1) < 0
    return np.compress(is_blunt & (sines < -_ROUND_OFF), edges, axis=0).ravel()


def _elements(mesh: CoarseMesh, is_curved: bool) -> list[tuple[Integers, Integers]]:
    """For each kind of cell, which they are and their nodes, running anticlockwise."""
    is_triangle, is_mirrored = mesh.cell_facets[:, 0] < 0, squareness(mesh)[1] < 0
    centres = len(mesh.points) + len(mesh.facets) + np.cumsum(~is_triangle) - 1
    kinds: list[tuple[Integers, Integers]] = []
    for chosen, (corners, sides) in (
        (~is_triangle & ~is_mirrored, _QUADRILATERAL),
        (~is_triangle & is_mirrored, _MIRRORED_QUADRILATERAL),
        (is_triangle & ~is_mirrored, _TRIANGLE),
        (is_triangle & is_mirrored, _MIRRORED_TRIANGLE),
    ):
        cells = np.flatnonzero(chosen)
        nodes = [mesh.cells[cells][:, corners]]
        if is_curved:
            nodes.append(len(mesh.points) + mesh.cell_facets[cells][:, sides])
        if is_curved and len(corners) == 4:
            nodes.append(centres[cells, None])
        kinds.append((cells, np.hstack(nodes)))
    return kinds


def _add_group(dimension: int, name: str) -> int:
    """A new entity, alone in a physical group."""
    model = import_gmsh().model
    entity = int(model.addDiscreteEntity(dimension))
    model.addPhysicalGroup(dimension, [entity], name=name)
    return entity


def _add_elements(dimension: int, entity: int, nodes: Integers) -> None:
    if len(nodes):
        kind = _TYPES[dimension, nodes.shape[1]]
        import_gmsh().model.mesh.addElementsByType(entity, kind, [], nodes.ravel() + 1)
