"""The stage equations of a Radau IIA step, and two forms of Newton's method for them.

For the three stages u_i, with the differentiation matrix D:

    sum_j D_ij (H(u_j) - H_start) / dt + R(u_i, t_i) = 0.

They are written in the heat content H, so a step conserves energy whatever the capacity.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import block_array

from femheat.arrays import Floats
from femheat.linalg.anderson import Mixing
from femheat.linalg.condensation import Solver
from femheat.linalg.factorisation import factorise
from femheat.linalg.operator import Operator
from femheat.physics.system import System
from femheat.solver.newton import HOTTEST, NOISE, Equations, Root, Stuck, largest
from femheat.solver.steps.collocation import DIFFERENTIATION, NODES, WEIGHTS
from femheat.solver.steps.step import Interval, Step
from femheat.solver.transient.state import State

# D has one real eigenvalue and a complex pair.
_eigenvalues, _eigenvectors = np.linalg.eig(DIFFERENTIATION)
_real_first = np.argsort(_eigenvalues.imag)[[1, 2, 0]]
REAL, _COMPLEX = float(_eigenvalues[_real_first[0]].real), complex(_eigenvalues[_real_first[1]])
_FROM_EIGENVECTORS = _eigenvectors[:, _real_first]
_TO_EIGENVECTORS = np.linalg.inv(_FROM_EIGENVECTORS)

_KEPT_LENGTHS = 12
_KEPT_ENTRIES = 30_000_000  # of the cells' matrices, over all kept lengths
_LEAST_CONTRACTION = 0.03  # that is counted on, as one iteration may do well by luck
_SLOW = 0.25  # the contraction over two iterations at which the Jacobian is renewed


class Linearisation:
    """One Jacobian K and one capacity M for all stages, with the factors of K + λ M / dt."""

    def __init__(self, system: System, order: int, u: Floats) -> None:
        self.system, self.subspace = system, system.subspace(order)
        self.is_constant = system.problem.has_constant_jacobian
        self.round_off = 0.0  # of a solve for the longest step so far, relative to its answer
        self.needs_refinement: bool | None = None  # whether a linear solve does; None if unknown
        self._longest, self._factors = 0.0, dict[tuple[float, complex], Solver]()
        self.renew(u, 0.0)
        self.kept_lengths = min(_KEPT_LENGTHS, max(2, _KEPT_ENTRIES // self.jacobian.cells.size))

    def renew(self, u: Floats, t: float) -> None:
        """Linearise at another state."""
        self.jacobian, self.capacity = self.system.linearised(u, t)
        self._factors, self.is_stale = {}, False

    def release(self) -> None:
        """Let go of the factors."""
        self._factors = {}

    def solver(self, dt: float, eigenvalue: complex = REAL) -> Solver:
        """Inverts K + eigenvalue M / dt. The ones that were used last are kept."""
        key = float(f"{dt:.12e}"), eigenvalue
        solver = self._factors.pop(key, None)
        if solver is None:
            operator = self.jacobian.plus(eigenvalue / dt, self.capacity)
            solver = Solver(operator, self.subspace)
            if eigenvalue == REAL and dt > self._longest:
                self.round_off, self._longest = solver.round_off(operator), dt
        self._factors[key] = solver
        if len(self._factors) > 2 * self.kept_lengths:
            del self._factors[next(iter(self._factors))]
        return solver

    def solve_stages(self, loads: Floats, dt: float) -> Floats:
        """The stages (3, entries) that answer loads on them. D's eigenvectors decouple them."""
        real, oscillating = _TO_EIGENVECTORS[:2] @ loads
        of_real = np.outer(_FROM_EIGENVECTORS[:, 0].real, self.solver(dt).solve(real.real))
        of_pair = np.outer(_FROM_EIGENVECTORS[:, 1], self.solver(dt, _COMPLEX).solve(oscillating))
        return np.asarray(of_real + 2 * of_pair.real)

    def response(self, loads: Floats, dt: float) -> Floats:
        """About what loads in watts do to the field, if they last for a step."""
        return REAL * self.solver(dt).solve(loads)


class Stages(NamedTuple):
    """An iterate. Each array has a row for each stage."""

    u: Floats
    gains: Floats  # H - H_start, as local vectors
    residuals: Floats  # R, as local vectors
    imbalance: Floats  # the left side of the stage equations, assembled


def evaluated(system: System, u: Floats, start: State, interval: Interval) -> Stages:
    """The stage equations at the stages u."""
    if "t" not in system.problem.depends and (u == u[0]).all():
        contents, residuals = [system.content(u[0])] * 3, [system.residual(u[0], 0.0)] * 3
    else:
        contents = [system.content(stage) for stage in u]
        residuals = [system.residual(u[i], interval.time_at(c)) for i, c in enumerate(NODES)]
    gains, stacked = np.array(contents) - start.content, np.array(residuals)
    local = DIFFERENTIATION / interval.dt @ gains + stacked
    return Stages(u, gains, stacked, np.array([system.assembled(stage) for stage in local]))


class _StageEquations(Equations[Stages]):
    """`tolerance` is the kelvin that the last correction may leave."""

    def __init__(self, kept: Linearisation, start: State, interval: Interval, tolerance: float):
        self._kept, self._start, self._interval = kept, start, interval
        self._tolerance = tolerance

    def at(self, u: Floats) -> Stages:
        """The iterate with these stages."""
        if not largest(u) < HOTTEST:
            raise Stuck
        return evaluated(self._kept.system, u, self._start, self._interval)

    def moved(self, iterate: Stages, correction: Floats) -> Stages:
        return self.at(iterate.u + correction)

    def _step(self, root: Root[Stages], of_gains: Floats, of_residuals: Floats) -> Step:
        """The last correction is added through the Jacobians, so heat balances to round-off."""
        u, gains = root.iterate.u + root.correction, root.iterate.gains + of_gains
        residuals = root.iterate.residuals + of_residuals
        storage = DIFFERENTIATION / self._interval.dt @ gains
        end = State(u[2], self._start.content + gains[2], residuals[2], storage[2])
        means, lost = (WEIGHTS @ u, WEIGHTS @ residuals), self._kept.round_off
        lost *= largest(root.correction)
        return Step(self._interval, self._start, end, u, residuals, storage, *means, lost)


class SimplifiedNewton(_StageEquations):
    """With one kept Jacobian for all stages. Anderson's mixing makes up for its error."""

    most_iterations = 24

    def __init__(self, kept: Linearisation, start: State, interval: Interval, tolerance: float):
        super().__init__(kept, start, interval, tolerance)
        self._mixing, self._iterations, self._renewed_at = Mixing(), 0, 0

    def correction(self, iterate: Stages) -> Floats:
        return self._kept.solve_stages(-iterate.imbalance, self._interval.dt)

    def at(self, u: Floats) -> Stages:
        if self._kept.is_constant:  # a linear problem cannot run away, however hot it gets
            return evaluated(self._kept.system, u, self._start, self._interval)
        return super().at(u)

    def moved(self, iterate: Stages, correction: Floats) -> Stages:
        self._iterations += 1
        return self.at(self._mixing.next(iterate.u, correction))

    def is_stale(self, contractions: list[float]) -> bool:
        recent = contractions[self._renewed_at :][-2:]
        return not self._kept.is_constant and len(recent) == 2 and recent[0] * recent[1] > _SLOW

    def linearise(self, iterate: Stages) -> Stages:
        if self._renewed_at:  # once did not help
            raise Stuck
        self._kept.renew(iterate.u[1], self._interval.time_at(NODES[1]))
        self._mixing, self._renewed_at = Mixing(), self._iterations
        return iterate

    def noise(self, iterate: Stages) -> float:
        return NOISE * largest(iterate.u)

    def is_solved(self, iterate: Stages, correction: Floats, contractions: list[float]) -> bool:
        kept, size = self._kept, largest(correction)
        if kept.is_constant and kept.needs_refinement is None and len(contractions) == 1:
            kept.needs_refinement = contractions[0] > 1e-10 and size > self._tolerance / 1e3
        if self._interval.ends_reported_span:
            return size <= self._tolerance
        if kept.needs_refinement is False and kept.round_off * size <= self._tolerance:
            return True
        # This correction is added too, so what it leaves is smaller by the contraction.
        remaining = min(1.0, max(2 * contractions[-1], _LEAST_CONTRACTION)) if contractions else 1
        return size * remaining <= self._tolerance

    def step(self, root: Root[Stages]) -> Step:
        """The step that a root amounts to."""
        kept = self._kept
        kept.is_stale = len(root.contractions) > 4 and not kept.is_constant
        changes = (o.local_products(root.correction.T).T for o in (kept.capacity, kept.jacobian))
        return self._step(root, *changes)


class FullNewton(_StageEquations):
    """With each stage's own Jacobian, for stages that differ as across a peak of capacity."""

    most_iterations, halvings = 15, 5

    def linearise(self, iterate: Stages) -> Stages:
        system, spread, interval = self._kept.system, self._kept.subspace.everything, self._interval

        def sparse(operator: Operator) -> Any:
            return spread.T @ operator.sparse() @ spread

        pairs = zip(iterate.u, NODES, strict=True)
        self._jacobians = [system.jacobian(u, interval.time_at(c)) for u, c in pairs]
        self._capacities = [system.capacity(u) for u in iterate.u]
        masses = [sparse(capacity) / interval.dt for capacity in self._capacities]
        blocks = [[DIFFERENTIATION[i, j] * masses[j] for j in range(3)] for i in range(3)]
        for i, jacobian in enumerate(self._jacobians):
            blocks[i][i] = blocks[i][i] + sparse(jacobian)
        self._factors = factorise(block_array(blocks))
        return iterate

    def correction(self, iterate: Stages) -> Floats:
        spread = self._kept.subspace.everything
        free = self._factors.solve(-(iterate.imbalance @ spread).ravel())
        return np.asarray(free.reshape(3, -1) @ spread.T)

    def is_solved(self, iterate: Stages, correction: Floats, contractions: list[float]) -> bool:
        return largest(correction) <= self._tolerance

    def step(self, root: Root[Stages]) -> Step:
        """The step that a root amounts to."""

        def products(operators: Sequence[Operator]) -> Floats:
            return np.array([o.local_products(root.correction[i]) for i, o in enumerate(operators)])

        self._kept.renew(root.iterate.u[1], self._interval.time_at(NODES[1]))
        return self._step(root, products(self._capacities), products(self._jacobians))
