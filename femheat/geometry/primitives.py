"""Boxes, cylinders, spheres and prisms in metres. Each tells how far points lie outside it."""

from dataclasses import dataclass

import numpy as np

from femheat.arrays import Floats
from femheat.model.fields import BareUnits
from femheat.model.geometry.faces import Face
from femheat.model.geometry.solids import SolidRegion


@dataclass(frozen=True)
class Box:
    """With its sides along the axes. It may be flat."""

    low: Floats
    high: Floats

    def outside(self, points: Floats) -> Floats:
        return np.asarray(np.maximum(self.low - points, points - self.high).max(axis=-1))


@dataclass(frozen=True)
class Cylinder:
    """Between the centres of its two ends."""

    start: Floats
    end: Floats
    radius: float

    @property
    def direction(self) -> Floats:
        return np.asarray((self.end - self.start) / np.linalg.norm(self.end - self.start))

    @property
    def low(self) -> Floats:
        return np.asarray(np.minimum(self.start, self.end) - self._reach)

    @property
    def high(self) -> Floats:
        return np.asarray(np.maximum(self.start, self.end) + self._reach)

    @property
    def _reach(self) -> Floats:
        return np.asarray(self.radius * np.sqrt(np.maximum(1 - self.direction**2, 0)))

    def outside(self, points: Floats) -> Floats:
        along = (points - self.start) @ self.direction
        radii = np.linalg.norm(points - self.start - along[..., None] * self.direction, axis=-1)
        past_ends = np.maximum(-along, (points - self.end) @ self.direction)
        return np.asarray(np.maximum(radii - self.radius, past_ends))


@dataclass(frozen=True)
class Ball:
    """A solid sphere."""

    centre: Floats
    radius: float

    @property
    def low(self) -> Floats:
        return self.centre - self.radius

    @property
    def high(self) -> Floats:
        return self.centre + self.radius

    def outside(self, points: Floats) -> Floats:
        return np.asarray(np.linalg.norm(points - self.centre, axis=-1) - self.radius)


@dataclass(frozen=True)
class Prism:
    """A polygon (corners, 2) in x and y, between two levels of z."""

    polygon: Floats
    bottom: float
    top: float

    @property
    def low(self) -> Floats:
        return np.append(self.polygon.min(axis=0), self.bottom)

    @property
    def high(self) -> Floats:
        return np.append(self.polygon.max(axis=0), self.top)


Convex = Box | Cylinder | Ball
Primitive = Convex | Prism


def convex(stated: Face | SolidRegion, bare: BareUnits) -> Convex:
    """A stated box, cylinder or sphere."""
    values = np.array(
        [bare.metres(x) for x in stated.box or stated.cylinder or stated.sphere or ()]
    )
    if stated.box:
        low, high = np.sort(values.reshape(2, 3), axis=0)
        return Box(low, high)
    if stated.cylinder:
        return Cylinder(values[:3], values[3:6], float(values[6]))
    return Ball(values[:3], float(values[3]))


def primitive(region: SolidRegion, bare: BareUnits) -> Primitive:
    """A stated region's shape."""
    if region.prism is None:
        return convex(region, bare)
    polygon = np.array([[bare.metres(x) for x in point] for point in region.prism.polygon])
    bottom, top = sorted(bare.metres(z) for z in region.prism.z)
    return Prism(polygon, bottom, top)
