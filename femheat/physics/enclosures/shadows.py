"""Which rays an outline stops.

In a planar section, one ray joins two points. In a revolved one, a point is joined to a ring by a
ray for each angle about the axis. Seen in the section these are hyperbolas, which sag from the
chord towards the axis as the versine of the angle, 1 - cos, grows from 0 to 2.

Either way, each point at a height between a ray's ends has a *level*: its offset from the ray, or
the versine of the ray that passes through it. A curve stops the rays between its lowest level and
its highest. These lie at its ends, or where a ray touches it.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from femheat.arrays import Flags, Floats, Integers
from femheat.physics.enclosures.curves import Curves, Points, dot, horner

CLEARANCE = 1e-11  # of the largest coordinate: how far off its surface a ray starts
_MOST_TURNING = 0.5  # radians in one piece, so that a ray touches it at most once
_AT_AN_END = 1e-6  # of a curve's parameter: a summit this near an end needs no cut
_TOUCHING = 1e-6  # of a piece: a level is stationary there, so its error is the square of this
_MOST_STEPS = 40  # of a search along a piece


class Obstacles:
    """Those of some curves that may come between two of the `viewed` points."""

    def __init__(self, curves: Curves, viewed: Points, axisymmetric: bool) -> None:
        self.axisymmetric, self.size = axisymmetric, float(abs(viewed).max())
        pieces = _rising_pieces(curves)
        self.pieces = pieces = pieces[self._can_hide(pieces, viewed)]
        samples = pieces.samples
        self._starts, self._ends = samples[:, 0], samples[:, -1]
        self._centres, self._normals, _ = (part[:, 0] for part in pieces.along(np.zeros(1)))
        self._radii = abs(samples - self._centres[:, None]).max(axis=1)
        self._innermost = samples.real.min(axis=1) - 0.01 * self._radii * pieces.is_curved
        self._tips = {-1: self._tip(-1, self._starts), 1: self._tip(1, self._ends)}
        self._heights = np.ascontiguousarray(pieces.terms.imag)

    def _tip(self, end: int, points: Points) -> tuple[Floats, Points, Points]:
        """The place, point and tangent at one end of each piece."""
        # Every level is stationary on the axis, so its slope is taken just beside it.
        is_on_axis = self.axisymmetric & (points.real < CLEARANCE * self.size)
        places = end * (1 - _AT_AN_END * is_on_axis)
        return places, *horner(self.pieces.terms, np.arange(len(places)), places)

    def _can_hide(self, pieces: Curves, viewed: Points) -> Flags:
        """A wall with everything in front of it hides nothing."""
        points, normals, _ = pieces.along(np.linspace(-1, 1, 5))
        hides = np.zeros(len(pieces), dtype=bool)
        for number, (own, facing) in enumerate(zip(points, normals, strict=True)):
            heights = dot(viewed.reshape(-1, 1) - own, facing)
            hides[number] = heights.min() < -10 * CLEARANCE * self.size
        faces_outwards = (normals.real > CLEARANCE).any(axis=1)  # and so hides its own far side
        return np.asarray(hides | (faces_outwards & self.axisymmetric))

    def candidates(self, x: Points, y: Points) -> tuple[Integers, Integers]:
        """Pairs of a fan of rays, from `x` to a row of `y`, and a piece that may stop some."""
        lowest, highest = y.imag.min(axis=1), y.imag.max(axis=1)
        is_level = self._ends.imag > np.minimum(x.imag, lowest)[:, None]
        is_level &= self._starts.imag < np.maximum(x.imag, highest)[:, None]
        fans, pieces = np.nonzero(is_level)

        middles = y[:, y.shape[1] // 2]
        reach = abs(y - middles[:, None]).max(axis=1)[fans] + self._radii[pieces]
        lengths = abs(middles - x) + 1e-300
        # The pieces' centres, along each fan's middle ray and to its left.
        seen = (self._centres[pieces] - x[fans]) * ((middles - x).conj() / lengths)[fans]
        if self.axisymmetric:
            inwards = np.sign(lowest - x.imag) * ((lowest > x.imag) | (highest < x.imag))
            is_near = seen.imag * inwards[fans] > -reach
            is_near &= self._innermost[pieces] < np.maximum(x.real, y.real.max(axis=1))[fans]
        else:
            half = lengths[fans] / 2
            is_near = (abs(seen.imag) < reach) & (abs(seen.real - half) < half + reach)
        fans, pieces = fans[is_near], pieces[is_near]

        # A ray stays on the convex side of a plane or a cone if both its ends are there.
        centres, normals = self._centres[pieces], self._normals[pieces]
        of_x = dot(x[fans] - centres, normals)
        of_y = dot(y[fans] - centres[:, None], normals[:, None])
        in_front, behind = (of_x > 0) & (of_y.min(axis=1) > 0), (of_x < 0) & (of_y.max(axis=1) < 0)
        if self.axisymmetric:
            in_front &= normals.real < CLEARANCE
            behind &= normals.real > -CLEARANCE
        is_kept = self.pieces.is_curved[pieces] | ~(in_front | behind)
        return fans[is_kept], pieces[is_kept]

    def levels(self, x: Points, y: Points, pieces: Integers) -> tuple[Integers, Floats, Floats]:
        """Which of some pieces reach between the heights of x and y, and their range of levels."""
        rises = y.imag > x.imag
        low, high = np.where(rises, x, y), np.where(rises, y, x)
        high.imag = np.maximum(high.imag, low.imag + 0.1 * CLEARANCE * self.size)
        found = np.flatnonzero(
            (self._ends.imag[pieces] > low.imag) & (self._starts.imag[pieces] < high.imag)
        )
        low, high, pieces = low[found], high[found], pieces[found]
        rays = low, high - low
        first, at_first, slope_first = self._clipped(pieces, low.imag, -1, rays)
        last, at_last, slope_last = self._clipped(pieces, high.imag, 1, rays)
        least, most = np.minimum(at_first, at_last), np.maximum(at_first, at_last)

        dips, peaks = (slope_first < 0) & (slope_last > 0), (slope_first > 0) & (slope_last < 0)
        greatest = 2 if self.axisymmetric else 0  # no ray has a level beyond 0 to this
        turns = np.flatnonzero((dips & (least > 0)) | (peaks & (most < greatest)))
        if len(turns):

            def level_at(chosen: Integers, places: Floats) -> tuple[Floats, Floats]:
                own = turns[chosen]
                on_curves = horner(self.pieces.terms, pieces[own], places)
                return self._level(*on_curves, low[own], rays[1][own])

            ends = (first[turns], slope_first[turns]), (last[turns], slope_last[turns])
            level = _stationary(level_at, *ends)
            least[turns], most[turns] = np.fmin(least[turns], level), np.fmax(most[turns], level)
        return found, least, most

    def _clipped(
        self, pieces: Integers, heights: Floats, end: int, rays: tuple[Points, Points]
    ) -> tuple[Floats, Floats, Floats]:
        """One end of each piece, cut off at a height: the place, its level and the slope there."""
        places, points, tangents = self._tips[end]
        places, points, tangents = places[pieces], points[pieces], tangents[pieces]
        cut = np.flatnonzero(end * (points.imag - heights) > 0)
        places[cut] = self._places_at(pieces[cut], heights[cut])
        on_curves, tangents[cut] = horner(self.pieces.terms, pieces[cut], places[cut])
        points[cut] = on_curves.real + 1j * heights[cut]
        return places, *self._level(points, tangents, *rays)

    def _places_at(self, pieces: Integers, heights: Floats) -> Floats:
        """Where pieces reach some heights: by a parabola, and then by Newton's method."""
        first, last, middle = (
            at.imag[pieces] - heights for at in (self._starts, self._ends, self._centres)
        )
        places = _parabola_root(first, last, middle, 0.5) * 2 - 1
        active = np.flatnonzero(self.pieces.is_curved[pieces])
        for _ in range(_MOST_STEPS):
            if not len(active):
                break
            reached, slopes = horner(self._heights, pieces[active], places[active])
            misses = reached - heights[active]
            steps = misses / np.maximum(slopes, 1e-300)
            places[active] = (places[active] - steps).clip(-1, 1)
            is_close = (abs(steps) < 1e-7) | (abs(misses) < 1e-3 * CLEARANCE * self.size)
            active = active[~is_close]
        return places

    def _level(
        self, points: Points, tangents: Points, low: Points, chord: Points
    ) -> tuple[Floats, Floats]:
        """The level of points of curves, and a positive multiple of its slope along them."""
        part = ((points.imag - low.imag) / chord.imag).clip(0, 1)
        on_chord = low.real + part * chord.real
        offset = on_chord - points.real
        if not self.axisymmetric:
            return offset, chord.real * tangents.imag - chord.imag * tangents.real
        sag, arch = offset * (on_chord + points.real), part * (1 - part)
        sag_slope = on_chord * chord.real * tangents.imag - points.real * chord.imag * tangents.real
        slope = 2 * sag_slope * arch - sag * (1 - 2 * part) * tangents.imag
        return sag / (2 * arch * low.real * (low.real + chord.real) + 1e-200), slope


def _parabola_root(first: Floats, last: Floats, between: Floats, at: Any) -> Floats:
    """The root from 0 to 1 of the parabola with these values at 0, at 1 and `at` a place."""
    square = (last - first - (between - first) / at) / (1 - at)
    linear = last - first - square
    root = np.sqrt(np.maximum(linear**2 - 4 * square * first, 0))
    rising = np.sign(last - first)
    # Of the formula's two forms, take the one that does not cancel.
    is_plain = linear * rising < 0
    above = np.where(is_plain, rising * root - linear, -2 * first)
    below = np.where(is_plain, 2 * square, linear + rising * root)
    return np.asarray((above / np.where(below == 0, 1, below)).clip(0, 1))


def _stationary(
    function: Callable[[Integers, Floats], tuple[Floats, Floats]],
    first: tuple[Floats, Floats],
    last: tuple[Floats, Floats],
) -> Floats:
    """Functions' values where their slopes are 0, by Muller's method. An end is (place, slope)."""
    (start, at_start), (end, at_end) = first, last
    values, active, part = np.empty(len(start)), np.arange(len(start)), np.full(len(start), 0.5)
    for step in range(_MOST_STEPS):
        middle = start + part * (end - start)
        values[active], slope = function(active, middle)
        root = _parabola_root(at_start, at_end, slope, part)
        # A short step beside an end shows only that the slope is small there.
        is_open = (abs(root - part) * (end - start) > _TOUCHING) | (step == 0)
        is_open |= (abs(slope) > 0.01 * np.minimum(abs(at_start), abs(at_end))) & (step < 4)
        is_before = slope * at_start <= 0
        part = np.where(is_before, root / part, (root - part) / (1 - part)).clip(1e-7, 1 - 1e-7)
        start, at_start = np.where(is_before, start, middle), np.where(is_before, at_start, slope)
        end, at_end = np.where(is_before, middle, end), np.where(is_before, slope, at_end)
        if not is_open.any():
            break
        active, part, start, at_start, end, at_end = (
            each[is_open] for each in (active, part, start, at_start, end, at_end)
        )
    return values


def _rising_pieces(curves: Curves) -> Curves:
    """The curves in pieces that turn little, and along which the height never falls."""
    normals = curves.along(np.linspace(-1, 1, 17))[1]
    turnings = abs(np.angle(normals[:, 1:] / normals[:, :-1])).sum(axis=1)
    stretches = []
    for number, turning in enumerate(turnings):
        cuts = np.linspace(-1, 1, int(turning / _MOST_TURNING) + 2)
        if curves.is_curved[number]:
            slope = polynomial.polyder(curves.terms[:, number].imag)
            roots = polynomial.polyroots(polynomial.polytrim(slope, 1e-13 * abs(slope).max()))
            summits = roots[np.isreal(roots) & (abs(roots) < 1)].real
            cuts = np.union1d(cuts, [s for s in summits if abs(cuts - s).min() > _AT_AN_END])
        stretches += [(number, *ends) for ends in pairwise(cuts)]
    numbers, starts, ends = map(np.array, zip(*stretches, strict=True))
    falls = curves.at(numbers, ends)[0].imag < curves.at(numbers, starts)[0].imag
    return curves.parts(numbers, np.where(falls, ends, starts), np.where(falls, starts, ends))
