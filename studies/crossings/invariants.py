"""What must be true of any solved model, with no reference to compare it with."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

import femheat as fh
from studies.error_bars.draws import spread

TIGHTER = 15  # times
_ROUND_OFF = 1e-11  # relative


class Comparison(NamedTuple):
    """`ratio` is a difference over what the error bars allow. Above 1 it is a miss."""

    what: str
    ratio: float


def agree(what, first, second):
    """Two estimates of one number, or of one at each time. Unbounded ones are passed over."""
    values, errors = (
        np.array(np.broadcast_arrays(*pair), dtype=float)
        for pair in ((first.value, second.value), (first.error, second.error))
    )
    allowed = errors.sum(axis=0) + _ROUND_OFF * abs(values).max(axis=0) + 1e-12
    return Comparison(what, float(np.nan_to_num(abs(values[0] - values[1]) / allowed).max()))


def exactly(value):
    return fh.Estimate(value, 0.0, "")


class Trial:
    """A draft, solved."""

    def __init__(self, draft):
        self.draft = draft
        self.tolerance = 3e-2 if draft.is_costly else spread(draft.rng, 2e-3, 2e-2)
        self.model = draft.model().with_values({"solve.tolerance": self.tolerance})

    @cached_property
    def solution(self):
        return fh.solve(self.model)

    def tight(self, values=None):
        """The solution to a tighter tolerance, with some values changed."""
        return fh.solve(self.model.with_values(values or {}), self.tolerance / TIGHTER)


def energy_balance(trial):
    solution = trial.solution
    if trial.model.transient:
        stored = solution.energy.stored
        parts = [*solution.energy.supplied.values(), solution.energy.generated]
    else:
        stored, parts = exactly(0.0), [*solution.heat_rates.values(), solution.generation]
    values, errors = np.array([(part.value, part.error) for part in parts], dtype=float).T
    gained = fh.Estimate(values.sum(), errors.sum() + _ROUND_OFF * abs(values).sum(), "")
    yield agree("the balance of energy", gained, stored)
    for invariant in trial.draft.invariants:
        yield from invariant(solution)


def maximum_principle(trial):
    """The drafts' sources only heat, so they lift the upper limit alone."""
    draft = trial.draft
    highest = np.inf if draft.has_sources else draft.hot
    for path, found in trial.solution.estimates.items():
        if found.unit == "K" and found.value is not None:
            within = exactly(np.clip(found.value, draft.cold, highest))
            yield agree(f"{path}, against the maximum principle", found, within)


def tighter_solve(trial):
    yield from same_results("a tighter solve", trial.solution, trial.tight())


def moved_body(trial):
    if trial.draft.can_move:
        moved = fh.solve(trial.draft.model(moved=True), trial.tolerance)
        yield from same_results("the body moved", trial.solution, moved)


def same_results(what, solution, other):
    for path, found in solution.estimates.items():
        if path in other.estimates:
            yield agree(f"{path}, against {what}", found, other.estimates[path])
