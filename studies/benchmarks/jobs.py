"""The problems that both programs solve, and their exact answers."""

from importlib import import_module
from itertools import product
from pathlib import Path

import numpy as np

from femheat import analytic as an

FIN_FILE = Path(__file__).parents[2] / "geometries" / "orthotropic_fin.toml"
BASE_RADIUS, TIP_RADIUS, THICKNESS = 0.25, 0.35, 0.1
K_R, K_Z, H, BASE, AMBIENT = 20.0, 5.0, 100.0, 120.0, 20.0
TOLERANCE = 1e-6
TIP_RADII = np.linspace(0.345, 0.355, 41)  # a new shape each time
GRID = np.linspace(10, 40, 20), np.linspace(4, 12, 10), np.linspace(20, 120, 10)
ROWS = list(product(*GRID))
CELLS_ACROSS = 500

STEEL = {"conductivity": 52.0, "density": 7850.0, "specific_heat": 460.0}
RADIUS, LENGTH, SURFACE, SECONDS, PROBE = 0.3, 0.4, 1000.0, 190.0, (0.1, 0.3)


def call(side, job, *arguments):
    """Run one side of a job, importing only that side's program."""
    return getattr(import_module(f"studies.benchmarks.with_{side}"), job)(*arguments)


def fin_heat(tip_radius=TIP_RADIUS, k_r=K_R, k_z=K_Z, h=H):
    """The fin's heat rate, from its series."""
    series = an.AnnularFinSeries(
        base_radius=BASE_RADIUS,
        tip_radius=tip_radius,
        thickness=THICKNESS,
        conductivity=k_r,
        conductivity_across=k_z,
        h=h,
        base_temperature=BASE,
        ambient=AMBIENT,
    )
    return series.heat_rates["base"].value


def cylinder_temperature():
    """At the probe, from the product of two series."""
    radial, axial = (
        an.TransientSeries(shape, size=size, initial=1, surface=an.Fixed(0), **STEEL)
        for shape, size in (("cylinder", RADIUS), ("slab", LENGTH / 2))
    )
    left = radial.temperature(PROBE[0], SECONDS).value
    return SURFACE * (1 - left * axial.temperature(PROBE[1] - LENGTH / 2, SECONDS).value)
