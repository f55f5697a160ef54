"""The first mesh: refined for what is known before any solution.

An estimate cannot see a feature that is far smaller than the cell that holds it. So cells are
made to match the corners and small bores.
"""

import math
from collections.abc import Iterable

import numpy as np

from femheat.adaptivity.corners import SINGULAR, Corner, Lengths
from femheat.arrays import Flags
from femheat.fem.joins import Joins
from femheat.fem.mesh import Mesh
from femheat.fem.refine import Refiner, refined
from femheat.reuse import reused

_FLARE = 8
_SQUARE = 1.42  # halving can always bring a cell's sides within this ratio


def graded(mesh: Mesh, targets: Iterable[tuple[Corner, int]], marks: Flags | None = None) -> Mesh:
    """The marked cells halved, and those at some corners made square and halved so many times."""
    places = [(corner.vertex, corner.lengths, halvings) for corner, halvings in targets]
    return Mesh(mesh.coarse, _graded(mesh.joins, places, marks))


@reused
def _graded(
    joins: Joins, targets: Iterable[tuple[int, Lengths, int]], marks: Flags | None
) -> Joins:
    refiner = Refiner(joins)

    def lengths(of_roots: dict[int, tuple[float, float]], cell: int) -> tuple[float, float]:
        (first, second), box = of_roots[refiner.roots[cell]], refiner.boxes[cell]
        return first * box[2], second * box[3]

    goals = []
    for vertex, pairs, halvings in targets:
        of_roots = dict(pairs)
        cells = refiner.at_vertex(of_roots, vertex)
        shortest = min(length for cell in cells for length in lengths(of_roots, cell) if length > 0)
        goals.append((vertex, of_roots, cells, _SQUARE * shortest / 2**halvings))
    if marks is not None:
        refiner.halve_marked(marks)
    while goals:
        wanted: dict[int, tuple[bool, bool]] = {}
        unmet = []
        for vertex, of_roots, earlier, goal in goals:
            cells = refiner.at_vertex(earlier, vertex)
            sizes = [lengths(of_roots, cell) for cell in cells]
            longest = max(map(max, sizes))
            if longest > goal:
                unmet.append((vertex, of_roots, cells, goal))
                # The longest first, so that cells end up square.
                limit = max(goal, longest / _SQUARE)
                for cell, (first, second) in zip(cells, sizes, strict=True):
                    before = wanted.get(cell, (False, False))
                    wanted[cell] = before[0] or first > limit, before[1] or second > limit
        count = len(refiner.roots)
        refiner.halve((cell, *axes) for cell, axes in wanted.items())
        goals = unmet if len(refiner.roots) > count else []
    return refiner.joins()


def first_halvings(corner: Corner, tolerance: float, order: int) -> int:
    """About how often the cells at a corner must be halved; the estimates decide the rest."""
    if corner.exponent > SINGULAR:
        return 1 if tolerance < 1e-5 else 0
    error = 2.0 / (order + 1) ** (4 * corner.exponent)
    return min(40, max(0, math.ceil(math.log2(error / tolerance) / (2 * corner.exponent))))


def resolve_flares(mesh: Mesh) -> Mesh:
    """Halve cells that widen many times over, as from a small bore, where heat crowds in."""
    radii = mesh.coarse.points[:, 0]
    is_ring = radii.max() <= _FLARE * radii.min()
    if mesh.coarse.is_affine and (is_ring or not mesh.coarse.axisymmetric):
        return mesh
    xi, eta = np.array([[0, 1, 0.5, 0.5]]), np.array([[0.5, 0.5, 0, 1]])
    for _ in range(150):
        x, along_xi, along_eta = mesh.map_points(np.arange(len(mesh)), xi, eta)
        widths = np.hypot(*np.concatenate([along_eta[..., :2], along_xi[..., 2:]], axis=2))
        # An apex and the axis close to nothing, and no heat crowds there.
        widths[mesh.sides[:, 0] < 0, 2] = 0
        radii = np.where(
            np.append(mesh.coarse.on_axis, False)[mesh.joins.side_roots[:, [2, 3, 0, 1]]], 0, x[0]
        )
        radii[widths == 0] = 0
        flares = np.zeros((len(mesh), 2), dtype=bool)
        for sizes in (widths, radii)[: 1 + mesh.coarse.axisymmetric]:
            ends = np.sort(sizes.reshape(-1, 2, 2))
            flares |= (ends[..., 0] > 0) & (ends[..., 1] > _FLARE * ends[..., 0])
        if not flares.any():
            break
        mesh = refined(mesh, flares)
    return mesh
