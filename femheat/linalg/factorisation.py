"""Sparse factorisations: SuperLU for small matrices, and CHOLMOD's Cholesky for large ones."""

import re
import threading
from typing import Any, Protocol

import numpy as np
from scipy.sparse import csr_array, triu
from scipy.sparse.linalg import splu

from femheat.arrays import Floats, Integers

# By dimension: the rows from which Cholesky repays its set-up, for a definite matrix and for one
# that it only preconditions. A volume's factors fill in far more than a section's.
_CHOLESKY_FROM = {2: (60_000, np.inf), 3: (2_500, 8_000)}
_RELATIVE_RESIDUAL = 1e-11
_MOST_ITERATIONS = 30
_lock = threading.Lock()  # cvxopt's options belong to the process


class Singular(ArithmeticError):
    """The matrix has no inverse in floating point."""


class Factors(Protocol):
    """The inverse of a matrix."""

    def solve(self, loads: Floats, trans: str = "N") -> Floats:
        """For one load or for columns of them. `trans` is "T" for the transposed matrix."""


def factorise(matrix: Any, is_definite: bool = False, dim: int = 2) -> Factors:
    """As suits a matrix of that many dimensions that is close to symmetric and definite."""
    if matrix.shape[0] >= _CHOLESKY_FROM[dim][not is_definite]:
        return Cholesky(matrix) if is_definite else _Preconditioned(matrix)
    return _lu(matrix)


def _lu(matrix: Any) -> Factors:
    try:
        options = {"SymmetricMode": True}
        lu: Factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)
    except (RuntimeError, SystemError) as problem:
        # These are SuperLU's ways of saying that it could not allocate.
        if isinstance(problem, SystemError) or re.search("alloc|memory", str(problem), re.I):
            raise MemoryError from None
        raise Singular from problem
    return lu


class Cholesky:
    """CHOLMOD's supernodal factors, in the order of METIS's nested dissection."""

    def __init__(self, matrix: Any) -> None:
        import cvxopt
        from cvxopt import cholmod

        matrix = csr_array(matrix)
        order = cvxopt.matrix(_nested_dissection(matrix))
        # cvxopt sorts by insertion, so it is given the columns in their final order.
        upper = triu(matrix, format="csr")
        upper.sort_indices()
        upper = upper.tocoo()
        parts = upper.data, upper.col.astype(np.int64), upper.row.astype(np.int64)
        lower = cvxopt.spmatrix(*map(cvxopt.matrix, parts), matrix.shape)
        del upper, parts
        with _lock:
            users_options, cholmod.options = cholmod.options, {"nmethods": 1, "supernodal": 2}
            try:
                self._factor = cholmod.symbolic(lower, p=order)
                cholmod.numeric(lower, self._factor)
            except ArithmeticError as problem:
                raise Singular from problem
            finally:
                cholmod.options = users_options

    def solve(self, loads: Floats, trans: str = "N") -> Floats:
        import cvxopt
        from cvxopt import cholmod

        if np.iscomplexobj(loads):
            return self.solve(loads.real) + 1j * self.solve(loads.imag)
        columns = cvxopt.matrix(np.asfortranarray(loads.reshape(len(loads), -1)))
        cholmod.solve(self._factor, columns)
        return np.array(columns).reshape(loads.shape)


def _nested_dissection(matrix: Any) -> Integers:
    """An order of the rows that keeps the factors sparse."""
    import pymetis

    # The functions of one edge or face have the same neighbours. METIS need see only one of them.
    pattern = csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), shape=matrix.shape)
    signatures = pattern @ np.random.default_rng(0).integers(2**36, size=matrix.shape[0])
    _, firsts, groups, sizes = np.unique(signatures, True, True, True)
    graph = pattern[firsts][:, firsts]
    graph = graph + graph.T
    graph.setdiag(0)
    graph.eliminate_zeros()
    index = pymetis.zero_copy_dtype()
    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(index), graph.indices.astype(index))
    ranks = np.array(pymetis.nested_dissection(adjacency, vweights=sizes.astype(index))[1])
    return np.argsort(ranks[groups], kind="stable")


class _Preconditioned:
    """For a matrix that is complex or not quite symmetric: the generalised conjugate residual
    method, preconditioned with the Cholesky factors of a definite matrix near it.

    SuperLU takes over if there is none, or if the iteration is slow.
    """

    def __init__(self, matrix: Any) -> None:
        self._matrix, self._direct = matrix, None
        near = matrix.real + matrix.imag if np.iscomplexobj(matrix) else matrix
        try:
            self._near = Cholesky((near + near.T) / 2)
        except Singular:
            self._direct = _lu(matrix)

    def solve(self, loads: Floats, trans: str = "N") -> Floats:
        if self._direct is None:
            matrix = self._matrix.T if trans == "T" else self._matrix
            if (answers := self._iterate(matrix, loads.reshape(len(loads), -1))) is not None:
                return answers.reshape(loads.shape)
            self._direct = _lu(self._matrix)
        return self._direct.solve(loads, trans)

    def _iterate(self, matrix: Any, loads: Floats) -> Floats | None:
        """All columns at once. Residuals are preconditioned, and so in the answers' units."""
        residuals = self._near.solve(loads.astype(np.result_type(loads, matrix.dtype)))
        goals = _RELATIVE_RESIDUAL * np.linalg.norm(residuals, axis=0)
        answers, earlier = np.zeros_like(residuals), list[tuple[Floats, Floats]]()
        for _ in range(_MOST_ITERATIONS):
            if (np.linalg.norm(residuals, axis=0) <= goals).all():
                return answers
            directions, images = residuals.copy(), self._near.solve(matrix @ residuals)
            for direction, image in earlier:
                overlaps = (image.conj() * images).sum(axis=0)
                directions -= overlaps * direction
                images -= overlaps * image
            lengths = np.linalg.norm(images, axis=0) + 1e-300
            earlier.append((directions / lengths, images / lengths))
            steps = (earlier[-1][1].conj() * residuals).sum(axis=0)
            answers += steps * earlier[-1][0]
            residuals = residuals - steps * earlier[-1][1]
        return None
