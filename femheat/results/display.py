"""The units that tables, pictures and the report show, as `[output]` asks for them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from femheat.model.fields import TEMPERATURE_UNITS
from femheat.model.model import Model, bare_units
from femheat.results.estimate import Estimate
from femheat.results.text import pretty_unit
from femheat.text import units

_US = {
    "W": "Btu/h",
    "W/m": "Btu/(h ft)",
    "W/m^2": "Btu/(h ft^2)",
    "W/m^3": "Btu/(h ft^3)",
    "J": "Btu",
    "J/m": "Btu/ft",
    "J/m^2": "Btu/ft^2",
    "W/K": "Btu/(h degF)",
    "W/(m K)": "Btu/(h ft degF)",
    "W/(m^2 K)": "Btu/(h ft^2 degF)",
    "K/W": "h degF/Btu",
    "m K/W": "h ft degF/Btu",
    "m^2 K/W": "h ft^2 degF/Btu",
    "J/(m^2 K)": "Btu/(ft^2 degF)",
    "J/(kg K)": "Btu/(lb degF)",
    "kg/m^3": "lb/ft^3",
    "m/s": "ft/s",
    "m^2": "ft^2",
    "m^3": "ft^3",
}
# The units of a whole body's results: what each becomes, and by which power of the body's size.
_PER = {
    "length": {"W": ("W/m", -1), "J": ("J/m", -1), "K/W": ("m K/W", 1)},
    "area": {"W": ("W/m^2", -1), "J": ("J/m^2", -1), "K/W": ("m^2 K/W", 1)},
}


@dataclass(frozen=True)
class Display:
    """Converts and labels values for people. Each is given with the unit that it has in the JSON.

    >>> us = Display(is_us=True, length_unit="in", temperature_unit="degF", per="length", size=2)
    >>> round(us.value(100.0, "W"), 2), us.label("W")
    (52.0, 'Btu/(h ft)')
    >>> round(us.value(0.0254, "m"), 2), round(us.value(100.0, "degC"), 2), us.label("degC")
    (1.0, 212.0, '°F')
    """

    is_us: bool = False
    length_unit: str = "m"
    temperature_unit: str = "degC"
    per: str | None = None
    size: float = 1.0  # the metres, or square metres, that heat rates are divided by
    surface: str = ""  # whose area that is

    def unit(self, unit: str) -> str:
        """What a value in this unit is shown in, as `Estimate.to` reads it."""
        if unit in TEMPERATURE_UNITS:
            return self.temperature_unit
        if units.measures(unit, units.LENGTH):
            return self.length_unit
        unit, _ = self._divided(unit)
        return _US.get(unit, unit) if self.is_us else unit

    def label(self, unit: str) -> str:
        """The same, as it is printed."""
        return pretty_unit(self.unit(unit))

    def value(self, value: Any, unit: str) -> Any:
        """A number or an array: a temperature, a length, a heat rate, a flux or any other."""
        scale, offset = self._conversion(unit)
        return value * scale + offset

    def difference(self, value: Any, unit: str) -> Any:
        """The same for an error bar or a range, which no zero of a temperature scale shifts."""
        return value * self._conversion(unit)[0]

    def estimate(self, estimate: Estimate) -> Estimate:
        """With its error bar, and the unit that it is shown in."""
        value, error, unit = estimate.value, estimate.error, estimate.unit
        return Estimate(
            None if value is None else self.value(value, unit),
            None if error is None else self.difference(error, unit),
            self.unit(unit),
        )

    def point(self, point: Any, unit: str) -> str:
        """Coordinates with their unit, such as "(12.5, 600) mm"."""
        coordinates = ", ".join(f"{self.value(x, unit) + 0.0:.5g}" for x in point)
        return f"({coordinates}) {self.label(unit)}"

    def _divided(self, unit: str) -> tuple[str, float]:
        divided, power = _PER.get(self.per or "", {}).get(unit, (unit, 0))
        return divided, self.size**power

    def _conversion(self, unit: str) -> tuple[float, float]:
        divided, factor = self._divided(unit)
        scale, offset = units.between(divided, self.unit(unit))
        return scale * factor, offset


def units_for(model: Model) -> Display:
    """A model's display before it is solved, which divides nothing by a length or an area."""
    system, temperature = model.output.units, model.temperature_unit
    if system == "US":
        temperature = "degF"
    elif system == "SI" and temperature == "degF":
        temperature = "degC"
    in_inches = system == "US" and "length_unit" not in model.model_fields_set
    return Display(system == "US", "in" if in_inches else model.length_unit, temperature)


def display_for(model: Model, areas: Mapping[str, float], height: float) -> Display:
    """`areas` are those of the boundaries, and `height` is the section's own along z, in SI."""
    plain, geometry, per = units_for(model), model.geometry, model.output.per
    size, names = 1.0, []
    if per == "area":
        names = _reference_surfaces(model, areas)
        size = sum(areas[name] for name in names)
    elif per == "length" and not geometry.axisymmetric:
        size = bare_units(model).metres(getattr(geometry, "depth", None))
    elif per == "length":
        has_length = hasattr(geometry, "length")
        size = bare_units(model).metres(getattr(geometry, "length", None)) if has_length else height
    if not size:  # a body with no named boundary
        return plain
    return replace(plain, per=per, size=size, surface=" and ".join(names))


def _reference_surfaces(model: Model, areas: Mapping[str, float]) -> list[str]:
    if model.thermal_bridge:
        return list(model.thermal_bridge.inside)
    stated = [name for condition in model.boundaries for name in condition.on]
    return [name for name in ("outer", "base", *stated, *areas) if areas.get(name)][:1]
