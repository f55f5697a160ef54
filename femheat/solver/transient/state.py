"""The state of a transient at one time, and the one that it starts from."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from femheat.arrays import Floats
from femheat.physics.problem import Problem
from femheat.physics.system import System
from femheat.solver.steady.equilibrium import equilibrium, lower_order


@dataclass(frozen=True)
class State:
    """A solution of dH/dt + R = 0 at one time. H, R and dH/dt are local vectors."""

    u: Floats
    content: Floats  # H
    residual: Floats  # R
    storage: Floats | None = None  # dH/dt, which a start does not have
    density: Floats | None = None  # (cells, points): J/m³, where theta alone does not fix them


def initial_theta(problem: Problem, x: Floats) -> Floats:
    """The stated initial temperature at points, above the reference; 0 if none is stated."""
    stated = problem.fields.get("transient.initial")
    return np.broadcast_to(stated(x) - problem.reference if stated else 0.0, x.shape[1:])


def initial_state(system: System, order: int) -> State:
    """With the content of the stated temperature itself, even where a boundary then steps."""
    problem, space = system.problem, system.space
    stated = problem.fields.get("transient.initial")
    if stated is None:
        steady = equilibrium(system, None)
        if order < space.order:
            steady = lower_order(system, steady, order)
        return State(steady.u, system.content(steady.u), steady.residual)
    if stated.constant is not None:
        u = space.uniform(stated.constant - problem.reference)
    else:
        u = space.truncated(space.interpolated(partial(initial_theta, problem)), order)
    u[space.global_dofs] = [
        (fluid.initial or stated)() - problem.reference for fluid in problem.fluids
    ]
    density = system.storage.density(initial_theta(problem, system.basis.x))
    return State(u, system.content(u, density), system.residual(u, 0.0), density=density)
