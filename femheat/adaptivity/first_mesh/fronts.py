"""Small cells where a melting front will pass, found by a few rough runs.

A front's error falls only in proportion to the size of its cell, so many halvings are needed. Each
would cost the adaptive loop two runs with fine steps, and costs one with coarse steps here.
"""

import numpy as np

from femheat.adaptivity.transient.by_bdf import ByBDF
from femheat.arrays import Floats
from femheat.fem.mesh.mesh import Mesh, refined
from femheat.fem.polynomials import sampling
from femheat.physics.one_way import uniform_axis
from femheat.physics.problem import Problem
from femheat.solver.progress import Progress
from femheat.solver.steps.fronts import FrontSpacing
from femheat.solver.steps.trajectory import SteppedTrajectory
from femheat.solver.surplus import EXTRA_ORDERS, rough_axes, surplus_energies, surplus_functions
from femheat.solver.transient.discretisation import Discretisation
from femheat.solver.transient.timeline import Timeline

_MOST_ROUNDS = 12
_HALVED_TWICE, _LAST_HALVING = 4.0, 2.0  # excesses: that one halving cannot mend, and that it will
_ROUGH_STEPS = 60.0  # times the tolerance: the threshold of their estimate
# Of the tolerance: the spacing at a front at a report time and on its way there, and the surplus.
_SPACING, _SPACING_ON_THE_WAY, _SURPLUS = 0.55, 1.5, 0.7


def with_fronts_followed(
    problem: Problem, mesh: Mesh, order: int, timeline: Timeline, progress: Progress
) -> Mesh:
    """The mesh, halved for as long as a front stands or passes in a cell that is too large."""
    settings, top = problem.model.solve, order + EXTRA_ORDERS
    integrator = ByBDF(problem, timeline)
    stepping = integrator.adaptive(_ROUGH_STEPS * settings.tolerance)
    for _ in range(_MOST_ROUNDS):
        space = problem.space(mesh, top, uniform_axis(problem))
        discretisation = Discretisation(problem, timeline, space, progress)
        run = integrator.run(discretisation, top, stepping, newton=10, monitor=FrontSpacing)
        excesses = _excesses(run)
        if not (excesses > 1).any():
            break
        finer = refined(mesh, space.alike_across(excesses > 1))
        if (again := space.alike_across(excesses > _HALVED_TWICE)).any():
            finer = refined(finer, again[finer.tree.ancestors(mesh.tree)])
        if space.unknowns(order) * len(finer) / len(mesh) > settings.max_unknowns / 10:
            break
        mesh = finer
        if excesses.max() < _LAST_HALVING:
            break
    return mesh


def _excesses(run: SteppedTrajectory) -> Floats:
    """As (cells, axes): about how many times too long each cell is."""
    discretisation, space = run.discretisation, run.discretisation.system.space
    system, rows = discretisation.system, discretisation.timeline.checked
    tolerance = system.problem.model.solve.tolerance
    excesses, surplus = np.zeros((len(space.mesh), space.dim)), surplus_functions(space.element)
    assert isinstance(run.monitor, FrontSpacing)
    for row, spacings in zip(rows, run.monitor.checked, strict=True):
        u, t = run.state(row), float(discretisation.times[row])
        samples = space.cells.gather(u)[:, surplus] @ sampling(space.element)[surplus]
        # Elsewhere the loop does better, as it knows what each cell does to the results.
        is_at_front = spacings.widest.max(axis=1) > _SPACING * tolerance / 10
        roughness = abs(samples).max(axis=1) * is_at_front / (run.range + discretisation.noise)
        energies = surplus_energies(system, system.jacobian(u, t, exact=False), u)
        kinked = roughness[:, None] * rough_axes(energies) / _SURPLUS
        found = spacings.widest / _SPACING, spacings.on_the_way / _SPACING_ON_THE_WAY, kinked
        excesses = np.maximum(excesses, np.max(found, axis=0) / tolerance)
    return np.asarray(excesses * ~space.mesh.is_tiny[:, None])
