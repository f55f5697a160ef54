"""Solving with an operator. Each cell's inner functions are eliminated first."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse.linalg import splu

from femheat.arrays import Flags, Floats
from femheat.fem import element
from femheat.fem.assembly import Operator, sparse_sum
from femheat.fem.space import Dofs, Space

# Above this many skeleton unknowns, and for few right-hand sides, multigrid beats elimination.
ITERATIVE_FROM = 40_000


class Singular(ArithmeticError):
    """The matrix has no inverse in floating point."""


class Subspace:
    """The functions up to an order that are free to change: neither fixed nor hanging."""

    def __init__(self, space: Space, order: int, fixed: Flags) -> None:
        self.space, self.order = space, order
        skeleton = space.skeleton
        self.free = np.flatnonzero((space.degrees[:skeleton] <= order) & ~space.hanging & ~fixed)
        self.spread = space.constraints[:, self.free]
        self.collect = self.spread.T.tocsr()
        kept = np.flatnonzero(element.layout(space.order).max(axis=0) <= order)
        self.local = kept if order < space.order else None
        outer, inner = kept[: 4 * order], kept[4 * order :]
        self.outer = Dofs(space.cells.index[:, outer], space.cells.sign[:, outer], skeleton)
        self.inner = space.cells.index[:, inner]

    @cached_property
    def everything(self) -> Any:
        """The sparse matrix that spreads all free entries, the inner ones too, over a vector."""
        from scipy.sparse import block_diag, eye_array

        inside = eye_array(self.space.size - self.space.skeleton, format="csc")
        return block_diag([self.spread, inside[:, self.inner.ravel() - self.space.skeleton]], "csr")


def factorise(matrix: Any) -> Any:
    """SuperLU as suits a matrix that is close to symmetric and definite."""
    try:
        options = {"SymmetricMode": True}
        return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)
    except RuntimeError as problem:
        raise Singular from problem


class Solver:
    """The inverse of an operator on a subspace.

    `few_solves` promises a symmetric, definite operator that is wanted only once or twice.
    """

    def __init__(self, operator: Operator, subspace: Subspace, few_solves: bool = False) -> None:
        self.subspace = subspace
        cells, split = operator.matrices[0], 4 * subspace.order
        if subspace.local is not None:
            cells = cells[:, subspace.local][:, :, subspace.local]
        self._inverse = _inverses(cells[:, split:, split:])
        self._down = self._inverse @ cells[:, split:, :split]
        self._up = np.ascontiguousarray(cells[:, :split, split:])
        condensed = self._up @ self._down
        np.subtract(cells[:, :split, :split], condensed, out=condensed)
        others = zip(operator.dofs[1:], operator.matrices[1:], strict=True)
        whole = sparse_sum([(subspace.outer, condensed), *others], subspace.space.skeleton)
        del condensed
        if subspace.space.hanging.any():
            matrix = subspace.collect @ (whole @ subspace.spread)
        else:
            whole = whole[subspace.free]
            matrix = whole[:, subspace.free]
        del whole
        self.precision = 0.0  # of a solve, where that is coarser than round-off
        self._solve: Callable[[Floats, str], Floats]
        if not len(subspace.free):
            self._solve = lambda load, _: load
        elif few_solves and len(subspace.free) > ITERATIVE_FROM:
            from femheat.fem.multigrid import Multigrid

            vertices = int(np.searchsorted(subspace.free, subspace.space.mesh.vertices))
            multigrid = Multigrid(matrix, vertices, factorise)
            self._solve = lambda load, _: multigrid.solve(load)
            self.precision = 1e-7
        else:
            self._solve = factorise(matrix).solve

    def check_conditioning(self, operator: Operator) -> None:
        """Raise `Singular` if the round-off in strong links would swamp the weak ones.

        Round-off then acts as a leak that the residual cannot show, so answers look settled.
        """
        vertices = self.subspace.space.degrees == 1
        leak = sum(
            abs(dofs.scatter(abs(matrices.diagonal(axis1=1, axis2=2)) * dofs.sign))
            for dofs, matrices in zip(operator.dofs, operator.matrices, strict=True)
        )
        if not abs(self.solve(np.finfo(float).eps * leak * vertices)).max() < 0.01:
            raise Singular

    def solve(self, load: Floats, transposed: bool = False) -> Floats:
        """The vector in the subspace that answers a load, or several along a last axis."""
        subspace, skeleton = self.subspace, self.subspace.space.skeleton
        inside = load[subspace.inner] if load.ndim == 2 else load[subspace.inner][..., None]
        if transposed:
            passed = self._down.swapaxes(1, 2) @ inside
        else:
            inside = self._inverse @ inside
            passed = self._up @ inside
        reduced = load[:skeleton] - subspace.outer.scatter(
            passed if load.ndim == 2 else passed[..., 0]
        )
        outside = subspace.spread @ self._solve(subspace.collect @ reduced, "NT"[transposed])
        around = subspace.outer.gather(outside.reshape(skeleton, -1))
        if transposed:
            inside = self._inverse.swapaxes(1, 2) @ (inside - self._up.swapaxes(1, 2) @ around)
        else:
            inside = inside - self._down @ around
        answer = np.zeros(load.shape, dtype=outside.dtype)
        answer[:skeleton] = outside
        answer[subspace.inner] = inside if load.ndim == 2 else inside[..., 0]
        return answer


def _inverses(matrices: Floats) -> Floats:
    if matrices.shape[1] == 1:
        return 1 / matrices
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError as problem:
        raise Singular from problem
