"""Reading the solids of a STEP, IGES or BREP file, and joining those that touch."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from femheat.errors import FemheatWarning, InputError
from femheat.geometry.coarse import CoarseMesh
from femheat.geometry.meshing.gmsh_model import Entity, Frame, entity_tags, gmsh_refusals, parts_of
from femheat.geometry.meshing.session import import_gmsh, set_options
from femheat.geometry.segments import Place
from femheat.geometry.solids.body import Body, bounds, extent, fragments
from femheat.geometry.solids.choice import mesh_body
from femheat.geometry.solids.shells import closed_solids
from femheat.model.fields import BareUnits
from femheat.model.geometry.sections import VOID
from femheat.model.geometry.solids import CAD_FORMATS, Cad
from femheat.model.node import refusals_under

_MILLIMETRE = 1e-3
# Faces this close, relative to the body's extent, touch: CAD systems round so much.
_TOUCHING = 1e-7
_NARROW = 1e-3  # a gap of less than this much of the smaller solid is probably not meant
_MOST_GAPS_MEASURED = 50
_TOO_BROAD = 30.0  # metres: a part with no unit that is broader is probably in millimetres
# What exporters call a solid that has no name.
_NO_NAME = re.compile(r"Open CASCADE .*|SOLID|COMPOUND|Shapes|NONE|=>.*|\s*", re.IGNORECASE)


def mesh_cad(cad: Cad, bare: BareUnits, size: float | None, tolerance: float) -> CoarseMesh:
    """The coarsest mesh of a CAD file, or one with cells of `size` metres."""
    return mesh_body(partial(_draw, cad, bare), cad.faces, size, tolerance)


def _draw(cad: Cad, bare: BareUnits, geometry: Any) -> Body:
    kind = CAD_FORMATS[cad.file.path.suffix.lower()]
    frame = Frame(bare.metres(1.0) if kind == "brep" else _MILLIMETRE, np.zeros(3))

    def place(point: Any) -> str:
        return bare.place(frame.metres(point))

    with refusals_under("file"):
        solids = _read(geometry, cad, kind, place)
    names = _names(cad, solids)
    occ = geometry.env
    occ.remove([s for s, name in zip(solids, names, strict=True) if name == VOID], recursive=True)
    solids = [solid for solid, name in zip(solids, names, strict=True) if name != VOID]
    names = [name for name in names if name != VOID]
    tolerance = _TOUCHING * extent(solids)
    set_options({"Geometry.ToleranceBoolean": tolerance})
    owners: dict[int, int] = {}
    for index, own in enumerate(fragments(occ, solids, place)):
        for piece in own:
            if (other := owners.setdefault(piece[1], index)) != index:
                raise InputError(
                    f"the solids {names[other]!r} and {names[index]!r} overlap at "
                    f"{place(np.array(occ.getCenterOfMass(*piece)))}. Subtract one from the other "
                    "in the CAD system.",
                    "file",
                )
    geometry.synchronize()
    regions = list(dict.fromkeys(names))
    labels = {tag: regions.index(names[index]) for tag, index in owners.items()}
    warnings = _gaps(occ, {tag: names[index] for tag, index in owners.items()}, place)
    if (
        kind == "brep"
        and bare.length_unit == "m"
        and extent([(3, tag) for tag in labels]) > _TOO_BROAD
    ):
        warnings += (
            FemheatWarning(
                "geometry.file: a BREP file has no unit, so it is taken in metres. If it is in "
                'millimetres, set length_unit = "mm".',
                code="length-unit",
            ),
        )
    return Body(frame, bare, regions, labels, tolerance, warnings)


def _read(geometry: Any, cad: Cad, kind: str, place: Place) -> list[Entity]:
    """The file's solids, in its order. Loose faces are sewn into solids."""
    gmsh, occ = import_gmsh(), geometry.env
    assert isinstance(cad.file.content, bytes)
    unit = gmsh.option.getString("Geometry.OCCTargetUnit")
    with TemporaryDirectory() as folder, gmsh_refusals(f"Export it again as {kind.upper()}."):
        copy = Path(folder, f"shape.{kind}")
        copy.write_bytes(cad.file.content)
        gmsh.option.setString("Geometry.OCCTargetUnit", "MM")
        try:
            with _printing_to_stderr():
                occ.importShapes(str(copy), highestDimOnly=False)
        except Exception as problem:
            raise InputError(f"cannot be read as {kind.upper()}. Export it again.") from problem
        finally:
            gmsh.option.setString("Geometry.OCCTargetUnit", unit)
    geometry.synchronize()
    if not entity_tags(2):
        raise InputError("holds no solid. Export the solids, not a sketch or a wire frame.")
    return closed_solids(geometry, place)


@contextmanager
def _printing_to_stderr() -> Iterator[None]:
    """OpenCASCADE's readers print to the standard output, where they would spoil the JSON."""
    with ExitStack() as stack:
        with suppress(OSError):  # a program may have neither stream
            stack.callback(os.close, output := os.dup(1))
            os.dup2(2, 1)
            stack.callback(os.dup2, output, 1)
        yield


def _names(cad: Cad, solids: Sequence[Entity]) -> list[str]:
    """The stated names, or else each solid's own, or else its number."""
    found = [_own_name(solid) or str(number) for number, solid in enumerate(solids, start=1)]
    if cad.names and len(cad.names) != len(solids):
        raise InputError(
            f"has {len(cad.names)}, but the file holds {len(solids)} solid{'s' * (len(solids) > 1)}"
            f": {', '.join(found[:30])}. Give one name to each, in that order.",
            "names",
        )
    return list(cad.names) or [name.upper() if name == VOID else name for name in found]


def _own_name(solid: Entity) -> str:
    """The last true name in its path of assemblies, in which a bare number counts an instance."""
    *above, last = import_gmsh().model.getEntityName(*solid).split("/")
    path = [*(part for part in above if not part.isdigit()), last]
    return next((str(part).strip() for part in reversed(path) if not _NO_NAME.fullmatch(part)), "")


def _gaps(occ: Any, names: dict[int, str], place: Place) -> tuple[FemheatWarning, ...]:
    """A warning if two solids all but touch."""
    boxes = {tag: bounds((3, tag)) for tag in names}
    surfaces = {tag: set(parts_of((3, tag))) for tag in names}
    measured = 0
    for a, b in combinations(names, 2):
        narrow = _NARROW * min(np.ptp(boxes[tag], axis=0).max() for tag in (a, b))
        apart = np.maximum(boxes[a][0] - boxes[b][1], boxes[b][0] - boxes[a][1]).max()
        if apart < narrow and not surfaces[a] & surfaces[b] and measured < _MOST_GAPS_MEASURED:
            measured += 1
            distance, *ends = occ.getDistance(3, a, 3, b)
            if 0 <= distance < narrow:
                return (
                    FemheatWarning(
                        f"geometry.file: {names[a]!r} and {names[b]!r} all but touch at "
                        f"{place(np.array(ends[:3]))}, but share no face, so no heat passes "
                        "between them. If that is not meant, close the gap.",
                        code="narrow-gap",
                    ),
                )
    return ()
