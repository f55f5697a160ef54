"""Generation: the integral of q v."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from femheat.arrays import Floats
from femheat.fem.assembly import local_matrices, local_vectors
from femheat.fem.dofs import CELLS
from femheat.model.fields import Field
from femheat.physics import forms
from femheat.physics.body.state import Body, FieldState


class Source:
    """One material's generation, in W/m³. It is false if there is none."""

    def __init__(self, path: str, fields: Mapping[str, Field], volume: Callable[[], float]) -> None:
        """`volume` gives that of the region, over which a total power is spread."""
        power = fields.get(f"{path}.power")
        stated = fields.get(f"{path}.generation") or power
        self._stated = stated if stated and stated.constant != 0 else None
        self._spread = volume() if power else 1.0
        self.depends = self._stated.depends if self._stated else frozenset[str]()

    def __bool__(self) -> bool:
        return self._stated is not None

    def __call__(self, x: Floats, t: float, kelvin: Any) -> Any:
        return self._stated(x, t, kelvin) / self._spread if self._stated else 0.0


class Generation:
    """The term, on one basis."""

    def __init__(self, body: Body, sources: Sequence[Source]) -> None:
        self.block, self.dofs = CELLS, body.dofs
        self._body, self._at = body, partial(body.by_region, sources)
        self._is_nonlinear = any("T" in source.depends for source in sources)

    def source(self, state: FieldState) -> Floats:
        return state.load * self._at(state.t, state.kelvin if self._is_nonlinear else None)

    def residual(self, state: FieldState) -> Floats:
        return -local_vectors(forms.load, self._body.basis, density=self.source(state))

    def jacobian(self, state: FieldState, exact: bool) -> Floats | float:
        if not self._is_nonlinear:
            return 0.0
        fall = -state.load * self._body.bounds.slope(partial(self._at, state.t), state.kelvin)
        coefficient = fall if exact else fall.clip(0)
        return local_matrices(forms.mass, self._body.basis, coefficient=coefficient)
