"""Continuous functions of one order on a mesh.

A vector has scikit-fem's entries for the vertices, edges and faces, then any unknowns that belong
to no cell, then the entries inside the cells. All but the last are its skeleton.

Bases are discontinuous: each cell has its own coefficients. `Space.cells` and `Space.constraints`
give those from a vector, and that makes a field continuous.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np
import skfem

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.constraints import Constraints, Dependence, equal_entries, hanging_nodes
from femheat.fem.dofs import DofMap
from femheat.fem.element import hierarchical, interpolation, shapes
from femheat.fem.mesh.keys import symmetry_between
from femheat.fem.mesh.mesh import Facets, Mesh
from femheat.geometry.coarse import tensor_grid

Tie = Callable[["Space"], Iterable[Dependence]]


class Space:
    """`global_unknowns` belong to no cell. `ties` add constraints to those of hanging nodes.

    `companions` are the degrees of more such unknowns, for a polynomial field beside the mesh.

    Functions are constant along a `uniform_axis` of the cells, which leaves one dimension. That is
    dropped if the mesh has hanging nodes, or has been halved along it.
    """

    def __init__(
        self,
        mesh: Mesh,
        order: int,
        global_unknowns: int = 0,
        ties: Sequence[Tie] = (),
        companions: Sequence[int] = (),
        uniform_axis: int | None = None,
    ) -> None:
        self.mesh, self.order, self.dim = mesh, order, mesh.cube.dim
        self.element = self._whole_element = element = hierarchical(self.dim, order)
        self.trace_element = hierarchical(self.dim - 1, order)
        self.dofs = skfem.assembly.Dofs(mesh, element)
        self.size = int(self.dofs.N) + len(companions) + global_unknowns
        self.skeleton = self.size - len(mesh) * element.interior_dofs
        self.global_dofs: Integers = np.arange(self.skeleton - global_unknowns, self.skeleton)
        self.companion_dofs = self.skeleton - global_unknowns + np.arange(-len(companions), 0)
        self.cells = self._whole_cells = self._cell_dofs()

        self.degrees = np.ones(self.size, dtype=np.int8)
        self.degrees[self.cells.index] = element.degrees
        self.degrees[self.companion_dofs] = companions
        self.is_nodal = self.degrees == 1
        is_null = np.zeros(self.skeleton, dtype=bool)
        is_null[self.cells.index[self.cells.sign == 0]] = True
        hanging = list(hanging_nodes(mesh, order, self._functions_on))
        self.uniform_axis: int | None = None
        is_conforming = not any(len(dependence.rows) for dependence in hanging)
        widths = mesh.tree.widths[mesh.tree.leaves]
        if uniform_axis is not None and is_conforming and (widths[:, uniform_axis] == 1).all():
            hanging = [self._make_uniform(uniform_axis, is_null)]
        self.hanging = self.constraints = Constraints(is_null, hanging)
        if ties:
            tied = [dependence for tie in ties for dependence in tie(self)]
            self.constraints = Constraints(is_null, [*hanging, *tied])

    def _make_uniform(self, axis: int, is_null: Flags) -> Dependence:
        """Leave out the functions that curve along an axis, and tie its far side to its near one.

        The skeleton keeps its numbers, and no function is left inside a cell.
        """
        whole, cells = self.element, self.cells
        self.uniform_axis, self.element = axis, hierarchical(self.dim, self.order, axis)
        self.size = self.skeleton
        self.degrees, self.is_nodal = self.degrees[: self.size], self.is_nodal[: self.size]
        self._whole_cells = cells = DofMap(cells.index, cells.sign, self.size)
        self.cells = cells[:, whole.grid[tuple(self.element.factors)]]
        is_null[cells.index[:, : whole.outer][:, whole.factors[axis, : whole.outer] > 1]] = True

        near, far = (cells[:, whole.grid.take(side, axis).ravel()] for side in (0, 1))
        return equal_entries(near, far)

    def alike_across(self, marks: Flags) -> Flags:
        """Marks (cells, axes) that keep the space uniform: alike in the cells at one depth."""
        if self.uniform_axis is None:
            return marks
        entries = self.cells.index[:, self.element.corners]  # of a function that no other depth has
        depths = self.constraints.matrix[entries].indices
        is_marked = np.isin(depths, depths[marks.any(axis=1)])
        return np.outer(is_marked, np.arange(self.dim) != self.uniform_axis)

    def _cell_dofs(self) -> DofMap:
        """scikit-fem's numbers, with each edge and face turned as its owner sees it."""
        index = np.array(self.dofs.element_dofs.T, dtype=int, order="C")
        index[:, self.element.outer :] += len(self.companion_dofs) + len(self.global_dofs)
        sign, start = np.ones(index.shape), self.element.corners
        for dim in range(1, self.dim) if self.order > 1 else ():
            entities, element = self.mesh.entities[dim], hierarchical(dim, self.order)
            numbers, signs = element.turned(entities.symmetries, slice(element.outer, None))
            columns = slice(start, start := start + numbers[0].size)
            own = index[:, columns].reshape(numbers.shape)
            index[:, columns] = (own[..., :1] + numbers - element.outer).reshape(len(index), -1)
            signs[entities.is_collapsed[entities.of_cells]] = 0
            sign[:, columns] = signs.reshape(len(index), -1)
        return DofMap(index, sign, self.size)

    def _functions_on(self, dim: int, numbers: Integers) -> DofMap:
        if not dim:
            return DofMap(numbers[:, None], np.ones((len(numbers), 1)), self.size)
        entities = self.mesh.entities[dim]
        table = np.array([self.element.functions_on(e) for e in self.mesh.cube.entities[dim]])
        return self.cells[entities.owners[numbers, None], table[entities.owner_slots[numbers]]]

    def traces(self, facets: Facets, facing: Facets | None = None) -> DofMap:
        """The functions on facets, optionally as seen from those that face them across a cut."""
        own = self._whole_cells[
            facets.cells[:, None], self._whole_element.side_functions[facets.sides]
        ]
        if facing is None:
            return own
        turns = symmetry_between(self.mesh.facet_keys(facing), self.mesh.facet_keys(facets))
        return own.turned(*self.trace_element.turned(turns))

    def unknowns(self, order: int) -> int:
        """How many independent functions there are up to an order."""
        return int(self._unknowns[order])

    @cached_property
    def _unknowns(self) -> Integers:
        is_own = np.ones(self.size, dtype=bool)
        is_own[: self.skeleton] = ~self.constraints.is_dependent
        return np.bincount(self.degrees[is_own], minlength=self.order + 1).cumsum()

    def conformed(self, vector: Floats) -> Floats:
        """A copy whose dependent entries agree with the ones that they follow."""
        conformed = vector.copy()
        conformed[: self.skeleton] = self.constraints.conformed(vector[: self.skeleton])
        return conformed

    def truncated(self, vector: Floats, order: int) -> Floats:
        """A vector without its functions above an order."""
        return self.conformed(np.where(self.degrees <= order, vector, 0.0))

    def uniform(self, value: float) -> Floats:
        """The vector of a constant, in the global unknowns too."""
        return np.where(self.is_nodal, value, 0.0)

    def interpolated(self, function: Callable[[Floats], Floats]) -> Floats:
        """The vector that matches a function of position at Chebyshev nodes."""
        grid = tensor_grid(*[interpolation(self.order)[0]] * self.dim)
        return self._from_nodes(function(self.mesh.map_points(np.arange(len(self.mesh)), *grid)[0]))

    def _from_nodes(self, values: Floats) -> Floats:
        local = self.element.from_grid(interpolation(self.order)[1], values)
        vector = np.zeros(self.size)
        vector[self.cells.index] = local * self.cells.sign
        return self.conformed(vector)

    def transferred(self, vector: Floats, earlier: "Space") -> Floats:
        """A vector of a space whose mesh this one's was refined from."""
        tree = self.mesh.tree
        holders = tree.ancestors(earlier.mesh.tree)
        ours, theirs = tree.leaves, earlier.mesh.tree.leaves[holders]
        shift = (tree.origins[ours] - tree.origins[theirs]) / tree.widths[theirs]
        scale = tree.widths[ours] / tree.widths[theirs]
        within = shift[..., None] + scale[..., None] * interpolation(self.order)[0]
        values = earlier.cells.gather(vector)[holders][:, earlier.element.grid]
        for factors in shapes(within.clip(0, 1), earlier.order)[0].swapaxes(0, 1):
            values = np.einsum("ci...,cni->c...n", values, factors)
        moved = self._from_nodes(values)
        moved[self.global_dofs] = vector[earlier.global_dofs]
        return moved
