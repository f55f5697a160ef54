import subprocess
import sys

import meshio
import pytest
from pytest import approx

import femheat as fh
from femheat.geometry import build_mesh
from femheat.geometry.mesh_files.write_gmsh import write_gmsh

LAYERS = [{"name": "a", "thickness": 0.02}, {"name": "outer", "thickness": 5e-5}]
FIN = {"length": 0.03, "base_thickness": 0.01}
SECTION = fh.Section(
    coordinates="planar",
    regions=[{"name": "a", "circle": [0, 0, 0.2]}, {"name": "void", "circle": [0, 0.08, 0.06]}],
    edges={"inner": {"circle": [0, 0.08, 0.06]}, "outer": {"circle": [0, 0, 0.2]}},
)


@pytest.mark.parametrize(
    "shape",
    [
        fh.Pipe(inner_radius=0.05, length=100, layers=LAYERS),
        fh.Sphere(inner_radius=0, layers=LAYERS),
        fh.Sphere(inner_radius=0.01, layers=LAYERS),
        fh.StraightFin(**FIN, tip_thickness=0),
        fh.StraightFin(**FIN, tip_thickness=0, profile={"type": "power", "exponent": 0.5}),
        fh.StraightFin(**FIN, tip_thickness=0, profile={"type": "power", "exponent": 1 / 3}),
        fh.StraightFin(**FIN, profile={"type": "spline", "thicknesses": [0.002]}),
        SECTION,
    ],
)
@pytest.mark.filterwarnings("ignore:the tolerance")  # which the bluntest tip misses a little
def test_a_written_mesh_gives_the_answer_of_its_shape(shape, tmp_path):
    cooled = "top" if shape.type == "straight_fin" else "outer"
    regions = {"straight_fin": ["fin"], "section": ["a"]}.get(shape.type, ["a", "outer"])
    physics = {
        "length_unit": "m",
        "materials": {name: fh.Material(conductivity=1, generation=1e4) for name in regions},
        "boundaries": [fh.Convection(on=cooled, h=50, ambient=0)],
        "solve": {"tolerance": 1e-5},
    }
    model = fh.Model(geometry=shape, **physics)
    write_gmsh(build_mesh(model), tmp_path / "m.msh", 1e-5)
    coordinates = "axisymmetric" if shape.axisymmetric else "planar"
    copy = fh.Model(geometry=fh.Mesh(file=tmp_path / "m.msh", coordinates=coordinates), **physics)
    first, second = fh.solve(model), fh.solve(copy)
    assert second.heat_rates[cooled].value == approx(first.heat_rates[cooled].value, rel=1e-5)
    assert second.temperature.max.value == approx(first.temperature.max.value, rel=2e-5)
    assert [path.name for path in tmp_path.iterdir()] == ["m.msh"]


def test_the_command_writes_metres_and_names(tmp_path):
    case, out = tmp_path / "ball.toml", tmp_path / "ball.msh"
    case.write_text(
        'length_unit = "mm"\n'
        'geometry = { type = "sphere", inner_radius = 0, layers = [{name = "a", thickness = 5}] }\n'
        "materials.a.conductivity = 1\n"
        'boundaries = [{ on = "outer", type = "temperature", value = 0 }]\n'
    )
    command = [sys.executable, "-m", "femheat", "mesh", case, "--out"]
    subprocess.run([*command, out], check=True)
    mesh = meshio.gmsh.read(out)
    assert set(mesh.field_data) == {"a", "outer"}
    assert {block.type for block in mesh.cells} == {"line3", "triangle6"}
    assert mesh.points.max() == approx(0.005)
    refused = subprocess.run([*command, tmp_path / "ball.vtu"], capture_output=True, text=True)
    assert (refused.returncode, ".msh" in refused.stderr) == (2, True)
