"""The part of a transient's bars that is due to the mesh.

At a checked time it is, for each value J,

    safety (|J_higher - J_lower| + its guard) + the sum of the cells' error indicators.

At any other report time the difference is known too. The indicators cost far more, so they are
carried over from the checked times to either side, in proportion to the differences.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femheat import safety_factors
from femheat.adaptivity.estimate.estimator import Indicators
from femheat.adaptivity.transient.guards import guarded_differences, of_any_heat_rate
from femheat.adaptivity.transient.integrator import Runs
from femheat.arrays import Floats, Integers
from femheat.budget import Budget
from femheat.solver.answer import Answer, Scales
from femheat.solver.steps.dense_output import steps_holding
from femheat.solver.surplus import rough_axes


class SpaceError(NamedTuple):
    """The bars' parts, and where to refine for them."""

    budget: Budget  # (report times, values)
    indicators: list[Indicators]  # for each checked time
    owners: Integers  # (report times,): the checked time whose indicators answer for each


def estimate(
    runs: Runs, answer: Answer, scale: Scales, indicators: list[Indicators], safety: float
) -> SpaceError:
    """`answer` is the higher run's, and `indicators` are those at each checked time."""
    lower, higher, checks = runs
    differences = abs(answer.values - lower.reported(checks))
    surpluses = higher.surplus_integrals(checks.rows)
    indicators = list(map(_with_history, indicators, surpluses, differences[checks.rows]))
    guarded = guarded_differences(
        checks, lower.snapshots(checks.rows), higher.snapshots(checks.rows)
    )
    of_cells = [each.budget for each in indicators]
    checked = Budget(
        space=safety * guarded + [each.space for each in of_cells],
        quadrature=np.array([each.quadrature for each in of_cells]),
    )
    following = np.searchsorted(checks.rows, np.arange(len(differences)))
    if len(checks.rows) == len(differences):
        return SpaceError(checked, indicators, following)

    budget = _at_all_times(runs, answer, scale, differences, safety, checked, following)
    # For marking, each checked time answers for the unchecked ones that lead up to it.
    worst = np.maximum.reduceat(differences, np.unique(following, return_index=True)[1])
    since_last = np.diff(surpluses, axis=0, prepend=0).clip(0)
    return SpaceError(budget, list(map(_with_history, indicators, since_last, worst)), following)


def _with_history(indicators: Indicators, surplus: Floats, differences: Floats) -> Indicators:
    """Assign the part of the differences that the present field does not explain to the cells that
    were under-resolved earlier. `surplus` (cells, bands) is integrated over that earlier time."""
    earlier, present = surplus[:, 0], indicators.shares.sum(axis=0)
    unexplained = (differences - 2 * present).clip(0)
    if not (earlier.any() and unexplained.any()):
        return indicators
    added = np.outer(earlier / earlier.sum(), unexplained)
    is_mainly_earlier = (added > indicators.shares).any(axis=1, keepdims=True)
    axes = indicators.rough_axes | (is_mainly_earlier & rough_axes(surplus))
    return replace(indicators, shares=indicators.shares + added, rough_axes=axes)


def _at_all_times(
    runs: Runs,
    answer: Answer,
    scale: Scales,
    differences: Floats,
    safety: float,
    checked: Budget,
    following: Integers,
) -> Budget:
    """From the `differences` at all times, and the budget of the `checked` ones."""
    rows, differences = runs.checks.rows, np.where(answer.unbounded, 0, differences)
    nearby = _largest_nearby(differences, steps_holding(runs.lower.knots, np.array(answer.times)))
    severity = (nearby / scale.allowed).max(axis=1, keepdims=True) + 1e-300

    def carried(part: Floats) -> Floats:
        # What was rough at the time before may have died away, but what follows has only grown.
        found, part = np.zeros(differences.shape), part * ~answer.unbounded[rows]
        for neighbours, least in (((following - 1).clip(0), 0.0), (following, 1.0)):
            theirs = severity[rows[neighbours]]
            scaling = np.minimum(severity, safety_factors.MOST_CARRIED * theirs) / theirs
            found = np.maximum(found, part[neighbours] * scaling.clip(least))
        return found

    guards = safety_factors.CHANCE_AGREEMENT * of_any_heat_rate(nearby, answer.outputs)
    space = safety * (differences + guards) + carried(checked.space - safety * differences[rows])
    quadrature = carried(checked.quadrature)
    space[rows], quadrature[rows] = checked.space, checked.quadrature
    return Budget(space=space, quadrature=quadrature)


def _largest_nearby(differences: Floats, steps: Integers) -> Floats:
    """For each time, the largest in its own step and in the last and the next that hold a time.

    A difference passes through 0 as it changes sign, so it alone is no guide.
    """
    _, firsts, rows = np.unique(steps, return_index=True, return_inverse=True)
    padded = np.pad(np.maximum.reduceat(differences, firsts), ((1, 1), (0, 0)))
    return np.asarray(np.maximum(np.maximum(padded[:-2], padded[2:]), padded[1:-1])[rows])
