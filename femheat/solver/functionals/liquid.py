"""The part of each region that is liquid."""

import numpy as np

from femheat.arrays import Floats
from femheat.physics.problem import Problem
from femheat.physics.system import System

STILL = 1e-9  # a fraction that changes by less does so by round-off


def melting_regions(problem: Problem) -> list[int]:
    """The numbers of the regions whose liquid fraction is reported."""
    is_transient = problem.model.transient is not None
    return [i for i, material in enumerate(problem.materials) if material.melt and is_transient]


def liquid_fractions(system: System, u: Floats, density: Floats | None) -> Floats:
    """By volume. At a sharp melting point it is the `density` of heat that tells, not u."""
    problem, found = system.problem, []
    if regions := melting_regions(problem):
        theta = system.theta(u) if density is None else system.storage.theta(density)
    for region in regions:
        cells, melt = system.space.mesh.regions == region, problem.materials[region].melt
        assert melt is not None
        fractions = melt.fraction(problem.bounds.clip(problem.reference + theta[cells]))
        found.append(np.average(fractions, weights=system.basis.dx[cells]))
    return np.array(found)
