"""The functions that are free to change, numbered for a solver."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.sparse import block_diag, csr_array, eye_array
from scipy.sparse.csgraph import breadth_first_order, reverse_cuthill_mckee

from femheat.arrays import Flags, Floats, Integers
from femheat.fem import band
from femheat.fem.numbering import Dofs, Numbering
from femheat.fem.reuse import Recent


class FreeEntries:
    """The skeleton's entries that are neither fixed nor hanging, and which of them each part has.

    `others` are the parts of an operator beside the cells. Nothing hangs on those. If anything
    hangs on a cell, its outer functions are `weights` times its free entries.
    """

    def __init__(self, space: Numbering, fixed: Flags, others: Sequence[Dofs]) -> None:
        self.space, self._is_free = space, ~space.hanging & ~fixed
        width = 4 * space.order
        outer = Dofs(space.cells.index[:, :width], space.cells.sign[:, :width], space.skeleton)
        self.weights: Floats | None = None
        if space.hanging.any():
            outer, self.weights = self._followed(outer)
        self.parts = [outer, *others]
        self._subspaces: dict[int, Subspace] = {}
        self.entries: Integers = np.flatnonzero(self._is_free)
        if 0 < len(self.entries) <= band.MOST_UNKNOWNS:
            self.entries = self._neighbours_together()

    def subspace(self, order: int) -> "Subspace":
        """The free functions up to an order."""
        if order not in self._subspaces:
            self._subspaces[order] = Subspace(self, order)
        return self._subspaces[order]

    def _followed(self, outer: Dofs) -> tuple[Dofs, Floats]:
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


_recent = Recent[FreeEntries]()


def free_entries(space: Numbering, fixed: Flags, others: Sequence[Dofs] = ()) -> FreeEntries:
    """New ones, or those of a recent problem with the same parts."""
    joins = (array for part in others for array in (part.index, part.sign))
    make = partial(FreeEntries, space, fixed, others)
    return _recent.get(make, len(space.cells.index), space, fixed, *joins)


class Subspace:
    """The free functions up to an order. `parts` number the skeleton's from 0."""

    def __init__(self, free: FreeEntries, order: int) -> None:
        self.space = space = free.space
        self.order, self.inner = order, (order - 1) ** 2  # so many of each cell's inner functions
        self.free = free.entries[space.degrees[free.entries] <= order]
        places = np.full(space.skeleton, -1)
        places[self.free] = np.arange(len(self.free))
        self.parts = []
        for part in free.parts:
            index = places[part.index]
            self.parts.append(Dofs(np.maximum(index, 0), part.sign * (index >= 0), len(self.free)))
        self.weights = free.weights
        if self.weights is not None:
            outer = self.parts[0]
            used = slice(outer.sign.any(axis=0).sum())
            self.parts[0] = Dofs(outer.index[:, used], outer.sign[:, used], outer.size)
            self.weights = self.weights[..., used]

    @cached_property
    def banded(self) -> band.Band | None:
        """The storage for the skeleton's matrix, if that is small and narrow."""
        return band.Band.of(self.parts)

    @cached_property
    def everything(self) -> Any:
        """The sparse matrix that spreads all free entries, the inner ones too, over a vector."""
        space = self.space
        inside = eye_array(space.size - space.skeleton, format="csc")
        kept = np.flatnonzero(space.degrees[space.skeleton :] <= self.order)
        return block_diag([space.constraints[:, self.free], inside[:, kept]], "csr")
