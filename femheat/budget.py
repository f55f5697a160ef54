"""An error bar as the sum of its parts."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

# As users read them.
PART_NAMES = "space", "time", "quadrature", "iteration", "shape", "round-off"


class Budget(NamedTuple):
    """Bounds on the errors of some values, by cause. The parts broadcast against each other."""

    space: Any = 0.0  # the mesh and the order of the elements
    time: Any = 0.0  # the time steps, or the modes that are left out
    quadrature: Any = 0.0  # data, and fronts, that lie between the quadrature points
    iteration: Any = 0.0  # what further iterations or a longer search would change
    shape: Any = 0.0  # the fit of curved outlines
    round_off: Any = 0.0

    @property
    def total(self) -> Any:
        """The error bar."""
        return sum(self)

    @property
    def of_mesh(self) -> Any:
        """What a finer mesh would lower."""
        return self.space + self.quadrature

    def plus(self, other: "Budget") -> "Budget":
        """The sum, part by part."""
        return Budget(*(ours + theirs for ours, theirs in zip(self, other, strict=True)))

    def times(self, factor: Any) -> "Budget":
        """The budget of the values times a factor."""
        return self.mapped(lambda part: part * abs(factor))

    def mapped(self, function: Callable[[Any], Any]) -> "Budget":
        """With a function applied to each part."""
        return Budget(*map(function, self))

    def at(self, index: Any) -> "Budget":
        """The budget of some of the values."""
        return Budget(*(part[index] for part in np.broadcast_arrays(*self)))
