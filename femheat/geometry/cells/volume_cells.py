"""Tetrahedra, wedges and hexahedra, made into the cells of a coarse mesh.

A tetrahedron a, b, c, d is the collapsed brick [a, a, a, a, b, b, c, d], and a wedge is
[a, a, b, c, A, A, B, C]. Two cells that share a triangle must collapse it at the same vertex, so
the vertices are ranked, and every triangle collapses at its lowest.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Literal

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.errors import InputError
from femheat.geometry.cells.conformity import TANGLED, refuse_tangled
from femheat.geometry.cells.outline import clusters
from femheat.geometry.cells.raw_mesh import as_rings
from femheat.geometry.coarse import CoarseMesh, coarse_mesh, tensor_grid
from femheat.geometry.curved_cells import fit_offsets
from femheat.geometry.segments import Place

NodeOrder = Literal["gmsh", "vtk"]  # Abaqus and CalculiX number their nodes as VTK does

# The number of corners of a cell with so many nodes.
CORNER_COUNTS = {4: 4, 10: 4, 6: 6, 15: 6, 18: 6, 8: 8, 20: 8, 27: 8}
_REFERENCE_CORNERS = {
    4: np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]),
    6: np.array([[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (0, 1))]),
    8: np.array([[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]),
}
# Each further node lies in the middle of the corners with these digits.
MIDDLE_NODES = {
    ("gmsh", 4): "01 12 02 03 23 13",
    ("vtk", 4): "01 12 02 03 13 23",
    ("gmsh", 6): "01 02 03 12 14 25 34 35 45 0134 0235 1245",
    ("vtk", 6): "01 12 02 34 45 35 03 14 25 0134 1245 0235",
    ("gmsh", 8): "01 03 04 12 15 23 26 37 45 47 56 67 0123 0145 0347 1256 2367 4567 01234567",
    ("vtk", 8): "01 12 23 03 45 56 67 47 04 15 26 37 0347 1256 0145 2367 0123 4567 01234567",
}
# A middle node this near the middle, relative to the cell's size, is there but for short digits.
_STRAIGHT = 1e-9
_FLAT = 1e-13  # of the product of a cell's three lengths: with less volume it has none
_CHUNK = 2000  # cells at a time, which bounds the memory


def volume_mesh(
    points: Floats,
    blocks: Sequence[Integers],
    regions: Sequence[str],
    labels: Integers,
    boundaries: Mapping[str, Integers],
    *,
    order: NodeOrder,
    place: Place,
) -> CoarseMesh:
    """Join cells of first or second order, and refuse tangled ones.

    Each block has a row of nodes for each cell of one kind, which `CORNER_COUNTS` tells by its
    width. `labels` are the regions of all the blocks' cells in turn. `boundaries` hold three or
    four corners of each facet; in rows of four, a triangle repeats any of its corners.
    """
    blocks = [block for block in blocks if len(block)]
    ranks = _ranks(points, blocks, place)
    picks = [_brick_corners(ranks[block[:, : CORNER_COUNTS[block.shape[1]]]]) for block in blocks]
    cells = np.concatenate(
        [np.take_along_axis(block, pick, axis=1) for block, pick in zip(blocks, picks, strict=True)]
    )
    named = {name: as_rings(rows) for name, rows in boundaries.items()}
    mesh = coarse_mesh(points, cells, regions, labels, named, axisymmetric=False)
    if any(block.shape[1] not in _REFERENCE_CORNERS for block in blocks):
        offsets = [_parabolic(points, *pair, order) for pair in zip(blocks, picks, strict=True)]
        mesh = with_offsets(mesh, np.arange(len(cells)), np.concatenate(offsets))
    refuse_tangled(jacobian_ratios(mesh) < TANGLED, points, cells, place)
    return mesh


def with_offsets(mesh: CoarseMesh, cells: Integers, offsets: Floats) -> CoarseMesh:
    """A straight mesh with some cells curved, by offsets as `fit_offsets` takes them."""
    corners = mesh.points[mesh.cells[cells]]
    largest = abs(corners).max(axis=(1, 2))
    edges = np.linalg.norm([corners[:, np.arange(8) ^ bit] - corners for bit in (1, 2, 4)], axis=-1)
    widths = edges.max(axis=2).min(axis=0).clip(np.finfo(float).tiny)
    is_curved, curves, lost = fit_offsets(offsets, mesh.cell_facets[cells] < 0, largest)
    rows = np.full(len(mesh.cells), -1)
    rows[cells[is_curved]] = np.arange(len(curves))
    return replace(
        mesh, curved_rows=rows, curves=curves, shape_error=float((lost / widths).max(initial=0.0))
    )


def jacobian_ratios(mesh: CoarseMesh) -> Floats:
    """Each cell's least Jacobian over its greatest, apart from the collapse; below 0 if tangled."""
    ratios = np.empty(len(mesh.cells))
    curved_count = 5 if max(mesh.curves.shape[2:]) <= 3 else 7
    for chosen, count in ((mesh.curved_rows < 0, 3), (mesh.curved_rows >= 0, curved_count)):
        u, v, w = tensor_grid(*[np.linspace(1e-6, 1, count)] * 3)
        for cells in np.array_split(np.flatnonzero(chosen), 1 + chosen.sum() // _CHUNK):
            _, first, second, third = mesh.map_points(cells, u, v, w)
            is_collapsed = (mesh.cell_facets[cells] < 0).T[..., None, None, None]
            at_apex = np.where(is_collapsed[0], w, 1.0)
            first, second = first / (at_apex * np.where(is_collapsed[2], v, 1.0)), second / at_apex
            jacobians = (np.cross(first, second, axis=0) * third).sum(axis=0).reshape(-1, count**3)
            jacobians *= np.sign(jacobians.sum(axis=1, keepdims=True))
            lengths = [abs(tangent).max(axis=(0, 2, 3, 4)) for tangent in (first, second, third)]
            is_flat = jacobians.max(axis=1) <= _FLAT * np.prod(lengths, axis=0)
            greatest = np.where(is_flat, 1.0, jacobians.max(axis=1))
            ratios[cells] = np.where(is_flat, -1.0, jacobians.min(axis=1) / greatest)
    return ratios


def cell_volumes(mesh: CoarseMesh) -> Floats:
    """In m³, to about six digits."""
    places, weights = np.polynomial.legendre.leggauss(5 if len(mesh.curves) else 2)
    grid, volumes = tensor_grid(*[(places + 1) / 2] * 3), np.empty(len(mesh.cells))
    for cells in np.array_split(np.arange(len(volumes)), 1 + len(volumes) // _CHUNK):
        _, first, second, third = mesh.map_points(cells, *grid)
        jacobians = (np.cross(first, second, axis=0) * third).sum(axis=0)
        volumes[cells] = abs(jacobians @ weights @ weights @ weights) / 8
    return volumes


def _ranks(points: Floats, blocks: Sequence[Integers], place: Place) -> Integers:
    """An order of the vertices in which a wedge's two triangles are lowest at one of its edges."""
    count = len(points)
    wedges = [block[:, :6] for block in blocks if CORNER_COUNTS[block.shape[1]] == 6]
    if not wedges:
        return np.arange(count)
    upright_edges = np.concatenate(wedges).reshape(-1, 2, 3).swapaxes(1, 2).reshape(-1, 2)
    columns = clusters(count, upright_edges)
    ranks = np.lexsort((np.arange(count), columns)).argsort()
    lowest = ranks[np.concatenate(wedges)].reshape(-1, 2, 3).argmin(axis=2)
    if (twisted := lowest[:, 0] != lowest[:, 1]).any():
        where = place(points[np.concatenate(wedges)[twisted.argmax()]].mean(axis=0))
        raise InputError(
            f"the wedges at {where} are stacked in a twisted ring. Mesh that part with tetrahedra."
        )
    return ranks


def _brick_corners(ranks: Integers) -> Integers:
    """Which of each cell's corners stands at each of a brick's, given their ranks."""
    if ranks.shape[1] == 4:
        return ranks.argsort(axis=1)[:, [0, 0, 0, 0, 1, 1, 2, 3]]
    if ranks.shape[1] == 6:
        triangle = (ranks[:, :3].argmin(axis=1)[:, None] + [0, 0, 1, 2]) % 3
        return np.hstack([triangle, triangle + 3])
    return np.tile([0, 1, 3, 2, 4, 5, 7, 6], (len(ranks), 1))


def _parabolic(points: Floats, block: Integers, picks: Integers, order: NodeOrder) -> Floats:
    """The offsets (cells, 3, 3, 3, 3) that second-order nodes give."""
    width, offsets = block.shape[1], np.zeros((len(block), 3, 27))
    corners = CORNER_COUNTS[width]
    if width > corners:
        means = _middle_weights(order, width)
        nodes = points[block]
        shifts = nodes[:, corners:] - means @ nodes[:, :corners]
        sizes = np.ptp(nodes, axis=1).max(axis=1)
        shifts[abs(shifts).max(axis=2) <= _STRAIGHT * sizes[:, None]] = 0.0
        reference = _REFERENCE_CORNERS[corners]
        to_nodes = np.linalg.inv(_monomials(np.vstack([reference, means @ reference]), width))
        linear = np.array([[1.0, 0.0], [0.5, 0.5], [0.0, 1.0]])
        trilinear = np.einsum("ia,jb,kc->ijkcba", linear, linear, linear).reshape(27, 8)
        kinds, kind_of_cell = np.unique(picks, axis=0, return_inverse=True)
        for kind, pick in enumerate(kinds):
            shapes = _monomials(trilinear @ reference[pick], width) @ to_nodes[:, corners:]
            chosen = kind_of_cell.ravel() == kind
            offsets[chosen] = (shapes @ shifts[chosen]).swapaxes(1, 2)
    return offsets.reshape(-1, 3, 3, 3, 3)


def _middle_weights(order: NodeOrder, width: int) -> Floats:
    """The weight of each corner in each further node of a straight cell with so many nodes."""
    corners = CORNER_COUNTS[width]
    middles = MIDDLE_NODES[order, corners].split()[: width - corners]
    return np.array([[(str(i) in one) / len(one) for i in range(corners)] for one in middles])


def _monomials(places: Floats, width: int) -> Floats:
    """Those that span the shapes of a second-order cell with so many nodes, at some places."""
    powers = np.array(list(product(range(3), repeat=3)))
    x, y, z = powers.T
    is_spanned = {
        10: x + y + z <= 2,
        15: (x + y <= 2) & (x + y + z <= 3),
        18: x + y <= 2,
        20: (powers == 2).sum(axis=1) <= 1,
        27: x >= 0,
    }[width]
    return np.asarray((places[:, None] ** powers[is_spanned]).prod(axis=2))
