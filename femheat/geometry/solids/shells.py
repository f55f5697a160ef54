"""Sewing a CAD file's loose faces into solids, and refusing shells that do not close."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from femheat.errors import InputError
from femheat.geometry.cells.outline import clusters
from femheat.geometry.meshing.gmsh_model import Entity, entity_tags, parts_of
from femheat.geometry.segments import Place
from femheat.geometry.solids.body import bounds, curve_points, extent, users_of

_SEWN = 1e-6  # edges this close, relative to the body's extent, are one: IGES has few digits
_SAME_VOLUME = 1e-6


def closed_solids(geometry: Any, place: Place) -> list[Entity]:
    """The model's solids, and then one for each shell that its loose faces form."""
    occ = geometry.env
    least = _SEWN * extent([(2, tag) for tag in entity_tags(2)])
    if loose := _loose_faces():
        chosen = [(2, tag) for tag in loose] if entity_tags(3) else []  # none stands for all
        occ.healShapes(chosen, least, fixSmallEdges=False, fixSmallFaces=False, makeSolids=False)
        geometry.synchronize()
    for dimension in (1, 0):  # lines and points of construction
        occ.remove([(dimension, t) for t in entity_tags(dimension) if not users_of((dimension, t))])
        geometry.synchronize()
    _check_closed(least, place)
    solids = [(3, tag) for tag in entity_tags(3)]
    sewn = [(3, occ.addVolume([occ.addSurfaceLoop(shell)])) for shell in _shells(_loose_faces())]
    solids += _with_cavities(occ, sewn)
    geometry.synchronize()
    return solids


def _loose_faces() -> list[int]:
    return [tag for tag in entity_tags(2) if not users_of((2, tag))]


def _check_closed(least: float, place: Place) -> None:
    """Refuse an edge with a face on one side only."""
    for tag in entity_tags(1):
        if len(users := users_of((1, tag))) == 1:
            points, surface = curve_points(tag), users.pop()
            is_pole = np.ptp(points, axis=0).max() <= least
            is_seam = parts_of((2, surface)).count(tag) == 2
            if not is_pole and not is_seam:
                raise InputError(
                    f"holds a shell that does not close, at {place(points[len(points) // 2])}. "
                    "Sew it into a solid in the CAD system, or leave those faces out."
                )


def _shells(faces: Sequence[int]) -> list[list[int]]:
    """The groups of some faces that hang together by their edges."""
    if not faces:
        return []
    links = [
        (face, other)
        for face in faces
        for curve in parts_of((2, face))
        for other in users_of((1, curve)).intersection(faces)
    ]
    labels = clusters(max(faces) + 1, np.reshape(links, (-1, 2)).astype(int))[faces]
    return [np.compress(labels == label, faces).tolist() for label in np.unique(labels)]


def _with_cavities(occ: Any, solids: Sequence[Entity]) -> list[Entity]:
    """Solids in their order, where one that lies wholly within another is a cavity in it."""
    kept: dict[Entity, Entity] = {}
    for solid in sorted(solids, key=lambda solid: -abs(occ.getMass(*solid))):
        for first, outer in kept.items():
            (low, high), (inner_low, inner_high) = bounds(outer), bounds(solid)
            if (low < inner_low).all() and (inner_high < high).all():
                cut = occ.cut(occ.copy([outer]), occ.copy([solid]))[0]
                removed = occ.getMass(*outer) - sum(occ.getMass(*piece) for piece in cut)
                if len(cut) == 1 and abs(removed / occ.getMass(*solid) - 1) < _SAME_VOLUME:
                    occ.remove([outer, solid], recursive=True)
                    kept[first] = cut[0]
                    break
                occ.remove(cut, recursive=True)
        else:
            kept[solid] = solid
    return [kept[solid] for solid in solids if solid in kept]
