"""Do a fit's 95 % intervals cover the truth? Run with `python studies/fit_coverage.py`.

Each trial adds seeded noise to a closed form, and fits values to it from a wrong start. The noise's
size is never stated, and neither is its drift.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import femheat as fh
from femheat import analytic as an

BALL = fh.Model(
    geometry=fh.Sphere(inner_radius=0, layers=[fh.Layer(name="steel", thickness=0.03)]),
    materials={"steel": fh.Material(conductivity=20, density=7800, specific_heat=600)},
    boundaries=[fh.Convection(on="outer", h=1000, ambient=50)],
    transient=fh.Transient(initial=850, times=[300]),
    probes={"centre": [0, 0]},
)
PLATE = fh.Model(
    geometry=fh.Wall(layers=[fh.Layer(name="plate", thickness=0.05)]),
    materials={"plate": fh.Material(conductivity=1)},
    boundaries=[fh.Flux(on="inner", value=2000), fh.Convection(on="outer", h=100, ambient=20)],
    probes={f"p{i}": [0.01 * i, 0.5] for i in range(6)},
)


def drift(rng, count, memory):
    """Noise of size 1, whose correlation from one reading to the next is `memory`."""
    noise = rng.standard_normal(count)
    for i in range(1, count):
        noise[i] = memory * noise[i - 1] + np.sqrt(1 - memory**2) * noise[i]
    return noise


def plate(rng):
    """Six thermometers across a heated plate, each read once."""
    truth = {"materials.plate.conductivity": 1.6, "boundaries.1.h": 60}
    exact = an.layered_wall([an.Layer(0.05, 1.6)], inner=an.Flux(2000), outer=an.Film(60, 20))
    readings = {
        f"probes.{name}": exact.temperature(x) + rng.normal(0, 0.3)
        for name, (x, _) in PLATE.probes.items()
    }
    return PLATE, truth, readings


def quench(noise):
    """The centre of a quenched ball, logged every two seconds."""
    truth = {"materials.steel.conductivity": 30, "boundaries.0.h": 1500}
    steel = {"conductivity": 30, "density": 7800, "specific_heat": 600}
    exact = an.TransientSeries("sphere", size=0.03, initial=850, surface=an.Film(1500, 50), **steel)
    times = 2.0 * np.arange(1, len(noise) + 1)
    return BALL, truth, {"probes.centre": (times, exact.temperature(0, times).value + noise)}


FAMILIES = {
    "plate": plate,
    "quench, independent noise": lambda rng: quench(2 * rng.standard_normal(150)),
    "quench, correlated noise": lambda rng: quench(2 * drift(rng, 150, 0.8)),
    "quench, slow drift under noise": lambda rng: quench(
        1.5 * drift(rng, 150, 0.95) + 1.5 * rng.standard_normal(150)
    ),
}


def trial(family, seed):
    """A row for each value of one fit."""
    model, truth, readings = FAMILIES[family](
        np.random.default_rng([seed, list(FAMILIES).index(family)])
    )
    with warnings.catch_warnings(action="ignore", category=fh.FemheatWarning):
        result = fh.fit(model, {path: (x / 10, 10 * x) for path, x in truth.items()}, readings)
    return [
        {
            "family": family,
            "value": path,
            "covered": found.interval[0] <= truth[path] <= found.interval[1],
            "called wrong": any(text.startswith("the model is wrong") for text in result.warnings),
        }
        for path, found in result.found.items()
    ]


def main(count=50, families=tuple(FAMILIES)):
    """Print and give the fraction of trials that cover each value."""
    rows = [row for family in families for seed in range(count) for row in trial(family, seed)]
    table = pd.DataFrame(rows).groupby(["family", "value"], sort=False).mean()
    table.loc[("all", ""), :] = table.mean()
    print(table.to_string(float_format="{:.1%}".format))
    return table


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=50, help="trials of each family")
    main(**vars(parser.parse_args()))
