"""A wall under a year of hourly weather, and a battery under a logged load, with their answers.

Both logs are drawn here from a fixed seed. The answers come from spectral elements.
"""

import numpy as np

from studies.error_bars.spectral import Input, Lag, Line

TOLERANCE = 1e-4

# Thickness, conductivity, density and specific heat, from the inside.
WALL = {
    "concrete": (0.2, 1.8, 2400, 1000),
    "wool": (0.1, 0.04, 30, 1400),
    "render": (0.01, 1, 1200, 1500),
}
INSIDE, INNER_H, OUTER_H, HOUR = 20.0, 1 / 0.13, 1 / 0.04, 3600.0

RADIUS, LENGTH, K_R, K_Z, DENSITY, SPECIFIC_HEAT = 0.0105, 0.07, 0.9, 25.0, 2700.0, 950.0
SIDE_H, BOTTOM_H, AMBIENT, EVERY = 25.0, 400.0, 25.0, 10
VOLUME = np.pi * RADIUS**2 * LENGTH
PROBES = {"core": (0.0, LENGTH), "can": (RADIUS, LENGTH / 2)}


def weather():
    """Rows of seconds and degC: the seasons, the days, spells of weather and gusts."""
    rng, hours = np.random.default_rng(0), np.arange(8761)
    spells = np.convolve(rng.normal(size=8761 + 199), 0.98 ** np.arange(200), "valid")
    seasons, days = (
        -12 * np.cos(2 * np.pi * hours / 8760),
        -6 * np.cos(2 * np.pi * (hours - 3) / 24),
    )
    air = 10 + seasons + days + spells + 0.5 * rng.normal(size=8761)
    return np.column_stack([HOUR * hours, air.round(1)])


def load():
    """Rows of seconds and watts: a current that is held for a while, and logged with noise."""
    rng = np.random.default_rng(1)
    currents = np.repeat(rng.choice([0, 4, 9, 14], 300), rng.integers(10, 60, 300))[:3001]
    watts = 0.03 * (currents + 0.2 * rng.normal(size=3001)) ** 2
    return np.column_stack([np.arange(3001.0), watts])


def wall_heat_rates():
    """As (sides, hours), into the wall from the inside and from the outside."""
    rows = weather()
    line = Line([(d, k, rho * c) for d, k, rho, c in WALL.values()], 0, 0, (INNER_H, OUTER_H), 10)
    steady, drive = line.steady(0.0, (0, 1)), Input.straight(rows - [0, INSIDE])
    found = Lag(line.rates, drive, rows[0, 1] - INSIDE).at(rows[1:, 0])
    lagging = line.modes[[0, -1]] * (line.mass * steady @ line.modes)
    inner, outer = np.outer(steady[[0, -1]], found[:, 0]) + lagging @ found[:, 2:].T
    return np.array([-INNER_H * inner, OUTER_H * (found[:, 0] - outer)])


def cell_temperatures():
    """As (probes, times), from the products of radial and axial modes."""
    rows, capacity, bore = load(), DENSITY * SPECIFIC_HEAT, 1e-9  # a node on the axis has no mass
    r = Line([(RADIUS - bore, K_R, capacity)], bore, 1, (0, SIDE_H), 7)
    z = Line([(LENGTH, K_Z, capacity)], 0, 0, (BOTTOM_H, 0), 7)
    rates = np.add.outer(r.rates, z.rates).ravel()
    shares = np.outer(r.mass @ r.modes, z.mass @ z.modes).ravel() / (VOLUME * capacity * rates)
    found = Lag(rates, Input.straight(rows), 0.0).at(rows[EVERY::EVERY, 0])
    radii, heights = np.transpose(list(PROBES.values()))
    pairs = zip(r.at(radii.clip(bore)) @ r.modes, z.at(heights) @ z.modes, strict=True)
    return (
        AMBIENT
        + np.array([np.outer(*pair).ravel() * shares for pair in pairs])
        @ (found[:, :1] + found[:, 2:]).T
    )
