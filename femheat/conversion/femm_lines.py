"""The lines of a FEMM problem, and the faces between them."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from femheat.conversion.draft import Point
from femheat.conversion.femm_file import FemmFile
from femheat.errors import InputError
from femheat.geometry.cells.outline import clusters
from femheat.model.geometry.sections import MAX_VERTICES

Circle = tuple[float, float, float]
_ROUND_OFF = 1e-9
_FINEST, _COARSEST = 1.0, 30.0  # degrees, for the straight pieces of an arc


@dataclass
class Line:
    """A segment, or an arc in the straight pieces that FEMM solves with."""

    nodes: tuple[int, int]
    points: list[Point]
    boundary: int  # counting from 1, and 0 for none
    conductor: int
    circle: Circle | None = None  # if it is part of a whole circle that touches no other line


def read_lines(file: FemmFile) -> list[Line]:
    """The segments, then the arcs."""
    nodes = [(x, y) for x, y, *_ in file.rows["numpoints"]]

    def ends(row: list[float]) -> tuple[tuple[int, int], list[Point]]:
        first, second = int(row[0]), int(row[1])
        if (
            not (0 <= first < len(nodes) and 0 <= second < len(nodes))
            or nodes[first] == nodes[second]
        ):
            raise InputError(f"has a line from node {first} to node {second}, which is no line.")
        return (first, second), [nodes[first], nodes[second]]

    lines = [Line(*ends(row), int(row[3]), int(row[6])) for row in file.rows["numsegments"]]
    count = len(lines)
    for row in file.rows["numarcsegments"]:
        pair, (start, end) = ends(row)
        points, circle = _arc(start, end, row[2], row[3])
        lines.append(Line(pair, points, int(row[4]), int(row[7]), circle))
        if (count := count + len(points)) > 10 * MAX_VERTICES:
            raise InputError("has too many arcs for a section. Simplify it.")
    if not lines:
        raise InputError("has no lines. Draw the problem, and save it again.")
    _keep_whole_circles(lines, len(nodes))
    return lines


def _arc(start: Point, end: Point, degrees: float, step: float) -> tuple[list[Point], Circle]:
    """It runs anticlockwise."""
    if not _ROUND_OFF < degrees < 360:
        raise InputError(f"has an arc of {degrees:g}°. Draw it again.")
    first, last, angle = complex(*start), complex(*end), math.radians(degrees)
    centre = (first + last) / 2 + 1j * (last - first) / (2 * math.tan(angle / 2))
    count = math.ceil(degrees / min(max(step, _FINEST), _COARSEST) - _ROUND_OFF)
    inner = [centre + (first - centre) * cmath.rect(1, angle * i / count) for i in range(1, count)]
    radius = abs(first - centre)
    decimals = 10 - math.ceil(math.log10(abs(last - first)))
    points = [(round(z.real, decimals) + 0.0, round(z.imag, decimals) + 0.0) for z in inner]
    x, y, radius = (round(v, decimals) + 0.0 for v in (centre.real, centre.imag, radius))
    return [start, *points, end], (x, y, radius)


def _keep_whole_circles(lines: list[Line], node_count: int) -> None:
    """Take the `circle` from each arc that is not part of a free circle with one condition."""
    parts, by_part = (
        clusters(node_count, np.array([line.nodes for line in lines])),
        defaultdict(list),
    )
    for line in lines:
        by_part[parts[line.nodes[0]]].append(line)
    for own in by_part.values():
        circle = own[0].circle
        is_closed = sorted(line.nodes[0] for line in own) == sorted(line.nodes[1] for line in own)
        is_alike = circle is not None and all(
            line.circle is not None
            and math.dist(line.circle, circle) <= _ROUND_OFF * circle[2]
            and (line.boundary, line.conductor) == (own[0].boundary, own[0].conductor)
            for line in own
        )
        for line in own:
            line.circle = circle if is_closed and is_alike else None


def faces(lines: list[Line]) -> Iterator[shapely.Polygon]:
    """Each comes before those that lie in its holes."""
    network = shapely.union_all([shapely.LineString(line.points) for line in lines])
    found = shapely.get_parts(shapely.polygonize(shapely.get_parts(network)))
    yield from sorted(found, key=lambda face: -shapely.Polygon(face.exterior).area)


def faces_beside(line: Line, bodies: list[shapely.Polygon]) -> int:
    """On how many of some faces' outlines a line lies."""
    piece = shapely.LineString(line.points[:2])
    distances = shapely.distance(shapely.boundary(bodies), piece.centroid)
    return int((distances <= math.sqrt(_ROUND_OFF) * piece.length).sum())
