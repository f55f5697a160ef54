"""A linear transient whose stated values do not change, as a sum of decaying modes.

One implicit step is taken, to a state y. What is left, u - y, is a known function of the operator
(K + shift M)⁻¹ M, applied to one vector. Lanczos's method gives it for a whole window of times,
from one factorisation and about twenty solves.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import exprel

from femheat.arrays import Floats
from femheat.linalg.condensation import Solver
from femheat.linalg.operator import Operator
from femheat.physics.system import Parts, System
from femheat.solver.transient.step import State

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
    """Those of one order, for one window of times. `finer` ones of the same system save work."""

    def __init__(
        self,
        system: System,
        order: int,
        start: State,
        times: Sequence[float],
        finer: "Modes | None" = None,
    ) -> None:
        self.system, self.order, self.start, self.times = system, order, start, times
        self._shift = shift = _SHIFT / math.sqrt(times[0] * times[-1])
        self._slopes, self._capacity = system.constant_operators
        self._operator: Operator = (
            finer._operator if finer else self._slopes.plus(shift, self._capacity)
        )
        self._solver: Solver = Solver(
            self._operator, system.subspace(order), finer=finer._solver if finer else None
        )
        leak = self._solver.round_off(self._operator)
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
        self._spectra: dict[int, tuple[Floats, Floats]] = {}

    def grow(self, kelvin: float, least: int = _FEWEST) -> None:
        """Add vectors until the last few change no temperature by more than so much."""
        # A small change may be a lull before a further mode, so no less than this is claimed.
        self.doubt = kelvin + self.round_off * self._height
        first, last = self.times[0], self.times[-1]
        times = np.array([first, math.sqrt(first * last), last])
        while not self._is_whole:
            if self.count >= least and self.count % SPARE == 0:
                change = self._field(times, self.count)
                change[: self.count - SPARE] -= self._field(times, self.count - SPARE)
                if abs(change.T @ self._vectors[: self.count]).max() <= kelvin:
                    return
            if self.count == _MOST:
                raise Unsuited
            self._add_vector()

    def _add_vector(self) -> None:
        count, image = self.count, self._mass.times(self._next)
        if not 0 < (square := float(self._next @ image)) < math.inf:
            raise Unsuited
        norm = math.sqrt(square)
        self._norm, self.count = self._norm or norm, count + 1
        vectors, images = self._vectors[: self.count], self._images[: self.count]
        vectors[count], images[count] = self._next / norm, image / norm
        following = self._solver.solve(images[count])
        size = following @ following
        for _ in range(2):  # the second pass takes out the first one's round-off
            parts = images @ following
            following -= parts @ vectors
            self._products[count, : self.count] += parts
        self._next, self._is_whole = following, bool(following @ following <= 1e-26 * size)

    def _spectrum(self, count: int) -> tuple[Floats, Floats]:
        """For so many vectors: each mode's rate plus the shift, and its part of each vector."""
        if count not in self._spectra:
            inverses, shapes = np.linalg.eigh(self._products[:count, :count])
            shifted = 1 / np.maximum(inverses, 1e-30 / self._shift)
            shifted = np.maximum(shifted, self._shift)
            self._spectra[count] = shifted[:, None], shapes * (self._norm * shapes[:1] * shifted)
        return self._spectra[count]

    def _field(self, times: Floats, count: int) -> Floats:
        """Its coefficients (vectors, times) in so many vectors."""
        shifted, parts = self._spectrum(count)
        exponents = (self._shift - shifted) * times
        coefficients: Floats = parts @ (self._shift * times * exprel(exponents) - np.exp(exponents))
        return coefficients

    def fields(self, short: bool) -> Floats:
        """As (3, times, entries): the field, its rate and its mean so far.

        `short` leaves out the spare vectors.
        """
        count, times = self.count - SPARE * (short and not self._is_whole), np.array(self.times)
        shifted, parts = self._spectrum(count)
        spent = (shifted - self._shift) * times
        mean_left = exprel(-spent)
        series = 1 / 2 - spent * (1 / 6 - spent * (1 / 24 - spent / 120))
        mean_gain = np.where(spent < 2e-3, series, (1 - mean_left) / np.maximum(spent, 2e-3))
        rate, mean = shifted * np.exp(-spent), self._shift * times * mean_gain - mean_left
        coefficients = np.array([self._field(times, count), parts @ rate, parts @ mean])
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
