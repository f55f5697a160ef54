"""Which vertices, edges and faces the cells share.

scikit-fem tells entities apart by their vertices. That fails at a cut, whose two faces may have
all their vertices in common, so here they are told by their keys and by their side of the cut.
"""

from itertools import product

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from femheat.arrays import Flags, Integers
from femheat.fem.cube import SPANS, Entity, cube, restricted
from femheat.fem.mesh import keys as key
from femheat.fem.mesh.tree import Tree
from femheat.geometry.coarse import CoarseMesh


class Cuts:
    """The coarse facets across which a field may jump, and those that face each other at a seam."""

    def __init__(self, tree: Tree, coarse: CoarseMesh, facets: Flags) -> None:
        self.facets, self._coarse, cell_facets = facets, coarse, coarse.cell_facets
        self.seam_sides: Flags = np.append(coarse.on_seam, False)[cell_facets]
        self.sides: Flags = np.append(facets, False)[cell_facets]  # (coarse cells, sides)
        # In a volume the labels also part cells that touch along an edge or at a vertex alone,
        # where no heat can pass. A section's mesher has done that already.
        is_needed = facets.any() or tree.dim == 3
        self._labels = self._label(tree, cell_facets) if is_needed else None

    def across_seam(self, points: Integers, roots: Integers, sides: Integers) -> Integers:
        """The keys (n, m) of the points that face some on these sides of coarse cells."""
        coarse = self._coarse
        facets = coarse.cell_facets[roots, sides]
        ours, theirs = coarse.facets[facets], coarse.facets[coarse.partners[facets]]
        directions = np.diff(coarse.points[ours], axis=1) * np.diff(coarse.points[theirs], axis=1)
        theirs = np.where(directions.sum(axis=2) < 0, theirs[:, ::-1], theirs)
        return key.carried_over(points, key.scrambled(ours), key.scrambled(theirs))

    def labels(self, tree: Tree, nodes: Integers, entity: Entity) -> Integers:
        """What is added to the key of some cells' entity, to tell the sides of a cut apart."""
        if self._labels is None:
            return np.zeros(len(nodes), dtype=int)
        in_root = [
            np.where(tree.touches[nodes, axis, place], place, SPANS) if place != SPANS else SPANS
            for axis, place in enumerate(entity)
        ]
        return np.asarray(self._labels[(tree.roots[nodes], *in_root)])

    def _label(self, tree: Tree, cell_facets: Integers) -> Integers:
        """For each entity of each coarse cell. Those joined through uncut facets get one label."""
        count, centres = len(cell_facets), tree.keys[: len(cell_facets)]
        for axis in range(tree.dim):
            centres = key.with_midpoints(centres, axis + 1)
        # A graph joins each entity as a cell has it to the same entity as a facet has it.
        of_cells = key.Index((centres.T + key.label(np.arange(count))).T)
        ours, theirs = [], []
        for side, entity in enumerate(cube(tree.dim).sides):
            is_open = ~self.sides[:, side] & (cell_facets[:, side] >= 0)
            ours.append(restricted(of_cells.numbers[is_open], entity).T.ravel())
            facet_keys = key.label(cell_facets[is_open, side])
            theirs.append((restricted(centres[is_open], entity).T + facet_keys).ravel())
        of_facets = key.Index(np.concatenate(theirs))
        ends = np.concatenate(ours), len(of_cells) + of_facets.numbers
        graph = coo_array((np.ones(len(ends[0])), ends), [len(of_cells) + len(of_facets)] * 2)
        return key.label(connected_components(graph, directed=False)[1])[of_cells.numbers]


class Entities:
    """A mesh's vertices, edges or faces. Each is seen from its owner, the first cell to have it."""

    def __init__(self, tree: Tree, cuts: Cuts, dim: int) -> None:
        kinds = cube(tree.dim).entities[dim]
        # Vertices are counted over the whole tree, so that each keeps its number under refinement.
        nodes = tree.leaves if dim else np.arange(len(tree))
        cells = tree.keys[nodes]
        corners = np.stack([restricted(cells, kind) for kind in kinds], axis=1)
        corners = corners.reshape(-1, *corners.shape[2:])
        labels = np.stack([cuts.labels(tree, nodes, kind) for kind in kinds], axis=1).ravel()
        self._index = index = key.Index(key.entity_keys(corners) + labels)
        numbers = index.numbers.reshape(len(nodes), -1)
        self.of_cells: Integers = numbers if dim else numbers[tree.leaves]  # (cells, entities)
        self.owners, self.owner_slots = np.divmod(index.firsts, len(kinds))
        self.keys, self.labels = corners[index.firsts], labels[index.firsts]
        self.is_collapsed = key.is_collapsed(self.keys)
        if dim:  # how each cell's view is turned against the owner's
            turns = key.symmetry_between(corners, self.keys[index.numbers])
            self.symmetries = turns.reshape(numbers.shape)

    def __len__(self) -> int:
        return len(self._index)

    def find(self, corners: Integers, labels: Integers) -> Integers:
        """The entities with these corners' keys, or -1."""
        return self._index.find(key.entity_keys(corners) + labels)


# The parts of an interval, each by its ends among the start, the end and the middle.
WHOLE, FIRST_HALF, SECOND_HALF, MIDDLE = range(4)
_ENDS = [0, 1], [0, 2], [2, 1], 2


def subdivisions(dim: int) -> list[tuple[int, ...]]:
    """Every entity that halving can make inside one of this dimension: its part of each axis."""
    return list(product(range(4), repeat=dim))[1:]


def part_of(corners: Integers, parts: tuple[int, ...]) -> Integers:
    """The keys of one of the `subdivisions` of some entities."""
    for axis in reversed(range(len(parts))):
        corners = key.with_midpoints(corners, axis + 1).take(_ENDS[parts[axis]], axis + 1)
    return corners
