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
from femheat.fem.element import gauss
from femheat.fem.linear import Solver
from femheat.fem.space import Space
from femheat.solver.corners import SINGULAR, Corner
from femheat.solver.extremes import sampling
from femheat.solver.outputs import Functionals
from femheat.solver.quadrature import STEADY, Past, QuadratureCheck
from femheat.solver.system import System

EXTRA_ORDERS = 2  # one would be blind to a solution that is even or odd in a cell
DIFFERENCE_SAFETY = 1.1
SMOOTH_SAFETY = 0.5  # where the top orders die away fast
ROUGH_SAFETY = 4.0  # added where they do not
CORNER_SAFETY = 1.5
LEAST_PART = 0.1  # of the whole product, kept in case its parts are not orthogonal after all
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


@cache
def _parts_of_top(order: int) -> Floats:
    """Maps from the top orders to themselves: the whole, then three parts that add up to it.

    Two parts are constant along one axis each, and the third is the rest. They are all but
    orthogonal, so a temperature that varies one way is not charged for an adjoint's other way.
    """
    degrees = element.layout(order)[:, _bands(order)[:, 0] > 0]
    rule = gauss(order)
    means = rule.weights @ element.shapes(rule.points, order)[0]
    parts = [
        ((along[:, None] == along) & (along > order - EXTRA_ORDERS) & (across[:, None] < 2))
        * means[across]
        for along, across in (degrees, degrees[::-1])
    ]
    whole = np.eye(degrees.shape[1])
    return np.stack([whole, *parts, whole - parts[0] - parts[1]])


def _top_energies(order: int, matrices: Floats, top: Floats) -> Floats:
    """The energy in each of `_parts_of_top`, as (4, cells, fields)."""
    parts = _parts_of_top(order)[:, None] @ top
    energies: Floats = abs(np.einsum("pcib,pcib->pcb", parts, matrices @ parts))
    return energies


def top_orders(space: Space) -> Flags:
    """Which entries of a vector belong to the orders that only the check has."""
    return space.degrees > space.order - EXTRA_ORDERS


def surplus_energies(system: System, operator: Operator, u: Floats) -> Floats:
    """The energy in each of a field's `_bands`, as (cells, 5)."""
    order, links = system.space.order, system.links
    parts = system.space.cells.gather(u)[..., None] * _bands(order)
    energies: Floats = abs(np.einsum("cib,cib->cb", parts, operator.matrices[0] @ parts))
    on_links = links.near.gather(u)[:, -EXTRA_ORDERS:, None]
    films = _film_energies(system, operator, on_links)[:, 0]
    np.add.at(energies[:, 0], links.facets.cells, films)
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
        self._check = None
        if system.problem.needs_quadrature_check:
            self._check = QuadratureCheck(system)

    def indicators(
        self,
        u: Floats,
        t: float,
        functionals: Functionals,
        operator: Operator,
        solver: Solver,
        past: Past = STEADY,
    ) -> Indicators:
        """For a state of the higher order, whose operator `solver` inverts."""
        system, space = self.system, self.system.space
        energies = surplus_energies(system, operator, u)
        axes = rough_axes(energies)
        decay = (energies[:, 1:3] / (energies[:, 3:5] + 1e-300).clip(energies[:, 1:3]) * axes).max(
            axis=1
        )
        safety = np.maximum(SMOOTH_SAFETY + ROUGH_SAFETY * decay, self._corner_safety)
        top = np.flatnonzero(_bands(space.order)[:, 0])
        top_matrices = operator.matrices[0][:, top[:, None], top]
        check, heat = self._check, functionals.outputs.heat
        slips = check and check.slips(u, t, operator, past, EXTRA_ORDERS)

        def energies_of(fields: Floats) -> Floats:
            surplus = fields[space.cells.index[:, top]] * space.cells.sign[:, top, None]
            on_links = system.links.near.gather(fields)[:, -EXTRA_ORDERS:]
            films = np.zeros((1, len(surplus), fields.shape[1]))
            np.add.at(
                films[0], system.links.facets.cells, _film_energies(system, operator, on_links)
            )
            return np.concatenate([_top_energies(space.order, top_matrices, surplus), films])

        primal = energies_of(u[:, None])

        count = len(functionals.outputs.keys)
        shares, data_shares = np.zeros((len(energies), count)), np.zeros((len(energies), 2, count))
        batch = max(1, _ADJOINT_ENTRIES // space.cells.index.size)
        for start in range(0, count, batch):
            run = slice(start, min(start + batch, count))
            loads = functionals.slopes(operator, run.start, run.stop)
            adjoints = solver.solve(loads, transposed=True)
            dual = energies_of(adjoints)
            whole, *parts, films = np.sqrt(primal * dual)
            bound = np.clip(sum(parts), LEAST_PART * whole, whole) + films
            shares[:, run] = safety[:, None] * bound
            if check and slips:
                data_shares[..., run] = check.errors(slips, operator, heat, run, loads, adjoints)

        local = space.cells.gather(u)
        ripples = abs(local[:, top] @ sampling(space.order)[top])
        # Beside a singular corner the field has detail that is finer than any polynomial, so
        # neither the top orders nor the adjoint vanish where the error does.
        at_corners = np.where(self.exponents < SINGULAR, 2 * safety * ripples.max(axis=1), 0.0)
        self._add_rivals(shares, local, ripples, at_corners, functionals)
        outputs, (rows, entries, weights) = functionals.outputs, functionals.terms
        is_free = ~np.append(system.held.flags, False)[entries.clip(max=space.skeleton)]
        is_loose = np.bincount(rows, abs(weights) * is_free, count) > 1e-12  # not a stated value
        points = (
            (outputs.first_probe, outputs.probe_cells),
            (outputs.first_extreme, functionals.extreme_cells),
        )
        for first, cells in points:
            columns = first + np.arange(len(cells))
            shares[cells, columns] = np.maximum(
                shares[cells, columns], at_corners[cells] * is_loose[columns]
            )
        return Indicators(shares + data_shares.sum(axis=1), axes, data_shares, ripples.max(axis=1))

    def _add_rivals(
        self,
        shares: Floats,
        local: Floats,
        ripples: Floats,
        at_corners: Floats,
        functionals: Functionals,
    ) -> None:
        """An extreme may truly lie elsewhere, in a cell whose values are less certain."""
        problem, outputs = self.system.problem, functionals.outputs
        samples, doubts = local @ sampling(self.system.space.order), SMOOTH_SAFETY * ripples
        wary = np.maximum(doubts, at_corners[:, None])
        for column, search in enumerate(functionals.searches, outputs.first_extreme):
            key = outputs.keys[column]
            is_stated = (
                key[0] == "surfaces" and problem.held_edges[problem.boundaries[key[1]]].all()
            )
            bound = problem.bounds.high if search.sign > 0 else problem.bounds.low
            values = search.sign * search.among(samples)
            reach = (values + search.among(doubts if is_stated else wary)).max(axis=1)
            excess = np.minimum(reach, search.sign * (bound - problem.reference)) - values.max()
            rival = reach.argmax()
            shares[search.cells[rival], column] += max(0.0, excess[rival] - shares[:, column].sum())
