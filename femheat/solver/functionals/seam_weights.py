"""The test functions that extract heat rates, where a periodic seam ties their facets.

The flux q is the same on both sides of the seam, so a test function w sees only the integral of
q (w - w'), where w' is its value on the other side. So w passes through the seam unchanged, as it
would through a line inside the body, and steps by 1 there for the seam's own heat rate.
"""

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import spsolve

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.mesh.mesh import Facets, Mesh
from femheat.geometry.cells.outline import clusters


class SeamWeights:
    """For the tied ones among some reaction facets. Arrays over those have a row for each."""

    def __init__(self, mesh: Mesh, reactions: Facets) -> None:
        rows = np.zeros(mesh.side_facets.shape, dtype=int)
        rows[reactions.cells, reactions.sides] = np.arange(len(reactions))
        first, second = mesh.tied_facets
        self._first, self._second = (rows[own.cells, own.sides] for own in (first, second))
        self._vertices = mesh.facet_vertices(first), mesh.facet_vertices(second, facing=first)
        self._is_reversed = self._vertices[1][:, :1] != mesh.facet_vertices(second)[:, :1]

    def inside(self, is_bounding: Flags) -> Flags:
        """The bounding facets whose partners bound too, so that the seam runs through the part."""
        is_inside = np.zeros(len(is_bounding), dtype=bool)
        is_both = is_bounding[self._first] & is_bounding[self._second]
        is_inside[self._first] = is_inside[self._second] = is_both
        return is_inside

    def fitted(
        self, w: Floats, holds: Floats, is_inside: Flags, wanted: Floats, sizes: Floats
    ) -> Floats:
        """The w at the vertices that best suits the seam too, by least squares.

        It minimises Σ holds (new w - w)² + Σ sizes (step in new w - step in `wanted`)². The first
        sum is over the vertices, and the second over both ends of the facets that are `inside`.
        """
        chosen = is_inside[self._first]
        if not chosen.any():
            return w
        first, second = self._first[chosen].repeat(2), self._second[chosen].repeat(2)
        ends = np.column_stack([own[chosen].ravel() for own in self._vertices])
        vertices, links = np.unique(ends, return_inverse=True)
        places = np.arange(len(links)).repeat(2), links.ravel()
        steps = coo_array((np.tile([1.0, -1.0], len(links)), places)).tocsr()
        weighted = steps.T @ diags_array(np.minimum(sizes[first], sizes[second]))
        laplacian, held = weighted @ steps, holds[vertices]
        free = _one_of_each_free_group(clusters(len(vertices), links), held, w[vertices])
        held[free] = laplacian.diagonal()[free]
        load = held * w[vertices] + weighted @ (wanted[first] - wanted[second])
        fitted = w.copy()
        fitted[vertices] = spsolve((laplacian + diags_array(held)).tocsc(), load)
        return fitted

    def read_once(self, remainders: Floats, missed: Floats, is_read_across: Flags) -> None:
        """Put what w `missed` on both sides into the `remainders` of one: the poorer conductor."""
        net = missed[self._first] - self._turned(missed[self._second])
        on_second = is_read_across[self._first, None]
        remainders[self._first] = net * ~on_second
        remainders[self._second] = -self._turned(net) * on_second

    def _turned(self, at_ends: Floats) -> Floats:
        return np.where(self._is_reversed, at_ends[:, ::-1], at_ends)


def _one_of_each_free_group(groups: Integers, holds: Floats, w: Floats) -> Integers:
    """Where nothing holds a group of tied vertices, the one with the largest w is to keep it."""
    by_size = np.argsort(-abs(w), kind="stable")
    numbers, firsts = np.unique(groups[by_size], return_index=True)
    return np.asarray(by_size[firsts[np.bincount(groups, holds)[numbers] == 0]])
