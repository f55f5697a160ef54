"""From a model to an answer: choose the order and the first mesh, then solve."""

import numpy as np

from femheat.adaptivity import steady
from femheat.adaptivity.corners import find_corners
from femheat.adaptivity.first_mesh.boundary_layers import with_boundary_layers
from femheat.adaptivity.first_mesh.choice import first_mesh
from femheat.adaptivity.loop import adapt
from femheat.errors import InputError
from femheat.fem.mesh.mesh import Mesh, refined
from femheat.geometry import build_mesh
from femheat.model.model import Model, model_fields
from femheat.model.settings import MAX_UNKNOWNS, Fixed
from femheat.physics.problem import Problem
from femheat.physics.well_posedness import check_well_posed
from femheat.solver.answer import Answer, Progress


def run(model: Model, progress: Progress) -> Answer:
    """Solve a model to its tolerance, or once on its fixed mesh."""
    fixed, size = model.solve.fixed, model_fields(model).get("solve.fixed.size")
    progress("meshing", None)
    problem = Problem(model, build_mesh(model, size() if size else None))
    if model.transient is None or model.transient.initial == "steady":
        check_well_posed(problem)
    if fixed:
        mesh = _fixed_mesh(
            problem, fixed, size() if size and model.geometry.type == "mesh" else None
        )
        progress(f"solving with about {len(mesh) * fixed.order**mesh.cube.dim:,} unknowns", None)
        if model.transient:
            from femheat.adaptivity.transient import solve_fixed

            return solve_fixed(problem, mesh, fixed, progress)
        return steady.solve_fixed(problem, mesh, fixed.order)

    _check_size(
        len(problem.mesh) * 3**problem.coarse.dim, "the mesh, with the higher order that checks it,"
    )
    times = model.transient.seconds if model.transient else [0.0]
    corners = find_corners(problem, times)
    mesh, order = first_mesh(problem, corners, times)
    if model.transient:
        from femheat.adaptivity.transient import Transient

        assess = Transient(problem, corners, progress)
        mesh = with_boundary_layers(problem, mesh, order, assess.timeline)
        return adapt(problem, mesh, order, corners, assess, progress)
    return adapt(problem, mesh, order, corners, steady.Steady(problem, corners), progress)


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
