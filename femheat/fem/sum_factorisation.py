"""A faster way to the local matrices and vectors of scikit-fem's forms.

scikit-fem calls a form once for each pair of local functions: 6,561 times at order 8. But a form
is linear in each function's value and slopes, its jets. So here it is called on each unit jet, and
the results are contracted with the interval's functions, one axis at a time.

A form may say that it uses only the "value" or the "gradient" of its `trial` or `test` function,
as in `@BilinearForm(trial="value", test="value")`. It then gets no `w.x`, `w.h` or `w.n`.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from skfem import DiscreteField
from skfem.assembly.form.form import FormExtraParams

from femheat.arrays import Floats, Integers
from femheat.fem.basis import TensorBasis
from femheat.fem.element import Tables, shapes

_POINTS_PER_CHUNK = 20_000  # small enough for the temporaries to stay in the processor's cache
_UNIT_VALUE = DiscreteField(np.ones((1, 1)))


def matrices(form: Any, basis: TensorBasis, parameters: dict[str, Any]) -> Floats:
    """A bilinear form's, as (cells, test functions, trial functions)."""
    pairs = tuple(product(_jets(form, "test", basis), _jets(form, "trial", basis)))
    (first, *others), places = _products(basis.tables, pairs), _pair_places(basis.tables)
    found = np.empty((basis.nelems, *places.shape))
    for part, units, w in _chunks(form, basis, parameters):
        dx = basis.dx[part]
        terms = np.array([form.form(units[trial], units[test], w) * dx for test, trial in pairs])
        # Each step trades the points along one axis for the pairs of functions along it.
        done = 1
        for table in reversed(others):
            points, count = table.shape[1:]
            if done == 1:
                terms = terms.reshape(len(pairs), -1, points) @ table
            else:
                terms = table.swapaxes(1, 2)[:, None] @ terms.reshape(len(pairs), -1, points, done)
            done *= count
        # The last step sums over the pairs of jets too.
        terms = terms.reshape(len(pairs), len(dx), -1, done).swapaxes(0, 1)
        whole = first.reshape(-1, first.shape[-1]).T @ terms.reshape(len(dx), -1, done)
        np.take(whole.reshape(len(dx), -1), places, axis=1, out=found[part], mode="clip")
    return found


def vectors(form: Any, basis: TensorBasis, parameters: dict[str, Any]) -> Floats:
    """A linear form's, as (cells, test functions)."""
    found, jets = np.zeros((basis.nelems, basis.Nbfun)), _jets(form, "test", basis)
    for part, units, w in _chunks(form, basis, parameters):
        for jet in jets:
            found[part] += (form.form(units[jet], w) * basis.dx[part]) @ basis.tables.jets[jet].T
    return found


def _jets(form: Any, role: str, basis: TensorBasis) -> range:
    uses = form.params.get(role)
    return range(uses == "gradient", 1 if uses == "value" else len(basis.tables.jets))


def _chunks(
    form: Any, basis: TensorBasis, parameters: dict[str, Any]
) -> Iterator[tuple[slice, list[Any], Any]]:
    """Some of the cells at a time: with a function for each unit jet, and the form's `w`."""
    is_plain = "test" not in form.params
    if is_plain and basis.nelems:
        parameters = basis.default_parameters() | parameters
    step = max(1, _POINTS_PER_CHUNK // basis.dx.shape[1])
    for start in range(0, basis.nelems, step):
        part = slice(start, start + step)
        units = [_UNIT_VALUE]
        if is_plain:  # then it gets whole arrays, as it would from scikit-fem
            zero = np.zeros(basis.x[:, part].shape)
            units = [DiscreteField(zero[0] + 1, zero)]
            units += [DiscreteField(zero[0], zero + slope) for slope in basis.inverse[:, :, part]]
        elif "gradient" in form.params.values():
            units += [DiscreteField(None, slope) for slope in basis.inverse[:, :, part]]
        sliced = {
            name: np.asarray(value)[..., part, :] if np.ndim(value) > 1 else value
            for name, value in parameters.items()
        }
        yield part, units, FormExtraParams(sliced)


@cache
def _products(tables: Tables, pairs: tuple[tuple[int, int], ...]) -> list[Floats]:
    """For each axis, the test factors times the trial factors: (pairs, points, products)."""
    found = []
    for axis, rule in enumerate(tables.rules, start=1):
        values_and_slopes = shapes(rule.points, tables.element.order)
        test, trial = (
            np.array([values_and_slopes[jet == axis] for jet in jets])
            for jets in zip(*pairs, strict=True)
        )
        found.append((test[..., None] * trial[..., None, :]).reshape(*test.shape[:2], -1))
    return found


@cache
def _pair_places(tables: Tables) -> Integers:
    """Where each (test, trial) pair of functions stands among the products of their factors."""
    count, places = tables.element.order + 1, np.zeros((1, 1), dtype=int)
    for factors in tables.element.factors:
        places = places * count**2 + factors[:, None] * count + factors
    return places
