"""Where a run in time starts from, and the times that it reports."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field, WrapValidator

from femheat.arrays import Integers
from femheat.errors import InputError
from femheat.model.node import Node
from femheat.model.values import Quantity
from femheat.text import units

MAX_TIMES = 100_000
_ROUND_OFF = 1e-9  # of an interval: what a change of unit, or a division, may leave
_SAME_PHASE = 1e-11  # of a period: the round-off after many thousands of them

Time = Annotated[Any, Quantity(units.TIME, "non-negative")]
Duration = Annotated[Any, Quantity(units.TIME, "positive")]


def _seconds(time: float | str) -> float:
    return units.to_si(time, units.TIME) if isinstance(time, str) else time


class Times(Node):
    """Evenly spaced times: from `start`, which by default is `every`, up to `until`."""

    every: Duration
    until: Duration
    start: Time | None = None

    def _bounds(self) -> tuple[float, float, float]:
        start = self.every if self.start is None else self.start
        return _seconds(start), _seconds(self.every), _seconds(self.until)

    def _listed(self) -> list[float]:
        start, every, until = self._bounds()
        times = start + every * np.arange(math.floor((until - start) / every + _ROUND_OFF) + 1)
        if until - times[-1] < _ROUND_OFF * every:
            times[-1] = until
        return list(times.tolist())

    def _check(self) -> None:
        start, every, until = self._bounds()
        if until < start:
            raise InputError(f"must not be before the first time, which is {start:g} s.", "until")
        if (count := (until - start) / every + 1) >= MAX_TIMES + 1:
            raise InputError(
                f"gives {count:,.0f} times; the limit is {MAX_TIMES:,}. Make it longer.", "every"
            )


def _times(value: Any, as_list: Callable[[Any], Any]) -> Any:
    if isinstance(value, Times):
        return value
    if isinstance(value, Mapping):
        return Times(**{str(key): item for key, item in value.items()})
    is_single = isinstance(value, str | int | float) or getattr(value, "ndim", None) == 0
    return as_list((value,) if is_single else value)


class Transient(Node):
    """A run in time, from `initial` at t = 0 to the last of the `times` to report.

    With `initial = "periodic"` it is the cycle that the body settles into, when the stated values
    from t = 0 to the `period` are repeated for ever.
    """

    initial: Annotated[
        Any, Quantity(units.TEMPERATURE, varies="x", keywords=("steady", "periodic"))
    ]
    times: Annotated[
        tuple[Time, ...],
        Field(min_length=1, max_length=MAX_TIMES),
        WrapValidator(_times, json_schema_input_type=float | str | list[float | str] | Times),
    ]
    period: Duration | None = None

    @property
    def seconds(self) -> list[float]:
        """The times to report, in seconds."""
        if isinstance(self.times, Times):
            return self.times._listed()
        return [_seconds(t) for t in self.times]

    def _check(self) -> None:
        seconds = self.seconds
        for index in range(1, len(seconds)):
            if seconds[index] <= seconds[index - 1]:
                raise InputError("must be later than the time before it.", f"times.{index}")
        if self.initial == "periodic" and self.period is None:
            raise InputError(
                'is missing: a periodic run needs it, as in period = "24 h".', "period"
            )
        if self.initial != "periodic" and self.period is not None:
            raise InputError('is only for initial = "periodic". Remove it, or set that.', "period")
        if seconds[-1] < 1e-15 and self.period is None:
            raise InputError("needs a time after 0.", "times")


def solved_times(transient: Transient) -> tuple[list[float], Integers]:
    """The rising times that are solved for, and which of them each reported time is.

    A settled cycle is solved over one period, whose end stands for its start too.
    """
    times = np.array(transient.seconds)
    if transient.period is None:
        return times.tolist(), np.arange(len(times))
    period = _seconds(transient.period)
    phases = np.append(period, times % period)
    phases[np.minimum(phases, period - phases) < _SAME_PHASE * period] = period
    alike = np.round(phases / period / _SAME_PHASE)
    _, firsts, rows = np.unique(alike, return_index=True, return_inverse=True)
    return phases[firsts].tolist(), rows[1:]
