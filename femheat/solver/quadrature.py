"""The error of the quadrature, which both orders share and their difference cannot show.

Each axis of a cell is integrated again, more densely. That shows how the residual changes. As two
rules can agree by chance across a step, what no polynomial of the plain rule's degree can fit in
the stated data is counted as well.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from femheat.arrays import Floats
from femheat.fem.assembly import Operator
from femheat.fem.element import Rule, gauss, searching
from femheat.solver.heat import HeatRates
from femheat.solver.held import HeldValues
from femheat.solver.system import System

QUADRATURE_SAFETY = 3.0
# Gives a density in W/m³ at a system's points, to be treated as a source.
Density = Callable[[System], Floats]


@cache
def _unfitted(rule: Rule, degree: int) -> Floats:
    """The matrix that takes values at a rule's points to what their best polynomial leaves."""
    root = np.sqrt(rule.weights)[:, None]
    fits = np.linalg.qr(root * legendre.legvander(2 * rule.points - 1, degree))[0]
    unfitted: Floats = np.eye(len(root)) - (root * fits) @ (fits / root).T
    return unfitted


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
        self._unfitted = _unfitted(self._dense, 2 * system.points - 3)
        self._checks = [
            System(system.problem, system.space, (*rules, self._dense))
            for rules in ((self._dense, plain), (plain, self._dense))
        ]

    def slips(
        self, u: Floats, t: float, operator: Operator, densities: Sequence[Density], top: int
    ) -> _Slips:
        """What is in doubt in a state. The fixed values' `top` orders are in doubt too."""
        system, plain = self.system, self.system.residual(u, t)
        dense = [check.residual(u, t) for check in self._checks]
        sources, conduction = np.zeros((2, len(plain[0]), 2))
        for axis, check in enumerate(self._checks):
            conductivity, generation = check.coefficients(u, t)
            for density in (generation, *(density(check) for density in densities)):
                sources[:, axis] += self._misfit(density, check, axis)
            if conductivity.shape[-1] > 1:
                (a, b), (_, d) = conductivity
                parts = a, d, 1 / a, 1 / d
                doubts = [
                    self._misfit(k, check, axis) / (k * check.cells.dx).sum(axis=1) for k in parts
                ]
                doubts.append(
                    self._misfit(b / np.sqrt(a * d), check, axis) / check.cells.dx.sum(axis=1)
                )
                conduction[:, axis] = np.max(doubts, axis=0)
        if conduction.any():
            conduction *= _norms(operator, system.space.cells.gather(u)[..., None])
        links = self._checks[0].links
        fluxes = (abs(links.flux(u, t) @ self._unfitted) * links.basis.dx).sum(axis=1)
        cells = np.stack([parts[0] - plain[0] for parts in dense], axis=1)
        return _Slips(
            cells, dense[0][1] - plain[1], sources, conduction, fluxes, self._held(t, top)
        )

    def errors(
        self,
        slips: _Slips,
        operator: Operator,
        heat: HeatRates,
        run: slice,
        loads: Floats,
        adjoints: Floats,
    ) -> Floats:
        """What that does to a run of the values, as (cells, 2, values)."""
        space, links, held = self.system.space, self.system.links, self.system.held
        in_cells, on_links = space.cells.gather(adjoints), links.dofs.gather(adjoints)
        heats = heat.cell_weights[..., run].shape[2]
        in_cells[:, :4, :heats] -= heat.cell_weights[..., run]
        on_links[:, heat.link_places, :heats] -= heat.link_weights[..., run]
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
            reactions = loads.copy()
            for dofs, matrices in zip(operator.dofs[:2], operator.matrices, strict=False):
                reactions -= dofs.scatter(matrices.swapaxes(1, 2) @ dofs.gather(adjoints))
            along = np.einsum("fk,fkb->fb", slips.held, abs(held.dofs.gather(reactions)[:, 2:]))
            np.add.at(errors, (held.facets.cells, held.facets.sides // 2), along)
        return errors

    def _misfit(self, values: Floats, check: System, axis: int) -> Floats:
        shape = (len(values), *(len(rule.points) for rule in check.cells.tables.rules))
        grid = values.reshape(shape)
        left = grid @ self._unfitted if axis else self._unfitted.T @ grid
        misfit: Floats = (abs(left).reshape(values.shape) * check.cells.dx).sum(axis=1)
        return misfit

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
    norms: Floats = np.sqrt(abs(np.einsum("cib,cib->cb", level, operator.matrices[0] @ level)))
    return norms
