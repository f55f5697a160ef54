"""An answer's values by key, and their way from SI into estimates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from femheat.arrays import Flags, Floats
from femheat.budget import Budget
from femheat.results.estimate import Estimate, estimate_of
from femheat.solver.answer import Answer
from femheat.solver.functionals.heat_rates import Key
from femheat.solver.functionals.outputs import Outputs
from femheat.text import units


@dataclass(frozen=True)
class Interval:
    """Values over the reported times with their errors, in SI; NaN where one is unbounded."""

    value: Floats
    budget: Budget

    @property
    def error(self) -> Floats:
        """The bars."""
        return np.asarray(0 * self.value + self.budget.total)

    def __add__(self, other: "Interval | float") -> "Interval":
        if isinstance(other, Interval):
            return Interval(self.value + other.value, self.budget.plus(other.budget))
        return Interval(self.value + other, self.budget)

    def __sub__(self, other: "Interval") -> "Interval":
        return Interval(self.value - other.value, self.budget.plus(other.budget))

    def __mul__(self, factor: float) -> "Interval":
        return Interval(self.value * factor, self.budget.times(factor))

    def __truediv__(self, other: "Interval") -> "Interval":
        least = abs(other.value) - other.error
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.where(least > 0, self.value / other.value, np.nan)
            return Interval(ratio, self.budget.plus(other.budget.times(ratio)).times(1 / least))


class Readings:
    """Looks values up by their key. Temperatures count from the problem's reference."""

    def __init__(self, answer: Answer) -> None:
        self.answer = answer
        values = np.where(answer.unbounded, np.nan, answer.values)
        self._hold(answer.outputs, values, answer.budget or Budget())

    def _hold(self, outputs: Outputs, values: Floats, budget: Budget) -> None:
        self.outputs, self.system, self.problem = outputs, outputs.system, outputs.system.problem
        self._columns = {key: column for column, key in enumerate(outputs.keys)}
        self._values, self._parts = values, np.array(np.broadcast_arrays(values, *budget)[1:])

    def uniform_gains(self, thetas: Floats, rows: Flags) -> Floats:
        """What some surface terms would take in if the whole body were at one temperature."""
        space, gains = self.system.space, []
        fluids = [self["fluids", fluid.name].value for fluid in self.problem.fluids]
        for index, (theta, t) in enumerate(zip(thetas, self.answer.times, strict=True)):
            u = space.uniform(theta)
            u[space.global_dofs] = [fluid[index] for fluid in fluids]
            gains.append(self.system.surfaces.gains(u, t)[rows].sum())
        return np.array(gains)

    def stated(self, path: str) -> Floats:
        """A constant of the model in SI, for each row."""
        return np.full(len(self._values), self.problem.fields[path]())

    def __getitem__(self, key: Key) -> Interval:
        column = self._columns[key]
        return Interval(self._values[:, column], Budget(*self._parts[..., column]))

    def estimate(self, interval: Interval, unit: str) -> Estimate:
        """With single numbers if the model is steady, and no error if its mesh is fixed."""
        value, budget = interval.value + 0.0, interval.budget
        if not self.problem.model.transient:
            value, budget = value[0], Budget(*(np.ravel(part)[0] for part in budget))
        is_unknown = np.isnan(value)
        budget = budget.times(np.where(is_unknown, np.nan, 1)) if is_unknown.any() else budget
        return estimate_of(value, None if self.answer.budget is None else budget, unit)

    def temperature(self, theta: Interval) -> Estimate:
        """In the model's temperature unit."""
        bare = self.problem.bare
        scale, offset = bare.conversion(units.TEMPERATURE)
        shifted = (theta + (self.problem.reference - offset)) * (1 / scale)
        return self.estimate(shifted, bare.temperature_unit)

    def over_times(self, values: Any) -> Any:
        """Plain numbers as a list over the times, or the only one if the model is steady."""
        listed = np.asarray(values).tolist()
        return listed if self.problem.model.transient else listed[0]
