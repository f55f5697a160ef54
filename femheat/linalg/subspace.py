"""The functions that are free to change, numbered for a solver."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import block_diag, csr_array, eye_array, vstack

from femheat.arrays import Flags, Floats
from femheat.fem.dofs import CELLS, DofMap, LocalDofs, spreading
from femheat.fem.space import Space
from femheat.linalg.banded import Band, BandFactors
from femheat.linalg.operator import Operator, projected_in_parts


class Subspace:
    """The functions up to an order that are neither fixed nor dependent.

    `is_fixed` covers the skeleton. `dofs` are those of the operators that will be solved with.
    """

    def __init__(self, space: Space, order: int, is_fixed: Flags, dofs: LocalDofs) -> None:
        self.space, self.order = space, order
        element = space.element
        # Which of a cell's outer functions the subspace has.
        self.outer_functions: Any = slice(element.outer)
        if order < space.order:
            self.outer_functions = np.flatnonzero(element.degrees[: element.outer] <= order)
        cells = space.cells[:, self.outer_functions]
        self.outer = DofMap(cells.index.copy(), cells.sign.copy(), space.skeleton)
        inner_count = int((element.degrees[element.outer :] <= order).sum())
        self.inner_functions = slice(element.outer, element.outer + inner_count)
        self.inner = space.cells.index[:, self.inner_functions].copy()
        is_wanted = space.degrees[: space.skeleton] <= order
        self.free = np.flatnonzero(is_wanted & ~is_fixed & ~space.constraints.is_dependent)
        self._from_free = space.constraints.matrix[:, self.free]
        # C: from the free entries to the local coefficients, with signs and constraints.
        self._band: Band | None = None
        self._others = [name for name in dofs.blocks if name != CELLS]
        others = [dofs.blocks[name] for name in self._others]
        self._spread = spreading([self.outer, *others], space.skeleton) @ self._from_free

    def sparse(self, outer_blocks: Callable[[slice], Floats], operator: Operator) -> Any:
        """The free entries' matrix, Cᵀ A C, from some cells' outer blocks and the other blocks."""
        cells, width = self.outer.index.shape
        others = [operator.block(name) for name in self._others]
        return projected_in_parts(self._spread, range(cells), width, outer_blocks, others)

    def banded(self, outer_blocks: Floats, operator: Operator) -> BandFactors:
        """The factors of the same matrix, for a space of one dimension."""
        matrices = [outer_blocks, *map(operator.block, self._others)]
        self._band = self._band or Band(self._spread, [block.shape[:2] for block in matrices])
        return BandFactors(self._band, matrices)

    @cached_property
    def everything(self) -> Any:
        """The sparse matrix that spreads all free entries, the inner ones too, over a vector."""
        space = self.space
        if not self.inner.size:
            return vstack(
                [self._from_free, csr_array((space.size - space.skeleton, len(self.free)))]
            )
        inside = eye_array(space.size - space.skeleton, format="csc")
        return block_diag([self._from_free, inside[:, self.inner.ravel() - space.skeleton]], "csr")
