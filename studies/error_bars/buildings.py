"""Random problems of building physics: air layers that answer their walls, and several ambients."""

import math

import numpy as np
from scipy.optimize import brentq

import femheat as fh
from femheat.physics.cavities.rules import AirSpace, iso_15099
from studies.error_bars.draws import spread

_TERMS = 400_000  # of a series whose terms fall as the fourth power


def cavities(rng):
    """A wall with an air layer by ISO 15099, whose one heat flux is the root of an equation."""
    gap, height = spread(rng, 0.004, 0.1), spread(rng, 0.05, 3)
    leaves = [(spread(rng, 0.003, 0.2), spread(rng, 0.03, 2)) for _ in range(2)]
    emissivities = (float(rng.choice([0.9, spread(rng, 0.02, 0.9)])), 0.9)
    orientation = str(rng.choice(["horizontal", "up", "down"]))
    inside, outside = rng.uniform(285, 340), rng.uniform(240, 280)
    inner, outer = (film + t / k for film, (t, k) in zip((0.13, 0.04), leaves, strict=True))
    span = height if orientation == "horizontal" else math.inf
    space = AirSpace(gap, math.inf, emissivities, orientation, span)

    def conductivity(flux):
        return iso_15099(space, (inside - inner * flux, outside + outer * flux))

    def excess(flux):
        return flux * (inner + outer + gap / conductivity(flux)) - (inside - outside)

    flux = brentq(excess, 0, (inside - outside) / (inner + outer), xtol=1e-14)
    sizes = {"inner": leaves[0][0], "air": gap, "outer": leaves[1][0]}
    rule = {"method": "ISO 15099", "emissivity": emissivities, "orientation": orientation}
    keys = {
        "temperature_unit": "K",
        "geometry": fh.Wall(
            layers=[fh.Layer(name=name, thickness=t) for name, t in sizes.items()], height=height
        ),
        "materials": {
            "inner": fh.Material(conductivity=leaves[0][1]),
            "air": fh.Material(cavity="unventilated", **rule),
            "outer": fh.Material(conductivity=leaves[1][1]),
        },
        "boundaries": [
            fh.Convection(on="inner", resistance=0.13, ambient=inside),
            fh.Convection(on="outer", resistance=0.04, ambient=outside),
        ],
    }
    return keys, {
        "heat_rates.inner": flux * height,
        "interfaces.inner/air.mean": inside - inner * flux,
        "cavities.air 1.conductivity": conductivity(flux),
    }


def couplings(rng):
    """A wall with two rooms on one face and the outside on the other, by a cosine series."""
    thickness, height, k = spread(rng, 0.02, 0.5), spread(rng, 0.2, 3), spread(rng, 0.03, 50)
    inner, outer, share = spread(rng, 0.05, 0.3), spread(rng, 0.02, 0.1), rng.uniform(0.05, 0.95)
    # With the lower room at 1 and the others at 0, each cosine meets a resistance of its own.
    waves = np.arange(1, _TERMS) * np.pi / height
    tanh = np.tanh(waves * thickness)
    resistances = (outer + tanh / (k * waves)) / (1 + outer * k * waves * tanh)
    weights = 2 / height * (np.sin(waves * share * height) / waves) ** 2
    u_value = 1 / (inner + thickness / k + outer)
    at_the_surface = share * (1 - share) * height * (1 - inner * u_value)
    at_the_surface -= (weights * resistances / (inner + resistances)).sum()
    floor = share * height
    keys = {
        "geometry": fh.Section(
            coordinates="planar",
            regions=[fh.Region(name="wall", rectangle=[0, 0, thickness, height])],
            edges={
                "lower": [[0, 0], [0, floor]],
                "upper": [[0, floor], [0, height]],
                "out": [[thickness, 0], [thickness, height]],
            },
        ),
        "materials": {"wall": fh.Material(conductivity=k)},
        "boundaries": [
            fh.Convection(on="lower", resistance=inner, ambient=rng.uniform(15, 25)),
            fh.Convection(on="upper", resistance=inner, ambient=rng.uniform(5, 15)),
            fh.Convection(on="out", resistance=outer, ambient=rng.uniform(-20, 5)),
        ],
        "thermal_bridge": fh.ThermalBridge(inside=["lower", "upper"], outside="out"),
    }
    tail = height**2 / (k * inner**2 * np.pi**3 * _TERMS**2)
    return keys, {
        "thermal_bridge.couplings.lower.out": floor * u_value,
        "thermal_bridge.couplings.upper.out": (height - floor) * u_value,
        "thermal_bridge.couplings.lower.upper": (at_the_surface / inner, tail + 1e-13),
    }
