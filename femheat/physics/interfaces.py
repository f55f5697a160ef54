"""Where regions touch, and the contact resistances between them."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from femheat.arrays import Flags, Floats
from femheat.errors import InputError
from femheat.geometry.coarse import CoarseMesh
from femheat.model.fields import Field
from femheat.model.model import Model
from femheat.physics.boundary import Robin
from femheat.text import units


class Interface(NamedTuple):
    """Where two regions touch. Heat counts as positive from the first into the second."""

    name: str
    regions: tuple[int, int]
    facets: Flags
    contact: Robin | None


def find_interfaces(
    model: Model, coarse: CoarseMesh, fields: Mapping[str, Field], area: Callable[[Flags], float]
) -> Iterator[Interface]:
    """One for each pair of regions that touch, if only across a periodic seam."""
    count = len(coarse.regions)
    if count == 1:
        return
    low, high = np.full(len(coarse.facets) + 1, count), np.full(len(coarse.facets) + 1, -1)
    np.minimum.at(low, coarse.cell_facets, coarse.cell_regions[:, None])
    np.maximum.at(high, coarse.cell_facets, coarse.cell_regions[:, None])
    low = np.minimum(low[:-1], low[coarse.partners])
    high = np.maximum(high[:-1], high[coarse.partners])
    pair_numbers = np.where(low < high, low * count + high, -1)
    touching = [divmod(int(n), count) for n in np.unique(pair_numbers[pair_numbers >= 0])]
    resistances = {}
    for index, stated in enumerate(model.contacts):
        if model.geometry._dropped.intersection(stated.between):
            continue
        first, second = sorted(coarse.regions.index(name) for name in stated.between)
        if (first, second) not in touching:
            names = f"{coarse.regions[first]!r} and {coarse.regions[second]!r}"
            path = f"contacts.{index}.between"
            raise InputError(f"{names} do not touch. Name two regions that do.", path)
        key = "resistance" if stated.conductance is None else "conductance"
        resistances[first, second] = fields[f"contacts.{index}.{key}"]
    for first, second in touching:
        facets, resistance = (
            pair_numbers == first * count + second,
            resistances.get((first, second)),
        )
        resists = resistance is not None and resistance.constant != 0
        joint = partial(area, facets & ~coarse.repeats)
        contact = _contact(resistance, facets, first, joint) if resistance and resists else None
        name = f"{coarse.regions[first]}/{coarse.regions[second]}"
        yield Interface(name, (first, second), facets, contact)


def _contact(stated: Field, facets: Flags, near_region: int, area: Callable[[], float]) -> Robin:
    """q = h (the jump in temperature), where h is the conductance, or 1 / resistance."""
    kind, areas = stated.rule.kind, list[float]()

    def spread_over() -> float:
        if not areas:  # it is not known until the mesh is cut
            areas.append(area() if kind == stated.rule.whole else 1.0)
        return areas[0]

    def h(x: Floats, t: float, _: Any) -> Any:
        if kind in (units.FILM, units.WHOLE_CONDUCTANCE):
            return stated(x, t) / spread_over()
        return 1 / (stated(x, t) * spread_over() + 1e-20)  # one that varies may touch 0

    is_constant = "t" not in stated.depends
    return Robin(facets, stated.depends, h, near_region=near_region, is_h_constant=is_constant)
