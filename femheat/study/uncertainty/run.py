"""`uncertainty`: the range of each result, from the doubt in the inputs."""

import re
from collections.abc import Iterator, Mapping
from contextlib import closing
from numbers import Integral
from typing import Any

import numpy as np
from scipy import special

from femheat.arrays import Floats
from femheat.errors import FemheatWarning, InputError, SolveError, warn_caller
from femheat.model.model import Model, require_model, with_tolerance
from femheat.model.node import shown
from femheat.results.estimate import Estimate
from femheat.results.record import Record
from femheat.solution import Solution, solve_quietly, warnings_of
from femheat.solver.progress import Progress, silence
from femheat.study.fitting.result import Fit
from femheat.study.sizing.targets import Target, target_of
from femheat.study.sweep.points import MAX_POINTS, Row, points_of
from femheat.study.sweep.projection import may_project, projected
from femheat.study.sweep.run import check_whole, check_workers, solved_singly, troubles
from femheat.study.sweep.table import Outcome
from femheat.study.sweep.workers import one_thread
from femheat.study.uncertainty.inputs import Input, correlation_root, inputs_of
from femheat.study.uncertainty.result import Uncertainty
from femheat.study.uncertainty.sampling import Statistics, normal_points
from femheat.study.uncertainty.shares import variance_shares
from femheat.study.varied import left_behind

_PROJECTED_SAMPLES, _SOLVED_SAMPLES = 4096, 256
_FEWEST_SAMPLES, _MOST_SAMPLES = 64, 2 ** (MAX_POINTS.bit_length() - 1)
_SAMPLES_PER_INPUT = 8  # at the least, or the shares would rest on too few
_MOST_FAILURES = 0.1  # of the samples; with more, the rest describe other inputs than the stated
_MOST_UNEXPLAINED = 0.1  # of a variance, before the shares carry a warning


def uncertainty(
    model: Model | Fit,
    limits: Mapping[str, Any] | None = None,
    tolerance: float | None = None,
    *,
    samples: int | None = None,
    seed: int = 0,
    humidity: Any = None,
    air_temperature: Any = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> Uncertainty:
    """Carry the doubt that a model's `uncertain` states, or that a `Fit` leaves, to the results.

    `limits` is `{result path: value}`, for the chance of passing each. A value may be "dewpoint",
    as for `size`. `samples` is rounded up to a power of two; by default it is 4,096 where the
    sweep can be projected, and 256 elsewhere. `workers` and `executor` are those of `sweep`.
    """
    model = model.model if isinstance(model, Fit) else model
    require_model(model, "uncertainty")
    check_workers(workers, executor)
    model = with_tolerance(model, tolerance)
    inputs, root = inputs_of(model), correlation_root(model)
    counts = _counts(samples, len(inputs))
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"must be a whole number from 0, not {shown(seed)}.", "seed")
    targets = _targets(limits, humidity, air_temperature)
    solution = solve_quietly(model, progress=progress)
    levels = {one.path: one.level(model, solution[one.path].unit) for one in targets}

    normals = normal_points(counts[0], len(inputs), seed)
    draws = special.ndtr(normals @ root)
    drawn = np.column_stack(
        [one.distribution.ppf(u) for one, u in zip(inputs, draws.T, strict=True)]
    )
    rows, outcomes = _solved(
        model, inputs, drawn, counts[1], (workers, executor), progress or silence
    )
    solved = [index for index, outcome in enumerate(outcomes) if not outcome.reason]
    warnings = [*warnings_of(solution), *troubles(outcomes, "samples")]
    if len(solved) < (1 - _MOST_FAILURES) * len(outcomes):
        raise SolveError(f"{next(troubles(outcomes, 'samples'))} Narrow the doubts.")
    if len(solved) < len(outcomes):
        warnings.append(
            FemheatWarning(
                "the statistics leave the failed samples out, so they may be too narrow.",
                code="points-failed",
            )
        )

    spread, kept = {}, {}
    for path, estimate in solution.estimates.items():
        values, bars = (_column(outcomes, solved, name) for name in (path, f"{path}.error"))
        if np.isfinite(values).all(axis=0).any():
            kept[path] = values
            spread[path] = _spread(
                Statistics(values, solved), bars, normals[solved], inputs, estimate
            )
        # Two ambients of one side may part in the samples, and then there are no resistances.
        elif estimate.value is not None and not path.startswith("resistances."):
            warnings.append(
                FemheatWarning(
                    f"{path} has no value in some samples, so it is left out.",
                    code="result-left-out",
                )
            )
    chances = {}
    for target in targets:
        if target.path not in kept:
            raise InputError("has no value in some samples, so it can pass no limit.", target.path)
        each = _levels(target, solution, [rows[index] for index in solved])
        statistics = Statistics(kept[target.path], solved)
        chances[target.path] = _chance(statistics, each, levels[target.path], solution[target.path])
    warnings += [*left_behind(model, model.uncertain), *_unexplained(spread)]
    return Uncertainty(
        spread=Record(spread),
        chances=Record(chances),
        samples=len(outcomes),
        seed=int(seed),
        solution=solution,
        converged=solution.converged and all(outcome.converged for outcome in outcomes),
        warnings=warn_caller(warnings),
        _values=kept,
    )


def _counts(samples: Any, inputs: int) -> tuple[int, int]:
    """The number of samples if they can be projected, and if they cannot."""
    check_whole(samples, _MOST_SAMPLES, "samples")
    least = max(_FEWEST_SAMPLES, _SAMPLES_PER_INPUT * inputs)
    wanted = (samples or _PROJECTED_SAMPLES, samples or _SOLVED_SAMPLES)
    many, few = (2 ** (max(int(count), least) - 1).bit_length() for count in wanted)
    return many, few


def _targets(limits: Any, humidity: Any, air_temperature: Any) -> list[Target]:
    if not isinstance(limits, Mapping | None):
        reason = f'must be as in {{"surfaces.outer.max": 60}}, not {shown(limits)}.'
        raise InputError(reason, "limits")
    targets = []
    for path, value in (limits or {}).items():
        is_dew = isinstance(value, str) and re.match(r"\s*dew", value.lower())
        air = (humidity, air_temperature) if is_dew else (None, None)
        targets.append(target_of({path: value}, *air))
    has_air = humidity is not None or air_temperature is not None
    if has_air and not any(target.humidity for target in targets):
        raise InputError('a humidity or an air temperature needs the limit "dewpoint".')
    return targets


def _solved(
    model: Model,
    inputs: list[Input],
    drawn: Floats,
    fewer: int,
    pool: tuple[int | None, Any],
    progress: Progress,
) -> tuple[list[Row], list[Outcome]]:
    """Every draw's changes and outcome if most can be projected, or else those of `fewer`."""

    def row_of(draw: list[float]) -> Row:
        changes = (one.changes(value) for one, value in zip(inputs, draw, strict=True))
        return {path: value for change in changes for path, value in change.items()}

    outcomes: dict[int, Outcome] = {}
    rows = [row_of(draw) for draw in drawn[:fewer].tolist()]
    with one_thread():
        if may_project(model, points_of(model, rows[:1])):
            progress(f"projecting {len(drawn):,} samples", None)
            every = [row_of(draw) for draw in drawn.tolist()]
            outcomes = dict(projected(model, points_of(model, every)))
            rows = every if len(every) - len(outcomes) <= fewer else rows
        pending = {index: row for index, row in enumerate(rows) if index not in outcomes}
        with closing(solved_singly(model, pending, *pool)) as finished:
            for count, (index, outcome) in enumerate(finished, 1):
                outcomes[index] = outcome
                progress(f"{count:,} of {len(pending):,} samples", count / len(pending))
    return rows, [outcomes[index] for index in range(len(rows))]


def _column(outcomes: list[Outcome], solved: list[int], name: str) -> Floats:
    """As (samples, times), with NaN where a sample lacks it."""
    column = np.full((len(solved), len(outcomes[solved[0]].numbers)), np.nan)
    for row, index in enumerate(solved):
        names, numbers, *_ = outcomes[index]
        if name in names:
            column[row] = numbers[:, names.index(name)]
    return column


def _spread(
    statistics: Statistics, bars: Floats, normals: Floats, inputs: list[Input], like: Estimate
) -> dict[str, Any]:
    mean, deviation = statistics.mean(), statistics.standard_deviation()
    interval, largest_bar = statistics.interval(), bars.max(axis=0)
    is_uniform = [one.is_uniform for one in inputs]
    shares = variance_shares(normals, is_uniform, np.nan_to_num(statistics.samples))
    noise = np.nan_to_num(np.median(bars, axis=0)) + 1e-12 * abs(mean.value)
    shares *= deviation.value > noise  # what only the solver's own error moves has no shares
    return {
        "mean": _like(like, mean.value),
        "standard_deviation": _like(like, deviation.value),
        "interval": [_like(like, end) for end in interval.value],
        "shares": {one.path: _like(like, part) for one, part in zip(inputs, shares, strict=True)},
        "unit": like.unit,
        "error": _like(like, largest_bar),
        "sampling_error": {
            "mean": _like(like, mean.error),
            "standard_deviation": _like(like, deviation.error),
            "interval": [_like(like, error) for error in interval.error],
        },
    }


def _like(estimate: Estimate, over_times: Floats) -> Any:
    """An array in a transient, and else its one number."""
    return over_times if np.ndim(estimate.value) else float(over_times[0])


def _levels(target: Target, solution: Solution, rows: list[Row]) -> Floats:
    """Each sample's limit, as (samples, 1). A dew point follows an air that is uncertain."""
    model, unit = solution.model, solution[target.path].unit
    airs = [{path: row[path] for path in row if path.endswith(".ambient")} for row in rows]
    if target.humidity is None or target.air_temperature is not None or not airs[0]:
        return np.full((len(rows), 1), target.level(model, unit))
    return np.array([[target.level(model.with_values(air), unit)] for air in airs])


def _chance(statistics: Statistics, levels: Floats, level: float, like: Estimate) -> dict[str, Any]:
    values = statistics.samples
    above = statistics.chance(np.where(np.isfinite(values), values > levels, np.nan))
    return {
        "limit": level,
        "unit": like.unit,
        "above": _like(like, above.value),
        "below": _like(like, 1 - above.value),
        "sampling_error": _like(like, above.error),
    }


def _unexplained(spread: dict[str, Any]) -> Iterator[FemheatWarning]:
    totals = {path: np.atleast_1d(sum(one["shares"].values())) for path, one in spread.items()}
    short = [
        p for p, total in totals.items() if ((total > 0) & (total < 1 - _MOST_UNEXPLAINED)).any()
    ]
    if short:
        yield FemheatWarning(
            f"the shares of {', '.join(short[:3])}{' and others' * (len(short) > 3)} add up to "
            f"less than {1 - _MOST_UNEXPLAINED:.0%}: the rest could not be traced to any "
            "input.",
            code="shares-unexplained",
        )
