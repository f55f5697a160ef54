"""Each cell's or facet's own matrix and vector of a scikit-fem form.

All come from `Form.elemental`. `_suits_scikit_fem` chooses whose kernels do the work: those of
scikit-fem, or those of our subclasses in `sum_factorisation.py`.
"""

from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.fem.basis import Assembly, TensorBasis
from femheat.fem.sum_factorisation import sum_factorised, uses_values_only

_LOW_ORDER = 3
_FEW_CALLS = 128  # about a millisecond. It covers a section's loads and facets up to order 10
_MOST_EVALUATIONS = 10_000_000  # of the integrand: about a tenth of a second


def local_matrices(form: Any, basis: TensorBasis, **parameters: Any) -> Floats:
    """Those of a `skfem.BilinearForm`, as (cells, test functions, trial functions)."""
    by_trial_function = _elemental(form, basis, basis.Nbfun**2, parameters)
    return np.ascontiguousarray(by_trial_function.swapaxes(1, 2))


def local_vectors(form: Any, basis: TensorBasis, **parameters: Any) -> Floats:
    """Those of a `skfem.LinearForm`, as (cells, test functions)."""
    return np.ascontiguousarray(_elemental(form, basis, basis.Nbfun, parameters))


def _elemental(form: Any, basis: TensorBasis, calls: int, parameters: dict[str, Any]) -> Floats:
    if not _suits_scikit_fem(form, basis, calls):
        form = sum_factorised(form)
    elif uses_values_only(form):
        basis = basis.without_gradients
    local: Floats = form.elemental(basis, **parameters).tolocal()
    return local


def _suits_scikit_fem(form: Any, basis: TensorBasis, calls: int) -> bool:
    """Whether its own kernels are used. They make one of `calls` for each entry of a cell's array.

    In a steady solve on a modest mesh, they take every form of a low order, and at higher orders
    the forms without gradients that need few calls.
    """
    if basis.assembly is Assembly.INNER_LOOP or not basis.nelems:
        return False
    if basis.assembly is Assembly.REFERENCE:
        return True
    is_modest = calls * basis.dx.size <= _MOST_EVALUATIONS
    is_low_order = basis.tables.element.order <= _LOW_ORDER
    return is_modest and (is_low_order or (calls <= _FEW_CALLS and uses_values_only(form)))
