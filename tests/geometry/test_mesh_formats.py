"""Nastran, universal, Exodus and MED files, and what users are told of a file."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import h5py
import meshio
import numpy as np
import pytest
from pytest import approx
from scipy.io import netcdf_file

import femheat as fh
from femheat.geometry import build_mesh
from femheat.geometry.mesh_files.readers import read_meshio
from femheat.geometry.meshing.session import import_gmsh, pygmsh_geometry

POINTS = np.array([[x, y] for y in (0.0, 1.0) for x in (0.0, 1.0, 3.0)])


def loaded(path, materials=(), on=(), **keys):
    return build_mesh(
        fh.Model(
            geometry=fh.Mesh(file=path, **{"coordinates": "planar", **keys}),
            materials={name: fh.Material(conductivity=1) for name in materials},
            boundaries=[fh.Temperature(on=name, value=0) for name in on],
        )
    )


def from_gmsh(path, **options):
    """Steel of area 1, wool of area 2, and a hot side of length 1."""
    with pygmsh_geometry("occ"):
        gmsh = import_gmsh()
        model, occ = gmsh.model, gmsh.model.occ
        steel, wool = occ.addRectangle(0, 0, 0, 1, 1), occ.addRectangle(1, 0, 0, 2, 1)
        occ.removeAllDuplicates()
        occ.synchronize()
        model.addPhysicalGroup(2, [steel], 11, "steel")
        model.addPhysicalGroup(2, [wool], 12, "wool")
        model.addPhysicalGroup(1, [4], 13, "hot")
        for key, value in options.items():
            gmsh.option.setNumber(f"Mesh.{key}", value)
        model.mesh.generate(2)
        gmsh.write(str(path))
    return path


@pytest.mark.parametrize("fields", [0, 1, 2])
@pytest.mark.parametrize("quadrilaterals", [0, 1])
def test_gmshs_nastran_files(tmp_path, measure, fields, quadrilaterals):
    options = {"BdfFieldFormat": fields, "RecombineAll": quadrilaterals, "ElementOrder": 2}
    found = measure(loaded(from_gmsh(tmp_path / "a.bdf", SaveElementTagType=2, **options)))
    assert found.areas == approx({"11": 1, "12": 2})
    assert found.lengths == approx({"13": 1})


@pytest.mark.parametrize("name", ["a.unv", "a.med", "a.inp"])
@pytest.mark.parametrize("order", [1, 2])
def test_gmshs_files_with_names(tmp_path, measure, name, order):
    found = measure(loaded(from_gmsh(tmp_path / name, ElementOrder=order), ["steel", "wool"]))
    assert found.areas == approx({"steel": 1, "wool": 2})
    assert found.lengths["hot"] == approx(1)


def test_a_universal_file_in_another_unit_is_told_of(tmp_path):
    path = from_gmsh(tmp_path / "a.unv")
    units = (
        "    -1\n   164\n         5  mm   2\n  1.0D+03  1.0D+03  1.0D+00\n  2.7315D+02\n    -1\n"
    )
    path.write_text(units + path.read_text())
    assert "a unit of 0.001 m" in str(loaded(path).warnings[0])


@pytest.mark.parametrize("name", ["a.unv", "a.bdf", "a.med", "a.msh"])
def test_a_file_that_is_cut_short_is_refused_in_our_own_words(tmp_path, name):
    path = from_gmsh(tmp_path / name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with pytest.raises(fh.InputError, match="cut short"):
        loaded(path)


def test_a_universal_file_with_any_line_missing_is_refused(tmp_path):
    path = from_gmsh(tmp_path / "a.unv", MeshSizeMin=5)
    lines = path.read_text().splitlines(keepends=True)
    for lost in range(len(lines)):
        path.write_text("".join(lines[:lost] + lines[lost + 1 :]))
        with pytest.raises(fh.InputError):
            loaded(path, ["steel", "wool"], ["hot"])


def test_a_universal_files_group_of_nodes(tmp_path, measure):
    path = from_gmsh(tmp_path / "a.unv", MeshSizeMin=5)
    group = "    -1\n  2467\n9 0 0 0 0 0 0 3\nfoot\n7 1 0 0 7 2 0 0\n7 5 0 0\n    -1\n"
    path.write_text(path.read_text() + group)
    assert measure(loaded(path)).lengths == approx({"hot": 1, "foot": 3})


def test_a_group_that_the_rest_leaves_insulated_is_told_of(tmp_path):
    path, edges = from_gmsh(tmp_path / "a.msh"), {"skin": "rest"}
    assert "own 'hot'" in str(loaded(path, ["steel", "wool"], ["skin"], edges=edges).warnings[0])
    assert not loaded(path, ["steel", "wool"], ["skin", "hot"], edges=edges).warnings


def test_groups_that_version_2_lost_are_explained(tmp_path):
    path = from_gmsh(tmp_path / "a.msh", MshFileVersion=2.2, SaveAll=1)
    for materials in (["steel", "wool"], ["domain"]):
        with pytest.raises(fh.InputError, match="SaveAll"):
            loaded(path, materials, ["hot"])


def test_meds_groups_of_nodes(tmp_path, measure):
    cells = [("quad", [[0, 1, 4, 3], [1, 2, 5, 4]])]
    mesh = meshio.Mesh(POINTS, cells, {"point_tags": np.array([1, 2, 2, 3, 0, 0])})
    mesh.point_tags = {1: ["left", "foot"], 2: ["foot"], 3: ["left"]}
    mesh.write(tmp_path / "a.med")
    assert measure(loaded(tmp_path / "a.med")).lengths == approx({"left": 1, "foot": 3})


def letters(*names):
    return np.array(names, dtype="S33").view("S1").reshape(-1, 33)


def write_exodus(path, arrays, kinds, is_hdf5):
    arrays = {name: np.asarray(values) for name, values in arrays.items()}
    with h5py.File(path, "w") if is_hdf5 else netcdf_file(path, "w", version=2) as file:
        for name, values in arrays.items():
            values = values.astype("i4") if values.dtype.kind == "i" else values
            if is_hdf5:
                file[name] = values
                file[name].attrs["elem_type"] = np.bytes_(kinds.get(name, "none"))
                continue
            axes = [f"{name}{axis}" for axis in range(values.ndim)]
            for axis, size in zip(axes, values.shape, strict=True):
                file.createDimension(axis, size)
            variable = file.createVariable(name, values.dtype, axes)
            variable[:], variable.elem_type = values, kinds.get(name, "none")
    return path


@pytest.mark.parametrize("is_hdf5", [False, True])
@pytest.mark.parametrize(("quad", "left"), [("QUAD4", 4), ("SHELL4", 6)])
def test_exodus_blocks_and_sets(tmp_path, measure, is_hdf5, quad, left):
    arrays = {
        "coordx": POINTS[:, 0],
        "coordy": POINTS[:, 1],
        "connect1": [[2, 3, 6], [2, 6, 5]],
        "connect2": [[1, 2, 5, 4]],
        "eb_prop1": [10, 20],
        "eb_names": letters("wool", ""),
        "ss_prop1": [1, 2],
        "ss_names": letters("", "foot"),
        **{"elem_ss1": [3], "side_ss1": [left], "elem_ss2": [1], "side_ss2": [1]},
        "ns_prop1": [1],
        "node_ns1": [4, 5, 6],
    }
    path = write_exodus(tmp_path / "a.exo", arrays, {"connect1": "TRI3", "connect2": quad}, is_hdf5)
    mesh = loaded(path)
    assert measure(mesh).areas == approx({"wool": 2, "20": 1})
    assert measure(mesh).lengths == approx({"1": 1, "foot": 2, "nodeset 1": 3})
    assert mesh.points[mesh.facets[mesh.boundaries["1"]], 0].max() == 0


def test_exodus_sides_of_a_brick(tmp_path):
    corners = [[x, y, z] for z in (0.0, 1.0) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]
    arrays = {"coord": np.transpose(corners), "connect1": [np.arange(1, 9)]}
    for side in range(1, 7):
        arrays |= {f"elem_ss{side}": [1], f"side_ss{side}": [side]}
    path = write_exodus(tmp_path / "a.e", arrays, {"connect1": "HEX8"}, False)
    mesh = loaded(path, coordinates="volume")
    middles = [mesh.points[mesh.facets[f[0]]].mean(axis=0) for f in mesh.boundaries.values()]
    outwards = [[0, -1, 0], [1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, 0, -1], [0, 0, 1]]
    assert 2 * np.array(middles) - 1 == approx(np.array(outwards))


def test_reading_leaves_the_output_of_other_threads_alone(tmp_path, monkeypatch, capsys):
    reading, printed, streams = threading.Event(), threading.Event(), (sys.stdout, sys.stderr)

    def read(_):
        meshio._common.warn("the reader's")
        reading.set()
        printed.wait(10)

    monkeypatch.setattr(meshio.vtu, "read", read)
    with ThreadPoolExecutor(2) as threads:
        jobs = [threads.submit(read_meshio.load, "vtu", tmp_path) for _ in range(2)]
        reading.wait(10)
        print("the host's")
        printed.set()
        assert [job.result() for job in jobs] == [None, None]
    assert (sys.stdout, sys.stderr) == streams
    assert capsys.readouterr() == ("the host's\n", "")


GRIDS = "grid,1\nGRID,2,,1.\nGRID,3,0,.3+1,0.\nGRID\t4\t\t0.\t10.-1\nGRID,5,,1.,1.D0 $ note\n"
GRIDS += f"GRID*   {6:<32}{3.0:<16}{1.0:<16}*\n*       0.\n"
QUADS = "CQUAD4,1,,1,2,5,4,30.,0.\n"
QUADS += f"CQUAD4* {2:<16}{7:<16}{2:<16}{3:<16}*A\n*A      {6:<16}{5:<16}0.\n"


def deck(tmp_path, cards=""):
    (tmp_path / "a.bdf").write_text(f"SOL 153\nCEND\nBEGIN BULK\n{GRIDS}{QUADS}{cards}ENDDATA\n")
    return tmp_path / "a.bdf"


def test_nastran_cards_in_every_style(tmp_path, measure):
    mesh = loaded(deck(tmp_path, "PSHELL,7,1,2.-3\nCBAR,3,9,1,4,0.,0.,1.\n"), depth=0.002)
    assert measure(mesh).areas == approx({"1": 1, "7": 2})
    assert measure(mesh).lengths == approx({"9": 1})
    assert not mesh.warnings


@pytest.mark.parametrize(
    ("cards", "words"),
    [
        ("PSHELL,1,1,.002\nPSHELL,7,1,.004\n", "0.002 for '1', 0.004 for '7'"),
        ("RBE2,9,1,1,6\n", "RBE2 cards are not used"),
        ("CROD,3,9,1,2\nPROD,9,1,.5\n", "PROD card have a section"),
    ],
)
def test_what_nastran_would_solve_differently_is_told_of(tmp_path, cards, words):
    assert words in str(loaded(deck(tmp_path, cards)).warnings[0])


def test_a_default_coordinate_system_is_refused(tmp_path):
    with pytest.raises(fh.InputError, match="coordinate systems"):
        loaded(deck(tmp_path, "GRDSET,,5\n"))


@pytest.mark.parametrize("keyword", ["Tie", "Contact Pair", "Model Change"])
def test_keywords_that_change_the_body_are_told_of(tmp_path, measure, keyword):
    nodes = "1\n2,1\n3,0,1\n4,1.01\n5,1.01,1\n6,.01,1\n"
    cells = "*ELEMENT,TYPE=DC2D3,ELSET=a\n1,1,2,3\n2,4,5,6\n"
    (tmp_path / "a.inp").write_text(f"*NODE\n{nodes}{cells}*{keyword}\nleft, right\n")
    mesh = loaded(tmp_path / "a.inp")
    assert measure(mesh).areas == approx({"a": 1})
    assert f"*{keyword.upper()} is not used" in str(mesh.warnings[0])


def test_nastran_cells_with_no_property_are_one_region(tmp_path, measure):
    (tmp_path / "a.bdf").write_text(f"{GRIDS}CQUAD4,1,,1,2,5,4\nCQUAD4,2,,2,3,6,5\nENDDATA\n")
    assert measure(loaded(tmp_path / "a.bdf")).areas == approx({"domain": 3})


def test_two_elements_of_one_number_are_refused(tmp_path):
    nodes = "*NODE\n1,0,0\n2,1,0\n3,0,1\n4,1,1\n"
    (tmp_path / "a.inp").write_text(f"{nodes}*ELEMENT,TYPE=DC2D3\n7,1,2,3\n7,2,4,3\n")
    with pytest.raises(fh.InputError, match="number 7 to two elements"):
        loaded(tmp_path / "a.inp")
