"""The state that a transient starts from."""

from functools import partial

import numpy as np

from femheat.arrays import Floats
from femheat.physics.problem import Problem
from femheat.physics.system import System
from femheat.solver.steady.newton import equilibrium, lower_order
from femheat.solver.transient.step import State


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
        return State(steady.u, system.content(steady.u), steady.flows)
    if stated.constant is not None:
        u = space.uniform(stated.constant - problem.reference)
    else:
        u = space.truncated(space.interpolated(partial(initial_theta, problem)), order)
    u[space.global_dofs] = [
        (fluid.initial or stated)() - problem.reference for fluid in problem.fluids
    ]
    density = system.storage.density(initial_theta(problem, system.basis.x))
    return State(u, system.content(u, density), system.residual(u, 0.0), density=density)
