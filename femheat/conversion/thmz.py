"""THERM's zip archive, with the model, its materials, its conditions and its results."""

import math
from collections import defaultdict
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from femheat.conversion import therm
from femheat.conversion.draft import Draft, Point, number
from femheat.conversion.safe_xml import read_archive
from femheat.errors import InputError

_NEEDED = "Model.xml", "Materials.xml", "SteadyStateBC.xml"
_RESULTS = "SteadyStateResults.xml"
_NO_INPUT = "Mesh.xml", "SteadyStateMeshResults.xml", "Gases.xml"
_OF_THE_MODEL = (
    "Version CalculationReady Preferences Properties GlazingOrigin RadianceTags Cavities Polygons "
    "Boundaries GlazingSystems"
)
_CAVITY_WALLS = "Frame Cavity", "Glazing Cavity"
_RADIANCE_MODE = "Properties/CalculationOptions/MiscellaneousProperties/RadianceMode"
_AXES = {"Left": "x", "Right": "x", "Up": "y", "Down": "y"}
_USUAL_EMISSIVITY = 0.9


def read_thmz(path: Path) -> Draft:
    """The archive holds no conductivity for a frame's cavities, so femheat finds its own."""
    roots, others = read_archive(path, (*_NEEDED, _RESULTS))
    for name in (name for name in _NEEDED if name not in roots):
        raise InputError(f"has no {name}. Save it from THERM as a steady-state model.")
    reader = _Reader(*(roots[name] for name in _NEEDED))
    draft, model = reader.draft, reader.model
    if title := _text(model, "Properties/General/Title"):
        draft.settings["title"] = title[:500]
    polygons = list(filter(None, map(reader.polygon, model.findall("Polygons/Polygon"))))
    outline = [line for line in reader.lines if _text(line, "Type") not in _CAVITY_WALLS]
    tags = therm.add_body(draft, polygons, [reader.segment(line) for line in outline])
    therm.add_results(draft, roots[_RESULTS].findall("Case") if _RESULTS in roots else [], tags)
    therm.leave_out_unknown(draft, model, _OF_THE_MODEL.split(), "the model")
    if _text(model, "Properties/CalculationOptions/CalculationMode") == "Transient":
        draft.leave_out("The settings for a transient and for moisture. The case is steady.")
    if unread := [name[:80] for name in others if name not in _NO_INPUT]:
        draft.leave_out(f"The archive's other files: {', '.join(unread[:20])}.")
    draft.leave_out("The mesh, colours, notes, humidities and solar properties.")
    return draft


def _text(holder: Element, path: str) -> str:
    return (holder.findtext(path) or "").strip()


def _number(holder: Element, path: str, default: float | None = None) -> float:
    text = holder.findtext(path)
    if text is None and default is not None:
        return default
    return number(text, f"the {path} of a {holder.tag}")


def _ends(line: Element) -> list[Point]:
    return [
        (_number(line, f"{end}/x"), _number(line, f"{end}/y")) for end in ("StartPoint", "EndPoint")
    ]


class _Reader:
    def __init__(self, model: Element, materials: Element, conditions: Element) -> None:
        self.model, self.draft = model, Draft()
        self.lines = model.findall("Boundaries/Boundary")
        self._materials = {_text(each, "UUID"): each for each in materials.findall("Material")}
        self._conditions = {_text(e, "Name"): e for e in conditions.findall("BoundaryCondition")}
        self._polygons = {_text(each, "UUID"): each for each in model.findall("Polygons/Polygon")}
        self._cavities = {_text(each, "UUID"): each for each in model.findall("Cavities/Cavity")}
        systems = model.findall("GlazingSystems/GlazingSystem")
        self._glazings = {_text(each, "Index"): each for each in systems}
        self._walls = defaultdict(list)
        for line in (line for line in self.lines if _text(line, "Type") in _CAVITY_WALLS):
            self._walls[_text(line, "NeighborPolygonUUID")].append(line)
        self._gravity = _text(model, "Properties/ModelExposure/GravityOrientation") or "Down"

    def polygon(self, stated: Element) -> therm.Polygon | None:
        points = [(_number(p, "x"), _number(p, "y")) for p in stated.findall("Points/Point")]
        if not _text(stated, "MaterialUUID") and stated.find("GlazingSystem") is not None:
            return therm.Polygon(*self._glazing(stated), points)
        material = therm.linked(self._materials, _text(stated, "MaterialUUID"), "material")
        name, properties = _text(material, "Name"), material.find("Solid/HygroThermal")
        if (cavity := material.find("Cavity")) is not None:
            # Each polygon is a cavity of its own, also where it touches another.
            return therm.Polygon(
                f"cavity {_text(stated, 'ID')}", self._cavity(stated, cavity), points
            )
        if properties is None:
            self.draft.leave_out(f"The polygons of {name!r}, which is no solid. They are empty.")
            return None
        therm.leave_out_unknown(self.draft, properties, ["ThermalConductivityDry"], repr(name))
        if _number(material, "Solid/Optical/Integrated/Infrared/Transmittance", 0) > 0:
            self.draft.leave_out(f"The infrared transmittance of {name!r}. It is taken as opaque.")
        conductivity = _number(properties, "ThermalConductivityDry")
        return therm.Polygon(name, {"conductivity": conductivity}, points)

    def _glazing(self, polygon: Element) -> tuple[str, dict[str, float]]:
        system = therm.linked(self._glazings, _text(polygon, "GlazingSystem/ID"), "glazing system")
        is_gap = _text(polygon, "Type") == "Gap"
        kind, path = ("gap", "Gases/Gas") if is_gap else ("pane", "Layers/Layer")
        layers = {str(index): layer for index, layer in enumerate(system.findall(path))}
        index = _text(polygon, "GlazingSystem/Index")
        conductivity = _number(therm.linked(layers, index, kind), "Conductivity")
        if is_gap:
            self.draft.remark(
                "Each gap of the glazing keeps the effective conductivity that it has in THERM, "
                "which holds for these ambients."
            )
        return f"{kind} {int(index) + 1}", {"conductivity": conductivity}

    def _cavity(self, polygon: Element, material: Element) -> dict[str, Any]:
        state = self._cavities.get(_text(polygon, "CavityUUID"), Element("Cavity"))
        standard, name = _text(material, "CavityStandard"), f"cavity {_text(polygon, 'ID')}"
        is_ventilated = "ventilated" in standard.lower()
        keys: dict[str, Any] = {
            "cavity": "slightly ventilated" if is_ventilated else "unventilated",
            "emissivity": self._emissivities(polygon, material, state),
        }
        if _text(material, "Gas") not in ("Air", ""):
            self.draft.leave_out(
                f"The gas {_text(material, 'Gas')!r} in {name}. It is taken as air."
            )
        if standard.startswith("CEN"):
            self.draft.leave_out(f"The wall temperatures of {name}. It has ISO 10077-2's defaults.")
            axis = _AXES.get(_text(state, "HeatFlowDirection"))
            if axis is None:
                self.draft.remark(f"Heat is taken to cross {name} along x. Check its heat_flow.")
            return keys | {"heat_flow": axis or "x"}
        if not standard.startswith("ISO15099"):
            self.draft.leave_out(f"The cavity model {standard!r}. ISO 15099 takes its place.")
        if "screen" in self._gravity.lower():  # a jamb, seen in plan
            keys["height"] = _number(state, "ActualHeight", 1000)
        elif self._gravity != "Down":
            self.draft.leave_out(
                f"The direction of gravity, {self._gravity!r}. It is taken as down."
            )
        return keys | {"method": "ISO 15099"}

    def _emissivities(self, polygon: Element, material: Element, state: Element) -> list[float]:
        """Those that THERM found, or else the mean over the cavity's walls, or the material's."""
        if _text(self.model, _RADIANCE_MODE) == "true":
            self.draft.remark(
                "The model is in THERM's Radiance mode, whose U-factors leave out the radiation "
                "across cavities. So their emissivity is 0 here. State it to count that radiation."
            )
            return [0.0]
        found = [_number(state, f"Emissivity{side}", -1) for side in (1, 2)]
        if min(found) > 0:
            return found
        walls = self._walls[_text(polygon, "UUID")]
        lengths = [math.dist(*_ends(wall)) for wall in walls]
        if _text(state, "LocalEmissivities") == "true" and any(lengths):
            own = [self._emissivity(wall, "NeighborPolygonUUID2") for wall in walls]
            return [round(sum(e * w for e, w in zip(own, lengths, strict=True)) / sum(lengths), 4)]
        return [_number(material, f"EmissivitySide{side}", _USUAL_EMISSIVITY) for side in (1, 2)]

    def _emissivity(self, line: Element, neighbour: str) -> float:
        """A line's own, or else that of the material on one side."""
        if (own := _number(line, "ThermalEmissionProperties/Emissivity", -1)) >= 0:
            return own
        polygon = self._polygons.get(_text(line, neighbour), Element("Polygon"))
        material = self._materials.get(_text(polygon, "MaterialUUID"), Element("Material"))
        side = "Back" if _text(line, "MaterialSide") == "Back" else "Front"
        path = f"Solid/Optical/Integrated/Infrared/Emissivity-{side}"
        return _number(material, path, _USUAL_EMISSIVITY)

    def segment(self, line: Element) -> therm.Segment:
        stated = therm.linked(self._conditions, _text(line, "Name"), "boundary condition")
        emissivity = self._emissivity(line, "NeighborPolygonUUID")
        condition = _condition(stated, self.draft)
        return therm.Segment(_ends(line), condition, _text(line, "FluxTag"), emissivity)


def _condition(stated: Element, draft: Draft) -> therm.Condition:
    condition = therm.Condition(_text(stated, "Name"))
    where = repr(condition.name)
    usual = "UUID Name ProjectNameTag Protected Color IGUSurface Simplified Comprehensive"
    therm.leave_out_unknown(draft, stated, usual.split(), where)
    films = "Simplified", "Comprehensive/Convection", "Comprehensive/Radiation/LinearizedRadiation"
    for film in (film for path in films for film in stated.findall(path)):
        condition.add_film(_number(film, "FilmCoefficient"), _number(film, "Temperature"))
    for whole in stated.findall("Comprehensive"):
        usual = "RelativeHumidity Convection ConstantFlux Radiation"
        therm.leave_out_unknown(draft, whole, usual.split(), where)
        condition.add_flux(_number(whole, "ConstantFlux/Flux", 0), draft)
    for radiation in stated.findall("Comprehensive/Radiation/*"):
        emissivity = _number(radiation, "Emissivity", 1)
        if radiation.tag == "BlackBodyRadiation":
            factor = emissivity * _number(radiation, "ViewFactor", 1)
            condition.add_surroundings(_number(radiation, "Temperature"), factor, draft)
        elif radiation.tag == "AutomaticEnclosure":
            condition.enclosure = _number(radiation, "Temperature")
            if emissivity != 1:
                draft.leave_out(f"The emissivity of the room in {where}. It is black.")
        elif radiation.tag != "LinearizedRadiation":
            draft.leave_out(f"The radiation <{radiation.tag}> of {where}.")
    return condition
