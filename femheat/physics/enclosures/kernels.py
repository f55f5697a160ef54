"""The view factor from a point to a unit length of outline, with its shadows.

Each function takes fans of rays: the points `x` with normals `n`, as (fans, 1), and the points `y`
with normals `m`, as (fans, rays).
"""

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.physics.enclosures.curves import Points, dot
from femheat.physics.enclosures.shadows import CLEARANCE, Obstacles

_FLAT = 3e-14  # of the largest coordinate: a point this near a tangent lies on it


def kernel(x: Points, n: Points, y: Points, m: Points, obstacles: Obstacles) -> Floats:
    """As (fans, rays), in 1/m."""
    chord = y - x
    above_x, above_y = dot(chord, n), -dot(chord, m)  # each end's height over the other's tangent
    for heights in (above_x, above_y):
        heights[abs(heights) < _FLAT * obstacles.size] = 0
    squared = dot(chord, chord) + (_FLAT * obstacles.size) ** 2
    clearance = CLEARANCE * obstacles.size
    ends = x + clearance * n, y + clearance * m
    if obstacles.axisymmetric:
        rings = _Rings(x.real, n.real, above_x, y.real, m.real, above_y, squared)
        return rings.seen(*_levels(*ends, rings.is_facing, obstacles)).reshape(y.shape)
    is_facing = (above_x > 0) & (above_y > 0)
    values: Floats = is_facing * above_x * above_y / (2 * squared * np.sqrt(squared))
    rays, least, most = _levels(*ends, is_facing, obstacles)
    values.ravel()[rays[(least <= 0) & (most >= 0)]] = 0
    return values


def _levels(
    x: Points, y: Points, is_facing: Flags, obstacles: Obstacles
) -> tuple[Integers, Floats, Floats]:
    """For each obstacle that a ray passes: the ray's flat number, and the range of levels."""
    facing = np.flatnonzero(is_facing.any(axis=1))
    if not len(facing) or not len(obstacles.pieces):
        return np.zeros(0, dtype=int), np.zeros(0), np.zeros(0)
    fans, pieces = obstacles.candidates(x[facing, 0], y[facing])
    pairs, within = np.nonzero(is_facing[facing[fans]])
    fans = facing[fans[pairs]]
    rays = fans * y.shape[1] + within
    found, least, most = obstacles.levels(x[fans, 0], y.ravel()[rays], pieces[pairs])
    return rays[found], least, most


class _Rings:
    """The integral of cos cos / (pi distance²) round rings, in closed form.

    With v the versine of the angle about the axis, the squared distance is that in the section
    plus 2 r r' v, and each end's height over the other's tangent plane is linear in v.
    """

    def __init__(
        self,
        radius: Floats,
        outwards: Floats,
        above: Floats,
        ring_radius: Floats,
        ring_outwards: Floats,
        above_ring: Floats,
        squared: Floats,
    ) -> None:
        least, most = np.zeros(squared.shape), np.full(squared.shape, 2.0)
        for height, fall in ((above, outwards * ring_radius), (above_ring, ring_outwards * radius)):
            is_level = abs(fall) < CLEARANCE * (radius + ring_radius) * 1e-3
            horizon = height / np.where(is_level, 1, fall)
            most = np.where(~is_level & (fall > 0), np.minimum(most, horizon), most)
            least = np.where(~is_level & (fall < 0), np.maximum(least, horizon), least)
            most[is_level & (height <= 0)] = 0
        self.is_facing: Flags = least < most
        self._least, self._most = least.ravel(), most.ravel()
        parts = radius, outwards, above, ring_radius, ring_outwards, above_ring, squared
        self._parts = [part.ravel() for part in np.broadcast_arrays(*parts)]

    def seen(self, rays: Integers, least: Floats, most: Floats) -> Floats:
        """The kernel, less the ranges of versines that are hidden for some `rays`."""
        least, most = np.maximum(least, self._least[rays]), np.minimum(most, self._most[rays])
        hides, facing = least < most, np.flatnonzero(self.is_facing)
        # Each ring also gets an empty range at its far horizon, which ends its last gap.
        rays = np.append(rays[hides], facing)
        least, most = (np.append(part[hides], self._most[facing]) for part in (least, most))
        rising = np.lexsort((least, rays))
        rays, least, most = rays[rising], least[rising], most[rising]
        # Complex numbers are ordered by their real part first, so each ray has its own maximum.
        reached = np.roll(np.maximum.accumulate(rays + 1j * most), 1)
        is_later = reached.real == rays
        is_later[:1] = False
        starts = np.where(is_later, reached.imag, self._least[rays])
        gaps = starts < least
        rays = rays[gaps]
        integrals = self._between(rays, starts[gaps], least[gaps])
        return np.bincount(rays, integrals, len(self._least)).astype(float)

    def _between(self, rays: Integers, start: Floats, end: Floats) -> Floats:
        """Over a range of versines, on both sides of the section."""
        radius, outwards, above, ring, ring_outwards, above_ring, squared = (
            part[rays] for part in self._parts
        )
        spread = 2 * radius * ring
        nearest, furthest = np.sqrt(squared), np.sqrt(squared + 2 * spread)
        versines = np.array([start, end])
        sines, cosines = np.sqrt(versines / 2), np.sqrt(1 - versines / 2)  # of half the angle
        # The integrals of 1, 1/u and 1/u² over the angle, where u is the squared distance.
        plain = 2 * np.arctan2(sines, cosines)
        once = 2 * np.arctan2(furthest * sines, nearest * cosines) / (nearest * furthest)
        twice = 2 * spread * sines * cosines / (squared + spread * versines)
        twice = (twice + (squared + spread) * once) / (nearest * furthest) ** 2
        # Each height is a constant plus a slope times u.
        slope, ring_slope = -outwards / (2 * radius), -ring_outwards / (2 * ring)
        constant, ring_constant = above - slope * squared, above_ring - ring_slope * squared
        integral = slope * ring_slope * plain + constant * ring_constant * twice
        integral += (constant * ring_slope + slope * ring_constant) * once
        return np.asarray(2 / np.pi * ring * (integral[1] - integral[0]))
