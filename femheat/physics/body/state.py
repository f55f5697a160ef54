"""The quadrature points of the cells, and the properties at them."""

from collections.abc import Callable, Sequence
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
