"""The coldest and the hottest point, for a picture to mark."""

from typing import NamedTuple

import numpy as np

from femheat.arrays import Floats
from femheat.model.model import bare_units
from femheat.output.pictures.colours import number
from femheat.results.results import Results

MARK_COLOUR = "#00873c"
FRONT_COLOUR = "#d0109a"
_MOST_DIGITS = 4


class Point(NamedTuple):
    """A marked point."""

    name: str
    place: Floats  # in metres
    value: float  # as it is shown
    temperature: str  # the same in words, with its unit


def extreme_points(
    results: Results, time: float | str | None, names: tuple[str, ...]
) -> list[Point]:
    """Those that are named. The coldest of a thermal bridge is that of its inside surface."""
    if not names:
        return []
    record, display, row = results.record, results.display, results.time_index(time)
    coldest, hottest = results.field_at(time).extremes()
    found = {
        "coldest": (coldest, record.temperature.min),
        "hottest": (hottest, record.temperature.max),
    }
    labels = {name: name for name in found}
    if (bridge := record.get("thermal_bridge")) and not results.model.transient:
        place = bare_units(results.model).metres(1.0) * np.array(bridge.coldest_point)
        found["coldest"], labels["coldest"] = (place, bridge.coldest), "coldest inside"
    extent = np.ptp(results.fields[0].problem.coarse.points, axis=0)
    points = []
    for name in dict.fromkeys(names):
        place, estimate = found[name]
        shown = display.estimate(estimate[row] if results.model.transient else estimate)
        words = f"{_rounded(shown.value, shown.error)} {display.label('K')}"
        points.append(
            Point(labels[name], np.where(abs(place) < 1e-6 * extent, 0, place), shown.value, words)
        )
    return points


def _rounded(value: float, error: float | None) -> str:
    """With no digit that lies well below the error bar."""
    decimals = int(-np.floor(np.log10(error))) if error else 6
    return number(round(value, min(decimals, 6)), _MOST_DIGITS)
