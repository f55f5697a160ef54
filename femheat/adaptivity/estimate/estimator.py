"""A dual-weighted estimate of each value's error, cell by cell.

A value J is reported from the solution of order p, and checked with the one of order p + 2:

    |J - J_p|  <=  |J_(p+2) - J_p|  +  |J - J_(p+2)|.

The first term is computed, and is most of the error. This file bounds the second. By Galerkin
orthogonality it is a(e, e*), where a is the equations' bilinear form, e the temperature's error and
e* the error of J's adjoint solution. By Cauchy-Schwarz, that is at most the sum over the cells of
the two errors' energy norms, multiplied.

Neither error is known. Each is taken to be no larger than the hierarchical surplus of its field,
the part in orders p + 1 and p + 2, and a safety factor allows for orders that die away slowly. The
cells add up without sign, so two orders that agree by chance do not give a small bar.
"""

from dataclasses import dataclass

import numpy as np

from femheat.adaptivity.corners import SINGULAR, Corner
from femheat.adaptivity.estimate.quadrature_error import STEADY, Past, QuadratureCheck
from femheat.adaptivity.estimate.surplus_norms import norm_products
from femheat.arrays import Flags, Floats
from femheat.fem.polynomials import sampling
from femheat.linalg.condensation import Solver
from femheat.linalg.operator import Operator
from femheat.physics.system import System
from femheat.solver.functionals.extremes import SIGNS
from femheat.solver.functionals.outputs import Functionals
from femheat.solver.surplus import (
    EXTRA_ORDERS,
    by_axis,
    rough_axes,
    surplus_energies,
    surplus_functions,
)

# These factors are empirical. The error-bar study holds them against exact answers.
SMOOTH_SAFETY = 0.5  # where the orders die away fast, so that the error is far below the surplus
ROUGH_SAFETY = 4.0  # added in full where they do not die away at all
CORNER_SAFETY = 1.5  # on what theory leaves at a singular corner
POINT_SAFETY = 2.0  # a further factor for a point's value in a singular corner's cell
_ADJOINT_ENTRIES = 10_000_000  # of one batch of adjoints


@dataclass(frozen=True)
class Indicators:
    """What each cell adds to each value's error, beyond the difference between the two orders."""

    shares: Floats  # (cells, values)
    rough_axes: Flags  # (cells, axes): along which axes halving would lower the surplus
    quadrature_shares: Floats  # (cells, axes, values): the part of `shares` from unresolved data
    field_errors: Floats  # (cells,) the surplus's greatest size, in kelvin


class Estimator:
    """Estimates on one mesh, for any state on it. The system is that of order p + 2."""

    def __init__(self, system: System, corners: list[Corner]) -> None:
        self.system, mesh = system, system.space.mesh
        at_vertices = np.full(mesh.vertex_count, np.inf)
        for corner in corners:
            at_vertices[corner.vertex] = corner.exponent
        self.exponents = at_vertices[mesh.corners].min(axis=1)  # of each cell's sharpest corner
        self._check = QuadratureCheck(system) if system.problem.needs_quadrature_check else None

    def indicators(
        self,
        u: Floats,
        t: float,
        functionals: Functionals,
        operator: Operator,
        solver: Solver,
        past: Past = STEADY,
    ) -> Indicators:
        """For a state of the higher order. `operator` is its Jacobian, which `solver` inverts."""
        space = self.system.space
        energies = surplus_energies(self.system, operator, u)
        axes = rough_axes(energies)
        safety = np.maximum(_decay_safety(energies, axes), self._corner_safety())
        products, quadrature = self._dual_weighted(u, t, functionals, operator, solver, past)
        shares = safety[:, None] * products

        # Values at points need two more guards, for which the surplus is taken in kelvin.
        local, surplus = space.cells.gather(u), surplus_functions(space.element)
        surplus_samples = abs(sampling(space.element)[surplus].T @ local.T[surplus])
        field_errors = surplus_samples.max(axis=0)
        # Beside a singular corner the field has detail that is finer than any polynomial, so
        # neither the surplus nor the adjoint vanishes where the error does.
        corner_errors = np.where(self.exponents < SINGULAR, POINT_SAFETY * safety * field_errors, 0)
        self._cover_candidate_cells(shares, local, surplus_samples, corner_errors, functionals)
        if corner_errors.any():
            self._cover_points_at_corners(shares, corner_errors, functionals)
        return Indicators(shares + quadrature.sum(axis=1), axes, quadrature, field_errors)

    def _corner_safety(self) -> Floats:
        """What is left of the error at a singular corner, over what the surplus has taken away.

        Where T goes as distance**exponent, a point's error falls as (p + 1/2)**(-2 exponent).
        """
        higher = self.system.space.order
        left = ((higher - EXTRA_ORDERS + 0.5) / (higher + 0.5)) ** (2 * self.exponents)
        return np.asarray(CORNER_SAFETY * left / (1 - left))

    def _dual_weighted(
        self,
        u: Floats,
        t: float,
        functionals: Functionals,
        operator: Operator,
        solver: Solver,
        past: Past,
    ) -> tuple[Floats, Floats]:
        """Solve for the adjoints. Gives the norms' products, and the quadrature's shares."""
        space, check, heat = self.system.space, self._check, functionals.outputs.heat
        unresolved = check.unresolved(u, t, operator, past) if check else None
        cells, values = len(space.mesh), len(functionals.outputs.keys)
        products, quadrature = np.zeros((cells, values)), np.zeros((cells, space.dim, values))
        # A stated temperature needs no adjoint, unless its own interpolation has an error.
        wanted = np.flatnonzero(functionals.can_change | bool(check))
        batch = max(1, _ADJOINT_ENTRIES // space.cells.index.size)
        for start in range(0, len(wanted), batch):
            chosen = wanted[start : start + batch]
            loads = functionals.derivatives(operator, chosen)
            adjoints = solver.solve(loads, transposed=True)
            products[:, chosen] = norm_products(self.system, operator, u, adjoints)
            if check and unresolved:
                found = check.shares(unresolved, operator, heat, chosen, loads, adjoints)
                quadrature[..., chosen] = found
        return products, quadrature

    def _cover_points_at_corners(
        self, shares: Floats, corner_errors: Floats, functionals: Functionals
    ) -> None:
        """A probe or an extreme in a corner's cell is no surer than the field there."""
        outputs = functionals.outputs
        probes = outputs.first_probe + np.arange(len(outputs.probe_cells))
        values = np.append(probes, np.arange(outputs.first_extreme, len(outputs.keys)))
        cells = np.append(outputs.probe_cells, functionals.extremes.cells)
        least = corner_errors[cells] * functionals.can_change[values]
        shares[cells, values] = np.maximum(shares[cells, values], least)

    def _cover_candidate_cells(
        self,
        shares: Floats,
        local: Floats,
        surplus_samples: Floats,
        corner_errors: Floats,
        functionals: Functionals,
    ) -> None:
        """An extreme may truly lie in another cell, whose values are less certain.

        Its adjoint knows only the place where it was found. So every sample is moved outwards by
        its own error. If the furthest passes the extreme by more than the bar so far, that sample's
        cell is charged with the rest.
        """
        problem, outputs, searches = self.system.problem, functionals.outputs, functionals.searches
        # (signs, samples, cells): the sign makes a minimum a maximum.
        heights = SIGNS[:, None, None] * (sampling(self.system.space.element).T @ local.T)
        errors = SMOOTH_SAFETY * surplus_samples
        if_fixed = searches.by_row(np.maximum, heights + errors)
        if_free = searches.by_row(np.maximum, heights + np.maximum(errors, corner_errors))
        is_fixed = outputs.is_fixed[searches.domains]
        candidates, furthest = searches.best(np.where(is_fixed, if_fixed, if_free))

        # The exact solution keeps to the maximum principle.
        limits = SIGNS * (np.array([problem.bounds.low, problem.bounds.high]) - problem.reference)
        found = searches.tops(searches.by_row(np.maximum, heights))
        passes_by = np.minimum(furthest, limits[:, None]) - found  # (signs, domains)
        values = np.arange(outputs.first_extreme, len(outputs.keys))
        uncovered = passes_by.T.ravel() - shares[:, values].sum(axis=0)
        shares[searches.cells[candidates.T.ravel()], values] += np.maximum(uncovered, 0)


def _decay_safety(energies: Floats, axes: Flags) -> Floats:
    """Each cell's factor, from how its surplus compares with the two orders below it."""
    surplus, below = by_axis(energies)
    ratio = surplus / np.maximum(below + 1e-300, surplus)  # 0 if the orders die at once, up to 1
    return np.asarray(SMOOTH_SAFETY + ROUGH_SAFETY * (ratio * axes).max(axis=1))
