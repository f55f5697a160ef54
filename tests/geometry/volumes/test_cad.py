"""CAD files, which the tests write with gmsh."""

from math import pi

import numpy as np
import pytest

import femheat as fh
from femheat.geometry import build_mesh
from femheat.geometry.cells.volume_cells import cell_volumes
from femheat.geometry.meshing.session import import_gmsh, pygmsh_geometry


@pytest.fixture
def written(tmp_path):
    def write(draw, suffix=".step"):
        with pygmsh_geometry("occ") as geometry:
            draw(geometry.env)
            geometry.synchronize()
            import_gmsh().write(str(path := tmp_path / f"part{suffix}"))
        return path

    return write


def meshed(path, length_unit="mm", **keys):
    return build_mesh(fh.Model(length_unit=length_unit, geometry=fh.Cad(file=path, **keys)))


def two_boxes(gap):
    return lambda occ: (occ.addBox(0, 0, 0, 10, 10, 10), occ.addBox(10 + gap, 0, 0, 30, 10, 10))


def drilled(occ):
    occ.cut([(3, occ.addBox(0, 0, 0, 40, 30, 20))], [(3, occ.addCylinder(9, 9, 0, 0, 0, 20, 5))])


@pytest.mark.parametrize("suffix", [".step", ".iges", ".brep"])
def test_each_format_gives_the_true_volume(written, suffix, capfd):
    path = written(drilled, suffix)
    capfd.readouterr()
    mesh = meshed(path, faces={"bore": {"cylinder": [9, 9, 0, 9, 9, 20, 5]}})
    assert cell_volumes(mesh).sum() == pytest.approx((24000 - 500 * pi) * 1e-9, rel=1e-6)
    assert mesh.regions == ("1",) and len(mesh.cells) < 60
    assert not capfd.readouterr().out  # which would spoil the JSON


def test_a_file_keeps_its_own_unit(written):
    path = written(lambda occ: occ.addBox(0, 0, 0, 1, 2, 3))
    assert meshed(path, "ft").points.max() == pytest.approx(0.003)
    path.write_text(path.read_text().replace(".MILLI.,.METRE.", ".CENTI.,.METRE."))
    assert meshed(path, "ft").points.max() == pytest.approx(0.03)


def test_touching_solids_conduct_in_series(written):
    faces = {"hot": {"box": [0, 0, 0, 0, 10, 10]}, "cold": {"box": [40, 0, 0, 40, 10, 10]}}
    model = fh.Model(
        length_unit="mm",
        geometry=fh.Cad(file=written(two_boxes(1e-6)), names=["a", "b"], faces=faces),
        materials={"a": {"conductivity": 1}, "b": {"conductivity": 6}},
        boundaries=[fh.Temperature(on="hot", value=15), fh.Temperature(on="cold", value=0)],
        solve={"fixed": {"order": 1}},
    )
    assert fh.solve(model).heat_rates["hot"].value == pytest.approx(0.1, rel=1e-6)


def test_a_narrow_gap_is_warned_of(written):
    assert "'1' and '2' all but touch" in str(meshed(written(two_boxes(1e-3))).warnings[0])


def test_a_torus_and_a_cone_are_swept(written):
    mesh = meshed(
        written(lambda occ: (occ.addTorus(0, 0, 0, 9, 2), occ.addCone(0, 0, 0, 0, 0, 6, 3, 0)))
    )
    assert cell_volumes(mesh).sum() == pytest.approx((72 * pi**2 + 18 * pi) * 1e-9, rel=1e-6)
    assert len(mesh.cells) < 120


def test_loose_faces_are_sewn_into_solids_with_their_cavities(written):
    def draw(occ):
        occ.cut([(3, occ.addBox(0, 0, 0, 10, 10, 10))], [(3, occ.addBox(2, 2, 2, 3, 3, 3))])
        occ.addCylinder(7, 7, 10, 0, 0, 5, 1)

    mesh = meshed(written(draw, ".iges"), names=["block", "pin"], faces={"all": "rest"})
    volumes = np.bincount(mesh.cell_regions, cell_volumes(mesh))
    assert volumes * 1e9 == pytest.approx([973, 5 * pi], rel=1e-6)
    assert not mesh.warnings  # they are joined, or it would tell of a gap


def open_box(occ):
    occ.remove([(3, occ.addBox(0, 0, 0, 10, 10, 10))])
    occ.remove([(2, 6)])


@pytest.mark.parametrize(
    ("draw", "keys", "message"),
    [
        (two_boxes(-2), {"names": ["a", "b"]}, r"'a' and 'b' overlap at \(9, 5, 5\)"),
        (two_boxes(0), {"names": ["a"]}, "names: has 1, but the file holds 2 solids"),
        (open_box, {}, r"file: holds a shell that does not close, at \(.*, 10\)"),
        (lambda occ: occ.addCircle(0, 0, 0, 1), {}, "file: holds no solid"),
    ],
)
def test_a_refusal_names_the_solid_and_the_place(written, draw, keys, message):
    with pytest.raises(fh.InputError, match=message):
        meshed(written(draw), **keys)


@pytest.mark.parametrize("suffix", [".step", ".igs", ".brep"])
def test_a_damaged_file_is_refused(tmp_path, suffix, capfd):
    (path := tmp_path / f"part{suffix}").write_text("Merge 'x';\n")
    with pytest.raises(fh.InputError, match=r"geometry.file: (cannot be read|holds no solid)"):
        meshed(path)
    assert not capfd.readouterr().out
