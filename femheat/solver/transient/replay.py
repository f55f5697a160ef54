"""The field at any reported time of a run of steps, which has kept it only at the checked ones.

The steps since the last checked time are taken again. Times that are asked for in rising order,
as for an animation, cost one run between them.
"""

import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.solver.transient.march import Run
from femheat.solver.transient.radau import cubic_weights
from femheat.solver.transient.step import Step
from femheat.solver.transient.timeline import Timeline

_SAME = 1e-12  # of a time
_ONE_AT_A_TIME = threading.RLock()  # as all threads that read a solution share its stepper


class Replay:
    """Gives the field at a reported time, by its row."""

    def __init__(self, timeline: Timeline, run: Run) -> None:
        self._timeline, self._run = timeline, run
        rows = timeline.checked.tolist()
        self._kept = {row: kept.u for row, kept in zip(rows, run.reports, strict=True)}
        self._steps: Iterator[tuple[float, Floats, Step]] = iter(())
        self._current: tuple[float, Floats, Step] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_steps": iter(()), "_current": None}

    def __call__(self, row: int) -> Floats:
        if row in self._kept:
            return self._kept[row]
        t = self._timeline.reports[row]
        with _ONE_AT_A_TIME:
            end, first, step = self._step_at(t)
        weights = cubic_weights(np.array([1 - (end - t) / step.dt]))[0]
        return np.asarray(weights @ np.vstack([first, step.stages]))

    def _step_at(self, t: float) -> tuple[float, Floats, Step]:
        assert self._run.checkpoints
        since = max(start for start in self._run.checkpoints if start < t)
        # It is cleared meanwhile, so that an interrupted search starts afresh.
        current, self._current = self._current, None
        if current is None or current[0] < since or current[0] - current[2].dt >= t * (1 - _SAME):
            spans = zip(self._timeline.spans, self._run.plan, strict=True)
            self._steps = self._run.checkpoints[since].again(
                (span, levels) for span, levels in spans if span.start >= since
            )
            current = next(self._steps)
        while current[0] < t * (1 - _SAME):
            current = next(self._steps)
        self._current = current
        return current
