"""One time step, by either method: where it lies, how closely it is solved, and what it gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from femheat.arrays import Floats
from femheat.linalg.operator import Operator
from femheat.physics.system import System
from femheat.solver.answer import EPSILON
from femheat.solver.transient.state import State
from femheat.solver.transient.timeline import Span


class Interval(NamedTuple):
    """The place of a step in a span: a `part` of it, which follows the part that is `done`."""

    span: Span
    done: float
    part: float

    @property
    def dt(self) -> float:
        """Its length in seconds."""
        return self.part * (self.span.end - self.span.start)

    @property
    def end(self) -> float:
        """The time at its end."""
        return self.span.start + (self.done + self.part) * (self.span.end - self.span.start)

    def time_at(self, fraction: float) -> float:
        """The time at which to take the stated values, at a fraction of the step."""
        return self.span.at(self.done + fraction * self.part)

    @property
    def next_report(self) -> float:
        """The time at which the values are next wanted."""
        return self.span.due(self.end)

    @property
    def holds_report(self) -> bool:
        """Whether it ends at a report time, or lies among ones that steps pass over."""
        return self.span.next_report <= self.end * (1 + 1e-10)

    @property
    def follows_breakpoint(self) -> bool:
        """Whether a stated value may jump or turn at its start."""
        return self.done == 0 and self.span.after_change

    @property
    def ends_reported_span(self) -> bool:
        """Whether heat rates will be read from its end, or from close to it."""
        return self.span.is_reported and self.done + self.part > 1 - 1e-12


class Accuracy(NamedTuple):
    """The error that a run may have, `relative` to the `range` of its temperatures so far."""

    relative: float
    range: float
    reference: float  # the problem's, in kelvin

    @property
    def round_off(self) -> float:
        """In a temperature."""
        return EPSILON * (self.reference + self.range)


@dataclass(frozen=True)
class Step:
    """A step that has been solved. Arrays over stages are at Radau's nodes, the last at its end."""

    interval: Interval
    start: State
    end: State
    stages: Floats  # (3, entries): u
    stage_residuals: Floats  # (3, local entries): R
    stage_storage: Floats  # (3, local entries): dH/dt
    mean_u: Floats  # over the step, by the method's own quadrature
    mean_residual: Floats
    solve_error: float  # in kelvin: what Newton's method, or round-off in a linear solve, has left


class Stepper(Protocol):
    """A method that takes steps on one system, among the functions up to one order."""

    system: System
    order: int
    # For each of these that its error ratio is below, the next step doubles.
    growth_limits: tuple[float, ...]
    quartered_above: float  # the error ratio above which a step is quartered, and not halved

    @property
    def jacobian(self) -> Operator:
        """A recent dR/du."""

    def step(
        self,
        start: State,
        past: Sequence[Step],
        interval: Interval,
        accuracy: Accuracy,
        failures: int,
    ) -> Step:
        """After the `past` steps, latest first, and so many failed tries. It may raise `Stuck`."""

    def error_ratio(self, step: Step, threshold: float, accuracy: Accuracy) -> float:
        """The step's estimated local error, over a `threshold` part of the range."""

    def release(self) -> None:
        """Let go of all factors. They are large, cannot be pickled, and can be made again."""


class Monitor(Protocol):
    """Follows an error through a run that the comparison of two runs could miss."""

    def observe(self, step: Step, accuracy: Accuracy) -> None:
        """Take in the next step."""

    def record(self) -> None:
        """Keep the error so far, as that of the next checked time."""
