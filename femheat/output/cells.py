"""A solution's numbers as they stand in tables: in the units asked for, and rounded."""

from collections.abc import Callable

from femheat.results.estimate import Estimate, figures
from femheat.results.record import flattened
from femheat.results.results import Results


def rounding(results: Results) -> Callable[[Estimate], str]:
    """What writes a solution's estimates for people, with the digits that its tolerance asks.

    They may be in their own units, or in those of the results' `display`.
    """
    tolerance, display = results.model.solve.tolerance, results.display
    joules = [abs(energy.value or 0) for _, energy in flattened(results.record.get("energy", {}))]
    allowed = {"J": tolerance * max(joules, default=0), **results.allowed_errors}
    if chain := results.record.get("resistances"):
        allowed["K/W"] = tolerance * abs(chain.total.value)
    allowed |= {display.unit(u): display.difference(error, u) for u, error in allowed.items()}

    def cell(estimate: Estimate) -> str:
        of_itself = tolerance * abs(estimate.value or 0)
        return figures(estimate.value, estimate.error, allowed.get(estimate.unit, of_itself))

    return cell


class Cells:
    """Call it with an estimate. Every unit that it is given is one of the JSON's."""

    def __init__(self, results: Results) -> None:
        self.display, self._rounded = results.display, rounding(results)
        self.degrees = self.display.label(results.model.temperature_unit)

    def __call__(self, estimate: Estimate) -> str:
        return self._rounded(self.display.estimate(estimate))

    def number(self, value: float, unit: str, digits: int = 6) -> str:
        """One that has no error bar."""
        return f"{self.display.value(value, unit):.{digits}g}"

    def heading(self, words: str, unit: str) -> str:
        """Such as "heat in (W)"."""
        label = self.display.label(unit)
        return f"{words}, {label}" if "(" in label else f"{words} ({label})"

    def row(self, name: str, estimate: Estimate) -> list[str]:
        """For a table whose rows each have a unit of their own."""
        return [name, self(estimate), self.display.label(estimate.unit)]
