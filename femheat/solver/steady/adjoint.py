"""How a steady answer moves with its model, from the adjoints of its values.

A slightly changed model is laid on the same mesh, and its equations are evaluated at the old
solution. The adjoints turn what is left over into each value's change, with no new solve.
"""

import numpy as np

from femheat.fem.mesh.mesh import mesh_of
from femheat.geometry.coarse import CoarseMesh
from femheat.linalg.condensation import Solver
from femheat.model.model import Model
from femheat.physics.problem import Problem
from femheat.physics.system import System
from femheat.solver.answer import Answer
from femheat.solver.functionals.outputs import Outputs
from femheat.solver.steady.newton import equilibrium


class Adjoints:
    """Those of an answer with bars: in the order that checked it, then in its own."""

    def __init__(self, answer: Answer) -> None:
        self.answer, system = answer, answer.system
        self._orders = system.space.order, answer.order
        self._states = equilibrium(system, answer.states[0]).u, answer.states[0]
        self._adjoints, functionals = [], answer.outputs.at(self._states[0], 0.0)
        for order, u in zip(self._orders, self._states, strict=True):
            operator = system.jacobian(u, 0.0)
            loads = functionals.derivatives(operator, np.arange(len(answer.outputs.keys)))
            self._adjoints.append(
                Solver(operator, system.subspace(order)).solve(loads, transposed=True)
            )

    def fits(self, coarse: CoarseMesh) -> bool:
        """Whether a changed shape has the same cells, only moved a little."""
        own = self.answer.system.problem.coarse
        same = np.array_equal(own.cells, coarse.cells) and np.array_equal(
            own.cell_regions, coarse.cell_regions
        )
        return same and bool(
            np.abs(own.points - coarse.points).max() < 1e-3 * np.abs(own.points).max()
        )

    def nearby(self, model: Model, coarse: CoarseMesh) -> list[Answer]:
        """The answers of a slightly changed model in both orders, right to first order."""
        old = self.answer.system
        problem, mesh = Problem(model, coarse, old.problem.reference), old.space.mesh
        space = problem.space(mesh_of(coarse, mesh.tree, mesh.cuts), old.space.order)
        system = System(problem, space)
        outputs, answers = Outputs(system), []
        functionals = outputs.at(self._states[0], 0.0)
        for order, state, adjoints in zip(self._orders, self._states, self._adjoints, strict=True):
            u = system.imposed(state, 0.0, order)
            flows = system.residual(u, 0.0)
            values = functionals.values(u, outputs.heat.of(flows)) - system.total(flows) @ adjoints
            answers.append(Answer(outputs, order, [0.0], [u], [functionals], values[None], 0.0))
        return answers
