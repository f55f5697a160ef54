"""Solving with an operator. Each cell's inner functions are eliminated first."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.sparse.linalg import splu

from femheat.arrays import Floats
from femheat.fem.assembly import Operator
from femheat.fem.subspace import Subspace

# Above this many skeleton unknowns, and for few right-hand sides, multigrid beats elimination.
ITERATIVE_FROM = 40_000
_CHOLESKY_FROM = 9  # inner functions; with fewer, a call for each cell costs more than it saves


class Singular(ArithmeticError):
    """The matrix has no inverse in floating point."""


def factorise(matrix: Any) -> Any:
    """SuperLU as suits a matrix that is close to symmetric and definite."""
    try:
        options = {"SymmetricMode": True}
        return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)
    except RuntimeError as problem:
        raise Singular from problem


@dataclass(frozen=True)
class _Cells:
    """Each cell's matrix in blocks, its inner block inverted as `second @ first`.

    If it is symmetric, `first` is triangular, so a lower order's blocks are the leading parts.
    """

    outer: Floats
    first: Floats
    down: Floats  # `first` times the block that takes outer functions to inner ones
    up: Floats  # the opposite block times `second`
    second: Floats | None

    @classmethod
    def of(cls, operator: Operator, subspace: Subspace) -> "_Cells":
        cells, split = operator.matrices[0], 4 * subspace.space.order
        inner, weights = slice(split, split + subspace.inner), subspace.weights
        by_outer = cells[:, : inner.stop, :split]
        outer = by_outer[:, :split]
        if weights is not None:
            by_outer = by_outer @ weights
            outer = weights.swapaxes(1, 2) @ by_outer[:, :split]
        if operator.is_definite and subspace.inner >= _CHOLESKY_FROM:
            first = _inverse_roots(cells[:, inner, inner])
            return cls.symmetric(outer, first, first @ by_outer[:, split:])
        first, up = _inverses(cells[:, inner, inner]), cells[:, :split, inner]
        up = np.ascontiguousarray(up) if weights is None else weights.swapaxes(1, 2) @ up
        return cls(outer, first, first @ by_outer[:, split:], up, None)

    @classmethod
    def symmetric(cls, outer: Floats, first: Floats, down: Floats) -> "_Cells":
        return cls(outer, first, down, down.swapaxes(1, 2), first.swapaxes(1, 2))

    def leading(self, subspace: Subspace) -> "_Cells":
        outer, inner = slice(subspace.outer.index.shape[1]), slice(subspace.inner)
        return self.symmetric(
            self.outer[:, outer, outer], self.first[:, inner, inner], self.down[:, inner, outer]
        )


class Solver:
    """The inverse of an operator on a subspace.

    `few_solves` says that it is wanted only once or twice. `finer` is a solver of the same
    operator in a higher order, which has done part of the work.
    """

    def __init__(
        self,
        operator: Operator,
        subspace: Subspace,
        few_solves: bool = False,
        finer: "Solver | None" = None,
    ) -> None:
        self.subspace, self._is_symmetric = subspace, operator.is_definite
        if finer and finer._cells.second is not None:
            self._cells: _Cells = finer._cells.leading(subspace)
        else:
            self._cells = _Cells.of(operator, subspace)
        condensed = self._cells.up @ self._cells.down
        np.subtract(self._cells.outer, condensed, out=condensed)
        matrices, size = [condensed, *operator.matrices[1:]], len(subspace.free)
        del condensed
        self.precision = 0.0  # of a solve, where that is coarser than round-off
        self._solve: Callable[[Floats, str], Floats]
        if not size:
            self._solve = lambda load, _: load
        elif operator.is_definite and subspace.banded:
            if (banded := subspace.banded.factorise(matrices)) is None:
                raise Singular
            self._solve = lambda load, _: banded(load)
        else:
            matrix = subspace.sparse(matrices)
            del matrices
            if operator.is_definite and few_solves and size > ITERATIVE_FROM:
                from femheat.fem.multigrid import Multigrid

                vertices = int(np.searchsorted(subspace.free, subspace.space.vertices))
                multigrid = Multigrid(matrix, vertices, factorise)
                self._solve = lambda load, _: multigrid.solve(load[:, 0])[:, None]
                self.precision = 1e-7
            else:
                self._solve = factorise(matrix).solve

    def round_off(self, operator: Operator) -> float:
        """How far the round-off in strong links may move a solution, relative to its size.

        It acts as a leak that the residual cannot show, so answers look settled. Raises `Singular`
        if it would swamp the weak links.
        """
        leak = np.finfo(float).eps * operator.diagonal() * (self.subspace.space.degrees == 1)
        if not (moved := float(abs(self.solve(leak)).max())) < 0.01:
            raise Singular
        return moved

    def solve(self, load: Floats, transposed: bool = False) -> Floats:
        """The vector in the subspace that answers a load, or several along a last axis."""
        subspace, space, cells = self.subspace, self.subspace.space, self._cells
        transposed &= not self._is_symmetric
        first: Floats | None = cells.first
        down, up, second = cells.down, cells.up, cells.second
        if transposed:
            first, down, up, second = None, *(m.swapaxes(1, 2) for m in (up, down, cells.first))
        loads = load.reshape(space.size, -1)
        by_cell = len(cells.first), (space.order - 1) ** 2, loads.shape[1]
        inside = loads[space.skeleton :].reshape(by_cell)[:, : subspace.inner]
        inside = inside if first is None else first @ inside
        answer = np.zeros(loads.shape, dtype=np.result_type(load, up))
        outside = answer[: space.skeleton]
        reduced = space.collected(loads[: space.skeleton] - subspace.outer.scatter(up @ inside))
        outside[subspace.free] = self._solve(reduced[subspace.free], "NT"[transposed])
        if space.hanging.any():
            outside[:] = space.constraints @ outside
        inside = inside - down @ subspace.outer.gather(outside)
        inner = answer[space.skeleton :].reshape(by_cell)
        inner[:, : subspace.inner] = inside if second is None else second @ inside
        return answer.reshape(load.shape)


def _inverses(matrices: Floats) -> Floats:
    if matrices.shape[1] == 1:
        return 1 / matrices
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError as problem:
        raise Singular from problem


def _inverse_roots(matrices: Floats) -> Floats:
    """The inverses of the lower Cholesky factors, in a third of the time of whole inverses."""
    roots = matrices.copy()
    for root in roots.swapaxes(1, 2):  # in Fortran's order, so LAPACK works in place
        if dpotrf(root, overwrite_a=True)[1] or dtrtri(root, overwrite_c=True)[1]:
            raise Singular
    return roots
