"""Many rows of values at once, for a linear steady model whose shape stays as it is.

A few snapshot rows, spread over the set, are solved in full to one common mesh. All rows are then
projected on that mesh, in its two orders. A row's bar is the bound on the projection's error, plus
the mesh's error, which `mesh_error` gives from the row's own difference between the orders.
"""

from dataclasses import dataclass

import numpy as np

from femheat import safety_factors
from femheat.arrays import Flags, Floats, Integers
from femheat.fem.space import Space
from femheat.solver.answer import Answer, quiet_heat
from femheat.solver.functionals.extremes import SLACK, extremes_of_blends
from femheat.solver.functionals.outputs import Outputs
from femheat.study.sweep.reduced_basis.affine import AffineSystem, Parameters
from femheat.study.sweep.reduced_basis.mesh_error import mesh_errors
from femheat.study.sweep.reduced_basis.reduced import MOST_VECTORS, ReducedBasis
from femheat.study.sweep.reduced_basis.snapshots import Snapshots

_PROJECTION_SHARE = 0.2  # of the tolerance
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
    """The values of rows from a reduced basis in one space."""

    def __init__(self, parameters: Parameters, snapshots: Snapshots, space: Space) -> None:
        last = snapshots.answers[-1].system
        self.affine = affine = AffineSystem(parameters, last.problem, space)
        known = snapshots.solvers if space is last.space else {}
        self.basis = ReducedBasis(affine, snapshots.rows, known)
        self.outputs, self._places = Outputs(affine.central), parameters.places
        # The extremes' places in the central row stand for all rows' while the basis grows.
        guide, heat = affine.sampled_lifts[0], self.outputs.heat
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

    def solve_all(self, tolerance: float) -> tuple[Floats, Floats]:
        """Each row's values, and bounds on what the projection and the search for extremes leave.

        The basis grows until the bounds meet their share: first for a few rows, then for all.
        """
        every, goal = np.arange(len(self._places)), _PROJECTION_SHARE * tolerance
        is_new = np.ones(len(every), dtype=bool)  # a row in the basis can be helped no further
        trial = np.random.default_rng(0).permutation(every)[:_TRIAL_ROWS]
        for rows, aim in ((trial, goal / 1.5), (every, goal)):
            while True:
                values, bounds, coefficients = self._solve(rows)
                relative = (bounds / self.scales(rows, values)).max(axis=1)
                excess = relative / aim * is_new[rows]
                if not excess.max() > 1 or self.basis.vectors.shape[1] >= MOST_VECTORS:
                    break
                picked = rows[_picks(self._places[rows], excess)]
                is_new[picked] = False
                if not self.basis.add(picked):
                    break
        fields = np.hstack([self.affine.lifts.T, self.basis.vectors])
        slack = SLACK * tolerance * self.scales(every, values)[:, -1]
        extremes, room = extremes_of_blends(self.at[0].searches, fields, coefficients, slack)
        values[:, self.outputs.first_extreme :] = extremes
        # A search that stops short may hide as much as its slack of the difference between orders.
        bounds[:, self.outputs.first_extreme :] += np.where(room > 0, slack[:, None], 0.0)
        return values, bounds

    def _solve(self, rows: Integers) -> tuple[Floats, Floats, Floats]:
        affine = self.affine
        coefficients, sizes = self.basis.solve(rows)
        weights = affine.column_weights[rows][:, self._owners[0]]
        first = self.outputs.first_extreme
        to_values = np.eye(len(self.outputs.keys))[self._owners[1]]
        values = affine.load_weights[rows] @ self._offsets
        values += (weights * (coefficients @ (self._slopes @ self.basis.vectors).T)) @ to_values
        norms = np.sqrt(abs((weights * (weights @ self._slope_gram)) @ to_values))
        norms[:, first:] = safety_factors.MOVED_EXTREME * norms[:, first:].max(axis=1)[:, None]
        return values, sizes[:, None] * norms, np.hstack([affine.lift_weights[rows], coefficients])

    def scales(self, rows: Integers, values: Floats) -> Floats:
        """For each value, its row's largest heat rate or its range; at most a single solve's."""
        keys, is_heat = self.outputs.keys, self.outputs.is_heat
        span = np.ptp(np.hstack([values[:, ~is_heat], self._temperatures[rows]]), axis=1)
        rates = values[:, [key[0] == "heat_rates" for key in keys]]
        heat = abs(rates).max(axis=1, initial=0.0)
        scales: Floats = np.where(is_heat, heat[:, None], span[:, None]) + 1e-300
        return scales


def _picks(places: Floats, excess: Floats) -> Integers:
    """Rows that fall far short and lie apart; the more, the further they fall short."""
    chosen, scores, gaps = [], excess, np.full(len(excess), np.inf)
    for _ in range(int(min(2 + np.log10(excess.max()), _MOST_PICKS))):
        chosen.append(scores.argmax())
        gaps = np.minimum(gaps, ((places - places[chosen[-1]]) ** 2).sum(axis=1))
        scores = excess * gaps
    return np.unique(chosen)


def solve_many(parameters: Parameters, snapshots: Snapshots) -> Batch:
    """Every row."""
    tolerance, every = parameters.model.solve.tolerance, np.arange(len(parameters.values))
    last = snapshots.answers[-1]
    lower_space = last.system.problem.space(last.system.space.mesh, last.order)
    in_lower_order, _ = _Projection(parameters, snapshots, lower_space).solve_all(tolerance)
    projection = _Projection(parameters, snapshots, last.system.space)
    values, errors = projection.solve_all(tolerance)

    outputs, affine = projection.outputs, projection.affine
    scales, is_heat = projection.scales(every, values), outputs.is_heat
    errors += mesh_errors(snapshots, values - in_lower_order, scales, tolerance)
    round_off = quiet_heat(affine.operators[0], values[:, ~is_heat]) * abs(affine.load_weights)
    errors[:, is_heat] += safety_factors.PROJECTED_ROUND_OFF * round_off.sum(axis=1, keepdims=True)
    errors[:, is_heat] *= outputs.heat.can_flow
    certified = ((errors <= tolerance * scales) | outputs.is_optional).all(axis=1)
    for row, answer in zip(snapshots.rows, snapshots.answers, strict=True):
        certified &= _agrees(answer, outputs, values[row], errors[row])
    return Batch(affine, outputs, values, errors, certified)


def _agrees(answer: Answer, outputs: Outputs, values: Floats, errors: Floats) -> bool:
    """Whether a row's full solve and its projection lie within their bars of each other."""
    assert answer.errors is not None
    shift = answer.system.problem.reference - outputs.system.problem.reference
    in_full = answer.values[0] + shift * ~outputs.is_heat
    return bool((abs(values - in_full) <= errors + answer.errors[0]).all())
