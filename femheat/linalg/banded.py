"""Assembly straight into a band, and LAPACK's factors of it, for spaces of one dimension.

Their matrices are so small that making a general sparse one would take most of a time step.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg import get_lapack_funcs
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from femheat.arrays import Floats
from femheat.linalg.factorisation import Singular


class Band:
    """The pattern of Cᵀ A C, where A has local matrices of some `shapes` (rows, functions).

    `spread` is the sparse C, from the free entries to all the local coefficients in turn.
    """

    def __init__(self, spread: Any, shapes: Sequence[tuple[int, ...]]) -> None:
        tests, trials, start = [], [], 0  # for each entry of the local matrices
        for rows, functions in shapes:
            own = start + np.arange(rows * functions).reshape(rows, functions)
            tests.append(own.repeat(functions, axis=1).ravel())
            trials.append(own.repeat(functions, axis=0).ravel())
            start += own.size
        left = csr_array(spread)[np.concatenate(tests)].tocoo()
        right = csr_array(spread)[np.concatenate(trials)[left.row]].tocoo()
        entries, weights = left.row[right.row], left.data[right.row] * right.data
        rows, columns, self.size = left.col[right.row], right.col, spread.shape[1]

        graph = csr_array((np.ones(len(rows)), (rows, columns)), shape=(self.size, self.size))
        self.order = reverse_cuthill_mckee(graph, symmetric_mode=True)
        self.ranks = np.argsort(self.order)
        rows, columns = self.ranks[rows], self.ranks[columns]
        self.width = int(abs(rows - columns).max())
        height = 3 * self.width + 1  # LAPACK's storage has room for the pivoting's fill
        places = columns * height + 2 * self.width + rows - columns
        shape = self.size * height, left.shape[0]
        self.assembly = csr_array((weights, (places, entries)), shape=shape)


class BandFactors:
    """The LU factors of a matrix with a `Band`, given its local matrices."""

    def __init__(self, band: Band, matrices: Sequence[Floats]) -> None:
        entries = band.assembly @ np.concatenate([block.ravel() for block in matrices])
        factorise, self._solve = get_lapack_funcs(("gbtrf", "gbtrs"), (entries,))
        stored = entries.reshape(band.size, -1).T
        self._band = band
        self._factors, self._pivots, failed = factorise(stored, band.width, band.width)
        if failed:
            raise Singular

    def solve(self, loads: Floats, trans: str = "N") -> Floats:
        """For columns of loads. `trans` is "T" for the transposed matrix."""
        band, is_transposed = self._band, int(trans == "T")
        ordered, _ = self._solve(
            self._factors, band.width, band.width, loads[band.order], self._pivots, is_transposed
        )
        return np.asarray(ordered[band.ranks])
