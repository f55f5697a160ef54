"""Whether the hottest and coldest places of a sweep's rows are those of one guiding row."""

import numpy as np

from femheat.arrays import Flags, Floats
from femheat.fem.polynomials import sampling
from femheat.physics.maximum_principle import Bounds
from femheat.solver.functionals.extremes import SIGNS, Searches
from femheat.study.sweep.reduced_basis.snapshots import Snapshots

_ENTRIES = 200_000  # of one batch of samples


def principle_limits(snapshots: Snapshots, stated: Floats) -> Floats:
    """For each of `SIGNS`, what the maximum principle keeps each row's signed theta below.

    `stated` has each row's stated temperatures, as theta.
    """
    limits = (SIGNS[:, None, None] * stated).max(axis=2, initial=-np.inf)
    unbounded = Bounds()
    for answer in snapshots.answers:  # which have both ends of each source's range
        problem = answer.system.problem
        is_free = problem.bounds.low == unbounded.low, problem.bounds.high == unbounded.high
        limits[np.logical_or(is_free, bool(problem.depends))] = np.inf
    return np.asarray(limits)


def passed(
    searches: Searches,
    fields: Floats,
    coefficients: Floats,
    snapshots: Snapshots,
    allowed: Floats,
    limits: Floats,
) -> Flags:
    """In which rows a sample passes what is `allowed`, as (rows, domains, signs) and signed.

    A row's `coefficients` combine the `fields`.
    """
    samples = sampling(searches.space.element).T @ searches.space.cells.gather(fields)
    at_snapshots = samples @ coefficients[snapshots.rows].T
    is_passed = np.zeros(len(coefficients), dtype=bool)
    for domain, rows in enumerate(searches.rows):
        local, places = np.nonzero(searches.covers(np.arange(rows.start, rows.stop)))
        cells = searches.cells[rows][local]
        for sign, limit, most in zip(SIGNS, limits, allowed[:, domain].T, strict=True):
            if (limit > most).any():
                # Only samples near the extreme in some snapshot can pass it in a row between.
                tried = sign * at_snapshots[cells, places]
                near = (tried >= tried.max(axis=0) - 0.05 * np.ptp(tried, axis=0)).any(axis=1)
                is_passed |= (
                    _highest(sign * samples[cells[near], places[near]], coefficients) > most
                )
    return is_passed


def _highest(samples: Floats, coefficients: Floats) -> Floats:
    """Each row's highest, from the fields' samples (samples, fields)."""
    batches = np.array_split(coefficients, len(coefficients) * len(samples) // _ENTRIES + 1)
    return np.concatenate([(samples @ batch.T).max(axis=0) for batch in batches])
