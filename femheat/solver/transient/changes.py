"""The jumps and pulses of the data in time, which set the shortest time scale of a transient."""

import math

import numpy as np

from femheat.arrays import Floats
from femheat.model.fields import Field
from femheat.physics.problem import Problem
from femheat.text import units

SAME_TIME = 1e-12  # relative: times that differ by less are one
ASIDE = 4e-12  # relative: how far from a breakpoint a one-sided limit is taken
_LEAST_JUMP = 1e-6  # of a coefficient's range
_LEAST_PULSE = 0.02  # of a coefficient's range
_SHORTEST_PULSE = 1e-4  # of the least age: a shorter pulse would take too many thin cells


class Changes:
    """Measured from each coefficient's one-sided limits at the `samples`.

    Those hold all the breakpoints. `least_age` is the least time from a breakpoint to a report.

    Attributes:
        times: The breakpoints, the first of which is 0.
        jumps: By a coefficient's path, the times at which it jumps. A cycle's end meets its start.
        resolved: The shortest time for which the mesh must resolve the thermal boundary layer.
        unresolved: The path and the seconds of a pulse that is shorter still, or None.
    """

    def __init__(self, problem: Problem, times: Floats, samples: Floats, least_age: float) -> None:
        self.times, end = times, float(samples[-1])
        sides = np.column_stack([samples * (1 - ASIDE), samples * (1 + ASIDE)])
        sides[0] = sides[-1, 0] if problem.is_cyclic else 0.0, ASIDE * samples[1]
        sides[-1, 1] = sides[-1, 0]
        self.jumps: dict[str, Floats] = {}
        pulses = {"": math.inf}
        for one in problem.coefficients.varying_with("t"):
            limits = one.history(end).function(sides)  # (samples, 2, places)
            heights = abs(limits[:, 1] - limits[:, 0]).max(axis=1)
            self.jumps[one.path] = samples[heights > _LEAST_JUMP * np.ptp(limits, axis=0).max()]
            values = limits.reshape(2 * len(samples), -1).copy()
            if "transient.initial" in problem.fields:
                values[0] = _at_rest(problem, one.field)
            pulses[one.path] = min(_shortest_pulse(samples.repeat(2), own) for own in values.T)
        path = min(pulses, key=pulses.__getitem__)
        self.resolved = min(least_age, max(pulses[path], _SHORTEST_PULSE * least_age))
        self.unresolved = (path, pulses[path]) if pulses[path] < self.resolved else None

    @property
    def sudden(self) -> Floats:
        """The start, and the times of all jumps."""
        return np.unique(np.concatenate([[0.0], *self.jumps.values()]))


def _at_rest(problem: Problem, field: Field) -> float:
    """The value that would leave a body at its stated initial temperature."""
    if field.rule.kind != units.TEMPERATURE:
        return 0.0
    initial = problem.coefficients["transient.initial"]
    return float(np.mean(initial.field(initial.points() if initial.depends else None)))


def _shortest_pulse(times: Floats, values: Floats) -> float:
    """The least full width at half height of any notable peak or dip.

    The total variation rises steadily with time, so it locates the half heights by interpolation.
    """
    differences = np.diff(values)
    moving = np.flatnonzero(abs(differences) > 1e-9 * np.ptp(values))
    if not len(moving):
        return math.inf
    variation = np.append(0, np.cumsum(abs(differences)))
    extrema = variation[moving[1:][np.diff(np.sign(differences[moving])) != 0]]
    flanks = np.diff(np.concatenate([[0], extrema, variation[-1:]]))
    heights = np.minimum(flanks[:-1], flanks[1:])
    before, after = (np.interp(extrema + side * heights, variation, times) for side in (-0.5, 0.5))
    return float((after - before)[heights > _LEAST_PULSE * np.ptp(values)].min(initial=math.inf))
