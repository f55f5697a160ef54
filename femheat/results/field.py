"""The temperature and the heat flux anywhere in the body."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.errors import InputError
from femheat.fem import element
from femheat.fem.basis import inverse_jacobian
from femheat.fem.locate import locate
from femheat.fem.space import Space
from femheat.physics.problem import Problem
from femheat.text import units

_CHUNK = 20_000
_OFF_APEX = 1e-7  # a triangle's apex has no gradient of its own


@dataclass(frozen=True)
class Samples:
    """A field on an even grid in every cell: (cells, n, n), and a last axis for vectors."""

    points: Floats  # in the model's length unit
    temperature: Floats  # in the model's temperature unit
    heat_flux: Floats  # in W/m²
    regions: Integers  # (cells,) into `problem.coarse.regions`


@dataclass(frozen=True)
class Field:
    """The solution at one time."""

    problem: Problem
    space: Space
    u: Floats
    t: float

    def temperature(self, cells: Integers, places: Floats) -> Floats:
        """At places (n, 2) of cells, in the model's unit."""
        return self._bare(self._evaluate(cells, places)[0])

    def heat_flux(self, cells: Integers, places: Floats) -> Floats:
        """At places (n, 2) of cells, in W/m², as (n, 2)."""
        mesh = self.space.mesh
        places = np.where(mesh.sides[cells, :1] < 0, places.clip([0, _OFF_APEX]), places)
        rise, *slopes = self._evaluate(cells, places)
        x, along_xi, along_eta = mesh.map_points(cells, places[:, 0], places[:, 1])
        gradient = np.einsum("ian,an->in", inverse_jacobian(along_xi, along_eta)[0], slopes)
        tensors = self.problem.conductivity(
            mesh.regions[cells], x, self.t, self.problem.reference + rise
        )
        flux: Floats = -np.einsum("ijn,jn->ni", tensors, gradient)
        return flux

    def sampled(self, count: int, only: tuple[Integers, Floats] | None = None) -> Samples:
        """On `count` by `count` evenly spaced places of every cell, its edges included.

        `only` picks cells, and in each a range (axis, end) of its own coordinates.
        """
        mesh = self.space.mesh
        chosen, parts = only or (np.arange(len(mesh)), np.array([[[0.0, 1.0]] * 2]))
        along = parts[..., :1] + np.diff(parts) * np.linspace(0, 1, count)
        xi, eta, shape = along[:, 0, :, None], along[:, 1, None, :], (len(chosen), count, count)
        cells = np.repeat(chosen, count**2)
        places = np.column_stack([np.broadcast_to(axis, shape).ravel() for axis in (xi, eta)])
        x = mesh.map_points(chosen, xi, eta)[0]
        return Samples(
            self.problem.bare.bare(np.moveaxis(x, 0, -1), units.LENGTH),
            self.temperature(cells, places).reshape(shape),
            self.heat_flux(cells, places).reshape(*shape, 2),
            mesh.regions[chosen],
        )

    def _bare(self, rise: Floats) -> Floats:
        scale, offset = self.problem.bare.conversion(units.TEMPERATURE)
        return (rise + (self.problem.reference - offset)) / scale

    def _evaluate(self, cells: Integers, places: Floats) -> Floats:
        """The rise and its slopes along the cell's two axes."""
        order = self.space.order
        grids = self.space.cells.gather(self.u)[:, element.grid_layout(order)]
        found = np.empty((3, len(cells)))
        for start in range(0, len(cells), _CHUNK):
            part = slice(start, start + _CHUNK)
            (first, second), (first_slope, second_slope) = element.shapes(places[part].T, order)
            lines, sloped = (
                np.einsum("nij,nj->ni", grids[cells[part]], f) for f in (second, second_slope)
            )
            for row, pair in enumerate(((first, lines), (first_slope, lines), (first, sloped))):
                found[row, part] = np.einsum("ni,ni->n", *pair)
        return found


def in_metres(problem: Problem, points: Any) -> Floats:
    """Points (..., 2) that are bare, text with units, or a pint array."""
    scale = problem.bare.conversion(units.LENGTH)[0]

    def one(value: Any) -> float:
        text = units.quantity_text(value) if units.carries_unit(value) else str(value)
        number, unit = units.split_quantity(text)
        return units.to_si(text, units.LENGTH) if unit else number * scale

    if units.is_quantity(points):
        metres = np.asarray(points.magnitude, dtype=float) * one(1.0 * points.units)
    elif isinstance(points, list | tuple) and _holds_units(points):
        metres = np.array(
            [in_metres(problem, p) if isinstance(p, list | tuple) else one(p) for p in points]
        )
    else:
        try:
            metres = np.asarray(points, dtype=float) * scale
        except (TypeError, ValueError):
            metres = np.zeros(0)
    if metres.shape[-1:] != (2,) or not np.isfinite(metres).all():
        raise InputError("points must be finite pairs, as in [0.03, 0] or [[0.03, 0], [0.04, 0]].")
    return np.asarray(metres)


def _holds_units(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_holds_units, value))
    return isinstance(value, str) or units.carries_unit(value)


def find(problem: Problem, space: Space, metres: Floats) -> tuple[Any, Integers, Floats]:
    """Which points (n, 2) are in the body, and the cell and place of each that is."""
    roots, places = locate(problem.coarse, metres)
    inside = roots >= 0
    return inside, *space.mesh.joins.descend(roots[inside], places[inside])
