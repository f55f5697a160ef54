"""The studies as features. Each runs on a trial, and is held against plain, tighter solves."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import femheat as fh
from studies.crossings.invariants import TIGHTER, Comparison, agree, exactly, same_results
from studies.crossings.pairs import feature

_RANGE = np.array([0.8, 1.25])  # times an input's stated value
_RESULTS = "heat_rates.inner", "heat_rates.outer", "probes.deep", "surfaces.outer.max"


def _input(trial):
    """A path and its value: one that the other feature brought, if it has any."""
    inputs = trial.draft.inputs
    path = str(trial.draft.rng.choice(sorted(inputs)))
    if path.startswith("geometry"):  # a probe on the outline might be left outside
        trial.model = trial.model.with_values({"probes.skin": None, "probes.deep": None})
    return path, inputs[path]


def _last(estimate):
    return estimate[-1] if np.ndim(estimate.value) else estimate


def _most_telling(trial, path, value):
    """The result that an input moves most clearly, and its secant's slope at each time."""
    low, high = (trial.tight({path: end}).estimates for end in value * _RANGE)

    def clearness(result):
        first, second = _last(low[result]), _last(high[result])
        return abs(second.value - first.value) / (first.error + second.error + 1e-9)

    result = max((result for result in _RESULTS if result in low), key=clearness)
    return result, (high[result].value - low[result].value) / (value * np.ptp(_RANGE))


def _between(what, target, ends):
    """A target lies between the estimates at the two ends of a bar."""
    low = min(ends, key=lambda end: end.value)
    high = max(ends, key=lambda end: end.value)
    nearest = low if target < low.value else high if target > high.value else exactly(target)
    return agree(what, nearest, exactly(target))


@feature("study")
def sweep(trial):
    """A linear, steady model gets enough rows to be projected."""
    path, value = _input(trial)
    count = 3 if trial.model.transient else 12
    table = fh.sweep(trial.model, {path: np.linspace(*value * _RANGE, count)})
    yield Comparison("the rows that failed", np.inf if table.reason.astype(bool).any() else 0.0)
    chosen = table[path].unique()[trial.draft.rng.integers(1, count - 1)]
    rows = table[table[path] == chosen]
    for result, alone in trial.tight({path: chosen}).estimates.items():
        if result in rows:
            row = fh.Estimate(rows[result].to_numpy(), rows[f"{result}.error"].to_numpy(), "")
            yield agree(f"{result}, in a sweep of {path}", row, alone)


@feature("study")
def sizing(trial):
    path, value = _input(trial)
    result, _ = _most_telling(trial, path, value)
    target = _last(trial.tight()[result]).value
    found = fh.size(trial.model, path, (value * _RANGE).tolist(), {result: target}).found[path]
    middle = np.degrees(found.value) if found.unit == "rad" else found.value
    ends = middle * (1 + np.array([-1, 1]) * found.error / found.value)
    reached = [_last(trial.tight({path: end})[result]) for end in ends]
    yield _between(f"{result}, at the ends of the sized {path}", target, reached)


@feature("study", time="steady")
def sensitivities(trial):
    """Against central differences of two steps, whose gap bounds the shorter one's error."""
    path, value = _input(trial)
    result, _ = _most_telling(trial, path, value)
    row = fh.sensitivities(trial.model, result, [path]).loc[path]

    tolerance = trial.tolerance / 300

    def difference(step):
        low, high = (
            fh.solve(trial.model.with_values({path: value * (1 + side)}), tolerance)[result]
            for side in (-step, step)
        )
        return np.array([high.value - low.value, high.error + low.error]) / (2 * step * row.value)

    (long, _), (short, error) = difference(0.04), difference(0.02)
    quotient = fh.Estimate(short, error + abs(long - short), "")
    derivative = fh.Estimate(row.derivative, row["derivative.error"], "")
    yield agree(f"the derivative of {result} by {path}", derivative, quotient)


@feature("study")
def fit(trial):
    """Readings without noise must lead back to the value that made them."""
    path, value = _input(trial)
    result, slopes = _most_telling(trial, path, value)
    exact = trial.tight()
    made = exact[result]
    readings = (exact.times, made.value) if trial.model.transient else made.value
    found = fh.fit(
        trial.model.with_values({path: 1.15 * value}),
        {path: tuple(value * _RANGE)},
        {result: readings},
        noise={result: 1e-3 * value * np.abs(slopes).max()},
    ).found[path]
    yield Comparison(f"{path} is determined", np.inf if found.error is None else 0.0)
    # What the readings' own error may move a least-squares value by. The secant is only rough.
    shift = 2 * np.sum(np.abs(slopes) * made.error) / np.sum(np.square(slopes))
    yield agree(f"{path}, fitted to {result}", found, fh.Estimate(value, shift, ""))


@feature("study")
def uncertainty(trial):
    """The mean over an even spread of one input, against Simpson's rule."""
    path, value = _input(trial)
    ends = value * _RANGE
    stated = trial.model.with_values({"uncertain": {path: {"between": ends.tolist()}}})
    spreads = fh.uncertainty(stated, samples=16).spread
    solutions = [trial.tight({path: at}) for at in np.linspace(*ends, 3)]
    for result in (result for result in _RESULTS if result in spreads):
        values = np.array([solution[result].value for solution in solutions])
        mean = np.array([1, 4, 1]) @ values / 6
        error = abs(mean - values[1]) + np.max([s[result].error for s in solutions], axis=0)
        found = spreads[result]
        allowed = found.error + 4 * found.sampling_error.mean
        yield agree(
            f"the mean of {result} over {path}",
            fh.Estimate(found.mean, allowed, ""),
            fh.Estimate(mean, error, ""),
        )


@feature("study", time="transient")
def time_to_reach(trial):
    """A temperature that the probe has at the first reported time is reached by then."""
    first = trial.solution.times[0]
    early = trial.tight({"transient.times": [0, first]}).probes.deep
    target = float(np.mean(early.value))
    found = fh.time_to_reach(trial.model, "probes.deep", target)
    if found is None:
        yield agree("a temperature that is never reached", early[0], early[1])
        return
    ends = np.clip([found.value - found.error, found.value + found.error], 0, None)
    reached = trial.tight({"transient.times": ends.tolist()}).probes.deep
    yield _between("probes.deep, at the ends of the time", target, [reached[0], reached[1]])


@feature("study", "python")
def saving(trial):
    """A solution opens as it was, and its model solves to the same results from a case file."""
    solution, place = trial.solution, trial.model.probes["deep"]
    with TemporaryDirectory() as folder:
        solution.save(Path(folder, "whole.femheat"))
        opened = fh.load_solution(Path(folder, "whole.femheat"))
        opened.model.save(Path(folder, "case.toml"))
        again = fh.solve(fh.load(Path(folder, "case.toml")), trial.tolerance / TIGHTER)
        read = (exactly(one.temperature_at(place)) for one in (solution, opened))
        yield agree("the field, saved and opened", *read)
    yield Comparison("the saved results", 0.0 if opened.to_dict() == solution.to_dict() else np.inf)
    yield from same_results("its saved case file", solution, again)
