"""Edges of several parts, the rest of an outline, edges on meshes, and lines between regions."""

from math import log, pi, sin, sinh, tanh

import meshio
import numpy as np
import pytest
from helpers import assert_holds, held, solved
from pytest import approx

import femheat as fh
from femheat.geometry import build_mesh

LEFT, JOINT, RIGHT = ([[x, 0], [x, 1]] for x in range(3))
MATERIALS = {"a": fh.Material(conductivity=1), "b": fh.Material(conductivity=3)}


def pair(coordinates="planar", **edges):
    regions = [
        fh.Region(name="a", rectangle=[0, 0, 1, 1]),
        fh.Region(name="b", rectangle=[1, 0, 2, 1]),
    ]
    return fh.Section(coordinates=coordinates, regions=regions, edges=edges)


def meshed(geometry):
    return build_mesh(fh.Model(geometry=geometry))


@pytest.fixture
def ring(tmp_path):
    """Twelve quadrilaterals between radii 1 and 2, with six digits."""
    angles, around = np.arange(12) * pi / 6, np.arange(12)
    circle = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    cells = np.column_stack([around, around + 12, np.roll(around, -1) + 12, np.roll(around, -1)])
    points = np.vstack([circle, 2 * circle]).round(5)
    meshio.Mesh(points, [("quad", cells)]).write(tmp_path / "ring.vtu")
    return tmp_path / "ring.vtu"


@pytest.fixture
def strip(tmp_path):
    """Two unit squares, 1 and 2, with the line 7 between them."""
    points = np.array([[x, y, 0.0] for y in (0, 1) for x in (0, 1, 2)])
    cells = [("quad", [[0, 1, 4, 3], [1, 2, 5, 4]]), ("line", [[1, 4]])]
    meshio.Mesh(points, cells, cell_data={"region": [[1, 2], [7]]}).write(tmp_path / "strip.vtu")
    return tmp_path / "strip.vtu"


def test_a_list_of_polylines_and_the_rest(measure, tmp_path):
    model = fh.Model(geometry=pair(others="rest", ends=[LEFT, [[2, 0], [2, "25 cm"]]]))
    assert measure(build_mesh(model)).lengths == approx({"ends": 1.25, "others": 4.75})
    model.save(tmp_path / "case.toml")
    assert fh.load(tmp_path / "case.toml") == model
    assert measure(meshed(pair("axisymmetric", skin="rest"))).lengths == approx({"skin": 5})


def test_a_rest_that_names_nothing_or_stands_twice_is_refused():
    with pytest.raises(fh.InputError, match="second"):
        pair(one="rest", two="rest")
    with pytest.raises(fh.InputError, match="whole outline: all"):
        meshed(pair(all=[[0, 0], [2, 0], [2, 1], [0, 1], [0, 0]], more="rest"))


def test_a_circle_names_the_polygon_that_stands_for_it(ring, measure):
    edges = {"bore": {"circle": [0, 0, 1]}, "skin": "rest"}
    found = measure(meshed(fh.Mesh(file=ring, coordinates="planar", edges=edges)))
    assert found.lengths == approx({"bore": 24 * sin(pi / 12), "skin": 48 * sin(pi / 12)}, 1e-5)


def test_an_edge_that_ends_within_a_cell_is_told_of(strip, measure):
    mesh = meshed(fh.Mesh(file=strip, coordinates="planar", edges={"foot": [[0, 0], [1.5, 0]]}))
    assert measure(mesh).lengths["foot"] == approx(1)
    assert any("from (1, 0) to (2, 0)" in str(warning) for warning in mesh.warnings)


def test_a_group_of_inner_lines_is_a_boundary_only_when_used(strip):
    keys = {
        "geometry": fh.Mesh(file=strip, coordinates="planar", edges={"l": LEFT, "r": RIGHT}),
        "materials": {"1": MATERIALS["a"], "2": MATERIALS["b"]},
    }
    plain = solved(**keys, boundaries=held(l=4, r=0))
    assert set(plain.heat_rates) == {"l", "r"}
    assert_holds(plain.heat_rates["l"], 3, within=1e-5)
    heated = solved(**keys, boundaries=[*held(l=0, r=0), fh.Flux(on="7", value=100)])
    assert_holds(heated.heat_rates["r"], -75, within=1e-4)


def test_a_foil_shares_its_power_by_the_conductances():
    solution = solved(
        geometry=pair("axisymmetric", foil=JOINT, skin=RIGHT),
        materials=MATERIALS,
        boundaries=[fh.Flux(on="foil", power=100), *held(skin=0)],
    )
    assert_holds(solution.heat_rates["foil"], 100, within=1e-4)
    assert_holds(solution.interfaces["a/b"].heat_rate, 0, 1e-10, within=1e-4)
    assert_holds(solution.surfaces["foil"].mean, 100 * log(2) / (6 * pi), within=1e-5)
    assert solution.surfaces["foil"].area == approx(2 * pi)


def test_a_wave_of_temperature_between_two_regions():
    wave = fh.Temperature(on="plate", value={"formula": "sin(pi*y)"})
    cold = [[0, 0], [2, 0], [2, 1], [0, 1], [0, 0]]
    solution = solved(
        1e-5,
        geometry=pair(plate=JOINT, cold=cold),
        materials=MATERIALS,
        boundaries=[wave, *held(cold=0)],
        probes={"p": [1.5, 0.5]},
    )
    assert_holds(solution.heat_rates["plate"], 8 / tanh(pi), within=1e-3)
    assert_holds(solution.interfaces["a/b"].heat_rate, -2 / tanh(pi), within=1e-3)
    assert_holds(solution.probes["p"], sinh(pi / 2) / sinh(pi), within=1e-4)


def test_a_foil_warms_two_deep_bodies_by_their_effusivities():
    solution = solved(
        1e-4,
        geometry=pair(foil=JOINT),
        materials={
            name: fh.Material(conductivity=k, density=1, specific_heat=1)
            for name, k in (("a", 1), ("b", 4))
        },
        boundaries=[fh.Flux(on="foil", value=3)],
        transient=fh.Transient(initial=0, times=[0.004]),
    )
    assert_holds(solution.surfaces["foil"].mean, 2 * (0.004 / pi) ** 0.5, within=1e-4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"boundaries": [fh.Convection(on="foil", h=1, ambient=0)]}, "only a flux or a"),
        (
            {
                "boundaries": held(foil=0),
                "contacts": [fh.Contact(between=["a", "b"], resistance=1)],
            },
            "lies on a contact",
        ),
    ],
)
def test_what_a_line_between_regions_cannot_take(keys, message):
    with pytest.raises(fh.InputError, match=message):
        solved(geometry=pair(foil=JOINT), materials=MATERIALS, **keys)


def test_an_edge_that_leaves_the_joint_is_told_of():
    assert "only 50 %" in str(meshed(pair(foil=[[1, 0.2], [1, 0.5], [1.3, 0.5]])).warnings[0])


@pytest.mark.parametrize("condition", [fh.Flux(on="wire", value=8), *held(wire=2)])
def test_a_line_within_one_region_of_a_pygmsh_function(condition):
    def draw(geometry):
        a, b, c, d, e, f = (geometry.add_point([x, y], 1) for y in (0, 1) for x in (0, 0.5, 1))
        left, wire, right = (geometry.add_line(*ends) for ends in ((d, a), (b, e), (c, f)))
        line = geometry.add_line
        for loop in ([line(a, b), wire, line(e, d), left], [line(b, c), right, line(f, e), -wire]):
            geometry.add_plane_surface(geometry.add_curve_loop(loop))
        geometry.add_physical(wire, "wire")
        geometry.add_physical([left, right], "faces")

    solution = solved(
        geometry=fh.Custom(build=draw, coordinates="planar"),
        materials={"domain": MATERIALS["a"]},
        boundaries=[condition, *held(faces=0)],
    )
    assert_holds(solution.heat_rates["wire"], 8, within=1e-4)
    assert_holds(solution.temperature.max, 2, within=1e-4)
