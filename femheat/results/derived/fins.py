"""Efficiency and effectiveness: a fin's heat, against that of a fin all at its base temperature."""

import numpy as np

from femheat import safety_factors
from femheat.adaptivity.estimate.radiosity_error import RadiosityCheck
from femheat.arrays import Flags
from femheat.budget import Budget
from femheat.model.geometry.shapes import Fin, FinnedTube
from femheat.results.derived.readings import Interval, Readings
from femheat.results.estimate import Estimate


def fin_figures(readings: Readings) -> dict[str, Estimate]:
    """Those that are defined: none where the fin is no warmer or colder than its surroundings."""
    geometry = readings.problem.model.geometry
    if isinstance(geometry, Fin):
        figures = _single_fin(readings)
    elif isinstance(geometry, FinnedTube):
        figures = _tube_fins(readings, "outside_fins", "outer") if geometry.outside_fins else {}
        if geometry.inside_fins:
            inside = _tube_fins(readings, "inside_fins", "inner")
            figures = (figures or inside) | {
                f"inside_{name}": ratio for name, ratio in inside.items()
            }
    else:
        return {}
    defined = {name: ratio for name, ratio in figures.items() if not np.isnan(ratio.value).all()}
    return {name: readings.estimate(ratio, "") for name, ratio in defined.items()}


def _single_fin(readings: Readings) -> dict[str, Interval]:
    problem, surfaces = readings.problem, readings.system.surfaces
    faces = [name for name in ("top", "bottom", "tip") if problem.boundaries[name].any()]
    exposed = [
        name for name in faces if not (problem.boundaries[name] & problem.fixed_facets).any()
    ]
    cooled = [name for name in exposed if (problem.boundaries[name] & problem.active_facets).any()]
    if not cooled:
        return {}
    base, areas = ("surfaces", "base", "mean"), readings.outputs.areas
    gained = readings["heat_rates", cooled[0]]
    for name in cooled[1:]:
        gained += readings["heat_rates", name]
    rows = np.logical_or.reduce([problem.boundaries[name][surfaces.roots] for name in cooled])
    efficiency = gained / _ideal_gain(readings, readings[base], rows)
    area = sum(areas["surfaces", name, "mean"] for name in cooled)
    return {"efficiency": efficiency, "effectiveness": efficiency * (area / areas[base])}


def _tube_fins(readings: Readings, fins: str, surface: str) -> dict[str, Interval]:
    system = readings.system
    problem, surfaces, root = system.problem, system.surfaces, ("interfaces", f"tube/{fins}")
    on_surface = problem.boundaries[surface][surfaces.roots]
    region = problem.coarse.regions.index(fins)
    on_fins = on_surface & (system.space.mesh.regions[surfaces.facets.cells] == region)
    if not on_fins.any():
        return {}
    # Across a contact, the fins are judged from the tube's side.
    sides = (*root, "sides", "tube")
    base = readings[sides if sides in readings.outputs.keys else (*root, "mean")]
    efficiency = readings[*root, "heat_rate"] * -1.0 / _ideal_gain(readings, base, on_fins)
    place = surfaces.basis.find  # a facet has a row for each of its terms
    area = surfaces.basis.dx[on_fins][np.unique(place[on_fins], return_index=True)[1]].sum()
    root_area = readings.outputs.areas[*root, "mean"] / 2  # which counts both its sides
    return {
        "efficiency": efficiency,
        "effectiveness": efficiency * (area / root_area),
        "overall_efficiency": readings["heat_rates", surface]
        / _ideal_gain(readings, base, on_surface),
    }


def _ideal_gain(readings: Readings, base: Interval, rows: Flags) -> Interval:
    """What some surface terms would take in if the whole body were at the base temperature."""
    for fluid in readings.problem.fluids:
        base = Interval(base.value, base.budget.plus(readings["fluids", fluid.name].budget))
    ideal, shifted = (readings.uniform_gains(base.value + shift, rows) for shift in (0, base.error))
    budget = base.budget.times((shifted - ideal) / (base.error + 1e-300))
    budget = budget.plus(Budget(round_off=1e-12 * abs(ideal)))
    space, has_bars = readings.system.space, not readings.problem.model.solve.fixed
    for exchange, own in readings.system.surfaces.exchanges if has_bars else ():
        check = RadiosityCheck(exchange)
        states = zip(base.value, readings.answer.times, strict=True)
        found = [check.gain_error(space.uniform(theta), t, rows[own]) for theta, t in states]
        budget = budget.plus(Budget(quadrature=safety_factors.QUADRATURE * np.array(found)))
    return Interval(ideal, budget)
