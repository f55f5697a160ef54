"""The one-pass assembly against scikit-fem's own, on scikit-fem's own basis."""

import numpy as np
import pytest
import skfem
from scipy.linalg import eigvals

from femheat.fem import forms
from femheat.fem.assembly import sparse_sum
from femheat.fem.basis import CellBasis
from femheat.fem.element import gauss
from femheat.fem.mesh import unrefined
from femheat.fem.space import Space
from femheat.geometry.coarse import coarse_mesh


def parameters(x):
    tensor = np.array([[2 + x[0], 0.3 * x[1]], [0.3 * x[1], 1 + x[1] ** 2]])
    return {
        "conductivity": tensor,
        "conductivity_slope": tensor,
        "gradient": np.array([x[1], 1 - x[0]]),
        "coefficient": 1 + x[0] * x[1],
        "density": np.sin(x[0]),
    }


@pytest.mark.parametrize(("order", "element"), [(1, skfem.ElementQuad1), (2, skfem.ElementQuad2)])
def test_forms_give_the_same_operators_as_in_scikit_fem(order, element):
    theirs = skfem.MeshQuad().refined(1)
    theirs = skfem.MeshQuad(
        theirs.p + 0.1 * np.random.default_rng(0).random(theirs.p.shape), theirs.t
    )
    stock = skfem.Basis(theirs, element(), intorder=9)
    at = parameters(np.array(stock.global_coordinates()))

    cells = theirs.t.T[:, [0, 1, 3, 2]]
    coarse = coarse_mesh(theirs.p.T, cells, ["all"], np.zeros(4, dtype=int), {}, axisymmetric=False)
    space = Space(unrefined(coarse, np.zeros(len(coarse.facets), dtype=bool)), order)
    basis = CellBasis(space.mesh, order, gauss(5), gauss(5))

    def matrix(form):
        local = form.cellwise(basis, **parameters(basis.x))
        return sparse_sum([(space.cells, local)], space.size).toarray()

    # The two bases differ, so compare what does not depend on the basis.
    mass, their_mass = (
        matrix(forms.weighted_product),
        forms.weighted_product.assemble(stock, **at).toarray(),
    )
    for form in (forms.conduction, forms.conductivity_change):
        ours, other = (
            eigvals(matrix(form), mass),
            eigvals(form.assemble(stock, **at).toarray(), their_mass),
        )
        np.testing.assert_allclose(np.sort(abs(ours)), np.sort(abs(other)), atol=1e-8)
    for form in (forms.supplied, forms.conducted):
        load = space.cells.scatter(form.cellwise(basis, **parameters(basis.x)))
        their_load = form.assemble(stock, **at)
        expected = their_load @ np.linalg.solve(their_mass, their_load)
        assert load @ np.linalg.solve(mass, load) == pytest.approx(expected, rel=1e-11)
