"""What the solver hands over: values in SI with their bars, and the fields behind them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from femheat.arrays import Flags, Floats, Integers, OnDemand
from femheat.budget import Budget
from femheat.errors import FemheatWarning
from femheat.fem.dofs import CELLS
from femheat.linalg.operator import Operator
from femheat.model.transient import solved_times
from femheat.physics.system import System
from femheat.solver.functionals.outputs import Functionals, Outputs

EPSILON = float(np.finfo(float).eps)
# Where the net heat rates all but cancel, they are judged against this part of the heat that flows.
LEAST_HEAT_SCALE = 1e-3


@dataclass(frozen=True)
class Round:
    """One step of the refinement."""

    unknowns: int
    excess: float  # the largest error over what the tolerance allows; 1 or less has converged
    steps: int | None = None


@dataclass(frozen=True)
class Energies:
    """Over a run, in joules: what each heat rate adds up to, then the change in content."""

    values: Floats
    budget: Budget | None
    imbalance: float


@dataclass(frozen=True)
class UnitResponse:
    """With one ambient a kelvin above the others: the heat from each, then the rise at a point."""

    values: Floats
    budget: Budget
    has_converged: bool


@dataclass(frozen=True)
class Answer:
    """A solution on one mesh. Arrays have a row for each reported time, or one row if steady."""

    outputs: Outputs
    order: int
    times: list[float]
    states: Sequence[Floats]
    functionals: list[Functionals]
    values: Floats
    imbalance: float
    budget: Budget | None = None  # a fixed mesh has none
    allowed: Floats | None = None  # the errors that the tolerance allows
    energies: Energies | None = None
    steps: int | None = None
    envelope: Sequence[Floats] = ()  # fields that span a run's temperatures, if `states` may not
    rounds: Sequence[Round] = ()
    warnings: Sequence[FemheatWarning] = ()
    history: Callable[[], Any] | None = None  # gives a transient's `History`, which takes some work
    owners: Integers | None = None  # which of the functionals each time has, if not one of its own
    responses: Sequence[UnitResponse] = ()  # of a thermal bridge
    cavity_errors: Budget | None = None  # relative, of each cavity's conductivity

    def with_bars(self, budget: Budget, scale: "Scales") -> "Answer":
        """With a budget, to which the scale's floors are added."""
        shape = self.values.shape
        whole = budget.plus(scale.floors).mapped(lambda part: np.broadcast_to(part, shape))
        return replace(self, budget=whole, allowed=np.broadcast_to(scale.allowed, shape))

    def with_warning(self, text: str, code: str) -> "Answer":
        """With one more."""
        return replace(self, warnings=(*self.warnings, FemheatWarning(text, code=code)))

    @cached_property
    def errors(self) -> Floats | None:
        """The error bars."""
        return None if self.budget is None else self.budget.total

    @property
    def system(self) -> System:
        """The equations that were solved."""
        return self.outputs.system

    @cached_property
    def unbounded(self) -> Flags:
        """Which values are infinite in the stated problem."""
        flags = np.array([functionals.unbounded for functionals in self.functionals])
        return flags if self.owners is None else flags[self.owners]

    @property
    def required(self) -> Flags:
        """Which values must meet the tolerance."""
        return np.asarray(~self.unbounded & ~self.outputs.is_optional)

    @property
    def span(self) -> float:
        """The seconds that were solved for: to the last time, or one period of a cycle."""
        transient = self.system.problem.model.transient
        return solved_times(transient)[0][-1] if transient else 0.0

    @property
    def unknowns(self) -> int:
        """How many functions the reported field is made of."""
        return self.system.space.unknowns(self.order)

    @property
    def excess(self) -> float:
        """The largest error over what the tolerance allows."""
        if self.errors is None or self.allowed is None:
            return 0.0
        return float((self.errors / self.allowed)[self.required].max())

    def at_rows(self, rows: Integers) -> "Answer":
        """For some of its times, in any order and as often as they are named."""
        owners = np.arange(len(self.times)) if self.owners is None else self.owners
        return replace(
            self,
            times=np.array(self.times)[rows].tolist(),
            states=OnDemand(self.states.__getitem__, rows.tolist()),
            values=self.values[rows],
            budget=None if self.budget is None else self.budget.at(rows),
            allowed=None if self.allowed is None else self.allowed[rows],
            owners=owners[rows],
        )


def gross_heat(system: System, residual: Floats) -> float:
    """The heat that passes through the body, also where its boundaries' net rates cancel."""
    space = system.space
    loads = space.cells.scatter(system.dofs.block(CELLS, residual))[: space.skeleton]
    at_vertices = space.hanging.collected(loads)[: space.mesh.vertex_count]
    return float(abs(at_vertices).sum() + abs(at_vertices.sum())) / 2


def quiet_heat(operator: Operator, u: Floats) -> float:
    """The heat that round-off in the temperatures could drive."""
    conductances = operator.cells[:, 0, 0]
    return float(EPSILON * (abs(u).max() + 1e-3) * abs(conductances).sum())


@dataclass(frozen=True)
class Scales:
    """What the tolerance is relative to, and what no mesh takes from a bar, for each value."""

    temperature: float  # the range, in kelvin
    heat: float  # the largest heat rate, in watts
    per_kelvin: Floats  # about what an error of a kelvin somewhere in the field does to each value
    floors: Budget
    allowed: Floats


def scales(
    answer: Answer, stated: tuple[float, float] | None, gross: float, quiet: float
) -> Scales:
    """`gross` is the heat that flows, and `quiet` the heat that round-off alone can make."""
    outputs, problem = answer.outputs, answer.system.problem
    theta = answer.values[:, outputs.is_temperature]
    known = [theta.min(), theta.max(), *(t - problem.reference for t in stated or ())]
    temperature = float(max(known) - min(known))
    is_rate = np.array([key[0] == "heat_rates" for key in outputs.keys])
    largest = abs(answer.values[is_rate & ~answer.unbounded]).max(initial=0.0)
    heat = max(largest, LEAST_HEAT_SCALE * gross) if largest else gross

    def by_kind(watts: float, kelvin: float, fraction: float) -> Floats:
        found = np.where(outputs.is_fraction, fraction, kelvin)
        found[outputs.is_heat] = watts * outputs.heat.can_flow
        return found

    def floor(relative: float, more_kelvin: float = 0.0, more_watts: float = 0.0) -> Floats:
        kelvin = relative * max(map(abs, known)) + more_kelvin
        watts = max(gross, largest) * (kelvin / temperature if temperature else relative)
        return by_kind(watts + more_watts, kelvin, relative)

    # Round-off is in the coordinates too, and in the conversion of a temperature's unit.
    round_off = floor(
        EPSILON * (500 + 4 * problem.coarse.coordinate_condition),
        4 * EPSILON * (problem.reference + max(known) + 273.15),
        quiet if gross <= quiet else 0.0,
    )
    shape = floor(3 * problem.coarse.shape_error)
    of_search = np.zeros(len(outputs.keys))
    of_search[outputs.first_extreme :] = reduce(
        np.maximum, (functionals.extremes.room for functionals in answer.functionals)
    )

    tolerance, noise = problem.model.solve.tolerance, round_off + shape
    allowed = tolerance * np.where(outputs.is_heat, heat, temperature)
    # With no range, or no heat, a relative tolerance means nothing: round-off is all there is.
    is_idle = (outputs.is_heat & (gross <= quiet)) | (temperature <= 100 * noise[-1])
    allowed = np.where(is_idle, np.maximum(allowed, 100 * noise), allowed) + 1e-300
    allowed[outputs.is_fraction] = tolerance
    per_range = 1 / (temperature + 1e-100)
    floors = Budget(iteration=of_search, shape=shape, round_off=round_off)
    return Scales(temperature, heat, by_kind(heat * per_range, 1.0, per_range), floors, allowed)


def imbalance(outputs: Outputs, values: Floats, stored: Floats | float, scale: float) -> float:
    """What enters and is generated but not stored, relative to the heat that flows.

    Given several rows of values, and the rate of storage for each, it is that of the worst.
    """
    kinds = [key[0] for key in outputs.heat.keys]
    counted = ("outline" if "outline" in kinds else "heat_rates"), "generation"
    rates = values[..., : len(kinds)][..., [kind in counted for kind in kinds]]
    flowing = np.maximum(scale, abs(rates).max(axis=-1))
    return float(np.max(abs(rates.sum(axis=-1) - stored) / np.where(flowing, flowing, np.inf)))
