"""The vertices where the temperature may be singular, and how strongly.

Near a vertex the temperature goes as distance**exponent. The exponent follows from the angles
and conductivities of the sectors that meet there, each sector measured in the coordinates that
make its material isotropic.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.fem.basis import FacetBasis
from femheat.fem.element import hierarchical
from femheat.fem.quadrature import gauss
from femheat.physics.problem import Problem

SMOOTH = 2.05  # exponents are followed up to here
SINGULAR = 1.9  # below this, a corner has detail that no polynomial follows
_TRIED = np.geomspace(0.004, SMOOTH, 160)
_SIDES_AT = np.array([[0, 2], [0, 3], [1, 2], [1, 3]])
_INSIDE = 1e-9
_STEPS = 8  # to a doubling of length, so that shapes which are nearly alike are graded alike

# The coarse cells at a corner, each with its two lengths as heat sees them, over the longest there.
Lengths = tuple[tuple[int, tuple[float, float]], ...]


@dataclass(frozen=True)
class Corner:
    """A vertex of the unrefined mesh."""

    vertex: int
    exponent: float
    lengths: Lengths
    is_feature: bool  # whether something meets or ends here that a stretched cell would hide


@dataclass
class _Sector:
    angle: float
    conductivity: float
    region: int


class _Fans:
    """The cells round each vertex of the outline and of the interfaces. A row is one such cell."""

    def __init__(self, problem: Problem) -> None:
        mesh = problem.mesh
        uses = np.bincount(mesh.side_facets.ravel())
        special = np.any([problem.coarse.on_outline, *(f.facets for f in problem.interfaces)], 0)
        special |= problem.active_facets
        # A fan ends at a fixed temperature inside the body, as it does at the outline.
        uses[mesh.facet_numbers(mesh.facets_on(problem.fixed_facets))] = 1
        is_candidate = np.zeros(mesh.vertex_count, dtype=bool)
        is_candidate[mesh.facet_vertices(mesh.facets_on(special))] = True
        corners = mesh.corners[:, hierarchical(2, 1).grid.T.ravel()]  # in the coarse mesh's order
        is_wanted, is_triangle = is_candidate[corners], mesh.is_collapsed[:, 0]
        is_wanted[is_triangle, 1] = False
        self.cells, slots = np.nonzero(is_wanted)
        self.regions = mesh.regions[self.cells]
        self.at_apex = is_triangle[self.cells] & (slots == 0)
        self.places = np.array([slots % 2, slots // 2], dtype=float)
        sides = np.where(self.at_apex[:, None], [3, 2], _SIDES_AT[slots])
        pairs, rows_at = mesh.side_facets[self.cells[:, None], sides].tolist(), defaultdict(list)
        for row, vertex in enumerate(corners[self.cells, slots].tolist()):
            rows_at[vertex].append(row)
        roots = np.zeros(len(uses), dtype=int)
        roots[mesh.side_facets] = mesh.side_roots
        # For each fan: its vertex, its rows in order, and the coarse facets where it ends, if any.
        self.walks = [
            (vertex, ordered, roots[ends].tolist())
            for vertex, rows in rows_at.items()
            for ordered, ends in _walks(rows, pairs, uses)
        ]
        self.rows_at = rows_at
        # For each row, the coarse facets among its two sides that have a flux inside the body.
        is_heated = problem.active_facets & ~problem.coarse.on_outline & ~problem.cuts
        is_heated &= ~problem.fixed_facets
        self.heated = [[root for root in two if is_heated[root]] for two in roots[pairs].tolist()]


def find_corners(problem: Problem, times: list[float]) -> list[Corner]:
    """Every vertex that is not plainly smooth."""
    fans = _Fans(problem)
    radii, strengths, angles, lengths = (
        part.tolist() for part in _wedges(problem, fans, times[-1])
    )
    cells, regions = fans.cells.tolist(), fans.regions.tolist()
    coefficients = _coefficients(problem, times)
    corners: dict[int, Corner] = {}
    for vertex, rows, ends in fans.walks:
        sectors: list[_Sector] = []
        for row in rows:
            same = sectors and abs(sectors[-1].conductivity / strengths[row] - 1) < 1e-6
            if same and sectors[-1].region == regions[row]:
                sectors[-1].angle += angles[row]
            else:
                sectors.append(_Sector(angles[row], strengths[row], regions[row]))
        if not ends and len(sectors) > 1 and sectors[0].region == sectors[-1].region:
            sectors[0].angle += sectors.pop().angle
        sides = [_conditions_on(problem, edge) for edge in ends]
        heated = [_conditions_on(problem, e) for e in {e for r in rows for e in fans.heated[r]}]
        # A heated line is smooth where it runs on along an interface, or is mirrored in a side.
        runs_on = len(sectors) == 2 and len(heated) == (1 if ends else 2) and len(set(heated)) == 1
        is_heat_broken = bool(heated) and not runs_on
        if _departure(sectors, sides) < 1e-6 and not is_heat_broken:
            continue
        ways = []
        for edge, row in zip(ends, (rows[0], rows[-1]), strict=False):
            # A large h acts as a fixed temperature until one is very close. What lies beyond a
            # periodic boundary may act as one too.
            strong = coefficients[edge] * max(lengths[row]) > 20 * strengths[row]
            strong |= bool(problem.tied_facets[edge])
            ways.append([True] if problem.fixed_facets[edge] else [False, True][: 1 + strong])
        exponent = min(_exponent(sectors, is_fixed) for is_fixed in product(*ways))
        if problem.coarse.axisymmetric and radii[rows[0]] == 0:
            exponent /= 2  # a cone's tip is sharper than a wedge's
        gentle = exponent > 0.88 and len(set(sides)) < 2 and _kink(sectors, sides) < 0.35
        if heated:  # where a flux ends or turns, T goes as distance * log(distance)
            exponent, gentle = min(exponent, 1.0), gentle and runs_on
        if other := corners.get(vertex):  # another fan, across a fixed temperature
            exponent, gentle = min(exponent, other.exponent), gentle and not other.is_feature
        sizes = _proportions({cells[row]: lengths[row] for row in fans.rows_at[vertex]})
        corners[vertex] = Corner(vertex, exponent, sizes, not gentle)
    return list(corners.values())


def _conditions_on(problem: Problem, facet: int) -> int:
    """A number that is the same for coarse facets with the same conditions, and 0 for none."""
    return sum(1 << i for i, on in enumerate(problem.conditions) if on[facet])


def _proportions(lengths: dict[int, list[float]]) -> Lengths:
    longest = max(map(max, lengths.values()))

    def rounded(length: float) -> float:
        return length and math.pow(2, round(_STEPS * math.log2(length / longest)) / _STEPS)

    return tuple((cell, (rounded(a), rounded(b))) for cell, (a, b) in lengths.items())


def _wedges(problem: Problem, fans: _Fans, t: float) -> tuple[Floats, Floats, Floats, Floats]:
    """Each row's first coordinate; its conductivity, angle and two lengths if made isotropic."""
    cells, at_apex, (xi, eta) = fans.cells, fans.at_apex, fans.places
    x, first, second = problem.coarse.map_points(cells, xi, eta)
    first, second = first * (1 - 2 * xi), second * (1 - 2 * eta)
    if has_apex := at_apex.any():
        first = np.where(at_apex, problem.coarse.map_points(cells, 1 - xi, eta)[2], first)
    inner = x + _INSIDE * (first + second)
    typical = np.full(len(cells), problem.reference)
    (a, b), (_, d) = problem.conductivity(fans.regions, inner, t, typical)
    strength = np.sqrt(np.maximum(a * d - b * b, 1e-16 * a * d))
    # Each side's part along the first coordinate and across it, where the material is isotropic.
    along, across = np.array([first, second]).swapaxes(0, 1)
    turned = (a * across - b * along) / np.sqrt(a * strength)
    sides = along * np.sqrt(strength / a) + 1j * turned
    between, lengths = sides[0].conj() * sides[1], abs(sides).T
    if has_apex:
        lengths[at_apex] = lengths[at_apex].max(axis=1, keepdims=True) * [0, 1]
    return x[0], strength, np.arctan2(abs(between.imag), between.real), lengths


def _coefficients(problem: Problem, times: list[float]) -> list[float]:
    """The heat transfer coefficient of each coarse facet."""
    coefficients = np.zeros(len(problem.coarse.facets))
    for robin in problem.robin:
        if robin.h and "T" not in robin.depends:
            x: Floats = np.zeros((2, 1))
            if "x" in robin.depends:
                x = FacetBasis(problem.mesh, 1, problem.mesh.facets_on(robin.facets), gauss(3)).x
            coefficients[robin.facets] += max(
                np.max(robin.h(x, t, None)) for t in {times[0], times[-1]}
            )
    return list(coefficients.tolist())


def _walks(
    rows: list[int], pairs: list[list[int]], uses: Integers
) -> Iterator[tuple[list[int], list[int]]]:
    """Each fan round a vertex: its cells in order, and the two edges where it ends, if it does."""
    left = list(rows)
    while left:
        start = next((edge for row in left for edge in pairs[row] if uses[edge] == 1), None)
        edge = pairs[left[0]][0] if start is None else start
        ordered = []
        while (row := next((row for row in left if edge in pairs[row]), None)) is not None:
            left.remove(row)
            ordered.append(row)
            edge = pairs[row][pairs[row][0] == edge]
            if uses[edge] == 1:
                break
        yield ordered, [] if start is None else [start, edge]


def _kink(sectors: list[_Sector], sides: list[int]) -> float:
    """How far an outline or an interface is from running straight through, in radians."""
    if len(sectors) > (1 if sides else 2):
        return math.inf
    return max(abs(sector.angle - math.pi) for sector in sectors)


def _departure(sectors: list[_Sector], sides: list[int]) -> float:
    """How far a vertex is from being straight, as it is or once mirrored in an insulated side."""
    if len(set(sides)) < 2 and (kink := _kink(sectors, sides)) < 1e-6:
        return kink
    if sides and len(sectors) <= sides.count(0):
        return max(abs(sector.angle - math.pi / 2) for sector in sectors)
    return math.inf


def _exponent(sectors: list[_Sector], is_fixed: tuple[bool, ...]) -> float:
    """The lowest exponent, for a fan whose ends are fixed or not, or for a closed one."""
    if is_fixed and len(sectors) == 1:
        return min(
            SMOOTH, math.pi / max(sectors[0].angle, 0.1) / (1 if is_fixed[0] == is_fixed[1] else 2)
        )
    # Carry the temperature, and the flow across a ray, from one end of the fan to the other.
    transfer = np.eye(2)[None]
    for sector in sectors:
        cos, sin = np.cos(_TRIED * sector.angle), np.sin(_TRIED * sector.angle)
        k = sector.conductivity
        transfer = np.array([[cos, sin / k], [-k * sin, cos]]).transpose(2, 0, 1) @ transfer
    if is_fixed:
        mismatch = transfer[:, int(not is_fixed[1]), int(is_fixed[0])]
        found = mismatch[1:] * (1 if is_fixed[0] or is_fixed[1] else -1) <= 0
    else:
        trace = transfer[:, 0, 0] + transfer[:, 1, 1]
        rising = np.diff(trace) > 0
        found = (trace[1:] >= 2) | (~rising & np.maximum.accumulate(rising))
    return float(_TRIED[np.argmax(found)]) if found.any() else SMOOTH
