"""Anderson's mixing, which makes up for slopes that are not exact."""

import numpy as np

from femheat.arrays import Floats

_DEPTH = 5


class Mixing:
    """Remembers the last few iterates, and the change that was proposed at each."""

    def __init__(self) -> None:
        self._targets: list[Floats] = []
        self._changes: list[Floats] = []

    def next(self, tried: Floats, change: Floats) -> Floats:
        """The mix of them whose change would be least."""
        self._targets = [*self._targets, tried + change][-_DEPTH:]
        self._changes = [*self._changes, change.ravel()][-_DEPTH:]
        if len(self._targets) == 1:
            return self._targets[0]
        differences = np.diff(self._changes, axis=0)
        products = differences @ differences.T
        sizes = np.sqrt(products.diagonal()) + 1e-150
        scaled = products / np.outer(sizes, sizes), differences @ change.ravel() / sizes
        weights = np.linalg.lstsq(*scaled, rcond=1e-8)[0] / sizes
        mixed: Floats = self._targets[-1] - np.tensordot(weights, np.diff(self._targets, axis=0), 1)
        return mixed
