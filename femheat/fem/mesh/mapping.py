"""The exact map from the reference cell to each cell, as a scikit-fem mapping."""

from typing import Any

import numpy as np
import skfem

from femheat.arrays import Floats, Integers
from femheat.fem.cube import cube
from femheat.fem.mesh.locate import nearest_places
from femheat.fem.mesh.tree import Tree
from femheat.geometry.coarse import CoarseMesh, off_collapsed_sides, on_sides
from femheat.geometry.jacobian import inverse_jacobian

Cells = Integers | None  # None stands for all


class ExactMapping(skfem.mapping.Mapping):  # type: ignore[misc]
    """A cell's box in its root, followed by the root's own map with its curved sides.

    The methods with capitals are scikit-fem's. They take points (dim, points) that serve every
    cell, or (dim, cells, points).
    """

    def __init__(self, coarse: CoarseMesh, tree: Tree, owners: Integers, sides: Integers) -> None:
        """Each facet is seen as one of the `sides` of one of the `owners`."""
        self.coarse, self.dim, self._owners, self._sides = coarse, coarse.dim, owners, sides
        self._roots = tree.roots[tree.leaves]
        self._origins, self._widths = tree.origins[tree.leaves], tree.widths[tree.leaves]
        self._last_inverse: tuple[Any, Floats] | None = None

    def map_points(self, cells: Integers, *reference: Floats) -> list[Floats]:
        """As `CoarseMesh.map_points`, for reference coordinates in the refined cells."""
        shape = self.dim, len(cells), *[1] * (reference[0].ndim - 1)
        origins, widths = (part[cells].T.reshape(shape) for part in (self._origins, self._widths))
        in_root = [a + width * t for a, width, t in zip(origins, widths, reference, strict=True)]
        x, *tangents = self.coarse.map_points(self._roots[cells], *in_root)
        return [x, *(tangent * width for tangent, width in zip(tangents, widths, strict=True))]

    def along_sides(self, tangents: list[Floats], sides: Integers) -> list[Floats]:
        """Of cells' tangents (dim, cells, points), those that run along one side of each."""
        normal_axis = cube(self.dim).normal_axis[sides, None]
        return [np.where(k < normal_axis, *tangents[k : k + 2]) for k in range(self.dim - 1)]

    def outward(self, inverse: Floats, sides: Integers) -> Floats:
        """The unit normal on one side of each cell, given its `inverse_jacobian` there."""
        reference = cube(self.dim)
        across = inverse[reference.normal_axis[sides], :, np.arange(len(sides))].swapaxes(0, 1)
        sign = 2 * reference.level[sides, None] - 1
        return np.asarray(sign * across / np.linalg.norm(across, axis=0))

    def _cells(self, tind: Cells) -> Integers:
        return np.arange(len(self._roots)) if tind is None else np.asarray(tind)

    def _mapped(self, X: Floats, tind: Cells) -> list[Floats]:
        return self.map_points(self._cells(tind), *(X[:, None] if X.ndim == 2 else X))

    def F(self, X: Floats, tind: Cells = None) -> Floats:
        return self._mapped(X, tind)[0]

    def DF(self, X: Floats, tind: Cells = None) -> Floats:
        return np.stack(self._mapped(X, tind)[1:], axis=1)

    def detDF(self, X: Floats, tind: Cells = None) -> Floats:
        return inverse_jacobian(*self._mapped(X, tind)[1:])[1]

    def invDF(self, X: Floats, tind: Cells = None) -> Floats:
        # A basis asks for the same one for each of its functions.
        asked, last = (X.shape, X.tobytes(), self._cells(tind).tobytes()), self._last_inverse
        if last is None or last[0] != asked:
            self._last_inverse = last = asked, inverse_jacobian(*self._mapped(X, tind)[1:])[0]
        return last[1]

    def invF(self, x: Floats, tind: Cells = None) -> Floats:
        cells = self._cells(tind).repeat(x.shape[-1])
        in_root = nearest_places(self.coarse, self._roots[cells], x.reshape(self.dim, -1).T)[0]
        places = (in_root - self._origins[cells]) / self._widths[cells]
        is_collapsed = self.coarse.cell_facets[self._roots[cells]] < 0
        return off_collapsed_sides(is_collapsed, places, 1e-12).T.reshape(x.shape)

    def _on_facets(self, X: Floats, find: Cells) -> tuple[list[Floats], Integers]:
        chosen = slice(None) if find is None else np.asarray(find)
        sides = self._sides[chosen]
        return self.map_points(self._owners[chosen], *on_sides(sides, *X)), sides

    def G(self, X: Floats, find: Cells = None) -> Floats:
        return self._on_facets(X, find)[0][0]

    def detDG(self, X: Floats, find: Cells = None) -> Floats:
        (_, *tangents), sides = self._on_facets(X, find)
        return inverse_jacobian(*self.along_sides(tangents, sides))[1]

    def normals(self, X: Floats, tind: Integers, find: Integers, t2f: Integers) -> Floats:
        sides = (t2f[cube(self.dim).side_facets][:, tind] == np.asarray(find)).argmax(axis=0)
        return self.outward(self.invDF(X, tind), sides)
