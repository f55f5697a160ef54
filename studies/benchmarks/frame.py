"""The window frame D.7 of ISO 10077-2, as plain data for a program that reads no case file."""

import json
import math
import tomllib
from functools import cache
from itertools import pairwise
from pathlib import Path

import shapely

FILE = Path(__file__).parents[2] / "tests" / "cases" / "cavities" / "frame_d7.toml"
CASE = tomllib.loads(FILE.read_text(encoding="utf-8"))
TOLERANCE = CASE["solve"]["tolerance"]
FILMS = {
    name: (1 / film["resistance"], film["ambient"])
    for film in CASE["boundaries"]
    for name in ([film["on"]] if isinstance(film["on"], str) else film["on"])
}
DOUBT = 2.1e-6  # W, in the reference
_NUDGE = 1e-3  # mm, to either side of a line


def heat_rates():
    """The reference, for each of `FILMS`."""
    expected = json.loads(FILE.with_suffix(".expected.json").read_text(encoding="utf-8"))["expect"]
    return [expected[f"heat_rates.{name}"]["value"] for name in FILMS]


def conductivities():
    """For each region of the case, in order. Each of its cavities is one polygon."""
    for region in CASE["geometry"]["regions"]:
        material, polygon = CASE["materials"][region["name"]], shapely.Polygon(region["polygon"])
        if "cavity" not in material:
            yield material["conductivity"]
            continue
        x0, y0, x1, y1 = polygon.bounds
        ratio = (y1 - y0) / (x1 - x0)
        depth = 1e-3 * math.sqrt(polygon.area * ratio)
        convection = max(0.025 / depth, 1.57 if depth / ratio > 0.005 - 1e-12 else 0)
        closed = depth * (convection + 2.11 * (1 + math.hypot(1, ratio) - ratio))
        yield closed * (2 if material["cavity"] == "slightly ventilated" else 1)


@cache
def lines():
    """Each line in mm, with the regions on its left and right, from 1, and its boundary's name."""
    polygons = [shapely.Polygon(region["polygon"]) for region in CASE["geometry"]["regions"]]
    edges = {name: shapely.LineString(points) for name, points in CASE["geometry"]["edges"].items()}

    def region_at(point):
        around = [
            i for i, p in enumerate(polygons, 1) if shapely.contains_xy(p, point.real, point.imag)
        ]
        return max(around, default=0)

    found = []
    for part in shapely.get_parts(
        shapely.union_all([*shapely.boundary(polygons), *edges.values()])
    ):
        for start, end in pairwise(part.coords):
            first, last = complex(*start), complex(*end)
            middle, aside = (first + last) / 2, _NUDGE * 1j * (last - first) / abs(last - first)
            left, right = region_at(middle + aside), region_at(middle - aside)
            at = shapely.Point(middle.real, middle.imag)
            name = next((n for n, edge in edges.items() if edge.distance(at) < _NUDGE), "other")
            if left != right:
                found.append((start, end, left, right, name))
    return found
