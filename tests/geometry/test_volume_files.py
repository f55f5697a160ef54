"""Mesh files of tetrahedra, wedges and hexahedra."""

from math import pi

import meshio
import numpy as np
import pytest
from pytest import approx

import femheat as fh
from femheat.geometry import build_mesh
from femheat.geometry.meshing.session import import_gmsh, pygmsh_geometry
from femheat.physics.problem import Problem

CUBE = np.array([[x, y, z] for z in (0.0, 1.0) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))])
BRICK = np.arange(8)


def model_of(path, materials=("domain",), on=(), **keys):
    return fh.Model(
        geometry=fh.Mesh(file=path, coordinates="volume", **keys),
        materials={name: fh.Material(conductivity=2) for name in materials},
        boundaries=[fh.Temperature(on=name, value=10 * n) for n, name in enumerate(on)],
        solve={"fixed": {"order": 1}},
    )


def measured(model):
    """The volume, and each boundary's area."""
    problem = Problem(model, build_mesh(model))
    return problem.volumes.sum(), {n: problem.area(f) for n, f in problem.boundaries.items()}


def rod(path, shape, **options):
    """A cylinder of radius 1 and length 2, from `foot` to `head`."""
    with pygmsh_geometry("occ"):
        gmsh = import_gmsh()
        model, occ = gmsh.model, gmsh.model.occ
        foot = occ.addDisk(0, 0, 0, 1, 1)
        layers = {} if shape == "tetrahedra" else {"numElements": [2], "recombine": True}
        (_, head), (_, body), _ = occ.extrude([(2, foot)], 0, 0, 2, **layers)
        occ.synchronize()
        for dim, tag, name in ((3, body, "rod"), (2, foot, "foot"), (2, head, "head")):
            model.addPhysicalGroup(dim, [tag], name=name)
        sizes = {"MeshSizeMin": 0.8, "MeshSizeMax": 0.8, "RecombineAll": shape == "hexahedra"}
        for key, value in (sizes | options).items():
            gmsh.option.setNumber(f"Mesh.{key}", value)
        model.mesh.generate(3)
        gmsh.write(str(path))
    return path


def vtu(folder, points, *cells):
    meshio.Mesh(np.vstack(points), list(cells)).write(folder / "a.vtu")
    return folder / "a.vtu"


@pytest.mark.parametrize("shape", ["tetrahedra", "wedges", "hexahedra"])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.msh", {}),
        ("a.msh", {"MshFileVersion": 2.2}),
        ("a.inp", {"SecondOrderIncomplete": 1}),
        ("a.unv", {"SecondOrderIncomplete": 1}),
        ("a.med", {"SecondOrderIncomplete": 1}),
    ],
)
def test_second_order_cells_in_each_formats_node_order(tmp_path, shape, name, options):
    path = rod(tmp_path / name, shape, ElementOrder=2, **options)
    volume, areas = measured(model_of(path, ["rod"]))
    # By Archimedes, a parabola's segment is two thirds of its chord times its rise.
    disc = 8 * np.sin(pi / 8) * (np.cos(pi / 8) + 4 / 3 * (1 - np.cos(pi / 8)))
    assert (areas["foot"], areas["head"]) == approx((disc, disc), rel=1e-7)
    assert volume == approx(2 * disc, rel=2e-3 if shape == "tetrahedra" else 1e-7)


@pytest.mark.parametrize("shape", ["tetrahedra", "wedges", "hexahedra"])
def test_heat_along_a_rod_with_faces(tmp_path, shape):
    faces = {"top": {"cylinder": [0, 0, 2, 0, 0, 3, 1]}, "skin": "rest"}
    model = model_of(rod(tmp_path / "a.msh", shape), ["rod"], ["foot", "top"], faces=faces)
    solution = fh.solve(model)
    assert solution.surfaces["top"].area == approx(8**0.5)
    if shape != "tetrahedra":  # whose sides are not quite upright
        assert solution.surfaces["skin"].area == approx(32 * np.sin(pi / 8))
        assert solution.heat_rates["top"].value == approx(10 * 8**0.5)


@pytest.mark.parametrize("shape", ["wedges", "hexahedra"])
def test_nastran_cells_go_on_in_lines_with_no_mark(tmp_path, shape):
    path = rod(tmp_path / "a.bdf", shape, BdfFieldFormat=2, ElementOrder=2, SecondOrderIncomplete=1)
    assert measured(model_of(path, ["1"]))[0] == approx(2 * pi, rel=1e-3)


def deck(path, points, kind, more=""):
    nodes = "".join(f"{n + 1}, {x}, {y}, {z}\n" for n, (x, y, z) in enumerate(points))
    cell = ", ".join(map(str, [1, *range(1, len(points) + 1)]))
    path.write_text(f"*NODE\n{nodes}*ELEMENT, TYPE={kind}, ELSET=all\n{cell}\n{more}")
    return path


@pytest.mark.parametrize(
    ("kind", "corners", "areas"),
    [
        ("DC3D4", [0, 1, 3, 4], [1, 1.5, 3.5, 3]),
        ("C3D6", [0, 1, 3, 4, 5, 7], [1, 1, 3, 3 * 5**0.5, 6]),
        ("C3D8R", BRICK, [2, 2, 3, 6, 3, 6]),
    ],
)
def test_abaqus_surfaces_and_node_sets(tmp_path, kind, corners, areas):
    names = [f"S{n + 1}" for n in range(len(areas))]
    more = "".join(f"*SURFACE, NAME={name}\nall, {name}\n" for name in names)
    more += "*SURFACE, NAME=skin\nall\n*NSET, NSET=foot\n1, 2, 3" + ", 4" * (len(corners) == 8)
    found = measured(
        model_of(deck(tmp_path / "a.inp", CUBE[corners] * [1, 2, 3], kind, more), ["all"])
    )[1]
    assert found == approx(
        {**dict(zip(names, areas, strict=True)), "skin": sum(areas), "foot": areas[0]}
    )


def test_bricks_that_repeat_nodes_are_wedges_and_tetrahedra(tmp_path):
    bricks = [[0, 1, 2, 2, 4, 5, 6, 6], [0, 2, 3, 3, 4, 6, 7, 7], [4, 5, 6, 6, 8, 8, 8, 8]]
    path = vtu(tmp_path, [CUBE, [1, 0, 2]], ("hexahedron", bricks))
    volume, areas = measured(model_of(path, faces={"skin": "rest"}))
    assert (volume, areas["skin"]) == approx((7 / 6, 6.5 + 0.75**0.5))


def test_doubled_nodes_are_merged(tmp_path):
    path = vtu(tmp_path, [CUBE, np.add(CUBE, [1 + 1e-9, 0, 0])], ("hexahedron", [BRICK, BRICK + 8]))
    model = model_of(path, faces={"skin": "rest"})
    assert measured(model)[1]["skin"] == approx(10)
    assert "4 doubled nodes" in str(build_mesh(model).warnings[0])


def test_no_heat_passes_where_two_bricks_share_only_an_edge(tmp_path):
    path = vtu(tmp_path, [CUBE, np.add(CUBE, [1, 1, 0])], ("hexahedron", [BRICK, BRICK + 8]))
    faces = {name: {"box": [x, 0, 0, x, 2, 1]} for name, x in (("left", 0), ("right", 2))}
    with pytest.warns(fh.FemheatWarning) as told:
        solution = fh.solve(model_of(path, on=["left", "right"], faces=faces))
    assert any("along a line" in str(warning.message) for warning in told)
    assert solution.heat_rates["left"].value == approx(0, abs=1e-10)


@pytest.mark.parametrize(
    ("more", "cells", "message"),
    [
        (CUBE / 2 + [1, 0.2, 0.2], ("hexahedron", [BRICK + 8]), "without sharing their nodes"),
        (CUBE / 2 + 0.2, ("hexahedron", [BRICK + 8]), "cells overlap"),
        ([0.5, 0.5, 2], ("tetra", [[4, 5, 6, 8], [4, 6, 7, 8]]), "without sharing their nodes"),
        ([0.5, 0.5, 2], ("pyramid", [[4, 5, 6, 7, 8]]), "has pyramid cells"),
        ([0.5, 0.5, 2], ("hexahedron", [[4, 5, 6, 7, 8, 8, 8, 8]]), "names a node twice"),
    ],
)
def test_unsound_volumes_are_refused(tmp_path, more, cells, message):
    with pytest.raises(fh.InputError, match=message):
        build_mesh(model_of(vtu(tmp_path, [CUBE, more], ("hexahedron", [BRICK]), cells)))


def test_a_section_is_no_volume(tmp_path):
    with pytest.raises(fh.InputError, match='set coordinates = "planar"'):
        build_mesh(model_of(vtu(tmp_path, [CUBE], ("quad", [BRICK[:4]]))))


def test_a_node_set_that_takes_a_corner_of_the_lid_is_told_of(tmp_path):
    # Two layers of wedges. The set has the sides y = 0 and x = 0, and so a triangle of each end.
    square = np.array([[x, y] for y in (0, 1, 2) for x in (0, 1, 2)])
    halves = np.array(
        [[n + k for k in half] for n in (0, 1, 3, 4) for half in ([0, 1, 3], [1, 4, 3])]
    )
    points = np.array([[x, y, z] for z in (0, 1, 2) for x, y in square], dtype=float)
    wedges = np.vstack([np.hstack([halves, halves + 9]) + layer for layer in (0, 9)])
    mesh = meshio.Mesh(points, [("wedge", wedges)], {"point_tags": 1 * (points[:, :2] == 0).any(1)})
    mesh.point_tags = {1: ["sides"]}
    mesh.write(tmp_path / "a.med")
    assert "holds all corners" in str(
        build_mesh(model_of(tmp_path / "a.med", on=["sides"])).warnings[0]
    )
