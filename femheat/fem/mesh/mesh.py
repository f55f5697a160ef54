"""The mesh that is solved on: a scikit-fem mesh of a refinement tree's leaves."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import skfem

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.cube import Cube, cube, restricted
from femheat.fem.element import hierarchical
from femheat.fem.mesh.balance import balanced
from femheat.fem.mesh.keys import entity_keys
from femheat.fem.mesh.locate import locate
from femheat.fem.mesh.mapping import ExactMapping
from femheat.fem.mesh.topology import Cuts, Entities
from femheat.fem.mesh.tree import Tree
from femheat.geometry.cells.outline import clusters
from femheat.geometry.coarse import CoarseMesh, off_collapsed_sides

_TINY = 1e-3  # of its coarse cell's width


@dataclass(frozen=True)
class Facets:
    """Facets, each as a side of one cell."""

    cells: Integers
    sides: Integers

    @classmethod
    def joined(cls, parts: Collection["Facets"]) -> "Facets":
        """One after another."""
        none = np.zeros(0, dtype=int)
        return cls(
            np.concatenate([none, *(part.cells for part in parts)]),
            np.concatenate([none, *(part.sides for part in parts)]),
        )

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, chosen: Flags | Integers | slice) -> "Facets":
        return Facets(self.cells[chosen], self.sides[chosen])


@dataclass(repr=False, eq=False)
class Mesh(skfem.Mesh):  # type: ignore[misc]
    """Quadrilaterals or hexahedra, with the regions as subdomains and the named boundaries.

    It may have hanging nodes, collapsed cells and cuts. Make one with `mesh_of`. Without a tree, as
    scikit-fem makes one for its plots, it is a plain mesh.
    """

    coarse: CoarseMesh = None  # type: ignore[assignment]
    tree: Tree = None  # type: ignore[assignment]
    cuts: Cuts = None  # type: ignore[assignment]
    entities: tuple[Entities, ...] = ()  # by dimension, from the vertices to the facets

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.entities:
            return
        self.cube: Cube = cube(self.coarse.dim)
        self.roots: Integers = self.tree.roots[self.tree.leaves]
        self.regions: Integers = self.coarse.cell_regions[self.roots]
        self.corners: Integers = self.entities[0].of_cells  # (cells, corners) vertices
        self.vertex_count = len(self.entities[0])
        # (cells, sides): the facet on each side, and the coarse facet under it or -1.
        self.side_facets: Integers = self.entities[-1].of_cells[:, self.cube.side_facets]
        touches = self.tree.touches[self.tree.leaves][:, self.cube.normal_axis, self.cube.level]
        self.side_roots: Integers = np.where(touches, self.coarse.cell_facets[self.roots], -1)
        self._cached_mapping = _mapping(self.coarse, self.tree, self.entities[-1])
        self._facets, self._t2f = self._connectivity(self.cube.dim - 1)
        if self.cube.dim > 2:
            self._edges, self._t2e = self._connectivity(1)
        if self._subdomains is None:
            self._name_parts()

    def _connectivity(self, dim: int) -> tuple[Integers, Integers]:
        """The vertices of the edges or faces, and those of each cell, as scikit-fem holds them."""
        entities = self.entities[dim]
        corners = self.cube.entity_corners[dim][entities.owner_slots]
        return self.corners[entities.owners[:, None], corners].T, entities.of_cells.T

    def _name_parts(self) -> None:
        regions = enumerate(self.coarse.regions)
        self._subdomains = {name: np.flatnonzero(self.regions == i) for i, name in regions}
        sides = self.facets_once(np.ones(len(self.coarse.facets), dtype=bool))
        facets, roots = self.facet_numbers(sides), self.facet_roots(sides)
        self._boundaries = {
            name: facets[np.isin(roots, coarse_facets, kind="table")]
            for name, coarse_facets in self.coarse.boundaries.items()
        }

    def __len__(self) -> int:
        return int(self.nelements)

    @cached_property
    def f2t(self) -> Integers:
        """A facet with one cell lists it twice unless it is on the outline, as a hanging one is."""
        cells: Integers = self.build_inverse(self.t, self.t2f)
        if self.entities:
            is_inner = cells[1] < 0
            is_inner[self.facet_numbers(self.facets_on(self.coarse.on_outline))] = False
            cells[1, is_inner] = cells[0, is_inner]
        return cells

    def element_finder(self, mapping: Any = None) -> Callable[..., Integers]:
        """What scikit-fem's probes find their cells with."""

        def cells_at(*x: Floats) -> Integers:
            roots, places = locate(self.coarse, np.transpose(x))
            if (roots < 0).any():
                raise ValueError("Point is outside of the mesh.")
            return self.tree.descend(roots, places)[0]

        return cells_at

    def _uniform(self) -> Any:
        if self.entities:
            raise NotImplementedError("scikit-fem cannot refine this mesh. Tighten the tolerance.")
        return super()._uniform()

    def map_points(self, cells: Integers, *reference: Floats) -> list[Floats]:
        """The position and its derivatives, as `CoarseMesh.map_points` gives them."""
        return self._cached_mapping.map_points(cells, *reference)

    def off_collapse(self, cells: Integers, places: Floats, gap: float) -> Floats:
        """As `off_collapsed_sides`, in the refined cells."""
        return off_collapsed_sides(self.is_collapsed[cells], places, gap)

    def facets_on(self, coarse_facets: Flags) -> Facets:
        """The cells' sides that lie on the chosen coarse facets."""
        return Facets(*np.nonzero(np.append(coarse_facets, False)[self.side_roots]))

    def facets_once(self, coarse_facets: Flags) -> Facets:
        """As `facets_on`, but from one side only where a facet is inside the body."""
        facets = self.facets_on(coarse_facets)
        return facets[self.coarse.facet_cells[self.facet_roots(facets)] == self.roots[facets.cells]]

    def boundary(self, name: str) -> Facets:
        """The facets of one of the `boundaries`."""
        numbers, facets = self.boundaries[name], self.entities[-1]
        return Facets(facets.owners[numbers], _sides(self.cube, facets)[numbers])

    def facet_numbers(self, facets: Facets) -> Integers:
        """scikit-fem's numbers for some facets."""
        return self.side_facets[facets.cells, facets.sides]

    def facet_roots(self, facets: Facets) -> Integers:
        """The coarse facet under each."""
        return self.side_roots[facets.cells, facets.sides]

    def facet_vertices(self, facets: Facets, facing: Facets | None = None) -> Integers:
        """The vertices of each facet. In a section, optionally in the order of those `facing`."""
        corners = hierarchical(self.cube.dim, 1).side_functions[facets.sides]
        if facing is not None:
            is_reversed = self.facet_keys(facets)[:, :1] != self.facet_keys(facing)[:, :1]
            corners = np.where(is_reversed, corners[:, ::-1], corners)
        return self.corners[facets.cells[:, None], corners]

    def vertices_of(self, place: Facets | Integers) -> Integers:
        """Those of each of some facets, or of some cells."""
        return self.facet_vertices(place) if isinstance(place, Facets) else self.corners[place]

    def facet_keys(self, facets: Facets) -> Integers:
        """The keys of each facet's corners, as its own cell sees them. A seam has one set."""
        cells = self.tree.keys[self.tree.leaves[facets.cells]]
        sides = np.stack([restricted(cells, side) for side in self.cube.sides], axis=1)
        keys: Integers = sides[np.arange(len(facets)), facets.sides]
        if (rows := np.append(self.coarse.repeats, False)[self.facet_roots(facets)]).any():
            roots = self.roots[facets.cells[rows]]
            keys[rows] = self.cuts.across_seam(keys[rows], roots, facets.sides[rows])
        return keys

    def opposite(self, facets: Facets) -> Facets:
        """The facets that face these across a cut or a seam."""
        candidates = self.facets_on(self.cuts.facets | self.coarse.on_seam)
        keys = entity_keys(self.facet_keys(candidates))
        rising = keys.argsort()
        first = np.searchsorted(keys[rising], entity_keys(self.facet_keys(facets)))
        found = candidates[rising[first]]
        is_itself = (found.cells == facets.cells) & (found.sides == facets.sides)
        return candidates[rising[first + is_itself]]

    @cached_property
    def tied_facets(self) -> tuple[Facets, Facets]:
        """Those that face each other across a seam, where no cut parts them."""
        second = self.facets_on(self.coarse.repeats & ~self.cuts.facets)
        return self.opposite(second) if len(second) else second, second

    @cached_property
    def tied_vertices(self) -> Integers:
        """For each vertex, the lowest of those that the `tied_facets` make it one with."""
        first, second = self.tied_facets
        if not len(first):
            return np.arange(self.vertex_count)
        ends = self.facet_vertices(first), self.facet_vertices(second, facing=first)
        groups = clusters(self.vertex_count, np.stack(ends, axis=-1).reshape(-1, 2))
        return np.asarray(np.unique(groups, return_index=True)[1][groups])

    @cached_property
    def is_collapsed(self) -> Flags:
        """Which sides of each cell are, as the one at a triangle's apex is."""
        return self.entities[-1].is_collapsed[self.side_facets]

    @cached_property
    def spans(self) -> Floats:
        """The length of each cell along each of its axes, through its middle."""
        return _spans(self, len(self))

    @cached_property
    def is_tiny(self) -> Flags:
        """Which cells are far smaller than their coarse cell, along every axis."""
        widths = _spans(self.coarse, len(self.coarse.cells)).min(axis=1)
        return np.asarray(self.spans.max(axis=1) <= _TINY * widths[self.roots])


@dataclass(repr=False, eq=False)
class QuadMesh(Mesh, skfem.MeshQuad1):  # type: ignore[misc]
    """A section."""

    elem: Any = skfem.ElementQuad1


@dataclass(repr=False, eq=False)
class HexMesh(Mesh, skfem.MeshHex1):  # type: ignore[misc]
    """A volume."""

    elem: Any = skfem.ElementHex1


def _spans(mesh: Mesh | CoarseMesh, count: int) -> Floats:
    dim = mesh.dim if isinstance(mesh, CoarseMesh) else mesh.cube.dim
    tangents = mesh.map_points(np.arange(count), *np.full((dim, 1), 0.5))[1:]
    return np.asarray(np.linalg.norm(tangents, axis=1).T)


def _sides(reference: Cube, facets: Entities) -> Integers:
    """Which side of its owner each facet is."""
    return np.argsort(reference.side_facets)[facets.owner_slots]


def _mapping(coarse: CoarseMesh, tree: Tree, facets: Entities) -> ExactMapping:
    return ExactMapping(coarse, tree, facets.owners, _sides(cube(coarse.dim), facets))


def mesh_of(coarse: CoarseMesh, tree: Tree, cuts: Cuts) -> Mesh:
    """The mesh of a balanced tree's leaves."""
    entities = tuple(Entities(tree, cuts, dim) for dim in range(coarse.dim))
    nodes, corners = entities[0].owners, cube(coarse.dim).corners[entities[0].owner_slots]
    in_roots = tree.origins[nodes] + tree.widths[nodes] * corners
    points = coarse.map_points(tree.roots[nodes], *in_roots.T)[0]
    kind = QuadMesh if coarse.dim == 2 else HexMesh
    parts = {"coarse": coarse, "tree": tree, "cuts": cuts, "entities": entities}
    cells = np.ascontiguousarray(entities[0].of_cells.T)
    return kind(np.ascontiguousarray(points), cells, validate=False, **parts)  # type: ignore


def unrefined(coarse: CoarseMesh, cut_facets: Flags | None = None) -> Mesh:
    """The coarse mesh itself, cut open along the chosen facets so that a field can jump there."""
    tree = Tree.of(coarse.cells)
    if cut_facets is None:
        cut_facets = np.zeros(len(coarse.facets), dtype=bool)
    return mesh_of(coarse, tree, Cuts(tree, coarse, cut_facets))


def refined(mesh: Mesh, marks: Flags | None = None) -> Mesh:
    """The mesh with cells halved along the axes that `marks` (cells, dim) chooses, or all."""
    if marks is None:
        tree = mesh.tree.halved(mesh.tree.leaves, np.ones((len(mesh), mesh.cube.dim), dtype=bool))
    else:
        tree = balanced(mesh.tree.halved(mesh.tree.leaves, marks), mesh.cuts)
    return mesh_of(mesh.coarse, tree, mesh.cuts)
