"""What is read is what CAD shows."""

from math import pi, sqrt

import pytest
from ezdxf.xclip import XClip
from pytest import approx

import femheat as fh
from femheat.errors import InputError
from femheat.geometry import build_mesh


def square(low, high):
    return [(low, low), (high, low), (high, high), (low, high)]


def hatch(sketch, *loops, style=0, layer="a"):
    entity = sketch.space.add_hatch(dxfattribs={"layer": layer})
    entity.dxf.hatch_style = style
    for loop in loops:
        entity.paths.add_polyline_path(loop)
    return entity


def test_invisible_entities_and_blocks_are_not_read(sketch, measure):
    sketch.box("a", 0, 0, 4, 4)
    sketch.box("a", 1, 1, 2, 2).dxf.invisible = 1
    sketch.document.blocks.new("hole").add_circle((3, 3), 0.5)
    sketch.space.add_blockref("hole", (0, 0), dxfattribs={"layer": "a", "invisible": 1})
    assert measure(sketch.meshed()).areas == approx({"a": 16})


@pytest.mark.parametrize(("style", "area"), [(0, 36 - 16 + 4), (1, 36 - 16), (2, 36)])
def test_hatch_styles(sketch, measure, style, area):
    hatch(sketch, square(0, 6), square(1, 5), square(2, 4), style=style)
    assert measure(sketch.meshed()).areas == approx({"a": area})


@pytest.mark.parametrize("margin", [1e-3, -1e-3, 1])
def test_a_hatch_in_its_outline_is_no_hole(sketch, measure, margin):
    sketch.box("a", 0, 0, 6, 6)
    hatch(sketch, square(margin, 6 - margin))
    assert measure(sketch.meshed()).areas == approx({"a": (6 - 2 * min(margin, 0)) ** 2})


@pytest.mark.parametrize(("layer", "areas"), [("a", {"a": 36}), ("b", {"a": 32, "b": 4})])
def test_a_hatch_fills_the_island_of_another(sketch, measure, layer, areas):
    hatch(sketch, square(0, 6), square(2, 4))
    hatch(sketch, square(2, 4), layer=layer)
    assert measure(sketch.meshed()).areas == approx(areas)


@pytest.mark.parametrize("ccw", [True, False])
def test_a_round_hatch_and_its_circle(sketch, measure, ccw):
    hatch(sketch).paths.add_edge_path().add_arc((0, 0), 2, 0, 360, ccw=ccw)
    sketch.space.add_arc((0, 0), 2, 30, 390, dxfattribs={"layer": "a"})
    assert measure(sketch.meshed()).areas == approx({"a": 4 * pi}, rel=1e-12)


def test_filled_solids(sketch, measure):
    sketch.box("a", 0, 0, 4, 4)
    sketch.space.add_solid([(1, 1), (2, 1), (1, 2), (2, 2)], dxfattribs={"layer": "a"})
    sketch.space.add_solid([(4, 0), (5, 0), (4, 4)], dxfattribs={"layer": "b"})
    sketch.space.add_trace([(0, 4), (4, 4), (0, 5), (4, 5)], dxfattribs={"layer": "c"})
    assert measure(sketch.meshed()).areas == approx({"a": 16, "b": 2, "c": 4})


@pytest.mark.parametrize(
    ("rows", "closed", "area"),
    [
        ([(x, y, 0.2, 0.2, 0) for x, y in square(3, 7)], True, 16 * 0.2),
        (
            [(3, 3, 0.2, 0.2, 0), (7, 3, 0.2, 0.2, 0), (5, 6, 0.2, 0.2, 0)],
            True,
            0.8 + 0.4 * sqrt(13),
        ),
        ([(3, 5, 0.5, 0.5, 1), (7, 5, 0.5, 0.5, 1)], True, 2 * pi),  # a ring
        ([(4, 5, 2, 2, 1), (6, 5, 2, 2, 1)], True, 4 * pi),  # a ring with no hole
        ([(2, 2, 1, 0, 0), (8, 2, 0, 0, 0)], False, 3),  # an arrow's head
        ([(2, 2, 0.2, 0.2, 0), (5, 2, 0.2, 0.2, 1), (5, 4, 0, 0, 0)], False, 0.2 * (3 + pi)),
    ],
)
def test_a_polyline_with_a_width_is_a_strip(sketch, measure, rows, closed, area):
    sketch.box("wool", 0, 0, 10, 10)
    sketch.space.add_lwpolyline(rows, close=closed, dxfattribs={"layer": "steel"})
    mesh = sketch.meshed(materials=["wool", "steel"])
    assert measure(mesh).areas == approx({"steel": area, "wool": 100 - area}, rel=1e-10)
    assert "width" in str(mesh.warnings[0])


def test_an_old_polyline_with_a_width_and_a_bold_boundary(sketch, measure):
    widths = {"default_start_width": 0.2, "default_end_width": 0.2}
    sketch.space.add_polyline2d(square(0, 4), close=True, dxfattribs={"layer": "a", **widths})
    bold = {"layer": "hot", "const_width": 0.3}
    sketch.space.add_lwpolyline([(0, -0.1), (4, -0.1)], dxfattribs=bold)
    found = measure(sketch.meshed(materials=["a"]))
    assert (found.areas, found.lengths) == (approx({"a": 3.2}), approx({"hot": 4}))


def test_arcs_of_no_length_are_dots(sketch, measure):
    sketch.box("a", 0, 0, 4, 4)
    sketch.space.add_arc((2, 2), 1, 30, 30, dxfattribs={"layer": "a"})
    sketch.space.add_circle((1, 1), 0, dxfattribs={"layer": "a"})
    sketch.space.add_lwpolyline([(3, 3, 1), (3, 3, 0)], "xyb", dxfattribs={"layer": "a"})
    assert measure(sketch.meshed()).areas == approx({"a": 16})


@pytest.mark.parametrize("repeats_start", [False, True])
def test_a_closed_spline_through_points_is_smooth_all_round(sketch, measure, repeats_start):
    points = [(1, 0), (0, 1), (-1, 0), (0, -1)]
    sketch.space.add_spline(points + points[:repeats_start]).closed = True
    # Each quarter is the cubic with the poles (1, 0), (1, 1/2), (1/2, 1) and (0, 1).
    assert measure(sketch.meshed()).areas == approx({"0": 4 * 61 / 80}, rel=1e-10)


@pytest.mark.parametrize(
    ("points", "degree", "knots", "area"),
    [
        ([*square(0, 2), (0, 0)], 1, None, 4),
        ([(0, 0), (1, 2), (2, 0), (1, -1), (0, 0)], 2, [0, 0, 0, 1, 1, 2, 2, 2], 2),
        ([point for point in [*square(0, 2), (0, 0)] for _ in range(3)], 3, None, 4),
        ([(0, 0), (3, 0), (0, 3), (0, 0)], 3, None, 27 / 20),
    ],
)
def test_splines_with_kinks(sketch, measure, points, degree, knots, area):
    sketch.space.add_open_spline(points, degree, knots)
    assert measure(sketch.meshed()).areas == approx({"0": area}, rel=1e-10)


def test_a_closed_spline_whose_poles_are_not_repeated(sketch, measure):
    spline = sketch.space.add_spline(degree=2)
    spline.control_points, spline.closed = [(x, y, 0) for x, y in square(0, 2)], True
    assert measure(sketch.meshed()).areas == approx({"0": 4 - 2 / 3}, rel=1e-10)


def test_an_ellipse_crosses_a_line_and_touches_another(sketch, measure):
    sketch.box("a", -3, -1, 3, 2)
    sketch.space.add_ellipse((0, 0), (2, 0), 0.5, 0.3, 0.3 + 2 * pi, dxfattribs={"layer": "b"})
    sketch.box("void", 1, -2, 4, 3)
    cap = 2 * (pi / 3 - sqrt(3) / 4)
    assert measure(sketch.meshed()).areas == approx({"a": 12 - 2 * pi + cap, "b": 2 * pi - cap})


def test_lines_and_arcs_drawn_twice_in_part(sketch, measure):
    sketch.lines("a", (-1, 0), (0.5, 0), (-0.5, 0), (1, 0))
    sketch.space.add_arc((0, 0), 1, 0, 120, dxfattribs={"layer": "a"})
    sketch.space.add_arc((0, 0), 1, 70, 180, dxfattribs={"layer": "a"})
    sketch.box("b", -1, -1, 1, 0)
    sketch.lines("b", (0, -1), (0.5, -1))
    mesh = sketch.meshed()
    assert measure(mesh).areas == approx({"a": pi / 2, "b": 2}, rel=1e-12)
    assert not mesh.warnings


@pytest.mark.parametrize("inverted", [False, True])
def test_a_clipped_block(sketch, measure, inverted):
    block = sketch.document.blocks.new("plate")
    block.add_lwpolyline(square(0, 4), close=True)
    block.add_circle((2, 2), 1)
    block.add_line((0, 0), (4, 0), dxfattribs={"layer": "hot"})
    placed = {"layer": "a", "xscale": 2, "yscale": 2, "rotation": 20}
    frame = XClip(sketch.space.add_blockref("plate", (5, 1), dxfattribs=placed))
    frame.set_block_clipping_path([(-1, -1), (2, 3.5)])
    if inverted:
        frame.invert_clipping_path([(-2, -2), (6, 6)], ignore_acad_compatibility=True)
    found = measure(sketch.meshed())
    assert found.areas == approx({"a": 4 * ((9 if inverted else 7) - pi / 2)})
    assert found.lengths == approx({"hot": 4})


def test_a_grid_of_blocks(sketch, measure):
    sketch.document.blocks.new("brick").add_lwpolyline(square(0, 1), close=True)
    placed = {"layer": "a", "rotation": 30, "xscale": 2}
    sketch.space.add_blockref("brick", (0, 0), dxfattribs=placed).grid((2, 3), (1, 2))
    found = measure(sketch.meshed())
    assert (found.areas, found.perimeter) == (approx({"a": 12}), approx(16))


def test_too_many_copies_are_refused_after_the_first(sketch):
    sketch.document.blocks.new("brick").add_lwpolyline(square(0, 1), close=True)
    sketch.space.add_blockref("brick", (0, 0)).grid((100, 100), (2, 2))
    with pytest.raises(InputError, match="has 40000 vertices"):
        sketch.meshed()


def test_nested_copies_are_refused_as_soon_as_the_limit_is_passed(sketch):
    sketch.document.blocks.new("0").add_lwpolyline([(n, n % 2) for n in range(1001)])
    for level in range(1, 5):
        block = sketch.document.blocks.new(str(level))
        for copy in range(10):
            block.add_blockref(str(level - 1), (0, copy))
    sketch.space.add_blockref("4", (0, 0))
    with pytest.raises(InputError, match="has 13000 vertices or more"):
        sketch.meshed()


def read(sketch, unit=None, **keys):
    drawing = fh.Drawing(file=sketch.path, coordinates="planar", unit=unit)
    return build_mesh(fh.Model(geometry=drawing, **keys))


def test_a_file_with_no_header_has_no_unit(sketch, measure):
    sketch.path.write_text("0\nSECTION\n2\nENTITIES\n0\nCIRCLE\n40\n1000\n0\nENDSEC\n0\nEOF\n")
    mesh = read(sketch, length_unit="mm")
    assert (measure(mesh).areas, mesh.warnings) == (approx({"0": pi}), ())


def test_a_header_that_disagrees_is_pointed_out_and_can_be_overridden(sketch, measure):
    sketch.box("a", 0, 0, 200, 100)
    sketch.document.saveas(sketch.path)
    (warning,) = read(sketch, length_unit="mm").warnings
    assert "200 m across" in str(warning) and "0.2 m" in str(warning)
    assert "header says metres" in str(read(sketch).warnings[0])
    mesh = read(sketch, "mm")
    assert (measure(mesh).areas, mesh.warnings) == (approx({"a": 0.02}), ())


def test_a_damaged_file_is_repaired(sketch, measure):
    sketch.box("a", 0, 0, 2, 1)
    sketch.document.saveas(sketch.path)
    sketch.path.write_text(sketch.path.read_text().replace("  0\nENDSEC\n", "", 1))
    mesh = read(sketch)
    assert measure(mesh).areas == approx({"a": 2})
    assert "repaired" in str(mesh.warnings[0])


def test_order_says_which_layer_is_on_top(sketch, measure):
    sketch.box("a", 0, 0, 2, 2)
    sketch.box("b", 1, 1, 3, 3)
    sketch.box("c", 0.2, 0.2, 0.7, 0.7)
    assert measure(sketch.meshed(order=["a", "b"])).areas == approx({"a": 2.75, "b": 4, "c": 0.25})
    assert measure(sketch.meshed(order=["c", "B", "a"])).areas == approx({"a": 4, "b": 3})
    with pytest.raises(InputError, match="no layer 'bb'"):
        sketch.meshed(order=["a", "bb"])


def points(**named):
    return [{"name": name, "point": point} for name, point in named.items()]


@pytest.mark.parametrize("short", [0, 1e-3, -0.2])
def test_the_faces_of_a_network_are_named_by_points(sketch, measure, short):
    sketch.lines("0", (0, 0), (4, 0), (4, 2), (0, 2), (0, 0))
    sketch.lines("joints", (1, short), (1, 2 - short))
    sketch.circle("0", 3, 1, 0.5)
    sketch.lines("hot", (0, 0), (0, 2))
    mesh = sketch.meshed(regions=points(brick=(0.5, 1), wool=(2, 1), void=(3, 1)))
    found = measure(mesh)
    assert found.areas == approx({"brick": 2, "wool": 6 - pi / 4})
    assert found.lengths["hot"] == approx(2)
    assert len(mesh.warnings) == (short > 0)
    mesh = sketch.meshed(regions=points(brick=(0.5, 1), wool=(2, 1)))
    assert "names the face at (3, " in str(mesh.warnings[-1])


def test_points_that_name_no_face_of_their_own_are_refused(sketch):
    sketch.box("0", 0, 0, 4, 2)
    sketch.lines("0", (1, 0), (1, 1.9))
    with pytest.raises(InputError, match=r"in one face. A line stops short at \(1, 1.9\)"):
        sketch.meshed(regions=points(a=(0.5, 1), b=(2, 1)))
    assert sketch.meshed(regions=points(a=(0.5, 1), b=(2, 1)), snap=0.15).regions == ("a", "b")
    with pytest.raises(InputError, match="in no closed face"):
        sketch.meshed(regions=points(a=(5, 1)))
    with pytest.raises(InputError, match="is on a line"):
        sketch.meshed(regions=points(a=(1, 1)))


def test_a_network_without_points_is_all_material_and_its_faces_are_listed(sketch, measure):
    sketch.lines("a", (0, 0), (4.1, 0))
    sketch.lines("a", (4, 0), (4, 2), (0, 2), (0, 0))
    sketch.lines("a", (1, 0), (1, 2))
    mesh = sketch.meshed()
    assert measure(mesh).areas == approx({"a": 8})
    assert {mark.point for mark in mesh.marks} == {(0.5, 1), (2.5, 1), (4.05, 0)}


def test_a_hatch_names_the_outline_that_it_fills(sketch, measure):
    sketch.box("0", 0, 0, 6, 6)
    sketch.box("0", 2, 2, 4, 4)
    hatch(sketch, square(0, 6), square(2, 4))
    assert measure(sketch.meshed()).areas == approx({"a": 32})


def test_entities_at_several_heights_are_seen_from_above(sketch, measure):
    sketch.box("a", 0, 0, 1, 1)
    sketch.box("b", 1, 0, 3, 1).dxf.elevation = 2.5
    mesh = sketch.meshed()
    assert measure(mesh).areas == approx({"a": 1, "b": 2})
    assert "several heights" in str(mesh.warnings[0])


@pytest.mark.parametrize("linetype", ["HIDDEN", "Center2", "DASHED", "Continuous"])
def test_a_hole_in_broken_lines_is_told_of(sketch, measure, linetype):
    sketch.box("a", 0, 0, 4, 4)
    sketch.box("a", 1, 1, 2, 2).dxf.linetype = linetype
    mesh = sketch.meshed(materials=["a"])
    assert measure(mesh).areas == approx({"a": 15})
    assert any(linetype in str(warning) for warning in mesh.warnings) == (linetype != "Continuous")
