"""Which cells to halve, along which axes, and how often.

Each value whose bar is too wide has an allowance: what is left of the tolerance for the mesh. The
cells with the smallest shares are spared for as long as they fit well within that together, and all
others are marked. That is bulk (Dörfler) marking, aimed at the tolerance.
"""

from dataclasses import dataclass, replace

import numpy as np

from femheat.adaptivity.assessment import Assessment
from femheat.adaptivity.estimate.estimator import Indicators
from femheat.adaptivity.grading import deepened, graded
from femheat.adaptivity.singularities.corners import SINGULAR, Corner
from femheat.adaptivity.singularities.patches import Patches
from femheat.arrays import Flags, Floats
from femheat.fem.mesh.mesh import Mesh
from femheat.fem.mesh.tree import Tree

_NEARLY = 0.6  # of what is allowed: once a round is needed, it also serves values above this
_WORTH_A_ROUND = 0.6  # of the allowance: a mesh's error below this is not what is wrong
_NARROWEST_RANGE = 1e-9  # kelvin; a field that varies less is uniform but for round-off
_TIGHTEST_FIELD = 1e-9  # relative; round-off keeps the surplus from falling much below this
_SPARED = 0.3  # of the allowance; aiming at all of it would often fall just short
_SPARED_SO_FAR = 0.01  # of the present error: cells that matter so little can wait a round
_CORNER_AIM = 0.1  # of the allowance, for the cells at one corner
_MOSTLY_QUADRATURE = 0.7  # of a cell's share: above this, the surplus's axes are not halved
_NOTABLE_QUADRATURE = 0.2  # of a cell's share: above this, an axis is halved for its data
_SHARP = 0.9  # a corner's exponent, below which its cells are kept alike
_MOST_HALVINGS = 60  # at a corner, in one round
_DEEPEST_AT_EDGE, _DEEPEST_AT_VERTEX = 2, 5  # the same in a volume
_RATES = 0.5, 1.5  # the exponents that a volume's halvings are counted with, at the least and most


@dataclass(frozen=True)
class Marks:
    """The outcome of marking."""

    axes: Flags  # (cells, axes): which to halve
    reductions: Floats  # (cells,): by what factor each one's error must fall
    at_points: Floats  # (cells,): the same, where that error is one at a point


def mark(assessment: Assessment, whole_field: bool, optional: bool) -> Marks:
    """For the values that are not yet good enough and, with `whole_field`, for all between them.

    With `optional`, the values that need not meet the tolerance count too.
    """
    mesh = assessment.answer.system.space.mesh
    marks = Marks(np.zeros((len(mesh), mesh.cube.dim), dtype=bool), *np.zeros((2, len(mesh))))
    overruns = _overruns(assessment)
    if not optional:
        overruns[:, assessment.answer.outputs.is_optional] = 0
    if assessment.owners is not None:
        at_all_times, overruns = overruns, np.zeros((len(assessment.indicators), overruns.shape[1]))
        np.maximum.at(overruns, assessment.owners, at_all_times)
    for indicators, overrun in zip(assessment.indicators, overruns, strict=True):
        if overrun.any():
            _mark_for_values(marks, indicators, overrun)
        if whole_field and assessment.temperature_range > _NARROWEST_RANGE:
            is_inexact = _inexact_cells(assessment, indicators.field_errors)
            marks.axes[is_inexact] |= indicators.rough_axes[is_inexact]
    return replace(marks, axes=assessment.answer.system.space.alike_across(marks.axes))


def _overruns(assessment: Assessment) -> Floats:
    """As (times, values): the mesh's error over its allowance, or 0 where nothing need be done."""
    answer = assessment.answer
    assert answer.errors is not None and answer.allowed is not None
    others = answer.errors - assessment.reducible  # from time steps, iteration and round-off
    # If those fill the tolerance, the mesh need not be far better than they are. If the time steps
    # are about to be shortened, it should count on half of the tolerance.
    least = np.minimum(others, answer.allowed / 2) if assessment.again else others / 2
    overruns = assessment.reducible / np.maximum(answer.allowed - others, least)
    is_wide = answer.errors > answer.allowed * (_NEARLY if answer.excess > 1 else 1)
    return np.where(is_wide & (overruns > _WORTH_A_ROUND) & ~answer.unbounded, overruns, 0.0)


def _mark_for_values(marks: Marks, indicators: Indicators, overruns: Floats) -> None:
    values = np.flatnonzero(overruns)
    shares, overruns = indicators.shares[:, values], overruns[values]
    # (cells, values): each cell's part of the mesh's whole error, in units of the allowance.
    errors = shares * (overruns / (shares.sum(axis=0) + 1e-300))
    rising = np.sort(errors, axis=0)
    spared = (np.cumsum(rising, axis=0) <= np.maximum(_SPARED, _SPARED_SO_FAR * overruns)).sum(0)
    smallest_marked = rising[spared.clip(0, len(errors) - 1), np.arange(len(values))]
    # Cells that differ by round-off are treated alike, which keeps a symmetric mesh symmetric.
    is_marked = (errors >= smallest_marked * (1 - 1e-6)) & (errors > 0)

    # (cells, axes, values): how much of a cell's share is due to the quadrature along each axis.
    quadrature = indicators.quadrature_shares[..., values] / (shares[:, None] + 1e-300)
    for_data = (is_marked[:, None] & (quadrature > _NOTABLE_QUADRATURE)).any(axis=2)
    for_surplus = is_marked & (quadrature.sum(axis=1) < _MOSTLY_QUADRATURE)
    for_point = for_surplus & (indicators.point_shares[:, values] > shares / 2)
    marks.axes[:] |= (for_surplus & ~for_point).any(axis=1)[:, None] & indicators.rough_axes
    marks.axes[:] |= (for_point.any(axis=1)[:, None] & indicators.point_axes) | for_data
    for reductions, chosen in (
        (marks.reductions, is_marked & ~for_point),
        (marks.at_points, for_point),
    ):
        np.maximum(reductions, (errors * chosen).max(axis=1) / _CORNER_AIM, out=reductions)


def _inexact_cells(assessment: Assessment, field_errors: Floats) -> Flags:
    """Those in which the temperature itself misses the tolerance.

    No mesh gets it right in a singular corner's cell, so a neighbour need be no better than that.
    """
    system = assessment.answer.system
    mesh, tolerance = system.space.mesh, max(system.problem.model.solve.tolerance, _TIGHTEST_FIELD)
    allowed = np.full(mesh.vertex_count, tolerance * assessment.temperature_range)
    at_corner = assessment.exponents < SINGULAR
    np.maximum.at(allowed, mesh.corners[at_corner], field_errors[at_corner, None])
    is_inexact: Flags = field_errors > allowed[mesh.corners].max(axis=1)
    return is_inexact & ~mesh.is_tiny if is_inexact.any() else is_inexact


def finer_mesh(mesh: Mesh, corners: list[Corner], marks: Marks) -> Mesh:
    """The marked cells halved, and several times over where a corner's exponent asks for it."""
    tree = mesh.tree.halved(mesh.tree.leaves, marks.axes)
    if mesh.cube.dim > 2:
        return graded(mesh, [], _towards_edges(mesh, tree, corners, marks))
    features = [corner for corner in corners if corner.is_feature]
    patches = Patches(features, mesh.tree)
    of_cells = np.maximum(marks.reductions, marks.at_points)[patches.cells]
    # A halving cuts the error by 2**exponent or more. One too many costs less than a round.
    halvings = np.log2(patches.by_corner(np.add, of_cells, 0.0).clip(1)) / patches.exponents()
    counts = np.minimum(halvings, _MOST_HALVINGS).astype(int).tolist()
    targets = [(corner, count) for corner, count in zip(features, counts, strict=True) if count > 1]
    # The estimate at a singular corner counts on its cells being alike.
    return graded(mesh, targets, tree, [c for c in features if c.exponent < _SHARP])


def _towards_edges(mesh: Mesh, tree: Tree, corners: list[Corner], marks: Marks) -> Tree:
    """In a volume a halving too many is dear, so each cell goes only as deep as it needs itself."""
    edges, vertices = (
        [c for c in corners if c.is_feature],
        [c for c in corners if len(c.vertices) == 1],
    )
    for chosen, deepest_for_points in (edges, _DEEPEST_AT_EDGE), (vertices, _DEEPEST_AT_VERTEX):
        patches = Patches(chosen, mesh.tree)
        cells, exponents = patches.cells, patches.exponents().clip(*_RATES)[patches.corners]
        # An energy falls by 4**exponent with each halving, and a point's error by 2**exponent.
        by_energy = np.log2(marks.reductions[cells].clip(1)) / (2 * exponents)
        by_point = np.log2(marks.at_points[cells].clip(1)) / exponents
        halvings = np.maximum(
            by_energy.clip(0, _DEEPEST_AT_EDGE), by_point.clip(0, deepest_for_points)
        )
        tree = deepened(patches, tree, marks.axes[cells], halvings)
    return tree
