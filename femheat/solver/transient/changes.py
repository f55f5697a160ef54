"""The jumps and the pulses of the stated values, which decide where a run's peaks may lie."""

import math

import numpy as np

from femheat.arrays import Floats
from femheat.model.fields import Field
from femheat.physics.problem import Problem
from femheat.text import units

_ASIDE = 4e-12  # relative: how far to either side of a time a value is taken
_LEAST_JUMP = 1e-6  # of a value's range
_LEAST_PULSE = 0.02  # of a value's range
_SHORTEST = 1e-4  # of the youngest report's age: a shorter pulse would take too many thin cells


class Changes:
    """`times` are those at which a stated value may jump or turn, and `samples` show the rest.

    `youngest` is the least time from a change to a report.
    """

    def __init__(self, problem: Problem, times: Floats, samples: Floats, youngest: float) -> None:
        self.times, end = times, samples[-1]
        sides = np.column_stack([samples * (1 - _ASIDE), samples * (1 + _ASIDE)])
        sides[0] = end * (1 - _ASIDE) * problem.is_cyclic, _ASIDE * samples[1]
        sides[-1, 1] = sides[-1, 0]
        self.jumps: dict[str, Floats] = {}  # their times, by the value's path
        pulses = {"": math.inf}
        for path, field in problem.fields.items():
            if "t" in field.depends and len(problem.place_in(problem.mesh, field)):
                x = problem.points_on(field, most=12) if "x" in field.depends else None
                values = field(x, sides[..., None], problem.bounds.clip(problem.reference))
                heights = abs(values[:, 1] - values[:, 0]).max(axis=1)
                self.jumps[path] = samples[heights > _LEAST_JUMP * np.ptp(values, axis=0).max()]
                values = values.reshape(2 * len(samples), -1).copy()
                if "transient.initial" in problem.fields:
                    values[0] = _at_rest(problem, field)
                pulses[path] = min(_shortest_pulse(samples.repeat(2), one) for one in values.T)
        path = min(pulses, key=pulses.__getitem__)
        # The least time for which the mesh must follow the heat, and a pulse that is shorter still.
        self.resolved = min(youngest, max(pulses[path], _SHORTEST * youngest))
        self.unresolved = (path, pulses[path]) if pulses[path] < self.resolved else None

    @property
    def sudden(self) -> Floats:
        """The start, and the times of all jumps."""
        return np.unique(np.concatenate([[0.0], *self.jumps.values()]))


def _at_rest(problem: Problem, field: Field) -> float:
    """The value that would leave a body at its stated initial temperature."""
    if field.rule.kind != units.TEMPERATURE:
        return 0.0
    initial = problem.fields["transient.initial"]
    return float(np.mean(initial(problem.points_on(initial) if initial.depends else None)))


def _shortest_pulse(times: Floats, values: Floats) -> float:
    """The least width of a notable rise and fall, or fall and rise, at half its height."""
    changes = np.diff(values)
    moving = np.flatnonzero(abs(changes) > 1e-9 * np.ptp(values))
    if not len(moving):
        return math.inf
    travelled = np.append(0, np.cumsum(abs(changes)))
    turns = travelled[moving[1:][np.diff(np.sign(changes[moving])) != 0]]
    legs = np.diff(np.concatenate([[0], turns, travelled[-1:]]))
    heights = np.minimum(legs[:-1], legs[1:])
    rising, falling = (np.interp(turns + side * heights, travelled, times) for side in (-0.5, 0.5))
    return float((falling - rising)[heights > _LEAST_PULSE * np.ptp(values)].min(initial=math.inf))
