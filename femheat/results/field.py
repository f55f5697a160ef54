"""The temperature and the heat flux anywhere in the body."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.errors import InputError
from femheat.fem.element import shapes
from femheat.fem.mesh.locate import locate
from femheat.fem.space import Space
from femheat.geometry.coarse import tensor_grid
from femheat.geometry.jacobian import inverse_jacobian
from femheat.physics.problem import Problem
from femheat.solver.functionals.extremes import Searches
from femheat.text import units

_UNSEEN = 1e-5  # of the range: a point so near an extreme will do for a picture
_CHUNK = 20_000
_OFF_APEX = 1e-7  # a triangle's apex has no gradient of its own


@dataclass(frozen=True)
class Samples:
    """A field on an even grid in every cell: (cells, n, ..., n), and a last axis for vectors."""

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
        """At places (n, dim) of cells, in the model's unit."""
        return self._bare(self._evaluate(cells, places)[0])

    def heat_flux(self, cells: Integers, places: Floats) -> Floats:
        """At places (n, dim) of cells, in W/m², as (n, dim)."""
        mesh = self.space.mesh
        places = mesh.off_collapse(cells, places, _OFF_APEX)
        theta, *slopes = self._evaluate(cells, places)
        x, *tangents = mesh.map_points(cells, *places.T)
        gradient = np.einsum("ian,in->an", inverse_jacobian(*tangents)[0], slopes)
        tensors = self.problem.conductivity_in(
            mesh.roots[cells], x, self.t, self.problem.reference + theta
        )
        flux: Floats = -np.einsum("ijn,jn->ni", tensors, gradient)
        return flux

    def sampled(self, count: int, only: tuple[Integers, Floats] | None = None) -> Samples:
        """On `count` evenly spaced places along each axis of every cell, its sides included.

        `only` picks cells, and in each a range (axis, end) of its own coordinates.
        """
        mesh, dim = self.space.mesh, self.space.dim
        chosen, parts = only or (np.arange(len(mesh)), np.array([[[0.0, 1.0]] * dim]))
        fractions = tensor_grid(*[np.linspace(0, 1, count)] * dim)
        ends = parts.transpose(1, 2, 0).reshape(dim, 2, -1, *[1] * dim)
        grid = [low + (high - low) * f for (low, high), f in zip(ends, fractions, strict=True)]
        cells, shape = np.repeat(chosen, count**dim), (len(chosen), *[count] * dim)
        places = np.column_stack([np.broadcast_to(axis, shape).ravel() for axis in grid])
        x = mesh.map_points(chosen, *grid)[0]
        return Samples(
            self.problem.bare.bare(np.moveaxis(x, 0, -1), units.LENGTH),
            self.temperature(cells, places).reshape(shape),
            self.heat_flux(cells, places).reshape(*shape, dim),
            mesh.regions[chosen],
        )

    def extremes(self) -> Floats:
        """Where the body is coldest and hottest, in metres, as (2, dim)."""
        mesh = self.space.mesh
        found = Searches(self.space, [], [], np.ones(len(mesh), dtype=bool)).locate(self.u, _UNSEEN)
        return np.asarray(mesh.map_points(found.cells, *found.places.T)[0].T)

    def _bare(self, theta: Floats) -> Floats:
        scale, offset = self.problem.bare.conversion(units.TEMPERATURE)
        return (theta + (self.problem.reference - offset)) / scale

    def _evaluate(self, cells: Integers, places: Floats) -> Floats:
        """Theta, then its slopes along the cell's axes."""
        grids = self.space.cells.gather(self.u)[:, self.space.element.grid]
        found = np.empty((1 + self.space.dim, len(cells)))
        for start in range(0, len(cells), _CHUNK):
            part = slice(start, start + _CHUNK)
            jets, last_axis_first = [grids[cells[part]]], places[part].T[::-1]
            for values, slopes in zip(*shapes(last_axis_first, self.space.order), strict=True):
                pairs = (jets[0], values), (jets[0], slopes), *((jet, values) for jet in jets[1:])
                jets = [np.einsum("n...j,nj->n...", *pair) for pair in pairs]
            found[:, part] = jets
        return found


def in_metres(problem: Problem, points: Any) -> Floats:
    """Points (..., dim) that are bare, text with units, or a pint array."""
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
    if metres.shape[-1:] != (problem.coarse.dim,) or not np.isfinite(metres).all():
        if problem.coarse.dim == 3:
            raise InputError("points must be three finite numbers each, as in [0.03, 0, 0.01].")
        raise InputError("points must be finite pairs, as in [0.03, 0] or [[0.03, 0], [0.04, 0]].")
    return np.asarray(metres)


def _holds_units(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_holds_units, value))
    return isinstance(value, str) or units.carries_unit(value)


def find(problem: Problem, space: Space, metres: Floats) -> tuple[Any, Integers, Floats]:
    """Which points (n, dim) are in the body, and the cell and place of each that is."""
    roots, places = locate(problem.coarse, metres)
    inside = roots >= 0
    return inside, *space.mesh.tree.descend(roots[inside], places[inside])
