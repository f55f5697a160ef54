"""The map between a vector and the coefficients of each cell or facet."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array

from femheat.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class DofMap:
    """Where local functions stand in a vector, and with which sign. A sign of 0 means nowhere."""

    index: Integers  # (cells or facets, functions)
    sign: Floats
    size: int

    def gather(self, vector: Floats) -> Floats:
        """The local coefficients of a vector, or of several along a last axis."""
        local = vector.take(self.index, axis=0)
        local *= self.sign if vector.ndim == 1 else self.sign[..., None]
        return local

    def scatter(self, local: Floats) -> Floats:
        """The sum of local vectors, or of several along a last axis."""
        if local.size == self.index.size and local.dtype.kind != "c":
            single = np.bincount(self.index.ravel(), local.ravel() * self.sign.ravel(), self.size)
            return single.astype(float, copy=False).reshape(self.size, *local.shape[2:])
        summed: Floats = self._summing @ local.reshape(self.index.size, *local.shape[2:])
        return summed

    @cached_property
    def _summing(self) -> Any:
        parts = self.sign.ravel(), self.index.ravel(), np.arange(self.index.size + 1)
        return csc_array(parts, shape=(self.size, self.index.size))

    def __getitem__(self, key: Any) -> "DofMap":
        """Some rows, or some of their functions."""
        return DofMap(self.index[key], self.sign[key], self.size)

    def turned(self, functions: Integers, signs: Floats) -> "DofMap":
        """With each row's functions in another order, and with further signs."""
        chosen = self[np.arange(len(functions))[:, None], functions]
        return DofMap(chosen.index, chosen.sign * signs, self.size)

    def beside(self, other: "DofMap") -> "DofMap":
        """Both sets of functions, as one longer local list."""
        index, sign = np.hstack([self.index, other.index]), np.hstack([self.sign, other.sign])
        return DofMap(index, sign, self.size)


def spreading(maps: Sequence[DofMap], size: int) -> Any:
    """The sparse matrix that takes a vector to all the local coefficients, one after another."""
    signs = np.concatenate([dofs.sign.ravel() for dofs in maps])
    entries = np.concatenate([dofs.index.ravel() for dofs in maps], dtype=np.int32)
    starts = np.arange(len(signs) + 1, dtype=np.int32)
    matrix = csr_array((signs, entries, starts), shape=(len(signs), size))
    matrix.eliminate_zeros()
    return matrix


def summed(maps: Sequence[DofMap], parts: Sequence[Floats]) -> Floats:
    """The vector that is the sum of local ones."""
    total = maps[0].scatter(parts[0])
    for dofs, part in zip(maps[1:], parts[1:], strict=True):
        if part.size:
            total += dofs.scatter(part)
    return total
