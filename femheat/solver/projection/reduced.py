"""An affine system, projected onto a small basis of its own solutions.

The projection's error has a strict bound: the residual's norm in the centre's inverse, over the
coercivity, times the same norm of the value's functional.
"""

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.fem.linear import Solver
from femheat.solver.projection.affine import AffineSystem

MOST_VECTORS = 90
_INDEPENDENT = 1e-10


class ReducedBasis:
    """Grows by the solutions of chosen rows, and by their slopes along the operator's columns."""

    def __init__(self, affine: AffineSystem) -> None:
        self.affine, system = affine, affine.central
        self._subspace = system.subspace(system.space.order)
        self._central = affine.solver
        self.vectors = np.zeros((system.space.size, 0))  # orthonormal in the centre's energy
        self._images = np.zeros((len(affine.operators), *self.vectors.shape))
        self.add(None)

    def add(self, rows: Integers | None) -> None:
        """Take in some rows' solutions; None for the centre's."""
        affine = self.affine
        for row in [None] if rows is None else rows:
            solver = self._central if row is None else Solver(affine.operator(row), self._subspace)
            by_column = affine.loads.reshape(len(affine.operators), -1, affine.loads.shape[1])
            weights = np.eye(len(by_column))[0] if row is None else affine.operator_weights[row]
            found = solver.solve(np.tensordot(weights, by_column, 1).T.copy())
            slopes = [
                loads.T - term.times(found)
                for loads, term in zip(by_column[1:], affine.operators[1:], strict=True)
            ]
            self._take(np.hstack([found, solver.solve(np.hstack(slopes))]) if slopes else found)

    def _take(self, candidates: Floats) -> None:
        energy, conformed = self.affine.operators[0].times, self.affine.central.space.conformed
        sizes = np.sqrt(abs(np.einsum("ij,ij->j", candidates, energy(candidates))))
        real = sizes > _INDEPENDENT * sizes.max()
        fresh = candidates[:, real] / sizes[real]
        # Twice, as cancellation magnifies round-off, which must not break the constraints either.
        for least in (_INDEPENDENT, 0.1):
            fresh = conformed(fresh - self.vectors @ (self._images[0].T @ fresh))
            squares, mixes = np.linalg.eigh(fresh.T @ energy(fresh))
            kept = squares > max(least**2, 1e-13 * squares.max(initial=0.0))
            fresh = fresh @ (mixes[:, kept] / np.sqrt(squares[kept]))
            if not kept.any():
                return
        self.vectors = np.hstack([self.vectors, fresh])
        self._images = np.concatenate(
            [self._images, [term.times(fresh) for term in self.affine.operators]], axis=2
        )

    def solve(self, rows: Integers) -> tuple[Floats, Floats]:
        """Some rows' coefficients, and a bound on their error in the centre's energy norm."""
        affine, count = self.affine, self.vectors.shape[1]
        weights, loads = affine.operator_weights[rows], affine.load_weights[rows]
        terms, forcing = self.vectors.T @ self._images, loads @ (affine.loads @ self.vectors)
        coefficients = np.zeros((len(rows), count))
        for start in range(0, len(rows), 500):
            part = slice(start, start + 500)
            coefficients[part] = np.linalg.solve(
                np.tensordot(weights[part], terms, 1), forcing[part, :, None]
            )[..., 0]
        mixes = np.hstack(
            [
                loads,
                -(weights[:, 1:, None] * coefficients[:, None]).reshape(
                    len(rows), (weights.shape[1] - 1) * count
                ),
            ]
        )
        return coefficients, self._residual_norms(mixes) / affine.coercivity[rows]

    def _residual_norms(self, mixes: Floats) -> Floats:
        """A residual is orthogonal to the basis, so only its terms' parts outside it count."""
        terms = np.hstack([self.affine.loads.T, *self._images[1:]])
        terms -= self._images[0] @ (self.vectors.T @ terms)
        gram = terms.T @ self._central.solve(terms)
        cancelled = abs(mixes) @ np.sqrt(abs(gram.diagonal()))
        norms: Floats = np.sqrt(
            abs(np.einsum("ri,ri->r", mixes @ gram, mixes)) + 1e-14 * cancelled**2
        )
        return norms

    def functional_norms(self, slopes: Floats, rows: Integers) -> Floats:
        """For slopes (operator terms, entries, values), each value's norm in each row."""
        answers = self._central.solve(np.hstack(list(slopes))).reshape(
            slopes.shape[1], len(slopes), -1
        )
        grams = np.einsum("inv,njv->ijv", slopes, answers)
        weights = self.affine.operator_weights[rows]
        norms: Floats = np.sqrt(
            abs(np.einsum("ri,ijv,rj->rv", weights, grams, weights, optimize=True))
        )
        return norms
