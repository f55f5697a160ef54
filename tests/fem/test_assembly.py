"""Our bases and sum factorisation, against scikit-fem's own elements and assembly."""

import numpy as np
import pytest
import skfem
from scipy.linalg import eigvals
from skfem.helpers import dot, grad, mul

from femheat.fem.assembly import local_matrices, local_vectors
from femheat.fem.basis import Assembly, CellBasis, FacetBasis
from femheat.fem.dofs import CELLS, LocalDofs
from femheat.fem.mesh.mesh import unrefined
from femheat.fem.quadrature import gauss
from femheat.fem.space import Space
from femheat.geometry.coarse import coarse_mesh
from femheat.linalg.operator import Operator
from femheat.physics import forms
from femheat.physics.body.conduction import conducted, conduction, conductivity_change


@skfem.BilinearForm
def everything(u, v, w):
    return u * v * w.x[0] + grad(u)[0] * v + dot(mul(w.conductivity, grad(u)), grad(v)) * w.x[1]


BILINEAR = forms.mass, conduction, conductivity_change, everything


def parameters(x):
    tensor = 0.2 * x[:, None] * x + np.eye(len(x))[..., None, None] * (1 + x[0])
    return {
        "conductivity": tensor,
        "k_gradient": 1 - x[::-1],
        "coefficient": 1 + x[0] * x[1],
        "density": np.sin(x[0]),
    }


@pytest.mark.parametrize("on_facets", [False, True])
def test_sum_factorisation_agrees_with_scikit_fems_assemble(scrambled, on_facets):
    mesh = scrambled(0, rounds=1)
    order, outline = 6 - mesh.dim(), mesh.facets_on(mesh.coarse.on_outline)
    rules = [gauss(3 + axis) for axis in range(mesh.dim())]
    fast, reference = (
        FacetBasis(mesh, order, outline, gauss(4), assembly)
        if on_facets
        else CellBasis(mesh, order, rules, assembly=assembly)
        for assembly in (Assembly.INNER_LOOP, Assembly.REFERENCE)
    )
    at = parameters(fast.x)
    for local, kinds in ((local_matrices, BILINEAR), (local_vectors, (forms.load, conducted))):
        for form in kinds:
            ours, theirs = local(form, fast, **at), local(form, reference, **at)
            np.testing.assert_allclose(ours, theirs, atol=1e-12 * abs(theirs).max())


@pytest.mark.parametrize(
    ("kind", "order", "element"),
    [
        (skfem.MeshQuad, 1, skfem.ElementQuad1),
        (skfem.MeshQuad, 2, skfem.ElementQuad2),
        (skfem.MeshHex, 2, skfem.ElementHex2),
    ],
)
def test_the_elements_span_the_same_space_as_scikit_fems(kind, order, element):
    theirs = kind().refined(1)
    theirs = kind(theirs.p + 0.1 * np.random.default_rng(0).random(theirs.p.shape), theirs.t)
    stock, dim = skfem.Basis(theirs, element(), intorder=7), theirs.dim()
    at = parameters(np.array(stock.global_coordinates()))

    cells = theirs.t.T[:, np.argsort(2 ** np.arange(dim) @ theirs.refdom.p)]
    regions = np.zeros(len(cells), dtype=int)
    coarse = coarse_mesh(theirs.p.T, cells, ["all"], regions, {}, axisymmetric=False)
    space = Space(unrefined(coarse), order)
    basis = CellBasis(space.mesh, order, [gauss(4)] * dim, assembly=Assembly.INNER_LOOP)

    def matrix(form):
        local = local_matrices(form, basis, **parameters(basis.x))
        return Operator(LocalDofs({CELLS: space.cells}), {CELLS: local}).sparse().toarray()

    # The two bases differ, so compare what does not depend on the basis.
    mass, their_mass = matrix(forms.mass), forms.mass.assemble(stock, **at).toarray()
    for form in BILINEAR[1:]:
        ours = eigvals(matrix(form), mass)
        other = eigvals(form.assemble(stock, **at).toarray(), their_mass)
        np.testing.assert_allclose(np.sort(abs(ours)), np.sort(abs(other)), atol=1e-7)
    for form in (forms.load, conducted):
        load = space.cells.scatter(local_vectors(form, basis, **parameters(basis.x)))
        their_load = form.assemble(stock, **at)
        expected = their_load @ np.linalg.solve(their_mass, their_load)
        assert load @ np.linalg.solve(mass, load) == pytest.approx(expected, rel=1e-11)
