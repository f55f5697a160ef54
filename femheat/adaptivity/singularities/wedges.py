"""The cells round each ridge: a vertex of a section, or an edge of a volume."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.cube import SPANS
from femheat.geometry.coarse import off_collapsed_sides
from femheat.geometry.jacobian import inverse_jacobian
from femheat.physics.problem import Problem

_INSIDE = 1e-9  # of a cell: how far from the ridge a material's conductivity is asked
_OFF_COLLAPSE = 1e-8


def cell_entities(problem: Problem, dim: int, is_wanted: Flags) -> tuple[Integers, ...]:
    """For the wanted vertices or edges: each pair's cell, its number, and its place in that cell.

    The place is an `Entity`. A collapsed cell has a vertex or an edge more than once, and then the
    place is the whole collapsed side.
    """
    mesh = problem.mesh
    of_cells, kinds = mesh.entities[dim].of_cells, np.array(mesh.cube.entities[dim])
    cells, slots = np.nonzero(is_wanted[of_cells])
    is_same = of_cells[cells] == of_cells[cells, slots, None]
    is_first = is_same.argmax(axis=1) == slots
    cells, slots, is_same = cells[is_first], slots[is_first], is_same[is_first]
    differs = (is_same[:, :, None] & (kinds != kinds[slots, None])).any(axis=1)
    return cells, of_cells[cells, slots], np.where(differs, SPANS, kinds[slots])


class Wedges:
    """Those on the outline, interfaces and heated lines. A row is one cell at one ridge.

    Angles, lengths and the scalar conductivity are those that make the row's material isotropic.
    """

    def __init__(self, problem: Problem, t: float) -> None:
        self._problem, mesh = problem, problem.mesh
        cube, ridges = mesh.cube, mesh.entities[mesh.cube.dim - 2]
        kinds = np.array(cube.entities[cube.dim - 2])
        on_side = cube.level[:, None] == kinds[:, cube.normal_axis].T  # (sides, a cell's ridges)
        special = np.any([problem.coarse.on_outline, *(f.facets for f in problem.interfaces)], 0)
        facets = mesh.facets_on(special | problem.active_facets)
        is_wanted = np.zeros(len(ridges), dtype=bool)
        is_wanted[ridges.of_cells[facets.cells][on_side[facets.sides]]] = True
        found = cell_entities(problem, cube.dim - 2, is_wanted & ~ridges.is_collapsed)
        self.cells, self.ridges, self.entities = found
        self.regions = mesh.regions[self.cells]
        has_ridge = (ridges.of_cells[self.cells] == self.ridges[:, None]) @ on_side.T
        # (rows, 2): the two sides of the cell that meet there.
        self.sides = np.nonzero(has_ridge & ~mesh.is_collapsed[self.cells])[1].reshape(-1, 2)
        self._measure(t)

    def _measure(self, t: float) -> None:
        problem, mesh = self._problem, self._problem.mesh
        middles = np.where(self.entities == SPANS, 0.5, self.entities)
        self.x, *tangents = mesh.map_points(self.cells, *middles.T)
        inside = mesh.map_points(self.cells, *(middles + _INSIDE * (1 - 2 * middles)).T)[0]
        typical = np.full(len(self.cells), problem.reference)
        k = problem.conductivity_in(mesh.roots[self.cells], inside, t, typical).transpose(2, 0, 1)
        first, second = (self._normals(middles, sides) for sides in self.sides.T)

        resistivity, squares = np.linalg.inv(k), np.linalg.det(k)
        if mesh.cube.dim == 2:
            sine = abs(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0])
        else:  # only the conduction across the edge counts
            sine = np.linalg.norm(np.cross(first, second), axis=1)
            along = self._edge_directions(middles)
            squares *= np.einsum("ri,rij,rj->r", along, resistivity, along)
        self.conductivities: Floats = np.sqrt(abs(squares))
        cosine = -np.einsum("ri,rij,rj->r", first, k, second)
        self.angles: Floats = np.arctan2(self.conductivities * sine, cosine)
        lengths = np.einsum("air,rij,ajr->ra", tangents, resistivity, tangents)
        # (rows, axes): the cell's reach from the ridge. It is 0 along the ridge, or a collapse.
        self.lengths = np.sqrt(lengths * self.conductivities[:, None]) * (self.entities != SPANS)

    def _tangents_on(self, middles: Floats, sides: Integers) -> Floats:
        """As (rows, axes, coordinates), on one side of each cell, right beside the ridge."""
        mesh = self._problem.mesh
        places = off_collapsed_sides(mesh.is_collapsed[self.cells], middles, _OFF_COLLAPSE)
        places[np.arange(len(sides)), mesh.cube.normal_axis[sides]] = mesh.cube.level[sides]
        return np.transpose(mesh.map_points(self.cells, *places.T)[1:], (2, 0, 1))

    def _normals(self, middles: Floats, sides: Integers) -> Floats:
        """The outward unit normals. The Jacobian cannot give them, as a cusp has none."""
        mesh, rows = self._problem.mesh, np.arange(len(sides))[:, None]
        along = self._tangents_on(middles, sides)[rows, mesh.cube.tangent_axes[sides]]
        if mesh.cube.dim == 2:
            normals = along[:, 0, ::-1] * [1, -1]
        else:
            normals = np.cross(along[:, 0], along[:, 1])
        centre = np.full((mesh.cube.dim, 1), 0.5)
        handedness = np.sign(inverse_jacobian(*mesh.map_points(self.cells, *centre)[1:])[1])
        signs = handedness * (-1) ** mesh.cube.normal_axis[sides] * (2 * mesh.cube.level[sides] - 1)
        return np.asarray(normals * (signs / (np.linalg.norm(normals, axis=1) + 1e-300))[:, None])

    def _edge_directions(self, middles: Floats) -> Floats:
        tangents = self._tangents_on(middles, self.sides[:, 0])
        lengths = np.linalg.norm(tangents, axis=2) * (self.entities == SPANS)
        longest = np.arange(len(lengths)), lengths.argmax(axis=1)
        return np.asarray(tangents[longest] / lengths[longest][:, None])

    def fans(self) -> Iterator[tuple[list[int], list[int]]]:
        """For each fan round a ridge: its rows in order, and the coarse facets where they end.

        A fan goes on across a periodic seam. Two rows are neighbours if they share a joint, which
        is one facet at one ridge.
        """
        mesh = self._problem.mesh
        uses = np.bincount(mesh.side_facets.ravel())
        # A fan ends at a fixed temperature inside the body, as it does at the outline.
        uses[mesh.facet_numbers(mesh.facets_on(self._problem.fixed_facets))] = 1
        roots = np.zeros(len(uses), dtype=int)
        roots[mesh.side_facets] = mesh.side_roots
        joints = (
            self.ridges[:, None] * len(uses) + mesh.side_facets[self.cells[:, None], self.sides]
        )
        ridges, (first, second) = self.ridges, mesh.tied_facets
        if len(first):
            ours, theirs = (
                mesh.facet_vertices(own, facing=first) * len(uses)
                + mesh.facet_numbers(own)[:, None]
                for own in (first, second)
            )
            same = dict(zip(theirs.flat, ours.flat, strict=True))
            joints = np.reshape([same.get(joint, joint) for joint in joints.flat], (-1, 2))
            ridges, uses[mesh.facet_numbers(first)] = mesh.tied_vertices[ridges], 2
        pairs, dead_ends = joints.tolist(), set(joints[uses[joints % len(uses)] == 1].tolist())
        rows_at = defaultdict(list)
        for row, ridge in enumerate(ridges.tolist()):
            rows_at[ridge].append(row)
        for rows in rows_at.values():
            while rows:
                ordered, ends = _walk(rows, pairs, dead_ends)
                rows = [row for row in rows if row not in ordered]
                yield ordered, [int(roots[joint % len(uses)]) for joint in ends]


def _walk(
    rows: list[int], pairs: list[list[int]], dead_ends: set[int]
) -> tuple[list[int], list[int]]:
    """The cells round a ridge in order, and the two joints where the fan ends, if it does."""
    left = set(rows)
    start = next((joint for row in rows for joint in pairs[row] if joint in dead_ends), None)
    joint = pairs[rows[0]][0] if start is None else start
    ordered = []
    while (row := next((row for row in left if joint in pairs[row]), None)) is not None:
        left.remove(row)
        ordered.append(row)
        joint = pairs[row][pairs[row][0] == joint]
        if joint in dead_ends:
            break
    return ordered, [] if start is None else [start, joint]
