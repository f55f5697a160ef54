"""Cells as grids of points, and how a section of any proportions fits into a picture."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.geometry.coarse import CoarseMesh
from femheat.model.fields import axis_names

_MOST_SLENDER = 8.0  # a shape longer than this for its width is stretched
_STRETCHED_TO = 2.0


def in_space(points: Floats) -> Floats:
    """Points or vectors (..., 2 or 3) as (n, 3)."""
    dim = points.shape[-1]
    return np.pad(points.reshape(-1, dim), ((0, 0), (0, 3 - dim)))


def quadrilaterals(grids: Integers) -> Integers:
    """The corners (n, 4) of the little cells in grids (patches, rows, columns) of point numbers."""
    corners = grids[:, :-1, :-1], grids[:, 1:, :-1], grids[:, 1:, 1:], grids[:, :-1, 1:]
    return np.stack(corners, axis=-1).reshape(-1, 4)


def bricks(grids: Integers) -> Integers:
    """The same, as (n, 8), for grids with three axes."""
    layers = np.moveaxis(grids, 3, 1)
    ends = (part.reshape(-1, *grids.shape[1:3]) for part in (layers[:, :-1], layers[:, 1:]))
    return np.hstack([quadrilaterals(end) for end in ends])


def sides(grids: Any) -> Any:
    """The values (cells, 4, n, ...) along the four sides of grids (cells, n, n, ...)."""
    return np.stack([grids[:, :, 0], grids[:, :, -1], grids[:, 0], grids[:, -1]], axis=1)


def borders(coarse: CoarseMesh) -> tuple[Flags, Flags]:
    """Which facets are on the outline, and which bound a region. -1, an apex, is neither."""
    outline = np.append(coarse.on_outline, False)
    return outline, outline | np.append(coarse.between_regions, False)


def region_sides(coarse: CoarseMesh) -> Flags:
    """Which sides (cells, sides) are on the surface of their cell's region."""
    return np.asarray(borders(coarse)[1][coarse.cell_facets])


@dataclass(frozen=True)
class Stretch:
    """How much each axis of a slender shape is enlarged, so that its inside can be seen."""

    factors: Floats
    axes: str

    @classmethod
    def of(cls, spans: Floats, axisymmetric: bool, as_body: bool = False) -> "Stretch":
        """For a shape of this width and height. A flat body, seen from above, can be thinner."""
        factors, slenderness = np.ones(2), spans.max() / spans.min()
        if slenderness > _MOST_SLENDER * (5 if as_body and spans[0] > spans[1] else 1):
            factors[spans.argmin()] = float(f"{slenderness / _STRETCHED_TO:.1g}")
        return cls(factors, axis_names(axisymmetric))

    @property
    def note(self) -> str:
        """What the picture must say about it."""
        axis, factor = self.axes[self.factors.argmax()], self.factors.max()
        return f"not to scale: {axis} is stretched {factor:,.0f} times" if factor > 1 else ""
