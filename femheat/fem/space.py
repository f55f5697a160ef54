"""Continuous functions of one order on a refined mesh.

A vector has an entry for every vertex, every edge function, every lumped unknown and every
function inside a cell, in that order; all but the last are its skeleton. Where a cell meets two
smaller ones, their entries follow from the larger one's through `Space.constraints`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array

from femheat.arrays import Flags, Floats, Integers
from femheat.fem import element
from femheat.fem.mesh import Facets, Mesh


@dataclass(frozen=True)
class Dofs:
    """Where local functions stand in a vector, and with which sign. A sign of 0 means nowhere."""

    index: Integers
    sign: Floats
    size: int

    def gather(self, vector: Floats) -> Floats:
        """The local coefficients of a vector, or of several along a last axis."""
        local: Floats = vector[self.index] * (
            self.sign if vector.ndim == 1 else self.sign[..., None]
        )
        return local

    def scatter(self, local: Floats) -> Floats:
        """The sum of local vectors, or of several along a last axis."""
        if local.ndim == 2 and not np.iscomplexobj(local):
            return np.bincount(self.index.ravel(), (local * self.sign).ravel(), self.size) + 0.0
        summed: Floats = self._summing @ local.reshape(self.index.size, *local.shape[2:])
        return summed

    @cached_property
    def _summing(self) -> Any:
        parts = self.sign.ravel(), self.index.ravel(), np.arange(self.index.size + 1)
        return csc_array(parts, shape=(self.size, self.index.size))

    def beside(self, other: "Dofs") -> "Dofs":
        """Both sets of functions, as one longer local list."""
        return Dofs(
            np.hstack([self.index, other.index]), np.hstack([self.sign, other.sign]), self.size
        )


class Space:
    """The numbering of the functions of one order, and of some lumped unknowns."""

    def __init__(self, mesh: Mesh, order: int, lumps: int = 0) -> None:
        self.mesh, self.order = mesh, order
        modes, count = order - 1, len(mesh)
        used = np.zeros(len(mesh.edges.ends) + 1, dtype=bool)
        used[mesh.sides] = True
        self._edges = np.flatnonzero(used[:-1])
        self._edge_starts = mesh.vertices + modes * (np.cumsum(used) - 1)
        self._edge_starts[-1] = 0
        first_lump = mesh.vertices + modes * len(self._edges)
        self.lumps = first_lump + np.arange(lumps)
        self.skeleton = first_lump + lumps
        self.size = self.skeleton + count * modes**2

        on_sides = (self._edge_starts[mesh.sides, None] + np.arange(modes)).reshape(count, -1)
        inside = np.arange(self.skeleton, self.size).reshape(count, -1)
        sign = np.ones((count, (order + 1) ** 2))
        odd = np.arange(modes) % 2 == 1  # these change sign with the edge's direction
        side_sign = (
            np.where(mesh.flipped[..., None] & odd, -1.0, 1.0) * (mesh.sides >= 0)[..., None]
        )
        sign[:, 4 : 4 * order] = side_sign.reshape(count, -1)
        self.cells = Dofs(np.hstack([mesh.corners, on_sides, inside]), sign, self.size)

        self.degrees = np.ones(self.size, dtype=np.int8)
        self.degrees[mesh.vertices : first_lump] = np.tile(
            np.arange(2, order + 1), len(self._edges)
        )
        self.degrees[self.skeleton :] = np.tile(
            element.layout(order).max(axis=0)[4 * order :], count
        )
        self.hanging, self.constraints = self._constrain()

    def unknowns(self, order: int) -> int:
        """How many functions there are up to an order."""
        return int(
            (self.degrees <= order).sum()
            - (self.degrees[: self.skeleton][self.hanging] <= order).sum()
        )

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

    def weighed(self, vector: Floats, cells: Integers, weights: Floats) -> Floats:
        """For each of some cells, a weighted sum of a vector's coefficients there."""
        sums: Floats = (weights * self.cells.sign[cells] * vector[self.cells.index[cells]]).sum(
            axis=1
        )
        return sums

    def conformed(self, vector: Floats) -> Floats:
        """A copy whose hanging entries agree with the ones that they follow."""
        conformed = vector.copy()
        conformed[: self.skeleton] = self.constraints @ vector[: self.skeleton]
        return conformed

    def truncated(self, vector: Floats, order: int) -> Floats:
        """A vector without its functions above an order."""
        return self.conformed(np.where(self.degrees <= order, vector, 0.0))

    def uniform(self, value: float) -> Floats:
        """The vector of a constant, in the lumped unknowns too."""
        return np.where(self.degrees == 1, value, 0.0)

    def from_nodes(self, values: Floats) -> Floats:
        """The vector with given values (cells, n, n) at `element.interpolation`'s nodes."""
        fit = element.interpolation(self.order)[1]
        i, j = element.layout(self.order)
        local = (fit @ values @ fit.T)[:, i, j]
        vector, real = np.zeros(self.size), self.cells.sign != 0
        vector[self.cells.index[real]] = (local * self.cells.sign)[real]
        return self.conformed(vector)

    def transferred(self, vector: Floats, earlier: "Space") -> Floats:
        """A vector of a space whose mesh this one's was refined from."""
        holders = self.mesh.ancestors(earlier.mesh)
        ours, theirs = self.mesh.boxes[:, :, None], earlier.mesh.boxes[holders, :, None]
        nodes = element.interpolation(self.order)[0]
        within = (ours[:, :2] - theirs[:, :2] + ours[:, 2:] * nodes) / theirs[:, 2:]
        factors = element.shapes(within.clip(0, 1), earlier.order)[0]
        grids = earlier.cells.gather(vector)[holders][:, element.grid_layout(earlier.order)]
        moved = self.from_nodes(factors[:, 0] @ grids @ factors[:, 1].swapaxes(1, 2))
        moved[self.lumps] = vector[earlier.lumps]
        return moved

    def _constrain(self) -> tuple[Flags, Any]:
        """Which skeleton entries hang, and the matrix that gives all from those that do not."""
        edges, order = self.mesh.edges, self.order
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
