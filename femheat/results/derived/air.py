"""The heat transfer coefficients that the correlations for air gave."""

from typing import Any

import numpy as np

from femheat.errors import FemheatWarning
from femheat.model.conditions import Air
from femheat.physics.conditions.air_correlations import air_film
from femheat.physics.conditions.radiation import radiative_h
from femheat.results.derived.readings import Readings


def air_figures(readings: Readings) -> tuple[dict[str, Any], list[FemheatWarning]]:
    """For each boundary in air: its films at its mean temperature, and their correlation."""
    problem, times = readings.problem, readings.answer.times
    figures, warnings = {}, {}
    for index, condition in enumerate(problem.model.boundaries):
        if not isinstance(condition, Air):
            continue
        path = f"boundaries.{index}"
        air = air_film(condition, problem.model.geometry, problem.bare, path)
        ambient, wind, emissivity = (
            problem.fields[f"{path}.{k}"] for k in ("ambient", "wind", "emissivity")
        )
        for name in filter(readings.answer.outputs.surfaces.__contains__, condition.on):
            x = problem.coefficients[ambient.path].points()
            surface = problem.reference + readings["surfaces", name, "mean"].value
            states = [
                (s, float(np.mean(ambient(x, t))), float(wind(t=t)))
                for s, t in zip(surface, times, strict=True)
            ]
            emissivities = [
                np.mean(emissivity(x, t, s)) for s, t in zip(surface, times, strict=True)
            ]
            radiative = [
                radiative_h(grey, of_surface, of_air)
                for grey, (of_surface, of_air, _) in zip(emissivities, states, strict=True)
            ]
            figures[name] = {
                "h": readings.over_times([air.film(*state) for state in states]),
                "h_radiation": readings.over_times(radiative),
                "correlation": air.correlation(any(state[2] for state in states)),
            }
            for complaint in (text for state in states for text in air.complaints(*state)):
                warnings[name, complaint.split(" is ")[0]] = FemheatWarning(
                    f"air on {name!r} is out of range: {complaint}.", code="correlation-range"
                )
    return figures, list(warnings.values())
