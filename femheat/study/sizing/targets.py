"""What a sizing aims at: a stated value of a result, or the dew point of the air."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from femheat.errors import InputError
from femheat.model.fields import TEMPERATURE_UNITS, BareUnits
from femheat.model.model import Model, bare_units, model_fields
from femheat.model.node import shown
from femheat.study.varied import bare_number
from femheat.text import units

# The Magnus form of the saturation pressure, p = scale * exp(slope * t / (shift + t)) in hPa and
# °C, with the coefficients of Alduchov and Eskridge (1996).
_WATER = (6.1094, 17.625, 243.04)
_ICE = (6.1121, 22.587, 273.86)
_COLDEST, _HOTTEST = -40.0, 60.0
_FREEZING = 273.15


def dew_point(air: float, humidity: float) -> float:
    """The temperature below which a surface gathers dew or, below 0 °C, frost. Both are in °C.

    The humidity is relative to saturation over liquid water, at any temperature.

    >>> round(dew_point(20, 0.5), 1)
    9.3
    """
    scale, slope, shift = _WATER
    pressure = humidity * scale * math.exp(slope * air / (shift + air))
    scale, slope, shift = _WATER if pressure >= scale else _ICE
    exponent = math.log(pressure / scale)
    return shift * exponent / (slope - exponent)


@dataclass(frozen=True)
class Target:
    """A result's path, and the value that it should have."""

    path: str
    value: Any
    humidity: float | None  # given only for a dew point
    air_temperature: Any

    def level(self, model: Model, unit: str) -> float:
        """The value in the result's unit. A dew point follows the model's air."""
        bare, is_temperature = bare_units(model), unit in TEMPERATURE_UNITS
        if self.humidity is None:
            kind = units.TEMPERATURE if is_temperature else units.Kind("this result", unit)
            return bare_number(self.value, kind, bare, f"the target for {self.path}")
        if not is_temperature:
            raise InputError("is no temperature, so it cannot meet a dew point.", self.path)
        air = self._air(model) - _FREEZING
        if not _COLDEST - 1e-9 <= air <= _HOTTEST + 1e-9:
            raise InputError(
                f"the air is at {air:g} °C, and the formula for the dew point is used only from "
                f"{_COLDEST:g} to {_HOTTEST:g} °C. State the target as a temperature."
            )
        return float(bare.bare(dew_point(air, self.humidity) + _FREEZING, units.TEMPERATURE))

    def _air(self, model: Model) -> float:
        """In kelvin: as stated, or else the ambient of the film on the target's surface."""
        bare = bare_units(model)
        if self.air_temperature is not None:
            stated = bare_number(self.air_temperature, units.TEMPERATURE, bare, "air temperature")
            return bare.si(stated, units.TEMPERATURE)
        group, _, rest = self.path.partition(".")
        surfaces = {rest.rpartition(".")[0]} if group == "surfaces" else set()
        if group == "thermal_bridge" and model.thermal_bridge:
            surfaces = set(model.thermal_bridge.inside)
        films = [
            model_fields(model).get(f"boundaries.{index}.ambient")
            for index, condition in enumerate(model.boundaries)
            if condition.type in ("convection", "air") and surfaces & set(condition.on)
        ]
        ambients = [film.constant if film else None for film in films]
        if len(set(ambients)) != 1 or ambients[0] is None:
            raise InputError(
                "has no one constant ambient to take as the air's temperature. State that with "
                "--air-temperature, or air_temperature in Python.",
                self.path,
            )
        return ambients[0]


def target_of(target: Any, humidity: Any, air_temperature: Any) -> Target:
    """Check `{result path: value}`, and the air that goes with a dew point."""
    if not isinstance(target, Mapping) or len(target) != 1:
        reason = f'must name one result, as in {{"surfaces.outer.max": 50}}, not {shown(target)}.'
        raise InputError(reason, "target")
    ((path, value),) = target.items()
    if not (isinstance(value, str) and re.fullmatch(r"\s*dew[ _-]?point\s*", value.lower())):
        if humidity is not None or air_temperature is not None:
            raise InputError('a humidity or an air temperature needs the target "dewpoint".')
        return Target(path, value, None, None)
    if humidity is None:
        raise InputError('is missing: a dew point needs it. Give one such as "80 %".', "humidity")
    fraction = bare_number(humidity, units.FRACTION, BareUnits(), "humidity")
    if not 0 < fraction <= 1:
        reason = f'must be above 0 and at most 1, as 0.8 or "80 %", not {shown(humidity)}.'
        raise InputError(reason, "humidity")
    return Target(path, value, fraction, air_temperature)
