"""Each cell's or facet's own matrix and vector of a scikit-fem form."""

from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.fem import sum_factorisation
from femheat.fem.basis import TensorBasis


def local_matrices(form: Any, basis: TensorBasis, **parameters: Any) -> Floats:
    """Those of a `skfem.BilinearForm`, as (cells, test functions, trial functions)."""
    if basis.accelerated or not basis.nelems:
        return sum_factorisation.matrices(form, basis, parameters)
    # The basis is discontinuous, so the whole matrix is the local ones along its diagonal.
    whole, count = form.assemble(basis, **parameters).tocoo(), basis.Nbfun
    matrices = np.zeros((basis.nelems * count, count))
    matrices[whole.row, whole.col % count] = whole.data
    return matrices.reshape(-1, count, count)


def local_vectors(form: Any, basis: TensorBasis, **parameters: Any) -> Floats:
    """Those of a `skfem.LinearForm`, as (cells, test functions)."""
    if basis.accelerated or not basis.nelems:
        return sum_factorisation.vectors(form, basis, parameters)
    return np.reshape(form.assemble(basis, **parameters), (basis.nelems, -1))
