"""The heat transfer coefficient of a fully developed flow in a smooth, round bore."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from femheat.model.fields import Field
from femheat.model.geometry.shapes import Pipe
from femheat.model.model import Model, bare_units, model_fields

_LAMINAR_UNTIL, _TURBULENT_FROM = 2300.0, 1e4  # Reynolds numbers
_LAMINAR_NUSSELT = 3.66  # of a wall at one temperature
_FASTEST, _PRANDTL_RANGE = 5e6, (0.5, 2000.0)  # of Gnielinski's correlation
_LAMINAR_ENTRY, _TURBULENT_ENTRY = 0.05, 10.0  # diameters; the first for each unit of Re Pr
_NOTABLE_ENTRY = 0.1  # of the pipe's length


@dataclass(frozen=True)
class PipeFlow:
    """Its properties are those at the inlet, in SI."""

    reynolds: float
    prandtl: float
    conductivity: float
    diameter: float
    length: float

    @property
    def h(self) -> float:
        """Between laminar and turbulent flow, it is linear in the Reynolds number."""
        from ht import turbulent_Gnielinski

        reynolds = max(self.reynolds, _TURBULENT_FROM)
        friction = (0.79 * math.log(reynolds) - 1.64) ** -2  # Petukhov's, for a smooth wall
        turbulent = turbulent_Gnielinski(reynolds, self.prandtl, friction)
        part = (self.reynolds - _LAMINAR_UNTIL) / (_TURBULENT_FROM - _LAMINAR_UNTIL)
        nusselt = _LAMINAR_NUSSELT + min(max(part, 0), 1) * (turbulent - _LAMINAR_NUSSELT)
        return float(nusselt * self.conductivity / self.diameter)

    @property
    def correlation(self) -> str:
        """Which one applies."""
        if self.reynolds <= _LAMINAR_UNTIL:
            return f"laminar, Nu = {_LAMINAR_NUSSELT}"
        return "Gnielinski" if self.reynolds >= _TURBULENT_FROM else "transitional"

    def complaints(self) -> Iterator[str]:
        """Why the coefficient may be far out."""
        is_laminar, (low, high) = self.reynolds <= _LAMINAR_UNTIL, _PRANDTL_RANGE
        if self.reynolds > _FASTEST:
            yield f"Re = {self.reynolds:.3g} is above {_FASTEST:g}"
        if not is_laminar and not low <= self.prandtl <= high:
            yield f"Pr = {self.prandtl:.3g} is outside {low:g} to {high:g}"
        entry = _LAMINAR_ENTRY * self.reynolds * self.prandtl if is_laminar else _TURBULENT_ENTRY
        if entry * self.diameter > _NOTABLE_ENTRY * self.length:
            yield f"the flow takes some {entry:.3g} diameters to develop, and h is higher there"


def pipe_flow(model: Model, name: str) -> PipeFlow:
    """That of a fluid whose model has been checked for it."""
    assert isinstance(model.geometry, Pipe)
    fields, bare = model_fields(model), bare_units(model)
    inlet = fields[f"fluids.{name}.inlet"]()
    own: Mapping[str, Field] = {k.removeprefix(f"fluids.{name}."): f for k, f in fields.items()}

    def at_inlet(key: str) -> float:
        return float(own[key](kelvin=inlet))

    mass_flow = own["mass_flow"]() if "mass_flow" in own else own["flow"]() * at_inlet("density")
    diameter = 2 * bare.metres(model.geometry.inner_radius)
    viscosity, conductivity = at_inlet("viscosity"), at_inlet("conductivity")
    return PipeFlow(
        reynolds=4 * mass_flow / (math.pi * diameter * viscosity),
        prandtl=at_inlet("specific_heat") * viscosity / conductivity,
        conductivity=conductivity,
        diameter=diameter,
        length=bare.metres(model.geometry.length),
    )
