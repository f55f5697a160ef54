"""The films that flows in a pipe gave, and doubts about how a fluid is mixed."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.errors import FemheatWarning
from femheat.fem.basis import FacetBasis
from femheat.fem.quadrature import gauss
from femheat.model.conditions import Convection
from femheat.model.geometry.shapes import Pipe
from femheat.model.model import Model
from femheat.physics.conditions.pipe_flow import PipeFlow, pipe_flow
from femheat.physics.problem import Problem
from femheat.results.derived.readings import Readings

_LONG = 10  # diameters: no flow mixes along so much pipe
_ONE_SIDED = 0.8  # the mean normal's length: 1 for a flat wall, and 0.64 for half of a bore
_NOTABLE_CHANGE = 0.002  # of the temperature range; stirring puts the heat out by half of that
_IN_A_PIPE = 'In a steady model, set mixing = "plug" for the change along the line.'
_IN_A_CHANNEL = (
    "All of the wall sees the outlet temperature, which understates the heat. For the change along "
    "the channel, give its wall an ambient that varies along it."
)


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
    model = problem.model
    for name, flow in _flows(model).items():
        yield from (
            FemheatWarning(f"the film of {name!r} is doubtful: {why}.", code="correlation-range")
            for why in flow.complaints()
        )
    times = np.array(readings.answer.times)
    for name, fluid in model.fluids.items():
        if fluid._states("mixing") or not (fluid.flow or fluid.mass_flow):
            continue
        inlet = problem.fields[f"fluids.{name}.inlet"](t=times) - problem.reference
        change = abs(readings["fluids", name].value - inlet).max()
        low, high = problem.coefficients.stated_temperatures(times) or (0, 0)
        if change > _NOTABLE_CHANGE * (high - low) and _wets_long_channel(problem, name):
            is_pipe = isinstance(model.geometry, Pipe)
            yield FemheatWarning(
                f"fluids.{name} is taken as stirred, at one temperature all along a long "
                f"{'pipe' if is_pipe else 'channel'}, though it leaves {change:.3g} K from its "
                f"inlet temperature. {_IN_A_PIPE if is_pipe else _IN_A_CHANNEL} To confirm a "
                'stirred fluid, set mixing = "stirred".',
                code="stirred-channel",
            )


def _wets_long_channel(problem: Problem, fluid: str) -> bool:
    """Whether a fluid's walls lie round it, and are long for their hydraulic diameter.

    With n the normal into the fluid and c the walls' centroid, the mean of (c - x)·n over the walls
    of a straight channel is 2 V / A, which is half of that diameter. It is negative for a body that
    lies in the fluid. The length is that of a round bore of the same area, so bends count in full.
    """
    wetted = np.zeros(len(problem.coarse.facets), dtype=bool)
    for condition in problem.model.boundaries:
        if isinstance(condition, Convection) and condition.fluid == fluid:
            wetted |= np.any([problem.boundaries[name] for name in condition.on], axis=0)
    if not wetted.any():
        return False
    walls = FacetBasis(problem.mesh, 1, problem.mesh.facets_on(wetted), gauss(4))
    area = walls.dx.sum()

    def mean(values: Floats) -> Floats:
        return np.asarray((values * walls.dx).sum(axis=(-2, -1)) / area)

    centroid, mean_normal = mean(walls.x), mean(walls.normals)
    if problem.coarse.axisymmetric:  # the radial parts cancel round the axis
        centroid[0] = mean_normal[0] = 0.0
    diameter = 2 * mean(((centroid[:, None, None] - walls.x) * walls.normals).sum(axis=0))
    if diameter <= 0 or np.linalg.norm(mean_normal) > _ONE_SIDED:
        return False
    length = max(area / (np.pi * diameter), np.ptp(walls.x, axis=(1, 2)).max())
    return bool(length > _LONG * diameter)
