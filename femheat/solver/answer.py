"""What the solver hands over: values in SI with their bars, and the fields behind them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any, Protocol

import numpy as np

from femheat.arrays import Flags, Floats, Integers, OnDemand
from femheat.errors import FemheatWarning
from femheat.fem.dofs import CELLS
from femheat.linalg.operator import Operator
from femheat.model.transient import solved_times
from femheat.physics.problem import Problem
from femheat.physics.system import System
from femheat.solver.functionals.outputs import Functionals, Outputs

EPSILON = float(np.finfo(float).eps)
# Where the net heat rates all but cancel, they are judged against this part of the heat that flows.
LEAST_HEAT_SCALE = 1e-3


class Progress(Protocol):
    """Told what the solver is doing and, where that is known, what fraction of it is done."""

    def __call__(self, activity: str, fraction: float | None, /) -> None: ...


def silence(activity: str, fraction: float | None, /) -> None:
    """The progress that nobody is told of."""


class Onward:
    """Progress that only moves forward, through runs that each count from 0.

    How many runs will be needed is not known, so each takes a share of what is left.
    """

    SHARE = 0.4

    def __init__(self, progress: Progress) -> None:
        self._progress, self._earlier, self._whole, self._part = progress, 0.0, 0.0, 0.0

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled solution leaves the caller's function behind, which may hold a stream."""
        return Onward, (silence,)

    def __call__(self, activity: str, fraction: float | None, /) -> None:
        if fraction is not None:
            if fraction < self._part:
                self._earlier = self._whole
            self._part = fraction
            self._whole = self._earlier + (1 - self._earlier) * self.SHARE * fraction
        self._progress(activity, self._whole or None)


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
    errors: Floats | None
    imbalance: float


@dataclass(frozen=True)
class UnitResponse:
    """With one ambient a kelvin above the others: the heat from each, then the rise at a point."""

    values: Floats
    errors: Floats
    has_converged: bool


@dataclass
class Answer:
    """A solution on one mesh. Arrays have a row for each reported time, or one row if steady."""

    outputs: Outputs
    order: int
    times: list[float]
    states: Sequence[Floats]
    functionals: list[Functionals]
    values: Floats
    imbalance: float
    errors: Floats | None = None
    allowed: Floats | None = None
    energies: Energies | None = None
    steps: int | None = None
    passed: list[Floats] = field(default_factory=list)  # states that span a run of steps
    history: list[Round] = field(default_factory=list)
    warnings: list[FemheatWarning] = field(default_factory=list)
    course: Callable[[], Any] | None = None  # gives a transient's `Course`, which takes some work
    owners: Integers | None = None  # which of the functionals each time has, if not one of its own
    responses: list[UnitResponse] = field(default_factory=list)  # of a thermal bridge
    cavity_doubts: Floats | None = None  # the relative error of each cavity's conductivity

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
            errors=None if self.errors is None else self.errors[rows],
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


def _relative_noise(problem: Problem) -> float:
    """What refinement leaves: round-off, in the coordinates too, and the fit of curved sides."""
    return (
        EPSILON * (500 + 4 * problem.coarse.coordinate_condition) + 3 * problem.coarse.shape_error
    )


@dataclass(frozen=True)
class Scales:
    """What the tolerance is relative to, and what no mesh takes from a bar, such as round-off."""

    temperature: float
    heat: float
    floors: Floats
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
    noise = _relative_noise(problem)
    kelvin = noise * max(map(abs, known)) + 4 * EPSILON * (problem.reference + max(known) + 273.15)
    watts = max(gross, largest) * (kelvin / temperature if temperature else noise)
    floors = np.where(outputs.is_heat, watts + (quiet if gross <= quiet else 0.0), kelvin)
    floors[: len(outputs.heat.keys)] *= outputs.heat.can_flow
    tolerance = problem.model.solve.tolerance
    allowed = tolerance * np.where(outputs.is_heat, heat, temperature)
    # With no range, or no heat, a relative tolerance means nothing: round-off is all there is.
    idle = np.where(outputs.is_heat, gross <= quiet, False) | (temperature <= 100 * kelvin)
    allowed = np.where(idle, np.maximum(allowed, 100 * floors), allowed) + 1e-300
    floors[outputs.is_fraction], allowed[outputs.is_fraction] = noise, tolerance
    floors[outputs.first_extreme :] += reduce(
        np.maximum, (f.extremes.room for f in answer.functionals)
    )
    return Scales(temperature, heat, floors, allowed)


def imbalance(outputs: Outputs, values: Floats, stored: Floats | float, scale: float) -> float:
    """What enters and is generated but not stored, relative to the heat that flows.

    Given several rows of values, and the rate of storage for each, it is that of the worst.
    """
    kinds = [key[0] for key in outputs.heat.keys]
    counted = ("outline" if "outline" in kinds else "heat_rates"), "generation"
    rates = values[..., : len(kinds)][..., [kind in counted for kind in kinds]]
    flowing = np.maximum(scale, abs(rates).max(axis=-1))
    return float(np.max(abs(rates.sum(axis=-1) - stored) / np.where(flowing, flowing, np.inf)))
