"""Names for the array types, and a sequence for arrays that are too many to keep."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Item = TypeVar("Item")


class OnDemand(Sequence[Item]):
    """What a function makes of each of some keys, whenever it is asked for."""

    def __init__(self, make: Callable[[Any], Item], keys: Sequence[Any]) -> None:
        self._make, self._keys = make, keys

    def __len__(self) -> int:
        return len(self._keys)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return OnDemand(self._make, self._keys[index])
        return self._make(self._keys[index])
