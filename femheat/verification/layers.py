"""Walls, pipes and spheres: resistances in series, generation, contacts and insulation."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Literal

import numpy as np

from femheat import analytic
from femheat.analytic import Film, Fixed, Flux, Layer
from femheat.results.estimate import Estimate
from femheat.solution import Solution
from femheat.verification.checks import (
    Cases,
    Check,
    Face,
    against,
    compare,
    condition,
    model_of,
    solved,
)

Shape = Literal["wall", "cylinder", "sphere"]

_STEEL, _WOOL, _SKIN = Layer(0.006, 45), Layer(0.05, 0.043), Layer(0.002, 0.2)
_STEAM, _ROOM = Film(h=500, ambient=180), Film(h=10, ambient=20)
_DROP = 160  # from the steam to the room
_SHEATH_CONDUCTIVITY = 0.16


def _solve(
    shape: Shape,
    radius: float,
    layers: list[Layer],
    faces: dict[str, Face],
    tolerance: float | None = None,
) -> Solution:
    """The finite-element twin of a closed form, with a probe in the middle of the first layer."""
    names = [f"layer{number}" for number in range(len(layers))]
    named = list(zip(names, layers, strict=True))
    model = model_of(
        {
            "type": "pipe" if shape == "cylinder" else shape,
            "layers": [{"name": name, "thickness": layer.thickness} for name, layer in named],
            **({} if shape == "wall" else {"inner_radius": radius}),
        },
        materials={
            name: {"conductivity": layer.conductivity, "generation": layer.generation}
            for name, layer in named
        },
        contacts=[
            {"between": [inside, name], "resistance": layer.contact_resistance}
            for inside, (name, layer) in zip(names, named[1:], strict=False)
            if layer.contact_resistance
        ],
        boundaries=[condition(on, face) for on, face in faces.items()],
        probes={"inside": [_middle(radius, layers), 0]},
    )
    return solved(model, tolerance)


def _middle(radius: float, layers: list[Layer]) -> float:
    return radius + float(np.asarray(layers[0].thickness)) / 2


def _layered(shape: Shape, radius: float, layers: list[Layer], **faces: Face) -> Iterator[Check]:
    closed_forms: dict[str, Callable[..., analytic.LayeredBody]] = {
        "wall": analytic.layered_wall,
        "cylinder": partial(analytic.layered_cylinder, inner_radius=radius),
        "sphere": partial(analytic.layered_sphere, inner_radius=radius),
    }
    exact, solution = closed_forms[shape](layers, **faces), _solve(shape, radius, layers, faces)
    yield compare(solution, "heat_rates.outer", exact.heat_rates["outer"])
    yield compare(solution, "probes.inside", exact.temperature(_middle(radius, layers)))
    yield compare(solution, "surfaces.outer.mean", exact.face_temperatures[-1][1])


def _area(shape: Shape, radius: float) -> float:
    return {"wall": 1, "cylinder": 2 * np.pi * radius, "sphere": 4 * np.pi * radius**2}[shape]


def _resistances() -> Iterator[Check]:
    inner, outer, k = 0.05, 0.12, 0.7
    bodies: dict[Shape, Any] = {
        "wall": analytic.wall_resistance(outer - inner, k, 1),
        "cylinder": analytic.cylinder_resistance(inner, outer, k, 1),
        "sphere": analytic.sphere_resistance(inner, outer, k),
    }
    for shape, resistance in bodies.items():
        total = resistance + analytic.film_resistance(_ROOM.h, _area(shape, outer))
        loss = _loss(shape, inner, outer - inner, k)
        yield against(f"loss of a {shape}", loss, _DROP / total)


def _loss(shape: Shape, radius: float, thickness: float, conductivity: float) -> Estimate:
    """Through one layer from the steam's temperature to the room, closely enough to difference."""
    faces: dict[str, Face] = {"inner": Fixed(_STEAM.ambient), "outer": _ROOM}
    start = 0 if shape == "wall" else radius
    return _solve(shape, start, [Layer(thickness, conductivity)], faces, 1e-9)["heat_rates.inner"]


def _insulation(shape: Shape, radius: float) -> Iterator[Check]:
    critical = float(analytic.critical_radius(_SHEATH_CONDUCTIVITY, _ROOM.h, shape))
    # The top of a parabola through three losses, in ln r, is within step² of the true peak.
    step = 0.01
    radii = critical * np.exp([-step, 0, step])
    losses = [
        _loss(shape, radius, outer - radius, _SHEATH_CONDUCTIVITY) for outer in radii.tolist()
    ]
    below, middle, above = (loss.value for loss in losses)
    bend, doubt = 2 * middle - below - above, max(loss.error for loss in losses)
    peak = critical * (1 + step * (above - below) / (2 * bend))
    found = Estimate(peak, 2 * critical * step * doubt / abs(bend), "m")
    yield against("radius of the greatest loss", found, critical, critical * step**2)

    thickness = float(analytic.break_even_thickness(radius, _SHEATH_CONDUCTIVITY, _ROOM.h, shape))
    bare = _DROP / analytic.film_resistance(_ROOM.h, _area(shape, radius))
    yield against("loss at break-even", _loss(shape, radius, thickness, _SHEATH_CONDUCTIVITY), bare)


_FUEL = [Layer(0.005, 3, generation=2e7), Layer(0.001, 16, contact_resistance=2e-4)]
_COOLANT = Film(h=3000, ambient=60)

CASES: Cases = {
    "single resistances": _resistances,
    "layered wall": partial(_layered, "wall", 0, [_WOOL, _SKIN], inner=_STEAM, outer=_ROOM),
    "layered pipe": partial(
        _layered, "cylinder", 0.05, [_STEEL, _WOOL, _SKIN], inner=_STEAM, outer=_ROOM
    ),
    "layered sphere": partial(
        _layered, "sphere", 0.05, [_WOOL, _SKIN], inner=Fixed(-150), outer=_ROOM
    ),
    "heated wall, contact": partial(_layered, "wall", 0, _FUEL, inner=Flux(4e4), outer=_COOLANT),
    "heated rod, contact": partial(_layered, "cylinder", 0, _FUEL, outer=_COOLANT),
    "heated ball, contact": partial(_layered, "sphere", 0, _FUEL, outer=_COOLANT),
    "insulated wire": partial(_insulation, "cylinder", 0.009),
    "insulated ball": partial(_insulation, "sphere", 0.024),
}
