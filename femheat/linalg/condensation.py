"""Solving with an operator, by static condensation: each cell's inner functions go first."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from femheat.arrays import Floats
from femheat.linalg.factorisation import Singular, factorise
from femheat.linalg.operator import Operator
from femheat.linalg.subspace import Subspace

# Above this many skeleton unknowns, and for few right-hand sides, multigrid beats elimination.
ITERATIVE_FROM = 40_000
__all__ = ["Singular", "Solver"]
_EPSILON = np.finfo(float).eps
_CHOLESKY_FROM = 9  # inner functions; with fewer, a call for each cell costs more than it saves


@dataclass(frozen=True)
class _Cells:
    """Each cell's matrix in blocks, its inner block inverted as `second @ first`.

    If it is symmetric, `first` is triangular, so a lower order's blocks are the leading parts.
    """

    first: Floats
    down: Floats  # `first` times the block that takes outer functions to inner ones
    up: Floats  # the opposite block times `second`
    second: Floats | None

    @classmethod
    def of(cls, operator: Operator, subspace: Subspace) -> "_Cells":
        cells, inner, outer = (
            operator.cells,
            subspace.inner_functions,
            subspace.outer_functions,
        )
        if operator.is_definite and subspace.inner.shape[1] >= _CHOLESKY_FROM:
            first = _inverse_roots(cells[:, inner, inner])
            return cls.symmetric(first, first @ cells[:, inner, outer])
        first, up = _inverses(cells[:, inner, inner]), cells[:, outer, inner].copy()
        return cls(first, first @ cells[:, inner, outer], up, None)

    @classmethod
    def symmetric(cls, first: Floats, down: Floats) -> "_Cells":
        return cls(first, down, down.swapaxes(1, 2), first.swapaxes(1, 2))

    def leading(self, subspace: Subspace) -> "_Cells":
        count = subspace.inner.shape[1]
        down = self.down[:, :count, subspace.outer_functions]
        return self.symmetric(self.first[:, :count, :count], np.ascontiguousarray(down))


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
        size, outer = len(subspace.free), subspace.outer_functions

        def condensed(part: slice) -> Floats:
            blocks = operator.cells[part, outer][:, :, outer]
            return blocks - self._cells.up[part] @ self._cells.down[part]

        self.precision = 0.0  # of a solve, where that is coarser than round-off
        self._solve: Callable[[Floats, str], Floats]
        if not size:
            self._solve = lambda load, _: load
        elif subspace.space.uniform_axis is not None:
            self._solve = subspace.banded(condensed(slice(None)), operator).solve
        else:
            matrix, dim = subspace.sparse(condensed, operator), subspace.space.dim
            if operator.is_definite and few_solves and size > ITERATIVE_FROM:
                from femheat.linalg.multigrid import Multigrid

                vertices = int(np.searchsorted(subspace.free, subspace.space.mesh.vertex_count))
                multigrid = Multigrid(
                    matrix, vertices, partial(factorise, is_definite=True, dim=dim)
                )
                self._solve = lambda load, _: multigrid.solve(load[:, 0])[:, None]
                self.precision = 1e-7
            else:
                self._solve = factorise(matrix, operator.is_definite, dim).solve

    def round_off(self, operator: Operator) -> float:
        """How far the round-off in large conductances may move a solution, relative to its size.

        It acts as a leak that the residual cannot show, so answers look settled. Raises `Singular`
        if it would swamp the small ones.
        """
        space = self.subspace.space
        leaks = (_EPSILON * operator.diagonal() * space.is_nodal)[: space.skeleton]
        leak = space.constraints.collected(leaks)[self.subspace.free]
        if not (moved := float(abs(self._solve(leak[:, None], "N")).max(initial=0.0))) < 0.01:
            raise Singular
        return moved

    def solve(self, load: Floats, transposed: bool = False) -> Floats:
        """The vector in the subspace that answers a load, or several along a last axis."""
        free, space, cells = self.subspace.free, self.subspace.space, self._cells
        transposed &= not self._is_symmetric
        first: Floats | None = cells.first
        down, up, second = cells.down, cells.up, cells.second
        if transposed:
            first, down, up, second = None, *(m.swapaxes(1, 2) for m in (up, down, cells.first))
        outer, inner, loads = self.subspace.outer, self.subspace.inner, load.reshape(space.size, -1)
        inside = loads.take(inner, axis=0)
        inside = inside if first is None else first @ inside
        condensed = loads[: space.skeleton] - outer.scatter(up @ inside)
        answer = np.zeros(loads.shape, dtype=condensed.dtype)
        skeleton = answer[: space.skeleton]
        free_loads = space.constraints.collected(condensed).take(free, axis=0)
        skeleton[free] = self._solve(free_loads, "T" if transposed else "N")
        skeleton[:] = space.constraints.conformed(skeleton)
        inside = inside - down @ outer.gather(skeleton)
        answer[inner] = inside if second is None else second @ inside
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
