"""How `saved/` was written. It is run by the commit that it describes, and never by later code:

git worktree add ../release 33a4dc3
PYTHONPATH=../release:tests python tests/released/write_saved.py
"""

import os
from pathlib import Path

import numpy as np
from released import surface
from released.write_files import layers, write_json

import femheat as fh
from femheat.study.sweep.fingerprint import fingerprint

SAVED = Path(__file__).resolve().parent / "saved"
BRICK = {"conductivity": 0.8, "density": 1800, "specific_heat": 900}
# One reading is missing, so the table carries a warning.
LOG = "time (s),wet (degC),air (degC)\n0,15,20\n600,16,\n1200,18,40\n3600,19,35\n"


def held(**temperatures):
    return [fh.Temperature(on=name, value=value) for name, value in temperatures.items()]


def section(regions, **edges):
    return fh.Section(coordinates="planar", regions=regions, edges=edges)


def steady_models():
    """Each name, with the model's keys and the points at which its field is read."""
    plate = {"name": "plate", "rectangle": [0, 0, 2, 1]}
    yield (
        "contact",
        {
            "geometry": section(
                [plate, {"name": "pin", "circle": [1.2, 0.5, 0.3]}],
                left=[[0, 0], [0, 1]],
                right=[[2, 0], [2, 1]],
            ),
            "materials": {
                "plate": {"conductivity": {"formula": "1 + T/50"}},
                "pin": {"conductivity": 9, "power": 50},
            },
            "contacts": [fh.Contact(between=["plate", "pin"], resistance=0.1)],
            "boundaries": [*held(left=100), fh.Convection(on="right", h=5, ambient=0)],
            "probes": {"centre": [1.2, 0.5]},
        },
        [[0.1, 0.1], [0.89, 0.51], [0.91, 0.51], [1.9, 0.8]],
    )
    yield (
        "periodic",
        {
            "geometry": section(
                [plate, {"name": "stud", "rectangle": [0.3, 0.3, 0.7, 0.7]}],
                left=[[0, 0], [0, 1]],
                right=[[2, 0], [2, 1]],
                bottom=[[0, 0], [2, 0]],
                top=[[0, 1], [2, 1]],
            ),
            "materials": {"plate": {"conductivity": [[3, 1], [1, 2]]}, "stud": {"conductivity": 9}},
            "boundaries": [*held(bottom=20, top=0), fh.Periodic(on=["left", "right"])],
        },
        [[0.001, 0.41], [1.999, 0.41], [0.51, 0.62], [1.3, 0.9]],
    )
    yield (
        "plug_flow",
        {
            "geometry": fh.Pipe(inner_radius=0.01, length=300, layers=layers(foam=0.02)),
            "materials": {"foam": {"conductivity": 0.04}},
            "fluids": {
                "water": fh.Fluid(mixing="plug", mass_flow=0.05, specific_heat=4000, inlet=90)
            },
            "boundaries": [
                fh.Convection(on="inner", h=600, fluid="water"),
                fh.Convection(on="outer", h=12, ambient=10),
            ],
        },
        [[0.011, 1], [0.021, 140], [0.029, 299]],
    )
    yield (
        "cavities",
        {
            "length_unit": "mm",
            "geometry": section(
                [
                    {"name": "wood", "rectangle": [0, 0, 100, 100]},
                    {"name": "air", "rectangle": [20, 0, 40, 100]},
                    {"name": "gap", "rectangle": [60, 30, 80, 70]},
                ],
                cold=[[0, 0], [0, 100]],
                warm=[[100, 0], [100, 100]],
            ),
            "materials": {
                "wood": {"conductivity": 0.13},
                "air": {"cavity": "unventilated", "heat_flow": "x"},
                "gap": {"cavity": "unventilated", "heat_flow": "x", "method": "ISO 15099"},
            },
            "boundaries": [
                fh.Convection(on="cold", resistance=0.04, ambient=0),
                fh.Convection(on="warm", resistance=0.13, ambient=20),
            ],
            "thermal_bridge": fh.ThermalBridge(inside="warm", outside="cold"),
        },
        [[11, 12], [31, 52], [71, 43], [93, 88]],
    )
    yield (
        "enclosure",
        {
            "temperature_unit": "K",
            "geometry": section(
                [plate, {"name": "void", "rectangle": [0.5, 0.25, 1.5, 0.75]}],
                left=[[0, 0], [0, 1]],
                right=[[2, 0], [2, 1]],
                hole=[[0.5, 0.25], [1.5, 0.25], [1.5, 0.75], [0.5, 0.75], [0.5, 0.25]],
            ),
            "materials": {"plate": {"conductivity": 20}},
            "boundaries": held(left=600, right=300),
            "enclosures": [fh.Enclosure(emissivity={"hole": 0.8})],
        },
        [[0.21, 0.52], [1.1, 0.1], [1.8, 0.9]],
    )
    yield (
        "volume",
        {
            "geometry": fh.Solid(
                regions=[
                    {"name": "base", "box": [0, 0, 0, 1, 1, 1]},
                    {"name": "cap", "box": [0, 0, 1, 1, 1, 1.5]},
                ],
                faces={"floor": {"box": [0, 0, 0, 1, 1, 0]}, "skin": "rest"},
            ),
            "materials": {"base": {"conductivity": 4}, "cap": {"conductivity": 2, "power": 30}},
            "boundaries": [
                fh.Convection(on="floor", h=10, ambient=0),
                fh.Convection(on="skin", h=1, ambient=20),
            ],
        },
        [[0.2, 0.3, 0.1], [0.6, 0.7, 0.9], [0.9, 0.1, 1.4]],
    )


def transient_models():
    """As `steady_models`."""
    wall = {"geometry": fh.Wall(layers=layers(slab=0.1)), "probes": {"middle": [0.05, 0.5]}}
    points = [[0.002, 0.3], [0.021, 0.6], [0.09, 0.4]]
    logged = {"table": "log.csv", "column": "air"}
    yield (
        "modal",
        wall
        | {
            "materials": {"slab": BRICK},
            "boundaries": [fh.Convection(on="inner", h=25, ambient=logged)],
            "transient": fh.Transient(initial=20, times=[0, 900, 3600]),
        },
        points,
    )
    yield (
        "stepped",
        wall
        | {
            "materials": {"slab": BRICK | {"conductivity": {"formula": "0.8 + T/500"}}},
            "boundaries": [fh.Radiation(on="inner", emissivity=0.9, ambient=400)],
            "transient": fh.Transient(initial=20, times=[900, 3600]),
        },
        points,
    )
    melting = {"temperature": [40, 44], "latent_heat": "180 kJ/kg"}
    yield (
        "melting",
        wall
        | {
            "materials": {"slab": BRICK | {"melting": melting}},
            "boundaries": [fh.Convection(on="inner", h=100, ambient=80)],
            "transient": fh.Transient(initial=20, times=[1800, 3600]),
        },
        points,
    )
    daily = {"formula": "10 + 10*sin(2*pi*t/86400)"}
    yield (
        "cycle",
        wall
        | {
            "materials": {"slab": BRICK},
            "boundaries": [
                fh.Convection(on="inner", h=8, ambient=20),
                fh.Convection(on="outer", h=25, ambient=daily),
            ],
            "transient": fh.Transient(initial="periodic", period="24 h", times=["6 h", "24 h"]),
        },
        points,
    )


def write_all():
    SAVED.mkdir(exist_ok=True)
    os.chdir(SAVED)
    Path("log.csv").write_text(LOG)
    for name, keys, points in (*steady_models(), *transient_models()):
        model = fh.Model(**{"temperature_unit": "degC", "solve": {"tolerance": 1e-2}} | keys)
        fh.solve(model).save(f"{name}.femheat")
        opened = fh.load_solution(f"{name}.femheat")
        read = {
            "results": opened.to_dict(),
            "points": points,
            "temperature": np.asarray(opened.temperature_at(points)).tolist(),
            "heat_flux": np.asarray(opened.heat_flux_at(points)).tolist(),
            "fingerprint": fingerprint(opened.model),
        }
        if model.transient:
            course = opened.history(continuous=True)
            every = len(course) // 5
            read["course"] = course["probes.middle"][::every].to_dict()
        write_json(f"saved/{name}.json", read)
    Path("log.csv").unlink()
    write_json("saved/surface.json", surface.describe())


if __name__ == "__main__":
    write_all()
