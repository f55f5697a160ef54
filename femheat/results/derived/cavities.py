"""What each air cavity was replaced by, and whether its method suits its temperatures."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from femheat.budget import Budget
from femheat.errors import FemheatWarning
from femheat.physics.cavities.rules import USUAL_KELVIN
from femheat.results.estimate import estimate_of
from femheat.solver.answer import Answer
from femheat.text import units

# This far from the temperature that a method assumes, its radiation is about a third out.
_FAR_FROM_USUAL = 30.0
_DEEPEST_LAYER = 0.3 * (1 + 1e-9)  # in metres: where the table of ISO 6946 ends


def cavity_figures(answer: Answer) -> dict[str, Any]:
    """For each piece: its place, its equivalent rectangle and its conductivity."""
    problem, figures = answer.system.problem, {}

    def length(metres: Any) -> Any:
        return problem.bare.bare(metres, units.LENGTH)

    for index, cavity in enumerate(problem.cavities):
        space = cavity.space
        relative = Budget() if answer.cavity_errors is None else answer.cavity_errors.at(index)
        budget = None if answer.budget is None else relative.times(cavity.conductivity)
        figures[cavity.name] = {
            "region": cavity.region,
            "method": cavity.method,
            "box": length(cavity.box.ravel()).tolist(),
            "heat_flow": "xy"[cavity.axis],
            "orientation": space.orientation,
            "depth": length(space.depth),
            "width": length(space.width) if math.isfinite(space.width) else None,
            "conductivity": estimate_of(cavity.conductivity, budget, "W/(m K)"),
        }
    return figures


def cavity_cautions(answer: Answer) -> Iterator[FemheatWarning]:
    """One warning at most of each kind for each region."""
    problem, space = answer.system.problem, answer.system.space
    too_deep = (cavity for cavity in problem.cavities if cavity.space.depth > _DEEPEST_LAYER)
    for region in dict.fromkeys(cavity.region for cavity in too_deep):
        yield FemheatWarning(
            f"materials.{region}: a cavity is over 0.3 m deep along the heat flow, which is "
            "past the range of its method. Check heat_flow and the length unit.",
            code="cavity-range",
        )
    assumed = [cavity for cavity in problem.cavities if cavity.method != "ISO 15099"]
    if not assumed:
        return
    at_corners = space.cells.gather(answer.states[-1])[:, : space.element.corners]
    kelvin, told = problem.reference + at_corners.mean(axis=1), set()
    for cavity in assumed:
        own = kelvin[cavity.cells[space.mesh.roots]]
        middle = float(np.mean([own.min(), own.max()]))
        if abs(middle - USUAL_KELVIN) > _FAR_FROM_USUAL and cavity.region not in told:
            told.add(cavity.region)
            yield FemheatWarning(
                f"materials.{cavity.region}: {cavity.method} takes a cavity to be at 10 °C, "
                f"but one is at about {middle - 273.15:.0f} °C. In a steady model, use method "
                '= "ISO 15099", which follows the temperatures, or an enclosure.',
                code="cavity-range",
            )
