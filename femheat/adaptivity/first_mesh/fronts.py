"""Small cells where a melting front will pass, found by a few rough runs.

A front's error falls only in proportion to the size of its cell, so many halvings are needed. Each
would cost the adaptive loop two runs with fine steps, and costs one with coarse steps here.
"""

import numpy as np

from femheat.arrays import Flags
from femheat.fem.mesh.mesh import Mesh, refined
from femheat.fem.polynomials import sampling
from femheat.physics.problem import Problem
from femheat.solver.answer import Progress
from femheat.solver.surplus import EXTRA_ORDERS, rough_axes, surplus_energies, surplus_functions
from femheat.solver.transient.march import Run
from femheat.solver.transient.runs import Runs
from femheat.solver.transient.timeline import Timeline

_MOST_ROUNDS = 12
_ROUGH_STEPS = 30.0  # times the tolerance: the threshold of their estimate
# Of the tolerance: the gaps of a front at a report and on its way there, and the surplus.
_GAP, _GAP_ON_THE_WAY, _SURPLUS = 0.35, 2.0, 0.7


def with_fronts_followed(
    problem: Problem, mesh: Mesh, order: int, timeline: Timeline, progress: Progress
) -> Mesh:
    """The mesh, halved for as long as a front stands or passes in a cell that is too large."""
    settings, top = problem.model.solve, order + EXTRA_ORDERS
    threshold = _ROUGH_STEPS * settings.tolerance
    for _ in range(_MOST_ROUNDS):
        runs = Runs(problem, timeline, problem.space(mesh, top), progress)
        marks = _marks(runs, runs.run(top, lambda march: march.adaptively(timeline, threshold)))
        finer = refined(mesh, marks) if marks.any() else mesh
        if len(finer) * order**mesh.cube.dim > settings.max_unknowns / 10 or finer is mesh:
            break
        mesh = finer
    return mesh


def _marks(runs: Runs, run: Run) -> Flags:
    system, space = runs.system, runs.system.space
    allowed = runs.problem.model.solve.tolerance * runs.range + runs.noise
    marks, surplus = np.zeros((len(space.mesh), space.dim), bool), surplus_functions(space.element)
    for kept, t in zip(run.reports, runs.timeline.reports, strict=True):
        if kept.front_gaps is None:
            continue
        now, on_the_way = kept.front_gaps
        marks |= (now > _GAP * allowed) | (on_the_way > _GAP_ON_THE_WAY * allowed)
        samples = space.cells.gather(kept.u)[:, surplus] @ sampling(space.element)[surplus]
        is_rough = (abs(samples).max(axis=1) > _SURPLUS * allowed) & (
            on_the_way.max(axis=1) > _GAP * allowed / 10
        )
        slopes = system.jacobian(kept.u, t, exact=False)
        marks |= is_rough[:, None] & rough_axes(surplus_energies(system, slopes, kept.u))
    return marks & ~space.mesh.is_tiny[:, None]
