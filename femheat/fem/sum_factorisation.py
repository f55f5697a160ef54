"""Subclasses of scikit-fem's forms, whose `elemental` works by sum factorisation.

scikit-fem calls a form once for each pair of local functions: 6,561 times at order 8. But a form
is linear in each function's value and reference derivatives, its jets. So here it is called on each
unit jet, and the results are contracted with the interval's functions, one axis at a time.

A form may say that it uses only the "value" or the "gradient" of its `trial` or `test` function,
as in `@BilinearForm(trial="value", test="value")`. It then gets no `w.x`, `w.h` or `w.n`.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from skfem import BilinearForm, DiscreteField, LinearForm
from skfem.assembly.form.form import FormExtraParams

from femheat.arrays import Floats, Integers
from femheat.fem.basis import TensorBasis
from femheat.fem.element import Tables, shapes

_POINTS_PER_CHUNK = 20_000  # small enough for the temporaries to stay in the processor's cache
_UNIT_VALUE = np.ones((1, 1))
_factorised: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()


class Elemental(NamedTuple):
    """Stands in for scikit-fem's `COOData`, whose indices would double the memory."""

    local: Floats

    def tolocal(self) -> Floats:
        """As scikit-fem orders them: (cells, trial functions, test functions), or (cells, test)."""
        return self.local


class SumFactorisedBilinearForm(BilinearForm):  # type: ignore[misc]
    """A_ij = sum over points and pairs of jets (a, b) of form(e_b, e_a) dx D_a v_i D_b u_j."""

    def elemental(self, basis: TensorBasis, **parameters: Any) -> Elemental:
        pairs = tuple(product(_jets(self, "test", basis), _jets(self, "trial", basis)))
        (first, *others), places = _products(basis.tables, pairs), _pair_places(basis.tables)
        found = np.empty((basis.nelems, *places.shape))
        for part, units, w in _chunks(self, basis, parameters):
            dx, count = basis.dx[part], len(pairs)
            terms = np.array(
                [self.form(units[trial], units[test], w) * dx for test, trial in pairs]
            )
            # Each step trades the points along one axis for the pairs of factors along it.
            done = 1
            for table in reversed(others):
                points, products = table.shape[1:]
                if done == 1:
                    terms = terms.reshape(count, -1, points) @ table
                else:
                    terms = table.swapaxes(1, 2)[:, None] @ terms.reshape(count, -1, points, done)
                done *= products
            # The last step sums over the pairs of jets too.
            terms = terms.reshape(count, len(dx), -1, done).swapaxes(0, 1)
            whole = first.reshape(-1, first.shape[-1]).T @ terms.reshape(len(dx), -1, done)
            np.take(whole.reshape(len(dx), -1), places, axis=1, out=found[part], mode="clip")
        return Elemental(found.swapaxes(1, 2))


class SumFactorisedLinearForm(LinearForm):  # type: ignore[misc]
    """b_i = sum over points and jets a of form(e_a) dx D_a v_i: one matrix product for each jet."""

    def elemental(self, basis: TensorBasis, **parameters: Any) -> Elemental:
        found, jets = np.zeros((basis.nelems, basis.Nbfun)), _jets(self, "test", basis)
        for part, units, w in _chunks(self, basis, parameters):
            dx = basis.dx[part]
            for jet in jets:
                found[part] += (self.form(units[jet], w) * dx) @ basis.tables.jets[jet].T
        return Elemental(found)


def sum_factorised(form: Any) -> Any:
    """The same form, as one of the subclasses."""
    found = _factorised.get(form)
    if found is None:
        is_bilinear = isinstance(form, BilinearForm)
        kind = SumFactorisedBilinearForm if is_bilinear else SumFactorisedLinearForm
        found = _factorised[form] = kind(form, **form.params)
    return found


def uses_values_only(form: Any) -> bool:
    """Whether a form says that it needs no gradients."""
    return set(form.params.values()) == {"value"}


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
        units: list[Any] = [_UNIT_VALUE]
        if is_plain:  # then it gets whole arrays, as it would from scikit-fem
            zero = np.zeros(basis.x[:, part].shape)
            units = [DiscreteField(zero[0] + 1, zero)]
            units += [DiscreteField(zero[0], zero + row) for row in basis.inverse[:, :, part]]
        elif "gradient" in form.params.values():
            units += [DiscreteField(None, row) for row in basis.inverse[:, :, part]]
        w = FormExtraParams(parameters)
        if step < basis.nelems:
            for name, value in parameters.items():
                if np.ndim(value) > 1:
                    w[name] = np.asarray(value)[..., part, :]
        yield part, units, w


@cache
def _products(tables: Tables, pairs: tuple[tuple[int, int], ...]) -> list[Floats]:
    """For each axis, the test factors times the trial factors: (pairs, points, products)."""
    found = []
    for axis, (rule, factors) in enumerate(zip(tables.rules, tables.element.factors, strict=True)):
        values_and_derivatives = shapes(rule.points, int(factors.max()))
        test, trial = (
            np.array([values_and_derivatives[jet == axis + 1] for jet in jets])
            for jets in zip(*pairs, strict=True)
        )
        found.append((test[..., None] * trial[..., None, :]).reshape(*test.shape[:2], -1))
    return found


@cache
def _pair_places(tables: Tables) -> Integers:
    """Where each (test, trial) pair of functions stands among the products of their factors."""
    places = np.zeros((1, 1), dtype=int)
    for factors in tables.element.factors:
        count = factors.max() + 1
        places = places * count**2 + factors[:, None] * count + factors
    return places
