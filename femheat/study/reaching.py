"""When a temperature is first reached."""

import numpy as np

from femheat.arrays import Floats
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

_SCANNED = 64
_MOST_CORNERS = 400
_ROUNDS = 5
_ROUGH = 3e-3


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

    def approach(times: Floats, within: float) -> tuple[Floats, Floats, list[str]]:
        solution = solve_quietly(model.with_values({"transient.times": times}), within, progress)
        found = solution[result]
        return (
            found.value - target,
            found.error,
            [w for w in solution.warnings if w != STEP_AT_START],
        )

    # A rough run finds the first crossing, and is repeated more closely only if it is in doubt.
    times, rough = _first_times(model), max(tolerance, _ROUGH)
    for _ in range(_ROUNDS):
        gaps, bars, cautions = approach(times, rough)
        if abs(gaps[0]) <= bars[0]:
            return Estimate(0.0, 0.0, "s"), cautions
        side = -np.sign(gaps[0])
        maybe, surely = side * gaps + bars >= 0, side * gaps - bars > 0
        if not maybe.any():
            return None, cautions
        if surely.any() and (surely.argmax() - maybe.argmax() < 3 or rough <= tolerance):
            break
        rough = max(rough / 20, TIGHTEST)
    if not surely.any():
        raise SolveError(
            f"{result} comes within its error bar of {target:g} {model.temperature_unit} but is "
            "not seen to pass it. Choose a value a little short of the one that it tends to."
        )
    low, high = times[maybe.argmax() - 1], times[surely.argmax()]
    for _ in range(_ROUNDS):
        inside = (times >= low) & (times <= high)
        guess = np.interp(0, np.maximum.accumulate(side * gaps[inside]), times[inside])
        offsets = (high - low) * 0.4 ** np.arange(1, 9)
        cluster = np.concatenate(
            [guess - offsets, guess + offsets, low + offsets[:4], high - offsets[:2]]
        )
        times = np.union1d(cluster[(cluster > low) & (cluster < high)], [low, high])
        times = times[np.diff(times, append=np.inf) > 1e-9 * high]
        gaps, bars, _ = approach(times, min(tolerance, rough))
        maybe, surely = side * gaps + bars >= 0, side * gaps - bars > 0
        first = max(int(np.append(maybe[:-1], True).argmax()) - 1, 0)
        last = int(np.append(surely[:-1], True).argmax())
        low, high = times[first], times[last]
        # Finer times narrow the bracket, until the result's own bar is what limits it.
        if last - first > 3 or high - low <= 2 * tolerance * high:
            break
    return Estimate(float(low + high) / 2, float(high - low) / 2, "s"), cautions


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
    return np.extract(np.diff(times, append=np.inf) > 1e-9 * own[-1], times)
