"""The films that flows in a pipe gave, and doubts about how a fluid is mixed."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from femheat.errors import FemheatWarning
from femheat.model.conditions import Convection
from femheat.model.geometry.shapes import Pipe
from femheat.model.model import Model
from femheat.physics.conditions.pipe_flow import PipeFlow, pipe_flow
from femheat.results.derived.readings import Readings

_LONG = 10  # diameters: no flow mixes along so much pipe
_NOTABLE_CHANGE = 0.002  # of the temperature range; stirring puts the heat out by half of that


def _flows(model: Model) -> dict[str, PipeFlow]:
    films = (c for c in model.boundaries if isinstance(c, Convection) and c._follows_from_flow)
    return {film.fluid: pipe_flow(model, film.fluid) for film in films if film.fluid}


def flow_figures(model: Model) -> dict[str, Any]:
    """For each fluid whose heat transfer coefficient follows from its flow."""
    keys = "h", "reynolds", "prandtl", "correlation"
    return {name: {key: getattr(flow, key) for key in keys} for name, flow in _flows(model).items()}


def flow_cautions(readings: Readings) -> Iterator[FemheatWarning]:
    """Of a correlation outside its range, and of a stirred fluid that cannot be."""
    problem = readings.problem
    model, pipe = problem.model, problem.model.geometry
    for name, flow in _flows(model).items():
        yield from (
            FemheatWarning(f"the film of {name!r} is doubtful: {why}.", code="correlation-range")
            for why in flow.complaints()
        )
    if not isinstance(pipe, Pipe) or not model.fluids:
        return
    diameter = 2 * problem.coarse.points[:, 0].min()
    if not 0 < _LONG * diameter < problem.bare.metres(pipe.length):
        return
    times = np.array(readings.answer.times)
    in_bore = {c.fluid for c in model.boundaries if isinstance(c, Convection) and "inner" in c.on}
    for name, fluid in model.fluids.items():
        if name not in in_bore or fluid._states("mixing") or not (fluid.flow or fluid.mass_flow):
            continue
        inlet = problem.fields[f"fluids.{name}.inlet"](t=times) - problem.reference
        change = abs(readings["fluids", name].value - inlet).max()
        low, high = problem.coefficients.stated_temperatures(times) or (0, 0)
        if change > _NOTABLE_CHANGE * (high - low) > 0:
            yield (
                FemheatWarning(
                    f"fluids.{name} is taken as stirred, at one temperature all along a long pipe, "
                    f"though it leaves {change:.3g} K from its inlet temperature. In a steady "
                    'model, set mixing = "plug" for the change along the line. To confirm a '
                    'stirred fluid, set mixing = "stirred".',
                    code="stirred-channel",
                )
            )
