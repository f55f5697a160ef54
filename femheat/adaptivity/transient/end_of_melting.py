"""What an error in the heat content does to temperatures, as the last latent heat goes.

While a region melts or freezes, an error in its content shows only in its liquid fraction, and all
runs agree on its temperature. But if the fraction's bar reaches past its end by a part x, the exact
solution may have finished, and have turned that much latent heat L into sensible heat:

    mean = x L / c.

That heat enters where the front ended. A steady flux into a half-space raises its surface by

    2 sqrt(mean D / pi),

where D is the difference of temperature in the body that carries the flux. Afterwards the error is
a lag in time, and so dies away with the rate at which the region stores heat.
"""

import numpy as np

from femheat.arrays import Floats
from femheat.budget import Budget
from femheat.solver.answer import Answer
from femheat.solver.functionals.liquid import STILL, melting_regions
from femheat.solver.steps.trajectory import SteppedTrajectory


def past_the_latent_heat(run: SteppedTrajectory, answer: Answer, drives: Floats) -> Budget:
    """As (report times, values). `drives` are the kelvin that drive the heat at each time."""
    assert answer.budget is not None and answer.errors is not None
    outputs, problem, found = answer.outputs, answer.system.problem, Budget()
    knots = run.knots[1:]
    changes, steps = np.diff(run.at(knots), axis=0), np.searchsorted(knots, answer.times)
    differences = np.ptp(answer.values[:, outputs.is_temperature], axis=1)
    is_driven = outputs.is_heat & [key[0] != "generation" for key in outputs.keys]
    conductances = (
        np.where(is_driven & ~answer.unbounded, abs(answer.values), 0).max(axis=1) / drives
    )
    for region in melting_regions(problem):
        name, melt = problem.coarse.regions[region], problem.materials[region].melt
        assert melt is not None
        column = outputs.keys.index(("liquid_fraction", name))
        melted, warmed = changes[:, [column, outputs.keys.index(("regions", name, "mean"))]].T
        rates = abs(melted * melt.latent_kelvin + warmed) / np.diff(knots)
        goal, decay = _since_last_change(melted, rates)[steps.clip(max=len(changes))].T

        fraction, bar = answer.values[:, column], answer.errors[:, column]
        mean = (bar - abs(goal - fraction)).clip(0) * melt.latent_kelvin
        kelvin = np.maximum(mean, 2 * np.sqrt(mean * differences / np.pi))
        errors = np.outer(kelvin, outputs.is_temperature)
        errors[:, outputs.is_heat] = np.outer(mean * conductances, outputs.heat.can_flow)
        errors *= is_driven | outputs.is_temperature
        causes = answer.budget.at((slice(None), [column]))
        found = found.plus(causes.times(errors * (decay / bar)[:, None]))
    return found


def _since_last_change(melted: Floats, rates: Floats) -> Floats:
    """As (steps, 2): the fraction's goal, 1 or 0, and the least part of its last rate since then.

    Both arguments are for the steps after the first.
    """
    found, last_rate = [(0.0, 0.0)], 1.0
    for change, rate in zip(melted.tolist(), rates.tolist(), strict=True):
        goal, decay = found[-1]
        if abs(change) > STILL:
            goal, decay, last_rate = float(change > 0), 1.0, rate + 1e-300
        found.append((goal, min(decay, rate / last_rate)))
    return np.array(found)
