"""A run's times as people read them: in seconds, hours or days, or as dates."""

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from femheat.arrays import Floats
from femheat.model.model import Model, model_fields

_UNITS = {"d": 86400.0, "h": 3600.0}
_FEWEST = 3  # of a unit in the whole run


class Clock(NamedTuple):
    """A unit of time, and the date at t = 0 if a table's timestamps give one."""

    unit: str
    seconds: float
    start: datetime | None

    @property
    def label(self) -> str:
        """For a column or an axis."""
        return "time" if self.start else f"time ({self.unit})"

    def text(self, t: float, rough: bool = False) -> str:
        """One time, without its unit. A `rough` one has only the digits that a peak's time has."""
        if self.start is None:
            return f"{t / self.seconds:.{4 if rough else 6}g}"
        step = 60.0 if self.unit == "d" else 1.0
        seconds = step * round(t / step) if rough else round(t, 3)
        moment = self.start + timedelta(seconds=seconds)
        stamp = moment.replace(tzinfo=None).isoformat(" ", "milliseconds")
        return stamp.removesuffix(".000")

    def readings(self, times: Floats) -> np.ndarray:
        """Many times, as numbers or as numpy's dates."""
        if self.start is None:
            return times / self.seconds
        start = np.datetime64(self.start.replace(tzinfo=None), "us")
        return np.asarray(start + (1e6 * times).round().astype("timedelta64[us]"))


def clock_for(model: Model, times: Floats, exact: bool = False) -> Clock:
    """With the longest unit that suits. If `exact`, each time must be a round number of it."""
    start = next((field.start for field in model_fields(model).values() if field.start), None)
    for unit, seconds in _UNITS.items():
        halves = 2 * times / seconds
        is_round = not exact or np.allclose(halves, halves.round(), rtol=0, atol=1e-9)
        if times[-1] >= _FEWEST * seconds and is_round:
            return Clock(unit, seconds, start)
    return Clock("s", 1.0, start)


def moment(model: Model, times: Floats, row: int) -> str:
    """One of the reported times, for a heading or a legend."""
    clock = clock_for(model, times, exact=True)
    return clock.text(times[row]) if clock.start else f"t = {clock.text(times[row])} {clock.unit}"
