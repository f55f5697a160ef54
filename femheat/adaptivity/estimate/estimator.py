"""A dual-weighted estimate of each value's error, cell by cell.

A value J is reported from the solution of order p, and checked with the one of order p + 2:

    |J - J_p|  <=  |J_(p+2) - J_p|  +  |J - J_(p+2)|.

The first term is computed, and is most of the error. This file estimates the second. By Galerkin
orthogonality it is a(e, e*), where a is the equations' bilinear form, e the temperature's error and
e* the error of J's adjoint solution. By Cauchy-Schwarz, that is at most the sum over the cells of
the two errors' energy norms, multiplied.

Neither error is known. By a saturation assumption, each is taken to be no larger than its field's
hierarchical surplus, the part in orders p + 1 and p + 2, times a safety factor that grows where the
orders die away slowly. So this is an estimate and no proof. For a nonlinear problem, a is the
Jacobian, and the sizes of its energies stand in for norms. The cells add up without sign, so two
orders that agree by chance do not give a small bar.

The "values" are the quantities of interest, and a cell's "share" is its error indicator for one.
"""

from dataclasses import dataclass

import numpy as np

from femheat import safety_factors
from femheat.adaptivity.estimate.point_values import PointGuards
from femheat.adaptivity.estimate.quadrature_error import STEADY, Past, QuadratureCheck
from femheat.adaptivity.estimate.surplus_norms import norm_products
from femheat.adaptivity.singularities.corners import SINGULAR, Corner
from femheat.adaptivity.singularities.patches import cell_exponents
from femheat.arrays import Flags, Floats
from femheat.budget import Budget
from femheat.linalg.condensation import Solver
from femheat.linalg.operator import Operator
from femheat.physics.system import System
from femheat.solver.functionals.outputs import Functionals
from femheat.solver.surplus import (
    EXTRA_ORDERS,
    by_axis,
    rough_axes,
    surplus_energies,
)

# By dimension: the entries of one batch of adjoints. In a section, larger arrays cost more to
# allocate than their solves save.
_ADJOINT_ENTRIES = {2: 2_500_000, 3: 10_000_000}


@dataclass(frozen=True)
class Indicators:
    """What each cell adds to each value's error, beyond the difference between the two orders."""

    shares: Floats  # (cells, values)
    rough_axes: Flags  # (cells, axes): along which axes halving would lower the surplus
    quadrature_shares: Floats  # (cells, axes, values): the part of `shares` from unresolved data
    point_shares: Floats  # (cells, values): the part of `shares` from the guards for points
    point_axes: Flags  # (cells, axes): along which axes halving would lower that part
    field_errors: Floats  # (cells,) the surplus's greatest size, in kelvin

    @property
    def budget(self) -> Budget:
        """The sums over the cells, as (values,)."""
        of_data = self.quadrature_shares.sum(axis=1)
        return Budget((self.shares - of_data).clip(0).sum(axis=0), quadrature=of_data.sum(axis=0))


class Estimator:
    """Estimates on one mesh, for any state on it. The system is that of order p + 2."""

    def __init__(self, system: System, corners: list[Corner]) -> None:
        self.system = system
        self.exponents = cell_exponents(system.space.mesh, corners)
        self._check = QuadratureCheck(system) if system.problem.needs_quadrature_check else None

    def indicators(
        self,
        u: Floats,
        t: float,
        functionals: Functionals,
        operator: Operator,
        solver: Solver,
        past: Past = STEADY,
        difference: Floats | None = None,
    ) -> Indicators:
        """For a state of the higher order. `operator` is its Jacobian, which `solver` inverts.

        `difference` is the state less that of the lower order.
        """
        energies = surplus_energies(self.system, operator, u)
        axes = rough_axes(energies)
        by_decay = safety_factors.ROUGH_SURPLUS * _decay(energies, axes)
        safety = np.maximum(safety_factors.SMOOTH_SURPLUS + by_decay, self._corner_safety())
        products, quadrature = self._dual_weighted(u, t, functionals, operator, solver, past)
        shares = safety[:, None] * products

        guards = PointGuards(self.system, u, safety * (self.exponents < SINGULAR), difference)
        at_points = guards.shares(shares, functionals)
        shares += at_points + quadrature.sum(axis=1)
        point_axes = guards.axes() if self.system.space.dim > 2 else axes
        return Indicators(shares, axes, quadrature, at_points, point_axes, guards.field_errors)

    def _corner_safety(self) -> Floats:
        """What is left of the error at a singular corner, over what the surplus has taken away.

        Where T goes as distance**exponent, a point's error falls as p**(-2 exponent), and a heat
        rate's twice as fast. The slower rate serves for both, with p + 1/2 to suit low orders.
        """
        higher = self.system.space.order
        left = ((higher - EXTRA_ORDERS + 0.5) / (higher + 0.5)) ** (2 * self.exponents)
        return np.asarray(safety_factors.SINGULAR_CORNER * left / (1 - left))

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
        batch = max(1, _ADJOINT_ENTRIES[space.dim] // space.cells.index.size)
        for start in range(0, len(wanted), batch):
            chosen = wanted[start : start + batch]
            loads = functionals.derivatives(operator, chosen)
            adjoints = solver.solve(loads, transposed=True)
            products[:, chosen] = norm_products(self.system, operator, u, adjoints)
            if check and unresolved:
                found = check.shares(unresolved, operator, heat, chosen, loads, adjoints)
                quadrature[..., chosen] = found
        return products, quadrature


def _decay(energies: Floats, axes: Flags) -> Floats:
    """Each cell's surplus over the two orders below it, in energy: 0 if they die at once, up to 1.

    Linear functions do not count among those, so order 1 shows no decay.
    """
    surplus, below = by_axis(energies)
    return np.asarray((surplus / np.maximum(below + 1e-300, surplus) * axes).max(axis=1))
