"""The bars of a run of steps at the reported times that are not checked.

There the values are read from the steps' polynomials, in all three runs. So the differences
between the runs are known, and the rest of a bar is carried over from the checked times nearby.
"""

import numpy as np

from femheat.adaptivity.time_error import CHANCE_GUARD, DRIFT_SAFETY
from femheat.arrays import Floats, Integers
from femheat.solver.answer import Answer
from femheat.solver.functionals.outputs import Outputs
from femheat.solver.transient.timeline import Timeline
from femheat.solver.transient.trace import Trace

_MOST_SCALED = 10.0  # what is carried over, where the orders differ by more than they did there
_SAMPLED = np.array([0.2, 0.4, 0.6, 0.75, 0.9])  # the parts of a step at which runs are compared
# Inside a step, the halved run's cubic is off by 1/14 of its distance from the first run's if the
# value is smooth, but by up to 3.2 times that at a kink. A kink shows as jumps in the slope.
_SMOOTH, _KINKED, _OF_SLOPES = 0.25, 3.2, 0.6
_EXTREMES = 3.0  # times the most that any probe or mean is off by


def next_checked(timeline: Timeline) -> Integers:
    """For each reported time, which of the checked ones is it or follows it."""
    return np.searchsorted(timeline.checked, np.arange(len(timeline.reports)))


def in_space(
    timeline: Timeline,
    trace: Trace,
    answer: Answer,
    differences: Floats,
    safety: float,
    checked: Floats,
) -> Floats:
    """At all times, from the `differences` between the orders and the bars of the `checked` ones.

    `answer.allowed` must be set.
    """
    assert answer.allowed is not None
    differences = np.where(answer.unbounded, 0, differences)
    nearby = _largest_nearby(differences, trace.steps_at(np.array(timeline.reports)))
    roughness = (nearby / answer.allowed).max(axis=1, keepdims=True) + 1e-300
    rest = (checked - safety * differences[timeline.checked]) * ~answer.unbounded[timeline.checked]
    carried, after = np.zeros(differences.shape), next_checked(timeline)
    # What was rough at the time before may have died away, but what follows has only grown.
    for neighbours, least in (((after - 1).clip(0), 0.0), (after, 1.0)):
        theirs = roughness[timeline.checked[neighbours]]
        scaling = np.minimum(roughness, _MOST_SCALED * theirs) / theirs
        carried = np.maximum(carried, rest[neighbours] * scaling.clip(least))
    bars = (
        safety * (differences + CHANCE_GUARD * _of_kind(nearby, answer.outputs, temperatures=False))
        + carried
    )
    bars[timeline.checked] = checked
    return np.asarray(bars)


def in_time(timeline: Timeline, rough: Trace, last: Trace, answer: Answer, safety: float) -> Floats:
    """At the unchecked times, for the `last` run, whose steps halve those of the `rough` one."""
    times, outputs = np.array(timeline.reports)[timeline.unchecked], answer.outputs
    first = outputs.first_extreme
    is_bounded = ~answer.unbounded[timeline.unchecked[0]]

    def apart(times: Floats) -> Floats:
        return np.asarray(abs(last.at(times) - rough.at(times)))

    # A difference passes through 0 as it changes sign, so both ends of a step count.
    at_ends, steps = apart(rough.ends[1:]) * is_bounded, rough.steps_at(times)
    at_ends = np.maximum(at_ends, np.vstack([at_ends[:1], at_ends[:-1]]))
    at_ends[:, first:] = np.maximum(at_ends[:, first:], _of_field(at_ends, outputs))
    bars = safety * (at_ends + CHANCE_GUARD * _of_kind(at_ends, outputs))[steps]

    own, drifts = last.steps_at(times), last.drifts() * is_bounded
    drifts += CHANCE_GUARD * _of_kind(drifts, outputs) * outputs.is_heat
    bars += DRIFT_SAFETY * drifts[own]

    if (is_inside := ~np.isin(times, [span.end for span in timeline.spans])).any():
        starts, lengths = rough.ends[:-1], np.diff(rough.ends)
        within = np.max([apart(starts + part * lengths) for part in _SAMPLED], axis=0)[steps]
        inside = np.minimum(_KINKED * within, _SMOOTH * within + _OF_SLOPES * last.kinks()[own])
        # An extreme is read from the field, which has no kink where the extreme changes its place.
        inside[:, first:] = np.minimum(inside[:, first:], _EXTREMES * _of_field(inside, outputs))
        bars += inside * is_inside[:, None]
    return np.asarray(bars + last.reported()[1])


def _largest_nearby(values: Floats, steps: Integers) -> Floats:
    """For each time, the largest in its own step and in the last and the next that hold a time."""
    _, firsts, rows = np.unique(steps, return_index=True, return_inverse=True)
    padded = np.pad(np.maximum.reduceat(values, firsts), ((1, 1), (0, 0)))
    return np.asarray(np.maximum(np.maximum(padded[:-2], padded[2:]), padded[1:-1])[rows])


def _of_field(sizes: Floats, outputs: Outputs) -> Floats:
    """As (times, 1): the largest of any probe, mean or fluid."""
    is_linear = outputs.is_temperature & (np.arange(len(outputs.keys)) < outputs.first_extreme)
    return np.asarray(sizes[:, is_linear].max(axis=1, keepdims=True))


def _of_kind(sizes: Floats, outputs: Outputs, temperatures: bool = True) -> Floats:
    """With each heat rate's raised to the largest of any, and each temperature's likewise."""
    raised = sizes.copy()
    largest = sizes[:, outputs.is_heat].max(axis=1, keepdims=True)
    raised[:, outputs.is_heat] = largest * outputs.heat.can_flow
    if temperatures:
        raised[:, outputs.is_temperature] = _of_field(sizes, outputs)
    return raised
