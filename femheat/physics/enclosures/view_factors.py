"""View factors from points to polynomials on curves, by adaptive quadrature.

Each curve is halved, for each point, until a polynomial follows the kernel on every panel. That
finds the edges of shadows and the peaks across narrow gaps. An opening is closed by a box, the sky,
so every point's factors must add up to 1. That shows what has slipped between the nodes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from femheat.arrays import Floats, Integers
from femheat.fem.quadrature import Rule
from femheat.physics.enclosures.curves import Curves, Image, Points
from femheat.physics.enclosures.kernels import kernel
from femheat.physics.enclosures.shadows import Obstacles

_NODES = 9
_DEEPEST = 36  # halvings of a curve
_FIRST_HALVINGS = 0, 2, 4, 6  # of each curve, in the attempts to make a point's factors add up
_BATCH = 4000  # panels, whose arrays then stay in the processor's cache
_PANELS_AT_ONCE = 200_000


def near_lobatto(count: int, gap: float) -> Rule:
    """Lobatto's rule, with its ends drawn in so that no point lies on a corner."""
    inner = legendre.Legendre.basis(count - 1).deriv().roots().real
    nodes = np.concatenate([[2 * gap - 1], inner, [1 - 2 * gap]])
    weights = np.linalg.solve(legendre.legvander(nodes, count - 1).T, np.eye(count)[0])
    return Rule((nodes + 1) / 2, weights)


_RULE = near_lobatto(_NODES, 1e-7)
# Takes a panel's values to its two highest Legendre coefficients.
_TAIL = np.linalg.inv(legendre.legvander(2 * _RULE.points - 1, _NODES - 1))[-2:].T


@dataclass(frozen=True)
class Views:
    """What some points see. The last target is the sky."""

    moments: Floats  # (points, targets, degrees): the kernel against each Legendre polynomial
    errors: Floats  # (points, targets): how far each view factor may be off
    closure: Floats  # (points,): by how much the factors missed a sum of 1, before they were scaled


class Scene:
    """An outline with its images in mirrors, and a sky round them if it `is_open`."""

    def __init__(
        self, outline: Curves, images: Sequence[Image], axisymmetric: bool, is_open: bool
    ) -> None:
        self.images, self.is_open = images, is_open
        whole = Curves.joined([image.of(outline) for image in images])
        self._sky = [_box_round(whole.samples, axisymmetric)] if is_open else []
        viewed = Curves.joined([whole, *self._sky]).samples
        self._obstacles = Obstacles(whole, viewed, axisymmetric)

    def views(
        self, x: Points, normals: Points, targets: Curves, degrees: int, accuracy: float
    ) -> Views:
        """From points to `targets`, which cover the outline. An image counts for its original."""
        curves = Curves.joined([*(image.of(targets) for image in self.images), *self._sky])
        columns = np.full(len(curves), len(targets))
        columns[: len(targets) * len(self.images)] = np.tile(range(len(targets)), len(self.images))
        moments = np.zeros((len(x), len(targets) + 1, degrees))
        errors, wanted = np.zeros(moments.shape[:2]), np.arange(len(x))
        for attempt, halvings in enumerate(_FIRST_HALVINGS):
            moments[wanted], errors[wanted] = 0, 0
            step = max(1, _PANELS_AT_ONCE // (len(curves) << halvings))
            integrals = _Integrals(x, normals, curves, self._obstacles, columns, moments, errors)
            for start in range(0, len(wanted), step):
                integrals.add(wanted[start : start + step], halvings, accuracy / 10**attempt)
            sums = moments[..., 0].sum(axis=1)
            wanted = np.flatnonzero(abs(sums - 1) > errors.sum(axis=1) + 10 * accuracy)
            if not len(wanted):
                break
        return Views(moments / np.maximum(sums, 1e-300)[:, None, None], errors, abs(sums - 1))


@dataclass(frozen=True)
class _Integrals:
    """Adds to `moments` and `errors`, where each curve has one of the `columns`."""

    x: Points
    normals: Points
    curves: Curves
    obstacles: Obstacles
    columns: Integers
    moments: Floats
    errors: Floats

    def add(self, points: Integers, halvings: int, accuracy: float) -> None:
        # A panel's number holds its curve in the high bits, and then a bit for each halving.
        count = len(self.curves) << halvings
        panels, points = np.tile(np.arange(count), len(points)), points.repeat(count)
        for depth in range(halvings, _DEEPEST + 1):
            allowed = accuracy if depth < _DEEPEST else np.inf
            batches = [slice(start, start + _BATCH) for start in range(0, len(points), _BATCH)]
            rough = np.concatenate(
                [
                    batch.start + self._add_smooth(points[batch], panels[batch], depth, allowed)
                    for batch in batches
                ]
            )
            if not len(rough):
                return
            points, panels = points[rough].repeat(2), (2 * panels[rough]).repeat(2)
            panels[1::2] += 1

    def _add_smooth(
        self, points: Integers, panels: Integers, depth: int, allowed: float
    ) -> Integers:
        """Add the panels on which the kernel is smooth enough, and give the others' places."""
        distinct, which = np.unique(panels, return_inverse=True)
        curves, within, width = distinct >> depth, distinct % (1 << depth), 2.0 ** (1 - depth)
        places = (within[:, None] + _RULE.points) * width - 1
        y, facing, speeds = self.curves.at(curves[:, None], places)
        sources = self.x[points, None], self.normals[points, None]
        values = kernel(*sources, y[which], facing[which], self.obstacles) * (speeds * width)[which]
        tails = abs(values @ _TAIL).sum(axis=1)
        done = np.flatnonzero((tails <= allowed) & values.any(axis=1))
        polynomials = legendre.legvander(places, self.moments.shape[2] - 1) * _RULE.weights[:, None]
        entries = points[done], self.columns[curves[which[done]]]
        np.add.at(self.moments, entries, (values[done, None] @ polynomials[which[done]])[:, 0])
        np.add.at(self.errors, entries, tails[done])
        return np.flatnonzero(tails > allowed)


def _box_round(points: Points, axisymmetric: bool) -> Curves:
    margin = max(np.ptp(points.real), np.ptp(points.imag))
    left, right = 0 if axisymmetric else points.real.min() - margin, points.real.max() + margin
    bottom, top = 1j * (points.imag.min() - margin), 1j * (points.imag.max() + margin)
    corners = np.array([left + bottom, right + bottom, right + top, left + top, left + bottom])
    return Curves.polyline(corners[:-1] if axisymmetric else corners)
