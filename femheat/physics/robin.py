"""What happens on a surface. Every law has one form: flux = film * (far - surface) + source."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from femheat.arrays import Flags, Floats
from femheat.model.conditions import Air, Convection, Radiation
from femheat.model.fields import Field
from femheat.physics.conditions.air_correlations import AirFilm

STEFAN_BOLTZMANN = 5.670374419184429e-8

Coefficient = Callable[[Floats, float, Any], Any]  # of position, time and the surface's kelvin


@dataclass(frozen=True)
class Law:
    """One exchange of heat on some coarse edges.

    The far side is an `ambient`, the fluid with the number `fluid`, or else the region that
    faces `near_region` across a contact.
    """

    edges: Flags
    depends: frozenset[str]
    film: Coefficient | None = None
    source: Coefficient | None = None
    ambient: Field | None = None
    fluid: int | None = None
    near_region: int | None = None
    steady_film: bool = True  # whether the film is the same at all times
    exchanges: bool = True  # whether the flux can answer the surface's temperature


def _depends(*fields: Field | None) -> frozenset[str]:
    return frozenset[str]().union(*(field.depends for field in fields if field))


def radiative_film(emissivity: Any, surface: Any, surroundings: Any) -> Any:
    """The film that makes radiation look like convection, from temperatures in kelvin."""
    return emissivity * STEFAN_BOLTZMANN * (surface**2 + surroundings**2) * (surface + surroundings)


def flux_law(keys: Mapping[str, Field], edges: Flags, area: Callable[[], float]) -> Law:
    """The law of a `Flux`."""
    if "value" in keys:
        value = keys["value"]
        return Law(edges, value.depends, source=value, exchanges="T" in value.depends)
    power, whole = keys["power"], area()
    return Law(edges, power.depends, source=lambda *at: power(*at) / whole, exchanges=False)


def film_law(
    condition: Convection | Radiation | Air,
    keys: Mapping[str, Field],
    edges: Flags,
    fluid: int | None,
    air: AirFilm | None,
) -> Law:
    """The law of a `Convection`, a `Radiation` or an `Air`."""
    ambient = keys.get("ambient")
    if isinstance(condition, Convection):
        stated = keys.get("h") or keys["resistance"]
        film: Coefficient = stated if "h" in keys else lambda *at: 1 / stated(*at)
        return Law(
            edges,
            _depends(stated, ambient),
            film,
            ambient=ambient,
            fluid=fluid,
            steady_film="t" not in stated.depends,
            exchanges=stated.constant != 0,
        )

    def nonlinear_film(x: Floats, t: float, kelvin: Any) -> Any:
        far = keys["ambient"](x, t)
        radiated = radiative_film(keys["emissivity"](x, t, kelvin), kelvin, far)
        return radiated + air.film(kelvin, far, keys["wind"](t=t)) if air else radiated

    return Law(
        edges,
        _depends(*keys.values()) | {"T"},
        nonlinear_film,
        ambient=ambient,
        steady_film=False,
        exchanges=air is not None or keys["emissivity"].constant != 0,
    )


def contact_law(resistance: Field, edges: Flags, near_region: int) -> Law:
    """The law of a `Contact`."""

    def film(x: Floats, t: float, _: Any) -> Any:
        return 1 / (resistance(x, t) + 1e-20)  # one that varies may touch 0

    steady = "t" not in resistance.depends
    return Law(edges, resistance.depends, film, near_region=near_region, steady_film=steady)
