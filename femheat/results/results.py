"""All that is known of a solved model, and all that tables, pictures and files are made from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.budget import PART_NAMES
from femheat.errors import FemheatWarning, InputError
from femheat.model.model import Model
from femheat.results.display import Display, display_for
from femheat.results.estimate import Estimate, budget_of
from femheat.results.field import Field, find
from femheat.results.record import Record, flattened, plain
from femheat.text import units

_SAME_TIME = 1e-9  # relative; more than a change of unit leaves


class Refinement(NamedTuple):
    """One round of the adaptive loop."""

    unknowns: int
    time_steps: int | None
    relative_error: float  # the largest of any result, on the scale of the tolerance


class WholeRun(NamedTuple):
    """A transient between its reported times too."""

    times: Floats  # from t = 0, and close enough for straight lines
    estimates: Record  # at those times, by path
    peaks: Record  # each result's lowest and highest, laid out as the results are
    is_unresolved: Flags  # which times are so soon after a jump that their bars are wide


@dataclass(frozen=True)
class Results:
    """A model with its numbers and its fields."""

    model: Model
    record: Record  # the numbers, under the keys of the JSON
    fields: Sequence[Field]  # one for each reported time, or one if the model is steady
    order: int  # of the elements
    refinements: Sequence[Refinement]
    allowed_errors: Mapping[str, float]  # by unit: what the tolerance allows an estimate
    bridge_size: float | None  # what a thermal bridge's U is over, in the length unit or in m²
    follow: Callable[[], WholeRun]
    warnings: Sequence[FemheatWarning] = ()  # the record has their texts, and a saved one no more

    @cached_property
    def whole_run(self) -> WholeRun:
        """A transient's. It is worked out when it is first asked for, as most studies never do."""
        return self.follow()

    def to_dict(self) -> dict[str, Any]:
        """As `femheat run --json` prints them."""
        peaks = {"peaks": self.whole_run.peaks} if self.model.transient else {}
        results: dict[str, Any] = plain({**self.record, **peaks})
        return results

    @cached_property
    def estimates(self) -> Record:
        """Every estimate by its path, such as `heat_rates.base`."""
        return Record(dict(flattened(self.record)))

    @cached_property
    def with_peaks(self) -> dict[str, Estimate]:
        """The `estimates`, and a transient's peaks too."""
        peaks = flattened(self.whole_run.peaks, "peaks.") if self.model.transient else ()
        return dict(self.estimates) | dict(peaks)

    @cached_property
    def budget(self) -> Record:
        """For each result that has a bar, by its path: the parts of that bar, by name."""
        found = {}
        for path, estimate in self.with_peaks.items():
            if budget := budget_of(estimate):
                zeros = 0 * estimate.error
                found[path] = dict(zip(PART_NAMES, (zeros + part for part in budget), strict=True))
        return Record(found)

    @cached_property
    def display(self) -> Display:
        """The units that people are shown."""
        low, high = self.fields[0].problem.coarse.bounds
        areas = {name: surface.area for name, surface in self.record.surfaces.items()}
        return display_for(self.model, areas, float(high[-1] - low[-1]))

    def time_index(self, time: float | str | None = None) -> int:
        """Which of the reported times this is; by default the last."""
        if time is None:
            return len(self.fields) - 1
        if self.model.transient is None:
            raise InputError("a steady solution has no times. Leave the time out.")
        seconds = units.to_si(time, units.TIME) if isinstance(time, str) else float(time)
        times = self.record.times
        index = int(np.argmin(abs(times - seconds)))
        if not abs(times[index] - seconds) <= _SAME_TIME * seconds:
            raise InputError(
                f"{seconds:g} s is not a reported time; the nearest is "
                f"{times[index]:g} s. Add it to transient.times."
            )
        return index

    def field_at(self, time: float | str | None = None) -> Field:
        """The field at a reported time; by default the last."""
        return self.fields[self.time_index(time)]

    def locate(self, metres: Floats) -> tuple[Flags, Integers, Floats]:
        """Which points are in the body, and the cell and reference point of each that is."""
        field = self.fields[0]  # all times share one mesh
        return find(field.problem, field.space, metres)
