"""The coarse mesh: named cells that cover a shape exactly, for the solver to refine.

Every cell is the image of the unit square. Its corners are listed in the order (0, 0), (1, 0),
(0, 1), (1, 1). A triangle is a square whose first two corners coincide, at its apex.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.geometry.curved_edges import TERMS, curve_offsets, fit_curves, reversed_curves
from femheat.reuse import reused

# The corners at the two ends of each side. Sides 0 and 1 run along the first axis.
SIDE_CORNERS = np.array([[0, 1], [2, 3], [0, 2], [1, 3]])


def on_sides(sides: Integers, along: Floats) -> tuple[Floats, Floats]:
    """Points of the unit square, at fractions along its sides."""
    first_axis, level = (sides < 2)[:, None], (sides % 2)[:, None]
    return np.where(first_axis, along, level), np.where(first_axis, level, along)


@dataclass(frozen=True)
class CoarseMesh:
    """Cells in metres, with the names of their regions and boundaries."""

    points: Floats  # (vertices, 2)
    cells: Integers  # (cells, 4) vertices
    facets: Integers  # (edges, 2) vertices, the lower number first
    cell_facets: Integers  # (cells, 4) the edge on each side; -1 at a triangle's apex
    regions: tuple[str, ...]
    cell_regions: Integers
    boundaries: Mapping[str, Integers]  # the edges of each; they may overlap
    curved_rows: Integers  # each cell's row in `curves`, or -1 if its sides are straight
    curves: Floats  # (bent cells, 4, TERMS, 2)
    axisymmetric: bool
    extent: float  # the depth if planar; if revolved, how many times the section repeats
    shape_error: float = 0.0  # how far the sides are from the true curves, over the cells' width
    warnings: tuple[str, ...] = field(default=())

    @cached_property
    def is_affine(self) -> bool:
        """Whether every cell is a parallelogram."""
        _, first, second, twist = abs(self._bilinear)
        return not len(self.curves) and bool(np.all(twist <= 1e-12 * (first + second)))

    @cached_property
    def on_axis(self) -> Flags:
        """Which edges of a revolved section lie on its axis."""
        flags = (self.points[self.facets, 0] == 0).all(axis=1) & self.axisymmetric
        bent = self.cell_facets[self.curved_rows >= 0]
        flags[bent[self.curves[..., 0].any(axis=2)]] = False
        return np.asarray(flags)

    @cached_property
    def remoteness(self) -> float:
        """The most that a cell's coordinates amount to in its own widths, which costs it digits."""
        middle = np.full(1, 0.5)
        x, *sides = self.map_points(np.arange(len(self.cells)), middle, middle)
        (a, b), (c, d) = sides
        return float(((abs(np.array(sides)) * abs(x[::-1])).sum(axis=1) / abs(a * d - b * c)).max())

    @cached_property
    def _bilinear(self) -> Floats:
        """The factors (4, 2, cells) of 1, xi, eta and their product in each cell's position."""
        a, b, c, d = self.points[self.cells].transpose(1, 2, 0)
        return np.array([a, b - a, c - a, (d - c) - (b - a)])

    @cached_property
    def _is_bent_along(self) -> tuple[bool, bool]:
        return bool(self.curves[:, :2].any()), bool(self.curves[:, 2:].any())

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The lowest and the highest coordinates, closely where a side is curved."""
        along = np.linspace(0, 1, 17)
        bent = np.flatnonzero(self.curved_rows >= 0)
        x = self.map_points(bent, along[None, :, None], along[None, None, :])[0]
        points = np.vstack([self.points, x.reshape(2, -1).T])
        return points.min(axis=0), points.max(axis=0)

    def map_points(self, cells: Integers, xi: Floats, eta: Floats) -> tuple[Floats, Floats, Floats]:
        """Position and its two derivatives, coordinates first, at points of the unit square.

        `xi` and `eta` broadcast together, with a leading row for each cell or one for all.
        """
        a, first, second, twist = self._bilinear.take(cells, axis=2).reshape(
            4, 2, -1, *[1] * (xi.ndim - 1)
        )
        along_xi, along_eta = first + eta * twist, second + xi * twist
        x = a + xi * along_xi + eta * second
        if xi.shape != eta.shape:
            along_xi, along_eta = (np.broadcast_to(d, x.shape) for d in (along_xi, along_eta))
        if not len(self.curves):
            return x, along_xi, along_eta
        rows = self.curved_rows[cells]
        bent = np.flatnonzero(rows >= 0)
        if bent.size:
            along_xi, along_eta = along_xi.copy(), along_eta.copy()
            xi, eta = (t if len(t) == 1 else t[bent] for t in (xi, eta))
            pairs = (
                (0, xi, eta, along_xi, along_eta),
                (2, eta, xi, along_eta, along_xi),
            )
            for side, along, across, slope_along, slope_across in pairs:
                if not self._is_bent_along[side // 2]:
                    continue
                both = self.curves[rows[bent], side : side + 2]
                (low, high), (low_slope, high_slope) = curve_offsets(both, along)
                x[:, bent] += low + across * (high - low)
                slope_along[:, bent] += low_slope + across * (high_slope - low_slope)
                slope_across[:, bent] += high - low
        return x, along_xi, along_eta


def coarse_mesh(
    points: Floats,
    cells: Integers,
    regions: Sequence[str],
    cell_regions: Integers,
    boundaries: Mapping[str, Integers],
    *,
    axisymmetric: bool,
    extent: float = 1.0,
    curves: tuple[Integers, Floats] | None = None,
    warnings: Sequence[str] = (),
) -> CoarseMesh:
    """Join cells into a mesh.

    `cells` are in the corner order above, running either way round. `boundaries` hold pairs of
    vertices; a pair that is not on the outline, or lies on the axis, is left out. `curves` holds
    pairs of vertices and the points of the curve from the first to the second, at `SAMPLES`.
    """
    edges = _edges(cells, len(points))
    offsets: Floats
    if curves is None or not len(curves[0]):
        curved_rows, offsets, error = np.full(len(cells), -1), np.zeros((0, 4, TERMS, 2)), 0.0
        is_curved = np.zeros(len(edges.ends), dtype=bool)
    else:
        is_curved, curved_rows, offsets, error = _bent(points, cells, edges, *curves)
    outline = edges.uses == 1
    if axisymmetric:
        outline &= (points[edges.ends, 0] > 0).any(axis=1) | is_curved
    return CoarseMesh(
        points=points,
        cells=cells,
        facets=edges.ends,
        cell_facets=edges.of_cells,
        regions=tuple(regions),
        cell_regions=cell_regions,
        boundaries=dict(zip(boundaries, edges.among(outline, [*boundaries.values()]), strict=True)),
        curved_rows=curved_rows,
        curves=offsets,
        axisymmetric=axisymmetric,
        extent=extent,
        shape_error=error,
        warnings=tuple(warnings),
    )


class _Edges:
    """Those of some cells, among so many vertices."""

    def __init__(self, cells: Integers, count: int) -> None:
        self._count, ends = count, cells[:, SIDE_CORNERS]
        real = ends[..., 0] != ends[..., 1]
        self._keys, inverse, self.uses = np.unique(
            self._keys_of(ends)[real], return_inverse=True, return_counts=True
        )
        self.of_cells = np.full(real.shape, -1)
        self.of_cells[real] = inverse
        self.ends = np.column_stack(np.divmod(self._keys, count))

    def __len__(self) -> int:
        return len(self.of_cells)

    def find(self, pairs: Integers) -> Integers:
        """The edge between each pair of vertices, or -1."""
        wanted = self._keys_of(np.asarray(pairs, dtype=np.int64).reshape(-1, 2))
        found = np.minimum(np.searchsorted(self._keys, wanted), len(self._keys) - 1)
        return np.where(self._keys[found] == wanted, found, -1)

    @reused
    def among(self, allowed: Flags, sets_of_pairs: Sequence[Integers]) -> list[Integers]:
        """The allowed edges in each set."""
        sets = (np.unique(self.find(pairs)) for pairs in sets_of_pairs)
        return [found[(found >= 0) & allowed[found]] for found in sets]

    def _keys_of(self, pairs: Integers) -> Integers:
        first, second = pairs[..., 0].astype(np.int64), pairs[..., 1]
        keys: Integers = np.minimum(first, second) * self._count + np.maximum(first, second)
        return keys


_edges = reused(_Edges)


def _bent(
    points: Floats, cells: Integers, edges: _Edges, pairs: Integers, samples: Floats
) -> tuple[Flags, Integers, Floats, float]:
    """Which edges are curved, and a `CoarseMesh`'s `curved_rows`, `curves` and `shape_error`."""
    pairs, found = np.asarray(pairs), edges.find(pairs)
    fitted, misfit = fit_curves(samples)
    fitted = np.where((pairs[:, 0] > pairs[:, 1])[:, None, None], reversed_curves(fitted), fitted)
    noise = 100 * np.finfo(float).eps * np.abs(samples).max(axis=(1, 2))
    keep = (found >= 0) & (np.abs(fitted).max(axis=(1, 2)) > noise)
    curve_rows = np.zeros(len(edges.ends) + 1, dtype=int)
    curve_rows[found[keep]] = 1 + np.arange(keep.sum())

    side_rows = curve_rows[edges.of_cells]
    bent = np.flatnonzero(side_rows.any(axis=1))
    curved_rows = np.full(len(cells), -1)
    curved_rows[bent] = np.arange(len(bent))
    ends = cells[bent][:, SIDE_CORNERS]
    curves = np.concatenate([np.zeros((1, TERMS, 2)), fitted[keep]])[side_rows[bent]]
    curves = np.where(
        (ends[..., 0] > ends[..., 1])[..., None, None], reversed_curves(curves), curves
    )

    lengths = np.linalg.norm(np.diff(points[ends], axis=2)[:, :, 0], axis=-1)
    widths = np.maximum(lengths[:, [2, 2, 0, 0]], lengths[:, [3, 3, 1, 1]])
    weights = np.minimum(1, lengths / widths) / widths  # a short side of a wide cell moves little
    errors = np.append(0, misfit[keep])[side_rows[bent]] * weights
    return curve_rows[:-1] > 0, curved_rows, curves, float(errors.max(initial=0.0))
