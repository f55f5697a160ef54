"""What a result on ever finer meshes says about its own limit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from femheat.results.estimate import Estimate

State = Literal[
    "asymptotic", "round-off", "oscillating", "diverging", "unsettled", "unlike", "unbounded"
]

# The grid convergence index is Richardson's estimate of the error, times this.
SAFETY = 1.25
# Two observed orders agree if the later implies an error within these multiples of the earlier's.
# An order that falls gets less room, since the index is too small if it goes on falling.
_SETTLED = (0.8, 1.1)
_SLOWEST, _FASTEST = 0.1, 60.0


@dataclass(frozen=True)
class Level:
    """One mesh. The last three fields come from it and the two before it, where they converge."""

    size: float  # the longest side of a cell, in metres
    cells: int
    unknowns: int
    steps: int | None
    value: float | None
    observed_order: float | None = None
    extrapolated: float | None = None
    gci: float | None = None


@dataclass(frozen=True)
class Series:
    """The meshes of one element order, and what may be concluded from them.

    `estimate` is the finest value with its grid convergence index as the error. It is None unless
    the `state` is "asymptotic" or "round-off".
    """

    order: int
    levels: list[Level]
    state: State
    statement: str
    estimate: Estimate | None = None


def judged(order: int, levels: Sequence[Level], noise: float, unit: str, dimensions: int) -> Series:
    """A series with its conclusion. Changes that are below `noise` count as round-off."""
    values = [level.value for level in levels if level.value is not None]
    if len(values) < len(levels):
        reason = "the result is unbounded in the stated problem, so no mesh gives it."
        return Series(order, list(levels), "unbounded", f"Not asymptotic: {reason}")
    changes = [after - before for before, after in pairwise(values)]
    ratios = [
        (after.cells / before.cells) ** (1 / dimensions) for before, after in pairwise(levels)
    ]
    rows = list(levels[:2])
    for level, value, pair, ratio in zip(
        levels[2:], values[2:], pairwise(changes), pairwise(ratios), strict=True
    ):
        found = observed_order(pair, ratio) if min(map(abs, pair)) > noise else None
        if found is not None:
            remaining = pair[1] / (ratio[1] ** found - 1)
            # No result gains more than twice the elements' order for long.
            error = abs(pair[1]) / (ratio[1] ** min(found, 2 * order) - 1)
            gci = SAFETY * error + noise
            level = replace(level, observed_order=found, extrapolated=value + remaining, gci=gci)
        rows.append(level)

    state, reason = _state(rows, changes, ratios[-1], noise, dimensions)
    if state == "round-off":
        return Series(order, rows, state, reason, Estimate(values[-1], noise, unit))
    if state == "asymptotic":
        return Series(order, rows, state, reason, Estimate(values[-1], rows[-1].gci, unit))
    return Series(order, rows, state, f"Not asymptotic: {reason}")


def observed_order(changes: tuple[float, float], ratios: tuple[float, float]) -> float | None:
    """The p for which C h^p makes two successive changes, if they shrink and have one sign.

    >>> round(observed_order((12, 3), (2, 2)), 9)
    2.0
    """
    from scipy.optimize import brentq

    def misfit(p: float) -> float:
        shrinkage = (ratios[0] ** p - 1) / (1 - ratios[1] ** -p)
        return float(shrinkage - changes[0] / changes[1])

    if misfit(_SLOWEST) > 0 or misfit(_FASTEST) < 0:
        return None
    return float(brentq(misfit, _SLOWEST, _FASTEST))


def _state(
    rows: list[Level], changes: list[float], ratio: float, noise: float, dimensions: int
) -> tuple[State, str]:
    if not all(_alike(*pair, dimensions) for pair in pairwise(rows)):
        return "unlike", (
            "these sizes do not refine the cells alike in all directions, so the changes say "
            "little about the error. Give one size, and let the levels halve it."
        )
    if abs(changes[-1]) <= noise:
        return "round-off", (
            "At round-off: the finest meshes agree as closely as the arithmetic allows, so no "
            "order is left to observe."
        )
    if any(before * after < 0 for before, after in pairwise(changes[-3:])):
        return "oscillating", (
            "the value both rises and falls over the last meshes, so it cannot be extrapolated. "
            "Add a level."
        )
    earlier, latest = rows[-2].observed_order, rows[-1].observed_order
    if latest is None:
        return "diverging", (
            "the changes do not shrink. The meshes are too coarse, or the result is unbounded."
        )
    if earlier is None:
        return "unsettled", (
            f"the observed order of {latest:.2f} has no second one to confirm it. Add a level."
        )
    if not _SETTLED[0] <= (ratio**earlier - 1) / (ratio**latest - 1) <= _SETTLED[1]:
        return "unsettled", (
            f"the observed order has not settled, but went from {earlier:.2f} to {latest:.2f}. "
            "Add a level."
        )
    return "asymptotic", f"Asymptotic, with an observed order of {latest:.2f}."


def _alike(coarse: Level, fine: Level, dimensions: int) -> bool:
    """Whether the cells grew in number nearly as they would by shrinking along every axis."""
    return bool(fine.cells / coarse.cells >= (coarse.size / fine.size) ** (dimensions - 0.6))
