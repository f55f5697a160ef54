"""The functions that are free to change, numbered for a solver."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import block_diag, csr_array, eye_array
from scipy.sparse.csgraph import breadth_first_order, reverse_cuthill_mckee

from femheat.arrays import Flags, Floats, Integers
from femheat.fem import band
from femheat.fem.assembly import sparse_sum
from femheat.fem.numbering import Dofs, Numbering
from femheat.reuse import reused

_WIDEST = 1.5  # times a cell's outer functions: the entries that `weights` may spread them over


class FreeEntries:
    """The skeleton's entries that are neither fixed nor hanging, and which of them each part has.

    `others` are the parts of an operator beside the cells. Nothing hangs on those. A cell's outer
    functions are `weights` times its free entries. There are no weights if nothing hangs, or if
    the mesh `is_chained`: entries hang on hanging ones, until some cell follows very many.
    """

    def __init__(self, space: Numbering, fixed: Flags, others: Sequence[Dofs] = ()) -> None:
        self.space, self._is_free = space, ~space.hanging & ~fixed
        width = 4 * space.order
        index, sign = space.cells.index[:, :width].copy(), space.cells.sign[:, :width].copy()
        self.outer = outer = Dofs(index, sign, space.skeleton)
        self.weights: Floats | None = None
        if space.has_hanging and (followed := self._followed(outer)):
            outer, self.weights = followed
        self.is_chained = self.weights is None and space.has_hanging
        self.parts = [outer, *others]
        self._subspaces: dict[int, Subspace] = {}
        self.entries: Integers = np.flatnonzero(self._is_free)
        if 0 < len(self.entries) <= band.MOST_UNKNOWNS and not self.is_chained:
            self.entries = self._neighbours_together()

    def subspace(self, order: int) -> "Subspace":
        """The free functions up to an order."""
        if order not in self._subspaces:
            self._subspaces[order] = Subspace(self, order)
        return self._subspaces[order]

    def _followed(self, outer: Dofs) -> tuple[Dofs, Floats] | None:
        """The entries that each cell's functions follow, the low orders first, and the weights."""
        space, (count, width) = self.space, outer.index.shape
        rows = space.constraints[outer.index.ravel()]
        local = np.repeat(np.arange(outer.index.size), np.diff(rows.indptr))
        values = rows.data * outer.sign.ravel()[local]
        kept = self._is_free[rows.indices] & (values != 0)
        (cells, functions), sources = np.divmod(local[kept], width), rows.indices[kept]
        per_cell = (space.order + 1) * space.skeleton
        keys = cells * per_cell + space.degrees[sources].astype(int) * space.skeleton + sources
        keys, inverse = np.unique(keys, return_inverse=True)
        owners = keys // per_cell
        slots = np.arange(len(keys)) - np.searchsorted(owners, owners)
        shape = count, slots.max(initial=0) + 1
        if shape[1] > _WIDEST * width:
            return None
        followed = Dofs(np.zeros(shape, dtype=int), np.zeros(shape), space.skeleton)
        followed.index[owners, slots], followed.sign[owners, slots] = keys % space.skeleton, 1
        weights = np.zeros((count, width, shape[1]))
        weights[cells, functions, slots[inverse]] = values[kept]
        return followed, weights

    def _neighbours_together(self) -> Integers:
        """The entries in an order that keeps a matrix close to its diagonal."""
        size = self.space.skeleton
        used = [(part.sign != 0) & self._is_free[part.index] for part in self.parts]
        members = np.concatenate([p.index[u] for p, u in zip(self.parts, used, strict=True)])
        counts = np.concatenate([flags.sum(axis=1) for flags in used])
        # A graph of the entries and the local parts, with each link in both directions.
        holders = np.repeat(size + np.arange(len(counts)), counts)[members.argsort(kind="stable")]
        starts = np.concatenate([[0], np.bincount(members, minlength=size), counts]).cumsum()
        graph = csr_array(
            (np.ones(2 * len(members)), np.append(holders, members), starts),
            shape=(size + len(counts),) * 2,
        )
        ordered = reverse_cuthill_mckee(graph, symmetric_mode=True)
        # That may start from the middle, but it ends far out. Smoothing straightens the fronts.
        from_far = breadth_first_order(graph, ordered[0], return_predecessors=False)
        ordered[: len(from_far)] = from_far
        ranks = ordered.argsort()
        for _ in range(4):
            ranks = graph @ ranks / np.maximum(np.diff(starts), 1)
        together: Integers = self.entries[ranks[self.entries].argsort(kind="stable")]
        return together


free_entries = reused(FreeEntries)


class Subspace:
    """The free functions up to an order."""

    def __init__(self, free: FreeEntries, order: int) -> None:
        self.space = space = free.space
        self.order, self.outer = order, free.outer
        self.inner = space.cells.part(slice(4 * space.order, 4 * space.order + (order - 1) ** 2))
        self.free = free.entries[space.degrees[free.entries] <= order]
        cells, *others = free.parts
        self._weights, self._is_chained = free.weights, free.is_chained
        if self._weights is not None:
            used = slice(((space.degrees[cells.index] <= order) & (cells.sign != 0)).any(0).sum())
            cells, self._weights = cells.part(used), self._weights[..., used]
        self.parts = [cells, *others]

    def followed(self, outer: Floats) -> Floats:
        """Cells' matrices between their outer functions, as those of the first of `parts`."""
        if self._weights is None:
            return outer
        return self._weights.swapaxes(1, 2) @ (outer @ self._weights)

    def _renumbered(self) -> list[Dofs]:
        """The parts, with the free entries numbered from 0 and the rest nowhere."""
        places = np.full(self.space.skeleton, -1, dtype=np.int32)
        places[self.free] = np.arange(len(self.free))
        found = [(places[part.index], part.sign) for part in self.parts]
        return [Dofs(np.maximum(at, 0), sign * (at >= 0), len(self.free)) for at, sign in found]

    @cached_property
    def banded(self) -> band.Band | None:
        """The storage for the free entries' matrix, if that is small and narrow."""
        if self._is_chained or len(self.free) > band.MOST_UNKNOWNS:
            return None
        return band.Band.of(self._renumbered())

    def sparse(self, matrices: Sequence[Floats]) -> Any:
        """The free entries' matrix, from those of the `parts`."""
        if not self._is_chained:
            return sparse_sum(list(zip(self._renumbered(), matrices, strict=True)), len(self.free))
        blocks = zip(self.parts, matrices, strict=True)
        spread = self.space.constraints[:, self.free]
        return spread.T.tocsr() @ (sparse_sum(list(blocks), self.space.skeleton) @ spread)

    @cached_property
    def everything(self) -> Any:
        """The sparse matrix that spreads all free entries, the inner ones too, over a vector."""
        space = self.space
        inside = eye_array(space.size - space.skeleton, format="csc")
        kept = np.flatnonzero(space.degrees[space.skeleton :] <= self.order)
        return block_diag([space.constraints[:, self.free], inside[:, kept]], "csr")
