"""Drafting slips are healed or pointed out, and what is thin on purpose is left alone."""

from math import cos, pi, sin

import numpy as np
import pytest
from pytest import approx

import femheat as fh
from femheat.geometry import build_mesh

SIDES = {"hot": [[0, 0], [0, 100]], "cold": [[100, 0], [100, 100]]}


def box(name, *numbers):
    return {"name": name, "rectangle": numbers}


def circle(name, *numbers):
    return {"name": name, "circle": numbers}


def polygon(name, *points):
    return {"name": name, "polygon": points}


def section(*regions, snap=None, **edges):
    return fh.Section(coordinates="planar", regions=regions, edges=edges, snap=snap)


def meshed(*regions, **keys):
    return build_mesh(fh.Model(geometry=section(*regions, **keys), length_unit="mm"))


def labels(mesh):
    return sorted({mark.label for mark in mesh.marks})


def heat_rate(geometry):
    """Through a square of unit conductivity, with 20 K across it."""
    model = fh.Model(
        length_unit="mm",
        geometry=geometry,
        materials={name: fh.Material(conductivity=1) for name in "ab"},
        boundaries=[fh.Temperature(on="hot", value=20), fh.Temperature(on="cold", value=0)],
    )
    with pytest.warns(UserWarning, match="hairline|beside the outline"):
        return fh.solve(model).heat_rates["hot"].value


LEFT = [(0, 0), (50, 0), (50, 100), (0, 100)]
UNTIDY = {
    "gap": [(50.1, 0), (100, 0), (100, 100), (50.1, 100)],
    "overlap": [(49.999, 0), (100, 0), (100, 100), (49.999, 100)],
    "wedge": [(50, 0), (100, 0), (100, 100), (50.05, 100)],
    "crossing": [(49.98, 0), (100, 0), (100, 100), (50.03, 100)],
    "stray vertex": [(50, 0), (100, 0), (100, 100), (50, 100), (50, 90), (50.01, 50), (50, 10)],
    "zigzag": [(100, 0), (100, 100), *((50 + 0.01 * (-1) ** n, 100 - 5 * n) for n in range(21))],
}


@pytest.mark.parametrize("kind", UNTIDY)
def test_untidy_drawings_conduct_as_the_tidy_one(sketch, kind):
    sketch.polygon("a", *LEFT)
    sketch.polygon("b", *UNTIDY[kind])
    sketch.document.saveas(sketch.path)
    drawing = fh.Drawing(file=sketch.path, coordinates="planar", edges=SIDES, unit="mm")
    assert heat_rate(drawing) == approx(20, rel=1e-6)


@pytest.mark.parametrize("kind", sorted(UNTIDY.keys() - {"overlap"}))
def test_untidy_sections_conduct_as_the_tidy_one(kind):
    regions = polygon("a", *LEFT), polygon("b", *UNTIDY[kind])
    assert heat_rate(section(*regions, **SIDES)) == approx(20, rel=1e-6)


def test_a_face_that_is_set_back_still_takes_its_condition():
    regions = box("a", 0, 0, 100, 50), box("b", 0.01, 50, 100, 100)
    assert heat_rate(section(*regions, **SIDES)) == approx(20, rel=1e-4)


def test_a_face_that_is_set_back_further_is_pointed_out(measure):
    regions = box("a", 0, 0, 100, 50), box("b", 1, 50, 100, 100)
    mesh = meshed(*regions, **SIDES)
    assert measure(mesh).lengths["hot"] == approx(0.05)
    assert "'hot' runs along the outline but misses it at (1, 75) by 1," in str(mesh.warnings[0])
    assert measure(meshed(*regions, snap=1, **SIDES)).lengths["hot"] == approx(0.1)


@pytest.mark.parametrize("level", [0, -0.01])
def test_an_edge_does_not_name_the_back_of_a_foil(measure, level):
    mesh = meshed(box("a", 0, 0, 100, 0.05), face=[[0, level], [100, level]])
    assert measure(mesh).lengths == approx({"face": 0.1})
    assert len(mesh.warnings) == (level != 0)


def test_a_circle_with_short_digits_names_its_rim(measure):
    mesh = meshed(circle("a", 0, 0, 33.3333), rim={"circle": [0, 0, 33.33]})
    assert measure(mesh).lengths == approx({"rim": 2 * pi * 0.0333333})


@pytest.mark.parametrize("inner", [(50, 50, 19.99), (50.003, 50.004, 19.99)])
def test_a_clearance_round_a_circle_is_closed_only_on_request(measure, inner):
    regions = box("a", 0, 0, 100, 100), circle("void", 50, 50, 20), circle("b", *inner)
    mesh = meshed(*regions)
    assert measure(mesh).perimeter == approx(0.4 + 2 * pi * (0.02 + 0.01999))
    assert labels(mesh) == ["gap"]
    mesh = meshed(*regions, snap=0.02)
    assert measure(mesh).perimeter == approx(0.4)
    assert labels(mesh) == ["gap closed"]


def test_a_block_that_is_loose_in_its_notch_is_joined_on_every_side(measure):
    corners = (0, 0), (100, 0), (100, 100), (70, 100), (70, 40), (30, 40), (30, 100), (0, 100)
    mesh = meshed(polygon("a", *corners), box("b", 30.02, 40.03, 69.99, 100))
    assert measure(mesh).areas == approx({"a": 76e-4, "b": 24e-4})
    assert len(mesh.cells) == 6


def test_a_foil_keeps_its_thickness_when_a_gap_is_closed(measure):
    mesh = meshed(box("a", 0, 0, 50, 100), box("foil", 50.1, 0, 50.15, 100))
    assert measure(mesh).areas == approx({"a": 50.1e-4, "foil": 0.05e-4})


def test_a_wider_gap_is_pointed_out_until_snap_decides(measure):
    regions = box("a", 0, 0, 50, 100), box("b", 51, 0, 100, 100)
    (warning,) = meshed(*regions).warnings
    assert "narrow gap at (50.5, 50) by 1," in str(warning)
    assert measure(meshed(*regions, snap=1)).perimeter == approx(0.4)
    assert not meshed(*regions, snap=0).warnings


def test_gaps_that_are_meant_stay_open(measure):
    cut = meshed(box("a", 0, 0, 100, 100), box("void", 50, 10, 50.1, 90))
    faces = {"left": [[50, 0], [50, 100]], "right": [[50.1, 0], [50.1, 100]]}
    named = meshed(box("a", 0, 0, 50, 100), box("b", 50.1, 0, 100, 100), **faces)
    assert [measure(mesh).perimeter for mesh in (cut, named)] == approx([0.5602, 0.5998])
    assert not cut.warnings and not named.warnings


def test_a_body_in_pieces_is_pointed_out():
    mesh = meshed(box("a", 0, 0, 50, 100), box("b", 60, 0, 100, 100), **SIDES)
    assert "separate pieces, with a gap that no heat crosses at (60, 50) by 10" in str(
        mesh.warnings[0]
    )


def test_an_insert_that_sticks_out_by_a_hair_is_inside(sketch, measure):
    sketch.box("a", 0, 0, 1, 1)
    sketch.box("b", 0.2, 0.5, 0.6, 1.0001)
    found = measure(sketch.meshed())
    assert found.areas == approx({"a": 0.8, "b": 0.2}, rel=1e-3)


def test_a_foil_that_overlaps_by_a_hair_stays_a_foil(sketch, measure):
    sketch.box("a", 0, 0, 1, 1)
    sketch.box("foil", 1 - 5e-6, 0, 1.0005, 1)
    assert measure(sketch.meshed()).areas == approx({"a": 1 - 5e-6, "foil": 5.05e-4})


@pytest.mark.parametrize("seed", range(6))
def test_a_wall_of_bricks_with_every_corner_astray_is_whole(sketch, measure, seed):
    random = np.random.default_rng(seed)
    turn = np.array([[cos(seed), sin(seed)], [-sin(seed), cos(seed)]])
    for row, joints in enumerate([(0, 2, 4), (0, 1, 3, 4), (0, 2, 4)]):
        for column in range(len(joints) - 1):
            left, right = joints[column : column + 2]
            corners = np.array([(left, row), (right, row), (right, row + 1), (left, row + 1)])
            astray = corners @ turn + random.uniform(-1e-4, 1e-4, (4, 2))
            sketch.polygon(f"brick {row} {column}", *astray)
    mesh = sketch.meshed()
    found = measure(mesh)
    assert (sum(found.areas.values()), found.perimeter) == approx((12, 14), rel=2e-4)
    assert set(labels(mesh)) <= {"gap closed", "overlap"}
    assert len(mesh.cells) < 100


def test_an_outline_drawn_twice_a_hair_apart_is_pointed_out(sketch):
    sketch.box("a", 0, 0, 1, 1)
    sketch.box("a", 1e-4, 1e-4, 1 - 1e-4, 1 - 1e-4)
    assert labels(sketch.meshed()) == ["sliver"]
    assert not sketch.meshed(snap=0).warnings


def test_an_edge_that_stops_a_hair_short_is_pointed_out():
    (warning,) = meshed(box("a", 0, 0, 100, 100), hot=[[0, 0], [0, 99.98]]).warnings
    assert "misses it at (0, 99.99) by 0.02" in str(warning)


@pytest.mark.parametrize("astray", [1e-4, -1e-4])
def test_a_boundary_layer_follows_a_stray_vertex(sketch, measure, astray):
    sketch.polygon("a", (0, 0), (1, 0), (1, 1), (0, 1), (0, 0.7), (astray, 0.5), (0, 0.3))
    sketch.lines("hot", (0, 0), (0, 1))
    assert measure(sketch.meshed()).lengths == approx({"hot": 1})


@pytest.mark.parametrize("digits", [3, 4, 6])
def test_lines_and_arcs_with_short_digits_close(sketch, measure, digits):
    def short(angle, along, across):
        x, y = along * cos(angle) - across * sin(angle), along * sin(angle) + across * cos(angle)
        return round(x, digits), round(y, digits)

    for angle in (0.4, 0.4 + pi):
        start = round(np.degrees(angle) - 90, digits)
        for layer, radius in (("a", 1), ("b", 1), ("b", 2)):
            sketch.lines(layer, short(angle, -3, radius), short(angle, 3, radius))
            centre = short(angle, 3, 0)
            sketch.space.add_arc(centre, radius, start, start + 180, dxfattribs={"layer": layer})
    areas = {"a": 12 + pi, "b": 12 + 3 * pi}
    found = measure(sketch.meshed())
    assert (found.areas, found.perimeter) == (
        approx(areas, rel=1e-3),
        approx(12 + 4 * pi, rel=1e-3),
    )


def test_a_thin_web_that_stops_short_of_its_board_is_joined(measure):
    mesh = meshed(box("board", 0, 0, 100, 12), box("web", 50, 12.1, 51, 100))
    assert measure(mesh).perimeter == approx(0.224 + 2 * 0.088, rel=1e-3)
    assert labels(mesh) == ["gap closed"]


HALVES = box("a", 0, 0, 50, 100), box("b", 50.1, 0, 100, 100)
ENDS = {**SIDES, "level": [[[0, 0], [100, 0]], [[0, 100], [100, 100]]]}


def test_a_rest_with_no_condition_does_not_keep_a_gap_open():
    assert labels(meshed(*HALVES, **SIDES, others="rest")) == ["gap closed"]


def test_a_gap_that_takes_a_condition_through_the_rest_stays_open():
    """Heat crosses one half, and leaves by the film on its face in the gap."""
    geometry = section(*HALVES, **ENDS, others="rest")
    model = fh.Model(
        length_unit="mm",
        geometry=geometry,
        materials={name: fh.Material(conductivity=1) for name in "ab"},
        boundaries=[
            fh.Temperature(on="hot", value=20),
            fh.Convection(on="others", h=20, ambient=0),
        ],
    )
    with pytest.warns(UserWarning, match="narrow gap .* take the condition"):
        assert fh.solve(model).heat_rates["hot"].value == approx(0.1 * 20 / (0.05 + 1 / 20))


@pytest.mark.parametrize(("snap", "perimeter"), [(None, 0.5998), (0, 0.5998), (0.2, 0.4)])
def test_a_gap_in_an_enclosure_stays_open(measure, snap, perimeter):
    model = fh.Model(
        length_unit="mm",
        temperature_unit="K",
        geometry=section(*HALVES, snap=snap, **SIDES, others="rest"),
        enclosures=[fh.Enclosure(emissivity={"others": 0.9}, ambient=300)],
    )
    assert measure(build_mesh(model)).perimeter == approx(perimeter)


def test_an_edge_that_a_slip_has_robbed_of_its_outline_tells_of_the_slip(sketch):
    sketch.box("a", 0, 0, 1, 1)
    sketch.polygon("a", (0, 0), (1, 1e-4), (1, 1), (0, 1))
    with pytest.raises(fh.InputError, match=r"edges.hot: .* drawn twice"):
        sketch.meshed(hot=[[0, 0], [0, 1]])


@pytest.mark.parametrize(("layer", "told"), [("a", ["notch"]), ("void", [])])
def test_a_hole_along_its_own_outline_is_pointed_out(sketch, measure, layer, told):
    sketch.box("a", 0, 0, 4, 4)
    sketch.box(layer, 1, 0, 2, 1)
    mesh = sketch.meshed()
    assert measure(mesh).areas == approx({"a": 15})
    assert labels(mesh) == told
