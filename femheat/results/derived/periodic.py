"""The figures of ISO 13786, from a wall's complex admittances."""

import math
from typing import Any

import numpy as np

from femheat.adaptivity.harmonic import SIDES
from femheat.results.estimate import Estimate
from femheat.solver.answer import Admittances

_FILM = "W/(m^2 K)"


def periodic_figures(wall: Admittances) -> dict[str, Any]:
    """The time shift is how long the heat that reaches one side lags the other's temperature."""
    frequency = 2 * math.pi / wall.period
    passed, error = -complex(wall.values[0, 1]), float(wall.errors[0, 1])
    decrement = abs(passed) / wall.u_value
    angle_error = math.asin(error / abs(passed)) if error < abs(passed) else math.pi
    admittance, capacity = {}, {}
    for row, side in enumerate(SIDES):
        own, own_error = abs(wall.values[row, row]), wall.errors[row, row]
        admittance[side] = Estimate(float(own), float(own_error), _FILM)
        # What is stored through one side, when both ambients swing together.
        stored, stored_error = abs(wall.values[row].sum()), wall.errors[row].sum()
        capacity[side] = Estimate(
            float(stored / frequency), float(stored_error / frequency), "J/(m^2 K)"
        )
    lag = float(-np.angle(passed) % (2 * math.pi))
    return {
        "u_value": Estimate(wall.u_value, wall.u_error, _FILM),
        "transmittance": Estimate(abs(passed), error, _FILM),
        "decrement": Estimate(decrement, (error + decrement * wall.u_error) / wall.u_value, ""),
        "time_shift": Estimate(lag / frequency, angle_error / frequency, "s"),
        "admittance": admittance,
        "capacity": capacity,
    }
