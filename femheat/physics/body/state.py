"""The quadrature points of the cells, and a solution's field at them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.fem.basis import CellBasis
from femheat.fem.dofs import DofMap
from femheat.physics.maximum_principle import Bounds

Property = Callable[[Floats, float, Any], Any]  # of position, time and kelvin


class Body:
    """A basis on all cells, and the cells of each region."""

    def __init__(self, basis: CellBasis, dofs: DofMap, reference: float, bounds: Bounds) -> None:
        self.basis, self.dofs, self.reference, self.bounds = basis, dofs, reference, bounds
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
class FieldState:
    """A solution vector at one time. `load` scales the stated sources, for continuation."""

    body: Body
    u: Floats  # (entries,)
    local: Floats  # (cells, functions): the coefficients of theta
    t: float
    load: float = 1.0

    @cached_property
    def kelvin(self) -> Floats:
        """As (cells, points): the temperature at which properties are evaluated."""
        body = self.body
        return np.asarray(body.bounds.clip(body.reference + body.basis.values(self.local)))

    @cached_property
    def gradient(self) -> Floats:
        """As (dim, cells, points): the temperature gradient."""
        return self.body.basis.gradients(self.local)
