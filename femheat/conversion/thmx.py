"""THERM's single XML file, whose parts are linked by name."""

from pathlib import Path
from xml.etree.ElementTree import Element

from femheat.conversion import therm
from femheat.conversion.draft import Draft, Point, number
from femheat.conversion.safe_xml import read_xml
from femheat.errors import InputError

_SOLID, _CAVITY = "0", "1"  # a material's Type
_CAVITY_WALLS = ("6", "7")  # a condition's Type, for lines inside the body
_BLACK_BODY, _AUTOMATIC_ENCLOSURE = "1", "3"  # a RadiationModel
_READ = "Materials BoundaryConditions Polygons Boundaries Results Title GlazingSystems"
_NO_PHYSICS = (
    "ThermVersion FileVersion SaveDate CreatedBy Company Client CrossSectionType Notes Units "
    "MeshControl RadianceModeBC"
)


def read_thmx(path: Path) -> Draft:
    """A cavity keeps the conductivity that THERM gave it."""
    root, draft = read_xml(path), Draft()
    if root.tag != "THERM-XML":
        raise InputError("is no model of THERM's: it does not open with <THERM-XML>.")
    if title := (root.findtext("Title") or "").strip():
        draft.settings["title"] = title[:500]
    materials = {each.get("Name"): each for each in root.findall("Materials/Material")}
    polygons, owners = [], {}
    for polygon in root.findall("Polygons/Polygon"):
        material = therm.linked(materials, polygon.get("Material"), "material")
        owners[polygon.get("ID")] = material
        if (conductivity := _conductivity(material, draft)) is not None:
            keys = {"conductivity": conductivity}
            polygons.append(therm.Polygon(material.get("Name", ""), keys, _points(polygon)))

    stated = {e.get("Name"): e for e in root.findall("BoundaryConditions/BoundaryCondition")}
    segments = []
    for line in root.findall("Boundaries/BCPolygon"):
        condition = therm.linked(stated, line.get("BC"), "boundary condition")
        if condition.get("Type") in _CAVITY_WALLS or len(ends := _points(line)) < 2:
            continue
        emissivity = _attribute(line, "Emissivity", "-1")
        if emissivity < 0:  # that of its material
            material = therm.linked(owners, line.get("PolygonID"), "polygon")
            emissivity = _attribute(material, "EmissivityFront", material.get("Emissivity", "0.9"))
        tag = line.get("UFactorTag", "")
        segments.append(therm.Segment(ends, _condition(condition, draft), tag, emissivity))
    tags = therm.add_body(draft, polygons, segments)
    therm.add_results(draft, root.findall("Results/Case"), tags)
    therm.leave_out_unknown(draft, root, f"{_READ} {_NO_PHYSICS}".split(), "the model")
    draft.leave_out("Mesh settings, colours, notes and solar properties, which bear on no result.")
    return draft


def _attribute(element: Element, name: str, default: str | None = None) -> float:
    return number(element.get(name, default), f"the {name} of a {element.tag}")


def _points(holder: Element) -> list[Point]:
    if holder.get("units", "mm") != "mm":
        raise InputError("has coordinates that are not in mm. Save the model again in SI units.")
    return [(_attribute(point, "x"), _attribute(point, "y")) for point in holder.findall("Point")]


def _conductivity(material: Element, draft: Draft) -> float | None:
    name, kind = material.get("Name"), material.get("Type", _SOLID)
    conductivity = _attribute(material, "Conductivity", "0")
    if conductivity <= 0:
        draft.leave_out(f"The polygons of {name!r}, which has no conductivity. They are empty.")
        return None
    if kind == _CAVITY:
        draft.remark(
            "Each cavity keeps the conductivity that THERM last gave it. To have it follow your "
            'changes, replace that by cavity = "unventilated" and method = "ISO 15099".'
        )
    elif kind != _SOLID:
        draft.leave_out(f"The kind of material {kind} of {name!r}. It is taken as a plain solid.")
    elif _attribute(material, "Tir", "0") > 0:
        draft.leave_out(f"The infrared transmittance of {name!r}. It is taken as opaque.")
    return conductivity


def _condition(stated: Element, draft: Draft) -> therm.Condition:
    condition = therm.Condition(stated.get("Name", ""))

    def has(flag: str) -> bool:
        return stated.get(f"{flag}Flag") == "1"

    if has("ConstantTemperature"):
        condition.plain.append({"type": "temperature", "value": _attribute(stated, "Temperature")})
        return condition
    if stated.get("ConvectionFlag") != "0":
        condition.add_film(_attribute(stated, "H"), _attribute(stated, "Temperature"))
    if has("Flux"):
        condition.add_flux(_attribute(stated, "HeatFLux", stated.get("HeatFlux")), draft)
    if not has("Radiation"):
        return condition
    model, temperature = stated.get("RadiationModel"), _attribute(stated, "Tr")
    emissivity = _attribute(stated, "Ei", "1")
    if model == _BLACK_BODY:
        factor = emissivity * _attribute(stated, "Viewfactor", "1")
        condition.add_surroundings(temperature, factor, draft)
    elif model == _AUTOMATIC_ENCLOSURE:
        condition.enclosure = temperature
        if emissivity != 1:
            draft.leave_out(f"The emissivity of the room in {condition.name!r}. It is black.")
    else:
        draft.leave_out(
            f"The radiation of {condition.name!r} (model {model}, with Hr = {stated.get('Hr')} "
            f"and Tr = {temperature:g}). Add it as a convection, a radiation or an enclosure."
        )
    if _attribute(stated, "EmisModifier", "1") != 1:
        draft.leave_out(f"The emissivity modifier of {condition.name!r}.")
    return condition
