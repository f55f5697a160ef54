"""Cholesky's method in band storage. For a small matrix it is several times faster than SuperLU."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs
from skfem.assembly.form.coo_data import COOData

from femheat.arrays import Floats
from femheat.fem.numbering import Dofs

MOST_UNKNOWNS = 10_000
_WIDEST = 200


class Band:
    """Where the lower triangles of local matrices stand in the band of their sum."""

    def __init__(self, parts: Sequence[Dofs], width: int) -> None:
        self._shape = parts[0].size, width + 1
        places, self._taken = [], []
        for part in parts:
            rows, columns = part.index[:, :, None], part.index[:, None, :]
            signs = part.sign[:, :, None] * part.sign[:, None, :]
            taken = np.flatnonzero((rows >= columns) & (signs != 0))
            places.append((columns * width + rows).take(taken))
            self._taken.append((taken, signs.take(taken)))
        self._places = np.concatenate(places)[None].astype(np.int32)

    @classmethod
    def of(cls, parts: Sequence[Dofs]) -> "Band | None":
        """None if the matrix is too wide."""
        size, width = parts[0].size, 0
        for part in parts:
            lowest = np.where(part.sign == 0, size, part.index).min(axis=1, keepdims=True)
            width = max(width, int(((part.index - lowest) * (part.sign != 0)).max(initial=0)))
        return cls(parts, width) if width <= _WIDEST else None

    def factorise(self, matrices: Sequence[Floats]) -> Callable[[Floats], Floats] | None:
        """The inverse of the local matrices' sum, or None if that is not definite."""
        pairs = zip(matrices, self._taken, strict=True)
        entries = np.concatenate([local.take(taken) * signs for local, (taken, signs) in pairs])
        band = COOData(self._places, entries, (self._shape[0] * self._shape[1],), None).toarray()
        factor, failed = dpbtrf(band.reshape(self._shape).T, lower=True, overwrite_ab=True)
        return None if failed else lambda load: dpbtrs(factor, load, lower=True)[0]
