"""Keeping what depends only on how cells are joined, as a study meets the same joins many times."""

from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
_MOST_CELLS = 200  # for more, the joins are a small part of a solve and a large part of its memory
_MOST_KEPT = 8


class _Key(tuple[Hashable, ...]):
    arguments: tuple[Any, ...]


def _hashable(argument: Any) -> Any:
    if isinstance(argument, np.ndarray):
        return argument.shape, argument.tobytes()
    return tuple(map(_hashable, argument)) if isinstance(argument, tuple | list) else argument


def reused(function: Function) -> Function:
    """Keep a pure function's last few results. They are shared, so nobody may change them.

    The first argument has the number of cells as its length. Arrays and sequences count by their
    contents.
    """
    kept = lru_cache(_MOST_KEPT)(lambda key: function(*key.arguments))

    @wraps(function, updated=())
    def reusing(*arguments: Any) -> Any:
        if len(arguments[0]) > _MOST_CELLS:
            return function(*arguments)
        key = _Key(map(_hashable, arguments))
        key.arguments = arguments
        return kept(key)

    return cast(Function, reusing)
