"""The steady state of a system, by Newton's method with damping.

A linear problem takes the same road: its second step is iterative refinement.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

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

SETTLED = 1e-10  # the last step, relative to the temperatures
NOISY = 1e-8  # a step this small that will not shrink is round-off
HOTTEST = 1e7  # kelvin; an iterate beyond this has run away
_MOST_STEPS = 60
_UNCONVERGED = (
    "no steady state was found: Newton's method did not converge. Check that the properties "
    "which depend on T are continuous and of the right size."
)


class Stuck(ArithmeticError):
    """Newton's method did not reach a stable state from this guess."""


class IllConditioned(SolveError):
    """Round-off swamps the equations on this mesh."""


class Unconverged(SolveError):
    """No steady state was found, though nothing says that there is none."""

    marks: Flags | None = None  # which cells to halve before trying again


@dataclass(frozen=True)
class Equilibrium:
    """A steady state.

    Its last step is too small to show in `u`, but not too small to matter beside h = 1e12, so
    `flows`, the residual's parts, have it added through the operator.
    """

    u: Floats
    flows: Floats
    operator: Operator
    solver: Solver
    iteration_error: tuple[Floats, Floats]  # what further steps may change, in u and in the flows
    is_well_conditioned: bool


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
            return _stable(system, iterate(system, order, begin, t, once=once))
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
                return iterate(system, order, u, t)
            return iterate(system, order, picard(system, u, t, order), t)
        if not finer.is_well_conditioned:
            return iterate(system, order, u, t, higher=finer)
        # The step from there is small, so one solve makes it to round-off.
        solver = Solver(finer.operator, system.subspace(order), finer=finer.solver)
        flows = system.residual(u, t)
        return _settled(
            u, flows, solver.solve(-system.assembled(flows)), finer.operator, solver, 0.0
        )
    except (Stuck, Singular, OutOfRange) as cause:
        if isinstance(cause, Stuck) and system.problem.is_nonlinear:
            raise Unconverged(_UNCONVERGED) from None
        raise hopeless(cause) from None


def _settled(
    u: Floats, flows: Floats, step: Floats, operator: Operator, solver: Solver, shrinkage: float
) -> Equilibrium:
    changes, rest = operator.local_products(step), 10 if shrinkage > 1 else 2 * shrinkage
    flows = flows + changes
    remaining = rest * step, rest * changes
    return Equilibrium(u + step, flows, operator, solver, remaining, shrinkage < 1e-11)


def iterate(
    system: System,
    order: int,
    u: Floats,
    t: float,
    load: float = 1.0,
    once: bool = False,
    is_close: bool = False,
    higher: Equilibrium | None = None,
) -> Equilibrium:
    """Newton's method from a guess that already has its fixed values.

    A linear problem's state in a `higher` order lends its operator.
    """
    nonlinear, subspace = system.problem.is_nonlinear, system.subspace(order)
    reference = system.problem.reference
    flows = system.residual(u, t, load)
    operator = higher.operator if higher else system.jacobian(u, t, load)
    solver = Solver(operator, subspace, once, higher.solver if higher else None)
    if order == system.space.order and not solver.precision:
        solver.round_off(operator)  # which refuses a hopeless matrix
    step = solver.solve(-system.assembled(flows))
    shrinkage = 1.0
    for taken in range(_MOST_STEPS // (4 if is_close else 1)):
        size, scale = _size(step), _size(u) + 1e-5 * reference
        stalled = not nonlinear and shrinkage > 1
        if size <= max(SETTLED, solver.precision) * scale or (stalled and size < 1e-3 * scale):
            return _settled(u, flows, step, operator, solver, shrinkage)
        if stalled or not size < np.inf:
            raise Stuck

        def attempt(trial: Floats, solver: Solver = solver) -> tuple[Floats, Floats]:
            parts = system.residual(trial, t, load)
            return parts, solver.solve(-system.assembled(parts))

        if not nonlinear:
            u = u + step
            flows, step = attempt(u)
            shrinkage = _size(step) / size
            shrinkage = shrinkage if shrinkage < 0.7 else 2.0
            continue
        try:  # near a known solution, failing fast is better: the caller will try a shorter stride
            u, flows, step = _damped(u, step, attempt, reference, 3 if is_close else 8)
        except Stuck:
            if size > NOISY * scale:
                raise
            return _settled(u, flows, step, operator, solver, 2.0)
        shrinkage = _size(step) / size
        if shrinkage > 1e-3 or not taken:  # the adjoints need slopes from near the solution
            operator = system.jacobian(u, t, load)
            solver = Solver(operator, subspace)
            step = solver.solve(-system.assembled(flows))
    raise Stuck


def _damped(
    u: Floats,
    step: Floats,
    attempt: Callable[[Floats], tuple[Floats, Floats]],
    reference: float,
    tries: int,
) -> tuple[Floats, Floats, Floats]:
    """The longest part of a step after which the next step, by the same slopes, is shorter."""
    length = np.linalg.norm(step)
    part = min(1.0, 3 * (reference + _size(u) + 100) / _size(step))
    refusal: Exception = Stuck()
    for _ in range(tries):
        try:
            flows, following = attempt(u + part * step)
            if np.linalg.norm(following) <= (1 - part / 4) * length:
                return u + part * step, flows, following
            refusal = Stuck()
        except OutOfRange as cause:
            refusal = cause
        part /= 2
    raise refusal


def _size(vector: Floats) -> float:
    return float(np.abs(vector).max(initial=0.0))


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
    """A better guess, by steps with the coefficients frozen. They are slow, but seldom stray."""
    order = order or system.space.order
    u = system.imposed(_uniform_guess(system, t, 1.0) if guess is None else guess, t, order)
    subspace, mixing = system.subspace(order), Mixing()
    best, least = u, np.inf
    for _ in range(_MOST_STEPS):
        frozen = Solver(system.jacobian(u, t, exact=False), subspace)
        step = frozen.solve(-system.assembled(system.residual(u, t)))
        if _size(step) < least:
            best, least = u, _size(step)
        if not 1e-5 * _size(u) < _size(step) < HOTTEST:
            break
        u = mixing.next(u, step / 2)
    return best


def _stable(system: System, state: Equilibrium) -> Equilibrium:
    """A steady state is stable if a little more heat everywhere warms it everywhere."""
    problem, space = system.problem, system.space
    if not problem.is_nonlinear:
        return state
    if problem.reference + state.u[: space.mesh.vertex_count].min() < -1e-3 * _size(state.u):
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
            state = _stable(system, iterate(system, order, u, t, load, is_close=reached >= 0))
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


def hopeless(cause: Exception) -> Exception:
    """The error for a linear problem that could not be solved."""
    if isinstance(cause, OutOfRange):
        return cause
    return IllConditioned(
        "the equations could not be solved in floating point: the conductances in this model "
        "differ too widely. Check the units of its sizes, conductivities and films. To make a "
        "part isothermal, a million times its neighbours' conductivity is enough."
    )
