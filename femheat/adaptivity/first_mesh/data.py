"""Cells that are small enough to follow the stated formulas and tables."""

import numpy as np
from numpy.polynomial import legendre

from femheat.arrays import Flags, Integers
from femheat.fem.mesh.mesh import Facets, Mesh, refined
from femheat.model.fields import Field
from femheat.physics.coefficients.places import midpoint_grid
from femheat.physics.problem import Problem

_IN_REGIONS, _ON_EDGES = 200_000, 8192  # points
_REGION_ROUNDS, _EDGE_ROUNDS, _TABLE_ROUNDS = 7, 10, 40
_MOST_CELLS = 2000


def resolve_functions(problem: Problem, mesh: Mesh, order: int, times: list[float]) -> Mesh:
    """Halve cells until a polynomial follows every stated function of position, roughly."""
    varying, end = problem.coefficients.varying_with("x"), times[-1]
    for done in range(_TABLE_ROUNDS):
        marks = np.zeros((len(mesh), mesh.cube.dim), dtype=bool)
        for one in varying:
            place, events = one.place(mesh), [event.t for event in one.events(end)]
            if one.field.rows is not None:
                _mark_narrow_rows(mesh, place, one.field, marks)
            is_line = len(_axes(mesh, place)[1]) == 1
            if done < (_EDGE_ROUNDS if is_line else _REGION_ROUNDS):
                for t in [0.0, end, *events] if "t" in one.depends else [0.0]:
                    _mark_misfits(problem, mesh, place, one.field, t, order, marks)
        if not marks.any() or len(mesh) > _MOST_CELLS:
            break
        mesh = refined(mesh, marks)
    return mesh


def _axes(mesh: Mesh, place: Facets | Integers) -> tuple[Integers, list[Integers]]:
    """The cells, and for each direction of `midpoint_grid` the axis that it is in each cell."""
    if isinstance(place, Facets):
        return place.cells, list(mesh.cube.tangent_axes[place.sides].T)
    return place, [np.full(len(place), axis) for axis in range(mesh.cube.dim)]


def _mark_misfits(
    problem: Problem,
    mesh: Mesh,
    place: Facets | Integers,
    field: Field,
    t: float,
    order: int,
    marks: Flags,
) -> None:
    cells, axes = _axes(mesh, place)
    total, least = (_ON_EDGES, 64) if len(axes) == 1 else (_IN_REGIONS, order + 6)
    along, x = midpoint_grid(mesh, place, total, least)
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
    cells, axes = _axes(mesh, place)
    coordinate = midpoint_grid(mesh, place, 0, 16)[1][field.axes.index(field.variables[0])]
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
