"""The ambients around a thermal bridge, and whatever else drives heat through it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from femheat.errors import InputError
from femheat.model.conditions import Air, Convection, Flux, Radiation, Temperature
from femheat.model.model import Model, model_fields
from femheat.physics.problem import Problem

_SAME = 1e-12  # in kelvin: more than a change of unit leaves


@dataclass
class Ambient:
    """The boundaries of one side that share a temperature. `side` is "" for unlisted ones."""

    side: str
    kelvin: float
    boundaries: list[str] = field(default_factory=list)
    paths: set[str] = field(default_factory=set)  # of the values that state the temperature

    @property
    def name(self) -> str:
        """That of its first boundary."""
        return self.boundaries[0]

    def is_at(self, kelvin: float) -> bool:
        """Whether it has this temperature."""
        return abs(self.kelvin - kelvin) <= _SAME


def find_ambients(model: Model) -> list[Ambient]:
    """Those inside, then those outside, then any other constant ones."""
    assert model.thermal_bridge is not None
    fields, found = model_fields(model), list[Ambient]()
    sides = dict.fromkeys(model.thermal_bridge.inside, "inside")
    sides |= dict.fromkeys(model.thermal_bridge.outside, "outside")
    stated = [(name, side, _own_condition(model, name, side)) for name, side in sides.items()]
    for index, condition in enumerate(model.boundaries):
        stated += [(name, "", index) for name in condition.on if name not in sides]
    for name, side, index in stated:
        path = _temperature_path(model, index)
        if path is None or (kelvin := fields[path].constant) is None:
            continue
        ambient = next((a for a in found if a.side == side and a.is_at(kelvin)), None)
        if ambient is None:
            found.append(ambient := Ambient(side, kelvin))
        ambient.boundaries += [name] * (name not in ambient.boundaries)
        ambient.paths.add(path)
    return found


def surface_resistances(model: Model, side: str) -> set[float]:
    """Those of "inside" or "outside", in m² K/W."""
    fields, found = model_fields(model), set()
    for name in getattr(model.thermal_bridge, side):
        path = f"boundaries.{_own_condition(model, name, side)}"
        resistance, h = fields.get(f"{path}.resistance"), fields.get(f"{path}.h")
        found.add(resistance() if resistance else 1 / h() if h else 0.0)
    return found


def other_drivers(problem: Problem) -> Iterator[str]:
    """What drives heat through the body besides constant ambients, as phrases for a message."""
    model, fields = problem.model, problem.fields

    def is_stated(path: str) -> bool:
        return path in fields and fields[path].constant != 0

    for region in problem.coarse.regions:
        if any(is_stated(f"materials.{region}.{key}") for key in ("generation", "power")):
            yield f"the heat generated in {region!r}"
    for index, condition in enumerate(model.boundaries):
        path, name = f"boundaries.{index}", repr(condition.on[0])
        temperature = _temperature_path(model, index)
        if isinstance(condition, Flux) and any(
            is_stated(f"{path}.{k}") for k in ("value", "power")
        ):
            yield f"the flux on {name}"
        elif isinstance(condition, Air):
            yield f"the air on {name}"
        elif isinstance(condition, Radiation) and is_stated(f"{path}.emissivity"):
            yield f"the radiation on {name}"
        elif isinstance(condition, Convection) and condition.fluid is not None:
            yield f"the fluid {condition.fluid!r} on {name}"
        elif temperature and fields[temperature].constant is None:
            yield f"the uneven temperature on {name}"
    for enclosure in model.enclosures:
        if enclosure.ambient is not None:  # a closed one only passes heat on
            yield f"the radiation on {next(iter(enclosure.emissivity))!r}"
    yield from (f"the term on {term.on!r}" for term in model.terms)


def overlap(problem: Problem, ambients: list[Ambient]) -> str | None:
    """Names a boundary whose heat would count twice, as a phrase for a message."""
    taken = np.zeros(len(problem.coarse.facets), dtype=bool)
    for name in (name for ambient in ambients for name in ambient.boundaries):
        if (taken & problem.boundaries[name]).any():
            return f"the overlap of {name!r} with another boundary or ambient"
        taken |= problem.boundaries[name]
    return None


def _temperature_path(model: Model, index: int) -> str | None:
    """Where a condition states the temperature that it draws its boundary to, if it does."""
    condition, h = model.boundaries[index], model_fields(model).get(f"boundaries.{index}.h")
    if isinstance(condition, Temperature):
        return f"boundaries.{index}.value"
    is_film = isinstance(condition, Convection) and condition.ambient is not None
    return f"boundaries.{index}.ambient" if is_film and not (h and h.constant == 0) else None


def _own_condition(model: Model, name: str, side: str) -> int:
    """The number of the one plain condition on a listed boundary."""
    on_it = [index for index, condition in enumerate(model.boundaries) if name in condition.on]
    is_plain = len(on_it) == 1 and _temperature_path(model, on_it[0]) is not None
    is_plain &= not any(name in enclosure.emissivity for enclosure in model.enclosures)
    prefix = f"boundaries.{on_it[0]}." if on_it else "boundaries."
    values = [value for path, value in model_fields(model).items() if path.startswith(prefix)]
    if not is_plain or any(value.constant is None for value in values):
        reason = f"{name!r} must have one constant convection or temperature, and no more."
        raise InputError(reason, f"thermal_bridge.{side}")
    for value in (value for value in values if value.rule.kind == value.rule.whole):
        raise InputError("must be in m² K/W, not K/W, on a side of a thermal bridge.", value.path)
    return on_it[0]
