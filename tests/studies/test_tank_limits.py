"""The finite-element vessel tends to each model of the wall in that model's own limit."""

import numpy as np
import pytest

import femheat as fh
from femheat import analytic

THICKNESS, TIMES, FILMS = 0.02, [60.0, 600.0], {"tank": 300.0, "jacket": 800.0}
START = {"inner_radius": 0.1, "height": 0.2, "conductivity": 2.0, "density": 4000.0}
# The power of a growing factor by which each value is multiplied, and a model with another limit.
LIMITS = {
    "conducting": ({"inner_radius": 1, "height": 1}, "overall"),
    "overall": ({"inner_radius": 1, "height": 1, "density": -1}, "films"),
    "lumped": ({"inner_radius": 1, "height": 1, "conductivity": 1}, "films"),
    "thick": ({"height": 1, "density": -1}, "overall"),
}


def gaps(inner_radius, height, models, **material):
    """How far each model's fluids are from the finite elements', and the largest bar, in K."""
    area = np.pi * inner_radius * (2 * height + inner_radius)
    water = {"volume": 0.01 * area, "density": 1000, "specific_heat": 4000, "initial": 20}
    fluids = {"tank": water, "jacket": water | {"flow": 1e-4 * area, "inlet": 90}}
    sizes, material = (
        {"inner_radius": inner_radius, "height": height},
        material | {"specific_heat": 500},
    )
    vessel = fh.Model(
        geometry=fh.Vessel(layers=[fh.Layer(name="wall", thickness=THICKNESS)], **sizes),
        materials={"wall": material},
        fluids=fluids,
        boundaries=[
            fh.Convection(on=face, h=FILMS[name], fluid=name)
            for face, name in (("inner", "tank"), ("outer", "jacket"))
        ],
        transient=fh.Transient(initial=20, times=TIMES),
    )
    found = fh.solve(vessel, tolerance=5e-5).fluids
    stated = {name: analytic.StirredFluid(h=FILMS[name], **fluids[name]) for name in fluids}
    wall = analytic.TankWall(thickness=THICKNESS, initial=20, **sizes, **material)
    histories = [analytic.jacketed_tank(TIMES, wall=wall, model=m, **stated) for m in models]
    distances = [
        max(abs(getattr(history, name) - found[name].value).max() for name in fluids)
        for history in histories
    ]
    return *distances, max(estimate.error.max() for estimate in found.values())


@pytest.mark.parametrize("model", LIMITS)
def test_the_gap_closes_in_proportion_to_what_the_model_leaves_out(model):
    powers, rival = LIMITS[model]
    (far, _, far_bar), (near, rival_gap, near_bar) = (
        gaps(models=(model, rival), **{k: v * factor ** powers.get(k, 0) for k, v in START.items()})
        for factor in (30, 300)
    )
    assert near + near_bar < (far - far_bar) / 8
    assert near + near_bar < (rival_gap - near_bar) / 20
