"""A file's groups of facets, of nodes and of cells' skins, as the facets of boundaries."""

from collections.abc import Callable, Collection

import numpy as np
from scipy.sparse import csr_array

from femheat.arrays import Flags, Floats, Integers
from femheat.geometry.coarse import row_numbers
from femheat.geometry.mesh_files.cell_shapes import facet_corners, node_corners
from femheat.geometry.mesh_files.file_mesh import FileMesh

# Two facets whose normals have a smaller product than this meet at an edge of the body.
_ONE_SURFACE = 0.7


class _Facets:
    """Each facet of a file's cells, once."""

    def __init__(self, found: FileMesh, regions: Integers, is_first: Flags) -> None:
        corners: list[Integers] = []
        middles: list[Integers] = []
        cells: list[Integers] = []
        start = 0
        for block in found.blocks:
            own = start + np.flatnonzero(is_first[start : start + len(block)])
            nodes = np.pad(block[own - start], ((0, 0), (0, 1)), constant_values=-1)
            for facet in facet_corners(found.dim, block.shape[1]).tolist():
                amid = enumerate(node_corners(found.dim, block.shape[1]))
                on_edges = [node for node, ends in amid if len(ends) == 2 and ends <= set(facet)]
                corners.append(nodes[:, facet])
                middles.append(nodes[:, np.resize(on_edges or [-1], len(facet))])
                cells.append(own)
            start += len(block)
        self.corners, self.middles = np.concatenate(corners), np.concatenate(middles)
        self.cells = np.concatenate(cells)
        _, firsts, numbers, uses = np.unique(
            row_numbers(self.corners), return_index=True, return_inverse=True, return_counts=True
        )
        differs = regions[self.cells] != regions[self.cells[firsts]][numbers]
        self.corners, self.middles = self.corners[firsts], self.middles[firsts]
        self.cells = self.cells[firsts]
        steps = np.diff(np.sort(self.corners, axis=1), axis=1)
        is_real = np.count_nonzero(steps, axis=1) >= found.dim - 1  # not collapsed
        self.on_outline: Flags = (uses == 1) & is_real
        self.between_regions: Flags = (np.bincount(numbers, differs) > 0) & is_real
        self.is_inner: Flags = (uses > 1) & is_real

    def held_by(self, nodes: Integers, among: Flags) -> Flags:
        """Which of some facets have all their nodes in a set."""
        held = among.copy()
        has_middles = np.isin(self.middles[among], nodes)
        held[among] = np.isin(self.corners[among], nodes).all(axis=1)
        # A set that lists middle nodes tells a facet that it holds from one that joins its rim.
        if has_middles.any():
            held[among] &= (has_middles | (self.middles[among] < 0)).all(axis=1)
        return held


def file_boundaries(
    found: FileMesh,
    regions: Integers,
    is_first: Flags,
    used: Collection[str],
    place: Callable[[Integers], str],
) -> dict[str, Integers]:
    """The corners of each boundary's facets. Doubts about the `used` ones go into the caveats.

    `regions` has each stated cell's, and `is_first` is false where a cell is stated again.
    """
    facets, boundaries = _Facets(found, regions, is_first), {}
    for name, parts in found.node_groups.items():
        if name in found.skin_groups or any(map(len, found.facet_groups.get(name, ()))):
            continue
        held, caveat = _of_nodes(found.points, facets, np.concatenate(parts), place)
        boundaries[name] = facets.corners[held]
        if caveat:
            found.caveats.setdefault(name, caveat)
    for name, parts in found.skin_groups.items():
        is_skin = facets.on_outline & np.isin(facets.cells, np.concatenate(parts))
        found.facet_groups[name].append(facets.corners[is_skin])
    for name, parts in found.facet_groups.items():
        rows = np.concatenate(parts)
        if len(rows := rows[((rows >= 0) & (rows < len(found.points))).all(axis=1)]):
            boundaries[name] = rows
            if name in used and (caveat := _partly_inside(facets, rows, place)):
                found.caveats.setdefault(name, caveat)
    return {name: rows for name, rows in boundaries.items() if len(rows)}


def _partly_inside(facets: _Facets, rows: Integers, place: Callable[[Integers], str]) -> str:
    numbers = row_numbers(np.concatenate([rows, facets.corners]))
    stated, known = numbers[: len(rows)], numbers[len(rows) :]
    is_outside, is_inside = (
        np.isin(stated, known[f]) for f in (facets.on_outline, facets.is_inner)
    )
    if is_outside.any() and is_inside.any():
        return (
            f"it is partly inside the body, as at {place(rows[is_inside.argmax()])}, and that part "
            "is left out. Give that part a group of its own."
        )
    if (is_stray := ~is_outside & ~is_inside).any():
        return (
            f"its part at {place(rows[is_stray.argmax()])} is no side of a cell, and is left out."
        )
    return ""


def _of_nodes(
    points: Floats, facets: _Facets, nodes: Integers, place: Callable[[Integers], str]
) -> tuple[Flags, str]:
    """The facets that a set of nodes stands for, on the outline or between regions, and a doubt."""
    corners = np.intersect1d(nodes, facets.corners)
    inner = np.setdiff1d(corners, facets.corners[facets.on_outline])
    held = facets.held_by(nodes, facets.on_outline)
    if inner.size or not held.any():
        between = facets.held_by(nodes, facets.between_regions)
        if np.isin(corners, facets.corners[between]).all():
            return between, ""
    if inner.size:
        return np.zeros_like(held), (
            f"this set has nodes inside the body, as at {place(inner[:1])}. A set of nodes must "
            "keep to the outline, or to where two regions meet."
        )
    if (lone := np.setdiff1d(corners, facets.corners[held])).size:
        return held, f"its node at {place(lone[:1])} is on no side that the set holds in whole."
    is_first_order = not np.isin(facets.middles[held], nodes).any()
    if is_first_order and (across := _across_a_rim(points, facets, held)).size:
        return held, (
            f"this set holds all corners of the face at {place(across[0])}, so that face is named "
            "too. If it is not meant, use a surface or `faces`."
        )
    return held, ""


def _across_a_rim(points: Floats, facets: _Facets, held: Flags) -> Integers:
    """Held faces on a surface that is not held, whose corners all belong to other surfaces.

    A set of the four sides of a box also holds the triangles in the corners of its lid.
    """
    rings, held = facets.corners[facets.on_outline], held[facets.on_outline]
    if rings.shape[1] == 2:
        return rings[:0]
    a, b, c, d = points[rings.T]
    normals = np.cross(c - a, d - b)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(np.finfo(float).tiny)
    count = len(rings)
    has_node = csr_array((np.ones(rings.size), (np.arange(count).repeat(4), rings.ravel()))).sign()
    shared = (has_node @ has_node.T).tocoo()  # how many nodes each two faces have in common
    face, other = shared.row, shared.col
    is_level = abs((normals[face] * normals[other]).sum(axis=1)) > _ONE_SURFACE
    goes_on = np.bincount(face, is_level & ~held[other] & (shared.data > 1), count) > 0
    at_an_angle = csr_array((1.0 * (held[other] & ~is_level), (face, other)), (count, count))
    borrowed = ((at_an_angle @ has_node) * has_node > 0).sum(axis=1)
    return np.asarray(rings[held & goes_on & (borrowed == has_node.sum(axis=1))])
