"""The seam of a periodic cell: two boundaries of a section, made to match facet for facet.

Where one has a vertex that the other lacks, the cell there is split into a fan. From then on the
seam is like any line inside the body: it can hold an interface, a contact or a singular corner.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.errors import InputError
from femheat.geometry.cells.outline import side_points
from femheat.geometry.cells.subdivision import divide
from femheat.geometry.coarse import SIDE_CORNERS, CoarseMesh, coarse_mesh, on_sides, tensor_grid
from femheat.geometry.curved_edges import SAMPLES
from femheat.geometry.jacobian import inverse_jacobian

_SAME = 1e-9  # of a boundary's length: what its shape and its partner's may differ by
_NEAR = 1e-3  # of a vertex's shortest edge: how far it may slide to face another
_CHECKED = np.linspace(0.001, 0.999, 17)  # where along each axis a new cell must not be folded
_PIECES = 1, 2, 4, 8, 16  # into which the curved cells at the seam are cut, until no fan folds

Pair = Sequence[str]  # the names of two boundaries


class _Folded(Exception):
    """A fan's cells are not all valid."""


def matched(coarse: CoarseMesh, pairs: Sequence[Pair]) -> CoarseMesh:
    """The mesh with each pair's vertices on both of its boundaries, and with its `seam`.

    A fan may fold in a thin cell that a curve bulges into. Shorter cells there are straighter.
    """
    ways = [way for pair in pairs for way in (pair, pair[::-1])]
    for own, other in ways:
        if fractions := _fractions(coarse, own, other):
            with suppress(_Folded):
                coarse = _slid(coarse, coarse.boundaries[own], *fractions)
    named = [f for pair in pairs for name in pair for f in coarse.boundaries.get(name, ())]
    is_at_risk = np.isin(coarse.cell_facets, named) & (coarse.curved_rows >= 0)[:, None]
    for pieces in _PIECES:
        mesh = divide(coarse, np.where(is_at_risk, pieces, 1.0)) if pieces > 1 else coarse
        with suppress(_Folded):
            for own, other in ways:
                if fractions := _fractions(mesh, own, other):
                    mesh = _split(mesh, mesh.boundaries[own], *fractions)
            return with_seam(mesh, pairs)
    raise InputError(
        "the cells on two periodic boundaries cannot be made to match, as a curve comes too close "
        "to one. Cut the repeating cell at another place.",
        "boundaries",
    )


def with_seam(coarse: CoarseMesh, pairs: Sequence[Pair]) -> CoarseMesh:
    """The mesh, told which facets face each other. A pair that does not match is left out."""
    seam = []
    for pair in pairs:
        fractions = _fractions(coarse, *pair)
        if fractions is None or fractions[0].shape != fractions[1].shape:
            continue
        rising = [np.argsort(ends.sum(axis=1)) for ends in fractions]
        ours, theirs = (np.sort(ends[order]) for ends, order in zip(fractions, rising, strict=True))
        if abs(ours - theirs).max() <= _SAME:
            first, second = (coarse.boundaries[name] for name in pair)
            seam.append(np.column_stack([first[rising[0]], second[rising[1]]]))
    return replace(coarse, seam=np.concatenate(seam)) if seam else coarse


def _fractions(coarse: CoarseMesh, first: str, second: str) -> tuple[Floats, Floats] | None:
    """For two boundaries, how far along them each facet's ends are, as (facets, 2) from 0 to 1.

    It is None unless both lie on straight lines, and a shift takes the one to the other.
    """
    both = [coarse.boundaries.get(name, np.zeros(0, dtype=int)) for name in (first, second)]
    if coarse.dim != 2 or not all(len(own) and coarse.on_outline[own].all() for own in both):
        return None
    if np.isin(both[0], both[1]).any():
        return None
    # As (facets, 3, 2). The point between the ends shows a curve.
    lines = [_on_facets(coarse, facets, np.array([0, 0.3, 1])) for facets in both]
    axis = np.ptp(lines[0], axis=(0, 1)).argmax()
    fractions, starts, chords = [], [], []
    for line in lines:
        points, along = line.reshape(-1, 2), line[..., axis]
        start, stop = points[along.argmin()], points[along.argmax()]
        if start[axis] == stop[axis]:
            return None
        parts = (along - start[axis]) / (stop - start)[axis]
        if abs(start + parts[..., None] * (stop - start) - line).max() > _SAME * np.ptp(along):
            return None
        fractions.append(parts[:, ::2])
        starts.append(start)
        chords.append(stop - start)
    slack = _SAME * chords[0][axis]
    keeps_radius = not coarse.axisymmetric or abs(starts[1][0] - starts[0][0]) <= slack
    is_shifted = keeps_radius and abs(chords[1] - chords[0]).max() <= slack
    return (fractions[0], fractions[1]) if is_shifted else None


def _on_facets(coarse: CoarseMesh, facets: Integers, along: Floats) -> Floats:
    """Points (facets, along, 2), in the direction of each facet's side of its cell."""
    return side_points(coarse, *coarse.sides_of(facets), along)


def _ends(coarse: CoarseMesh, facets: Integers) -> Integers:
    """The vertices (facets, 2), in that same direction."""
    cells, sides = coarse.sides_of(facets)
    return np.asarray(coarse.cells[cells[:, None], SIDE_CORNERS[sides]])


def _slid(coarse: CoarseMesh, facets: Integers, ours: Floats, theirs: Floats) -> CoarseMesh:
    """With the vertices of some facets moved to face those of `theirs` that they nearly face.

    A fan there would hold a sliver, as in a mesh file with rounded coordinates. Only a vertex
    that marks no feature moves, and along the boundary, so the body stays the same.
    """
    ends, points = _ends(coarse, facets), coarse.points.copy()
    chord = np.diff(points[ends[0]], axis=0)[0] / np.diff(ours[0])
    others = np.concatenate([o for o in coarse.boundaries.values() if o is not facets])
    vertices, first, counts = np.unique(ends, return_index=True, return_counts=True)
    is_free = (counts == 2) & ~np.isin(vertices, coarse.facets[others])
    for vertex, fraction in zip(vertices[is_free], ours.ravel()[first[is_free]], strict=True):
        gap = theirs.flat[abs(theirs - fraction).argmin()] - fraction
        if not _SAME < abs(gap) < _NEAR:
            continue
        cells = (coarse.cells == vertex).any(axis=1)
        edges = np.diff(points[coarse.facets[(coarse.facets == vertex).any(axis=1)]], axis=1)
        is_plain = np.ptp(coarse.cell_regions[cells]) == 0 and (coarse.curved_rows[cells] < 0).all()
        if is_plain and np.linalg.norm(gap * chord) < _NEAR * np.linalg.norm(edges, axis=2).min():
            points[vertex] += gap * chord
    moved = np.flatnonzero((points != coarse.points).any(axis=1)[coarse.cells].any(axis=1))
    if not len(moved):
        return coarse
    slid = replace(coarse, points=points)
    _check_unfolded(slid, moved)
    return slid


def _split(coarse: CoarseMesh, facets: Integers, ours: Floats, theirs: Floats) -> CoarseMesh:
    """With a vertex on some facets wherever one of `theirs` falls between the ends of `ours`."""
    wanted = np.sort(theirs, axis=None)
    wanted = wanted[np.append(True, np.diff(wanted) > _SAME)]
    points, fans, curves = list(coarse.points), {}, []
    for facet, (start, end) in zip(facets.tolist(), ours, strict=True):
        inside = wanted[(wanted > min(start, end) + _SAME) & (wanted < max(start, end) - _SAME)]
        if len(inside):
            along = np.sort((inside - start) / (end - start))
            fans[facet], spokes = _fan(coarse, facet, along, first_vertex=len(points))
            points += list(spokes[:, 0])
            if coarse.curved_rows[coarse.facet_cells[facet]] >= 0:
                curves.append((fans[facet][1:, [2, 0]], spokes))
    if not fans:
        return coarse

    parents = coarse.facet_cells[list(fans)]
    kept = np.setdiff1d(np.arange(len(coarse.cells)), parents)
    sources = np.append(kept, parents.repeat([len(fan) for fan in fans.values()]))
    curved = np.unique(coarse.cell_facets[coarse.curved_rows >= 0][coarse.curves.any(axis=(2, 3))])
    curves.append((_ends(coarse, curved), _on_facets(coarse, curved, SAMPLES)))
    boundaries = {
        name: np.vstack(
            [coarse.facets[np.setdiff1d(own, list(fans))]]
            + [fans[facet][:, 2:] for facet in np.intersect1d(own, list(fans))]
        )
        for name, own in coarse.boundaries.items()
    }
    pairs, samples = (np.concatenate(part) for part in zip(*curves, strict=True))
    split = coarse_mesh(
        np.array(points),
        np.vstack([coarse.cells[kept], *fans.values()]),
        coarse.regions,
        coarse.cell_regions[sources],
        boundaries,
        axisymmetric=coarse.axisymmetric,
        extent=coarse.extent,
        curves=(pairs, samples),
        warnings=coarse.warnings,
    )
    _check_unfolded(split, np.arange(len(kept), len(sources)))
    return replace(
        split, shape_error=max(split.shape_error, coarse.shape_error), marks=coarse.marks
    )


def _fan(
    coarse: CoarseMesh, facet: int, along: Floats, first_vertex: int
) -> tuple[Integers, Floats]:
    """The cells that replace a facet's own, given where on it the new vertices go.

    A spoke joins each new vertex to the nearer corner opposite. Also gives the spokes' points
    (along, SAMPLES, 2). They are straight in the reference cell, so they keep clear of its curves.
    """
    cell = int(coarse.facet_cells[facet])
    side = int(np.argmax(coarse.cell_facets[cell] == facet))
    near, far = coarse.cells[cell, SIDE_CORNERS[[side, side ^ 1]]]
    places = np.concatenate([[0], along, [1]])
    corners = (places > 0.5).astype(int)
    if near[0] == far[0]:  # a triangle's leg, which starts at the apex
        corners[:] = 1
    rim = np.concatenate([near[:1], first_vertex + np.arange(len(along)), near[1:]])
    cells = np.column_stack([far[corners[:-1]], far[corners[1:]], rim[:-1], rim[1:]])

    targets = along if far[0] == far[1] else corners[1:-1]
    starts, ends = (
        np.array(on_sides(np.array([own]), at))[:, 0, :, None]
        for own, at in ((side, along), (side ^ 1, targets))
    )
    spokes = coarse.map_points(np.full(len(along), cell), *(starts + SAMPLES * (ends - starts)))[0]
    return cells, np.moveaxis(spokes, 0, -1)


def _check_unfolded(coarse: CoarseMesh, cells: Integers) -> None:
    tangents = coarse.map_points(cells, *tensor_grid(_CHECKED, _CHECKED))[1:]
    signs = np.sign(inverse_jacobian(*tangents)[1]).reshape(len(cells), -1)
    if np.ptp(signs, axis=1).any():
        raise _Folded
