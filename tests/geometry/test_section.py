from math import acos, pi, sqrt

import numpy as np
import pytest
from pytest import approx

from femheat.errors import InputError
from femheat.geometry.cells.raw_mesh import squareness
from femheat.geometry.shapes.section import mesh_section
from femheat.model.fields import BareUnits
from femheat.model.geometry.sections import Section


def circle(name, *numbers):
    return {"name": name, "circle": numbers}


def box(name, *numbers):
    return {"name": name, "rectangle": numbers}


def polygon(name, *points):
    return {"name": name, "polygon": points}


def meshed(*regions, coordinates="planar", size=None, unit="m", **edges):
    section = Section(coordinates=coordinates, regions=regions, edges=edges)
    return mesh_section(section, BareUnits(unit), size)


def test_sides_parallel_to_the_axes_give_one_cell_to_a_block(measure):
    mesh = meshed(
        box("steel", 0, 0, 201, 201),
        box("fill", 0.5, 0.5, 200.5, 200.5),
        unit="mm",
        fire=[[0, 0], [201, 0], [201, 201]],
    )
    found = measure(mesh)
    assert len(mesh.cells) == 9
    assert found.areas == approx({"steel": 0.201**2 - 0.04, "fill": 0.04})
    assert found.lengths == approx({"fire": 0.402})


@pytest.mark.parametrize("extra", [[], [circle("void", 0.005, 0.5, 0.002)]])
def test_coordinates_that_differ_by_round_off_are_one(measure, extra):
    mesh = meshed(box("a", 0, 0, 0.3, 1), box("b", 0.1 + 0.2, 0, "1000 mm", "100 cm"), *extra)
    assert measure(mesh).perimeter == approx(4 + len(extra) * 0.004 * pi, rel=1e-12)
    assert len(mesh.cells) == 2 or extra


@pytest.mark.parametrize("top", [[1, 1], [0.8, 1]])
def test_edges_may_end_in_mid_side_overshoot_and_overlap(measure, top):
    shape = polygon("a", [0, 0], [1, 0], top, [0, 1])
    mesh = meshed(shape, band=[[0.2, 0], [0.7, 0]], floor=[[-5, 0], [5, 0]])
    assert measure(mesh).lengths == approx({"band": 0.5, "floor": 1}, rel=1e-12)


@pytest.mark.parametrize("scale", [1e-7, 1, 1e5])
def test_circles_are_exact_in_few_cells_at_any_scale(measure, scale):
    bore = [0, 0.08 * scale, 0.06 * scale]
    mesh = meshed(circle("wool", 0, 0, 0.2 * scale), circle("void", *bore), bore={"circle": bore})
    found = measure(mesh)
    assert found.areas["wool"] / scale**2 == approx(pi * (0.2**2 - 0.06**2), rel=1e-12)
    assert found.lengths["bore"] / scale == approx(0.12 * pi, rel=1e-12)
    assert len(mesh.cells) < 50
    assert mesh.shape_error < 1e-12


def test_later_regions_cover_earlier_ones(measure):
    found = measure(meshed(circle("a", 0, 0, 1), circle("b", 1, 0, 1), circle("a", 5, 0, 1)))
    lens = 2 * acos(0.5) - sqrt(3) / 2
    assert found.areas == approx({"a": 2 * pi - lens, "b": pi}, rel=1e-12)


def test_a_thin_segment_of_a_circle(measure):
    found = measure(meshed(circle("a", 0, 0, 1), box("void", -2, -2, 2, 0.8)))
    assert found.areas["a"] == approx(acos(0.8) - 0.48, rel=1e-12)


def test_a_foil_ring_costs_no_more_than_a_thick_one(measure):
    mesh = meshed(circle("foil", 0, 0, 0.10005), circle("a", 0, 0, 0.1), circle("void", 0, 0, 0.05))
    assert measure(mesh).areas["foil"] == approx(pi * (0.10005**2 - 0.01), rel=1e-10)
    assert len(mesh.cells) == 16


def test_a_slanted_foil(measure):
    wall = polygon("wall", [0, 0], [1, 1], [1, 1.2], [0, 0.2])
    mesh = meshed(wall, polygon("foil", [0, 0.1], [1, 1.1], [1, 1.10005], [0, 0.10005]))
    assert measure(mesh).areas["foil"] == approx(5e-5, rel=1e-9)
    assert len(mesh.cells) < 300


@pytest.mark.parametrize(
    ("regions", "areas"),
    [
        ([circle("a", 0, 0, 1), circle("b", 0.3, 0.4, 0.5)], {"a": 0.75 * pi, "b": 0.25 * pi}),
        ([box("a", -1, -1, 1, 1), circle("b", 0, 0, 1)], {"a": 4 - pi, "b": pi}),
    ],
)
def test_tangent_outlines(measure, regions, areas):
    assert measure(meshed(*regions)).areas == approx(areas, rel=1e-10)


@pytest.mark.parametrize(
    "regions",
    [
        [box("a", 0, 0, 1, 1), box("b", 1, 1, 2, 2)],
        [circle("a", 0, 0, 1), circle("b", 1.2, 0.9, 0.5)],
        [box("a", 0, 0, 1, 1), polygon("b", [0.5, 1], [1, 2], [0, 2])],
    ],
)
def test_parts_that_touch_at_a_point_share_no_vertex(measure, regions):
    mesh = measure(meshed(*regions)).mesh
    assert not np.intersect1d(*(mesh.cells[mesh.cell_regions == n] for n in (0, 1))).size
    assert ["touch only at a point" in str(warning) for warning in mesh.warnings] == [True]


def test_a_revolved_circle_on_the_axis_is_a_sphere(measure):
    skin = {"circle": [0, 2, 1]}
    mesh = meshed(circle("a", 0, 2, 1), coordinates="axisymmetric", skin=skin)
    found = measure(mesh)
    assert (found.areas["a"], found.lengths["skin"]) == approx((pi / 2, pi), rel=1e-12)
    assert np.all((mesh.points[:, 0] == 0) | (mesh.points[:, 0] > 0.01))


def test_a_covered_region_is_left_out_with_a_warning():
    mesh = meshed(box("a", 1, 1, 2, 2), circle("b", 0, 0, 5))
    assert mesh.regions == ("b",)
    assert "'a' is wholly covered" in str(mesh.warnings[0])


def test_a_part_of_an_edge_that_misses_the_outline_is_pointed_out():
    mesh = meshed(box("a", 0, 0, 1, 1), side=[[0, 0], [1, 0], [1.01, 1]])
    assert "(1, 0) to (1.01, 1)" in str(mesh.warnings[-1])


@pytest.mark.parametrize(
    "regions",
    [
        [box("a", 0, 0, 0.33333, 1), box("b", 1 / 3, 0, 1, 1)],
        [polygon("a", [0, 0], [3, 1], [0, 1]), polygon("b", [0, 0], [1, 0], [1, 0.33333])],
    ],
)
def test_a_gap_left_by_short_digits_is_closed(regions):
    assert "gap was closed" in str(meshed(*regions).warnings[0])


def test_size_sets_the_cells(measure):
    mesh = measure(meshed(box("a", 0, 0, 1, 1), circle("b", 0.5, 0.5, 0.2), size=0.05)).mesh
    lengths = np.linalg.norm(np.diff(mesh.points[mesh.facets], axis=1), axis=-1)
    assert 0.03 < np.median(lengths) < 0.06
    assert lengths.max() < 0.08


@pytest.mark.parametrize(
    ("regions", "keys", "message"),
    [
        ([polygon("a", [0, 0], [1, 1], [1, 0], [0, 1])], {}, r"regions.0.*itself at \(0.5, 0.5\)"),
        ([polygon("a", [0.9, 0.5], [0.7, 0.1], [1, 0.7])], {}, "no area"),
        ([box("a", 0, 0, 1, 1), box("b", 0, 0, 0, 1)], {}, "regions.1.*no area"),
        ([box("a", 0, 0, 1, 1), box("void", -1, -1, 2, 2)], {}, "nothing is left"),
        ([box("a", 0, 0, 1, 1), circle("void", 0, 0, 2)], {}, "nothing is left"),
        ([box("a", 0, 0, 1, 1)], {"cut": [[0.5, 0], [0.5, 1]]}, "edges.cut.*no part"),
        ([circle("a", 0, 0, 1)], {"rim": {"circle": [0, 0, 1.001]}}, "edges.rim.*no part"),
        ([box("a", 0, 0, 1, 1)], {"coordinates": "axisymmetric", "e": [[0, 0], [0, 1]]}, "axis"),
        ([circle("a", 0.5, 0, 1)], {"coordinates": "axisymmetric"}, "negative radius"),
        ([circle("a", 0, 0, 1)], {"size": 1e-5}, "Choose a larger size"),
    ],
)
def test_refusals(regions, keys, message):
    with pytest.raises(InputError, match=message):
        meshed(*regions, **keys)


@pytest.mark.parametrize("seed", range(12))
def test_random_overlaps_keep_the_area_of_the_last_region(measure, seed):
    random = np.random.default_rng(seed)
    first, second = random.random((2, 3))
    (a, b), (c, d) = random.random((2, 2))
    mesh = meshed(
        circle("one", *first),
        box("two", *random.random(4)),
        circle("void", *second / 2),
        polygon("last", [0, 0], [a, b], [c, d]),
    )
    assert measure(mesh).areas["last"] == approx(abs(a * d - b * c) / 2, rel=1e-10)
    assert squareness(mesh).min() > 0.1
