"""A region's material, as the weak forms need it."""

from collections.abc import Callable, Mapping
from functools import cached_property

from femheat.arrays import Floats
from femheat.model.fields import Field
from femheat.model.physics import Material
from femheat.physics.body.capacity import Capacity
from femheat.physics.body.conduction import Conductivity
from femheat.physics.body.generation import Source
from femheat.physics.body.melting import ApparentHeat, Melt
from femheat.physics.body.peaked import PeakedConductivity
from femheat.physics.maximum_principle import Bounds


class RegionMaterial:
    """Conductivity, generation and capacity in SI."""

    def __init__(
        self,
        path: str,
        material: Material,
        fields: Mapping[str, Field],
        *,
        dim: int,
        reference: float,
        bounds: Bounds,
        volume: Callable[[], float],
        start: Floats,
        span: tuple[float, float],
        is_steady: bool,
    ) -> None:
        """`start` has some initial temperatures of the region, in kelvin.

        `span` has the lowest and the highest temperature that the model states.
        """
        self.melt = Melt(path, fields, start) if material.melting else None
        self._path, self._fields, self._reference, self._bounds = path, fields, reference, bounds
        stated, peak = fields.get(f"{path}.conductivity"), None
        if stated and stated.depends == {"T"}:
            peak = PeakedConductivity(stated, bounds, span)
            # In a transient the potential brings the integrator for fronts, so it takes a peak.
            peak = peak if (peak.has_step if is_steady else peak.is_narrow) else None
        self.conductivity = Conductivity(path, material, fields, dim, self.melt, peak)
        self.source = Source(path, fields, volume)

    @cached_property
    def capacity(self) -> Capacity:
        """The heat capacity by volume. Only a transient has to state one."""
        density, heat = (self._fields[f"{self._path}.{k}"] for k in ("density", "specific_heat"))
        apparent = ApparentHeat(self.melt, self._path, self._fields) if self.melt else heat
        return Capacity([density, apparent], self._reference, self._bounds)
