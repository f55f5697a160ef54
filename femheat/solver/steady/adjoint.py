"""How a steady answer moves with its model, from the adjoints of its values.

A slightly changed model is laid on the same mesh, and its equations are evaluated at the old
solution. The adjoints turn what is left over into each value's change, with no new solve.
"""

import numpy as np

from femheat.arrays import Floats
from femheat.fem.mesh.mesh import mesh_of
from femheat.fem.quadrature import gauss
from femheat.geometry.coarse import CoarseMesh
from femheat.linalg.condensation import Solver
from femheat.model.model import Model
from femheat.physics.problem import Problem
from femheat.physics.system import System
from femheat.solver.answer import Answer
from femheat.solver.functionals.outputs import Outputs
from femheat.solver.steady.equilibrium import equilibrium

# A denser rule has this many times the points along each axis, by the number of dimensions.
_DENSER = {2: 3, 3: 2}


class Adjoints:
    """Those of an answer with bars: first the best, then others that show its error.

    The best are in the order that checked the answer, and the last in the answer's own. Where a
    property `has_kinks` over T, its slope jumps inside cells, and no Gauss rule integrates that
    well. The best adjoints then take a denser rule, and two more rules are tried beside it.
    """

    def __init__(self, answer: Answer, has_kinks: bool = False) -> None:
        self.answer, system = answer, answer.system
        self._orders = system.space.order, answer.order
        self._states = equilibrium(system, answer.states[0]).u, answer.states[0]
        functionals = answer.outputs.at(self._states[0], 0.0)

        def adjoints(equations: System, order: int, u: Floats) -> Floats:
            operator = equations.jacobian(u, 0.0)
            loads = functionals.derivatives(operator, np.arange(len(answer.outputs.keys)))
            return Solver(operator, system.subspace(order)).solve(loads, transposed=True)

        space, points = system.space, system.points
        denser = [_DENSER[space.dim] * points, points + 1] if has_kinks else []
        rules = [([gauss(count)] * space.dim, gauss(count + 2)) for count in denser]
        higher = [*(System(system.problem, space, *rule) for rule in rules), system]
        self._adjoints = (
            [adjoints(one, space.order, self._states[0]) for one in higher],
            [adjoints(system, answer.order, self._states[1])],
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
        """The answers of a slightly changed model by each set of adjoints, right to first order."""
        old = self.answer.system
        problem, mesh = Problem(model, coarse, old.problem), old.space.mesh
        space = problem.space(mesh_of(coarse, mesh.tree, mesh.cuts), old.space.order)
        system = System(problem, space)
        outputs, answers = Outputs(system), []
        functionals = outputs.at(self._states[0], 0.0)
        for order, state, adjoints in zip(self._orders, self._states, self._adjoints, strict=True):
            u = system.imposed(state, 0.0, order)
            flows = system.residual(u, 0.0)
            unmoved, residual = (
                functionals.values(u, outputs.heat.of(flows)),
                system.assembled(flows),
            )
            for values in (unmoved - residual @ each for each in adjoints):
                answers.append(Answer(outputs, order, [0.0], [u], [functionals], values[None], 0.0))
        return answers
