"""What a boundary condition can amount to, and what it is told of its place.

Each of the three effects is discretised, and gets its share of the error bars, in one way for all
the conditions that give it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from femheat.arrays import Flags
from femheat.fem.space import Tie
from femheat.model.fields import BareUnits, Field
from femheat.model.model import Model
from femheat.physics.body.state import Property


@dataclass(frozen=True)
class Site:
    """Where a condition holds. Facets are flags over those of the coarse mesh."""

    model: Model
    bare: BareUnits
    path: str
    values: Mapping[str, Field]  # the condition's own, by key
    facets: Flags
    boundaries: Mapping[str, Flags]
    area: Callable[[], float]


@dataclass(frozen=True)
class Dirichlet:
    """A fixed temperature."""

    facets: Flags
    value: Field


@dataclass(frozen=True)
class Robin:
    """A heat flux into the body of h (far temperature - surface temperature) + source.

    The far side is an `ambient`, the fluid with the number `fluid`, or else the region that
    faces `near_region` across a contact.
    """

    facets: Flags
    depends: frozenset[str]
    h: Property | None = None
    source: Property | None = None
    ambient: Field | None = None
    fluid: int | None = None
    near_region: int | None = None
    is_h_constant: bool = True  # whether h is the same at all times
    exchanges: bool = True  # whether the flux can answer the surface's temperature


@dataclass(frozen=True)
class Tied:
    """Temperatures on some facets that follow from others. The heat there is a reaction."""

    facets: Flags
    tie: Tie


Effect = Dirichlet | Robin | Tied


def depends_on(*fields: Field | None) -> frozenset[str]:
    """What any of some values varies with."""
    return frozenset[str]().union(*(field.depends for field in fields if field))


def fields_under(fields: Mapping[str, Field], path: str) -> dict[str, Field]:
    """The fields below a path, by the rest of their own."""
    prefix = path + "."
    return {key.removeprefix(prefix): f for key, f in fields.items() if key.startswith(prefix)}
