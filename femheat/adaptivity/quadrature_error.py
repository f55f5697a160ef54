"""The error of the quadrature, which both orders share and their difference cannot show.

Each axis of a cell is integrated again, more densely. That shows how the residual changes. As two
rules can agree by chance across a step, what no polynomial of the plain rule's degree can fit in
the stated data is counted as well.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.fem.assembly import Operator
from femheat.fem.element import gauss, searching, unfitted
from femheat.physics.dirichlet import HeldValues
from femheat.physics.system import System
from femheat.solver.functionals.heat_rates import HeatRates
from femheat.solver.property_peaks import unseen_peaks

QUADRATURE_SAFETY = 3.0
KINK_WEIGHT = 0.15
# Gives a density in W/m³ at a system's points, to be treated as a source.
Density = Callable[[System], Floats]


@dataclass(frozen=True)
class Past:
    """What a transient's earlier data amounts to, as sources that act now."""

    densities: Sequence[Density] = ()
    moments: Sequence[tuple[float, float]] = ()  # a time, and the weight of its sources and fluxes


STEADY = Past()


@dataclass(frozen=True)
class _Slips:
    """For one state. Cells' arrays have an axis of two, for the axis that was checked."""

    cells: Floats  # the change in each local residual
    links: Floats
    sources: Floats  # watts that are in doubt in each cell
    conduction: Floats  # the part of the conductivity in doubt, times the temperature's energy norm
    fluxes: Floats  # watts that are in doubt on each link
    held: Floats  # how far each fixed coefficient is in doubt


class QuadratureCheck:
    """For one system whose data varies, or whose cells are curved."""

    def __init__(self, system: System) -> None:
        self.system = system
        plain, self._dense = gauss(system.points), searching(system.points + 1, panels=4)
        self._degree = 2 * system.points - 3
        self._unfitted = unfitted(self._dense, self._degree)
        self._checks = [
            System(system.problem, system.space, (*rules, self._dense))
            for rules in ((self._dense, plain), (plain, self._dense))
        ]

    def slips(self, u: Floats, t: float, operator: Operator, past: Past, top: int) -> _Slips:
        """What is in doubt in a state. The fixed values' `top` orders are in doubt too."""
        system, plain = self.system, self.system.residual(u, t)
        dense = [check.residual(u, t) for check in self._checks]
        sources, seen, conduction = np.zeros((3, len(plain[0]), 2))
        for axis, check in enumerate(self._checks):
            conductivity, generation = check.coefficients(u, t)
            for density in (generation, *(density(check) for density in past.densities)):
                sources[:, axis] += self._misfit(density, check, axis)
            for then, weight in past.moments:
                sources[:, axis] += weight * self._misfit(
                    check.coefficients(u, then)[1], check, axis
                )
            if conductivity.shape[-1] > 1:
                seen[:, axis], conduction[:, axis] = self._conductivity_doubts(
                    conductivity, check, axis
                )
        links = self._checks[0].links
        fluxes = np.zeros(len(links.facets))
        for then, weight in ((t, 1.0), *past.moments):
            fluxes += weight * (abs(links.flux(u, then) @ self._unfitted) * links.basis.dx).sum(
                axis=1
            )
        if system.problem.is_nonlinear:
            in_cells, in_sources, on_links = unseen_peaks(system, u, t, self._degree)
            conduction += (in_cells - 3 * seen).clip(0)
            sources, fluxes = np.maximum(sources, in_sources), np.maximum(fluxes, on_links)
        if conduction.any():
            conduction *= _norms(operator, system.space.cells.gather(u)[..., None])
        cells = np.stack([parts[0] - plain[0] for parts in dense], axis=1)
        return _Slips(
            cells, dense[0][1] - plain[1], sources, conduction, fluxes, self._held(t, top)
        )

    def errors(
        self,
        slips: _Slips,
        operator: Operator,
        heat: HeatRates,
        columns: Integers,
        loads: Floats,
        adjoints: Floats,
    ) -> Floats:
        """What that does to some of the values, as (cells, 2, values)."""
        space, links, held = self.system.space, self.system.links, self.system.held
        in_cells, on_links = space.cells.gather(adjoints), links.dofs.gather(adjoints)
        heats = columns[columns < len(heat.keys)]
        in_cells[:, :4, : len(heats)] -= heat.weights.cells[..., heats]
        on_links[:, heat.weights.link_places, : len(heats)] -= heat.weights.links[..., heats]
        errors = (
            abs(slips.cells @ in_cells) + slips.sources[..., None] * _heights(in_cells, 4)[:, None]
        )
        if slips.conduction.any():
            errors += slips.conduction[..., None] * _norms(operator, in_cells)[:, None]
        near, far = np.split(on_links, 2, axis=1)
        along = abs(np.einsum("li,lib->lb", slips.links, on_links))
        along += slips.fluxes[:, None] * _heights(near - far, 2)
        np.add.at(errors, (links.facets.cells, links.facets.sides // 2), along)
        errors *= QUADRATURE_SAFETY
        if held.varies:
            reactions = loads - operator.transposed.times(adjoints)
            along = np.einsum("fk,fkb->fb", slips.held, abs(held.dofs.gather(reactions)[:, 2:]))
            np.add.at(errors, (held.facets.cells, held.facets.sides // 2), along)
        return errors

    def _unfitted_part(self, values: Floats, check: System, axis: int) -> Floats:
        grid = values.reshape(len(values), *(len(rule.points) for rule in check.cells.tables.rules))
        return abs(grid @ self._unfitted if axis else self._unfitted.T @ grid).reshape(values.shape)

    def _misfit(self, values: Floats, check: System, axis: int) -> Floats:
        misfit: Floats = (self._unfitted_part(values, check, axis) * check.cells.dx).sum(axis=1)
        return misfit

    def _conductivity_doubts(
        self, tensors: Floats, check: System, axis: int
    ) -> tuple[Floats, Floats]:
        """Each cell's relative misfit, of k or of 1/k, and how much of that counts."""
        (a, b), (_, d) = tensors
        misfits, counted, dx = [], [], check.cells.dx
        for part in (a, d, 1 / a, 1 / d, 1 + b / np.sqrt(a * d) / 2):
            left = self._unfitted_part(part, check, axis)
            misfits.append((left * dx).sum(axis=1) / (part * dx).sum(axis=1))
            # A step leaves much of its height unfitted. A mere kink does not, and does less harm.
            steepness = left.max(axis=1) / (0.15 * np.ptp(part, axis=1) + 1e-300)
            counted.append(misfits[-1] * steepness.clip(KINK_WEIGHT, 1))
        return np.max(misfits, axis=0), np.max(counted, axis=0)

    def _held(self, t: float, top: int) -> Floats:
        held = self.system.held
        fitted = held.local(t)[:, 2:]
        if not held.varies:
            return fitted
        dense = HeldValues(self.system.problem, self.system.space, self._dense)
        rises = dense.sampled(t)
        doubts = abs((rises @ dense.projection)[:, 2:] - fitted)
        doubts += abs(rises[:, 2:] @ self._unfitted) @ abs(dense.projection[2:, 2:])
        doubts *= QUADRATURE_SAFETY
        doubts[:, -top:] += abs(fitted[:, -top:])
        return doubts


def _heights(local: Floats, corners: int) -> Floats:
    """A bound on each local field's size. No higher function is taller than a half."""
    heights: Floats = abs(local[:, :corners]).max(axis=1) + abs(local[:, corners:]).sum(axis=1) / 2
    return heights


def _norms(operator: Operator, local: Floats) -> Floats:
    level = local.copy()
    level[:, :4] -= local[:, :1]
    norms: Floats = np.sqrt(abs(np.einsum("cib,cib->cb", level, operator.in_cells(level))))
    return norms
