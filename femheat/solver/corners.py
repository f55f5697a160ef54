"""The vertices where the temperature may be singular, and how strongly.

Near a vertex the temperature goes as distance**exponent. The exponent follows from the angles
and conductivities of the sectors that meet there, each sector measured in the coordinates that
make its material isotropic.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.fem.basis import FacetBasis
from femheat.fem.element import gauss
from femheat.solver.problem import Problem

SMOOTH = 2.05  # exponents are followed up to here
SINGULAR = 1.9  # below this, a corner has detail that no polynomial follows
_TRIED = np.geomspace(0.004, SMOOTH, 160)
_SIDES_AT = np.array([[0, 2], [0, 3], [1, 2], [1, 3]])
_INSIDE = 1e-9


@dataclass(frozen=True)
class Corner:
    """A vertex of the unrefined mesh."""

    vertex: int
    exponent: float
    lengths: dict[int, tuple[float, float]]  # of each coarse cell there, as heat sees them
    is_feature: bool  # whether something meets or ends here that a stretched cell would hide


@dataclass
class _Sector:
    angle: float
    conductivity: float
    region: int


def find_corners(problem: Problem, times: list[float]) -> list[Corner]:
    """Every vertex that is not plainly smooth."""
    mesh, coarse = problem.mesh, problem.coarse
    uses = np.bincount(mesh.sides[mesh.sides >= 0], minlength=len(mesh.edges.ends))
    special = uses == 1
    for face in problem.interfaces:
        special |= face.edges[mesh.edges.roots]
    candidate = np.zeros(mesh.vertices, dtype=bool)
    candidate[mesh.edges.ends[special]] = True
    wanted = candidate[mesh.corners]
    is_triangle = mesh.sides[:, 0] < 0
    wanted[is_triangle, 1] = False
    cells, slots = np.nonzero(wanted)
    at_apex = is_triangle[cells] & (slots == 0)

    xi, eta = slots % 2 + 0.0, slots // 2 + 0.0
    x, first, second = mesh.locus(cells, xi, eta)
    first = np.where(at_apex, mesh.locus(cells, 1 - xi, eta)[2], first * (1 - 2 * xi))
    second = second * (1 - 2 * eta)
    edges = mesh.sides[cells[:, None], np.where(at_apex[:, None], [3, 2], _SIDES_AT[slots])]
    inner = x + _INSIDE * (first + second)
    typical = np.full(len(cells), problem.reference)
    (a, b), (_, d) = problem.conductivity(mesh.regions[cells], inner, times[-1], typical)
    strength = np.sqrt(np.maximum(a * d - b * b, 1e-16 * a * d))

    def dot(p: Floats, q: Floats) -> Any:
        return (d * p[0] * q[0] - b * (p[0] * q[1] + p[1] * q[0]) + a * p[1] * q[1]) / strength

    angles = np.arctan2(abs(first[0] * second[1] - first[1] * second[0]), dot(first, second))
    lengths = np.sqrt([dot(first, first), dot(second, second)]).T
    lengths[at_apex] = np.column_stack([0 * angles, lengths.max(axis=1)])[at_apex]

    fans = defaultdict(list)
    for row, vertex in enumerate(mesh.corners[cells, slots].tolist()):
        fans[vertex].append(row)
    kinds, films = _edge_kinds(problem, times)
    pairs, regions, roots = edges.tolist(), mesh.regions[cells].tolist(), mesh.edges.roots
    corners = []
    for vertex, rows in fans.items():
        ordered, ends = _walk(rows, pairs, uses)
        sectors: list[_Sector] = []
        for row in ordered:
            same = sectors and abs(sectors[-1].conductivity / strength[row] - 1) < 1e-6
            if same and sectors[-1].region == regions[row]:
                sectors[-1].angle += angles[row]
            else:
                sectors.append(_Sector(angles[row], strength[row], regions[row]))
        if not ends and len(sectors) > 1 and sectors[0].region == sectors[-1].region:
            sectors[0].angle += sectors.pop().angle
        sides = [int(kinds[roots[edge]]) for edge in ends]
        if _departure(sectors, sides) < 1e-6:
            continue
        ways = []
        for edge, row in zip(ends, (ordered[0], ordered[-1]), strict=False):
            # A strong film acts as a fixed temperature until one is very close.
            strong = films[roots[edge]] * lengths[row].max() > 20 * strength[row]
            ways.append([True] if problem.held_edges[roots[edge]] else [False, True][: 1 + strong])
        exponent = min(_exponent(sectors, held) for held in product(*ways))
        here = x[:, rows[0]]
        if coarse.axisymmetric and here[0] == 0:
            exponent /= 2  # a cone's tip is sharper than a wedge's
        gentle = exponent > 0.88 and len(set(sides)) < 2 and _bend(sectors, sides) < 0.35
        sizes = {int(cells[row]): (float(lengths[row, 0]), float(lengths[row, 1])) for row in rows}
        corners.append(Corner(vertex, exponent, sizes, not gentle))
    return corners


def _edge_kinds(problem: Problem, times: list[float]) -> tuple[Integers, Floats]:
    """For each coarse edge, a number for its set of conditions (0 for none), and its film."""
    conditions = [held.edges for held in problem.held] + [law.edges for law in problem.laws]
    kinds: Integers = np.zeros(len(problem.coarse.edges), dtype=int)
    for on in conditions:
        kinds = np.unique(np.append(0, 2 * kinds + on), return_inverse=True)[1][1:]
    films = np.zeros(len(kinds))
    for law in problem.laws:
        if law.film and "T" not in law.depends:
            x: Floats = np.zeros((2, 1))
            if "x" in law.depends:
                x = FacetBasis(problem.mesh, 1, problem.mesh.facets(law.edges), gauss(3)).x
            films[law.edges] += max(np.max(law.film(x, t, None)) for t in {times[0], times[-1]})
    return kinds, films


def _walk(rows: list[int], pairs: list[list[int]], uses: Integers) -> tuple[list[int], list[int]]:
    """The cells round a vertex in order, and the two edges where the fan ends, if it does."""
    left = set(rows)
    start = next((edge for row in rows for edge in pairs[row] if uses[edge] == 1), None)
    edge = pairs[rows[0]][0] if start is None else start
    ordered = []
    while (row := next((row for row in left if edge in pairs[row]), None)) is not None:
        left.remove(row)
        ordered.append(row)
        edge = pairs[row][pairs[row][0] == edge]
    return ordered, [] if start is None else [start, edge]


def _bend(sectors: list[_Sector], sides: list[int]) -> float:
    """How far an outline or an interface is from running straight through, in radians."""
    if len(sectors) > (1 if sides else 2):
        return math.inf
    return max(abs(sector.angle - math.pi) for sector in sectors)


def _departure(sectors: list[_Sector], sides: list[int]) -> float:
    """How far a vertex is from being straight, as it is or once mirrored in an insulated side."""
    if len(set(sides)) < 2 and (bend := _bend(sectors, sides)) < 1e-6:
        return bend
    if sides and len(sectors) <= sides.count(0):
        return max(abs(sector.angle - math.pi / 2) for sector in sectors)
    return math.inf


def _exponent(sectors: list[_Sector], held: tuple[bool, ...]) -> float:
    """The lowest exponent, for a fan whose ends are held or not, or for a closed one."""
    if held and len(sectors) == 1:
        return min(SMOOTH, math.pi / max(sectors[0].angle, 0.1) / (1 if held[0] == held[1] else 2))
    # Carry the temperature, and the flow across a ray, from one end of the fan to the other.
    transfer = np.eye(2)[None]
    for sector in sectors:
        cos, sin = np.cos(_TRIED * sector.angle), np.sin(_TRIED * sector.angle)
        k = sector.conductivity
        transfer = np.array([[cos, sin / k], [-k * sin, cos]]).transpose(2, 0, 1) @ transfer
    if held:
        mismatch = transfer[:, int(not held[1]), int(held[0])]
        found = mismatch[1:] * (1 if held[0] or held[1] else -1) <= 0
    else:
        trace = transfer[:, 0, 0] + transfer[:, 1, 1]
        rising = np.diff(trace) > 0
        found = (trace[1:] >= 2) | (~rising & np.maximum.accumulate(rising))
    return float(_TRIED[np.argmax(found)]) if found.any() else SMOOTH
