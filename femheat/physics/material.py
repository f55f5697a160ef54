"""A region's material, as the weak forms need it."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.model.fields import Field, OutOfRange
from femheat.model.physics import Material
from femheat.physics.capacity import Capacity
from femheat.physics.maximum_principle import Bounds


class Medium:
    """Conductivity, generation and capacity in SI."""

    def __init__(
        self,
        path: str,
        material: Material,
        fields: Mapping[str, Field],
        reference: float,
        bounds: Bounds,
    ) -> None:
        self.path, self.reference, self.polar = path, reference, material.axes == "polar"
        self.volume = 1.0  # set once the region is meshed, where a total power needs it
        self._bounds = bounds
        self._fields = fields
        key = f"{path}.conductivity"
        if not isinstance(material.conductivity, tuple):
            names = [key, key]
        elif not isinstance(material.conductivity[0], tuple):
            names = [f"{key}.0", f"{key}.1"]
        else:
            names = [f"{key}.0.0", f"{key}.1.1", f"{key}.0.1"]
        self._entries = [fields[name] for name in names]
        self._angle = fields.get(f"{path}.angle")
        self.power = fields.get(f"{path}.power")
        self.source = fields.get(f"{path}.generation") or self.power
        if self.source and self.source.constant == 0:
            self.source = self.power = None
        parts = [*self._entries, *filter(None, [self._angle])]
        self.conductivity_depends = frozenset("x" * self.polar).union(*(p.depends for p in parts))
        self.source_depends = self.source.depends if self.source else frozenset[str]()

    def conductivity(self, x: Floats, t: float, kelvin: Any) -> Floats:
        """The tensor (2, 2, ...) in the axes of the section. It broadcasts against `x[0]`."""
        first, second, *cross = (entry(x, t, kelvin) for entry in self._entries)
        mixed = cross[0] if cross else 0.0
        if cross and np.any(mixed**2 >= first * second):
            raise OutOfRange("must be positive definite everywhere.", f"{self.path}.conductivity")
        if self.polar or self._angle:
            angle = np.radians(self._angle(x)) if self._angle else np.arctan2(x[1], x[0])
            cos, sin = np.cos(angle), np.sin(angle)
            first, second, mixed = (
                first * cos**2 + second * sin**2 - 2 * mixed * sin * cos,
                first * sin**2 + second * cos**2 + 2 * mixed * sin * cos,
                (first - second) * sin * cos + mixed * (cos**2 - sin**2),
            )
        shape = x.shape[1:] if self.conductivity_depends else (1,) * (x.ndim - 1)
        tensor = np.empty((2, 2, *shape))
        tensor[0, 0], tensor[0, 1], tensor[1, 0], tensor[1, 1] = first, mixed, mixed, second
        return tensor

    def generation(self, x: Floats, t: float, kelvin: Any) -> Any:
        """The heat generated, in W/m³."""
        if self.source is None:
            return 0.0
        return self.source(x, t, kelvin) / (self.volume if self.power else 1.0)

    @cached_property
    def capacity(self) -> Capacity:
        """The heat capacity by volume."""
        factors = [self._fields[f"{self.path}.{key}"] for key in ("density", "specific_heat")]
        return Capacity(factors, self.reference, self._bounds)
