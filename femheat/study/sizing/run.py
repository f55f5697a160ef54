"""`size`: the value at which a result meets a target."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from femheat.errors import FemheatWarning, InputError, SolveError, warn_caller
from femheat.model.model import Model, bare_units, require_model, with_tolerance
from femheat.model.node import shown
from femheat.model.settings import TIGHTEST
from femheat.results.estimate import Estimate
from femheat.results.record import Record
from femheat.solution import solve_quietly, warnings_of
from femheat.solver.progress import Progress, silence
from femheat.study.sizing.crossings import Crossing, Sample, Search
from femheat.study.sizing.result import Sizing
from femheat.study.sizing.targets import Target, target_of
from femheat.study.varied import (
    Varied,
    bare_number,
    check_result,
    left_behind,
    refused_as,
    solve_with,
    varied,
    with_probes_of,
)
from femheat.text import units


def size(
    model: Model,
    path: str,
    limits: Sequence[Any],
    target: Mapping[str, Any],
    tolerance: float | None = None,
    *,
    time: Any = None,
    humidity: Any = None,
    air_temperature: Any = None,
    progress: Progress | None = None,
) -> Sizing:
    """Find every value of `path` between `(low, high)` that meets `{result path: value}`.

    The target's value may be "dewpoint", with a relative `humidity`; the air is at the ambient of
    that surface unless `air_temperature` is given. A transient is judged at `time`, by default its
    last. The tolerance bounds each found value's error, relative to that value.

    Raises `InputError`, with what the range does give, if the target is out of reach.
    """
    require_model(model, "size")
    if isinstance(limits, str) or not hasattr(limits, "__len__") or len(limits) != 2:
        raise InputError(f"must be (low, high), not {shown(limits)}.", "limits")
    one = varied(model, path, {path: limits[1]})
    low, high = map(one.number, limits)
    if not low < high:
        raise InputError(f"the range from {one.quoted(low)} to {one.quoted(high)} must rise.", path)
    for end in (low, high):
        model.with_values({path: end})
    if one.kind is None:
        raise InputError("is no physical quantity, so it cannot be sized.", path)
    model = with_tolerance(model, tolerance)
    goal = target_of(target, humidity, air_temperature)
    model = _ending_at(model, time)
    trials = _Trials(model, one, goal, progress or silence)
    search = Search(trials.measure, low, high, model.solve.tolerance)
    try:
        crossings = search.crossings()
    except _BadTarget as problem:
        raise problem.args[0] from None
    if not crossings:
        raise InputError(" ".join([trials.out_of_reach(), *map(str, _gaps(search, one))]))

    scale, offset = one.bare.conversion(one.kind)
    estimates = tuple(
        Estimate(scale * c.x + offset, None if model.solve.fixed else scale * c.error, one.kind.si)
        for c in crossings
    )
    solution = solve_with(model, {path: crossings[-1].x})
    unit = solution[goal.path].unit
    warnings = [*_cautions(crossings, one), *_gaps(search, one), *left_behind(model, [path])]
    return Sizing(
        found=Record({path: estimates[-1]}),
        crossings=estimates,
        target=Record({goal.path: Estimate(goal.level(solution.model, unit), None, unit)}),
        solution=solution,
        converged=solution.converged and not any(crossing.caveat for crossing in crossings),
        warnings=warn_caller([*warnings, *warnings_of(solution)]),
    )


class _BadTarget(Exception):
    """Carries a refusal past the search, which would take it for a value with no solution."""


class _Trials:
    """Solves the model at the values that the search asks for, and remembers what they gave."""

    def __init__(self, model: Model, one: Varied, goal: Target, progress: Progress) -> None:
        self._model, self._one, self._goal, self._progress = model, one, goal, progress
        self._results: dict[float, Estimate] = {}
        self._levels: dict[float, float] = {}

    def measure(self, x: float, tolerance: float) -> Sample:
        """How far the result is above its target."""
        self._progress(f"trying {self._one.quoted(x)}", None)
        model = self._model.with_values({self._one.path: x, "solve.tolerance": tolerance})
        solution = solve_quietly(with_probes_of(model, [self._goal.path]))
        try:
            check_result(self._goal.path, solution, model)
            result = solution[self._goal.path]
            level = self._goal.level(model, result.unit)
        except InputError as problem:
            raise _BadTarget(problem) from None
        result = result[-1] if np.ndim(result.value) else result
        if result.value is None:
            raise SolveError(f"{self._goal.path} is unbounded, so it can meet no target.")
        self._results[x], self._levels[x] = result, level
        improvable = bool(result.error) and solution.converged and tolerance > TIGHTEST
        return Sample(x, result.value - level, result.error or 0.0, tolerance, improvable)

    def out_of_reach(self) -> str:
        """What the range gives instead."""
        one, path, results = self._one, self._goal.path, self._results
        ordered = sorted(results, key=lambda x: results[x].value)
        least, most = results[ordered[0]], results[ordered[-1]]
        span = f"{one.path} from {one.quoted(min(results))} to {one.quoted(max(results))}"
        if most.value - least.value <= (least.error or 0) + (most.error or 0):
            return f"{path} stays at {least} for {span}. Vary something that it depends on."
        level = self._levels[min(results, key=lambda x: abs(results[x].value - self._levels[x]))]
        fix = "Change the range or the target."
        opposite = level * least.value < 0 and level * most.value < 0
        if least.unit in ("W", "J") and (opposite or least.value <= -level <= most.value):
            fix = "Heat counts as positive into the body: "
            reachable = least.value <= -level <= most.value
            fix += f"did you mean {-level:g} {least.unit}?" if reachable else "check the sign."
        return (
            f"{path} = {Estimate(level, None, least.unit)} is out of reach: {span} gives between "
            f"{least} (at {one.quoted(ordered[0])}) and {most} "
            f"(at {one.quoted(ordered[-1])}). {fix}"
        )


def _ending_at(model: Model, time: Any) -> Model:
    if time is None:
        return model
    if model.transient is None:
        raise InputError("a steady model has no times. Leave it out.", "time")
    with refused_as("time"):
        end = bare_number(time, units.TIME, bare_units(model))
        earlier = [t for t in model.transient.seconds if t < end * (1 - 1e-9)]
        return model.with_values({"transient.times": [*earlier, end]})


def _cautions(crossings: list[Crossing], one: Varied) -> Iterator[FemheatWarning]:
    if len(crossings) > 1:
        places = ", ".join(one.quoted(crossing.x) for crossing in crossings)
        yield FemheatWarning(
            f"{len(crossings)} values meet the target: {places}. The results are for the last.",
            code="several-crossings",
        )
    for crossing in crossings:
        if crossing.caveat:
            yield FemheatWarning(
                f"at {one.path} = {one.quoted(crossing.x)}, {crossing.caveat}.",
                code="search-unsettled",
            )


def _gaps(search: Search, one: Varied) -> Iterator[FemheatWarning]:
    if search.failures:
        first, last = min(search.failures), max(search.failures)
        yield FemheatWarning(
            f"Values of {one.path} from {one.quoted(first)} to {one.quoted(last)} gave no "
            f"result, and a crossing among them would be missed: {search.failures[first]}",
            code="points-failed",
        )
