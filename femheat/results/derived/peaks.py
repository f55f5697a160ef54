"""A transient's course between its reported times, and each result's lowest and highest."""

from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.results.estimate import Estimate
from femheat.results.record import Record
from femheat.results.results import WholeRun
from femheat.solver.answer import Answer
from femheat.solver.functionals.heat_rates import WHOLE_OUTLINE
from femheat.text import units


def whole_run(answer: Answer) -> WholeRun:
    """A cycle's is that of one period."""
    assert answer.course is not None
    course, problem, outputs = answer.course(), answer.system.problem, answer.outputs
    peaks, (scale, offset) = course.peaks(), problem.bare.conversion(units.TEMPERATURE)

    def estimate(column: int, values: Floats, errors: Floats | None) -> Estimate:
        value, error = values[:, column] + 0.0, None if errors is None else errors[:, column]
        if not outputs.is_temperature[column]:
            return Estimate(value, error, "W" if outputs.is_heat[column] else "")
        value = (value + problem.reference - offset) / scale
        return Estimate(
            value, None if error is None else error / scale, problem.bare.temperature_unit
        )

    estimates: dict[str, Estimate] = {}
    arranged: dict[str, Any] = {}
    for column, key in enumerate(outputs.keys):
        is_followed = outputs.is_heat[column] or not np.isnan(course.values[-1, column])
        if key == WHOLE_OUTLINE or not is_followed:
            continue
        estimates[".".join(key)] = estimate(column, course.values, course.errors)
        holder, both = arranged, estimate(column, peaks.values, peaks.errors)
        for name in key:
            holder = holder.setdefault(name, {})
        for side, word in enumerate(("lowest", "highest")):
            holder |= {word: both[side], f"{word}_at": float(peaks.times[side, column])}
    return WholeRun(course.times, Record(estimates), Record(arranged), course.is_young)
