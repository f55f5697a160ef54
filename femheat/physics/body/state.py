"""The quadrature points of the cells, and a temperature field at them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from femheat.arrays import Floats
from femheat.fem.basis import CellBasis
from femheat.physics.maximum_principle import Bounds

Property = Callable[[Floats, float, Any], Any]  # of position, time and kelvin


class Body:
    """A basis on all cells, and the cells of each region."""

    def __init__(self, basis: CellBasis, reference: float, bounds: Bounds) -> None:
        self.basis, self.reference, self.bounds = basis, reference, bounds
        regions = list(basis.mesh.subdomains.values())
        self._regions = regions if len(regions) > 1 else [slice(None)]

    def by_region(
        self, properties: Sequence[Property], t: float, at: Floats | None, shape: Any = None
    ) -> Floats:
        """Each region's own property at its points, where the temperatures are `at`."""
        values = np.empty(shape or self.basis.dx.shape)
        for own, cells in zip(properties, self._regions, strict=True):
            values[..., cells, :] = own(self.basis.x[:, cells], t, at if at is None else at[cells])
        return values


@dataclass
class CellState:
    """A field at one time. `load` scales the stated sources, for continuation."""

    body: Body
    local: Floats  # (cells, functions) the coefficients of theta
    t: float
    load: float = 1.0

    @cached_property
    def kelvin(self) -> Floats:
        """The temperature at which properties are asked."""
        body = self.body
        return np.asarray(body.bounds.clip(body.reference + body.basis.values(self.local)))

    @cached_property
    def gradient(self) -> Floats:
        """That of the temperature."""
        return self.body.basis.gradients(self.local)


class CellTerm(Protocol):
    """A term of the weak form that is integrated over cells."""

    def residual(self, state: CellState) -> Floats:
        """The watts that it takes from each local function."""

    def add_jacobian(self, matrices: Floats, state: CellState, exact: bool) -> None:
        """Add the residual's derivatives. Unless `exact`, leave out those that are indefinite."""

    def source(self, state: CellState) -> Floats:
        """What it supplies at each point in W/m³, to be checked for unresolved detail."""
