"""The modes of a linear transient, in one order on one mesh.

With the signals g(t), the temperature is u = base + S g + V a. Each column of S takes one signal's
fixed temperatures, and answers its loads in an implicit step or in the steady state. What is left
lies in a rational Krylov space of the matrices K and M, whose modes V each decay at one rate.
"""

import math
from dataclasses import dataclass

import numpy as np

from femheat.arrays import Floats
from femheat.linalg.condensation import Solver
from femheat.linalg.krylov import RationalKrylov
from femheat.linalg.operator import Operator
from femheat.physics.system import System
from femheat.solver.answer import EPSILON
from femheat.solver.modal.response import Response
from femheat.solver.modal.signals import Signals, Unsuited
from femheat.solver.transient.state import initial_state

_WINDOW = 60.0  # the greatest ratio between the times that one shift serves
_SHIFT = 8.0  # over a window's middle time
_SPARE = 3  # at least so many blocks are added at once, and left out to see the error
_FEWEST_BLOCKS, _MOST_BLOCKS = 15, 150
# Ever faster modes pick up the signals' round-off. So a change that has begun to rise again may be
# this many times the accuracy. The bars count it.
_AT_FLOOR = 10.0
_TRIED_TIMES = 5  # at which the blend of a formula of place and time is checked


def shifts_for(shortest: float, longest: float) -> list[float]:
    """In rising order, for all times between these."""
    count = max(1, math.ceil(math.log(longest / shortest) / math.log(_WINDOW)))
    middles = np.geomspace(longest, shortest, 2 * count + 1)[1::2]
    return list((_SHIFT / middles).tolist())


@dataclass(frozen=True)
class Spectrum:
    """The modes among the first vectors of a space."""

    shapes: Floats  # (vectors, modes)
    rates: Floats
    gains: Floats  # (modes, signals): the part of each column of S in each mode
    response: Response


class Modes:
    """`finer` ones of the same system, in a higher order, save work."""

    def __init__(
        self,
        system: System,
        order: int,
        signals: Signals,
        shifts: list[float],
        finer: "Modes | None" = None,
    ) -> None:
        self.system, self.order, self.signals, self.shifts = system, order, signals, shifts
        self.jacobian, self.capacity = system.constant_operators
        stated = system.problem.fields.get("transient.initial")
        self.start = initial_state(system, order) if stated else None
        # Without a stated start there is a steady state, from which S is then best taken.
        self.shift = shifts[0] if stated else 0.0
        self.solvers: dict[float, Solver] = {}
        for shift in dict.fromkeys([*shifts, self.shift][::-1]):
            higher = finer.solvers[shift] if finer else None
            self.solvers[shift] = Solver(self.operator(shift), system.subspace(order), finer=higher)
        operator = self.operator(self.shift)
        self.base = self.start.u if self.start else np.zeros(system.space.size)
        self.statics, self.static_residuals = self._statics()

        self._loads = self.capacity.times(self.statics)
        # An initial formula is not quite among the functions, so a little content is left over.
        self._left_over = np.zeros(len(self.base))
        if self.start and stated and stated.depends:
            self._left_over = system.assembled(self.start.content) - self.capacity.times(self.base)
        loads = np.column_stack([self._loads[:, not stated :], self._left_over])
        solvers = [self.solvers[shift] for shift in shifts]
        self.space = RationalKrylov(operator, self.capacity, solvers, loads[:, loads.any(axis=0)])
        self._counts = [0]  # of the vectors, after each round
        self._spectra: dict[int, Spectrum] = {}

        leak = self.solvers[self.shift].round_off(operator)
        # That moves the slowest rate, for the whole run. The square leaves room for stiff layers.
        self.round_off = leak * (10 + (self.shift * signals.knots[-1]) ** 2)
        self.round_off += EPSILON * shifts[-1] / shifts[0]  # from the fastest modes' eigenvalues
        self.round_off += signals.round_off
        # After a short pulse, V a is left of two terms that were each as large as S.
        self.noise = 30 * EPSILON * float(abs(self.statics).max())
        ones = system.space.uniform(1.0)
        if not stated:
            leak = self.solvers[shifts[0]].round_off(self.operator(shifts[0]))
        self.leaked_watts = 10 * leak * shifts[0] * float(ones @ self.capacity.times(ones))

    def operator(self, shift: float) -> Operator:
        """K + shift M."""
        return self.jacobian.plus(shift, self.capacity) if shift else self.jacobian

    @property
    def rounds(self) -> int:
        """How often vectors were added."""
        return len(self._counts) - 1

    def grow(self, times: Floats, accuracy: float, known_range: float, rounds: int = 0) -> float:
        """Add vectors until the last change no field at some times by a part of the range.

        Gives the range of temperatures, of which `known_range` is a lower bound.
        """
        blocks = len(self.shifts) * math.ceil(_SPARE / len(self.shifts))
        rounds = max(rounds, 3, _FEWEST_BLOCKS // blocks)
        is_nodal, reference = self.system.space.is_nodal, self.system.problem.reference
        statics = self.base[is_nodal] + self.signals.at(times)[0] @ self.statics[is_nodal].T
        last = math.inf
        while self.rounds * blocks <= _MOST_BLOCKS:
            if self.rounds >= rounds or self.space.is_whole:
                whole, short = self._combination(times, False), self._combination(times, True)
                nodal = statics + whole @ self.space.vectors[:, is_nodal]
                if self.start:  # a body may be uniform again by then, at another level
                    nodal = np.vstack([nodal, self.base[is_nodal]])
                span = max(known_range, float(np.ptp(nodal)))
                noise = 100 * EPSILON * (reference + abs(statics).max())
                change = abs((whole - short) @ self.space.vectors).max()
                if change <= accuracy * span * (_AT_FLOOR if change > last else 1) + noise:
                    return span
                last = change
            self.space.extend(blocks)
            self._counts.append(len(self.space.vectors))
        raise Unsuited

    def spectrum(self, truncated: bool = False) -> Spectrum:
        """`truncated` leaves out the last round of vectors."""
        count = self._counts[-2 if truncated and not self.space.is_whole else -1]
        if count not in self._spectra:
            inverses, shapes = self.space.modes(count)
            rates = np.maximum(1 / inverses - self.shift, 0)
            projection, vectors = (shapes / inverses).T, self.space.vectors[:count]
            gains = projection @ (vectors @ self._loads)
            before = np.eye(gains.shape[1])[0] * (self.start is None)
            first = projection @ (vectors @ self._left_over), before
            is_cycle = self.system.problem.is_cyclic
            response = Response(self.signals, rates, gains, self.shift, None if is_cycle else first)
            self._spectra = dict(list(self._spectra.items())[-1:])  # a long record's are large
            self._spectra[count] = Spectrum(shapes, rates, gains, response)
        return self._spectra[count]

    def balanced(
        self, u: Floats, residuals: Floats, storage: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Fields after one more implicit step, which makes their heat balance to round-off.

        The shortest step is taken, as it enlarges no error.
        """
        shift, assembled = self.shifts[-1], self.system.assembled
        step = self.solvers[shift].solve(-assembled(residuals) - assembled(storage))
        conducted, stored = self.jacobian.local_products(step), self.capacity.local_products(step)
        residuals = residuals + conducted
        storage = storage + shift * stored
        return u + step, residuals, storage

    def _combination(self, times: Floats, truncated: bool) -> Floats:
        """V a, as (times, vectors)."""
        spectrum = self.spectrum(truncated)
        found = spectrum.response.at(times) @ spectrum.shapes.T
        return np.pad(found, ((0, 0), (0, len(self.space.vectors) - found.shape[1])))

    def _statics(self) -> tuple[Floats, Floats]:
        """S, and its columns' local residuals. The first one's are those with the base."""
        system, anchors = self.system, self.signals.anchors
        held = np.column_stack([system.imposed(self.base, t, self.order) for t in anchors])
        at_anchors = [system.residual(u, t) for u, t in zip(held.T, anchors, strict=True)]
        residuals = np.column_stack(at_anchors)
        for part in (held, residuals):
            part[..., 1:] -= part[..., :1]
        if any(field.depends >= {"x", "t"} for field in system.problem.fields.values()):
            self._check_blend(held, system.assembled(residuals))
        held[:, 0] -= self.base
        loads = -system.assembled(residuals) - self.shift * self.capacity.times(held)
        steps = self.solvers[self.shift].solve(loads)
        changes = self.jacobian.local_products(steps)
        return held + steps, residuals + changes

    def _check_blend(self, held: Floats, residuals: Floats) -> None:
        """The signals come from a few places, which may not show all that a formula does."""
        system, knots = self.system, self.signals.knots
        middles = (knots[:-1] + knots[1:]) / 2
        times = middles[:: len(middles) // _TRIED_TIMES + 1]
        allowed = 1e-3 * min(system.problem.model.solve.tolerance, 1e-4)
        for t, weights in zip(times, self.signals.at(times)[0], strict=True):
            u = system.imposed(self.base, t, self.order)
            for true, columns in ((u, held), (system.assembled(system.residual(u, t)), residuals)):
                if abs(true - columns @ weights).sum() > allowed * abs(columns).sum():
                    raise Unsuited
