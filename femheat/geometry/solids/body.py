"""A body in gmsh's current model: its volumes with their regions, and points on its boundaries."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.errors import FemheatWarning, InputError
from femheat.geometry.meshing.gmsh_model import Entity, Frame
from femheat.geometry.meshing.session import import_gmsh
from femheat.geometry.primitives import Ball, Box, Cylinder, Primitive
from femheat.geometry.segments import Place
from femheat.model.fields import BareUnits

ADVICE = "Look for faces that almost coincide, and make them coincide or move them apart."
# Directions that differ by less than this many radians are one, as CAD files round them.
PARALLEL = 1e-8
# OpenCASCADE integrates volumes to about this much. A larger miss is a lost piece.
VOLUME_MISS = 2e-3
# Places along a curve or a surface. They are uneven, and keep off poles and lines of symmetry.
_PLACES = np.array([0.03, 0.19, 0.36, 0.53, 0.68, 0.83, 0.98])


@dataclass(frozen=True)
class Body:
    """Volumes that share their common surfaces."""

    frame: Frame
    bare: BareUnits
    regions: Sequence[str]
    labels: Mapping[int, int]  # the region of each volume, by its tag
    tolerance: float  # points this close are one, in the model's coordinates
    warnings: tuple[FemheatWarning, ...] = ()
    splits: tuple[int, ...] = ()  # the curves at which `faces` have split its surfaces

    @property
    def volumes(self) -> list[Entity]:
        return [(3, tag) for tag in self.labels]

    def place(self, point: Floats) -> str:
        """A point of the model, as it is quoted in a message."""
        return self.bare.place(self.frame.metres(point))

    def with_pieces(self, pieces: Sequence[Sequence[Entity]]) -> "Body":
        """The body after a Boolean operation that gave these pieces for each volume."""
        pairs = zip(self.labels.values(), pieces, strict=False)
        return replace(self, labels={tag: label for label, own in pairs for _, tag in own})


def bounds(entity: Entity) -> Floats:
    """The two corners of a box that holds an entity of OpenCASCADE's, with some room to spare."""
    return np.reshape(import_gmsh().model.occ.getBoundingBox(*entity), (2, 3))


def extent(entities: Sequence[Entity]) -> float:
    """The longest side of a box that holds some entities."""
    return float(np.ptp([bounds(entity) for entity in entities], axis=(0, 1)).max())


def users_of(entity: Entity) -> set[int]:
    """The volumes beside a surface, or the surfaces beside a curve."""
    return set(import_gmsh().model.getAdjacencies(*entity)[0].tolist())


def curve_points(tag: int) -> Floats:
    """Some points along a curve, from end to end."""
    model = import_gmsh().model
    (low,), (high,) = model.getParametrizationBounds(1, tag)
    return np.reshape(model.getValue(1, tag, low + (high - low) * np.r_[0, _PLACES, 1]), (-1, 3))


def surface_points(tag: int) -> tuple[Floats, Floats]:
    """Some points of a surface, which may lie beyond its edges, and the unit normals there."""
    model, places = import_gmsh().model, _surface_places(tag)
    points, normals = model.getValue(2, tag, places), model.getNormal(tag, places)
    return np.reshape(points, (-1, 3)), np.reshape(normals, (-1, 3))


def _surface_places(tag: int) -> Floats:
    low, high = np.array(import_gmsh().model.getParametrizationBounds(2, tag))
    return np.ravel(low + (high - low) * np.stack(np.meshgrid(_PLACES, _PLACES), axis=-1))


def is_flat(tag: int) -> bool:
    """Whether a surface is a plane, whatever it is drawn as."""
    model = import_gmsh().model
    if model.getType(2, tag) == "Plane":
        return True
    points = np.reshape(model.getValue(2, tag, _surface_places(tag)), (-1, 3))
    _, width, thickness = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return bool(thickness < PARALLEL * width)


def is_straight(tag: int) -> bool:
    """Whether a curve is a line, whatever it is drawn as."""
    offsets = (points := curve_points(tag)) - points[0]
    return bool(abs(np.cross(offsets, offsets[-1])).max() < PARALLEL * offsets[-1] @ offsets[-1])


def add_primitive(geometry: Any, shape: Primitive, frame: Frame) -> Entity:
    """Draw a shape in a pygmsh geometry: a volume, or a surface for a flat box."""
    if isinstance(shape, Cylinder):
        axis = (shape.end - shape.start) / frame.unit
        drawn = geometry.add_cylinder(frame.inward(shape.start), axis, shape.radius / frame.unit)
    elif isinstance(shape, Ball):
        drawn = geometry.add_ball(frame.inward(shape.centre), shape.radius / frame.unit)
    elif isinstance(shape, Box):
        low, sides = frame.inward(shape.low), (shape.high - shape.low) / frame.unit
        if sides.all():
            drawn = geometry.add_box(low, sides)
        else:
            first, second = np.diag(sides)[sides > 0]
            drawn = geometry.add_polygon(low + np.array([0 * first, first, first + second, second]))
    else:
        base = np.pad(shape.polygon, ((0, 0), (0, 1)), constant_values=shape.bottom)
        base = base[(base != np.roll(base, 1, axis=0)).any(axis=1)]
        height = (shape.top - shape.bottom) / frame.unit
        drawn = geometry.extrude(geometry.add_polygon(frame.inward(base)), [0, 0, height])[1]
    dimension, tag = drawn.dim_tags[0]
    return dimension, tag


def fragments(occ: Any, solids: Sequence[Entity], place: Place) -> list[list[Entity]]:
    """Cut solids into pieces that share their common surfaces, and give each solid's pieces.

    pygmsh's own fragments lose the map that tells where each piece came from.
    """
    if len(solids) == 1:
        return [list(solids)]
    volumes = [abs(occ.getMass(*solid)) for solid in solids]
    centres = [occ.getCenterOfMass(*solid) for solid in solids]
    pieces: list[list[Entity]] = occ.fragment(solids, [])[1]
    for own, volume, centre in zip(pieces, volumes, centres, strict=True):
        if abs(sum(abs(occ.getMass(*piece)) for piece in own) - volume) > VOLUME_MISS * volume:
            # OpenCASCADE can lose a piece without a word.
            where = place(np.array(centre))
            raise InputError(f"the solid at {where} could not be cut into pieces. {ADVICE}")
    return pieces
