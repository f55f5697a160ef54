"""An affine system, projected onto a small basis of its own solutions.

The projection's error has a strict bound: the residual's norm in the centre's inverse, over the
coercivity, times the same norm of the value's functional.
"""

from collections.abc import Mapping

import numpy as np
from scipy.linalg import qr
from scipy.linalg.lapack import dposv

from femheat.arrays import Floats, Integers
from femheat.linalg.condensation import Solver
from femheat.study.sweep.reduced_basis.affine import AffineSystem

MOST_VECTORS = 90
_INDEPENDENT = 1e-11
_ROWS_AT_ONCE = 50  # whose small matrices fit the processor's cache


class ReducedBasis:
    """Grows by the solutions of chosen rows, and by their slopes along the operator's columns."""

    def __init__(self, affine: AffineSystem, rows: Integers, known: Mapping[int, Solver]) -> None:
        """Starts from the centre and some rows, of which some may have `known` solvers."""
        self.affine, space = affine, affine.central.space
        self._subspace = affine.solver.subspace
        self._free = np.append(self._subspace.free, np.arange(space.skeleton, space.size))
        self._heights = np.sqrt(affine.operators[0].diagonal()[self._free, None])
        self.vectors = np.zeros((space.size, 0))  # orthonormal in the centre's energy
        self._images = self.vectors  # under the centre's operator
        self._operators = np.zeros((len(affine.operators), 0, 0))  # each term, between the vectors
        self._terms = self._answers = self.vectors  # the residual's, and the centre's to them
        found = [self._solutions(row, known.get(row)) for row in rows.tolist()]
        centre = self._with_slopes(affine.solver, np.eye(len(affine.systems))[0])
        self._add_terms(np.hstack([affine.loads.T, self._take(np.hstack([centre, *found]))]))

    def add(self, rows: Integers) -> bool:
        """Take in some rows' solutions, and tell whether they held anything new."""
        count = self.vectors.shape[1]
        terms = self._take(np.hstack([self._solutions(row) for row in rows.tolist()]))
        if terms.size:
            inside = self.vectors[:, count:].T @ self._terms
            self._terms -= self._images[:, count:] @ inside
            self._answers -= self.vectors[:, count:] @ inside
            self._add_terms(terms)
        return bool(terms.size)

    def _solutions(self, row: int, solver: Solver | None = None) -> Floats:
        solver = solver or Solver(self.affine.operator(row), self._subspace)
        return self._with_slopes(solver, self.affine.column_weights[row])

    def _with_slopes(self, solver: Solver, weights: Floats) -> Floats:
        affine = self.affine
        by_column = affine.loads.reshape(len(weights), -1, affine.loads.shape[1]).swapaxes(1, 2)
        found = solver.solve(np.tensordot(weights, by_column, 1))
        # A column that has no term of its own adds no new slope either.
        pairs = zip(by_column[1:], affine.operators[1:], strict=False)
        slopes = [loads - term.times(found) for loads, term in pairs]
        return np.hstack([found, solver.solve(np.hstack(slopes))]) if slopes else found

    def _take(self, candidates: Floats) -> Floats:
        """Widen the basis, and give the terms that this adds to the residual."""
        fresh = self._distinct(candidates)
        if not fresh.size:
            return fresh
        centre, *slopes = self.affine.operators
        image = centre.times(fresh)
        # Triangular, so that the first vectors stay the main ones and the residual's terms small.
        mixes = np.linalg.inv(np.linalg.cholesky(fresh.T @ image)).T
        fresh, count = fresh @ mixes, self.vectors.shape[1]
        images = np.array([image @ mixes, *(term.times(fresh) for term in slopes)])
        self.vectors = np.hstack([self.vectors, fresh])
        self._images = np.hstack([self._images, images[0]])
        self._operators = np.pad(self._operators, [(0, 0), *[(0, len(mixes))] * 2])
        self._operators[..., count:] = self.vectors.T @ images  # only this triangle is read
        return images[1:].transpose(1, 2, 0).reshape(len(fresh), -1)

    def _distinct(self, candidates: Floats) -> Floats:
        """Telling the candidates apart in the energy itself would cost half their digits."""
        sizes = np.linalg.norm(self._heights * candidates[self._free], axis=0)
        real = sizes > _INDEPENDENT * sizes.max()
        scaled = self._heights * self._outside(candidates[:, real] / sizes[real])[self._free]
        distinct, triangle, _ = qr(scaled, mode="economic", pivoting=True)
        distinct = distinct[:, abs(triangle.diagonal()) > _INDEPENDENT]
        fresh = np.zeros((len(candidates), distinct.shape[1]))
        fresh[self._free] = distinct / self._heights
        return self._outside(self.affine.central.space.conformed(fresh))

    def _outside(self, vectors: Floats) -> Floats:
        return vectors - self.vectors @ (self._images.T @ vectors) if self.vectors.size else vectors

    def _add_terms(self, terms: Floats) -> None:
        """Those of the residual. It is orthogonal to the basis, so their parts inside cancel."""
        terms -= self._images @ (self.vectors.T @ terms)
        self._terms = np.hstack([self._terms, terms])
        self._answers = np.hstack([self._answers, self.affine.solver.solve(terms)])
        self._gram = self._terms.T @ self._answers

    def solve(self, rows: Integers) -> tuple[Floats, Floats]:
        """Some rows' coefficients, and a bound on their error in the centre's energy norm."""
        affine, count = self.affine, self.vectors.shape[1]
        weights, loads = affine.operator_weights[rows], affine.load_weights[rows]
        terms = self._operators.reshape(weights.shape[1], -1)
        coefficients = loads @ (affine.loads @ self.vectors)
        failed = np.zeros(len(rows), dtype=bool)
        for start in range(0, len(rows) if count else 0, _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            matrices = (weights[part] @ terms).reshape(-1, count, count).swapaxes(1, 2)
            for row, matrix in enumerate(matrices, start):  # by the lower triangle, and in place
                _, coefficients[row], failed[row] = dposv(matrix, coefficients[row], True, True)
        mixes = -coefficients[:, :, None] * weights[:, None, 1:]
        mixes = np.hstack([loads, mixes.reshape(len(rows), -1)])
        cancelled = abs(mixes) @ np.sqrt(abs(self._gram.diagonal()))
        squares = abs(np.einsum("ri,ri->r", mixes @ self._gram, mixes)) + 1e-14 * cancelled**2
        return coefficients, np.where(failed, 1e100, np.sqrt(squares) / affine.coercivity[rows])
