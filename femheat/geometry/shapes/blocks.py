"""Structured meshes: a grid of blocks, meshed by pygmsh and then bent into shape."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.errors import InputError
from femheat.geometry.coarse import SIDE_CORNERS, CoarseMesh, coarse_mesh
from femheat.geometry.curved_edges import SAMPLES
from femheat.geometry.meshing.session import import_gmsh, pygmsh_geometry
from femheat.model.settings import check_cell_count
from femheat.reuse import reused

Warp = Callable[[Floats, Floats], tuple[Floats, Floats]]
# Tells, from the grid coordinates (u, v) of their middles, which outline edges carry a name.
Selector = Callable[[Floats, Floats], Flags]

# A block thinner than this, relative to its distance from the origin, is lost in round-off.
_THINNEST = 1e-11


@dataclass(frozen=True)
class Blocks:
    """Blocks between grid lines `u` and `v`. Without a `warp`, u and v are the coordinates."""

    u: Floats
    v: Floats
    regions: Sequence[str]
    block_regions: Integers  # (len(u) - 1, len(v) - 1); -1 where there is no material
    boundaries: Mapping[str, Selector]
    axisymmetric: bool
    extent: float = 1.0
    warp: Warp | None = None


def mesh_blocks(blocks: Blocks, size: float | None = None) -> CoarseMesh:
    """One cell to a block, or as many as keep every cell's sides within `size`."""
    for lines in (blocks.u, blocks.v):
        low, high = lines[:-1], lines[1:]
        if (high - low <= _THINNEST * np.maximum(-low, high)).any():
            raise InputError("a part is too thin to be told from its neighbours. Check its unit.")
    u, v, regions = blocks.u, blocks.v, blocks.block_regions
    if size is not None:
        across, up = _divisions(blocks, blocks.warp or (lambda u, v: (u, v)), size)
        u, v, regions = (
            _divided(u, across),
            _divided(v, up),
            regions.repeat(across, 0).repeat(up, 1),
        )
    nodes, cells, cell_regions, outline = _solid_grid(regions.ravel(), *regions.shape)
    points = grid = np.array([u[nodes[:, 0]], v[nodes[:, 1]]]).T
    middles = (grid[outline[:, 0]] + grid[outline[:, 1]]).T / 2

    curves = None
    if blocks.warp is not None:
        pairs = np.unique(cells[:, SIDE_CORNERS].reshape(-1, 2), axis=0)
        start, end = grid[pairs[:, 0], :, None], grid[pairs[:, 1], :, None]
        along = start * (1 - SAMPLES) + end * SAMPLES
        along = np.where(start == end, start, along)
        samples = np.stack(blocks.warp(along[:, 0], along[:, 1]), axis=-1)
        # Nodes that the warp brings together, at a sphere's centre or a sharp tip, become one.
        warped = np.column_stack(blocks.warp(*grid.T)) + 0.0
        points, number = np.unique(warped, axis=0, return_inverse=True)
        cells, outline, curves = (
            _apex_first(number[cells]),
            number[outline],
            (number[pairs], samples),
        )
    return coarse_mesh(
        points,
        cells,
        blocks.regions,
        cell_regions,
        {name: outline[on(*middles)] for name, on in blocks.boundaries.items()},
        axisymmetric=blocks.axisymmetric,
        extent=blocks.extent,
        curves=curves,
    )


@reused
def _solid_grid(regions: Integers, columns: int, rows: int) -> tuple[Integers, ...]:
    """Of the cells that have a region: the nodes, the corners, the regions and the open sides."""
    nodes, cells = _transfinite_grid(columns, rows)
    is_solid = np.pad(regions.reshape(columns, rows) >= 0, 1)
    cells, regions = cells[regions >= 0], regions[regions >= 0]
    used = np.zeros(len(nodes), dtype=bool)
    used[cells] = True
    nodes, cells = nodes[used], (np.cumsum(used) - 1)[cells]
    i, j = nodes[cells[:, 0]].T
    beside = np.column_stack([is_solid[i + a, j + b] for a, b in ((1, 0), (1, 2), (0, 1), (2, 1))])
    outer, side = np.nonzero(~beside)
    return nodes, cells, regions, cells[outer[:, None], SIDE_CORNERS[side]]


def _apex_first(cells: Integers) -> Integers:
    """Turn each cell that has lost a side, so that the lost side is its first."""
    for side, order in ((2, [0, 2, 1, 3]), (3, [1, 3, 0, 2])):
        lost = cells[:, SIDE_CORNERS[side, 0]] == cells[:, SIDE_CORNERS[side, 1]]
        cells[lost] = cells[lost][:, order]
    return cells


def _divisions(blocks: Blocks, warp: Warp, size: float) -> list[Integers]:
    steps = 8
    counts = []
    for axis, (along, across) in enumerate(((blocks.u, blocks.v), (blocks.v, blocks.u))):
        fine = np.meshgrid(_divided(along, np.full(len(along) - 1, steps)), across, indexing="ij")
        pieces = np.linalg.norm(np.diff(warp(*(fine[::-1] if axis else fine)), axis=1), axis=0)
        lengths = steps * pieces.reshape(len(along) - 1, -1).max(axis=1)
        counts.append(np.ceil(lengths / size * (1 - 1e-9)).clip(min=1))
    check_cell_count(counts[0].sum() * counts[1].sum())
    return [n.astype(int) for n in counts]


def _divided(lines: Floats, counts: Integers) -> Floats:
    divided: Floats = np.interp(np.arange(counts.sum() + 1), np.append(0, np.cumsum(counts)), lines)
    return divided


def _transfinite_grid(columns: int, rows: int) -> tuple[Integers, Integers]:
    """Whole-number nodes and the cells of a grid, kept for the next shape if they are few."""
    return (_remembered_grid if columns * rows <= 10_000 else _meshed_grid)(columns, rows)


def _meshed_grid(columns: int, rows: int) -> tuple[Integers, Integers]:
    # In whole numbers, as gmsh would merge the two faces of a foil on a long pipe.
    with pygmsh_geometry() as geometry:
        gmsh = import_gmsh()
        block = geometry.add_rectangle(0, columns, 0, rows, 0)
        for curve, count in zip(block.curves, (columns, rows, columns, rows), strict=True):
            geometry.set_transfinite_curve(curve, count + 1, "Progression", 1.0)
        geometry.set_transfinite_surface(block.surface, "Left", [])
        geometry.set_recombined_surfaces([block.surface])
        geometry.generate_mesh(dim=0)  # passes the settings on; pygmsh's reading is slow and wrong
        gmsh.model.mesh.generate(2)
        tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
        _, corner_tags = gmsh.model.mesh.getElementsByType(3)
    found = np.rint(coordinates.reshape(-1, 3)[:, :2]).astype(int)
    number = np.zeros(int(tags.max()) + 1, dtype=int)
    number[tags] = found[:, 0] * (rows + 1) + found[:, 1]
    cells = np.sort(number[corner_tags.reshape(-1, 4)], axis=1)[:, [0, 2, 1, 3]]
    nodes = found[np.argsort(number[tags])]
    return nodes, cells[np.argsort(cells[:, 0])]


_remembered_grid = lru_cache(maxsize=64)(_meshed_grid)
