"""Searching stated values for features that a mesh or a time step would pass over."""

from dataclasses import dataclass

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.fem.mesh.mesh import Facets, Mesh
from femheat.geometry.coarse import on_sides, tensor_grid
from femheat.model.fields import Field
from femheat.physics.problem import Problem

_JOINT_PLACES, _JOINT_TIMES, _MOST_EVENTS = 2500, 1024, 12


def _middles(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


def scan(mesh: Mesh, place: Facets | Integers, total: int, least: int) -> tuple[Floats, Floats]:
    """Even fractions, and the grid of points at them on each facet or in each cell.

    There are about `total` points in all, but at `least` so many along each axis.
    """
    dim = mesh.cube.dim - isinstance(place, Facets)
    along = _middles(max(int((total / len(place)) ** (1 / dim)), least))
    grid = tensor_grid(*[along] * dim)
    if not isinstance(place, Facets):
        return along, mesh.map_points(place, *grid)[0]
    within = [axis.ravel() for axis in np.broadcast_arrays(*grid)]
    x = mesh.map_points(place.cells, *on_sides(place.sides, *within))[0]
    return along, x.reshape(*x.shape[:2], *[len(along)] * dim)


@dataclass(frozen=True)
class Event:
    """A place and a time at which a function of both does something that it does nowhere else."""

    x: Floats
    t: float
    seconds: float  # about how long it lasts


def events(problem: Problem, field: Field, end: float) -> list[Event]:
    """The pivots of a cross approximation over position and time."""
    place = problem.place_in(problem.mesh, field)
    if not len(place):
        return []
    x = scan(problem.mesh, place, _JOINT_PLACES, 1)[1].reshape(problem.coarse.dim, -1)
    x, times = x[:, :: x.shape[1] // (2 * _JOINT_PLACES) + 1], end * _middles(_JOINT_TIMES)
    left = field(x, times[:, None], problem.bounds.clip(problem.reference))
    left = np.broadcast_to(left - left[0], (len(times), x.shape[1])).copy()
    found, least = [], 1e-3 * abs(left).max()
    for _ in range(_MOST_EVENTS):
        when, where = np.unravel_index(abs(left).argmax(), left.shape)
        if abs(left[when, where]) <= least:
            break
        course = left[:, where] / left[when, where]
        found.append(Event(x[:, where], float(times[when]), end * float(abs(course).mean())))
        left -= np.outer(course, left[when])
    return found
