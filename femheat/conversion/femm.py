"""A heat flow problem of FEMM as a section. Its temperatures are in kelvin."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import shapely

from femheat.conversion.draft import Draft, fresh_name
from femheat.conversion.femm_file import FemmFile, Properties
from femheat.conversion.femm_lines import Line, faces, faces_beside, read_lines
from femheat.errors import InputError
from femheat.model.geometry.sections import MAX_REGIONS, VOID

_UNITS = {
    "inches": "in",
    "millimeters": "mm",
    "centimeters": "cm",
    "meters": "m",
    "mils": "thou",
    "microns": "um",
}
_TEMPERATURE, _FLUX, _CONVECTION, _RADIATION, _PERIODIC = range(5)  # a BdryType
_FIXED_CONDUCTOR = 1  # a ConductorType; the other kind has a stated heat rate
_EXTERIOR, _DEFAULT = 1, 2  # the bits of a block label's last number
_PERFECT_CONTACT = 1e9  # W/(m² K): as good as a nanometre of glass


def read_femm(path: Path) -> Draft:
    """Each face between the lines is a region, or a hole."""
    file, draft = FemmFile(path), Draft()
    stated = file.settings.values
    if stated.get("lengthunits", "").lower() not in _UNITS:
        raise InputError(f"needs [LengthUnits] as one of {', '.join(_UNITS)}.")
    draft.settings |= {
        "length_unit": _UNITS[stated["lengthunits"].lower()],
        "temperature_unit": "K",
    }
    if stated.get("problemtype", "").lower().startswith("axi"):
        draft.section["coordinates"] = "axisymmetric"
    else:
        draft.section |= {"coordinates": "planar", "depth": file.settings["depth"] or 1.0}
    lines = read_lines(file)
    _add_conditions(draft, file, lines, _add_regions(draft, file, lines))
    for x, y, point, _, conductor in file.rows["numpoints"]:
        if point or conductor:
            name = file.referred(*(("point", point) if point else ("conductor", conductor))).name
            draft.leave_out(f"{name!r} at the point ({x:g}, {y:g}). Give it a small area or edge.")
    if file.settings["dt"]:
        draft.leave_out("The time step and the previous solution. The case is steady.")
    draft.leave_out("Mesh sizes, groups, the comment and heat capacities, which bear on no result.")
    return draft


def _add_regions(draft: Draft, file: FemmFile, lines: list[Line]) -> list[shapely.Polygon]:
    """Gives the faces that have a material."""
    found, labels = list(faces(lines)), file.rows["numblocklabels"]
    if not 0 < len(found) <= MAX_REGIONS:
        raise InputError(f"has {len(found)} closed faces, and a section takes 1 to {MAX_REGIONS}.")
    chosen = [_label(draft, face, labels, file.rows["numholes"]) for face in found]
    bodies = [face for face, label in zip(found, chosen, strict=True) if label]
    # A line inside the body can take a condition only between two names.
    marked = (line for line in lines if line.boundary or line.conductor)
    is_parted = any(faces_beside(line, bodies) == 2 for line in marked)
    circles = {point: line.circle for line in lines if line.circle for point in line.points}
    names: dict[float, str] = {}
    for face, label in zip(found, chosen, strict=True):
        name = VOID
        if label:
            block = file.referred("block", label[2])
            if is_parted or label[2] not in names:
                names[label[2]] = fresh_name(block.name, draft.materials)
            name = names[label[2]]
            draft.materials[name] = _material(block)
            if int(label[5]) & _EXTERIOR and draft.section["coordinates"] == "axisymmetric":
                draft.leave_out(f"The mapping of {name} to infinity. It is a plain region.")
        ring = list(face.exterior.coords)[:-1]
        shape = {"circle": circles[ring[0]]} if ring[0] in circles else {"polygon": ring}
        draft.regions.append({"name": name, **shape})
    return bodies


def _label(
    draft: Draft, face: shapely.Polygon, labels: list[list[float]], holes: list[list[float]]
) -> list[float] | None:
    """A face's block label, or None if it is empty."""
    if any(shapely.contains_xy(face, x, y) for x, y in holes):
        return None
    own = [label for label in labels if shapely.contains_xy(face, *label[:2])]
    place = "({:.6g}, {:.6g})".format(*face.point_on_surface().coords[0])
    if len({label[2] for label in own}) > 1:
        raise InputError(f"has two materials in the face at {place}. Close the line between them.")
    own = own or [label for label in labels if int(label[5]) & _DEFAULT]
    if not own or own[0][2] < 1:
        draft.leave_out(f"The face at {place}, which has no material. It is a hole.")
        return None
    return own[0]


def _material(block: Properties) -> dict[str, Any]:
    conductivity: Any = block["kx"] if block["kx"] == block["ky"] else [block["kx"], block["ky"]]
    if block.table:
        conductivity = {"table": block.table} if len(block.table) > 1 else block.table[0][1]
    return {"conductivity": conductivity} | ({"generation": block["qv"]} if block["qv"] else {})


def _add_conditions(
    draft: Draft, file: FemmFile, lines: list[Line], bodies: list[shapely.Polygon]
) -> None:
    groups = defaultdict(list)
    for line in (line for line in lines if line.boundary or line.conductor):
        kind, index = ("conductor", line.conductor) if line.conductor else ("bdry", line.boundary)
        name, sides = file.referred(kind, index).name, faces_beside(line, bodies)
        if line.conductor and line.boundary:
            other = file.referred("bdry", line.boundary).name
            draft.leave_out(f"{other!r} on the lines of the conductor {name!r}.")
        if draft.section["coordinates"] == "axisymmetric" and not any(x for x, _ in line.points):
            draft.leave_out(f"{name!r} on the axis, which is no boundary.")
        elif not sides:
            draft.leave_out(f"{name!r} on a line that bounds no region.")
        else:
            groups[kind, index, sides == 2].append(line)
    for (kind, index, is_inner), own in groups.items():
        stated = file.referred(kind, index)
        keys = _of_conductor(stated) if kind == "conductor" else _of_boundary(draft, stated)
        if keys is None:
            continue
        if is_inner and keys["type"] not in ("temperature", "flux"):
            draft.leave_out(f"{stated.name!r} on lines inside the body.")
            continue
        if is_inner and keys["type"] == "flux":
            draft.remark(
                f"{stated.name!r} counts once on a line inside the body. FEMM may count it for "
                "both sides."
            )
        if keys["type"] == "periodic" and len(own) != 2:
            draft.leave_out(f"The periodic boundary {stated.name!r}, which is not on two lines.")
            continue
        parts = [[line] for line in own] if keys["type"] == "periodic" else [own]
        names = [_add_edge(draft, stated.name, part) for part in parts]
        if "fluid" in keys:
            keys["fluid"] = names[0]
            draft.settings.setdefault("fluids", {})[names[0]] = {"power": stated["qc"]}
            draft.remark(
                f"The conductor {stated.name!r} is a fluid in perfect contact with its edge, so "
                "it has one temperature. Its heat is taken to enter the body."
            )
        draft.boundaries.append({"on": names, **keys})


def _add_edge(draft: Draft, stated: str, lines: list[Line]) -> str:
    circles = dict.fromkeys(line.circle for line in lines if line.circle)
    return draft.add_edge(stated, (line.points for line in lines if not line.circle), circles)


def _of_conductor(stated: Properties) -> dict[str, Any]:
    if stated["conductortype"] == _FIXED_CONDUCTOR:
        return {"type": "temperature", "value": stated["tc"]}
    return {"type": "convection", "h": _PERFECT_CONTACT, "fluid": None}


def _of_boundary(draft: Draft, stated: Properties) -> dict[str, Any] | None:
    kind = stated["bdrytype"]
    if kind == _TEMPERATURE:
        return {"type": "temperature", "value": stated["tset"]}
    if kind == _FLUX:  # FEMM counts a flux as it leaves
        return {"type": "flux", "value": -stated["qs"] + 0.0}
    if kind == _CONVECTION:
        return {"type": "convection", "h": stated["h"], "ambient": stated["tinf"]}
    if kind == _RADIATION:
        if stated["h"]:
            draft.leave_out(
                f"The h = {stated['h']:g} of the radiating boundary {stated.name!r}. If your FEMM "
                "applies it, add a convection."
            )
        ambient = stated["tinfrad" if "tinfrad" in stated.values else "tinf"]
        return {"type": "radiation", "emissivity": stated["beta"], "ambient": ambient}
    if kind == _PERIODIC:
        return {"type": "periodic"}
    draft.leave_out(f"The boundary {stated.name!r}, of the type {kind:g}. It is insulated.")
    return None
