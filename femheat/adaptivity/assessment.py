"""What the loop is told of one mesh."""

from collections.abc import Callable
from dataclasses import dataclass

from femheat.adaptivity.estimate.estimator import Indicators
from femheat.arrays import Floats, Integers
from femheat.solver.answer import Answer


@dataclass(frozen=True)
class Assessment:
    """An answer with bars, and where refinement would shrink them."""

    answer: Answer
    reducible: Floats  # (times, values): the part of each bar that is due to the mesh
    indicators: list[Indicators]  # for each time, or only for those of many that are checked
    exponents: Floats  # of the sharpest corner that each cell touches
    temperature_range: float
    again: bool = False  # whether another round on the same mesh would do better
    finish: "Callable[[], Assessment] | None" = None  # given while the bars are not yet whole
    blamed: Integers | None = None  # (times, values): whose indicators answer for each bar
