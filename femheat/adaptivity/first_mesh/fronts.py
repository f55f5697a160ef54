"""Small cells where a melting front will pass, found by a few rough runs.

A front's error falls only in proportion to the size of its cell, so many halvings are needed. Each
would cost the adaptive loop two runs with fine steps, and costs one with coarse steps here.
"""

import numpy as np

from femheat.arrays import Floats
from femheat.fem.mesh.mesh import Mesh, refined
from femheat.fem.polynomials import sampling
from femheat.physics.problem import Problem
from femheat.solver.answer import Progress
from femheat.solver.surplus import EXTRA_ORDERS, rough_axes, surplus_energies, surplus_functions
from femheat.solver.transient.march import Run
from femheat.solver.transient.runs import Runs
from femheat.solver.transient.timeline import Timeline

_MOST_ROUNDS = 12
_HALVED_TWICE, _LAST_HALVING = 4.0, 2.0  # excesses: that one halving cannot mend, and that it will
_ROUGH_STEPS = 60.0  # times the tolerance: the threshold of their estimate
# Of the tolerance: the gaps of a front at a report and on its way there, and the surplus.
_GAP, _GAP_ON_THE_WAY, _SURPLUS = 0.55, 3.5, 0.7


def with_fronts_followed(
    problem: Problem, mesh: Mesh, order: int, timeline: Timeline, progress: Progress
) -> Mesh:
    """The mesh, halved for as long as a front stands or passes in a cell that is too large."""
    settings, top = problem.model.solve, order + EXTRA_ORDERS
    threshold = _ROUGH_STEPS * settings.tolerance
    for _ in range(_MOST_ROUNDS):
        runs = Runs(problem, timeline, problem.space(mesh, top), progress)
        run = runs.run(top, lambda march: march.adaptively(timeline, threshold), accuracy=10)
        excesses = _excesses(runs, run)
        if not (excesses > 1).any():
            break
        finer = refined(mesh, excesses > 1)
        if (again := excesses[finer.tree.ancestors(mesh.tree)] > _HALVED_TWICE).any():
            finer = refined(finer, again)
        if len(finer) * order**mesh.cube.dim > settings.max_unknowns / 10:
            break
        mesh = finer
        if excesses.max() < _LAST_HALVING:
            break
    return mesh


def _excesses(runs: Runs, run: Run) -> Floats:
    """As (cells, axes): about how many times too long each cell is."""
    system, space = runs.system, runs.system.space
    allowed = runs.problem.model.solve.tolerance * runs.range + runs.noise
    excesses, surplus = np.zeros((len(space.mesh), space.dim)), surplus_functions(space.element)
    times = np.array(runs.timeline.reports)[runs.timeline.checked]
    for kept, t in zip(run.reports, times.tolist(), strict=True):
        if kept.gaps is None:
            continue
        samples = space.cells.gather(kept.u)[:, surplus] @ sampling(space.element)[surplus]
        # Elsewhere the loop does better, as it knows what each cell does to the results.
        is_at_front = kept.gaps.widest.max(axis=1) > _GAP * allowed / 10
        roughness = abs(samples).max(axis=1) * is_at_front
        slopes = system.jacobian(kept.u, t, exact=False)
        kinked = roughness[:, None] * rough_axes(surplus_energies(system, slopes, kept.u))
        found = kept.gaps.widest / _GAP, kept.gaps.on_the_way / _GAP_ON_THE_WAY, kinked / _SURPLUS
        excesses = np.maximum(excesses, np.max(found, axis=0) / allowed)
    return np.asarray(excesses * ~space.mesh.is_tiny[:, None])
