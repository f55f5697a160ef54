"""The quick way through a sweep that leaves the shape alone."""

from collections.abc import Iterator

import numpy as np

from femheat.arrays import Flags, Floats
from femheat.budget import Budget
from femheat.errors import FemheatError
from femheat.model.model import Model, bare_units, model_fields
from femheat.results.derived.cautions import cautions
from femheat.results.derived.collect import arranged
from femheat.results.derived.fins import fin_figures
from femheat.results.derived.readings import Interval, Readings
from femheat.results.estimate import Estimate
from femheat.results.record import flattened
from femheat.study.sweep.points import Points
from femheat.study.sweep.reduced_basis.affine import Parameters, is_affine_in
from femheat.study.sweep.reduced_basis.many import Batch, solve_many
from femheat.study.sweep.reduced_basis.snapshots import solve_snapshots
from femheat.study.sweep.table import Outcome

FEWEST_ROWS = 50
_WIDEST_RATIO = 1e6  # between the ends of a conductivity or a film


def may_project(model: Model, points: Points) -> bool:
    """Whether the model and the varied paths are of a kind that a projection can serve."""
    plain = not (model.transient or model.solve.fixed or model.thermal_bridge or model.terms)
    plain &= not any(material.cavity for material in model.materials.values())
    plain &= not any(path.endswith(".corner_resistance") for path in model_fields(model))
    plain &= all(fluid.mixing == "stirred" for fluid in model.fluids.values())
    return plain and all(is_affine_in(model, path.indexed) for path in points.paths)


def projected(model: Model, points: Points) -> Iterator[tuple[int, Outcome]]:
    """The outcomes of the points that a projection can certify, by their index. Often none."""
    if len(points.rows) < FEWEST_ROWS or not may_project(model, points):
        return
    try:  # whatever is refused here is refused again, with its reason, for the points concerned
        indices, parameters = _parameters(model, points)
        if len(indices) < FEWEST_ROWS or not np.ptp(parameters.values, axis=0).any():
            return
        if (batch := _batch(parameters)) is None:
            return
    except (FemheatError, ArithmeticError, np.linalg.LinAlgError):
        return
    readings = _RowReadings(batch)
    estimates = dict(flattened(arranged(readings)))
    names = tuple(name for path in estimates for name in (path, f"{path}.error"))
    numbers = np.column_stack([part for e in estimates.values() for part in (e.value, e.error)])
    is_physical = readings["temperature", "min"].value + readings.problem.reference > 0
    for row in np.flatnonzero(batch.certified & is_physical).tolist():
        yield indices[row], Outcome(names, numbers[row : row + 1], True)


def _batch(parameters: Parameters) -> Batch | None:
    snapshots = solve_snapshots(parameters)
    if snapshots is None or any(any(cautions(Readings(answer))) for answer in snapshots.answers):
        return None
    if parameters.model.fluids and fin_figures(Readings(snapshots.answers[0])):
        return None
    return solve_many(parameters, snapshots)


def _parameters(model: Model, points: Points) -> tuple[list[int], Parameters]:
    """The points whose values are all valid constants, and those values in SI."""
    fields, bare = model_fields(model), bare_units(model)
    paths = [path.indexed for path in points.paths]
    values = np.full((len(points.rows), len(paths)), np.nan)
    for column, path in enumerate(points.paths):
        field = fields[path.indexed]
        stated = [v if isinstance(v, float) else np.nan for v in points.columns[path.path]]
        scale, offset = bare.conversion(field.rule.kind)
        si = scale * np.array(stated) + offset
        values[:, column] = np.where(field.allows(si), si, np.nan)
    scaling = values[:, Parameters(model, paths, values).in_operator]
    typical = np.array(
        [np.median(column[column > 0]) if (column > 0).any() else 1 for column in scaling.T]
    )
    near = (scaling > typical / _WIDEST_RATIO**0.5) & (scaling < typical * _WIDEST_RATIO**0.5)
    usable = np.isfinite(values).all(axis=1) & near.all(axis=1)
    return np.flatnonzero(usable).tolist(), Parameters(model, paths, values[usable])


class _RowReadings(Readings):
    """Readings whose first axis runs over a sweep's rows."""

    def __init__(self, batch: Batch) -> None:
        self._affine = batch.affine
        self._hold(batch.outputs, batch.values, Budget(space=batch.errors))

    def estimate(self, interval: Interval, unit: str) -> Estimate:
        return Estimate(interval.value + 0.0, interval.error, unit)

    def stated(self, path: str) -> Floats:
        varied = self._affine.parameters
        if path in varied.paths:
            return varied.values[:, varied.paths.index(path)]
        return super().stated(path)

    def uniform_gains(self, thetas: Floats, rows: Flags) -> Floats:
        affine = self._affine
        ones = affine.central.space.uniform(1.0)
        sampled = [
            [
                np.array([each.surfaces.gains(u, 0.0)[rows].sum() for u in (0 * ones, ones)])
                for each in row
            ]
            for row in affine.systems
        ]
        at_zero, at_one = (affine.load_weights @ affine.terms(sampled)).T
        gains: Floats = at_zero + (at_one - at_zero) * thetas
        return gains
