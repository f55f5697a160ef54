"""Which cells are halved, given error indicators that are made up."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import held, slab

import femheat as fh
from femheat.adaptivity.marking import finer_mesh, mark
from femheat.adaptivity.steady import Steady
from femheat.budget import Budget
from femheat.fem.mesh.mesh import refined
from femheat.geometry import build_mesh
from femheat.physics.problem import Problem

CELLS = 16


@pytest.fixture(scope="module")
def exact():
    """The assessment of a wall, on a mesh that has no error."""
    model = fh.Model(
        geometry=slab(), materials={"slab": {"conductivity": 1}}, boundaries=held(inner=0, outer=1)
    )
    problem = Problem(model, build_mesh(model, None))
    return Steady(problem, [])(refined(refined(problem.mesh)), 3)


def marked(exact, shares, of_data=0.0, in_time=0.0):
    """`shares` are the cells' of the first value, and all parts are in units of its tolerance.

    The surplus lies along the first axis, and the part `of_data` along the second.
    """
    answer, (indicators,) = exact.answer, exact.indicators
    first = answer.allowed[0] * (np.arange(answer.allowed.shape[1]) == 0)
    shares = np.outer(np.pad(shares, (0, CELLS - len(shares))), first)
    indicators = replace(
        indicators,
        shares=shares,
        rough_axes=np.tile([True, False], (CELLS, 1)),
        quadrature_shares=np.stack([0 * shares, of_data * shares], axis=1),
        point_shares=0 * shares,
    )
    budget = indicators.budget.plus(Budget(time=in_time * first[None]))
    budget = Budget(*np.broadcast_arrays(*budget))
    made_up = replace(exact, answer=replace(answer, budget=budget), indicators=[indicators])
    return mark(made_up, whole_field=False, optional=False)


def cells(marks):
    return np.flatnonzero(marks.axes.any(axis=1)).tolist()


def test_nothing_is_marked_within_the_tolerance(exact):
    assert cells(marked(exact, [0.5, 0.4])) == []


def test_cells_that_fit_well_within_the_tolerance_are_spared(exact):
    marks = marked(exact, [0.01, 5, 0.1, 2, 0.1])
    assert cells(marks) == [1, 3]
    assert marks.reductions[1] / marks.reductions[3] == pytest.approx(2.5)
    assert len(finer_mesh(exact.answer.system.space.mesh, [], marks)) == CELLS + 2


def test_equal_cells_are_marked_alike(exact):
    assert cells(marked(exact, 0.1 + 1e-12 * np.arange(CELLS))) == list(range(CELLS))


@pytest.mark.parametrize(("of_data", "axes"), [(0, [1, 0]), (0.5, [1, 1]), (0.95, [0, 1])])
def test_a_cell_is_halved_along_the_axis_that_has_the_error(exact, of_data, axes):
    assert marked(exact, [3], of_data).axes[0].tolist() == axes


def test_the_mesh_is_not_refined_for_an_error_in_time(exact):
    assert cells(marked(exact, [0.2], in_time=3)) == []
    assert cells(marked(exact, [0.6], in_time=0.6)) == [0]
