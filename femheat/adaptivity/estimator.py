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

from femheat.adaptivity.corners import SINGULAR, Corner
from femheat.adaptivity.quadrature_error import STEADY, Past, QuadratureCheck
from femheat.arrays import Flags, Floats, Integers
from femheat.fem import element
from femheat.fem.assembly import Operator
from femheat.fem.element import gauss
from femheat.fem.numbering import Dofs, Numbering
from femheat.fem.space import Space
from femheat.linalg.condensation import Solver
from femheat.model.model import Model
from femheat.physics.system import System
from femheat.reuse import reused
from femheat.solver.functionals.extremes import SIGNS, sampling
from femheat.solver.functionals.outputs import Functionals

EXTRA_ORDERS = 2  # one would be blind to a solution that is even or odd in a cell
DIFFERENCE_SAFETY = 1.1
SMOOTH_SAFETY = 0.5  # where the top orders die away fast
ROUGH_SAFETY = 4.0  # added where they do not
CORNER_SAFETY = 1.5
LEAST_PART = 0.1  # of the whole product, kept in case its parts are not orthogonal after all
_SAME_PART = np.kron(np.eye(2), np.ones((EXTRA_ORDERS, EXTRA_ORDERS)))
SLACK = 0.02  # of the tolerance: the room in an extreme that is put in its bar, and not searched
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
def _plain_parts(order: int) -> tuple[Floats, Floats]:
    """The top orders' two parts that are constant along one axis each: the map from the top
    orders to these parts' coefficients, and the map back.

    They and the rest are all but orthogonal, so a temperature that varies one way is not charged
    for an adjoint's other way.
    """
    degrees = element.layout(order)[:, _bands(order)[:, 0] > 0]
    rule = gauss(order)
    means = rule.weights @ element.shapes(rule.points, order)[0]
    tops = np.arange(order - EXTRA_ORDERS + 1, order + 1)[:, None]
    both_ways = degrees, degrees[::-1]
    taken = np.vstack([(along == tops) * means[across] for along, across in both_ways])
    spread = np.vstack([(along == tops) & (across < 2) for along, across in both_ways])
    return taken, spread.T + 0.0


def _top_energies(order: int, matrices: Floats, top: Floats) -> Floats:
    """The energy in the whole, in each of `_plain_parts` and in the rest, as (cells, 4, fields)."""
    taken, spread = _plain_parts(order)
    image, plain, small = matrices @ top, taken @ top, spread.T @ matrices @ spread
    whole = np.einsum("cib,cib->cb", top, image)[:, None]
    apart = (plain * ((small * _SAME_PART) @ plain)).reshape(len(top), 2, EXTRA_ORDERS, -1).sum(2)
    rest = whole + (plain * (small @ plain - 2 * (spread.T @ image))).sum(axis=1, keepdims=True)
    return abs(np.concatenate([whole, apart, rest], axis=1))


@reused
def _top_functions(space: Numbering) -> tuple[Integers, Dofs, Integers]:
    """Their numbers in a cell, their entries, and their pairs' places in a cell's matrix."""
    top = np.flatnonzero(_bands(space.order)[:, 0])
    return top, space.cells.part(top), top[:, None] * (space.order + 1) ** 2 + top


def _top_blocks(space: Space, operator: Operator, fields: Floats) -> tuple[Floats, Floats]:
    """Each group's matrix between its top orders, and some fields' coefficients of those."""
    _, dofs, pairs = _top_functions(space.numbering)
    matrices = operator.matrices[0].reshape(len(operator.matrices[0]), -1).take(pairs, axis=1)
    return matrices, operator.groups.arranged(dofs).gather(fields).reshape(*matrices.shape[:2], -1)


def top_gram(system: System, operator: Operator, fields: Floats) -> Floats:
    """The energy products of some fields' top orders, over the cells and the films."""
    blocks = _top_blocks(system.space, operator, fields), _film_blocks(system, operator, fields)
    flat = -1, fields.shape[1]
    cells, films = (top.reshape(flat).T @ (block @ top).reshape(flat) for block, top in blocks)
    return np.asarray(cells + films)


def surplus_energies(system: System, operator: Operator, u: Floats) -> Floats:
    """The energy in each of a field's `_bands`, as (cells, 5)."""
    order, links = system.space.order, system.links
    parts = system.space.cells.gather(u)[..., None] * _bands(order)
    energies: Floats = abs(np.einsum("cib,cib->cb", parts, operator.in_cells(parts)))
    if len(links.facets):
        films = _film_energies(system, operator, u[:, None])[:, 0]
        np.add.at(energies[:, 0], links.facets.cells, films)
        np.add.at(energies, (links.facets.cells, 1 + links.facets.sides // 2), films)
    return energies


def _film_blocks(system: System, operator: Operator, fields: Floats) -> tuple[Floats, Floats]:
    """As `_top_blocks`, on the near side of each link."""
    last = slice(system.space.order + 1 - EXTRA_ORDERS, system.space.order + 1)
    return operator.matrices[1][:, last, last], system.links.near.part(last).gather(fields)


def _film_energies(system: System, operator: Operator, fields: Floats) -> Floats:
    matrices, top = _film_blocks(system, operator, fields)
    energies: Floats = abs((top * (matrices @ top)).sum(axis=1))
    return energies


def search_slack(model: Model) -> float:
    """For `Searches.locate`. It is 0 without a bar, or where an extreme's place is reported."""
    return 0.0 if model.solve.fixed or model.thermal_bridge else SLACK * model.solve.tolerance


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
        self._top = _top_functions(system.space.numbering)[0]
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
        space = self.system.space
        energies = surplus_energies(self.system, operator, u)
        axes = rough_axes(energies)
        decay = energies[:, 1:3] / np.maximum(energies[:, 3:5] + 1e-300, energies[:, 1:3])
        safety = SMOOTH_SAFETY + ROUGH_SAFETY * (decay * axes).max(axis=1)
        safety = np.maximum(safety, self._corner_safety)
        products, data_shares = self._weighted(u, t, functionals, operator, solver, past)
        shares = safety[:, None] * products

        local = space.cells.gather(u)
        ripples = abs(sampling(space.order)[self._top].T @ local.T[self._top])
        field_errors = ripples.max(axis=0)
        # Beside a singular corner the field has detail that is finer than any polynomial, so
        # neither the top orders nor the adjoint vanish where the error does.
        at_corners = np.where(self.exponents < SINGULAR, 2 * safety * field_errors, 0.0)
        self._add_rivals(shares, local, ripples, at_corners, functionals)
        if at_corners.any():
            self._raise_points(shares, at_corners, functionals)
        return Indicators(shares + data_shares.sum(axis=1), axes, data_shares, field_errors)

    def _weighted(
        self,
        u: Floats,
        t: float,
        functionals: Functionals,
        operator: Operator,
        solver: Solver,
        past: Past,
    ) -> tuple[Floats, Floats]:
        """The top orders' doubts and the data's, each weighted with every value's adjoint."""
        space, check, heat = self.system.space, self._check, functionals.outputs.heat
        slips = check and check.slips(u, t, operator, past, EXTRA_ORDERS)
        cells, count = len(space.mesh), len(functionals.outputs.keys)
        products, data_shares = np.zeros((cells, count)), np.zeros((cells, 2, count))
        # Unless its data is in doubt, a stated temperature needs no adjoint.
        wanted = (functionals.can_change | bool(check)).nonzero()[0]
        batch = max(1, _ADJOINT_ENTRIES // space.cells.index.size)
        for start in range(0, len(wanted), batch):
            columns = wanted[start : start + batch]
            loads = functionals.slopes(operator, columns)
            adjoints = solver.solve(loads, transposed=True)
            products[:, columns] = self._products(
                operator, np.concatenate([u[:, None], adjoints], 1)
            )
            if check and slips:
                data_shares[..., columns] = check.errors(
                    slips, operator, heat, columns, loads, adjoints
                )
        return products, data_shares

    def _products(self, operator: Operator, fields: Floats) -> Floats:
        """In each cell, the top orders' norm in the first field times that in each other one."""
        links, space = self.system.links, self.system.space
        energies = _top_energies(space.order, *_top_blocks(space, operator, fields))
        norms = np.sqrt(operator.groups.unstacked(energies))
        both = norms[..., :1] * norms[..., 1:]
        whole, parts = both[:, 0], both[:, 1:].sum(axis=1)
        products: Floats = np.minimum(np.maximum(parts, LEAST_PART * whole), whole)
        if len(links.facets):
            films = np.zeros((len(products), fields.shape[1]))
            np.add.at(films, links.facets.cells, _film_energies(self.system, operator, fields))
            products += np.sqrt(films[:, :1] * films[:, 1:])
        return products

    def _raise_points(self, shares: Floats, at_corners: Floats, functionals: Functionals) -> None:
        """A point in a corner's cell is no surer than the field there, unless it is stated."""
        outputs = functionals.outputs
        cells = np.concatenate([outputs.probe_cells, functionals.peaks.cells])
        columns = np.arange(outputs.first_probe, outputs.first_probe + len(cells))
        columns[len(outputs.probe_cells) :] += len(self.system.space.lumps)
        least = at_corners[cells] * functionals.can_change[columns]
        shares[cells, columns] = np.maximum(shares[cells, columns], least)

    def _add_rivals(
        self,
        shares: Floats,
        local: Floats,
        ripples: Floats,
        at_corners: Floats,
        functionals: Functionals,
    ) -> None:
        """An extreme may truly lie elsewhere, in a cell whose values are less certain."""
        problem, outputs, searches = self.system.problem, functionals.outputs, functionals.searches
        samples = SIGNS[:, None, None] * (sampling(self.system.space.order).T @ local.T)
        doubts = SMOOTH_SAFETY * ripples
        stated, free = searches.by_row(
            np.maximum, samples + np.array([doubts, np.maximum(doubts, at_corners)])[:, None]
        )
        rivals, reach = searches.best(np.where(outputs.is_held[searches.holders], stated, free))
        bounds = [
            [problem.reference - problem.bounds.low],
            [problem.bounds.high - problem.reference],
        ]
        excess = np.minimum(reach, bounds) - searches.tops(searches.by_row(np.maximum, samples))
        columns = np.arange(outputs.first_extreme, len(outputs.keys))
        lacking = excess.T.ravel() - shares[:, outputs.first_extreme :].sum(axis=0)
        shares[searches.cells[rivals.T.ravel()], columns] += np.maximum(lacking, 0)
