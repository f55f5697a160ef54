"""The map between a vector and the coefficients of each cell or facet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array

from femheat.arrays import Floats, Integers

CELLS = "cells"  # the name of the block that every `LocalDofs` has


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
        if local.shape[2:] in ((), (1,)) and local.dtype.kind != "c":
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


class LocalDofs:
    """Several named blocks of local functions, such as those of the cells and of some facets.

    A local vector is one that is not yet assembled. It has an entry for each local function of each
    block, end to end, and may have a last axis for several vectors.
    """

    def __init__(self, blocks: Mapping[str, DofMap]) -> None:
        self.blocks, self.count = blocks, 0
        self._entries: dict[str, slice] = {}
        for name, dofs in blocks.items():
            self._entries[name] = slice(self.count, self.count + dofs.index.size)
            self.count += dofs.index.size

    def zeros(self, *columns: int, dtype: Any = float) -> Floats:
        """A local vector of zeros, or so many."""
        return np.zeros((self.count, *columns), dtype)

    def block(self, name: str, local: Floats) -> Floats:
        """A view (rows, functions, ...) of one block of a local vector."""
        return local[self._entries[name]].reshape(self.blocks[name].index.shape + local.shape[1:])

    def scatter(self, local: Floats) -> Floats:
        """The assembled vector."""
        return self._whole.scatter(local[None])

    @cached_property
    def _whole(self) -> DofMap:
        index = np.concatenate([dofs.index.ravel() for dofs in self.blocks.values()])
        sign = np.concatenate([dofs.sign.ravel() for dofs in self.blocks.values()])
        return DofMap(index[None], sign[None], self.blocks[CELLS].size)
