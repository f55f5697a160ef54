"""A run's values all through its steps, from the cubic that each step has."""

import numpy as np

from femheat.arrays import Floats
from femheat.solver.functionals.extremes_in_time import extremes_of_blends
from femheat.solver.functionals.outputs import Outputs
from femheat.solver.transient.radau import NODES, cubic_weights
from femheat.solver.transient.step import Step

_MOST_ENTRIES = 2_000_000  # of the fields that wait to be read. Most runs' are never asked for
_BATCH = 96  # fields that are read at once
_SLACK = 0.02  # of the tolerance, in the search for extremes
# From the three stages to the start of the parabola through them.
_BACKWARDS = np.linalg.inv(np.vander(NODES, increasing=True))[0]


class Trace:
    """Keeps the values at each step's stages, and not the fields."""

    def __init__(self, outputs: Outputs) -> None:
        self._outputs, self._ends = outputs, [0.0]
        self._heats: list[Floats] = []
        self._waiting: list[Floats] = []
        self._read: list[Floats] = []

    @property
    def ends(self) -> Floats:
        """The start, and the end of each step."""
        return np.array(self._ends)

    def add(self, step: Step, t: float, liquid: Floats) -> None:
        """A step that ends at t, with the `liquid` fractions then."""
        heat, end = self._outputs.heat, step.end
        heats = [np.append(heat.whole(end.u, t, end.flows, end.storing), liquid)] * 3
        if step.stage_parts:
            for stage, u in enumerate(step.stages[:2]):
                flows, storing = ([part[stage] for part in parts] for parts in step.stage_parts)
                heats[stage] = heat.whole(u, t - (1 - NODES[stage]) * step.dt, flows, storing)
        elif self._heats:  # a step with no stages of its own is straight
            heats = [(1 - node) * self._heats[-1] + node * heats[-1] for node in NODES]
        self._ends.append(t)
        self._heats += heats
        self._waiting += list(step.stages)
        if len(self._waiting) * len(end.u) > _MOST_ENTRIES:
            self._read_waiting()

    def at(self, times: Floats, sudden: Floats) -> Floats:
        """As (times, values). A step that starts at a `sudden` time owes nothing to the last."""
        self._read_waiting()
        stages, ends = np.vstack(self._read), self.ends
        stages[:, ~self._outputs.is_temperature] = self._heats
        stages = stages.reshape(len(ends) - 1, 3, -1)
        starts = np.roll(stages[:, 2], 1, axis=0)
        fresh = np.searchsorted(ends[:-1], sudden * (1 - 1e-12)).clip(0, len(starts) - 1)
        starts[fresh] = _BACKWARDS @ stages[fresh]
        steps = (np.searchsorted(ends, times * (1 - 1e-12)) - 1).clip(0, len(starts) - 1)
        weights = cubic_weights((times - ends[steps]) / np.diff(ends)[steps])
        of_stages = np.einsum("ts,tsv->tv", weights[:, 1:], stages[steps])
        return np.asarray(weights[:, :1] * starts[steps] + of_stages)

    def _read_waiting(self) -> None:
        if not self._waiting:
            return
        outputs, fields = self._outputs, np.column_stack(self._waiting)
        typical, self._waiting = outputs.at(fields[:, -1], self._ends[-1]), []
        values = np.full((fields.shape[1], len(outputs.keys)), np.nan)
        is_linear = np.bincount(typical.entries[0], minlength=len(outputs.keys)) > 0
        values[:, is_linear] = (typical.matrix @ fields)[is_linear].T
        problem, nodal = outputs.system.problem, fields[outputs.system.space.is_nodal]
        slack = _SLACK * problem.model.solve.tolerance * np.ptp(nodal) + 1e-13 * problem.reference
        for start in range(0, len(values), _BATCH):
            some = fields[:, start : start + _BATCH]
            found, _ = extremes_of_blends(typical.searches, some, np.eye(some.shape[1]), slack)
            values[start : start + _BATCH, outputs.first_extreme :] = found
        self._read.append(values)
