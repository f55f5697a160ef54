"""Refining until every value is inside the tolerance. Steady and transient runs share this."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from femheat.adaptivity.corners import SINGULAR, Corner
from femheat.adaptivity.estimator import Indicators
from femheat.adaptivity.grading import graded
from femheat.arrays import Flags, Floats
from femheat.errors import InputError, SolveError
from femheat.fem.mesh import Mesh
from femheat.fem.refine import refined
from femheat.model.fields import OutOfRange
from femheat.physics.problem import Problem
from femheat.solver.answer import Answer, Progress, Round
from femheat.solver.steady.newton import IllConditioned, Unconverged

_MOST_ROUNDS = 60
_NEAR = 0.6
_AIM = 0.3  # refinement aims at this part of what is allowed, so as not to fall just short
_RETRIES, _RETRY_UNKNOWNS = 12, 4000  # of a nonlinear solve that fails on a coarse mesh
_SHARP = 0.9  # a corner's exponent, below which its cells are kept alike


@dataclass(frozen=True)
class Assessment:
    """An answer with bars, and where refinement would shrink them."""

    answer: Answer
    reducible: Floats  # (times, values): the part of each bar that is due to the mesh
    indicators: list[Indicators]
    exponents: Floats  # of the sharpest corner that each cell touches
    temperature_range: float
    again: bool = False  # whether another round on the same mesh would do better
    finish: "Callable[[], Assessment] | None" = None  # given while the bars are not yet whole


def adapt(
    problem: Problem,
    mesh: Mesh,
    order: int,
    corners: list[Corner],
    assess: Callable[[Mesh, int], Assessment],
    progress: Progress,
    whole_field: bool = True,
) -> Answer:
    """The first answer that meets the tolerance, or the best within the limit on unknowns.

    With `whole_field`, the field between the reported values is refined too, while that is cheap.
    """
    limit = problem.model.solve.max_unknowns
    history: list[Round] = []
    best: Assessment | None = None
    retries = _RETRIES * problem.is_nonlinear
    reason = f"{_MOST_ROUNDS} rounds of refinement did not reach it"
    for _ in range(_MOST_ROUNDS):
        progress(f"solving with about {len(mesh) * order**2:,} unknowns", None)
        try:
            assessment = assess(mesh, order)
        except (SolveError, OutOfRange) as failure:
            if best and isinstance(failure, IllConditioned):
                reason = "round-off swamps the equations on a finer mesh"
                break
            # A coarse mesh may overshoot into temperatures that the exact solution never has.
            if retries <= 0 or len(mesh) * order**2 > _RETRY_UNKNOWNS:
                raise
            guided = failure.marks if isinstance(failure, Unconverged) else None
            mesh = refined(mesh, np.ones((len(mesh), 2), dtype=bool) if guided is None else guided)
            retries -= _RETRIES // 2 if guided is None else 1
            continue
        answer = assessment.answer
        if not (np.isfinite(answer.values).all() and math.isfinite(excess := answer.excess)):
            raise InputError("the results overflow. Check the units of the sizes and properties.")
        unknowns = answer.system.space.unknowns(order)
        history.append(Round(answer.unknowns, excess, answer.steps))
        if best is None or excess <= max(best.answer.excess, 1):
            best = assessment
        marks, needs = _marks(problem, assessment, whole_field and unknowns < limit / 10)
        if not marks.any() and not assessment.again:
            reason = "round-off, or the fit of a curved outline, is larger than that"
            break
        if _has_stalled(history):
            reason = "refinement has stopped lowering the error"
            break
        finer = _finer(mesh, corners, marks, needs) if marks.any() else mesh
        if len(finer) == len(mesh) and not assessment.again:
            reason = "a corner is too singular for any mesh"
            break
        if unknowns * len(finer) / len(mesh) > limit:
            reason = f"more than solve.max_unknowns = {limit:,} would be needed"
            break
        mesh = finer
    assert best is not None
    answer = (best.finish() if best.finish else best).answer
    answer.history = history
    if answer.excess > 1:
        tolerance = problem.model.solve.tolerance
        answer.warnings.append(
            f"the tolerance of {tolerance:g} was not reached: {reason}. The error bars are the "
            f"true ones, and meet a tolerance of {answer.excess * tolerance:.1e}."
        )
    return answer


def _has_stalled(history: list[Round]) -> bool:
    """Whether the last eight rounds of a dozen or more have gained less than a tenth."""
    excesses = [one.excess for one in history]
    return len(excesses) > 12 and min(excesses[-8:]) > 0.9 * min(excesses[:-8])


def _finer(mesh: Mesh, corners: list[Corner], marks: Flags, needs: Floats) -> Mesh:
    finer = graded(mesh, _corner_targets(mesh, corners, needs), marks)
    # The estimate at a singular corner counts on its cells being alike.
    singular = [(corner, 0) for corner in corners if corner.is_feature and corner.exponent < _SHARP]
    return graded(finer, singular) if singular else finer


def _marks(problem: Problem, assessment: Assessment, whole_field: bool) -> tuple[Flags, Floats]:
    """Which cells to halve along which axes, and by what factor each one's error must fall."""
    answer, mesh = assessment.answer, assessment.answer.system.space.mesh
    assert answer.errors is not None and answer.allowed is not None
    marks, needs = np.zeros((len(mesh), 2), dtype=bool), np.zeros(len(mesh))
    rest = answer.errors - assessment.reducible
    room = np.maximum(
        answer.allowed - rest,
        np.minimum(rest, answer.allowed / 2) if assessment.again else rest / 2,
    )
    # Once a round is needed, it also serves the values that only just pass.
    near = answer.errors > answer.allowed * (_NEAR if answer.excess > 1 else 1)
    failing = near & (assessment.reducible > _NEAR * room) & ~answer.unbounded
    for row, indicators in enumerate(assessment.indicators):
        columns = np.flatnonzero(failing[row])
        if columns.size:
            shares = indicators.shares[:, columns]
            whole = assessment.reducible[row, columns] / room[row, columns]
            weights = shares * (whole / (shares.sum(axis=0) + 1e-300))
            ascending = np.sort(weights, axis=0)
            # Leave alone the cells that together stay within the aim, or matter little so far.
            spared = (np.cumsum(ascending, axis=0) <= np.maximum(_AIM, 0.01 * whole)).sum(axis=0)
            threshold = ascending[spared.clip(0, len(mesh) - 1), np.arange(len(columns))]
            chosen = (weights >= threshold * (1 - 1e-6)) & (weights > 0)
            data = indicators.data_shares[..., columns] / (shares[:, None] + 1e-300)
            by_solution = (chosen & (data.sum(axis=1) < 0.7)).any(axis=1)
            marks |= (by_solution[:, None] & indicators.rough_axes) | (
                chosen[:, None] & (data > 0.2)
            ).any(axis=2)
            needs = np.maximum(needs, (weights * chosen).max(axis=1) / (_AIM / 3))
        if whole_field and assessment.temperature_range > 1e-9:
            allowed = max(problem.model.solve.tolerance, 1e-9) * assessment.temperature_range
            # No mesh gets the field right at a singular corner, nor quite so beside it.
            errors, at_corner = indicators.field_errors, assessment.exponents < SINGULAR
            spilt = np.zeros(mesh.vertices)
            np.maximum.at(spilt, mesh.corners[at_corner], errors[at_corner, None])
            if (rough := errors > spilt[mesh.corners].max(axis=1, initial=allowed)).any():
                marks |= (rough & ~mesh.is_tiny)[:, None] & indicators.rough_axes
    return marks, needs


def _corner_targets(mesh: Mesh, corners: list[Corner], needs: Floats) -> list[tuple[Corner, int]]:
    """Several halvings at once where a corner's exponent says that one will not do."""
    at_vertices = np.zeros(mesh.vertices)
    np.maximum.at(at_vertices, mesh.corners, needs[:, None])
    targets = []
    for corner in corners:
        if corner.is_feature and at_vertices[corner.vertex] > 1:
            halvings = int(math.log2(at_vertices[corner.vertex]) / (1.5 * corner.exponent))
            if halvings > 1:
                targets.append((corner, min(halvings, 60)))
    return targets
