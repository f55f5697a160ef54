"""Cells that have the same matrix, as mirrored and stacked ones do. It is made and factorised once.

A group's local vectors stand side by side, so that one product serves them all.
"""

import math
from typing import Any

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.fem.numbering import Dofs
from femheat.reuse import reused

_LEAST_MEAN_SIZE = 1.5


class Groups:
    """Each cell on its own."""

    examples: Any = slice(None)  # a cell of each group
    of_cell: Any = slice(None)  # each cell's group

    def arranged(self, dofs: Dofs) -> Dofs:
        """Cells' functions, so that a gathered vector reshapes to (groups, functions, columns)."""
        return dofs

    def stacked(self, local: Floats) -> Floats:
        """From (cells, functions, columns) to (groups, functions, more columns)."""
        return local

    def unstacked(self, stacked: Floats) -> Floats:
        """The other way."""
        return stacked

    def times(self, matrices: Floats, local: Floats) -> Floats:
        """Each cell's (functions, columns), multiplied by its group's matrix."""
        return self.unstacked(matrices @ self.stacked(local))


SINGLY = Groups()


class _Alike(Groups):
    """Groups of one size. A short one is filled up with a cell whose results are dropped."""

    def __init__(self, kinds: Integers) -> None:
        self._size = math.ceil(len(kinds) / (kinds.max() + 1))
        by_kind = kinds.argsort(kind="stable")
        firsts = np.searchsorted(kinds[by_kind], kinds[by_kind])
        ranks = (np.arange(len(kinds)) - firsts) % self._size
        self.examples, back = by_kind[ranks == 0], by_kind.argsort()
        self.of_cell, self._ranks = np.cumsum(ranks == 0)[back] - 1, ranks[back]
        self._members = np.full((len(self.examples), self._size), -1)
        self._members[self.of_cell, self._ranks] = np.arange(len(kinds))

    def __len__(self) -> int:
        return len(self.of_cell)

    @reused
    def arranged(self, dofs: Dofs) -> Dofs:
        is_real = self._members[:, None] >= 0
        index, sign = dofs.index[self._members], dofs.sign[self._members]
        index, sign = index.swapaxes(1, 2), sign.swapaxes(1, 2) * is_real
        return Dofs(index.reshape(len(index), -1), sign.reshape(len(sign), -1), dofs.size)

    def stacked(self, local: Floats) -> Floats:
        members = local.take(self._members, axis=0)
        return members.swapaxes(1, 2).reshape(len(members), local.shape[1], -1)

    def unstacked(self, stacked: Floats) -> Floats:
        return stacked.reshape(*stacked.shape[:2], self._size, -1)[self.of_cell, :, self._ranks]


_alike = reused(_Alike)


def grouped(traits: Floats) -> Groups:
    """Cells by what their matrices follow from, as (cells, numbers)."""
    # Adding 0 turns -0.0 into 0.0.
    rows = np.add(traits, 0.0, order="C").view(f"V{traits[0].nbytes}").ravel().tolist()
    numbers: dict[bytes, int] = {}
    kinds = np.array([numbers.setdefault(row, len(numbers)) for row in rows])
    return _alike(kinds) if len(kinds) >= _LEAST_MEAN_SIZE * len(numbers) else SINGLY
