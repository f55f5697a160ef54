"""Pieces of a section's outline, as polynomials. A point is a complex number, x + iy or r + iz."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.mesh.mesh import Facets, Mesh
from femheat.geometry.coarse import on_sides
from femheat.geometry.curved_edges import TERMS

Points = NDArray[np.complex128]

_DEGREE = TERMS + 1  # that of the cells' curved sides
_SAMPLES = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_SAMPLES, _DEGREE))
_TO_POWERS = np.column_stack(
    [np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, _DEGREE - k)) for k in range(_DEGREE + 1)]
)
_NOISE = 2e-15  # of the largest coordinate: a smaller term is round-off


def dot(first: Any, second: Any) -> Any:
    """The scalar product of vectors that are held as complex numbers."""
    return first.real * second.real + first.imag * second.imag


def horner(terms: Any, chosen: Integers, at: Any) -> tuple[Any, Any]:
    """The values and slopes of the `chosen` columns of some polynomials' rising `terms`."""
    slope = terms[-1].take(chosen) + 0 * at
    value = slope * at + terms[-2].take(chosen)
    for row in terms[-3::-1]:
        slope *= at
        slope += value
        value *= at
        value += row.take(chosen)
    return value, slope


@dataclass(frozen=True)
class Curves:
    """Each runs from -1 to 1 in its own parameter, and faces to one side."""

    terms: Points  # (powers, curves)
    sides: Floats  # 1 if it faces to its left, -1 if to its right

    @classmethod
    def through(cls, samples: Points, sides: Floats) -> "Curves":
        """From (curves, samples) points at the Chebyshev nodes."""
        series = _TO_CHEBYSHEV @ (samples - samples[:, :1]).T
        series[0] += samples[:, 0]
        higher = series[2:]
        higher[abs(higher) < _NOISE * abs(samples).max(initial=0.0)] = 0
        count = np.flatnonzero(series.any(axis=1)).max(initial=1) + 1
        return cls(np.asarray(_TO_POWERS @ series, dtype=complex)[:count], sides)

    @classmethod
    def of(cls, mesh: Mesh, facets: Facets) -> "Curves":
        """Facets of the outline, which face away from the body."""
        places = on_sides(facets.sides, (_SAMPLES + 1) / 2)
        x, *tangents = (part[0] + 1j * part[1] for part in mesh.map_points(facets.cells, *places))
        first, second = (tangent[:, _DEGREE // 2] for tangent in tangents)
        along, across = np.where(facets.sides < 2, [first, second], [second, first])
        outwards = across * (2 * mesh.cube.level[facets.sides] - 1)
        return cls.through(x, np.sign(dot(1j * along, outwards)))

    @classmethod
    def polyline(cls, corners: Points) -> "Curves":
        """Straight pieces that face to their left."""
        halves = np.diff(corners) / 2
        return cls(np.array([corners[:-1] + halves, halves]), np.ones(len(halves)))

    @classmethod
    def joined(cls, parts: Sequence["Curves"]) -> "Curves":
        """One after another."""
        count = max(len(part.terms) for part in parts)
        terms = [np.pad(part.terms, ((0, count - len(part.terms)), (0, 0))) for part in parts]
        return cls(np.hstack(terms), np.concatenate([part.sides for part in parts]))

    def __len__(self) -> int:
        return len(self.sides)

    def __getitem__(self, chosen: Flags | Integers) -> "Curves":
        return Curves(self.terms[:, chosen], self.sides[chosen])

    @cached_property
    def is_curved(self) -> Flags:
        """Which are not straight."""
        return np.asarray(self.terms[2:].any(axis=0))

    @cached_property
    def samples(self) -> Points:
        """As (curves, samples): points along each, from end to end."""
        return self.along(_SAMPLES)[0]

    def at(self, chosen: Integers, places: Floats) -> tuple[Points, Points, Floats]:
        """The points, the unit normals, and the length for a unit of the parameter."""
        points, tangents = horner(self.terms, chosen, places)
        speeds = abs(tangents)
        return points, tangents * (1j * self.sides[chosen] / speeds), speeds

    def along(self, places: Floats) -> tuple[Points, Points, Floats]:
        """`at` the same places of every curve, as (curves, places)."""
        return self.at(np.arange(len(self))[:, None], places)

    def parts(self, chosen: Integers, starts: Floats, ends: Floats) -> "Curves":
        """Stretches of some curves. One may run backwards, and still faces the same way."""
        places = starts[:, None] + (ends - starts)[:, None] * (_SAMPLES + 1) / 2
        samples = horner(self.terms, chosen[:, None], places)[0]
        return Curves.through(samples, self.sides[chosen] * np.sign(ends - starts))


@dataclass(frozen=True)
class Image:
    """Where mirrors show a point: each coordinate is multiplied by its sign, and then shifted."""

    signs: tuple[int, int] = (1, 1)
    shift: complex = 0j

    def of(self, curves: Curves) -> Curves:
        """The curves as they are seen there."""
        first, second = self.signs
        terms = first * curves.terms.real + 1j * second * curves.terms.imag
        terms[0] += self.shift
        return Curves(terms, curves.sides * first * second)
