"""A transient's results against time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from femheat.errors import InputError
from femheat.model.model import Model
from femheat.output.clock import clock_for
from femheat.results.results import Results

if TYPE_CHECKING:
    import pandas as pd


def check_transient(model: Model, what: str) -> None:
    """Refuse to follow a steady model in time."""
    if model.transient is None:
        raise InputError(f"a steady model has no {what}. Add [transient] to follow it in time.")


def history(results: Results, continuous: bool = False) -> pd.DataFrame:
    """A row for each time, and a column for each result and for its error.

    The times are the reported ones, or with `continuous` those of the whole run.
    """
    import pandas as pd

    check_transient(results.model, "history")
    reported = results.record.times, results.estimates
    times, estimates = results.whole_run[:2] if continuous else reported
    columns = {"time": times}
    for path, estimate in estimates.items():
        if np.ndim(estimate.value):
            columns |= {path: estimate.value, f"{path}.error": estimate.error}
    table, clock = pd.DataFrame(columns, dtype=float), clock_for(results.model, times)
    if clock.start:
        table.insert(1, "date", clock.readings(times))
    return table
