"""How the files here were written. It is run by release 0.1.0, and never by later code:

git worktree add ../release d18c983
PYTHONPATH=../release:tests python tests/released/write_files.py
"""

import contextlib
import json
import os
import sys
from pathlib import Path

import ezdxf
from released import jobs, surface

import femheat as fh
from femheat.cli import main
from femheat.study.sweep.fingerprint import fingerprint

HERE = Path(__file__).resolve().parent
STEEL = {"conductivity": 45, "density": 7800, "specific_heat": 460}
SQUARE = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
3
1 1 "hot"
1 2 "cold"
2 3 "body"
$EndPhysicalNames
$Nodes
4
1 0 0 0
2 1 0 0
3 1 1 0
4 0 1 0
$EndNodes
$Elements
4
1 1 2 1 1 4 1
2 1 2 2 2 2 3
3 2 2 3 3 1 2 3
4 2 2 3 3 1 3 4
$EndElements
"""


def layers(**thicknesses):
    return [{"name": name, "thickness": size} for name, size in thicknesses.items()]


def models():
    """Between them they have every geometry, every condition and every other kind of table."""
    hot, cold = fh.Temperature(on="hot", value=100), fh.Convection(on="cold", h=25, ambient=20)
    body = {"materials": {"body": {"conductivity": 2}}, "boundaries": [hot, cold]}
    fin = {
        "length_unit": "mm",
        "boundaries": [
            fh.Temperature(on="base", value=100),
            fh.Convection(on=["top", "bottom"], h=50, ambient=20, name="film"),
        ],
    }
    water = {"name": "water", "fraction": 1, "molar_mass": "18 g/mol", "molar_heat": 75}
    yield (
        "wall",
        {
            "title": "A kiln's wall",
            "geometry": fh.Wall(layers=layers(brick=0.2, steel="5 mm"), height=2, depth=3),
            "materials": {
                "brick": {"conductivity": fh.Table(table="brick.csv", of="T")},
                "steel": {"conductivity": {"table": [[0, 50], [500, 38]], "of": "T"}},
            },
            "contacts": [fh.Contact(between=["brick", "steel"], resistance=0.01)],
            "boundaries": [
                fh.Temperature(on="inner", value=400),
                fh.Radiation(on="outer", emissivity=0.8, ambient="293 K"),
            ],
            "temperature_unit": "degC",
        },
    )
    yield (
        "pipe",
        {
            "length_unit": "mm",
            "temperature_unit": "degC",
            "geometry": fh.Pipe(inner_radius=50, layers=layers(wool=40), length="2 m"),
            "materials": {"wool": {"conductivity": {"formula": "0.03 + 1e-4 * T"}}},
            "boundaries": [
                fh.Temperature(on="inner", value=250),
                fh.Air(on="outer", ambient=15, wind=2, emissivity=0.3, orientation="horizontal"),
            ],
        },
    )
    yield (
        "sphere",
        {
            "geometry": fh.Sphere(inner_radius=0, layers=layers(ball=0.02)),
            "materials": {"ball": STEEL},
            "boundaries": [fh.Convection(on="outer", h=500, ambient=20)],
            "transient": fh.Transient(initial=300, times=[10, "1 min"]),
            "probes": {"centre": [0, 0]},
        },
    )
    yield (
        "vessel",
        {
            "temperature_unit": "K",
            "geometry": fh.Vessel(inner_radius=0.5, height=1, layers=layers(foam=0.1)),
            "materials": {"foam": {"conductivity": 0.04}},
            "fluids": {
                "tank": fh.Fluid(
                    density=1000,
                    components=[water],
                    flow=1e-4,
                    inlet=300,
                    power=500,
                    vapour=fh.Vapour(
                        mass_flow=1e-4, temperature=373, components=[water | {"latent_heat": 40700}]
                    ),
                )
            },
            "boundaries": [
                fh.Convection(on="inner", h=100, fluid="tank"),
                fh.Convection(on="outer", resistance=0.1, ambient=280),
            ],
        },
    )
    yield (
        "annular_fin",
        fin
        | {
            "geometry": fh.AnnularFin(
                base_radius=10,
                tip_radius=30,
                base_thickness=2,
                tip_thickness=1,
                profile={"type": "power", "exponent": 2},
            ),
            "materials": {"fin": {"conductivity": [200, 20]}},
        },
    )
    yield (
        "straight_fin",
        fin
        | {
            "geometry": fh.StraightFin(length=30, base_thickness=2, depth=100),
            "materials": {"fin": {"conductivity": 180}},
        },
    )
    yield (
        "finned_tube",
        {
            "temperature_unit": "degF",
            "length_unit": "in",
            "geometry": fh.FinnedTube(
                inner_radius=0.4,
                outer_radius=0.5,
                pitch=0.2,
                outside_fins={"length": 0.4, "thickness": 0.04},
            ),
            "materials": {"tube": STEEL, "outside_fins": {"conductivity": "110 Btu/(h ft degF)"}},
            "boundaries": [
                fh.Flux(on="inner", power=5),
                fh.Convection(on="outer", h=40, ambient=70),
            ],
        },
    )
    yield (
        "section",
        {
            "geometry": fh.Section(
                coordinates="planar",
                regions=[
                    fh.Region(name="body", polygon=[[0, 0], [2, 0], [2, 1], [0, 1]]),
                    fh.Region(name="void", circle=[1, 0.5, 0.2]),
                ],
                edges={"hot": {"circle": [1, 0.5, 0.2]}, "cold": [[0, 0], [2, 0]]},
            ),
            "materials": {"body": {"conductivity": [3, 1], "angle": 30, "generation": 10}},
            "boundaries": [fh.Flux(on="hot", value=100), cold],
        },
    )
    flanking = [
        {"length": 0.5, "u_value": 0.2},
        {"length": 0.5, "layers": [{"thickness": 0.2, "conductivity": 0.04}]},
    ]
    yield (
        "thermal_bridge",
        {
            "geometry": fh.Section(
                coordinates="planar",
                regions=[
                    fh.Region(name="wool", rectangle=[0, 0, 1, 0.2]),
                    fh.Region(name="stud", rectangle=[0, 0, 0.05, 0.2]),
                ],
                edges={"room": [[0, 0], [1, 0]], "yard": [[0, 0.2], [1, 0.2]]},
            ),
            "materials": {"wool": {"conductivity": 0.04}, "stud": {"conductivity": 0.13}},
            "boundaries": [
                fh.Convection(on="room", resistance=0.13, ambient=20),
                fh.Convection(on="yard", resistance=0.04, ambient=0),
            ],
            "thermal_bridge": fh.ThermalBridge(inside="room", outside="yard", flanking=flanking),
        },
    )
    yield "mesh", body | {"geometry": fh.Mesh(file="square.msh", coordinates="planar")}
    yield (
        "drawing",
        body
        | {
            "geometry": fh.Drawing(file="square.dxf", coordinates="planar", depth=2),
            "solve": {"fixed": {"order": 2, "size": 0.5}},
        },
    )


def write_inputs():
    Path("brick.csv").write_text("T (degC),k (W/(m K))\n0,0.8\n500,1.1\n")
    Path("wet_brick.csv").write_text("0;1,2\n500;1,3\n")
    Path("square.msh").write_text(SQUARE)
    drawing = ezdxf.new("R12")
    space = drawing.modelspace()
    space.add_polyline2d([(0, 0), (1, 0), (1, 1), (0, 1)], close=True, dxfattribs={"layer": "body"})
    space.add_line((0, 0), (0, 1), dxfattribs={"layer": "hot"})
    space.add_line((1, 0), (1, 1), dxfattribs={"layer": "cold"})
    drawing.saveas("square.dxf")


def stop_halfway(_, fraction):
    if fraction >= 0.5:
        raise KeyboardInterrupt


def write_json(name, content):
    """With one entry on each line."""
    lines = (f"{json.dumps(key)}: {json.dumps(entry)}" for key, entry in content.items())
    (HERE / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def write_all():
    for folder in ("cases", "results", "sweeps"):
        (HERE / folder).mkdir(exist_ok=True)
    os.chdir(HERE / "cases")
    write_inputs()
    digests = {}
    for name, keys in models():
        fh.Model(**{"solve": {"tolerance": 1e-3}} | keys).save(f"{name}.toml")
        model = fh.load(f"{name}.toml")
        fh.solve(model).save(f"../results/{name}.json")
        digests[name] = fingerprint(model)
    functions = {sys.implementation.cache_tag: fingerprint(jobs.model_with_functions())}
    write_json("fingerprints.json", {"cases": digests, "functions": functions})
    write_json("surface.json", surface.describe())
    for name, command in jobs.COMMANDS.items():
        printed = Path(f"../results/{name}.json").open("w")  # noqa: SIM115
        with printed, contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
            main([*command.split(), "--json"])
    for name, (case, values) in jobs.SWEEPS.items():
        out = Path(f"../sweeps/{name}.csv")
        out.unlink(missing_ok=True)
        with contextlib.suppress(KeyboardInterrupt):
            fh.sweep(fh.load(f"{case}.toml"), values, out=out, progress=stop_halfway)


if __name__ == "__main__":
    write_all()
