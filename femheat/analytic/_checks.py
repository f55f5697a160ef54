"""Turn arguments into arrays of floats, and refuse those that no formula can take."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from femheat.arrays import Floats
from femheat.errors import InputError, suggest


def require(holds: ArrayLike, name: str, reason: str) -> None:
    """Refuse the argument unless the condition holds for every entry."""
    if not np.all(holds):
        raise InputError(reason, name)


def numbers(value: ArrayLike, name: str) -> Floats:
    """The value as an array, which may hold infinities."""
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError("must be a number or an array of numbers, in SI units.", name) from None


def finite(value: ArrayLike, name: str) -> Floats:
    """The value as an array of finite numbers."""
    array = numbers(value, name)
    require(np.isfinite(array), name, "must be a finite number.")
    return array


def positive(value: ArrayLike, name: str) -> Floats:
    """The value as an array of finite numbers above zero."""
    array = finite(value, name)
    require(array > 0, name, "must be above zero.")
    return array


def non_negative(value: ArrayLike, name: str) -> Floats:
    """The value as an array of finite numbers, zero or above."""
    array = finite(value, name)
    require(array >= 0, name, "must be zero or above.")
    return array


def within(value: ArrayLike, low: ArrayLike, high: ArrayLike, name: str) -> Floats:
    """A coordinate inside the body. One that is outside by round-off moves to the surface."""
    array, start, end = np.broadcast_arrays(finite(value, name), low, high)
    slack = 1e-14 * np.maximum(abs(start), abs(end))
    outside = (array < start - slack) | (array > end + slack)
    if outside.any():
        raise InputError(
            f"{array[outside][0]:.15g} is outside the body. "
            f"Give a value from {start[outside][0]:.15g} to {end[outside][0]:.15g} m.",
            name,
        )
    return np.asarray(np.clip(array, start, end))


def choice(value: str, known: Iterable[str], name: str) -> None:
    """Refuse a word that is not among the known ones."""
    words = list(known)
    if value not in words:
        raise InputError(f"{value!r} is not known. {suggest(str(value), words)}", name)
