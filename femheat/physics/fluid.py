"""A stirred fluid, whose temperature is one more unknown."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from femheat.model.fields import Field
from femheat.model.physics import Fluid
from femheat.physics.body.capacity import Capacity
from femheat.physics.boundary import fields_under
from femheat.physics.maximum_principle import Bounds


class Stirred:
    """The heat that a fluid holds, and the heat that reaches it other than through a wall."""

    def __init__(
        self, name: str, fluid: Fluid, fields: Mapping[str, Field], reference: float, bounds: Bounds
    ) -> None:
        self.name, self.reference, self._fluid = name, reference, fluid
        self._bounds, self._fields = bounds, fields_under(fields, f"fluids.{name}")
        flow = self._fields.get("flow") or self._fields.get("mass_flow")
        self._flows = flow is not None and flow.constant != 0
        self.is_fed = self._flows or bool(fluid.vapour)
        self.initial = self._fields.get("initial")

    @cached_property
    def capacity(self) -> Capacity:
        """The heat capacity by volume."""
        return self._capacity([self._fields["density"]])

    @cached_property
    def _specific_heat(self) -> Capacity:
        """The heat capacity by mass, whose content is the specific enthalpy."""
        return self._capacity([])

    def _capacity(self, factors: list[Field]) -> Capacity:
        if self._fluid.components:
            return Capacity(
                factors, self.reference, self._bounds, self._by_mass("components", "molar_heat")
            )
        return Capacity([*factors, self._fields["specific_heat"]], self.reference, self._bounds)

    @property
    def volume(self) -> float:
        """In m³."""
        return float(self._fields["volume"]())

    def inlet(self, t: float) -> float:
        """The flow's temperature above the reference, as it enters."""
        return float(self._fields["inlet"](t=t) - self.reference)

    def mass_flow(self, t: float) -> float:
        """In kg/s. A volume flow is that at the inlet, so it takes the density there."""
        if "mass_flow" in self._fields:
            return float(self._fields["mass_flow"](t=t))
        density = self._fields["density"](kelvin=self._fields["inlet"](t=t))
        return float(self._fields["flow"](t=t) * density)

    def carried(self, t: float, rise: Any) -> Any:
        """The watts that the flow carries at some temperatures above the reference."""
        return self.mass_flow(t) * self._specific_heat.content(None, rise)

    def capacity_rate(self, t: float, rise: Any) -> Any:
        """Their slope, in W/K."""
        return self.mass_flow(t) * self._specific_heat.value(None, rise)

    def gain(self, t: float, rise: float) -> tuple[float, float]:
        """The watts from the feeds and the heater, and how fast they fall as the fluid warms."""
        fields = self._fields
        gain, fall = fields["power"](t=t) if "power" in fields else 0.0, 0.0
        if self._flows:
            gain += self.carried(t, self.inlet(t)) - self.carried(t, rise)
            fall += self.capacity_rate(t, rise)
        if self._fluid.vapour:
            flow = fields["vapour.mass_flow"](t=t)
            heat, latent = (
                self._by_mass("vapour.components", k) for k in ("molar_heat", "latent_heat")
            )
            gain += flow * (
                latent + heat * (fields["vapour.temperature"](t=t) - self.reference - rise)
            )
            fall += flow * heat
        return float(gain), float(fall)

    def _by_mass(self, mixture: str, key: str) -> float:
        """An ideal mixture's molar property, for a kilogram of it."""
        fields, total, mass, index = self._fields, 0.0, 0.0, 0
        while (fraction := fields.get(f"{mixture}.{index}.fraction")) is not None:
            total += fraction() * fields[f"{mixture}.{index}.{key}"]()
            mass += fraction() * fields[f"{mixture}.{index}.molar_mass"]()
            index += 1
        return total / mass
