"""A transient's history between its reported times, and each result's lowest and highest."""

from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.budget import Budget
from femheat.results.estimate import Estimate, estimate_of
from femheat.results.record import Record
from femheat.results.results import WholeRun
from femheat.solver.answer import Answer
from femheat.solver.functionals.heat_rates import WHOLE_OUTLINE
from femheat.text import units


def whole_run(answer: Answer) -> WholeRun:
    """A cycle's is that of one period."""
    assert answer.history is not None
    history, problem, outputs = answer.history(), answer.system.problem, answer.outputs
    peaks, (scale, offset) = history.peaks, problem.bare.conversion(units.TEMPERATURE)
    bars = None if history.errors is None else Budget(history.errors)

    def estimate(values: Floats, budget: Budget | None, index: tuple[Any, int]) -> Estimate:
        value, budget, column = values[index] + 0.0, budget and budget.at(index), index[1]
        if not outputs.is_temperature[column]:
            return estimate_of(value, budget, "W" if outputs.is_heat[column] else "")
        value = (value + problem.reference - offset) / scale
        return estimate_of(value, budget and budget.times(1 / scale), problem.bare.temperature_unit)

    estimates: dict[str, Estimate] = {}
    arranged: dict[str, Any] = {}
    for column, key in enumerate(outputs.keys):
        is_followed = outputs.is_heat[column] or not np.isnan(history.values[-1, column])
        if key == WHOLE_OUTLINE or not is_followed:
            continue
        estimates[".".join(key)] = estimate(history.values, bars, (slice(None), column))
        holder = arranged
        for name in key:
            holder = holder.setdefault(name, {})
        for side, word in enumerate(("lowest", "highest")):
            holder[word] = estimate(peaks.values, peaks.budget, (side, column))
            holder[f"{word}_at"] = float(peaks.times[side, column])
    return WholeRun(history.times, Record(estimates), Record(arranged), history.is_unresolved)
