"""Melting: the liquid fraction, and the properties that it blends.

The liquid fraction is linear from the solidus to the liquidus. A sharp melting point is given a
range of 1e-7 K. That lies just beyond the point as the body's start sees it, so that a phase which
is only brought to its melting point stays as it is.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.model.fields import Field

_SHARP_WIDTH = 1e-7  # kelvin; in a narrower range, round-off would blur the liquid fraction


class Melt:
    """One material's, in kelvin. `start` has some of its initial temperatures."""

    def __init__(self, path: str, fields: Mapping[str, Field], start: Floats) -> None:
        self._path, self._fields = path, fields
        ends = (fields.get(f"{path}.melting.temperature{end}") for end in ("", ".0", ".1"))
        stated = [float(end()) for end in ends if end]
        self.solidus, self.liquidus = stated[0], stated[-1]
        self.is_sharp = self.solidus == self.liquidus
        if self.is_sharp:
            is_liquid = np.mean(start > self.solidus) > 0.5
            self.solidus += -2 * _SHARP_WIDTH if is_liquid else _SHARP_WIDTH
            self.liquidus = self.solidus + _SHARP_WIDTH
        self.width = self.liquidus - self.solidus
        self.liquid_conductivity = fields.get(f"{path}.melting.conductivity")
        self.ratio = 1.0  # of the liquid's conductivity to the solid's, where they meet
        if self.liquid_conductivity:
            solid = fields[f"{path}.conductivity"](kelvin=self.solidus)
            self.ratio = float(self.liquid_conductivity(kelvin=self.liquidus) / solid)

    @property
    def latent_kelvin(self) -> float:
        """The latent heat over the lesser specific heat. Only a transient states those."""
        solid = self._fields[f"{self._path}.specific_heat"]
        liquid = self._fields.get(f"{self._path}.melting.specific_heat", solid)
        least = min(solid(kelvin=self.solidus), liquid(kelvin=self.liquidus))
        return float(self._fields[f"{self._path}.melting.latent_heat"]() / least)

    def fraction(self, kelvin: Any) -> Any:
        """The part that is liquid."""
        return np.minimum(np.maximum((kelvin - self.solidus) / self.width, 0.0), 1.0)

    def blended(self, solid: Field, liquid: Field, kelvin: Any) -> Any:
        """A property of the mixture. Each phase's own is asked only where that phase exists."""
        of_solid = solid(kelvin=np.minimum(kelvin, self.liquidus))
        of_liquid = liquid(kelvin=np.maximum(kelvin, self.solidus))
        return of_solid + self.fraction(kelvin) * (of_liquid - of_solid)

    def potential_slope(self, kelvin: Any) -> Any:
        """The jump in conductivity as a factor: 1 in the solid, and `ratio` in the liquid."""
        return 1 + (self.ratio - 1) * self.fraction(kelvin)

    def potential_gain(self, kelvin: Any) -> Any:
        """What Kirchhoff's potential, the integral of `potential_slope`, adds to a temperature."""
        melted = self.width * self.fraction(kelvin) ** 2 / 2 + np.maximum(kelvin - self.liquidus, 0)
        return (self.ratio - 1) * melted

    def temperature(self, potential: Floats) -> Floats:
        """The kelvin at which the potential has a value."""
        above, over_range = potential - self.solidus, self.width * (1 + self.ratio) / 2
        within = np.minimum(np.maximum(above, 0), over_range)
        mushy = 2 * within / (1 + np.sqrt(1 + 2 * (self.ratio - 1) * within / self.width))
        liquid = np.maximum(above - over_range, 0) / self.ratio
        return np.asarray(self.solidus + np.minimum(above, 0) + mushy + liquid)


class ApparentHeat:
    """The specific heat of a material that melts, with its latent heat spread over the range."""

    def __init__(self, melt: Melt, path: str, fields: Mapping[str, Field]) -> None:
        self._melt, self._solid = melt, fields[f"{path}.specific_heat"]
        self._liquid = fields.get(f"{path}.melting.specific_heat", self._solid)
        self._latent = fields[f"{path}.melting.latent_heat"]()
        self.path, self.depends = self._solid.path, frozenset("T")
        tables = [own.rows for own in (self._solid, self._liquid) if own.rows is not None]
        corners = np.concatenate([[melt.solidus, melt.liquidus], *(rows[:, 0] for rows in tables)])
        self.rows: Floats | None = np.column_stack([corners, self(kelvin=corners)])

    def __call__(self, x: Floats | None = None, t: Any = 0.0, kelvin: Any = None) -> Any:
        melt = self._melt
        is_mushy = (kelvin > melt.solidus) & (kelvin < melt.liquidus)
        return (
            melt.blended(self._solid, self._liquid, kelvin) + is_mushy * self._latent / melt.width
        )
