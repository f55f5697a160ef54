"""A value with its error bar."""

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context, Decimal
from html import escape
from typing import Any, NoReturn

import numpy as np

from femheat.budget import Budget
from femheat.text import units

_MOST_DIGITS = 9
_EXACT = Context(prec=80)


@dataclass(frozen=True, eq=False)
class Estimate:
    """A value, and how far it may be from the exact solution of the stated problem.

    `error` is None for a fixed mesh, and `value` is None for a quantity that is unbounded. In a
    transient both are arrays over the reported times, with NaN for None.

    >>> print(Estimate(50.8157715, 1.4e-5, "W"))
    50.81577 ± 0.00002 W
    """

    value: Any
    error: Any
    unit: str

    def __float__(self) -> float:
        return math.nan if self.value is None else float(self.value)

    def __getitem__(self, index: int) -> "Estimate":
        """A transient's estimate at one of its times."""
        value, error = (None if x is None else _plain(x[index]) for x in (self.value, self.error))
        return Estimate(value, error, self.unit)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Estimate) and self.to_dict() == other.to_dict()

    def _refuse(self, *_: object) -> NoReturn:
        raise TypeError(
            "an Estimate cannot be compared or calculated with, as that would lose its error bar. "
            "Use its .value, and its .error for how far that may be off."
        )

    __lt__ = __le__ = __gt__ = __ge__ = __neg__ = __abs__ = __round__ = _refuse
    __add__ = __sub__ = __mul__ = __truediv__ = __pow__ = _refuse
    __radd__ = __rsub__ = __rmul__ = __rtruediv__ = __rpow__ = _refuse

    def __hash__(self) -> int:
        return hash(str(self))

    def __str__(self) -> str:
        if np.ndim(self.value):
            entries = (
                figures(one.value, one.error)
                for one in map(self.__getitem__, range(len(self.value)))
            )
            return f"[{', '.join(entries)}] {self.unit}".rstrip()
        if self.value is None:
            return figures(None, None)
        return f"{figures(self.value, self.error)} {self.unit}".rstrip()

    __repr__ = __str__

    def __format__(self, spec: str) -> str:
        if spec[-1:] in tuple("eEfFgG%") and not np.ndim(self.value):
            return format(float(self), spec)
        return format(str(self), spec)

    def to(self, unit: str) -> "Estimate":
        """The same estimate in another unit.

        >>> print(Estimate(100.0, 0.01, "degC").to("degF"))
        212.00 ± 0.02 degF
        """
        scale, offset = units.between(self.unit, unit)
        value = None if self.value is None else self.value * scale + offset
        return Estimate(value, None if self.error is None else self.error * scale, unit)

    def to_dict(self) -> dict[str, Any]:
        """The estimate as it stands in JSON."""
        return {"value": _plain(self.value), "error": _plain(self.error), "unit": self.unit}

    def _repr_html_(self) -> str:
        return escape(str(self))


def estimate_of(value: Any, budget: Budget | None, unit: str) -> Estimate:
    """An estimate whose bar is the sum of a budget, which `budget_of` gives back."""
    error = None if budget is None else np.zeros(np.shape(value)) + budget.total
    if not np.ndim(value):
        value, error, budget = _plain(value), _plain(error), budget and budget.mapped(float)
    estimate = Estimate(value, error, unit)
    set_budget(estimate, budget)
    return estimate


def set_budget(estimate: Estimate, budget: Budget | None) -> None:
    """It is no field, as programs may rely on an estimate having three."""
    vars(estimate)["_budget"] = budget


def budget_of(estimate: Estimate) -> Budget | None:
    """The parts of an estimate's bar, if it has one and they are known."""
    return None if estimate.error is None else vars(estimate).get("_budget")


def _plain(numbers: Any) -> Any:
    if not isinstance(numbers, float) and np.ndim(numbers):
        array = np.asarray(numbers, dtype=float)
        return np.where(np.isnan(array), None, array).tolist()  # type: ignore[call-overload]
    return None if numbers is None or math.isnan(numbers) else float(numbers)


def figures(value: float | None, error: float | None, allowed: float = 0.0) -> str:
    """Only the digits that mean something, with a bar that also covers their rounding.

    Given the error that is `allowed`, they end one or two places past that.

    >>> figures(-9.70575371, 5e-8, allowed=0.003)
    '-9.7058 ± 0.0001'
    """
    if value is None:
        return "unbounded"
    if not error:
        return f"{value + 0.0:.{7 if error is None else _MOST_DIGITS}g}"
    exact = Decimal(value)
    place = max(
        math.floor(math.log10(error)), exact.adjusted() - _MOST_DIGITS + 1 if value else -999
    )
    if allowed:
        place = max(place, math.ceil(math.log10(allowed)) - 2)
    while True:
        unit = Decimal(1).scaleb(place)
        rounded = exact.quantize(unit, context=_EXACT) + 0
        bar = (Decimal(error) + abs(rounded - exact)).quantize(unit, ROUND_CEILING, _EXACT)
        if bar < 10 * unit:
            break
        place += 1
    if -9 <= place <= 6:
        return f"{rounded:f} ± {bar:f}"
    return f"{rounded:e} ± {bar:e}" if rounded else f"0 ± {bar:e}"
