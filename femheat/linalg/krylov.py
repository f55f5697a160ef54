"""A block rational Krylov space, and the modes of a pair of matrices within it."""

from collections.abc import Sequence

import numpy as np

from femheat.arrays import Floats
from femheat.linalg.condensation import Solver
from femheat.linalg.operator import Operator

_DEPENDENT = 1e-12  # a new vector with no more than this outside the space adds only round-off
_RESOLVED = 1e-15  # of the greatest eigenvalue: a smaller one is round-off


class RationalKrylov:
    """Vectors that are orthonormal in a definite `operator`, K + shift M.

    Each of the `solvers` inverts K + shift M for a shift of its own. The first block of vectors
    answers the `loads` (entries, columns), and each later one answers M times the block before it.
    """

    def __init__(
        self, operator: Operator, mass: Operator, solvers: Sequence[Solver], loads: Floats
    ) -> None:
        self._operator, self._mass, self._solvers, self._loads = operator, mass, solvers, loads
        self.vectors, self._images = np.zeros((2, 0, len(loads)))
        self._masses = np.zeros((0, 0))  # the lower triangle of M in these vectors
        self._blocks = 0

    @property
    def is_whole(self) -> bool:
        """Whether there is nothing left to add."""
        return not self._loads.shape[1]

    def extend(self, blocks: int) -> None:
        """Add so many blocks, from the solvers in turn."""
        count, room = len(self.vectors), blocks * self._loads.shape[1]
        vectors, images = (np.pad(a, ((0, room), (0, 0))) for a in (self.vectors, self._images))
        masses = np.pad(self._masses, (0, room))
        for _ in range(blocks):
            if self.is_whole:
                break
            first, solver = count, self._solvers[self._blocks % len(self._solvers)]
            for vector in solver.solve(self._loads).T:
                if found := self._orthonormal(vector, vectors[:count], images[:count]):
                    vectors[count], images[count] = found
                    count += 1
            block = vectors[first:count].T
            self._loads = self._mass.times(block) if count > first else block
            masses[first:count, :count] = (vectors[:count] @ self._loads).T
            self._blocks += 1
        self.vectors, self._images = vectors[:count], images[:count]
        self._masses = masses[:count, :count]

    def modes(self, count: int) -> tuple[Floats, Floats]:
        """Among the first vectors: M's eigenvalues, and its eigenvectors as (vectors, modes)."""
        values, shapes = np.linalg.eigh(self._masses[:count, :count])
        is_resolved = values > _RESOLVED * values.max(initial=0.0)
        return values[is_resolved], shapes[:, is_resolved]

    def _orthonormal(
        self, vector: Floats, vectors: Floats, images: Floats
    ) -> tuple[Floats, Floats] | None:
        """What is new in a vector, and the operator times that."""
        known = images @ vector
        vector = vector - known @ vectors
        vector -= (images @ vector) @ vectors  # a second pass takes out the first one's round-off
        image = self._operator.times(vector)
        square = float(vector @ image)
        if not square > _DEPENDENT**2 * float(known @ known):
            return None
        return vector / square**0.5, image / square**0.5
