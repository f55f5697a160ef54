"""Many rows of values at once, for a linear steady model whose shape stays as it is.

A few anchor rows, spread over the set, are solved in full to one common mesh. All rows are
then projected in that mesh's higher order. A row's bar is what the anchors were held to, or more
where its own top orders hold more than theirs, plus the bound on the projection's error.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.solver.answer import quiet_heat
from femheat.solver.estimate import top_orders
from femheat.solver.extremes import SIGNS, sampling
from femheat.solver.outputs import Outputs
from femheat.solver.projection.affine import AffineSystem, Parameters
from femheat.solver.projection.anchors import MESH_SHARE, Anchors
from femheat.solver.projection.reduced import MOST_VECTORS, ReducedBasis

_PROJECTION_SHARE = 0.2  # of the tolerance
_TRIAL_ROWS = 150
_ENTRIES = 200_000  # of one batch of samples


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

    def __init__(self, parameters: Parameters, anchors: Anchors) -> None:
        last = anchors.answers[-1]
        self.affine = affine = AffineSystem(parameters, last.system.problem, last.system.space)
        self.basis = ReducedBasis(affine, anchors.rows, anchors.solvers)
        self.outputs = Outputs(affine.central)
        guide, heat = last.states[0], self.outputs.heat
        self.at = [self.outputs.at(guide, 0.0)]
        reads_gradients = heat.gradient_terms(guide, 0.0)[0].size  # and so the conductivity
        for system, *_ in affine.systems[1:]:
            self.at.append(Outputs(system).at(guide, 0.0) if reads_gradients else self.at[0])
        columns, pairs = np.arange(len(self.outputs.keys)), (self.at, affine.sampled_operators)
        slopes = np.array([at.slopes(whole, columns).T for at, whole in zip(*pairs, strict=True)])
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
        fixed = problem.stated_temperatures(np.zeros(1), without=parameters.paths) or ()
        self._varied = parameters.temperatures() - problem.reference
        self._stated = [t - problem.reference for t in fixed]

    def solve(self, rows: Integers) -> tuple[Floats, Floats, Floats]:
        """The rows' values, the bounds on their projection, and their fields' coefficients."""
        affine = self.affine
        coefficients, sizes = self.basis.solve(rows)
        weights = affine.operator_weights[rows][:, self._owners[0]]
        first = self.outputs.first_extreme
        to_values = np.eye(len(self.outputs.keys))[self._owners[1]]
        values = affine.load_weights[rows] @ self._offsets
        values += (weights * (coefficients @ (self._slopes @ self.basis.vectors).T)) @ to_values
        norms = np.sqrt(abs((weights * (weights @ self._slope_gram)) @ to_values))
        norms[:, first:] = 2 * norms[:, first:].max(axis=1, keepdims=True)  # an extreme may move
        return values, sizes[:, None] * norms, np.hstack([affine.lift_weights[rows], coefficients])

    @cached_property
    def fields(self) -> Floats:
        """The vectors that `solve`'s coefficients combine, once the basis is whole."""
        return np.hstack([self.affine.lifts.T, self.basis.vectors])

    def scales(self, rows: Integers, values: Floats) -> tuple[Floats, Floats]:
        """Each row's largest heat rate and temperature range; never more than a single solve's."""
        keys, is_heat = self.outputs.keys, self.outputs.is_heat
        stated = np.broadcast_to(self._stated, (len(rows), len(self._stated)))
        span = np.ptp(np.hstack([values[:, ~is_heat], self._varied[rows], stated]), axis=1)
        return abs(values[:, [key[0] == "heat_rates" for key in keys]]).max(
            axis=1, initial=0.0
        ), span

    def scale_of_each(self, rows: Integers, values: Floats) -> Floats:
        heat, span = self.scales(rows, values)
        scales: Floats = np.where(self.outputs.is_heat, heat[:, None], span[:, None]) + 1e-300
        return scales

    def roughness(self, rows: Integers, values: Floats, coefficients: Floats) -> Floats:
        """The top orders' energy, against the scale of each value."""
        space = self.affine.central.space
        top = self.fields * top_orders(space)[:, None]
        grams = np.array([top.T @ term.times(top) for term in self.affine.operators])
        energies = np.einsum("irn,rn->ri", coefficients @ grams, coefficients)
        own = (energies * self.affine.operator_weights[rows]).sum(axis=1)
        heat, span = self.scales(rows, values)
        of_heat, of_temperature = (
            abs(own) / (heat * span + 1e-300),
            np.sqrt(abs(energies[:, 0])) / (span + 1e-300),
        )
        both = of_heat[:, None] + 1e-20, of_temperature[:, None] + 1e-10
        return np.asarray(np.where(self.outputs.is_heat, *both))

    def extremes(self, coefficients: Floats) -> Floats:
        """One row's, sought anew."""
        return self.at[0].searches.locate(self.fields @ coefficients).values

    def moved(
        self, values: Floats, coefficients: Floats, slack: Floats, anchors: Integers
    ) -> Flags:
        """In which rows an extreme may have left the guide's place."""
        space, first = self.affine.central.space, self.outputs.first_extreme
        searches, fields = self.at[0].searches, self.fields
        moved = np.zeros(len(values), dtype=bool)
        for row in anchors:
            if (abs(self.extremes(coefficients[row]) - values[row, first:]) > slack[row] / 2).any():
                return ~moved
        samples = sampling(space.order).T @ space.cells.gather(fields)
        at_anchors = samples @ coefficients[anchors].T
        for holder, rows in enumerate(searches.rows):
            local, places = np.nonzero(searches.covers(np.arange(rows.start, rows.stop)))
            cells = searches.cells[rows][local]
            for column, sign in enumerate(SIGNS, first + 2 * holder):
                # Only samples near the extreme in some anchor can pass it in a row between.
                tried = sign * at_anchors[cells, places]
                near = (tried >= tried.max(axis=0) - 0.05 * np.ptp(tried, axis=0)).any(axis=1)
                highest = _highest(sign * samples[cells[near], places[near]], coefficients)
                moved |= highest > sign * values[:, column] + slack / 2
        return moved


def _highest(samples: Floats, coefficients: Floats) -> Floats:
    """Each row's highest, from the fields' samples (samples, fields)."""
    batches = np.array_split(coefficients, len(coefficients) * len(samples) // _ENTRIES + 1)
    return np.concatenate([(samples @ batch.T).max(axis=0) for batch in batches])


def solve_many(parameters: Parameters, solved: Anchors) -> Batch | None:
    """Every row. None if an extreme moves through a field that the anchors did not refine."""
    tolerance, every = parameters.model.solve.tolerance, np.arange(len(parameters.values))
    projection, answers, anchors = _Projection(parameters, solved), solved.answers, solved.rows
    trial = np.random.default_rng(0).permutation(every)[:_TRIAL_ROWS]
    for rows in (trial, every):
        while True:
            values, bounds, coefficients = projection.solve(rows)
            excess = (bounds / projection.scale_of_each(rows, values)).max(axis=1) / tolerance
            size, goal = (
                projection.basis.vectors.shape[1],
                _PROJECTION_SHARE / (1.5 if rows is trial else 1),
            )
            if excess.max() <= goal or size >= MOST_VECTORS:
                break
            ranked = rows[np.argsort(-excess)]
            projection.basis.add(ranked[[0, len(ranked) // 20, len(ranked) // 8]])
            if projection.basis.vectors.shape[1] == size:
                break

    outputs = projection.outputs
    slack = 0.02 * tolerance * projection.scales(every, values)[1]
    moved = projection.moved(values, coefficients, slack, anchors)
    if moved.any() and not solved.whole_field:
        return None
    for row in np.flatnonzero(moved).tolist():
        values[row, outputs.first_extreme :] = projection.extremes(coefficients[row])
    scales = projection.scale_of_each(every, values)
    full_values = np.vstack([answer.values for answer in answers])
    shifts = (
        np.array([a.system.problem.reference for a in answers]) - outputs.system.problem.reference
    )
    full_values += np.outer(shifts, ~outputs.is_heat)
    full_errors = np.vstack([answer.errors for answer in answers if answer.errors is not None])
    roughness = projection.roughness(every, values, coefficients)
    growth = np.maximum(1, roughness / roughness[anchors].max(axis=0))
    # Rows between the anchors can be worse than any of them, so none is given less than was asked.
    relative = np.maximum(
        MESH_SHARE * tolerance, growth * (full_errors / scales[anchors]).max(axis=0)
    )
    relative[:, outputs.is_heat] *= outputs.heat.can_flow
    errors = bounds + scales * relative
    errors[:, outputs.first_extreme :] += slack[:, None]
    noise = 10 * quiet_heat(projection.affine.operators[0], values[:, ~outputs.is_heat])
    errors[:, outputs.is_heat] += (
        noise * abs(projection.affine.load_weights).sum(axis=1)[:, None] * outputs.heat.can_flow
    )
    agrees = (abs(values[anchors] - full_values) <= errors[anchors] + full_errors).all()
    certified = (errors <= tolerance * scales).all(axis=1) & agrees
    return Batch(projection.affine, outputs, values, errors, certified)
