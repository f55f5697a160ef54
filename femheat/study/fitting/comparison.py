"""The measurements of a fit, and what the model gives for each of them.

All readings stand in one vector, series after series. A steady model is solved once for each
operating point, and a transient once, for the times of all its logs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from femheat.adaptivity.run import run
from femheat.arrays import Floats, Integers
from femheat.errors import FemheatWarning, InputError, suggest
from femheat.fem.mesh.mesh import Mesh, mesh_of
from femheat.geometry import build_mesh
from femheat.model.model import Model, bare_units
from femheat.model.node import shown
from femheat.solution import Solution, answer_of, solve_quietly
from femheat.solver.progress import silence
from femheat.study.fitting.measurements import Readings, kind_measured, readings_of
from femheat.study.fitting.unknowns import Unknown
from femheat.study.varied import (
    bare_difference,
    bare_number,
    check_result,
    refused_as,
    solve_tighter,
    varied,
    with_probes_of,
)
from femheat.text import units

MAX_OPERATING_POINTS = 200
_HIGHEST_ORDER = 10  # that a fixed mesh may have


@dataclass(frozen=True)
class Series:
    """The readings of one result."""

    path: str
    kind: units.Kind
    readings: Readings  # in bare units
    places: Integers  # each one's reported time, or its operating point
    rows: slice  # in the vector of all readings
    noise: float | None  # the standard deviation of a reading, if it is stated


class Comparison:
    """It solves the model at the start, since only a solution says what each result measures."""

    def __init__(
        self,
        model: Model,
        unknowns: list[Unknown],
        match: Any,
        noise: Any,
        given: Any,
        window: tuple[Any, Any],
    ) -> None:
        self.unknowns = unknowns
        readings = {}
        for path, source in _by_path(match, "match").items():
            with refused_as(f"match.{path}"):
                readings[path] = _within(readings_of(source, model), model, *window)
        if not readings:
            raise InputError("is empty. Name a result, with its measurements.", "match")
        self._points, owners, of_given = _operating_points(model, given, readings, unknowns)

        self._model = with_probes_of(model, readings)
        if model.transient:
            logs = [one.times for one in readings.values() if one.times is not None]
            times = np.unique(np.concatenate(logs))
            self._model = self._model.with_values({"transient.times": times.tolist()})
        self.start = np.array([unknown.start for unknown in unknowns])
        self.first = self.solve(self.start)

        self.series: list[Series] = []
        self.warnings: list[FemheatWarning] = []
        noise, first, count = _by_path(noise or {}, "noise"), self.first[0], 0
        for path in noise.keys() - readings.keys():
            raise InputError(f"{path!r} is not matched. {suggest(path, readings)}", "noise")
        for path, one in readings.items():
            with refused_as("match"):
                check_result(path, first, model)
            with refused_as(f"match.{path}"):
                kind = kind_measured(one, path, first[path].unit)
                one = one.bare(kind, model)
                self.warnings += one.warnings
                places = owners[path] if one.times is None else times.searchsorted(one.times)
                kept = np.isfinite(one.values + _read(self.first, path, kind, "value")[places])
                if not kept.any():
                    raise InputError("has no reading, or the result is unbounded. Match another.")
            rows, count = slice(count, count + kept.sum()), count + kept.sum()
            stated = _noise(noise.get(path), path, kind, model)
            self.series.append(Series(path, kind, one.only(kept), places[kept], rows, stated))
        self.warnings += of_given
        self.measured = np.concatenate([one.readings.values for one in self.series])

    def values_at(self, places: Floats) -> dict[str, float]:
        """The unknowns as bare numbers, by path."""
        pairs = zip(self.unknowns, places.tolist(), strict=True)
        return {one.path: min(max(one.value(place), one.low), one.high) for one, place in pairs}

    def solve(self, places: Floats) -> list[Solution]:
        """Each operating point, to the model's tolerance."""
        values = self.values_at(places)
        return [solve_quietly(self._model.with_values(values | point)) for point in self._points]

    def on_own_meshes(self, places: Floats, part: float) -> Floats:
        """The predictions by solves that adapt, to a `part` of the model's tolerance."""
        values, tolerance = self.values_at(places), part * self._model.solve.tolerance
        models = (self._model.with_values(values | point) for point in self._points)
        return self.read([solve_tighter(model, tolerance) for model in models], "value")

    def on_meshes(self, places: Floats, like: Sequence[Solution], higher: int = 0) -> Floats:
        """The predictions on the meshes of other solutions, in their order or a `higher` one."""
        values, solutions = self.values_at(places), []
        for point, other in zip(self._points, like, strict=True):
            answer, changes = answer_of(other), values | point
            order = {"solve.fixed.order": min(answer.order + higher, _HIGHEST_ORDER)}
            model = self._model.with_values(changes | order)
            if (mesh := _moved(answer.system.space.mesh, model, other.model)) is None:
                solutions.append(solve_quietly(self._model.with_values(changes)))
            else:
                solutions.append(Solution(run(model, silence, held=mesh)))
        return self.read(solutions, "value")

    def read(self, solutions: Sequence[Solution], part: str) -> Floats:
        """The "value" or the "error" that the solutions give for each reading."""
        return np.concatenate(
            [_read(solutions, s.path, s.kind, part)[s.places] for s in self.series]
        )


def _moved(mesh: Mesh, model: Model, own: Model) -> Mesh | None:
    """The mesh of its `own` model, stretched to another's shape. None if that has other cells."""
    if model.geometry == own.geometry:
        return mesh
    old, new = mesh.coarse, build_mesh(model)
    is_alike = np.array_equal(old.cells, new.cells)
    is_alike = is_alike and np.array_equal(old.cell_regions, new.cell_regions)
    return mesh_of(new, mesh.tree, mesh.cuts) if is_alike else None


def _read(solutions: Sequence[Solution], path: str, kind: units.Kind, part: str) -> Floats:
    """Over the reported times or the operating points, with NaN for None."""
    found = []
    for solution in solutions:
        is_flux = kind == units.FLUX
        area = solution.surfaces[path.removeprefix("heat_rates.")].area if is_flux else 1.0
        found.append(np.array(getattr(solution[path], part), dtype=float, ndmin=1) / area)
    return np.concatenate(found)


def _by_path(entries: Any, name: str) -> Mapping[str, Any]:
    if not isinstance(entries, Mapping) or not all(isinstance(path, str) for path in entries):
        raise InputError(f"must be a dictionary by path, not {shown(entries)}.", name)
    return entries


def _noise(stated: Any, path: str, kind: units.Kind, model: Model) -> float | None:
    if stated is None:
        return None
    with refused_as(f"noise.{path}"):
        deviation = bare_difference(stated, kind, bare_units(model))
        if not deviation > 0:
            raise InputError(f"must be positive, not {shown(stated)}.")
    return deviation


def _within(readings: Readings, model: Model, after: Any, until: Any) -> Readings:
    """Those from t = 0 or a later time, and up to another."""
    if readings.times is None:
        if after is not None or until is not None:
            raise InputError("a steady model has no times, so after and until have no meaning.")
        return readings
    first, last = (
        default if time is None else bare_number(time, units.TIME, bare_units(model))
        for time, default in ((after, 0.0), (until, np.inf))
    )
    kept = (readings.times >= max(first, 0)) & (readings.times <= last)
    if not kept.any():
        span = f"from {readings.times[0]:g} to {readings.times[-1]:g} s"
        raise InputError(f"the log runs {span}, so none of it is in the time that is fitted.")
    return readings.only(kept)


def _operating_points(
    model: Model, given: Any, readings: Mapping[str, Readings], unknowns: list[Unknown]
) -> tuple[list[dict[str, float]], dict[str, Integers], list[FemheatWarning]]:
    """The distinct rows of the `given` values, which of them each reading has, and warnings."""
    if not given:
        return [{}], {path: np.zeros(len(one.values), int) for path, one in readings.items()}, []
    if model.transient:
        raise InputError("is for steady models. State the values as tables in time.", "given")
    columns, warnings = {}, list[FemheatWarning]()
    for path, source in _by_path(given, "given").items():
        one = varied(model, path, {})
        with refused_as(f"given.{path}"):
            if any(unknown.varied.indexed == one.indexed for unknown in unknowns):
                raise InputError("is fitted too. Either give it or vary it.")
            column = readings_of(source, model).bare(one.kind or units.FRACTION, model)
            if np.isnan(column.values).any():
                raise InputError("has a missing value. Fill it in, or remove its row.")
        columns[path], warnings = column.values, [*warnings, *column.warnings]
    lengths = {
        len(values) for values in (*columns.values(), *(r.values for r in readings.values()))
    }
    if len(lengths) > 1:
        raise InputError("needs one value for each reading of every matched result.", "given")
    rows, owners = np.unique(np.column_stack([*columns.values()]), axis=0, return_inverse=True)
    if len(rows) > MAX_OPERATING_POINTS:
        reason = f"has {len(rows)} different rows; the limit is {MAX_OPERATING_POINTS}."
        raise InputError(f"{reason} Average the readings of each operating point.", "given")
    points = [dict(zip(columns, row, strict=True)) for row in rows.tolist()]
    return points, dict.fromkeys(readings, owners.ravel()), warnings
