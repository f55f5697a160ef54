"""Users' own scikit-fem forms: in the equations, and over a solution."""

import numpy as np
import pytest
import skfem
from helpers import assert_holds, held, slab, solved
from skfem import BilinearForm, Functional, LinearForm
from skfem.helpers import dot, grad

import femheat as fh

UNIT = {"slab": {"conductivity": 1, "density": 1, "specific_heat": 1}}


def terms(on, *forms):
    return [fh.Term(on=on, form=form) for form in forms]


@pytest.mark.parametrize("assembly", ["fast", "reference"])
@pytest.mark.parametrize("peclet", [-3, 200])
def test_a_moving_wall(peclet, assembly):
    solution = solved(
        1e-5,
        geometry=slab(1),
        materials=UNIT,
        boundaries=held(inner=0, outer=10),
        terms=terms("slab", BilinearForm(lambda u, v, w: peclet * grad(u)[0] * v)),
        probes={"p": [0.98, 0.5]},
        solve={"assembly": assembly},
    )
    assert_holds(solution.probes.p, 10 * np.expm1(0.98 * peclet) / np.expm1(peclet))
    assert_holds(solution.heat_rates.outer, -10 * peclet / np.expm1(-peclet))
    assert_holds(solution.generation, -10 * peclet)


def test_a_perfused_sphere_needs_no_other_condition_and_gets_the_radius_weight():
    solution = solved(
        geometry=fh.Sphere(inner_radius=0, layers=[fh.Layer(name="slab", thickness=2)]),
        materials=UNIT,
        boundaries=[fh.Flux(on="outer", value=5)],
        terms=terms(
            "slab", BilinearForm(lambda u, v, w: 9 * u * v), LinearForm(lambda v, w: 9 * 300 * v)
        ),
    )
    centre = 5 * 3 * 4 / (6 * np.cosh(6) - np.sinh(6))  # of A sinh(3 r) / r
    assert_holds(solution.temperature.min, 26.85 + centre)
    assert solution.imbalance < 1e-10


def test_terms_on_a_boundary_count_in_its_heat_rate():
    film = BilinearForm(lambda u, v, w: 4 * u * v), LinearForm(lambda v, w: 4 * 273.15 * v)
    solution = solved(
        geometry=slab(1), materials=UNIT, boundaries=held(inner=10), terms=terms("outer", *film)
    )
    assert_holds(solution.heat_rates.outer, -8, within=1e-5)
    assert_holds(solution.generation, 0)


def test_a_conducting_foil_on_a_boundary():
    @BilinearForm
    def foil(u, v, w):
        return 3 * dot(grad(u) - w.n * dot(w.n, grad(u)), grad(v))

    solution = solved(
        geometry=slab(1),
        materials=UNIT,
        boundaries=held(inner=1, outer=0),
        terms=terms("top", foil),
    )
    assert_holds(solution.heat_rates.inner, 4, within=1e-5)


def test_a_term_in_a_transient():
    sink = BilinearForm(lambda u, v, w: 2 * u * v)
    solution = solved(
        1e-5,
        geometry=slab(1),
        materials=UNIT,
        temperature_unit="K",
        transient={"initial": 100, "times": [0.3, 1]},
        terms=terms("slab", sink),
    )
    assert_holds(solution.temperature.max, 100 * np.exp([-0.6, -2]))


@pytest.mark.parametrize(
    ("on", "form", "words"),
    [
        ("slab", BilinearForm(lambda u, v, w: (u - 310) * v), "linear in u"),
        ("slab", LinearForm(lambda v, w: v + 1), "linear in v"),
        ("slab", LinearForm(lambda v, w: w.t * v), "failed with"),
        ("slab", lambda v, w: v, "skfem.LinearForm"),
        ("slap", LinearForm(lambda v, w: v), "slab"),
        ("inner", LinearForm(lambda v, w: v), "fixed temperature"),
        ("outer", BilinearForm(lambda u, v, w: dot(grad(u), w.n) * v), "across the boundary"),
    ],
)
def test_a_form_that_cannot_be_solved_is_refused(on, form, words):
    with pytest.raises(fh.InputError, match=words):
        solved(geometry=slab(1), materials=UNIT, boundaries=held(inner=1), terms=terms(on, form))


def test_functionals_over_a_curved_solution_with_triangles():
    regions = [{"name": "ring", "circle": [0, 0, 200]}, {"name": "void", "circle": [0, 0, 50]}]
    edges = {"bore": {"circle": [0, 0, 50]}, "rim": {"circle": [0, 0, 200]}}
    field = solved(
        length_unit="mm",
        geometry=fh.Section(coordinates="planar", regions=regions, edges=edges, depth=30),
        materials={"ring": {"conductivity": 2}},
        boundaries=held(bore=100, rim=0),
    ).to_skfem()
    assert type(field.basis) is skfem.CellBasis

    def integral(function, basis):
        return Functional(function).assemble(basis, T=field.temperature)

    slope = 2 * np.pi * 100 / np.log(4)
    assert integral(lambda w: w.T**0, field.region("ring")) == pytest.approx(np.pi * 0.0375, 1e-10)
    assert integral(lambda w: dot(grad(w.T), grad(w.T)), field.basis) == pytest.approx(100 * slope)
    outwards = integral(lambda w: dot(grad(w.T), w.n), field.boundary("bore"))
    assert outwards == pytest.approx(slope, 1e-3)  # a gradient has half a heat rate's digits
    assert integral(lambda w: w.T, field.boundary("rim")) == pytest.approx(273.15 * 0.4 * np.pi)
    assert integral(lambda w: w.T**0, field.basis.boundary()) == pytest.approx(0.5 * np.pi)
    assert field.basis.probes(np.array([[0.0], [0.1]])) @ field.temperature == pytest.approx(323.15)
    mesh, values = field.basis.refinterp(field.temperature)
    assert (len(values), values.max()) == (mesh.nvertices, pytest.approx(373.15))
    with pytest.raises(fh.InputError, match="bore"):
        field.boundary("bor")
