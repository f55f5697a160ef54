"""A linear transient whose stated values do not change, as a sum of decaying modes.

One implicit step is taken, to a state y. What is left, u - y, is a known function of the operator
(K + shift M)⁻¹ M, applied to one vector. Lanczos's method gives it for a whole window of times,
from one factorisation and about twenty solves.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import exprel

from femheat.arrays import Floats
from femheat.fem.linear import Solver
from femheat.solver.system import Parts, System
from femheat.solver.transient.radau import State

WINDOW = 8.0  # the greatest ratio between the times that one set of modes serves
SPARE = 3  # the last vectors, which are left out to see the error
_SHIFT = 8.0  # over the window's middle time
_FEWEST, _MOST = 12, 72


class Unsuited(ArithmeticError):
    """Round-off keeps the modes from the accuracy that is wanted. Time steps refine theirs away."""


def windows(times: Sequence[float]) -> list[list[float]]:
    """The times after the start, in groups."""
    groups: list[list[float]] = []
    for t in filter(None, times):
        if not groups or t > WINDOW * groups[-1][0]:
            groups.append([])
        groups[-1].append(t)
    return groups


class Modes:
    """Those of one order, for one window of times."""

    def __init__(self, system: System, order: int, start: State, times: Sequence[float]) -> None:
        self.system, self.order, self.times = system, order, times
        self._shift = shift = _SHIFT / np.sqrt(times[0] * times[-1])
        self._slopes, self._capacity = system.lasting_operators
        operator = self._slopes.plus(shift, self._capacity)
        self._solver = Solver(operator, system.subspace(order))
        leak = self._solver.round_off(operator)
        # That moves the slowest mode's rate, whose effect grows as the square of the time.
        self.round_off = leak * (10 + (shift * times[-1]) ** 2)
        # A surface holds no heat.
        self._mass = replace(
            self._capacity, dofs=system.dofs[::2], matrices=self._capacity.matrices[::2]
        )
        held = system.imposed(start.u, 0.0, order)
        gained = system.total(system.content(held)) - system.total(start.content)
        step = self._solver.solve(-system.total(system.residual(held, 0.0)) - shift * gained)
        self.stepped = held + step
        self._height = float(abs(self.stepped).max())
        ones = system.space.uniform(1.0)
        whole_capacity = float(ones @ self._mass.times(ones))
        self.noise = 10 * leak * self._height * shift * whole_capacity  # in a heat rate
        self.count, self.doubt = 0, np.inf
        self._vectors, self._images = np.empty((2, _MOST, len(step)))
        self._products = np.zeros((_MOST + 1, _MOST + 1))
        self._next = self._solver.solve(gained + self._mass.times(step))
        self._norm, self._is_whole = 0.0, not self._next.any()

    def grow(self, kelvin: float, least: int = _FEWEST) -> None:
        """Add vectors until the last few change no temperature by more than so much."""
        # A small change may be a lull before a further mode, so no less than this is claimed.
        self.doubt = kelvin + self.round_off * self._height
        times = np.geomspace(self.times[0], self.times[-1], 3)
        while not self._is_whole:
            if self.count >= least and self.count % SPARE == 0:
                change = self._coefficients(times, self.count)[0]
                change[: self.count - SPARE] -= self._coefficients(times, self.count - SPARE)[0]
                if abs(change.T @ self._vectors[: self.count]).max() <= kelvin:
                    return
            if self.count == _MOST:
                raise Unsuited
            self._add_vector()

    def _add_vector(self) -> None:
        count, image = self.count, self._mass.times(self._next)
        norm = np.sqrt(self._next @ image)
        if not 0 < norm < np.inf:
            raise Unsuited
        self._norm = self._norm or float(norm)
        self._vectors[count], self._images[count] = self._next / norm, image / norm
        self._next, self.count = self._solver.solve(self._images[count]), count + 1
        size = abs(self._next).max()
        for _ in range(2):  # the second pass takes out the first one's round-off
            parts = self._images[: self.count] @ self._next
            self._next -= parts @ self._vectors[: self.count]
            self._products[count, : self.count] += parts
        self._is_whole = abs(self._next).max() <= 1e-13 * size

    def _coefficients(self, times: Floats, count: int) -> Floats:
        """Of so many vectors, as (3, vectors, times): the field, its rate and its mean so far."""
        if not count:
            return np.zeros((3, 0, len(times)))
        inverses, shapes = np.linalg.eigh(self._products[:count, :count])
        shift = self._shift
        shifted = 1 / np.clip(inverses[:, None], 1e-30 / shift, 1 / shift)
        spent = (shifted - shift).clip(0) * times
        left, mean_left = np.exp(-spent), exprel(-spent)
        series = 1 / 2 - spent / 6 + spent**2 / 24 - spent**3 / 120
        mean_gain = np.where(spent < 2e-3, series, (1 - mean_left) / spent.clip(2e-3))
        factors = (
            shift * times * mean_left - left,
            shifted * left,
            shift * times * mean_gain - mean_left,
        )
        coefficients: Floats = shapes @ (self._norm * shapes[0, :, None] * shifted * factors)
        return coefficients

    def fields(self, short: bool) -> Floats:
        """As (3, times, entries): the field, its rate and its mean so far.

        `short` leaves out the spare vectors.
        """
        count = self.count - SPARE * (short and not self._is_whole)
        coefficients = self._coefficients(np.array(self.times), count)
        fields: Floats = coefficients.swapaxes(1, 2) @ self._vectors[:count]
        fields[::2] += self.stepped
        return fields

    def balanced(self, u: Floats, storing: Parts) -> State:
        """A state after one more implicit step, which makes its heat balance to round-off."""
        flows = self.system.residual(u, 0.0)
        step = self._solver.solve(-self.system.total(flows) - self.system.total(storing))
        changes = self._slopes.local_products(step), self._capacity.local_products(step)
        flows = [part + change for part, change in zip(flows, changes[0], strict=True)]
        storing = [part + self._shift * c for part, c in zip(storing, changes[1], strict=True)]
        return State(u + step, [], flows, storing)
