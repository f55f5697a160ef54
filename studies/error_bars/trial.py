"""One problem, solved and held against its exact answers."""

import warnings

import numpy as np
from threadpoolctl import threadpool_limits

import femheat as fh
from femheat.solution import results_of
from studies.error_bars.design import Comparison
from studies.error_bars.draws import spread
from studies.error_bars.problems import FAMILIES

ROUND_OFF = 1e-11  # of the largest heat rate, or of the largest temperature
NOTABLE = 0.01  # of what the tolerance allows: how tight a smaller bar is matters to nobody
SHARPER = 30  # times: the reference must be, to show whether a bar is that tight


def trial(family, seed):
    """A row for each result of one problem."""
    draw, _, tightest = FAMILIES[family]
    rng = np.random.default_rng([seed, list(FAMILIES).index(family)])
    drawn = draw(rng)
    tolerance = spread(rng, tightest, 1e-2)
    with warnings.catch_warnings(action="ignore", category=fh.FemheatWarning), threadpool_limits(1):
        found = list(drawn(tolerance) if callable(drawn) else _of_one_solve(*drawn, tolerance))
    return [
        {
            "family": family,
            "seed": seed,
            "path": path,
            "converged": converged,
            "error": error / scale,
            "bar": bar / scale,
            "outside": not error <= bar + slack,
            "measurable": error > max(ROUND_OFF * scale, 10 * slack),
            # Leaving out only the errors that the reference cannot measure would flatter the bars.
            "notable": bar >= max(NOTABLE * allowed, SHARPER * slack) and error > ROUND_OFF * scale,
        }
        for path, converged, result, true, doubt, scale, allowed in found
        for error, bar, slack in np.broadcast(abs(result.value - true), result.error, doubt)
    ]


def _of_one_solve(keys, exact, tolerance):
    solution = fh.solve(fh.Model(**keys), tolerance)
    heat = max(np.abs(rate.value).max() for rate in solution.heat_rates.values()) or 1.0
    warmest = max(np.abs(end.value).max() for end in solution.temperature.values())
    for path, reference in exact.items():
        true, doubt = reference if isinstance(reference, tuple) else (reference, None)
        result = solution[path]
        scale = heat if result.unit in ("W", "J") else warmest
        doubt = 1e-14 * scale if doubt is None else doubt
        allowed = results_of(solution).allowed_errors.get(result.unit, tolerance * scale)
        allowed = np.inf if path.startswith("peaks.") else allowed  # it does not apply to them
        yield Comparison(path, solution.converged, result, true, doubt, scale, allowed)
