"""Keeping what depends only on how cells are joined, as a study meets the same mesh many times."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

import numpy as np

Made = TypeVar("Made")
_MOST_CELLS = 200  # for more, numbering is a small part of a solve and a large part of its memory
_MOST_KEPT = 8


class Recent(Generic[Made]):
    """The last few things that were made for small meshes. They are shared, so never changed."""

    def __init__(self) -> None:
        self._kept: OrderedDict[Hashable, Made] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, make: Callable[[], Made], cells: int, *sources: Any) -> Made:
        """What `make` gives, which must follow from `sources` alone: arrays, or hashable values."""
        if cells > _MOST_CELLS:
            return make()
        key = tuple((s.shape, s.tobytes()) if isinstance(s, np.ndarray) else s for s in sources)
        with self._lock:
            if key not in self._kept:
                self._kept[key] = make()
                if len(self._kept) > _MOST_KEPT:
                    self._kept.popitem(last=False)
            self._kept.move_to_end(key)
            return self._kept[key]
