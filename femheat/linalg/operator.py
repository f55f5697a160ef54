"""Matrices that are kept as their local parts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from femheat.arrays import Floats
from femheat.fem.dofs import DofMap, spreading, summed

_ENTRIES_IN_ONE_GO = 3_000_000
_ENTRIES_IN_A_BATCH = 100_000


def in_batches(count: int, entries_of_each: int) -> Iterator[slice]:
    """Ranges of cells whose temporaries fit the processor's cache."""
    step = max(1, _ENTRIES_IN_A_BATCH // entries_of_each)
    return (slice(start, start + step) for start in range(0, count, step))


def projected(spread: Any, blocks: Sequence[Floats]) -> Any:
    """Cᵀ B C, for the sparse `spread` C and the matrix B with local ones along its diagonal."""
    data, columns, widths, start = [], [], [], 0
    for matrices in blocks:
        count, width = matrices.shape[:2]
        own = np.arange(start, start := start + count * width, dtype=np.int32)
        data.append(matrices.ravel())
        columns.append(own.reshape(count, width).repeat(width, axis=0).ravel())
        widths.append(np.full(len(own), width))
    starts = np.concatenate([[0], *widths]).cumsum().astype(np.int32)
    diagonal = csr_array((np.concatenate(data), np.concatenate(columns), starts), (start, start))
    return spread.T.tocsr() @ (diagonal @ spread)


def projected_in_parts(
    spread: Any, cells: range, width: int, matrices: Callable[[slice], Floats], others: list[Floats]
) -> Any:
    """As `projected`, for some cells' `matrices` and then `others`. Few are held at once."""
    if len(cells) * width**2 < _ENTRIES_IN_ONE_GO or len(cells) < 2:
        return projected(spread, [matrices(slice(cells.start, cells.stop)), *others])
    half = len(cells) // 2
    first = projected_in_parts(spread[: half * width], cells[:half], width, matrices, [])
    return first + projected_in_parts(spread[half * width :], cells[half:], width, matrices, others)


@dataclass(frozen=True)
class Operator:
    """A sum of local matrices, in several parts. The first part is the cells'."""

    dofs: Sequence[DofMap]
    matrices: Sequence[Floats]
    is_definite: bool = False  # and real and symmetric

    def local_products(self, vector: Floats) -> list[Floats]:
        """Each local matrix times its share of a vector, or of several along a last axis."""
        parts = zip(self.dofs, self.matrices, strict=True)
        if vector.ndim > 1:
            return [matrices @ dofs.gather(vector) for dofs, matrices in parts]
        return [(matrices @ dofs.gather(vector)[..., None])[..., 0] for dofs, matrices in parts]

    def times(self, vector: Floats) -> Floats:
        """The whole matrix times a vector, or times several along a last axis."""
        products = self.local_products(vector.reshape(len(vector), -1))
        return summed(self.dofs, products).reshape(vector.shape)

    @property
    def transposed(self) -> "Operator":
        """Its transpose."""
        return replace(self, matrices=[matrices.swapaxes(1, 2) for matrices in self.matrices])

    def diagonal(self) -> Floats:
        """The sizes of the local diagonals, summed."""
        parts = zip(self.dofs, self.matrices, strict=True)
        return summed(self.dofs, [abs(m.diagonal(axis1=1, axis2=2)) * d.sign for d, m in parts])

    def sparse(self) -> Any:
        """The whole matrix."""
        return projected(spreading(self.dofs, self.dofs[0].size), self.matrices)

    def plus(self, factor: complex, other: "Operator") -> "Operator":
        """This matrix and a multiple of another on the same parts."""
        pairs = zip(self.matrices, other.matrices, strict=True)
        is_definite = self.is_definite and other.is_definite and factor == abs(factor)
        return Operator(self.dofs, [ours + factor * theirs for ours, theirs in pairs], is_definite)
