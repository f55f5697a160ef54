"""A transient's solution on one mesh and in one order, whichever integrator found it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from femheat.arrays import Floats, Integers, OnDemand
from femheat.errors import FemheatWarning
from femheat.linalg.operator import Operator
from femheat.solver.answer import Answer, Energies, Scales, imbalance, quiet_heat, scales
from femheat.solver.functionals.outputs import Functionals
from femheat.solver.transient.discretisation import Discretisation, Snapshot


class Checks(NamedTuple):
    """The report times at which runs are compared as whole fields, and the outputs at each."""

    rows: Integers  # among the report times, rising
    functionals: list[Functionals]

    def values(self, snapshots: Sequence[Snapshot]) -> Floats:
        """As (checks, values)."""
        pairs = zip(self.functionals, snapshots, strict=True)
        return np.array([at.values(snapshot.u, snapshot.direct) for at, snapshot in pairs])


class Trajectory(ABC):
    """u(t) from the start to the last report time. A `row` is the number of a report time."""

    discretisation: Discretisation
    order: int
    jacobian: Operator  # a typical one
    energies: Floats  # in joules: each heat rate's integral, then the gain in the body's content
    exchanged: float  # the joules that have flowed, in whichever direction
    steps: int | None = None
    envelope: Sequence[Floats] = ()  # fields that span the temperatures passed, if they are kept

    @abstractmethod
    def state(self, row: int) -> Floats:
        """The field at any report time."""

    @abstractmethod
    def snapshots(self, rows: Integers) -> list[Snapshot]:
        """At the checked times."""

    @abstractmethod
    def surplus_integrals(self, rows: Integers) -> Floats:
        """As (checks, cells, bands): `surplus_energies`, integrated from the start to each."""

    @abstractmethod
    def at(self, times: Floats) -> Floats:
        """As (times, values): the dense output, at any times after the start."""

    @abstractmethod
    def at_unchecked(self, rows: Integers) -> Floats:
        """The same at all report times that are not checked."""

    @property
    @abstractmethod
    def initial_values(self) -> Floats | None:
        """Those at t = 0, with NaN for any that is unbounded. A cycle has none of its own."""

    @property
    @abstractmethod
    def typical(self) -> Functionals:
        """The outputs at any time that is not checked."""

    @property
    @abstractmethod
    def knots(self) -> Floats:
        """Rising times, between which a low polynomial follows each value."""

    @property
    def sample_times(self) -> Floats:
        """Times that are close enough for straight lines to show the whole history."""
        return self.knots

    def distance(self, values: Floats, times: Floats) -> Floats:
        """As (times, values): how far this run is from another's values."""
        return np.asarray(abs(self.at(times) - values))

    def checks(self, rows: Integers) -> Checks:
        """With the extremes at the places where this run has them."""
        pairs = zip(self.snapshots(rows), self.discretisation.times[rows].tolist(), strict=True)
        return Checks(rows, [self.discretisation.functionals(each.u, t) for each, t in pairs])

    def reported(self, checks: Checks) -> Floats:
        """As (report times, values)."""
        discretisation = self.discretisation
        values = np.empty((len(discretisation.times), len(discretisation.outputs.keys)))
        values[checks.rows] = checks.values(self.snapshots(checks.rows))
        if len(unchecked := np.setdiff1d(np.arange(len(values)), checks.rows)):
            values[unchecked] = self.at_unchecked(unchecked)
        return values

    def answer(self, checks: Checks) -> tuple[Answer, Scales]:
        """The values, as yet without bars, and what those will be judged against."""
        discretisation, snapshots = self.discretisation, self.snapshots(checks.rows)
        outputs, times, values = discretisation.outputs, discretisation.times, self.reported(checks)
        exchanged = max(self.exchanged, float(abs(self.energies).max()))
        gross = max(exchanged / times[-1], *(each.gross for each in snapshots))
        quiet = quiet_heat(self.jacobian, np.array([*self.envelope, *(s.u for s in snapshots)]))
        later, stored = times[checks.rows] > 0, np.array([each.stored for each in snapshots])
        of_rates = imbalance(outputs, values[checks.rows[later]], stored[later], gross)
        of_energies = imbalance(outputs, self.energies, self.energies[-1], gross * times[-1])

        owners = np.full(len(times), len(checks.rows))
        owners[checks.rows] = np.arange(len(checks.rows))
        has_unchecked = len(checks.rows) < len(times)
        answer = Answer(
            outputs,
            self.order,
            discretisation.timeline.reports,
            OnDemand(self.state, range(len(times))),
            checks.functionals + ([self.typical] if has_unchecked else []),
            values,
            of_rates * (gross > quiet),
            energies=Energies(self.energies, None, of_energies * (gross > quiet)),
            steps=self.steps,
            envelope=self.envelope,
            owners=owners,
            warnings=tuple(self._warnings(checks)),
        )
        return answer, scales(answer, discretisation.stated, gross, quiet)

    def _warnings(self, checks: Checks) -> Iterator[FemheatWarning]:
        """Of values that have no bound or no bar."""
        timeline = self.discretisation.timeline
        if not timeline.reports[0] and checks.functionals[0].unbounded.any():
            yield FemheatWarning(
                "a fixed temperature steps at t = 0, so its heat rate is unbounded then.",
                code="step-at-start",
            )
        if timeline.changes.unresolved:
            path, seconds = timeline.changes.unresolved
            yield FemheatWarning(
                f"{path} has a pulse of about {seconds:.2g} s, which is too short for the peaks "
                "between the reported times to be followed. They may be far off, and have no bars. "
                "Add the pulse's end to transient.times for them.",
                code="short-pulse",
            )
