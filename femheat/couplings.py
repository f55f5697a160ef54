"""The further solves that a thermal bridge among several ambients needs for its couplings."""

from collections.abc import Iterator

import numpy as np

from femheat.adaptivity.run import run
from femheat.budget import Budget
from femheat.model.conditions import Condition, Temperature
from femheat.model.model import Model
from femheat.results.derived.ambients import Ambient
from femheat.results.derived.bridge import Bridge, heat_through
from femheat.results.derived.readings import Readings
from femheat.solver.answer import Answer, UnitResponse
from femheat.solver.progress import Progress

_BASE = 293.0  # kelvin, which a unit response counts from


def unit_responses(bridge: Bridge, answer: Answer, progress: Progress) -> Iterator[UnitResponse]:
    """For each ambient but the last, a solve with it one kelvin above all the others."""
    problem = answer.system.problem
    if not bridge.needs_unit_responses(problem):
        return
    model, ambients = problem.model, bridge.ambients
    _, coldest_point = bridge.coldest(Readings(answer))
    plain = {"thermal_bridge": None, "probes": {"point": coldest_point}}
    for raised in ambients[:-1]:
        conditions = _with_one_raised(model, ambients, raised)
        found = run(model.with_values(plain | {"boundaries": conditions}), progress)
        readings = Readings(found)
        heats = [heat_through(readings, ambient.boundaries) for ambient in ambients]
        weight = readings["probes", "point"] + (readings.problem.reference - _BASE)
        values = np.array([one.value for one in (*heats, weight)])
        parts = np.array([one.budget for one in (*heats, weight)]).swapaxes(0, 1)
        yield UnitResponse(values, Budget(*parts), found.excess <= 1)


def _with_one_raised(model: Model, ambients: list[Ambient], raised: Ambient) -> list[Condition]:
    """The conditions with one ambient raised. One that lies on two ambients is parted."""
    paths = {path for each in ambients for path in each.paths}
    conditions: list[Condition] = []
    for index, condition in enumerate(model.boundaries):
        key = "value" if isinstance(condition, Temperature) else "ambient"
        if f"boundaries.{index}.{key}" not in paths:
            conditions.append(condition)
            continue
        for rise in (0, 1):
            on = tuple(name for name in condition.on if (name in raised.boundaries) == rise)
            if on:
                changes = {"on": on, key: f"{_BASE + rise} K"}
                conditions.append(condition.model_copy(update=changes))
    return conditions
