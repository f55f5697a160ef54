"""What a reader of a result should be told."""

from collections.abc import Iterator
from itertools import compress
from typing import Any

import numpy as np

from femheat.fem.joins import Facets
from femheat.model.checks import likely_slips
from femheat.model.conditions import Air
from femheat.model.fields import Field
from femheat.physics.conditions.air_correlations import air_film
from femheat.physics.robin import radiative_film
from femheat.results.derived.readings import Readings
from femheat.solver.answer import Answer
from femheat.solver.functionals.extremes import sampling
from femheat.text import units

_IN_THE_VOLUME = units.CONDUCTIVITY, units.GENERATION


def cautions(readings: Readings) -> Iterator[str]:
    """Warnings about the model, its mesh and its answer."""
    answer, problem = readings.answer, readings.problem
    yield from likely_slips(problem.model, problem.fields)
    yield from problem.coarse.warnings
    for name in problem.model.materials:
        if name not in problem.coarse.regions:
            yield f"materials.{name} is not used: the geometry has no region of that name."
    on_contact = problem.probes_on(problem.cuts) if problem.model.contacts else ()
    for name, cell in compress(
        zip(problem.model.probes, problem.probe_cells, strict=True), on_contact
    ):
        side = problem.coarse.regions[problem.coarse.cell_regions[cell]]
        yield (
            f"probes.{name} lies on a contact, where the temperature jumps. It is read on the "
            f"side of {side!r}; move it a little to choose."
        )
    points = (point for functionals in answer.functionals for point in functionals.jump_points)
    for place in dict.fromkeys(map(problem.bare.place, points)):
        yield (
            f"two different fixed temperatures meet at {place}, so the heat rates there are "
            "unbounded. For finite ones, give one side a convection, or leave a gap."
        )
    coldest = readings["temperature", "min"]
    if (problem.reference + coldest.value + coldest.error).min() < -1e-9:
        yield "the body falls below absolute zero: more heat is drawn out than could reach it."
    for field in problem.fields.values():
        used = field.rows is not None and _argument_range(readings, field)
        if used and "T" in field.depends:  # an overshoot is the mesh's, and asks no table
            used = _span(readings.problem.bounds.clip(np.array(used)))
        if used and (warning := field.beyond_table(*used)):
            yield warning
        if used and problem.model.transient and _has_narrow_peak(field, *used):
            yield (
                f"{field.path} has a peak over less than 2 % of the temperatures passed. In a "
                "transient, the error bars may not hold across one so narrow. Widen it."
            )
    yield from answer.warnings


def _has_narrow_peak(field: Field, low: float, high: float) -> bool:
    if field.rows is None or field.depends != {"T"} or field.rule.kind not in _IN_THE_VOLUME:
        return False
    at, values = field.rows.T
    rises, falls = values[1:-1] - values[:-2], values[1:-1] - values[2:]
    turns = (rises * falls > 0) & (np.minimum(abs(rises), abs(falls)) > 0.1 * abs(values).max())
    narrow = at[2:] - at[:-2] < 0.02 * (high - low)
    return bool((turns & narrow & (at[1:-1] > low) & (at[1:-1] < high)).any())


def _argument_range(readings: Readings, field: Field) -> tuple[float, float] | None:
    """The range of its argument that a table was used over, in SI."""
    answer, problem = readings.answer, readings.problem
    if "t" in field.depends:
        return 0.0, answer.times[-1]
    table, rest = field.path.split(".", 1)
    space, mesh = answer.system.space, answer.system.space.mesh
    if table == "fluids":
        index = next(i for i, f in enumerate(problem.fluids) if rest.startswith(f.name + "."))
        return _span(problem.reference + _states(answer)[:, space.lumps[index]])
    place = problem.place_in(mesh, field)
    if not len(place):
        return None
    vertices = (
        mesh.joins.facet_ends(place) if isinstance(place, Facets) else mesh.corners[place]
    ).ravel()
    if "x" in field.depends:
        return _span(mesh.vertex_points(vertices)[:, field.axes.index(field.variables[0])])
    if isinstance(place, Facets):
        return _span(problem.reference + _states(answer)[:, vertices])
    ends = [_span(space.cells.gather(u)[place] @ sampling(space.order)) for u in _states(answer)]
    return _span(problem.reference + np.array(ends))


def _states(answer: Answer) -> Any:
    return np.array([*answer.states, *answer.passed])


def _span(values: Any) -> tuple[float, float]:
    return float(np.min(values)), float(np.max(values))


def air_figures(readings: Readings) -> tuple[dict[str, Any], list[str]]:
    """For each boundary in air: its films at its mean temperature, and their correlation."""
    problem, times = readings.problem, readings.answer.times
    figures, warnings = {}, {}
    for index, condition in enumerate(problem.model.boundaries):
        if not isinstance(condition, Air):
            continue
        path = f"boundaries.{index}"
        air = air_film(condition, problem.model.geometry, problem.bare, path)
        ambient, wind, emissivity = (
            problem.fields[f"{path}.{k}"] for k in ("ambient", "wind", "emissivity")
        )
        for name in filter(readings.answer.outputs.surfaces.__contains__, condition.on):
            x = problem.points_on(ambient)
            surface = problem.reference + readings["surfaces", name, "mean"].value
            states = [
                (s, float(np.mean(ambient(x, t))), float(wind(t=t)))
                for s, t in zip(surface, times, strict=True)
            ]
            greys = [np.mean(emissivity(x, t, s)) for s, t in zip(surface, times, strict=True)]
            figures[name] = {
                "h": readings.over_times([air.film(*state) for state in states]),
                "h_radiation": readings.over_times(
                    [
                        radiative_film(grey, *state[:2])
                        for grey, state in zip(greys, states, strict=True)
                    ]
                ),
                "correlation": air.correlation(any(state[2] for state in states)),
            }
            for complaint in (text for state in states for text in air.complaints(*state)):
                warnings[name, complaint.split(" is ")[0]] = (
                    f"air on {name!r} is out of range: {complaint}."
                )
    return figures, list(warnings.values())
