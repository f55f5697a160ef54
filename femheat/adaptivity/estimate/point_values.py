"""Two further guards for values at points: probes, and the lowest and highest temperatures.

Beside a singular corner the field has detail that is finer than any polynomial, so an adjoint does
not show all of the error there. And an extreme's adjoint knows only the place where it was found.
Both guards take the errors in kelvin, on an even grid of samples in each cell.
"""

import numpy as np

from femheat import safety_factors
from femheat.arrays import Flags, Floats, Integers
from femheat.fem.polynomials import samples_across, sampling
from femheat.physics.system import System
from femheat.solver.functionals.extremes import SIGNS
from femheat.solver.functionals.outputs import Functionals
from femheat.solver.property_peaks import potential_misfits
from femheat.solver.surplus import EXTRA_ORDERS, surplus_functions

_NOTABLE = 0.2  # of the surplus along the roughest axis: what makes another worth halving too


class PointGuards:
    """For one state of the higher order. `safety` is 0 in a cell that touches no singular corner.

    `difference` is the state less that of the lower order, if it is at hand.
    """

    def __init__(
        self, system: System, u: Floats, safety: Floats, difference: Floats | None
    ) -> None:
        self._system, self._u, self._safety, space = system, u, safety, system.space
        self._local, table = space.cells.gather(u), sampling(space.element).T
        functions = surplus_functions(space.element)
        self._surplus = abs(table[:, functions] @ self._local.T[functions])  # (samples, cells)
        self.field_errors: Floats = self._surplus.max(axis=0)

        # What a singular corner may hide at each sample.
        self._hidden: Floats = safety_factors.POINT_AT_CORNER * safety * self.field_errors
        if space.dim > 2:
            # A cell along an edge is long, so its largest surplus says little of any one point.
            # The change between the orders does, once what the whole cell shares is taken out.
            change = (
                self._surplus if difference is None else table @ space.cells.gather(difference).T
            )
            self._hidden = safety * np.minimum(abs(change), abs(change - change.mean(axis=0)))

    def axes(self) -> Flags:
        """Those that hold a fair part of each cell's surplus, in kelvin.

        A long, thin cell has little energy along its length, however much it errs that way.
        """
        element = self._system.space.element
        sizes = abs(self._local) @ (element.factors > element.order - EXTRA_ORDERS).T
        return np.asarray(sizes >= _NOTABLE * sizes.max(axis=1, keepdims=True))

    def shares(self, so_far: Floats, functionals: Functionals) -> Floats:
        """What must be added to the shares (cells, values) that the adjoints gave."""
        added, outputs = np.zeros(so_far.shape), functionals.outputs
        extremes = np.arange(outputs.first_extreme, len(outputs.keys))
        # An extreme's bar must cover the furthest candidate. All that pass it share what it lacks,
        # so that they are refined together.
        searches, covered = functionals.searches, so_far[:, extremes].sum(axis=0).reshape(-1, 2).T
        beyond = (self._candidates(functionals) - covered[:, searches.domains]).clip(0)
        signs, rows = beyond.nonzero()
        own = 2 * searches.domains[rows] + signs
        parts = beyond[signs, rows] / np.bincount(own, beyond[signs, rows])[own]
        lacking = searches.tops(beyond).T.ravel()
        np.add.at(added, (searches.cells[rows], extremes[own]), parts * lacking[own])
        if self._system.potential and not self._system.problem.model.transient:
            added += outputs.read_from_cells(potential_misfits(self._system, self._u))
        if self._safety.any():
            values = np.append(outputs.first_probe + np.arange(len(outputs.probe_cells)), extremes)
            cells = np.append(outputs.probe_cells, functionals.extremes.cells)
            places = np.vstack([outputs.probe_places, functionals.extremes.places])
            least = self._at_corners(cells, places) * functionals.can_change[values]
            added[cells, values] = np.maximum(added[cells, values], least - so_far[cells, values])
        return added

    def _at_corners(self, cells: Integers, places: Floats) -> Floats:
        """A point in a corner's cell is no surer than the field about it."""
        space = self._system.space
        if space.dim == 2:
            return self._hidden[cells]
        # The samples next to each point, on the same face or edge if it lies on one.
        across = samples_across(space.order)
        grid = np.indices([across] * space.dim).reshape(space.dim, -1, 1) / (across - 1)
        reach = np.where(places.T % 1 == 0, 0, 1.5 / (across - 1))
        is_near = (abs(grid - places.T[:, None]) <= reach[:, None]).all(axis=0)
        return np.asarray(self._safety[cells] * (self._surplus[:, cells] * is_near).max(axis=0))

    def _candidates(self, functionals: Functionals) -> Floats:
        """As (signs, the searches' rows): by how much the extreme may be passed in that cell.

        Every sample is moved outwards by its own error, and the cell's furthest is taken.
        """
        problem, outputs, searches = self._system.problem, functionals.outputs, functionals.searches
        # (signs, samples, cells): the sign makes a minimum a maximum.
        heights = SIGNS[:, None, None] * (sampling(self._system.space.element).T @ self._local.T)
        errors = safety_factors.SMOOTH_SURPLUS * self._surplus
        if_fixed = searches.by_row(np.maximum, heights + errors)
        if_free = searches.by_row(np.maximum, heights + np.maximum(errors, self._hidden))
        is_fixed = outputs.is_fixed[searches.domains]
        furthest = np.where(is_fixed, if_fixed, if_free)

        # The exact solution keeps to the maximum principle.
        limits = SIGNS * (np.array([problem.bounds.low, problem.bounds.high]) - problem.reference)
        found = searches.tops(searches.by_row(np.maximum, heights))
        return np.asarray(np.minimum(furthest, limits[:, None]) - found[:, searches.domains])
