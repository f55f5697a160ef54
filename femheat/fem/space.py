"""Continuous functions of one order on a refined mesh."""

from functools import partial
from typing import Any

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.fem import element
from femheat.fem.mesh import Facets, Mesh
from femheat.fem.numbering import Dofs, Numbering
from femheat.fem.reuse import Recent

_numberings = Recent[Numbering]()


class Space:
    """The functions of one order, and some lumped unknowns, as vectors in their `Numbering`."""

    def __init__(self, mesh: Mesh, order: int, lumps: int = 0) -> None:
        self.mesh, self.order = mesh, order
        joins = mesh.vertices, mesh.corners, mesh.sides, mesh.edges.ends, mesh.edges.children
        self.numbering = numbering = _numberings.get(
            partial(Numbering, mesh, order, lumps), len(mesh), order, lumps, *joins
        )
        self.size, self.skeleton, self.degrees = (
            numbering.size,
            numbering.skeleton,
            numbering.degrees,
        )
        self.cells, self.lumps = numbering.cells, numbering.lumps
        self.hanging, self.constraints = numbering.hanging, numbering.constraints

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
