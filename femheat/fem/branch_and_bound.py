"""The maxima of many piecewise polynomials at once, by branch and bound in Bernstein's basis.

On a box, a polynomial is at most its greatest Bernstein coefficient, and the coefficients at the
corners are its values there. So the corners give a lower bound on the maximum, and the greatest
coefficient an upper one. A box that cannot pass the best value is dropped. The others are cut by
de Casteljau's algorithm, and the two bounds close as the square of the box's width.
"""

from collections.abc import Sequence
from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np

from femheat.arrays import Flags, Floats, Integers

_FEW_COEFFICIENTS = 5000  # below this a round costs the same however many, so boxes are cut finer
_MOST_ROUNDS = 90  # enough to halve each of three axes to round-off
_MOST_BOXES = 200  # for one maximum. More are tied, as along a ridge, and the highest are kept
_LEVEL = 0.2  # of the precision: a rise along an axis that is not worth following


class Boxes(NamedTuple):
    """Polynomials on boxes that lie in reference cells and have the same number of axes."""

    coefficients: Floats  # Bernstein's: (boxes, degree + 1, ...), with one entry for each axis
    owners: Integers  # the maximum that each competes for
    cells: Integers
    origins: Floats  # (boxes, dim), in the reference cell
    edges: Floats  # (boxes, axes, dim): the box's edge along each axis
    excess: Floats  # by how much a larger box that this one stands for may pass it

    def chosen(self, which: Flags | Integers) -> "Boxes":
        """Some of them."""
        return Boxes._make(part[which] for part in self)


class Maxima(NamedTuple):
    """For each owner: the best value so far, its place, and a bound on all that was dropped."""

    values: Floats
    cells: Integers
    places: Floats  # (owners, dim), in the reference cell
    bounds: Floats


def maximise(groups: Sequence[Boxes], maxima: Maxima, precision: Floats) -> None:
    """Raise the `maxima` in place, until no box can pass its owner's by that one's `precision`."""
    waiting = list(groups)
    for axes in range(maxima.places.shape[1], 0, -1):
        own = [boxes for boxes in waiting if boxes.edges.shape[1] == axes and len(boxes.owners)]
        if not own:
            continue
        boxes = _still_open(
            Boxes._make(map(np.concatenate, zip(*own, strict=True))), maxima, precision
        )
        if axes > 1:
            boxes, faces = _reduced_to_faces(boxes, precision)
            waiting += faces
        for _ in range(_MOST_ROUNDS):
            if not len(boxes.owners):
                break
            boxes = _still_open(_cut(boxes), maxima, precision)


def _still_open(boxes: Boxes, maxima: Maxima, precision: Floats) -> Boxes:
    """Take the corners' values into the maxima, and give the boxes that may still pass them."""
    owners, flat = boxes.owners, boxes.coefficients.reshape(len(boxes.owners), -1)
    corners, numbers = _corners(boxes.coefficients.shape[1:])
    at_corners = flat.T[numbers]
    heights, before = at_corners.max(axis=0), maxima.values[owners]
    np.maximum.at(maxima.values, owners, heights)
    best = maxima.values[owners]
    new = np.flatnonzero((heights == best) & (best > before))
    steps = corners[at_corners[:, new].argmax(axis=0), None] @ boxes.edges[new]
    maxima.places[owners[new]] = boxes.origins[new] + steps[:, 0]
    maxima.cells[owners[new]] = boxes.cells[new]

    tops = flat.max(axis=1) + boxes.excess
    is_open = tops > best + precision[owners]
    np.maximum.at(maxima.bounds, owners, np.where(is_open, -np.inf, tops))
    kept = np.flatnonzero(is_open)
    if len(kept) > _MOST_BOXES and np.bincount(owners[kept]).max() > _MOST_BOXES:
        kept = kept[np.lexsort((-tops[kept], owners[kept]))]
        ranks = np.arange(len(kept)) - np.searchsorted(owners[kept], owners[kept])
        kept = kept[ranks < _MOST_BOXES]
    return boxes.chosen(kept)


def _reduced_to_faces(boxes: Boxes, precision: Floats) -> tuple[Boxes, list[Boxes]]:
    """The boxes that must be searched whole, and a face for each of the others.

    A face stands for its box if the polynomial rises towards it or is level, as in a wall.
    """
    faces, axes = [], range(boxes.edges.shape[1])
    for axis in axes:
        for end in (0, 1):
            if not len(boxes.owners):
                break
            face = boxes.coefficients.take([-end], axis + 1)
            rise = (boxes.coefficients - face).reshape(len(face), -1).max(axis=1)
            is_enough = rise <= _LEVEL * precision[boxes.owners]
            if is_enough.any():
                reduced = boxes._replace(
                    coefficients=face.squeeze(axis + 1),
                    origins=boxes.origins + end * boxes.edges[:, axis],
                    edges=boxes.edges[:, [other for other in axes if other != axis]],
                    excess=boxes.excess + rise,
                )
                faces.append(reduced.chosen(is_enough))
                boxes = boxes.chosen(~is_enough)
    return boxes, faces


def _cut(boxes: Boxes) -> Boxes:
    """Each box in pieces, along the axis where it bends most. So a level direction is never cut."""
    grids, edges = boxes.coefficients, boxes.edges
    count, size, last = len(grids), grids.shape[-1], edges.shape[1] - 1
    if last:  # that axis is made the last
        bends = [abs(np.diff(grids, 2, axis + 1)).reshape(count, -1) for axis in range(last + 1)]
        chosen = np.array(bends).max(axis=2).argmax(axis=0)
        for axis in range(last):
            if (turned := np.flatnonzero(chosen == axis)).size:
                grids[turned] = grids[turned].swapaxes(axis + 1, -1)
                edges[turned, axis], edges[turned, last] = edges[turned, last], edges[turned, axis]
    pieces = 16 if grids.size < _FEW_COEFFICIENTS else 2
    cut = grids.reshape(-1, size) @ _subdivision(size - 1, pieces).T
    edges[:, last] /= pieces
    origins = boxes.origins[:, None] + np.arange(pieces)[:, None] * edges[:, None, last]
    return Boxes(
        cut.reshape(count, -1, pieces, size).swapaxes(1, 2).reshape(-1, *grids.shape[1:]),
        boxes.owners.repeat(pieces),
        boxes.cells.repeat(pieces),
        origins.reshape(count * pieces, -1),
        edges.repeat(pieces, axis=0),
        boxes.excess.repeat(pieces),
    )


@cache
def _corners(shape: tuple[int, ...]) -> tuple[Floats, Integers]:
    """A box's corners, as (corners, axes) of 0 and 1, and their numbers among its coefficients."""
    corners = np.indices([2] * len(shape)).reshape(len(shape), -1)
    numbers = np.ravel_multi_index(tuple(corners * (shape[0] - 1)), shape)
    return corners.T.astype(float), np.asarray(numbers)


@cache
def _subdivision(degree: int, count: int) -> Floats:
    """De Casteljau's matrix, from an interval's coefficients to those of 2**k pieces in turn."""
    first = np.array([[comb(i, j) / 2**i for j in range(degree + 1)] for i in range(degree + 1)])
    pieces = [np.eye(degree + 1)]
    while len(pieces) < count:
        pieces = [half @ piece for piece in pieces for half in (first, first[::-1, ::-1])]
    return np.vstack(pieces)
