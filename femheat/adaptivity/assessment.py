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
    indicators: list[Indicators]  # for each time, or only for those of many that are checked
    exponents: Floats  # of the sharpest corner that each cell touches
    temperature_range: float
    owners: Integers | None = None  # (times,): whose indicators answer for each time's bars
    again: bool = False  # whether another round on the same mesh would do better
    finish: "Callable[[], Assessment] | None" = None  # given while the bars are not yet whole

    @property
    def reducible(self) -> Floats:
        """As (times, values): the part of each bar that is due to the mesh."""
        assert self.answer.budget is not None
        return self.answer.budget.of_mesh  # type: ignore[no-any-return]

    def completed(self) -> "Assessment":
        """With whole bars."""
        return self.finish() if self.finish else self
