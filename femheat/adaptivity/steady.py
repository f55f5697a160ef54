"""A steady problem on one mesh: its values and their bars."""

import numpy as np

from femheat import safety_factors
from femheat.adaptivity.assessment import Assessment
from femheat.adaptivity.estimate.estimator import Estimator
from femheat.adaptivity.singularities.corners import Corner
from femheat.arrays import Floats
from femheat.budget import Budget
from femheat.fem.mesh.mesh import Mesh
from femheat.fem.space import Space
from femheat.linalg.condensation import Solver
from femheat.physics.problem import Problem
from femheat.physics.system import System
from femheat.solver.answer import Answer, gross_heat, imbalance, quiet_heat, scales
from femheat.solver.functionals.extremes import search_slack
from femheat.solver.functionals.outputs import Functionals, Outputs
from femheat.solver.steady.equilibrium import (
    Equilibrium,
    Unconverged,
    equilibrium,
    lower_order,
    picard,
)
from femheat.solver.surplus import EXTRA_ORDERS, rough_axes, surplus_energies

_NOTABLE = 0.01  # of the largest cell's surplus: what is worth halving after a failed solve


def solve_fixed(problem: Problem, mesh: Mesh, order: int) -> Answer:
    """One solution, with no estimate."""
    system = System(problem, problem.space(mesh, order))
    state = equilibrium(system, None, once=True)
    return _answer(Outputs(system).at(state.u, 0.0), state, order)[0]


class Steady:
    """Assesses one mesh after another, each solution starting from the last."""

    def __init__(self, problem: Problem, corners: list[Corner]) -> None:
        self.problem, self.corners = problem, corners
        self._last: tuple[Floats, Space] | None = None
        self._solver: Solver | None = None

    def solver_on(self, mesh: Mesh) -> Solver | None:
        """That of the higher order, if this is the mesh that was assessed last."""
        return self._solver if self._solver and self._solver.subspace.space.mesh is mesh else None

    def __call__(self, mesh: Mesh, order: int) -> Assessment:
        problem = self.problem
        space = problem.space(mesh, order + EXTRA_ORDERS)
        system = System(problem, space)
        self._solver = None
        guess = space.transferred(*self._last) if self._last else None
        try:
            higher = equilibrium(system, guess)
            lower = lower_order(system, higher, order)
        except Unconverged as failure:
            # A mesh too coarse for a steep k(T) may have no solution. An iterate shows where.
            iterate = picard(system, guess, 0.0)
            energies = surplus_energies(system, system.jacobian(iterate, 0.0, exact=False), iterate)
            failure.marks = rough_axes(energies) & (
                energies[:, :1] > _NOTABLE * energies[:, 0].max()
            )
            self._last = iterate, space
            raise
        self._solver = higher.solver
        if problem.is_nonlinear:
            self._last = higher.u, space
        functionals = Outputs(system).at(higher.u, 0.0, search_slack(problem.model))
        answer, gross = _answer(functionals, lower, order)
        estimator = Estimator(system, self.corners)
        indicators = estimator.indicators(
            higher.u,
            0.0,
            functionals,
            higher.jacobian,
            higher.solver,
            difference=higher.u - lower.u,
        )

        heat = functionals.outputs.heat
        difference = abs(functionals.values(higher.u, heat.of(higher.residual)) - answer.values[0])
        further_step, its_residual = higher.iteration_error
        of_iteration = abs(functionals.values(further_step, heat.of(its_residual)))
        quiet = quiet_heat(higher.jacobian, higher.u)
        scale = scales(answer, problem.coefficients.stated_temperatures(np.zeros(1)), gross, quiet)
        budget = Budget(safety_factors.ORDER_DIFFERENCE * difference, iteration=of_iteration)
        answer = answer.with_bars(budget.plus(indicators.budget), scale)
        return Assessment(answer, [indicators], estimator.exponents, scale.temperature)


def _answer(functionals: Functionals, state: Equilibrium, order: int) -> tuple[Answer, float]:
    outputs = functionals.outputs
    values = functionals.values(state.u, outputs.heat.of(state.residual))
    gross = gross_heat(outputs.system, state.residual)
    quiet = quiet_heat(state.jacobian, state.u)
    unbalanced = imbalance(outputs, values, 0.0, gross) if gross > quiet else 0.0
    return Answer(outputs, order, [0.0], [state.u], [functionals], values[None], unbalanced), gross
