"""What `size` gives."""

from dataclasses import dataclass, replace
from typing import Any

from femheat.results.estimate import Estimate
from femheat.results.record import Record, plain
from femheat.results.text import ShownAsText
from femheat.solution import Solution, results_of


@dataclass(frozen=True, repr=False)
class Sizing(ShownAsText):
    """What `size` gives. `crossings` holds every value that meets the target, rising and in SI.

    `found` maps the varied path to the last of them, and `solution` is the model solved there.
    `target` maps the result's path to its goal, in the result's unit.

    It prints in the units of the tables. `with_values` takes a found estimate whole, with its unit.
    """

    found: Record
    crossings: tuple[Estimate, ...]
    target: Record
    solution: Solution
    converged: bool
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        """The results as `femheat size --json` prints them."""
        return self.solution.to_dict() | {
            "converged": self.converged,
            "warnings": self.warnings,
            "found": plain(self.found),
            "crossings": [crossing.to_dict() for crossing in self.crossings],
            "target": plain(self.target),
        }

    def __str__(self) -> str:
        (path,), ((result, goal),) = self.found, self.target.items()
        times = self.solution.times
        when = "" if times is None else f" at {times[-1]:g} s"
        display = results_of(self.solution).display
        # A varied power or resistance is the whole body's, as the case states it.
        whole = replace(display, per=None)
        lines = [f"  {path} = {whole.estimate(crossing)}" for crossing in self.crossings]
        return "\n".join([f"{result} is {display.estimate(goal)}{when} where", *lines])
