"""The chain of resistances that heat passes through in a layered wall, pipe or sphere.

Each is a drop in temperature over the heat rate, so k(T), radiation and air count as they act.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from femheat.budget import Budget
from femheat.model.conditions import Convection, Flux, Temperature
from femheat.model.geometry.shapes import Pipe, Sphere, Wall
from femheat.physics.problem import Problem
from femheat.results.derived.readings import Interval, Readings

_SIDES = "inner", "outer"
_SAME_AMBIENT = 1e-9  # kelvin; more than a change of unit leaves

Link = tuple[str, str, Interval, Interval]  # a group, a name, and the temperatures at its two ends


def resistance_figures(readings: Readings) -> dict[str, Any]:
    """None unless the same heat passes every layer, between two temperatures."""
    if not _is_a_chain(readings.problem):
        return {}
    heat, links = readings["heat_rates", "inner"], list(_links(readings))
    total = (links[0][2] - links[-1][3]) / heat
    conductance = heat / (links[0][2] - links[-1][3])
    if np.isnan(total.value + conductance.value).all():
        return {}
    figures: dict[str, Any] = {"films": {}, "layers": {}, "contacts": {}}
    for group, name, before, after in links:
        resistance = (before - after) / heat
        figures[group][name] = {
            "resistance": readings.estimate(resistance, "K/W"),
            "share": readings.over_times(resistance.value / total.value),
        }
    area = readings.outputs.areas["surfaces", "outer", "mean"]
    return figures | {
        "total": readings.estimate(total, "K/W"),
        "u_value": readings.estimate(conductance * (1 / area), "W/(m^2 K)"),
    }


def _is_a_chain(problem: Problem) -> bool:
    model = problem.model
    if not isinstance(model.geometry, Wall | Pipe | Sphere) or "x" in problem.depends:
        return False
    if model.transient or model.enclosures or any(m.source for m in problem.materials):
        return False
    if {name for condition in model.boundaries for name in condition.on} != set(_SIDES):
        return False
    if problem.tied or problem.wetted:
        return False
    # A flux beside a film takes a part of the heat past it.
    kinds = [{c.type for c in model.boundaries if side in c.on} for side in _SIDES]
    is_bypassed = any("flux" in own and len(own) > 1 for own in kinds)
    return not is_bypassed and len(model.geometry._present) == len(problem.coarse.regions)


def _links(readings: Readings) -> Iterator[Link]:
    """From the inside out."""
    problem = readings.problem
    assert isinstance(problem.model.geometry, Wall | Pipe | Sphere)
    names = [layer.name for layer in problem.model.geometry._present]
    start, end = (readings["surfaces", side, "mean"] for side in _SIDES)
    if inside := _ambient(readings, "inner"):
        yield "films", "inner", inside, start
    for name, following in pairwise(names):
        pair = {problem.coarse.regions.index(region) for region in (name, following)}
        face = next(face for face in problem.interfaces if set(face.regions) == pair)
        ends = [("sides", region) if face.contact else ("mean",) for region in (name, following)]
        before, after = (readings["interfaces", face.name, *key] for key in ends)
        yield "layers", name, start, before
        if face.contact:
            yield "contacts", face.name, before, after
        start = after
    yield "layers", names[-1], start, end
    if outside := _ambient(readings, "outer"):
        yield "films", "outer", end, outside


def _ambient(readings: Readings, side: str) -> Interval | None:
    """What a side's film leads to. It is NaN where its conditions have different ambients."""
    found = []
    for index, condition in enumerate(readings.problem.model.boundaries):
        if side not in condition.on or isinstance(condition, Temperature | Flux):
            continue
        if isinstance(condition, Convection) and condition.fluid:
            found.append(readings["fluids", condition.fluid])
        else:
            theta = readings.stated(f"boundaries.{index}.ambient") - readings.problem.reference
            found.append(Interval(theta, Budget()))
    if not found:
        return None
    is_shared = np.ptp([one.value for one in found], axis=0) <= _SAME_AMBIENT
    return Interval(np.where(is_shared, found[0].value, np.nan), found[0].budget)
