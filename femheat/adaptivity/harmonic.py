"""How a layered wall answers a sine in either ambient temperature: the basis of ISO 13786.

The complex amplitudes solve (K + iωM) u = f. The cells are halved until two orders agree.
"""

import math

import numpy as np

from femheat.arrays import Floats
from femheat.fem.mesh.mesh import refined
from femheat.linalg.condensation import Solver
from femheat.model.geometry.shapes import Wall
from femheat.physics.problem import Problem
from femheat.physics.system import System
from femheat.solver.answer import Admittances
from femheat.solver.surplus import EXTRA_ORDERS

SIDES = "inner", "outer"
_ORDER = 6
_SAFETY = 2.0
_LOOSEST = 1e-5  # so that the orders are compared only once the waves are resolved
_MOST_CELLS = 400
_ROUND_OFF = 1e-13


def is_wall_between_films(problem: Problem) -> bool:
    """Whether heat passes straight through uniform layers, from one ambient to another."""
    if not isinstance(problem.model.geometry, Wall) or not problem.has_modes:
        return False
    if "x" in problem.depends or problem.dirichlet or problem.tied or problem.fluids:
        return False
    films = np.any([r.facets for r in problem.robin if r.ambient and r.exchanges], axis=0)
    return bool(np.all(films == np.any([problem.boundaries[side] for side in SIDES], axis=0)))


def admittances(problem: Problem, period: float) -> Admittances:
    """For the period, and for the steady state."""
    mesh, wanted = problem.mesh, min(problem.model.solve.tolerance, _LOOSEST)
    across = mesh.cube.normal_axis[mesh.boundary(SIDES[0]).sides[0]]
    while True:
        system = System(problem, problem.space(mesh, _ORDER + EXTRA_ORDERS))
        slopes = system.constant_operators[0]
        waves, finer = (
            _response(system, p, 2j * math.pi / period) for p in (_ORDER, system.space.order)
        )
        apart = _SAFETY * abs(waves - finer)
        if (apart <= wanted * abs(finer)).all() or len(mesh) > _MOST_CELLS:
            break
        mesh = refined(mesh, np.tile(np.arange(mesh.cube.dim) == across, (len(mesh), 1)))
    noise = _ROUND_OFF + 10 * Solver(slopes, system.subspace(_ORDER)).round_off(slopes)
    errors = apart + noise * abs(waves)
    # A side's own admittance is what is left of its film's h, once the surface has followed.
    errors += np.diag(noise * _loads(system).T @ system.space.uniform(1.0)) / _area(problem)
    u_value = float(-_response(system, 1, 0)[0, 1].real)  # the profile is straight in each layer
    return Admittances(period, waves, errors, u_value, noise * u_value)


def _area(problem: Problem) -> float:
    return problem.area(problem.boundaries[SIDES[0]])


def _loads(system: System) -> Floats:
    """As (entries, sides): what a kelvin in each side's ambient supplies."""
    surfaces = system.surfaces
    lost = system.constant_operators[0].local_products(system.space.uniform(1.0))
    films = system.dofs.block(surfaces.block, lost)
    on_sides = [system.problem.boundaries[side][surfaces.roots] for side in SIDES]
    return np.column_stack([surfaces.dofs.scatter(films * rows[:, None]) for rows in on_sides])


def _response(system: System, order: int, rate: complex) -> Floats:
    """The flux into each side (rows) for a kelvin in each ambient (columns)."""
    slopes, capacity = system.constant_operators
    loads = _loads(system)
    fields = Solver(slopes.plus(rate, capacity), system.subspace(order)).solve(loads)
    supplied = np.diag(system.space.uniform(1.0) @ loads) - loads.T @ fields
    return np.asarray(supplied / _area(system.problem))
