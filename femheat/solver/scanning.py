"""Searching stated values for features that a mesh or a time step would pass over."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.joins import Facets
from femheat.fem.mesh import Mesh
from femheat.fem.refine import refined
from femheat.geometry.coarse import on_sides
from femheat.model.fields import Field
from femheat.physics.problem import Problem

_IN_REGIONS, _ON_EDGES = 200_000, 8192  # points
_JOINT_PLACES, _JOINT_TIMES, _MOST_EVENTS = 2500, 1024, 12
_REGION_ROUNDS, _EDGE_ROUNDS, _TABLE_ROUNDS = 7, 10, 40
_MOST_CELLS = 2000


def _middles(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


def _samples(mesh: Mesh, place: Facets | Integers, total: int, least: int) -> tuple[Floats, Floats]:
    """Even fractions, and the points at them along each facet or across each cell."""
    if isinstance(place, Facets):
        along = _middles(max(total // len(place), least))
        return along, mesh.map_points(place.cells, *on_sides(place.sides, along))[0]
    along = _middles(max(int((total / len(place)) ** 0.5), least))
    return along, mesh.map_points(place, along[None, :, None], along[None, None, :])[0]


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
    x = _samples(problem.mesh, place, _JOINT_PLACES, 1)[1].reshape(2, -1)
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


def resolve_functions(problem: Problem, mesh: Mesh, order: int, times: list[float]) -> Mesh:
    """Halve cells until a polynomial follows every stated function of position, roughly."""
    varying = [field for field in problem.fields.values() if "x" in field.depends]
    varying = [field for field in varying if len(problem.place_in(mesh, field))]
    moments = {field.path: [0.0] for field in varying}
    for field in varying:
        if "t" in field.depends:
            moments[field.path] += [times[-1], *(e.t for e in events(problem, field, times[-1]))]
    for done in range(_TABLE_ROUNDS):
        marks = np.zeros((len(mesh), 2), dtype=bool)
        for field in varying:
            place = problem.place_in(mesh, field)
            if field.rows is not None:
                _mark_narrow_rows(mesh, place, field, marks)
            if done < (_EDGE_ROUNDS if isinstance(place, Facets) else _REGION_ROUNDS):
                for t in moments[field.path]:
                    _mark_misfits(problem, mesh, place, field, t, order, marks)
        if not marks.any() or len(mesh) > _MOST_CELLS:
            break
        mesh = refined(mesh, marks)
    return mesh


def _axes(place: Facets | Integers) -> tuple[Integers, list[Integers]]:
    """The cells, and for each direction of `_samples` the axis that it is in each cell."""
    if isinstance(place, Facets):
        return place.cells, [place.sides // 2]
    return place, [np.full(len(place), axis) for axis in (0, 1)]


def _mark_misfits(
    problem: Problem,
    mesh: Mesh,
    place: Facets | Integers,
    field: Field,
    t: float,
    order: int,
    marks: Flags,
) -> None:
    cells, axes = _axes(place)
    along, x = _samples(
        mesh, place, *((_ON_EDGES, 64) if len(axes) == 1 else (_IN_REGIONS, order + 6))
    )
    values = np.broadcast_to(field(x, t, problem.bounds.clip(problem.reference)), x.shape[1:])
    smooth = np.linalg.qr(legendre.legvander(2 * along - 1, order))[0]
    noticeable = 0.02 * np.ptp(values) + 1e-12 * abs(values).max()
    for number, axis in enumerate(axes):
        lines = np.moveaxis(values, 1 + number, -1)
        misfit = abs(lines - lines @ smooth @ smooth.T).reshape(len(cells), -1).max(axis=1)
        marks[cells[misfit > noticeable], axis[misfit > noticeable]] = True


def _mark_narrow_rows(mesh: Mesh, place: Facets | Integers, field: Field, marks: Flags) -> None:
    """A table's rows are known, so however narrow a bump is, cells can be made to match it."""
    assert field.rows is not None
    at, values = field.rows.T
    widths = at[2:] - at[:-2]
    chords = values[:-2] + (values[2:] - values[:-2]) * (at[1:-1] - at[:-2]) / widths
    is_bump = abs(values[1:-1] - chords) > 1e-3 * np.ptp(values)
    bumps, widths = at[1:-1][is_bump], widths[is_bump]
    cells, axes = _axes(place)
    coordinate = _samples(mesh, place, 0, 16)[1][field.axes.index(field.variables[0])]
    flat = coordinate.reshape(len(cells), -1)
    spans = np.ptp(flat, axis=1)
    firsts, lasts = np.searchsorted(
        bumps, [flat.min(axis=1) - spans / 16, flat.max(axis=1) + spans / 16]
    )
    narrowest = np.array(
        [widths[a:b].min(initial=np.inf) for a, b in zip(firsts, lasts, strict=True)]
    )
    for number, axis in enumerate(axes):
        wide = (
            np.ptp(coordinate, axis=1 + number).reshape(len(cells), -1).max(axis=1) > 8 * narrowest
        )
        marks[cells[wide], axis[wide]] = True
