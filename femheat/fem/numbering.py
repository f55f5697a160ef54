"""Where each function of a mesh stands in a vector.

A vector has an entry for every vertex, every edge function, every lumped unknown and every
function inside a cell, in that order; all but the last are its skeleton. Where a cell meets two
smaller ones, their entries follow from the larger one's through `Numbering.constraints`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array

from femheat.arrays import Flags, Floats, Integers
from femheat.fem import element
from femheat.fem.joins import Edges, Facets, Joins


@dataclass(frozen=True, eq=False)
class Dofs:
    """Where local functions stand in a vector, and with which sign. A sign of 0 means nowhere."""

    index: Integers
    sign: Floats
    size: int

    def gather(self, vector: Floats) -> Floats:
        """The local coefficients of a vector, or of several along a last axis."""
        local = vector.take(self.index, axis=0)
        local *= self.sign if vector.ndim == 1 else self.sign[..., None]
        return local

    def scatter(self, local: Floats) -> Floats:
        """The sum of local vectors, or of several along a last axis."""
        if local.size == self.index.size and local.dtype.kind != "c":
            single = np.bincount(self.index.ravel(), local.ravel() * self.sign.ravel(), self.size)
            return single.astype(float, copy=False).reshape(self.size, *local.shape[2:])
        summed: Floats = self._summing @ local.reshape(self.index.size, *local.shape[2:])
        return summed

    @cached_property
    def _summing(self) -> Any:
        parts = self.sign.ravel(), self.index.ravel(), np.arange(self.index.size + 1)
        return csc_array(parts, shape=(self.size, self.index.size))

    def part(self, functions: slice | Integers) -> "Dofs":
        """Some of the local functions."""
        return Dofs(self.index[:, functions], self.sign[:, functions], self.size)

    def beside(self, other: "Dofs") -> "Dofs":
        """Both sets of functions, as one longer local list."""
        return Dofs(
            np.hstack([self.index, other.index]), np.hstack([self.sign, other.sign]), self.size
        )


class Numbering:
    """That of one order's functions and some lumped unknowns. It knows nothing of the shape."""

    def __init__(self, joins: Joins, order: int, lumps: int) -> None:
        self.joins, self.order, self.vertices = joins, order, joins.vertices
        modes, count = order - 1, len(joins)
        used = np.zeros(len(joins.edges.ends) + 1, dtype=bool)
        used[joins.sides] = True
        self._edges = np.flatnonzero(used[:-1])
        self._edge_starts = joins.vertices + modes * (np.cumsum(used) - 1)
        self._edge_starts[-1] = 0
        first_lump = joins.vertices + modes * len(self._edges)
        self.lumps = first_lump + np.arange(lumps)
        self.skeleton = first_lump + lumps
        self.size = self.skeleton + count * modes**2

        on_sides = (self._edge_starts[joins.sides, None] + np.arange(modes)).reshape(count, -1)
        inside = np.arange(self.skeleton, self.size).reshape(count, -1)
        sign = np.ones((count, (order + 1) ** 2))
        odd = np.arange(modes) % 2 == 1  # these change sign with the edge's direction
        side_sign = (
            np.where(joins.flipped[..., None] & odd, -1.0, 1.0) * (joins.sides >= 0)[..., None]
        )
        sign[:, 4 : 4 * order] = side_sign.reshape(count, -1)
        self.cells = Dofs(np.hstack([joins.corners, on_sides, inside]), sign, self.size)
        self.lumped = Dofs(self.lumps[:, None], np.ones((lumps, 1)), self.size)

        self.degrees = np.ones(self.size, dtype=np.int8)
        self.degrees[joins.vertices : first_lump] = np.tile(
            np.arange(2, order + 1), len(self._edges)
        )
        self.degrees[self.skeleton :] = np.tile(
            element.layout(order).max(axis=0)[4 * order :], count
        )
        self.hanging, self.constraints = self._constrain(joins.edges)
        self.has_hanging = bool(self.hanging.any())
        self.is_nodal = self.degrees == 1
        all_of, hanging = (
            np.bincount(degrees, minlength=order + 1)
            for degrees in (self.degrees, self.degrees[: self.skeleton][self.hanging])
        )
        self.unknowns: list[int] = (all_of - hanging).cumsum().tolist()  # up to each order

    def __len__(self) -> int:
        return len(self.joins)

    def traces(self, facets: Facets, reverse: Flags | None = None) -> Dofs:
        """The functions on facets, optionally as seen from the other end."""
        local = element.side_functions(self.order)[facets.sides]
        mirror: Any = 1.0
        if reverse is not None:
            local[reverse, :2] = local[reverse, 1::-1]
            degree = np.arange(self.order + 1)
            mirror = np.where(reverse[:, None] & (degree % 2 == 1) & (degree > 1), -1.0, 1.0)
        at = facets.cells[:, None], local
        return Dofs(self.cells.index[at], self.cells.sign[at] * mirror, self.size)

    def collected(self, load: Floats) -> Floats:
        """A load's skeleton, with what is on hanging entries added to those that they follow."""
        skeleton = load[: self.skeleton]
        return self._collecting @ skeleton if self.has_hanging else skeleton

    @cached_property
    def _collecting(self) -> Any:
        return self.constraints.T

    def _constrain(self, edges: Edges) -> tuple[Flags, Any]:
        """Which skeleton entries hang, and the matrix that gives all from those that do not."""
        order = self.order
        long = self._edges[edges.children[self._edges] >= 0]
        first = edges.children[long]
        modes = np.arange(order - 1)
        halving = element.halving(order)
        sources = np.hstack([edges.ends[long], self._edge_starts[long, None] + modes])
        targets = np.hstack(
            [edges.ends[first, 1:], *(self._edge_starts[first + k, None] + modes for k in (0, 1))]
        )
        weights = np.vstack([halving[0, 1:], halving[1, 2:]])
        row, column = np.nonzero(weights)
        hanging = np.zeros(self.skeleton, dtype=bool)
        hanging[targets] = True
        own = np.flatnonzero(~hanging)
        data = np.append(np.ones(len(own)), np.tile(weights[row, column], len(long)))
        places = np.append(own, targets[:, row]), np.append(own, sources[:, column])
        constraints = csr_array((data, places), shape=(self.skeleton,) * 2)
        while hanging[constraints.indices].any():  # a long edge may itself end at a hanging vertex
            constraints = constraints @ constraints
        return hanging, constraints
