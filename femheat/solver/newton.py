"""Newton's method, for the steady state and for the equations of every kind of time step.

It is the error-oriented form (P. Deuflhard, Newton Methods for Nonlinear Problems, cited second
hand). Progress is judged by the corrections, which are in kelvin, and not by the residuals:

    correction = -J⁻¹ F(x),    contraction = |next correction| / |correction|.

The factors of the Jacobian J are kept for as long as the equations allow. A linear problem takes
the same road: its second iteration is iterative refinement.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from femheat.arrays import Floats
from femheat.errors import SolveError
from femheat.model.fields import OutOfRange

HOTTEST = 1e7  # kelvin; an iterate beyond this has run away
NOISE = 1e-8  # of the temperatures: a correction this small that will not shrink is round-off
_STALLED = 0.7  # a contraction

Iterate = TypeVar("Iterate")


class Stuck(ArithmeticError):
    """Newton's method did not reach a stable state from this guess."""


class IllConditioned(SolveError):
    """Round-off swamps the equations on this mesh."""


class Equations(ABC, Generic[Iterate]):
    """F(x) = 0, with the factors of a Jacobian. An iterate is x together with F(x)."""

    most_iterations: int
    halvings = 0  # how often a correction may be halved; with 0 it is taken on trust

    @abstractmethod
    def correction(self, iterate: Iterate) -> Floats:
        """-J⁻¹ F, with the factors at hand."""

    @abstractmethod
    def moved(self, iterate: Iterate, correction: Floats) -> Iterate:
        """The iterate at x + correction."""

    @abstractmethod
    def linearise(self, iterate: Iterate) -> Iterate:
        """Factorise the Jacobian at an iterate. Gives the iterate to go on from."""

    @abstractmethod
    def is_solved(self, iterate: Iterate, correction: Floats, contractions: list[float]) -> bool:
        """Whether x + correction is close enough."""

    def is_stale(self, contractions: list[float]) -> bool:
        """Whether the Jacobian should be renewed, after iterations with these contractions."""
        return True

    def noise(self, iterate: Iterate) -> float:
        """The kelvin below which a correction that will not shrink is taken for round-off."""
        return 0.0

    def longest(self, iterate: Iterate) -> float:
        """The kelvin by which a damped iteration may move at once."""
        return np.inf


@dataclass(frozen=True)
class Root(Generic[Iterate]):
    """The solution is the last iterate plus the last correction."""

    iterate: Iterate
    correction: Floats
    contractions: list[float]  # of each iteration
    has_stalled: bool = False  # at round-off, before it was close enough


def largest(vector: Floats) -> float:
    """The maximum norm."""
    return float(np.abs(vector).max(initial=0.0))


def newton(equations: Equations[Iterate], iterate: Iterate) -> Root[Iterate]:
    """From a first iterate, for which the equations hold factors. Raises `Stuck` if it fails."""
    correction, contractions = equations.correction(iterate), list[float]()
    for _ in range(equations.most_iterations):
        if equations.is_solved(iterate, correction, contractions):
            return Root(iterate, correction, contractions)
        is_noise = largest(correction) < equations.noise(iterate)
        if is_noise and contractions and contractions[-1] > _STALLED:
            return Root(iterate, correction, contractions, has_stalled=True)
        if contractions and equations.is_stale(contractions):
            iterate = equations.linearise(iterate)
            correction = equations.correction(iterate)
        if not np.isfinite(size := largest(correction)):
            raise Stuck
        try:
            iterate, correction = _damped(equations, iterate, correction)
        except Stuck:
            if size < equations.noise(iterate):
                return Root(iterate, correction, contractions, has_stalled=True)
            raise
        contractions.append(largest(correction) / (size + 1e-300))
    raise Stuck


def _damped(
    equations: Equations[Iterate], iterate: Iterate, correction: Floats
) -> tuple[Iterate, Floats]:
    """The next iterate and its correction, by the natural monotonicity test.

    It takes the longest part of the correction after which the next one is shorter.
    """
    if not equations.halvings:
        moved = equations.moved(iterate, correction)
        return moved, equations.correction(moved)
    part = min(1.0, equations.longest(iterate) / (largest(correction) + 1e-300))
    failure: Exception = Stuck()
    for _ in range(equations.halvings + 1):
        try:
            moved = equations.moved(iterate, part * correction)
            following = equations.correction(moved)
            if np.linalg.norm(following) <= (1 - part / 4) * np.linalg.norm(correction):
                return moved, following
            failure = Stuck()
        except (Stuck, OutOfRange) as cause:
            failure = cause
        part /= 2
    raise failure


def hopeless(cause: Exception) -> Exception:
    """The error for a linear problem that could not be solved."""
    if isinstance(cause, OutOfRange):
        return cause
    return IllConditioned(
        "the equations could not be solved in floating point: the conductances in this model "
        "differ too widely. Check the units of its sizes, conductivities and films. To make a "
        "part isothermal, a million times its neighbours' conductivity is enough."
    )
