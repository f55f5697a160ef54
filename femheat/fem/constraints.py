"""Entries of a vector that follow from others: hanging nodes, and any further ties."""

from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from femheat.arrays import Flags, Floats, Integers
from femheat.errors import InputError
from femheat.fem.dofs import DofMap
from femheat.fem.element import halving, hierarchical
from femheat.fem.mesh.keys import symmetry_between
from femheat.fem.mesh.mesh import Mesh
from femheat.fem.mesh.topology import MIDDLE, part_of, subdivisions

_MOST_SQUARINGS = 16  # each doubles the length of the chains that are resolved


class Dependence(NamedTuple):
    """Some rows of the matrix of constraints: u[row] is the sum of weight * u[column]."""

    rows: Integers
    columns: Integers
    weights: Floats

    @classmethod
    def between(cls, dependent: DofMap, sources: DofMap, weights: Floats) -> "Dependence":
        """From local weights (dependent, source), the same for each pair or one set for each."""
        signed = weights * dependent.sign[:, :, None] * sources.sign[:, None, :]
        pair, row, column = np.nonzero(signed)
        return cls(dependent.index[pair, row], sources.index[pair, column], signed[signed != 0])


class Constraints:
    """The matrix C that gives all entries from the independent ones. A becomes Cᵀ A C."""

    def __init__(self, is_null: Flags, dependences: Iterable[Dependence]) -> None:
        """`is_null` marks the entries of collapsed edges and faces, which are 0."""
        self.is_dependent = is_null.copy()
        kept = []
        for dependence in dependences:  # where two give the same entry, the first one counts
            is_new = ~self.is_dependent[dependence.rows]
            self.is_dependent[dependence.rows] = True
            kept.append(Dependence._make(part[is_new] for part in dependence))
        self.couples = any(len(dependence.rows) for dependence in kept)
        own = np.flatnonzero(~self.is_dependent)
        identity = Dependence(own, own, np.ones(len(own)))
        rows, columns, weights = map(np.concatenate, zip(identity, *kept, strict=True))
        places = rows.astype(np.int32), columns.astype(np.int32)
        self.matrix: Any = csr_array((weights, places), shape=(len(is_null),) * 2)
        for _ in range(_MOST_SQUARINGS):  # an entry may hang on a hanging one
            if not self.is_dependent[self.matrix.indices].any():
                break
            self.matrix = self.matrix @ self.matrix
        else:
            raise InputError("are tied to each other in a circle. Swap one pair.", "boundaries")
        self._transposed = self.matrix.T

    def conformed(self, vector: Floats) -> Floats:
        """With each dependent entry set from those that it follows."""
        return self.matrix @ vector if self.couples else vector

    def collected(self, load: Floats) -> Floats:
        """With what is on dependent entries added to those that they follow."""
        return self._transposed @ load if self.couples else load


def equal_entries(ones: DofMap, others: DofMap) -> Dependence:
    """Makes pairs of functions equal. Each chain of pairs follows its lowest entry.

    Neighbours may run opposite ways, so to tie each pair one way would make circles.
    """
    size, turned = ones.size, (ones.sign != others.sign).ravel()
    # Entry i is vertex i of the graph, and its negative is vertex i + size.
    starts, ends = ones.index.ravel(), others.index.ravel() + size * turned
    edges = np.append(starts, starts + size), np.append(ends, (ends + size) % (2 * size))
    graph = csr_array((np.ones(len(edges[0])), edges), shape=(2 * size, 2 * size))
    labels = connected_components(graph, directed=False)[1]
    chains = np.minimum(labels[:size], labels[size:])
    _, lowest, own = np.unique(chains, return_index=True, return_inverse=True)
    rows = np.flatnonzero(lowest[own] != np.arange(size))
    columns = lowest[own[rows]]
    return Dependence(rows, columns, np.where(labels[rows] == labels[columns], 1.0, -1.0))


def hanging_nodes(
    mesh: Mesh, order: int, functions_on: Callable[[int, Integers], DofMap]
) -> Iterator[Dependence]:
    """Each entity that lies inside a larger edge or face takes its values from that one.

    `functions_on(dim, numbers)` gives the functions on entities, as their owners see them.
    """
    halves = halving(order)
    # From an interval's coefficients to those inside the whole, each half and the middle.
    on_line = np.eye(order + 1)[2:], halves[0, 2:], halves[1, 2:], halves[0, 1:2]
    is_matched = _has_two_cells_or_is_outline(mesh)
    for dim in range(1, mesh.cube.dim):
        larger, element = mesh.entities[dim], hierarchical(dim, order)
        is_facet = dim == mesh.cube.dim - 1
        numbers = np.flatnonzero(~is_matched if is_facet else ~larger.is_collapsed)
        for parts in subdivisions(dim) if len(numbers) else ():
            inner_dim = dim - parts.count(MIDDLE)
            smaller, keys = mesh.entities[inner_dim], part_of(larger.keys[numbers], parts)
            found = smaller.find(keys, larger.labels[numbers])
            parents, keys, found = numbers[found >= 0], keys[found >= 0], found[found >= 0]
            if is_facet and inner_dim == dim:
                is_matched[parents] = is_matched[found] = True
            dependent = functions_on(inner_dim, found)
            if inner_dim:  # the inner functions alone, as the larger entity sees them
                inner, turns = hierarchical(inner_dim, order), smaller.keys[found]
                inside = inner.grid[(slice(2, None),) * inner_dim].ravel()
                turns = symmetry_between(keys, turns)
                dependent = dependent.turned(*inner.turned(turns, inside))
            weights = reduce(np.kron, (on_line[part] for part in parts))
            weights = weights[:, element.grid.ravel().argsort()]
            yield Dependence.between(dependent, functions_on(dim, parents), weights)
    assert is_matched.all(), "the cells do not fit together"


def _has_two_cells_or_is_outline(mesh: Mesh) -> Flags:
    """Which facets cannot hang. Those that are collapsed or on a cut cannot either."""
    facets = mesh.entities[-1]
    is_matched: Flags = (np.bincount(facets.of_cells.ravel()) == 2) | facets.is_collapsed
    open_sides = mesh.facets_on(mesh.coarse.on_outline | mesh.cuts.facets)
    is_matched[mesh.facet_numbers(open_sides)] = True
    return is_matched
