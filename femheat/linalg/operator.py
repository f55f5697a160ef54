"""Matrices that are kept as their local parts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from skfem.assembly.form.coo_data import COOData

from femheat.arrays import Floats
from femheat.fem.dofs import DofMap, summed

_ENTRIES_IN_ONE_GO = 1_500_000
Block = tuple[DofMap, Floats]


def sparse_sum(blocks: Sequence[Block], size: int) -> Any:
    """The sparse matrix that is the sum of local ones."""
    (dofs, matrices), *others = blocks
    if matrices.size < _ENTRIES_IN_ONE_GO or len(matrices) < 2:
        return _sparse_part(blocks, size)
    # Unsummed entries take several times the memory of the sum, so few are held at once.
    half = len(matrices) // 2
    first = sparse_sum([(dofs[:half], matrices[:half]), *others], size)
    return first + sparse_sum([(dofs[half:], matrices[half:])], size)


def _sparse_part(blocks: Sequence[Block], size: int) -> Any:
    total = sum(matrices.size for _, matrices in blocks)
    indices = np.empty((2, total), dtype=np.int32)
    data = np.empty(total, dtype=np.result_type(*(matrices for _, matrices in blocks)))
    start = 0
    for dofs, matrices in blocks:
        part = slice(start, start := start + matrices.size)
        indices[0, part].reshape(matrices.shape)[...] = dofs.index[:, :, None]
        indices[1, part].reshape(matrices.shape)[...] = dofs.index[:, None, :]
        signed = data[part].reshape(matrices.shape)
        signed[...] = matrices
        if (dofs.sign != 1).any():
            signed *= dofs.sign[:, :, None] * dofs.sign[:, None, :]
    return csr_array(COOData(indices, data, (size, size), None).tocsr())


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
        return sparse_sum(list(zip(self.dofs, self.matrices, strict=True)), self.dofs[0].size)

    def plus(self, factor: complex, other: "Operator") -> "Operator":
        """This matrix and a multiple of another on the same parts."""
        pairs = zip(self.matrices, other.matrices, strict=True)
        is_definite = self.is_definite and other.is_definite and factor == abs(factor)
        return Operator(self.dofs, [ours + factor * theirs for ours, theirs in pairs], is_definite)
