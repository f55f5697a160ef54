"""Which forms scikit-fem's own kernels assemble, counted at those kernels."""

from collections import Counter

import pytest
import skfem
from helpers import assert_holds, held, slab, solved

import femheat as fh

# T = 10 + 8 x - 6 x², which loses 4 W/m² at x = 1, where it is 12.
HEATED_WALL = {
    "geometry": slab(1),
    "materials": {
        "slab": {"conductivity": 1, "generation": 12, "density": 1, "specific_heat": 900}
    },
    "boundaries": [*held(inner=10), fh.Convection(on="outer", h=4, ambient=11)],
}
ROBIN_AND_GENERATION = {("mass", "FacetBasis"), ("load", "FacetBasis"), ("load", "CellBasis")}
CONDUCTION = {("conduction", "CellBasis"), ("conducted", "CellBasis")}


@pytest.fixture
def calls(monkeypatch):
    """The number of calls of scikit-fem's kernels, by form and kind of basis."""
    counted, bases = Counter(), []
    for kind in (skfem.LinearForm, skfem.BilinearForm):

        def assemble(form, basis, original=kind._assemble, **parameters):
            bases.append(type(basis).__name__)
            return original(form, basis, **parameters)

        def kernel(form, *arguments, original=kind._kernel):
            counted[form.form.__name__, bases[-1]] += 1
            return original(form, *arguments)

        monkeypatch.setattr(kind, "_assemble", assemble)
        monkeypatch.setattr(kind, "_kernel", kernel)
    return counted


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
def test_robin_and_generation_terms_of_a_steady_section(calls, tolerance):
    assert_holds(solved(tolerance, **HEATED_WALL).heat_rates.inner, -8)
    assert set(calls) == ROBIN_AND_GENERATION
    assert calls["load", "CellBasis"] > 2 * 6**2  # more than the weights of the mean would take


@pytest.mark.parametrize("order", [2, 3, 4])
def test_conduction_on_a_fixed_mesh_up_to_order_three(calls, order):
    fixed = {"order": order, "refinements": 3}
    solution = fh.solve(fh.Model(**HEATED_WALL, solve={"fixed": fixed}))
    assert solution.heat_rates.inner.value == pytest.approx(-8)
    assert set(calls) >= ROBIN_AND_GENERATION
    assert calls["conduction", "CellBasis"] == ((order + 1) ** 4 if order <= 3 else 0)


def test_large_meshes_and_time_steps_are_left_to_sum_factorisation(calls):
    fh.solve(fh.Model(**HEATED_WALL, transient={"initial": 10, "times": [900]}), tolerance=1e-2)
    assert not calls
    large = fh.solve(fh.Model(**HEATED_WALL, solve={"fixed": {"order": 3, "refinements": 6}}))
    assert large.heat_rates.inner.value == pytest.approx(-8)
    assert ("conduction", "CellBasis") not in calls


def test_the_reference_assembly_is_all_scikit_fems(calls, monkeypatch):
    monkeypatch.delattr("femheat.fem.assembly.sum_factorised")
    solution = solved(1e-3, **HEATED_WALL, solve={"assembly": "reference"})
    assert_holds(solution.heat_rates.inner, -8)
    assert set(calls) == ROBIN_AND_GENERATION | CONDUCTION
