"""Solve, estimate, mark and refine, until every value is inside the tolerance."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from femheat.adaptivity.assessment import Assessment
from femheat.adaptivity.marking import finer_mesh, mark
from femheat.adaptivity.memory import bytes_needed, fits
from femheat.adaptivity.singularities.corners import Corner
from femheat.errors import InputError, SolveError, TooLarge
from femheat.fem.mesh.mesh import Mesh, refined
from femheat.model.fields import OutOfRange
from femheat.physics.problem import Problem
from femheat.solver.answer import Round
from femheat.solver.newton import IllConditioned
from femheat.solver.progress import Progress
from femheat.solver.steady.equilibrium import Unconverged
from femheat.solver.surplus import EXTRA_ORDERS

_MOST_ROUNDS = 60
_WHOLE_FIELD_SHARE = 0.05  # of the limit on unknowns: until then, all of the field is refined for
_OPTIONAL_UNKNOWNS = 2000  # until then, the results of regions are refined for
_RETRIES, _RETRY_UNKNOWNS = 12, 4000  # of a nonlinear solve that fails on a coarse mesh


def adapt(
    problem: Problem,
    mesh: Mesh,
    order: int,
    corners: list[Corner],
    assess: Callable[[Mesh, int], Assessment],
    progress: Progress,
    whole_field: bool = True,
) -> Assessment:
    """The first assessment that meets the tolerance, or the best within the limit on unknowns.

    With `whole_field`, the field between the reported values is refined too, while that is cheap.
    In a volume it never is.
    """
    limit, whole_field = problem.model.solve.max_unknowns, whole_field and mesh.cube.dim == 2
    rounds: list[Round] = []
    best: Assessment | None = None
    if not fits(needed := bytes_needed(mesh, order + EXTRA_ORDERS)):
        raise InputError(
            f"the first mesh has {len(mesh):,} cells, and its error bars would need about "
            f"{needed / 1e9:.2g} GB of memory. Use a coarser mesh or a simpler shape, or solve "
            "without error bars by setting solve.fixed."
        )
    retries = _RETRIES * problem.is_nonlinear
    reason = f"{_MOST_ROUNDS} rounds of refinement did not reach it"
    for _ in range(_MOST_ROUNDS):
        size = len(mesh) * order**mesh.cube.dim
        progress(f"solving with about {size:,} unknowns", None)
        try:
            assessment = assess(mesh, order)
        except MemoryError:
            if best is None:
                raise
            reason = "there is not enough memory for a finer mesh"
            break
        except (SolveError, OutOfRange) as failure:
            if best and isinstance(failure, IllConditioned):
                reason = "round-off swamps the equations on a finer mesh"
                break
            if isinstance(failure, TooLarge):
                if not best:
                    raise SolveError(f"{failure}. Loosen the tolerance, or use a mirror.") from None
                reason = f"on a finer mesh, {failure}"
                break
            # A coarse mesh may overshoot into temperatures that the exact solution never has.
            if retries <= 0 or size > _RETRY_UNKNOWNS:
                raise
            guided = failure.marks if isinstance(failure, Unconverged) else None
            mesh = refined(mesh, guided)
            retries -= _RETRIES // 2 if guided is None else 1  # so all cells are halved only twice
            continue
        answer = assessment.answer
        if not (np.isfinite(answer.values).all() and math.isfinite(excess := answer.excess)):
            raise InputError("the results overflow. Check the units of the sizes and properties.")
        unknowns = answer.system.space.unknowns(order)
        rounds.append(Round(answer.unknowns, excess, answer.steps))
        if best is None or excess <= max(best.answer.excess, 1):
            best = assessment
        is_cheap = whole_field and unknowns < _WHOLE_FIELD_SHARE * limit
        marks = mark(assessment, is_cheap, is_cheap and unknowns < _OPTIONAL_UNKNOWNS)
        if not marks.axes.any() and not assessment.again:
            # Success leaves here too. The reason is told only if the tolerance is missed.
            reason = "round-off, or the fit of a curved outline, is larger than that"
            break
        if _has_stalled(rounds):
            reason = "refinement has stopped lowering the error"
            break
        finer = finer_mesh(mesh, corners, marks) if marks.axes.any() else mesh
        if len(finer) == len(mesh) and not assessment.again:
            reason = "a corner is too singular for any mesh"
            break
        if unknowns * len(finer) / len(mesh) > limit:
            reason = f"more than solve.max_unknowns = {limit:,} would be needed"
            break
        if not fits(needed := bytes_needed(finer, order + EXTRA_ORDERS)):
            reason = f"a finer mesh would need about {needed / 1e9:.2g} GB of memory"
            break
        mesh = finer
    assert best is not None
    best = best.completed()
    answer = replace(best.answer, rounds=rounds)
    if answer.excess > 1:
        tolerance = problem.model.solve.tolerance
        answer = answer.with_warning(
            f"the tolerance of {tolerance:g} was not reached: {reason}. The error bars are the "
            f"true ones, and meet a tolerance of {answer.excess * tolerance:.1e}.",
            code="not-converged",
        )
    return replace(best, answer=answer)


def _has_stalled(rounds: list[Round]) -> bool:
    """Whether the last eight rounds of a dozen or more have gained less than a tenth."""
    excesses = [one.excess for one in rounds]
    return len(excesses) > 12 and min(excesses[-8:]) > 0.9 * min(excesses[:-8])
