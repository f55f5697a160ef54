"""From a model to an answer: choose the order and the first mesh, then solve."""

import numpy as np

from femheat.adaptivity import steady
from femheat.adaptivity.cavities import adapt_with_cavities, settled
from femheat.adaptivity.first_mesh.boundary_layers import with_boundary_layers
from femheat.adaptivity.first_mesh.choice import first_mesh
from femheat.adaptivity.loop import adapt
from femheat.adaptivity.singularities.corners import find_corners
from femheat.errors import InputError
from femheat.fem.mesh.mesh import Mesh, refined
from femheat.geometry import build_mesh
from femheat.geometry.coarse import CoarseMesh
from femheat.model.cavities import follows_walls
from femheat.model.model import Model, model_fields
from femheat.model.settings import MAX_UNKNOWNS, Fixed
from femheat.model.transient import solved_times
from femheat.physics.problem import Problem
from femheat.physics.well_posedness import check_well_posed
from femheat.solver.answer import Answer
from femheat.solver.progress import Onward, Progress
from femheat.solver.transient.timeline import Timeline

_FEW_TIMES = 200  # of the reported ones, at which the first mesh looks for jumps


def coarse_mesh_for(model: Model, progress: Progress) -> CoarseMesh:
    """The mesh that a solve starts from."""
    progress("meshing", None)
    size = model_fields(model).get("solve.fixed.size")
    return build_mesh(model, size() if size else None)


def run(model: Model, progress: Progress, held: Mesh | None = None) -> Answer:
    """Solve a model to its tolerance, or once on its fixed mesh, which may be given as `held`."""
    coarse = coarse_mesh_for(model, progress) if held is None else held.coarse
    return solve_problem(Problem(model, coarse), progress, held)


def solve_problem(problem: Problem, progress: Progress, held: Mesh | None = None) -> Answer:
    """`run`, for a model that is already laid on its coarse mesh."""
    model = problem.model
    fixed, size = model.solve.fixed, problem.fields.get("solve.fixed.size")
    if "transient.initial" not in problem.fields:
        check_well_posed(problem)
    mesh = held
    if fixed and held is None:
        is_imported = model.geometry.type == "mesh"
        mesh = _fixed_mesh(problem, fixed, size() if size and is_imported else None)
        progress(f"solving with about {len(mesh) * fixed.order**mesh.cube.dim:,} unknowns", None)
    elif not fixed:
        what = "the mesh, with the higher order that checks it,"
        _check_size(len(problem.mesh) * 3**problem.coarse.dim, what)
    if model.transient:
        times, rows = solved_times(model.transient)
        answer = _in_time(problem, times, mesh, Onward(progress))
        progress("solved", 1.0)
        return answer.at_rows(rows) if problem.is_cyclic else answer
    is_iterated = follows_walls(model) and bool(problem.cavities)
    if fixed and mesh is not None:
        problem = settled(problem, mesh, fixed.order) if is_iterated else problem
        return steady.solve_fixed(problem, mesh, fixed.order)
    corners = find_corners(problem, [0.0])
    mesh, order = first_mesh(problem, corners, [0.0])

    def refine(problem: Problem, mesh: Mesh) -> Answer:
        return adapt(
            problem, mesh, order, corners, steady.Steady(problem, corners), progress
        ).answer

    return (
        adapt_with_cavities(problem, mesh, order, refine) if is_iterated else refine(problem, mesh)
    )


def _in_time(problem: Problem, times: list[float], mesh: Mesh | None, progress: Progress) -> Answer:
    """`mesh` is given if it is fixed."""
    from femheat.adaptivity.first_mesh.fronts import with_fronts_followed
    from femheat.adaptivity.transient.assessment import Transient, solve_fixed

    timeline, fixed = Timeline(problem, times), problem.model.solve.fixed
    if fixed and mesh is not None:
        return solve_fixed(problem, timeline, mesh, fixed, progress)
    corners = find_corners(problem, times)
    mesh, order = first_mesh(problem, corners, [*times[:: len(times) // _FEW_TIMES + 1], times[-1]])
    mesh = with_boundary_layers(problem, mesh, order, timeline)
    if problem.has_fronts:
        mesh = with_fronts_followed(problem, mesh, order, timeline, progress)
    assess = Transient(problem, timeline, corners, progress)
    return adapt(problem, mesh, order, corners, assess, progress).answer


def _fixed_mesh(problem: Problem, fixed: Fixed, size: float | None) -> Mesh:
    """`size` is given for an imported mesh, which is halved to it; others are meshed at it."""
    mesh, per_cell = problem.mesh, (fixed.order * 2**fixed.refinements) ** problem.coarse.dim
    pieces = np.ceil(mesh.spans / size).prod(axis=1).sum() if size else len(mesh)
    _check_size(pieces * per_cell, "solve.fixed")
    while size and (marks := mesh.spans > size * (1 + 1e-9)).any():
        mesh = refined(mesh, marks)
    for _ in range(fixed.refinements):
        mesh = refined(mesh)
    return mesh


def _check_size(unknowns: float, what: str) -> None:
    if unknowns > MAX_UNKNOWNS:
        raise InputError(
            f"{what} needs about {unknowns:.3g} unknowns; the limit is {MAX_UNKNOWNS:,}. "
            "Use larger cells or a lower order."
        )
