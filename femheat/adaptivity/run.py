"""From a model to an answer: choose the order and the first mesh, then solve."""

import numpy as np

from femheat.adaptivity import steady
from femheat.adaptivity.corners import Corner, find_corners
from femheat.adaptivity.grading import first_halvings, graded, resolve_flares
from femheat.adaptivity.loop import adapt
from femheat.errors import InputError
from femheat.fem.mesh import Mesh
from femheat.fem.refine import refined
from femheat.fem.space import Space
from femheat.geometry import build_mesh
from femheat.model.model import Model, model_fields
from femheat.model.settings import MAX_UNKNOWNS, Fixed
from femheat.physics.dirichlet import HeldValues
from femheat.physics.problem import Problem
from femheat.physics.well_posedness import check_anchored
from femheat.solver.answer import Answer, Progress
from femheat.solver.scanning import resolve_functions

# The order for a tolerance of at least each of these. Higher ones pay off only at tight tolerances.
_ORDERS = ((1e-3, 3), (3e-5, 4), (3e-6, 5), (0.0, 6))
_COMFORTABLE_UNKNOWNS = 60_000
# With few cells and no time steps, a higher order costs less than the refinement that it saves.
_FEW_CELLS, _MORE_FOR_MODES, _HIGHEST_ORDER = 16, 3, 8


def run(model: Model, progress: Progress) -> Answer:
    """Solve a model to its tolerance, or once on its fixed mesh."""
    fixed, size = model.solve.fixed, model_fields(model).get("solve.fixed.size")
    progress("meshing", None)
    problem = Problem(model, build_mesh(model, size() if size else None))
    if model.transient is None or model.transient.initial == "steady":
        check_anchored(problem)
    if fixed:
        mesh = _fixed_mesh(
            problem, fixed, size() if size and model.geometry.type == "mesh" else None
        )
        progress(f"solving with about {len(mesh) * fixed.order**2:,} unknowns", None)
        if model.transient:
            from femheat.adaptivity.transient import solve_fixed

            return solve_fixed(problem, mesh, fixed, progress)
        return steady.solve_fixed(problem, mesh, fixed.order)

    _check_size(len(problem.mesh) * 9, "the mesh, with the higher order that checks it,")
    times = model.transient.seconds if model.transient else [0.0]
    corners = find_corners(problem, times)
    mesh, order = first_mesh(problem, corners, times)
    if model.transient:
        from femheat.adaptivity.boundary_layers import with_skins
        from femheat.adaptivity.transient import Transient

        assess = Transient(problem, corners, progress)
        mesh = with_skins(problem, mesh, order, assess.timeline)
        return adapt(problem, mesh, order, corners, assess, progress)
    return adapt(problem, mesh, order, corners, steady.Steady(problem, corners), progress)


def first_mesh(problem: Problem, corners: list[Corner], times: list[float]) -> tuple[Mesh, int]:
    """The mesh and the order that refinement starts from."""
    settings = problem.model.solve
    order = next(order for least, order in _ORDERS if settings.tolerance >= least)
    if problem.only_settles and len(problem.mesh) <= _FEW_CELLS:
        order = min(order + _MORE_FOR_MODES, _HIGHEST_ORDER)
    jumps = set()
    if len(problem.held) > 1:
        held = HeldValues(problem, Space(problem.mesh, 1))
        jumps = {vertex for t in times for vertex in held.jumps(t).tolist()}
    # Extremes are not sought beside a jump, so what is left out there must be negligible.
    at_jumps = int(np.log2(1 / settings.tolerance)) + 14
    features = [corner for corner in corners if corner.is_feature]
    for thorough in (len(features) <= 100, False):
        halvings = {
            c.vertex: thorough * first_halvings(c, settings.tolerance, order) for c in features
        }
        halvings |= dict.fromkeys(jumps, at_jumps)
        targets = [
            (corner, halvings[corner.vertex]) for corner in corners if corner.vertex in halvings
        ]
        mesh = graded(problem.mesh, targets) if targets else problem.mesh
        if len(mesh) * 4 <= settings.max_unknowns:
            break
    mesh = resolve_functions(problem, resolve_flares(mesh), order, times)
    lowest = 1 if len(mesh) > 25_000 else 2
    while order > lowest and len(mesh) * order**2 > min(
        settings.max_unknowns, _COMFORTABLE_UNKNOWNS
    ):
        order -= 1
    return mesh, order


def _fixed_mesh(problem: Problem, fixed: Fixed, size: float | None) -> Mesh:
    """`size` is given for an imported mesh, which is halved to it; others are meshed at it."""
    mesh, per_cell = problem.mesh, fixed.order**2 * 4**fixed.refinements
    pieces = np.ceil(mesh.spans / size).prod(axis=1).sum() if size else len(mesh)
    _check_size(pieces * per_cell, "solve.fixed")
    while size and (marks := mesh.spans > size * (1 + 1e-9)).any():
        mesh = refined(mesh, marks)
    for _ in range(fixed.refinements):
        mesh = refined(mesh, np.ones((len(mesh), 2), dtype=bool))
    return mesh


def _check_size(unknowns: float, what: str) -> None:
    if unknowns > MAX_UNKNOWNS:
        raise InputError(
            f"{what} needs about {unknowns:.3g} unknowns; the limit is {MAX_UNKNOWNS:,}. "
            "Use larger cells or a lower order."
        )
