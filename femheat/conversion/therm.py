"""What THERM's two formats have in common, and its way into a draft. Lengths are in mm."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element

from femheat.conversion.draft import Draft, Point, fresh_name, number
from femheat.errors import InputError
from femheat.model.geometry.sections import MAX_REGIONS, MAX_VERTICES

# THERM keeps coordinates in single precision, and lets neighbours differ in the last digits.
_NOISE, _DECIMALS = 0.002, 4
_SNAP = 0.01  # for a corner that lies on a slanting side of another polygon
_PROJECTS = re.compile(r"^[^(]*:")  # a name may open with the projects that it came through


@dataclass(frozen=True)
class Polygon:
    """Those with the same `name` and `material` keys are one region."""

    name: str
    material: dict[str, Any]
    points: list[Point]


@dataclass
class Condition:
    """Radiation is to black surroundings or within an enclosure, at these temperatures."""

    name: str
    plain: list[dict[str, Any]] = field(default_factory=list)  # conditions without their `on`
    surroundings: float | None = None
    enclosure: float | None = None
    radiation_factor: float = 1.0  # on the surface's emissivity

    def add_film(self, h: float, ambient: float) -> None:
        """Add a convection, unless it passes no heat."""
        self.plain += [{"type": "convection", "h": h, "ambient": ambient}] if h else []

    def add_flux(self, value: float, draft: Draft) -> None:
        """Add a flux, unless it is none."""
        if value:
            self.plain.append({"type": "flux", "value": value})
            draft.remark(f"The flux of {self.name!r} is taken to enter the body. Check its sign.")

    def add_surroundings(self, temperature: float, factor: float, draft: Draft) -> None:
        """`factor` is the product of the surroundings' emissivity and the view factor."""
        self.surroundings, self.radiation_factor = temperature, factor
        if factor != 1:
            draft.remark(
                f"In {self.name!r}, the surroundings' emissivity and the view factor multiply each "
                "surface's emissivity. That has not been checked against THERM."
            )


@dataclass(frozen=True)
class Segment:
    """A straight part of the outline."""

    ends: list[Point]
    condition: Condition
    tag: str
    emissivity: float


def add_body(draft: Draft, polygons: list[Polygon], segments: list[Segment]) -> dict[str, str]:
    """Add the regions and the conditions. Gives the name of the edge for each U-factor tag."""
    points = [point for polygon in polygons for point in polygon.points]
    if len(polygons) > MAX_REGIONS or max(len(points), len(segments)) > MAX_VERTICES:
        limits = f"{MAX_REGIONS} polygons and {MAX_VERTICES} vertices"
        raise InputError(f"is larger than a section may be, which is {limits}. Simplify it.")
    tidy = _tidier(points + [point for segment in segments for point in segment.ends])
    draft.settings |= {"length_unit": "mm", "temperature_unit": "degC"}
    draft.section |= {"coordinates": "planar", "snap": _SNAP}
    names: dict[tuple[str, str], str] = {}
    for polygon in polygons:
        ring = [tidy(point) for point in polygon.points]
        ring = [point for point, following in pairwise([*ring, *ring[:1]]) if point != following]
        if len(ring) < 3:
            draft.leave_out(f"A polygon of {polygon.name!r} that has no area.")
            continue
        key = polygon.name, repr(polygon.material)
        if key not in names:
            names[key] = fresh_name(_PROJECTS.sub("", polygon.name), draft.materials)
        draft.materials[names[key]] = polygon.material
        draft.regions.append({"name": names[key], "polygon": ring})

    by_condition, by_tag = defaultdict(list), defaultdict(list)
    for segment in segments:
        line, condition = [tidy(point) for point in segment.ends], segment.condition
        if line[0] == line[-1]:
            continue
        radiates = condition.surroundings is not None or condition.enclosure is not None
        if radiates or condition.plain:
            by_condition[condition.name, segment.emissivity * radiates].append(line)
        if segment.tag:
            by_tag[segment.tag].append(line)
    tags = {tag: draft.add_edge(tag, lines) for tag, lines in by_tag.items()}
    conditions = {segment.condition.name: segment.condition for segment in segments}
    _add_conditions(draft, conditions, by_condition)
    return tags


def _add_conditions(
    draft: Draft,
    conditions: Mapping[str, Condition],
    lines: Mapping[tuple[str, float], list[list[Point]]],
) -> None:
    """`lines` are by the name of their condition, and their emissivity."""
    surfaces: dict[str, dict[str, float]] = defaultdict(dict)
    for (name, emissivity), own in lines.items():
        surfaces[name][draft.add_edge(_PROJECTS.sub("", name), own)] = emissivity
    enclosed: dict[float, dict[str, float]] = defaultdict(dict)
    for name, emissivities in surfaces.items():
        condition = conditions[name]
        draft.boundaries += [{"on": list(emissivities), **keys} for keys in condition.plain]
        if condition.enclosure is not None:
            enclosed[condition.enclosure] |= emissivities
        if condition.surroundings is not None:
            radiation = {"type": "radiation", "ambient": condition.surroundings}
            draft.boundaries += [
                {"on": edge, "emissivity": emissivity * condition.radiation_factor, **radiation}
                for edge, emissivity in emissivities.items()
            ]
    if enclosed:
        draft.settings["enclosures"] = [
            {"emissivity": e, "ambient": t} for t, e in enclosed.items()
        ]


def _tidier(points: list[Point]) -> Callable[[Point], Point]:
    """What gives coordinates that differ by noise alone one short value."""
    tidied: list[dict[float, float]] = [{}, {}]
    for axis, known in enumerate(tidied):
        first = -float("inf")
        for value in sorted({point[axis] for point in points}):
            first = value if value - first > _NOISE else first
            known[value] = round(first, _DECIMALS)
    return lambda point: (tidied[0][point[0]], tidied[1][point[1]])


def add_results(draft: Draft, cases: list[Element], tags: Mapping[str, str]) -> None:
    """Remark on how each tag's U-factor is read, with THERM's own for its first case."""
    found = {(e.findtext("Tag") or ""): e for case in cases[:1] for e in case.findall("U-factors")}
    for tag, edge in tags.items():
        text = f"The U-factor tag {tag!r} is the edge {edge}: U = |heat rate| / (ΔT × length)."
        if tag in found and (figures := "; ".join(_u_factors(found[tag]))):
            text += f" With ΔT = {_value(found[tag], 'DeltaT'):g} K, THERM found {figures}."
        draft.remark(text)
    others = [_case_name(case) for case in cases[1:] if case.find("U-factors") is not None]
    if others:
        draft.leave_out(f"THERM's other runs of this model: {'; '.join(others)}.")


def _case_name(case: Element) -> str:
    keys = {"ModelType": "{}", "GlazingCase": "glazing {}", "SpacerCase": "spacer {}"}
    return ", ".join(
        form.format(text) for key, form in keys.items() if (text := case.findtext(key))
    )


def _u_factors(result: Element) -> Iterator[str]:
    for projection in result.findall("Projection"):
        kind = (projection.findtext("Length-type") or "").lower()
        if kind not in ("total length", "projected x", "projected y"):
            continue
        try:
            u_factor, length = _value(projection, "U-factor"), _value(projection, "Length")
        except InputError:  # it has no length that way
            continue
        if length > _SNAP:
            yield f"{u_factor:.5g} W/(m² K) over {length:.6g} mm ({kind})"


def _value(holder: Element, tag: str) -> float:
    """One format has a result in an attribute, and the other as text."""
    element = holder.find(tag)
    return number(None if element is None else element.get("value", element.text), tag)


def leave_out_unknown(draft: Draft, holder: Element, known: Iterable[str], where: str) -> None:
    """List the children of an element that hold something, and that no reader takes."""
    usual = set(known)
    for child in holder:
        if child.tag not in usual and (len(child) or child.attrib or (child.text or "").strip()):
            draft.leave_out(f"<{child.tag}> of {where}.")


def linked(things: Mapping[Any, Any], key: str | None, what: str) -> Any:
    """What a name or a number refers to."""
    if key not in things:
        raise InputError(f"uses the {what} {(key or '')[:80]!r}, which it does not define.")
    return things[key]
