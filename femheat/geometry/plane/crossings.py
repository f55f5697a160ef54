"""Where lines, arcs and splines cross or touch each other, away from their ends."""

from typing import Any

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.geometry.bundle import Bundle, as_complex, as_points
from femheat.geometry.segments import cross, norm

_SAMPLES = 65  # along a spline, between which its distance from a curve has one minimum at most
_ZOOMS = 10  # each narrows the search 32 times, which ends at round-off


def crossings(bundle: Bundle, tolerance: float) -> Floats:
    """The points. Curves that come within `tolerance` of each other touch."""
    first, second = bundle.near_segments(bundle, tolerance)
    # Of each pair, the first is the more curved: a spline before an arc, an arc before a line.
    ranks = len(bundle) * (bundle.is_curved + 1 * bundle.is_spline) + np.arange(len(bundle))
    once = ranks[first] > ranks[second]
    first, second = first[once], second[once]
    lines, splines = ~bundle.is_curved[first], bundle.is_spline[first]
    arcs = ~lines & ~splines
    found = [
        _of_lines(bundle, first[lines], second[lines], tolerance),
        _of_arcs(bundle, first[arcs], second[arcs], tolerance),
    ]
    for spline, other in zip(first[splines], second[splines], strict=True):
        found.append(_of_spline(bundle, spline, other, tolerance))
    return np.concatenate(found)


def _of_lines(bundle: Bundle, first: Integers, second: Integers, tolerance: float) -> Floats:
    def heights(line: Integers, other: Integers) -> Floats:
        offsets = bundle.ends[other] - bundle.ends[line, :1]
        return cross(bundle.chords[line, None], offsets) / bundle.lengths[line, None]

    own, theirs = heights(second, first), heights(first, second)
    crossing = np.ones(len(first), dtype=bool)
    for ends in (own, theirs):
        crossing &= (ends.min(axis=1) < -tolerance) & (ends.max(axis=1) > tolerance)
    first, second, own = first[crossing], second[crossing], own[crossing]
    points = bundle.at(first, own[:, 0] / (own[:, 0] - own[:, 1]))
    # A level or upright line keeps its coordinate to the last digit.
    return np.where(bundle.chords[second] == 0, bundle.ends[second, 0], points)


def _circles(bundle: Bundle, arcs: Integers) -> tuple[Any, Floats]:
    chords, half = as_complex(bundle.chords[arcs]), bundle.half_turns[arcs]
    centres = as_complex(bundle.ends[arcs, 0]) + chords / 2 * (1 + 1j / np.tan(half))
    return centres, np.abs(chords / (2 * np.sin(half)))


def _of_arcs(bundle: Bundle, arcs: Integers, others: Integers, tolerance: float) -> Floats:
    """The crossings lie on a chord of the arc's circle, at `height` along a `normal`."""
    centres, radii = _circles(bundle, arcs)
    normal = 1j * as_complex(bundle.chords[others]) / norm(bundle.chords[others])
    height = (as_complex(bundle.ends[others, 0]) - centres) / normal
    height = height.real
    miss = np.abs(np.abs(height) - radii)

    curved = bundle.is_curved[others]
    their_centres, their_radii = _circles(bundle, others[curved])
    between, own = their_centres - centres[curved], radii[curved]
    concentric = np.abs(between) <= tolerance
    apart = np.where(concentric, 1.0, np.abs(between))
    normal[curved] = between / apart
    height[curved] = np.where(concentric, 2 * own, (apart + (own**2 - their_radii**2) / apart) / 2)
    tangent_at = np.array([own + their_radii, np.abs(own - their_radii)])
    miss[curved] = np.where(concentric, np.inf, np.abs(apart - tangent_at).min(axis=0))

    touches = miss <= tolerance
    height = np.where(touches, np.sign(height) * radii, height)
    meets = np.tile(np.abs(height) <= radii, 2)
    aside = np.sqrt(np.maximum(radii**2 - height**2, 0))
    both = [centres + normal * (height + side * aside) for side in (1j, -1j)]
    points = as_points(np.concatenate(both))
    for segments in (arcs, others):
        meets &= bundle.nearest(np.tile(segments, 2), points)[1] <= tolerance
    return np.compress(meets, points, axis=0)


def _of_spline(bundle: Bundle, spline: int, other: int, tolerance: float) -> Floats:
    """Each minimum of the spline's distance from the other curve is closed in on."""
    curve = bundle.segments[spline].at

    def distances(t: Floats) -> Floats:
        return bundle.nearest(np.full(len(t), other), curve(t))[1]

    grid = np.linspace(0, 1, _SAMPLES)
    distance, step = distances(grid), norm(np.diff(curve(grid), axis=0)).max()
    padded = np.pad(distance, 1, constant_values=np.inf)
    is_least = (distance <= padded[:-2]) & (distance <= padded[2:]) & (distance < step)
    runs_along = np.minimum(padded[:-2], padded[2:]) <= tolerance
    is_least[[0, -1]] &= distance[[0, -1]] > tolerance  # an end is a vertex already
    found = []
    for sample in np.flatnonzero(is_least & ~runs_along):
        t, width = grid[sample], grid[1]
        for _ in range(_ZOOMS):
            trials = np.clip(t + width * np.linspace(-1, 1, _SAMPLES), 0, 1)
            misses = distances(trials)
            t, width = trials[misses.argmin()], width / 32
            if misses.min() > tolerance + step * width / grid[1]:
                break
        else:
            found.append(t)
    return curve(np.array(found)).reshape(-1, 2)
