"""What `size` gives."""

from dataclasses import dataclass
from typing import Any

from femheat.model.model import bare_units
from femheat.results.estimate import Estimate
from femheat.results.record import Record, plain
from femheat.results.text import ShownAsText
from femheat.solution import Solution
from femheat.text import units


@dataclass(frozen=True, repr=False)
class Sizing(ShownAsText):
    """What `size` gives. `crossings` holds every value that meets the target, rising and in SI.

    `found` maps the varied path to the last of them, and `solution` is the model solved there.
    `target` maps the result's path to its goal, in the result's unit.

    It prints in the model's own units. `with_values` takes a found estimate whole, with its unit.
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
        lines = [f"  {path} = {self._as_stated(crossing)}" for crossing in self.crossings]
        return "\n".join([f"{result} is {goal}{when} where", *lines])

    def _as_stated(self, found: Estimate) -> Estimate:
        """A value in SI, in the units of the model's bare numbers."""
        bare = bare_units(self.solution.model)
        for kind in (units.LENGTH, units.TEMPERATURE):
            if found.unit == kind.si:
                error = found.error and found.error / bare.conversion(kind)[0]
                return Estimate(bare.bare(found.value, kind), error, bare.unit(kind))
        return found
