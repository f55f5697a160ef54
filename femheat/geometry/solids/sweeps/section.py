"""What extruded and revolved bodies have in common: a section's mesh, swept into cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from femheat.arrays import Flags, Floats
from femheat.geometry.cells.raw_mesh import RawMesh, check_cell_size
from femheat.geometry.curved_cells import sample_places
from femheat.geometry.curved_edges import TERMS
from femheat.geometry.meshing.gmsh_model import Entity, Frame, entity_tags
from femheat.geometry.meshing.unstructured import best_mesh, drawn_surfaces
from femheat.geometry.solids.body import PARALLEL, Body

# A section's curved sides are polynomials, which so many places along each axis give exactly.
SECTION_PLACES = sample_places(TERMS + 1)


@dataclass(frozen=True)
class Axes:
    """A right-handed set of axes in the model."""

    origin: Floats
    directions: Floats  # a row for each

    @classmethod
    def along(cls, direction: Floats, axis: int, origin: Floats) -> "Axes":
        """With one of them in a direction, and the others as near to the model's as may be."""
        third = np.where(abs(direction) < PARALLEL, 0.0, direction)
        main = abs(third).argmax()
        third /= np.linalg.norm(third) * np.sign(third[main])
        second = np.cross(third, np.eye(3)[(main + 1) % 3])
        second /= np.linalg.norm(second)
        return cls(origin, np.roll([np.cross(second, third), second, third], axis - 2, axis=0))

    def local(self, points: Floats) -> Floats:
        return (points - self.origin) @ self.directions.T

    def move_home(self, occ: Any, entities: Sequence[Entity]) -> None:
        """Move entities, so that their coordinates become those along these axes."""
        occ.translate(entities, *-self.origin)
        turn = Rotation.from_matrix(self.directions).as_rotvec()
        if angle := float(np.linalg.norm(turn)):
            occ.rotate(entities, 0, 0, 0, *turn, angle)

    def metres(self, local_metres: Floats, frame: Frame) -> Floats:
        """Where points are in the body, given their distances in metres along these axes."""
        return local_metres @ self.directions + frame.metres(self.origin)


def mesh_section(
    geometry: Any,
    body: Body,
    axes: Axes,
    faces: Sequence[Entity],
    vertices: Floats,
    size: float | None,
) -> tuple[RawMesh, Flags]:
    """Mesh some overlapping faces in the plane z = 0, in place of the body.

    Gives the cells in metres, and which faces each lies in (cells, faces). Each of the `vertices`
    that lies on a curve becomes a node.
    """
    occ, frame = geometry.env, Frame(body.frame.unit, np.zeros(2))
    occ.remove(body.volumes, recursive=True)
    pieces = occ.fragment(faces, [])[1] if len(faces) > 1 else [faces]
    geometry.synchronize()
    wanted = np.inf if size is None else size / frame.unit
    area, length = (sum(occ.getMass(d, tag) for tag in entity_tags(d)) for d in (2, 1))
    check_cell_size(area, length, wanted)

    def place(point: Floats) -> str:
        return body.bare.place(axes.metres(np.append(point, 0.0), body.frame))

    surfaces = drawn_surfaces(frame)
    surfaces.curves.cut_at(vertices, body.tolerance)
    raw = best_mesh(surfaces, wanted, place)
    used = np.unique(raw.rings)
    raw = raw.renumbered(np.searchsorted(used, np.arange(len(raw.points))), raw.points[used])
    inside = np.column_stack([np.isin(raw.labels, [tag for _, tag in own]) for own in pieces])
    return raw, inside
