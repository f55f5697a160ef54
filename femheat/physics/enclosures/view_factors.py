"""View factors from points to polynomials on curves, by adaptive quadrature.

Each curve is halved, for each point, until a polynomial follows the kernel on every panel. That
finds the edges of shadows and the peaks across narrow gaps. An opening is closed by a box, the sky,
so every point's factors must add up to 1. That shows what has slipped between the nodes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from scipy.spatial import KDTree

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.quadrature import Rule
from femheat.physics.enclosures.curves import Curves, Image, Points
from femheat.physics.enclosures.kernels import kernel
from femheat.physics.enclosures.shadows import Obstacles

_NODES = 9
_DEEPEST = 36  # halvings of a curve
_FIRST_HALVINGS = 0, 2, 4, 6  # of each curve, in the attempts to make a point's factors add up
_BATCH = 4000  # panels, whose arrays then stay in the processor's cache
_PANELS_AT_ONCE = 200_000
_SAME = 1e-14  # of the largest coordinate: points this close differ by round-off
_STALE = 1.9  # view factors whose accuracy is so many times too coarse are found again


@cache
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
    """What some points see of some curves. The sky is one more target, after those."""

    x: Points
    targets: Curves
    accuracy: float  # what was asked of each panel
    moments: Floats  # (points, targets, degrees): the kernel against each Legendre polynomial
    errors: Floats  # (points, targets): how far each view factor may be off

    @property
    def sums(self) -> Floats:
        """Of each point's view factors."""
        return np.asarray(self.moments[..., 0].sum(axis=1))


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
        self,
        x: Points,
        normals: Points,
        targets: Curves,
        degrees: int,
        accuracy: float,
        earlier: Views | None = None,
    ) -> Views:
        """From points to `targets`, which cover the outline. An image counts for its original.

        Refinement leaves most facets as they were, and what `earlier` knows of those is kept.
        """
        curves = Curves.joined([*(image.of(targets) for image in self.images), *self._sky])
        columns = np.full(len(curves), len(targets))
        columns[: len(targets) * len(self.images)] = np.tile(range(len(targets)), len(self.images))
        shape = len(x), len(targets) + 1
        views = Views(x, targets, accuracy, np.zeros((*shape, degrees)), np.zeros(shape))
        is_wanted = np.ones(shape, dtype=bool)
        if earlier and earlier.accuracy < _STALE * accuracy:
            is_wanted = ~self._carry_over(earlier, views)
            views = replace(views, accuracy=max(accuracy, earlier.accuracy))
        integrals = _Integrals(normals, curves, self._obstacles, columns, views)
        for attempt, halvings in enumerate(_FIRST_HALVINGS):
            views.moments[is_wanted], views.errors[is_wanted] = 0, 0
            points, seen = np.nonzero(is_wanted[:, columns])
            for start in range(0, len(points), step := _PANELS_AT_ONCE >> halvings):
                some = slice(start, start + step)
                integrals.add(points[some], seen[some], halvings, accuracy / 10**attempt)
            is_wanted[:] = (abs(views.sums - 1) > views.errors.sum(axis=1) + 10 * accuracy)[:, None]
        return views

    def _carry_over(self, earlier: Views, views: Views) -> Flags:
        """Copy what holds still, and tell for which points and targets that is."""

        def matches(old: Points, new: Points) -> tuple[Integers, Integers]:
            tree, near = KDTree(np.hstack([old.real, old.imag])), _SAME * self._obstacles.size
            found = tree.query(np.hstack([new.real, new.imag]), distance_upper_bound=near)[1]
            return found[found < len(old)], np.flatnonzero(found < len(old))

        old_points, points = matches(earlier.x[:, None], views.x[:, None])
        ends = (each.targets.samples[:, [0, 1, -1]] for each in (earlier, views))
        old_targets, targets = (np.append(numbers, -1) for numbers in matches(*ends))  # and the sky
        old, new = np.ix_(old_points, old_targets), np.ix_(points, targets)
        views.moments[new], views.errors[new] = earlier.moments[old], earlier.errors[old]
        is_known = np.zeros(views.errors.shape, dtype=bool)
        is_known[new] = True
        return is_known


@dataclass(frozen=True)
class _Integrals:
    """Adds to `views`, where each curve has one of the `columns`."""

    normals: Points
    curves: Curves
    obstacles: Obstacles
    columns: Integers
    views: Views

    def add(self, points: Integers, curves: Integers, halvings: int, accuracy: float) -> None:
        """For pairs of a point and a curve."""
        # A panel's number holds its curve in the high bits, and then a bit for each halving.
        count = 1 << halvings
        panels = (count * curves[:, None] + np.arange(count)).ravel()
        points = points.repeat(count)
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
        sources = self.views.x[points, None], self.normals[points, None]
        values = kernel(*sources, y[which], facing[which], self.obstacles) * (speeds * width)[which]
        tails = abs(values @ _TAIL).sum(axis=1)
        done = np.flatnonzero((tails <= allowed) & values.any(axis=1))
        moments = self.views.moments
        polynomials = legendre.legvander(places, moments.shape[2] - 1) * _RULE.weights[:, None]
        entries = points[done], self.columns[curves[which[done]]]
        np.add.at(moments, entries, (values[done, None] @ polynomials[which[done]])[:, 0])
        np.add.at(self.views.errors, entries, tails[done])
        return np.flatnonzero(tails > allowed)


def _box_round(points: Points, axisymmetric: bool) -> Curves:
    margin = max(np.ptp(points.real), np.ptp(points.imag))
    left, right = 0 if axisymmetric else points.real.min() - margin, points.real.max() + margin
    bottom, top = 1j * (points.imag.min() - margin), 1j * (points.imag.max() + margin)
    corners = np.array([left + bottom, right + bottom, right + top, left + top, left + bottom])
    return Curves.polyline(corners[:-1] if axisymmetric else corners)
