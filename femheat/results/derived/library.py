"""What was taken from the library of materials, and whether it was used inside its range."""

from collections.abc import Iterator
from typing import Any

from femheat.errors import FemheatWarning
from femheat.materials.entry import PROPERTIES, Entry
from femheat.materials.library import look_up
from femheat.model.fields import BareUnits
from femheat.model.model import Model
from femheat.text import units

# In kelvin, and as a part of the lowest temperature: so small a step outside changes nothing.
_SLACK, _SLACK_AT_THE_COLD_END = 0.5, 0.02


def taken(model: Model) -> Iterator[tuple[str, Entry, list[str]]]:
    """Each material that uses the library, its entry, and the keys whose values bear on results."""
    for name, material in model.materials.items():
        if material.use is not None:
            entry = look_up(material.use)
            keys = PROPERTIES if model.transient else PROPERTIES[:1]
            yield name, entry, [k for k in keys if getattr(entry, k) and not material._states(k)]


def library_figures(model: Model) -> dict[str, Any]:
    """For each material from the library: its entry, source and range, and the values used."""
    return {
        name: {"use": entry.name, "source": entry.source, "range": entry.span}
        | {key: f"{entry.summary(key)} {_UNITS[key].si}" for key in keys}
        for name, entry, keys in taken(model)
    }


_UNITS = dict(
    zip(PROPERTIES, (units.CONDUCTIVITY, units.DENSITY, units.SPECIFIC_HEAT), strict=True)
)


def outside_range(
    name: str, entry: Entry, low: float, high: float, bare: BareUnits
) -> FemheatWarning | None:
    """A warning if a region's temperatures, in kelvin, leave its entry's range."""
    slack = min(_SLACK, _SLACK_AT_THE_COLD_END * entry.low)
    if entry.low - slack <= low and high <= entry.high + _SLACK:
        return None
    first, last, coldest, hottest = (
        f"{bare.bare(kelvin, units.TEMPERATURE):.4g}"
        for kelvin in (entry.low, entry.high, low, high)
    )
    unit = bare.temperature_unit
    return FemheatWarning(
        f"materials.{name}: the library's {entry.name!r} holds from {first} to {last} {unit}, but "
        f"the region is at {coldest} to {hottest} {unit}. Its values are taken as constant past "
        "that range. State your own, or find another entry with `femheat materials`.",
        code="library-range",
    )
