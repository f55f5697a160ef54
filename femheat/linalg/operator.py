"""Matrices that are kept as their local parts."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from femheat.arrays import Floats
from femheat.fem.dofs import CELLS, LocalDofs, spreading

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
    """A sum of local matrices: (rows, functions, functions) for each block that is not zero."""

    dofs: LocalDofs
    matrices: Mapping[str, Floats]
    is_definite: bool = False  # and real and symmetric

    @property
    def cells(self) -> Floats:
        """The cells' matrices."""
        return self.matrices[CELLS]

    def block(self, name: str) -> Floats:
        """One block's matrices, even if they are zero."""
        rows, functions = self.dofs.blocks[name].index.shape
        return self.matrices[name] if name in self.matrices else np.zeros((rows, *[functions] * 2))

    def local_products(self, vector: Floats) -> Floats:
        """The matrix times a vector, or several along a last axis, as a local vector."""
        columns = vector.reshape(len(vector), -1)
        dtype = np.result_type(vector, *self.matrices.values())
        products = self.dofs.zeros(columns.shape[1], dtype=dtype)
        for name, matrices in self.matrices.items():
            local = self.dofs.blocks[name].gather(columns)
            np.matmul(matrices, local, out=self.dofs.block(name, products))
        return products.reshape(len(products), *vector.shape[1:])

    def times(self, vector: Floats) -> Floats:
        """The same, assembled."""
        return self.dofs.scatter(self.local_products(vector))

    @property
    def transposed(self) -> "Operator":
        """Its transpose."""
        return replace(self, matrices={name: m.swapaxes(1, 2) for name, m in self.matrices.items()})

    def diagonal(self) -> Floats:
        """The sizes of the local diagonals, summed."""
        sizes = self.dofs.zeros()
        for name, matrices in self.matrices.items():
            signs = self.dofs.blocks[name].sign  # which cancel those of the assembly
            self.dofs.block(name, sizes)[:] = abs(matrices.diagonal(axis1=1, axis2=2)) * signs
        return self.dofs.scatter(sizes)

    def sparse(self) -> Any:
        """The whole matrix."""
        maps = [self.dofs.blocks[name] for name in self.matrices]
        return projected(spreading(maps, maps[0].size), list(self.matrices.values()))

    def plus(self, factor: complex, other: "Operator") -> "Operator":
        """This matrix and a multiple of another, which has no block that this one lacks."""
        sums = {name: self.matrices[name] + factor * m for name, m in other.matrices.items()}
        is_definite = self.is_definite and other.is_definite and factor == abs(factor)
        return Operator(self.dofs, {**self.matrices, **sums}, is_definite)
