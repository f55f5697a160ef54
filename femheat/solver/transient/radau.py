"""One time step of the three-stage Radau IIA method: order 5, and L-stable.

Its equations are written in the heat content, so a step conserves energy whatever the capacity.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import block_array

from femheat.arrays import Floats
from femheat.linalg.anderson import Mixing
from femheat.linalg.condensation import Singular, Solver, factorise
from femheat.linalg.operator import Operator
from femheat.model.fields import OutOfRange
from femheat.physics.system import Parts, System
from femheat.solver.steady.newton import HOTTEST, NOISY, Stuck

NODES = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0])
_POWERS = NODES[:, None] ** np.arange(1, 4)
_FIT = np.linalg.inv(_POWERS)  # from gains at the nodes to the cubic that passes through them
_RATES = (np.arange(1, 4) * _POWERS / NODES[:, None]) @ _FIT  # its slopes at the nodes
WEIGHTS = np.linalg.inv(_RATES)[2]
_eigenvalues, _vectors = np.linalg.eig(_RATES)
_order = np.argsort(_eigenvalues.imag)[[1, 2, 0]]
_REAL, _COMPLEX = float(_eigenvalues[_order[0]].real), complex(_eigenvalues[_order[1]])
_FROM_MODES = _vectors[:, _order]
_TO_MODES = np.linalg.inv(_FROM_MODES)

_KEPT_LENGTHS = 12
_KEPT_ENTRIES = 30_000_000  # of the cells' matrices, over all kept lengths


@dataclass(frozen=True)
class State:
    """The solution at one time, with the local parts of its equations."""

    u: Floats
    content: Parts
    flows: Parts
    storing: Parts | None = None


@dataclass(frozen=True)
class Step:
    """A step's end, the averages over it, and its cubic's rate of storage at its start."""

    end: State
    mean_u: Floats
    mean_flows: Parts
    first_storing: Parts
    doubt: float  # the kelvin that round-off in its last solve may have cost


@dataclass(frozen=True)
class Effort:
    """How hard to work on a step's equations."""

    settled: float  # Newton's last step, in kelvin
    polish: bool  # check even a linear solve, as heat rates will be read from it
    insist: bool  # go on to the costly coupled method, rather than ask for a shorter step


def _stacked(stages: Sequence[Parts]) -> Parts:
    return [np.stack(part) for part in zip(*stages, strict=True)]


def _combined(weights: Floats, stacked: Parts) -> Parts:
    return [
        (weights @ part.reshape(3, -1)).reshape(weights.shape[:-1] + part.shape[1:])
        for part in stacked
    ]


class Radau:
    """Steps on one system. Factors are kept for each step length, until the slopes go stale."""

    def __init__(self, system: System, order: int, start: State) -> None:
        self.system, self.subspace = system, system.subspace(order)
        self._is_exact = system.problem.has_constant_jacobian
        self._is_autonomous = "t" not in system.problem.depends
        self._longest = self._round_off = 0.0
        self._is_ill_conditioned: bool | None = None
        self._factors: dict[tuple[float, complex], Solver] = {}
        self._dampers: dict[float, tuple[Solver, Operator]] = {}
        self._linearise(start.u, 0.0)
        entries = len(system.space.mesh) * self.slopes.matrices[0][0].size
        self._kept = min(_KEPT_LENGTHS, max(2, _KEPT_ENTRIES // entries))

    def step(
        self, start: State, times: Sequence[float], dt: float, trend: Floats | None, effort: Effort
    ) -> Step:
        """Raises `Stuck` if the stages cannot be found. `trend` guesses the rate of change."""
        try:
            return self._simplified(start, times, dt, trend, effort)
        except (Stuck, Singular, OutOfRange):
            self._is_stale = not self._is_exact
            if self._is_exact or not effort.insist:
                raise
            return self._coupled(start, times, dt, effort.settled)

    def error(
        self, step: Step, flows_before: Parts, dt: float, wait: float, negligible: float
    ) -> Floats:
        """The step's error, less what will have died away after a `wait`."""
        defect = self.system.total(
            [a + b for a, b in zip(step.first_storing, flows_before, strict=True)]
        )
        error = self._solver(dt, _REAL).solve(defect)
        self._dampers[dt] = self._solver(dt, _REAL), self.capacity
        if len(self._dampers) > self._kept:
            del self._dampers[min(self._dampers)]
        # Implicit Euler steps, which damp less than the equations do. Many short ones come closer,
        # but only a linear problem is sure to forget its fast errors.
        most = 16 if self._is_exact else 3
        fitting = [length for length in self._dampers if most * length / _REAL <= 2 * wait]
        length = max(fitting, default=dt)
        solver, capacity = self._dampers.get(length) or (self._solver(dt, _REAL), self.capacity)
        for _ in range(min(most, int(wait * _REAL / length))):
            if abs(error).max() < negligible:
                break
            error = solver.solve(capacity.times(error) * (_REAL / length))
        return error

    def flows_after_change(self, state: State, t: float) -> Parts:
        """Those just after a stated value has changed, with the content as it was."""
        u = self.system.imposed(state.u, t, self.subspace.order)
        jump = u - state.u
        if self._is_exact and abs(jump).max() > 1e-9 * abs(u).max():
            u -= Solver(self.capacity, self.subspace).solve(self.capacity.times(jump))
            return self.system.residual(u, t)
        return self.system.residual(state.u, t)

    def _linearise(self, u: Floats, t: float) -> None:
        self.slopes, self.capacity = self.system.linearised(u, t)
        self._factors.clear()
        self._is_stale = False

    def _solver(self, dt: float, eigenvalue: complex) -> Solver:
        key = float(f"{dt:.12e}"), eigenvalue
        solver = self._factors.pop(key, None)
        if solver is None:
            operator = self.slopes.plus(eigenvalue / dt, self.capacity)
            solver = Solver(operator, self.subspace)
            if eigenvalue == _REAL and dt > self._longest:
                self._round_off = solver.round_off(operator)
                self._longest = dt
        self._factors[key] = solver
        if len(self._factors) > 2 * self._kept:
            del self._factors[next(iter(self._factors))]
        return solver

    def _guess(
        self, start: State, times: Sequence[float], dt: float, trend: Floats | None
    ) -> Floats:
        if self._is_autonomous and start.storing is not None:
            stages = [start.u] * 3
        else:
            stages = [self.system.imposed(start.u, t, self.subspace.order) for t in times]
        if trend is not None and not self._is_exact:
            moving = trend.copy()
            moving[self.system.fixed.index] = 0
            return np.add(stages, np.outer(NODES * dt, self.system.space.conformed(moving)))
        return np.array(stages)

    def _evaluate(
        self, stages: Floats, start: State, times: Sequence[float], dt: float, alike: bool = False
    ) -> tuple[Parts, Parts, Floats]:
        """The stages' gains of content, their flows, and what their equations leave over."""
        system, count = self.system, 1 if alike else 3
        contents = _stacked([system.content(u) for u in stages[:count]] * (3 // count))
        flows = _stacked(
            [system.residual(u, t) for u, t in zip(stages[:count], times, strict=False)]
            * (3 // count)
        )
        gains: Parts = [now - before for now, before in zip(contents, start.content, strict=True)]
        left = [a + b for a, b in zip(_combined(_RATES / dt, gains), flows, strict=True)]
        return gains, flows, np.array([system.total([part[i] for part in left]) for i in range(3)])

    def _simplified(
        self, start: State, times: Sequence[float], dt: float, trend: Floats | None, effort: Effort
    ) -> Step:
        """Newton's method with one set of slopes for all stages, which then decouple."""
        stages = self._guess(start, times, dt, trend)
        if self._is_stale:
            self._linearise(stages[1], times[1])
        mixing, sizes, refreshed = Mixing(), list[float](), False
        for count in range(24):
            alike = count == 0 and self._is_autonomous and self._is_exact
            gains, flows, left = self._evaluate(stages, start, times, dt, alike)
            real, oscillating = _TO_MODES[:2] @ -left
            change = np.outer(_FROM_MODES[:, 0].real, self._solver(dt, _REAL).solve(real.real))
            change += (
                2 * np.outer(_FROM_MODES[:, 1], self._solver(dt, _COMPLEX).solve(oscillating)).real
            )
            size = float(abs(change).max())
            if self._is_exact and count == 1 and self._is_ill_conditioned is None:
                self._is_ill_conditioned = size > max(1e-10 * sizes[0], effort.settled / 1e3)
            direct = self._is_exact and self._is_ill_conditioned is False and not effort.polish
            direct &= self._round_off * size <= effort.settled
            # Round-off in the top orders of a thin cell can keep the steps from shrinking further.
            at_noise = bool(sizes) and 0.3 * sizes[-1] < size < NOISY * abs(stages).max()
            if direct or at_noise or size <= effort.settled:
                self._is_stale = count > 4 and not self._is_exact
                slopes, capacities = [self.slopes] * 3, [self.capacity] * 3
                return self._finish(start, stages, change, gains, flows, slopes, capacities, dt)
            if not size < HOTTEST:
                raise Stuck
            sizes.append(size)
            if len(sizes) > 2 and size > 0.25 * sizes[-3] and not self._is_exact:
                if refreshed:
                    raise Stuck
                self._linearise(stages[1], times[1])
                mixing, sizes, refreshed = Mixing(), [], True
                continue
            stages = mixing.next(stages, change)
        raise Stuck

    def _coupled(self, start: State, times: Sequence[float], dt: float, settled: float) -> Step:
        """Newton's method proper, for stages that differ as across a peak of capacity."""
        system, spread = self.system, self.subspace.everything
        stages = self._guess(start, times, dt, None)
        gains, flows, left = self._evaluate(stages, start, times, dt)

        def sparse(operator: Operator) -> Floats:
            matrix: Floats = spread.T @ operator.sparse() @ spread
            return matrix

        for _ in range(15):
            slopes = [system.jacobian(u, t) for u, t in zip(stages, times, strict=True)]
            capacities = [system.capacity(u) for u in stages]
            masses = [sparse(capacity) for capacity in capacities]
            blocks = [[_RATES[i, j] / dt * masses[j] for j in range(3)] for i in range(3)]
            for i in range(3):
                blocks[i][i] = blocks[i][i] + sparse(slopes[i])
            factors = factorise(block_array(blocks))
            change = factors.solve(-(left @ spread).ravel()).reshape(3, -1) @ spread.T
            if abs(change).max() <= settled:
                self._linearise(stages[1], times[1])
                return self._finish(start, stages, change, gains, flows, slopes, capacities, dt)
            for part in 0.5 ** np.arange(6):
                if abs(stages + part * change).max() < HOTTEST:
                    gains, flows, left = self._evaluate(stages + part * change, start, times, dt)
                    following = factors.solve((left @ spread).ravel())
                    if np.linalg.norm(following) < np.linalg.norm(change):
                        break
            else:
                raise Stuck
            stages = stages + part * change
        raise Stuck

    def _finish(
        self,
        start: State,
        stages: Floats,
        change: Floats,
        gains: Parts,
        flows: Parts,
        slopes: Sequence[Operator],
        capacities: Sequence[Operator],
        dt: float,
    ) -> Step:
        """Add Newton's last step through the slopes, so that heat balances to round-off."""
        for totals, operators in ((gains, capacities), (flows, slopes)):
            for i, operator in enumerate(operators):
                for total, part in zip(totals, operator.local_products(change[i]), strict=True):
                    total[i] += part
        stages = stages + change
        content = [before + gain[2] for before, gain in zip(start.content, gains, strict=True)]
        end = State(
            stages[2], content, [part[2] for part in flows], _combined(_RATES[2] / dt, gains)
        )
        means = WEIGHTS @ stages, _combined(WEIGHTS, flows)
        doubt = self._round_off * float(abs(change).max())
        return Step(end, *means, _combined(_FIT[0] / dt, gains), doubt)
