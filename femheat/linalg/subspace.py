"""The functions that are free to change, numbered for a solver."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import block_diag, eye_array

from femheat.arrays import Flags, Floats
from femheat.fem.dofs import DofMap
from femheat.fem.space import Space
from femheat.linalg.operator import sparse_sum


class Subspace:
    """The functions up to an order that are neither fixed nor dependent.

    `is_fixed` covers the skeleton. `others` are the parts of an operator beside the cells.
    """

    def __init__(
        self, space: Space, order: int, is_fixed: Flags, others: Sequence[DofMap] = ()
    ) -> None:
        self.space, self.order = space, order
        outer, inner = space.element.outer, (order - 1) ** space.dim
        cells = space.cells[:, :outer]
        self.outer = DofMap(cells.index.copy(), cells.sign.copy(), space.skeleton)
        self.inner = space.cells.index[:, outer : outer + inner].copy()
        is_wanted = space.degrees[: space.skeleton] <= order
        self.free = np.flatnonzero(is_wanted & ~is_fixed & ~space.constraints.is_dependent)
        self._parts = [self.outer, *others]

    def sparse(self, matrices: Sequence[Floats]) -> Any:
        """The free entries' matrix, from the cells' outer blocks and the other parts."""
        if self.space.constraints.couples:
            whole = sparse_sum(list(zip(self._parts, matrices, strict=True)), self.space.skeleton)
            return self._collecting @ (whole @ self._spreading)
        # Then the free entries need only be numbered from 0, which saves much memory.
        numbers = np.full(self.space.skeleton, -1, dtype=np.int32)
        numbers[self.free] = np.arange(len(self.free))
        blocks = []
        for part, local in zip(self._parts, matrices, strict=True):
            index = numbers[part.index]
            blocks.append((DofMap(index.clip(0), part.sign * (index >= 0), len(self.free)), local))
        return sparse_sum(blocks, len(self.free))

    @cached_property
    def _spreading(self) -> Any:
        return self.space.constraints.matrix[:, self.free]

    @cached_property
    def _collecting(self) -> Any:
        return self._spreading.T.tocsr()

    @cached_property
    def everything(self) -> Any:
        """The sparse matrix that spreads all free entries, the inner ones too, over a vector."""
        space = self.space
        inside = eye_array(space.size - space.skeleton, format="csc")
        return block_diag([self._spreading, inside[:, self.inner.ravel() - space.skeleton]], "csr")
