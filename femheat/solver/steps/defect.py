"""The rough part of a Radau step's defect, which its three stages cannot see.

The defect is what the step's cubic leaves over in the equations. The method integrates it exactly
if the residual R is a polynomial of degree 4 in time. So R is sampled along the cubic, and what no
such polynomial fits is the rough part. That is as large as the error that a kink or a jump makes,
wherever it lies and whatever made it: a formula of time, or a property of the temperature. Unlike
the difference between two runs, it has no sign that could cancel by chance.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from femheat.arrays import Floats
from femheat.model.fields import OutOfRange
from femheat.solver.steps.collocation import BUTCHER, NODES, cubic_weights
from femheat.solver.steps.stages import Linearisation
from femheat.solver.steps.step import Step

# Fractions of a step, which with its start and its stages are spread much like Lobatto's points.
_BETWEEN = np.array([0.05, 0.38, 0.82, 0.94])
# A heat rate follows the derivative at the very end, so before a report that is sampled too. It
# stands for the part of the step after the last of the other samples.
_NEAR_END, _LAST_PART = 0.999, 0.1
_EXACT_DEGREE = 4


class Defect(NamedTuple):
    """As (entries,) each."""

    load: Floats  # watts that last for the step
    response: Floats  # about the kelvin that they amount to by its end


@cache
def _unfitted(before_report: bool) -> Floats:
    """Rows that take the samples to independent parts of what no quartic fits, as RMS values."""
    fractions = np.concatenate([[0.0], NODES, _BETWEEN])
    degree = len(fractions) - 1
    polynomials = legendre.legvander(2 * fractions - 1, degree)
    rows = np.linalg.qr(polynomials)[0].T[_EXACT_DEGREE + 1 :] / np.sqrt(len(fractions))
    if not before_report:
        return np.asarray(rows)
    near_end = legendre.legvander(2 * _NEAR_END - 1, degree) @ np.linalg.inv(polynomials)
    derivative = np.append(-near_end, 1) * (_LAST_PART / (1 - _NEAR_END))
    return np.vstack([np.pad(rows, ((0, 0), (0, 1))), derivative])


def rough_defect(kept: Linearisation, step: Step) -> Defect | None:
    """None if R is sure to be a polynomial in time."""
    problem = kept.system.problem
    has_formula = any("t" in f.depends and f.rows is None for f in problem.fields.values())
    if not problem.is_nonlinear and not has_formula:
        return None
    try:
        return _sampled(kept, step)
    except OutOfRange:  # the cubic overshoots a formula's range, as just after a sudden start
        if step.interval.follows_breakpoint:
            return None
        raise


def _sampled(kept: Linearisation, step: Step) -> Defect:
    system, order, interval = kept.system, kept.subspace.order, step.interval
    dt, before_report = interval.dt, interval.ends_reported_span
    first, first_residual = step.start.u, step.start.residual
    if interval.follows_breakpoint:
        first = system.imposed(first, interval.time_at(0), order)
        first_residual = system.residual(first, interval.time_at(0))
    fractions = np.append(_BETWEEN, _NEAR_END) if before_report else _BETWEEN
    weights, times = cubic_weights(fractions), [interval.time_at(each) for each in fractions]
    fields = weights @ np.vstack([first, step.stages])  # (fractions, entries)
    if any("t" in condition.value.depends for condition in system.problem.dirichlet):
        fields = np.array([system.imposed(u, t, order) for u, t in zip(fields, times, strict=True)])
    between = [system.residual(u, t) for u, t in zip(fields, times, strict=True)]
    samples = system.assembled(np.vstack([first_residual, step.stage_residuals, *between]).T)

    at_end = None
    if system.problem.has_varying_capacity:
        # It is the content that follows a cubic, so the fields between the stages are corrected.
        contents = step.start.content + dt * weights[:, 1:] @ BUTCHER @ step.stage_storage
        lacking = system.assembled((contents - [system.content(u) for u in fields]).T)
        samples[:, -len(fields) :] += kept.jacobian.times(kept.response(lacking / dt, dt))
        if before_report:
            # Modes that are quicker than the step follow the rate of storage at its very end.
            rate = lacking[:, -1] / ((1 - _NEAR_END) * dt)
            at_end = rate - kept.capacity.times(kept.response(rate / dt, dt))

    loads = samples @ _unfitted(before_report).T  # (entries, parts)
    responses = kept.response(loads, dt)
    # One kink gives parts that are all alike, so their principal direction holds it whole.
    products = loads.T @ responses
    principal = np.linalg.eigh(products + products.T)[1][:, -1]
    load, response = loads @ principal, responses @ principal
    if at_end is None:
        return Defect(load, response)
    if at_end @ response < 0:
        at_end = -at_end
    return Defect(load + at_end, response + kept.response(at_end, dt))
