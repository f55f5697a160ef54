"""What may hold on a face of a layered body."""

from dataclasses import dataclass

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Fixed:
    """A face held at a temperature, [°C or K]."""

    temperature: ArrayLike


@dataclass(frozen=True)
class Flux:
    """A face with a given heat flux into the body, [W/m²]. Zero is an insulated face."""

    value: ArrayLike


@dataclass(frozen=True)
class Film:
    """A face that meets a fluid at `ambient`, [°C or K], through a film `h`, [W/(m² K)]."""

    h: ArrayLike
    ambient: ArrayLike


Condition = Fixed | Flux | Film
