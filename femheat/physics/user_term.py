"""A user's own scikit-fem form, as one more term of the equations."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from skfem import BilinearForm, DiscreteField, LinearForm
from skfem.assembly.form.form import FormExtraParams

from femheat.arrays import Flags, Floats
from femheat.errors import InputError, suggest
from femheat.fem.assembly import local_matrices, local_vectors
from femheat.fem.basis import CellBasis, FacetBasis, TensorBasis
from femheat.fem.dofs import CELLS
from femheat.fem.mesh.mesh import Mesh
from femheat.fem.quadrature import gauss
from femheat.model.physics import Term
from femheat.physics.body.state import Body, FieldState

_NOISE = 1e-9  # relative: what the check of a form's linearity lets pass


@dataclass(frozen=True)
class UserTerm:
    """A form on one region, or on the coarse `facets` of one boundary."""

    path: str
    on: str
    form: Any
    facets: Flags | None

    @property
    def is_bilinear(self) -> bool:
        """Whether it is heat that leaves in proportion to the temperature, and no mere source."""
        return isinstance(self.form, BilinearForm)

    def integrand(self, u: Any, v: Any, w: Any) -> Any:
        """The heat that leaves, for a temperature and a test function."""
        return self.form.form(u, v, w) if self.is_bilinear else -self.form.form(v, w)


def placed(path: str, term: Term, mesh: Mesh, boundaries: dict[str, Flags]) -> UserTerm:
    """A term on its region or boundary, once its form is seen to be one that can be solved."""
    if (term.on in mesh.subdomains) == (term.on in boundaries):
        if term.on in boundaries:
            raise InputError("is both a region and a boundary. Rename one of them.", f"{path}.on")
        hint = suggest(term.on, [*mesh.subdomains, *boundaries])
        raise InputError(f"there is no region or boundary {term.on!r}. {hint}", f"{path}.on")
    # A fresh form has no parameters, which sum factorisation would take for promises.
    kind = BilinearForm if isinstance(term.form, BilinearForm) else LinearForm
    found = UserTerm(path, term.on, kind(term.form.form), boundaries.get(term.on))
    if found.facets is None:
        _check(found, CellBasis(mesh, 1, [gauss(3)] * mesh.cube.dim, mesh.subdomains[term.on]))
    elif found.facets.any():
        _check(found, FacetBasis(mesh, 1, mesh.boundary(term.on), gauss(3)))
    return found


def _check(term: UserTerm, basis: TensorBasis) -> None:
    """Try the form on random fields. Each is a value, then a gradient."""
    w, random = FormExtraParams(basis.default_parameters()), np.random.default_rng(0)
    u, v, other = random.uniform(-1, 1, (3, len(basis.x) + 1, *basis.dx.shape))

    def heat(trial: Floats, test: Floats) -> Floats:
        try:
            fields = DiscreteField(trial[0], trial[1:]), DiscreteField(test[0], test[1:])
            values = np.asarray(term.integrand(*fields, w))
        except Exception as problem:
            raise InputError(f"failed with {problem!r}.", f"{term.path}.form") from problem
        if values.shape != basis.dx.shape or values.dtype.kind not in "fi":
            raise InputError("must give one real number at each point.", f"{term.path}.form")
        return values

    def require_same(one: Floats, another: Floats, reason: str) -> None:
        if not abs(one - another).max() <= _NOISE * abs(np.array([one, another])).max():
            raise InputError(reason, f"{term.path}.form")

    plain = heat(u, v)
    require_same(plain, plain, "gives values that are not finite.")
    require_same(heat(u, v + other), plain + heat(u, other), "must be linear in v.")
    if term.is_bilinear:
        reason = "must be linear in u. Put what does not hold u into a LinearForm of its own."
        require_same(heat(u + other, v), plain + heat(other, v), reason)
    if term.facets is not None:
        across = np.concatenate([np.zeros((1, *basis.dx.shape)), basis.normals])
        reason = (
            "uses the gradient across the boundary, which has no error bar. Use only the part "
            "along it: grad(u) - w.n * dot(w.n, grad(u))."
        )
        require_same(heat(u + across, v + across), plain, reason)


class DiscreteTerm:
    """A term on a basis over its own cells or facets. `local` holds theta's coefficients there."""

    def __init__(self, term: UserTerm, basis: TensorBasis, reference: float) -> None:
        self._term, self.basis, self._reference = term, basis, reference

        def applied(v: Any, w: Any) -> Any:
            u = DiscreteField(np.asarray(w.kelvin), np.asarray(w.kelvin_gradient))
            return term.integrand(u, v, w)

        self._applied = LinearForm(applied)

    def _field(self, local: Floats) -> dict[str, Floats]:
        kelvin = self._reference + self.basis.values(local)
        return {"kelvin": kelvin, "kelvin_gradient": self.basis.gradients(local)}

    def residual(self, local: Floats) -> Floats:
        """The watts that it takes from each local function."""
        return local_vectors(self._applied, self.basis, **self._field(local))

    def matrices(self) -> Floats | float:
        """The residual's derivatives."""
        return local_matrices(self._term.form, self.basis) if self._term.is_bilinear else 0.0

    def supply(self, local: Floats) -> Floats:
        """The heat that it supplies at each point, for a unit of volume or of area."""
        one = DiscreteField(np.ones(self.basis.dx.shape), np.zeros(self.basis.x.shape))
        w = FormExtraParams(self.basis.default_parameters() | self._field(local))
        return -np.asarray(self._applied.form(one, w), dtype=float)


class RegionTerm:
    """A term on a region, as a `SourceTerm` of the whole body."""

    def __init__(self, term: UserTerm, body: Body) -> None:
        self.block, self.dofs, whole = CELLS, body.dofs, body.basis
        self._cells, order = whole.mesh.subdomains[term.on], whole.tables.element.order
        basis = CellBasis(whole.mesh, order, whole.tables.rules, self._cells, whole.assembly)
        self._term = DiscreteTerm(term, basis, body.reference)

    def residual(self, state: FieldState) -> Floats:
        residual = np.zeros(state.local.shape)
        residual[self._cells] = self._term.residual(state.local[self._cells])
        return residual

    def jacobian(self, state: FieldState, exact: bool) -> Floats:
        matrices = np.zeros((*state.local.shape, state.local.shape[1]))
        matrices[self._cells] = self._term.matrices()
        return matrices

    def source(self, state: FieldState) -> Floats:
        source = np.zeros(state.body.basis.dx.shape)
        source[self._cells] = self._term.supply(state.local[self._cells])
        return source
