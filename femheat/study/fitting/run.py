"""`fit`: the values with which a model best matches measurements."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from femheat.errors import InputError, warn_caller
from femheat.model.model import Model, require_model, with_tolerance
from femheat.model.paths import lookup
from femheat.results.record import Record
from femheat.solution import warnings_of
from femheat.solver.progress import Progress, silence
from femheat.study.fitting.comparison import Comparison
from femheat.study.fitting.diagnosis import diagnose, root_mean_square
from femheat.study.fitting.inference import Z_95, Inference
from femheat.study.fitting.result import Curve, Fit, Found
from femheat.study.fitting.search import search
from femheat.study.fitting.unknowns import Unknown, unknowns_of
from femheat.study.varied import left_behind
from femheat.text import units


def fit(
    model: Model,
    vary: Mapping[str, Any],
    match: Mapping[str, Any],
    tolerance: float | None = None,
    *,
    noise: Mapping[str, Any] | None = None,
    given: Mapping[str, Any] | None = None,
    after: Any = None,
    until: Any = None,
    progress: Progress | None = None,
) -> Fit:
    """Find the values of `{path: (low, high)}` that best match `{result path: readings}`.

    Readings are "FILE:COLUMN". For a steady model they may also be a number or a list, and for a
    transient `(times, values)`, a pandas Series or a `Table`. `noise` states the standard deviation
    of a result's readings, which is otherwise taken from the residuals. `given` has a steady
    model's values for each row of readings. `after` and `until` choose a part of the logs.
    """
    require_model(model, "fit")
    model = with_tolerance(model, tolerance)
    if model.solve.fixed:
        raise InputError("a fit chooses and checks its own mesh. Remove it.", "solve.fixed")
    unknowns = unknowns_of(model, vary)
    comparison = Comparison(model, unknowns, match, noise, given, (after, until))
    optimum = search(comparison, progress or silence)
    inference = Inference(optimum, comparison.measured)

    places, solutions = optimum.places.tolist(), optimum.solutions
    judged = np.flatnonzero(inference.is_determined & ~inference.lacks_noise).tolist()
    correlations = {
        unknowns[i].path: {unknowns[j].path: float(inference.correlations[i, j]) for j in judged}
        for i in judged
    }
    curves = [
        Curve(
            s.path, s.readings.unit, s.readings.times, s.readings.values, optimum.predicted[s.rows]
        )
        for s in comparison.series
    ]
    doubts = _doubts(model, unknowns, places, inference, correlations)
    warnings = [
        *comparison.warnings,
        *diagnose(comparison, optimum, inference),
        *left_behind(model, [unknown.path for unknown in unknowns]),
        *(warning for solution in solutions for warning in warnings_of(solution)),
    ]
    return Fit(
        found=Record({u.path: _found(u, places[i], inference, i) for i, u in enumerate(unknowns)}),
        correlations=Record(correlations),
        residuals=Record({curve.path: _residuals(curve) for curve in curves}),
        model=model.with_values({**comparison.values_at(optimum.places), "uncertain": doubts}),
        solution=solutions[0],
        converged=optimum.is_settled and all(solution.converged for solution in solutions),
        warnings=warn_caller(warnings),
        _curves=curves,
    )


def _found(unknown: Unknown, place: float, inference: Inference, index: int) -> Found:
    kind = unknown.varied.kind or units.FRACTION
    scale, offset = unknown.varied.bare.conversion(kind)
    value, slope = scale * unknown.value(place) + offset, scale * unknown.slope(place)
    if not inference.is_determined[index]:
        return Found(value, None, kind.si, None, None)
    error, deviation = float(inference.errors[index]), float(inference.standard_errors[index])
    if inference.lacks_noise[index]:
        return Found(value, slope * error, kind.si, None, None)
    low, high = (scale * unknown.value(place + z * deviation) + offset for z in (-Z_95, Z_95))
    return Found(value, slope * error, kind.si, slope * deviation, (low, high))


def _residuals(curve: Curve) -> dict[str, Any]:
    rms = root_mean_square(curve.measured - curve.predicted)
    return {"count": len(curve.measured), "rms": rms, "unit": curve.unit}


def _doubts(
    model: Model,
    unknowns: list[Unknown],
    places: list[float],
    inference: Inference,
    correlations: dict[str, dict[str, float]],
) -> dict[str, Any]:
    """The fitted model's `uncertain`. An undetermined value may be anywhere in its limits."""
    fitted = {unknown.varied.indexed for unknown in unknowns}
    kept = [path for path in model.uncertain if lookup(model, path)[0] not in fitted]
    doubts: dict[str, Any] = {}
    for path in kept:
        doubts[path] = model.uncertain[path]
        if others := getattr(doubts[path], "correlations", None):
            own = {other: value for other, value in others.items() if other in kept}
            doubts[path] = dict(doubts[path]) | {"correlations": own or None}
    earlier: list[str] = []
    for i, unknown in enumerate(unknowns):
        if unknown.varied.kind is None:  # a table's entry cannot be uncertain by itself
            continue
        if not inference.is_determined[i]:
            doubts[unknown.path] = {"between": (unknown.low, unknown.high)}
        elif unknown.path in correlations:
            deviation = np.hypot(inference.standard_errors[i], inference.errors[i] / Z_95)
            own = {path: round(correlations[unknown.path][path], 8) for path in earlier}
            doubts[unknown.path] = {
                "standard_deviation": float(f"{deviation * unknown.slope(places[i]):.6g}"),
                "correlations": own or None,
            }
            earlier.append(unknown.path)
    return doubts
