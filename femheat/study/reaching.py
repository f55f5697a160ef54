"""When a temperature is first reached."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from femheat.arrays import Flags, Floats
from femheat.errors import FemheatWarning, InputError, SolveError, suggest, warn_caller
from femheat.model.model import Model, bare_units, require_model
from femheat.model.settings import TIGHTEST
from femheat.model.transient import solved_times
from femheat.model.values import Quantity
from femheat.results.estimate import Estimate
from femheat.solution import Solution, results_of, solve_quietly, warnings_of
from femheat.solver.progress import Onward, Progress, silence
from femheat.solver.transient.peak_search import highest_between
from femheat.study.varied import refused_as
from femheat.text import units

_SCANNED = 16  # even reported times of the first run, which keep the steps between them honest
_MOST_ADDED = 50  # near misses that one round looks into
_ROUNDS = 5
_ROUGH = 3e-3  # its tolerance: enough to tell roughly where the crossing is
_TIGHTER = 20
_LEAST_DIP = 0.01  # of the bar: a course that falls back by less goes straight on
_SAME_TIME = 1e-9  # of the last time; closer ones are merged
_MOST_UNSURE = 2  # more times than this within their bar of the target: finer times cannot help


class _Run(NamedTuple):
    """How far a temperature is above its target at some times."""

    times: Floats
    gaps: Floats
    errors: Floats

    def passed(self, direction: float) -> tuple[Flags, Flags]:
        """When the target may be passed, going up (1) or down (-1), and when it surely is."""
        beyond = direction * self.gaps
        return beyond + self.errors >= 0, beyond - self.errors > 0


def time_to_reach(
    model: Model,
    result: str,
    temperature: float | str,
    tolerance: float | None = None,
    *,
    progress: Progress | None = None,
) -> Estimate | None:
    """The first time at which a temperature of a transient reaches a value, in seconds.

    `result` is a path such as `probes.centre` or `fluids.tank`, or just the probe's or fluid's
    name. The bar spans the times between which the result's own bar passes the value. None means
    that it is not reached by the model's last time.

    The whole course of the run is searched, between its reported times too.
    """
    require_model(model, "time_to_reach")
    if model.transient is None:
        raise InputError(
            "is missing: only a transient reaches a temperature at a time.", "transient"
        )
    bare = bare_units(model)
    with refused_as("temperature"):
        kelvin = bare.si(Quantity(units.TEMPERATURE).validate(temperature), units.TEMPERATURE)
    target, tolerance = bare.bare(kelvin, units.TEMPERATURE), tolerance or model.solve.tolerance
    for table in ("probes", "fluids"):
        result = f"{table}.{result}" if result in getattr(model, table) else result

    _check_result(model, result)

    onward = Onward(progress or silence)

    def solved(times: Floats, within: float) -> Solution:
        return solve_quietly(model.with_values({"transient.times": times}), within, onward)

    def run_at(times: Floats) -> _Run:
        found = solved(times, min(tolerance, rough))[result]
        return _Run(times, found.value - target, found.error)

    # A rough run finds the first crossing, and is repeated more closely only if that is unclear.
    end = solved_times(model.transient)[0][-1]  # of a cycle, that is one period
    times: Floats = np.linspace(0, end, _SCANNED + 1)
    rough = max(tolerance, _ROUGH)
    for _ in range(_ROUNDS):
        solution = solved(times, rough)
        # It is the search that asks for t = 0, not the user.
        warnings = [one for one in warnings_of(solution) if one.code != "step-at-start"]
        gap = solution[result].value[0] - target
        if abs(gap) <= solution[result].error[0]:
            warn_caller(warnings)
            return Estimate(0.0, 0.0, "s")
        search = _searched(solution, result, target, -np.sign(gap))
        if not len(search.suspects):
            warn_caller(warnings)
            return None
        if search.crossing:
            warn_caller(warnings)
            return _narrowed(search.crossing, -np.sign(gap), run_at, tolerance)
        last = end if search.surely is None else search.surely
        times = _distinct(np.union1d(times[times < last], [*search.suspects[:_MOST_ADDED], last]))
        rough = max(rough / _TIGHTER, TIGHTEST)
    if search.surely is None:
        raise SolveError(
            f"{result} comes within its error bar of {target:g} {model.temperature_unit} but is "
            "not seen to pass it. Choose a value a little short of the one that it tends to."
        )
    warnings.append(
        FemheatWarning(
            f"{result} touches {target:g} {model.temperature_unit}, within its error bar, before "
            "it surely passes it. The bar of the time spans both.",
            code="target-touched",
        )
    )
    warn_caller(warnings)
    middle, half = (search.surely + search.earliest) / 2, (search.surely - search.earliest) / 2
    return Estimate(middle, half, "s")


class _Search(NamedTuple):
    """What the course of one run tells of the first crossing."""

    suspects: Floats  # in each stretch where the target may be passed, the time of closest approach
    earliest: float = 0.0  # the start of the first such stretch
    surely: float | None = None  # the first time at which it is passed by more than the bar
    crossing: _Run | None = None  # the course between those, if it goes straight through


def _searched(solution: Solution, result: str, target: float, direction: float) -> _Search:
    """`direction` is 1 if the target is reached by warming, and -1 if by cooling."""
    whole = results_of(solution).whole_run
    times, estimates = whole.times, whole.estimates
    beyond, errors = direction * (estimates[result].value - target), estimates[result].error
    if errors is None:  # a pulse is too short for the mesh, until its peak is a reported time
        return _Search(times[1:][[beyond[1:].argmax()]])
    # The first instants after a jump have wide bars, but a temperature is continuous through them.
    is_sure = beyond - errors > 0
    is_kept = is_sure | ~whole.is_unresolved
    times, beyond, errors, is_sure = (a[is_kept] for a in (times, beyond, errors, is_sure))
    count = int(is_sure.argmax()) + 1 if is_sure.any() else len(times)
    highest = highest_between(times, beyond[:, None], errors[:, None])[:, 0]
    edges = np.flatnonzero(np.diff(np.pad(highest[: count - 1] >= 0, 1)))
    stretches = [slice(first, last + 1) for first, last in edges.reshape(-1, 2)]
    if not stretches:
        return _Search(np.zeros(0))
    suspects, first = np.array([times[s][beyond[s].argmax()] for s in stretches]), stretches[0]
    if not is_sure.any():
        return _Search(suspects, float(times[first.start]))
    dips = np.maximum.accumulate(beyond[first]) - beyond[first]
    is_straight = len(stretches) == 1 and (dips <= _LEAST_DIP * errors[first]).all()
    crossing = _Run(times[first], direction * beyond[first], errors[first]) if is_straight else None
    return _Search(suspects, float(times[first.start]), float(times[count - 1]), crossing)


def _narrowed(
    run: _Run, direction: float, run_at: Callable[[Floats], _Run], tolerance: float
) -> Estimate:
    """The time of a run's first crossing, enclosed ever more closely by further runs."""
    low, high = run.times[0], run.times[-1]
    for _ in range(_ROUNDS):
        inside = (run.times >= low) & (run.times <= high)
        rising = np.maximum.accumulate(direction * run.gaps[inside])
        guess = float(np.interp(0, rising, run.times[inside]))
        run = run_at(_clustered(guess, low, high))
        maybe, surely = run.passed(direction)
        maybe[-1] = surely[-1] = True  # as an earlier run showed
        first, last = max(int(maybe.argmax()) - 1, 0), int(surely.argmax())
        low, high = run.times[first], run.times[last]
        if last - first - 1 > _MOST_UNSURE or high - low <= 2 * tolerance * high:
            break
    return Estimate(float(low + high) / 2, float(high - low) / 2, "s")


def _clustered(guess: float, low: float, high: float) -> Floats:
    """Times that close in on a guess geometrically, and a few near the ends in case it is poor."""
    offsets = (high - low) * 0.4 ** np.arange(1, 9)
    times = np.r_[guess - offsets, guess + offsets, low + offsets[:4], high - offsets[:2]]
    return _distinct(np.union1d(times[(times > low) & (times < high)], [low, high]))


def _distinct(times: Floats) -> Floats:
    return np.extract(np.diff(times, append=np.inf) > _SAME_TIME * times[-1], times)


def _check_result(model: Model, result: str) -> None:
    """Refuse a wrong path at once, from one step on the coarsest mesh."""
    assert model.transient is not None
    quick = {
        "solve.fixed": {"order": 1, "steps": 1},
        "transient.times": [model.transient.seconds[-1] * 1e-6],
    }
    try:
        results = solve_quietly(model.with_values(quick)).estimates
    except SolveError:  # the real run will say, if it is more than that mesh's fault
        return
    known = [path for path, one in results.items() if one.unit == model.temperature_unit]
    if result not in known:
        raise InputError(f"{result!r} is not a temperature of this model. {suggest(result, known)}")
