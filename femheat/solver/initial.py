"""The state that a transient starts from."""

import numpy as np

from femheat.arrays import Floats
from femheat.fem.element import interpolation, searching
from femheat.solver.newton import equilibrium, lower_order
from femheat.solver.radau import State
from femheat.solver.system import System


def initial_state(system: System, order: int, thorough: bool = False) -> State:
    """With the content of the stated temperature itself, even where a boundary then steps.

    `thorough` integrates that content more densely, to check the plain integral with.
    """
    problem, space = system.problem, system.space
    stated = problem.fields.get("transient.initial")
    if stated is None:
        steady = equilibrium(system, None)
        if order < space.order:
            steady = lower_order(system, steady, order)
        return State(steady.u, system.content(steady.u), steady.flows)

    def rise(x: Floats) -> Floats:
        return np.broadcast_to(stated(x) - problem.reference, x.shape[1:])

    if stated.constant is not None:
        u = space.uniform(stated.constant - problem.reference)
    else:
        nodes, cells = interpolation(space.order)[0], np.arange(len(space.mesh))
        x = space.mesh.locus(cells, nodes[None, :, None], nodes[None, None, :])[0]
        u = space.truncated(space.from_nodes(rise(x)), order)
    u[space.lumps] = [(fluid.initial or stated)() - problem.reference for fluid in problem.fluids]
    measuring = system
    if thorough and stated.constant is None:
        dense = searching(system.points + 1)
        measuring = System(problem, space, (dense, dense, dense))
    return State(u, measuring.content(u, rise(measuring.cells.x)), system.residual(u, 0.0))
