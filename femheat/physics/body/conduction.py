"""Conduction: the integral of K grad T . grad v."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from itertools import combinations
from typing import Any

import numpy as np
from skfem import BilinearForm, LinearForm
from skfem.helpers import dot, grad, mul

from femheat.arrays import Floats
from femheat.fem.assembly import local_matrices, local_vectors
from femheat.fem.dofs import CELLS
from femheat.model.fields import Field, OutOfRange
from femheat.model.physics import Material
from femheat.physics.body.melting import Melt
from femheat.physics.body.peaked import PeakedConductivity
from femheat.physics.body.state import Body, FieldState


@BilinearForm(trial="gradient", test="gradient")  # type: ignore[untyped-decorator]
def conduction(u: Any, v: Any, w: Any) -> Any:
    """The stiffness: how the conducted heat changes with the gradient."""
    return dot(mul(w.conductivity, grad(u)), grad(v))


@LinearForm(test="gradient")  # type: ignore[untyped-decorator]
def conducted(v: Any, w: Any) -> Any:
    """The heat that conduction takes away, where K grad T is given."""
    return dot(w.k_gradient, grad(v))


@BilinearForm(trial="value", test="gradient")  # type: ignore[untyped-decorator]
def conductivity_change(u: Any, v: Any, w: Any) -> Any:
    """How the conducted heat changes as the temperature moves K, where dK/dT grad T is given."""
    return u * dot(w.k_gradient, grad(v))


class Conductivity:
    """One material's tensor, in SI. A cavity's is 1, and each of its pieces has a factor."""

    def __init__(
        self,
        path: str,
        material: Material,
        fields: Mapping[str, Field],
        dim: int,
        melt: Melt | None = None,
        peak: PeakedConductivity | None = None,
    ) -> None:
        self._path, self._is_polar = f"{path}.conductivity", material.axes == "polar"
        stated, axes = material.conductivity, range(dim)
        if not isinstance(stated, tuple):
            names = {(i, i): "" for i in axes}
        elif not isinstance(stated[0], tuple):
            names = {(i, i): f".{i}" for i in axes}
        else:
            names = {(i, j): f".{i}.{j}" for i in axes for j in axes[i:]}
        names = {} if material.cavity else names
        self._entries = {place: fields[self._path + name] for place, name in names.items()}
        self._angle = fields.get(f"{path}.angle")
        parts = [*self._entries.values(), *filter(None, [self._angle])]
        self.depends = frozenset("x" * self._is_polar).union(*(part.depends for part in parts))
        self._melt = melt if melt and melt.liquid_conductivity else None
        # Kirchhoff's, for what no polynomial follows, and what the rest varies with.
        self.transform: Melt | PeakedConductivity | None = peak
        self.smooth_depends = frozenset[str]() if peak else self.depends
        if melt and melt.liquid_conductivity:
            self.transform = melt if melt.ratio != 1 else None
            self.smooth_depends = self.depends | melt.liquid_conductivity.depends
            self.depends = frozenset("T")

    def __call__(self, x: Floats, t: float, kelvin: Any) -> Floats:
        """The tensor (dim, dim, ...) in the body's axes. It broadcasts against `x[0]`."""
        shape = x.shape[1:] if self.depends else (1,) * (x.ndim - 1)
        tensor = np.zeros((len(x), len(x), *shape))
        if not self._entries:
            tensor[np.diag_indices(len(x))] = 1.0
        fields = dict.fromkeys(self._entries.values())
        if self._melt and (liquid := self._melt.liquid_conductivity):
            values = {field: self._melt.blended(field, liquid, kelvin) for field in fields}
        else:
            values = {field: field(x, t, kelvin) for field in fields}
        for (i, j), field in self._entries.items():
            tensor[i, j] = tensor[j, i] = values[field]
        if len(self._entries) > len(x) and not _is_definite(tensor):
            raise OutOfRange("must be positive definite everywhere.", self._path)
        if self._is_polar or self._angle:  # turn it about the third axis
            angle = np.radians(self._angle(x)) if self._angle else np.arctan2(x[1], x[0])
            cos, sin = np.cos(angle), np.sin(angle)
            for view in (tensor, tensor.swapaxes(0, 1)):
                view[0], view[1] = cos * view[0] - sin * view[1], sin * view[0] + cos * view[1]
        return tensor


def _is_definite(tensor: Floats) -> bool:
    pairs = combinations(range(len(tensor)), 2)
    if any(np.any(tensor[i, j] ** 2 >= tensor[i, i] * tensor[j, j]) for i, j in pairs):
        return False
    return len(tensor) < 3 or bool(np.all(np.linalg.det(tensor.T) > 0))


class Conduction:
    """The term, on one basis.

    Its residual is integrated from gradients, not multiplied out from the matrix. So it stays
    accurate in a foil whose conductance is a million times its neighbours'.
    """

    def __init__(self, body: Body, conductivities: Sequence[Conductivity], factors: Floats) -> None:
        self.block, self.dofs = CELLS, body.dofs
        self._body, self._conductivities = body, conductivities
        self._factors = factors[body.basis.mesh.roots, None]  # given for the coarse cells
        self._depends = frozenset[str]().union(*(k.depends for k in conductivities))
        self.is_constant = self._depends <= {"x"}

    def tensors(self, state: FieldState) -> Floats:
        """As (dim, dim, cells, points), with one point if each region's is uniform."""
        if self._depends <= {"x"}:
            return self._constant_tensors
        return self._tensors(state.t, state.kelvin if "T" in self._depends else None)

    def residual(self, state: FieldState) -> Floats:
        k_gradient = mul(self.tensors(state), state.gradient)
        return local_vectors(conducted, self._body.basis, k_gradient=k_gradient)

    def jacobian(self, state: FieldState, exact: bool) -> Floats:
        """Unless `exact`, K is taken as fixed, which keeps the matrices symmetric."""
        basis = self._body.basis
        matrices = local_matrices(conduction, basis, conductivity=self.tensors(state))
        if exact and "T" in self._depends:
            slopes = self._body.bounds.slope(partial(self._tensors, state.t), state.kelvin)
            k_gradient = mul(slopes, state.gradient)
            matrices += local_matrices(conductivity_change, basis, k_gradient=k_gradient)
        return matrices

    @cached_property
    def _constant_tensors(self) -> Floats:
        return self._tensors(0.0, None)

    def _tensors(self, t: float, kelvin: Floats | None) -> Floats:
        dim, cells, points = self._body.basis.x.shape
        shape = dim, dim, cells, points if self._depends else 1
        tensors = self._body.by_region(self._conductivities, t, kelvin, shape)
        tensors *= self._factors
        return tensors
