"""Cavities whose conductivity follows from the temperatures of their walls, as in ISO 15099.

The conductivities are iterated to a fixed point on the first mesh, and again on the mesh that
meets the tolerance. What error is left in them is carried to every value by its adjoint.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from femheat import safety_factors
from femheat.arrays import Floats
from femheat.budget import Budget
from femheat.errors import SolveError
from femheat.fem.basis import FacetBasis
from femheat.fem.dofs import CELLS
from femheat.fem.mesh.mesh import Mesh
from femheat.fem.quadrature import gauss
from femheat.linalg.anderson import Mixing
from femheat.physics.cavities.pieces import Cavity, wall_temperatures
from femheat.physics.problem import Problem
from femheat.physics.system import System
from femheat.solver.answer import Answer
from femheat.solver.steady.equilibrium import equilibrium

_MOST_STEPS = 50
_TURNING_STEPS = 3  # after these, a cavity keeps the direction of its heat flow
_SETTLED = 0.01  # of the tolerance: a relative change in conductivity that ends the iteration
_SETTLED_WHEN_FIXED, _ROUND_OFF = 1e-9, 1e-12
_MOST_MESHES = 3


def settled(problem: Problem, mesh: Mesh, order: int, may_turn: bool = True) -> Problem:
    """The problem whose cavities agree with its own solution on one mesh."""
    settings = problem.model.solve
    enough = _SETTLED_WHEN_FIXED if settings.fixed else _SETTLED * settings.tolerance
    space, mixing, u = problem.space(mesh, order), Mixing(), None
    for step in range(_MOST_STEPS):
        system = System(problem, space)
        u = equilibrium(system, u, once=True).u
        is_turning = may_turn and step < _TURNING_STEPS
        found = _in_state(system, u, is_turning)
        if _changes(problem.cavities, found).max() <= max(enough, _ROUND_OFF):
            return problem.with_cavities(found)
        if not is_turning:
            tried, walls = (np.array([c.walls for c in each]) for each in (problem.cavities, found))
            mixed = problem.bounds.clip(mixing.next(tried, walls - tried))
            found = [replace(c, walls=tuple(pair)) for c, pair in zip(found, mixed, strict=True)]
        problem = problem.with_cavities(found)
    raise SolveError(
        "the conductivities of the cavities by ISO 15099 did not settle. State their heat_flow and "
        'orientation, or use method = "ISO 10077-2".'
    )


def adapt_with_cavities(
    problem: Problem, mesh: Mesh, order: int, adapt: Callable[[Problem, Mesh], Answer]
) -> Answer:
    """An answer whose bars cover the cavities' own error. `adapt` refines from a given mesh."""
    problem = settled(problem, mesh, order)
    for _ in range(_MOST_MESHES):
        answer = adapt(problem, mesh)
        by_mesh, space = answer.excess, answer.system.space
        answer = _with_wider_bars(answer)
        if answer.excess <= 1 or by_mesh > 1:
            return answer
        mesh = space.mesh
        problem = settled(problem, mesh, space.order, may_turn=False)
    return answer.with_warning(
        f"the tolerance of {problem.model.solve.tolerance:g} was narrowly missed, through the "
        "cavities' wall temperatures. The error bars are the true ones.",
        code="not-converged",
    )


def _in_state(system: System, u: Floats, may_turn: bool = False) -> list[Cavity]:
    """The cavities, with the wall temperatures of a state."""
    space, cavities = system.space, []
    for cavity in system.problem.cavities:
        basis = FacetBasis(space.mesh, space.order, cavity.sides(space.mesh), gauss(system.points))
        kelvin = system.problem.reference + basis.values(space.traces(basis.facets).gather(u))
        walls, axis = wall_temperatures(basis, kelvin), cavity.axis
        if may_turn and cavity.finds_its_axis:
            axis = int(np.ptp(walls, axis=1).argmax())
        cavities.append(replace(cavity, axis=axis, walls=tuple(walls[axis].tolist())))
    return cavities


def _changes(old: list[Cavity], new: list[Cavity]) -> Floats:
    """In each conductivity, relative to it."""
    pairs = zip(old, new, strict=True)
    return np.array([abs(second.conductivity / first.conductivity - 1) for first, second in pairs])


def _with_wider_bars(answer: Answer) -> Answer:
    """With what the error in each conductivity does to each value, to first order."""
    system, outputs = answer.system, answer.outputs
    higher = equilibrium(system, answer.states[0])
    best, used = _in_state(system, higher.u), system.problem.cavities
    errors = Budget(
        space=_changes(best, _in_state(system, answer.states[0])), iteration=_changes(used, best)
    )
    # The factor covers the way in which a change of conductivity moves the cavity's own walls.
    errors = errors.times(np.full(len(used), safety_factors.UNCHECKED_DIFFERENCE))
    loads = answer.functionals[0].derivatives(higher.jacobian, np.arange(len(outputs.keys)))
    adjoints = higher.solver.solve(loads, transposed=True)
    conducted = system.conduction.residual(system.state(higher.u, 0.0))
    derivatives = np.zeros((len(used), len(outputs.keys)))  # by each conductivity's logarithm
    for row, cavity in enumerate(used):
        own = system.dofs.zeros()
        system.dofs.block(CELLS, own)[:] = conducted * cavity.cells[system.space.mesh.roots, None]
        derivatives[row] = -system.assembled(own) @ adjoints
        derivatives[row, outputs.is_heat] += outputs.heat.of(own)
    assert answer.budget is not None
    budget = answer.budget.plus(errors.mapped(lambda part: part @ abs(derivatives)))
    return replace(answer, budget=budget, cavity_errors=errors)
