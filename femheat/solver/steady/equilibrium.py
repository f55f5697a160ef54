"""The stable steady state of a system, R(u) = 0.

Newton's method is tried from a guess, from a uniform temperature and from Picard's iteration.
If all fail, the sources are turned up from zero (natural continuation).
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from femheat.arrays import Flags, Floats
from femheat.errors import SolveError
from femheat.fem.assembly import local_vectors
from femheat.linalg.anderson import Mixing
from femheat.linalg.condensation import Singular, Solver
from femheat.linalg.operator import Operator
from femheat.model.fields import OutOfRange
from femheat.physics import forms
from femheat.physics.system import System
from femheat.solver.newton import HOTTEST, NOISE, Equations, Root, Stuck, hopeless, largest, newton

_SETTLED = 1e-10  # the last correction, relative to the temperatures
_LINEAR_NOISE = 1e-3  # the same, where round-off stalls the refinement of a linear solve
_FAST = 1e-3  # a contraction at which the Jacobian is kept
_MOST_STEPS = 60
_UNCONVERGED = (
    "no steady state was found: Newton's method did not converge. Check that the properties "
    "which depend on T are continuous and of the right size."
)


class Unconverged(SolveError):
    """No steady state was found, though nothing says that there is none."""

    marks: Flags | None = None  # which cells to halve before trying again


@dataclass(frozen=True)
class Equilibrium:
    """A steady state.

    Its last correction is too small to show in `u`, but not too small to matter beside h = 1e12,
    so it is added to the `residual` through the Jacobian.
    """

    u: Floats
    residual: Floats  # a local vector
    jacobian: Operator
    solver: Solver  # which inverts the Jacobian
    iteration_error: tuple[Floats, Floats]  # what more iterations may add to u and the residual
    is_well_conditioned: bool


class _Iterate(NamedTuple):
    u: Floats
    residual: Floats


class _SteadyEquations(Equations[_Iterate]):
    """R(u) = 0 among the functions up to an order. `load` scales the sources."""

    jacobian: Operator
    solver: Solver

    def __init__(self, system: System, order: int, t: float, load: float, is_close: bool) -> None:
        self._system, self._subspace = system, system.subspace(order)
        self._t, self._load, self._is_nonlinear = t, load, system.problem.is_nonlinear
        # Near a known solution it is better to fail fast: the caller will try a shorter stride.
        self.most_iterations = _MOST_STEPS // 4 if is_close else _MOST_STEPS
        if self._is_nonlinear:
            self.halvings = 2 if is_close else 7

    def at(self, u: Floats) -> _Iterate:
        return _Iterate(u, self._system.residual(u, self._t, self._load))

    def correction(self, iterate: _Iterate) -> Floats:
        return self.solver.solve(-self._system.assembled(iterate.residual))

    def moved(self, iterate: _Iterate, correction: Floats) -> _Iterate:
        return self.at(iterate.u + correction)

    def linearise(self, iterate: _Iterate, few_solves: bool = False) -> _Iterate:
        self.jacobian = self._system.jacobian(iterate.u, self._t, self._load)
        self.solver = Solver(self.jacobian, self._subspace, few_solves)
        return iterate

    def borrow(self, higher: Equilibrium) -> None:
        """Take the Jacobian, and a part of its factors, from a linear problem's higher order."""
        self.jacobian = higher.jacobian
        self.solver = Solver(self.jacobian, self._subspace, finer=higher.solver)

    def is_solved(self, iterate: _Iterate, correction: Floats, contractions: list[float]) -> bool:
        return largest(correction) <= max(_SETTLED, self.solver.precision) * self._scale(iterate)

    def is_stale(self, contractions: list[float]) -> bool:
        return self._is_nonlinear and (len(contractions) == 1 or contractions[-1] > _FAST)

    def noise(self, iterate: _Iterate) -> float:
        return (NOISE if self._is_nonlinear else _LINEAR_NOISE) * self._scale(iterate)

    def longest(self, iterate: _Iterate) -> float:
        return 3 * (self._system.problem.reference + largest(iterate.u) + 100)

    def _scale(self, iterate: _Iterate) -> float:
        return largest(iterate.u) + 1e-5 * self._system.problem.reference

    def equilibrium(self, root: Root[_Iterate]) -> Equilibrium:
        """The state at a root. Its remaining corrections are taken to be a geometric series."""
        iterate, correction = root.iterate, root.correction
        if root.contractions and self.is_stale(root.contractions):  # the adjoints need a true one
            correction = self.correction(self.linearise(iterate))
        contraction = min(root.contractions[-1], 1.0) if root.contractions else 1.0
        remaining = 10 if root.has_stalled else 2 * contraction
        change = self.jacobian.local_products(correction)
        u, residual = iterate.u + correction, iterate.residual + change
        errors = remaining * correction, remaining * change
        return Equilibrium(u, residual, self.jacobian, self.solver, errors, remaining < 1e-11)


def equilibrium(
    system: System, guess: Floats | None, t: float = 0.0, once: bool = False
) -> Equilibrium:
    """The stable steady state. `once` says that the solver will not be used for more."""
    order = system.space.order
    causes: list[Exception] = []
    starts: list[Callable[[], Floats]] = [] if guess is None else [lambda: guess]
    starts += [lambda: _uniform_guess(system, t, 1.0), lambda: picard(system, guess, t)]
    for start in starts:
        try:
            begin = system.fixed.imposed(start(), t)
            return _stable(system, _by_newton(system, order, begin, t, once=once))
        except (Stuck, Singular, OutOfRange) as cause:
            if not system.problem.is_nonlinear:
                raise hopeless(cause) from None
            causes.append(cause)
    return _by_continuation(system, t, causes)


def lower_order(system: System, finer: Equilibrium, order: int, t: float = 0.0) -> Equilibrium:
    """The steady state among the functions up to a lower order."""
    u = system.space.truncated(finer.u, order)
    try:
        if system.problem.is_nonlinear:
            with suppress(Stuck):
                return _by_newton(system, order, u, t)
            return _by_newton(system, order, picard(system, u, t, order), t)
        equations = _SteadyEquations(system, order, t, 1.0, is_close=False)
        equations.borrow(finer)
        start = equations.at(u)
        if finer.is_well_conditioned:  # the correction is small, so one solve makes it to round-off
            return equations.equilibrium(Root(start, equations.correction(start), [0.0]))
        return equations.equilibrium(newton(equations, start))
    except (Stuck, Singular, OutOfRange) as cause:
        if isinstance(cause, Stuck) and system.problem.is_nonlinear:
            raise Unconverged(_UNCONVERGED) from None
        raise hopeless(cause) from None


def _by_newton(
    system: System,
    order: int,
    u: Floats,
    t: float,
    load: float = 1.0,
    once: bool = False,
    is_close: bool = False,
) -> Equilibrium:
    """From a guess that already has its fixed values."""
    equations = _SteadyEquations(system, order, t, load, is_close)
    start = equations.linearise(equations.at(u), once)
    if order == system.space.order and not equations.solver.precision:
        equations.solver.round_off(equations.jacobian)  # which refuses a hopeless matrix
    return equations.equilibrium(newton(equations, start))


def _uniform_guess(system: System, t: float, load: float) -> Floats:
    """One temperature for the whole body: the fixed ones' mean, or the one that balances heat."""
    space, problem = system.space, system.problem
    if not problem.is_nonlinear:
        return np.zeros(space.size)
    if problem.dirichlet:
        return space.uniform(float(system.fixed.local(t)[:, : space.trace_element.corners].mean()))
    ones = space.uniform(1.0)

    def loses_heat(theta: float) -> bool:
        try:
            return bool(system.assembled(system.residual(theta * ones, t, load)) @ ones > 0)
        except OutOfRange:
            return theta > 0

    # Outwards from the stated temperatures, to meet the nearest stable balance first.
    too_warm, near, far = loses_heat(0.0), 0.0, 1.0
    for _ in range(24):
        far = max(-abs(far), 1e-3 - problem.reference) if too_warm else far
        if loses_heat(far) != too_warm:
            break
        near, far = far, 2 * far
    else:
        return 0 * ones
    for _ in range(8):
        middle = (near + far) / 2
        near, far = (middle, far) if loses_heat(middle) == too_warm else (near, middle)
    return (near + far) / 2 * ones


def picard(system: System, guess: Floats | None, t: float, order: int | None = None) -> Floats:
    """A better guess, by Picard's iteration. It is slow, but seldom strays."""
    order = order or system.space.order
    u = system.imposed(_uniform_guess(system, t, 1.0) if guess is None else guess, t, order)
    subspace, mixing = system.subspace(order), Mixing()
    best, least = u, np.inf
    for _ in range(_MOST_STEPS):
        frozen = Solver(system.jacobian(u, t, exact=False), subspace)
        step = frozen.solve(-system.assembled(system.residual(u, t)))
        if largest(step) < least:
            best, least = u, largest(step)
        if not 1e-5 * largest(u) < largest(step) < HOTTEST:
            break
        u = mixing.next(u, step / 2)
    return best


def _stable(system: System, state: Equilibrium) -> Equilibrium:
    """A steady state is stable if a little more heat everywhere warms it everywhere."""
    problem, space = system.problem, system.space
    if not problem.is_nonlinear:
        return state
    if problem.reference + state.u[: space.mesh.vertex_count].min() < -1e-3 * largest(state.u):
        raise Stuck("would lie below absolute zero")
    feeds_back = any("T" in material.source.depends for material in problem.materials)
    if feeds_back or any("T" in robin.depends for robin in problem.robin):
        heating = space.cells.scatter(local_vectors(forms.load, system.basis, density=1.0))
        response = system.theta(state.solver.solve(heating))
        warming = (response * system.basis.dx).sum(axis=1) / system.basis.dx.sum(axis=1)
        if warming.min() < -0.05 * abs(warming).max():
            raise Stuck
    return state


def _by_continuation(system: System, t: float, causes: list[Exception]) -> Equilibrium:
    """Turn the sources up from nothing, following the stable branch as far as it goes."""
    order, reached, stride = system.space.order, -1.0, 1.0
    u = system.fixed.imposed(_uniform_guess(system, t, 0.0), t)
    while stride > 2e-3:
        load = min(1.0, reached + stride)
        try:
            state = _stable(system, _by_newton(system, order, u, t, load, is_close=reached >= 0))
        except (Stuck, Singular, OutOfRange) as cause:
            causes.append(cause)
            stride = stride / 2 if reached >= 0 else 0.0
            continue
        if load == 1:
            return state
        u, reached, stride = state.u, load, min(stride, 0.5)
    refused = [cause for cause in causes if isinstance(cause, OutOfRange)]
    if refused and (reached < 0 or isinstance(causes[-1], OutOfRange)):
        raise refused[-1]
    if reached < 0 and all(isinstance(cause, Singular) for cause in causes):
        raise hopeless(causes[0])
    if reached < 0:
        raise Unconverged(_UNCONVERGED)
    if causes[-1].args:
        raise SolveError(
            f"there is no steady state: it {causes[-1]}. More heat is drawn out than can reach "
            "the body."
        )
    raise SolveError(
        "there is no steady state: thermal runaway. The heat supplied grows with temperature "
        f"faster than it can be shed. A stable state was found only up to about {reached:.0%} of "
        "the stated generation and fluxes. Lower them, cool harder, or solve it as a transient."
    )
