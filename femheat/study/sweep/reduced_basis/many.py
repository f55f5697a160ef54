"""Many rows of values at once, for a linear steady model whose shape stays as it is.

A few snapshot rows, spread over the set, are solved in full to one common mesh. All rows are
then projected in that mesh's higher order. A row's bar is the mesh's error, which
`mesh_error` gives from the row's own surplus, plus the bound on the projection's error.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat.adaptivity.estimate.surplus_norms import surplus_gram
from femheat.arrays import Flags, Floats, Integers
from femheat.solver.answer import quiet_heat
from femheat.solver.functionals.extremes import SIGNS, SLACK, Extremes, Searches
from femheat.solver.functionals.extremes_in_time import extremes_of_blends
from femheat.solver.functionals.outputs import Outputs
from femheat.study.sweep.reduced_basis.affine import AffineSystem, Parameters
from femheat.study.sweep.reduced_basis.mesh_error import mesh_errors, values_like
from femheat.study.sweep.reduced_basis.moving_extremes import passed, principle_limits
from femheat.study.sweep.reduced_basis.reduced import MOST_VECTORS, ReducedBasis
from femheat.study.sweep.reduced_basis.snapshots import Snapshots

_PROJECTION_SHARE = 0.2  # of the tolerance
# Of the tolerance: by how much an extreme may be passed elsewhere. The first that holds counts.
_EXTREME_SLACKS = SLACK / 1000, SLACK
_TRIAL_ROWS = 150
_MOST_PICKS = 4


@dataclass(frozen=True)
class Batch:
    """Values and bars in SI, a row for each row of parameters. Only `certified` rows count."""

    affine: AffineSystem
    outputs: Outputs
    values: Floats
    errors: Floats
    certified: Flags


class _Projection:
    """The values of rows from the reduced basis."""

    def __init__(self, parameters: Parameters, snapshots: Snapshots) -> None:
        last = snapshots.answers[-1]
        self.affine = affine = AffineSystem(parameters, last.system.problem, last.system.space)
        self.basis = ReducedBasis(affine, snapshots.rows, snapshots.solvers)
        self.outputs, self._places = Outputs(affine.central), parameters.places
        guide, heat = last.states[0], self.outputs.heat
        self.at = [self.outputs.at(guide, 0.0)]
        reads_gradients = heat.gradient_terms(guide, 0.0)[0].size  # and so the conductivity
        for system, *_ in affine.systems[1:]:
            self.at.append(Outputs(system).at(guide, 0.0) if reads_gradients else self.at[0])
        columns, pairs = np.arange(len(self.outputs.keys)), (self.at, affine.sampled_operators)
        slopes = np.array(
            [at.derivatives(whole, columns).T for at, whole in zip(*pairs, strict=True)]
        )
        slopes[1:] -= slopes[0]
        # Few of the terms' slopes are not zero. `_owners` has each one's term and value.
        self._owners = np.nonzero(slopes.any(axis=2) & self.at[0].can_change)
        self._slopes = slopes[self._owners]
        same_value = self._owners[1][:, None] == self._owners[1]
        self._slope_gram = same_value * (self._slopes @ affine.solver.solve(self._slopes.T))
        self._offsets = affine.terms(
            [
                [
                    at.values(lift, heat.of(parts))
                    for lift, parts in zip(affine.sampled_lifts, row, strict=True)
                ]
                for at, row in zip(self.at, affine.flows, strict=True)
            ]
        )
        problem = affine.central.problem
        fixed = (
            problem.coefficients.stated_temperatures(np.zeros(1), without=parameters.paths) or ()
        )
        varied = parameters.temperatures()
        stated = np.hstack([varied, np.broadcast_to(fixed, (len(varied), len(fixed)))])
        self._temperatures = stated - problem.reference  # each row's stated ones

    def solve_all(self, goal: float) -> tuple[Floats, Floats, Floats]:
        """Each row's values, the bounds on their projection, and its field's coefficients.

        The basis grows until the relative bounds meet the goal: first for a few rows, then for all.
        """
        every = np.arange(len(self._places))
        is_new = np.ones(len(every), dtype=bool)  # a row in the basis can be helped no further
        trial = np.random.default_rng(0).permutation(every)[:_TRIAL_ROWS]
        for rows, aim in ((trial, goal / 1.5), (every, goal)):
            while True:
                values, bounds, coefficients = self._solve(rows)
                relative = (bounds / self.scale_of_each(rows, values)).max(axis=1)
                excess = relative / aim * is_new[rows]
                if not excess.max() > 1 or self.basis.vectors.shape[1] >= MOST_VECTORS:
                    break
                picked = rows[_picks(self._places[rows], excess)]
                is_new[picked] = False
                if not self.basis.add(picked):
                    break
        return values, bounds, coefficients

    def _solve(self, rows: Integers) -> tuple[Floats, Floats, Floats]:
        affine = self.affine
        coefficients, sizes = self.basis.solve(rows)
        weights = affine.column_weights[rows][:, self._owners[0]]
        first = self.outputs.first_extreme
        to_values = np.eye(len(self.outputs.keys))[self._owners[1]]
        values = affine.load_weights[rows] @ self._offsets
        values += (weights * (coefficients @ (self._slopes @ self.basis.vectors).T)) @ to_values
        norms = np.sqrt(abs((weights * (weights @ self._slope_gram)) @ to_values))
        norms[:, first:] = 2 * norms[:, first:].max(axis=1, keepdims=True)  # an extreme may move
        return values, sizes[:, None] * norms, np.hstack([affine.lift_weights[rows], coefficients])

    @cached_property
    def fields(self) -> Floats:
        """The vectors that the rows' coefficients combine, once the basis is whole."""
        return np.hstack([self.affine.lifts.T, self.basis.vectors])

    def scales(self, rows: Integers, values: Floats) -> tuple[Floats, Floats]:
        """Each row's largest heat rate and temperature range; never more than a single solve's."""
        keys, is_heat = self.outputs.keys, self.outputs.is_heat
        span = np.ptp(np.hstack([values[:, ~is_heat], self._temperatures[rows]]), axis=1)
        rates = values[:, [key[0] == "heat_rates" for key in keys]]
        return abs(rates).max(axis=1, initial=0.0), span

    def scale_of_each(self, rows: Integers, values: Floats) -> Floats:
        heat, span = self.scales(rows, values)
        scales: Floats = np.where(self.outputs.is_heat, heat[:, None], span[:, None]) + 1e-300
        return scales

    def roughness(self, rows: Integers, values: Floats, coefficients: Floats) -> Floats:
        """The hierarchical surplus's energy, against the scale of each value."""
        affine = self.affine
        grams = np.array(
            [surplus_gram(affine.central, op, self.fields) for op in affine.sampled_operators]
        )
        grams[1:] -= grams[0]
        energies = np.einsum("irn,rn->ri", coefficients @ grams, coefficients)
        own = (energies * affine.column_weights[rows]).sum(axis=1)
        heat, span = self.scales(rows, values)
        of_heat, of_temperature = (
            abs(own) / (heat * span + 1e-300),
            np.sqrt(abs(energies[:, 0])) / (span + 1e-300),
        )
        both = of_heat[:, None] + 1e-20, of_temperature[:, None] + 1e-10
        return np.asarray(np.where(self.outputs.is_heat, *both))

    def extremes(self, coefficients: Floats, slack: float = 0.0) -> Extremes:
        """One row's, sought anew."""
        return self._searches.locate(self.fields @ coefficients, slack)

    @cached_property
    def _searches(self) -> Searches:
        """Those of the body and its surfaces."""
        space, surfaces = self.outputs.system.space, [*self.outputs.surfaces.values()]
        return Searches(space, surfaces, [], np.ones(len(space.mesh), dtype=bool))

    def in_regions(self, coefficients: Floats, slack: float) -> tuple[Floats, Floats]:
        """Every row's extremes in the regions, which seldom stay in place, and their room."""
        space, regions = self.outputs.system.space, self.outputs.regions
        searches = Searches(space, [], regions, np.ones(len(space.mesh), dtype=bool))
        values, room = extremes_of_blends(searches, self.fields, coefficients, slack)
        return values[:, 2:], room[:, 2:]  # past the body's own

    def moved(
        self, values: Floats, coefficients: Floats, share: float, snapshots: Snapshots
    ) -> Flags:
        """In which rows an extreme may be passed elsewhere, by a share of the range."""
        extremes = values[:, self.outputs.first_extreme : self.outputs.first_in_regions]
        slack = share * self.scales(np.arange(len(values)), values)[1]
        for row in snapshots.rows:
            peaks = self.extremes(coefficients[row], share / 2)
            if (abs(peaks.values - extremes[row]) + peaks.room > slack[row]).any():
                return np.ones(len(values), dtype=bool)
        allowed = SIGNS * extremes.reshape(len(values), -1, 2) + slack[:, None, None]
        limits = principle_limits(snapshots, self._temperatures)
        return passed(self._searches, self.fields, coefficients, snapshots, allowed, limits)


def _picks(places: Floats, excess: Floats) -> Integers:
    """Rows that fall far short and lie apart; the more, the further they fall short."""
    chosen, scores, gaps = [], excess, np.full(len(excess), np.inf)
    for _ in range(int(min(2 + np.log10(excess.max()), _MOST_PICKS))):
        chosen.append(scores.argmax())
        gaps = np.minimum(gaps, ((places - places[chosen[-1]]) ** 2).sum(axis=1))
        scores = excess * gaps
    return np.unique(chosen)


def solve_many(parameters: Parameters, solved: Snapshots) -> Batch | None:
    """Every row. None if an extreme moves through a field that the snapshots did not refine."""
    tolerance, every = parameters.model.solve.tolerance, np.arange(len(parameters.values))
    projection, answers, snapshots = _Projection(parameters, solved), solved.answers, solved.rows
    values, bounds, coefficients = projection.solve_all(_PROJECTION_SHARE * tolerance)
    outputs = projection.outputs
    for slack in _EXTREME_SLACKS:
        moved = projection.moved(values, coefficients, slack * tolerance / 2, solved)
        if not moved.any():
            break
    if moved.any() and not solved.whole_field:
        return None
    regional = slice(outputs.first_in_regions, None)
    for row in np.flatnonzero(moved).tolist():
        found = projection.extremes(coefficients[row]).values
        values[row, outputs.first_extreme : regional.start] = found
    scales, at_guide = projection.scale_of_each(every, values), values[:, regional].copy()
    if outputs.regions:
        least_slack = SLACK * tolerance * scales[:, -1].min()
        values[:, regional], room = projection.in_regions(coefficients, least_slack)
        bounds[:, regional] += room
    full_values = np.vstack([values_like(outputs, answer) for answer in answers])
    full_errors = np.vstack([answer.errors for answer in answers if answer.errors is not None])
    roughness = projection.roughness(every, values, coefficients)
    relative = mesh_errors(solved, outputs, values, scales, roughness, tolerance)
    relative[:, outputs.is_heat] *= outputs.heat.can_flow
    # A region's extreme that has left its place is no surer than any other temperature.
    has_left = abs(values[:, regional] - at_guide) > (scales * relative)[:, regional]
    worst = relative[:, outputs.first_extreme :].max(axis=1, keepdims=True)
    relative[:, regional] = np.where(has_left, worst, relative[:, regional])
    errors = bounds + scales * relative
    errors[:, outputs.first_extreme :] += slack * tolerance * scales[:, -1:]
    noise = 10 * quiet_heat(projection.affine.operators[0], values[:, ~outputs.is_heat])
    errors[:, outputs.is_heat] += (
        noise * abs(projection.affine.load_weights).sum(axis=1)[:, None] * outputs.heat.can_flow
    )
    agrees = (abs(values[snapshots] - full_values) <= errors[snapshots] + full_errors).all()
    certified = ((errors <= tolerance * scales) | outputs.is_optional).all(axis=1) & agrees
    return Batch(projection.affine, outputs, values, errors, np.asarray(certified))
