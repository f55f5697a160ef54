import runpy
from math import pi
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from femheat.errors import InputError
from femheat.geometry import build_mesh
from femheat.geometry.shapes.custom import mesh_custom
from femheat.model.fields import BareUnits
from femheat.model.geometry.sections import Custom


def meshed(build, kernel="geo", size=None):
    return mesh_custom(Custom(build=build, kernel=kernel, coordinates="planar"), BareUnits(), size)


def test_the_example_has_its_names_in_the_right_places(measure, capfd):
    example = runpy.run_path(str(Path(__file__).parents[2] / "geometries" / "own_shape.py"))
    found = measure(build_mesh(example["model"]))
    areas = {"steel": pi * (0.03**2 - 0.025**2), "wool": pi * (0.09 * 0.06 - 0.03**2)}
    assert found.areas == approx(areas, rel=1e-12)
    assert found.lengths["bore"] == approx(0.05 * pi, rel=1e-12)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("stated", "size", "sides"), [(0.1, None, 10), (0.5, 0.05, 20)])
def test_mesh_sizes_are_respected(stated, size, sides):
    def square(geometry):
        shape = geometry.add_rectangle(0, 1, 0, 1, 0, mesh_size=stated)
        geometry.add_physical(shape.curves[0], "floor")

    mesh = meshed(square, size=size)
    assert mesh.regions == ("domain",)
    assert len(mesh.boundaries["floor"]) == sides


@pytest.mark.parametrize("kernel", ["geo", "occ"])
def test_a_spline_is_followed_to_round_off_in_few_cells(measure, kernel):
    def blob(geometry):
        corners = [0, 0], [2, 0], [2.2, 0.7], [1.5, 1], [1, 1.6], [0.3, 1.2]
        points = [geometry.add_point(corner, 0.5) for corner in corners]
        curves = [geometry.add_line(*points[:2]), geometry.add_spline(points[1:] + points[:1])]
        geometry.add_plane_surface(geometry.add_curve_loop(curves))

    coarse, fine = measure(meshed(blob, kernel)), measure(meshed(blob, kernel, size=0.1))
    assert coarse.areas == approx(fine.areas, rel=1e-10)
    assert coarse.mesh.shape_error < 1e-9
    assert len(coarse.mesh.cells) < 100


def test_a_thin_ring_is_not_tangled(measure):
    def ring(geometry):
        geometry.boolean_difference(geometry.add_disk([0, 0], 1), geometry.add_disk([0, 0], 0.9995))

    assert measure(meshed(ring, "occ")).areas["domain"] == approx(pi * (1 - 0.9995**2), rel=1e-10)


@pytest.mark.parametrize("kernel", ["geo", "occ"])
def test_an_embedded_line_is_named_in_whole_and_an_embedded_point_stays(measure, kernel):
    def heated_blob(geometry):
        corners = [0, 0], [2, 0], [2.2, 0.7], [1.5, 1], [1, 1.6], [0.3, 1.2]
        points = [geometry.add_point(corner, 0.5) for corner in corners]
        curves = [geometry.add_line(*points[:2]), geometry.add_spline(points[1:] + points[:1])]
        blob = geometry.add_plane_surface(geometry.add_curve_loop(curves))
        wire = geometry.add_line(geometry.add_point([0.7, 0.4]), geometry.add_point([1.3, 0.4]))
        geometry.in_surface(wire, blob)
        geometry.in_surface(geometry.add_point([0.9, 0.9]), blob)
        geometry.add_physical(wire, "wire")
        geometry.add_physical(curves[0], "floor")

    found = measure(meshed(heated_blob, kernel))
    assert found.lengths == approx({"wire": 0.6, "floor": 2})
    assert [0.9, 0.9] in found.mesh.points.tolist()


def two_squares(geometry, second_size=0.25):
    geometry.add_physical(geometry.add_rectangle([0, 0, 0], 1, 1, mesh_size=0.25), "a")
    geometry.add_physical(geometry.add_rectangle([1, 0, 0], 1, 1, mesh_size=second_size), "b")


def test_a_function_may_mesh_by_itself_and_doubled_nodes_are_merged(measure):
    def build(geometry):
        two_squares(geometry)
        geometry.generate_mesh(order=2)

    found = measure(meshed(build, "occ"))
    assert found.areas == approx({"a": 1, "b": 1})
    assert found.perimeter == approx(6)


def test_quadrilaterals_that_the_function_asks_for_are_kept():
    def grid(geometry):
        shape = geometry.add_rectangle(0, 3, 0, 3, 0)
        for curve in shape.curves:
            geometry.set_transfinite_curve(curve, 4, "Progression", 1.0)
        geometry.set_transfinite_surface(shape.surface, "Left", [])
        geometry.set_recombined_surfaces([shape.surface])

    mesh = meshed(grid)
    assert len(mesh.cells) == 9
    assert mesh.points == approx(np.round(mesh.points), abs=1e-9)


@pytest.mark.parametrize(
    ("build", "size", "message"),
    [
        (lambda g: two_squares(g, 0.1), None, "boolean_fragments"),
        (lambda g: (g.add_disk([0, 0], 1), g.add_disk([0, 0], 0.3)), None, "overlap"),
        (lambda g: None, None, "no surface"),
        (lambda g: g.add_ball([0, 0, 0], 1), None, "a volume"),
        (lambda g: g.add_polygon([[0, 0, 0], [1, 0, 0], [0, 1, 1]]), None, "constant z"),
        (lambda g: g.add_disk([0, 0], -1), None, "gmsh failed"),
        (lambda g: g.add_disk([0, 0], 1), 1e-5, "larger size"),
    ],
)
def test_refusals(build, size, message):
    with pytest.raises(InputError, match=f"build: .*{message}"):
        meshed(build, "occ", size)


def test_an_error_in_the_function_reaches_its_author():
    with pytest.raises(ZeroDivisionError):
        meshed(lambda _: 1 / 0)
