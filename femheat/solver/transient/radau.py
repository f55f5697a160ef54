"""One time step of the three-stage Radau IIA method: order 5, and L-stable.

Its equations are written in the heat content, so a step conserves energy whatever the capacity.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import block_array

from femheat.arrays import Floats
from femheat.linalg.anderson import Mixing
from femheat.linalg.condensation import Singular, Solver
from femheat.linalg.factorisation import factorise
from femheat.linalg.operator import Operator
from femheat.model.fields import OutOfRange
from femheat.physics.system import System
from femheat.solver.steady.newton import HOTTEST, NOISY, Stuck
from femheat.solver.transient.step import Effort, State, Step, Variation

NODES = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0])
_POWERS = NODES[:, None] ** np.arange(1, 4)
_FIT = np.linalg.inv(_POWERS)  # from gains at the nodes to the cubic that passes through them
_RATES = (np.arange(1, 4) * _POWERS / NODES[:, None]) @ _FIT  # its slopes at the nodes
_AT_ENDS = np.array([[1, 0, 0], [1, 2, 3]]) @ _FIT
# From a step's start and its stages to its cubic's slopes at the two ends.
END_SLOPES = np.column_stack([-_AT_ENDS.sum(axis=1), _AT_ENDS])
_GAINS = np.linalg.inv(_RATES)
WEIGHTS = _GAINS[2]
_eigenvalues, _vectors = np.linalg.eig(_RATES)
_order = np.argsort(_eigenvalues.imag)[[1, 2, 0]]
_REAL, _COMPLEX = float(_eigenvalues[_order[0]].real), complex(_eigenvalues[_order[1]])
_FROM_MODES = _vectors[:, _order]
_TO_MODES = np.linalg.inv(_FROM_MODES)

_LEAST_RATE = 0.03  # of convergence that is counted on, as one iteration may do well by luck
_MOST_VARIED, _VARIED_CLOSELY = 8, 0.03  # iterations for a variation, and the part that they leave
_KEPT_LENGTHS = 12
_KEPT_ENTRIES = 30_000_000  # of the cells' matrices, over all kept lengths


def cubic_weights(parts: Floats) -> Floats:
    """As (parts, 4): from a step's start and its three stages to its cubic at parts of the step."""
    of_stages = np.asarray(parts)[:, None] ** np.arange(1, 4) @ _FIT
    return np.column_stack([1 - of_stages.sum(axis=1), of_stages])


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
        entries = len(system.space.mesh) * self.slopes.cells[0].size
        self._kept = min(_KEPT_LENGTHS, max(2, _KEPT_ENTRIES // entries))

    def __getstate__(self) -> dict[str, Any]:
        """Factors cannot be pickled, and are made again when they are needed."""
        return vars(self) | {"_factors": {}, "_dampers": {}}

    def release(self) -> None:
        """Let go of the factors, which may be far larger than all that a run keeps."""
        self._factors, self._dampers = {}, {}

    def step(
        self, start: State, times: Sequence[float], dt: float, trend: Floats | None, effort: Effort
    ) -> Step:
        """Raises `Stuck` if the stages cannot be found. `trend` guesses their changes."""
        try:
            return self._simplified(start, times, dt, trend, effort)
        except (Stuck, Singular, OutOfRange):
            self._is_stale = not self._is_exact
            if self._is_exact or not effort.insist:
                raise
            return self._coupled(start, times, dt, effort.settled)

    def error(self, step: Step, flows_before: Floats) -> Floats:
        """The step's error, from its defect at its start."""
        return self._solver(step.dt, _REAL).solve(
            self.system.assembled(step.first_storing + flows_before)
        )

    def response(self, loads: Floats, dt: float) -> Floats:
        """About what loads that last for a step do to the field."""
        return _REAL * self._solver(dt, _REAL).solve(loads)

    def field_of_content(self, contents: Floats, dt: float) -> Floats:
        """The field that holds small contents, smoothed over a part of a step."""
        return self.response(contents / dt, dt)

    def varied(
        self, start: State, step: Step, times: Sequence[float], by: Variation, nudge: float
    ) -> State:
        """How a step's end changes with a small variation. `nudge` is the kelvin of a difference.

        Newton's method makes do with stale slopes, but how an error grows needs true ones.
        """
        assert step.stage_parts is not None
        dt, (flows, storing) = step.dt, step.stage_parts
        from_start = _RATES.sum(axis=1) / dt
        loads = by.load + np.outer(from_start, self.system.assembled(by.content))
        stages, mixing = self._decoupled(loads, dt), Mixing()
        for _ in range(_MOST_VARIED):
            tried, size = stages, float(abs(stages).max()) + 1e-300
            *nudged, left = self._evaluate(step.stages + nudge * (tried / size), start, times, dt)
            change = self._decoupled(loads - left * (size / nudge), dt)
            if abs(change).max() <= _VARIED_CLOSELY * size:
                break
            stages = mixing.next(tried, change)

        def changed(new: Floats, old: Floats, operator: Operator) -> Floats:
            """As in `_finish`, the last change is added through the slopes."""
            return (new - old) * (size / nudge) + operator.local_products(change.T).T

        contents = changed(nudged[0], dt * _GAINS @ storing, self.capacity)
        return State(
            u=tried[2] + change[2],
            content=contents[2],
            flows=changed(nudged[1], flows, self.slopes)[2],
            storing=_RATES[2] / dt @ contents - from_start[2] * by.content,
        )

    def lasting(self, error: Floats, dt: float, wait: float, negligible: float) -> Floats:
        """An error, or several along a last axis, less what will have died away after a `wait`."""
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

    def flows_after_change(self, state: State, t: float) -> Floats:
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
            moving[:, self.system.fixed.index] = 0
            return np.add(stages, [self.system.space.conformed(change) for change in moving])
        return np.array(stages)

    def _evaluate(
        self, stages: Floats, start: State, times: Sequence[float], dt: float, alike: bool = False
    ) -> tuple[Floats, Floats, Floats]:
        """The stages' gains of content, their flows, and what their equations leave over."""
        system, count = self.system, 1 if alike else 3
        contents = np.array([system.content(u) for u in stages[:count]] * (3 // count))
        flows = np.array(
            [system.residual(u, t) for u, t in zip(stages[:count], times, strict=False)]
            * (3 // count)
        )
        gains = contents - start.content
        left = _RATES / dt @ gains + flows
        return gains, flows, self._totals(left)

    def _decoupled(self, loads: Floats, dt: float) -> Floats:
        """The three stages that answer loads, if all have the same slopes."""
        real, oscillating = _TO_MODES[:2] @ loads
        of_real = np.outer(_FROM_MODES[:, 0].real, self._solver(dt, _REAL).solve(real.real))
        of_pair = np.outer(_FROM_MODES[:, 1], self._solver(dt, _COMPLEX).solve(oscillating))
        return np.asarray(of_real + 2 * of_pair.real)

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
            change = self._decoupled(-left, dt)
            size = float(abs(change).max())
            if self._is_exact and count == 1 and self._is_ill_conditioned is None:
                self._is_ill_conditioned = size > max(1e-10 * sizes[0], effort.settled / 1e3)
            direct = self._is_exact and self._is_ill_conditioned is False and not effort.polish
            direct &= self._round_off * size <= effort.settled
            # Round-off in the top orders of a thin cell can keep the steps from shrinking further.
            at_noise = bool(sizes) and 0.3 * sizes[-1] < size < NOISY * abs(stages).max()
            # This change is added too, so what it leaves is smaller by the rate of convergence.
            rate = min(1.0, 2 * size / sizes[-1]) if sizes and not effort.polish else 1.0
            if direct or at_noise or size * max(rate, _LEAST_RATE) <= effort.settled:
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
        gains: Floats,
        flows: Floats,
        slopes: Sequence[Operator],
        capacities: Sequence[Operator],
        dt: float,
    ) -> Step:
        """Add Newton's last step through the slopes, so that heat balances to round-off."""
        for totals, operators in ((gains, capacities), (flows, slopes)):
            for i, operator in enumerate(operators):
                totals[i] += operator.local_products(change[i])
        stages = stages + change
        content = start.content + gains[2]
        storing = _RATES / dt @ gains
        end = State(stages[2], content, flows[2], storing[2])
        return Step(
            dt=dt,
            end=end,
            mean_u=WEIGHTS @ stages,
            mean_flows=WEIGHTS @ flows,
            first_storing=_FIT[0] / dt @ gains,
            doubt=self._round_off * float(abs(change).max()),
            stages=stages,
            stage_gains=self._totals(gains),
            stage_flows=self._totals(flows),
            stage_parts=(flows, storing),
        )

    def _totals(self, stacked: Floats) -> Floats:
        return np.array([self.system.assembled(stage) for stage in stacked])
