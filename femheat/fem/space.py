"""Continuous functions of one order on a refined mesh."""

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.fem import element
from femheat.fem.mesh import Mesh
from femheat.fem.numbering import Numbering
from femheat.reuse import reused

_numbering = reused(Numbering)


class Space:
    """The functions of one order, and some lumped unknowns, as vectors in their `Numbering`."""

    def __init__(self, mesh: Mesh, order: int, lumps: int = 0) -> None:
        self.mesh, self.order = mesh, order
        self.numbering = numbering = _numbering(mesh.joins, order, lumps)
        self.size, self.skeleton = numbering.size, numbering.skeleton
        self.degrees, self.is_nodal = numbering.degrees, numbering.is_nodal
        self.cells, self.lumps, self.traces = numbering.cells, numbering.lumps, numbering.traces

    def unknowns(self, order: int) -> int:
        """How many functions there are up to an order."""
        return self.numbering.unknowns[order]

    def weighed(self, vector: Floats, cells: Integers, weights: Floats) -> Floats:
        """For each of some cells, a weighted sum of a vector's coefficients there."""
        sums: Floats = (weights * self.cells.sign[cells] * vector[self.cells.index[cells]]).sum(
            axis=1
        )
        return sums

    def conformed(self, vector: Floats) -> Floats:
        """A copy whose hanging entries agree with the ones that they follow."""
        conformed = vector.copy()
        if self.numbering.has_hanging:
            conformed[: self.skeleton] = self.numbering.constraints @ vector[: self.skeleton]
        return conformed

    def truncated(self, vector: Floats, order: int) -> Floats:
        """A vector without its functions above an order."""
        return self.conformed(np.where(self.degrees <= order, vector, 0.0))

    def uniform(self, value: float) -> Floats:
        """The vector of a constant, in the lumped unknowns too."""
        return np.where(self.is_nodal, value, 0.0)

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
        holders = self.mesh.joins.ancestors(earlier.mesh.joins)
        ours, theirs = self.mesh.boxes[:, :, None], earlier.mesh.boxes[holders, :, None]
        nodes = element.interpolation(self.order)[0]
        within = (ours[:, :2] - theirs[:, :2] + ours[:, 2:] * nodes) / theirs[:, 2:]
        factors = element.shapes(within.clip(0, 1), earlier.order)[0]
        grids = earlier.cells.gather(vector)[holders][:, element.grid_layout(earlier.order)]
        moved = self.from_nodes(factors[:, 0] @ grids @ factors[:, 1].swapaxes(1, 2))
        moved[self.lumps] = vector[earlier.lumps]
        return moved
