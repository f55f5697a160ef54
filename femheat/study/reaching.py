"""When a temperature is first reached."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from femheat.arrays import Flags, Floats
from femheat.errors import InputError, SolveError, suggest
from femheat.model.model import Model, bare_units, model_fields, require_model
from femheat.model.settings import TIGHTEST
from femheat.model.values import Quantity
from femheat.results.estimate import Estimate
from femheat.results.text import warn_caller
from femheat.solution import solve_quietly
from femheat.solver.answer import Progress
from femheat.solver.transient.runs import STEP_AT_START
from femheat.text import units

_SCANNED = 64  # even intervals of the first run
_MOST_CORNERS = 400  # rows of tables that it also looks at
_ROUNDS = 5
_ROUGH = 3e-3  # its tolerance: enough to tell roughly where the crossing is
_TIGHTER = 20
_SAME_TIME = 1e-9  # of the last time; closer ones are merged
_MOST_UNSURE = 2  # more times than this within their bar of the target: finer times cannot help


class _Run(NamedTuple):
    """How far a temperature is above its target at some times."""

    times: Floats
    gaps: Floats
    errors: Floats
    warnings: list[str]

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

    The run is first searched at its own times, 64 even ones and the corners of its tables, so a
    brief crossing between two of them can be missed.
    """
    found, cautions = reach_quietly(model, result, temperature, tolerance, progress)
    warn_caller(cautions)
    return found


def reach_quietly(
    model: Model,
    result: str,
    temperature: float | str,
    tolerance: float | None,
    progress: Progress | None,
) -> tuple[Estimate | None, list[str]]:
    """`time_to_reach`, with the warnings that are still to be passed on."""
    require_model(model, "time_to_reach")
    if model.transient is None:
        raise InputError(
            "is missing: only a transient reaches a temperature at a time.", "transient"
        )
    bare = bare_units(model)
    try:
        kelvin = bare.si(Quantity(units.TEMPERATURE).validate(temperature), units.TEMPERATURE)
    except InputError as problem:
        raise problem.under("temperature") from None
    target, tolerance = bare.bare(kelvin, units.TEMPERATURE), tolerance or model.solve.tolerance
    for table in ("probes", "fluids"):
        result = f"{table}.{result}" if result in getattr(model, table) else result

    _check_result(model, result)

    def run_at(times: Floats, within: float) -> _Run:
        solution = solve_quietly(model.with_values({"transient.times": times}), within, progress)
        found = solution[result]
        warnings = [text for text in solution.warnings if text != STEP_AT_START]
        return _Run(times, found.value - target, found.error, warnings)

    # A rough run finds the first crossing, and is repeated more closely only if that is unclear.
    times, rough = _first_times(model), max(tolerance, _ROUGH)
    for _ in range(_ROUNDS):
        run = run_at(times, rough)
        if abs(run.gaps[0]) <= run.errors[0]:
            return Estimate(0.0, 0.0, "s"), run.warnings
        maybe, surely = run.passed(-np.sign(run.gaps[0]))
        if not maybe.any():
            return None, run.warnings
        unsure = surely.argmax() - maybe.argmax()
        if surely.any() and (unsure <= _MOST_UNSURE or rough <= tolerance):
            break
        rough = max(rough / _TIGHTER, TIGHTEST)
    if not surely.any():
        raise SolveError(
            f"{result} comes within its error bar of {target:g} {model.temperature_unit} but is "
            "not seen to pass it. Choose a value a little short of the one that it tends to."
        )
    closely = partial(run_at, within=min(tolerance, rough))
    return _narrowed(run, closely, tolerance), run.warnings


def _narrowed(run: _Run, run_at: Callable[[Floats], _Run], tolerance: float) -> Estimate:
    """The time of a run's first crossing, enclosed ever more closely by further runs."""
    direction = -np.sign(run.gaps[0])
    maybe, surely = run.passed(direction)
    low, high = run.times[maybe.argmax() - 1], run.times[surely.argmax()]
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


def _first_times(model: Model) -> Floats:
    assert model.transient is not None
    own = np.array(model.transient.seconds)
    tables = [
        f.rows[:, 0]
        for f in model_fields(model).values()
        if f.rows is not None and "t" in f.depends
    ]
    known = np.unique(np.concatenate([own, *tables]))
    known = known[(known > 0) & (known < own[-1])]
    times = np.union1d(
        np.linspace(0, own[-1], _SCANNED + 1), known[:: len(known) // _MOST_CORNERS + 1]
    )
    return _distinct(times)
