"""A run's values all through its steps, from the cubic that each step has."""

from functools import cached_property

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.solver.functionals.extremes import Searches, extremes_of_blends
from femheat.solver.functionals.outputs import Outputs
from femheat.solver.transient.radau import END_SLOPES, NODES, cubic_weights
from femheat.solver.transient.step import Step

_MOST_ENTRIES = 2_000_000  # of the fields that wait to be read. Most runs' are never asked for
_BATCH = 32  # steps that are read at once
_SLACK, _REPORTED_SLACK = 0.02, 0.002  # of the tolerance, in the search for extremes
_SAME = 1e-12  # of a time
# From the three stages to the start of the parabola through them.
_BACKWARDS = np.linalg.inv(np.vander(NODES, increasing=True))[0]


class Trace:
    """Keeps the values at each step's stages, and not the fields. It is read once the run is over.

    A step that starts at a `sudden` time owes nothing to the last. An extreme has a kink in time
    wherever it changes its place, so at the `reported` times it is sought in the field itself.
    """

    def __init__(self, outputs: Outputs, first: Floats, sudden: Floats, reported: Floats) -> None:
        self._outputs, self._sudden, self._reported = outputs, sudden, reported
        self._ends, self._waiting = [0.0], [first]
        self._heats: list[Floats] = []
        self._drifts: list[Floats] = []
        self._read: list[Floats] = []
        self._extremes: list[Floats] = []

    @cached_property
    def ends(self) -> Floats:
        """The start, and the end of each step."""
        return np.array(self._ends)

    def add(
        self, step: Step, t: float, liquid: Floats, drift: tuple[Floats, Floats] | None
    ) -> None:
        """A step that ends at t, with the `liquid` fractions and the `drift` then."""
        heat, end = self._outputs.heat, step.end
        heats = [np.append(heat.whole(end.u, t, end.flows, end.storing), liquid)] * 3
        if step.stage_parts:
            for stage, u in enumerate(step.stages[:2]):
                flows, storing = (parts[stage] for parts in step.stage_parts)
                heats[stage] = heat.whole(u, t - (1 - NODES[stage]) * step.dt, flows, storing)
        elif self._heats:  # a step with no stages of its own is straight
            heats = [(1 - node) * self._heats[-1][2] + node * heats[-1] for node in NODES]
        self._ends.append(t)
        self._heats.append(np.array(heats))
        if drift:
            sizes = np.full(len(self._outputs.keys), abs(drift[0]).max())
            sizes[: len(drift[1])] = abs(drift[1])
        self._drifts.append(sizes if drift else np.zeros(len(self._outputs.keys)))
        self._waiting += list(step.stages)
        if len(self._waiting) * len(end.u) > _MOST_ENTRIES:
            self._read_waiting()

    def steps_at(self, times: Floats) -> Integers:
        """The step that holds each time. An end belongs to the step before it."""
        return (np.searchsorted(self.ends, times * (1 - _SAME)) - 1).clip(0, len(self.ends) - 2)

    def at(self, times: Floats) -> Floats:
        """As (times, values)."""
        steps = self.steps_at(times)
        weights = cubic_weights((times - self.ends[steps]) / np.diff(self.ends)[steps])
        return np.asarray(np.einsum("ts,tsv->tv", weights, self._nodes[steps]))

    def reported(self) -> tuple[Floats, Floats]:
        """The values at the reported times, and by how much an extreme's search stopped short."""
        values, first = self.at(self._reported), self._outputs.first_extreme
        room = np.zeros(values.shape)
        values[:, first:], room[:, first:] = np.concatenate(self._extremes, axis=1)
        return values, room

    def drifts(self) -> Floats:
        """As (steps, values): the greater of those at a step's two ends."""
        sizes = np.array(self._drifts)
        return np.asarray(np.maximum(sizes, np.vstack([sizes[:1], sizes[:-1]])))

    def kinks(self) -> Floats:
        """As (steps, values): the greater jump in slope at a step's ends, times its length."""
        lengths = np.diff(self.ends)[:, None]
        first, last = np.einsum("es,tsv->etv", END_SLOPES, self._nodes) / lengths
        jumps = np.pad(abs(first[1:] - last[:-1]), ((1, 1), (0, 0)), constant_values=np.inf)
        return np.asarray(lengths * np.maximum(jumps[:-1], jumps[1:]))

    @cached_property
    def _nodes(self) -> Floats:
        """As (steps, 4, values): at each one's start and stages."""
        self._read_waiting()
        stages = np.vstack(self._read).reshape(len(self._heats), 3, -1)
        stages[..., ~self._outputs.is_temperature] = self._heats
        starts = np.roll(stages[:, 2], 1, axis=0)
        fresh = np.searchsorted(self.ends[:-1], self._sudden * (1 - _SAME))
        fresh = fresh.clip(0, len(starts) - 1)
        starts[fresh] = _BACKWARDS @ stages[fresh]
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
        self._read.append(values)

    def _read_reported(
        self, searches: Searches, fields: Floats, ends: Floats, allowed: float
    ) -> None:
        """The extremes at the reported times that lie in some steps."""
        times = self._reported[slice(*np.searchsorted(self._reported, ends[[0, -1]] * (1 + _SAME)))]
        if not len(times):
            return
        steps = (np.searchsorted(ends, times * (1 - _SAME)) - 1).clip(0, len(ends) - 2)
        weights, own = np.zeros((len(times), fields.shape[1])), 3 * steps[:, None] + np.arange(4)
        parts = (times - ends[steps]) / np.diff(ends)[steps]
        np.put_along_axis(weights, own, cubic_weights(parts), axis=1)
        found = extremes_of_blends(searches, fields, weights, _REPORTED_SLACK * allowed)
        self._extremes.append(np.array(found))
