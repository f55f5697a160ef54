"""Which cells to halve, along which axes, and how often.

Each value whose bar is too wide has a budget: the part of the tolerance that is left for the mesh.
The cells with the smallest shares are spared for as long as they fit well within that budget
together, and all others are marked. That is bulk (Dörfler) marking, aimed at the tolerance.
"""

import math
from dataclasses import dataclass

import numpy as np

from femheat.adaptivity.assessment import Assessment
from femheat.adaptivity.corners import SINGULAR, Corner
from femheat.adaptivity.estimate.estimator import Indicators
from femheat.adaptivity.grading import graded
from femheat.arrays import Flags, Floats
from femheat.fem.mesh.mesh import Mesh

_NEARLY = 0.6  # of what is allowed: once a round is needed, it also serves values above this
_SPARED = 0.3  # of the budget; aiming at all of it would often fall just short
_SPARED_SO_FAR = 0.01  # of the present error: cells that matter so little can wait a round
_CORNER_AIM = 0.1  # of the budget, for one corner's cell
_MOSTLY_QUADRATURE = 0.7  # of a cell's share: above this, the surplus's axes are not halved
_NOTABLE_QUADRATURE = 0.2  # of a cell's share: above this, an axis is halved for its data
_SHARP = 0.9  # a corner's exponent, below which its cells are kept alike
_MOST_HALVINGS = 60  # at a corner, in one round


@dataclass(frozen=True)
class Marks:
    """The outcome of marking."""

    axes: Flags  # (cells, axes): which to halve
    reductions: Floats  # (cells,): by what factor each one's error must fall


def mark(assessment: Assessment, whole_field: bool) -> Marks:
    """For the values that are not yet good enough and, with `whole_field`, for all between them."""
    mesh = assessment.answer.system.space.mesh
    marks = Marks(np.zeros((len(mesh), mesh.cube.dim), dtype=bool), np.zeros(len(mesh)))
    overruns = _overruns(assessment)
    if (checked := assessment.checked) is not None:
        # A value's worst overrun goes to the checked time at which the mesh does it most harm.
        blamed, worst = assessment.reducible[checked].argmax(axis=0), overruns.max(axis=0)
        overruns = overruns[checked]
        overruns[blamed, np.arange(len(worst))] = worst
    for indicators, overrun in zip(assessment.indicators, overruns, strict=True):
        if overrun.any():
            _mark_for_values(marks, indicators, overrun)
        if whole_field and assessment.temperature_range > 1e-9:
            is_rough = _rough_cells(assessment, indicators.field_errors)
            marks.axes[is_rough] |= indicators.rough_axes[is_rough]
    return marks


def _overruns(assessment: Assessment) -> Floats:
    """As (times, values): the mesh's error over its budget, or 0 where nothing need be done."""
    answer = assessment.answer
    assert answer.errors is not None and answer.allowed is not None
    others = answer.errors - assessment.reducible  # from time steps, iteration and round-off
    # If those fill the tolerance, the mesh need not be far better than they are or will be.
    least = np.minimum(others, answer.allowed / 2) if assessment.again else others / 2
    overruns = assessment.reducible / np.maximum(answer.allowed - others, least)
    is_wide = answer.errors > answer.allowed * (_NEARLY if answer.excess > 1 else 1)
    return np.where(is_wide & (overruns > _NEARLY) & ~answer.unbounded, overruns, 0.0)


def _mark_for_values(marks: Marks, indicators: Indicators, overruns: Floats) -> None:
    values = np.flatnonzero(overruns)
    shares, overruns = indicators.shares[:, values], overruns[values]
    # (cells, values): each cell's part of the mesh's whole error, in units of the budget.
    errors = shares * (overruns / (shares.sum(axis=0) + 1e-300))
    rising = np.sort(errors, axis=0)
    spared = (np.cumsum(rising, axis=0) <= np.maximum(_SPARED, _SPARED_SO_FAR * overruns)).sum(0)
    smallest_marked = rising[spared.clip(0, len(errors) - 1), np.arange(len(values))]
    # Cells that differ by round-off are treated alike, which keeps a symmetric mesh symmetric.
    is_marked = (errors >= smallest_marked * (1 - 1e-6)) & (errors > 0)

    # (cells, axes, values): how much of a cell's share is due to the quadrature along each axis.
    quadrature = indicators.quadrature_shares[..., values] / (shares[:, None] + 1e-300)
    for_surplus = (is_marked & (quadrature.sum(axis=1) < _MOSTLY_QUADRATURE)).any(axis=1)
    for_data = (is_marked[:, None] & (quadrature > _NOTABLE_QUADRATURE)).any(axis=2)
    marks.axes[:] |= (for_surplus[:, None] & indicators.rough_axes) | for_data
    needed = (errors * is_marked).max(axis=1) / _CORNER_AIM
    np.maximum(marks.reductions, needed, out=marks.reductions)


def _rough_cells(assessment: Assessment, field_errors: Floats) -> Flags:
    """Those in which the temperature itself misses the tolerance.

    No mesh gets it right in a singular corner's cell, so a neighbour need be no better than that.
    """
    system = assessment.answer.system
    mesh, tolerance = system.space.mesh, max(system.problem.model.solve.tolerance, 1e-9)
    allowed = np.full(mesh.vertex_count, tolerance * assessment.temperature_range)
    at_corner = assessment.exponents < SINGULAR
    np.maximum.at(allowed, mesh.corners[at_corner], field_errors[at_corner, None])
    is_rough: Flags = field_errors > allowed[mesh.corners].max(axis=1)
    return is_rough & ~mesh.is_tiny if is_rough.any() else is_rough


def finer_mesh(mesh: Mesh, corners: list[Corner], marks: Marks) -> Mesh:
    """The marked cells halved, and several times over where a corner's exponent asks for it."""
    reductions = np.zeros(mesh.vertex_count)
    np.maximum.at(reductions, mesh.corners, marks.reductions[:, None])
    features, targets = [corner for corner in corners if corner.is_feature], []
    for corner in features:
        # A halving cuts the error by 2**exponent at a point, and by its square in a heat rate.
        halvings = int(math.log2(max(reductions[corner.vertex], 1)) / (1.5 * corner.exponent))
        if halvings > 1:
            targets.append((corner, min(halvings, _MOST_HALVINGS)))
    # The estimate at a singular corner counts on its cells being alike.
    return graded(mesh, targets, marks.axes, [c for c in features if c.exponent < _SHARP])
