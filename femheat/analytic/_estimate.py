"""A sum that knows its own error."""

from typing import NamedTuple

from femheat.arrays import Floats


class Estimate(NamedTuple):
    """The value of a series, and a bound on its truncation and rounding in the same unit."""

    value: Floats
    error: Floats
