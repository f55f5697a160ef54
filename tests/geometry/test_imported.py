import pickle
from math import pi

import meshio
import numpy as np
import pytest
from pytest import approx

from femheat.errors import InputError
from femheat.geometry.mesh_files.imported import mesh_file
from femheat.geometry.meshing.session import import_gmsh
from femheat.model.fields import BareUnits
from femheat.model.geometry.sections import Mesh

# Two unit squares side by side.
POINTS = [[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [2, 1]]
QUADS = [[0, 1, 4, 3], [1, 2, 5, 4]]


def loaded(path, materials=(), coordinates="planar", unit="m"):
    return mesh_file(Mesh(file=path, coordinates=coordinates), BareUnits(unit), materials)


@pytest.fixture
def vtu(tmp_path):
    def write(points, cells, **data):
        points = np.array(points, dtype=float)
        points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
        meshio.Mesh(points, cells, **data).write(tmp_path / "mesh.vtu")
        return tmp_path / "mesh.vtu"

    return write


@pytest.fixture
def msh(tmp_path):
    """A plate with a round core, in overlapping groups, as gmsh writes it."""

    def write(name="plate.msh", **options):
        gmsh = import_gmsh()
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        try:
            gmsh.option.setNumber("General.Terminal", 0)
            for key, value in ({"MeshSizeMax": 0.4} | options).items():
                gmsh.option.setNumber(f"Mesh.{key}", value)
            occ, model = gmsh.model.occ, gmsh.model
            plate, core = occ.addRectangle(-2, -2, 0, 4, 4), occ.addDisk(0, 0, 0, 1, 1)
            occ.cut([(2, plate)], [(2, core)], removeTool=False)
            occ.removeAllDuplicates()
            occ.synchronize()
            left = model.getEntitiesInBoundingBox(-2.1, -3, -1, -1.9, 3, 1, 1)
            model.addPhysicalGroup(2, [plate, core], 1, "all")
            model.addPhysicalGroup(2, [plate], 2, "plate")
            model.addPhysicalGroup(2, [core], 3, "cœur")
            model.addPhysicalGroup(1, [left[0][1]], 2, "plate")
            model.addPhysicalGroup(1, [left[0][1]], 3)
            model.addPhysicalGroup(1, [model.getBoundary([(2, core)])[0][1]], 9, "joint")
            model.mesh.generate(2)
            gmsh.write(str(tmp_path / name))
        finally:
            gmsh.finalize()
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    "options",
    [
        {"MshFileVersion": 2.2},
        {"MshFileVersion": 2.2, "Binary": 1, "RecombineAll": 1},
        {"MshFileVersion": 4.1, "RecombineAll": 1, "SecondOrderIncomplete": 1},
        {"MshFileVersion": 4.1, "Binary": 1},
        {"MshFileVersion": 4.1, "SaveAll": 1},
        {"MshFileVersion": 4.1, "SaveAll": 1, "Binary": 1},
    ],
)
def test_gmsh_files_of_second_order(msh, measure, options, capfd):
    found = measure(loaded(msh(ElementOrder=2, **options), ["plate", "cœur"]))
    # By Archimedes, a parabola's segment is two thirds of its chord times its rise.
    half = pi / 16
    core = 16 * np.sin(half) * (np.cos(half) + 4 / 3 * (1 - np.cos(half)))
    assert found.areas == approx({"plate": 16 - core, "cœur": core}, rel=1e-12)
    assert found.lengths == approx({"plate": 4, "3": 4, "joint": 2 * pi}, rel=1e-4)
    assert found.lengths["plate"] == found.lengths["3"] == approx(4)
    assert found.perimeter == approx(16)
    assert capfd.readouterr() == ("", "")


def test_the_groups_with_a_material_are_the_regions(msh):
    path = msh()
    assert loaded(path, ["all"]).regions == ("all",)
    assert set(loaded(path).regions) == {"plate", "cœur"}
    with pytest.raises(InputError, match="in both 'all' and 'plate'"):
        loaded(path, ["all", "plate"])
    with pytest.raises(InputError, match=r"'plate', at .* has no material.*Did you mean 'plate'"):
        loaded(path, ["cœur", "plat"])


def test_version_2_groups_go_by_cell_not_by_surface(tmp_path, measure):
    tags = {"gmsh:physical": [[7, 8]], "gmsh:geometrical": [[1, 1]]}
    mesh = meshio.Mesh(np.array(POINTS, dtype=float), [("quad", QUADS)], cell_data=tags)
    mesh.write(tmp_path / "a.msh", "gmsh22", binary=False)
    assert measure(loaded(tmp_path / "a.msh", unit="mm")).areas == approx({"7": 1e-6, "8": 1e-6})


def test_a_file_is_never_run_as_a_script(msh, tmp_path):
    script = f'Printf("ran") > "{(tmp_path / "ran").as_posix()}";\n'
    path = msh()
    (tmp_path / "plate.msh.opt").write_text(script)
    (tmp_path / "both.msh").write_text(script + path.read_text())
    (tmp_path / "script.msh").write_text(script)
    assert loaded(path).regions == loaded(tmp_path / "both.msh").regions
    with pytest.raises(InputError, match="not a Gmsh mesh"):
        loaded(tmp_path / "script.msh")
    assert not (tmp_path / "ran").exists()


def test_a_model_carries_its_mesh(msh):
    geometry = Mesh(file=(path := msh()), coordinates="planar")
    path.unlink()
    assert mesh_file(pickle.loads(pickle.dumps(geometry)), BareUnits(), ["all"]).regions == ("all",)


@pytest.mark.parametrize("suffix", [".vtu", ".vtk", ".xdmf", ".mesh"])
def test_other_formats(tmp_path, measure, suffix):
    cells = [("triangle", [[0, 1, 4], [0, 3, 4]]), ("quad", QUADS[1:]), ("line", [[0, 3]])]
    points = np.pad(np.array(POINTS, dtype=float), ((0, 0), (0, 1)))
    data = {"part": [np.array(tags, dtype=np.int32) for tags in ([1, 1], [2], [5])]}
    meshio.Mesh(points, cells, cell_data=data).write(tmp_path / f"a{suffix}")
    found = measure(loaded(tmp_path / f"a{suffix}"))
    assert found.areas == approx({"1": 1, "2": 1})
    assert found.lengths == approx({"5": 1})


def test_cells_with_no_group_are_the_domain_and_spare_nodes_go(vtu, measure):
    mesh = loaded(vtu([*POINTS, [9, 9]], [("quad", [[0, 1, 4, 3], [1, 1, 2, 4]])]))
    assert measure(mesh).areas == approx({"domain": 1.5})


def test_doubled_nodes_are_merged(vtu, measure):
    mesh = loaded(vtu([*POINTS, [1 + 1e-9, 0], [1, 1]], [("quad", [QUADS[0], [6, 2, 5, 7]])]))
    assert measure(mesh).perimeter == approx(6)
    assert "2 doubled nodes were merged" in str(mesh.warnings[0])


def test_cells_that_share_only_a_node_are_parted(vtu, measure):
    mesh = measure(loaded(vtu(POINTS, [("triangle", [[0, 1, 3], [1, 2, 5]])]))).mesh
    assert len(mesh.points) == 6


def test_the_axis_is_exact_and_no_boundary(vtu):
    points = np.array(POINTS) - [1e-12, 0]
    cells = [("quad", QUADS), ("line", [[0, 3], [2, 5]])]
    mesh = loaded(vtu(points, cells, cell_data={"tag": [[1, 1], [2, 3]]}), (), "axisymmetric")
    assert mesh.points[:, 0].min() == 0
    assert list(mesh.boundaries) == ["3"]


@pytest.mark.parametrize(
    ("extra", "kind", "cells", "message"),
    [
        ([], "quad", [[0, 1, 3, 4]], r"cell at \(0.5, 0.5\) is tangled"),
        ([[0.2, 0.2]], "quad", [[0, 1, 6, 3]], "tangled"),
        ([], "triangle", [[0, 1, 2]], "no area"),
        ([[0.5, 0.7], [0.5, 0.5], [0, 0.5]], "triangle6", [[0, 1, 3, 6, 7, 8]], "tangled"),
        ([], "triangle", [[0, 1, 3], [0, 1, 4]], "folded over"),
        ([[0.2, 0.2], [0.4, 0.2], [0.2, 0.4]], "triangle", [[0, 1, 3], [6, 7, 8]], "overlap"),
        ([[1, 0.5], [2, 0.5]], "quad", [QUADS[0], [1, 2, 7, 6], [6, 7, 5, 4]], "sharing their"),
        ([[1.05, 0.5], [2, 0.5]], "quad", [QUADS[0], [1, 2, 7, 6], [6, 7, 5, 4]], "sharing their"),
        ([[1, 0.1], [1, 0.3]], "quad", [QUADS[0], [6, 2, 5, 7]], "sharing their"),
        ([[-1, 0]], "triangle", [[0, 3, 6]], r"negative radius at \(-1, 0\)"),
        ([[np.nan, 0]], "triangle", [[0, 3, 6]], "not a finite number"),
        ([], "triangle", [[0, 3, 60]], "nodes that it does not hold"),
        ([], "tetra", [[0, 1, 3, 4]], "volume mesh"),
        ([], "line", [[0, 1]], "no triangles or quadrilaterals"),
    ],
)
def test_unsound_meshes_are_refused(vtu, extra, kind, cells, message):
    with pytest.raises(InputError, match=message):
        loaded(vtu(POINTS + extra, [(kind, cells)]), coordinates="axisymmetric")


def test_a_mesh_out_of_the_plane_is_refused(vtu):
    with pytest.raises(InputError, match="plane of constant z"):
        loaded(vtu([[0, 0, 0], [1, 0, 0], [0, 0, 1]], [("triangle", [[0, 1, 2]])]))


def test_cells_of_third_order_are_refused(msh):
    with pytest.raises(InputError, match="first or second order"):
        loaded(msh(ElementOrder=3))


@pytest.mark.parametrize("name", ["a.msh", "a.vtu", "a.vtk", "a.inp", "a.xdmf", "a.txt"])
def test_a_damaged_file_is_refused_in_silence(tmp_path, name, capfd):
    (tmp_path / name).write_bytes(b"not a mesh \xff\n")
    with pytest.raises(InputError, match=name):
        loaded(tmp_path / name)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_a_gmsh_file_with_a_part_missing_is_refused(msh, version, capfd):
    path = msh(MshFileVersion=version)
    lines = path.read_bytes().splitlines(keepends=True)
    for kept in (lines[:-20], lines[:-20] + lines[-1:]):
        path.write_bytes(b"".join(kept))
        with pytest.raises(InputError, match=r"plate\.msh"):
            loaded(path)
    assert capfd.readouterr() == ("", "")
