"""The few rows of a sweep that are solved in full, with bars of their own."""

from dataclasses import dataclass

import numpy as np

from femheat.adaptivity.assessment import Assessment
from femheat.adaptivity.first_mesh.choice import first_mesh
from femheat.adaptivity.loop import adapt
from femheat.adaptivity.singularities.corners import find_corners
from femheat.adaptivity.steady import Steady
from femheat.arrays import Floats, Integers
from femheat.geometry import build_mesh
from femheat.linalg.condensation import Solver
from femheat.model.settings import TIGHTEST
from femheat.physics.problem import Problem
from femheat.physics.well_posedness import check_well_posed
from femheat.solver.answer import Answer
from femheat.solver.progress import silence
from femheat.study.sweep.reduced_basis.affine import Parameters

MOST_UNKNOWNS = 40_000
MESH_SHARE = 0.7  # of the tolerance
_MOST_KEPT_CELLS = 3000  # over all the solvers that are kept


@dataclass(frozen=True)
class Snapshots:
    """Rows and their answers. The last answer's mesh is the finest."""

    rows: Integers
    assessments: list[Assessment]
    solvers: dict[int, Solver]  # by row, for some of those that were solved on that mesh

    @property
    def answers(self) -> list[Answer]:
        """Each row's."""
        return [assessment.answer for assessment in self.assessments]


def _far_apart(places: Floats) -> Integers:
    """Rows that lie far from each other: for a grid, its corners and its middle."""
    signs = np.random.default_rng(0).choice([-1, 1], (200, places.shape[1]))
    corners = np.array(list(dict.fromkeys(map(tuple, signs.tolist())))[:16])
    chosen = [*(places @ corners.T).argmax(axis=0)]
    for column in places.T:  # each column's own two ends as well
        chosen += [
            end for end in (column.argmin(), column.argmax()) if column[end] not in column[chosen]
        ]
    for _ in range(max(1, 7 - len(set(chosen)))):  # and the rows that are furthest from those
        chosen.append(np.linalg.norm(places[:, None] - places[chosen], axis=2).min(axis=1).argmax())
    return np.array(list(dict.fromkeys(chosen)))


def _in_turn(parameters: Parameters) -> Integers:
    """The middle row, whose mesh suits all best. Then strong films and unlike conductivities,
    which are likeliest to refine it."""
    places, columns = parameters.places, parameters.in_operator
    rows = _far_apart(places[:, places.any(axis=0)] if places.any() else places)
    logs = np.log(parameters.linearised(parameters.values[rows])[:, columns])
    is_film = np.array([".conductivity" not in parameters.paths[i] for i in columns], dtype=bool)
    hardness = logs[:, is_film].sum(axis=1) + (0 if is_film.all() else np.ptp(logs[:, ~is_film], 1))
    hardness[np.linalg.norm(places[rows], axis=1).argmin()] = np.inf
    return rows[np.argsort(-hardness, kind="stable")]


def solve_snapshots(parameters: Parameters) -> Snapshots | None:
    """Each on the mesh that the one before ended with. None if the rest cannot follow them."""
    rows = _in_turn(parameters)
    snapshots = Snapshots(rows, [], {})
    coarse, mesh, order = build_mesh(parameters.model), None, 0
    settings = {"solve.tolerance": max(MESH_SHARE * parameters.model.solve.tolerance, TIGHTEST)}
    tighter = Parameters(
        parameters.model.with_values(settings), parameters.paths, parameters.values
    )
    for row in rows.tolist():
        like = snapshots.answers[0].system.problem if snapshots.answers else None
        problem = Problem(tighter.model_at(parameters.values[row]), coarse, like)
        if problem.is_nonlinear:
            return None
        check_well_posed(problem)
        corners = find_corners(problem, [0.0])
        if mesh is None:
            mesh, order = first_mesh(problem, corners, [0.0])
        steady = Steady(problem, corners)
        assessment = adapt(problem, mesh, order, corners, steady, silence, whole_field=False)
        answer = assessment.answer
        if answer.excess > 1 or answer.unbounded.any() or answer.unknowns > MOST_UNKNOWNS:
            return None
        if answer.system.space.mesh is not mesh:
            mesh = answer.system.space.mesh
            snapshots.solvers.clear()
        snapshots.assessments.append(assessment)
        if (solver := steady.solver_on(mesh)) and len(mesh) * len(rows) <= _MOST_KEPT_CELLS:
            snapshots.solvers[row] = solver
    return snapshots
