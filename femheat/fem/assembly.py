"""scikit-fem's forms, integrated for all of a cell's functions at once.

scikit-fem calls a form once for each pair of local functions: 6,561 times at order 8. A form is
linear in each function's value and slopes, so here it is called once, on unit values and slopes,
and the result is contracted with the tables one axis at a time. The same forms still assemble on
scikit-fem's own bases, and the tests hold the two ways against each other.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, Literal

import numpy as np
from scipy.sparse import csr_array
from skfem import BilinearForm, DiscreteField, LinearForm
from skfem.assembly.form.coo_data import COOData
from skfem.assembly.form.form import FormExtraParams

from femheat.arrays import Floats
from femheat.fem.basis import CellBasis, FacetBasis
from femheat.fem.element import Tables
from femheat.fem.groups import SINGLY, Groups
from femheat.fem.numbering import Dofs

Basis = CellBasis | FacetBasis
Uses = Literal["value", "gradient"]

_JETS = {"value": (0,), "gradient": (1, 2)}
_ENTRIES_IN_ONE_GO = 1_500_000
_UNIT_VALUE, _SPARE_UNIT_VALUE = (DiscreteField(np.ones((1,) * axes)) for axes in (3, 4))
_POINTS_PER_CHUNK = 20_000  # small enough for the temporaries to stay in the processor's cache


def _chunks(basis: Basis, parameters: dict[str, Any]) -> Iterator[tuple[slice, Any]]:
    count, points = basis.dx.shape
    step = max(1, _POINTS_PER_CHUNK // points)
    if 0 < count <= step:
        yield slice(None), FormExtraParams(parameters)
        return
    for start in range(0, count, step):
        part = slice(start, start + step)
        sliced = {k: v[..., part, :] if np.ndim(v) > 1 else v for k, v in parameters.items()}
        yield part, FormExtraParams(sliced)


def _units(basis: Basis, part: slice, uses: Uses, spare_axis: int | None = None) -> Any:
    """Functions with one unit value or slope each, along an axis before (cells, points)."""
    if uses == "value":
        return _UNIT_VALUE if spare_axis is None else _SPARE_UNIT_VALUE
    assert isinstance(basis, CellBasis)
    slopes = basis.inverse[:, :, part]
    if spare_axis is not None:
        slopes = slopes[:, None] if spare_axis == 0 else slopes[:, :, None]
    return DiscreteField(np.zeros(1), slopes)


@cache
def _products(tables: Tables, test: Uses, trial: Uses) -> tuple[Floats, Floats]:
    """Products of a test and a trial factor, along the first axis and along the second."""
    pairs = [(tables.factors[a], tables.factors[b]) for a in _JETS[test] for b in _JETS[trial]]
    first, second = (
        np.stack([(v[k][:, :, None] * u[k][:, None, :]).reshape(len(v[k]), -1) for v, u in pairs])
        for k in (0, 1)
    )
    return np.ascontiguousarray(first.reshape(-1, first.shape[-1]).T), second


@cache
def _moments(tables: Tables, test: Uses, trial: Uses) -> Floats:
    """The square's matrix for each pair of values or slopes, weighted with 1, xi and eta."""
    weights = (tables.weights * tables.linear)[:, None]
    jets = tables.jets
    moments = [(jets[a] * weights) @ jets[b].T for a in _JETS[test] for b in _JETS[trial]]
    return np.reshape(moments, (3 * len(moments), -1))


class CellwiseBilinearForm(BilinearForm):  # type: ignore[misc]
    """A bilinear form that can also give every cell's matrix in one pass."""

    def cellwise(self, basis: Basis, **parameters: Any) -> Floats:
        """The matrices (cells, test, trial)."""
        test, trial = self.params["test"], self.params["trial"]
        first, second = _products(basis.tables, test, trial)
        places = basis.tables.pair_places
        matrices = np.empty((len(basis.dx), *places.shape))
        for part, w in _chunks(basis, parameters):
            values = self.form(_units(basis, part, trial, 0), _units(basis, part, test, 1), w)
            count = len(matrices[part])
            if basis.linear_dx is not None and values.shape[-1] == 1:  # the same all over a cell
                mixes = (values * basis.linear_dx[part]).transpose(2, 0, 1, 3).reshape(count, -1)
                flat = matrices[part].reshape(count, -1)
                np.matmul(mixes, _moments(basis.tables, test, trial), out=flat)
                continue
            weighted = values * basis.dx[part]
            half = weighted.reshape(len(second), -1, second.shape[1]) @ second
            half = half.reshape(len(second), count, -1, second.shape[2]).swapaxes(0, 1)
            whole = first @ half.reshape(count, -1, second.shape[2])
            np.take(whole.reshape(count, -1), places, axis=1, out=matrices[part], mode="clip")
        return matrices


class CellwiseLinearForm(LinearForm):  # type: ignore[misc]
    """A linear form that can also give every cell's vector in one pass."""

    def cellwise(self, basis: Basis, **parameters: Any) -> Floats:
        """The vectors (cells, test)."""
        test = self.params["test"]
        jets = basis.tables.jets[_JETS[test][0] : _JETS[test][-1] + 1].swapaxes(1, 2)
        vectors = np.empty((len(basis.dx), jets.shape[2]))
        for part, w in _chunks(basis, parameters):
            weighted = self.form(_units(basis, part, test), w) * basis.dx[part]
            vectors[part] = (weighted @ jets).sum(axis=0)
        return vectors


def bilinear(trial: Uses, test: Uses) -> Callable[[Callable[..., Any]], CellwiseBilinearForm]:
    """Make a form of a function, given what it uses of the trial and the test function."""
    return lambda form: CellwiseBilinearForm(form, trial=trial, test=test)


def linear(test: Uses) -> Callable[[Callable[..., Any]], CellwiseLinearForm]:
    """Make a form of a function, given what it uses of the test function."""
    return lambda form: CellwiseLinearForm(form, test=test)


def sparse_sum(blocks: Sequence[tuple[Dofs, Floats]], size: int) -> Any:
    """The sparse matrix that is the sum of local ones."""
    (dofs, matrices), *others = blocks
    if matrices.size < _ENTRIES_IN_ONE_GO:
        return _sparse_part(blocks, size)
    # On two threads, as scipy sorts without the interpreter.
    first, second = _halves(dofs, matrices)
    with ThreadPoolExecutor(1) as pool:
        early = pool.submit(_sum_by_halves, first, [], size)
        return _sum_by_halves(second, others, size) + early.result()


def _halves(dofs: Dofs, matrices: Floats) -> list[tuple[Dofs, Floats]]:
    parts = slice(len(matrices) // 2), slice(len(matrices) // 2, None)
    return [(Dofs(dofs.index[p], dofs.sign[p], dofs.size), matrices[p]) for p in parts]


def _sum_by_halves(block: tuple[Dofs, Floats], others: list[tuple[Dofs, Floats]], size: int) -> Any:
    """Unsummed entries take several times the memory of the sum, so few are held at once."""
    if block[1].size < _ENTRIES_IN_ONE_GO or len(block[1]) < 2:
        return _sparse_part([block, *others], size)
    first, second = _halves(*block)
    return _sum_by_halves(first, others, size) + _sum_by_halves(second, [], size)


def _sparse_part(blocks: Sequence[tuple[Dofs, Floats]], size: int) -> Any:
    total = sum(matrices.size for _, matrices in blocks)
    indices = np.empty((2, total), dtype=np.int32)
    data = np.empty(total, dtype=np.result_type(*(matrices for _, matrices in blocks)))
    start = 0
    for dofs, matrices in blocks:
        part = slice(start, start + matrices.size)
        indices[0, part].reshape(matrices.shape)[...] = dofs.index[:, :, None]
        indices[1, part].reshape(matrices.shape)[...] = dofs.index[:, None, :]
        signed = data[part].reshape(matrices.shape)
        signed[...] = matrices
        if (dofs.sign != 1).any():
            signed *= dofs.sign[:, :, None] * dofs.sign[:, None, :]
        start = part.stop
    return csr_array(COOData(indices, data, (size, size), None).tocsr())


@dataclass(frozen=True)
class Operator:
    """A matrix that is kept as its local parts. The first is the cells', one for each group."""

    dofs: Sequence[Dofs]
    matrices: Sequence[Floats]
    is_definite: bool = False  # and real and symmetric
    groups: Groups = SINGLY

    def in_cells(self, local: Floats) -> Floats:
        """Each cell's matrix times its (functions, columns)."""
        return self.groups.times(self.matrices[0], local)

    def local_products(self, vector: Floats) -> list[Floats]:
        """Each local matrix times its share of a vector."""
        first, *others = (dofs.gather(vector)[..., None] for dofs in self.dofs)
        products = [self.in_cells(first), *map(np.matmul, self.matrices[1:], others)]
        return [product[..., 0] for product in products]

    def times(self, vector: Floats) -> Floats:
        """The whole matrix times a vector, or times several along a last axis."""
        products = []
        for dofs, matrices in self._parts:
            share = dofs.gather(vector)
            by_group = share.reshape(*matrices.shape[:2], -1)  # with its cells side by side
            products.append(dofs.scatter((matrices @ by_group).reshape(share.shape)))
        return sum(products[1:], products[0]) if products else np.zeros(vector.shape)

    @cached_property
    def _parts(self) -> list[tuple[Dofs, Floats]]:
        dofs = self.groups.arranged(self.dofs[0]), *self.dofs[1:]
        return [part for part in zip(dofs, self.matrices, strict=True) if part[1].size]

    @property
    def transposed(self) -> "Operator":
        """Its transpose."""
        return replace(self, matrices=[matrices.swapaxes(1, 2) for matrices in self.matrices])

    def diagonal(self) -> Floats:
        """The sizes of the local diagonals, summed."""
        cells, *others = (abs(matrices.diagonal(axis1=1, axis2=2)) for matrices in self.matrices)
        parts = zip(self.dofs, (cells[self.groups.of_cell], *others), strict=True)
        return summed(self.dofs, [diagonals * dofs.sign for dofs, diagonals in parts])

    def sparse(self) -> Any:
        """The whole matrix."""
        matrices = self.matrices[0][self.groups.of_cell], *self.matrices[1:]
        return sparse_sum(list(zip(self.dofs, matrices, strict=True)), self.dofs[0].size)

    def plus(self, factor: complex, other: "Operator") -> "Operator":
        """This matrix and a multiple of another on the same parts."""
        pairs = zip(self.matrices, other.matrices, strict=True)
        is_definite = self.is_definite and other.is_definite and factor == abs(factor)
        matrices = [ours + factor * theirs for ours, theirs in pairs]
        return Operator(self.dofs, matrices, is_definite, self.groups)


def summed(dofs: Sequence[Dofs], parts: Sequence[Floats]) -> Floats:
    """The vector that is the sum of local ones."""
    total = dofs[0].scatter(parts[0])
    for places, part in zip(dofs[1:], parts[1:], strict=True):
        if part.size:
            total += places.scatter(part)
    return total
