"""The coarse mesh: named cells that cover a shape exactly, for the solver to refine.

Every cell is the image of the unit square or cube. Its corners count up in binary, with the first
axis as the lowest bit: (0, 0), (1, 0), (0, 1), (1, 1). Sides 0 and 1 are where the last coordinate
is 0 and 1, sides 2 and 3 where the one before it is, and so on.

Other shapes are cells with coinciding corners (the Duffy collapse). A triangle is a square whose
first two corners coincide, at its apex.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.errors import FemheatWarning
from femheat.geometry.curved_cells import add_offsets
from femheat.geometry.curved_edges import TERMS, add_gordon_hall, fit_sides
from femheat.geometry.jacobian import inverse_jacobian


def corner_places(dim: int) -> Integers:
    """The reference coordinates of a cell's corners, as (corners, dim)."""
    return (np.arange(2**dim)[:, None] >> np.arange(dim)) % 2


def side_corners(dim: int) -> Integers:
    """The corners of each side of a cell, as (sides, corners)."""
    corners = np.arange(2**dim)
    places = [(axis, level) for axis in reversed(range(dim)) for level in (0, 1)]
    return np.array([corners[(corners >> axis) % 2 == level] for axis, level in places])


SIDE_CORNERS = side_corners(2)


def on_sides(sides: Integers, *along: Floats) -> list[Floats]:
    """A cell's reference coordinates, each as (sides, points), from those within its sides."""
    dim = len(along) + 1
    normal_axis, level = (dim - 1 - sides // 2)[:, None], (sides % 2)[:, None]
    coordinates = []
    for axis in range(dim):
        within = np.where(axis < normal_axis, along[min(axis, dim - 2)], along[max(axis - 1, 0)])
        coordinates.append(np.where(axis == normal_axis, level, within))
    return coordinates


def off_collapsed_sides(is_collapsed: Flags, places: Floats, gap: float) -> Floats:
    """Reference points (n, dim), kept in their cells and off the sides that have no Jacobian."""
    margins = gap * is_collapsed
    lowest, highest = margins[:, -2::-2], 1 - margins[:, ::-2]
    return np.asarray(np.minimum(np.maximum(places, lowest), highest))


def tensor_grid(*along: Floats) -> list[Floats]:
    """Reference coordinates that broadcast to (cells, points along each axis)."""
    return [axis[None] for axis in np.meshgrid(*along, indexing="ij", sparse=True)]


@dataclass(frozen=True)
class Mark:
    """A place that a warning speaks of, for a picture to point at."""

    label: str
    point: tuple[float, ...]


@dataclass(frozen=True)
class CoarseMesh:
    """Cells in metres, with the names of their regions and boundaries."""

    points: Floats  # (vertices, dim)
    cells: Integers  # (cells, corners) vertices
    facets: Integers  # (facets, corners of one) vertices, in rising order
    cell_facets: Integers  # (cells, sides) the facet on each side; -1 where it is collapsed
    regions: tuple[str, ...]
    cell_regions: Integers
    boundaries: Mapping[str, Integers]  # the facets of each; they may overlap
    curved_rows: Integers  # each cell's row in `curves`, or -1 if its sides are straight
    curves: Floats  # (curved cells, 4, TERMS, 2) in a section; in a volume see `curved_cells`
    axisymmetric: bool
    extent: float  # the depth if planar; if revolved, how many times the section repeats
    shape_error: float = 0.0  # how far the sides are from the true curves, over the cells' width
    warnings: tuple[FemheatWarning, ...] = field(default=())
    marks: tuple[Mark, ...] = ()
    # (pairs, 2): the facets that face each other across periodic boundaries.
    seam: Integers = field(default_factory=lambda: np.zeros((0, 2), dtype=int))

    @property
    def dim(self) -> int:
        """How many coordinates a point has."""
        return int(self.points.shape[1])

    @cached_property
    def is_affine(self) -> bool:
        """Whether every cell is a parallelogram or a parallelepiped."""
        terms = abs(self._multilinear).reshape(2**self.dim, self.dim, -1)
        degrees = np.bitwise_count(np.arange(len(terms)))
        sizes, twists = terms[degrees == 1].sum(axis=0), terms[degrees > 1].sum(axis=0)
        return not len(self.curves) and bool(np.all(twists <= 1e-12 * sizes))

    @cached_property
    def on_outline(self) -> Flags:
        """Which facets have a cell on one side only."""
        return np.asarray(np.bincount(self.cell_facets[self.cell_facets >= 0]) == 1)

    @cached_property
    def partners(self) -> Integers:
        """The facet that faces each across the `seam`, or else that facet itself."""
        partners = np.arange(len(self.facets))
        partners[self.seam] = self.seam[:, ::-1]
        return partners

    @cached_property
    def on_seam(self) -> Flags:
        """Which facets have a partner."""
        return np.asarray(self.partners != np.arange(len(self.facets)))

    @cached_property
    def repeats(self) -> Flags:
        """Which facets have a partner with a lower number. Without them the seam counts once."""
        return np.asarray(self.partners < np.arange(len(self.facets)))

    @cached_property
    def outline_sides(self) -> tuple[Integers, Integers]:
        """The cell and the side of each facet on the outline, in the order of the cells."""
        cells, sides = np.nonzero(np.append(self.on_outline, False)[self.cell_facets])
        return cells, sides

    @cached_property
    def is_mirrored(self) -> Flags:
        """Which cells have left-handed axes."""
        tangents = self.map_points(np.arange(len(self.cells)), *np.full((self.dim, 1), 0.5))[1:]
        return np.asarray(np.linalg.det(np.transpose(tangents, (2, 0, 1))) < 0)

    @property
    def runs_anticlockwise(self) -> Flags:
        """Which sides (cells, sides) do so: round a plane cell, or as seen from outside a brick."""
        of_right_handed = (0, 3) if self.dim == 2 else (1, 2, 5)
        return np.asarray(
            np.isin(range(2 * self.dim), of_right_handed) != self.is_mirrored[:, None]
        )

    @cached_property
    def facet_cells(self) -> Integers:
        """One cell at each facet, so that a facet inside the body can be counted once."""
        cells = np.empty(len(self.facets) + 1, dtype=int)
        cells[self.cell_facets] = np.arange(len(self.cells))[:, None]
        return cells[:-1]

    def sides_of(self, facets: Integers) -> tuple[Integers, Integers]:
        """One cell at each of some facets, and which of its sides the facet is."""
        cells = self.facet_cells[facets]
        return cells, (self.cell_facets[cells] == facets[:, None]).argmax(axis=1)

    @cached_property
    def between_regions(self) -> Flags:
        """Which facets have one region on one side, and another on the other."""
        cells, sides = np.nonzero(self.cell_facets >= 0)
        facets = self.cell_facets[cells, sides]
        differs = self.cell_regions[cells] != self.cell_regions[self.facet_cells[facets]]
        return np.asarray(np.bincount(facets, differs) > 0)

    @cached_property
    def on_axis(self) -> Flags:
        """Which facets of a revolved section lie on its axis."""
        flags = (self.points[self.facets, 0] == 0).all(axis=1) & self.axisymmetric
        if self.axisymmetric:
            of_curved_cells = self.cell_facets[self.curved_rows >= 0]
            flags[of_curved_cells[self.curves[..., 0].any(axis=2)]] = False
        return np.asarray(flags)

    @cached_property
    def coordinate_condition(self) -> float:
        """The most that a cell's coordinates amount to in its own widths, which costs it digits."""
        centre = np.full((self.dim, 1), 0.5)
        x, *tangents = self.map_points(np.arange(len(self.cells)), *centre)
        return float(abs(inverse_jacobian(*tangents)[0] * x).sum(axis=1).max())

    @cached_property
    def _multilinear(self) -> Floats:
        """The factor of each product of reference coordinates in each cell's position.

        It has an axis of two for each of those, the last one first, and ends in (dim, cells).
        """
        terms = self.points.T[:, self.cells.T].swapaxes(0, 1).astype(float)
        terms = terms.reshape(*[2] * self.dim, self.dim, -1)
        for axis in reversed(range(self.dim)):
            low, high = np.moveaxis(terms, axis, 0)
            high -= low
        return terms

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The lowest and the highest coordinates, closely where a side is curved."""
        curved = np.flatnonzero(self.curved_rows >= 0)
        x = self.map_points(
            curved, *tensor_grid(*[np.linspace(0, 1, 17 if self.dim == 2 else 7)] * self.dim)
        )[0]
        points = np.vstack([self.points, x.reshape(self.dim, -1).T])
        return points.min(axis=0), points.max(axis=0)

    def map_points(self, cells: Integers, *reference: Floats) -> list[Floats]:
        """The position, then its derivative along each axis, each with its coordinates first.

        The reference coordinates broadcast together. They have a leading row for each cell, or one
        for all.
        """
        terms = self._multilinear.take(cells, axis=-1)
        x = terms.reshape(*terms.shape, *[1] * (reference[0].ndim - 1))
        tangents: list[Floats] = []
        for along in reversed(reference):  # Horner's rule, one axis at a time
            tangents = [x[1], *(tangent[0] + along * tangent[1] for tangent in tangents)]
            x = x[0] + along * x[1]
        tangents = [t if t.shape == x.shape else np.broadcast_to(t, x.shape) for t in tangents]
        if len(self.curves) and (curved := np.flatnonzero(self.curved_rows[cells] >= 0)).size:
            tangents = [tangent.copy() for tangent in tangents]
            within = [along if len(along) == 1 else along[curved] for along in reference]
            rows = self.curved_rows[cells[curved]]
            if self.dim == 2:
                add_gordon_hall(self.curves[rows], within, curved, x, tangents)
            else:
                add_offsets(self.curves, rows, within, curved, [x, *tangents])
        return [x, *tangents]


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
    warnings: Sequence[FemheatWarning] = (),
) -> CoarseMesh:
    """Join cells into a mesh. Points that no cell has are dropped.

    `cells` are in the corner order above, running either way round. `boundaries` hold the vertices
    of facets. Those on the axis are left out, and so are the inner ones of a boundary that has some
    on the outline. `curves` holds pairs of vertices and the points of the curve from the first to
    the second, at `SAMPLES`.
    """
    pairs, samples = curves or (np.zeros((0, 2), dtype=int), np.zeros(0))
    facets, cell_facets, (curve_facets, *named) = _facets(cells, [pairs, *boundaries.values()])
    is_curved = np.zeros(len(facets) + 1, dtype=bool)
    offsets: Floats = np.zeros((0, 4, TERMS, 2))
    curved_rows, shape_error = np.full(len(cells), -1), 0.0
    if len(pairs):
        curve_of_facet = np.full(len(facets) + 1, -1)
        curve_of_facet[curve_facets] = np.arange(len(pairs))
        curve_of_facet[-1] = -1
        side_curves = curve_of_facet[cell_facets]
        is_curved_side, offsets, shape_error = fit_sides(
            points, cells[:, SIDE_CORNERS], side_curves, np.asarray(pairs), samples
        )
        is_curved[cell_facets[is_curved_side]] = True
        curved_rows[is_curved_side.any(axis=1)] = np.arange(len(offsets))
    uses = np.bincount(cell_facets[cell_facets >= 0], minlength=len(facets) + 1)
    can_be_named = uses == 1
    if axisymmetric:
        can_be_named[:-1] &= (points[facets, 0] > 0).any(axis=1) | is_curved[:-1]
    is_used = np.bincount(cells.ravel(), minlength=len(points)) > 0
    number = np.cumsum(is_used) - 1
    return CoarseMesh(
        points=points[is_used],
        cells=number[cells],
        facets=number[facets],
        cell_facets=cell_facets,
        regions=tuple(regions),
        cell_regions=cell_regions,
        boundaries={
            name: np.unique(found[can_be_named[found] if 1 in uses[found] else uses[found] > 1])
            for name, found in zip(boundaries, named, strict=True)
        },
        curved_rows=curved_rows,
        curves=offsets,
        axisymmetric=axisymmetric,
        extent=extent,
        shape_error=shape_error,
        warnings=tuple(warnings),
    )


def row_numbers(rows: Integers) -> Integers:
    """A number for each row, which is the same for rows that hold the same set of vertices."""
    numbers, *columns = _vertex_sets(rows).T
    for column in columns:
        numbers = np.unique(numbers * (rows.max() + 1) + column, return_inverse=True)[1]
    return np.asarray(numbers)


def _vertex_sets(rows: Integers) -> Integers:
    """Each row in rising order. Whichever of its vertices were repeated, now the lowest is."""
    rows = np.sort(rows, axis=1)
    rows[:, 1:] = np.sort(np.where(rows[:, 1:] == rows[:, :-1], rows[:, :1], rows[:, 1:]), axis=1)
    return rows


def _facets(
    cells: Integers, wanted: Sequence[Integers]
) -> tuple[Integers, Integers, list[Integers]]:
    """A `CoarseMesh`'s `facets` and `cell_facets`, and the facet or -1 for each wanted row."""
    dim = cells.shape[1].bit_length() - 1
    width = 2 ** (dim - 1)
    groups = [np.reshape(rows, (-1, width)) for rows in (cells[:, side_corners(dim)], *wanted)]
    rows = _vertex_sets(np.concatenate(groups, dtype=np.int64, casting="unsafe"))
    numbers = row_numbers(rows)
    sides = len(groups[0])
    is_facet = np.zeros(numbers.max() + 1, dtype=bool)
    is_facet[numbers[:sides]] = np.count_nonzero(np.diff(rows[:sides]), axis=1) >= dim - 1
    found = np.where(is_facet, np.cumsum(is_facet) - 1, -1)[numbers]
    facets = np.zeros((is_facet.sum() + 1, width), dtype=int)
    facets[found] = rows
    of_sides, *of_wanted = np.split(found, np.cumsum([len(group) for group in groups[:-1]]))
    return facets[:-1], of_sides.reshape(len(cells), -1), of_wanted
