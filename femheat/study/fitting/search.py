"""The least-squares search. Its mesh is held still if it can be, for smooth residuals."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import least_squares

from femheat.arrays import Floats
from femheat.errors import FemheatError
from femheat.solution import Solution, answer_of
from femheat.solver.progress import Progress
from femheat.study.fitting.comparison import Comparison
from femheat.study.fitting.noise import FEWEST_FOR_DRIFT, Group, directions
from femheat.study.smoothness import smoothness_of
from femheat.text import units

_STEP = 1e-3  # of a value, for differences
_STEPPED_STEP = 1e-2  # where time steps adapt, and so make the residuals a little rough
_WIDEST_STEP = 5e-2  # where the mesh adapts too
_MOST_MESHES = 3
_MOST_WEIGHINGS = 5
_MOST_TRIALS = 60  # of one search
_SETTLED_WEIGHTS = 0.05  # the change of their ratios that needs no further search
_FEWEST_TO_WEIGH = 3  # spare readings, from which a group's scatter is taken
_ASSUMED_NOISE = 0.01  # of the temperature range, or of the largest reading; for a first search
_ROUND_OFF = 1e-10  # of a prediction


@dataclass(frozen=True)
class Optimum:
    """The best places of the unknowns, and all that is needed to judge them."""

    places: Floats
    solutions: list[Solution]  # there, to the tolerance
    predicted: Floats  # by those, for each reading
    bars: Floats  # of those, and never 0
    closer: Floats  # the predictions in one order more, or to a tenth of the tolerance
    jacobian: Floats  # of those, as (readings, unknowns)
    weights: Floats  # one over each reading's scatter
    groups: list[Group]
    is_settled: bool


def search(comparison: Comparison, progress: Progress) -> Optimum:
    """Search on a mesh that suits the start, and again if the found values need another."""
    groups, places, solutions = _groups(comparison), comparison.start, comparison.first
    weights = _first_weights(comparison, groups)
    for _ in range(_MOST_MESHES):
        predictions = _Predictions(comparison, solutions, progress)
        for _ in range(_MOST_WEIGHINGS):
            places, jacobian, is_settled = predictions.least_squares(places, weights)
            floors = _bars(comparison, solutions)
            residuals = comparison.measured - predictions.predict(places)
            before, weights = weights, _weights(groups, residuals, jacobian, weights, floors)
            if np.ptp(np.log(weights / before)) < _SETTLED_WEIGHTS:
                break
        progress("checking the mesh", None)
        solutions = comparison.solve(places)
        predicted, bars = comparison.read(solutions, "value"), _bars(comparison, solutions)
        gaps = abs(predicted - predictions.predict(places))
        if all(gaps[one.rows].max() <= 2 * bars[one.rows].max() for one in comparison.series):
            break
    checking = _Predictions(comparison, solutions, progress, checking=True)
    closer, jacobian = checking.predict(places), checking.jacobian(places, central=True)
    return Optimum(
        places, solutions, predicted, bars, closer, jacobian, weights, groups, is_settled
    )


class _Predictions:
    """On the meshes of some solutions, or more accurately if they are for `checking`.

    A held mesh does not see a step in a steady model move. Then each prediction adapts its own
    mesh, and differences are wide enough to bear the solves' errors.
    """

    def __init__(
        self,
        comparison: Comparison,
        like: list[Solution],
        progress: Progress,
        checking: bool = False,
    ) -> None:
        self._comparison, self._progress = comparison, progress
        self._known: dict[bytes, Floats] = {}
        model = like[0].model
        moves_shape = any(one.path.startswith("geometry") for one in comparison.unknowns)
        self._adapts = model.transient is None and any(
            smoothness_of(answer_of(one)).has_moving_step(moves_shape) for one in like
        )
        self._solve: Callable[[Floats], Floats]
        if self._adapts:
            self._solve = partial(comparison.on_own_meshes, part=0.1 if checking else 1.0)
            self._step = min(max(model.solve.tolerance**0.5, _STEP), _WIDEST_STEP)
        else:
            self._solve = partial(comparison.on_meshes, like=like, higher=int(checking))
            self._step = _STEPPED_STEP if answer_of(like[0]).steps else _STEP

    def predict(self, places: Floats) -> Floats:
        key = places.round(14).tobytes()
        if key not in self._known:
            values = self._comparison.values_at(places).values()
            self._progress(f"trying {', '.join(f'{value:.5g}' for value in values)}", None)
            self._known[key] = self._solve(places)
        return self._known[key]

    def jacobian(self, places: Floats, central: bool = False) -> Floats:
        """By differences that stay between the limits."""
        columns = []
        for along, unknown in zip(np.eye(len(places)), self._comparison.unknowns, strict=True):
            step = unknown.step(place := float(places @ along), self._step)
            ahead = step * (place + step <= 1)
            behind = step * (place >= step and (central or self._adapts or not ahead))
            change = self.predict(places + ahead * along) - self.predict(places - behind * along)
            columns.append(change / (ahead + behind))
        return np.column_stack(columns)

    def least_squares(self, start: Floats, weights: Floats) -> tuple[Floats, Floats, bool]:
        """The best places, the Jacobian there, and whether the search came to rest."""
        measured = self._comparison.measured
        self.predict(start)  # a failure here is the user's to see

        # scipy's first step and its tolerance go by the size of its unknowns, so they are 1 to 2.
        def residuals(shifted: Floats) -> Floats:
            try:
                return weights * (self.predict(shifted - 1) - measured)
            except FemheatError:  # the search steps back from values that have no solution
                return np.full(len(measured), np.inf)

        found = least_squares(
            residuals,
            start + 1,
            lambda shifted: weights[:, None] * self.jacobian(shifted - 1),
            bounds=(1, 2),
            ftol=1e-6,
            xtol=1e-7,
            gtol=1e-12,
            max_nfev=_MOST_TRIALS,
        )
        return found.x - 1, found.jac / weights[:, None], bool(found.success)


def _bars(comparison: Comparison, solutions: list[Solution]) -> Floats:
    round_off = _ROUND_OFF * abs(comparison.read(solutions, "value")) + 1e-30
    return np.asarray(np.nan_to_num(comparison.read(solutions, "error")) + round_off)


def _groups(comparison: Comparison) -> list[Group]:
    """A long series has a noise of its own. Short ones are pooled, to have enough residuals."""
    groups, pools = [], dict[tuple[str, float | None], list[int]]()
    all_rows, all_series = np.arange(len(comparison.measured)), comparison.series
    cells = np.concatenate([len(all_series) * one.places + i for i, one in enumerate(all_series)])
    is_steady = all_series[0].readings.times is None
    for number, one in enumerate(all_series):
        rows, unit = all_rows[one.rows], one.readings.unit
        times = (
            np.arange(len(rows), dtype=float) if one.readings.times is None else one.readings.times
        )
        if len(np.unique(times)) >= FEWEST_FOR_DRIFT:
            own = cells[rows] if is_steady else None
            groups.append(Group(one.path, rows, times, own, one.noise, unit))
        else:
            pools.setdefault((unit, one.noise), []).append(number)
    for (unit, noise), members in pools.items():
        rows = np.concatenate([all_rows[all_series[number].rows] for number in members])
        name = ", ".join(all_series[number].path for number in members)
        groups.append(Group(name, rows, None, cells[rows] if is_steady else None, noise, unit))
    return groups


def _first_weights(comparison: Comparison, groups: list[Group]) -> Floats:
    measured, extremes = comparison.measured, comparison.first[0].temperature
    span = np.nanmax(extremes.max.value) - np.nanmin(extremes.min.value)
    degrees = {one.readings.unit for one in comparison.series if one.kind == units.TEMPERATURE}
    weights = np.ones(len(measured))
    for group in groups:
        own = measured[group.rows]
        size = max(span, np.ptp(own)) if group.unit in degrees else abs(own).max()
        weights[group.rows] = 1 / (group.stated or _ASSUMED_NOISE * size or 1)
    return weights


def _weights(
    groups: list[Group], residuals: Floats, jacobian: Floats, before: Floats, floors: Floats
) -> Floats:
    """From each group's scatter, unless its noise is stated or it has too few readings."""
    weights, leverages = before.copy(), (directions(before[:, None] * jacobian) ** 2).sum(axis=1)
    for group in groups:
        spare = len(group.rows) - leverages[group.rows].sum()
        if group.stated is None and spare >= _FEWEST_TO_WEIGH:
            scatter = np.sqrt((residuals[group.rows] ** 2).sum() / spare)
            weights[group.rows] = 1 / max(scatter, floors[group.rows].max())
    return weights
