"""A transient's results against time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from femheat.errors import InputError
from femheat.model.model import Model
from femheat.results.results import Results

if TYPE_CHECKING:
    import pandas as pd


def check_transient(model: Model, what: str) -> None:
    """Refuse to follow a steady model in time."""
    if model.transient is None:
        raise InputError(f"a steady model has no {what}. Add [transient] to follow it in time.")


def history(results: Results) -> pd.DataFrame:
    """A row for each reported time, and a column for each result and for its error."""
    import pandas as pd

    check_transient(results.model, "history")
    columns = {"time": results.record.times}
    for path, estimate in results.estimates.items():
        if np.ndim(estimate.value):
            columns |= {path: estimate.value, f"{path}.error": estimate.error}
    return pd.DataFrame(columns, dtype=float)
