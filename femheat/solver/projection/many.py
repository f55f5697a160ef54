"""Many rows of values at once, for a linear steady model whose shape stays as it is.

A few anchor rows, spread over the set, are solved in full to one common mesh. All rows are
then projected in that mesh's higher order. A row's bar is what the anchors were held to, or more
where its own top orders hold more than theirs, plus the bound on the projection's error.
"""

from dataclasses import dataclass

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.geometry import build_mesh
from femheat.model.settings import TIGHTEST
from femheat.solver.adapt import adapt
from femheat.solver.anchoring import check_anchored
from femheat.solver.answer import Answer, quiet_heat, silence
from femheat.solver.corners import find_corners
from femheat.solver.estimate import top_orders
from femheat.solver.extremes import locate_extremes, sampling
from femheat.solver.outputs import Functionals, Outputs, point_values
from femheat.solver.problem import Problem
from femheat.solver.projection.affine import AffineSystem, Parameters
from femheat.solver.projection.reduced import MOST_VECTORS, ReducedBasis
from femheat.solver.run import first_mesh
from femheat.solver.steady import Steady

MOST_UNKNOWNS = 40_000
_MESH_SHARE, _PROJECTION_SHARE = 0.7, 0.2  # of the tolerance
_TRIAL_ROWS = 200
_ENTRIES = 4_000_000  # of one batch of fields


@dataclass(frozen=True)
class Batch:
    """Values and bars in SI, a row for each row of parameters. Only `certified` rows count."""

    affine: AffineSystem
    outputs: Outputs
    values: Floats
    errors: Floats
    certified: Flags


def anchors_of(parameters: Parameters) -> Integers:
    """Rows that lie far from each other: for a grid, its corners and its middle."""
    linear = parameters.linearised(parameters.values)
    linear[:, parameters.in_operator] = np.log(linear[:, parameters.in_operator])
    spans = np.ptp(linear, axis=0)
    places = (linear - linear.min(axis=0))[:, spans > 0] / spans[spans > 0] - 0.5
    signs = np.random.default_rng(0).choice([-1, 1], (200, places.shape[1]))
    corners = signs[np.sort(np.unique(signs, axis=0, return_index=True)[1])[:16]]
    chosen = [*(places @ corners.T).argmax(axis=0)]
    for column in places.T:  # each column's own two ends as well
        chosen += [
            end for end in (column.argmin(), column.argmax()) if column[end] not in column[chosen]
        ]
    for _ in range(max(1, 7 - len(set(chosen)))):  # and the rows that are furthest from those
        chosen.append(np.linalg.norm(places[:, None] - places[chosen], axis=2).min(axis=1).argmax())
    return np.array(list(dict.fromkeys(chosen)))


def solve_anchors(parameters: Parameters, rows: Integers) -> list[Answer] | None:
    """Each on the mesh that the one before ended with. None if the rest cannot follow them."""
    coarse, mesh, order, answers = build_mesh(parameters.model), None, 0, []
    settings = {"solve.tolerance": max(_MESH_SHARE * parameters.model.solve.tolerance, TIGHTEST)}
    tighter = Parameters(
        parameters.model.with_values(settings), parameters.paths, parameters.values
    )
    for row in rows:
        problem = Problem(tighter.model_at(parameters.values[row]), coarse)
        if problem.is_nonlinear:
            return None
        check_anchored(problem)
        corners = find_corners(problem, [0.0])
        if mesh is None:
            mesh, order = first_mesh(problem, corners, [0.0])
        answer = adapt(problem, mesh, order, corners, Steady(problem, corners), silence)
        if answer.excess > 1 or answer.unbounded.any() or answer.unknowns > MOST_UNKNOWNS:
            return None
        mesh = answer.system.space.mesh
        answers.append(answer)
    return answers


class _Projection:
    """The values of rows from the reduced basis."""

    def __init__(self, parameters: Parameters, answers: list[Answer], anchors: Integers) -> None:
        last = answers[-1]
        self.affine = affine = AffineSystem(parameters, last.system.problem, last.system.space)
        self.basis = ReducedBasis(affine)
        self.basis.add(anchors)
        self.outputs = Outputs(affine.central)
        guide = last.states[0]
        self.at: list[Functionals] = [self.outputs.at(guide, 0.0)]
        self.at += [Outputs(row[0]).at(guide, 0.0) for row in affine.systems[1:]]
        count, heat = len(self.outputs.keys), self.outputs.heat
        wholes = [
            affine.operators[0],
            *(term.plus(1, affine.operators[0]) for term in affine.operators[1:]),
        ]
        self._slopes = np.array(
            [at.slopes(whole, 0, count) for at, whole in zip(self.at, wholes, strict=True)]
        )
        self._slopes[1:] -= self._slopes[0]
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
        fixed = problem.stated_temperatures(np.zeros(1)) or (problem.reference,)
        self._varied = parameters.temperatures() - problem.reference
        self._stated = [] if self._varied.size else [t - problem.reference for t in fixed]

    def solve(self, rows: Integers) -> tuple[Floats, Floats, Floats]:
        """The rows' values, the bounds on their projection, and their fields' coefficients."""
        affine = self.affine
        coefficients, sizes = self.basis.solve(rows)
        by_term = coefficients @ (self.basis.vectors.T @ self._slopes)
        values = affine.load_weights[rows] @ self._offsets
        values += np.einsum("ri,irv->rv", affine.operator_weights[rows], by_term)
        norms, first = self.basis.functional_norms(self._slopes, rows), self.outputs.first_extreme
        norms[:, first:] = 2 * norms[:, first:].max(axis=1, keepdims=True)  # an extreme may move
        return values, sizes[:, None] * norms, np.hstack([affine.lift_weights[rows], coefficients])

    @property
    def fields(self) -> Floats:
        """The vectors that `solve`'s coefficients combine."""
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
        energies = abs(np.einsum("irn,rn->ri", coefficients @ grams, coefficients))
        own = np.einsum(
            "irn,rn,ri->r", coefficients @ grams, coefficients, self.affine.operator_weights[rows]
        )
        heat, span = self.scales(rows, values)
        of_heat, of_temperature = (
            abs(own) / (heat * span + 1e-300),
            np.sqrt(energies[:, 0]) / (span + 1e-300),
        )
        both = of_heat[:, None] + 1e-20, of_temperature[:, None] + 1e-10
        return np.asarray(np.where(self.outputs.is_heat, *both))

    def follow_extremes(
        self, values: Floats, coefficients: Floats, slack: Floats, anchors: Integers
    ) -> None:
        """Seek the extremes anew in rows where they may have left the guide's places."""
        space, first, searches = (
            self.affine.central.space,
            self.outputs.first_extreme,
            self.at[0].searches,
        )
        fields = self.fields

        def sought(row: int) -> Floats:
            u = fields @ coefficients[row]
            return point_values(space, u, *locate_extremes(space, u, searches))

        moved = np.zeros(len(values), dtype=bool)
        moved[:] = any(
            (abs(sought(row) - values[row, first:]) > slack[row] / 2).any() for row in anchors
        )
        samples = np.einsum(
            "cin,is->csn", space.cells.gather(fields), sampling(space.order), optimize=True
        )
        for column, search in enumerate(searches if not moved.all() else (), first):
            table = search.sign * samples[search.cells[:, None], search.samples].reshape(
                -1, fields.shape[1]
            )
            # Only samples that come near the extreme in some anchor can pass it in a row between.
            tried = table @ coefficients[anchors].T
            table = table[(tried >= tried.max(axis=0) - 0.05 * np.ptp(tried, axis=0)).any(axis=1)]
            for part in np.array_split(
                np.arange(len(values)), len(values) * len(table) // _ENTRIES + 1
            ):
                highest = (coefficients[part] @ table.T).max(axis=1)
                moved[part] |= highest > search.sign * values[part, column] + slack[part] / 2
        for row in np.flatnonzero(moved).tolist():
            values[row, first:] = sought(row)


def solve_many(parameters: Parameters, answers: list[Answer], anchors: Integers) -> Batch:
    """Every row, given the anchors' full answers."""
    tolerance, every = parameters.model.solve.tolerance, np.arange(len(parameters.values))
    projection = _Projection(parameters, answers, anchors)
    trial = np.random.default_rng(0).permutation(every)[:_TRIAL_ROWS]
    for rows in (trial, every):
        while True:
            values, bounds, coefficients = projection.solve(rows)
            excess = (bounds / projection.scale_of_each(rows, values)).max(axis=1) / tolerance
            size, goal = (
                projection.basis.vectors.shape[1],
                _PROJECTION_SHARE / (3 if rows is trial else 1),
            )
            if excess.max() <= goal or size >= MOST_VECTORS:
                break
            ranked = rows[np.argsort(-excess)]
            projection.basis.add(ranked[[0, len(ranked) // 20, len(ranked) // 8]])
            if projection.basis.vectors.shape[1] == size:
                break

    outputs = projection.outputs
    slack = 0.02 * tolerance * projection.scales(every, values)[1]
    projection.follow_extremes(values, coefficients, slack, anchors)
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
        _MESH_SHARE * tolerance, growth * (full_errors / scales[anchors]).max(axis=0)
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
