"""A run's values all through its steps, from the cubic that each step has."""

from functools import cached_property

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.solver.functionals.extremes import Searches, extremes_of_blends
from femheat.solver.functionals.outputs import Outputs
from femheat.solver.steps.collocation import (
    END_DERIVATIVES,
    EXTRAPOLATION_TO_START,
    NODES,
    cubic_weights,
)
from femheat.solver.steps.step import Step
from femheat.solver.transient.changes import SAME_TIME

_MOST_ENTRIES = 2_000_000  # of the fields that wait to be read. Most runs' are never asked for
_BATCH = 32  # steps that are read at once
# Of the tolerance: by how much the search for an extreme may stop short.
_SLACK, REPORTED_SLACK = 0.02, 0.002


class DenseOutput:
    """Keeps the values at each step's stages, and not the fields. It is read once the run is over.

    A step that starts at one of the `jumps` owes nothing to the last. An extreme has a kink in time
    wherever it changes its place, so at the `report_times` it is sought in the field itself.
    """

    def __init__(
        self, outputs: Outputs, first: Floats, jumps: Floats, report_times: Floats
    ) -> None:
        self._outputs, self._jumps, self._report_times = outputs, jumps, report_times
        self._ends, self._waiting = [0.0], [first]
        self._liquid: Floats | None = None
        self._direct: list[Floats] = []  # each (3, heat rates and liquid fractions)
        self._temperatures: list[Floats] = []  # each (stages, values)
        self._reported_extremes: list[Floats] = []

    @cached_property
    def ends(self) -> Floats:
        """The start, and the end of each step."""
        return np.array(self._ends)

    def add(self, step: Step, liquid: Floats) -> None:
        """The next step, with the `liquid` fractions at its end."""
        times = map(step.interval.time_at, NODES)
        stages = zip(step.stages, times, step.stage_residuals, step.stage_storage, strict=True)
        heat = [self._outputs.heat.whole(*stage) for stage in stages]
        before, self._liquid = liquid if self._liquid is None else self._liquid, liquid
        self._direct.append(np.hstack([heat, before + np.outer(NODES, liquid - before)]))
        self._ends.append(step.interval.end)
        self._waiting += list(step.stages)
        if len(self._waiting) * len(step.end.u) > _MOST_ENTRIES:
            self._read_waiting()

    def steps_at(self, times: Floats) -> Integers:
        """The step that holds each time."""
        return steps_holding(self.ends, times)

    def at(self, times: Floats) -> Floats:
        """As (times, values)."""
        steps = self.steps_at(times)
        weights = cubic_weights((times - self.ends[steps]) / np.diff(self.ends)[steps])
        return np.asarray(np.einsum("ts,tsv->tv", weights, self._nodal_values[steps]))

    def at_report_times(self) -> Floats:
        """The same, with the extremes of the fields at those times."""
        values = self.at(self._report_times)
        values[:, self._outputs.first_extreme :] = np.vstack(self._reported_extremes)
        return values

    def kinks(self) -> Floats:
        """As (steps, values): the greater jump in d/dt at a step's ends, times its length."""
        lengths = np.diff(self.ends)[:, None]
        first, last = np.einsum("es,tsv->etv", END_DERIVATIVES, self._nodal_values) / lengths
        jumps = np.pad(abs(first[1:] - last[:-1]), ((1, 1), (0, 0)), constant_values=np.inf)
        return np.asarray(lengths * np.maximum(jumps[:-1], jumps[1:]))

    @cached_property
    def _nodal_values(self) -> Floats:
        """As (steps, 4, values): at each one's start and stages."""
        self._read_waiting()
        stages = np.vstack(self._temperatures).reshape(len(self._direct), 3, -1)
        stages[..., ~self._outputs.is_temperature] = self._direct
        starts = np.roll(stages[:, 2], 1, axis=0)
        after_jumps = np.searchsorted(self.ends[:-1], self._jumps * (1 - SAME_TIME))
        after_jumps = after_jumps.clip(0, len(starts) - 1)
        starts[after_jumps] = EXTRAPOLATION_TO_START @ stages[after_jumps]
        return np.concatenate([starts[:, None], stages], axis=1)

    def _read_waiting(self) -> None:
        """The first of those fields is the start of the first step, and has been read."""
        if len(self._waiting) == 1:
            return
        outputs, fields = self._outputs, np.column_stack(self._waiting)
        typical, self._waiting = outputs.at(fields[:, -1], self._ends[-1]), self._waiting[-1:]
        values = np.full((fields.shape[1] - 1, len(outputs.keys)), np.nan)
        is_linear = np.bincount(typical.entries[0], minlength=len(outputs.keys)) > 0
        values[:, is_linear] = (typical.matrix @ fields[:, 1:])[is_linear].T
        problem, nodal = outputs.system.problem, fields[outputs.system.space.is_nodal]
        allowed = problem.model.solve.tolerance * np.ptp(nodal) + 1e-11 * problem.reference
        ends = np.array(self._ends[-1 - len(values) // 3 :])
        for start in range(0, len(ends) - 1, _BATCH):
            some = fields[:, 3 * start : 3 * (start + _BATCH) + 1]
            stages = np.eye(some.shape[1] - 1)
            found, _ = extremes_of_blends(typical.searches, some[:, 1:], stages, _SLACK * allowed)
            values[3 * start : 3 * (start + _BATCH), outputs.first_extreme :] = found
            self._read_reported(typical.searches, some, ends[start : start + _BATCH + 1], allowed)
        self._temperatures.append(values)

    def _read_reported(
        self, searches: Searches, fields: Floats, ends: Floats, allowed: float
    ) -> None:
        """The extremes at the report times that lie in some steps."""
        first, last = np.searchsorted(self._report_times, ends[[0, -1]] * (1 + SAME_TIME))
        if not len(times := self._report_times[first:last]):
            return
        steps = steps_holding(ends, times)
        weights, own = np.zeros((len(times), fields.shape[1])), 3 * steps[:, None] + np.arange(4)
        fractions = (times - ends[steps]) / np.diff(ends)[steps]
        np.put_along_axis(weights, own, cubic_weights(fractions), axis=1)
        found, _ = extremes_of_blends(searches, fields, weights, REPORTED_SLACK * allowed)
        self._reported_extremes.append(found)


def steps_holding(ends: Floats, times: Floats) -> Integers:
    """The step between two `ends` that holds each time. An end belongs to the step before it."""
    return (np.searchsorted(ends, times * (1 - SAME_TIME)) - 1).clip(0, len(ends) - 2)
