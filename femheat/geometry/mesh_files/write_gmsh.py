"""Writing a coarse mesh as a Gmsh file, with its names as physical groups."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.errors import FemheatWarning
from femheat.files import PathLike, atomic_path
from femheat.geometry.cells.subdivision import divide
from femheat.geometry.cells.volume_cells import MIDDLE_NODES
from femheat.geometry.coarse import CoarseMesh, corner_places, row_numbers, side_corners
from femheat.geometry.mesh_files.parabolas import folded_tips, parabolas_miss, pieces_for_parabolas
from femheat.geometry.meshing.gmsh_model import gmsh_refusals
from femheat.geometry.meshing.session import fresh_model, import_gmsh


@dataclass(frozen=True)
class _Kind:
    """One of gmsh's elements."""

    types: tuple[int, int]  # in first and in second order
    middles: str  # each further node lies in the middle of the corners with these digits
    corners: tuple[int, ...]  # which of a right-handed cell's they are


_LINE = _Kind((1, 8), "01", (0, 1))
_TRIANGLE = _Kind((2, 9), "01 12 02", (0, 3, 2))
_QUADRILATERAL = _Kind((3, 10), "01 12 23 03 0123", (0, 1, 3, 2))
# By the dimension, and by whether a cell's sides 0 and 2 are collapsed.
_CELLS = {
    2: {(False, False): _QUADRILATERAL, (True, False): _TRIANGLE},
    3: {
        (False, False): _Kind((5, 12), MIDDLE_NODES["gmsh", 8], (0, 1, 3, 2, 4, 5, 7, 6)),
        (False, True): _Kind((6, 13), MIDDLE_NODES["gmsh", 6], (0, 3, 2, 4, 7, 6)),
        (True, True): _Kind((4, 11), MIDDLE_NODES["gmsh", 4], (0, 4, 7, 6)),
        (True, False): _Kind((7, 14), "01 03 04 12 14 23 24 34 0123", (4, 6, 7, 5, 0)),
    },
}


@dataclass(frozen=True)
class _Block:
    """The elements of one kind in one physical group."""

    group: tuple[int, str]  # its dimension and its name
    kind: _Kind
    nodes: Integers


def write_gmsh(mesh: CoarseMesh, path: PathLike, tolerance: float) -> CoarseMesh:
    """Write a mesh in metres, in second order if it is curved. Gives the cells that were written.

    A section's cells are first divided, until parabolas follow their sides to about `tolerance` of
    their size. A volume's are not, and come with a warning if parabolas miss them by more.
    """
    is_curved = len(mesh.curves) > 0
    if is_curved and mesh.dim == 2 and (pieces := pieces_for_parabolas(mesh, tolerance)).max() > 1:
        mesh = divide(mesh, pieces)
    points, blocks = mesh.points, [block for block in _blocks(mesh) if len(block.nodes)]
    if is_curved:
        points, blocks = _in_second_order(mesh, blocks)
    with atomic_path(path) as scratch, fresh_model(), gmsh_refusals("Check the folder."):
        model, entities = import_gmsh().model, {}
        for dimension, name in dict.fromkeys(block.group for block in blocks):
            entities[dimension, name] = model.addDiscreteEntity(dimension)
            model.addPhysicalGroup(dimension, [entities[dimension, name]], name=name)
        tags, coordinates = np.arange(len(points)) + 1, np.pad(points, ((0, 0), (0, 3 - mesh.dim)))
        model.mesh.addNodes(mesh.dim, entities[blocks[0].group], tags, coordinates.ravel())
        for block in blocks:
            kind, nodes = block.kind.types[is_curved], tags[block.nodes].ravel()
            model.mesh.addElementsByType(entities[block.group], kind, [], nodes)
        import_gmsh().write(str(scratch))
    if mesh.dim == 2 or (miss := parabolas_miss(mesh)) <= tolerance:
        return replace(mesh, warnings=())
    warning = FemheatWarning(
        f"the file's second-order cells miss the curved faces by up to {miss:.2g} of their size. "
        "For smaller cells, set solve.fixed.size.",
        code="written-mesh",
    )
    return replace(mesh, warnings=(warning,))


def _blocks(mesh: CoarseMesh) -> Iterator[_Block]:
    """The cells of each region and the facets of each boundary, by their corners."""
    collapses = mesh.cell_facets[:, [0, 2]] < 0
    for (region, name), (shape, kind) in product(enumerate(mesh.regions), _CELLS[mesh.dim].items()):
        cells = np.flatnonzero((mesh.cell_regions == region) & (collapses == shape).all(axis=1))
        corners = np.array(kind.corners) ^ mesh.is_mirrored[cells, None]
        yield _Block((mesh.dim, name), kind, mesh.cells[cells[:, None], corners])
    for name, facets in mesh.boundaries.items():
        if mesh.dim == 2:
            yield _Block((1, name), _LINE, mesh.facets[facets])
            continue
        owners, sides = mesh.sides_of(facets)
        rings = mesh.cells[owners[:, None], side_corners(3)[sides][:, _QUADRILATERAL.corners]]
        is_new = rings != np.roll(rings, 1, axis=1)
        is_triangle = ~is_new.all(axis=1)
        yield _Block((2, name), _TRIANGLE, rings[is_triangle][is_new[is_triangle]].reshape(-1, 3))
        yield _Block((2, name), _QUADRILATERAL, rings[~is_triangle])


def _in_second_order(mesh: CoarseMesh, blocks: Sequence[_Block]) -> tuple[Floats, list[_Block]]:
    """The points and the blocks, with a node in the middle of each edge, quadrilateral and brick.

    Such a node is known by the set of vertices that it lies amid.
    """
    width = 2**mesh.dim
    places = np.array([*product((0.0, 0.5, 1.0), repeat=mesh.dim)])
    amid = np.where(places[:, None] == 0.5, corner_places(mesh.dim), places[:, None])
    sets = [mesh.cells[:, (amid @ 2 ** np.arange(mesh.dim)).astype(int)]]  # (cells, places, width)
    for block in blocks:
        middles = [np.resize([*map(int, digits)], width) for digits in block.kind.middles.split()]
        sets.append(block.nodes[:, middles])
    sets.append(np.tile(mesh.facets, 2))
    rows = [own.reshape(-1, width) for own in sets]
    ends = np.cumsum([len(own) for own in rows[:-1]])
    at_places, *of_blocks, of_facets = np.split(row_numbers(np.concatenate(rows)), ends)

    points = np.empty((at_places.max() + 1, mesh.dim))
    x = mesh.map_points(np.arange(len(mesh.cells)), *places.T[:, None])[0]
    points[at_places] = x.reshape(mesh.dim, -1).T
    if mesh.dim == 2:
        points[of_facets[mesh.on_axis], 0] = 0.0
        folded = folded_tips(mesh, points[of_facets])
        points[of_facets[folded]] = mesh.points[mesh.facets[folded]].mean(axis=1)
    used, written = np.unique(np.concatenate(of_blocks)), []
    for block, numbers in zip(blocks, of_blocks, strict=True):
        added = len(mesh.points) + np.searchsorted(used, numbers).reshape(len(block.nodes), -1)
        written.append(replace(block, nodes=np.hstack([block.nodes, added])))
    return np.vstack([mesh.points, points[used]]), written
