"""The three integrators behind one interface, on a problem that each of them can solve."""

import numpy as np
import pytest
from helpers import slab

import femheat as fh
from femheat.adaptivity.transient.by_bdf import ByBDF
from femheat.adaptivity.transient.by_modes import ByModes
from femheat.adaptivity.transient.by_radau import ByRadau
from femheat.fem.mesh.mesh import refined
from femheat.geometry import build_mesh
from femheat.model.settings import Fixed
from femheat.physics.problem import Problem
from femheat.solver.transient.discretisation import Discretisation
from femheat.solver.transient.timeline import Timeline

TIMES = np.array([0.1, 0.2])


def set_up(kind, along=1, tolerance=1e-4):
    """A half sine that dies away in a unit slab. `along` is an axis without functions, or None."""
    unit = {"conductivity": 1, "density": 1, "specific_heat": 1}
    # A melting point that is never reached gives the BDF the enthalpy that it advances.
    unit["melting"] = {"temperature": 50, "latent_heat": 1} if kind is ByBDF else None
    model = fh.Model(
        geometry=slab(1),
        materials={"slab": unit},
        boundaries=[fh.Temperature(on=["inner", "outer"], value=0)],
        probes={"middle": [0.5, 0.5]},
        transient={"initial": {"formula": "sin(pi*x)"}, "times": TIMES},
        solve={"tolerance": tolerance},
    )
    problem = Problem(model, build_mesh(model, None))
    timeline, space = (
        Timeline(problem, TIMES.tolist()),
        problem.space(refined(problem.mesh), 8, along),
    )
    return kind(problem, timeline), Discretisation(problem, timeline, space, lambda *_: None)


def middle(answer):
    """The probe's temperature in degC."""
    return answer.values[:, answer.outputs.first_probe] + answer.system.problem.reference - 273.15


def error_with(kind, steps, **keys):
    integrator, discretisation = set_up(kind, **keys)
    run, rows = integrator.single_run(discretisation, Fixed(order=8, steps=steps))
    return (middle(run.answer(run.checks(rows))[0]) - np.exp(-(np.pi**2) * TIMES))[-1]


@pytest.mark.parametrize(("kind", "steps", "order"), [(ByRadau, 2, 5), (ByBDF, 32, 2)])
def test_halved_steps_gain_at_least_the_order(kind, steps, order):
    """The BDF is of order 3, but starts with steps of lower order."""
    assert np.log2(error_with(kind, steps) / error_with(kind, 2 * steps)) > order - 0.2


def test_modes_are_exact_in_time():
    assert abs(error_with(ByModes, None)) < 1e-9


@pytest.mark.parametrize("kind", [ByModes, ByRadau, ByBDF])
def test_one_dimension_gives_what_two_do(kind):
    assert error_with(kind, 4) == pytest.approx(error_with(kind, 4, along=None), abs=1e-8)


def error_in_time(integrator, discretisation):
    runs = integrator.both_orders(discretisation, 6)
    reported, coarser = integrator.both_in_time(runs)
    answer, scale = reported.answer(runs.checks)
    bars = integrator.time_error(runs, reported, coarser, answer, scale).total
    return (
        runs,
        abs(middle(answer) - np.exp(-(np.pi**2) * TIMES)),
        bars[:, answer.outputs.first_probe],
    )


@pytest.mark.parametrize("kind", [ByRadau, ByBDF])
def test_the_error_in_time_is_covered_and_falls_when_tightened(kind):
    integrator, discretisation = set_up(kind, tolerance=1e-2)
    runs, errors, bars = error_in_time(integrator, discretisation)
    assert (errors < bars).all()
    assert integrator.tighten(10, runs)
    _, errors, tighter = error_in_time(integrator, discretisation)
    assert (errors < tighter).all()
    assert tighter.max() < bars.max() / 2
