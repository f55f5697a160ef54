"""What a step's three stages cannot see: the roughness of its defect between them.

A Radau step integrates the heat flows exactly if they are a polynomial of degree 4 in time. So the
flows are sampled along the step's cubic, and what no such polynomial fits is the step's misfit. It
is as large as the error that a kink or a jump makes, wherever that lies and whatever made it: a
formula of time, or a property of the temperature. Unlike the difference between two runs, it has
no sign that could cancel by chance.

The misfits then drive the linearised equations, so that each grows or dies away as an error would.
The result is the run's drift.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from femheat.arrays import Floats
from femheat.model.fields import OutOfRange
from femheat.solver.transient.radau import NODES, Radau, cubic_weights
from femheat.solver.transient.step import State, Step, Variation

# Parts of a step, which with its start and its stages are spread much like Lobatto's points.
_BETWEEN = np.array([0.05, 0.38, 0.82, 0.94])
_NEAR_END = 0.999  # a heat rate follows the slope at the very end, so a report samples that too
_SLOPE_WEIGHT = 0.1  # of that slope's misfit; about the part of a step that the last sample spans
_EXACT_DEGREE = 4


@cache
def _unfitted(before_report: bool) -> Floats:
    """Rows that take the samples to independent parts of the misfit, as root mean squares."""
    places = np.concatenate([[0.0], NODES, _BETWEEN])
    polynomials = legendre.legvander(2 * places - 1, len(places) - 1)
    rows = np.linalg.qr(polynomials)[0].T[_EXACT_DEGREE + 1 :] / np.sqrt(len(places))
    if not before_report:
        return np.asarray(rows)
    near_end = legendre.legvander(2 * _NEAR_END - 1, len(places) - 1) @ np.linalg.inv(polynomials)
    slope = np.append(-near_end, 1) * (_SLOPE_WEIGHT / (1 - _NEAR_END))
    return np.vstack([np.pad(rows, ((0, 0), (0, 1))), slope])


@dataclass(frozen=True)
class Misfit:
    """A step's, as a load in watts that lasts for the step."""

    load: Floats
    kelvin: Floats  # about what that does to the field by the step's end


def misfit(
    radau: Radau, start: State, step: Step, time_at: Callable[[float], float], before_report: bool
) -> Misfit:
    """`time_at` takes a part of the step to a time. `start` has the step's own stated values."""
    system, order = radau.system, radau.subspace.order
    places = np.append(_BETWEEN, _NEAR_END) if before_report else _BETWEEN
    weights, times = cubic_weights(places), [time_at(place) for place in places]
    fields = weights @ np.vstack([start.u, step.stages])
    if any("t" in condition.value.depends for condition in system.problem.dirichlet):
        fields = np.array([system.imposed(u, t, order) for u, t in zip(fields, times, strict=True)])
    between = np.array(
        [system.assembled(system.residual(*at)) for at in zip(fields, times, strict=True)]
    )
    at_end = None
    if system.problem.has_varying_capacity:
        # It is the content that follows a cubic, so the fields between the stages are corrected.
        gains = np.array([system.assembled(system.content(u)) for u in fields])
        gains -= system.assembled(start.content)
        lacking = weights[:, 1:] @ step.stage_gains - gains
        between += radau.slopes.times(radau.field_of_content(lacking.T, step.dt)).T
        if before_report:
            # Modes that are quicker than the step follow the rate of storage at its very end.
            rate = lacking[-1] / ((1 - _NEAR_END) * step.dt)
            at_end = rate - radau.capacity.times(radau.field_of_content(rate, step.dt))
    samples = np.vstack([system.assembled(start.flows), step.stage_flows, between])
    loads = _unfitted(before_report) @ samples
    responses = radau.response(loads.T, step.dt)
    # One kink gives parts that are all alike, so their principal direction holds it whole.
    products = loads @ responses
    principal = np.linalg.eigh(products + products.T)[1][:, -1]
    load, kelvin = principal @ loads, responses @ principal
    if at_end is not None:
        at_end *= 1 if at_end @ kelvin >= 0 else -1
        load, kelvin = load + at_end, kelvin + radau.response(at_end, step.dt)
    return Misfit(load, kelvin)


def drifted(
    radau: Radau,
    drift: State | None,
    found: Misfit,
    start: State,
    step: Step,
    times: Sequence[float],
    nudge: float,
) -> State:
    """The drift, one step on: a change as large as the misfits so far may have made."""
    # It is the content that lasts when the capacity changes.
    content = drift.content if drift else 0 * start.content
    # The misfit is given the sign that adds to the drift.
    load = found.load if radau.system.assembled(content) @ found.kelvin >= 0 else -found.load
    try:
        return radau.varied(start, step, times, Variation(content, load), nudge)
    except OutOfRange:  # a formula's range ends within the nudge
        return radau.varied(start, step, times, Variation(content, load), -nudge)
