"""Conjugate gradients for a large, symmetric and definite skeleton matrix.

The preconditioner sweeps over all unknowns, and corrects the vertices' by algebraic multigrid:
in a hierarchical basis they are the linear space. Where conduction is far stronger one way, the
edge functions form chains that a sweep cannot settle, so those are solved exactly.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyamg
from pyamg.relaxation.relaxation import gauss_seidel
from scipy.linalg.lapack import dpttrf, dpttrs
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from femheat.arrays import Floats

RELATIVE_RESIDUAL = 1e-10
_MOST_ITERATIONS = 120
_STRONG = 0.36  # of a chain's link, which is at most a half of the diagonal


class Multigrid:
    """Solves by iteration, and by `direct(matrix)` from the moment that iteration is too slow.

    Every load after the first is taken as a correction to it, and is solved only that far.
    """

    def __init__(self, matrix: Any, vertices: int, direct: Callable[[Any], Any]) -> None:
        """The first so many unknowns are the vertices'."""
        matrix.sort_indices()  # which makes the sweeps read memory in order
        self.matrix, self._vertices, self._direct = _compact(matrix), vertices, direct
        self._goal = 0.0
        self._factors: Any = None
        self._vertex_rows = _first_rows(self.matrix, vertices)
        self._chains = _Chains.of(self.matrix, vertices)
        linear = _compact(self._vertex_rows[:, :vertices])
        self._levels = pyamg.ruge_stuben_solver(
            linear,
            strength=("classical", {"theta": _strong_share(linear), "norm": "min"}),
            interpolation="direct",
            max_coarse=300,
            coarse_solver="splu",
        )

    def solve(self, load: Floats) -> Floats:
        """The answer to one load."""
        if self._factors is None:
            if (answer := self._iterate(load)) is not None:
                return answer
            self._factors = self._direct(self.matrix)
        return np.asarray(self._factors.solve(load))

    def _iterate(self, load: Floats) -> Floats | None:
        # In the preconditioner's norm, which weighs poor and good conductors alike.
        answer, residual = np.zeros_like(load), load.copy()
        direction = smoothed = self._precondition(residual)
        size = residual @ smoothed
        self._goal = self._goal or float(RELATIVE_RESIDUAL**2 * size)
        first = size
        for count in range(_MOST_ITERATIONS):
            if size <= self._goal:
                return answer + smoothed if size >= 0 else None
            if count == _MOST_ITERATIONS // 4 and size > first * RELATIVE_RESIDUAL**0.5:
                break
            image = self.matrix @ direction
            step = size / (direction @ image)
            answer += step * direction
            residual -= step * image
            smoothed = self._precondition(residual)
            size, previous = residual @ smoothed, size
            direction = smoothed + size / previous * direction
        return None

    def _precondition(self, residual: Floats) -> Floats:
        guess, count = np.zeros_like(residual), self._vertices
        gauss_seidel(self.matrix, guess, residual, sweep="forward")
        if self._chains:
            self._chains.correct(guess, residual)
        guess[:count] += self._cycle(0, residual[:count] - self._vertex_rows @ guess)
        if self._chains:
            self._chains.correct(guess, residual)
        gauss_seidel(self.matrix, guess, residual, sweep="backward")
        return guess

    def _cycle(self, depth: int, load: Floats) -> Floats:
        """pyamg's own cycle also measures residuals, which would double its cost."""
        level = self._levels.levels[depth]
        if depth == len(self._levels.levels) - 1:
            coarsest: Floats = self._levels.coarse_solver(level.A, load)
            return coarsest
        guess = np.zeros_like(load)
        gauss_seidel(level.A, guess, load, sweep="forward")
        guess += level.P @ self._cycle(depth + 1, level.R @ (load - level.A @ guess))
        gauss_seidel(level.A, guess, load, sweep="backward")
        return guess


class _Chains:
    """The strongly linked edge functions, and an `order` that makes their links tridiagonal."""

    def __init__(self, matrix: Any, members: Any, order: Any, factors: Any) -> None:
        # The rows stay in the matrix's own order, in which they read memory far faster.
        self._members, self._rows, self._factors = members, matrix[members], factors
        self._order, self._back = order, np.argsort(order)

    @classmethod
    def of(cls, matrix: Any, vertices: int) -> "_Chains | None":
        diagonal = matrix.diagonal()[vertices:]
        tried = np.random.default_rng(0).integers(len(diagonal) or 1, size=2000)[: len(diagonal)]
        sample = matrix[vertices + tried][:, vertices:].tocoo()
        links = abs(sample.data) / np.sqrt(diagonal[tried[sample.row]] * diagonal[sample.col])
        if (links >= _STRONG).sum() <= len(tried):  # each row's diagonal, and nothing else
            return None
        block = matrix[vertices:, vertices:]
        scale = np.sqrt(np.repeat(diagonal, np.diff(block.indptr)) * diagonal[block.indices])
        block.data[abs(block.data) < _STRONG * scale] = 0
        block.eliminate_zeros()
        linked = np.flatnonzero(np.diff(block.indptr) > 1)
        if len(linked) < 0.01 * len(diagonal) + 2:
            return None
        block = block[linked][:, linked]
        order = reverse_cuthill_mckee(block, symmetric_mode=True)
        block = block[order][:, order]
        *factors, failed = dpttrf(block.diagonal(), block.diagonal(1))
        return None if failed else cls(matrix, vertices + linked, order, factors)

    def correct(self, guess: Floats, load: Floats) -> None:
        left = load[self._members] - self._rows @ guess
        guess[self._members] += dpttrs(*self._factors, left.take(self._order))[0].take(self._back)


def _strong_share(linear: Any) -> float:
    """Of a vertex's strongest link: what another needs to count as strong in coarsening.

    Under strong anisotropy, links across a cell reach a half of those along it, and must not count.
    Positive links, which then near a quarter of the diagonal, give it away.
    """
    shares = linear.data / np.repeat(linear.diagonal(), np.diff(linear.indptr))
    positive = np.count_nonzero(shares > 0.2) - linear.shape[0]
    return 0.55 if positive > 0.01 * linear.shape[0] else 0.25


def _first_rows(matrix: Any, count: int) -> Any:
    """Unlike a slice, these share the matrix's memory."""
    starts = matrix.indptr[: count + 1]
    parts = matrix.data[: starts[-1]], matrix.indices[: starts[-1]], starts
    return csr_array(parts, shape=(count, matrix.shape[1]))


def _compact(matrix: Any) -> Any:
    """With the 32-bit indices that pyamg needs."""
    indices, starts = (
        part.astype(np.int32, copy=False) for part in (matrix.indices, matrix.indptr)
    )
    return csr_array((matrix.data, indices, starts), shape=matrix.shape)
