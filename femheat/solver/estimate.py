"""Error estimates for the outputs, cell by cell.

A value is reported at one order and checked against a solution two orders higher. Their
difference is most of its error. What the higher order still misses is bounded in each cell by
the product of two energies: that of the temperature's top two orders, and that of the top two
orders of the value's adjoint. Those products are summed without sign, so two answers that agree
by chance do not give a small bar.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from femheat.arrays import Flags, Floats
from femheat.fem import element
from femheat.fem.assembly import Operator
from femheat.fem.element import gauss, searching
from femheat.fem.linear import Solver
from femheat.solver.corners import Corner
from femheat.solver.extremes import sampling
from femheat.solver.held import HeldValues
from femheat.solver.outputs import Functionals
from femheat.solver.system import Parts, System

EXTRA_ORDERS = 2  # one would be blind to a solution that is even or odd in a cell
DIFFERENCE_SAFETY = 1.1
SMOOTH_SAFETY = 0.5  # where the top orders die away fast
ROUGH_SAFETY = 4.0  # added where they do not
CORNER_SAFETY = 1.5
QUADRATURE_SAFETY = 3.0
_ADJOINT_ENTRIES = 10_000_000  # of one batch of adjoints


@dataclass(frozen=True)
class Indicators:
    """What each cell adds to each value's error, beyond the difference between the two orders."""

    shares: Floats  # (cells, values)
    rough_axes: Flags  # (cells, 2): along which axes halving would help
    data_shares: Floats  # (cells, 2, values): the part that is due to unresolved data
    field_errors: Floats  # (cells,) the largest of the top orders' temperature, in kelvin


@cache
def _bands(order: int) -> Floats:
    """Masks of a cell's functions: the top orders, then by axis those and the two before them."""
    degrees, low = element.layout(order), order - EXTRA_ORDERS
    top, before = degrees > low, (degrees <= low) & (degrees > max(low - 2, 1))
    return np.vstack([top.any(axis=0), top, before]).T + 0.0


def surplus_energies(system: System, operator: Operator, u: Floats) -> Floats:
    """The energy in each of a field's `_bands`, as (cells, 5)."""
    order, links = system.space.order, system.links
    parts = system.space.cells.gather(u)[..., None] * _bands(order)
    energies: Floats = abs(np.einsum("cib,cib->cb", parts, operator.matrices[0] @ parts))
    on_links = links.near.gather(u)[:, -EXTRA_ORDERS:, None]
    films = _film_energies(system, operator, on_links)[:, 0]
    np.add.at(energies, (links.facets.cells, 0), films)
    np.add.at(energies, (links.facets.cells, 1 + links.facets.sides // 2), films)
    return energies


def _film_energies(system: System, operator: Operator, top: Floats) -> Floats:
    last = slice(system.space.order + 1 - EXTRA_ORDERS, system.space.order + 1)
    energies: Floats = abs((top * (operator.matrices[1][:, last, last] @ top)).sum(axis=1))
    return energies


def rough_axes(energies: Floats) -> Flags:
    """The axes that hold a fair part of each cell's top orders."""
    by_axis = energies[:, 1:3]
    axes: Flags = by_axis >= 0.02 * by_axis.max(axis=1, keepdims=True)
    return axes


class Estimator:
    """Estimates on one mesh, for any state on it."""

    def __init__(self, system: System, corners: list[Corner]) -> None:
        self.system = system
        mesh, order = system.space.mesh, system.space.order
        exponents = np.full(mesh.vertices, np.inf)
        for corner in corners:
            exponents[corner.vertex] = corner.exponent
        self.exponents = exponents[mesh.corners].min(axis=1)
        # At a singular corner, two more orders leave this much of the error in a point's value.
        left = ((order - EXTRA_ORDERS + 0.5) / (order + 0.5)) ** (2 * self.exponents)
        self._corner_safety = CORNER_SAFETY * left / (1 - left)
        self._checks: list[System] = []
        if system.problem.depends & {"x", "T"} or len(mesh.coarse.bends):
            plain, dense = gauss(system.points), searching(system.points + 1)
            self._checks = [
                System(system.problem, system.space, rules)
                for rules in ((dense, plain, dense), (plain, dense, dense))
            ]

    def indicators(
        self, u: Floats, t: float, functionals: Functionals, operator: Operator, solver: Solver
    ) -> Indicators:
        """For a state of the higher order, whose operator's inverse is `solver`."""
        system, space = self.system, self.system.space
        energies = surplus_energies(system, operator, u)
        axes = rough_axes(energies)
        decay = (energies[:, 1:3] / (energies[:, 3:5] + 1e-300).clip(energies[:, 1:3]) * axes).max(
            axis=1
        )
        safety = np.maximum(SMOOTH_SAFETY + ROUGH_SAFETY * decay, self._corner_safety)
        top = np.flatnonzero(_bands(space.order)[:, 0])
        top_matrices = operator.matrices[0][:, top[:, None], top]
        slips = self._quadrature_slips(u, t)

        count = len(functionals.outputs.keys)
        shares, data_shares = np.zeros((len(energies), count)), np.zeros((len(energies), 2, count))
        batch = max(1, _ADJOINT_ENTRIES // space.cells.index.size)
        for start in range(0, count, batch):
            run = slice(start, min(start + batch, count))
            loads = functionals.slopes(operator, run.start, run.stop)
            adjoints = solver.solve(loads, transposed=True)
            surplus = adjoints[space.cells.index[:, top]] * space.cells.sign[:, top, None]
            dual = abs(np.einsum("cib,cib->cb", surplus, top_matrices @ surplus))
            on_links = system.links.near.gather(adjoints)[:, -EXTRA_ORDERS:]
            np.add.at(dual, system.links.facets.cells, _film_energies(system, operator, on_links))
            shares[:, run] = safety[:, None] * np.sqrt(energies[:, :1] * dual)
            if slips:
                data_shares[..., run] += self._quadrature_errors(slips, functionals, adjoints, run)
            if system.held.varies:
                data_shares[..., run] += self._held_errors(u, t, operator, loads, adjoints)

        local = space.cells.gather(u)
        ripples = abs(local[:, top] @ sampling(space.order)[top])
        self._add_rivals(shares, local, ripples, functionals)
        return Indicators(shares + data_shares.sum(axis=1), axes, data_shares, ripples.max(axis=1))

    def _quadrature_slips(self, u: Floats, t: float) -> list[Parts]:
        """By how much the residual changes when each axis in turn is integrated more densely."""
        if not self._checks:
            return []
        plain = self.system.residual(u, t)
        return [
            [dense - ours for dense, ours in zip(check.residual(u, t), plain, strict=True)]
            for check in self._checks
        ]

    def _quadrature_errors(
        self, slips: list[Parts], functionals: Functionals, adjoints: Floats, run: slice
    ) -> Floats:
        space, links, heat = self.system.space, self.system.links, functionals.outputs.heat
        in_cells, on_links = space.cells.gather(adjoints), links.dofs.gather(adjoints)
        heats = heat.cell_weights[..., run].shape[2]
        in_cells[:, :4, :heats] -= heat.cell_weights[..., run]
        on_links[:, heat.link_places, :heats] -= heat.link_weights[..., run]
        errors = abs(np.stack([slip[0] for slip in slips], axis=1) @ in_cells)
        along = abs(np.einsum("li,lib->lb", slips[0][1], on_links))
        np.add.at(errors, (links.facets.cells, links.facets.sides // 2), along)
        return QUADRATURE_SAFETY * errors

    def _held_errors(
        self, u: Floats, t: float, operator: Operator, loads: Floats, adjoints: Floats
    ) -> Floats:
        """From what is lost in fitting a fixed temperature that varies along its boundary."""
        system, held = self.system, self.system.held
        reactions = loads.copy()
        for dofs, matrices in zip(operator.dofs[:2], operator.matrices, strict=False):
            reactions -= dofs.scatter(matrices.swapaxes(1, 2) @ dofs.gather(adjoints))
        sensitivities = abs(held.dofs.gather(reactions)[:, 2:])
        fitted = held.local(t)[:, 2:]
        checked = HeldValues(system.problem, system.space, searching(system.points + 3)).local(t)
        doubts = QUADRATURE_SAFETY * abs(checked[:, 2:] - fitted)
        doubts[:, -EXTRA_ORDERS:] += abs(fitted[:, -EXTRA_ORDERS:])
        errors = np.zeros((len(system.space.mesh), 2, loads.shape[1]))
        along = np.einsum("fk,fkb->fb", doubts, sensitivities)
        np.add.at(errors, (held.facets.cells, held.facets.sides // 2), along)
        return errors

    def _add_rivals(
        self, shares: Floats, local: Floats, ripples: Floats, functionals: Functionals
    ) -> None:
        """An extreme may truly lie elsewhere, in a cell whose values are less certain."""
        samples = local @ sampling(self.system.space.order)
        for column, search in enumerate(functionals.searches, functionals.outputs.first_extreme):
            values = search.sign * search.among(samples)
            excess = (values + SMOOTH_SAFETY * search.among(ripples)).max(axis=1) - values.max()
            rival = excess.argmax()
            shares[search.cells[rival], column] += max(0.0, excess[rival] - shares[:, column].sum())
