"""The commands and sweeps that the release ran on its case files, and the tests run again."""

import femheat as fh
from femheat import Estimate, solve

# By the name of the JSON file that each printed, beside `run` for every case.
COMMANDS = {
    "size": "size pipe.toml --vary geometry.layers.wool.thickness=10:200 "
    "--target surfaces.outer.max=40",
    "reach": "reach sphere.toml --target probes.centre=200",
    "sensitivities": "sensitivities straight_fin.toml",
    "converge": "converge straight_fin.toml --order 1 --levels 3",
    "optimize": "optimize straight_fin.toml --degree 1 --tip-thickness fixed",
    "verify": "verify --only eccentric",
}

# By the name of the CSV file: the case, and the values.
SWEEPS = {
    "projected": (
        "straight_fin",
        {"materials.fin.conductivity": [100.0, 200.0], "boundaries.1.h": list(range(20, 45))},
    ),
    "shapes": ("pipe", {"geometry.layers.wool.thickness": [20, "3 cm", 40.5, "2 in"]}),
    "transient": ("sphere", [{"boundaries.0.h": 400}, {"materials.ball.density": 7000}]),
    "table_file": ("wall", {"boundaries.0.value": [100, 200, 300, 400]}),
    "table_files_varied": (
        "wall",
        {"materials.brick.conductivity.table": ["brick.csv", "wet_brick.csv"]},
    ),
    "mesh_file": ("mesh", {"materials.body.conductivity": [1, 2]}),
}

BRICK = fh.Material(conductivity=0.5)


def plate(geometry):
    rectangle = geometry.add_rectangle(0, 1, 0, 1, 0, mesh_size=1)
    geometry.add_physical(rectangle.surface, "plate")


def conductivity(T):
    """It refers to a module, a class, a function and an object of femheat's."""
    return BRICK.conductivity + 1e-3 * T if (fh.analytic, Estimate, solve) else 0


def model_with_functions():
    return fh.Model(
        geometry=fh.Custom(build=plate, coordinates="planar"),
        materials={"plate": fh.Material(conductivity=conductivity)},
    )
