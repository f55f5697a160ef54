"""Dividing each cell of a coarse mesh into a grid of smaller ones, on the same exact outline."""

from dataclasses import replace

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.geometry.cells.outline import clusters, side_points
from femheat.geometry.coarse import SIDE_CORNERS, CoarseMesh, coarse_mesh
from femheat.geometry.curved_edges import SAMPLES
from femheat.geometry.segments import norm
from femheat.model.settings import check_cell_count

# Where each side lies in a cell's grid of nodes, which is indexed [xi, eta].
_SIDES = (np.s_[:, 0], np.s_[:, -1], np.s_[0, :], np.s_[-1, :])
# A side that is a whole number of sizes long, to this round-off, gets no extra piece.
_ROUND_OFF = 1e-9


def sample_sides(mesh: CoarseMesh, t: Floats) -> Floats:
    """Points (cells, 4, len(t), 2) along every side of every cell."""
    cells, sides = np.divmod(np.arange(mesh.cells.size), 4)
    return side_points(mesh, cells, sides, t).reshape(-1, 4, len(t), 2)


def divide_to_size(mesh: CoarseMesh, size: float) -> CoarseMesh:
    """A mesh with no side longer than `size` metres."""
    steps = 8
    longest_step = norm(np.diff(sample_sides(mesh, np.linspace(0, 1, steps + 1)), axis=2)).max(2)
    return divide(mesh, np.ceil(steps * longest_step / size * (1 - _ROUND_OFF)))


def divide(mesh: CoarseMesh, wanted: Floats) -> CoarseMesh:
    """A conforming mesh in which each side is cut into at least `wanted` (cells, 4) pieces."""
    pieces = _matching_pieces(mesh, wanted)
    counts = pieces[mesh.cell_facets[:, [1, 2]]]  # along xi and eta; side 0 may be an apex
    check_cell_count(counts.prod(axis=1).sum())
    pieces, counts = pieces.astype(int), counts.astype(int)

    # The old vertices keep their numbers. Then come the nodes on edges, and those inside cells.
    added = np.concatenate([pieces - 1, (counts - 1).prod(axis=1)])
    new_nodes = np.split(len(mesh.points) + np.arange(added.sum()), np.cumsum(added)[:-1])
    chains = [np.r_[start, new_nodes[edge], end] for edge, (start, end) in enumerate(mesh.facets)]
    points = np.empty((len(mesh.points) + added.sum(), 2))
    cells, curved_ends = [], [np.zeros((0, 2), int)]
    samples: list[Floats] = [np.zeros((0, len(SAMPLES), 2))]
    for cell, (across, up) in enumerate(counts.tolist()):
        nodes = np.full((across + 1, up + 1), mesh.cells[cell, 0])
        nodes[1:-1, 1:-1] = new_nodes[len(pieces) + cell].reshape(across - 1, up - 1)
        for side, edge in enumerate(mesh.cell_facets[cell]):
            if edge >= 0:
                is_forward = chains[edge][0] == mesh.cells[cell, SIDE_CORNERS[side, 0]]
                nodes[_SIDES[side]] = chains[edge][:: 1 if is_forward else -1]
        xi, eta = np.arange(across + 1) / across, np.arange(up + 1) / up
        points[nodes] = _grid_points(mesh, cell, xi, eta)
        corners = nodes[:-1, :-1], nodes[1:, :-1], nodes[:-1, 1:], nodes[1:, 1:]
        cells.append(np.stack(corners, axis=-1).reshape(-1, 4))
        if mesh.curved_rows[cell] >= 0:
            curved_ends += [_pairs(nodes.T), _pairs(nodes)]
            along_xi = _mapped(mesh, cell, _sampled(xi), eta[:, None, None])
            along_eta = _mapped(mesh, cell, xi[:, None, None], _sampled(eta))
            samples += [lines.reshape(-1, len(SAMPLES), 2) for lines in (along_xi, along_eta)]
    points[: len(mesh.points)] = mesh.points

    boundaries = {
        name: np.concatenate([np.zeros((0, 2), int), *(_pairs(chains[edge]) for edge in edges)])
        for name, edges in mesh.boundaries.items()
    }
    divided = coarse_mesh(
        points,
        np.concatenate(cells),
        mesh.regions,
        np.repeat(mesh.cell_regions, counts.prod(axis=1)),
        boundaries,
        axisymmetric=mesh.axisymmetric,
        extent=mesh.extent,
        curves=(np.concatenate(curved_ends), np.concatenate(samples)),
        warnings=mesh.warnings,
    )
    return replace(divided, shape_error=divided.shape_error + mesh.shape_error)


def _matching_pieces(mesh: CoarseMesh, wanted: Floats) -> Floats:
    """The number of pieces of each edge. Opposite sides of a cell must have the same number."""
    opposite = mesh.cell_facets.reshape(-1, 2)
    rows = clusters(len(mesh.facets), opposite[(opposite >= 0).all(axis=1)])
    real = mesh.cell_facets >= 0
    most = np.ones(rows.max() + 1)
    np.maximum.at(most, rows[mesh.cell_facets[real]], wanted[real])
    return most[rows]


def _grid_points(mesh: CoarseMesh, cell: int, xi: Floats, eta: Floats) -> Floats:
    """A cell's nodes. Those on a straight side are made from its ends, to keep it exactly level."""
    points = _mapped(mesh, cell, xi[:, None], eta[None, :])
    row = mesh.curved_rows[cell]
    for side, t in enumerate((xi, xi, eta, eta)):
        if row < 0 or not mesh.curves[row, side].any():
            start, end = mesh.points[mesh.cells[cell, SIDE_CORNERS[side]]]
            points[_SIDES[side]] = start + t[:, None] * (end - start)
    return points


def _mapped(mesh: CoarseMesh, cell: int, xi: Floats, eta: Floats) -> Floats:
    xi, eta = (t.reshape(1, *[1] * (max(xi.ndim, eta.ndim) - t.ndim), *t.shape) for t in (xi, eta))
    return np.stack(list(mesh.map_points(np.array([cell]), xi, eta)[0][:, 0]), axis=-1)


def _sampled(levels: Floats) -> Floats:
    """The `SAMPLES` of each interval between some levels."""
    return levels[:-1, None] * (1 - SAMPLES) + levels[1:, None] * SAMPLES


def _pairs(chains: Integers) -> Integers:
    """Each two neighbours along the last axis."""
    return np.stack([chains[..., :-1], chains[..., 1:]], axis=-1).reshape(-1, 2)
