"""The error of the quadrature, which both orders share and their difference cannot show.

Each axis of a cell is integrated again, more densely. That shows how the residual changes. As two
rules can agree by chance across a step, the data's oscillation is counted as well: the part of it
that no polynomial of the plain rule's degree can fit. Both are then weighted with the adjoints.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from femheat import safety_factors
from femheat.adaptivity.estimate.radiosity_error import Misfits, RadiosityCheck
from femheat.arrays import Floats, Integers
from femheat.fem.basis import TensorBasis
from femheat.fem.dofs import CELLS
from femheat.fem.mesh.mesh import Facets
from femheat.fem.quadrature import along_axes, composite_lobatto, gauss, oscillation
from femheat.linalg.operator import Operator
from femheat.physics.dirichlet import FixedValues
from femheat.physics.system import System
from femheat.physics.term import SURFACES
from femheat.solver.functionals.heat_rates import HeatRates
from femheat.solver.property_peaks import unseen_peaks
from femheat.solver.surplus import energies, surplus_functions

_PANELS = 4  # of the denser rule
_STEP_OSCILLATION = 0.15  # of its height: what a step leaves unfitted, at the least
# Gives a density in W/m³ at a system's points, to be treated as a source.
Density = Callable[[System], Floats]


@dataclass(frozen=True)
class Past:
    """What a transient's earlier data amounts to, as sources that act now."""

    densities: Sequence[Density] = ()
    moments: Sequence[tuple[float, float]] = ()  # a time, and the weight of its sources and fluxes


STEADY = Past()


@dataclass(frozen=True)
class Unresolved:
    """What the plain rule misses in one state. A row is one of the surface terms'."""

    cell_residuals: Floats  # (cells, axes, functions): the change under the denser rule
    surface_residuals: Floats  # (rows, functions): the same
    sources: Floats  # (cells, axes): their oscillation, in watts
    fluxes: Floats  # (rows,): the same
    conduction: Floats  # (cells, axes): k's relative oscillation, times the field's energy norm
    fixed: Floats  # (fixed facets, functions): how far each fixed coefficient may be off
    radiosities: list[Misfits]  # for each enclosure


class QuadratureCheck:
    """For one system whose data varies, or whose cells are curved."""

    def __init__(self, system: System) -> None:
        self.system, axes = system, range(system.space.dim)
        plain, self._dense = gauss(system.points), composite_lobatto(system.points + 1, _PANELS)
        # The plain rule is exact for data of this degree, times a linear function and the radius.
        self._degree = 2 * system.points - 3
        self._oscillation = oscillation(self._dense, self._degree)
        # For each axis along which a field may vary, a system with the denser rule along it.
        self._checks: dict[int, System] = {}
        for dense in (axis for axis in axes if axis != system.space.uniform_axis):
            rules = [self._dense if axis == dense else plain for axis in axes]
            self._checks[dense] = System(system.problem, system.space, rules, self._dense)
        self._radiosities = [(RadiosityCheck(e), rows) for e, rows in system.surfaces.exchanges]

    def unresolved(self, u: Floats, t: float, operator: Operator, past: Past) -> Unresolved:
        """For one state."""
        system, plain = self.system, self.system.residual(u, t)
        in_cells = np.zeros((len(system.space.mesh), system.space.dim, system.space.element.count))
        moments = (t, 1.0), *past.moments
        sources, k_seen, conduction = np.zeros((3, len(system.space.mesh), system.space.dim))
        for axis, check in self._checks.items():
            change = check.residual(u, t) - plain
            in_cells[:, axis] = system.dofs.block(CELLS, change)
            for density in past.densities:
                sources[:, axis] += self._integral(density(check), check.basis, axis)
            for then, weight in moments:
                for term in check.sources.values():
                    density_then = term.source(check.state(u, then))
                    sources[:, axis] += weight * self._integral(density_then, check.basis, axis)
            tensors = check.conduction.tensors(check.state(u, t))
            if tensors.shape[-1] > 1:
                k_seen[:, axis], conduction[:, axis] = self._of_k(tensors, check.basis, axis)

        surfaces = check.surfaces  # every check has the denser rule on its facets
        fluxes = np.zeros(len(surfaces.facets))
        for then, weight in moments:
            flux = surfaces.flux(u, then)
            for axis in range(system.space.dim - 1):
                fluxes += weight * self._integral(flux, surfaces.basis, axis)

        if system.problem.is_nonlinear:  # a peak over T may lie between even the dense points
            of_k, of_sources, of_fluxes = unseen_peaks(system, u, t, self._degree)
            # That is news only where it exceeds the bound from the sampled oscillation.
            conduction += (of_k - safety_factors.QUADRATURE * k_seen).clip(0)
            sources, fluxes = np.maximum(sources, of_sources), np.maximum(fluxes, of_fluxes)
        if conduction.any():
            conduction *= self._norms(operator, system.space.cells.gather(u)[..., None])
        on_surfaces = system.dofs.block(SURFACES, change)
        misfits = [check.misfits(u, t) for check, _ in self._radiosities]
        fixed = self._dirichlet(t)
        return Unresolved(in_cells, on_surfaces, sources, fluxes, conduction, fixed, misfits)

    def shares(
        self,
        unresolved: Unresolved,
        operator: Operator,
        heat: HeatRates,
        chosen: Integers,
        loads: Floats,
        adjoints: Floats,
    ) -> Floats:
        """What that does to the `chosen` values, as (cells, axes, values)."""
        space, surfaces, fixed = self.system.space, self.system.surfaces, self.system.fixed
        corners, facet_corners = space.element.corners, space.trace_element.corners
        # A heat rate is read from the residual, so a change there also enters it directly.
        in_cells, on_rows = space.cells.gather(adjoints), surfaces.dofs.gather(adjoints)
        heats, weights = chosen[chosen < len(heat.keys)], heat.weights
        in_cells[:, :corners, : len(heats)] -= weights.cells[..., heats]
        on_rows[:, weights.surface_functions, : len(heats)] -= weights.surfaces[..., heats]

        shares = abs(unresolved.cell_residuals @ in_cells)
        shares += unresolved.sources[..., None] * _greatest(in_cells, corners)[:, None]
        if unresolved.conduction.any():
            shares += unresolved.conduction[..., None] * self._norms(operator, in_cells)[:, None]
        near, far = np.split(on_rows, 2, axis=1)
        by_row = abs(np.einsum("ri,riv->rv", unresolved.surface_residuals, on_rows))
        by_row += unresolved.fluxes[:, None] * _greatest(near - far, facet_corners)
        for (check, rows), misfits in zip(self._radiosities, unresolved.radiosities, strict=True):
            by_row[rows] += check.shares(misfits, near[rows])
        self._add_along(shares, surfaces.facets, by_row)
        shares *= safety_factors.QUADRATURE

        if fixed.varies:  # a value changes with a fixed coefficient by its adjoint's reaction
            reactions = abs(fixed.dofs.gather(loads - operator.transposed.times(adjoints)))
            by_facet = np.einsum("fi,fiv->fv", unresolved.fixed, reactions)
            self._add_along(shares, fixed.facets, by_facet)
        return shares

    def _add_along(self, shares: Floats, facets: Facets, by_facet: Floats) -> None:
        """Charge facets' shares to their cells, evenly along the facets' axes."""
        axes = self.system.space.mesh.cube.tangent_axes[facets.sides]
        np.add.at(shares, (facets.cells[:, None], axes), by_facet[:, None] / axes.shape[1])

    def _unfitted(self, values: Floats, basis: TensorBasis, axis: int) -> Floats:
        """The size of the oscillation along one axis, at each point."""
        lines = np.moveaxis(values.reshape(len(values), *basis.tables.shape), axis + 1, -1)
        return abs(np.moveaxis(lines @ self._oscillation, -1, axis + 1)).reshape(values.shape)

    def _integral(self, values: Floats, basis: TensorBasis, axis: int) -> Floats:
        """Of the oscillation along one axis, over each cell or facet."""
        return np.asarray((self._unfitted(values, basis, axis) * basis.dx).sum(axis=1))

    def _of_k(self, tensors: Floats, basis: TensorBasis, axis: int) -> tuple[Floats, Floats]:
        """Each cell's relative oscillation, of k or of 1/k, and how much of that counts.

        Layers conduct by their mean k along them, and by their mean 1/k across. An entry off the
        diagonal may pass through 0, so it is taken relative to the diagonal and shifted to 1.
        """
        diagonal = [tensors[i, i] for i in range(len(tensors))]
        pairs = combinations(range(len(tensors)), 2)
        skews = [1 + tensors[i, j] / np.sqrt(diagonal[i] * diagonal[j]) / 2 for i, j in pairs]
        seen, counted = [], []
        for part in (*diagonal, *(1 / k for k in diagonal), *skews):
            unfitted = self._unfitted(part, basis, axis)
            seen.append((unfitted * basis.dx).sum(axis=1) / (part * basis.dx).sum(axis=1))
            like_a_step = unfitted.max(axis=1) / (_STEP_OSCILLATION * np.ptp(part, axis=1) + 1e-300)
            counted.append(seen[-1] * like_a_step.clip(safety_factors.KINK_IN_CONDUCTIVITY, 1))
        return np.max(seen, axis=0), np.max(counted, axis=0)

    def _dirichlet(self, t: float) -> Floats:
        """The error in interpolating a fixed temperature that varies."""
        fixed, element = self.system.fixed, self.system.space.trace_element
        errors = np.zeros(fixed.dofs.index.shape)
        if not fixed.varies:
            return errors
        dense = FixedValues(self.system.problem, self.system.space, self._dense)
        fitted, samples = fixed.local(t), dense.sampled(t)
        errors += abs(dense.local(t) - fitted)
        for axis in range(1, samples.ndim):
            lines = np.moveaxis(samples, axis, -1)  # the first two are the ends, which are exact
            unfitted = np.concatenate([0 * lines[..., :2], lines[..., 2:] @ self._oscillation], -1)
            unfitted = abs(np.moveaxis(unfitted, -1, axis))
            errors += along_axes(abs(dense.projection), unfitted, element.dim)[:, *element.factors]
        errors *= safety_factors.QUADRATURE
        # What the interpolant leaves out is taken to be as large as its own surplus.
        surplus = surplus_functions(element)
        errors[:, surplus] += abs(fitted[:, surplus])
        return errors

    def _norms(self, operator: Operator, local: Floats) -> Floats:
        """The energy norms of local fields. Their level is taken out first, to keep the digits."""
        variation = local.copy()
        variation[:, : self.system.space.element.corners] -= local[:, :1]
        return np.sqrt(energies(operator.cells, variation))


def _greatest(local: Floats, corners: int) -> Floats:
    """A bound on each local field's size. No higher function is taller than a half."""
    at_vertices, higher = abs(local[:, :corners]), abs(local[:, corners:])
    return np.asarray(at_vertices.max(axis=1) + higher.sum(axis=1) / 2)
