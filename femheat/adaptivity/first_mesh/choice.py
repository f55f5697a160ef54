"""The order, and the mesh that refinement starts from.

An estimate cannot see a feature that is far smaller than the cell that holds it. So cells are
made to match the corners, the small bores and the stated functions.
"""

import math

import numpy as np

from femheat.adaptivity.first_mesh.data import resolve_functions
from femheat.adaptivity.grading import graded
from femheat.adaptivity.singularities.corners import SINGULAR, Corner
from femheat.fem.mesh.mesh import Mesh, refined
from femheat.geometry.coarse import on_sides
from femheat.physics.dirichlet import FixedValues
from femheat.physics.problem import Problem

# By dimension: the order for a tolerance of at least each of these. Higher ones pay off only at
# tight tolerances.
_ORDERS = {2: ((1e-3, 3), (3e-5, 4), (3e-6, 5), (0.0, 6)), 3: ((5e-3, 2), (3e-5, 3), (0.0, 4))}
# By dimension: the unknowns above which the order is lowered, and the cells that allow order 1.
_COMFORTABLE_UNKNOWNS, _MANY_CELLS = {2: 60_000, 3: 27_000}, {2: 25_000, 3: 8_000}
# With few cells and no time steps, a higher order costs less than the refinement that it saves.
_FEW_CELLS, _MORE_FOR_MODES, _HIGHEST_ORDER = 16, 3, 8
# Of many corners, few matter much. Then the estimate picks those, and since most cells are small
# ones at corners, a lower order is cheaper.
_FEW_CORNERS = 12
# By dimension: how much longer than square a corner's cells may start; halvings at a jump.
_STRETCH, _MORE_AT_JUMPS = {2: 1.0, 3: 2.83}, {2: 14, 3: 3}
_AT_PIPE_ENDS = 2.0  # of the wall's thickness: how long the cells there start
_WIDENING = 8  # the most by which a cell's width or radius may grow from one side to the other


def first_mesh(problem: Problem, corners: list[Corner], times: list[float]) -> tuple[Mesh, int]:
    """The mesh and the order that refinement starts from."""
    settings, features = problem.model.solve, [corner for corner in corners if corner.is_feature]
    order = _order(problem, len(features))
    jumps = set()
    if len(problem.dirichlet) > 1:
        fixed = FixedValues(problem, problem.space(problem.mesh, 1))
        jumps = {vertex for t in times for vertex in fixed.jumps(t).tolist()}
    # Extremes are not sought beside a jump, so what is left out there must be negligible.
    at_jumps = int(np.log2(1 / settings.tolerance)) + _MORE_AT_JUMPS[problem.coarse.dim]
    # Time steps pay for each cell many times over, so there the estimate picks the corners too.
    is_cheap = problem.coarse.dim == 2 and (not problem.model.transient or problem.has_modes)
    for foresee in (is_cheap and len(features) <= _FEW_CORNERS, False):
        targets: list[tuple[Corner, float]] = []
        for corner in corners:
            if jumps.issuperset(corner.vertices) and corner.lengths.any():
                targets.append((corner, at_jumps))
            elif corner.is_feature and foresee:
                targets.append((corner, _first_halvings(corner, settings.tolerance, order)))
            elif corner.is_feature:
                targets.append((corner, -math.log2(_STRETCH[problem.coarse.dim])))
        mesh = graded(problem.mesh, targets) if targets else problem.mesh
        if len(mesh) * 4 <= settings.max_unknowns:
            break
    mesh = _graded_at_pipe_ends(problem, mesh) if problem.wetted else mesh
    mesh = resolve_functions(problem, _graded_at_small_radii(mesh), order, times)
    lowest = 1 if len(mesh) > _MANY_CELLS[mesh.cube.dim] else 2
    comfortable = min(settings.max_unknowns, _COMFORTABLE_UNKNOWNS[mesh.cube.dim])
    while order > lowest and len(mesh) * order**mesh.cube.dim > comfortable:
        order -= 1
    return mesh, order


def _order(problem: Problem, features: int) -> int:
    tolerance = problem.model.solve.tolerance
    order = next(order for least, order in _ORDERS[problem.coarse.dim] if tolerance >= least)
    if problem.coarse.dim > 2:
        return order
    if problem.has_modes and len(problem.mesh) <= _FEW_CELLS:
        return min(order + _MORE_FOR_MODES, _HIGHEST_ORDER)
    return max(order - 1, _ORDERS[2][0][1]) if features > _FEW_CORNERS else order


def _first_halvings(corner: Corner, tolerance: float, order: int) -> int:
    """About how often the cells at a corner must be halved; the estimates decide the rest."""
    if corner.exponent > SINGULAR:
        return 1 if tolerance < 1e-5 else 0
    error = 2.0 / (order + 1) ** (4 * corner.exponent)
    return min(40, max(0, math.ceil(math.log2(error / tolerance) / (2 * corner.exponent))))


def _graded_at_small_radii(mesh: Mesh) -> Mesh:
    """Halve cells that widen many times over, as from a small bore, where heat crowds in."""
    coarse, cube = mesh.coarse, mesh.cube
    has_small_radii = coarse.points[:, 0].max() > _WIDENING * coarse.points[:, 0].min()
    if coarse.is_affine and not (coarse.axisymmetric and has_small_radii):
        return mesh
    sides = np.arange(2 * cube.dim)
    middles = np.swapaxes(on_sides(sides, *np.full((cube.dim - 1, 1), 0.5)), 1, 2)
    for _ in range(150):
        x, *tangents = mesh.map_points(np.arange(len(mesh)), *middles)
        lengths = np.linalg.norm(tangents, axis=1).transpose(1, 2, 0)  # (cells, sides, axes)
        areas = lengths[:, sides[:, None], cube.tangent_axes].prod(axis=2)
        # A collapsed side and the axis close to nothing, and no heat crowds there.
        areas[mesh.is_collapsed] = 0
        on_axis = np.append(coarse.on_axis, False)[mesh.side_roots]
        radii = np.where(on_axis | (areas == 0), 0, x[0])
        marks = np.zeros((len(mesh), cube.dim), dtype=bool)
        for sizes in (areas, radii) if coarse.axisymmetric else (areas,):
            smaller, larger = np.sort(sizes.reshape(len(mesh), -1, 2)).T
            marks[:, cube.normal_axis[::2]] |= ((smaller > 0) & (larger > _WIDENING * smaller)).T
        if not marks.any():
            break
        mesh = refined(mesh, marks)
    return mesh


def _graded_at_pipe_ends(problem: Problem, mesh: Mesh) -> Mesh:
    """Along a plug flow the wall conducts lengthwise too. That stops at its ends, within a length
    like its thickness. A slow flow may also lose all its heat close to the inlet."""
    (inner, _), (outer, length) = problem.coarse.bounds
    shortest = _AT_PIPE_ENDS * (outer - inner)
    while True:
        z = mesh.p[-1][mesh.corners]
        is_long = ((z.min(axis=1) == 0) | (z.max(axis=1) == length)) & (np.ptp(z, 1) > shortest)
        if not is_long.any():
            return mesh
        is_lengthwise = z[:, [1, 2]] != z[:, [0]]
        mesh = refined(mesh, is_long[:, None] & is_lengthwise)
