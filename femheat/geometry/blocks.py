"""Structured meshes: a grid of blocks, meshed by pygmsh and then bent into shape."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.errors import InputError
from femheat.geometry.bends import SAMPLES
from femheat.geometry.coarse import SIDE_CORNERS, CoarseMesh, coarse_mesh
from femheat.geometry.session import import_gmsh, pygmsh_geometry
from femheat.model.settings import check_cell_count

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
        if np.any(np.diff(lines) <= _THINNEST * np.maximum(abs(lines[1:]), abs(lines[:-1]))):
            raise InputError("a part is too thin to be told from its neighbours. Check its unit.")
    warp: Warp = blocks.warp or (lambda u, v: (u, v))
    counts = _divisions(blocks, warp, size)
    u, v = (_divided(lines, n) for lines, n in zip((blocks.u, blocks.v), counts, strict=True))
    nodes, cells = _transfinite_grid(len(u) - 1, len(v) - 1)
    owners = [np.repeat(np.arange(len(n)), n) for n in counts]
    first = nodes[cells[:, 0]]
    cell_regions = blocks.block_regions[owners[0][first[:, 0]], owners[1][first[:, 1]]]
    grid = np.column_stack([u[nodes[:, 0]], v[nodes[:, 1]]])
    points = np.column_stack(warp(grid[:, 0], grid[:, 1]))

    solid = np.zeros((len(u) + 1, len(v) + 1), dtype=bool)
    solid[first[:, 0] + 1, first[:, 1] + 1] = cell_regions >= 0
    cells, first, cell_regions = (a[cell_regions >= 0] for a in (cells, first, cell_regions))
    open_sides = np.column_stack(
        [~solid[first[:, 0] + i, first[:, 1] + j] for i, j in ((1, 0), (1, 2), (0, 1), (2, 1))]
    )
    outer, side = np.nonzero(open_sides)
    outline = cells[outer[:, None], SIDE_CORNERS[side]]
    middles = grid[outline].mean(axis=1).T

    number = np.arange(len(points))
    curves = None
    if blocks.warp is not None:
        pairs = np.unique(cells[:, SIDE_CORNERS].reshape(-1, 2), axis=0)
        start, end = grid[pairs[:, 0], :, None], grid[pairs[:, 1], :, None]
        along = start * (1 - SAMPLES) + end * SAMPLES
        along = np.where(start == end, start, along)
        samples = np.stack(warp(along[:, 0], along[:, 1]), axis=-1)
        # Nodes that the warp brings together, at a sphere's centre or a sharp tip, become one.
        points, number = np.unique(points + 0.0, axis=0, return_inverse=True)
        curves = number[pairs], samples
    cells = _apex_first(number[cells])
    used = np.zeros(len(points), dtype=bool)
    used[cells] = True
    packed = np.cumsum(used) - 1
    return coarse_mesh(
        points[used],
        packed[cells],
        blocks.regions,
        cell_regions,
        {name: packed[number[outline[on(*middles)]]] for name, on in blocks.boundaries.items()},
        axisymmetric=blocks.axisymmetric,
        extent=blocks.extent,
        curves=curves and (packed[curves[0]], curves[1]),
    )


def _apex_first(cells: Integers) -> Integers:
    """Turn each cell that has lost a side, so that the lost side is its first."""
    for side, order in ((2, [0, 2, 1, 3]), (3, [1, 3, 0, 2])):
        lost = cells[:, SIDE_CORNERS[side, 0]] == cells[:, SIDE_CORNERS[side, 1]]
        cells[lost] = cells[lost][:, order]
    return cells


def _divisions(blocks: Blocks, warp: Warp, size: float | None) -> list[Integers]:
    if size is None:
        return [np.ones(len(lines) - 1, dtype=int) for lines in (blocks.u, blocks.v)]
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
