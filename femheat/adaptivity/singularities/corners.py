"""The corners of a body: a section's singular vertices, and a volume's edges and vertices."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from femheat.adaptivity.singularities.exponents import (
    SMOOTH,
    Sector,
    angle_off,
    departure,
    lowest_exponent,
)
from femheat.adaptivity.singularities.wedges import Wedges, cell_entities
from femheat.arrays import Floats, Integers
from femheat.fem.basis import FacetBasis
from femheat.fem.mesh.mesh import Mesh
from femheat.fem.quadrature import gauss
from femheat.physics.problem import Problem

SINGULAR = 1.9  # below this exponent, a corner has detail that no polynomial follows
_STRAIGHT = 1e-6  # radians
_GENTLE_EXPONENT, _GENTLE_ANGLE = 0.88, 0.35  # of a mere kink, as between the chords of a curve
LARGE_BIOT = 20  # of a cell: above this, its h acts as a fixed temperature
_STEPS = 8  # to a doubling of length, so that shapes which are nearly alike are graded alike
# Where singular edges meet, the exponent falls further: from 2/3 to 0.45 at Fichera's corner.
_AT_A_VERTEX = 2 / 3


@dataclass(frozen=True)
class Corner:
    """Near it, the temperature goes as distance**exponent. Arrays have a row for each cell."""

    vertices: tuple[int, ...]  # of the unrefined mesh: one, or the two ends of an edge
    exponent: float
    inner_exponent: float  # the same very close to it, where no h acts as a fixed temperature
    biot: float  # the largest of its h, over the longest of its `lengths`
    cells: Integers  # coarse ones
    entities: Integers  # (rows, axes): where in the cell it lies, as an `Entity`
    lengths: Floats  # (rows, axes): the cell's reach from it as heat sees that, over the longest
    is_feature: bool  # whether something meets or ends here that a stretched cell would hide


def find_corners(problem: Problem, times: list[float]) -> list[Corner]:
    """Every one that is not plainly smooth."""
    corners = list(_ridges(problem, times))
    return corners + list(_vertices(problem, corners, times[-1]) if problem.coarse.dim > 2 else ())


def _ridges(problem: Problem, times: list[float]) -> Iterator[Corner]:
    mesh, wedges = problem.mesh, Wedges(problem, times[-1])
    angles, regions = wedges.angles.tolist(), wedges.regions.tolist()
    conductivities, reaches = wedges.conductivities.tolist(), wedges.lengths.max(axis=1).tolist()
    coefficients = _coefficients(problem, times)
    # For each facet, a number that stands for its set of conditions, and is 0 for none.
    in_turn = np.vstack([np.zeros(len(coefficients), dtype=bool), *problem.conditions])
    kinds = np.unique(np.insert(in_turn, 0, False, axis=1), axis=1, return_inverse=True)[1][1:]
    is_heated = problem.active_facets & ~(problem.coarse.on_outline | problem.cuts)
    is_heated &= ~problem.fixed_facets  # which leaves the fluxes inside the body
    row_facets = mesh.side_roots[wedges.cells[:, None], wedges.sides]
    for rows, ends in wedges.fans():
        sectors: list[Sector] = []
        for row in rows:
            same = sectors and abs(sectors[-1].conductivity / conductivities[row] - 1) < 1e-6
            if same and sectors[-1].region == regions[row]:
                sectors[-1].angle += angles[row]
            else:
                sectors.append(Sector(angles[row], conductivities[row], regions[row]))
        if not ends and len(sectors) > 1 and sectors[0].region == sectors[-1].region:
            sectors[0].angle += sectors.pop().angle
        sides = kinds[ends].tolist()
        heated = [kinds[facet] for facet in set(row_facets[rows].flat) if is_heated[facet]]
        # A heated line is smooth where it runs on along an interface, or is mirrored in a side.
        runs_on = len(sectors) == 2 and len(heated) == (1 if ends else 2) and len(set(heated)) == 1
        if departure(sectors, sides) < _STRAIGHT and (runs_on or not heated):
            continue
        longest, biot, ways = max(reaches[row] for row in rows), 0.0, []
        for facet, row in zip(ends, (rows[0], rows[-1]), strict=False):
            # Whether this end acts as a fixed temperature. A large h does until one is very close.
            per_length = coefficients[facet] / conductivities[row]
            may_be = per_length * reaches[row] > LARGE_BIOT
            ways.append([True] if problem.fixed_facets[facet] else [False, True][: 1 + may_be])
            biot = max(biot, per_length * longest)
        exponents = np.array([lowest_exponent(sectors, is_fixed) for is_fixed in product(*ways)])
        if problem.coarse.axisymmetric and wedges.x[0, rows[0]] == 0:
            exponents /= 2  # a cone's tip is sharper than a wedge's
        is_kink = len(set(sides)) < 2 and angle_off(sectors, sides) < _GENTLE_ANGLE
        if heated:  # where a flux ends or turns, T goes as distance * log(distance)
            exponents, is_kink = np.minimum(exponents, 1.0), is_kink and runs_on
        ridge = int(wedges.ridges[rows[0]])
        yield Corner(
            (ridge,) if mesh.cube.dim == 2 else tuple(mesh.edges[:, ridge].tolist()),
            float(exponents.min()),
            float(exponents[0]),
            biot,
            wedges.cells[rows],
            wedges.entities[rows],
            _proportions(wedges.lengths[rows]),
            is_feature=not (is_kink and exponents.min() > _GENTLE_EXPONENT),
        )


def _proportions(lengths: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(2 ** (np.round(_STEPS * np.log2(lengths / lengths.max())) / _STEPS))


def _coefficients(problem: Problem, times: list[float]) -> list[float]:
    """The heat transfer coefficient of each coarse facet."""
    found = np.zeros(len(problem.coarse.facets))
    for robin in problem.robin:
        if robin.h and "T" not in robin.depends:
            x: Floats = np.zeros((problem.coarse.dim, 1))
            if "x" in robin.depends:
                x = FacetBasis(problem.mesh, 1, problem.mesh.facets_on(robin.facets), gauss(3)).x
            found[robin.facets] += max(np.max(robin.h(x, t, None)) for t in {times[0], times[-1]})
    return list(found.tolist())


def _vertices(problem: Problem, edges: list[Corner], t: float) -> Iterator[Corner]:
    """Those of a volume at which several edges meet. Their exponents are estimates."""
    mesh, meeting = problem.mesh, defaultdict(list)
    for edge in edges:
        for vertex in edge.vertices if edge.is_feature else ():
            meeting[vertex].append(edge.inner_exponent)
    is_wanted = np.zeros(mesh.vertex_count, dtype=bool)
    is_wanted[[vertex for vertex, exponents in meeting.items() if len(exponents) > 2]] = True
    cells, vertices, entities = cell_entities(problem, 0, is_wanted)
    centres = mesh.map_points(cells, *np.full((3, 1), 0.5))[0]
    typical = np.full(len(cells), problem.reference)
    tensors = problem.conductivity_in(mesh.roots[cells], centres, t, typical)
    conductivities = np.cbrt(np.linalg.det(tensors.T))
    by_vertex = np.argsort(vertices, kind="stable")
    for rows in np.split(by_vertex, np.flatnonzero(np.diff(vertices[by_vertex])) + 1):
        if len(rows):
            vertex = int(vertices[rows[0]])
            pinched = _point_contact(mesh, cells[rows], conductivities[rows])
            sharpest, second = sorted(meeting[vertex])[:2]
            exponent = min(sharpest * (_AT_A_VERTEX if second < _GENTLE_EXPONENT else 1), pinched)
            no_lengths = np.zeros((len(rows), 3))  # its edges are made square, and so it is too
            yield Corner(
                (vertex,), exponent, exponent, 0, cells[rows], entities[rows], no_lengths, False
            )


def _point_contact(mesh: Mesh, cells: Integers, conductivities: Floats) -> float:
    """The exponent where two good conductors touch at a vertex alone, with a poor one between.

    By the Rayleigh quotient of a field that is 1 in one and -1 in the other, it is about twice the
    ratio of the poor conductivity to the good one.
    """
    exponent, groups, owners = SMOOTH, DisjointSet(range(len(cells))), dict[int, int]()
    for row in np.argsort(-conductivities).tolist():
        facets = mesh.side_facets[cells[row], ~mesh.is_collapsed[cells[row]]].tolist()
        for neighbour in (owners.setdefault(facet, row) for facet in facets):
            bests = (conductivities[list(groups.subset(one))].max() for one in (row, neighbour))
            if not groups.connected(row, neighbour):
                exponent = min(exponent, 2 * conductivities[row] / min(bests))
                groups.merge(row, neighbour)
    return float(exponent)
