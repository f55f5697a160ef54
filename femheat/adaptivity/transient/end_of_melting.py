"""What an error in the heat content does to temperatures, as the last latent heat goes.

While a region melts or freezes, an error in its content shows only in its liquid fraction, and all
runs agree on its temperature. But if the fraction's bar reaches past its end by a part x, the exact
solution may have finished, and have turned that much latent heat L into sensible heat:

    mean = x L / c.

That heat enters where the front ended. A steady flux into a half-space raises its surface by

    2 sqrt(mean D / pi),

where D is the difference of temperature in the body that carries the flux. Afterwards the error is
a lag in time, and so dies away with the rate at which the region stores heat.

Latent heat also keeps an error for good, which later ones may cancel in the runs' difference alone.
So the fraction's error in time is taken from their greatest difference so far.
"""

import numpy as np

from femheat import safety_factors
from femheat.arrays import Floats
from femheat.budget import Budget
from femheat.solver.answer import Answer
from femheat.solver.functionals.liquid import STILL, melting_regions
from femheat.solver.steps.dense_output import steps_holding
from femheat.solver.transient.trajectory import Trajectory


def past_the_latent_heat(
    run: Trajectory, coarser: Trajectory, answer: Answer, drives: Floats
) -> Budget:
    """As (report times, values). `drives` are the kelvin that drive the heat at each time."""
    assert answer.budget is not None
    outputs, problem, found = answer.outputs, answer.system.problem, Budget()
    if not outputs.is_fraction.any():  # a peak of a property has no latent heat of its own
        return found
    knots = run.knots[1:]
    values, steps = run.at(knots), np.searchsorted(knots, answer.times).clip(max=len(knots) - 1)
    changes, shared = np.diff(values, axis=0), steps_holding(run.knots, coarser.knots[1:])
    apart = np.zeros(values.shape)
    apart[shared] = coarser.distance(values[shared], coarser.knots[1:])

    in_body = np.ptp(answer.values[:, outputs.is_temperature], axis=1)
    is_driven = outputs.is_heat & [key[0] != "generation" for key in outputs.keys]
    watts = np.where(is_driven & ~answer.unbounded, abs(answer.values), 0).max(axis=1)
    per_kelvin = np.outer(watts / drives, is_driven)
    per_kelvin[:, outputs.is_heat] *= outputs.heat.can_flow
    for region in melting_regions(problem):
        name, melt = problem.coarse.regions[region], problem.materials[region].melt
        assert melt is not None
        column = outputs.keys.index(("liquid_fraction", name))
        melted, warmed = changes[:, [column, outputs.keys.index(("regions", name, "mean"))]].T
        rates = abs(melted * melt.latent_kelvin + warmed) / np.diff(knots)
        goal, decay, so_far = _followed(melted, rates, apart[1:, column])[steps].T

        causes, left = answer.budget.at((slice(None), column)), abs(goal - answer.values[:, column])
        lacking = (safety_factors.STEP_HALVING * so_far - causes.time).clip(0)
        own = np.outer(lacking * (left > STILL), np.arange(len(outputs.keys)) == column)
        causes = causes.plus(Budget(time=lacking))
        mean = (causes.total - left).clip(0) * melt.latent_kelvin
        kelvin = np.maximum(mean, 2 * np.sqrt(mean * in_body / np.pi))
        errors = np.outer(kelvin, outputs.is_temperature) + mean[:, None] * per_kelvin
        shares = causes.times(decay / causes.total).mapped(np.vstack)
        found = found.plus(shares.times(errors)).plus(Budget(time=own))
    return found


def _followed(melted: Floats, rates: Floats, apart: Floats) -> Floats:
    """As (steps, 3), from a region's figures for the steps after the first.

    The columns are the end that its fraction last moved towards, 1 or 0; the least part of its rate
    of storage that has remained since then; and the runs' greatest difference that it remembers.
    """
    found, last_rate = [(0.0, 0.0, 0.0)], 1.0
    for change, rate, difference in zip(melted, rates, apart, strict=True):
        goal, decay, so_far = found[-1]
        if abs(change) > STILL:
            goal, decay, so_far, last_rate = float(change > 0), 1.0, so_far * decay, rate + 1e-300
        found.append((goal, min(decay, rate / last_rate), max(so_far, difference)))
    return np.array(found)
